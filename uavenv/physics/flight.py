"""Motion in an open world, in metres from the end point: round the obstacles, and never too far to get home."""

import math
from typing import NamedTuple

import numpy as np

from ..support.compiling import inline, inner, kernel
from .airspace import ROOT, Airspace, along, toward_end, way_between, way_to_end
from .motion import STEERING, move, toward
from .propulsion import Rotor
from .walls import ENTERING, INSET, first_crossing, is_clear, is_inside, nearest_outline

_ROUNDING = 1e-11  # relative, of the distance and the energy that are left
_TRIALS = 12  # of a move that must be cut back; each halves what is given up


class Craft(NamedTuple):
    reach: float  # in one slot
    climb: float
    low: float
    high: float
    level: float  # the altitude at the end
    slot_s: float
    battery: float  # infinite if there is no limit
    rotor: Rotor


class Pose(NamedTuple):
    x: float
    y: float
    z: float
    used: float  # joules so far; 0 if the battery has no limit
    way: float  # the length of the shortest way to the end
    corner: int  # the first on that way


@kernel
def pose_at(airspace: Airspace, x: float, y: float, z: float) -> Pose:
    way, corner = way_to_end(airspace, x, y)
    return Pose(x, y, z, 0.0, way, corner)


@inline
def energy_home(craft: Craft, way: float, z: float, slots: int) -> float:
    return craft.rotor.flight_energy(way, craft.level - z, slots * craft.slot_s)


@inline
def _after(craft: Craft, pose: Pose, length: float, z: float) -> float:
    """The energy used by the end of a move."""
    return pose.used + craft.rotor.flight_energy(length, z - pose.z, craft.slot_s) if craft.battery < math.inf else 0.0


@inline
def _gets_home(craft: Craft, pose: Pose, slots: int) -> bool:
    if pose.way > craft.reach * slots * (1.0 + _ROUNDING):
        return False
    return craft.battery == math.inf or pose.used + energy_home(craft, pose.way, pose.z, slots) <= craft.battery * (
        1.0 + _ROUNDING
    )


@inner
def _approach(
    airspace: Airspace, x: float, y: float, to_x: float, to_y: float, reach: float
) -> tuple[float, float, float]:
    """Where a move ends, and its length. A point in an obstacle stands for the nearest on its outline.

    The UAV goes round if that is within reach, and otherwise stops at the wall.
    """
    walls, dx, dy = airspace.walls, to_x - x, to_y - y
    length, share = math.sqrt(dx * dx + dy * dy), first_crossing(walls, x, y, dx, dy, ENTERING)
    if share > 1.0:
        return to_x, to_y, length
    if is_inside(walls, to_x, to_y):
        _, to_x, to_y = nearest_outline(walls, to_x, to_y, length + 2.0 * INSET)
    way, points = way_between(airspace, x, y, to_x, to_y, reach * (1.0 + STEERING))
    if way < math.inf:
        to_x, to_y = along(points, reach)
        return to_x, to_y, min(way, reach)
    _, to_x, to_y = nearest_outline(walls, x + share * dx, y + share * dy, 1.0)
    length = math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)
    return (to_x, to_y, length) if length <= reach and is_clear(walls, x, y, to_x, to_y) else (x, y, 0.0)


@inner
def _moved(airspace: Airspace, craft: Craft, pose: Pose, to_x: float, to_y: float, z: float) -> Pose:
    x, y, length = _approach(airspace, pose.x, pose.y, to_x, to_y, craft.reach)
    way, corner = way_to_end(airspace, x, y)
    return Pose(x, y, z, _after(craft, pose, length, z), way, corner)


@inner
def _cut_back(airspace: Airspace, craft: Craft, pose: Pose, x: float, y: float, z: float, slots: int) -> Pose:
    """As much of a move as still gets home, blended with the move that always does: the shortest way, evenly."""
    length = pose.way / (slots + 1)
    safe_x, safe_y = toward_end(airspace, pose.x, pose.y, pose.corner, length if slots else math.inf)
    best = Pose(safe_x, safe_y, z, _after(craft, pose, length, z), pose.way - length, ROOT)
    if not _gets_home(craft, best, slots):
        level = min(max(pose.z, craft.level - craft.climb * slots), craft.level + craft.climb * slots)
        best = Pose(safe_x, safe_y, level, _after(craft, pose, length, level), pose.way - length, ROOT)
    safe_z, kept, lost = best.z, 0.0, 1.0
    for trial in range(_TRIALS):
        # Most often there is nothing to spare, or the move is over by rounding alone.
        share = 1e-3 if trial == 0 else 1.0 - 1e-6 if trial == 1 else 0.5 * (kept + lost)
        found = _moved(
            airspace,
            craft,
            pose,
            safe_x + share * (x - safe_x),
            safe_y + share * (y - safe_y),
            safe_z + share * (z - safe_z),
        )
        if _gets_home(craft, found, slots):
            best, kept = found, share
        else:
            lost = share
        if lost - kept <= 1e-3:
            break
    if kept > 0.0:
        return best
    way, corner = way_to_end(airspace, safe_x, safe_y)
    return Pose(safe_x, safe_y, best.z, best.used, way, corner)


@kernel
def advance(
    airspace: Airspace, craft: Craft, pose: Pose, vx: float, vy: float, vz: float, slots_after: int
) -> tuple[Pose, bool, bool, bool]:
    """One slot, for a velocity in shares of the limits; and whether speed, the way home and an obstacle changed it."""
    x, y, too_fast, steered = move(pose.x, pose.y, vx, vy, 0.0, 0.0, craft.reach, slots_after)
    asked, band = min(max(pose.z + vz * craft.climb, craft.low), craft.high), craft.climb * slots_after
    z = min(max(asked, craft.level - band), craft.level + band)
    free = found = _moved(airspace, craft, pose, x, y, z)
    if not _gets_home(craft, found, slots_after):
        found = _cut_back(airspace, craft, pose, x, y, z, slots_after)
    hair = STEERING * craft.reach
    steered |= (
        abs(found.x - free.x) + abs(found.y - free.y) > hair or abs(found.z - asked) > STEERING * craft.climb + 1e-12
    )
    return found, too_fast, steered, abs(free.x - x) + abs(free.y - y) > hair


@kernel
def chase(airspace: Airspace, craft: Craft, wanted: np.ndarray) -> np.ndarray:
    """A feasible path (N + 1, 3) that follows `wanted` from its first point, as closely as the limits allow."""
    path, slots = wanted.copy(), len(wanted) - 1
    pose = pose_at(airspace, wanted[0, 0], wanted[0, 1], wanted[0, 2])
    for n in range(1, slots + 1):
        vx, vy = toward(wanted[n, 0] - pose.x, wanted[n, 1] - pose.y, craft.reach)
        vz = min(max((wanted[n, 2] - pose.z) / max(craft.climb, 1e-300), -1.0), 1.0)
        pose = advance(airspace, craft, pose, vx, vy, vz, slots - n)[0]
        path[n, 0], path[n, 1], path[n, 2] = pose.x, pose.y, pose.z
    return path


@kernel
def link_lengths(airspace: Airspace, path: np.ndarray, limit: float) -> np.ndarray:
    """The length of each slot's way round the obstacles; infinite where one is in the way and that is over `limit`."""
    lengths = np.empty(len(path) - 1)
    for n in range(len(lengths)):
        x, y, to_x, to_y = path[n, 0], path[n, 1], path[n + 1, 0], path[n + 1, 1]
        if is_clear(airspace.walls, x, y, to_x, to_y):
            lengths[n] = math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)
        else:
            lengths[n] = way_between(airspace, x, y, to_x, to_y, limit)[0]
    return lengths


@kernel
def energy_used(craft: Craft, path: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """In each slot."""
    used = np.empty(len(lengths))
    for n in range(len(used)):
        used[n] = craft.rotor.flight_energy(lengths[n], path[n + 1, 2] - path[n, 2], craft.slot_s)
    return used
