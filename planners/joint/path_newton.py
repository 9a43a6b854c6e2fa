"""Move a path with its powers eliminated: a primal-dual interior-point method on the speed limit.

The value of a path is the minimum of `prices.dual`. Its Hessian is block diagonal plus a term of rank K, and the
speed limit couples only neighbours, so a Newton step takes O(N K²), or O(N K) with many nodes.
 Paths are (N + 1, 2), with both ends fixed.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.physics.prices import Goal, scaled, solve_prices
from uavenv.physics.radio import Mission, gains_at
from uavenv.support.compiling import inner, kernel
from uavenv.support.linear import Curvature, dot, solve_curved, total
from uavenv.support.vector_math import log

_PRICE_ERROR = 1e-2  # of the barrier's weight: prices this exact do not disturb a step
_NO_ROOM = 1e-13  # of reach²: a link with less slack is taut to rounding, and the path cannot move
_NEGLIGIBLE = 1e-3  # of the barrier's weight: a step that promises less is not tried


class Barrier(NamedTuple):
    """The barrier's weight falls from `loose` to `tight`, each relative to the value of e times the power.

    The result is within about `tight`, on that scale, of the local optimum.
    """

    loose: float
    tight: float
    steps: int = 300  # at most

    @property
    def price_tolerance(self) -> float:
        return _PRICE_ERROR * self.tight


@inner
def _derivatives(
    mission: Mission, path: np.ndarray, gains: np.ndarray, prices: np.ndarray, terms: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """At fixed prices, (5, N): each slot's gradient (x, y) and Hessian (xx, xy, yy); and (K, 2, N), the gradient's
    change with the relative change of each price."""
    count, slots = gains.shape
    law, x, y, per_worth = mission.law, np.empty(slots), np.empty(slots), np.empty(slots)
    for n in range(slots):
        x[n], y[n], per_worth[n] = path[n + 1, 0], path[n + 1, 1], 1.0 / terms[0, n]
    local, mixed = np.zeros((5, slots)), np.empty((count, 2, slots))
    for k in range(count):  # first the derivatives of G, over G
        node_x, node_y, weight = mission.x[k], mission.y[k], 1.0 / prices[k]
        for n in range(slots):
            dx, dy = x[n] - node_x, y[n] - node_y
            first, second = law.slopes(dx * dx + dy * dy, 1.0)
            share = weight * gains[k, n] * per_worth[n]
            pull, bend = -2.0 * first * share, 4.0 * second * share
            mixed[k, 0, n], mixed[k, 1, n] = pull * dx, pull * dy
            local[0, n] -= pull * dx
            local[1, n] -= pull * dy
            local[2, n] += bend * dx * dx - pull
            local[3, n] += bend * dx * dy
            local[4, n] += bend * dy * dy - pull
    slope, curve = terms[1], terms[2]
    for k in range(count):
        weight = 1.0 / prices[k]
        for axis in range(2):
            for n in range(slots):
                share = weight * gains[k, n] * per_worth[n]
                mixed[k, axis, n] = slope[n] * mixed[k, axis, n] - (curve[n] - slope[n]) * share * local[axis, n]
    for n in range(slots):
        gx, gy, extra = local[0, n], local[1, n], curve[n] - slope[n]
        local[0, n], local[1, n] = slope[n] * gx, slope[n] * gy
        local[2, n] = slope[n] * local[2, n] + extra * gx * gx
        local[3, n] = slope[n] * local[3, n] + extra * gx * gy
        local[4, n] = slope[n] * local[4, n] + extra * gy * gy
    return local, mixed


@inner
def _factor(local: np.ndarray, links: np.ndarray, trust: float, factors: np.ndarray) -> bool:
    """Block Cholesky of the barrier's Hessian less the slots'. False if that is not positive definite.

    Where a slot's value curves upward, only the share `trust` of that curvature is kept. Row n of `factors` gets the
    inverse of the diagonal block (3 values) and the block that joins it to row n + 1 (4 values).
    """
    b00 = b01 = b10 = b11 = 0.0
    for n in range(len(factors)):
        xx, xy, yy = -local[2, n], -local[3, n], -local[4, n]
        mean, radius = 0.5 * (xx + yy), math.sqrt(0.25 * (xx - yy) ** 2 + xy * xy)
        low, high = mean - radius, mean + radius
        if low < 0.0 and trust < 1.0:
            low, high = trust * low, max(high, trust * high)
            squeeze, middle = 0.5 * (high - low) / max(radius, 1e-300), 0.5 * (low + high)
            xx, xy, yy = middle + squeeze * (xx - mean), squeeze * xy, middle + squeeze * (yy - mean)
        xx += links[n, 0] + links[n + 1, 0] - b00 * b00 - b01 * b01
        xy += links[n, 1] + links[n + 1, 1] - b00 * b10 - b01 * b11
        yy += links[n, 2] + links[n + 1, 2] - b10 * b10 - b11 * b11
        if not (xx > 0.0 and xx * yy > xy * xy):
            return False
        i00, i11 = 1.0 / math.sqrt(xx), 1.0 / math.sqrt(yy - xy * xy / xx)
        i10 = -xy / xx * i11
        cxx, cxy, cyy = -links[n + 1, 0], -links[n + 1, 1], -links[n + 1, 2]
        b00, b01, b10, b11 = cxx * i00, cxx * i10 + cxy * i11, cxy * i00, cxy * i10 + cyy * i11
        factors[n, 0], factors[n, 1], factors[n, 2] = i00, i10, i11
        factors[n, 3], factors[n, 4], factors[n, 5], factors[n, 6] = b00, b01, b10, b11
    return True


@inner
def _solve(
    factors: np.ndarray, mixed: np.ndarray, hessian: Curvature, gradient: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The Newton step of the path, and the prices' relative change along it, by the Woodbury identity."""
    count, free, known = len(mixed), len(factors), len(hessian.weights)
    columns, weights, rest = np.empty((count, 2 * free + known)), np.empty(2 * free + known), np.empty(2 * free)
    u, v = np.zeros(count + 1), np.zeros(count + 1)  # forward substitution, for each node and for the gradient
    for n in range(free):
        i00, i10, i11 = factors[n, 0], factors[n, 1], factors[n, 2]
        b00, b01, b10, b11 = factors[n - 1, 3], factors[n - 1, 4], factors[n - 1, 5], factors[n - 1, 6]
        for k in range(count + 1):
            a, b = (mixed[k, 0, n], mixed[k, 1, n]) if k < count else (gradient[n + 1, 0], gradient[n + 1, 1])
            a, b = a - b00 * u[k] - b01 * v[k], b - b10 * u[k] - b11 * v[k]
            u[k], v[k] = i00 * a, i10 * a + i11 * b
            if k < count:
                columns[k, 2 * n], columns[k, 2 * n + 1] = u[k], v[k]
        rest[2 * n], rest[2 * n + 1] = u[count], v[count]
    for m in range(len(weights)):
        weights[m] = 1.0 if m < 2 * free else hessian.weights[m - 2 * free]
    pulls = np.empty(count)
    for k in range(count):
        pulls[k] = -dot(rest, columns[k])
        for m in range(known):
            columns[k, 2 * free + m] = hessian.columns[k, m]
    change, step = solve_curved(Curvature(hessian.diagonal, columns, weights), pulls), np.zeros((free + 2, 2))
    for k in range(count):
        for m in range(2 * free):
            rest[m] += change[k] * columns[k, m]
    for n in range(free - 1, -1, -1):
        a = rest[2 * n] - factors[n, 3] * step[n + 2, 0] - factors[n, 5] * step[n + 2, 1]
        b = rest[2 * n + 1] - factors[n, 4] * step[n + 2, 0] - factors[n, 6] * step[n + 2, 1]
        step[n + 1, 0], step[n + 1, 1] = factors[n, 0] * a + factors[n, 1] * b, factors[n, 2] * b
    return step, change


@inner
def _moved(path: np.ndarray, step: np.ndarray, length: float, reach: float) -> tuple[np.ndarray, np.ndarray, float]:
    """The path after a step, each link's slack, and the sum of their logarithms: −∞ if one has none."""
    moved, slacks, logs = np.empty((len(path), 2)), np.empty(len(path) - 1), 0.0
    for n in range(len(path)):
        moved[n, 0], moved[n, 1] = path[n, 0] + length * step[n, 0], path[n, 1] + length * step[n, 1]
    for n in range(len(slacks)):
        slacks[n] = reach * reach - (moved[n + 1, 0] - moved[n, 0]) ** 2 - (moved[n + 1, 1] - moved[n, 1]) ** 2
        logs += log(slacks[n] / (reach * reach)) if slacks[n] > _NO_ROOM * reach * reach else -math.inf
    return moved, slacks, logs


@inner
def _barrier(
    path: np.ndarray, local: np.ndarray, slacks: np.ndarray, tensions: np.ndarray, barrier: float
) -> tuple[np.ndarray, np.ndarray]:
    """The gradient of value plus barrier, (N + 1, 2), and each link's Hessian (xx, xy, yy)."""
    gradient, links = np.zeros((len(path), 2)), np.empty((len(slacks), 3))
    for n in range(len(slacks)):
        dx, dy = path[n + 1, 0] - path[n, 0], path[n + 1, 1] - path[n, 1]
        pull, stiffness = 2.0 * barrier / slacks[n], 4.0 * tensions[n] / slacks[n]
        gradient[n, 0] += pull * dx
        gradient[n, 1] += pull * dy
        gradient[n + 1, 0], gradient[n + 1, 1] = local[0, n] - pull * dx, local[1, n] - pull * dy
        links[n, 0], links[n, 2] = 2.0 * tensions[n] + stiffness * dx * dx, 2.0 * tensions[n] + stiffness * dy * dy
        links[n, 1] = stiffness * dx * dy
    return gradient, links


@inner
def _longest_step(path: np.ndarray, step: np.ndarray, slacks: np.ndarray) -> tuple[float, np.ndarray]:
    """The longest step, up to 1, that leaves every link a twentieth of its slack; and each slack's rate of loss."""
    length, losses = 1.0, np.empty(len(slacks))
    for n in range(len(slacks)):
        sx, sy = step[n + 1, 0] - step[n, 0], step[n + 1, 1] - step[n, 1]
        along = (path[n + 1, 0] - path[n, 0]) * sx + (path[n + 1, 1] - path[n, 1]) * sy
        room, losses[n] = 0.95 * slacks[n], 2.0 * along
        length = min(length, room / max(along + math.sqrt(along * along + room * (sx * sx + sy * sy)), 1e-300))
    return length, losses


@kernel
def improve_path(
    mission: Mission, goal: Goal, path: np.ndarray, prices: np.ndarray, weights: Barrier
) -> tuple[float, np.ndarray, np.ndarray]:
    """Climb to a local optimum from a path strictly within the speed limit: its value, the path and the prices."""
    loose, tight, steps = weights
    slots = len(path) - 1
    gains = gains_at(mission, path[1:])
    value, prices, terms, hessian = solve_prices(gains, goal, prices, _PRICE_ERROR * tight)
    _, slacks, logs = _moved(path, path, 0.0, mission.reach)
    if slots < 2 or logs == -math.inf:
        return value, path, prices
    unit, level, tensions, factors = total(terms[1]) / slots, loose, np.empty(slots), np.zeros((slots - 1, 7))
    for n in range(slots):
        tensions[n] = level * unit / slacks[n]
    for _ in range(steps):
        barrier = level * unit
        local, mixed = _derivatives(mission, path, gains, prices, terms)
        gradient, links = _barrier(path, local, slacks, tensions, barrier)
        for trust in (1.0, 0.8, 0.0, -1.0):
            if _factor(local, links, trust, factors):
                break
        else:
            break
        step, change = _solve(factors, mixed, hessian, gradient)
        rise = 0.0
        for n in range(slots):
            rise += gradient[n, 0] * step[n, 0] + gradient[n, 1] * step[n, 1]
        length, losses = _longest_step(path, step, slacks)
        moved = False
        while length * rise > _NEGLIGIBLE * level * unit * slots and not moved:
            trial, trial_slacks, trial_logs = _moved(path, step, length, mission.reach)
            trial_gains = gains_at(mission, trial[1:])
            solved = solve_prices(trial_gains, goal, scaled(prices, change, length), _PRICE_ERROR * level)
            gained = solved[0] - value + barrier * (trial_logs - logs)
            if gained >= 0.05 * length * rise:
                for n in range(slots):
                    tension = (barrier + tensions[n] * losses[n]) / slacks[n]
                    central = barrier / trial_slacks[n]
                    tensions[n] = min(max(tension, 0.2 * central), 20.0 * central)
                path, gains, slacks, logs, moved = trial, trial_gains, trial_slacks, trial_logs, True
                value, prices, terms, hessian = solved
            length *= 0.4
        if not moved or rise < 0.05 * barrier * slots:
            if level <= tight:
                break
            level = max(0.2 * level, tight)
    return value, path, prices
