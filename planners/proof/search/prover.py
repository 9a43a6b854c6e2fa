"""Prove a bound on one family of paths, on one lattice and at given prices; and count the work that this takes.

Prices are (K + 1,): those of the nodes' power, and last that of the battery's spare energy. Work is counted and not
timed, so that the result does not depend on the machine.
"""

import math
from typing import NamedTuple

import numpy as np

from ..lattice.battery import step_shares
from ..lattice.grid import Lattice, Limits, Resolution, blocks, make_lattice
from ..lattice.lattice_paths import best_path, path_cost
from ..values.valuation import UNDERFLOW, WIDER, Valuation

ROUND_WORK = 1e7  # what a round costs on any lattice
_LATTICE_WORK, _WORK_PER_SPAN = 4e6, 60  # what it costs to build one
_TOTAL_BYTES = 4  # of one state's total
_SPARE_ROOM = 3  # times the states that a lattice needs are allocated, so that the next ones mostly fit too


class Problem(NamedTuple):
    """A family's lattice, with all that goes with it at any prices."""

    limits: Limits
    lattice: Lattice
    step_shares: np.ndarray | None  # of the battery's spare energy, by the rows and columns crossed; if it has a price
    energy: float  # the share of that energy which the family's detours in altitude leave for its steps
    path_bytes: float
    path_work: float

    def unspent(self, points: np.ndarray) -> float:
        """Return the share of the spare energy that a lattice path (J, 2) leaves, or 0 if that has no price."""
        if self.step_shares is None:
            return 0.0
        columns, rows = np.rint(np.abs(np.diff(points, axis=0, prepend=0.0)) / self.lattice.spacing).astype(int).T
        return self.energy - self.step_shares[rows, columns].sum()


class Prover:
    """Parts 1 to 7 of docs/proofs.md, within a limit on the work and one on the memory."""

    def __init__(self, valuation: Valuation, work: float, memory_bytes: float) -> None:
        self.valuation, self.work_left, self.memory_bytes = valuation, work, memory_bytes
        self._totals = np.empty(0, np.int32)  # the workspace of `best_path`
        self._latest: Problem | None = None  # a family mostly takes several rounds in a row

    def problem(self, limits: Limits, resolution: Resolution) -> Problem:
        """Return the lattice of the family within these limits."""
        latest, frame = self._latest, self.valuation.frame
        if latest is not None and latest.limits is limits and latest.lattice.resolution == resolution:
            return latest
        lattice = make_lattice(frame, resolution, limits)
        self.work_left -= _LATTICE_WORK + _WORK_PER_SPAN * lattice.spans[..., 0].size
        shares = None
        if frame.battery is not None:
            shares = step_shares(
                frame.battery, lattice.widths, lattice.spacing, resolution.stride, resolution.on_average
            )
        self._latest = Problem(
            limits, lattice, shares, 1 - limits.altitudes.spent(frame.climb), *path_cost(lattice, shares)
        )
        return self._latest

    def cost(self, problem: Problem) -> tuple[float, float]:
        """Return the bytes and the work that `prove` would take."""
        values_bytes, values_work = self.valuation.cost(problem.lattice)
        return values_bytes + problem.path_bytes, values_work + problem.path_work + ROUND_WORK

    def prove(self, problem: Problem, prices: np.ndarray, levels: np.ndarray | None = None) -> tuple[float, np.ndarray]:
        """Return a value that no plan of the family exceeds, and the points (J, 2) of the best lattice path.

        The value is −∞ if the family holds no path. With `levels` (N,), a slot counts only for what it earns above
        its own level.
        """
        lattice, valuation = problem.lattice, self.valuation
        slots, stride, states = valuation.frame.slots, lattice.resolution.stride, lattice.states
        if states == 0:
            return -math.inf, np.zeros((0, 2))
        self.work_left -= self.cost(problem)[1]
        if len(self._totals) < states:
            self._totals = np.empty(0, np.int32)  # let go of the old block first
            room = min(_SPARE_ROOM * states, int(self.memory_bytes) // _TOTAL_BYTES)
            self._totals = np.empty(max(room, states), np.int32)

        node_prices, battery_price, step_costs = prices[:-1], 0.0, None
        if problem.step_shares is not None:
            battery_price = prices[-1]
            step_costs = battery_price * slots / stride * problem.step_shares
        grids, grid_of_step = valuation.values(lattice, node_prices)
        lowest, highest = valuation.end_values(node_prices)
        if levels is not None:
            grids, grid_of_step = _above(levels, grids[grid_of_step], *blocks(valuation.frame, stride))
            lowest, highest = 0.0, max(highest - levels[-1], 0.0)
        if valuation.frame.end_radius and stride > 1:
            grids, grid_of_step = _for_a_free_end(grids, grid_of_step, ((slots - 1) % stride + 1) / stride)
        total, points = best_path(lattice, grids, grid_of_step, self._totals, step_costs, valuation.open_steps(lattice))

        # The thinned paths are padded with the end point, which the real one has once. So its value is added, at its
        # highest, or taken away, at its lowest. A free end is counted among the steps.
        end_slots = 0 if valuation.frame.end_radius else slots - stride * lattice.steps
        end_value = highest if end_slots > 0 else lowest
        budgets = valuation.goal.budget_value(node_prices) + battery_price * problem.energy
        terms = np.array([budgets, stride * total / slots, end_slots * end_value / slots])
        return float(np.maximum(terms * WIDER, terms / WIDER).sum()) + UNDERFLOW, points


def _above(
    levels: np.ndarray, grids: np.ndarray, first_slots: np.ndarray, last_slots: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Lower each step's own grid, in place, to what it earns above the lowest level of the slots that it stands for."""
    for grid, first, last in zip(grids[1:], first_slots[1:], last_slots[1:], strict=True):
        np.maximum(grid - levels[first - 1 : last].min(), 0.0, out=grid)
    return grids, np.arange(len(grids))


def _for_a_free_end(grids: np.ndarray, grid_of_step: np.ndarray, filled: float) -> tuple[np.ndarray, np.ndarray]:
    """Weigh the last thinned step by the share of its block that real slots fill, and the end after it by nothing."""
    last_two = np.multiply.outer([filled, 0.0], grids[grid_of_step[-2]])
    return np.concatenate([grids, last_two]), np.append(grid_of_step[:-2], len(grids) + np.arange(2))
