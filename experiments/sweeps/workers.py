"""Running cells on this machine's cores, or on a Dask cluster. Only a few are in flight, so memory stays flat."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from pathlib import Path

from .cells import Outcome, run_cell
from .study import Cell

_IN_FLIGHT = 3  # for each worker, so that none waits for its next cell


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_this_machine(cells: Iterator[Cell], jobs: int, agents_folder: Path) -> Iterator[Outcome]:
    """Outcomes as they arrive. If a worker dies, the cells in flight are tried one by one to find the cause."""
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
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), initializer=_follow_parent)
    running: dict[Future[Outcome], Cell] = {}
    try:
        while True:
            for cell in islice(cells, 0 if lost else _IN_FLIGHT * jobs - len(running)):
                try:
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
        for worker in set(multiprocessing.active_children()) - others if running else ():
            worker.kill()  # interrupted: a cell may have an hour to go
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Leave Ctrl-C to the sweep, and end with it even if it is killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def on_cluster(cells: Iterator[Cell], address: str) -> Iterator[Outcome]:
    """Outcomes as they arrive. Dask gives a dead worker's cells to the others."""
    try:
        from distributed import Client, as_completed
    except ModuleNotFoundError as error:
        raise ValueError(
            '--scheduler needs the extra "cluster": in the checkout, run pip install ".[cluster]"'
        ) from error
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address!r}: check the address, and that it runs") from error
    with client:
        arrivals, keys = as_completed(loop=client.loop), dict[object, str]()
        while True:
            room = _IN_FLIGHT * max(sum(client.nthreads().values()), 1) - len(keys)  # workers come and go
            for cell in islice(cells, max(room, 0)):
                future = client.submit(run_cell, cell, None, pure=False)
                keys[future.key] = cell.key
                arrivals.add(future)
            if not keys:
                return
            for future in arrivals.next_batch():
                key = keys.pop(future.key)
                try:
                    outcome = future.result()
                except Exception as error:
                    if client.status != "running" or future.cancelled():
                        raise ValueError(
                            f"lost the scheduler at {address!r}: run again to do what is missing"
                        ) from error
                    outcome = Outcome(key, "failed", message=f"{type(error).__name__}: {' '.join(str(error).split())}")
                yield outcome
