"""Where a slot could end, by its time, its rate of climb and its battery, were there no obstacles."""

import math

import numpy as np

from uavenv.physics.flight import Craft, way_left
from uavenv.physics.world import World
from uavenv.support.compiling import inline, kernel

from .world_view import TINY, longest_flight

_ROUNDING = 1e-9  # in slots, or of the battery: a mission with nothing to spare still reaches its own positions
_BISECTIONS = 10  # find the edge of the reach to a thousandth of a point's distance from the straight line
_FLIGHT_PARTS = 6  # a short flight's scale is its length over this: more tells more of its tours apart
_LONG_STEP = 2.0  # times the lowest altitude, which is about the width of a peak of the gains


def path_scale(world: World) -> float:
    """Return the metres by which paths must differ to be unlike: the altitude, or less on a flight of few altitudes."""
    return min(world.craft.level, longest_flight(world) / _FLIGHT_PARTS)


def has_long_steps(world: World) -> bool:
    """Tell whether the UAV can cross a whole peak of the gains in one slot, so that it matters where each slot ends."""
    return world.craft.reach > _LONG_STEP * world.craft.low


def within_reach(world: World, points: np.ndarray) -> np.ndarray:
    """Tell for each of the points (P, 3) whether it may be in reach. Obstacles can still put it out of reach."""
    return _within_reach(world.craft, world.start, world.slots, points)


def pull_into_reach(world: World, points: np.ndarray) -> None:
    """Pull each of the points (P, 3) toward the straight flight until it is `within_reach`, in place.

    Each stops at the edge of the reach, which is where the best point lies if a node is beyond it. Distance and height
    draw on the same time and battery, so every second point gives up its height first, and the others give up both.
    """
    _pull_into_reach(world.craft, world.start, world.slots, points)


@inline
def _can_pass(craft: Craft, start: tuple[float, float, float], slots: int, x: float, y: float, z: float) -> bool:
    """Tell whether the slots and the battery suffice for two straight legs, with a slot that ends at this point."""
    start_x, start_y, start_z = start
    out = math.sqrt((x - start_x) ** 2 + (y - start_y) ** 2)
    back = way_left(math.sqrt(x * x + y * y), craft.end_radius)
    reach, climb = max(craft.reach, TINY), max(craft.climb, TINY)
    slots_out = np.ceil(max(out / reach, abs(z - start_z) / climb) - _ROUNDING)
    slots_back = np.ceil(max(back / reach, abs(z - craft.level) / climb) - _ROUNDING)
    climbed = max(z - start_z, 0.0) + max(craft.level - z, 0.0)
    least_j = craft.rotor.flight_energy(out + back, climbed, slots * craft.slot_s)
    return slots_out + slots_back <= slots and least_j <= craft.battery * (1.0 + _ROUNDING)


@kernel
def _within_reach(craft: Craft, start: tuple[float, float, float], slots: int, points: np.ndarray) -> np.ndarray:
    passable = np.empty(len(points), np.bool_)
    for p in range(len(points)):
        passable[p] = _can_pass(craft, start, slots, points[p, 0], points[p, 1], points[p, 2])
    return passable


@kernel
def _pull_into_reach(craft: Craft, start: tuple[float, float, float], slots: int, points: np.ndarray) -> None:
    start_x, start_y, start_z = start
    unflown = min(craft.end_radius / max(math.hypot(start_x, start_y), TINY), 1.0)  # of the line to the end point
    for p in range(len(points)):
        x, y, z = points[p, 0], points[p, 1], points[p, 2]
        if _can_pass(craft, start, slots, x, y, z):
            continue
        # The straight flight is nearest to the point, seen from above, with this share of that line still ahead.
        ahead = min(max((x * start_x + y * start_y) / max(start_x**2 + start_y**2, TINY), unflown), 1.0)
        to_fly = (ahead - unflown) / max(1.0 - unflown, TINY)
        near_x, near_y, near_z = ahead * start_x, ahead * start_y, craft.level + to_fly * (start_z - craft.level)
        if p % 2 and _can_pass(craft, start, slots, x, y, near_z):
            near_x, near_y = x, y
        elif p % 2:
            z = near_z
        dx, dy, dz = x - near_x, y - near_y, z - near_z
        kept, refused = 0.0, 1.0
        for _ in range(_BISECTIONS):
            share = 0.5 * (kept + refused)
            if _can_pass(craft, start, slots, near_x + share * dx, near_y + share * dy, near_z + share * dz):
                kept = share
            else:
                refused = share
        points[p, 0], points[p, 1], points[p, 2] = near_x + kept * dx, near_y + kept * dy, near_z + kept * dz
