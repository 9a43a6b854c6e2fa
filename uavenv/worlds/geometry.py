"""From outlines to the walls that the kernels read, in metres from an origin. Results are cached, as maps recur.

Shapely is slow to import, so it is imported only where a scenario has outlines.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ..physics.airspace import Airspace, way_between, with_tree, without_tree
from ..physics.casting import ROOF
from ..physics.corners import CORNER_COLUMNS, X, Y
from ..physics.walls import WALL_COLUMNS, on_grid
from .rings import Rings, joined, may_touch, rings_of_geometry, rings_of_shapes, take_apart
from .shapes import Building, Zone, polygons

Point = tuple[float, float]

MAX_OBSTACLE_CORNERS = 100_000  # uniting their outlines, and finding the ways between them, then takes seconds
NARROWEST_GAP_M = 0.05  # a gap between obstacles that is narrower than this is closed
CACHED_MAPS = 32  # more holds more memory; fewer builds the same map again
_SURELY_APART_M = 4 * NARROWEST_GAP_M  # an obstacle this far from all others needs no plug, and meets none
_BEYOND_REACH_M = 1.0  # a map is cropped this far past the longest way, so that none leads round the cut
_PLUGGING_ROUNDS = 4  # a pair of outlines gets one plug in a round, and may nearly touch in several places


def obstacles_of(buildings: tuple[Building, ...], zones: tuple[Zone, ...], low: float) -> tuple[Zone, ...]:
    """Return what the UAV must fly round: every zone, and the buildings that reach its lowest altitude."""
    return (*zones, *(building for building in buildings if building.height_m >= low))


@lru_cache(maxsize=CACHED_MAPS)
def building_walls(buildings: tuple[Building, ...], origin: Point) -> np.ndarray:
    """Return the ends of each inset wall, with the building on its left, and the height of its roof, as (W, 5)."""
    if not buildings:
        return np.zeros((0, ROOF + 1))
    roofs = np.array([building.height_m for building in buildings])
    return walls_under_roofs(rings_of_shapes(buildings, origin), roofs)


def walls_under_roofs(rings: Rings, roofs: np.ndarray) -> np.ndarray:
    """Return `building_walls` from the buildings' rings and heights."""
    ends, _, owners = take_apart(rings)
    ends[:, ROOF] = roofs[owners]
    return ends[:, : ROOF + 1].copy()


@lru_cache(maxsize=CACHED_MAPS)
def united(obstacles: tuple[Zone, ...], origin: Point, radius: float) -> Any:
    """Return the obstacles as one shapely geometry, cropped to a square that reaches `radius` from the origin."""
    import shapely

    square = shapely.box(-radius, -radius, radius, radius)
    each = polygons(obstacles, origin)
    each = each[shapely.intersects(each, square)]
    count = shapely.get_num_coordinates(each).sum() - len(each)  # shapely repeats an outline's first corner
    if count > MAX_OBSTACLE_CORNERS:
        raise ValueError(
            f"buildings and no_fly_zones put {count:,} corners in the UAV's way, and the limit is "
            f"{MAX_OBSTACLE_CORNERS:,}: crop or simplify the map, or raise the bottom of altitude_range_m"
        )
    whole = shapely.disjoint_subset_union_all(shapely.make_valid(each, method="structure"))
    return _plug_gaps(whole if square.contains(whole) else shapely.intersection(whole, square))


def _plug_gaps(whole: Any) -> Any:
    """Join outlines that touch, or nearly, with a small square between them, so that no flight slips through."""
    import shapely

    if isinstance(whole, shapely.Polygon) and not shapely.get_num_interior_rings(whole):
        return whole  # it has one outline
    for _ in range(_PLUGGING_ROUNDS):
        rings = shapely.get_rings(shapely.get_parts(whole))
        one, other = shapely.STRtree(rings).query(rings, "dwithin", NARROWEST_GAP_M)
        distinct = one < other  # each pair once, and no ring with itself
        if not distinct.any():
            break
        middles = shapely.centroid(shapely.shortest_line(rings[one[distinct]], rings[other[distinct]]))
        plugs = shapely.buffer(middles, NARROWEST_GAP_M, cap_style="square")
        whole = shapely.disjoint_subset_union_all([*shapely.get_parts(whole), *plugs])
    return whole


@lru_cache(maxsize=CACHED_MAPS)
def airspace_of(obstacles: tuple[Zone, ...], origin: Point, radius: float) -> Airspace:
    """Return the walls and the shortest ways to `origin`, for flights that stay within `radius` of it."""
    if not obstacles:
        return _airspace(np.zeros((0, WALL_COLUMNS)), np.zeros((0, CORNER_COLUMNS)), radius)
    return airspace_round(united(obstacles, origin, radius), radius)


def airspace_round(geometry: Any, radius: float) -> Airspace:
    """Return `airspace_of` for obstacles that are already one shapely geometry, measured from the origin."""
    ends, corners, _ = take_apart(rings_of_geometry(geometry))
    return _airspace(ends, corners, radius)


def airspace_of_scattered(obstacles: tuple[Zone, ...], origin: Point, radius: float) -> Airspace:
    """Return what `airspace_of` does, several times sooner for a few valid obstacles of which most stand alone.

    Only those that may touch are united. So the walls and the corners come in another order, which matters only where
    two ways are exactly as long, as in a symmetric map.
    """
    rings = rings_of_shapes(obstacles, origin)
    if not obstacles or np.abs(rings.points).max() >= radius:
        return airspace_of(obstacles, origin, radius)
    touching = set(rings.owners[may_touch(rings, _SURELY_APART_M)].tolist())
    if touching:
        import shapely

        alone = [shape for index, shape in enumerate(obstacles) if index not in touching]
        whole = shapely.disjoint_subset_union_all(polygons([obstacles[index] for index in sorted(touching)], origin))
        rings = joined(rings_of_shapes(alone, origin), rings_of_geometry(_plug_gaps(whole)))
    ends, corners, _ = take_apart(rings)
    return _airspace(ends, corners, radius)


def _airspace(ends: np.ndarray, corners: np.ndarray, radius: float) -> Airspace:
    """Put the walls on a grid, and find the ways from the corners that lie within `radius`."""
    corners = corners[np.hypot(corners[:, X], corners[:, Y]) < radius]  # which drops those that cropping made
    return with_tree(on_grid(ends), corners)


def way_among(obstacles: tuple[Zone, ...], start: Point, end: Point, longest_m: float) -> float:
    """Return the length of the shortest way between two free points, or infinity if it is over `longest_m`.

    This is for a map that is asked one question, so nothing is cached.
    """
    if not obstacles:
        return math.dist(start, end)
    ends, corners, _ = take_apart(rings_of_geometry(united.__wrapped__(obstacles, end, longest_m + _BEYOND_REACH_M)))
    x, y = np.subtract(start, end).tolist()
    way, _ = way_between(without_tree(on_grid(ends), corners), x, y, 0.0, 0.0, longest_m)
    return way
