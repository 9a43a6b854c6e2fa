"""The field's simple planners for separate data, each with the best shares and powers along its paths.

Where a fleet's paths would break the separation, the UAVs give way to each other.
"""

from collections.abc import Iterable

import numpy as np

from uavenv import Plan

from ..fleet.formations import straight_path
from ..fleet.giving_way import GivingWay
from ..fleet.separation import Separation
from .harvest import Harvest, harvest_of
from .routes import greedy_tours, shortest_tours
from .tours import Judge, Judged, Routes


def straight(harvest: Harvest) -> Plan:
    """Plan for every UAV to fly the shortest way to its end, at constant speed."""
    return best_plan(harvest, apart(harvest, np.array([straight_path(world) for world in harvest.fleet.worlds])))


def hover_and_fly(harvest: Harvest) -> Plan:
    """Plan the shortest tour of the nodes, with the best time of hovering for each.

    If that pays, the tour leaves out the nodes that cost the longest detours. One that is still too long is drawn in.
    """
    judge = Judge(harvest)
    return best_plan(harvest, apart(harvest, judge.paths(ranked(judge, shortest_tours(judge))[0])))


def greedy(harvest: Harvest) -> Plan:
    """Plan to go next to the node that pays most for the time, with no map of the shadows."""
    scenario = harvest.scenario
    judge = Judge(
        harvest_of(scenario.replace(blockage_loss_db=0), harvest.objective) if scenario.buildings else harvest
    )
    return best_plan(harvest, apart(harvest, judge.paths(ranked(judge, greedy_tours(judge))[0])))


METHODS = {"straight": straight, "hover-and-fly": hover_and_fly, "greedy": greedy}


def best_simple(harvest: Harvest) -> Plan:
    """Return the best of the simple planners' plans."""
    return max((method(harvest) for method in METHODS.values()), key=lambda plan: plan.value)


def ranked(judge: Judge, tours: Iterable[Routes]) -> list[Judged]:
    """Return the routes as the judge values them, each once and the best first."""
    return sorted(map(judge.judged, dict.fromkeys(tours)), key=lambda judged: -judged.value)


def apart(harvest: Harvest, paths: np.ndarray) -> list[np.ndarray]:
    """Return the paths after the UAVs have given way to each other; or if slots must be lost, a few tries at that."""
    separation = Separation(harvest.scenario, harvest.fleet)
    if harvest.fleet.size == 1 or not separation.is_broken(paths):
        return [paths]
    return GivingWay(separation).choices(paths, on_duty=np.ones((len(paths), harvest.fleet.slots), bool))


def best_plan(harvest: Harvest, choices: Iterable[np.ndarray]) -> Plan:
    """Return the best of the plans with these paths; in a tie, the first."""
    return max(map(harvest.plan, choices), key=lambda plan: plan.value)
