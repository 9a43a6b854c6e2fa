"""Checks of the open world's fields. `s` is a `Scenario`, which calls them as it is made."""

import math
import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from ..physics.airspace import Airspace, way_to_end
from ..physics.walls import is_inside
from ..support import checks
from .airframe import as_airframe, rotor_of
from .channel import Channel, as_channel
from .geometry import airspace_of, obstacles_of
from .shapes import Building, Zone, as_shapes, polygons

JUST_IN_TIME = 1 + 1e-12  # so that a duration computed as distance over speed is enough
SENSING = 2.0  # altitudes: how far the range readings see
_EVERYWHERE_M = 1e9
_LEAST_HEADROOM_M = 0.1


def cleaned(s: Any) -> dict[str, Any]:
    clean: dict[str, Any] = {
        "max_climb_mps": checks.number("max_climb_mps", s.max_climb_mps, 0.0, 1e4),
        "blockage_loss_db": checks.number("blockage_loss_db", s.blockage_loss_db, 0.0, 200.0),
        "channel": as_channel(s.channel),
        "airframe": as_airframe(s.airframe),
        "buildings": as_shapes("buildings", s.buildings, Building),
        "no_fly_zones": as_shapes("no_fly_zones", s.no_fly_zones, Zone),
    }
    low = high = s.altitude_m
    if s.altitude_range_m is not None:
        clean["altitude_range_m"] = low, high = checks.interval("altitude_range_m", s.altitude_range_m, 0.1, 1e6)
    if s.start_altitude_m is not None:
        clean["start_altitude_m"] = checks.number("start_altitude_m", s.start_altitude_m, 0.1, 1e6)
    for name in ("altitude_m", "start_altitude_m"):
        if (altitude := getattr(s, name)) is not None and not low <= altitude <= high:
            raise ValueError(f"{name} is {altitude:g}, outside {low:g} to {high:g} m: change it, or altitude_range_m")
    if s.battery_j is not None:
        clean["battery_j"] = checks.number("battery_j", s.battery_j, 0.0, 1e15)
    clean["node_heights_m"] = heights = _heights(s.node_heights_m, s.num_nodes, low)
    if isinstance(channel := clean["channel"], Channel):
        least, most = low - np.max(heights), high - np.min(heights)
        if least < channel.heights_m[0] or most > channel.heights_m[1]:
            raise ValueError(
                f"channel covers heights of {channel.heights_m[0]:g} to {channel.heights_m[1]:g} m, and the UAV flies "
                f"{least:g} to {most:g} m above the nodes: widen heights_m in Channel.from_function"
            )
    return clean


def _heights(given: Any, count: int, low: float) -> float | tuple[float, ...]:
    if checks.is_list(given) and len(given) != count:
        raise ValueError(f"node_heights_m has {len(given)} heights for {count} nodes: give one, or one for each node")
    each = given if checks.is_list(given) else [0.0 if given is None else given]
    heights = tuple(checks.number("node_heights_m", height, -1e4, 1e6) for height in each)
    if max(heights) > low - _LEAST_HEADROOM_M:
        raise ValueError(
            f"node_heights_m puts node {np.argmax(heights)} at {max(heights):g} m, which is not below the lowest "
            f"altitude of {low:g} m: lower it, or raise altitude_m and altitude_range_m"
        )
    return heights if checks.is_list(given) else heights[0]


def altitudes_of(s: Any) -> tuple[float, float, float]:
    """The lowest, the highest and the first."""
    low, high = s.altitude_range_m or (s.altitude_m, s.altitude_m)
    return low, high, s.start_altitude_m or s.altitude_m


def map_of(s: Any) -> tuple[tuple[Zone, ...], tuple[float, float], float]:
    """The arguments of `geometry.airspace_of`. The radius is rounded up, so that the rest of a mission can share it."""
    radius = 2.0 ** math.ceil(math.log2(1.01 * s.max_speed_mps * s.duration_s + SENSING * s.altitude_m + 1))
    return obstacles_of(s.buildings, s.no_fly_zones, altitudes_of(s)[0]), s.end_m, radius


def way_home(s: Any, position_m: tuple[float, float], field: str) -> float:
    """The length of the shortest way from a position to the end."""
    (obstacles, end, radius), (x, y) = map_of(s), np.subtract(position_m, s.end_m).tolist()
    if not obstacles:
        return math.hypot(x, y)
    for extent in (radius, _EVERYWHERE_M):
        airspace = airspace_of(obstacles, end, extent)
        _refuse_inside(s, airspace, field, position_m)
        _refuse_inside(s, airspace, "end_m", end)
        if (way := way_to_end(airspace, x, y)[0]) < extent:
            return way
    raise ValueError(f"end_m is cut off from {field} by no_fly_zones or buildings: move one of them, or open a way")


def _refuse_inside(s: Any, airspace: Airspace, field: str, point: tuple[float, float]) -> None:
    if is_inside(airspace.walls, point[0] - s.end_m[0], point[1] - s.end_m[1]):
        import shapely

        obstacles = map_of(s)[0]
        nearest = obstacles[int(shapely.distance(polygons(obstacles), shapely.Point(point)).argmin())]
        if isinstance(nearest, Building):
            raise ValueError(
                f"{field} is inside buildings[{s.buildings.index(nearest)}], which is {nearest.height_m:g} m high and "
                "so an obstacle: move it outside, or raise the lowest altitude above that"
            )
        raise ValueError(f"{field} is inside no_fly_zones[{s.no_fly_zones.index(nearest)}]: move it outside")


def least_battery_j(s: Any, way_m: float, altitude_m: float, duration_s: float) -> float:
    return rotor_of(s.airframe).flight_energy(way_m, s.altitude_m - altitude_m, duration_s)


def check_flight(s: Any) -> None:
    way, first = way_home(s, s.start_m, "start_m"), altitudes_of(s)[2]
    if way > s.max_speed_mps * s.duration_s * JUST_IN_TIME:
        raise ValueError(
            f"duration_s is {s.duration_s:g}, too short to fly the {way:g} m round the obstacles from start_m to "
            f"end_m: give at least {_rounded_up(way / s.max_speed_mps)} s, or raise max_speed_mps"
        )
    if abs(first - s.altitude_m) > s.max_climb_mps * s.duration_s * JUST_IN_TIME:
        raise ValueError(
            f"max_climb_mps is {s.max_climb_mps:g}, too slow to get from start_altitude_m to altitude_m in time: give "
            f"at least {_rounded_up(abs(first - s.altitude_m) / s.duration_s)}"
        )
    if s.battery_j is not None and s.battery_j * JUST_IN_TIME < (least := least_battery_j(s, way, first, s.duration_s)):
        raise ValueError(
            f"battery_j is {s.battery_j:g}, too little to stay up for {s.duration_s:g} s and reach end_m: give at "
            f"least {_rounded_up(least)}"
        )
    if s.buildings:
        _warn_of_nodes_indoors(s.buildings, s.nodes_m, s.node_heights_m)


@lru_cache(maxsize=32)  # once for a map, and not for every copy of its scenario
def _warn_of_nodes_indoors(buildings: tuple[Building, ...], nodes: Any, heights: Any) -> None:
    import shapely

    node, building = shapely.STRtree(polygons(buildings)).query(shapely.points(nodes), "within")
    under = np.broadcast_to(heights, len(nodes))[node] < np.array([buildings[b].height_m for b in building])
    if under.any():
        warnings.warn(
            f"nodes_m{sorted(set(node[under].tolist()))} lie indoors, and lose blockage_loss_db on every link: "
            "move them, or put them on the roof with node_heights_m",
            stacklevel=2,
        )


def _rounded_up(value: float) -> float:
    return math.ceil(1e3 * value) / 1e3
