"""Writing files so that nothing is lost, and so that users' text stays text."""

import contextlib
import csv
import io
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

StrPath = str | os.PathLike[str]


@contextlib.contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Yield a scratch path with the same ending, which takes the place of `path` once it is wholly written."""
    target = Path(path)
    if target.is_dir():
        raise ValueError(f"{target} is a folder: give the name of a file")
    scratch = target.with_name(f".{os.urandom(6).hex()}.partial{target.suffix}")
    with naming(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with open(scratch, "rb+") as file:
                os.fsync(file.fileno())
            os.replace(scratch, target)
        finally:
            scratch.unlink(missing_ok=True)


@contextlib.contextmanager
def naming(target: Path) -> Iterator[None]:
    """Make a failed write name what the user asked for. By itself it names a scratch file, or nothing."""
    try:
        yield
    except OSError as error:
        cause = error.__cause__ if isinstance(error.__cause__, OSError) else error  # it may have been named before
        raise OSError(cause.errno, f"cannot write ({cause.strerror or cause})", str(target)) from cause


def write_bytes(path: StrPath, content: bytes) -> None:
    """Write a file whole, or leave what was there."""
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def write_json(path: StrPath, data: Any, indent: int | None = 2) -> None:
    """Write strict JSON, which has no NaN or infinity, so that any program can read it."""
    write_bytes(path, (json.dumps(data, indent=indent, allow_nan=False) + "\n").encode())


def read_json(path: StrPath) -> Any:
    """Read a JSON file that this package wrote, in any Unicode encoding that an editor has since given it."""
    try:
        return json.loads(Path(path).read_bytes())
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is damaged or is not JSON: {error}") from error


def write_csv(path: StrPath, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a UTF-8 table. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text)
    for row in (header, *rows):
        writer.writerow(f"'{cell}" if _is_formula(cell) else cell for cell in row)
    write_bytes(path, text.getvalue().encode())


def _is_formula(cell: Any) -> bool:
    """Tell whether a spreadsheet might take this cell for a formula."""
    return isinstance(cell, str) and (cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r")))
