"""Where a command's results go. They arrive whole or not at all, and never over another's unasked."""

import itertools
import os
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from uavenv.support.storage import naming


def free_path(out: Path | None, default: Path, overwrite: bool) -> Path:
    """Return `out`, if that loses nothing; or the first unused of `default`, `default-2` and so on."""

    def used(path: Path) -> bool:
        return any(path.iterdir()) if path.is_dir() else path.exists()

    if out is None:
        return next(path for path in _numbered(default) if overwrite or not used(path))
    if used(out) and not overwrite:
        raise ValueError(f"{out} already exists: choose another --out, or add --overwrite")
    return out


def save_whole(write: Callable[[Path], object], path: Path, overwrite: bool) -> Path:
    """Have `write` make a file, or a comparison's folder, out of sight. Move that to `path`, and return its place.

    If another command has taken the path since `free_path` gave it, this one's result goes beside it.
    """
    with naming(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".partial-", dir=path if path.is_dir() else path.parent) as scratch:
            made = Path(scratch, path.resolve().name)
            write(made)
            target = next(each for each in _numbered(path) if _move(made, each, overwrite))
    if target != path:
        warnings.warn(f"another command has written {path} meanwhile, so this one wrote {target}", stacklevel=2)
    return target


def _numbered(path: Path) -> Iterator[Path]:
    yield path
    whole = path if path.name else path.resolve()
    yield from (whole.with_stem(f"{whole.stem}-{number}") for number in itertools.count(2))


def _move(made: Path, target: Path, overwrite: bool) -> bool:
    """Move a file, or a folder's files, unless the target is taken. Of two that try at once, only one creates it."""
    moves = {made: target}
    if made.is_dir():
        target.mkdir(exist_ok=True)
        moves = {file: target / file.name for file in sorted(made.iterdir())}
    try:
        # Every comparison has a summary, so two of them claim the same file.
        (target / "summary.csv" if made.is_dir() else target).touch(exist_ok=overwrite)
    except FileExistsError:
        return False
    for file, place in moves.items():
        os.replace(file, place)
    return True
