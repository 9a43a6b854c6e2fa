"""The two objectives: what a slot earns, and how a mission is scored."""

import math
from dataclasses import dataclass

import numpy as np

from ..support import checks
from ..support.compiling import inline, kernel

ROUNDING = 1e-9  # an SNR this close below the threshold, relatively, meets it


@inline
def slot_reward(snr: float, threshold: float, outage: bool) -> float:
    """Return the slot's rate in bit/s/Hz; or for outage, 1 if it is served and 0 if not."""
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
    """What a mission is judged by: the mean rate of the paper's (P1), or the outage probability of its (P2)."""

    name: str
    label: str
    """For the axis of a plot."""
    is_outage: bool

    def value(self, episode_return: float) -> float:
        """Turn an episode's return into the mean rate or the outage probability."""
        return min(max(1.0 - episode_return, 0.0), 1.0) if self.is_outage else episode_return

    @property
    def sign(self) -> int:
        """The factor, 1 or −1, that turns a value into one of which more is better."""
        return -1 if self.is_outage else 1

    def score(self, snr: np.ndarray, threshold: float) -> float:
        """Return the value of a mission with these SNRs."""
        return self.value(_mean_reward(np.array(snr, dtype=np.float64), threshold, self.is_outage))


OBJECTIVES = {
    "rate": Objective("rate", "Mean rate (bit/s/Hz)", is_outage=False),
    "outage": Objective("outage", "Outage probability", is_outage=True),
}


def get_objective(name: str) -> Objective:
    """Return the objective of this name, or raise a `ValueError` that suggests one."""
    return OBJECTIVES[checks.choice("objective", name, OBJECTIVES)]
