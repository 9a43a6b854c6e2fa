"""How a tour fits into the time left, and where it is at each moment.

Here a time is measured as the distance that the UAV could fly in it. So a leg takes its own length, and the time left
is the mission's `flight_range`.
"""

import numpy as np

from uavenv.support.compiling import inner
from uavenv.support.linear import total

from .remaining_mission import TINY, RemainingMission
from .tour import LEGS, SHARE, STOPS, X, Y, leg_lengths

_MOST_CONTRACTIONS = 6  # Newton steps. It limits the work, and `pricing` allows for a tour that is still too long.


@inner
def make_feasible(mission: RemainingMission, tour: np.ndarray) -> float:
    """Make the shares add up to 1, and contract the tour toward the straight line until its legs fit the time left.

    Return the part of their distance from that line that the stops retain, which is 1 if the tour already fitted.
    """
    for j in range(1, STOPS + 1):
        tour[SHARE, j] = max(tour[SHARE, j], 0.0) + TINY * TINY  # so that their sum is never zero
    shares = total(tour[SHARE])
    for j in range(1, STOPS + 1):
        tour[SHARE, j] /= shares

    # Each stop moves toward the point that is as far along the line as the stop is along the tour. The tour's length
    # is convex in that contraction, so Newton's method comes down to the range without passing it.
    retained = 1.0
    for _ in range(_MOST_CONTRACTIONS):
        legs = leg_lengths(tour)
        length = total(legs)
        if length <= mission.flight_range:
            break
        slope = TINY  # the length that is saved for each unit of contraction
        for j in range(LEGS):
            east, north = tour[X, j + 1] - tour[X, j], tour[Y, j + 1] - tour[Y, j]
            slope += legs[j] - (east * mission.end_x + north * mission.end_y) / length
        contraction = min((length - mission.flight_range * (1.0 - TINY)) / slope, 1.0)
        flown = 0.0
        for j in range(1, STOPS + 1):
            flown += legs[j - 1] / length
            tour[X, j] += contraction * (flown * mission.end_x - tour[X, j])
            tour[Y, j] += contraction * (flown * mission.end_y - tour[Y, j])
        retained *= 1.0 - contraction
    return retained


@inner
def positions_in_time(
    mission: RemainingMission, tour: np.ndarray, count: int, parts: int
) -> tuple[np.ndarray, np.ndarray]:
    """Cut the time left into equal `parts`, and return the UAV's x and y after each of the first `count` of them."""
    legs = leg_lengths(tour)
    x, y = np.empty(count), np.empty(count)
    spare = max(mission.flight_range - total(legs), 0.0)
    j, departure = 0, 0.0  # the last point that the UAV has left, and when it did
    for n in range(count):
        now = mission.flight_range * (n + 1) / parts
        while j < STOPS and now > departure + legs[j] + spare * tour[SHARE, j + 1]:
            departure += legs[j] + spare * tour[SHARE, j + 1]
            j += 1
        progress = min((now - departure) / max(legs[j], TINY), 1.0)  # It is 1 while the UAV waits at the leg's end.
        x[n] = tour[X, j] + progress * (tour[X, j + 1] - tour[X, j])
        y[n] = tour[Y, j] + progress * (tour[Y, j + 1] - tour[Y, j])
    return x, y
