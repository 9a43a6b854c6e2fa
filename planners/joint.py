"""`joint`: path and powers together, from several starts.

Starts are tried on a mission of few, long slots. The best are then refined on the real slots.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv import Plan, Scenario
from uavenv.objective import Objective
from uavenv.power import AIM
from uavenv.radio import Mission, from_metres, gains_at, normalise

from .allocation import as_plan
from .more_slots import Flight, serve_more
from .path_newton import improve_path
from .prices import RATE_GOAL, Goal, rate_powers, soft_outage, value_and_prices
from .serving import best_service, service_powers
from .starts import ranked_starts
from .tours import inside_reach, resampled, within_reach

STARTS, FINALISTS = 6, 3


class Candidate(NamedTuple):
    value: float
    path: np.ndarray
    prices: np.ndarray


def joint(scenario: Scenario, objective: Objective, warm_start: Plan | None = None) -> Plan:
    """The best plan found. With `warm_start`, the only start is the end of that plan's path."""
    mission = normalise(scenario)
    target = mission.threshold * AIM
    goal = soft_outage(target, 0.1) if objective.is_outage else RATE_GOAL
    paths = _promising_paths(mission, goal) if warm_start is None else [_tail(scenario, mission, warm_start)]
    if objective.is_outage:
        path, service = max((_for_outage(mission, target, path) for path in paths), key=Flight.merit)
        return as_plan(scenario, objective, path, service_powers(gains_at(mission, path[1:]), target, service))
    _, path, prices = max((climb(mission, goal, path, 3e-3, 1e-5) for path in paths), key=lambda found: found.value)
    return as_plan(scenario, objective, path, rate_powers(gains_at(mission, path[1:]), prices))


def climb(mission: Mission, goal: Goal, path: np.ndarray, loose: float, tight: float) -> Candidate:
    """`improve_path` from any path with the right ends.

    A loose barrier lets slots slide from one hovering point to another. With a weak signal it can also drag them to
    where they are silent and feel no pull back, so a climb that ends below its start is redone with a tight one.
    """
    path = within_reach(mission, path)
    before, prices = value_and_prices(gains_at(mission, path[1:]), goal, 1e-2 * tight)
    found = Candidate(*improve_path(mission, goal, inside_reach(mission, path, loose), prices, loose, tight))
    if found.value < before - 2 * tight * prices.sum():
        again = Candidate(*improve_path(mission, goal, inside_reach(mission, path, tight), prices, tight, tight / 10))
        return max(found, again, key=lambda candidate: candidate.value)
    return found


def _promising_paths(mission: Mission, goal: Goal) -> list[np.ndarray]:
    distance = mission.reach * mission.slots
    slots = min(mission.slots, max(32, min(math.ceil(1.5 * distance), 128)))  # steps under the altitude, if cheap
    coarse = mission._replace(slots=slots, reach=distance / slots)
    climbed = [climb(coarse, goal, path, 2e-2, 1e-3) for path in ranked_starts(coarse, goal)[:STARTS]]
    climbed.sort(key=lambda found: -found.value)
    margin = 0.02 * climbed[0].prices.sum()  # about what the long slots can misjudge
    finalists: list[np.ndarray] = []
    for value, path, _ in climbed:
        if value >= climbed[0].value - margin and all(np.abs(path - other).max() > 0.3 for other in finalists):
            finalists.append(path)
    return [resampled(path, mission.slots) for path in finalists[:FINALISTS]]


def _for_outage(mission: Mission, target: float, path: np.ndarray) -> Flight:
    path = climb(mission, soft_outage(target, 0.03), path, 3e-3, 3e-4).path
    return serve_more(mission, target, Flight(path, best_service(gains_at(mission, path[1:]), target)))


def _tail(scenario: Scenario, mission: Mission, earlier: Plan) -> np.ndarray:
    """The part of an earlier path that falls in this mission's time, bent to join its start and end."""
    slots = round(scenario.duration_s / earlier.scenario.slot_s)
    path = resampled(from_metres(scenario, earlier.positions_m[-max(slots, 1) - 1 :]), mission.slots)
    progress = np.linspace(0, 1, mission.slots + 1)[:, None]
    return path - (1 - progress) * path[0] + progress * (mission.end - path[-1])
