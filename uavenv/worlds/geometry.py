"""From outlines to the walls that the kernels read, in metres from an origin. Results are cached, as maps recur."""

from functools import lru_cache
from typing import Any

import numpy as np

from ..physics.airspace import Airspace, grow_tree
from ..physics.walls import INSET, on_grid
from .shapes import Building, Zone, polygons

MAX_OBSTACLE_CORNERS = 100_000  # finding the ways between them takes quadratic time
NARROWEST_GAP_M = 0.05
_CACHED = 32
Point = tuple[float, float]


def obstacles_of(buildings: tuple[Building, ...], zones: tuple[Zone, ...], low: float) -> tuple[Zone, ...]:
    return (*zones, *(building for building in buildings if building.height_m >= low))


@lru_cache(maxsize=_CACHED)
def building_walls(buildings: tuple[Building, ...], origin: Point) -> np.ndarray:
    """(W, 5): inset walls, with the building on their left, and the height of its roof."""
    if not buildings:
        return np.zeros((0, 5))
    ends, _, owners = _walls(polygons(buildings, origin))
    return np.column_stack([ends[:, :4], np.array([building.height_m for building in buildings])[owners]])


@lru_cache(maxsize=_CACHED)
def united(obstacles: tuple[Zone, ...], origin: Point, radius: float) -> Any:
    """One shapely geometry, out to `radius`. Obstacles that touch, or nearly, are joined: nothing slips between."""
    import shapely

    square, each = shapely.box(-radius, -radius, radius, radius), polygons(obstacles, origin)
    each = each[shapely.intersects(each, square)]
    if (count := shapely.get_num_coordinates(each).sum() - len(each)) > MAX_OBSTACLE_CORNERS:
        raise ValueError(
            f"buildings and no_fly_zones put {count:,} corners in the UAV's way, and the limit is "
            f"{MAX_OBSTACLE_CORNERS:,}: crop or simplify the map, or raise the lowest altitude"
        )
    whole = shapely.disjoint_subset_union_all(shapely.make_valid(each, method="structure"))
    whole = whole if square.contains(whole) else shapely.intersection(whole, square)
    for _ in range(4):  # a pair of rings gets one plug in a round
        rings = shapely.get_rings(shapely.get_parts(whole))
        a, b = shapely.STRtree(rings).query(rings, "dwithin", NARROWEST_GAP_M)
        if not (a < b).any():
            break
        middles = shapely.centroid(shapely.shortest_line(rings[a[a < b]], rings[b[a < b]]))
        plugs = shapely.buffer(middles, NARROWEST_GAP_M, cap_style="square")
        whole = shapely.disjoint_subset_union_all([*shapely.get_parts(whole), *plugs])
    return whole


@lru_cache(maxsize=_CACHED)
def airspace_of(obstacles: tuple[Zone, ...], origin: Point, radius: float) -> Airspace:
    """The ways to `origin`, for flights that stay within `radius` of it."""
    ends, corners = np.zeros((0, 8)), np.zeros((0, 6))
    if obstacles:
        import shapely

        ends, corners, _ = _walls(shapely.get_parts(united(obstacles, origin, radius)))
    walls, corners = on_grid(ends), corners[np.hypot(corners[:, 0], corners[:, 1]) < radius]
    return Airspace(walls, corners, *grow_tree(walls, corners, 0.0, 0.0))


def _walls(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `ends` of `Walls`, the `corners` of `Airspace`, and the polygon that each wall belongs to."""
    import shapely

    rings, owners = shapely.get_rings(shapely.orient_polygons(shapes), return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    kept = (ring[:-1] == ring[1:]) & (points[:-1] != points[1:]).any(axis=1)
    points, ring = points[:-1][kept], ring[:-1][kept]
    first, count = np.searchsorted(ring, ring), np.bincount(ring)[ring]
    before, after = (first + (np.arange(len(ring)) - first + step) % count for step in (-1, 1))
    onward = points[after] - points
    onward /= np.linalg.norm(onward, axis=1, keepdims=True)
    inward = onward[:, ::-1] * (-1, 1)
    mitre = (inward + inward[before]) / np.maximum(1 + (inward * inward[before]).sum(axis=1, keepdims=True), 1e-6)
    inset, convex = points + INSET * mitre, (inward[before] * onward).sum(axis=1) > 0
    corners = np.column_stack([points, -onward[before], onward])[convex]
    return np.column_stack([inset, inset[after], points, points[after]]), corners, owners[ring]
