"""Open worlds far from the built-in ones, drawn from a seed, for testing the planners and the bound.

They have 1 to 1,000 slots, 1 to 40 nodes on 30 m to 3 km, and SNRs of −15 to 45 dB. Each may have a named or a
tabulated channel, buildings, no-fly zones (thin, jagged or round), room to climb, and a tight or a loose battery.
"""

import math
import warnings
from functools import cache
from typing import Any

import numpy as np
import shapely

import uavenv
from uavenv.model.units import gains_along
from uavenv.physics.laws.named import NAMED_CHANNELS
from uavenv.worlds.settings import altitudes_of, least_battery_j, way_home

# Counts on both sides of those at which the planners change their ways.
_SLOTS_AT_THRESHOLDS = (1, 2, 3, 63, 64, 65, 159, 160, 161, 162, 319, 320, 321, 1000)
_CORNERS_AT_THRESHOLD = (24, 63, 64, 65, 130)

_CLEARANCE_M = 0.5  # an obstacle that comes this near to a node, the start or the end is left out
_AMPLE_S = 1e6  # a duration in which any way to the end can be flown


def wide_world(
    seed: int,
    *,
    slots: int | None = None,
    nodes: int | None = None,
    climb: bool | None = None,
    buildings: bool | None = None,
    zones: bool | None = None,
    battery: bool | None = None,
    channel: str | None = None,
) -> uavenv.Scenario:
    """Return the open world of this seed. Each other argument, if given, stands in place of what would be drawn.

    `slots` and `nodes` are counts. `channel` is "power-law", "tabulated" or the name of a channel. Each part has its
    own stream of random numbers, so fixing one leaves the draws of the others as they were.
    """
    choices, for_slots, for_layout, for_altitudes, for_buildings, for_zones, for_flight, for_radio = (
        np.random.default_rng([seed, 20]).spawn(8)
    )
    drawn_nodes = round(_between(choices, 1, 40))
    drawn_channel = choices.choice(["power-law", "tabulated", *NAMED_CHANNELS], p=_channel_chances())
    has_climb, has_buildings, has_zones, has_battery = choices.random(4) < (0.6, 0.45, 0.45, 0.45)
    side = _between(choices, 30, 3000)

    settings = _layout(for_layout, _given_or(nodes, drawn_nodes), side)
    settings |= _altitudes(for_altitudes, len(settings["nodes_m"]), _given_or(climb, has_climb))
    outdoors = shapely.MultiPoint([*settings["nodes_m"], settings["start_m"], settings["end_m"]])
    if _given_or(buildings, has_buildings):
        settings |= _buildings(for_buildings, side, settings["altitude_m"], outdoors)
    if _given_or(zones, has_zones):
        settings["no_fly_zones"] = _zones(for_zones, side, outdoors)
    scenario = _with_a_way_home(settings | {"slots": _given_or(slots, _slot_count(for_slots))})
    scenario = _with_flight_limits(for_flight, scenario, side, _given_or(battery, has_battery))
    return _with_radio(for_radio, scenario, _given_or(channel, str(drawn_channel)))


def least_battery(scenario: uavenv.Scenario) -> float:
    """Return the joules of the cheapest flight that a scenario allows."""
    way = way_home(scenario, scenario.start_m, "start_m")
    return least_battery_j(scenario, way, altitudes_of(scenario).first, scenario.duration_s)


def _given_or(given: Any, drawn: Any) -> Any:
    return drawn if given is None else given


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    """Draw a number evenly in its logarithm."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _channel_chances() -> list[float]:
    """Return the chances of the power law, of a table, and of each named channel."""
    return [0.4, 0.2, *[0.4 / len(NAMED_CHANNELS)] * len(NAMED_CHANNELS)]


def _slot_count(rng: np.random.Generator) -> int:
    """Draw the number of slots: one time in five at a threshold, and else anywhere from 4 to 1,000."""
    return int(rng.choice(_SLOTS_AT_THRESHOLDS)) if rng.random() < 0.2 else round(_between(rng, 4, 1000))


def _layout(rng: np.random.Generator, count: int, side: float) -> dict[str, Any]:
    """Draw the start, the end and the nodes, which are scattered, in clusters, or along a road."""
    start, end = rng.uniform(-0.2 * side, 1.2 * side, (2, 2))
    is_round_trip = rng.random() < 0.3
    kind = rng.choice(["scattered", "scattered", "clusters", "road"])
    nodes = rng.uniform(0, side, (count, 2))
    if kind == "clusters":
        centres = nodes[: rng.integers(1, 6)]
        nodes = rng.choice(centres, count) + rng.normal(0, 0.04 * side, (count, 2))
    elif kind == "road":
        nodes[:, 1] = rng.normal(0.5 * side, 0.02 * side, count)
    return {"nodes_m": nodes, "start_m": start, "end_m": start if is_round_trip else end}


def _altitudes(rng: np.random.Generator, count: int, may_climb: bool) -> dict[str, Any]:
    """Draw the altitude, its range and the rate of climb; and the nodes' heights, which are never all at 0."""
    altitude = _between(rng, 8, 200)
    low, high = altitude * rng.uniform(0.5, 1.1), altitude * rng.uniform(0.9, 3)
    climb_mps = _between(rng, 0.5, 10)
    heights = 1.5 if rng.random() < 0.7 else rng.uniform(0.1, 0.3 * altitude, count)
    settings: dict[str, Any] = {"altitude_m": altitude, "node_heights_m": heights}
    if may_climb:
        settings |= {"altitude_range_m": (min(low, altitude), max(high, 1.05 * altitude)), "max_climb_mps": climb_mps}
    return settings


def _buildings(rng: np.random.Generator, side: float, altitude: float, outdoors: Any) -> dict[str, Any]:
    """Draw 1 to 80 blocks and jagged towers, of which some are obstacles, and the loss in their shadows."""
    count = round(_between(rng, 1, 80))
    typical_height = altitude * rng.uniform(0.2, 0.7)
    found = []
    for _ in range(count):
        centre, size = rng.uniform(0, side, 2), side * rng.uniform(0.1, 0.45) / math.sqrt(count + 4)
        outline = _block(rng, centre, 2 * size, size) if rng.random() < 0.7 else _jagged(rng, centre, size)
        found.append({"outline_m": outline, "height_m": rng.rayleigh(typical_height)})
    return {"buildings": _clear_of(found, outdoors), "blockage_loss_db": rng.uniform(3, 30)}


def _zones(rng: np.random.Generator, side: float, outdoors: Any) -> list[dict[str, Any]]:
    """Draw one to three zones, each a long thin wall, a jagged patch, or a circle of many corners."""
    found = []
    for kind in rng.choice(["thin", "thin", "jagged", "round"], rng.integers(1, 4)):
        centre, size = rng.uniform(0, side, 2), side * rng.uniform(0.05, 0.25)
        if kind == "thin":
            outline = _block(rng, centre, 4 * size, _between(rng, 0.1, 3))
        elif kind == "jagged":
            outline = _jagged(rng, centre, size)
        else:
            angles = np.linspace(0, 2 * math.pi, rng.choice(_CORNERS_AT_THRESHOLD), endpoint=False)
            outline = centre + size * np.column_stack([np.cos(angles), np.sin(angles)])
        found.append({"outline_m": outline})
    return _clear_of(found, outdoors)


def _block(rng: np.random.Generator, centre: np.ndarray, length: float, width: float) -> np.ndarray:
    """Return the corners (4, 2) of a rectangle at a random angle."""
    angle = rng.uniform(0, math.pi)
    axes = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    return centre + (np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * (length / 2, width / 2)) @ axes


def _jagged(rng: np.random.Generator, centre: np.ndarray, radius: float) -> np.ndarray:
    """Return the corners of a star-shaped outline, which has bays for a path to be caught in."""
    count = rng.integers(5, 13)
    angles = 2 * math.pi * (np.arange(count) + rng.uniform(0, 0.8, count)) / count
    return centre + radius * rng.uniform(0.3, 1, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])


def _clear_of(shapes: list[dict[str, Any]], outdoors: Any) -> list[dict[str, Any]]:
    """Return those of the shapes that keep clear of the points `outdoors`."""
    return [shape for shape in shapes if shapely.Polygon(shape["outline_m"]).distance(outdoors) > _CLEARANCE_M]


def _with_a_way_home(settings: dict[str, Any]) -> uavenv.Scenario:
    """Return the scenario with ample time. If obstacles wall the end off, the zones go, and then the buildings."""
    for dropped in ({}, {"no_fly_zones": ()}):
        try:
            return uavenv.Scenario(**settings | dropped, duration_s=_AMPLE_S)
        except ValueError as error:
            if "cut off" not in str(error):
                raise
    return uavenv.Scenario(**settings | {"no_fly_zones": (), "buildings": ()}, duration_s=_AMPLE_S)


def _with_flight_limits(
    rng: np.random.Generator, scenario: uavenv.Scenario, side: float, has_battery: bool
) -> uavenv.Scenario:
    """Draw the speed, the time to spare, now and then another altitude to start at, and the battery."""
    speed = _between(rng, 4, 40)
    duration = (way_home(scenario, scenario.start_m, "start_m") + side * _between(rng, 0.1, 12)) / speed
    low, high, level = altitudes_of(scenario)
    most_climb = 0.8 * scenario.max_climb_mps * duration
    other_start = rng.uniform(max(low, level - most_climb), min(high, level + most_climb))
    starts_elsewhere = rng.random() < 0.2 and low < high
    scenario = scenario.replace(
        max_speed_mps=speed, duration_s=duration, start_altitude_m=other_start if starts_elsewhere else None
    )
    spare_share = _between(rng, 0.003, 1.5)
    return scenario.replace(battery_j=least_battery(scenario) * (1 + spare_share)) if has_battery else scenario


def _with_radio(rng: np.random.Generator, scenario: uavenv.Scenario, channel: str) -> uavenv.Scenario:
    """Draw the channel and the budgets; then the noise and the threshold, from the SNR above the loudest node."""
    snr_db = rng.uniform(-15, 45)
    threshold_db = snr_db + rng.uniform(-6, 6)
    exponent = rng.uniform(2, 3.6)
    table = _tabulated(int(rng.integers(3)))
    scenario = scenario.replace(
        channel={"power-law": None, "tabulated": table}.get(channel, channel),
        path_loss_exponent=exponent,
        power_dbm=24 + rng.uniform(0, 6) * rng.uniform(-1, 1, scenario.num_nodes),
    )
    overhead = gains_along(scenario, np.array(scenario.nodes_m), np.full(scenario.num_nodes, scenario.altitude_m))
    loudest_db = 20 * math.log10(np.sqrt(overhead).sum(axis=0).max())
    return scenario.replace(noise_dbm=scenario.noise_dbm + loudest_db - snr_db, snr_threshold_db=threshold_db)


@cache
def _tabulated(kind: int) -> uavenv.Channel:
    """Return one of three tables: two slopes; a dipole, with a null overhead; or a beam 15° above the horizon."""

    def gain_db(distance: np.ndarray, height: np.ndarray) -> np.ndarray:
        slant = np.hypot(distance, height)
        free_space_db = -35 - 20 * np.log10(slant)
        if kind == 0:
            return free_space_db - 10 * np.log10(1 + (slant / 150) ** 2)
        if kind == 1:
            return free_space_db + 10 * np.log10(0.01 + (distance / slant) ** 2)
        elevation_deg = np.degrees(np.arctan2(height, distance))
        return free_space_db + 25 * np.exp(-(((elevation_deg - 15) / 10) ** 2))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the table is the model, however closely it follows the function
        return uavenv.Channel.from_function(gain_db)
