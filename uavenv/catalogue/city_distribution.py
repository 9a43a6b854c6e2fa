"""The distribution `"random-city"`: nodes in the streets of a city, some of whose roofs pass the lowest altitude.

Training draws a city for every episode. So the draw is compiled, its scenario is not checked again, and the world that
sets its threshold is kept for the environment. `drawing.py` says how to read the numbers.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..model.units import open_world, threshold_of
from ..physics.airspace import Airspace, way_to_end
from ..physics.walls import is_inside
from ..physics.world import HEIGHT, Radio, World, gains_in
from ..scenario import PAPER, Scenario
from ..support.compiling import inner, trusting
from ..worlds.cities import KINDS, draw_buildings, rounded
from ..worlds.geometry import airspace_of_scattered, walls_under_roofs
from ..worlds.rings import Rings
from ..worlds.settings import JUST_IN_TIME, least_battery_j, map_of
from ..worlds.shapes import Building, Zone
from .batches import LazyScenarios, as_batch
from .drawing import (
    choose_centres,
    draw_budgets,
    draw_ends,
    log_uniform,
    reference_snrs,
    scatter,
    spread_round,
    uniform,
    whole_number,
)

FEWEST_NODES, MOST_NODES = 3, 16
_SIDE_M = (150.0, 400.0)  # log-uniform
_CLUSTERED_SHARE = 0.7  # of the layouts
_CLUSTERS = (2, 4)
_CLUSTER_DEVIATION = 0.1  # in sides
_NODE_HEIGHT_M = 1.5
_PLACES_PER_NODE = 8  # are drawn, as up to half the land is built on and only places outdoors are used
_OUTDOORS = 0.55  # of a building's side, from its centre: a node keeps a twentieth of that side from the walls

_KINDS = ((KINDS["urban"], 20.0), (KINDS["dense-urban"], 28.0), (KINDS["high-rise"], 60.0))
"""Each kind of city, with a height in metres that only its taller roofs reach."""
_CITY_MARGIN_M = 50.0  # how far the city spreads beyond the nodes and the ends
_ZONES, _ZONE_CORNERS = (0, 2), 5
_ZONE_RADIUS_M = (15.0, 40.0)
_ZONE_JITTER = (0.0, 1.0)  # radians: less than the angle between two corners, so that they stay in order

_LOWEST_ALTITUDE = (1.0, 1.5)  # times the kind's height
_FIRST_ALTITUDE = (1.0, 1.4)  # times the lowest
_HIGHEST_ALTITUDE = (2.5, 4.0)  # likewise
_SPEED_MPS = (12.0, 25.0)
_CLIMB_MPS = (3.0, 8.0)
_SPARE_DISTANCE = (1.5, 6.0)  # in sides, that there is time for beyond the straight way; log-uniform
_BATTERY_SHARE = 0.5  # of the missions have one
_BATTERY = (1.1, 1.35)  # times the least that would do
_BATTERY_RESERVE_J = 500  # on top of that

_EXPONENT = (2.0, 2.8)
_REFERENCE_ALTITUDE = 1.2  # times the lowest: where the reference SNRs are taken
_THRESHOLD_DB = (-0.5, 2.5)  # above the higher of them

_latest: tuple[Scenario, World] | None = None


class _Attempt(NamedTuple):
    """All of a scenario but its battery and its threshold. It may have too few nodes, or an end out of reach."""

    nodes_m: np.ndarray
    power_dbm: np.ndarray
    ends_m: np.ndarray  # (2, 2) the start and the end
    buildings_m: np.ndarray  # (B, 4, 2)
    heights_m: np.ndarray  # (B,)
    zones_m: np.ndarray  # (Z, 5, 2)
    altitude_m: float
    altitude_range_m: tuple[float, float]
    max_speed_mps: float
    max_climb_mps: float
    duration_s: float
    path_loss_exponent: float


class _City(NamedTuple):
    """A whole draw. Of its buildings, only the obstacles have yet been made into objects, as that takes long."""

    with_obstacles_only: Scenario
    attempt: _Attempt
    world: World

    def scenario(self) -> Scenario:
        """Return the scenario with all its buildings."""
        return _with(
            self.with_obstacles_only, buildings=_as_buildings(self.attempt.buildings_m, self.attempt.heights_m)
        )


class LazyCities(LazyScenarios):
    """`size` new cities, padded to `width` nodes, and their `worlds`. Flying them needs no row's `Scenario`."""

    def __init__(self, rng: np.random.Generator, size: int, width: int) -> None:
        self._cities = [_draw(rng) for _ in range(size)]
        self.worlds = [city.world for city in self._cities]
        super().__init__(as_batch([city.with_obstacles_only for city in self._cities], width))
        self.batch.settings["shadows"] = True  # also where no building is an obstacle

    def _make(self, row: int) -> Scenario:
        return self._cities[row].scenario()


def draw_city(
    rng: np.random.Generator, count: int | None = None, task: Callable[[Scenario], dict[str, Any]] | None = None
) -> Scenario:
    """Draw one scenario, with `count` nodes if that is given.

    `task` gives settings to change in it, which leave its map alone. They are not checked: see `_with`.
    """
    global _latest
    city = _draw(rng, count)
    scenario, world = city.scenario(), city.world
    if task:
        scenario = _with(scenario, **task(scenario))
        world = open_world(scenario, world.airspace, _walls_of(city.attempt))
    _latest = scenario, world
    return scenario


def world_to_fly(scenario: Scenario) -> World:
    """Return `open_world(scenario)`, which is already built if `draw_city` has just returned this scenario."""
    latest = _latest
    return latest[1] if latest is not None and latest[0] is scenario else open_world(scenario)


def _draw(rng: np.random.Generator, count: int | None = None) -> _City:
    """Draw until a mission can be flown, and then its battery and its threshold."""
    count = count or int(rng.integers(FEWEST_NODES, MOST_NODES + 1))
    shortest, longest = _SIDE_M
    side = math.exp(rng.uniform(math.log(shortest), math.log(longest)))
    kind, tall_m = _KINDS[rng.integers(len(_KINDS))]
    while True:
        with rng.bit_generator.lock:
            attempt = _draw_attempt(rng, count, side, kind, tall_m)
        if len(attempt.nodes_m) < count:
            continue
        scenario = _as_scenario(attempt)
        airspace = airspace_of_scattered(*map_of(scenario))
        start = (attempt.ends_m[0] - attempt.ends_m[1]).tolist()
        way = _way_from(airspace._replace(large=None), *start)  # of one type, which that kernel takes on trust
        if way <= scenario.max_speed_mps * scenario.duration_s * JUST_IN_TIME:
            break
    if rng.random() < _BATTERY_SHARE:
        least = least_battery_j(scenario, way, scenario.altitude_m, scenario.duration_s)
        scenario = _with(scenario, battery_j=float(round(least * rng.uniform(*_BATTERY) + _BATTERY_RESERVE_J)))

    world = open_world(scenario, airspace, _walls_of(attempt))
    reference_snr = _reference_snr(world.radio, _REFERENCE_ALTITUDE * world.craft.low)
    threshold_db = round(10 * math.log10(reference_snr) + rng.uniform(*_THRESHOLD_DB), 2)
    scenario = _with(scenario, snr_threshold_db=threshold_db)
    return _City(scenario, attempt, world._replace(threshold=threshold_of(scenario)))


@trusting
def _draw_attempt(rng: np.random.Generator, count: int, side: float, kind: Any, tall_m: float) -> _Attempt:
    """Draw a layout, a mission and a city of this `CityKind` round them."""
    places = np.empty((_PLACES_PER_NODE * count, 2))
    scatter(rng, side, places)
    low = rounded(tall_m * uniform(rng, _LOWEST_ALTITUDE), 1)
    if rng.random() < _CLUSTERED_SHARE:
        centres = choose_centres(rng, places[: whole_number(rng, _CLUSTERS)], len(places))
        spread_round(rng, centres, _CLUSTER_DEVIATION * side, places)

    ends, power_dbm = np.empty((2, 2)), np.empty(count)
    speed = uniform(rng, _SPEED_MPS)
    distance = draw_ends(rng, side, ends[0], ends[1])
    draw_budgets(rng, power_dbm)
    duration = (distance + side * log_uniform(rng, _SPARE_DISTANCE)) / speed

    buildings, heights = draw_buildings(rng, kind, ends, places, _CITY_MARGIN_M, rng.uniform(0.0, math.pi / 2))
    zones = _draw_zones(rng, side)
    altitude = rounded(low * uniform(rng, _FIRST_ALTITUDE), 1)
    high = rounded(low * uniform(rng, _HIGHEST_ALTITUDE), 1)
    climb = rounded(uniform(rng, _CLIMB_MPS), 1)
    return _Attempt(
        nodes_m=_first_outdoors(places, buildings, count),
        power_dbm=power_dbm,
        ends_m=ends,
        buildings_m=buildings,
        heights_m=heights,
        zones_m=zones,
        altitude_m=altitude,
        altitude_range_m=(low, high),
        max_speed_mps=rounded(speed),
        max_climb_mps=climb,
        duration_s=rounded(duration),
        path_loss_exponent=rounded(uniform(rng, _EXPONENT)),
    )


@inner
def _draw_zones(rng: np.random.Generator, side: float) -> np.ndarray:
    """Draw the outlines of no-fly zones that have one uneven shape, and each its own place and size."""
    angles = np.empty(_ZONE_CORNERS)
    for corner in range(_ZONE_CORNERS):
        angles[corner] = uniform(rng, _ZONE_JITTER) + corner * 2 * math.pi / _ZONE_CORNERS
    zones = np.empty((whole_number(rng, _ZONES), _ZONE_CORNERS, 2))
    for zone in range(len(zones)):
        x, y = rng.uniform(0.0, side), rng.uniform(0.0, side)
        radius = uniform(rng, _ZONE_RADIUS_M)
        for corner in range(_ZONE_CORNERS):
            zones[zone, corner, 0] = rounded(x + radius * math.cos(angles[corner]))
            zones[zone, corner, 1] = rounded(y + radius * math.sin(angles[corner]))
    return zones


@inner
def _first_outdoors(places: np.ndarray, buildings: np.ndarray, count: int) -> np.ndarray:
    """Return the first `count` of the places that are clear of the square buildings, or as many as are."""
    found, size = np.empty((count, 2)), 0
    for place in range(len(places)):
        x, y = places[place, 0], places[place, 1]
        outdoors = True
        for building in range(len(buildings)):
            first_x, first_y = buildings[building, 0, 0], buildings[building, 0, 1]
            clear = False
            for neighbour in (1, 3):  # along the two sides that meet at the first corner
                side_x, side_y = (
                    buildings[building, neighbour, 0] - first_x,
                    buildings[building, neighbour, 1] - first_y,
                )
                along = ((x - first_x) * side_x + (y - first_y) * side_y) / (side_x**2 + side_y**2)
                clear |= abs(along - 0.5) > _OUTDOORS
            outdoors &= clear
        if outdoors:
            found[size, 0], found[size, 1] = rounded(x), rounded(y)
            size += 1
            if size == count:
                break
    return found[:size]


@trusting
def _way_from(airspace: Airspace, x: float, y: float) -> float:
    """Return the length of the shortest way from a point to the end, which is infinite if a zone covers either."""
    if is_inside(airspace.walls, x, y) or is_inside(airspace.walls, 0.0, 0.0):
        return math.inf
    return way_to_end(airspace, x, y)[0]


@trusting
def _reference_snr(radio: Radio, altitude: float) -> float:
    """Return the higher of the reference SNRs, for a UAV at this altitude over the nodes."""
    points = np.empty((len(radio.nodes), 3))
    for k in range(len(points)):
        points[k, 0], points[k, 1], points[k, HEIGHT] = radio.nodes[k, 0], radio.nodes[k, 1], altitude
    return max(reference_snrs(gains_in(radio, points)))


def _walls_of(attempt: _Attempt) -> np.ndarray:
    """Return `geometry.building_walls`, straight from the arrays that were drawn."""
    count, corners, _ = attempt.buildings_m.shape
    points = (attempt.buildings_m - attempt.ends_m[1]).reshape(-1, 2)
    return walls_under_roofs(Rings(points, np.arange(0, len(points) + 1, corners), np.arange(count)), attempt.heights_m)


def _as_scenario(attempt: _Attempt) -> Scenario:
    """Return what was drawn, with only those buildings that are obstacles, in the types that a scenario stores."""
    start, end = _as_points(attempt.ends_m)
    lowest, _ = attempt.altitude_range_m
    tall = attempt.heights_m >= lowest
    return _with(
        PAPER,
        nodes_m=_as_points(attempt.nodes_m),
        node_heights_m=_NODE_HEIGHT_M,
        power_dbm=tuple(attempt.power_dbm.tolist()),
        start_m=start,
        end_m=end,
        buildings=_as_buildings(attempt.buildings_m[tall], attempt.heights_m[tall]),
        no_fly_zones=tuple(Zone(outline_m=_as_points(outline)) for outline in attempt.zones_m),
        altitude_m=attempt.altitude_m,
        altitude_range_m=attempt.altitude_range_m,
        max_speed_mps=attempt.max_speed_mps,
        max_climb_mps=attempt.max_climb_mps,
        duration_s=attempt.duration_s,
        path_loss_exponent=attempt.path_loss_exponent,
    )


def _as_buildings(outlines_m: np.ndarray, heights_m: np.ndarray) -> tuple[Building, ...]:
    corners = _as_points(outlines_m)
    return tuple(
        Building(outline_m=corners[4 * index : 4 * index + 4], height_m=height)
        for index, height in enumerate(heights_m.tolist())
    )


def _as_points(points: np.ndarray) -> tuple[tuple[float, float], ...]:
    """Return an array (..., 2) as a flat tuple of pairs."""
    coordinates = iter(points.ravel().tolist())
    return tuple(zip(coordinates, coordinates, strict=True))


def _with(scenario: Scenario, **settings: Any) -> Scenario:
    """Return `scenario.replace(**settings)` without its checks, which would take longer than all the rest of a draw.

    The settings must be valid, and of the types that a scenario stores.
    """
    changed = object.__new__(Scenario)
    vars(changed).update(vars(scenario), **settings)
    return changed
