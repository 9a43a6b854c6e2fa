"""Paths made of straight legs and hovering. Units as in `uavenv.physics.radio`, so every path begins at the origin."""

import math
from functools import lru_cache
from itertools import permutations

import numpy as np

from uavenv.physics.radio import Mission
from uavenv.support.compiling import inline, inner, kernel, lean
from uavenv.support.linear import total

_BY_TRIAL = 4  # points: trying every order of so few spares compiling a search
_EXACT_UP_TO = 12  # points: the exact search takes twice the time and memory for each one more
_SHORTER = 1e-9  # altitudes: a smaller saving may be rounding, and the search could go round in circles
_ROUNDING = 1e-12  # relative: a length that is over by no more than this counts as exact
_FAR_FROM_STRAIGHT = 3  # altitudes: a path that strays farther is blended less, or it would be pulled off its peaks
_BISECTIONS = 20  # find how far a tour must be pulled in, to a millionth


def lengths_of(vectors: np.ndarray) -> np.ndarray:
    """Return the lengths of level vectors (..., 2). On small arrays `np.linalg.norm` takes several times as long."""
    squares = vectors * vectors
    return np.sqrt(squares[..., 0] + squares[..., 1])


def straight_path(mission: Mission) -> np.ndarray:
    """Return the straight line from the start to the end, flown at constant speed."""
    return _progress(mission.slots) * mission.end


@lru_cache(maxsize=4)  # a search has one or two numbers of slots
def _progress(slots: int) -> np.ndarray:
    """Return the share of the mission that has passed at each position, (N + 1, 2), alike in both columns."""
    return np.repeat(np.arange(slots + 1)[:, None] / slots, 2, axis=1)


def within_reach(mission: Mission, path: np.ndarray) -> np.ndarray:
    """Blend `path` with the straight one just enough to keep the speed limit."""
    straight = straight_path(mission)
    longest_step = lengths_of(path[1:] - path[:-1]).max()
    straight_step = math.hypot(*mission.end) / mission.slots
    kept = 1.0
    if longest_step > mission.reach:
        kept = max(mission.reach - straight_step, 0.0) / max(longest_step - straight_step, 1e-300)
    return straight + kept * (path - straight)


def inside_reach(mission: Mission, path: np.ndarray, margin: float) -> np.ndarray:
    """Give every step of a flyable path some slack, by blending it with the straight one by at most `margin`."""
    away = path - straight_path(mission)
    return path - margin / max(1.0, np.abs(away).max() / _FAR_FROM_STRAIGHT) * away


def resampled(path: np.ndarray, slots: int) -> np.ndarray:
    """Return the same flight over another number of slots."""
    times = np.linspace(0, len(path) - 1, slots + 1)
    return np.column_stack([np.interp(times, np.arange(len(path)), column) for column in path.T])


@lean
def tour_length(points: np.ndarray, end: np.ndarray, grain: float) -> float:
    """Return the length of the tour through the points to `end`, with each leg rounded up to a multiple of `grain`."""
    length = x = y = 0.0
    for j in range(len(points) + 1):
        to_x, to_y = (points[j, 0], points[j, 1]) if j < len(points) else (end[0], end[1])
        length += _rounded_up(math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2), grain)
        x, y = to_x, to_y
    return length


@inline
def _rounded_up(leg: float, grain: float) -> float:
    """Round a length up to a multiple of `grain`. A grain of 0 leaves it as it is."""
    return grain * math.ceil(leg / grain * (1.0 - _ROUNDING)) if grain > 0.0 else leg


@inner
def _pulled_in(points: np.ndarray, end: np.ndarray, budget: float, grain: float) -> np.ndarray:
    """Pull the stops toward the straight line just enough for the tour to fit. Return none if that is not enough."""
    pulled = np.empty((len(points), 2))
    squared_length = max(end[0] ** 2 + end[1] ** 2, 1e-300)
    low, high = 0.0, 1.0  # bracket the share of each stop's offset from the line that can be kept
    for attempt in range(_BISECTIONS + 2):
        is_first, is_last = attempt == 0, attempt == _BISECTIONS + 1
        if is_first:
            kept = 1.0
        elif is_last:
            kept = low
        else:
            kept = 0.5 * (low + high)
        along = 0.0  # where on the line a stop is pulled to, never behind the one before
        for j in range(len(points)):
            along = min(max(along, (points[j, 0] * end[0] + points[j, 1] * end[1]) / squared_length), 1.0)
            for axis in range(2):
                pulled[j, axis] = points[j, axis] + (1.0 - kept) * (along * end[axis] - points[j, axis])
        fits = tour_length(pulled, end, grain) <= budget * (1.0 + _ROUNDING)
        if fits and (is_first or is_last):
            return pulled
        low, high = (kept, high) if fits else (low, kept)
    return np.empty((0, 2))


@kernel
def tour_path(mission: Mission, points: np.ndarray, shares: np.ndarray, whole_slots: bool) -> np.ndarray:
    """Visit the points in order at top speed, dividing the time left over among them by `shares`.

    A tour that does not fit is first pulled toward the straight line until it does. With `whole_slots` every leg and
    stay takes a whole number, so that no stop falls between two slots. Time is counted as distance at top speed.
    """
    end, budget = mission.end, mission.reach * mission.slots
    grain = mission.reach if whole_slots else 0.0
    points = _pulled_in(points, end, budget, grain)
    count = len(points)
    path = np.zeros((mission.slots + 1, 2))
    time_per_share = max(budget - tour_length(points, end, grain), 0.0) / max(total(shares), 1e-300)
    slot = 1
    clock = x = y = 0.0  # when and where the present leg begins
    owed = 0.0  # the hovering time that rounding has put off to later stops
    for j in range(count + 1):
        to_x, to_y = (points[j, 0], points[j, 1]) if j < count else (end[0], end[1])
        # With no stop, the one leg takes the whole mission.
        leg = _rounded_up(math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2), grain) if count else budget
        owed += time_per_share * shares[j] if j < count else 0.0
        stay = _rounded_up(owed - 0.5 * grain, grain)  # to the nearest
        departure = clock + leg + stay if j < count else math.inf
        owed -= stay
        while slot < mission.slots and slot * mission.reach <= departure:
            done = min((slot * mission.reach - clock) / leg, 1.0) if leg > 0.0 else 1.0
            path[slot, 0], path[slot, 1] = x + done * (to_x - x), y + done * (to_y - y)
            slot += 1
        clock, x, y = departure, to_x, to_y
    path[-1, 0], path[-1, 1] = end[0], end[1]
    return path


def route_through(stops: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return the origin, the stops (V, 2) and `end`, as (V + 2, 2)."""
    route = np.zeros((len(stops) + 2, 2))
    route[1:-1], route[-1] = stops, end
    return route


def detours_of(stops: np.ndarray, end: np.ndarray, end_radius: float) -> np.ndarray:
    """Return what each stop adds to the length of a tour from the origin to within `end_radius` of `end`."""
    route = route_through(stops, end)
    legs = _stopping_short(lengths_of(route[1:] - route[:-1]), end_radius)
    shortcuts = _stopping_short(lengths_of(route[2:] - route[:-2]), end_radius)
    return legs[:-1] + legs[1:] - shortcuts


def insertion_costs(route: np.ndarray, points: np.ndarray, end_radius: float) -> np.ndarray:
    """Return the length (P, legs) that each point would add to each leg of a route that may stop so far short."""
    distances = _stopping_short(lengths_of(points[:, None] - route), end_radius)
    return distances[:, :-1] + distances[:, 1:] - _stopping_short(lengths_of(route[1:] - route[:-1]), end_radius)


def _stopping_short(lengths: np.ndarray, end_radius: float) -> np.ndarray:
    """Take the radius off the lengths (..., L) that lead to the end, which are the last ones, in place."""
    lengths[..., -1:] = (lengths[..., -1:] - end_radius).clip(0)
    return lengths


def shortest_order(points: np.ndarray, end: np.ndarray, end_radius: float = 0.0) -> np.ndarray:
    """Return the order of the shortest tour from the origin to `end`: exact up to 12 points, a local optimum beyond.

    The tour may stop `end_radius` short of `end`. The searches take the distances among the points, the origin and the
    end, in that order.
    """
    stops = np.concatenate([points, [[0.0, 0.0], end]])
    distances = lengths_of(stops[:, None] - stops)
    distances[-1] = distances[:, -1] = (distances[-1] - end_radius).clip(0)
    if len(points) <= _BY_TRIAL:
        return _best_of_all_orders(distances)
    return _held_karp(distances) if len(points) <= _EXACT_UP_TO else _local_search(distances)


def _best_of_all_orders(distances: np.ndarray) -> np.ndarray:
    """Return the shortest order, by trying every one."""
    count = len(distances) - 2
    start, end = count, count + 1
    tours = np.array([(start, *order, end) for order in permutations(range(count))])
    lengths = distances[tours[:, :-1], tours[:, 1:]].sum(axis=1)
    return tours[lengths.argmin(), 1:-1]


@kernel
def _held_karp(distances: np.ndarray) -> np.ndarray:
    """Return the shortest order, by dynamic programming over the bit set of visited points and the last of them."""
    count = len(distances) - 2
    start, end = count, count + 1
    shortest = np.full((1 << count, count), np.inf)
    previous = np.zeros((1 << count, count), np.int64)
    for visited in range(1, 1 << count):
        for last in range(count):
            if visited == 1 << last:
                shortest[visited, last] = distances[start, last]
            elif visited >> last & 1:
                for other in range(count):
                    length = shortest[visited ^ (1 << last), other] + distances[other, last]
                    if length < shortest[visited, last]:
                        shortest[visited, last], previous[visited, last] = length, other

    order = np.empty(count, np.int64)
    visited = (1 << count) - 1
    last = (shortest[visited] + distances[end, :count]).argmin()
    for position in range(count - 1, -1, -1):
        order[position] = last
        last, visited = previous[visited, last], visited ^ (1 << last)
    return order


@kernel
def _local_search(distances: np.ndarray) -> np.ndarray:
    """Reverse stretches (2-opt) and move single stops until neither shortens the tour, and return its order."""
    count, d = len(distances) - 2, distances
    tour = np.arange(-1, count + 1)
    tour[0], tour[-1] = count, count + 1  # the start and the end
    improved = True
    while improved:
        improved = False
        for i in range(1, count):
            for j in range(i + 1, count + 1):
                before, first, second, last, after = tour[i - 1], tour[i], tour[i + 1], tour[j], tour[j + 1]
                removed = d[before, first] + d[last, after] - _SHORTER  # the two legs that join the stretch to the rest
                if d[before, last] + d[first, after] < removed:  # reverse the stretch
                    for k in range((j - i + 1) // 2):
                        tour[i + k], tour[j - k] = tour[j - k], tour[i + k]
                    improved = True
                elif d[before, second] + d[last, first] + d[first, after] < removed + d[first, second]:
                    for k in range(i, j):  # move its first stop behind its last
                        tour[k], tour[k + 1] = tour[k + 1], tour[k]
                    improved = True
    return tour[1:-1]
