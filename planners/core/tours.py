"""Paths made of straight legs and hovering. Units as in `uavenv.physics.radio`, so every path begins at the origin."""

import math
from itertools import permutations

import numpy as np

from uavenv.physics.radio import Mission
from uavenv.support.compiling import inline, inner, kernel, lean
from uavenv.support.linear import total

_BY_TRIAL, _EXACT_UP_TO = 4, 12  # trying every order of a few spares compiling a search
_SHORTER = 1e-9  # altitudes: a smaller saving may be rounding, and the search could go round in circles


def straight_path(mission: Mission) -> np.ndarray:
    return np.arange(mission.slots + 1)[:, None] / mission.slots * mission.end


def within_reach(mission: Mission, path: np.ndarray) -> np.ndarray:
    """`path`, blended with the straight one just enough to keep the speed limit."""
    straight = straight_path(mission)
    longest, least = np.linalg.norm(np.diff(path, axis=0), axis=1).max(), math.hypot(*mission.end) / mission.slots
    kept = 1.0 if longest <= mission.reach else max(mission.reach - least, 0.0) / max(longest - least, 1e-300)
    return straight + kept * (path - straight)


def inside_reach(mission: Mission, path: np.ndarray, margin: float) -> np.ndarray:
    """A flyable `path` with slack in every step: blended with the straight one by `margin`, or less on a wide field."""
    away = path - straight_path(mission)
    return path - margin / max(1.0, np.abs(away).max() / 3) * away


def resampled(path: np.ndarray, slots: int) -> np.ndarray:
    """The same flight over another number of slots."""
    times = np.linspace(0, len(path) - 1, slots + 1)
    return np.column_stack([np.interp(times, np.arange(len(path)), column) for column in path.T])


@lean
def tour_length(points: np.ndarray, end: np.ndarray, grain: float) -> float:
    """With a `grain`, each leg is rounded up to a multiple of it."""
    length = x = y = 0.0
    for j in range(len(points) + 1):
        to_x, to_y = (points[j, 0], points[j, 1]) if j < len(points) else (end[0], end[1])
        length += _rounded_up(math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2), grain)
        x, y = to_x, to_y
    return length


@inline
def _rounded_up(leg: float, grain: float) -> float:
    return grain * math.ceil(leg / grain * (1.0 - 1e-12)) if grain > 0.0 else leg


@inner
def _pulled_in(points: np.ndarray, end: np.ndarray, budget: float, grain: float) -> np.ndarray:
    """The stops, pulled toward the straight line just enough to fit; or none, if that is not enough."""
    pulled, low, high, squared = np.empty((len(points), 2)), 0.0, 1.0, max(end[0] ** 2 + end[1] ** 2, 1e-300)
    for attempt in range(22):
        along, kept = 0.0, 1.0 if attempt == 0 else low if attempt == 21 else 0.5 * (low + high)
        for j in range(len(points)):
            along = min(max(along, (points[j, 0] * end[0] + points[j, 1] * end[1]) / squared), 1.0)
            for axis in range(2):
                pulled[j, axis] = points[j, axis] + (1.0 - kept) * (along * end[axis] - points[j, axis])
        fits = tour_length(pulled, end, grain) <= budget * (1.0 + 1e-12)
        if fits and attempt in (0, 21):
            return pulled
        low, high = (kept, high) if fits else (low, kept)
    return np.empty((0, 2))


@kernel
def tour_path(mission: Mission, points: np.ndarray, shares: np.ndarray, whole_slots: bool) -> np.ndarray:
    """Visit the points in order at top speed, dividing the time left over among them by `shares`.

    A tour that does not fit is first pulled toward the straight line until it does. With `whole_slots` every leg and
    stay takes a whole number, so that no stop falls between two slots.
    """
    end, budget, grain = mission.end, mission.reach * mission.slots, mission.reach if whole_slots else 0.0
    points = _pulled_in(points, end, budget, grain)
    count, path, slot = len(points), np.zeros((mission.slots + 1, 2)), 1
    spare = max(budget - tour_length(points, end, grain), 0.0) / max(total(shares), 1e-300)
    clock = x = y = owed = 0.0  # time is counted as distance at top speed
    for j in range(count + 1):
        to_x, to_y = (points[j, 0], points[j, 1]) if j < count else (end[0], end[1])
        leg = _rounded_up(math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2), grain) if count else budget
        owed += spare * shares[j] if j < count else 0.0
        stay = _rounded_up(owed - 0.5 * grain, grain)
        leave, owed = clock + leg + stay if j < count else math.inf, owed - stay
        while slot < mission.slots and slot * mission.reach <= leave:
            done = min((slot * mission.reach - clock) / leg, 1.0) if leg > 0.0 else 1.0
            path[slot, 0], path[slot, 1] = x + done * (to_x - x), y + done * (to_y - y)
            slot += 1
        clock, x, y = leave, to_x, to_y
    path[-1, 0], path[-1, 1] = end[0], end[1]
    return path


def shortest_order(points: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The order of the shortest tour from the origin to `end`: exact up to 12 points, and by local search beyond."""
    stops = np.vstack([points, [0.0, 0.0], end])
    distances = np.linalg.norm(stops[:, None] - stops, axis=-1)
    if len(points) <= _BY_TRIAL:
        orders = np.array([(len(points), *order, len(points) + 1) for order in permutations(range(len(points)))])
        return orders[distances[orders[:, :-1], orders[:, 1:]].sum(axis=1).argmin(), 1:-1]
    return _held_karp(distances) if len(points) <= _EXACT_UP_TO else _local_search(distances)


@kernel
def _held_karp(distances: np.ndarray) -> np.ndarray:
    count = len(distances) - 2
    best, before = np.full((1 << count, count), np.inf), np.zeros((1 << count, count), np.int64)
    for visited in range(1, 1 << count):
        for last in range(count):
            if visited == 1 << last:
                best[visited, last] = distances[count, last]
            elif visited >> last & 1:
                for other in range(count):
                    length = best[visited ^ (1 << last), other] + distances[other, last]
                    if length < best[visited, last]:
                        best[visited, last], before[visited, last] = length, other
    order, visited = np.empty(count, np.int64), (1 << count) - 1
    last = (best[visited] + distances[count + 1, :count]).argmin()
    for place in range(count - 1, -1, -1):
        order[place] = last
        last, visited = before[visited, last], visited ^ (1 << last)
    return order


@kernel
def _local_search(distances: np.ndarray) -> np.ndarray:
    """Reverse stretches (2-opt) and move single stops until neither shortens the tour."""
    count, d = len(distances) - 2, distances
    tour = np.arange(-1, count + 1)
    tour[0], tour[-1] = count, count + 1
    improved = True
    while improved:
        improved = False
        for i in range(1, count):
            for j in range(i + 1, count + 1):
                before, first, second, last, after = tour[i - 1], tour[i], tour[i + 1], tour[j], tour[j + 1]
                cut = d[before, first] + d[last, after] - _SHORTER
                if d[before, last] + d[first, after] < cut:
                    for k in range((j - i + 1) // 2):
                        tour[i + k], tour[j - k] = tour[j - k], tour[i + k]
                    improved = True
                elif d[before, second] + d[last, first] + d[first, after] < cut + d[first, second]:
                    for k in range(i, j):
                        tour[k], tour[k + 1] = tour[k + 1], tour[k]
                    improved = True
    return tour[1:-1]
