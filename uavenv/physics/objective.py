"""The two objectives: what a slot earns, and how a mission is scored."""

import math
from dataclasses import dataclass

import numpy as np

from ..support import checks
from ..support.compiling import inline, kernel

ROUNDING = 1e-9  # an SNR this close below the threshold, relatively, meets it


@inline
def slot_reward(snr: float, threshold: float, outage: bool) -> float:
    """The slot's rate in bit/s/Hz, or 1 if it is served and 0 if not."""
    if outage:
        return 1.0 if snr >= threshold * (1.0 - ROUNDING) else 0.0
    return math.log1p(snr) / math.log(2.0)


@kernel
def _mean_reward(snr: np.ndarray, threshold: float, outage: bool) -> float:
    total = 0.0
    for value in snr:
        total += slot_reward(value, threshold, outage)
    return total / len(snr)


@dataclass(frozen=True)
class Objective:
    name: str
    label: str
    """For the axis of a plot."""
    is_outage: bool

    def value(self, episode_return: float) -> float:
        """The mean rate or the outage probability, from an episode's return."""
        return min(max(1.0 - episode_return, 0.0), 1.0) if self.is_outage else episode_return

    @property
    def sign(self) -> int:
        """Multiplies a value so that more is better."""
        return -1 if self.is_outage else 1

    def score(self, snr: np.ndarray, threshold: float) -> float:
        """The value of a mission with these SNRs."""
        return self.value(_mean_reward(np.array(snr, dtype=np.float64), threshold, self.is_outage))


OBJECTIVES = {
    "rate": Objective("rate", "Mean rate (bit/s/Hz)", is_outage=False),
    "outage": Objective("outage", "Outage probability", is_outage=True),
}


def get_objective(name: str) -> Objective:
    return OBJECTIVES[checks.choice("objective", name, OBJECTIVES)]
