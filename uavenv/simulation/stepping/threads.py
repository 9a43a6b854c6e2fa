"""Sharing a large batch between the cores."""

import contextlib
import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numba

_FROM_NODES = 100_000  # below this, waking a thread costs more than it saves
_NODES_PER_PART = 16_000  # smaller parts share the work more evenly, and take more calls


def helpers_for(size: int, width: int) -> int:
    """Return how many more threads are worth waking for `size` missions of `width` nodes."""
    cores = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    if size * width < _FROM_NODES:
        return 0
    return min(cores, size, size * width // _NODES_PER_PART) - 1


def share_out(job: Callable[[int, int], object], size: int, width: int, helpers: int) -> None:
    """Call `job(first, last)` on parts of the batch, here and on the helpers."""
    parts = min(size * width // _NODES_PER_PART, size)
    # One queue for all, so that a thread that wakes late holds nobody up.
    waiting = deque((size * i // parts, size * (i + 1) // parts) for i in range(parts))

    def work() -> None:
        with contextlib.suppress(IndexError):  # the queue is empty
            while True:
                job(*waiting.popleft())

    started = [_pool(os.getpid()).submit(work) for _ in range(helpers)]
    work()
    for helper in started:
        if not helper.cancel():
            helper.result()


@cache
def _pool(_process_id: int) -> ThreadPoolExecutor:
    """Return this process's pool. Each has its own, as threads do not survive a fork."""
    return ThreadPoolExecutor(thread_name_prefix="uavenv")
