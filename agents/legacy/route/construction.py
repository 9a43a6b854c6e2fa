"""Building a tour from the network's choice of nodes.

The chosen nodes are merged into stops, and the stops are put in order by farthest insertion. Then stops are dropped or
added until there are exactly STOPS, because the network's layers work on arrays of one shape.

On the way, a path is held as `points` and a `count`: an array with a tour's rows, and how many of its columns are used.
"""

import math

import numpy as np

from uavenv.support.compiling import inner

from .remaining_mission import TINY, RemainingMission
from .timing import make_feasible
from .tour import POINTS, ROWS, SHARE, X, Y, copy_tour, detour, distance_between, distance_to

_SAME_STOP = 0.5  # altitudes. A node this close to a stop joins it, as one hovering point serves both nearly as well.
_MOST_STOPS = 40  # before any is dropped. It limits the work of ordering them, which grows with its square.
_PROTECTED_STOPS = 2  # The next stops decide where the UAV flies now, so these are never dropped.
_FIRST_LEG_WEIGHT = 2.0  # The first leg is halved as if it were this many times as long, since only it is flown.


@inner
def build_tour(mission: RemainingMission, visits: np.ndarray, stays: np.ndarray, tour: np.ndarray) -> None:
    """Fill `tour` from the network's two logits for each node: whether to visit it, and how long to stay there."""
    stops, count = _choose_stops(mission, visits, stays)
    points, count = _order_stops(mission, stops, count)
    # One stop fewer than a tour holds is kept, so that at least one leg is halved.
    while count >= POINTS:
        count = _drop_stop(points, count)
    complete_tour(mission, points, count, tour)


@inner
def complete_tour(mission: RemainingMission, points: np.ndarray, count: int, tour: np.ndarray) -> None:
    """Fill `tour` from a path of at most POINTS points, by halving its longest legs, and make it feasible.

    The new stops have no wait. They let the refinement bend a long leg toward the nodes beside it.
    """
    while count < POINTS:
        longest, most = 0, -1.0
        for j in range(count - 1):
            length = distance_between(points, j, j + 1) * (_FIRST_LEG_WEIGHT if j == 0 else 1.0)
            if length > most:
                longest, most = j, length
        x = 0.5 * (points[X, longest] + points[X, longest + 1])
        y = 0.5 * (points[Y, longest] + points[Y, longest + 1])
        count = _insert(points, count, longest + 1, x, y, 0.0)
    copy_tour(points, tour)
    make_feasible(mission, tour)


@inner
def _choose_stops(mission: RemainingMission, visits: np.ndarray, stays: np.ndarray) -> tuple[np.ndarray, int]:
    """Return the stops in no order, and their count. Each is the mean of some close nodes, weighted by their waits.

    A node is visited if its logit is not negative. If all are, the likeliest node is, so that there is always a stop.
    """
    waits = np.zeros(len(mission.node_x))  # of the visited nodes that have no stop yet: a softmax, not normalised
    likeliest = longest_stay = -math.inf
    for k in range(len(waits)):
        likeliest = max(likeliest, visits[k])
        longest_stay = max(longest_stay, stays[k])
    for k in range(len(waits)):
        if visits[k] >= min(likeliest, 0.0):
            waits[k] = math.exp(stays[k] - longest_stay) + TINY

    # The longest wait goes first, so that the stops do not depend on the order in which the nodes are listed.
    stops, count = np.zeros((ROWS, _MOST_STOPS)), 0
    while True:
        k = 0
        for other in range(len(waits)):
            if waits[other] > waits[k]:
                k = other
        if not waits[k] > 0.0:
            return stops, count
        stop = count  # a new one, unless an old one is close or there is no more room
        nearest = _SAME_STOP if count < _MOST_STOPS else math.inf
        for j in range(count):
            distance = distance_to(stops, j, mission.node_x[k], mission.node_y[k])
            if distance < nearest:
                stop, nearest = j, distance
        stops[SHARE, stop] += waits[k]
        stops[X, stop] += (mission.node_x[k] - stops[X, stop]) * waits[k] / stops[SHARE, stop]
        stops[Y, stop] += (mission.node_y[k] - stops[Y, stop]) * waits[k] / stops[SHARE, stop]
        count = max(count, stop + 1)
        waits[k] = 0.0


@inner
def _order_stops(mission: RemainingMission, stops: np.ndarray, count: int) -> tuple[np.ndarray, int]:
    """Return a short path from the UAV through the stops to the end point, and its count of points.

    This is farthest insertion: the stop that is farthest from all points of the path joins the leg that it lengthens
    least, and so on. So the path's outline is settled before its details.
    """
    points = np.zeros((ROWS, _MOST_STOPS + 2))
    points[X, 1], points[Y, 1] = mission.end_x, mission.end_y
    clearances = np.empty(count)  # from each stop to the nearest point of the path; −1 once it is on the path
    for j in range(count):
        clearances[j] = min(distance_to(stops, j, 0.0, 0.0), distance_to(stops, j, mission.end_x, mission.end_y))
    for placed in range(2, count + 2):
        farthest = 0
        for j in range(count):
            if clearances[j] > clearances[farthest]:
                farthest = j
        x, y = stops[X, farthest], stops[Y, farthest]
        leg, least = 0, math.inf
        for j in range(placed - 1):
            added = detour(points, j, j + 1, x, y)
            if added < least - TINY:  # A tie goes to the earlier leg, whatever the rounding.
                leg, least = j, added
        _insert(points, placed, leg + 1, x, y, stops[SHARE, farthest])
        for j in range(count):
            clearances[j] = min(clearances[j], distance_to(stops, j, x, y))
        clearances[farthest] = -1.0
    return points, count + 2


@inner
def _insert(points: np.ndarray, count: int, index: int, x: float, y: float, share: float) -> int:
    """Insert a point into the path at `index`, and return the new count."""
    for row in range(ROWS):
        for j in range(count, index, -1):
            points[row, j] = points[row, j - 1]
    points[X, index], points[Y, index], points[SHARE, index] = x, y, share
    return count + 1


@inner
def _drop_stop(points: np.ndarray, count: int) -> int:
    """Drop the stop that bends the path least, give its wait to the stop before, and return the new count."""
    dropped, least = _PROTECTED_STOPS + 1, math.inf
    for j in range(_PROTECTED_STOPS + 1, count - 1):
        added = detour(points, j - 1, j + 1, points[X, j], points[Y, j])
        if added < least:
            dropped, least = j, added
    points[SHARE, dropped - 1] += points[SHARE, dropped]
    for row in range(ROWS):
        for j in range(dropped, count - 1):
            points[row, j] = points[row, j + 1]
    return count - 1
