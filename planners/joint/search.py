"""`joint`: path and powers together, from several starts.

Starts are tried on a mission of few, long slots. The best are then refined on the real slots.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv import Plan, Scenario
from uavenv.physics.objective import Objective
from uavenv.physics.power import AIM
from uavenv.physics.radio import Mission, gains_at
from uavenv.units import from_metres, normalise

from ..core.allocation import as_plan
from ..core.prices import RATE_GOAL, Goal, rate_powers, soft_outage, value_and_prices
from ..core.serving import best_service, service_powers
from ..core.tours import inside_reach, resampled, within_reach
from .more_slots import ServedPath, serve_more
from .path_newton import Barrier, improve_path
from .starts import ranked_starts

STARTS, FINALISTS = 6, 3
SCOUTING = Barrier(2e-2, 1e-3)  # loose enough to slide far from a tour, and exact enough to rank it
FINAL = Barrier(3e-3, 1e-5)  # ends where SCA's default tolerance does
BEFORE_ROUNDING = Barrier(3e-3, 3e-4)  # rounding to whole slots moves the value by more than this
_WIDE_CORNER, _NARROW_CORNER = 0.1, 0.03  # of `soft_outage`: slots far from being served feel only a wide one
_MISJUDGED = 0.02  # of the value of e times the power: about what long slots can get wrong
_DISTINCT = 0.3  # altitudes: paths that stay closer than this climb to the same optimum


class Candidate(NamedTuple):
    value: float
    path: np.ndarray
    prices: np.ndarray


def joint(scenario: Scenario, objective: Objective, warm_start: Plan | None = None) -> Plan:
    """The best plan found. With `warm_start`, the only start is the end of that plan's path."""
    mission = normalise(scenario)
    target = mission.threshold * AIM
    goal = soft_outage(target, _WIDE_CORNER) if objective.is_outage else RATE_GOAL
    paths = _promising_paths(mission, goal) if warm_start is None else [_tail(scenario, mission, warm_start)]
    if objective.is_outage:
        path, service = max((_for_outage(mission, target, path) for path in paths), key=ServedPath.merit)
        return as_plan(scenario, objective, path, service_powers(gains_at(mission, path[1:]), target, service))
    _, path, prices = max((climb(mission, goal, path, FINAL) for path in paths), key=lambda found: found.value)
    return as_plan(scenario, objective, path, rate_powers(gains_at(mission, path[1:]), prices))


def climb(mission: Mission, goal: Goal, path: np.ndarray, barrier: Barrier) -> Candidate:
    """`improve_path` from any path with the right ends.

    A loose barrier lets slots slide from one hovering point to another. With a weak signal it can also drag them to
    where they are silent and feel no pull back, so a climb that ends below its start is redone with a tight one.
    """
    path, (loose, tight) = within_reach(mission, path), barrier
    before, prices = value_and_prices(gains_at(mission, path[1:]), goal, barrier.price_tolerance)
    found = Candidate(*improve_path(mission, goal, inside_reach(mission, path, loose), prices, barrier))
    if found.value < before - 2 * tight * prices.sum():
        again = Candidate(
            *improve_path(mission, goal, inside_reach(mission, path, tight), prices, Barrier(tight, tight / 10))
        )
        return max(found, again, key=lambda candidate: candidate.value)
    return found


def _promising_paths(mission: Mission, goal: Goal) -> list[np.ndarray]:
    distance = mission.reach * mission.slots
    slots = min(mission.slots, max(32, min(math.ceil(1.5 * distance), 128)))  # steps under the altitude, if cheap
    coarse = mission._replace(slots=slots, reach=distance / slots)
    climbed = [climb(coarse, goal, path, SCOUTING) for path in ranked_starts(coarse, goal)[:STARTS]]
    climbed.sort(key=lambda found: -found.value)
    margin = _MISJUDGED * climbed[0].prices.sum()
    finalists: list[np.ndarray] = []
    for value, path, _ in climbed:
        if value >= climbed[0].value - margin and all(np.abs(path - other).max() > _DISTINCT for other in finalists):
            finalists.append(path)
    return [resampled(path, mission.slots) for path in finalists[:FINALISTS]]


def _for_outage(mission: Mission, target: float, path: np.ndarray) -> ServedPath:
    path = climb(mission, soft_outage(target, _NARROW_CORNER), path, BEFORE_ROUNDING).path
    return serve_more(mission, target, ServedPath(path, best_service(gains_at(mission, path[1:]), target)))


def _tail(scenario: Scenario, mission: Mission, earlier: Plan) -> np.ndarray:
    """The part of an earlier path that falls in this mission's time, bent to join its start and end."""
    slots = round(scenario.duration_s / earlier.scenario.slot_s)
    path = resampled(from_metres(scenario, earlier.positions_m[-max(slots, 1) - 1 :]), mission.slots)
    progress = np.linspace(0, 1, mission.slots + 1)[:, None]
    return path - (1 - progress) * path[0] + progress * (mission.end - path[-1])
