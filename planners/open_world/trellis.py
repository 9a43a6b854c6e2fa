"""The best path through a few candidates for each position of a stretch, by dynamic programming (Viterbi's algorithm).

A path scores its candidates' values plus its links' scores, and a link that breaks a limit is barred. Candidates are
(positions, M, 3). Candidate 0 is the present position, so the present path is always one of those on offer.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.physics.airspace import Airspace, toward_end, way_between, way_to_end
from uavenv.physics.flight import Craft
from uavenv.physics.walls import Walls, is_clear, nearest_outline
from uavenv.support.compiling import inline, inner, kernel
from uavenv.support.vector_math import log

from .sampled_hovering import push_out_of_obstacles
from .world_view import TINY

LEAST_SLACK = 1e-4
"""Added to the share of a limit that is unused, so that a barrier is finite for a mission with nothing to spare."""
_BARRED = -1e300  # the score of a path that breaks a limit
_CLIMB_ROUNDING = 1.0 + 1e-12  # lets a link climb at the very limit, as those along the edge of an altitude band do


class Stretch(NamedTuple):
    """A part of a path, by the numbers of the positions at its ends. A step holds those, but for a free end."""

    first: int
    last: int

    @property
    def positions(self) -> slice:
        """Its rows of a path, with both ends."""
        return slice(self.first, self.last + 1)

    @property
    def slots(self) -> slice:
        """Its slots, and so its links: one fewer than its positions."""
        return slice(self.first, self.last)

    def has_free_end(self, craft: Craft, slots: int) -> bool:
        """Tell whether its last position may move: it is that of the whole mission, which has a landing zone."""
        return self.last == slots and craft.end_radius > 0


class Trellis(NamedTuple):
    """The candidates of one step, and what is known of them whatever the prices."""

    stretch: Stretch
    candidates: np.ndarray  # (positions, M, 3)
    near_obstacle: np.ndarray  # (positions,) whether a link into this position may meet an obstacle
    gains: np.ndarray  # (K, positions × M)
    free_end: bool = False  # whether the last position may take any of its candidates, which `land` has made fit


@kernel
def land(airspace: Airspace, craft: Craft, candidates: np.ndarray) -> None:
    """Move the last position's candidates (M, 3) along their ways to the end until they are home, in place.

    So those that overstep the edge of the landing zone slide along it. One with no way gives place to candidate 0.
    """
    free = push_out_of_obstacles(airspace.walls, candidates[1:], craft.reach)
    for j in range(1, len(candidates)):
        x, y = candidates[j, 0], candidates[j, 1]
        if free[j - 1] and craft.end_radius < math.inf:
            way, corner = way_to_end(airspace, x, y)
            free[j - 1] = way < math.inf
            if craft.end_radius < way < math.inf:
                x, y = toward_end(airspace, x, y, corner, way - craft.end_radius)
        candidates[j, 0], candidates[j, 1] = (x, y) if free[j - 1] else (candidates[0, 0], candidates[0, 1])


@kernel
def push_candidates_out(walls: Walls, candidates: np.ndarray, reach: float) -> np.ndarray:
    """Move candidates that lie in an obstacle to its outline, in place; and return which positions are near one.

    Only links into those positions can meet an obstacle, so `best_choices` tests no others.
    """
    near_obstacle = np.zeros(len(candidates), np.bool_)
    if len(walls.ends) == 0:
        return near_obstacle
    for n in range(len(candidates)):
        x, y = candidates[n, 0, 0], candidates[n, 0, 1]
        spread = 0.0
        for j in range(candidates.shape[1]):
            spread = max(spread, math.sqrt((candidates[n, j, 0] - x) ** 2 + (candidates[n, j, 1] - y) ** 2))
        clearance, _, _ = nearest_outline(walls, x, y, spread + reach)
        near_obstacle[n] = clearance < math.inf
        if clearance <= spread:  # that outline is then within twice the spread of every candidate
            push_out_of_obstacles(walls, candidates[n], 2.0 * spread)
    return near_obstacle


@inline
def link_score(craft: Craft, squared: float, climbed: float, speed_weight: float, energy_price: float) -> float:
    """Return the speed barrier of a link whose length is the root of `squared`, less the price of its energy."""
    slack = 1.0 - squared / max(craft.reach * craft.reach, TINY)
    score = speed_weight * log(max(slack, 0.0) + LEAST_SLACK)
    if energy_price > 0.0:
        level_j = craft.slot_s * craft.rotor.level_power(math.sqrt(squared) / craft.slot_s)
        score -= energy_price * (level_j + craft.rotor.weight_n * max(climbed, 0.0))
    return score


@kernel
def best_choices(
    airspace: Airspace,
    craft: Craft,
    candidates: np.ndarray,
    values: np.ndarray,
    near_obstacle: np.ndarray,
    present_lengths: np.ndarray,
    speed_weight: float,
    energy_price: float,
    free_end: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each position's candidate on the best path, and the lengths of that path's links.

    The first position is held, and so is the last unless `free_end`.

    Testing a link against the obstacles takes far longer than scoring it. So every link is first scored as if it were
    straight, and only the best one into each candidate is tested. If that has to go round, it is scored again at its
    true length, and the best is sought anew.
    """
    positions, count = values.shape
    # With each coordinate in an array of its own, the loop over the links vectorises.
    x, y, z = candidates[:, :, 0].copy(), candidates[:, :, 1].copy(), candidates[:, :, 2].copy()
    reach_squared, steepest = craft.reach * craft.reach, craft.climb * _CLIMB_ROUNDING

    # For each candidate: the score of the best path to it, that path's previous candidate, and its last link's length.
    totals = np.full((positions, count), _BARRED)
    previous = np.zeros((positions, count), np.int64)
    lengths = np.zeros((positions, count))
    totals[0, 0] = 0.0
    # For each link into one candidate: the score of the path over it, its squared length, and whether that is certain.
    scores, squares, certain = np.empty(count), np.empty(count), np.empty(count, np.bool_)

    for n in range(1, positions):
        from_x, from_y, from_z, so_far = x[n - 1], y[n - 1], z[n - 1], totals[n - 1]
        for j in range(count if n < positions - 1 or free_end else 1):
            to_x, to_y, to_z = x[n, j], y[n, j], z[n, j]
            for i in range(count):
                squares[i] = (to_x - from_x[i]) ** 2 + (to_y - from_y[i]) ** 2
                climbed = to_z - from_z[i]
                score = so_far[i] + link_score(craft, squares[i], climbed, speed_weight, energy_price)
                scores[i] = score if (squares[i] <= reach_squared) & (abs(climbed) <= steepest) else _BARRED
                certain[i] = not near_obstacle[n]
            if j == 0:  # the present link is known, and is never barred, even if rounding has put it over a limit
                squares[0], certain[0] = present_lengths[n - 1] ** 2, True
                scores[0] = so_far[0] + link_score(craft, squares[0], to_z - from_z[0], speed_weight, energy_price)
            while True:
                i = _index_of_highest(scores)
                all_barred = scores[i] <= 0.5 * _BARRED
                if certain[i] or all_barred or is_clear(airspace.walls, from_x[i], from_y[i], to_x, to_y):
                    break
                way, _ = way_between(airspace, from_x[i], from_y[i], to_x, to_y, craft.reach)
                squares[i], certain[i] = way * way, True
                if way < math.inf:
                    scores[i] = so_far[i] + link_score(craft, way * way, to_z - from_z[i], speed_weight, energy_price)
                else:
                    scores[i] = _BARRED
            totals[n, j] = scores[i] + values[n, j]
            previous[n, j] = i
            lengths[n, j] = math.sqrt(squares[i])
    return _trace_back(previous, lengths, _index_of_highest(totals[-1]) if free_end else 0)


@inline
def _index_of_highest(scores: np.ndarray) -> int:
    """Return the index of the highest score. A tie goes to the first, and so to the present position."""
    best = 0
    for other in range(1, len(scores)):
        best = other if scores[other] > scores[best] else best
    return best


@inner
def _trace_back(previous: np.ndarray, lengths: np.ndarray, last: int) -> tuple[np.ndarray, np.ndarray]:
    """Follow the best path back from this candidate of the last position, and return its candidates and lengths."""
    positions = len(previous)
    choices, chosen_lengths = np.zeros(positions, np.int64), np.empty(positions - 1)
    choices[-1] = last
    for n in range(positions - 1, 0, -1):
        choices[n - 1] = previous[n, choices[n]]
        chosen_lengths[n - 1] = lengths[n, choices[n]]
    return choices, chosen_lengths
