"""From a tour to a path: take the shortest way from stop to stop, and hover at each for its share of the spare time."""

import math

import numpy as np

from uavenv.physics.airspace import Airspace, along, way_between
from uavenv.physics.flight import Craft, chase, way_left
from uavenv.physics.world import World
from uavenv.support.compiling import inner, kernel

from .world_view import TINY

_BISECTIONS = 16  # for the cruising speed. Every tour that is judged pays for them, and polishing refines the speed
_LONGEST_LEG = 1.01  # times all that the UAV can fly: a way is sought no farther, with a little room for rounding


def tour_path(world: World, stops: np.ndarray, shares: np.ndarray, whole_slots: bool = False) -> np.ndarray:
    """Return a feasible path that visits the stops (V, 3) in order, and divides its spare time by the shares (V,).

    A tour that is too long is cut short, and a stop with no way to it is skipped. With no stops, the path is the
    shortest way home, at constant speed. With `whole_slots` the UAV leaves each stop only as a slot ends, if it has
    the time, so that no stop falls between two slots.
    """
    wanted = _timetable(world.airspace, world.craft, world.start, world.slots, stops, shares, whole_slots)
    return chase(world.airspace, world.craft, wanted)


@kernel
def _timetable(
    airspace: Airspace,
    craft: Craft,
    start: tuple[float, float, float],
    slots: int,
    stops: np.ndarray,
    shares: np.ndarray,
    whole_slots: bool,
) -> np.ndarray:
    """Return where the tour wants the UAV at each time, (N + 1, 3), whether or not the limits allow it.

    Time is counted in slots. Each leg asks for its stop's altitude from the outset, and leaves the climb to `chase`.
    """
    count = len(stops)
    ways, leg_lengths, altitudes, length, climbed = _legs(airspace, craft, start, slots, stops)
    speed = _cruising_speed(craft, length, climbed, slots) if count else max(length / slots, TINY)
    stays = _stays(leg_lengths, speed, max(slots - length / speed, 0.0), shares, whole_slots)

    x, y, start_altitude = start
    wanted = np.zeros((slots + 1, 3))
    wanted[0, 0], wanted[0, 1], wanted[0, 2] = start
    slot, clock = 1, 0.0
    for leg in range(count + 1):
        way = ways[leg]
        for i in range(len(way)):  # each straight piece, and after the last one the stay
            dx, dy = way[i, 0] - x, way[i, 1] - y
            flying = math.sqrt(dx * dx + dy * dy) / speed
            stay = 0.0
            if i == len(way) - 1:
                stay = stays[leg] if leg < count else math.inf
            departure = clock + flying + stay
            while slot <= min(slots, departure):
                done = min((slot - clock) / flying, 1.0) if flying > 0.0 else 1.0
                wanted[slot, 0], wanted[slot, 1] = x + done * dx, y + done * dy
                if count:
                    wanted[slot, 2] = altitudes[leg]
                else:
                    wanted[slot, 2] = start_altitude + (craft.level - start_altitude) * slot / slots
                slot += 1
            clock = departure
            x, y = x + dx, y + dy
    return wanted


@inner
def _stays(leg_lengths: np.ndarray, speed: float, spare: float, shares: np.ndarray, whole_slots: bool) -> np.ndarray:
    """Return the slots to stay at each stop. With `whole_slots`, each stay first fills up its leg's last slot."""
    stays, waiting = np.empty(len(shares)), 0.0
    for leg in range(len(shares)):
        stays[leg] = np.ceil(leg_lengths[leg] / speed) - leg_lengths[leg] / speed
        waiting += stays[leg]
    all_shares = max(shares.sum(), TINY)
    share_so_far = given = 0.0
    for leg in range(len(shares)):
        if whole_slots and waiting <= spare:  # rounding the running total loses no slot
            share_so_far += shares[leg] / all_shares
            due = np.floor(np.floor(spare - waiting) * share_so_far + 0.5)
            stays[leg] += due - given
            given = due
        else:
            stays[leg] = spare / all_shares * shares[leg]
    return stays


@inner
def _legs(
    airspace: Airspace, craft: Craft, start: tuple[float, float, float], slots: int, stops: np.ndarray
) -> tuple[list[np.ndarray], np.ndarray, np.ndarray, float, float]:
    """Return each leg's points (P, 2), length and altitude, then the tour's whole length and all that it climbs.

    There is a leg to each stop, and one more to where the flight may end, which keeps the last stop's altitude.
    """
    count = len(stops)
    ways, altitudes = [np.empty((0, 2))] * (count + 1), np.empty(count + 1)
    leg_lengths = np.empty(count + 1)
    x, y, z = start
    length = climbed = 0.0
    for leg in range(count + 1):
        to_x, to_y, radius = (stops[leg, 0], stops[leg, 1], 0.0) if leg < count else (0.0, 0.0, craft.end_radius)
        leg_length, points = way_toward(airspace, x, y, to_x, to_y, radius, _LONGEST_LEG * craft.reach * slots)
        if leg_length < math.inf:
            ways[leg], leg_lengths[leg] = points, leg_length
            x, y = to_x, to_y
            length += leg_length
        else:  # stay where the last leg ended
            ways[leg], leg_lengths[leg] = points[:1], 0.0
        altitudes[leg] = min(max(stops[leg, 2], craft.low), craft.high) if leg < count else z
        climbed += max(altitudes[leg] - z, 0.0)
        z = altitudes[leg]
    return ways, leg_lengths, altitudes, length, climbed + max(craft.level - z, 0.0)


@inner
def way_toward(
    airspace: Airspace, x: float, y: float, to_x: float, to_y: float, radius: float, limit: float
) -> tuple[float, np.ndarray]:
    """Return what `way_between` does, for a way that stops `radius` short of its goal. That may be infinite."""
    if radius == math.inf:
        to_x, to_y = x, y
    length, points = way_between(airspace, x, y, to_x, to_y, limit + radius)
    if radius == 0.0 or length == math.inf:
        return length, points
    length = way_left(length, radius)
    last, flown = 0, 0.0
    while last == 0 or (flown < length and last < len(points) - 1):
        last += 1
        flown += math.hypot(points[last, 0] - points[last - 1, 0], points[last, 1] - points[last - 1, 1])
    points[last, 0], points[last, 1] = along(points, length)
    return length, points[: last + 1]


@inner
def _cruising_speed(craft: Craft, length: float, climbed: float, slots: int) -> float:
    """Return the highest speed, in metres a slot, at which the battery lasts the tour and the loitering after it."""
    if craft.battery == math.inf or length <= 0.0:
        return max(craft.reach, TINY)
    low, high = min(length / slots, craft.reach), craft.reach
    for _ in range(_BISECTIONS):
        middle = 0.5 * (low + high)
        flying_s = craft.slot_s * length / middle
        flying_j = craft.rotor.flight_energy(length, climbed, flying_s)
        loitering_j = craft.rotor.flight_energy(0.0, 0.0, slots * craft.slot_s - flying_s)
        if flying_j + loitering_j <= craft.battery:
            low = middle
        else:
            high = middle
    return max(low, TINY)
