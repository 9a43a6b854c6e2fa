"""The method `joint` in an open world: polish many first paths, and drop the worse ones from round to round.

Shadows give a scenario many local optima, and a tour's value says little about the optimum that it leads to. So the
effort is spread as in successive halving: many candidates get a little polishing, and the best few get much.

For outage the search works on a smoothed count of the served slots, and whole slots are chosen only at the end.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.units import to_world
from uavenv.physics.goals import Goal
from uavenv.physics.objective import Objective
from uavenv.physics.world import World

from .baselines import fixed_paths, relaxed_hovering
from .following import fitted
from .initial_paths import best_tours
from .perturbations import perturb_and_polish
from .polish import Stage, polish
from .priced_paths import PricedPath, price_path
from .whole_slots import outage_plan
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
    Round(candidates=14, stages=(Stage(0.06, 15), Stage(0.02, 27)), softness=0.1),
    Round(candidates=6, stages=(Stage(0.01, 63),), softness=0.05, perturbations=32),
    Round(candidates=2, stages=(Stage(0.006, 70), Stage(0.002, 90), Stage(0.0006, 90)), softness=0.025),
)
_PERTURBED_LEADERS = 2  # as many as go on to the last round
_TOUR_SLACK = 0.02  # the share of speed and battery that first paths leave unused, since a taut path cannot bend
_COARSE_SLOTS = 160  # a longer mission is searched in so many slots, which bounds the time, and is then refined

# Polishing outside the rounds starts from a good path, and so with light barriers.
_WARM_START_STAGES = (Stage(0.008, 40), Stage(0.002, 40))  # for an earlier plan, whose scenario may differ a little
_FINE_SLOT_STAGES = (Stage(0.002, 20), Stage(0.0005, 20))  # for the best coarse path, in the mission's own slots

_OUTAGE_EFFORT = 0.25  # outage gets this share of the effort, as whole slots hide the finer differences
_USUAL_NODES = 20  # with more, the effort is cut, as each node's own shadows then matter less


def joint(scenario: Scenario, objective: Objective, warm_start: Plan | None = None, effort: float = 1.0) -> Plan:
    """Plan the path and the powers together, by a search or else by refining the last part of `warm_start`.

    A search is never behind a fixed path: those are among its starts, and among the plans that it chooses from.
    """
    world, rng = planning_world(scenario), np.random.default_rng(0)
    goal = _goal(world, objective, _ROUNDS[-1])
    fixed: list[np.ndarray] = []
    if warm_start is None:
        for_objective = _OUTAGE_EFFORT if objective.is_outage else 1.0
        for_nodes = min(1.0, _USUAL_NODES / scenario.num_nodes) ** 0.5
        relaxed = relaxed_hovering(world)
        fixed = fixed_paths(world, relaxed)
        # A long mission's search sees only its coarse slots, and so finds the same path however fine its own are.
        starts = fixed if world.slots <= _COARSE_SLOTS else fixed_paths(with_slots(world, _COARSE_SLOTS), relaxed)
        best = best_path(world, objective, rng, effort * (for_objective * for_nodes), starts)
        best_fixed = _best_first([price_path(world, goal, path) for path in fixed])[0]
        if best_fixed.value > best.value:
            best = polish(world, goal, best_fixed, _FINE_SLOT_STAGES, rng)
    else:
        slots = max(round(scenario.duration_s / warm_start.scenario.slot_s), 1)
        earlier = to_world(scenario, warm_start.positions_m, warm_start.altitudes_m)[-slots - 1 :]
        best = refine(world, goal, earlier, _scaled(_WARM_START_STAGES, effort), rng)
    if objective.is_outage:
        found = outage_plan(scenario, objective, world, best, rng)
    else:
        found = as_plan(scenario, objective, best.path)
    # The search compares paths by a smoothed outage and widened shadows, which may misjudge a close call.
    plans = [found, *(as_plan(scenario, objective, path) for path in fixed)]
    return max(plans, key=lambda plan: objective.sign * plan.value)


def best_path(
    world: World, objective: Objective, rng: np.random.Generator, effort: float, starts: Sequence[np.ndarray] = ()
) -> PricedPath:
    """Search for the best path: draw tours, take them through the rounds, and return the winner.

    `starts` are paths to the same end, in any slots. The best of them joins the tours.
    """
    coarse = with_slots(world, min(world.slots, _COARSE_SLOTS))
    slack, first_goal = with_slack(coarse, _TOUR_SLACK), _goal(world, objective, _ROUNDS[0])
    given = _best_first([price_path(slack, first_goal, fitted(slack, path)) for path in starts])
    tours, hovering_points = best_tours(slack, first_goal, rng, effort)
    paths = [tour.path for tour in tours]
    if given:  # in second place, so that the best tour is polished even at the lowest effort
        paths.insert(1, given[0].path)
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
