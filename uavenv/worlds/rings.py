"""Taking polygons apart into walls and convex corners. It is compiled, as training draws a new map for each episode."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np

from ..physics.corners import CORNER_COLUMNS
from ..physics.walls import INSET, WALL_COLUMNS
from ..support.compiling import inline, kernel
from .shapes import Zone

_SHARPEST_CORNER = 1e-6  # the least 1 + cos(turn), so that the inset of a needle's tip stays finite

# Every operation is rounded as it is written, so a map's walls are the same on every processor.
_exact_kernel = partial(kernel, fastmath=False)


class Rings(NamedTuple):
    """The R outlines and holes of some polygons. A polygon's outline comes first, and its holes follow."""

    points: np.ndarray  # (P, 2) ring after ring, running either way round. A point may repeat the one before it
    firsts: np.ndarray  # (R + 1,) where each ring's part of `points` begins
    owners: np.ndarray  # (R,) the polygon that each ring belongs to


def rings_of_shapes(shapes: Sequence[Zone], origin: tuple[float, float]) -> Rings:
    """Return the rings of buildings or zones, measured from `origin`."""
    rings, owners = [], []
    for index, shape in enumerate(shapes):
        for ring in (shape.outline_m, *shape.holes_m):
            rings.append(ring)
            owners.append(index)
    coordinates = np.fromiter(chain.from_iterable(chain.from_iterable(rings)), float)
    firsts = np.fromiter(accumulate(map(len, rings), initial=0), np.int64)
    return Rings(coordinates.reshape(-1, 2) - origin, firsts, np.array(owners, np.int64))


def rings_of_geometry(geometry: Any) -> Rings:
    """Return the rings of the polygons in a shapely geometry."""
    import shapely  # slow to import

    rings, owners = shapely.get_rings(shapely.get_parts(geometry), return_index=True)
    firsts = np.zeros(len(rings) + 1, np.int64)
    firsts[1:] = shapely.get_num_coordinates(rings).cumsum()
    return Rings(shapely.get_coordinates(rings), firsts, owners.astype(np.int64))


def joined(first: Rings, second: Rings) -> Rings:
    """Return the rings of both. The second's polygons get numbers above the first's."""
    return Rings(
        np.concatenate([first.points, second.points]),
        np.concatenate([first.firsts[:-1], second.firsts + len(first.points)]),
        np.concatenate([first.owners, second.owners + len(first.owners)]),
    )


@_exact_kernel
def take_apart(rings: Rings) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the `ends` of `Walls` (W, 8), the `corners` of `Airspace` (C, 7), and each wall's polygon (W,)."""
    most = len(rings.points)
    ends, corners = np.empty((most, WALL_COLUMNS)), np.empty((most, CORNER_COLUMNS))
    owners, points, inset = np.empty(most, np.int64), np.empty((most, 2)), np.empty((most, 2))
    wall_count = corner_count = 0
    for ring in range(len(rings.owners)):
        size = _with_polygon_on_the_left(rings, ring, points)
        for here in range(size):
            back_x, back_y = _direction(points, (here + size - 1) % size, here)
            forward_x, forward_y = _direction(points, here, (here + 1) % size)
            # Moving a point along its mitre moves both of its walls inward by one unit.
            spread = max(1.0 + (forward_y * back_y + forward_x * back_x), _SHARPEST_CORNER)
            inset[here, 0] = points[here, 0] + INSET * ((-forward_y - back_y) / spread)
            inset[here, 1] = points[here, 1] + INSET * ((forward_x + back_x) / spread)
            if back_x * forward_y - back_y * forward_x > 0.0:  # a turn to the left, and so a convex corner
                corner = (points[here, 0], points[here, 1], -back_x, -back_y, forward_x, forward_y, 0.0)
                for column in range(CORNER_COLUMNS):
                    corners[corner_count, column] = corner[column]
                corner_count += 1
        for here in range(size):
            after = (here + 1) % size
            wall = _row(inset, here) + _row(inset, after) + _row(points, here) + _row(points, after)
            for column in range(WALL_COLUMNS):
                ends[wall_count, column] = wall[column]
            owners[wall_count] = rings.owners[ring]
            wall_count += 1
    return ends[:wall_count], corners[:corner_count], owners[:wall_count]


@inline
def _row(points: np.ndarray, index: int) -> tuple[float, float]:
    return points[index, 0], points[index, 1]


@_exact_kernel
def _direction(points: np.ndarray, start: int, end: int) -> tuple[float, float]:
    """Return the unit vector from one of the points to another."""
    dx, dy = points[end, 0] - points[start, 0], points[end, 1] - points[start, 1]
    length = math.sqrt(dx * dx + dy * dy)
    return dx / length, dy / length


@_exact_kernel
def _with_polygon_on_the_left(rings: Rings, ring: int, out: np.ndarray) -> int:
    """Copy a ring into `out`, an outline anticlockwise and a hole clockwise, and return its size without repeats."""
    points = rings.points[rings.firsts[ring] : rings.firsts[ring + 1]]
    twice_the_area = 0.0
    for i in range(1, len(points) - 1):
        ax, ay = points[i, 0] - points[0, 0], points[i, 1] - points[0, 1]
        bx, by = points[i + 1, 0] - points[0, 0], points[i + 1, 1] - points[0, 1]
        twice_the_area += ax * by - ay * bx
    is_hole = ring > 0 and rings.owners[ring - 1] == rings.owners[ring]
    stride = 1 if (twice_the_area > 0.0) != is_hole else -1
    size = 0
    for i in range(len(points)):
        point = _row(points, (stride * i) % len(points))
        if point != _row(points, (stride * (i + 1)) % len(points)):
            out[size, 0], out[size, 1] = point
            size += 1
    return size


@kernel
def may_touch(rings: Rings, gap: float) -> np.ndarray:
    """Tell which rings may come within `gap` of another. The rest surely do not."""
    count = len(rings.owners)
    touching = np.zeros(count, np.bool_)
    for one in range(count):
        points = rings.points[rings.firsts[one] : rings.firsts[one + 1]]
        for other in range(one):
            others = rings.points[rings.firsts[other] : rings.firsts[other + 1]]
            if not (_apart_along_a_wall(points, others, gap) or _apart_along_a_wall(others, points, gap)):
                touching[one] = touching[other] = True
    return touching


@inline
def _apart_along_a_wall(points: np.ndarray, others: np.ndarray, gap: float) -> bool:
    """Tell whether a strip wider than `gap`, parallel to one of a ring's walls, parts it from the `others`."""
    for wall in range(len(points) - 1):
        normal_x, normal_y = points[wall + 1, 1] - points[wall, 1], points[wall, 0] - points[wall + 1, 0]
        low, high = _extent(points, normal_x, normal_y)
        others_low, others_high = _extent(others, normal_x, normal_y)
        if max(others_low - high, low - others_high) > gap * math.sqrt(normal_x**2 + normal_y**2):
            return True
    return False


@inline
def _extent(points: np.ndarray, x: float, y: float) -> tuple[float, float]:
    """Return the least and the greatest product of the points with the vector (x, y)."""
    low, high = math.inf, -math.inf
    for point in range(len(points)):
        product = points[point, 0] * x + points[point, 1] * y
        low, high = min(low, product), max(high, product)
    return low, high
