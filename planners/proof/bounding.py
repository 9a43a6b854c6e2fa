"""A bound that respects the speed limit. It starts from the better of two quick ones, and `Search` lowers it.

Inside, a value is a *merit*, of which more is always better: a rate in nats, or the share of the slots that are served.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from uavenv import Plan, Scenario, load_scenario
from uavenv.model.kinds import kind_of
from uavenv.model.units import from_metres, normalise, transmitters_of
from uavenv.physics.goals import Goal, rate_goal, soft_outage
from uavenv.physics.objective import Objective, get_objective
from uavenv.physics.prices import FOR_MODEL, value_and_prices, worth_of
from uavenv.physics.radio import gains_at
from uavenv.physics.world import gains_in
from uavenv.support import checks
from uavenv.support.storage import StrPath

from ..core.hovering import rough_hovering
from ..open_world.real_hovering import real_relaxation
from ..open_world.world_view import has_real_radio
from ..paper.relaxation import relaxed_value
from .relaxed import level_optimum, open_relaxation, proof_threshold, relaxed, value_of_merit
from .search.branch_and_bound import Search
from .values.open_valuation import OpenValuation
from .values.peaks import level_peak
from .values.real_radio import proven_merit
from .values.real_valuation import RealValuation
from .values.valuation import UNDERFLOW, WIDER, LevelValuation, Valuation, slot_values

WORK = 6e10  # integer comparisons, or their equivalent, for each unit of effort
_CLOSE_ENOUGH = 1 + 1e-4  # of the plan's rate: the search stops there
_NEARLY_ONE = 1 - 1e-5  # slots above the plan's: a bound below that rounds down to a tie
_WHOLE = 1e-6  # slots: rounding down must not lose a whole slot to arithmetic
_MODEL_CORNER = 0.005  # of `soft_outage`, in the model that proposes prices
_EXACT_UP_TO = 300  # nodes: with more, the exact relaxed value takes far longer than the search
_HOVERING_SLOTS = 256  # stand for the relaxed problem's shares of time: finely enough for prices to start from


class BoundStart(NamedTuple):
    """What a kind of world gives the search to start from."""

    valuation: Valuation
    upper: float  # a proven merit, or ∞
    prices: np.ndarray  # near those that prove it
    hovering_merit: float  # that hovering with no speed limit reaches, so the relaxed value is no lower
    relaxed_value: Callable[[], float]  # proves the value of `relaxed`, in the user's units, which can be slow


def bound(
    scenario: Scenario | StrPath = "paper",
    objective: str = "rate",
    *,
    effort: float = 1.0,
    memory_mb: float = 512,
    plan: Plan | None = None,
) -> float:
    """Return a rate that no plan exceeds, or an outage that no plan gets below.

    Time grows in proportion to `effort`, and the bound tightens. The lattice stays within `memory_mb`. The search is
    guided by `joint`'s plan: pass it as `plan` if you have it, to save planning again.
    """
    scenario, scoring = load_scenario(scenario), get_objective(objective)
    work = checks.number("effort", effort, 0, 1e6) * WORK
    memory_bytes = checks.number("memory_mb", memory_mb, 16, 1e6) * 2**20
    if not scenario.is_deterministic:
        raise ValueError(
            "the bound does not hold with phase_error_deg, rician_k_db or location_error_m: turn them off to bound "
            "the nominal world"
        )
    if plan is not None and not (isinstance(plan, Plan) and (plan.scenario, plan.objective) == (scenario, objective)):
        raise ValueError("plan must be a Plan for the same scenario and objective")
    if work == 0:
        return _in_whole_slots(scenario, scoring, relaxed(scenario, objective).value)
    plan = plan or kind_of(scenario).planner(scenario, scoring)
    merit = kind_of(scenario).proof(scenario, scoring, plan, work, memory_bytes)
    return _in_whole_slots(scenario, scoring, value_of_merit(scoring, merit))


def searched_merit(scenario: Scenario, objective: Objective, plan: Plan, work: float, memory_bytes: float) -> float:
    """Search until the work is spent or the bound has come down to the plan, and return the bound."""
    planned = merit_of(objective, plan.value)
    if objective.is_outage:
        stated = 10 ** (scenario.snr_threshold_db / 10)
        goal = soft_outage(stated, _MODEL_CORNER, transmitters_of(scenario))
        threshold = proof_threshold(stated, objective)
    else:
        goal, threshold = rate_goal(transmitters_of(scenario)), 0.0
    enough = enough_merit(scenario, objective, plan)

    start: BoundStart = kind_of(scenario).bound_start(scenario, objective, goal, threshold)
    path = from_metres(scenario, plan.positions_m) @ start.valuation.rotation
    search = Search(start.valuation, goal, threshold, planned, work, memory_bytes)
    found = search.run(start.upper, start.prices, path, enough)
    # The exact relaxed value is slow with many nodes, and matters only if the search did not get below it.
    if found >= start.hovering_merit and scenario.num_nodes <= _EXACT_UP_TO:
        return min(found, merit_of(objective, start.relaxed_value()))
    return found


def enough_merit(scenario: Scenario, objective: Objective, plan: Plan) -> float:
    """Return the merit at which a bound has as good as come down to the plan."""
    planned = merit_of(objective, plan.value)
    return planned + _NEARLY_ONE / scenario.slots if objective.is_outage else planned * _CLOSE_ENOUGH


def level_start(scenario: Scenario, objective: Objective, goal: Goal, threshold: float) -> BoundStart:
    """Start in the paper's world, from the lower of two quick bounds: no speed limit, and closest approach.

    `goal` is the smooth one by which prices are chosen. `threshold` is that of the proof, and 0 for rate.
    """
    mission = normalise(scenario)
    valuation, hovering = LevelValuation(mission), rough_hovering(mission)

    def merit_at(snr: float) -> float:
        return merit_of(objective, relaxed_value(mission.threshold, objective, snr))

    without_speed_limit = merit_at(level_peak(mission, hovering.prices))
    upper, prices = _closest_approach(valuation, goal, threshold)
    if not upper < without_speed_limit:
        upper = without_speed_limit
        prices = _hovering_prices(gains_at(mission, hovering.points), hovering.shares, goal)
    return BoundStart(
        valuation, upper, prices, merit_at(hovering.snr), lambda: level_optimum(scenario, objective).value
    )


def open_start(scenario: Scenario, objective: Objective, goal: Goal, threshold: float) -> BoundStart:
    """Start in an open world, from the relaxed problem's prices. There is no quick bound there."""
    relaxation = open_relaxation(scenario)
    world, obstacles, hovering = relaxation
    if has_real_radio(world):
        found = real_relaxation(world, hovering, threshold)
        proven = partial(proven_merit, world, obstacles, found, threshold)
        valuation = RealValuation(world, obstacles)
        return BoundStart(valuation, math.inf, found.prices, found.merit, lambda: value_of_merit(objective, proven()))
    prices = _hovering_prices(gains_in(world.radio, hovering.points), hovering.shares, goal)
    merit = merit_of(objective, relaxed_value(world.threshold, objective, hovering.snr))
    return BoundStart(
        OpenValuation(world, obstacles, convex=True),
        math.inf,
        prices,
        merit,
        lambda: relaxation.proven_value(objective),
    )


def _closest_approach(valuation: LevelValuation, goal: Goal, threshold: float) -> tuple[float, np.ndarray]:
    """Return the bound, and its prices, if in every slot the UAV were as near to each node as it can get."""
    gains = valuation.closest_gains()
    _, prices = value_and_prices(gains, goal, FOR_MODEL)
    mean_value = slot_values(WIDER * worth_of(gains, prices), threshold).mean()
    return float((prices.sum() + mean_value) * WIDER) + UNDERFLOW, prices


def _hovering_prices(gains: np.ndarray, shares: np.ndarray, goal: Goal) -> np.ndarray:
    """Return the goal's prices for hovering at points with these gains (K, V), for these shares of the time."""
    point_of_slot = np.repeat(np.arange(len(shares)), np.ceil(_HOVERING_SLOTS * shares).astype(int))
    _, prices = value_and_prices(np.ascontiguousarray(gains[:, point_of_slot]), goal, FOR_MODEL)
    return prices


def merit_of(objective: Objective, value: float) -> float:
    """Convert a rate in bit/s/Hz, or an outage, to a merit."""
    return 1 - value if objective.is_outage else value * math.log(2)


def _in_whole_slots(scenario: Scenario, objective: Objective, value: float) -> float:
    """Round an outage up to whole slots, by the same arithmetic as a plan's value, so that the two can tie exactly."""
    if not objective.is_outage:
        return float(value)
    return objective.value(math.floor((1 - value) * scenario.slots + _WHOLE) / scenario.slots)
