"""Tells the user what is being compiled, and roughly how long is left."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator

_LOG_EVERY_S = 20.0  # off a terminal, each report is a line that stays
_SUBJECTS = {  # by the start of a module's name, the first that fits
    "uavenv.planners.proof": "the bound",
    "uavenv.planners": "the planners",
    "uavenv.agents": "the agents",
    "uavenv.simulation": "the simulator",
    "uavenv.catalogue": "the scenarios",
    "uavenv.worlds": "the map",
}


class Status:
    """Says once that the command must compile. Then it rewrites one line on a terminal, or adds a few to a log."""

    def __init__(self) -> None:
        self._logged_at: float | None = None
        self._width = 0  # of the line that is on the terminal
        self._elsewhere: Callable[[str], None] | None = None

    def show(self, kernel: str, seconds_left: float, is_kept: bool) -> None:
        """Report on a kernel, named "module:name". `seconds_left` is 0 if that is unknown, or next to nothing."""
        time_left = f": {roughly(seconds_left)} left" if seconds_left >= 1 else ""
        subject = next((words for start, words in _SUBJECTS.items() if kernel.startswith(start)), "the model")
        if self._logged_at is None:
            how_often = (
                "once for this machine" if is_kept else "in every run until NUMBA_CACHE_DIR is a writable folder"
            )
            self._log(f"Compiling what this job needs, {how_often}{time_left}.")
        if self._elsewhere:
            self._elsewhere(f"compiling {subject}{time_left}")
        elif sys.stderr and sys.stderr.isatty():
            self._rewrite(f"Compiling {subject} ({kernel.partition(':')[2].lstrip('_')}){time_left}")
        elif time.monotonic() - (self._logged_at or 0) >= _LOG_EVERY_S:
            self._log(f"Compiling {subject}{time_left}.")

    def clear(self) -> None:
        """Take the report off the terminal, so that the command can print."""
        if self._elsewhere:
            self._elsewhere("")
        elif self._width:
            self._rewrite("")

    @contextlib.contextmanager
    def shown_by(self, show: Callable[[str], None] | None) -> Iterator[None]:
        """Within this context, hand each report to a progress bar that holds the terminal's last line, if one does."""
        self._elsewhere = show
        try:
            yield
        finally:
            self._elsewhere = None

    def _log(self, line: str) -> None:
        self._logged_at = time.monotonic()
        print(line, file=sys.stderr, flush=True)

    def _rewrite(self, line: str) -> None:
        """Write over the current line with spaces, as not every terminal knows the codes that erase it."""
        with contextlib.suppress(OSError, ValueError):
            line = line[: os.get_terminal_size(sys.stderr.fileno()).columns - 1]  # a longer one would wrap, and stay
        print(f"\r{line:{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._width = len(line)


def roughly(seconds: float) -> str:
    """Return a time in words, no more exactly than it is known."""
    if seconds < 4:
        return "a few seconds"
    return f"about {5 * round(seconds / 5)} s" if seconds < 100 else f"about {round(seconds / 60)} min"
