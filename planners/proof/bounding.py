"""A bound that respects the speed limit. It starts from the best of two quick ones, and `search` lowers it."""

import math

import numpy as np

from uavenv import Plan, Scenario, load_scenario
from uavenv.model.kinds import kind_of
from uavenv.model.units import from_metres, normalise, open_world
from uavenv.physics.objective import ROUNDING, Objective, get_objective
from uavenv.physics.prices import FOR_MODEL, RATE_GOAL, Goal, soft_outage, value_and_prices, worth_of
from uavenv.physics.radio import gains_at
from uavenv.physics.world import gains_in
from uavenv.support import checks
from uavenv.support.storage import StrPath
from uavenv.worlds.geometry import united
from uavenv.worlds.settings import map_of

from ..core.hovering import proven_peak, rough_hovering
from ..open_world.baselines import relaxed_hovering
from ..paper.relaxation import relaxed_value
from .branch_and_bound import Search
from .ground import WIDER, Ground, LevelGround, slot_value
from .open_ground import OpenGround
from .relaxed import relaxed

_WORK = 6e10  # integer comparisons, or their equivalent, for each unit of effort
_CLOSE_ENOUGH = 1 + 1e-4  # of the plan's rate: the search stops there
_NEARLY_ONE = 1 - 1e-5  # slots above the plan's: a bound below that rounds down to a tie
_WHOLE = 1e-6  # slots: rounding down must not lose a whole slot to arithmetic
_MODEL_CORNER = 0.005  # of `soft_outage`, in the model that proposes prices
_EXACT_UP_TO = 300  # nodes: with more, the exact relaxed value takes far longer than the search


def bound(
    scenario: Scenario | StrPath = "paper",
    objective: str = "rate",
    *,
    effort: float = 1.0,
    memory_mb: float = 512,
    plan: Plan | None = None,
) -> float:
    """A rate that no plan exceeds, or an outage that no plan gets below.

    Time grows in proportion to `effort`, and the bound tightens. The lattice stays within `memory_mb`. The search is
    guided by `joint`'s plan: pass it as `plan` if you have it, to save planning again.
    """
    scenario, scoring = load_scenario(scenario), get_objective(objective)
    work = checks.number("effort", effort, 0, 1e6) * _WORK
    memory = checks.number("memory_mb", memory_mb, 16, 1e6) * 2**20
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
    threshold = 10 ** (scenario.snr_threshold_db / 10)
    goal = soft_outage(threshold, _MODEL_CORNER) if scoring.is_outage else RATE_GOAL
    threshold *= (1 - 2 * ROUNDING) * scoring.is_outage
    ground, upper, prices, hope = kind_of(scenario).bound_start(scenario, scoring, goal, threshold)
    planned = _merit(scoring, plan.value)
    enough = planned + _NEARLY_ONE / scenario.slots if scoring.is_outage else planned * _CLOSE_ENOUGH
    path = from_metres(scenario, plan.positions_m) @ ground.turn
    found = Search(ground, goal, threshold, work, memory).run(upper, prices, path, planned, enough)
    # The exact relaxed value is slow on a large field, and matters only if the search did not get below it.
    if found >= hope and scenario.num_nodes <= _EXACT_UP_TO:
        found = min(found, _merit(scoring, relaxed(scenario, objective).value))
    return _in_whole_slots(scenario, scoring, scoring.value(found if scoring.is_outage else found / math.log(2)))


def _merit(objective: Objective, value: float) -> float:
    """In nats, or as the share of the slots that are served."""
    return 1 - value if objective.is_outage else value * math.log(2)


def _in_whole_slots(scenario: Scenario, objective: Objective, value: float) -> float:
    """By the same arithmetic as a plan's value, so that the two can tie exactly."""
    if not objective.is_outage:
        return float(value)
    return objective.value(math.floor((1 - value) * scenario.slots + _WHOLE) / scenario.slots)


def _hovering_prices(gains: np.ndarray, shares: np.ndarray, goal: Goal) -> np.ndarray:
    slots = np.repeat(np.arange(len(shares)), np.ceil(256 * shares).astype(int))
    return value_and_prices(np.ascontiguousarray(gains[:, slots]), goal, FOR_MODEL)[1]


def level_start(
    scenario: Scenario, objective: Objective, goal: Goal, threshold: float
) -> tuple[Ground, float, np.ndarray, float]:
    """The ground; a first bound, and prices near those that prove it; and a value that the relaxed one is not below."""
    mission = normalise(scenario)
    ground, rough = LevelGround(mission), rough_hovering(mission)
    upper, hope = (
        _merit(objective, relaxed_value(mission.threshold, objective, snr))
        for snr in (proven_peak(mission, rough.prices), rough.snr)
    )
    closest = ground.closest_gains()
    prices = value_and_prices(closest, goal, FOR_MODEL)[1]
    apart = (
        prices.sum() + np.mean([slot_value(WIDER * worth, threshold) for worth in worth_of(closest, prices)])
    ) * WIDER
    if apart < upper:
        return ground, float(apart) + 1e-14, prices, hope
    return ground, upper, _hovering_prices(gains_at(mission, rough.points), rough.shares, goal), hope


def open_start(
    scenario: Scenario, objective: Objective, goal: Goal, threshold: float
) -> tuple[Ground, float, np.ndarray, float]:
    world, (obstacles, *place) = open_world(scenario), map_of(scenario)
    ground, hovering = OpenGround(world, united(obstacles, *place) if obstacles else None), relaxed_hovering(world)
    prices = _hovering_prices(gains_in(world.radio, hovering.points), hovering.shares, goal)
    return ground, math.inf, prices, _merit(objective, relaxed_value(world.threshold, objective, hovering.snr))
