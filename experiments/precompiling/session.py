"""Watches one command's kernels, and from the first that is not on disk, compiles those to come on other cores."""

import contextlib
import gc
import threading
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import Any

import numba

from uavenv.support import compiling, numba_internals

from . import kernel_list
from .backlog import Backlog
from .kernel_list import Call, Cost
from .signatures import Described, describe, differences, substituted
from .status import Status
from .worker import Worker

_MOST_WORKERS = 3  # each takes some hundreds of MB, and more would mostly wait for each other's kernels
_WORTH_A_WORKER_S = 4.0  # of compiling for each process: a new one needs about half of this to start
_LONGEST_WAIT_S = 120.0  # for a worker's kernel. It may have been stopped, and the command can compile that itself
_REPORT_EVERY_S = 0.5


class Session:
    """The compiling of one command. While every kernel is found on disk, it reads no list and starts nothing."""

    def __init__(self) -> None:
        self.status = Status()
        self._changed = threading.Condition()  # guards all that follows, and the status
        self._jobs: list[str] = []
        self._expected: dict[Call, Cost] | None = None  # the calls of those jobs, once they are read
        self._unseen: list[tuple[str, tuple[Any, ...]]] = []  # Python's calls that have not been set against the list
        self._substitutes: dict[Described, Described] = {}
        self._backlog = Backlog()
        self._workers: list[Worker] = []  # those that have not ended
        self._threads: list[threading.Thread] = []
        self._awaited: list[Call] = []  # the kernel that Python called, the part that this waits for, and so on
        self._is_kept = True  # whether the disk takes what is compiled
        self._has_lost_a_worker = False
        self._is_over = False

    def expect(self, jobs: Iterable[str]) -> None:
        """Say which jobs of the kernel list come next, in order, in place of any that were expected before."""
        with self._changed:
            self._jobs, self._expected = list(jobs), None

    def compile_expected(self) -> None:
        """Have workers compile all that is expected, one on each core, and wait for them."""
        with self._changed:
            self._update_backlog()
            self._start_workers(min(_cores(), _MOST_WORKERS + 1, len(self._backlog.pending)))
            while self._workers:
                if call := next(iter(self._backlog.running), None):
                    self.status.show(call.kernel, self._backlog.seconds_left(len(self._workers)), self._is_kept)
                self._changed.wait_for(lambda: not self._workers, _REPORT_EVERY_S)
            self.status.clear()
            if self._has_lost_a_worker:
                raise OSError("compiling stopped early: see that NUMBA_CACHE_DIR is a writable folder with room")

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """Watch every kernel within this context, and leave no process or thread behind."""
        token = _current.set(self)
        try:
            with compiling.watched_by(self._around):
                yield
        finally:
            _current.reset(token)
            with self._changed:
                self._is_over = True
                self._changed.notify_all()
                for worker in self._workers:
                    worker.kill()
                self.status.clear()
            for thread in self._threads:
                thread.join()

    def _around(self, name: str, argument_types: tuple[Any, ...]) -> contextlib.AbstractContextManager[None]:
        """Return the context in which numba gets a kernel's code. It lets only one thread do that at a time."""
        kernel = compiling.KERNELS[name]
        if argument_types in kernel.overloads:
            return contextlib.nullcontext()
        if not self._awaited:
            self._unseen.append((name, argument_types))
        if numba_internals.is_stored(kernel, argument_types):
            return contextlib.nullcontext()
        self._is_kept = numba_internals.has_cache(kernel)
        return self._compiling(Call(name, tuple(map(describe, argument_types))))

    @contextlib.contextmanager
    def _compiling(self, call: Call) -> Iterator[None]:
        """Surround a call that is not on disk. If a worker is at it, wait, so that numba finds it there."""
        self._awaited.append(call)
        try:
            with self._changed:
                if len(self._awaited) == 1:
                    self._look_ahead()
                self._changed.wait_for(lambda: call not in self._backlog.running, _LONGEST_WAIT_S)
                self._backlog.begin(call)
            yield
        finally:
            with self._changed:
                self._backlog.end(self._awaited.pop())
                self._changed.notify_all()
                if not self._awaited:
                    self.status.clear()
                    gc.freeze()  # numba keeps most of what it has made, so the collector would search that in vain

    def _look_ahead(self) -> None:
        """Put the other cores to work, and tell the user."""
        self._update_backlog()
        if not self._threads:
            self._start_thread(self._keep_reporting)
        if self._is_kept:
            shares = int(self._backlog.recorded_seconds() / _WORTH_A_WORKER_S)
            self._start_workers(min(_cores() - 1, _MOST_WORKERS, shares - 1))
        self._report()

    def _update_backlog(self) -> None:
        """Make the backlog hold the expected calls that are not on disk, with the types that this command uses.

        The list has one channel and one radio. A listed kernel that is called with another shows what the rest need.
        """
        is_new, known = self._expected is None, dict(self._substitutes)
        if self._expected is None:
            self._expected = kernel_list.read().calls_of(self._jobs) if self._jobs else {}
        for name, argument_types in self._unseen:
            met = Call(name, tuple(map(describe, argument_types)))
            alike = [call for call in self._expected if call.kernel == name]
            if len(alike) == 1:
                for arguments in zip(alike[0].signature, met.signature, strict=False):
                    self._substitutes.update(differences(*arguments))
        self._unseen.clear()
        if is_new or self._substitutes != known:
            adapted = {
                call: Call(call.kernel, substituted(call.signature, self._substitutes)) for call in self._expected
            }
            missing = {
                adapted[call]: Cost(seconds, tuple(adapted[part] for part in parts))
                for call, (seconds, parts) in self._expected.items()
                if _is_missing(adapted[call])
            }
            self._backlog.replace(missing)
            self._changed.notify_all()

    def _start_workers(self, wanted: int) -> None:
        """Start workers until there are this many. Once one has failed, another would too."""
        while len(self._workers) < wanted and not self._has_lost_a_worker:
            try:
                self._workers.append(Worker())
            except OSError:
                self._has_lost_a_worker = True
            else:
                self._start_thread(self._feed, self._workers[-1])

    def _feed(self, worker: Worker) -> None:
        """Send a worker one call after another, until none is left."""
        is_well = True
        with contextlib.closing(worker):
            while is_well and (call := self._take_for_worker()):
                is_well = worker.compile(call)
                with self._changed:
                    self._backlog.end(call)
                    self._changed.notify_all()
        with self._changed:
            self._workers.remove(worker)
            self._has_lost_a_worker |= not is_well
            self._changed.notify_all()

    def _take_for_worker(self) -> Call | None:
        """Wait until a worker can begin a call, and return it, or `None` if none is left."""
        with self._changed:
            while self._backlog.pending and not self._is_over:
                if call := self._backlog.next_for_worker():
                    self._backlog.begin(call)
                    return call
                self._changed.wait()
        return None

    def _keep_reporting(self) -> None:
        with self._changed:
            while not self._changed.wait_for(lambda: self._is_over, _REPORT_EVERY_S):
                self._report()

    def _report(self) -> None:
        if self._awaited:
            self.status.show(self._awaited[0].kernel, self._backlog.seconds_left(1 + len(self._workers)), self._is_kept)

    def _start_thread(self, target: Callable[..., None], *arguments: Any) -> None:
        self._threads.append(threading.Thread(target=target, args=arguments, daemon=True))
        self._threads[-1].start()


_current: ContextVar[Session] = ContextVar("session")


def current() -> Session:
    """Return the session that is watching, or outside a command, one that watches nothing."""
    return _current.get(None) or Session()


def _cores() -> int:
    """Return how many cores the command may use: all that it is allowed, unless `NUMBA_NUM_THREADS` gives fewer."""
    return numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]


def _is_missing(call: Call) -> bool:
    """Tell whether a listed call is still to be compiled."""
    try:
        kernel, argument_types = call.resolve()
        return argument_types not in kernel.overloads and not numba_internals.is_stored(kernel, argument_types)
    except Exception as error:  # either the list is older than the kernel, or PyTorch is absent, which a worker allows
        return isinstance(error, ModuleNotFoundError) and not str(error.name).startswith("uavenv")
