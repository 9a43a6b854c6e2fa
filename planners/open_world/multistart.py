"""The method `joint` in an open world: polish many first paths, and drop the worse ones from round to round.

Shadows give a scenario many local optima, and a tour's value says little about the optimum that it leads to. So the
effort is spread as in successive halving: many candidates get a little polishing, and the best few get much.

For outage the search works on a smoothed count of the served slots, and whole slots are chosen only at the end.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.units import open_world, to_world
from uavenv.physics.goals import Goal
from uavenv.physics.objective import Objective
from uavenv.physics.power import AIM
from uavenv.physics.world import World, gains_in

from ..core.serving import (
    FITS,
    Service,
    after_swaps,
    best_service,
    cost_of,
    filled,
    service_powers,
    serving,
    with_one_more,
)
from .following import fitted
from .initial_paths import best_tours
from .perturbations import perturb_and_polish
from .polish import Stage, polish
from .priced_paths import PricedPath, price_path
from .world_view import as_plan, goal_in, has_shadows, planning_world, with_slack, with_slots


class Round(NamedTuple):
    """One round of the search, at an effort of 1. Its candidates and its steps each grow with the effort's root."""

    candidates: int  # how many of the best paths so far it polishes
    stages: tuple[Stage, ...]
    softness: float  # of `soft_outage`. More lets slots far below the threshold pull on the path; less is more exact
    perturbations: int = 0  # for each of the leading paths


# From round to round the paths get fewer, the barriers lighter and outage less smoothed. Perturbations come in the
# middle: by then the leaders are worth the time, and there is still a round in which to finish what they find.
_ROUNDS = (
    Round(candidates=14, stages=(Stage(0.06, 20), Stage(0.02, 40)), softness=0.1),
    Round(candidates=6, stages=(Stage(0.01, 100),), softness=0.05, perturbations=32),
    Round(candidates=2, stages=(Stage(0.008, 100), Stage(0.003, 140), Stage(0.001, 120)), softness=0.025),
)
_PERTURBED_LEADERS = 2  # as many as go on to the last round
_TOUR_SLACK = 0.02  # the share of speed and battery that first paths leave unused, since a taut path cannot bend
_COARSE_SLOTS = 160  # a longer mission is searched in so many slots, which bounds the time, and is then refined

# Polishing outside the rounds starts from a good path, and so with light barriers.
_WARM_START_STAGES = (Stage(0.008, 40), Stage(0.002, 40))  # for an earlier plan, whose scenario may differ a little
_FINE_SLOT_STAGES = (Stage(0.002, 40),)  # for the best coarse path, in the mission's own slots
_ONE_MORE_SLOT_STAGES = (Stage(0.002, 50),)  # for bending the path toward one more served slot

_OUTAGE_EFFORT = 0.25  # outage gets this share of the effort, as whole slots hide the finer differences
_USUAL_NODES = 20  # with more, the effort is cut, as each node's own shadows then matter less
_MORE_SLOT_ATTEMPTS = 3  # each takes a stage of polishing, and may win several slots
_HOPELESS_NEED = 1.5  # times the budgets: bending the path is not tried for a slot that needs more


def joint(scenario: Scenario, objective: Objective, warm_start: Plan | None = None, effort: float = 1.0) -> Plan:
    """Plan the path and the powers together, by a search or else by refining the last part of `warm_start`."""
    world, rng = planning_world(scenario), np.random.default_rng(0)
    if warm_start is None:
        for_objective = _OUTAGE_EFFORT if objective.is_outage else 1.0
        for_nodes = min(1.0, _USUAL_NODES / scenario.num_nodes) ** 0.5
        best = best_path(world, objective, rng, effort * (for_objective * for_nodes))
    else:
        slots = max(round(scenario.duration_s / warm_start.scenario.slot_s), 1)
        earlier = to_world(scenario, warm_start.positions_m, warm_start.altitudes_m)[-slots - 1 :]
        best = refine(world, _goal(world, objective, _ROUNDS[-1]), earlier, _scaled(_WARM_START_STAGES, effort), rng)
    if objective.is_outage:
        return _outage_plan(scenario, objective, world, best, rng)
    return as_plan(scenario, objective, best.path)


def best_path(world: World, objective: Objective, rng: np.random.Generator, effort: float) -> PricedPath:
    """Search for the best path: draw tours, take them through the rounds, and return the winner."""
    coarse = with_slots(world, min(world.slots, _COARSE_SLOTS))
    first_goal = _goal(world, objective, _ROUNDS[0])
    tours, hovering_points = best_tours(with_slack(coarse, _TOUR_SLACK), first_goal, rng, effort)
    paths = [tour.path for tour in tours]
    for this_round in _ROUNDS:
        goal = _goal(world, objective, this_round)
        ranked = _run_round(coarse, goal, this_round, paths, hovering_points, rng, effort)
        paths = [candidate.path for candidate in ranked]
    if coarse.slots == world.slots:
        return ranked[0]
    return refine(world, goal, paths[0], _FINE_SLOT_STAGES, rng)


def refine(
    world: World, goal: Goal, path: np.ndarray, stages: tuple[Stage, ...], rng: np.random.Generator
) -> PricedPath:
    """Fit a path to this world's slots, start and limits, and polish it. It may be any path to the same end."""
    return polish(world, goal, price_path(world, goal, fitted(world, path)), stages, rng)


def _run_round(
    world: World,
    goal: Goal,
    this_round: Round,
    paths: list[np.ndarray],
    hovering_points: np.ndarray,
    rng: np.random.Generator,
    effort: float,
) -> list[PricedPath]:
    """Polish the first few of the paths, perturb the leaders among them, and return those few, the best first."""
    root_effort = math.sqrt(effort)
    stages = _scaled(this_round.stages, root_effort)
    admitted = paths[: math.ceil(root_effort * this_round.candidates)]
    ranked = _best_first([polish(world, goal, price_path(world, goal, path), stages, rng) for path in admitted])

    # Perturbations are for jumping shadows and obstacles. They are the first thing that a low effort gives up.
    if has_shadows(world) or len(world.airspace.corners) > 0:
        count = round(this_round.perturbations * effort * min(effort, 1))
        for place, leader in enumerate(ranked[:_PERTURBED_LEADERS]):
            ranked[place] = perturb_and_polish(world, goal, leader, hovering_points, count, stages[0].barrier, rng)
    return _best_first(ranked)


def _best_first(candidates: list[PricedPath]) -> list[PricedPath]:
    return sorted(candidates, key=lambda candidate: -candidate.value)


def _goal(world: World, objective: Objective, this_round: Round) -> Goal:
    """Return what a round maximises: the rate, or the share of served slots, smoothed as much as the round says."""
    return goal_in(world, objective, this_round.softness)


def _scaled(stages: tuple[Stage, ...], factor: float) -> tuple[Stage, ...]:
    """Return the stages with `factor` times as many steps."""
    return tuple(Stage(barrier, round(factor * steps)) for barrier, steps in stages)


def _outage_plan(
    scenario: Scenario, objective: Objective, world: World, best: PricedPath, rng: np.random.Generator
) -> Plan:
    """Turn the best path for smoothed outage into a plan that serves whole slots, with powers for the true gains."""
    target = world.threshold * AIM
    path, service = _serve_more(world, target, best, rng)
    # The planner's shadows are a little too wide, so the true gains are no lower, and the chosen slots still fit.
    gains = gains_in(open_world(scenario).radio, path[1:])
    service = filled(gains, target, cost_of(gains, target, service.chosen, service.prices))
    return as_plan(scenario, objective, path, service_powers(gains, target, service))


def _serve_more(
    world: World, target: float, current: PricedPath, rng: np.random.Generator
) -> tuple[np.ndarray, Service]:
    """Return a path and the slots that it serves at an SNR of `target`: those that `current` can, or more.

    It adds the cheapest unserved slot, and polishes the path to lower the budget that the chosen slots need. If the
    real budgets then cover them, it keeps that path and tries again.
    """
    path, service = current.path, best_service(current.gains, target)
    for _ in range(_MORE_SLOT_ATTEMPTS):
        if service.chosen.all():
            break
        more = with_one_more(current.gains, target, service)
        if more.need > _HOPELESS_NEED:
            break
        goal = serving(target, more.chosen)
        current = polish(world, goal, price_path(world, goal, current.path, more.prices), _ONE_MORE_SLOT_STAGES, rng)
        more = after_swaps(current.gains, target, cost_of(current.gains, target, more.chosen, current.prices))
        if more.need > FITS:
            break
        path, service = current.path, filled(current.gains, target, more)
    return path, service
