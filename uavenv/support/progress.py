"""How far a long search has come, for a command to show. The search itself prints nothing."""

import contextlib
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_watched: ContextVar[list[str] | None] = ContextVar("stages", default=None)


@contextlib.contextmanager
def watching() -> Iterator[list[str]]:
    """Yield a list that holds the present stage of each loop that is `counted`, the outermost first."""
    stages: list[str] = []
    token = _watched.set(stages)
    try:
        yield stages
    finally:
        _watched.reset(token)


def counted(items: Sequence[T], noun: str, first: int = 1) -> Iterator[T]:
    """Yield the items, and tell whoever is watching which one it is, as in "round 2 of 3"."""
    stages = _watched.get()
    stages = [] if stages is None else stages
    depth = len(stages)
    try:
        for number, item in enumerate(items, first):
            stages[depth:] = [f"{noun} {number} of {len(items) + first - 1}"]
            yield item
    finally:
        del stages[depth:]
