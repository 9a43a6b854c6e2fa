"""Paths of shortest ways and hovering. Units as in `uavenv.physics.world`; a path is (N + 1, 3)."""

import math
from typing import Any

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.units import from_world, open_world
from uavenv.physics.airspace import Airspace, way_between, way_to_end
from uavenv.physics.flight import Craft, chase, energy_home
from uavenv.physics.objective import Objective
from uavenv.physics.world import Radio, World, gains_in
from uavenv.support.compiling import kernel

from ..core.allocation import best_powers

_CAUTION = 2e-5  # 2 mm at 100 m, far more than replay's float32 actions can stray
_ROUNDING = 2e-6  # of the limits: likewise


def heard(world: World, points: np.ndarray) -> np.ndarray:
    """The gains (K, P) to plan on. In place of a `Radio`, a world may hold a belief with a method `gains`."""
    radio: Any = world.radio
    return gains_in(radio, points) if isinstance(radio, Radio) else radio.gains(points)


def believing(world: World, belief: Any) -> World:
    return world._replace(radio=belief)


def planning_world(scenario: Scenario) -> World:
    """With margins, so that a plan replays to the same slots."""
    world = with_slack(open_world(scenario), _ROUNDING)
    return world._replace(radio=world.radio._replace(caution=_CAUTION))


def with_slack(world: World, share: float) -> World:
    """Speed and battery lowered by this share, or by a third of what can be spared if that is less."""
    craft, (x, y, z) = world.craft, world.start
    way = way_to_end(world.airspace, x, y)[0]
    reach = craft.reach - min(share * craft.reach, (craft.reach - way / world.slots) / 3)
    battery = craft.battery
    if battery < math.inf:
        battery -= min(share * battery, max(battery - energy_home(craft, way, z, world.slots), 0.0) / 3)
    return world._replace(craft=craft._replace(reach=reach, battery=battery))


def over_slots(world: World, slots: int) -> World:
    """The same mission in longer or shorter slots."""
    craft, ratio = world.craft, world.slots / slots
    craft = craft._replace(reach=craft.reach * ratio, climb=craft.climb * ratio, slot_s=craft.slot_s * ratio)
    return world._replace(craft=craft, slots=slots)


def altitude_bands(world: World) -> tuple[np.ndarray, np.ndarray]:
    """For each position, the lowest and the highest altitude in reach of both the start and the end."""
    craft, first = world.craft, world.start[2]
    since = craft.climb * np.arange(world.slots + 1)
    high = np.minimum(np.minimum(first + since, craft.level + since[::-1]), craft.high)
    return np.minimum(np.maximum(np.maximum(first - since, craft.level - since[::-1]), craft.low), high), high


def longest_flight(world: World) -> float:
    """At least the length of any flight: by the speed limit, and by the battery, as the power is convex."""
    craft, low, high = world.craft, 0.0, world.craft.reach * world.slots
    for _ in range(40 if craft.battery < math.inf else 0):
        middle = 0.5 * (low + high)
        too_far = craft.rotor.flight_energy(middle, 0.0, world.slots * craft.slot_s) > craft.battery * (1 + 1e-5)
        low, high = (low, middle) if too_far else (middle, high)
    return high


def as_plan(scenario: Scenario, objective: Objective, path: np.ndarray, powers: np.ndarray | None = None) -> Plan:
    """With the best powers along the path, if none are given."""
    if powers is None:
        world = open_world(scenario)
        powers = best_powers(gains_in(world.radio, path[1:]), objective, world.threshold)
    positions, altitudes = from_world(scenario, path)
    return Plan(scenario, objective.name, positions, powers.T * scenario.budgets_w, altitudes_m=altitudes)


def tour_path(world: World, stops: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Visit the stops in order, and divide the time left over among them. A tour that is too long is cut short.

    With no stops, it is the shortest way at constant speed.
    """
    return chase(
        world.airspace, world.craft, _timetable(world.airspace, world.craft, world.start, world.slots, stops, shares)
    )


@kernel
def _cruise(craft: Craft, length: float, climbed: float, slots: int) -> float:
    """The longest step at which the battery lasts, if the UAV loiters for the rest of the time."""
    low, high, rotor = min(length / slots, craft.reach), craft.reach, craft.rotor
    for _ in range(16 if craft.battery < math.inf and length > 0.0 else 0):
        middle = 0.5 * (low + high)
        flying = craft.slot_s * length / middle
        used = rotor.flight_energy(length, climbed, flying) + rotor.flight_energy(
            0.0, 0.0, slots * craft.slot_s - flying
        )
        low, high = (middle, high) if used <= craft.battery else (low, middle)
    return max(low if craft.battery < math.inf and length > 0.0 else high, 1e-300)


@kernel
def _timetable(
    airspace: Airspace,
    craft: Craft,
    start: tuple[float, float, float],
    slots: int,
    stops: np.ndarray,
    shares: np.ndarray,
) -> np.ndarray:
    (x, y, z), count, length, climbed = start, len(stops), 0.0, 0.0
    ways = [np.empty((0, 2))] * (count + 1)
    altitudes = np.empty(count + 1)
    for j in range(count + 1):
        to_x, to_y = (stops[j, 0], stops[j, 1]) if j < count else (0.0, 0.0)
        altitudes[j] = min(max(stops[j, 2], craft.low), craft.high) if j < count else z
        leg, points = way_between(airspace, x, y, to_x, to_y, 1.01 * craft.reach * slots)
        if leg < math.inf:
            x, y, length = to_x, to_y, length + leg
        ways[j] = points[: len(points) if leg < math.inf else 1]
        climbed, z = climbed + max(altitudes[j] - z, 0.0), altitudes[j]
    step = _cruise(craft, length, climbed + max(craft.level - z, 0.0), slots) if count else max(length / slots, 1e-300)
    spare = max(slots - length / step, 0.0) / max(shares.sum(), 1e-300)
    wanted, slot, clock, (x, y, _) = np.zeros((slots + 1, 3)), 1, 0.0, start
    wanted[0, 0], wanted[0, 1], wanted[0, 2] = start
    for j in range(count + 1):
        for i in range(len(ways[j])):
            dx, dy, last = ways[j][i, 0] - x, ways[j][i, 1] - y, i == len(ways[j]) - 1
            takes = math.sqrt(dx * dx + dy * dy) / step
            leave = clock + takes + (0.0 if not last else spare * shares[j] if j < count else math.inf)
            while slot <= min(slots, leave):
                done = min((slot - clock) / takes, 1.0) if takes > 0.0 else 1.0
                wanted[slot, 0], wanted[slot, 1] = x + done * dx, y + done * dy
                wanted[slot, 2] = altitudes[j] if count else z + (craft.level - z) * slot / slots
                slot += 1
            clock, x, y = leave, x + dx, y + dy
    return wanted
