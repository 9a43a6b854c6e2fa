"""Storing a tour in the policy's memory, so that the next slot can start from it.

A tour's own units are relative to the UAV and to the time left, and both change with every slot. So each stop is stored
in terms that stay fixed: where it lies from the end point, in the observation's unit of length; and the share of the
whole mission's time that will be left on arriving there, and on leaving. Zeros say that no tour is stored.
"""

import numpy as np

from uavenv.support.compiling import inner
from uavenv.support.linear import total

from .construction import complete_tour
from .inputs import STORED_STOP_SIZE
from .remaining_mission import TINY, RemainingMission
from .tour import POINTS, ROWS, SHARE, STOPS, X, Y, distance_to, leg_lengths

_FROM_END_X, _FROM_END_Y, _ARRIVAL, _DEPARTURE = range(STORED_STOP_SIZE)
# A stop with a shorter wait than this, and this close to the point before, is of more use halving a long leg.
_IDLE_WAIT = 0.5  # slots
_IDLE_DISTANCE = 0.2  # altitudes


@inner
def store_tour(mission: RemainingMission, tour: np.ndarray, time_left: float, stored: np.ndarray) -> None:
    """Write `tour` into `stored` (STORED_TOUR_SIZE,). `time_left` is a share of the whole mission."""
    legs = leg_lengths(tour)
    range_left = mission.flight_range  # Times are distances, as in `timing`.
    spare = max(range_left - total(legs), 0.0)
    for j in range(STOPS):
        range_on_arrival = range_left - legs[j]
        range_left = range_on_arrival - spare * tour[SHARE, j + 1]
        stop = stored[STORED_STOP_SIZE * j :]
        stop[_FROM_END_X] = (tour[X, j + 1] - mission.end_x) / mission.span
        stop[_FROM_END_Y] = (tour[Y, j + 1] - mission.end_y) / mission.span
        stop[_ARRIVAL] = time_left * range_on_arrival / mission.flight_range
        stop[_DEPARTURE] = time_left * range_left / mission.flight_range


@inner
def restore_tour(mission: RemainingMission, stored: np.ndarray, time_left: float, tour: np.ndarray) -> None:
    """Fill `tour` with the stored stops that are still to come. If no tour is stored, leave it as it is."""
    if not stored[_ARRIVAL] > 0.0:
        return
    points, count = np.zeros((ROWS, POINTS)), 1  # The first point is the UAV.
    for j in range(STOPS):
        stop = stored[STORED_STOP_SIZE * j :]
        x = stop[_FROM_END_X] * mission.span + mission.end_x
        y = stop[_FROM_END_Y] * mission.span + mission.end_y
        wait = min(stop[_ARRIVAL], time_left) - stop[_DEPARTURE]  # or what remains of it, if it has begun
        is_to_come = stop[_DEPARTURE] < time_left - TINY
        is_brief = wait < _IDLE_WAIT * time_left / mission.slots
        is_idle = is_brief and distance_to(points, count - 1, x, y) < _IDLE_DISTANCE
        if is_to_come and not is_idle:
            points[X, count], points[Y, count], points[SHARE, count] = x, y, wait
            count += 1
    points[X, count], points[Y, count] = mission.end_x, mission.end_y
    complete_tour(mission, points, count + 1, tour)
