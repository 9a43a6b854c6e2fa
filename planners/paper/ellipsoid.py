"""(P1.1) and (P2.1) by the paper's own route: the ellipsoid method, a 2-D search, and a time-sharing LP."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import linprog

from uavenv.physics.objective import Objective
from uavenv.physics.prices import cheapest_powers, worth_of
from uavenv.physics.radio import Mission, gains_at

from ..core.hovering import merged

MAX_NODES = 40
_GRID_POINTS = 40_000
_FINEST = 1e-3  # spacing of the grid, in altitudes: G is flat on this scale
_TIED = 1 - 1e-4  # of the highest G: the grid and the prices misjudge a peak by less
_CONVERGED = 1e-9  # the dual's relative range over the ellipsoid

Solution = tuple[np.ndarray, np.ndarray, np.ndarray]  # points (V, 2), shares (V,), powers (K, V)
SlotChoice = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # from G to the best SNR, and its reward


def solve(mission: Mission, objective: Objective) -> Solution:
    if len(mission.x) > MAX_NODES:
        raise ValueError(f"method 'ellipsoid' takes K² iterations and stops at {MAX_NODES} nodes: use the default")
    grid, spacing = _search_grid(mission)
    gains = gains_at(mission, grid)
    if not objective.is_outage:
        _, prices = _minimise_dual(gains, _water_filling)
        points, shares, powers = _recover(mission, grid, spacing, prices, _water_filling)
        return points, shares / shares.sum(), powers * shares.sum()  # inexact prices leave a sliver of time unused

    def on_or_off(worth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.full(len(worth), mission.threshold), np.ones(len(worth))

    # With power to spare the prices vanish. As in the paper, lower the budgets until there is some outage. The share
    # served is then proportional to the budgets, which places the end of the paper's bisection without running it.
    budget = 1.0
    while (found := _minimise_dual(budget * gains, on_or_off))[0] > 0.99:
        budget /= 10
    lowered = mission._replace(strength=budget * mission.strength)
    points, shares, powers = _recover(lowered, grid, spacing, found[1], on_or_off)
    served = shares.sum()
    held = min(served / budget, 1.0)
    return points, shares * held / served, powers * served / held


def _water_filling(worth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.maximum(worth - 1, 0), np.log(np.maximum(worth, 1))


def _recover(mission: Mission, grid: np.ndarray, spacing: float, prices: np.ndarray, choose: SlotChoice) -> Solution:
    """The primal solution: share the time among the points that are best at the optimal prices."""
    worth = worth_of(gains_at(mission, grid), prices)
    points = grid[worth >= worth.max() * _TIED]
    shares, _ = _time_sharing(gains_at(mission, points), prices, choose)
    points = merged(points[shares > 0], shares[shares > 0], 3 * spacing)  # grid points that straddle one peak
    shares, powers = _time_sharing(gains_at(mission, points), prices, choose)
    return points[shares > 0], shares[shares > 0], powers[:, shares > 0]


def _search_grid(mission: Mission) -> tuple[np.ndarray, float]:
    """Points over the nodes' bounding box, which holds every peak of G, and their spacing."""
    low, sides = mission.nodes.min(axis=0), np.ptp(mission.nodes, axis=0)
    spacing = max(math.sqrt(sides.prod() / _GRID_POINTS), sides.max() / _GRID_POINTS, _FINEST)
    axes = [np.linspace(a, a + side, 1 + math.ceil(side / spacing)) for a, side in zip(low, sides, strict=True)]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2), spacing


def _minimise_dual(gains: np.ndarray, choose: SlotChoice) -> tuple[float, np.ndarray]:
    """(D1.1) or (D2.1). The best prices sum to at most 1, so the first ellipsoid is a ball around the unit cube."""
    size = len(gains)
    centre, axes = np.full(size, 0.5), np.eye(size) * math.sqrt(size) / 2
    best_value, best = math.inf, centre
    for _ in range(200 * size * (size + 1)):
        value = math.inf
        if centre.min() <= 0:
            slope = -np.eye(size)[centre.argmin()]
        else:
            worth = worth_of(gains, centre)
            top = [worth.argmax()]
            snr, reward = choose(worth[top])
            powers = cheapest_powers(gains[:, top].copy(), centre, snr)[:, 0]
            surplus = reward[0] - centre @ powers
            value, slope = centre.sum() + max(surplus, 0.0), 1 - powers * (surplus > 0)
            if value < best_value:
                best_value, best = value, centre
        direction = axes.T @ slope
        width = np.linalg.norm(direction)
        if value < math.inf and width <= _CONVERGED * best_value:
            break
        direction /= width
        shift = axes @ direction
        centre = centre - shift / (size + 1)
        swell = size / math.sqrt(size**2 - 1) if size > 1 else 1.0
        axes = swell * axes + (size / (size + 1) - swell) * np.outer(shift, direction)
    return best_value, best


def _time_sharing(gains: np.ndarray, prices: np.ndarray, choose: SlotChoice) -> tuple[np.ndarray, np.ndarray]:
    """The LP for the share of time at each point, given the powers that the prices set there."""
    snr, reward = choose(worth_of(gains, prices))
    powers = cheapest_powers(gains, prices, snr)
    use = np.vstack([powers, np.ones(len(snr))])
    scale = use.max()
    result = linprog(-reward / reward.max(), A_ub=use / scale, b_ub=np.ones(len(use)), method="highs")
    return result.x / scale, powers
