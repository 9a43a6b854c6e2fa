"""The best path through a few candidates for each slot, by dynamic programming. Candidate 0 is the present point."""

import math

import numpy as np

from uavenv.physics.airspace import Airspace, way_between
from uavenv.physics.flight import Craft
from uavenv.physics.prices import Goal, slot_worth
from uavenv.physics.walls import Walls, is_clear, nearest_outline
from uavenv.support.compiling import inline, kernel
from uavenv.support.vector_math import log

from .sampled_hovering import pushed_out

TAUT = 1e-4  # the barrier stays finite at a limit, for a mission with nothing to spare
_NEVER = -1e300


@inline
def link_score(craft: Craft, squared: float, climbed: float, barrier: float, battery_price: float) -> float:
    slack = 1.0 - squared / max(craft.reach * craft.reach, 1e-300)
    score = barrier * log(max(slack, 0.0) + TAUT)
    if battery_price > 0.0:
        score -= battery_price * (
            craft.slot_s * craft.rotor.level_power(math.sqrt(squared) / craft.slot_s)
            + craft.rotor.weight_n * max(climbed, 0.0)
        )
    return score


@kernel
def near_walls(walls: Walls, points: np.ndarray, reach: float) -> np.ndarray:
    """Which slots' candidates (N + 1, M, 3), or their links, may meet an obstacle. Those inside one are pushed out."""
    near = np.zeros(len(points), np.bool_)
    for n in range(len(points) if len(walls.ends) else 0):
        spread = 0.0
        for j in range(points.shape[1]):
            spread = max(
                spread, math.sqrt((points[n, j, 0] - points[n, 0, 0]) ** 2 + (points[n, j, 1] - points[n, 0, 1]) ** 2)
            )
        clearance = nearest_outline(walls, points[n, 0, 0], points[n, 0, 1], spread + reach)[0]
        near[n] = clearance < math.inf
        if clearance <= spread:
            pushed_out(walls, points[n], 2.0 * spread)
    return near


@kernel
def candidate_values(gains: np.ndarray, goal: Goal, prices: np.ndarray, first: int, count: int) -> np.ndarray:
    """φ from gains (K, slots × `count`), for the positions from `first` on."""
    worth = np.zeros(gains.shape[1])
    for k in range(len(prices)):
        weight, row = 1.0 / prices[k], gains[k]
        for i in range(len(worth)):
            worth[i] += weight * row[i]
    values = worth.reshape(-1, count)
    for n in range(len(values)):
        chosen = goal.chosen[max(first + n - 1, 0)] if len(goal.chosen) else 1.0
        for j in range(count):
            values[n, j] = slot_worth(goal.kind, values[n, j], goal.threshold, goal.softness, chosen)
    return values


@kernel
def best_choices(
    airspace: Airspace,
    craft: Craft,
    points: np.ndarray,
    values: np.ndarray,
    near: np.ndarray,
    present: np.ndarray,
    barrier: float,
    battery_price: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Each slot's candidate, with both ends held, and the links' lengths. `present` has those of the present path."""
    rows, count = values.shape
    x, y, z = points[:, :, 0].copy(), points[:, :, 1].copy(), points[:, :, 2].copy()
    totals, before, lengths = np.full((rows, count), _NEVER), np.zeros((rows, count), np.int64), np.zeros((rows, count))
    scores, squares, exact = np.empty(count), np.empty(count), np.empty(count, np.bool_)
    totals[0, 0], most, steepest = 0.0, craft.reach * craft.reach, craft.climb * (1.0 + 1e-12)
    for n in range(1, rows):
        from_x, from_y, from_z, so_far = x[n - 1], y[n - 1], z[n - 1], totals[n - 1]
        for j in range(count if n < rows - 1 else 1):
            to_x, to_y, to_z = x[n, j], y[n, j], z[n, j]
            for i in range(count):
                squares[i], climbed = (to_x - from_x[i]) ** 2 + (to_y - from_y[i]) ** 2, to_z - from_z[i]
                score = so_far[i] + link_score(craft, squares[i], climbed, barrier, battery_price)
                scores[i] = score if (squares[i] <= most) & (abs(climbed) <= steepest) else _NEVER
                exact[i] = not near[n]
            if j == 0:
                squares[0], exact[0] = present[n - 1] ** 2, True
                scores[0] = so_far[0] + link_score(craft, squares[0], to_z - from_z[0], barrier, battery_price)
            while True:  # a link is tested against the obstacles only once it is the best
                i = 0
                for other in range(1, count):
                    i = other if scores[other] > scores[i] else i
                if exact[i] or scores[i] <= 0.5 * _NEVER or is_clear(airspace.walls, from_x[i], from_y[i], to_x, to_y):
                    break
                way = way_between(airspace, from_x[i], from_y[i], to_x, to_y, craft.reach)[0]
                squares[i], exact[i], scores[i] = way * way, True, _NEVER
                if way < math.inf:
                    scores[i] = so_far[i] + link_score(craft, way * way, to_z - from_z[i], barrier, battery_price)
            totals[n, j], before[n, j], lengths[n, j] = scores[i] + values[n, j], i, math.sqrt(squares[i])
    choices, chosen = np.zeros(rows, np.int64), np.empty(rows - 1)
    for n in range(rows - 1, 0, -1):
        choices[n - 1], chosen[n - 1] = before[n, choices[n]], lengths[n, choices[n]]
    return choices, chosen
