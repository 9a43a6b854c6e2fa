"""The processes that do a command's small jobs. They start at the first kernel that is not on disk, or else never.

They need no plan of who compiles what: the cache lets one process compile each kernel, while any other waits for it.
This is no `ProcessPoolExecutor`, whose semaphores are reported as leaked if Ctrl-C has to end the command outright.
"""

import contextlib
import gc
import multiprocessing
import os
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from queue import SimpleQueue

import numba
from numba.core import event

from uavenv.support.interrupts import postponed_interrupts

from ..sweeps.workers import follow_parent, main_script_hidden
from .jobs import Job

_MOST_WORKERS = 3  # each takes some hundreds of MB, and more would mostly wait for each other's kernels


class _Pool(event.Listener):
    """Listens to numba's compiler. When that first starts, it tells the user and hands out the jobs."""

    def __init__(self) -> None:
        self._is_announced = False
        self._most_workers = 0  # until there is something to compile, and a folder through which to share it
        self._expected: list[Job] = []
        self._queue: SimpleQueue[Job | None] = SimpleQueue()
        self._workers: list[tuple[BaseProcess, threading.Thread]] = []

    def expect(self, jobs: Iterable[Job]) -> None:
        self._expected = list(jobs)
        if self._most_workers:
            for job in self._expected:
                self._queue.put(job)
            with contextlib.suppress(OSError):  # the command compiles whatever no worker does
                while len(self._workers) < min(self._most_workers, len(self._expected)):
                    self._start_worker()

    def on_start(self, compiling: event.Event) -> None:
        kernel = compiling.data["dispatcher"]
        if self._is_announced or not str(kernel.py_func.__module__).startswith("uavenv."):  # or a user's own
            return
        self._is_announced = True
        if kernel.stats.cache_path:
            how_often = "once for this machine"
            cores = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
            self._most_workers = min(cores - 1, _MOST_WORKERS)
        else:
            how_often = "in every run until NUMBA_CACHE_DIR is a writable folder"
        print(f"Compiling what this job needs, {how_often}. That can take a minute.", file=sys.stderr, flush=True)
        self.expect(self._expected)

    def on_end(self, compiling: event.Event) -> None:
        gc.freeze()  # numba keeps most of what it has made, so the collector would search that in vain

    def close(self) -> None:
        """End the workers at once. No file is damaged, as the cache writes each whole."""
        for process, _ in self._workers:
            process.kill()
            self._queue.put(None)
        for process, feeder in self._workers:
            process.join()
            feeder.join()

    def _start_worker(self) -> None:
        if os.name == "posix":  # left to start with the worker, this would undo `postponed_interrupts`
            resource_tracker.ensure_running()
        context = multiprocessing.get_context("spawn")
        our_end, its_end = context.Pipe()
        process = context.Process(target=_serve, args=(its_end,), daemon=True)
        with its_end, postponed_interrupts(), main_script_hidden():
            process.start()
        feeder = threading.Thread(target=self._feed, args=(our_end,), daemon=True)
        feeder.start()
        self._workers.append((process, feeder))

    def _feed(self, worker: Connection) -> None:
        """Send a worker one job after another, until the pool is closed or the worker has ended."""
        with worker, contextlib.suppress(EOFError, OSError):
            while job := self._queue.get():
                worker.send(job)
                worker.recv()


_current: ContextVar[_Pool] = ContextVar("pool")


@contextlib.contextmanager
def standing_by() -> Iterator[None]:
    """Within this context, compiling is announced and other cores help with it. No worker is left behind."""
    with contextlib.closing(_Pool()) as pool, event.install_listener("numba:compile", pool):
        token = _current.set(pool)
        try:
            yield
        finally:
            _current.reset(token)


def expect(jobs: Iterable[Job]) -> None:
    """Say which jobs would help with the command's next piece of work, should that have to compile."""
    if pool := _current.get(None):
        pool.expect(jobs)


def _serve(command: Connection) -> None:
    """Do the jobs that the command sends, in silence. Whatever is wrong with one, the command says so if it matters."""
    follow_parent()
    gc.disable()  # this process is short-lived, and numba keeps most of what it makes
    warnings.simplefilter("ignore")
    with contextlib.suppress(OSError):  # the command has gone
        while True:
            with contextlib.suppress(Exception):
                job = command.recv()
                job()
            command.send(None)
