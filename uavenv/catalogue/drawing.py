"""The draws that the named distributions have in common.

In this file and those of the distributions, a pair of numbers is the range of a uniform draw unless it says otherwise,
and a *side* is that of the square which holds the layout. The numbers and the order of the draws are part of the
environments' versions, and never change.
"""

import math

import numpy as np

from ..support.compiling import inner, kernel
from ..worlds.cities import rounded

_END_MARGIN = 0.1  # in sides: how far outside the square the start and the end may lie
_ROUND_TRIP_SHARE = 0.15  # of the missions end where they start
_BUDGET_DBM = (22.0, 33.0)  # the middle of a scenario's budgets
_BUDGET_SPREAD_DB = (0.0, 4.0)  # the most by which its nodes differ from that


@inner
def uniform(rng: np.random.Generator, limits: tuple[float, float]) -> float:
    """Draw a number between two limits."""
    return rng.uniform(limits[0], limits[1])


@inner
def log_uniform(rng: np.random.Generator, limits: tuple[float, float]) -> float:
    """Draw a number between two limits, whose logarithm is uniform."""
    return math.exp(rng.uniform(math.log(limits[0]), math.log(limits[1])))


@inner
def whole_number(rng: np.random.Generator, limits: tuple[int, int]) -> int:
    """Draw a whole number between two limits, both included."""
    return int(rng.integers(limits[0], limits[1] + 1))


@inner
def scatter(rng: np.random.Generator, side: float, points: np.ndarray) -> None:
    """Fill `points` (P, 2) with places anywhere in the square."""
    for point in range(len(points)):
        for axis in range(2):
            points[point, axis] = rng.uniform(0.0, side)


@inner
def choose_centres(rng: np.random.Generator, centres: np.ndarray, count: int) -> np.ndarray:
    """Return one of the clusters' `centres` for each of `count` nodes, as (count, 2)."""
    chosen = np.empty((count, 2))
    for k in range(count):
        cluster = whole_number(rng, (0, len(centres) - 1))
        chosen[k, 0], chosen[k, 1] = centres[cluster, 0], centres[cluster, 1]
    return chosen


@inner
def spread_round(rng: np.random.Generator, centres: np.ndarray, deviation: float, points: np.ndarray) -> None:
    """Fill `points` (P, 2) with a normal draw about each of the `centres` (P, 2)."""
    for point in range(len(points)):
        for axis in range(2):
            points[point, axis] = centres[point, axis] + rng.normal(0.0, deviation)


@inner
def draw_ends(rng: np.random.Generator, side: float, start: np.ndarray, end: np.ndarray) -> float:
    """Fill in the start and the end, and return the distance between them."""
    for point in (start, end):
        for axis in range(2):
            point[axis] = rounded(rng.uniform(-_END_MARGIN * side, (1.0 + _END_MARGIN) * side))
    if rng.random() < _ROUND_TRIP_SHARE:
        end[0], end[1] = start[0], start[1]
    return math.hypot(end[0] - start[0], end[1] - start[1])


@inner
def draw_budgets(rng: np.random.Generator, power_dbm: np.ndarray) -> None:
    """Fill in each node's budget."""
    middle_dbm = uniform(rng, _BUDGET_DBM)
    spread_db = uniform(rng, _BUDGET_SPREAD_DB)
    for k in range(len(power_dbm)):
        power_dbm[k] = rounded(middle_dbm + spread_db * rng.uniform(-1.0, 1.0))


@kernel
def reference_snrs(gains: np.ndarray) -> tuple[float, float]:
    """Return two SNRs that the budgets could hold with no speed limit, from each node's gain over each node, (K, K).

    The first is that of hovering over the best node at uniform power, and the second that of spending an equal time
    over each. A threshold near them is in reach in many slots, but only with planning.
    """
    over_the_best = over_each_in_turn = 0.0  # as amplitudes
    for i in range(len(gains)):
        amplitude_here = total_gain = 0.0
        for j in range(len(gains)):
            amplitude_here += math.sqrt(gains[j, i])
            total_gain += gains[i, j]
        over_the_best = max(over_the_best, amplitude_here)
        over_each_in_turn += math.sqrt(total_gain / len(gains))
    return over_the_best**2, over_each_in_turn**2
