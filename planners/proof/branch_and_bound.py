"""The search behind `bound`: always work on the family with the highest bound.

For any prices λ, Σλ + max over flyable paths of mean φ(G) is at least the value of every plan. Alone, that also credits
a lottery between tours, which no one flight can match. So the paths are split into families, each with prices of its
own. The search only chooses families, prices and lattices; any choice is sound. Values are in nats, or shares of slots.
A family's *gap* is how far its bound lies above the plan.
"""

import math

import numpy as np

from uavenv.physics.goals import Goal
from uavenv.physics.prices import FOR_RANKING, solve_prices

from .families import Family, halves
from .lattice import DIRECTIONS, Lattice, Limits, make_lattice
from .lattice_paths import best_path, path_cost
from .price_model import add_path, propose_prices
from .spacings import FINEST, finer_spacing, first_spacing, stride_for
from .valuation import UNDERFLOW, WIDER, Valuation

_MODEL_SLOTS = 64  # of each path, in the model that proposes prices: more are truer and slower

# When to refine the lattice, and when to split the family.
_COARSE = 0.25  # of the gap: if one lattice path alone claims this much, no split will help
_STALLED = 0.1  # of the gap: nor will one after a split that gave less
_TRIED_ALONE = 6  # the paths of most weight in the lottery, each of which costs one solve of the prices
_STRAY = 1.4  # spacings, about a cell's diagonal: how far rounding can move a point
_APART = 3.5  # times the root of the spacing: the lottery between nearer tours gains less than rounding does
_AFFORDABLE_ROUNDS = 2  # a finer lattice is begun only if the work that is left covers so many on it
_KEPT_PATHS = 8  # go on to a new lattice as the start of its model; each needs its gains worked out again
_COARSENING = 1.3  # multiplies the spacing of a lattice that does not fit the memory, which about halves its size

# Near the plan, a tighter bound tells the user little, so the search makes do with a part of its work.
_CLOSE = 0.01  # of the plan's value
_CLOSE_SLOTS = 2  # or so many slots, for outage
_PART = 0.15

# Work is counted and not timed, so that the result does not depend on the machine.
_ROUND_WORK = 3e6  # what a round costs on any lattice
_REFUSED_WORK = 1e7  # what it costs to build a lattice that does not fit
_TOTAL_BYTES = 4  # of one state's total
_SPARE_ROOM = 3  # times the states that a lattice needs are allocated, so that the next ones mostly fit too


class Search:
    """One run of the branch-and-bound, which keeps count of the work that is left."""

    def __init__(
        self, valuation: Valuation, goal: Goal, threshold: float, planned: float, work: float, memory_bytes: float
    ) -> None:
        """`goal` chooses prices, and `threshold` (0 for rate) proves bounds. `planned` is the value of a known plan."""
        self._valuation, self._frame = valuation, valuation.frame
        self._goal, self._threshold, self._planned = goal, threshold, planned
        self._work = work
        self._reserve = (1 - _PART) * work
        self._memory_bytes = memory_bytes
        self._totals = np.empty(0, np.int32)  # the workspace of `best_path`
        count = min(self._frame.slots, _MODEL_SLOTS)
        self._model_slots = np.ceil((np.arange(count) + 0.5) * self._frame.slots / count).astype(int)

    def run(self, upper: float, prices: np.ndarray, path: np.ndarray, enough: float) -> float:
        """Lower a known bound until it is down to `enough`, or the work is spent, and return it.

        The search begins with one family of all paths, at these prices, and with the plan's `path` as its model.
        """
        families = [self._all_paths(upper, prices, path)]
        while True:
            top = max(families, key=lambda family: family.upper)
            if not (top.upper > enough and self._work_left(top) > top.round_work):
                return top.upper
            if not top.settled:
                self._improve_prices(top)
                continue
            can_refine = self._can_refine(top)
            parts = [] if can_refine and self._is_too_coarse(top) else self._halves(top, can_refine)
            if parts:
                families = [family for family in families if family is not top] + parts
            elif can_refine:
                self._respace(top, finer_spacing(self._frame, top.spacing))
            else:
                return top.upper

    def _all_paths(self, upper: float, prices: np.ndarray, path: np.ndarray) -> Family:
        """Return the family of all paths in the hull, on a coarse lattice."""
        spacing = first_spacing(self._frame)
        paths = path[None, self._model_slots]
        return Family(
            limits=Limits((self._frame.corners @ DIRECTIONS.T).max(axis=0)),
            upper=upper,
            spacing=spacing,
            prices=prices,
            centre=prices,
            paths=paths,
            gains=self._model_gains(paths, spacing, prices),
            offsets=np.zeros(1),
        )

    def _work_left(self, family: Family) -> float:
        """Return the work that may still go into this family: less, once it is close to the plan."""
        close = max(_CLOSE * self._planned, _CLOSE_SLOTS / self._frame.slots if self._threshold else 0.0)
        return self._work - self._reserve if family.upper - self._planned < close else self._work

    def _can_refine(self, family: Family) -> bool:
        """Say whether the memory and the work allow the next lattice. Both grow as the cube of the refinement."""
        growth = (family.spacing / finer_spacing(self._frame, family.spacing)) ** 3
        return (
            family.spacing > FINEST
            and family.round_bytes * growth < self._memory_bytes
            and _AFFORDABLE_ROUNDS * family.round_work * growth < self._work_left(family)
        )

    def _is_too_coarse(self, family: Family) -> bool:
        """Say whether the gap comes from the lattice, so that a split would not close it."""
        gap = family.upper - self._planned
        if family.upper_at_split - family.upper < _STALLED * gap:
            return True

        def value_alone(j: int) -> float:
            value, _, _, _ = solve_prices(family.gains[j], self._goal, family.centre, FOR_RANKING)
            return value - family.offsets[j]

        best_alone = max(map(value_alone, np.argsort(-family.weights)[:_TRIED_ALONE]))
        return best_alone - self._planned > _COARSE * gap

    def _halves(self, family: Family, can_refine: bool) -> list[Family]:
        """Split the family, if its tours lie far enough apart for this lattice to tell them from each other."""
        skipped_slots = stride_for(self._frame, family.spacing) - 1
        blur = _STRAY * family.spacing + skipped_slots * self._frame.reach
        if can_refine:
            blur = max(blur, _APART * math.sqrt(family.spacing))
        may_add_visit = 2 * family.round_bytes < self._memory_bytes  # as one doubles the states
        return halves(family, self._frame, self._goal, self._model_slots, blur, may_add_visit)

    def _respace(self, family: Family, spacing: float) -> None:
        """Move the family to another lattice. Its bound stands; its prices start again from the best so far."""
        family.spacing = spacing
        family.prices = family.centre
        family.centre_value = family.upper_at_split = math.inf
        family.settled, family.rounds = False, 0
        if len(family.weights):
            family.paths = family.paths[np.argsort(-family.weights)[:_KEPT_PATHS]]
        family.offsets = np.zeros(len(family.paths))
        family.gains = self._model_gains(family.paths, spacing, family.centre)

    def _model_gains(self, paths: np.ndarray, spacing: float, prices: np.ndarray) -> np.ndarray:
        """Return the gains (J, K, M) along paths (J, M, 2) of the model."""
        return np.array([self._valuation.gains(path, self._model_slots, spacing, prices) for path in paths])

    def _improve_prices(self, family: Family) -> None:
        """Take one round: prove a bound at the family's prices, add the best path to its model, propose new prices."""
        stride = stride_for(self._frame, family.spacing)
        lattice = make_lattice(self._frame, family.spacing, stride, family.limits)
        values_bytes, values_work = self._valuation.cost(lattice)
        path_bytes, path_work = path_cost(lattice)
        family.round_bytes = values_bytes + path_bytes
        family.round_work = values_work + _ROUND_WORK + path_work
        if family.round_bytes > self._memory_bytes:
            self._work -= _REFUSED_WORK
            family.weights, family.round_work = np.zeros(0), 0.0
            self._respace(family, family.spacing * _COARSENING)
            return

        self._work -= family.round_work
        value, points = self._proven_bound(lattice, stride, family.prices)
        family.upper = min(family.upper, value)
        if value > -math.inf:  # or else the family holds no path
            step_of_slot = np.minimum((self._model_slots - 1) // stride, len(points))
            path = np.vstack([points, self._frame.end])[step_of_slot]
            add_path(family, self._goal, path, self._model_gains(path[None], family.spacing, family.prices)[0], value)
            self._work -= propose_prices(family, self._goal, self._planned)

    def _proven_bound(self, lattice: Lattice, stride: int, prices: np.ndarray) -> tuple[float, np.ndarray]:
        """Return a value that no plan on this lattice's paths exceeds, and the points of the best lattice path."""
        states, slots = lattice.states, self._frame.slots
        if len(self._totals) < states:
            self._totals = np.empty(0, np.int32)  # let go of the old block first
            self._totals = np.empty(min(_SPARE_ROOM * states, int(self._memory_bytes) // _TOTAL_BYTES), np.int32)
        grids, grid_of_step = self._valuation.values(lattice, stride, prices, self._threshold)
        total, points = best_path(lattice, grids, grid_of_step, self._totals)

        # The thinned paths are padded with the end point, which the real one has once. So its value is added, at its
        # highest, or taken away, at its lowest.
        end_slots = slots - stride * len(points)
        lowest, highest = self._valuation.end_values(prices, self._threshold)
        end_value = highest if end_slots > 0 else lowest
        mean_value = (stride * total * WIDER + end_slots * end_value) / slots
        return (prices.sum() + mean_value) * WIDER + UNDERFLOW, points
