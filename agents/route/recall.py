"""A sketch as an agent with a memory keeps it for the next slot.

For each stop: where it lies from the end point, in the observation's unit of length; and the mission's share of time
that will be left on arriving, and on leaving. Zeros say that none is kept.
"""

import numpy as np

from uavenv.support.compiling import inner
from uavenv.support.linear import total

from .outlook import STOPS, TINY, Outlook
from .sketch import SHARE, X, Y, apart, fit, legs_of

ARRIVAL, DEPARTURE = 2, 3
_CROWDED = 0.2  # altitudes from the stop before. One with no wait is then of more use on a long leg.


@inner
def keep(outlook: Outlook, sketch: np.ndarray, time_left: float, kept: np.ndarray) -> None:
    legs, left = legs_of(sketch), outlook.flight  # times are distances at top speed
    spare = max(left - total(legs), 0.0)
    for j in range(STOPS):
        own, arrival = kept[4 * j :], left - legs[j]
        left = arrival - spare * sketch[SHARE, j + 1]
        own[X] = (sketch[X, j + 1] - outlook.end_x) / outlook.span
        own[Y] = (sketch[Y, j + 1] - outlook.end_y) / outlook.span
        own[ARRIVAL], own[DEPARTURE] = time_left * arrival / outlook.flight, time_left * left / outlook.flight


@inner
def recall(outlook: Outlook, kept: np.ndarray, time_left: float, sketch: np.ndarray) -> None:
    """Fill `sketch` with the stops that are still to come, if one is kept."""
    if not kept[ARRIVAL] > 0.0:
        return
    points, count = np.zeros((3, STOPS + 2)), 1
    for j in range(STOPS):
        own = kept[4 * j :]
        x, y = own[X] * outlook.span + outlook.end_x, own[Y] * outlook.span + outlook.end_y
        wait = min(own[ARRIVAL], time_left) - own[DEPARTURE]
        idle = wait < 0.5 * time_left / outlook.slots and apart(points, count - 1, x, y) < _CROWDED
        if own[DEPARTURE] < time_left - TINY and not idle:
            points[X, count], points[Y, count], points[SHARE, count], count = x, y, wait, count + 1
    points[X, count], points[Y, count] = outlook.end_x, outlook.end_y
    fit(outlook, points, count + 1, sketch)
