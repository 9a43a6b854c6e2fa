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
from uavenv.physics.objective.shared import Bending, SharedObjective
from uavenv.physics.prices import Goal
from uavenv.physics.world import World
from uavenv.support.progress import counted

from .baselines import fixed_paths, relaxed_hovering, straight
from .following import fitted
from .hops import hopped
from .initial_paths import best_tours
from .perturbations import perturb_and_polish
from .polish import Stage, polish, scaled_stages
from .priced_paths import PricedPath, price_path
from .reach import has_long_steps, path_scale
from .world_view import as_plan, goal_in, has_shadows, planning_world, true_gains, with_slack, with_slots


class Round(NamedTuple):
    """One round of the search, at an effort of 1. Its candidates and its steps each grow with the effort's root."""

    candidates: int  # how many of the best paths so far it polishes
    stages: tuple[Stage, ...]
    softness: float  # the goal's softness. More lets slots far below the threshold pull on the path; less is more exact
    most_lag: float = math.inf  # in ln gain: a path that ends the round farther behind the best is given up
    perturbations: int = 0  # for each of the leading paths


# From round to round the paths get fewer and outage less smoothed. Perturbations come in the middle: by then the
# leaders are worth the time, and there is still a round in which to finish what they find. Every round begins with a
# heavy barrier, since one step can move only as much speed or energy as the barrier keeps in hand.
_ROUNDS = (
    Round(14, (Stage(0.3, 12), Stage(0.07, 12), Stage(0.02, 14)), softness=0.1, most_lag=0.25),
    Round(6, (Stage(0.04, 27), Stage(0.012, 32)), softness=0.05, most_lag=0.03, perturbations=32),
    Round(2, (Stage(0.03, 36), Stage(0.008, 45), Stage(0.002, 45), Stage(0.0005, 36)), softness=0.025),
)
_PERTURBED_LEADERS = 2  # as many as go on to the last round
_LOW_EFFORT = 0.33  # below this, the perturbations fall with the square of the effort
_UNSHADOWED_PERTURBATIONS = 0.4  # the share of them that is tried among obstacles alone, which make fewer optima
_SAME_OPTIMUM = 0.1  # of `path_scale`: of two paths that lie so near on average, only the better goes on
_TOUR_SLACK = 0.02  # the share of speed and battery that first paths leave unused, since a taut path cannot bend
_COARSE_SLOTS = 160  # a longer mission is searched in so many slots, which bounds the time, and is then refined

# Polishing outside the rounds starts from a good path, and so with light barriers.
_WARM_START_STAGES = (Stage(0.008, 40), Stage(0.002, 40))  # for an earlier plan, whose scenario may differ a little
_FINE_SLOT_STAGES = (Stage(0.002, 14), Stage(0.0005, 14))  # for the best coarse path, in the mission's own slots
# A path that is still behind by this share of its value in those slots has slipped off peaks that are narrower than a
# step. It takes heavy barriers to shift its slots back onto them.
_SLIPPED = 2e-3
_SLIPPED_STAGES = (Stage(0.1, 12), Stage(0.03, 14), Stage(0.008, 16), *_FINE_SLOT_STAGES)

# The winner is polished again and again while that adds this share to its value, which spends the time where it pays.
_STILL_GAINING = 5e-4
_LEAST_GAINED = 0.05  # it must also add this much of the objective's resolution, which for outage is a slot
_MOST_REPEATS = 4

# Bending the winner toward one more served slot.
_BENDING_STAGES = (Stage(0.003, 14), Stage(0.0005, 14))
_BENDING_ATTEMPTS, _MOST_BENDS = 3, 4  # more win the slot more often, and take longer where it cannot be won
_MOST_NODE_SLOTS = 1_000_000  # nodes times slots. With more, bending takes a minute, for a few slots in a thousand

_OUTAGE_EFFORT = 0.25  # outage gets this share of the effort, as whole slots hide the finer differences
_USUAL_NODES = 20  # with more, the effort is cut, as each node's own shadows then matter less


def joint(scenario: Scenario, objective: SharedObjective, warm_start: Plan | None = None, effort: float = 1.0) -> Plan:
    """Plan the path and the powers together, by a search or else by refining the last part of `warm_start`."""
    world, rng = planning_world(scenario), np.random.default_rng(0)
    if warm_start is None:
        return _searched_plan(scenario, objective, world, rng, effort)
    slots = max(round(scenario.duration_s / warm_start.scenario.slot_s), 1)
    earlier = to_world(scenario, warm_start.positions_m, warm_start.altitudes_m)[-slots - 1 :]
    goal = goal_in(world, objective, _ROUNDS[-1].softness)
    best = refine(world, goal, earlier, scaled_stages(_WARM_START_STAGES, effort), rng)
    return _finished_plan(scenario, objective, world, best, rng)


def best_path(
    world: World, objective: SharedObjective, rng: np.random.Generator, effort: float, starts: Sequence[np.ndarray] = ()
) -> PricedPath:
    """Search for the best path: draw tours, take them through the rounds, and return the winner.

    `starts` are paths to the same end, in any slots. The best of them joins the tours.
    """
    coarse = with_slots(world, min(world.slots, _COARSE_SLOTS))
    slack, goal = with_slack(coarse, _TOUR_SLACK), goal_in(world, objective, _ROUNDS[0].softness)
    tours, hovering_points = best_tours(slack, goal, rng, effort)
    paths = [tour.path for tour in tours]
    if starts:  # in second place, so that the best tour is polished even at the lowest effort
        paths.insert(1, _best_first([price_path(slack, goal, fitted(slack, path)) for path in starts])[0].path)
    for this_round in counted(_ROUNDS, "round"):
        goal = goal_in(world, objective, this_round.softness)
        ranked = _run_round(coarse, goal, this_round, paths, hovering_points, rng, effort)
        paths = _paths_to_go_on(coarse, goal, ranked, this_round.most_lag)
    best = _settled(coarse, objective, ranked[0], scaled_stages(_ROUNDS[-1].stages, math.sqrt(effort)), rng)
    return _in_own_slots(world, objective, best, rng)


def refine(
    world: World, goal: Goal, path: np.ndarray, stages: tuple[Stage, ...], rng: np.random.Generator
) -> PricedPath:
    """Fit a path to this world's slots, start and limits, and polish it. It may be any path to the same end."""
    return polish(world, goal, price_path(world, goal, fitted(world, path)), stages, rng)


def _searched_plan(
    scenario: Scenario, objective: SharedObjective, world: World, rng: np.random.Generator, effort: float
) -> Plan:
    """Return the best plan of a search. It is never behind a fixed path, as it starts from those and may keep one."""
    if world.slots == 1 and world.craft.end_radius == 0:  # there is no position to choose
        return straight(scenario, objective)
    relaxed = relaxed_hovering(world)
    fixed = fixed_paths(world, relaxed)
    plans = [as_plan(scenario, objective, path) for path in fixed]
    first = int(np.argmax([objective.sign * plan.value for plan in plans]))
    if objective.is_perfect(plans[first].value):
        return plans[first]

    coarse, starts = world, fixed
    if world.slots > _COARSE_SLOTS:
        # Even rounding can send the search to another optimum. So it gets the same numbers, however many the slots are.
        coarse = planning_world(scenario.replace(slots=_COARSE_SLOTS))
        starts = fixed_paths(coarse, relaxed)
    for_objective = _OUTAGE_EFFORT if objective.counts_slots else 1.0
    for_nodes = min(1.0, _USUAL_NODES / scenario.num_nodes) ** 0.5
    goal = goal_in(world, objective, _ROUNDS[-1].softness)
    best = best_path(coarse, objective, rng, effort * for_objective * for_nodes, starts)
    best = _in_own_slots(world, objective, best, rng)

    best_fixed = price_path(world, goal, fixed[first])
    if best_fixed.value > best.value:
        best = _settled(world, objective, best_fixed, _FINE_SLOT_STAGES, rng)
    # The search compares paths by a smoothed outage and widened shadows, which may misjudge a close call.
    found = _finished_plan(scenario, objective, world, best, rng)
    return max(found, plans[first], key=lambda plan: objective.sign * plan.value)


def _finished_plan(
    scenario: Scenario, objective: SharedObjective, world: World, best: PricedPath, rng: np.random.Generator
) -> Plan:
    """Let the objective finish the best path, and return its plan, with the best powers for the true gains."""
    bending = Bending(
        bend=lambda own, goal, guess: polish(
            world, goal, price_path(world, goal, own.path, guess), _BENDING_STAGES, rng
        ),
        gains_of=lambda own: own.gains,
        attempts=_BENDING_ATTEMPTS if best.gains.size <= _MOST_NODE_SLOTS else 0,
        bends=_MOST_BENDS,
    )
    best, start = objective.finish([best], bending, world.threshold, world.transmitters)
    # The planner's shadows are a little too wide, so the true gains are no lower, and any chosen slots still fit.
    gains = true_gains(scenario, world, best.path, best.gains)
    return as_plan(
        scenario, objective, best.path, objective.allocate(gains, world.threshold, world.transmitters, start)
    )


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
    stages = scaled_stages(this_round.stages, root_effort)
    admitted = [price_path(world, goal, path) for path in paths[: math.ceil(root_effort * this_round.candidates)]]
    if has_long_steps(world):
        admitted = [hopped(world, goal, candidate, hovering_points, rng) for candidate in admitted]
    ranked = _best_first([polish(world, goal, candidate, stages, rng) for candidate in admitted])

    # Perturbations are for jumping shadows and obstacles. They are the first thing that a low effort gives up.
    if has_shadows(world) or len(world.airspace.corners) > 0:
        share = 1.0 if has_shadows(world) else _UNSHADOWED_PERTURBATIONS
        count = round(share * this_round.perturbations * effort * min(effort / _LOW_EFFORT, 1))
        for place, leader in enumerate(ranked[:_PERTURBED_LEADERS]):
            ranked[place] = perturb_and_polish(world, goal, leader, hovering_points, count, stages[-1].barrier, rng)
    return _best_first(ranked)


def _paths_to_go_on(world: World, goal: Goal, ranked: list[PricedPath], most_lag: float) -> list[np.ndarray]:
    """Return the paths of those candidates that might yet win, one for each optimum and the best first."""
    leader = ranked[0]
    lowest = leader.value - most_lag * goal.log_gain_worth(leader.gains, leader.prices)
    apart = _SAME_OPTIMUM * path_scale(world)
    paths = [leader.path]
    for candidate in ranked[1:]:
        nearest = min(np.linalg.norm(candidate.path - other, axis=1).mean() for other in paths)
        if candidate.value >= lowest and nearest > apart:
            paths.append(candidate.path)
    return paths


def _in_own_slots(world: World, objective: SharedObjective, best: PricedPath, rng: np.random.Generator) -> PricedPath:
    """Return the search's winner in this world's slots, polished in them if it was found in fewer."""
    if len(best.lengths) == world.slots:
        return best
    goal = goal_in(world, objective, _ROUNDS[-1].softness)
    fine = _settled(world, objective, price_path(world, goal, fitted(world, best.path)), _FINE_SLOT_STAGES, rng)
    has_slipped = fine.value < best.value - _SLIPPED * abs(best.value)
    return polish(world, goal, fine, _SLIPPED_STAGES, rng) if has_slipped else fine


def _settled(
    world: World, objective: SharedObjective, best: PricedPath, stages: tuple[Stage, ...], rng: np.random.Generator
) -> PricedPath:
    """Polish a path through the stages, and again for as long as that pays."""
    goal = goal_in(world, objective, _ROUNDS[-1].softness)
    least_gain = _LEAST_GAINED * objective.resolution(best.value, world.slots)
    for _ in range(_MOST_REPEATS):
        before, best = best, polish(world, goal, best, stages, rng)
        if best.value - before.value < max(_STILL_GAINING * abs(before.value), least_gain):
            break
    return best


def _best_first(candidates: list[PricedPath]) -> list[PricedPath]:
    return sorted(candidates, key=lambda candidate: -candidate.value)
