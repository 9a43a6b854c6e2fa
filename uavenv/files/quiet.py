"""Silencing a library's warnings in one thread, while other threads load files or warn."""

import contextlib
import threading
import warnings
from collections.abc import Iterator
from typing import Any


class _OneThread:
    """Stands where a warnings filter has its pattern, and matches every message that one thread gives."""

    def __init__(self) -> None:
        self.thread: int | None = threading.get_ident()

    def match(self, message: str) -> bool:
        return threading.get_ident() == self.thread


@contextlib.contextmanager
def ignoring(category: type[Warning]) -> Iterator[None]:
    """Ignore this thread's warnings of one category.

    `warnings.catch_warnings` would swap the filters of the whole process. It would hide other threads' warnings
    meanwhile, and where two threads overlap, one would put the other's filter back for good.
    """
    pattern = _OneThread()
    entry = ("ignore", pattern, category, None, 0)
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield
    finally:
        pattern.thread = None  # another thread may have copied the list
        with contextlib.suppress(ValueError):  # or have reset it
            filters.remove(entry)
