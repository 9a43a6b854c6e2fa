"""Fit a flight to other slots or other limits, without cutting through what it flew round.

A link is the shortest way between its two positions, and may bend round corners. A point on the chord may therefore
lie in an obstacle or behind it, and a UAV that heads straight for such a point stops at the wall for good.
"""

import math

import numpy as np

from uavenv.physics.airspace import Airspace, along, way_between
from uavenv.physics.flight import Craft, advance, pose_at
from uavenv.physics.motion import toward
from uavenv.physics.walls import is_clear, is_inside
from uavenv.physics.world import World
from uavenv.support.compiling import kernel

from .world_view import TINY

# A link's way is sought up to so many times what this UAV flies in that time, as the path may be a faster UAV's. More
# takes longer to give up on a link that has no way.
_LONGEST_LINK = 2.0


def fitted(world: World, path: np.ndarray) -> np.ndarray:
    """Return a feasible path in this world's slots that keeps as close as it can to any path to the same end.

    If `path` is feasible for the same mission in other slots, the result is the very same flight.
    """
    longest_link = _LONGEST_LINK * world.craft.reach * world.slots / (len(path) - 1)
    wanted = _along_links(world.airspace, np.ascontiguousarray(path), world.slots, longest_link)
    wanted[0] = world.start
    return follow(world.airspace, world.craft, wanted)


@kernel
def follow(airspace: Airspace, craft: Craft, wanted: np.ndarray) -> np.ndarray:
    """Return a feasible path (N + 1, 3) that follows `wanted` from its first point, as closely as the limits allow.

    It differs from `chase` where an obstacle hides the next wanted position: the UAV then sets out round it, even if
    that takes many slots.
    """
    path = wanted.copy()
    slots = len(wanted) - 1
    pose = pose_at(airspace, wanted[0, 0], wanted[0, 1], wanted[0, 2])
    for n in range(1, slots + 1):
        x, y = wanted[n, 0], wanted[n, 1]
        if not is_clear(airspace.walls, pose.x, pose.y, x, y) and not is_inside(airspace.walls, x, y):
            way, points = way_between(airspace, pose.x, pose.y, x, y, craft.reach * (slots - n + 1))
            if way < math.inf:
                x, y = along(points, craft.reach)
        vx, vy = toward(x - pose.x, y - pose.y, craft.reach)
        vz = min(max((wanted[n, 2] - pose.z) / max(craft.climb, TINY), -1.0), 1.0)
        pose, _, _, _ = advance(airspace, craft, pose, vx, vy, vz, slots - n)
        path[n, 0], path[n, 1], path[n, 2] = pose.x, pose.y, pose.z
    return path


@kernel
def _along_links(airspace: Airspace, path: np.ndarray, slots: int, longest_link: float) -> np.ndarray:
    """Return where a flight is at `slots` + 1 even times, if it flies each link's way at a constant speed.

    A link with no way within `longest_link` is taken to be straight.
    """
    links = len(path) - 1
    positions = np.empty((slots + 1, 3))
    for n in range(slots + 1):
        link = min(n * links // slots, links - 1)
        share = (n * links - link * slots) / slots
        first, last = path[link], path[link + 1]
        for axis in range(3):
            positions[n, axis] = first[axis] + share * (last[axis] - first[axis])
        if 0.0 < share < 1.0 and not is_clear(airspace.walls, first[0], first[1], last[0], last[1]):
            way, points = way_between(airspace, first[0], first[1], last[0], last[1], longest_link)
            if way < math.inf:
                positions[n, 0], positions[n, 1] = along(points, share * way)
    return positions
