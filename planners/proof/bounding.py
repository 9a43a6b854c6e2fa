"""A bound that respects the speed limit: prices on power, a lattice for the path, and branching on how far it goes.

For any prices λ, Σλ + max over flyable paths of mean φ(G) is at least the value of every plan. Alone, that also credits
a lottery between tours, which no one flight can match. So the paths are split into families by their excursions, and
each family gets prices of its own. The search below only chooses families, prices and spacings; any choice is sound.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from uavenv import Scenario, load_scenario
from uavenv.physics.objective import ROUNDING, Objective, get_objective
from uavenv.physics.radio import Mission, gains_at
from uavenv.support import checks
from uavenv.support.storage import StrPath
from uavenv.units import from_metres, normalise

from ..core.hovering import ROUGH, best_hovering, proven_peak
from ..core.prices import FOR_MODEL, RATE_GOAL, soft_outage, value_and_prices, worth_of
from ..core.tours import resampled
from ..joint.search import joint
from ..paper.relaxation import relaxed, relaxed_value
from .lattice import DIRECTIONS, WIDER, make_lattice, point_values, slot_value
from .lattice_paths import best_path
from .price_model import best_prices, path_duals

_WORK = 6e9  # integer comparisons, or their equivalent, for each unit of effort
_FIRST_STATES = 1e6
_MAX_VISITS = 2  # each doubles the states
_MAX_STEPS = 192
_CLOSE_ENOUGH = 1 + 1e-4  # of `joint`'s rate: the search stops there
_NEARLY_ONE = 1 - 1e-5  # slots above `joint`'s: a bound below that rounds down to a tie
_WHOLE = 1e-6  # slots: rounding down must not lose a whole slot to arithmetic
_LONGER = 1 + 1e-7  # covers the slack that `Plan` allows a step
_JUST_SHORT = 1e-3  # cells
_FINEST = 1e-6  # spacing, in altitudes
_UNDERFLOW = 1e-14  # nats: φ is computed to no better than this
_MODEL_CORNER = 0.005  # of `soft_outage`, in the model that proposes prices
_PRECISIONS = (1e-4, 3e-3)  # to which prices are settled, on the finest lattices and on the coarsest


def bound(
    scenario: Scenario | StrPath = "paper", objective: str = "rate", *, effort: float = 1.0, memory_mb: float = 512
) -> float:
    """A rate that no plan exceeds, or an outage that no plan gets below. It is never looser than `relaxed`.

    Time grows in proportion to `effort`, and the bound tightens. The lattice stays within `memory_mb`.
    """
    scenario, scoring = load_scenario(scenario), get_objective(objective)
    work = checks.number("effort", effort, 0, 1e6) * _WORK
    memory = checks.number("memory_mb", memory_mb, 16, 1e6) * 2**20
    if not scenario.is_deterministic:
        raise ValueError(
            "the bound does not hold with phase_error_deg, rician_k_db or location_error_m: turn them off to bound "
            "the nominal world"
        )
    mission = normalise(scenario)
    plan, rough = joint(scenario, scoring), best_hovering(mission, ROUGH)
    search = _Search(mission, scoring, from_metres(scenario, plan.positions_m), work, memory)
    ceiling = relaxed_value(mission, scoring, proven_peak(mission, rough.prices))
    if scoring.is_outage:
        one_more = 1 - plan.value + _NEARLY_ONE / mission.slots
        found = scoring.value(search.run(1 - ceiling, one_more))
    else:
        found = search.run(ceiling * math.log(2), plan.value * math.log(2) * _CLOSE_ENOUGH) / math.log(2)
    # The exact relaxed value is slow on a large field, and matters only if the search did not get below it.
    if scoring.sign * found >= scoring.sign * relaxed_value(mission, scoring, rough.snr):
        found = scoring.sign * min(scoring.sign * found, scoring.sign * relaxed(scenario, objective).value)
    if scoring.is_outage:  # whole slots, by the same arithmetic as a plan's value, so that the two can tie exactly
        return scoring.value(math.floor((1 - found) * mission.slots + _WHOLE) / mission.slots)
    return float(found)


@dataclass
class _Family:
    """The paths with excursions between `least` and `most`, and what is known of them."""

    most: np.ndarray
    least: dict[int, float]
    upper: float  # proven
    spacing: float
    prices: np.ndarray
    paths: np.ndarray  # (J, N, 2) found so far, which make up the model that proposes prices
    handicaps: np.ndarray  # (J,) by how much each overstates its value on this lattice
    weights: np.ndarray = field(default_factory=lambda: np.zeros(0))  # (J,) in the model's lottery
    settled: bool = False  # whether better prices have little left to give at this spacing
    rounds: int = 0
    size: float = 0.0  # of the lattice, in bytes
    work: float = 0.0  # of one round


class _Search:
    """Best-first: always work on the family with the highest bound. Values are in nats, or shares of slots served."""

    def __init__(self, mission: Mission, objective: Objective, path: np.ndarray, work: float, memory: float) -> None:
        self._slots, self._work, self._bytes = mission.slots, work, memory
        self._threshold = mission.threshold * (1 - 2 * ROUNDING) if objective.is_outage else 0.0
        self._goal = soft_outage(mission.threshold, _MODEL_CORNER) if objective.is_outage else RATE_GOAL
        # With many slots, take every `stride`-th: the mean over all is the average of `stride` such thinned paths.
        self._stride = math.ceil(mission.slots / _MAX_STEPS)
        steps = mission.slots if self._stride == 1 else math.ceil(mission.slots / self._stride) + 1
        # Turn the line from start to end onto the x axis, along which a lattice overstates no step.
        angle = math.atan2(mission.end[1], mission.end[0])
        turn = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
        x, y = (mission.nodes @ turn).T.copy()
        reach = mission.reach * self._stride * _LONGER
        self._mission = mission._replace(x=x, y=y, end=mission.end @ turn, slots=steps, reach=reach)
        self._first_path = resampled(path @ turn, steps)[1:]
        self._memory = np.empty(0, np.int32)

    def run(self, upper: float, enough: float) -> float:
        """Lower a known bound until it is below `enough`, or until work or memory runs out."""
        families = [self._all_paths(upper)]
        while (top := max(families, key=lambda family: family.upper)).upper > enough and self._work > top.work:
            if not top.settled:
                self._improve_prices(top)
            elif halves := self._split(top, self._can_refine(top)):
                families = [family for family in families if family is not top] + halves
            elif self._can_refine(top):
                top.spacing, top.settled, top.rounds = self._finer(top.spacing), False, 0
            else:
                break
        return top.upper

    def _all_paths(self, upper: float) -> _Family:
        """Moving a path into the hull of the nodes and both ends shortens every step and every distance to a node."""
        mission = self._mission
        corners = mission.places
        sides = np.minimum(np.ptp(corners, axis=0), 2 * mission.reach * mission.slots)
        spacing = max(math.sqrt(sides.prod() * mission.slots / _FIRST_STATES), sides.max() / 200, 10 * _FINEST)
        _, prices = value_and_prices(gains_at(mission, self._first_path), self._goal, FOR_MODEL)
        most = (corners @ DIRECTIONS.T).max(axis=0)
        return _Family(most, {}, upper, self._snapped(spacing), prices, self._first_path[None], np.zeros(1))

    def _snapped(self, spacing: float) -> float:
        """The nearest spacing at which a step along an axis falls just short of a whole number of cells."""
        cells = round(self._mission.reach / spacing)
        return self._mission.reach / (cells - _JUST_SHORT) if cells > 1 or spacing < self._mission.reach else spacing

    def _finer(self, spacing: float) -> float:
        return self._snapped(spacing / 1.6)

    def _can_refine(self, family: _Family) -> bool:
        ratio = family.spacing / self._finer(family.spacing)
        return family.spacing > _FINEST and family.size * ratio**2 < self._bytes and family.work * ratio**3 < self._work

    def _improve_prices(self, family: _Family) -> None:
        """One round: prove a bound at the family's prices, add the best path to its model, and propose new prices."""
        mission, prices = self._mission, family.prices
        missed = 0.0 if self._stride == 1 else mission.reach  # a thinned path may skip the farthest point
        least = {direction: far - missed for direction, far in family.least.items()}
        lattice = make_lattice(mission, family.spacing, family.most, least)
        states, points = lattice.states, len(lattice.extent) * int(lattice.extent.max())
        family.size = 4 * states + 24 * points + 4 * lattice.spans.nbytes
        family.work = (states + 15 * lattice.spans.size) * (12 + 3 * len(lattice.widths)) + 20 * points * len(prices)
        family.work += 5e6 + 20 * len(family.paths) * len(prices) ** 2 * mission.slots
        self._work -= family.work
        if family.size > self._bytes:
            family.spacing, family.rounds = family.spacing * 1.3, 0
            return
        if len(self._memory) < states:
            self._memory = np.empty(0, np.int32)  # let go of the old block first
            self._memory = np.empty(min(3 * states, int(self._bytes) // 4), np.int32)
        total, path = best_path(lattice, point_values(mission, lattice, prices, self._threshold), self._memory)
        at_end = slot_value(worth_of(gains_at(mission, mission.end[None]), prices)[0], self._threshold)
        total = self._stride * total + (self._slots - self._stride * (mission.slots - 1)) * at_end
        value = (prices.sum() + total / self._slots) * WIDER + _UNDERFLOW
        family.upper = min(family.upper, value)
        if value > -math.inf:
            self._update_model(family, np.vstack([path, mission.end]), value)

    def _update_model(self, family: _Family, path: np.ndarray, value: float) -> None:
        paths = np.concatenate([family.paths, path[None]])
        gains = np.array([gains_at(self._mission, points) for points in paths])
        duals, scale = path_duals(gains, self._goal, family.prices), family.prices.sum()
        handicaps = np.append(family.handicaps, duals[-1] - value)
        handicaps += np.maximum(duals - handicaps - value, 0.0)  # no path beats the best one
        precision = scale * min(max(0.02 * family.spacing, _PRECISIONS[0]), _PRECISIONS[1])
        for softness in (16, 4, 1):
            family.prices, weights = best_prices(gains, handicaps, self._goal, family.prices, softness * precision / 3)
        modelled = path_duals(gains, self._goal, family.prices) - handicaps
        kept = np.argsort(-modelled)[:16]
        family.paths, family.handicaps, family.weights = paths[kept], handicaps[kept], weights[kept]
        family.rounds += 1
        family.settled = value - modelled.max() < precision or family.rounds >= 30

    def _split(self, family: _Family, can_refine: bool) -> list[_Family]:
        """Two halves, cut where the lottery's paths disagree most; or none, if a finer lattice promises more."""
        excursions = np.maximum((family.paths @ DIRECTIONS.T).max(axis=1), 0.0)
        weights = family.weights / family.weights.sum()
        mean = weights @ excursions
        spread = weights @ (excursions - mean) ** 2
        spread[mean <= np.maximum(DIRECTIONS @ self._mission.end, 0.0) + 2 * family.spacing] = 0.0
        known = np.isin(np.arange(len(DIRECTIONS)), list(family.least))
        spread *= np.where(known, 1.5, len(family.least) < _MAX_VISITS and 2 * family.size < self._bytes)
        direction = int(spread.argmax())
        rounding = 2 * family.spacing + (self._mission.reach if self._stride > 1 else 0.0)
        if spread[direction] < max(4 * family.spacing if can_refine else 0.0, 4 * rounding**2):
            return []
        most, cut = family.most.copy(), float(mean[direction])
        most[direction] = min(most[direction], cut)
        least = family.least | {direction: max(cut, family.least.get(direction, cut))}

        def half(kept: np.ndarray, **limits: object) -> _Family:
            changes: dict = {"paths": family.paths[kept], "handicaps": family.handicaps[kept], **limits}
            return replace(family, settled=False, rounds=0, **changes)

        return [half(excursions[:, direction] <= cut, most=most), half(excursions[:, direction] > cut, least=least)]
