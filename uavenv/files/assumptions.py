"""The mission that is assumed where a user gives only the nodes.

`assume_mission` comes before the maps are read, and `avoid_obstacles` after. Both change `settings` in place. `assumed`
has a phrase for the user under the name of each setting that was assumed.
"""

import math
from typing import Any

import numpy as np
import shapely

from ..physics.airspace import way_to_end
from ..scenario import PAPER
from ..support import checks
from ..worlds.geometry import airspace_of, obstacles_of, united
from ..worlds.shapes import Building, Zone, as_shapes, polygons

_ENDS = ("start_m", "end_m")
_DIAGONALS = 3  # the time that is assumed: one diagonal to cross the layout, and two for detours and hovering
_SHORTEST_S = 5  # so that a single node, or a tiny layout, still has a mission
_LONGEST_S = 1e7  # keeps the duration finite as the speed goes to zero
_CLEARANCE_M = 2.0  # of a moved start or end from every wall: enough to stand in, and little enough for a street
_NARROW_CLEARANCE_M = 0.02  # where there is no such room; more than rounding to centimetres takes away
_SEARCHED_LAYOUTS = 2  # how many of the layout's diagonals from the end are searched for open ground


def assume_mission(settings: dict[str, Any]) -> dict[str, str]:
    """Add the start, the end and the duration where `settings` lacks them, and return `assumed`.

    As in the paper, the UAV flies from one corner of the layout to the opposite one.
    """
    nodes = settings["nodes_m"]
    corners = {"start_m": (nodes.min(axis=0), "south-west"), "end_m": (nodes.max(axis=0), "north-east")}
    assumed = {}
    for name, (corner, words) in corners.items():
        if name not in settings:
            settings[name] = corner.round(2)
            assumed[name] = f"{name} at the {words} corner"
    if "duration_s" not in settings:
        settings["duration_s"] = _time_to_fly(_DIAGONALS * _diagonal(settings), settings)
        assumed["duration_s"] = "duration_s long enough for three diagonals"
    for name in ("power_dbm", "altitude_m", "snr_threshold_db"):
        if name not in settings:
            assumed[name] = f"{name} = {getattr(PAPER, name):g}"
    return assumed


def avoid_obstacles(settings: dict[str, Any], assumed: dict[str, str]) -> None:
    """Move an assumed start or end to where the UAV can be, and give an assumed duration time for the way between."""
    if assumed.keys().isdisjoint((*_ENDS, "duration_s")):
        return
    obstacles = _obstacles(settings)
    if not obstacles:
        return
    outlines = polygons(obstacles)
    if not assumed.keys().isdisjoint(_ENDS):
        _move_ends(settings, assumed, obstacles, outlines)
    if "duration_s" in assumed:
        reach_m = _DIAGONALS * _diagonal(settings)
        if way_m := _long_way_round(settings, obstacles, outlines, reach_m):
            reach_m += way_m
            assumed["duration_s"] += " and the way round the obstacles"
        settings["duration_s"] = _time_to_fly(reach_m, settings)


def _ends(settings: dict[str, Any]) -> np.ndarray:
    return np.array([checks.point(name, settings[name]) for name in _ENDS])


def _diagonal(settings: dict[str, Any]) -> float:
    """Return the diagonal of the rectangle round the nodes, the start and the end."""
    return float(np.linalg.norm(np.ptp(np.vstack([settings["nodes_m"], _ends(settings)]), axis=0)))


def _time_to_fly(distance_m: float, settings: dict[str, Any]) -> float:
    """Return the time at top speed in whole seconds, or the paper's duration for a UAV that cannot move."""
    speed = checks.number("max_speed_mps", settings.get("max_speed_mps", PAPER.max_speed_mps), 0, 1e4)
    if not speed:
        return PAPER.duration_s
    return max(math.ceil(min(distance_m / speed, _LONGEST_S)), _SHORTEST_S)


def _obstacles(settings: dict[str, Any]) -> tuple[Zone, ...]:
    """Return what the UAV must fly round. The checked shapes stay in `settings`, so a scenario need not check again."""
    for name, kind in (("buildings", Building), ("no_fly_zones", Zone)):
        if name in settings:
            settings[name] = as_shapes(name, settings[name], kind)
    if settings.get("altitude_range_m") is not None:
        lowest, _ = checks.interval("altitude_range_m", settings["altitude_range_m"], 0.1, 1e6)
    else:
        lowest = checks.number("altitude_m", settings.get("altitude_m", PAPER.altitude_m), 0.1, 1e6)
    return obstacles_of(settings.get("buildings", ()), settings.get("no_fly_zones", ()), lowest)


def _move_ends(
    settings: dict[str, Any], assumed: dict[str, str], obstacles: tuple[Zone, ...], outlines: np.ndarray
) -> None:
    """Put both ends in one connected region of open ground, moving only an assumed one and no farther than it must."""
    ends = _ends(settings)
    if not shapely.dwithin(outlines, shapely.linestrings(ends), _CLEARANCE_M).any():
        return
    origin = ends[1]
    regions = _open_regions(obstacles, outlines, origin, _diagonal(settings))
    points = dict(zip(_ENDS, shapely.points(ends - origin), strict=True))
    if any(shapely.covers(region, list(points.values())).all() for region in regions):
        return
    # The region of an end that the user gave; or else the one with the most nodes, which a courtyard seldom is.
    given = [point for name, point in points.items() if name not in assumed]
    nodes = shapely.points(settings["nodes_m"] - origin)
    region = max(
        regions, key=lambda each: (shapely.covers(each, given).sum(), shapely.covers(each, nodes).sum(), each.area)
    )
    room = region.buffer(-_CLEARANCE_M) or region.buffer(-_NARROW_CLEARANCE_M) or region
    for name, point in points.items():
        if name in assumed and not region.covers(point):
            step = shapely.shortest_line(point, room)
            settings[name] = (origin + step.coords[-1]).round(2)
            assumed[name] += f", moved {step.length:,.0f} m clear of the obstacles"


def _open_regions(obstacles: tuple[Zone, ...], outlines: np.ndarray, origin: np.ndarray, diagonal: float) -> np.ndarray:
    """Return the connected regions of open ground round the layout, measured from `origin`.

    The square that is searched takes in every obstacle near the layout whole, so that a long one does not seem to
    divide the ground, and a wide one does not seem to cover it.
    """
    radius = _SEARCHED_LAYOUTS * diagonal + _CLEARANCE_M
    near = outlines[shapely.dwithin(outlines, shapely.Point(origin), radius)]
    radius = max(radius, np.abs(shapely.get_coordinates(near) - origin).max())
    blocked = united(obstacles, (origin[0], origin[1]), radius)
    edge = radius + 3 * _CLEARANCE_M  # leaves room for the way round the outermost obstacle
    regions = shapely.get_parts(shapely.box(-edge, -edge, edge, edge).difference(blocked))
    shapely.prepare(regions)
    return regions


def _long_way_round(
    settings: dict[str, Any], obstacles: tuple[Zone, ...], outlines: np.ndarray, reach_m: float
) -> float | None:
    """Return the length of the shortest way from the start to the end, if there is one and it exceeds `reach_m`."""
    start, end = _ends(settings)
    straight = shapely.linestrings([start, end])
    if not shapely.intersects(outlines, straight).any():
        return None
    # Following the outline of each obstacle that is met, the shorter way round, is one way. It is mostly short enough,
    # which spares the search for the shortest.
    origin = (end[0], end[1])
    near = outlines[shapely.dwithin(outlines, straight, reach_m)]
    radius = max(reach_m, 2 * np.abs(shapely.get_coordinates(near) - end).max())
    blocks = shapely.get_parts(united(obstacles, origin, radius))
    met = blocks[shapely.intersects(blocks, shapely.linestrings([start - end, (0, 0)]))]
    if straight.length + shapely.length(met).sum() / 2 <= reach_m:
        return None
    way_m, _ = way_to_end(airspace_of(obstacles, origin, radius), *(start - end).tolist())
    return way_m if reach_m < way_m < math.inf else None
