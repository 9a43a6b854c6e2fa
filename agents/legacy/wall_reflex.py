"""A reflex that turns the UAV along the walls that its range readings have shown. Lengths are in altitudes.

Eight rays can miss a corner between them, so the reflex also remembers the points at which rays have met a wall.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv import Observation3D
from uavenv.simulation.observation import TIME_LEFT
from uavenv.simulation.observation_3d import RAYS
from uavenv.support.compiling import inner, kernel
from uavenv.worlds.settings import SENSING

_KEPT = 1024  # points on walls: every ray of 128 slots. Later ones displace the oldest
_HEADINGS = 64  # among which a free one is sought: more would follow a wall more closely, and take longer
_STEP = 2 * math.pi / _HEADINGS
_HIT = 0.999  # of the sensing range: a shorter reading has met a wall
_SHORT_OF_THE_POINT = 0.9  # of the way: a wall beyond this is not in the way

# These are in slots' flights.
_RAY_LOOKAHEAD = 1.25  # how far ahead a ray's reading blocks a heading
_POINT_LOOKAHEAD = 3.5  # how far ahead a remembered point does
_BERTH = 0.35  # the distance to keep from such a point: wider closes the gaps between points, and narrow streets too
_STILL = 0.02  # a shorter move is no move at all
_ARRIVED = 0.1  # a UAV this near its point hovers by choice, and is not stuck

_PATIENCE = 4  # the slots for which the side on which a wall was passed is kept in mind
_LEANING = 4  # the headings that this side counts for, times the slots that are left of that


class _Walls(NamedTuple):
    """What B missions remember. An observation has no fixed origin, so points are kept from the mission's end point."""

    points: np.ndarray  # (B, _KEPT, 2)
    counts: np.ndarray  # (B,) of the points ever met
    sides: np.ndarray  # (B,) the side on which a wall is being passed (+ is left), times the slots to keep to it
    ends: np.ndarray  # (B, 2) from the UAV to the end point, when last seen

    @classmethod
    def empty(cls, batch: int) -> "_Walls":
        return cls(np.zeros((batch, _KEPT, 2)), np.zeros(batch, np.int64), np.zeros(batch), np.full((batch, 2), np.inf))

    def forget(self, rows: np.ndarray) -> None:
        self.counts[rows] = 0
        self.sides[rows] = 0
        self.ends[rows] = np.inf


class WallReflex:
    """Serves a batch of missions. It forgets each at the first slot of the next, and all if the batch changes shape."""

    def __init__(self) -> None:
        self._shape: tuple[int, ...] = ()
        self._walls = _Walls.empty(0)

    def turned(self, observations: np.ndarray, seen: Observation3D, wanted: np.ndarray) -> np.ndarray:
        """Return the points (B, 2) to fly toward in place of the `wanted`. `seen` is the `observations`, unpacked."""
        if observations.shape != self._shape:
            self._shape, self._walls = observations.shape, _Walls.empty(len(observations))
        walls, level = self._walls, seen.level
        walls.forget(observations[:, TIME_LEFT] >= 1)
        still = np.abs(level.end - walls.ends).sum(axis=1) < _STILL * level.reach
        walls.ends[:] = level.end
        return _turned(walls, seen.ranges, level.reach, still, wanted)


@kernel
def _turned(walls: _Walls, ranges: np.ndarray, reach: np.ndarray, still: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Remember where the rays meet walls, and turn each wanted point about the UAV to the nearest free heading."""
    found = wanted.copy()
    points, counts, sides, ends = walls
    for b in range(len(found)):
        for ray in range(RAYS):
            if ranges[b, ray] < _HIT * SENSING:
                angle = 2 * math.pi * ray / RAYS
                point = points[b, counts[b] % _KEPT]
                point[0] = ranges[b, ray] * math.cos(angle) - ends[b, 0]
                point[1] = ranges[b, ray] * math.sin(angle) - ends[b, 1]
                counts[b] += 1

        distance = math.hypot(wanted[b, 0], wanted[b, 1])
        aim = math.atan2(wanted[b, 1], wanted[b, 0])
        near = min(_RAY_LOOKAHEAD * reach[b], _SHORT_OF_THE_POINT * distance)
        far = min(_POINT_LOOKAHEAD * reach[b], _SHORT_OF_THE_POINT * distance)
        stuck = still[b] and distance > _ARRIVED * reach[b]
        blocked = _blocked_by_rays(ranges[b], aim, near, _STILL * reach[b] if stuck else 0.0)
        _block_by_points(blocked, points[b, : min(counts[b], _KEPT)], ends[b], aim, far, _BERTH * reach[b])

        left = right = 0
        while left < _HEADINGS // 2 and blocked[left]:
            left += 1
        while right < _HEADINGS // 2 and blocked[-right]:
            right += 1
        if left == 0:  # the way is free
            sides[b] -= np.sign(sides[b])
            continue
        # Take the nearer side, and lean to keeping it. Choosing anew in each slot would dither in front of the wall.
        turn = left if left - _LEANING * sides[b] <= right else -right
        sides[b] = _PATIENCE * np.sign(turn)
        aim = aim + turn * _STEP
        found[b, 0], found[b, 1] = distance * math.cos(aim), distance * math.sin(aim)
    return found


@inner
def _blocked_by_rays(ranges: np.ndarray, aim: float, near: float, touching: float) -> np.ndarray:
    """Return which headings, anticlockwise from `aim`, the range readings block.

    A heading is blocked if the nearest ray reads less than `near`, or either ray beside it less than `touching`.
    """
    blocked = np.zeros(_HEADINGS, np.bool_)
    for heading in range(_HEADINGS):
        ray = (aim + heading * _STEP) * RAYS / (2 * math.pi)
        either = min(ranges[math.floor(ray) % RAYS], ranges[math.ceil(ray) % RAYS])
        blocked[heading] = ranges[round(ray) % RAYS] < near or either < touching
    return blocked


@inner
def _block_by_points(
    blocked: np.ndarray, points: np.ndarray, end: np.ndarray, aim: float, far: float, berth: float
) -> None:
    """Mark the headings that pass within `berth` of a remembered point that is nearer than `far`."""
    for point in points:
        x, y = point[0] + end[0], point[1] + end[1]
        if berth * berth < x * x + y * y < far * far:
            middle = math.atan2(y, x) - aim
            half = math.asin(berth / math.sqrt(x * x + y * y))
            for heading in range(math.ceil((middle - half) / _STEP), math.floor((middle + half) / _STEP) + 1):
                blocked[heading % _HEADINGS] = True
