"""The checks of an open world's settings, and what follows from those settings: altitudes, obstacles, the way home.

A `Scenario` calls these as it is made. It is defined in a layer above this one, and so it is typed as `Any` here.
"""

import math
import warnings
from bisect import bisect_left
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..physics.airspace import Airspace, way_to_end
from ..physics.walls import is_inside
from ..support import checks
from .airframe import as_airframe, rotor_of
from .channel import Channel, as_channel
from .coarsening import coarse_airspace
from .geometry import CACHED_MAPS, Point, airspace_of, obstacles_of, way_among
from .shapes import Building, Zone, as_shapes, polygons
from .tasks import home_in_words, way_to_fly

JUST_IN_TIME = 1 + 1e-12  # so that a duration computed as distance over speed is enough
SENSING = 2.0  # altitudes: how far the range readings see

# The values allowed. They are far wider than any real mission needs, and only keep the arithmetic sound.
ALTITUDES_M = (0.1, 1e6)
SPEEDS_MPS = (0.0, 1e4)
POWERS_DBM = (-300.0, 200.0)  # the lowest stands for a node with nothing to send, as 0 W has no value in dBm
THRESHOLDS_DB = (-200.0, 200.0)
_NODE_HEIGHTS_M = (-1e4, 1e6)
_BLOCKAGE_LOSSES_DB = (0.0, 200.0)
_BATTERIES_J = (0.0, 1e15)
_LEAST_HEADROOM_M = 0.1  # between the highest node and the lowest altitude, as a gain is infinite at its node

# A map reaches a little beyond all that the UAV can fly to or sense, so that its edge never matters.
_MAP_MARGIN, _MAP_MARGIN_M = 1.01, 1
_EVERYWHERE_M = 1e9  # a radius that holds every coordinate allowed

# A planner gets simpler outlines for a map with many walls. A coarser tolerance plans faster, and keeps farther off.
_SIMPLIFY_FROM_WALLS = 2000
_OUTLINE_TOLERANCES = (1e-2, 2e-3, 4e-4)  # tried in turn; shares of the lowest altitude, on whose scale gains change
_SPARE_PARTS = 20  # simpler outlines may take one in so many parts of the distance that the mission can spare


class Altitudes(NamedTuple):
    """The lowest and the highest altitude allowed, and the one at the start, in metres."""

    low: float
    high: float
    first: float


class Map(NamedTuple):
    """The arguments of `geometry.airspace_of`, by which its results are cached."""

    obstacles: tuple[Zone, ...]
    origin: Point
    radius: float


def cleaned(scenario: Any) -> dict[str, Any]:
    """Check the open world's settings, and return them in the types that a scenario stores."""
    clean: dict[str, Any] = {
        "max_climb_mps": checks.number("max_climb_mps", scenario.max_climb_mps, *SPEEDS_MPS),
        "blockage_loss_db": checks.number("blockage_loss_db", scenario.blockage_loss_db, *_BLOCKAGE_LOSSES_DB),
        "channel": as_channel(scenario.channel),
        "airframe": as_airframe(scenario.airframe),
        "buildings": as_shapes("buildings", scenario.buildings, Building),
        "no_fly_zones": as_shapes("no_fly_zones", scenario.no_fly_zones, Zone),
    }
    low = high = scenario.altitude_m
    if scenario.altitude_range_m is not None:
        low, high = checks.interval("altitude_range_m", scenario.altitude_range_m, *ALTITUDES_M)
        clean["altitude_range_m"] = (low, high)
    if scenario.start_altitude_m is not None:
        clean["start_altitude_m"] = checks.number("start_altitude_m", scenario.start_altitude_m, *ALTITUDES_M)
    for name in ("altitude_m", "start_altitude_m"):
        altitude = getattr(scenario, name)
        if altitude is not None and not low <= altitude <= high:
            raise ValueError(f"{name} is {altitude:g}, outside {low:g} to {high:g} m: change it, or altitude_range_m")
    if scenario.battery_j is not None:
        clean["battery_j"] = checks.number("battery_j", scenario.battery_j, *_BATTERIES_J)
    heights = clean["node_heights_m"] = _node_heights(scenario.node_heights_m, scenario.num_nodes, low)
    if isinstance(clean["channel"], Channel):
        _check_covered(clean["channel"], low - np.max(heights), high - np.min(heights))
    return clean


def _node_heights(given: Any, count: int, low: float) -> float | tuple[float, ...]:
    """Check `node_heights_m`: one number or one for each node, and all below the lowest altitude."""
    if checks.is_list(given) and len(given) != count:
        raise ValueError(f"node_heights_m has {len(given)} heights for {count} nodes: give one, or one for each node")
    each = given if checks.is_list(given) else [0.0 if given is None else given]
    heights = tuple(checks.number("node_heights_m", height, *_NODE_HEIGHTS_M) for height in each)
    if max(heights) > low - _LEAST_HEADROOM_M:
        raise ValueError(
            f"node_heights_m puts node {np.argmax(heights)} at {max(heights):g} m, which is not below the lowest "
            f"altitude of {low:g} m: lower it, or raise altitude_m and altitude_range_m"
        )
    return heights if checks.is_list(given) else heights[0]


def _check_covered(channel: Channel, least: float, most: float) -> None:
    """Refuse a tabulated channel that does not cover these heights above the nodes."""
    first, last = channel.heights_m
    if least < first or most > last:
        raise ValueError(
            f"channel covers heights of {first:g} to {last:g} m, and the UAV flies "
            f"{least:g} to {most:g} m above the nodes: widen heights_m in Channel.from_function"
        )


def altitudes_of(scenario: Any) -> Altitudes:
    """Return a scenario's altitudes, with `altitude_m` for any that it does not state."""
    low, high = scenario.altitude_range_m or (scenario.altitude_m, scenario.altitude_m)
    return Altitudes(low, high, scenario.start_altitude_m or scenario.altitude_m)


def map_of(scenario: Any) -> Map:
    """Return the obstacles, and how far from the end point they matter.

    The radius is rounded up to a power of two, so that the rest of a mission can share the cached airspace.
    """
    needed = _MAP_MARGIN * scenario.max_speed_mps * scenario.duration_s + SENSING * scenario.altitude_m + _MAP_MARGIN_M
    obstacles = obstacles_of(scenario.buildings, scenario.no_fly_zones, altitudes_of(scenario).low)
    return Map(obstacles, scenario.end_m, 2.0 ** math.ceil(math.log2(needed + _unflown_m(scenario))))


def _unflown_m(scenario: Any) -> float:
    """Return how much farther from `end_m` the map matters than the UAV can fly, as it need not get there."""
    if scenario.end_radius_m is None:
        return math.dist(scenario.start_m, scenario.end_m)
    return min(scenario.end_radius_m, _EVERYWHERE_M)


def planning_airspace(scenario: Any) -> Airspace:
    """Return the airspace to plan in: the true one, or one with far fewer corners whose flights are all legal."""
    chart = map_of(scenario)
    exact = airspace_of(*chart)
    if len(exact.walls.ends) < _SIMPLIFY_FROM_WALLS:
        return exact
    x, y = np.subtract(scenario.start_m, scenario.end_m).tolist()
    way, _ = way_to_end(exact, x, y)
    for share in _OUTLINE_TOLERANCES:
        coarse = coarse_airspace(*chart, (x, y), share * altitudes_of(scenario).low)
        if coarse is not None:
            longer, _ = way_to_end(coarse, x, y)
            if _fault_of_way(scenario, way + _SPARE_PARTS * (longer - way)) is None:
                return coarse
    return exact


def way_home(scenario: Any, position_m: Point, name: str) -> float:
    """Return how far the UAV must still fly from a position, at the least. An error calls the position `name`."""
    way = _shortest_way(scenario, position_m, name)
    if way == math.inf:
        raise ValueError(_cut_off(name))
    return way_to_fly(scenario, way)


def _cut_off(name: str) -> str:
    return f"end_m is cut off from {name} by no_fly_zones or buildings: move one of them, or open a way"


def _shortest_way(scenario: Any, position_m: Point, name: str) -> float:
    """Return the length of the shortest way from a position to `end_m` itself, or infinity if there is none."""
    obstacles, end, radius = map_of(scenario)
    x, y = np.subtract(position_m, end).tolist()
    if not obstacles:
        return math.hypot(x, y)
    for extent in (radius, _EVERYWHERE_M):  # the whole map tells a way that is too long from none at all
        airspace = airspace_of(obstacles, end, extent)
        _refuse_inside(scenario, airspace, name, position_m)
        _refuse_inside(scenario, airspace, "end_m", end)
        way, _ = way_to_end(airspace, x, y)
        if way < extent:
            return way
    return math.inf


def _refuse_inside(scenario: Any, airspace: Airspace, name: str, point: Point) -> None:
    """Refuse a point that lies in an obstacle, and say in which."""
    (x, y), (end_x, end_y) = point, scenario.end_m
    if not is_inside(airspace.walls, x - end_x, y - end_y):
        return
    import shapely

    obstacles = map_of(scenario).obstacles
    nearest = obstacles[int(shapely.distance(polygons(obstacles), shapely.Point(point)).argmin())]
    if isinstance(nearest, Building):
        raise ValueError(
            f"{name} is inside buildings[{scenario.buildings.index(nearest)}], which is {nearest.height_m:g} m high "
            f"and so an obstacle: move it outside, or {_rise_above(scenario, nearest.height_m)}"
        )
    raise ValueError(f"{name} is inside no_fly_zones[{scenario.no_fly_zones.index(nearest)}]: move it outside")


def least_battery_j(scenario: Any, way_m: float, altitude_m: float, duration_s: float) -> float:
    """Return the least energy that stays up for this long, and ends a way of this length at the final altitude."""
    return rotor_of(scenario.airframe).flight_energy(way_m, scenario.altitude_m - altitude_m, duration_s)


def check_flight(scenario: Any) -> None:
    """Refuse a scenario whose time, rate of climb or battery cannot get the UAV to the end. Warn of nodes indoors."""
    duration = scenario.duration_s
    way = _shortest_way(scenario, scenario.start_m, "start_m")
    climb = abs(altitudes_of(scenario).first - scenario.altitude_m)
    if climb > scenario.max_climb_mps * duration * JUST_IN_TIME:
        raise ValueError(
            f"max_climb_mps is {scenario.max_climb_mps:g}, too slow to get from start_altitude_m to altitude_m in "
            f"time: give at least {_rounded_up(climb / duration)}"
        )
    if fault := _fault_of_way(scenario, way):
        raise ValueError(_blaming_altitude(scenario, fault))
    if scenario.buildings:
        _warn_of_nodes_indoors(scenario.buildings, scenario.nodes_m, scenario.node_heights_m)


def _fault_of_way(scenario: Any, way: float) -> str | None:
    """Describe why the UAV cannot get home by a way of this length from the start to `end_m`, if it cannot."""
    duration = scenario.duration_s
    if way == math.inf:
        return _cut_off("start_m")
    way, home = way_to_fly(scenario, way), home_in_words(scenario)
    if way > scenario.max_speed_mps * duration * JUST_IN_TIME:
        if scenario.max_speed_mps == 0:
            return f"max_speed_mps is 0, but {home} is {way:g} m round the obstacles from start_m: give a speed above 0"
        return (
            f"duration_s is {duration:g}, too short to fly the {way:g} m round the obstacles from start_m to "
            f"{home}: give at least {_rounded_up(way / scenario.max_speed_mps)} s, or raise max_speed_mps"
        )
    if scenario.battery_j is not None:
        least = least_battery_j(scenario, way, altitudes_of(scenario).first, duration)
        if scenario.battery_j * JUST_IN_TIME < least:
            to_reach = "" if scenario.end_radius_m is None else f" and reach {home}"
            return (
                f"battery_j is {scenario.battery_j:g}, too little to stay up for {duration:g} s{to_reach}: give "
                f"at least {_rounded_up(least)}"
            )
    return None


def _blaming_altitude(scenario: Any, fault: str) -> str:
    """Return the fault of a way, after the height that would mend it, if flying over some buildings would.

    A building that reaches the lowest altitude is an obstacle at every altitude. So lowering the bottom of the range
    can block a way, or lengthen it, and the user should hear that, and not only that the time is too short.
    """
    obstacles = map_of(scenario).obstacles
    longest_m = scenario.max_speed_mps * scenario.duration_s * JUST_IN_TIME + _unflown_m(scenario)
    roofs = sorted({obstacle.height_m for obstacle in obstacles if isinstance(obstacle, Building)})

    def clears(roof: float) -> bool:
        left = tuple(each for each in obstacles if not isinstance(each, Building) or each.height_m > roof)
        return _fault_of_way(scenario, way_among(left, scenario.start_m, scenario.end_m, longest_m)) is None

    if not roofs or not clears(roofs[-1]):
        return fault
    roof = roofs[bisect_left(roofs, True, hi=len(roofs) - 1, key=clears)]  # rising only ever removes obstacles
    stated = "altitude_range_m begins at" if scenario.altitude_range_m else "altitude_m is"
    return (
        f"{stated} {altitudes_of(scenario).low:g} m, and the UAV must fly round every building that reaches that: "
        f"{_rise_above(scenario, roof)} to clear the way. As it is, {fault}"
    )


def _rise_above(scenario: Any, roof: float) -> str:
    """Return the advice to stay above a roof, which names each setting that would have to rise."""
    height = f"{_rounded_up(roof):.10g} m"
    if not scenario.altitude_range_m:
        return f"raise altitude_m (and the bottom of any altitude_range_m) above {height}"
    _, top = scenario.altitude_range_m
    settings = ["altitude_range_m" if top <= roof else "the bottom of altitude_range_m"]
    settings += [name for name in ("altitude_m", "start_altitude_m") if (getattr(scenario, name) or math.inf) <= roof]
    return f"raise {' and '.join(settings)} above {height}"


@lru_cache(maxsize=CACHED_MAPS)
def _warn_of_nodes_indoors(buildings: tuple[Building, ...], nodes: Any, heights: Any) -> None:
    """Warn of nodes under a roof. The cache makes that once for a map, and not for every copy of its scenario."""
    import shapely

    node, building = shapely.STRtree(polygons(buildings)).query(shapely.points(nodes), "within")
    roofs = np.array([buildings[index].height_m for index in building])
    under_a_roof = np.broadcast_to(heights, len(nodes))[node] < roofs
    if under_a_roof.any():
        warnings.warn(
            f"nodes_m{sorted(set(node[under_a_roof].tolist()))} lie indoors, and lose blockage_loss_db on every link: "
            "move them, or put them on the roof with node_heights_m",
            stacklevel=2,
        )


def _rounded_up(value: float) -> float:
    """Round up to three decimals, so that the value which an error suggests is enough."""
    return math.ceil(1e3 * value) / 1e3
