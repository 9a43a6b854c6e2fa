"""Ctrl-C among compiled kernels.

Python acts on a signal only between two of its own instructions, in the main thread. So a long kernel holds Ctrl-C off.
Worse, the first instructions after a kernel are those with which numba wraps its results, and if `KeyboardInterrupt` is
raised there, numba returns a tuple with a hole in it, which crashes the process.
"""

import _thread
import contextlib
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from types import FrameType
from typing import Any, TypeVar

T = TypeVar("T")

INTERRUPTED = 130
"""The exit status after Ctrl-C, as is usual in a shell."""

_GRACE_S = 4.0  # for a program to stop by itself. Longer lets more of them tidy up, and keeps the user waiting
_RETRY_S = 0.005  # between attempts to raise the interrupt, of which most fail in a loop of kernels
_WAKE_S = 0.1  # on Windows, a wait without an end cannot be interrupted
_UNSAFE_MODULES = ("numba.", "llvmlite.", "namedtuple_")  # whose functions machine code calls, ignoring their errors
_SHOW_CURSOR = "\x1b[?25h\n"  # which a progress bar hides


def interruptibly(function: Callable[..., T], *arguments: Any) -> T:
    """Call a kernel that may take seconds on a thread of its own, so that Ctrl-C ends the wait at once, and safely.

    The kernel then still runs to its end, unless the process ends first.
    """
    result: Future[T] = Future()

    def work() -> None:
        try:
            result.set_result(function(*arguments))
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    while not result.done():
        wait([result], _WAKE_S)
    return result.result()


class CtrlC:
    """The state of Ctrl-C within `clean_interrupts`."""

    def __init__(self) -> None:
        self.pressed = False
        self.raised = False  # as a `KeyboardInterrupt` that is now on its way up
        self.finished = threading.Event()

    def handle(self, _: int, frame: FrameType | None) -> None:
        """Raise `KeyboardInterrupt` once, and only where that is safe. `watch` calls again until it has been."""
        self.pressed = True
        if not self.raised and not self.finished.is_set() and _is_safe(frame):
            self.raised = True
            raise KeyboardInterrupt

    def watch(self, signals: socket.socket) -> None:
        """Wait for Ctrl-C, see that it is raised, and end the process if the main thread has not stopped in time."""
        while (number := signals.recv(1)) != bytes([signal.SIGINT]):
            if not number:  # the context has ended
                return
        deadline = time.monotonic() + _GRACE_S
        while not self.finished.wait(_RETRY_S):
            if time.monotonic() > deadline:
                _exit_now()
            if not self.raised:
                _interrupt_again()


@contextlib.contextmanager
def clean_interrupts() -> Iterator[CtrlC]:
    """Within this context, Ctrl-C raises `KeyboardInterrupt` at a safe place, or else ends the process in seconds.

    It is for a command, which owns its process. It does nothing off the main thread, or if the signal is ignored or
    handled already.
    """
    ctrl_c = CtrlC()
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield ctrl_c
        return

    def on_ignored_error(ignored: Any) -> None:
        if isinstance(ignored.exc_value, KeyboardInterrupt):  # it was raised in a destructor or a callback, and lost
            ctrl_c.raised = False
        else:
            earlier_hook(ignored)

    # Python writes each signal's number to this socket at once, even while the main thread is in a kernel.
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    watcher = threading.Thread(target=ctrl_c.watch, args=(reader,), daemon=True)
    watcher.start()
    earlier_hook, sys.unraisablehook = sys.unraisablehook, on_ignored_error
    earlier_socket = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
    signal.signal(signal.SIGINT, ctrl_c.handle)
    try:
        yield ctrl_c
    finally:
        ctrl_c.finished.set()
        signal.set_wakeup_fd(earlier_socket)
        writer.close()
        watcher.join()
        reader.close()
        sys.unraisablehook = earlier_hook
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextlib.contextmanager
def postponed_interrupts() -> Iterator[None]:
    """Hold Ctrl-C back from this thread. A process that it starts meanwhile is deaf to it from its first moment."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)


def _interrupt_again() -> None:
    """Have the main thread handle Ctrl-C once more. Only a real signal wakes it from a wait, and Windows has none."""
    main_thread = threading.main_thread().ident
    if main_thread is not None and hasattr(signal, "pthread_kill"):
        signal.pthread_kill(main_thread, signal.SIGINT)
    else:
        _thread.interrupt_main()


def _is_safe(frame: FrameType | None) -> bool:
    """Tell whether an exception that is raised in this frame would pass through none of numba's on its way up."""
    while frame is not None:
        if str(frame.f_globals.get("__name__")).startswith(_UNSAFE_MODULES):
            return False
        frame = frame.f_back
    return True


def _exit_now() -> None:
    """End the process without waiting for its main thread. No file is damaged, as each is written whole."""
    with contextlib.suppress(Exception):  # the streams may be closed
        if sys.stderr.isatty():
            sys.stderr.write(_SHOW_CURSOR)
        sys.stdout.flush()
        sys.stderr.flush()
    os._exit(INTERRUPTED)
