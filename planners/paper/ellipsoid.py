"""(P1.1) and (P2.1) by the paper's own route: the ellipsoid method, a 2-D search, and a time-sharing LP."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from uavenv.physics.objective.shared import SharedObjective
from uavenv.physics.radio import Mission, gains_at
from uavenv.physics.worth import cheapest_powers, worth_of

from ..core.clusters import merged

MAX_NODES = 40
_GRID_POINTS = 40_000  # every iteration searches them all, so a finer grid is slower in proportion
_FINEST = 1e-3  # spacing of the grid, in altitudes: G is flat on this scale
_TIED = 1 - 1e-4  # of the highest G: the grid and the prices misjudge a peak by less
_SAME_PEAK = 3  # spacings: grid points this close together straddle one peak
_CONVERGED = 1e-9  # the dual's relative range over the ellipsoid
_MOST_ITERATIONS = 200  # times K (K + 1): only a guard, as each 2K (K + 1) shrink the ellipsoid by a factor of e
_ALL_SERVED = 0.99  # a share above this may be 1, where the prices vanish
_BUDGET_STEP = 10  # divides the budgets while it is; any that leave some outage will do

SlotChoice = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""Gives, for slots of worth G, the SNR at which each would send, and the reward for that."""


class Solution(NamedTuple):
    """Where to hover, for what share of the time, and with what powers."""

    points: np.ndarray  # (V, 2)
    shares: np.ndarray  # (V,)
    powers: np.ndarray  # (K, V)


def solve(mission: Mission, objective: SharedObjective) -> Solution:
    """Solve (P1.1) or (P2.1): find the best prices, and then recover the hovering points from them."""
    if len(mission.x) > MAX_NODES:
        raise ValueError(f"method 'ellipsoid' takes K² iterations and stops at {MAX_NODES} nodes: use the default")
    grid, spacing = _search_grid(mission)
    return {"rate": _for_rate, "outage": _for_outage}[objective.name](mission, grid, spacing)


def _for_rate(mission: Mission, grid: np.ndarray, spacing: float) -> Solution:
    """Solve (P1.1), in which the nodes water-fill."""

    def water_filling(worth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.maximum(worth - 1, 0), np.log(np.maximum(worth, 1))

    _, prices = _minimise_dual(gains_at(mission, grid), water_filling)
    points, shares, powers = _recover(mission, grid, spacing, prices, water_filling)
    return Solution(points, shares / shares.sum(), powers * shares.sum())  # inexact prices leave a little time unused


def _for_outage(mission: Mission, grid: np.ndarray, spacing: float) -> Solution:
    """Solve (P2.1), in which the nodes either meet the threshold or stay silent."""

    def on_or_off(worth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.full(len(worth), mission.threshold), np.ones(len(worth))

    # With power to spare the prices vanish. As in the paper, lower the budgets until there is some outage. The share
    # served is then proportional to the budgets, which places the end of the paper's bisection without running it.
    gains, budget = gains_at(mission, grid), 1.0
    value, prices = _minimise_dual(gains, on_or_off)
    while value > _ALL_SERVED:
        budget /= _BUDGET_STEP
        value, prices = _minimise_dual(budget * gains, on_or_off)
    lowered = mission._replace(strength=budget * mission.strength)
    points, shares, powers = _recover(lowered, grid, spacing, prices, on_or_off)
    served = shares.sum()
    served_at_full_budget = min(served / budget, 1.0)
    return Solution(points, shares * served_at_full_budget / served, powers * served / served_at_full_budget)


def _recover(mission: Mission, grid: np.ndarray, spacing: float, prices: np.ndarray, choose: SlotChoice) -> Solution:
    """Recover the primal solution: share the time among the points that are best at the optimal prices."""
    worth = worth_of(gains_at(mission, grid), prices)
    points = grid[worth >= worth.max() * _TIED]
    shares, _ = _time_sharing(gains_at(mission, points), prices, choose)
    points = merged(points[shares > 0], shares[shares > 0], _SAME_PEAK * spacing)
    shares, powers = _time_sharing(gains_at(mission, points), prices, choose)
    return Solution(points[shares > 0], shares[shares > 0], powers[:, shares > 0])


def _search_grid(mission: Mission) -> tuple[np.ndarray, float]:
    """Return points over the nodes' bounding box, which holds every peak of G, and their spacing."""
    low, sides = mission.nodes.min(axis=0), np.ptp(mission.nodes, axis=0)
    spacing = max(math.sqrt(sides.prod() / _GRID_POINTS), sides.max() / _GRID_POINTS, _FINEST)
    axes = [np.linspace(a, a + side, 1 + math.ceil(side / spacing)) for a, side in zip(low, sides, strict=True)]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2), spacing


def _minimise_dual(gains: np.ndarray, choose: SlotChoice) -> tuple[float, np.ndarray]:
    """Solve (D1.1) or (D2.1) by the ellipsoid method, and return the lowest value with its prices.

    The ellipsoid is centre + axes × the unit ball. The best prices sum to at most 1, so the first is a ball around the
    unit cube. Each iteration halves it through its centre, and takes the smallest ellipsoid around the better half.
    """
    size = len(gains)
    centre, axes = np.full(size, 0.5), np.eye(size) * math.sqrt(size) / 2
    along_cut = size / (size + 1)  # multiplies the axis in the direction of the cut
    across_cut = size / math.sqrt(size**2 - 1) if size > 1 else 1.0  # and this the others
    best_value, best_prices = math.inf, centre
    for _ in range(_MOST_ITERATIONS * size * (size + 1)):
        feasible = centre.min() > 0
        if feasible:
            value, subgradient = _dual(gains, centre, choose)
            if value < best_value:
                best_value, best_prices = value, centre
        else:  # cut off the side on which a price is negative
            subgradient = -np.eye(size)[centre.argmin()]
        direction = axes.T @ subgradient
        width = np.linalg.norm(direction)
        if feasible and width <= _CONVERGED * best_value:
            break
        direction /= width
        shift = axes @ direction
        centre = centre - shift / (size + 1)
        axes = across_cut * axes + (along_cut - across_cut) * np.outer(shift, direction)
    return best_value, best_prices


def _dual(gains: np.ndarray, prices: np.ndarray, choose: SlotChoice) -> tuple[float, np.ndarray]:
    """Return the dual function and a subgradient: the part of each budget that the best point leaves unspent."""
    worth = worth_of(gains, prices)
    best = [worth.argmax()]
    snr, (reward,) = choose(worth[best])
    powers = cheapest_powers(gains[:, best].copy(), prices, snr)[:, 0]
    surplus = reward - prices @ powers
    if surplus > 0:
        return prices.sum() + surplus, 1 - powers
    return prices.sum(), np.ones(len(prices))  # silence is better


def _time_sharing(gains: np.ndarray, prices: np.ndarray, choose: SlotChoice) -> tuple[np.ndarray, np.ndarray]:
    """Solve the LP for the share of time at each point. Return the shares, and the powers that the prices set there."""
    snr, reward = choose(worth_of(gains, prices))
    powers = cheapest_powers(gains, prices, snr)
    use = np.vstack([powers, np.ones(len(snr))])  # of each node's budget, and of the time
    scale = use.max()
    result = linprog(-reward / reward.max(), A_ub=use / scale, b_ub=np.ones(len(use)), method="highs")
    return result.x / scale, powers
