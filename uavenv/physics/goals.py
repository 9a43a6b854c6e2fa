"""What a path is optimised for, and what a slot with ideal transmitters is worth to each such goal.

The worth G and the dual function are those of `prices`.
"""

from typing import NamedTuple

import numpy as np

from ..support.compiling import inline
from ..support.vector_math import exp, log
from .transmitters import Transmitters

RATE, SOFT_OUTAGE, CHOSEN_SLOTS = range(3)  # the kinds of `Goal`
WORTH, SLOPE, CURVE = range(3)  # the rows of the terms that `dual` returns
FLOOR = 2e-4  # the weight of ln G in SOFT_OUTAGE, which keeps prices above zero when there is power to spare


class Goal(NamedTuple):
    """What a path is optimised for.

    - RATE: φ = ln G − 1 + 1/G for G > 1, in nats.
    - SOFT_OUTAGE: φ = max(0, 1 − γ/G), with the corner rounded over a width of `softness`.
    - CHOSEN_SLOTS: the least multiple t of the budgets that serves the `chosen` slots. Here φ = −γ/G on those slots,
      Σλ is replaced by (Σλ)²/2, and the minimum is −t²/2. So a unit of ln power is worth (Σλ)², not Σλ.

    For the first two, `chosen` is empty; or it says how long each slot lasts, with a mean of 1. With real
    `transmitters` a slot's value is no longer a function of G, and `real_prices` gives it.
    """

    kind: int
    threshold: float  # γ, and 0 for RATE
    softness: float
    chosen: np.ndarray  # (N,)
    transmitters: Transmitters | None = None


NONE_CHOSEN = np.zeros(0)
RATE_GOAL = Goal(RATE, 0.0, 0.0, NONE_CHOSEN)


def rate_goal(transmitters: Transmitters | None) -> Goal:
    """Return the goal of the highest mean rate."""
    return RATE_GOAL._replace(transmitters=transmitters)


def soft_outage(threshold: float, softness: float, transmitters: Transmitters | None = None) -> Goal:
    """Return the goal of serving as many slots as possible, smoothed so that Newton's method applies."""
    return Goal(SOFT_OUTAGE, threshold, softness, NONE_CHOSEN, transmitters)


@inline
def served_share(cost: float, softness: float) -> float:
    """Return how far a slot with this cost γ/G counts as served under SOFT_OUTAGE, from 0 to 1."""
    return 1.0 / (1.0 + exp((cost - 1.0) / softness))


@inline
def slot_worth(kind: int, worth: float, threshold: float, softness: float, chosen: float) -> float:
    """Return φ(G), as `Goal` defines it."""
    if kind == RATE:
        cost = min(1.0 / worth, 1.0)
        return cost - 1.0 - log(cost)
    cost = threshold / worth
    if kind == CHOSEN_SLOTS:
        return -chosen * cost
    share = served_share(cost, softness)
    return max(1.0 - cost, 0.0) - softness * log(max(share, 1.0 - share)) - FLOOR * log(cost)
