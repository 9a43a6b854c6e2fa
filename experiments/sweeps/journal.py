"""A sweep's results on disk: a header line, then one JSON line for each result as it arrives."""

import contextlib
import json
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock, Timeout

from uavenv import __version__
from uavenv.support import checks
from uavenv.support.storage import write_bytes

from .cells import Outcome

FORMAT_VERSION = 1
JOURNAL, AGENTS = "cells.jsonl", "agents"
_STORED = ("key", "status", "value", "kind", "seconds", "message")


class Journal:
    """`outcomes` has the latest for each key. Nothing is ever removed, so a change of study loses nothing."""

    def __init__(self, folder: Path, file: BinaryIO) -> None:
        self._folder, self._file, self._synced = folder, file, 0.0
        self.outcomes: dict[str, Outcome] = {}
        file.seek(0)
        try:
            header = line = file.readline()
            checks.format_version(json.loads(header), "sweep", FORMAT_VERSION)
        except ValueError as error:
            raise ValueError(f"{folder / JOURNAL}: {error}") from error
        for line in file:
            with contextlib.suppress(ValueError, KeyError, TypeError):  # torn by a crash: that cell is done again
                record = json.loads(line)
                self.outcomes[record["key"]] = Outcome(**{name: record[name] for name in _STORED})
        if not line.endswith(b"\n"):
            file.write(b"\n")

    def add(self, outcome: Outcome) -> None:
        for name, content in outcome.files.items():
            write_bytes(self._folder / AGENTS / outcome.key / Path(name).name, content)
        outcome.files = {}
        record = {name: getattr(outcome, name) for name in _STORED} | {"uavenv": __version__}
        self._file.write(json.dumps(record).encode() + b"\n")
        self._file.flush()
        if time.monotonic() > self._synced + 1:  # flushing survives a kill; syncing, a power cut
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()
        self.outcomes[outcome.key] = outcome


@contextlib.contextmanager
def open_journal(folder: Path) -> Iterator[Journal]:
    if not (folder / JOURNAL).exists() and (folder.is_file() or any(folder.glob("[!.]*"))):
        raise ValueError(f"{folder} holds something other than a sweep: choose another folder with --out")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(folder / ".lock", blocking=False):
            if not (folder / JOURNAL).exists():
                write_bytes(folder / JOURNAL, json.dumps({"format_version": FORMAT_VERSION}).encode() + b"\n")
            with open(folder / JOURNAL, "ab+") as file:
                yield Journal(folder, file)
    except Timeout as error:
        raise ValueError(f"another sweep is running in {folder}: wait for it, or choose another folder") from error
