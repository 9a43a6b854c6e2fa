"""The random changes by which annealing moves from one schedule to the next. Each keeps the sum of the slots."""

import math

import numpy as np

from uavenv.support.compiling import inner, kernel, lean

from .shifts import COLUMNS, POST, SLOTS, UAV, X, Y

DRAWS = 6
"""The uniform random numbers that one perturbation takes."""

# The first draw picks the perturbation: the first of these that it is below. Above them all, a shift is given up.
_TRADE = 0.25  # lengthen one shift at the expense of another
_RETIME = 0.35  # move a shift to another time
_REASSIGN = 0.45  # move a shift to another time and any UAV
_SPLIT = 0.53  # likewise, but only a part of it
_ADD = 0.65  # add a shift at any post, with slots taken from another
_REPLACE = 0.69  # move a shift to any other post
_HAND_OVER = 0.75  # give a shift to any UAV
_SWAP_DUTIES = 0.81  # let two UAVs swap all their shifts between two times
_SWAP_POSTS = 0.89  # let two shifts swap their posts and lengths, but not their UAVs
_REVERSE = 0.94  # take a run of shifts in the opposite order


@kernel
def perturbed(schedule: np.ndarray, posts: np.ndarray, uavs: int, draws: np.ndarray) -> np.ndarray:
    """Return a schedule for so many UAVs after one random change. New posts come from `posts` (P, 3)."""
    count = len(schedule)
    kind, picked, other = draws[0], int(draws[1] * count), int(draws[2] * count)
    place = int(draws[2] * (count + 1))  # for a new shift: before the one with this number
    uav, post = int(draws[3] * uavs), int(draws[4] * len(posts))
    slots = schedule[picked, SLOTS]
    part = min(math.floor((slots + 1.0) ** draws[5]), slots)  # from one slot to all, evenly in its logarithm
    changed = np.empty((count + 1, COLUMNS))  # the last row is for a new shift, which begins as an empty copy
    for row in range(count + 1):
        _copy_shift(schedule, row if row < count else picked, changed, row)
    changed[count, SLOTS] = 0.0

    if kind < _TRADE:
        _move_slots(changed, picked, other, part)
    elif kind < _ADD:
        _move_slots(changed, picked, count, slots if kind < _REASSIGN else part)
        if kind >= _RETIME:
            changed[count, UAV] = uav
        if kind >= _SPLIT:
            _set_post(changed, count, posts, post)
    elif kind < _REPLACE:
        _set_post(changed, picked, posts, post)
    elif kind < _HAND_OVER:
        changed[picked, UAV] = uav
    elif kind < _SWAP_DUTIES:
        _swap_duties(changed, picked, max(place, picked + 1) if draws[4] < 0.5 else count, uav)
    elif kind < _SWAP_POSTS:
        _copy_shift(schedule, picked, changed, other)
        _copy_shift(schedule, other, changed, picked)
        changed[picked, UAV], changed[other, UAV] = schedule[picked, UAV], schedule[other, UAV]
    elif kind < _REVERSE:
        for row in range(min(picked, other), max(picked, other) + 1):
            _copy_shift(schedule, picked + other - row, changed, row)
    else:
        _move_slots(changed, picked, _nearest_shift(schedule, picked), slots)
    return _tidied(changed, place)


@inner
def _tidied(changed: np.ndarray, place: int) -> np.ndarray:
    """Return the shifts with the last put in at `place`, the empty ones dropped, and like neighbours joined."""
    tidy, count = np.empty_like(changed), 0
    for turn in range(len(changed)):
        row = len(changed) - 1 if turn == place else turn if turn < place else turn - 1
        if changed[row, SLOTS] <= 0.0:
            continue
        goes_on = count > 0
        for column in (UAV, X, Y):
            goes_on = goes_on and tidy[count - 1, column] == changed[row, column]
        if goes_on:
            tidy[count - 1, SLOTS] += changed[row, SLOTS]
        else:
            _copy_shift(changed, row, tidy, count)
            count += 1
    return tidy[:count]


@lean
def _copy_shift(source: np.ndarray, row: int, target: np.ndarray, target_row: int) -> None:
    for column in range(COLUMNS):
        target[target_row, column] = source[row, column]


@lean
def _move_slots(schedule: np.ndarray, giver: int, taker: int, slots: float) -> None:
    schedule[giver, SLOTS] -= slots
    schedule[taker, SLOTS] += slots


@lean
def _set_post(schedule: np.ndarray, row: int, posts: np.ndarray, post: int) -> None:
    schedule[row, POST] = post
    for axis in range(3):
        schedule[row, X + axis] = posts[post, axis]


@lean
def _swap_duties(schedule: np.ndarray, first: int, last: int, uav: int) -> None:
    """Swap the shifts of `uav` with those of the UAV that has shift `first`, from there up to shift `last`."""
    one = schedule[first, UAV]
    for row in range(first, last):
        if schedule[row, UAV] == one:
            schedule[row, UAV] = uav
        elif schedule[row, UAV] == uav:
            schedule[row, UAV] = one


@lean
def _nearest_shift(schedule: np.ndarray, picked: int) -> int:
    """Return the other shift with the nearest post, which hears the most alike; or `picked` if there is no other."""
    nearest, least = picked, math.inf
    for row in range(len(schedule)):
        squared = (schedule[row, X] - schedule[picked, X]) ** 2 + (schedule[row, Y] - schedule[picked, Y]) ** 2
        if row != picked and squared < least:
            nearest, least = row, squared
    return nearest
