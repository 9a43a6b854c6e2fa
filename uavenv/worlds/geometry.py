"""From outlines to the walls that the kernels read, in metres from an origin. Results are cached, as maps recur.

Shapely is slow to import, so it is imported only where a scenario has outlines.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..physics.airspace import CORNER_COLUMNS, Airspace, X, Y, grow_tree
from ..physics.casting import ROOF
from ..physics.walls import INSET, WALL_COLUMNS, on_grid
from .shapes import Building, Zone, polygons

Point = tuple[float, float]

MAX_OBSTACLE_CORNERS = 100_000  # finding the ways between them takes quadratic time
NARROWEST_GAP_M = 0.05  # a gap between obstacles that is narrower than this is closed
CACHED_MAPS = 32  # more holds more memory; fewer builds the same map again
_PLUGGING_ROUNDS = 4  # a pair of outlines gets one plug in a round, and may nearly touch in several places
_SHARPEST_CORNER = 1e-6  # the least 1 + cos(turn), so that the inset of a needle's tip stays finite


class _Outlines(NamedTuple):
    """Polygons, taken apart into their W walls and their C convex corners."""

    ends: np.ndarray  # (W, 8), as in `Walls`
    corners: np.ndarray  # (C, 6), as in `Airspace`
    owners: np.ndarray  # (W,) the polygon that each wall belongs to


def obstacles_of(buildings: tuple[Building, ...], zones: tuple[Zone, ...], low: float) -> tuple[Zone, ...]:
    """Return what the UAV must fly round: every zone, and the buildings that reach its lowest altitude."""
    return (*zones, *(building for building in buildings if building.height_m >= low))


@lru_cache(maxsize=CACHED_MAPS)
def building_walls(buildings: tuple[Building, ...], origin: Point) -> np.ndarray:
    """Return the ends of each inset wall, with the building on its left, and the height of its roof, as (W, 5)."""
    if not buildings:
        return np.zeros((0, ROOF + 1))
    outlines = _take_apart(polygons(buildings, origin))
    roofs = np.array([building.height_m for building in buildings])
    return np.column_stack([outlines.ends[:, :ROOF], roofs[outlines.owners]])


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
            f"{MAX_OBSTACLE_CORNERS:,}: crop or simplify the map, or raise the lowest altitude"
        )
    whole = shapely.disjoint_subset_union_all(shapely.make_valid(each, method="structure"))
    return _plug_gaps(whole if square.contains(whole) else shapely.intersection(whole, square))


def _plug_gaps(whole: Any) -> Any:
    """Join outlines that touch, or nearly, with a small square between them, so that no flight slips through."""
    import shapely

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
    ends, corners = np.zeros((0, WALL_COLUMNS)), np.zeros((0, CORNER_COLUMNS))
    if obstacles:
        import shapely

        ends, corners, _ = _take_apart(shapely.get_parts(united(obstacles, origin, radius)))
    walls = on_grid(ends)
    corners = corners[np.hypot(corners[:, X], corners[:, Y]) < radius]  # which drops those that cropping made
    return Airspace(walls, corners, *grow_tree(walls, corners, 0.0, 0.0))


def _take_apart(shapes: np.ndarray) -> _Outlines:
    """Return the walls and the convex corners of shapely's polygons. Wall i begins at point i."""
    import shapely

    # Oriented so, every ring has its polygon on the left.
    rings, polygon_of_ring = shapely.get_rings(shapely.orient_polygons(shapes), return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    begins_a_wall = (ring[:-1] == ring[1:]) & (points[:-1] != points[1:]).any(axis=1)
    points, ring = points[:-1][begins_a_wall], ring[:-1][begins_a_wall]
    before, after = _neighbours(ring)

    forward = points[after] - points
    forward /= np.linalg.norm(forward, axis=1, keepdims=True)
    inward = forward[:, ::-1] * (-1, 1)
    # Moving a point along its mitre moves both of its walls inward by one unit.
    cosine_of_turn = (inward * inward[before]).sum(axis=1, keepdims=True)
    mitre = (inward + inward[before]) / np.maximum(1 + cosine_of_turn, _SHARPEST_CORNER)
    inset = points + INSET * mitre
    convex = (inward[before] * forward).sum(axis=1) > 0
    return _Outlines(
        ends=np.column_stack([inset, inset[after], points, points[after]]),
        corners=np.column_stack([points, -forward[before], forward])[convex],
        owners=polygon_of_ring[ring],
    )


def _neighbours(ring: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the index of the point before each and of the point after it, given the ring of each point, in order."""
    first = np.searchsorted(ring, ring)
    size = np.bincount(ring)[ring]
    place = np.arange(len(ring)) - first
    return first + (place - 1) % size, first + (place + 1) % size
