"""The world as a planner sees it: with safety margins, in other slots, or through a belief; and its flight's limits."""

import math
from typing import Any

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.units import from_world, open_world
from uavenv.physics.airspace import way_to_end
from uavenv.physics.flight import energy_home, way_left
from uavenv.physics.goals import MeanReward
from uavenv.physics.objective.shared import SharedObjective
from uavenv.physics.power import AIM
from uavenv.physics.prices import FOR_ONE_SLOT
from uavenv.physics.world import Radio, World, gains_in
from uavenv.worlds.settings import planning_airspace

from ..core.beam_choice import with_chosen_beams

TINY = 1e-300
"""Stands in for a divisor of zero, such as the reach of a UAV that cannot move."""

# A plan is replayed through float32 actions, and so strays a little. These margins cover that, at next to no cost.
_SHADOW_MARGIN = 2e-5  # the share by which shadows are widened: 2 mm at 100 m
_LIMIT_MARGIN = 2e-6  # the share of speed and battery that is left unused

_BEAM_SOFTNESS = 0.025  # the goal's softness, by which a fixed path's beams are chosen: that of `joint`'s last round
_SPARE_PARTS = 3  # slack takes at most one in so many parts of what a mission can spare, and leaves the rest to fly on
_BISECTIONS = 40  # for the longest flight, which they give to 12 digits
_BATTERY_ROUNDING = 1e-5  # a share by which the longest flight may overdraw the battery, so as to err on the long side


def planning_world(scenario: Scenario) -> World:
    """Return the scenario's world with small margins, so that a plan made in it replays to the same served slots."""
    world = with_slack(open_world(scenario, planning_airspace(scenario)), _LIMIT_MARGIN)
    return world._replace(radio=world.radio._replace(caution=_SHADOW_MARGIN))


def with_belief(world: World, belief: Any) -> World:
    """Return the world with a belief in place of its `Radio`: any object whose `gains(points)` gives gains (K, P).

    With an array it must also have `nodes`, as a `Radio` does, to aim the beams by.
    """
    return world._replace(radio=belief)


def planning_gains(world: World, points: np.ndarray) -> np.ndarray:
    """Return the gains (K, P) to plan on at the points (P, 3): the radio's, or those of the belief in its place."""
    radio: Any = world.radio
    return gains_in(radio, points) if isinstance(radio, Radio) else radio.gains(points)


def goal_in(world: World, objective: SharedObjective, softness: float) -> MeanReward:
    """Return what to maximise with this world's transmitters, aiming a little above any threshold."""
    return objective.goal(world.threshold * AIM, softness, world.transmitters)


def has_real_radio(world: World) -> bool:
    """Say whether a slot's value is more than φ of the worth at one antenna."""
    return world.transmitters is not None or world.antennas is not None


def has_shadows(world: World) -> bool:
    """Return whether the planner knows of buildings that cast shadows. A map with none has a single sector."""
    return world.radio.shadows.sectors > 1


def with_slack(world: World, share: float) -> World:
    """Return the world with speed and battery lowered by this share, or by less if the end must stay within reach."""
    craft = world.craft
    x, y, z = world.start
    way, _ = way_to_end(world.airspace, x, y)
    spare_reach = craft.reach - way_left(way, craft.end_radius) / world.slots
    reach = craft.reach - min(share * craft.reach, spare_reach / _SPARE_PARTS)
    battery = craft.battery
    if battery < math.inf:
        spare_j = max(battery - energy_home(craft, way, z, world.slots), 0.0)
        battery -= min(share * battery, spare_j / _SPARE_PARTS)
    return world._replace(craft=craft._replace(reach=reach, battery=battery))


def with_slots(world: World, slots: int) -> World:
    """Return the same mission, of the same duration, cut into another number of slots."""
    craft, ratio = world.craft, world.slots / slots
    craft = craft._replace(reach=craft.reach * ratio, climb=craft.climb * ratio, slot_s=craft.slot_s * ratio)
    return world._replace(craft=craft, slots=slots)


def with_tightest_end(world: World) -> World:
    """Return the world with its landing zone shrunk as far as the time and the battery allow, to a point if they do."""
    craft, (x, y, z) = world.craft, world.start
    if craft.end_radius == 0:
        return world
    way, _ = way_to_end(world.airspace, x, y)
    for_flying = craft.battery - craft.rotor.weight_n * max(craft.level - z, 0.0)
    surely_flown = longest_flight(
        world._replace(craft=craft._replace(battery=for_flying / (1 + 2 * _BATTERY_ROUNDING)))
    )
    return world._replace(craft=craft._replace(end_radius=min(craft.end_radius, way_left(way, surely_flown))))


def nearest_landing(world: World) -> np.ndarray:
    """Return the point (2,) nearest to the start at which the flight could end, were there no obstacles."""
    start, radius = np.array(world.start[:2]), world.craft.end_radius
    return start if radius >= math.hypot(*start) else start * (radius / math.hypot(*start))


def altitude_bands(world: World) -> tuple[np.ndarray, np.ndarray]:
    """Return each position's lowest and highest altitude, (N + 1,), in reach of both the start and the end."""
    craft = world.craft
    _, _, start_altitude = world.start
    since_start = craft.climb * np.arange(world.slots + 1)
    until_end = since_start[::-1]
    highest = np.minimum(np.minimum(start_altitude + since_start, craft.level + until_end), craft.high)
    lowest = np.maximum(np.maximum(start_altitude - since_start, craft.level - until_end), craft.low)
    return np.minimum(lowest, highest), highest  # rounding may cross them where there is no climb to spare


def longest_flight(world: World) -> float:
    """Return a length that no flight exceeds, by the speed limit and by the battery.

    The power is convex in the speed, so a given length takes the least energy when it is flown level and evenly.
    """
    craft = world.craft
    low, high = 0.0, craft.reach * world.slots
    if craft.battery == math.inf:
        return high
    for _ in range(_BISECTIONS):
        middle = 0.5 * (low + high)
        if craft.rotor.flight_energy(middle, 0.0, world.slots * craft.slot_s) > craft.battery * (1 + _BATTERY_ROUNDING):
            high = middle
        else:
            low = middle
    return high


def true_gains(scenario: Scenario, world: World, path: np.ndarray, planned: np.ndarray) -> np.ndarray:
    """Return the scenario's gains (K, N) along a path, in the beams of the gains `planned` in a planner's `world`."""
    gains = gains_in(open_world(scenario).radio, path[1:])
    return gains if world.antennas is None else gains * (planned / planning_gains(world, path[1:]))


def as_plan(scenario: Scenario, objective: SharedObjective, path: np.ndarray, powers: np.ndarray | None = None) -> Plan:
    """Return the plan of a path and powers (K, N), in multiples of the budgets. They default to the path's best."""
    if powers is None:
        world = open_world(scenario)
        gains = gains_in(world.radio, path[1:])
        if world.antennas is not None:
            goal = goal_in(world, objective, _BEAM_SOFTNESS)
            _, _, gains = with_chosen_beams(world, path[1:], gains, goal, FOR_ONE_SLOT)
        powers = objective.allocate(gains, world.threshold, world.transmitters)
    positions, altitudes = from_world(scenario, path)
    return Plan(scenario, objective.name, positions, powers.T * scenario.budgets_w, altitudes_m=altitudes)
