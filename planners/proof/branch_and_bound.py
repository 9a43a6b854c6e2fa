"""The search behind `bound`: always work on the family with the highest bound.

For any prices λ, Σλ + max over flyable paths of mean φ(G) is at least the value of every plan. Alone, that also credits
a lottery between tours, which no one flight can match. So the paths are split into families, each with prices of its
own. The search only chooses families, prices and lattices; any choice is sound. Values are in nats, or shares of slots.
"""

import math

import numpy as np

from uavenv.physics.prices import FOR_RANKING, Goal, solve_prices, worth_of

from .families import Family, halves
from .ground import WIDER, Ground, slot_value
from .lattice import DIRECTIONS, Limits, make_lattice
from .lattice_paths import best_path
from .price_model import best_prices, path_duals

_FIRST_CELLS = 4000
_CELLS_PER_STEP = 3.5  # a step may be overstated by one cell, so paths are thinned until it spans about this many
_FEWEST_STEPS = 96
_MODEL_SLOTS = 64
_MOST_PATHS = 48
_JUST_SHORT = 1e-3  # cells
_FINEST = 1e-6  # spacing, in altitudes
_UNDERFLOW = 1e-14  # nats: φ is computed to no better than this
_SETTLED = 0.05  # of the gap that is left: prices that promise less are good enough
_COARSE = 0.25  # of it: if one lattice path alone claims this much, no split will help
_STALLED = 0.1  # of it: nor will one after a split that gave less
_APART = 3.5  # times the root of the spacing: the lottery between nearer tours gains less than rounding does
_CLOSE = 0.01  # relative: within this of the plan, the search makes do with a part of its work
_PART = 0.15


class Search:
    def __init__(self, ground: Ground, goal: Goal, threshold: float, work: float, memory: float) -> None:
        """`threshold` is 0 for rate."""
        self._ground, self._frame, self._goal, self._threshold = ground, ground.frame, goal, threshold
        self._work, self._reserve, self._bytes = work, (1 - _PART) * work, memory
        count = min(self._frame.slots, _MODEL_SLOTS)
        self._slots = np.ceil((np.arange(count) + 0.5) * self._frame.slots / count).astype(int)
        self._memory, self._planned = np.empty(0, np.int32), 0.0

    def run(self, upper: float, prices: np.ndarray, path: np.ndarray, planned: float, enough: float) -> float:
        """Lower a known bound from prices that prove it, toward a plan's path and value, until it is below `enough`."""
        frame, self._planned = self._frame, planned
        sides = np.minimum(np.ptp(frame.corners, axis=0), frame.farthest[-1])
        spacing = self._snapped(max(math.sqrt(sides.prod() / _FIRST_CELLS), sides.max() / 200, 10 * _FINEST))
        limits, paths = Limits((frame.corners @ DIRECTIONS.T).max(axis=0)), path[None, self._slots]
        families = [
            Family(limits, upper, spacing, prices, prices, paths, self._gains(paths, spacing, prices), np.zeros(1))
        ]
        while (top := max(families, key=lambda family: family.upper)).upper > enough and self._left(top) > top.work:
            if not top.settled:
                self._improve_prices(top)
                continue
            blur = 1.4 * top.spacing + (self._stride(top.spacing) - 1) * frame.reach
            if refinable := self._can_refine(top):
                blur = max(blur, _APART * math.sqrt(top.spacing))
            parts = (
                []
                if refinable and self._is_too_coarse(top)
                else halves(top, frame, self._goal, self._slots, blur, 2 * top.size < self._bytes)
            )
            if refinable and not parts:
                self._respace(top, self._finer(top.spacing))
            elif parts:
                families = [family for family in families if family is not top] + parts
            else:
                break
        return top.upper

    def _is_too_coarse(self, family: Family) -> bool:
        gap = family.upper - self._planned
        if family.before - family.upper < _STALLED * gap:
            return True
        leaders = np.argsort(-family.weights)[:6]
        alone = max(
            solve_prices(family.gains[j], self._goal, family.centre, FOR_RANKING)[0] - family.handicaps[j]
            for j in leaders
        )
        return alone - self._planned > _COARSE * gap

    def _left(self, top: Family) -> float:
        close = top.upper - self._planned < max(_CLOSE * self._planned, 2 / self._frame.slots * bool(self._threshold))
        return self._work - self._reserve * close

    def _stride(self, spacing: float) -> int:
        wanted = round(_CELLS_PER_STEP * spacing / max(self._frame.reach, 1e-300))
        return max(min(wanted, self._frame.slots // _FEWEST_STEPS), 1)

    def _snapped(self, spacing: float) -> float:
        """The nearest spacing at which a step along an axis falls just short of a whole number of cells."""
        step = self._stride(spacing) * self._frame.reach
        snapped = step / (max(round(step / spacing), 1) - _JUST_SHORT)
        return snapped if step > 0.8 * spacing and self._stride(snapped) == self._stride(spacing) else spacing

    def _finer(self, spacing: float) -> float:
        return min(self._snapped(spacing / 1.6), spacing / 1.2)

    def _can_refine(self, family: Family) -> bool:
        ratio = family.spacing / self._finer(family.spacing)
        return (
            family.spacing > _FINEST
            and family.size * ratio**3 < self._bytes
            and 2 * family.work * ratio**3 < self._left(family)
        )

    def _gains(self, paths: np.ndarray, spacing: float, prices: np.ndarray) -> np.ndarray:
        return np.array([self._ground.gains(path, self._slots, spacing, prices) for path in paths])

    def _respace(self, family: Family, spacing: float) -> None:
        family.spacing, family.settled, family.rounds, family.lowest, family.prices = (
            spacing,
            False,
            0,
            math.inf,
            family.centre,
        )
        family.before = math.inf
        kept = np.argsort(-family.weights)[:8] if len(family.weights) else slice(None)
        family.paths, family.handicaps = family.paths[kept], 0 * family.handicaps[kept]
        family.gains = self._gains(family.paths, spacing, family.centre)

    def _improve_prices(self, family: Family) -> None:
        """One round: prove a bound at the family's prices, add the best path to its model, and propose new prices."""
        frame, prices, stride = self._frame, family.prices, self._stride(family.spacing)
        lattice = make_lattice(frame, family.spacing, stride, family.limits)
        states, (size, work) = lattice.states, self._ground.cost(lattice)
        family.size = size + 4 * states + 4 * lattice.spans.nbytes
        family.work = (
            work + 3e6 + (states + (15 << len(lattice.visits)) * lattice.spans.size) * (12 + 3 * len(lattice.widths))
        )
        if family.size > self._bytes:
            self._work -= 1e7
            family.weights, family.work = np.zeros(0), 0.0
            self._respace(family, family.spacing * 1.3)
            return
        self._work -= family.work
        if len(self._memory) < states:
            self._memory = np.empty(0, np.int32)  # let go of the old block first
            self._memory = np.empty(min(3 * states, int(self._bytes) // 4), np.int32)
        total, path = best_path(lattice, *self._ground.values(lattice, stride, prices, self._threshold), self._memory)
        # The thinned paths are padded with the end point, which the real one has once.
        ends = frame.slots - stride * len(path)
        at_end = slot_value(worth_of(self._ground.at_end, prices)[int(ends > 0)], self._threshold)
        value = (prices.sum() + (stride * total * WIDER + ends * at_end) / frame.slots) * WIDER + _UNDERFLOW
        family.upper = min(family.upper, value)
        if value > -math.inf:
            self._update_model(
                family, np.vstack([path, frame.end])[np.minimum((self._slots - 1) // stride, len(path))], value
            )

    def _update_model(self, family: Family, path: np.ndarray, value: float) -> None:
        prices, goal = family.prices, self._goal
        if value < family.lowest:
            family.centre, family.lowest, family.boldness = prices, value, min(1.5 * family.boldness, 1.0)
        else:  # far from the prices that it has seen, the model is wrong
            family.boldness = max(0.6 * family.boldness, 0.1)
        paths = np.concatenate([family.paths, path[None]])
        gains = np.concatenate([family.gains, self._gains(path[None], family.spacing, prices)])
        duals = path_duals(gains, goal, prices)
        handicaps = np.append(family.handicaps, duals[-1] - value)
        handicaps += np.maximum(duals - handicaps - value, 0.0)  # no path beats the best one
        scale = family.centre.sum()
        precision = min(max(_SETTLED * (family.lowest - self._planned), 1e-4 * scale), 0.1 * scale)
        proposed = family.centre
        for softness in (3, 0.5):
            proposed, weights, work = best_prices(gains, handicaps, goal, proposed, softness * precision)
            self._work -= work
        modelled = path_duals(gains, goal, proposed) - handicaps
        kept = np.argsort(-modelled)[:_MOST_PATHS]
        family.paths, family.gains, family.handicaps, family.weights = (
            paths[kept],
            gains[kept],
            handicaps[kept],
            weights[kept],
        )
        family.prices = family.centre * (proposed / family.centre) ** family.boldness
        family.rounds += 1
        family.settled = family.lowest - modelled.max() < precision or family.rounds >= 40
