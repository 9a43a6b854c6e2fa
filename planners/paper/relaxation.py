"""From the best hovering points to the value and the powers of the relaxed problem, (P1.1) or (P2.1)."""

import math

import numpy as np

from uavenv.physics.objective import ROUNDING, Objective
from uavenv.physics.prices import cheapest_powers

from ..core.hovering import Hovering


def relaxed_value(threshold: float, objective: Objective, snr: float) -> float:
    """Return the value of the relaxed problem, if `snr` is the highest that the budgets can hold all the time."""
    if objective.is_outage:
        return objective.value(snr / (threshold * (1 - ROUNDING)))
    return math.log1p(snr) / math.log(2)


def shares_and_powers(
    found: Hovering, gains: np.ndarray, threshold: float, objective: Objective
) -> tuple[np.ndarray, np.ndarray]:
    """Return the share of the time (V,) for which the nodes send at each point, and their powers (K, V) there.

    For rate the SNR is held all the time; for outage the threshold is, for as long as the budgets last.
    """
    held = min(found.snr / threshold, 1.0) if objective.is_outage else 1.0
    powers = cheapest_powers(gains, found.prices, np.full(len(found.points), found.snr))
    return found.shares * held, powers / (powers @ found.shares * held)[:, None]
