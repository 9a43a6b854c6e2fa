"""The slots of a shared message at given prices, with ideal transmitters.

With a price λ_k on node k's power, a slot matters only through its *worth* G = Σ_k g_k / λ_k: the cheapest way to an
SNR of s costs s / G, with p_k = s g_k / (λ_k G)². Gains and powers are (K, N).
"""

import math

import numpy as np

from ..support.compiling import inner, kernel
from ..support.linear import Curvature, total
from .prices import SLOPE
from .rewards import Reward

WORTH, CURVE = 1, 2  # after SLOPE, the rows of the terms that `ideal_terms` returns
EVEN = np.zeros(0)
"""In place of the slots' durations, where all are equal."""


@kernel
def worth_of(gains: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Return each slot's G."""
    worth = np.zeros(gains.shape[1])
    for k in range(len(prices)):
        weight, row = 1.0 / prices[k], gains[k]
        for n in range(len(worth)):
            worth[n] += weight * row[n]
    return worth


def cheapest_powers(gains: np.ndarray, prices: np.ndarray, snr: np.ndarray | float) -> np.ndarray:
    """Return the powers that give each slot its SNR at the least cost."""
    scale = prices[:, None] * worth_of(gains, prices)
    return snr * gains / scale / scale  # its square overflows where one node's price has fallen to almost nothing


@kernel
def ideal_values(gains: np.ndarray, prices: np.ndarray, reward: Reward) -> np.ndarray:
    """Return each slot's smoothed φ."""
    values = worth_of(gains, prices)
    for n in range(len(values)):
        values[n] = reward.slot_terms(values[n]).value
    return values


@inner
def ideal_terms(
    gains: np.ndarray, prices: np.ndarray, reward: Reward, durations: np.ndarray
) -> tuple[float, np.ndarray]:
    """Return the mean of φ, and the *terms* (3, N) from which its derivatives follow.

    Their rows are the first (SLOPE) and second (CURVE) derivatives of each slot's part by ln G, and its G (WORTH).
    """
    worth = worth_of(gains, prices)
    slots = len(worth)
    terms = np.empty((3, slots))
    slope, curve = terms[SLOPE], terms[CURVE]
    mean_value = 0.0
    if len(durations):  # each case has a loop of its own, so that the loop vectorises
        for n in range(slots):
            own = reward.slot_terms(worth[n])
            mean_value += durations[n] * own.value
            slope[n], curve[n] = durations[n] * own.slope, durations[n] * own.curve
    else:
        for n in range(slots):
            value, slope[n], curve[n] = reward.slot_terms(worth[n])
            mean_value += value
    for n in range(slots):
        terms[WORTH, n], slope[n], curve[n] = worth[n], slope[n] / slots, curve[n] / slots
    return mean_value / slots, terms


@inner
def ideal_derivatives(
    gains: np.ndarray, prices: np.ndarray, terms: np.ndarray, budget: float, budget_slope: float
) -> tuple[np.ndarray, Curvature]:
    """Return the gradient and the Hessian of the dual function, by the relative change of each price.

    Each node may spend `budget` times its stated one, which grows by `budget_slope` with the sum of the prices. The
    Hessian is diagonal, plus a column for each slot with the nodes' shares of its worth, and one more for that growth.
    """
    count, slots = gains.shape
    gradient, diagonal, per_worth = np.empty(count), np.empty(count), np.empty(slots)
    columns, weights = np.empty((count, slots + 1)), np.empty(slots + 1)
    for n in range(slots):
        per_worth[n], weights[n] = 1.0 / terms[WORTH, n], terms[CURVE, n] - terms[SLOPE, n]
    weights[slots] = budget_slope
    for k in range(count):
        spending = 0.0  # the node's price times its mean power
        weight = 1.0 / prices[k]
        for n in range(slots):
            columns[k, n] = weight * gains[k, n] * per_worth[n]
            spending += columns[k, n] * terms[SLOPE, n]
        columns[k, slots], gradient[k] = prices[k], budget * prices[k] - spending
        diagonal[k] = spending + max(spending, budget * prices[k])  # twice the spending, kept above zero
    return gradient, Curvature(diagonal, columns, weights)


@kernel
def matched_prices(gains: np.ndarray) -> np.ndarray:
    """Return the matched filter's prices, with a sum of 1. They are the best for a UAV that stays in one place."""
    prices = np.empty(len(gains))
    for k in range(len(gains)):
        prices[k] = math.sqrt(total(gains[k]))
    per_total = 1.0 / total(prices)
    for k in range(len(gains)):
        prices[k] *= per_total
    return prices
