"""The method `joint` for separate data: anneal the routes, polish many of them, and drop the worse from round to round.

The search works on a smooth goal, which gets sharper from round to round. The exact shares are solved for at the end.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from uavenv import Plan
from uavenv.model.reception import flights_of
from uavenv.model.units import to_world
from uavenv.support.compiling import kernel
from uavenv.support.linear import largest
from uavenv.support.progress import counted
from uavenv.worlds.fleets import tables_of

from ..fleet.formations import last_part, straight_path
from ..fleet.separation import Separation
from ..open_world.following import fitted
from ..open_world.polish import Stage, scaled_stages
from . import baselines
from .harvest import Harvest, harvest_of, side_by_side
from .routes import annealed, greedy_tours, shortest_tours
from .teamwork import polished, valued
from .tours import Judge


class Round(NamedTuple):
    """One round of the search, at an effort of 1. Its candidates and its steps each grow with the effort's root."""

    candidates: int  # how many of the best flights so far it polishes
    stages: tuple[Stage, ...]
    sharpness: float  # of the goal. Less lets a node that is nearly served pull on the path; more is more exact
    most_lag: float = math.inf  # in ln gain: a flight that ends the round farther behind the best is given up


_ROUNDS = (
    Round(8, (Stage(0.3, 14), Stage(0.07, 14), Stage(0.02, 14)), sharpness=12, most_lag=0.3),
    Round(3, (Stage(0.04, 28), Stage(0.012, 28)), sharpness=30, most_lag=0.05),
    Round(1, (Stage(0.02, 35), Stage(0.006, 42), Stage(0.002, 42), Stage(0.0005, 35)), sharpness=100),
)
_REFINING = (Stage(0.006, 35), Stage(0.002, 28), Stage(0.0005, 28))  # for a good flight that was changed a little
_COARSE_SLOTS = 160  # a longer mission is searched in so many slots, which bounds the time, and is then refined
_TOUR_SLACK = 0.02  # the share of speed and battery that first paths leave unused, since a taut path cannot bend
_CHAINS, _TRIALS_PER_NODE = 2, 20  # of annealing, each from routes of its own
_USUAL_NODES = 20  # with more, the effort is cut, as each trial takes longer
# Planning every smaller fleet too multiplies the time by about half the UAVs. So it is done for few of them, and for
# more only where they have under two nodes each, as another UAV then gains less than the search can lose by chance.
_ALWAYS_NESTED, _MOST_NESTED = 3, 8
_SAME_FLIGHT = 0.5  # lowest altitudes: of two flights that keep so near each other's ground, only the better goes on


def joint(harvest: Harvest, warm_start: Plan | None = None, effort: float = 1.0) -> Plan:
    """Plan the paths, the shares and the powers together, by a search or else from the last part of `warm_start`.

    A search is never behind a simple planner, as it starts from their routes and may keep their plans. Likewise a
    small fleet may keep the plan of all but its last UAV, and so is behind that only by what the separation costs.
    """
    rng, scenario = np.random.default_rng(0), harvest.scenario
    root_effort = math.sqrt(effort * min(1.0, _USUAL_NODES / scenario.num_nodes))
    if warm_start is not None:
        return _finished(
            harvest, _refined(harvest, last_part(scenario, warm_start), root_effort, rng), root_effort, rng
        )
    simple = baselines.best_simple(harvest)
    if harvest.objective.is_perfect(simple.value):
        return simple
    coarse = harvest._replace(fleet=harvest.fleet.with_slots(min(scenario.slots, _COARSE_SLOTS)))
    paths = best_paths(coarse, root_effort, rng)
    if coarse.fleet.slots < scenario.slots:
        paths = _refined(harvest, paths, root_effort, rng)
    best = max(_finished(harvest, paths, root_effort, rng), simple, key=lambda plan: plan.value)
    uavs = harvest.fleet.size
    is_nested = uavs <= _ALWAYS_NESTED or scenario.num_nodes / 2 < uavs <= _MOST_NESTED
    if uavs == 1 or not is_nested or harvest.objective.is_perfect(best.value):
        return best
    fewer = joint(harvest_of(scenario.replace(uavs=tables_of(scenario.uavs)[:-1]), harvest.objective), effort=effort)
    if fewer.value <= best.value:
        return best
    flown = [to_world(*flight) for flight in flights_of(fewer.scenario, fewer.positions_m, fewer.altitudes_m)]
    paths = np.array([*flown, straight_path(harvest.fleet.worlds[-1])])
    joined = [
        _finished(harvest, each, root_effort, rng) for each in (paths, _refined(harvest, paths, root_effort, rng))
    ]
    return max(best, *joined, key=lambda plan: plan.value)


def best_paths(harvest: Harvest, root_effort: float, rng: np.random.Generator) -> np.ndarray:
    """Take the first paths through the rounds, and return the winner."""
    candidates = first_paths(harvest, root_effort, rng)
    for this_round in counted(_ROUNDS, "round"):
        goal, stages = harvest.goal(this_round.sharpness), scaled_stages(this_round.stages, root_effort)
        admitted = candidates[: math.ceil(root_effort * this_round.candidates)]
        ranked = [polished(harvest, goal, valued(harvest, goal, paths), stages, rng) for paths in admitted]
        ranked.sort(key=lambda flights: -flights.value)
        worth = goal.log_gain_worth(side_by_side(harvest.gains(ranked[0].paths)), ranked[0].prices)
        contenders = [each.paths for each in ranked if ranked[0].value - each.value <= this_round.most_lag * worth]
        candidates = _distinct(harvest, contenders or [ranked[0].paths], len(ranked))
    return candidates[0]


def first_paths(harvest: Harvest, root_effort: float, rng: np.random.Generator) -> list[np.ndarray]:
    """Return good paths that differ, the best first: of the simple planners' routes, and of annealed ones."""
    judge = Judge(harvest._replace(fleet=harvest.fleet.with_slack(_TOUR_SLACK)))
    found = baselines.ranked(judge, [*shortest_tours(judge), *greedy_tours(judge)])
    trials = round(root_effort**2 * _TRIALS_PER_NODE * len(harvest.demands) * math.sqrt(harvest.fleet.size))
    for start in found[:_CHAINS]:
        found += annealed(judge, start, trials, rng)
    best_first = sorted({each.routes: each for each in found}.values(), key=lambda judged: -judged.value)
    return _distinct(harvest, map(judge.paths, best_first), math.ceil(root_effort * _ROUNDS[0].candidates))


def _distinct(harvest: Harvest, best_first: Iterable[np.ndarray], most: int) -> list[np.ndarray]:
    """Return the first few of the paths, of which no two cover about the same ground, in whichever order."""
    kept: list[np.ndarray] = []
    apart = _SAME_FLIGHT * min(world.craft.low for world in harvest.fleet.worlds)
    grounds: list[np.ndarray] = []
    for paths in best_first:
        ground = (paths + harvest.fleet.origins[:, None])[..., :2].reshape(-1, 2)
        if all(_farthest_gap(ground, other) > apart for other in grounds):
            kept.append(paths)
            grounds.append(ground)
        if len(kept) == most:
            break
    return kept


@kernel
def _farthest_gap(one: np.ndarray, other: np.ndarray) -> float:
    """Return how far a point of either set (P, 2) can be from all those of the other."""
    to_one, farthest = np.full(len(other), math.inf), 0.0
    for i in range(len(one)):
        to_other = math.inf
        for j in range(len(other)):
            squared = (one[i, 0] - other[j, 0]) ** 2 + (one[i, 1] - other[j, 1]) ** 2
            to_other, to_one[j] = min(to_other, squared), min(to_one[j], squared)
        farthest = max(farthest, to_other)
    return math.sqrt(max(farthest, largest(to_one)))


def _refined(harvest: Harvest, paths: np.ndarray, root_effort: float, rng: np.random.Generator) -> np.ndarray:
    """Fit any paths to the same ends to this mission's slots and limits, and polish them."""
    goal = harvest.goal(_ROUNDS[-1].sharpness)
    start = valued(harvest, goal, np.array(list(map(fitted, harvest.fleet.worlds, paths))))
    return polished(harvest, goal, start, scaled_stages(_REFINING, root_effort), rng).paths


def _finished(harvest: Harvest, paths: np.ndarray, root_effort: float, rng: np.random.Generator) -> Plan:
    """Return the plan of the paths. If the UAVs must give way to each other, they are then polished again."""
    choices = baselines.apart(harvest, paths)
    if choices[0] is not paths:
        goal, separation = harvest.goal(_ROUNDS[-1].sharpness), Separation(harvest.scenario, harvest.fleet)
        stages = scaled_stages(_REFINING, root_effort)
        choices += [
            polished(harvest, goal, valued(harvest, goal, each), stages, rng, separation).paths for each in choices
        ]
    return baselines.best_plan(harvest, choices)
