"""A reflex that turns the UAV along the walls that its range readings have shown. Lengths are in altitudes."""

import math
from typing import NamedTuple

import numpy as np

from uavenv import Observation3D
from uavenv.simulation.observation_3d import RAYS
from uavenv.support.compiling import inner, kernel
from uavenv.worlds.settings import SENSING

_KEPT = 1024  # points on walls
_HEADINGS = 64
_STEP = 2 * math.pi / _HEADINGS
# In slots' flights: how far ahead the rays and the points count, how wide a berth the points get, and no move at all.
_NEAR, _FAR, _BERTH, _STILL = 1.25, 3.5, 0.35, 0.02
_PATIENCE = 4  # slots for which a side is kept in mind
_LEANING = 4  # headings that it counts for, times the slots that are left of that


class Walls(NamedTuple):
    points: np.ndarray  # (B, _KEPT, 2) from the end point
    counts: np.ndarray  # (B,) of the points ever met
    sides: np.ndarray  # (B,) the side on which a wall is being passed, times the slots for which to keep to it
    ends: np.ndarray  # (B, 2) the end point, as the slot before saw it

    @classmethod
    def empty(cls, batch: int) -> "Walls":
        return cls(np.zeros((batch, _KEPT, 2)), np.zeros(batch, np.int64), np.zeros(batch), np.full((batch, 2), np.inf))

    def forget(self, rows: np.ndarray) -> None:
        self.counts[rows], self.sides[rows], self.ends[rows] = 0, 0, np.inf

    def avoided(self, seen: Observation3D, wanted: np.ndarray) -> np.ndarray:
        """The points (B, 2) to fly toward, in place of the `wanted`."""
        stuck = np.abs(seen.level.end - self.ends).sum(axis=1) < _STILL * seen.level.reach
        self.ends[:] = seen.level.end
        return _avoided(self, seen.ranges, seen.level.reach, stuck, wanted)


@kernel
def _avoided(walls: Walls, ranges: np.ndarray, reach: np.ndarray, stuck: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    found, (points, counts, sides, ends) = wanted.copy(), walls
    for b in range(len(found)):
        for ray in range(RAYS):
            if ranges[b, ray] < 0.999 * SENSING:
                angle, own = 2 * math.pi * ray / RAYS, points[b, counts[b] % _KEPT]
                own[0] = ranges[b, ray] * math.cos(angle) - ends[b, 0]
                own[1] = ranges[b, ray] * math.sin(angle) - ends[b, 1]
                counts[b] += 1
        distance, aim = math.hypot(wanted[b, 0], wanted[b, 1]), math.atan2(wanted[b, 1], wanted[b, 0])
        near, far = min(_NEAR * reach[b], 0.9 * distance), min(_FAR * reach[b], 0.9 * distance)
        blocked = _by_rays(ranges[b], aim, near, _STILL * reach[b] * (stuck[b] and distance > 0.1 * reach[b]))
        _add_points(blocked, points[b, : min(counts[b], _KEPT)], ends[b], aim, far, _BERTH * reach[b])
        left = right = 0
        while left < _HEADINGS // 2 and blocked[left]:
            left += 1
        while right < _HEADINGS // 2 and blocked[-right]:
            right += 1
        if left == 0:
            sides[b] -= np.sign(sides[b])
            continue
        # Take the nearer side, and lean to keeping it. Choosing anew in each slot would dither in front of the wall.
        turn = left if left - _LEANING * sides[b] <= right else -right
        sides[b], aim = _PATIENCE * np.sign(turn), aim + turn * _STEP
        found[b, 0], found[b, 1] = distance * math.cos(aim), distance * math.sin(aim)
    return found


@inner
def _by_rays(ranges: np.ndarray, aim: float, near: float, touching: float) -> np.ndarray:
    """Which headings, anticlockwise from `aim`, are blocked: by the nearest ray, or by either one if `touching`."""
    blocked = np.zeros(_HEADINGS, np.bool_)
    for heading in range(_HEADINGS):
        ray = (aim + heading * _STEP) * RAYS / (2 * math.pi)
        either = min(ranges[math.floor(ray) % RAYS], ranges[math.ceil(ray) % RAYS])
        blocked[heading] = ranges[round(ray) % RAYS] < near or either < touching
    return blocked


@inner
def _add_points(blocked: np.ndarray, points: np.ndarray, end: np.ndarray, aim: float, far: float, berth: float) -> None:
    for point in points:
        x, y = point[0] + end[0], point[1] + end[1]
        if berth * berth < x * x + y * y < far * far:
            middle, half = math.atan2(y, x) - aim, math.asin(berth / math.sqrt(x * x + y * y))
            for heading in range(math.ceil((middle - half) / _STEP), math.floor((middle + half) / _STEP) + 1):
                blocked[heading % _HEADINGS] = True
