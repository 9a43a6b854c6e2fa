"""From one UAV's appointments to its path: be at each post when it is due, and use the time between to get there.

Unlike a tour, which flies at top speed and hovers for what is left, this flies each leg only as fast as it must. That
spares the battery, and leaves the path slack. Time is counted in slots, so position n is at time n.
"""

import math

import numpy as np

from uavenv.physics.airspace import Airspace, along
from uavenv.physics.flight import Craft, chase
from uavenv.physics.world import World
from uavenv.support.compiling import inner, kernel

from ..open_world.tour_paths import way_toward
from ..open_world.world_view import TINY

_BISECTIONS = 10  # for the top speed that the battery allows; polishing refines the speed
_LONGEST_LEG = 1.01  # times all that the UAV can fly: a way is sought no farther, with a little room for rounding
_X, _Y, _Z, _FROM, _UNTIL = range(5)  # the columns of the appointments


def path_through(world: World, appointments: np.ndarray) -> np.ndarray:
    """Return a feasible path that keeps the appointments (V, 5) as nearly as it can.

    Each row is a post (x, y, z), and the first and the last time at which the UAV is due there. If a leg takes longer
    than the time between two, the UAV leaves the one as much too early as it reaches the other too late. A post with
    no way to it is skipped, and a list that is too long to fly is cut short.
    """
    return _path_through(world.airspace, world.craft, world.start, world.slots, appointments)


@kernel
def _path_through(
    airspace: Airspace, craft: Craft, start: tuple[float, float, float], slots: int, appointments: np.ndarray
) -> np.ndarray:
    """Do the work of `path_through`. The start and the end become the first and the last of its `stops`."""
    legs = len(appointments) + 1
    stops = np.zeros((legs + 1, 5))
    stops[0, _X], stops[0, _Y], stops[0, _Z] = start
    stops[legs, _Z], stops[legs, _FROM], stops[legs, _UNTIL] = craft.level, slots, slots
    for post in range(1, legs):
        for column in range(5):
            stops[post, column] = appointments[post - 1, column]
        stops[post, _Z] = min(max(stops[post, _Z], craft.low), craft.high)

    ways, lengths, longest = [np.empty((0, 2))] * legs, np.zeros(legs), _LONGEST_LEG * craft.reach * slots
    for leg in range(legs):
        x, y = stops[leg, _X], stops[leg, _Y]
        radius = craft.end_radius if leg == legs - 1 else 0.0
        length, way = way_toward(airspace, x, y, stops[leg + 1, _X], stops[leg + 1, _Y], radius, longest)
        if length < math.inf:
            ways[leg], lengths[leg] = way, length
        else:  # stay where the last leg ended
            ways[leg], stops[leg + 1, _X], stops[leg + 1, _Y] = way[:1], x, y

    departures, arrivals = _times(stops, lengths, _top_speed(craft, stops, lengths))
    wanted, leg = np.empty((slots + 1, 3)), 0
    for n in range(slots + 1):
        while leg + 1 < legs and n > departures[leg + 1]:
            leg += 1
        flown = min(max(n - departures[leg], 0.0) / max(arrivals[leg] - departures[leg], TINY), 1.0)
        wanted[n, 0], wanted[n, 1] = along(ways[leg], flown * lengths[leg])
        wanted[n, 2] = stops[min(leg + 1, legs - 1), _Z]  # the climb begins with the leg, and `chase` limits it
    wanted[0, 0], wanted[0, 1], wanted[0, 2] = start
    return chase(airspace, craft, wanted)


@inner
def _times(stops: np.ndarray, lengths: np.ndarray, speed: float) -> tuple[np.ndarray, np.ndarray]:
    """Return when each leg begins and when it ends, for a UAV with this top speed in metres a slot."""
    legs, slots = len(lengths), stops[-1, _UNTIL]
    departures, arrivals = np.empty(legs), np.empty(legs)
    still_to_fly = lengths.sum() / speed
    clock = 0.0
    for leg in range(legs):
        flying = lengths[leg] / speed
        free_from, due = stops[leg, _UNTIL], stops[leg + 1, _FROM]
        late = max(free_from + flying - due, 0.0)
        departures[leg] = max(min(free_from - 0.5 * late, slots - still_to_fly), clock)
        still_to_fly -= flying
        clock = max(departures[leg] + flying, min(due, slots - still_to_fly))
        arrivals[leg] = clock
    return departures, arrivals


@inner
def _top_speed(craft: Craft, stops: np.ndarray, lengths: np.ndarray) -> float:
    """Return the highest top speed, in metres a slot, with which the battery lasts the mission."""
    if craft.battery == math.inf:
        return max(craft.reach, TINY)
    slots = stops[-1, _UNTIL]
    low, high = min(lengths.sum() / slots, craft.reach), craft.reach
    for _ in range(_BISECTIONS):
        middle = max(0.5 * (low + high), TINY)
        departures, arrivals = _times(stops, lengths, middle)
        used_j, loitering = 0.0, slots
        for leg in range(len(lengths)):
            flying, climbed = arrivals[leg] - departures[leg], stops[leg + 1, _Z] - stops[leg, _Z]
            used_j += craft.rotor.flight_energy(lengths[leg], climbed, flying * craft.slot_s)
            loitering -= flying
        if used_j + craft.rotor.flight_energy(0.0, 0.0, loitering * craft.slot_s) <= craft.battery:
            low = middle
        else:
            high = middle
    return max(low, TINY)
