"""A *sketch* of the rest of a flight: straight legs at top speed through STOPS points, and a wait at each.

It is an array (3, STOPS + 2) of x, y, and each point's share of the time that the legs leave. The first point is the
UAV and the last is the end, and neither has a share. Units as in `outlook`.
"""

import math

import numpy as np

from uavenv.support.compiling import inline, inner
from uavenv.support.linear import total

from .outlook import STOPS, TINY, Outlook

X, Y, SHARE = range(3)
_SAME_STOP = 0.5  # altitudes
_MOST_STOPS = 40  # before any is dropped
_AHEAD = 6  # slots
_FIRST_LEG = 2.0  # times as important as its length says, since only it is flown


@inline
def apart(points: np.ndarray, i: int, x: float, y: float) -> float:
    return math.sqrt((points[X, i] - x) ** 2 + (points[Y, i] - y) ** 2)


@inline
def leg(points: np.ndarray, i: int, j: int) -> float:
    return apart(points, i, points[X, j], points[Y, j])


@inline
def detour(points: np.ndarray, i: int, j: int, x: float, y: float) -> float:
    """From point i to point j by way of (x, y)."""
    return max(apart(points, i, x, y) + apart(points, j, x, y) - leg(points, i, j), 0.0)


@inner
def legs_of(sketch: np.ndarray) -> np.ndarray:
    legs = np.empty(STOPS + 1)
    for j in range(STOPS + 1):
        legs[j] = leg(sketch, j, j + 1)
    return legs


@inner
def draw(outlook: Outlook, visits: np.ndarray, stays: np.ndarray, sketch: np.ndarray) -> None:
    """Fill `sketch` from the network's logits for the nodes: whether to visit each, and how long to stay."""
    points, count = _in_order(outlook, *_stops(outlook, visits, stays))
    while count > STOPS + 1:
        count = _without_one(points, count)
    fit(outlook, points, count, sketch)


@inner
def fit(outlook: Outlook, points: np.ndarray, count: int, sketch: np.ndarray) -> None:
    """Fill `sketch` from the first `count` points, with more stops halfway along the longest legs."""
    while count < STOPS + 2:
        longest, most = 0, -1.0
        for j in range(count - 1):
            length = leg(points, j, j + 1) * (_FIRST_LEG if j == 0 else 1.0)
            longest, most = (j, length) if length > most else (longest, most)
        x, y = points[X, longest] + points[X, longest + 1], points[Y, longest] + points[Y, longest + 1]
        count = _insert(points, count, longest + 1, 0.5 * x, 0.5 * y, 0.0)
    for row in range(3):
        for j in range(STOPS + 2):
            sketch[row, j] = points[row, j]
    make_feasible(outlook, sketch)


@inner
def _stops(outlook: Outlook, visits: np.ndarray, stays: np.ndarray) -> tuple[np.ndarray, int]:
    """The nodes to visit, of which there is always one. Those close together become one stop."""
    stops, count, waiting = np.zeros((3, _MOST_STOPS)), 0, np.zeros(len(outlook.x))
    surest = longest = -math.inf
    for k in range(len(waiting)):
        surest, longest = max(surest, visits[k]), max(longest, stays[k])
    for k in range(len(waiting)):
        waiting[k] = math.exp(stays[k] - longest) + TINY if visits[k] >= min(surest, 0.0) else 0.0
    while True:
        k = 0
        for other in range(len(waiting)):
            k = other if waiting[other] > waiting[k] else k
        if not waiting[k] > 0.0:
            return stops, count
        stop, nearest = count, _SAME_STOP if count < _MOST_STOPS else math.inf
        for j in range(count):
            distance = apart(stops, j, outlook.x[k], outlook.y[k])
            stop, nearest = (j, distance) if distance < nearest else (stop, nearest)
        stops[SHARE, stop] += waiting[k]
        stops[X, stop] += (outlook.x[k] - stops[X, stop]) * waiting[k] / stops[SHARE, stop]
        stops[Y, stop] += (outlook.y[k] - stops[Y, stop]) * waiting[k] / stops[SHARE, stop]
        count, waiting[k] = max(count, stop + 1), 0.0


@inner
def _in_order(outlook: Outlook, stops: np.ndarray, count: int) -> tuple[np.ndarray, int]:
    """By farthest insertion: the stop that is farthest from the others goes where it adds least, and so on."""
    points, clearances = np.zeros((3, _MOST_STOPS + 2)), np.empty(count)
    points[X, 1], points[Y, 1] = outlook.end_x, outlook.end_y
    for j in range(count):
        clearances[j] = min(apart(stops, j, 0.0, 0.0), apart(stops, j, outlook.end_x, outlook.end_y))
    for placed in range(2, count + 2):
        stop, after, least = 0, 0, math.inf
        for j in range(count):
            stop = j if clearances[j] > clearances[stop] else stop
        x, y = stops[X, stop], stops[Y, stop]
        for j in range(placed - 1):
            added = detour(points, j, j + 1, x, y)
            after, least = (j, added) if added < least - TINY else (after, least)
        _insert(points, placed, after + 1, x, y, stops[SHARE, stop])
        for j in range(count):
            clearances[j] = min(clearances[j], apart(stops, j, x, y)) if j != stop else -1.0
    return points, count + 2


@inner
def _insert(points: np.ndarray, count: int, at: int, x: float, y: float, share: float) -> int:
    for row in range(3):
        for j in range(count, at, -1):
            points[row, j] = points[row, j - 1]
    points[X, at], points[Y, at], points[SHARE, at] = x, y, share
    return count + 1


@inner
def _without_one(points: np.ndarray, count: int) -> int:
    """Drop the stop that bends the path least, but not one of the next two."""
    dropped, least = 3, math.inf
    for j in range(3, count - 1):
        added = detour(points, j - 1, j + 1, points[X, j], points[Y, j])
        dropped, least = (j, added) if added < least else (dropped, least)
    points[SHARE, dropped - 1] += points[SHARE, dropped]
    for row in range(3):
        for j in range(dropped, count - 1):
            points[row, j] = points[row, j + 1]
    return count - 1


@inner
def make_feasible(outlook: Outlook, sketch: np.ndarray) -> float:
    """Make the shares add up to 1, and pull the stops toward the straight line until the legs fit the time.

    Gives the part of their distance from it that they keep.
    """
    for j in range(1, STOPS + 1):
        sketch[SHARE, j] = max(sketch[SHARE, j], 0.0) + TINY * TINY
    shares, kept = total(sketch[SHARE]), 1.0
    for j in range(1, STOPS + 1):
        sketch[SHARE, j] /= shares
    for _ in range(6):  # Newton, from above a convex curve
        legs = legs_of(sketch)
        length, flown, slope = total(legs), 0.0, TINY
        if length <= outlook.flight:
            break
        for j in range(STOPS + 1):
            east, north = sketch[X, j + 1] - sketch[X, j], sketch[Y, j + 1] - sketch[Y, j]
            slope += legs[j] - (east * outlook.end_x + north * outlook.end_y) / length
        pull = min((length - outlook.flight * (1.0 - TINY)) / slope, 1.0)
        for j in range(1, STOPS + 1):
            flown += legs[j - 1] / length
            sketch[X, j] += pull * (flown * outlook.end_x - sketch[X, j])
            sketch[Y, j] += pull * (flown * outlook.end_y - sketch[Y, j])
        kept *= 1.0 - pull
    return kept


@inner
def timetable(outlook: Outlook, sketch: np.ndarray, count: int, parts: int) -> tuple[np.ndarray, np.ndarray]:
    """Where the sketch is after each of the first `count` of so many equal `parts` of the time."""
    legs, x, y = legs_of(sketch), np.empty(count), np.empty(count)
    spare, j, left = max(outlook.flight - total(legs), 0.0), 0, 0.0  # times are distances at top speed
    for n in range(count):
        now = outlook.flight * (n + 1) / parts
        while j < STOPS and now > left + legs[j] + spare * sketch[SHARE, j + 1]:
            left += legs[j] + spare * sketch[SHARE, j + 1]
            j += 1
        done = min((now - left) / max(legs[j], TINY), 1.0)
        x[n] = sketch[X, j] + done * (sketch[X, j + 1] - sketch[X, j])
        y[n] = sketch[Y, j] + done * (sketch[Y, j + 1] - sketch[Y, j])
    return x, y


@inner
def heading_for(outlook: Outlook, sketch: np.ndarray) -> tuple[float, float]:
    """Where the first slot ends; or, in full flight, a point farther on the same line, which holds for longer."""
    x, y = timetable(outlook, sketch, min(_AHEAD, outlook.slots), outlook.slots)
    first, last = math.sqrt(x[0] ** 2 + y[0] ** 2), math.sqrt(x[-1] ** 2 + y[-1] ** 2)
    stretch = max(last / first, 1.0) if first > 0.99 * outlook.flight / outlook.slots else 1.0
    return stretch * x[0], stretch * y[0]
