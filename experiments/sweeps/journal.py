"""A sweep's results on disk: a header line, then one JSON line for each result as it arrives."""

import contextlib
import itertools
import json
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock, Timeout

from uavenv import __version__
from uavenv.files.text import blaming
from uavenv.support import checks
from uavenv.support.storage import write_bytes

from .cells import Outcome

FORMAT_VERSION = 1
JOURNAL, AGENTS, FLIGHTS = "cells.jsonl", "agents", "flights"
_STORED = ("key", "status", "value", "kind", "seconds", "message")
_SYNC_EVERY_S = 1.0  # a power cut loses at most about this much; syncing each of many quick cells would slow them


class Journal:
    """An open file of results, of which `outcomes` has the latest for each key.

    Nothing is ever removed, so a change of study loses nothing.
    """

    def __init__(self, folder: Path, file: BinaryIO) -> None:
        self._folder = folder
        self._file = file
        self._synced = 0.0
        self.outcomes: dict[str, Outcome] = {}
        file.seek(0)
        with blaming(folder / JOURNAL):
            header = line = file.readline()
            checks.format_version(json.loads(header), "sweep", FORMAT_VERSION)
        for line in file:
            with contextlib.suppress(ValueError, KeyError, TypeError):  # torn by a crash: that cell is done again
                record = json.loads(line)
                self.outcomes[record["key"]] = Outcome(**{name: record[name] for name in _STORED})
        if not line.endswith(b"\n"):
            file.write(b"\n")  # so that the next result does not join a torn line

    def add(self, outcome: Outcome) -> None:
        """Append a result, after writing the files of any agent and any flights that came with it."""
        for name, content in outcome.files.items():
            write_bytes(self._folder / AGENTS / outcome.key / Path(name).name, content)
        for run, content in reversed(list(enumerate(outcome.flights))):  # so the first is there only if all are
            write_bytes(self._flight(outcome.key, run), content)
        outcome.files, outcome.flights = {}, []
        record = {name: getattr(outcome, name) for name in _STORED} | {"uavenv": __version__}
        self._file.write(json.dumps(record).encode() + b"\n")
        self._file.flush()
        if time.monotonic() > self._synced + _SYNC_EVERY_S:  # flushing survives a kill; syncing, a power cut
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()
        self.outcomes[outcome.key] = outcome

    def flights(self, key: str) -> list[Path]:
        """Return the saved plan of each run of a cell, if it was flown for a study with metrics."""
        return list(itertools.takewhile(Path.is_file, (self._flight(key, run) for run in itertools.count())))

    def _flight(self, key: str, run: int) -> Path:
        return self._folder / FLIGHTS / f"{key}-{run}.json"


@contextlib.contextmanager
def open_journal(folder: Path) -> Iterator[Journal]:
    """Yield a folder's journal, new or old, and keep other sweeps out of it meanwhile."""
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
