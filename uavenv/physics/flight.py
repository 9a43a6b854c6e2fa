"""Motion in an open world, in metres from the end point: round the obstacles, and never too far to get home.

*Home* is wherever the way to the end point is at most `Craft.end_radius` long, at the end's altitude. Every move leaves
the time and the battery to get there, so any sequence of actions is a feasible flight.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.compiling import inline, inner, kernel
from ..support.vector_math import TINY
from .airspace import Airspace, along, toward_end, way_between, way_to_end
from .corners import ROOT
from .motion import STEERING, move, toward
from .propulsion import Rotor
from .walls import ENTERING, INSET, first_crossing, is_clear, is_inside, nearest_outline

_ROUNDING = 1e-11  # relative, of the distance and the energy that are left
_SAME_ALTITUDE_M = 1e-12  # so that rounding is not reported as steering where the UAV cannot climb
_WAY_ERROR_M = 1e-5  # more than touching the walls can add to a way's length
_NOT_SOUGHT = ROOT - 1  # in place of a pose's corner, while its `way` is only an upper bound
_NEAR_THE_WALL_M = 1.0  # how far to look for the outline from a crossing of its inset wall: ample

# A move that would not get home is cut back by bisection, on the share of it that is kept. Each trial costs a search
# for the way home. Most often there is nothing to spare, or the move is over by rounding alone: those are tried first.
_TRIALS = 12
_SHARE_TOLERANCE = 1e-3
_ALL_BUT_ROUNDING = 1.0 - 1e-6


class Craft(NamedTuple):
    """The UAV's limits."""

    reach: float  # the longest move in one slot
    climb: float  # the most that it rises or sinks in one slot
    low: float  # the range of altitudes
    high: float
    level: float  # the altitude at the end
    slot_s: float
    battery: float  # in joules; infinite if there is no limit
    rotor: Rotor
    end_radius: float = 0.0  # of the landing zone, along the ways to the end point; infinite if it may end anywhere


class Pose(NamedTuple):
    """Where the UAV is, what it has spent, and its way home."""

    x: float
    y: float
    z: float
    used: float  # joules so far; 0 if the battery has no limit
    way: float  # the length of the shortest way to the end point
    corner: int  # the first on that way


@kernel
def pose_at(airspace: Airspace, x: float, y: float, z: float) -> Pose:
    """Return the pose of a UAV that sets out from this point."""
    way, corner = way_to_end(airspace, x, y)
    return Pose(x, y, z, 0.0, way, corner)


@inline
def way_left(way: float, end_radius: float) -> float:
    """Return how much of a way to the end point must be flown to get home. Either length may be infinite."""
    return way - end_radius if way > end_radius else 0.0


@inline
def energy_home(craft: Craft, way: float, z: float, slots: int) -> float:
    """Return the least energy that gets home in this many slots, from the altitude z and a `Pose.way` this long."""
    return craft.rotor.flight_energy(way_left(way, craft.end_radius), craft.level - z, slots * craft.slot_s)


@inline
def _used_after(craft: Craft, pose: Pose, length: float, z: float) -> float:
    """Return the energy used by the end of a move of this length to the altitude z."""
    return pose.used + craft.rotor.flight_energy(length, z - pose.z, craft.slot_s) if craft.battery < math.inf else 0.0


@inline
def _gets_home(craft: Craft, pose: Pose, slots: int) -> bool:
    """Tell whether this many slots and the rest of the battery are enough to get home."""
    if pose.way > (craft.reach * slots + craft.end_radius) * (1.0 + _ROUNDING):
        return False
    if craft.battery == math.inf:
        return True
    return pose.used + energy_home(craft, pose.way, pose.z, slots) <= craft.battery * (1.0 + _ROUNDING)


@inner
def _approach(
    airspace: Airspace, x: float, y: float, to_x: float, to_y: float, reach: float
) -> tuple[float, float, float]:
    """Return where a move ends, and its length. A target inside an obstacle stands for the nearest on its outline.

    The UAV goes round if that is within reach, and otherwise stops at the wall.
    """
    walls = airspace.walls
    dx, dy = to_x - x, to_y - y
    length = math.sqrt(dx * dx + dy * dy)
    share_to_wall = first_crossing(walls, x, y, dx, dy, ENTERING)
    if share_to_wall > 1.0:
        return to_x, to_y, length

    if is_inside(walls, to_x, to_y):
        _, to_x, to_y = nearest_outline(walls, to_x, to_y, length + 2.0 * INSET)
    way, points = way_between(airspace, x, y, to_x, to_y, reach * (1.0 + STEERING))
    if way < math.inf:
        to_x, to_y = along(points, reach)
        return to_x, to_y, min(way, reach)

    _, to_x, to_y = nearest_outline(walls, x + share_to_wall * dx, y + share_to_wall * dy, _NEAR_THE_WALL_M)
    length = math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)
    return (to_x, to_y, length) if length <= reach and is_clear(walls, x, y, to_x, to_y) else (x, y, 0.0)


@inner
def _moved(airspace: Airspace, craft: Craft, pose: Pose, to_x: float, to_y: float, z: float) -> Pose:
    """Return the pose after a move toward a target, whether or not it could still get home."""
    x, y, length = _approach(airspace, pose.x, pose.y, to_x, to_y, craft.reach)
    way, corner = way_to_end(airspace, x, y)
    return Pose(x, y, z, _used_after(craft, pose, length, z), way, corner)


@inner
def _cut_back(airspace: Airspace, craft: Craft, pose: Pose, x: float, y: float, z: float, slots: int) -> Pose:
    """Return the pose after as much of a move to (x, y, z) as still gets home in `slots` more.

    The move is blended with the safe one, which always gets home: along the shortest way, at an even speed.
    """
    length = way_left(pose.way, craft.end_radius) / (slots + 1)
    lands_on_the_point = slots == 0 and craft.end_radius == 0.0
    safe_x, safe_y = toward_end(airspace, pose.x, pose.y, pose.corner, math.inf if lands_on_the_point else length)
    best = Pose(safe_x, safe_y, z, _used_after(craft, pose, length, z), pose.way - length, ROOT)
    if not _gets_home(craft, best, slots):  # the change of altitude is too dear, so make only what the deadline forces
        level = min(max(pose.z, craft.level - craft.climb * slots), craft.level + craft.climb * slots)
        best = Pose(safe_x, safe_y, level, _used_after(craft, pose, length, level), pose.way - length, ROOT)
    safe_z = best.z

    kept, refused = 0.0, 1.0
    for trial in range(_TRIALS):
        if trial == 0:
            share = _SHARE_TOLERANCE
        elif trial == 1:
            share = _ALL_BUT_ROUNDING
        else:
            share = 0.5 * (kept + refused)
        to_x = safe_x + share * (x - safe_x)
        to_y = safe_y + share * (y - safe_y)
        to_z = safe_z + share * (z - safe_z)
        found = _moved(airspace, craft, pose, to_x, to_y, to_z)
        if _gets_home(craft, found, slots):
            best, kept = found, share
        else:
            refused = share
        if refused - kept <= _SHARE_TOLERANCE:
            break
    if kept > 0.0:
        return best
    way, corner = way_to_end(airspace, safe_x, safe_y)  # the safe pose did not yet know its next corner
    return Pose(safe_x, safe_y, best.z, best.used, way, corner)


@inline
def _altitudes(craft: Craft, z: float, vz: float, slots_after: int) -> tuple[float, float]:
    """Return the altitude that a climb from z asks for, and the nearest to that from which the last is within reach."""
    asked = min(max(z + vz * craft.climb, craft.low), craft.high)
    climb_left = craft.climb * slots_after
    return asked, min(max(asked, craft.level - climb_left), craft.level + climb_left)


@kernel
def advance(
    airspace: Airspace, craft: Craft, pose: Pose, vx: float, vy: float, vz: float, slots_after: int
) -> tuple[Pose, bool, bool, bool]:
    """Fly one slot at a velocity given in shares of the limits.

    Return the new pose, and whether the move was changed by the speed limit, by the way home, and by an obstacle.
    """
    x, y, too_fast, steered = move(pose.x, pose.y, vx, vy, 0.0, 0.0, craft.end_radius, craft.reach, slots_after)
    asked_z, z = _altitudes(craft, pose.z, vz, slots_after)
    uncut = found = _moved(airspace, craft, pose, x, y, z)
    if not _gets_home(craft, found, slots_after):
        found = _cut_back(airspace, craft, pose, x, y, z, slots_after)

    tolerance = STEERING * craft.reach
    steered |= abs(found.x - uncut.x) + abs(found.y - uncut.y) > tolerance
    steered |= abs(found.z - asked_z) > STEERING * craft.climb + _SAME_ALTITUDE_M
    obstructed = abs(uncut.x - x) + abs(uncut.y - y) > tolerance
    return found, too_fast, steered, obstructed


@kernel
def chase(airspace: Airspace, craft: Craft, wanted: np.ndarray) -> np.ndarray:
    """Return a feasible path (N + 1, 3) that follows `wanted` from its first point, as closely as the limits allow.

    It is the path that `advance` flies. But the way home is sought only when it might be too long: until then it is
    enough that the UAV could fly back along its own path.
    """
    path = wanted.copy()
    slots = len(wanted) - 1
    pose = pose_at(airspace, wanted[0, 0], wanted[0, 1], wanted[0, 2])
    for n in range(1, slots + 1):
        vx, vy = toward(wanted[n, 0] - pose.x, wanted[n, 1] - pose.y, craft.reach)
        vz = min(max((wanted[n, 2] - pose.z) / max(craft.climb, TINY), -1.0), 1.0)
        x, y, _, _ = move(pose.x, pose.y, vx, vy, 0.0, 0.0, craft.end_radius, craft.reach, slots - n)
        _, z = _altitudes(craft, pose.z, vz, slots - n)
        x, y, length = _approach(airspace, pose.x, pose.y, x, y, craft.reach)
        way_back = pose.way + length + _WAY_ERROR_M
        at_worst = Pose(x, y, z, _used_after(craft, pose, length, z), way_back, _NOT_SOUGHT)
        if _gets_home(craft, at_worst, slots - n):
            pose = at_worst
        else:
            if pose.corner == _NOT_SOUGHT:
                way, corner = way_to_end(airspace, pose.x, pose.y)
                pose = Pose(pose.x, pose.y, pose.z, pose.used, way, corner)
            pose, _, _, _ = advance(airspace, craft, pose, vx, vy, vz, slots - n)
        path[n, 0], path[n, 1], path[n, 2] = pose.x, pose.y, pose.z
    return path


@kernel
def link_lengths(airspace: Airspace, path: np.ndarray, limit: float) -> np.ndarray:
    """Return the length of each slot's way round the obstacles, (N,).

    It is infinite for a detour that is longer than `limit`, and for a slot that ends in an obstacle.
    """
    lengths = np.empty(len(path) - 1)
    for n in range(len(lengths)):
        x, y = path[n, 0], path[n, 1]
        to_x, to_y = path[n + 1, 0], path[n + 1, 1]
        if is_clear(airspace.walls, x, y, to_x, to_y):
            lengths[n] = math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)
        elif is_inside(airspace.walls, to_x, to_y):  # the search sets out from there, and no wall stops it leaving
            lengths[n] = math.inf
        else:
            lengths[n], _ = way_between(airspace, x, y, to_x, to_y, limit)
    return lengths


@kernel
def energy_used(craft: Craft, path: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return the joules used in each slot, (N,), along a path with these `link_lengths`."""
    used = np.empty(len(lengths))
    for n in range(len(used)):
        used[n] = craft.rotor.flight_energy(lengths[n], path[n + 1, 2] - path[n, 2], craft.slot_s)
    return used
