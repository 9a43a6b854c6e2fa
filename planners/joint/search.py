"""`joint`: path and powers together, from several starts.

Starts are tried on a mission of few, long slots. The best are then refined on the real slots.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.units import from_metres, normalise
from uavenv.physics.objective import Objective
from uavenv.physics.power import AIM
from uavenv.physics.prices import RATE_GOAL, Goal, rate_powers, soft_outage, value_and_prices
from uavenv.physics.radio import Mission, gains_at

from ..core.allocation import as_plan
from ..core.hovering import thinned
from ..core.serving import best_service, service_powers
from ..core.tours import inside_reach, resampled, within_reach
from .more_slots import ServedPath, serve_more
from .path_newton import Barrier, improve_path
from .starts import LONG_STEP, ranked_starts

STARTS, FINALISTS = 6, 3
SCOUTING = Barrier(2e-2, 1e-3)  # loose enough to slide far from a tour, and exact enough to rank it
FINAL = Barrier(3e-3, 1e-5)  # ends where SCA's default tolerance does
BEFORE_ROUNDING = Barrier(3e-3, 3e-4)  # rounding to whole slots moves the value by more than this
_WIDE_CORNER, _NARROW_CORNER = 0.1, 0.03  # of `soft_outage`: slots far from being served feel only a wide one
_MISJUDGED = 0.02  # of the value of e times the power: about what long slots can get wrong
_MOST_SLOTS, _MOST_NODES = 640, 100  # of the stand-in on which starts are tried
_DISTINCT = 0.3  # altitudes: paths that stay closer than this climb to the same optimum


class Candidate(NamedTuple):
    value: float
    path: np.ndarray
    prices: np.ndarray


def joint(scenario: Scenario, objective: Objective, warm_start: Plan | None = None, effort: float = 1.0) -> Plan:
    """The best plan found. With `warm_start`, the only start is the end of that plan's path."""
    mission = normalise(scenario)
    target = mission.threshold * AIM
    goal = soft_outage(target, _WIDE_CORNER) if objective.is_outage else RATE_GOAL
    paths, hops = (
        _promising_paths(mission, goal, effort) if warm_start is None else ([_tail(scenario, mission, warm_start)], [])
    )
    if objective.is_outage:
        paths = [climb(mission, soft_outage(target, _NARROW_CORNER), path, BEFORE_ROUNDING).path for path in paths]
        served = (ServedPath(path, best_service(gains_at(mission, path[1:]), target)) for path in paths + hops)
        path, service = max((serve_more(mission, target, each) for each in served), key=ServedPath.merit)
        return as_plan(scenario, objective, path, service_powers(gains_at(mission, path[1:]), target, service))
    _, path, prices = max((climb(mission, goal, path, FINAL) for path in paths), key=lambda found: found.value)
    return as_plan(scenario, objective, path, rate_powers(gains_at(mission, path[1:]), prices))


def climb(mission: Mission, goal: Goal, path: np.ndarray, barrier: Barrier) -> Candidate:
    """`improve_path` from any path with the right ends.

    A loose barrier lets slots slide from one hovering point to another. With a weak signal it can also drag them to
    where they are silent and feel no pull back, so a climb that ends below its start is redone with a tight one.
    """
    path, (loose, tight, _) = within_reach(mission, path), barrier
    before, prices = value_and_prices(gains_at(mission, path[1:]), goal, barrier.price_tolerance)
    found = Candidate(*improve_path(mission, goal, inside_reach(mission, path, loose), prices, barrier))
    if found.value < before - 2 * tight * prices.sum():
        tighter = Barrier(tight / 10, tight / 100)
        again = Candidate(*improve_path(mission, goal, inside_reach(mission, path, tighter.loose), prices, tighter))
        found = max(found, again, key=lambda candidate: candidate.value)
    return max(found, Candidate(before, path, prices), key=lambda candidate: candidate.value)


def _promising_paths(mission: Mission, goal: Goal, effort: float) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Paths to climb from; and for outage, paths that were chosen by the whole slots that they serve."""
    distance = mission.reach * mission.slots
    slots = min(mission.slots, max(32, min(math.ceil(1.5 * distance), _MOST_SLOTS)))  # steps under the altitude
    slots = mission.slots if mission.reach > LONG_STEP and mission.slots <= _MOST_SLOTS else slots
    coarse = thinned(mission, _MOST_NODES)._replace(slots=slots, reach=distance / slots)
    starts, rugged, hops = ranked_starts(coarse, goal, slots == mission.slots, effort)
    if rugged and goal.threshold and effort >= 1:  # slots that are far from being served hide the way to serve them
        starts[STARTS:STARTS] = ranked_starts(coarse, RATE_GOAL, slots == mission.slots, 0.3 * effort)[0][:3]
    count = math.ceil(STARTS * (1 + rugged) * min(effort, 4.0) ** 0.5)
    climbed = sorted((climb(coarse, goal, path, SCOUTING) for path in starts[:count]), key=lambda found: -found.value)
    margin = _MISJUDGED * climbed[0].prices.sum() * (1 + 2 * rugged)
    finalists: list[np.ndarray] = []
    for value, path, _ in climbed:
        if value >= climbed[0].value - margin and all(np.abs(path - other).max() > _DISTINCT for other in finalists):
            finalists.append(path)
    kept = 1 if len(mission.x) > _MOST_NODES else math.ceil((FINALISTS + rugged) * min(effort, 4.0) ** 0.5)
    return [resampled(path, mission.slots) for path in finalists[:kept]], hops


def _tail(scenario: Scenario, mission: Mission, earlier: Plan) -> np.ndarray:
    """The part of an earlier path that falls in this mission's time, bent to join its start and end."""
    slots = round(scenario.duration_s / earlier.scenario.slot_s)
    path = resampled(from_metres(scenario, earlier.positions_m[-max(slots, 1) - 1 :]), mission.slots)
    progress = np.linspace(0, 1, mission.slots + 1)[:, None]
    return path - (1 - progress) * path[0] + progress * (mission.end - path[-1])
