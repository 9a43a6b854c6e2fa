"""A bound that respects the speed limit. It starts from the better of two quick ones, and `Search` lowers it.

Inside, a value is the objective's *merit*, of which more is always better.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from uavenv import Plan, Scenario, load_scenario
from uavenv.model.kinds import kind_of
from uavenv.model.units import from_metres, normalise
from uavenv.physics.objective import get_objective
from uavenv.physics.objective.separate import SeparateObjective
from uavenv.physics.objective.shared import SharedObjective
from uavenv.physics.prices import FOR_MODEL, Goal, value_and_prices
from uavenv.physics.radio import gains_at
from uavenv.physics.world import gains_in
from uavenv.support import checks
from uavenv.support.storage import StrPath

from ..core.hovering import rough_hovering
from ..open_world.real_hovering import real_relaxation
from ..open_world.world_view import has_real_radio
from ..paper.relaxation import relaxed_merit
from ..separate.harvest import harvest_of
from ..separate.search import joint
from .relaxed import level_optimum, open_relaxation, proof_goal, relaxed
from .search.branch_and_bound import Search
from .separate.branching import toured_bound
from .values.open_valuation import OpenValuation
from .values.peaks import level_peak
from .values.real_radio import proven_merit
from .values.real_valuation import RealValuation
from .values.valuation import UNDERFLOW, WIDER, LevelValuation, Valuation

WORK = 6e10  # integer comparisons, or their equivalent, for each unit of effort
_EXACT_UP_TO = 300  # nodes: with more, the exact relaxed value takes far longer than the search
_HOVERING_SLOTS = 256  # stand for the relaxed problem's shares of time: finely enough for prices to start from


class BoundStart(NamedTuple):
    """What a kind of world gives the search to start from."""

    valuation: Valuation
    upper: float  # a proven merit, or ∞
    prices: np.ndarray  # near those that prove it
    hovering_merit: float  # that hovering with no speed limit reaches, so the relaxed value is no lower
    relaxed_merit: Callable[[], float]  # proves the merit of `relaxed`, which can be slow


def bound(
    scenario: Scenario | StrPath = "paper",
    objective: str = "rate",
    *,
    effort: float = 1.0,
    memory_mb: float = 512,
    plan: Plan | None = None,
) -> float:
    """Return a value that no plan betters: an outage that none gets below, or any other value that none exceeds.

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
        return scoring.attainable(relaxed(scenario, objective).value, scenario.slots)
    if isinstance(scoring, SeparateObjective):
        return toured_bound(plan or joint(harvest_of(scenario, scoring)), scoring, work, memory_bytes)
    plan = plan or kind_of(scenario).planner(scenario, scoring)
    merit = kind_of(scenario).proof(scenario, scoring, plan, work, memory_bytes)
    return scoring.attainable(scoring.value_of_merit(merit), scenario.slots)


def searched_merit(
    scenario: Scenario, objective: SharedObjective, plan: Plan, work: float, memory_bytes: float
) -> float:
    """Search until the work is spent or the bound has come down to the plan, and return the bound."""
    planned = objective.merit(plan.value)
    start: BoundStart = kind_of(scenario).bound_start(scenario, objective)
    path = from_metres(scenario, plan.positions_m) @ start.valuation.rotation
    search = Search(start.valuation, planned, objective.close_gap(planned, scenario.slots), work, memory_bytes)
    found = search.run(start.upper, start.prices, path, planned + objective.resolution(planned, scenario.slots))
    # The exact relaxed value is slow with many nodes, and matters only if the search did not get below it.
    if found >= start.hovering_merit and scenario.num_nodes <= _EXACT_UP_TO:
        return min(found, start.relaxed_merit())
    return found


def level_start(scenario: Scenario, objective: SharedObjective) -> BoundStart:
    """Start in the paper's world, from the lower of two quick bounds: no speed limit, and closest approach."""
    mission, goal = normalise(scenario), proof_goal(scenario, objective)
    valuation, hovering = LevelValuation(mission, goal), rough_hovering(mission)
    without_speed_limit = relaxed_merit(mission.threshold, objective, level_peak(mission, hovering.prices))
    upper, prices = _closest_approach(valuation)
    if not upper < without_speed_limit:
        upper = without_speed_limit
        prices = _hovering_prices(gains_at(mission, hovering.points), hovering.shares, goal)
    merit = relaxed_merit(mission.threshold, objective, hovering.snr)
    return BoundStart(
        valuation, upper, prices, merit, lambda: objective.merit(level_optimum(scenario, objective).value)
    )


def open_start(scenario: Scenario, objective: SharedObjective) -> BoundStart:
    """Start in an open world, from the relaxed problem's prices. There is no quick bound there."""
    relaxation, goal = open_relaxation(scenario), proof_goal(scenario, objective)
    world, obstacles, hovering = relaxation
    if has_real_radio(world):
        found = real_relaxation(world, hovering, goal)
        proven = partial(proven_merit, world, obstacles, found, objective)
        return BoundStart(RealValuation(world, obstacles, goal), math.inf, found.pricing.prices, found.merit, proven)
    valuation = OpenValuation(world, obstacles, goal, convex=True)
    prices = _hovering_prices(gains_in(world.radio, hovering.points), hovering.shares, goal)
    merit = relaxed_merit(world.threshold, objective, hovering.snr)
    return BoundStart(valuation, math.inf, prices, merit, partial(relaxation.proven_merit, objective))


def _closest_approach(valuation: LevelValuation) -> tuple[float, np.ndarray]:
    """Return the bound, and its prices, if in every slot the UAV were as near to each node as it can get."""
    gains, goal = valuation.closest_gains(), valuation.goal
    _, prices = value_and_prices(gains, goal, FOR_MODEL)
    mean_value = goal.ceilings(gains, prices / WIDER).mean()
    return float((goal.budget_value(prices) + mean_value) * WIDER) + UNDERFLOW, prices


def _hovering_prices(gains: np.ndarray, shares: np.ndarray, goal: Goal) -> np.ndarray:
    """Return the goal's prices for hovering at points with these gains (K, V), for these shares of the time."""
    point_of_slot = np.repeat(np.arange(len(shares)), np.ceil(_HOVERING_SLOTS * shares).astype(int))
    _, prices = value_and_prices(np.ascontiguousarray(gains[:, point_of_slot]), goal, FOR_MODEL)
    return prices
