"""Climb from a path to a local optimum: safely from any start, and in a bounded time on a large mission."""

from typing import NamedTuple

import numpy as np

from uavenv.physics.prices import Goal, value_and_prices
from uavenv.physics.radio import Mission, gains_at
from uavenv.support.interrupts import interruptibly

from ..core.tours import inside_reach, resampled, within_reach
from .path_newton import Barrier, improve_path

_FELL = 2  # times a climb's accuracy: one that ends lower than its start by more has gone astray
_TIGHTER = 10  # the climb is then redone from a barrier this many times below its last, and falls as much again

# A step takes a time in proportion to nodes × slots. A large mission goes on with one path only, and gives up the last
# steps at each weight, which gain very little.
_LARGE = 200_000  # nodes × slots
_WORK_PER_WEIGHT = 30_000_000  # steps × nodes × slots

# Slots pass slowly from one hovering point to the next, so very many are first climbed in *stages* of fewer.
_STAGE_RATIO = 4  # of the slots in one stage to those in the stage before
_FEWEST_STAGE_SLOTS = 300
_LONGEST_STAGE_STEP = 0.15  # altitudes: with longer steps, it matters where each slot falls
_AFTER_A_STAGE = 1e-4  # the first weight from then on: a looser one would undo what the stage before has settled
_MISJUDGED = 1e-3  # of the sum of the prices: a path that trails by more in one stage is dropped
_SAME_VALUE = 1e-6  # of it too: paths whose values are this close have reached one optimum


class Candidate(NamedTuple):
    """A path, with its value and its prices under the goal that it was climbed for."""

    value: float
    path: np.ndarray
    prices: np.ndarray


def value_of(candidate: Candidate) -> float:
    return candidate.value


def with_slots(mission: Mission, slots: int) -> Mission:
    """Return the mission with the same range, cut into another number of slots."""
    return mission._replace(slots=slots, reach=mission.reach * mission.slots / slots)


def priced(mission: Mission, goal: Goal, path: np.ndarray, barrier: Barrier) -> Candidate:
    """Make any path with the right ends flyable, and value it as exactly as a climb with this barrier needs."""
    path = within_reach(mission, path)
    value, prices = value_and_prices(gains_at(mission, path[1:]), goal, barrier.price_tolerance)
    return Candidate(value, path, prices)


def climb(mission: Mission, goal: Goal, path: np.ndarray, barrier: Barrier) -> Candidate:
    """Climb to a local optimum from any path with the right ends, flyable or not."""
    return climb_from(mission, goal, priced(mission, goal, path, barrier), barrier)


def climb_from(mission: Mission, goal: Goal, start: Candidate, barrier: Barrier) -> Candidate:
    """Climb to a local optimum from a path that is already `priced`. The result is never worse than the start.

    A loose barrier lets slots slide from one hovering point to another. With a weak signal it can also drag them to
    where they are silent and feel no pull back, so a climb that ends below its start is redone with a tight one.
    """
    found = improved(mission, goal, start.path, start.prices, barrier)
    if found.value < start.value - _FELL * barrier.tight * start.prices.sum():
        tighter = Barrier(barrier.tight / _TIGHTER, barrier.tight / _TIGHTER**2)
        found = max(found, improved(mission, goal, start.path, start.prices, tighter), key=value_of)
    return max(found, start, key=value_of)


def improved(mission: Mission, goal: Goal, path: np.ndarray, prices: np.ndarray, barrier: Barrier) -> Candidate:
    """Run `improve_path` from a flyable path. A large mission gets fewer steps, and can be interrupted during them."""
    inside, size = inside_reach(mission, path, barrier.loose), len(mission.x) * mission.slots
    if size < _LARGE:
        return Candidate(*improve_path(mission, goal, inside, prices, barrier))
    hurried = barrier._replace(steps_per_weight=_WORK_PER_WEIGHT // size)
    return Candidate(*interruptibly(improve_path, mission, goal, inside, prices, hurried))


def climb_in_stages(mission: Mission, goal: Goal, paths: list[np.ndarray], barrier: Barrier) -> list[Candidate]:
    """Climb each of the paths, by way of fewer slots if there are very many. Those that fall behind are dropped."""
    slots = mission.slots // _STAGE_RATIO
    if slots >= _FEWEST_STAGE_SLOTS and mission.reach * _STAGE_RATIO <= _LONGEST_STAGE_STEP:
        coarse = with_slots(mission, slots)
        climbed = climb_in_stages(coarse, goal, [resampled(path, slots) for path in paths], barrier)
        kept = _contenders(climbed)[: 1 if len(mission.x) * mission.slots >= _LARGE else None]
        paths = [resampled(candidate.path, mission.slots) for candidate in kept]
        barrier = barrier._replace(loose=max(_AFTER_A_STAGE, barrier.tight))
    return [climb(mission, goal, path, barrier) for path in paths]


def _contenders(candidates: list[Candidate]) -> list[Candidate]:
    """Return one candidate for each optimum that might be the best in more slots, the best first."""
    best, *others = sorted(candidates, key=value_of, reverse=True)
    unit = best.prices.sum()
    kept = [best]
    for candidate in others:
        if best.value - _MISJUDGED * unit <= candidate.value < kept[-1].value - _SAME_VALUE * unit:
            kept.append(candidate)
    return kept
