"""`joint`: path and powers together, from several starts.

Starts are first climbed on a *stand-in*: the same mission with fewer, longer slots and fewer nodes. The best few, the
finalists, are then climbed on the real one.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.units import from_metres, normalise
from uavenv.physics.goals import RATE_GOAL, Goal, soft_outage
from uavenv.physics.objective import Objective
from uavenv.physics.power import AIM
from uavenv.physics.prices import rate_powers
from uavenv.physics.radio import Mission, gains_at

from ..core.allocation import as_plan
from ..core.clusters import thinned
from ..core.serving import best_service, service_powers
from ..core.tours import resampled
from .climbing import Candidate, climb_from, climb_in_stages, priced, value_of, with_slots
from .more_slots import ServedPath, serve_more
from .path_newton import Barrier
from .starts import LONG_STEP, SAME_OPTIMUM, ranked_starts

SCOUTING = Barrier(2e-2, 1e-3)  # loose enough to slide far from a tour, and exact enough to rank it
FINAL = Barrier(3e-3, 1e-5)  # ends where SCA's default tolerance does
BEFORE_ROUNDING = Barrier(3e-3, 3e-4)  # rounding to whole slots moves the value by more than this
_WIDE_CORNER, _NARROW_CORNER = 0.1, 0.03  # of `soft_outage`: slots far from being served feel only a wide one

# The stand-in. A finer one ranks the starts more truly, and takes longer.
_SLOTS_PER_ALTITUDE = 1.5  # of flight at top speed, so that a step is shorter than a peak of G is wide
_FEWEST_SLOTS, _MOST_SLOTS = 32, 640
_MOST_NODES = 100

_MOST_EFFORT = 4.0  # the numbers of climbs grow with the root of the effort up to here; the rest goes to the tours
_RATE_STARTS = 3  # for outage, so many of the best starts for rate are tried as well
_RATE_EFFORT = 0.3  # of the effort, spent on finding them
# Where the rate has few optima, a start that trails the best of them by this share of the sum of the prices is not
# climbed, as it only arrives slowly at one that is known. On 500 random layouts, none beyond 0.1 found a better one.
_HOPELESS = 0.15


class Breadth(NamedTuple):
    """How many paths are climbed at an effort of 1. More of them miss the best optimum less often, and take longer."""

    starts: int
    finalists: int
    misjudged: float  # of the sum of the prices: about what the stand-in can get wrong, so a finalist may trail by it


_USUAL = Breadth(starts=6, finalists=3, misjudged=0.02)
_RUGGED = Breadth(starts=12, finalists=4, misjudged=0.06)  # where there are many local optima


def joint(scenario: Scenario, objective: Objective, warm_start: Plan | None = None, effort: float = 1.0) -> Plan:
    """Return the best plan found for (P1) or (P2). With `warm_start`, the only start is the end of that plan's path."""
    mission = normalise(scenario)
    target = mission.threshold * AIM
    goal = soft_outage(target, _WIDE_CORNER) if objective.is_outage else RATE_GOAL
    if warm_start is None:
        paths, whole_slot_paths = _promising_paths(mission, goal, effort)
    else:
        paths, whole_slot_paths = [_tail(scenario, mission, warm_start)], []

    if objective.is_outage:
        path, service = _most_served(mission, target, paths, whole_slot_paths)
        return as_plan(scenario, objective, path, service_powers(gains_at(mission, path[1:]), target, service))
    best = max(climb_in_stages(mission, goal, paths, FINAL), key=value_of)
    return as_plan(scenario, objective, best.path, rate_powers(gains_at(mission, best.path[1:]), best.prices))


def _most_served(
    mission: Mission, target: float, paths: list[np.ndarray], whole_slot_paths: list[np.ndarray]
) -> ServedPath:
    """Climb `paths` under a sharper outage, round every path to whole slots, and return the one that serves most."""
    goal = soft_outage(target, _NARROW_CORNER)
    climbed = [candidate.path for candidate in climb_in_stages(mission, goal, paths, BEFORE_ROUNDING)]
    rounded = [
        ServedPath(path, best_service(gains_at(mission, path[1:]), target)) for path in climbed + whole_slot_paths
    ]
    return max((serve_more(mission, target, each) for each in rounded), key=ServedPath.merit)


def _promising_paths(mission: Mission, goal: Goal, effort: float) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return the finalists, on the real slots; and for outage, any paths chosen by the whole slots that they serve."""
    stand_in = _stand_in(mission)
    real_slots = stand_in.slots == mission.slots
    starts, rugged, whole_slot_paths = ranked_starts(stand_in, goal, real_slots, effort)
    if rugged and goal.threshold > 0 and effort >= 1:  # slots that are far from being served hide the way to serve them
        for_rate = ranked_starts(stand_in, RATE_GOAL, real_slots, _RATE_EFFORT * effort).paths[:_RATE_STARTS]
        starts = starts[: _USUAL.starts] + for_rate + starts[_USUAL.starts :]

    breadth, growth = _RUGGED if rugged else _USUAL, min(effort, _MOST_EFFORT) ** 0.5
    hopeless = math.inf if rugged or goal.threshold > 0 else _HOPELESS * max(growth, 1.0)
    climbed = _scouted(stand_in, goal, starts[: math.ceil(breadth.starts * growth)], hopeless)
    count = 1 if len(mission.x) > _MOST_NODES else math.ceil(breadth.finalists * growth)
    finalists = _distinct_leaders(climbed, breadth.misjudged)[:count]
    return [resampled(path, mission.slots) for path in finalists], whole_slot_paths


def _scouted(stand_in: Mission, goal: Goal, starts: list[np.ndarray], hopeless: float) -> list[Candidate]:
    """Climb the starts, which come best first, until one trails the best optimum so far by the share `hopeless`."""
    climbed: list[Candidate] = []
    to_beat = -math.inf
    for path in starts:
        start = priced(stand_in, goal, path, SCOUTING)
        if start.value < to_beat:
            break
        found = climb_from(stand_in, goal, start, SCOUTING)
        climbed.append(found)
        to_beat = max(to_beat, found.value - hopeless * found.prices.sum())
    return climbed


def _stand_in(mission: Mission) -> Mission:
    """Return a smaller mission with the same range. Long slots are kept, as it matters where each falls."""
    distance = mission.reach * mission.slots
    if mission.reach > LONG_STEP and mission.slots <= _MOST_SLOTS:
        slots = mission.slots
    else:
        wanted = math.ceil(_SLOTS_PER_ALTITUDE * distance)
        slots = min(mission.slots, max(_FEWEST_SLOTS, min(wanted, _MOST_SLOTS)))
    return with_slots(thinned(mission, _MOST_NODES), slots)


def _distinct_leaders(candidates: list[Candidate], misjudged: float) -> list[np.ndarray]:
    """Return the paths that might be the best on the real mission, one for each optimum and the best first."""
    ranked = sorted(candidates, key=lambda candidate: -candidate.value)
    lowest = ranked[0].value - misjudged * ranked[0].prices.sum()
    leaders: list[np.ndarray] = []
    for value, path, _ in ranked:
        if value >= lowest and all(np.abs(path - other).max() > SAME_OPTIMUM for other in leaders):
            leaders.append(path)
    return leaders


def _tail(scenario: Scenario, mission: Mission, earlier: Plan) -> np.ndarray:
    """Return the part of an earlier path that falls in this mission's time, bent to join its start and end."""
    earlier_slots = max(round(scenario.duration_s / earlier.scenario.slot_s), 1)
    path = resampled(from_metres(scenario, earlier.positions_m[-earlier_slots - 1 :]), mission.slots)
    progress = np.linspace(0, 1, mission.slots + 1)[:, None]
    return path - (1 - progress) * path[0] + progress * (mission.end - path[-1])
