"""The kernels that are expected and not yet compiled: which a worker takes next, and how long they will take."""

import time
from collections.abc import Mapping

from .kernel_list import Call, Cost

_PRIOR_S = 10.0  # the recorded pace counts as this much compiling: less follows this machine sooner, and jumps about


class Backlog:
    """Calls in the order in which the command would compile them. It is not thread-safe."""

    def __init__(self) -> None:
        self.pending: dict[Call, Cost] = {}
        self.running: dict[Call, float] = {}  # each with its recorded seconds
        self._done_s = 0.0  # as recorded
        self._busy_s = 0.0  # on the clock, while anything was running
        self._counted_until = 0.0

    def replace(self, calls: Mapping[Call, Cost]) -> None:
        """Expect these calls in place of those that are pending."""
        self.pending = {call: cost for call, cost in calls.items() if call not in self.running}

    def begin(self, call: Call) -> None:
        """Note that some process now compiles this call, whether or not it was expected."""
        self._count_time()
        self.running[call] = self.pending.pop(call, Cost(0.0)).seconds

    def end(self, call: Call) -> None:
        self._count_time()
        self._done_s += self.running.pop(call, 0.0)

    def next_for_worker(self) -> Call | None:
        """Return the last call whose parts are all compiled, if there is one.

        The command works from the other end, so that it seldom has to wait, and nothing is compiled twice.
        """
        ready = (
            call
            for call, cost in reversed(self.pending.items())
            if not any(part in self.pending or part in self.running for part in cost.parts)
        )
        return next(ready, None)

    def recorded_seconds(self) -> float:
        """Return the processor time that what is left took when it was recorded."""
        return sum(cost.seconds for cost in self.pending.values()) + sum(self.running.values())

    def seconds_left(self, processes: int) -> float:
        """Estimate the time left from the pace so far, which at first is that of this many processes as recorded."""
        self._count_time()
        return self.recorded_seconds() * (self._busy_s + _PRIOR_S / processes) / (self._done_s + _PRIOR_S)

    def _count_time(self) -> None:
        now = time.monotonic()
        if self.running:
            self._busy_s += now - self._counted_until
        self._counted_until = now
