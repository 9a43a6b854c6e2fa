"""From the best hovering points to the value and the powers of the relaxed problem, (P1.1) or (P2.1)."""

import numpy as np

from uavenv.physics.objective.shared import SharedObjective
from uavenv.physics.worth import cheapest_powers

from ..core.hovering import Hovering


def relaxed_merit(threshold: float, objective: SharedObjective, snr: float) -> float:
    """Return the merit of the relaxed problem, if `snr` is the highest that the budgets can hold all the time."""
    return float(objective.reward.aimed_at(threshold).most_earned(snr))


def shares_and_powers(
    found: Hovering, gains: np.ndarray, threshold: float, objective: SharedObjective
) -> tuple[np.ndarray, np.ndarray]:
    """Return the share of the time (V,) for which the nodes send at each point, and their powers (K, V) there."""
    held = objective.sending_share(found.snr, threshold)
    powers = cheapest_powers(gains, found.prices, np.full(len(found.points), found.snr))
    return found.shares * held, powers / (powers @ found.shares * held)[:, None]
