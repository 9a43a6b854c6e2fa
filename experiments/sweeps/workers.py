"""Running cells on this machine's cores, or on a Dask cluster. Only a few are in flight, so memory stays flat."""

import contextlib
import math
import multiprocessing
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from pathlib import Path
from types import ModuleType
from typing import Any

from uavenv.support.interrupts import postponed_interrupts

from .cells import Outcome, run_cell
from .study import Cell

_IN_FLIGHT = 3  # for each worker, so that none waits for its next cell
_RECOUNT_S = 0.5  # workers come and go, and one that joins must not wait for some cell to finish
_CONNECT_S = 15  # long enough for a scheduler that was started a moment ago


def available_cores() -> int:
    """Return the number of cores that this process may use, which on a shared machine is not all."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_this_machine(cells: Iterator[Cell], jobs: int, agents_folder: Path) -> Iterator[Outcome]:
    """Yield outcomes as they arrive. If a worker dies, the cells in flight are tried one by one to find the cause."""
    while True:
        lost: list[Cell] = []
        yield from _in_pool(cells, jobs, agents_folder, lost)
        if not lost:
            return
        for cell in lost:
            again: list[Cell] = []
            yield from _in_pool(iter([cell]), 1, agents_folder, again)
            if again:
                yield Outcome(cell.key, "failed", message="its process died, perhaps for lack of memory")


def _in_pool(cells: Iterator[Cell], jobs: int, agents_folder: Path, lost: list[Cell]) -> Iterator[Outcome]:
    """Yield outcomes until the cells run out or a worker dies. The cells that were then in flight go into `lost`."""
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), initializer=follow_parent)
    running: dict[Future[Outcome], Cell] = {}
    try:
        while True:
            room = 0 if lost else _IN_FLIGHT * jobs - len(running)
            for cell in islice(cells, room):
                try:
                    # This may start a worker, which cannot yet ignore Ctrl-C by itself.
                    with postponed_interrupts(), main_script_hidden():
                        running[pool.submit(run_cell, cell, agents_folder)] = cell
                except BrokenProcessPool:
                    lost.append(cell)
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                cell = running.pop(future)
                if future.exception():
                    lost.append(cell)
                else:
                    yield future.result()
    finally:
        if running:  # interrupted, and a cell may have an hour to go
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def main_script_hidden() -> Iterator[None]:
    """Keep a new worker from running the user's script, which it otherwise does first, and so would sweep again."""
    script = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


def follow_parent() -> None:
    """Leave Ctrl-C to the process that started this one, and end with it even if it is killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def on_cluster(cells: Iterator[Cell], address: str, on_no_workers: Callable[[], None]) -> Iterator[Outcome]:
    """Yield outcomes as they arrive. Dask gives a dead worker's cells to the others.

    `on_no_workers` is called each time that the cluster comes to have none.
    """
    with _connect(address) as client:
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[Any, str] = {}  # the key of each future's cell
        threads = 0
        counted_at = -math.inf
        had_workers = True
        lost = ValueError(f"lost the scheduler at {address!r}: run again to do what is missing")
        while True:
            if time.monotonic() >= counted_at + _RECOUNT_S:
                try:
                    threads = sum(client.nthreads().values())
                except Exception as error:  # which one depends on how far the client has got with closing
                    raise lost from error
                counted_at = time.monotonic()
            room = _IN_FLIGHT * max(threads, 1) - len(running)
            for cell in islice(cells, max(room, 0)):
                future = client.submit(run_cell, cell, None, pure=False)
                running[future] = cell.key
                future.add_done_callback(finished.put)
            if not running:
                return
            if had_workers and not threads:
                on_no_workers()
            had_workers = threads > 0
            try:
                future = finished.get(timeout=_RECOUNT_S)
            except queue.Empty:
                continue
            key = running.pop(future)
            try:
                outcome = future.result()
            except Exception as error:
                if client.status != "running" or future.cancelled():
                    raise lost from error
                outcome = Outcome(key, "failed", message=f"{type(error).__name__}: {' '.join(str(error).split())}")
            yield outcome


def _connect(address: str) -> Any:
    """Return a client of the Dask scheduler at this address."""
    try:
        from distributed import Client
    except ModuleNotFoundError as error:
        raise ValueError(
            '--scheduler needs the extra "cluster": in the checkout, run pip install ".[cluster]"'
        ) from error
    try:
        return Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address!r}: check the address, and that it runs") from error
