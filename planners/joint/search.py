"""`joint`: path and powers together, from several starts.

Starts are first climbed on a *stand-in*: the same mission with fewer, longer slots and fewer nodes. The best few, the
finalists, are then climbed on the real one.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.units import from_metres, normalise
from uavenv.physics.goals import MeanReward
from uavenv.physics.objective.rate import Rate
from uavenv.physics.objective.shared import Bending, SharedObjective
from uavenv.physics.power import AIM
from uavenv.physics.prices import Goal
from uavenv.physics.radio import Mission, gains_at

from ..core.allocation import as_plan
from ..core.clusters import thinned
from ..core.tours import resampled
from .climbing import Candidate, climb_from, climb_in_stages, improved, priced, with_slots
from .path_newton import Barrier
from .starts import LONG_STEP, SAME_OPTIMUM, ranked_starts

SCOUTING = Barrier(2e-2, 1e-3)  # loose enough to slide far from a tour, and exact enough to rank it
FINAL = Barrier(3e-3, 1e-5)  # ends where SCA's default tolerance does
BEFORE_ROUNDING = Barrier(3e-3, 3e-4)  # rounding to whole slots moves the value by more than this
_BENDING = Barrier(1e-3, 1e-5, 40)  # from a path that is nearly optimal, to a thousandth of a slot's cost
_MOST_REARRANGEMENTS = 24  # of the served slots, each of which bends the path again
_REARRANGING_WORK = 60_000  # rearrangements × nodes × slots, so that a large mission gets fewer
_WIDE_CORNER, _NARROW_CORNER = 0.1, 0.03  # the goal's softness: slots far from being served feel only a wide one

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


def joint(scenario: Scenario, objective: SharedObjective, warm_start: Plan | None = None, effort: float = 1.0) -> Plan:
    """Return the best plan found for (P1) or (P2). With `warm_start`, the only start is the end of that plan's path."""
    mission = normalise(scenario)
    if warm_start is None:
        paths, whole_slot_paths = _promising_paths(mission, objective, effort)
    else:
        paths, whole_slot_paths = [_tail(scenario, mission, warm_start)], []
    goal = objective.goal(mission.threshold * AIM, _NARROW_CORNER)
    climbed = climb_in_stages(mission, goal, paths, BEFORE_ROUNDING if objective.counts_slots else FINAL)
    climbed += [priced(mission, goal, path, BEFORE_ROUNDING) for path in whole_slot_paths]
    best, start = objective.finish(climbed, _bending(mission), mission.threshold)
    powers = objective.allocate(gains_at(mission, best.path[1:]), mission.threshold, start=start)
    return as_plan(scenario, objective, best.path, powers)


def _bending(mission: Mission) -> Bending:
    """Return how the objective may bend a climbed path: by Newton's method, and for as long as that gains."""
    return Bending(
        bend=lambda found, goal, prices: improved(mission, goal, found.path, prices, _BENDING),
        gains_of=lambda found: gains_at(mission, found.path[1:]),
        attempts=mission.slots,
        bends=mission.slots,
        converges=True,
        rearrangements=min(_MOST_REARRANGEMENTS, _REARRANGING_WORK // (len(mission.x) * mission.slots)),
    )


def _promising_paths(
    mission: Mission, objective: SharedObjective, effort: float
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return the finalists, on the real slots; and any paths that were chosen by the whole slots that they serve."""
    stand_in, goal = _stand_in(mission), objective.goal(mission.threshold * AIM, _WIDE_CORNER)
    real_slots, counts_slots = stand_in.slots == mission.slots, objective.counts_slots
    starts, rugged, whole_slot_paths = ranked_starts(stand_in, goal, real_slots, effort, counts_slots)
    if rugged and counts_slots and effort >= 1:  # slots that are far from being served hide the way to serve them
        for_rate = ranked_starts(stand_in, MeanReward(Rate()), real_slots, _RATE_EFFORT * effort).paths[:_RATE_STARTS]
        starts = starts[: _USUAL.starts] + for_rate + starts[_USUAL.starts :]

    breadth, growth = _RUGGED if rugged else _USUAL, min(effort, _MOST_EFFORT) ** 0.5
    hopeless = math.inf if rugged or counts_slots else _HOPELESS * max(growth, 1.0)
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
