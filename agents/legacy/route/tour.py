"""A *tour* is the policy's plan for the rest of a flight: straight legs at top speed, and a wait at each stop.

It is an array (ROWS, POINTS), with a column for each point in the order flown. Point 0 is the UAV, points 1 to STOPS
are the stops, and the last is the end point. Leg j runs from point j to point j + 1.

Rows X and Y are in altitudes, from the UAV. Row SHARE is each stop's share of the *spare time*, which is the time that
the legs leave. The shares add up to 1, and neither the UAV nor the end point has one.
"""

import math

import numpy as np

from uavenv.support.compiling import inline, inner

STOPS = 12  # More could follow a path more closely, but each is more work in every slot.
LEGS = STOPS + 1
POINTS = STOPS + 2
ROWS = 3
X, Y, SHARE = range(ROWS)


@inline
def distance_to(points: np.ndarray, i: int, x: float, y: float) -> float:
    """Return the distance from point i to (x, y). `points` is a tour, or any other array with rows X and Y."""
    return math.sqrt((points[X, i] - x) ** 2 + (points[Y, i] - y) ** 2)


@inline
def distance_between(points: np.ndarray, i: int, j: int) -> float:
    return distance_to(points, i, points[X, j], points[Y, j])


@inline
def detour(points: np.ndarray, i: int, j: int, x: float, y: float) -> float:
    """Return how much longer the way from point i to point j is if it passes through (x, y)."""
    return max(distance_to(points, i, x, y) + distance_to(points, j, x, y) - distance_between(points, i, j), 0.0)


@inner
def leg_lengths(tour: np.ndarray) -> np.ndarray:
    """Return the length of each leg, (LEGS,)."""
    legs = np.empty(LEGS)
    for j in range(LEGS):
        legs[j] = distance_between(tour, j, j + 1)
    return legs


@inline
def copy_tour(source: np.ndarray, tour: np.ndarray) -> None:
    """Overwrite `tour` with the first POINTS columns of `source`. Loops compile sooner than a slice would."""
    for row in range(ROWS):
        for j in range(POINTS):
            tour[row, j] = source[row, j]
