"""The search behind `bound`: always work on the family with the highest bound.

For any prices λ, Σλ + max over flyable paths of mean φ(G) is at least the value of every plan. Alone, that also credits
a lottery between tours, which no one flight can match. So the paths are split into families, each with prices of its
own. The search only chooses families, prices and lattices; any choice is sound. Values are merits.
A family's *gap* is how far its bound lies above the plan.
"""

import heapq
import math
from functools import partial

import numpy as np

from uavenv.physics.prices import FOR_RANKING, solve_prices

from ..lattice.altitudes import best_split
from ..lattice.grid import Limits, Resolution
from ..lattice.spacings import first_resolution
from ..values.valuation import Valuation
from .families import Family, split, with_altitudes
from .price_model import add_path, propose_prices
from .prover import Problem, Prover
from .refinement import Refinements

_MODEL_SLOTS = 64  # of each path, in the model that proposes prices: more are truer and slower
_FIRST_BATTERY_PRICE = 0.03  # of the sum of the prices
_KEPT_PATHS = 12  # go on to a new lattice as the start of its model; each needs its gains worked out again

# When to refine the lattice, and when to split the family.
_TRIED_ALONE = 6  # the paths of most weight in the lottery, each of which costs one solve of the prices
_SPLIT_GAIN = 0.5  # of what the lottery gains over its best path: the most that a split is expected to take back
_MEMORY = 0.6  # the weight of the earlier splits, against the last, in what the next is expected to gain
_LATE = 0.3  # of the work. With less left, a split's parts may not be finished,
_LATE_DISCOUNT = 0.3  # so its gain is multiplied by this
_SURE_ALTITUDE = 0.2  # of the gap: a split by altitude that promises this much comes first
_LEAST_PROMISE = 0.005  # of the gap: and one that promises less is never made
_STRAY = 1.4  # spacings, about a cell's diagonal: how far rounding can move a point
_APART = 1.5  # times the root of the spacing: the lottery between nearer tours gains less than rounding does
_VISIT_ROOM = 1.5  # times its memory must be free for a family to get another visit
_CHOICE_WORK = 1.2e7  # what each of these costs: to weigh the lottery, to choose a split, and one by altitude

# A wide gap comes from tours that serve different nodes, which landmarks tell apart. A narrow one comes from tours that
# bend more or less toward whole groups of nodes, which directions do.
_WIDE_GAP = 0.02  # of the plan's value
_LANDMARKS_IF_WIDE, _LANDMARKS_IF_NARROW = 3.0, 0.3  # multiply the promise of a split toward a landmark

_PART = 0.15  # of its work, with which the search makes do once it is close to the plan


class Search:
    """One run of the branch-and-bound."""

    def __init__(
        self, valuation: Valuation, planned: float, close_gap: float, work: float, memory_bytes: float
    ) -> None:
        """`planned` is the merit of a known plan. Within `close_gap` of that, a tighter bound tells the user little."""
        self._valuation, self._frame, self._goal = valuation, valuation.frame, valuation.goal
        self._planned, self._close_gap = planned, close_gap
        self._all_work = work
        self._prover = Prover(valuation, work, memory_bytes)
        self._refinements = Refinements(self._prover, planned)
        count = min(self._frame.slots, _MODEL_SLOTS)
        self._model_slots = np.ceil((np.arange(count) + 0.5) * self._frame.slots / count).astype(int)

    def run(self, upper: float, prices: np.ndarray, path: np.ndarray, enough: float) -> float:
        """Lower a known bound until it is down to `enough`, or the work is spent, and return it.

        The search begins with one family of all paths, at these prices, and with the plan's `path` as its model.
        """
        families = [self._all_paths(upper, prices, path)]  # a heap, with the highest bound first
        while True:
            top = heapq.heappop(families)
            if not (top.upper > enough and self._work_left(top) > top.round_work):
                return top.upper
            if top.settled:
                successors = self._split_or_refine(top)
            else:
                self._improve_prices(top)
                successors = [top]
            if not successors:  # trials on other lattices may have taken it below another family
                return max(family.upper for family in [top, *families])
            for family in successors:
                heapq.heappush(families, family)

    def _all_paths(self, upper: float, prices: np.ndarray, path: np.ndarray) -> Family:
        """Return the family of all paths in the hull, on a coarse lattice."""
        most = np.append(self._frame.hull, np.zeros(len(self._frame.landmarks)))
        with_battery = np.append(prices, _FIRST_BATTERY_PRICE * prices.sum())
        return Family(
            limits=Limits(most, altitudes=self._valuation.altitudes),
            upper=upper,
            resolution=first_resolution(self._frame),
            prices=with_battery,
            centre=with_battery,
            paths=path[None, self._model_slots],
            gains=np.zeros((1, len(prices), len(self._model_slots))),
            unspent=np.zeros(1),
            offsets=np.zeros(1),
        )

    def _work_left(self, family: Family) -> float:
        """Return the work that may still go into this family: less, once it is close to the plan."""
        reserve = (1 - _PART) * self._all_work if family.upper - self._planned < self._close_gap else 0.0
        return self._prover.work_left - reserve

    def _improve_prices(self, family: Family) -> None:
        """Take one round: prove a bound at the family's prices, add the best path to its model, propose new prices."""
        problem = self._prover.problem(family.limits, family.resolution)
        family.round_bytes, _ = self._prover.cost(problem)
        if family.round_bytes > self._prover.memory_bytes:
            family.round_work, family.came_from = 0.0, None
            _move(family, self._refinements.coarser(family.resolution))
            return
        value, points = self._prover.prove(problem, family.prices)
        _, family.round_work = self._prover.cost(problem)  # without what only a lattice's first round costs
        family.upper = min(family.upper, value)
        if value > -math.inf:  # or else the family holds no path
            self._add_to_model(family, problem, points, value)
            self._prover.work_left -= propose_prices(family, self._goal, self._planned)

    def _add_to_model(self, family: Family, problem: Problem, points: np.ndarray, value: float) -> None:
        """Add the lattice path that proved this value to the family's model, and bring the others up to date."""
        slots = self._model_slots
        gains_along = partial(self._valuation.gains, lattice=problem.lattice, prices=family.prices[:-1])
        if family.is_stale and len(family.paths):
            count = len(family.paths)
            gains = gains_along(family.paths.reshape(-1, 2), np.tile(slots, count))
            family.gains = np.array(np.split(gains, count, axis=1))
            family.offsets = np.zeros(len(family.paths))
        family.is_stale = False
        step_of_slot = np.minimum((slots - 1) // family.resolution.stride, len(points))
        path = np.vstack([points, self._frame.end])[step_of_slot]
        add_path(family, self._goal, path, gains_along(path, slots), problem.unspent(points), value)

    def _split_or_refine(self, family: Family) -> list[Family]:
        """Take the step that is expected to gain most, and return the families in this one's place; none if stuck."""
        self._learn_from(family)
        self._prover.work_left -= _CHOICE_WORK
        work_left = self._work_left(family)
        finer, by_refining = self._refinements.offer(family, work_left)
        by_splitting = min(family.split_gain, _SPLIT_GAIN * self._lottery_gain(family))
        if work_left < _LATE * self._all_work:
            by_splitting *= _LATE_DISCOUNT
        by_altitude, layered_parts = self._parts_by_altitude(family)

        gap = family.upper - self._planned
        if by_altitude < _LEAST_PROMISE * gap:
            layered_parts = []
        if layered_parts and by_altitude > min(max(by_splitting, by_refining), _SURE_ALTITUDE * gap):
            return layered_parts
        if by_splitting >= by_refining and (parts := self._parts(family, can_refine=by_refining > 0)):
            return parts
        if by_refining == 0:
            return layered_parts
        family.came_from, family.upper_before = family.resolution, family.upper
        _move(family, finer)
        return [family]

    def _learn_from(self, family: Family) -> None:
        """Take note of what the family's last split or refinement has gained, now that it has settled again."""
        gain = family.upper_before - family.upper
        if gain == math.inf:
            return
        if family.came_from is not None:
            self._refinements.record(family.came_from, gain)
            family.split_gain = math.inf  # a finer lattice may part tours that the last could not
        elif family.split_gain == math.inf:
            family.split_gain = gain
        else:
            family.split_gain = _MEMORY * family.split_gain + (1 - _MEMORY) * gain

    def _lottery_gain(self, family: Family) -> float:
        """Return about how much of the family's gap no one of its lattice paths explains."""

        def value_alone(j: int) -> float:
            value, _, _, _ = solve_prices(family.gains[j], self._goal, family.centre[:-1], FOR_RANKING)
            return value + family.centre[-1] * min(family.unspent[j], 0.0) - family.offsets[j]

        best_alone = max(map(value_alone, np.argsort(-family.weights)[:_TRIED_ALONE]))
        return max(family.upper - max(best_alone, self._planned), 0.0)

    def _parts(self, family: Family, can_refine: bool) -> list[Family]:
        """Split the family, if its tours lie far enough apart for this lattice to tell them from each other."""
        self._prover.work_left -= _CHOICE_WORK
        spacing = family.resolution.spacing
        blur = _STRAY * spacing + family.resolution.stride // 2 * self._frame.reach
        if can_refine:
            blur = max(blur, _APART * math.sqrt(spacing))
        may_add_visit = _VISIT_ROOM * family.round_bytes < self._prover.memory_bytes
        is_wide = family.upper > (1 + _WIDE_GAP) * self._planned
        for_landmarks = _LANDMARKS_IF_WIDE if is_wide else _LANDMARKS_IF_NARROW
        return split(family, self._frame, self._goal, self._model_slots, blur, may_add_visit, for_landmarks)

    def _parts_by_altitude(self, family: Family) -> tuple[float, list[Family]]:
        """Return what the best split of the family by altitude promises, and its parts."""
        climb = self._frame.climb
        if climb is None or climb.layers == 1:
            return 0.0, []
        self._prover.work_left -= _CHOICE_WORK
        tried = np.argsort(-family.weights)[:_TRIED_ALONE]
        weights = family.weights[tried] / family.weights[tried].sum()
        points = family.paths[tried].reshape(-1, 2)
        values = self._valuation.layer_values(points, family.resolution, family.centre[:-1])
        values = weights[:, None, None] * values.reshape(climb.layers, len(tried), -1).transpose(1, 0, 2)
        unspent = None if self._frame.battery is None else weights @ family.unspent[tried]
        promise, parts = best_split(climb, family.limits.altitudes, values, self._model_slots, unspent)
        return promise, [with_altitudes(family, self._frame, altitudes, _KEPT_PATHS) for altitudes in parts]


def _move(family: Family, resolution: Resolution) -> None:
    """Move the family to another lattice. Its bound stands; its prices start again from the best so far."""
    family.resolution = resolution
    family.prices, family.centre_value = family.centre, math.inf
    family.settled, family.rounds, family.is_stale = False, 0, True
    family.keep_paths(np.arange(len(family.paths))[:_KEPT_PATHS])
