"""Shortest ways round the obstacles, in metres from the end point.

A shortest way bends only at convex corners. So this is a search of the corners' visibility graph, in which the cheap
tests of `corners.py` rule out most legs before any wall is tested. On a large map, `large_maps.py` does the searching.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.compiling import inline, inner, kernel, lean
from ..support.interrupts import interruptibly
from .corners import CORNER_COLUMNS, ROOT, X, Y, is_tangent, is_taut
from .large_maps import is_large, join_in_view, search_from
from .visibility import first_from_cell, in_cell_order
from .walls import Walls, is_clear

# A way is sought among short detours first, as those have few corners to test. Each failure allows a longer detour.
# These numbers trade repeated searches against needless corners; the way that is found is the shortest regardless.
_DETOUR_GROWTH = 4.0
_FIRST_DETOUR = 0.03  # of the direct distance, when joining a tree
_LIMITED_ATTEMPTS = 4  # after which any detour is allowed
_FIRST_STRETCH = 1.1  # times the direct distance, when growing a new tree
_FIRST_STRETCH_OF_A_LARGE_MAP = 1.01  # there, a search that fails costs little beside one that takes in too much
_EXTRA_DETOUR_M = 1.0  # so that the search widens even between points that are very close


class Airspace(NamedTuple):
    """The obstacles, with the tree of shortest ways from their C convex corners to the end point."""

    walls: Walls
    corners: np.ndarray  # (C, 7), with the columns of `corners.py`
    to_end: np.ndarray  # (C,) the length of the shortest way from each
    onward: np.ndarray  # (C,) the next corner on that way, or ROOT
    # Whether `large_maps.py` searches it. Numba drops a branch on an argument that is `None`, so a map with `None`
    # compiles none of that code, which would add a third to the time.
    large: bool | None = None


def without_tree(walls: Walls, corners: np.ndarray) -> Airspace:
    """Return an airspace that serves `way_between`, but not `way_to_end`. It takes far less time to make."""
    ordered = in_cell_order(walls, corners) if is_large(walls) else corners
    return Airspace(walls, ordered, np.zeros(0), np.zeros(0, np.int64), is_large(walls) or None)


def with_tree(walls: Walls, corners: np.ndarray) -> Airspace:
    """Return the airspace of these walls and corners."""
    if not is_large(walls):
        return Airspace(walls, corners, *grow_tree(walls, corners, 0.0, 0.0))
    corners, end = in_cell_order(walls, corners), (0.0, 0.0)
    to_end, onward, _, _ = interruptibly(search_from, walls, corners, end, end, math.inf)
    return Airspace(walls, corners, to_end, onward, large=True)


@kernel
def grow_tree(walls: Walls, corners: np.ndarray, x: float, y: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each corner's distance to (x, y), and its next corner on the way there, by Dijkstra's algorithm."""
    count = len(corners)
    lengths, onward = np.full(count, math.inf), np.full(count, ROOT)
    waiting = np.arange(count)  # the first `count` of these are not yet settled
    here, here_x, here_y = ROOT, x, y  # the corner that was settled last
    so_far = 0.0
    arrival_x = arrival_y = 0.0  # the direction in which the tree reaches it
    while count:
        nearest, least = -1, math.inf
        for i in range(count):
            corner = waiting[i]
            dx, dy = corners[corner, X] - here_x, corners[corner, Y] - here_y
            length = math.sqrt(dx * dx + dy * dy)
            if so_far + length < lengths[corner] and is_tangent(corners, corner, dx, dy, length):
                taut = here == ROOT or is_taut(corners, here, arrival_x * dy - arrival_y * dx, dx, dy, length)
                if taut and is_clear(walls, here_x, here_y, corners[corner, X], corners[corner, Y]):
                    lengths[corner], onward[corner] = so_far + length, here
            if lengths[corner] < least:
                nearest, least = i, lengths[corner]
        if nearest < 0:  # the rest are cut off
            break
        here, so_far = waiting[nearest], least
        count -= 1
        waiting[nearest] = waiting[count]
        here_x, here_y = corners[here, X], corners[here, Y]
        before = onward[here]
        if before == ROOT:
            arrival_x, arrival_y = here_x - x, here_y - y
        else:
            arrival_x, arrival_y = here_x - corners[before, X], here_y - corners[before, Y]
        scale = max(math.sqrt(arrival_x * arrival_x + arrival_y * arrival_y), 1.0)
        arrival_x, arrival_y = arrival_x / scale, arrival_y / scale
    return lengths, onward


@lean
def _join_tree(
    walls: Walls, corners: np.ndarray, lengths: np.ndarray, x: float, y: float, direct: float
) -> tuple[float, int]:
    """Return the length and the first corner of the shortest way from (x, y) to a tree's root.

    The root is out of sight, at the distance `direct`. `lengths` are the corners' distances to it, from `grow_tree`.
    """
    best, first = math.inf, ROOT
    tried = -1.0  # every way shorter than this is known to be blocked
    detour = _FIRST_DETOUR * direct
    for attempt in range(_LIMITED_ATTEMPTS + 1):
        most = direct + detour if attempt < _LIMITED_ATTEMPTS else math.inf
        for corner in range(len(corners)):
            dx, dy = corners[corner, X] - x, corners[corner, Y] - y
            length = math.sqrt(dx * dx + dy * dy)
            total = length + lengths[corner]
            if tried <= total < min(most, best) and is_tangent(corners, corner, dx, dy, length):  # noqa: SIM102
                if is_clear(walls, x, y, corners[corner, X], corners[corner, Y]):
                    best, first = total, corner
        if first != ROOT:
            break
        tried = most
        detour = _DETOUR_GROWTH * detour
    return best, first


@lean
def way_to_end(airspace: Airspace, x: float, y: float) -> tuple[float, int]:
    """Return the length of the shortest way from a free point to the end, or infinity; and its first corner."""
    direct = math.sqrt(x * x + y * y)
    if is_clear(airspace.walls, x, y, 0.0, 0.0):
        return direct, ROOT
    return _join_way_to_end(airspace, airspace.large, x, y, direct)


@inline
def _join_way_to_end(airspace: Airspace, large: bool | None, x: float, y: float, direct: float) -> tuple[float, int]:
    """Do what `way_to_end` does, for a point from which the end is out of sight."""
    if large is not None and large:
        return join_in_view(airspace.walls, airspace.corners, airspace.to_end, x, y)
    return _join_tree(airspace.walls, airspace.corners, airspace.to_end, x, y, direct)


@lean
def toward_end(airspace: Airspace, x: float, y: float, corner: int, distance: float) -> tuple[float, float]:
    """Return the point at this distance along the way from (x, y) to the end, whose first corner is `corner`."""
    while True:
        to_x, to_y = (0.0, 0.0) if corner == ROOT else (airspace.corners[corner, X], airspace.corners[corner, Y])
        leg = math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)
        if leg > distance:
            return x + (to_x - x) * (distance / leg), y + (to_y - y) * (distance / leg)
        if corner == ROOT:
            return 0.0, 0.0
        x, y = to_x, to_y
        distance = distance - leg
        corner = airspace.onward[corner]


@inline
def _cells_spanned(low: float, high: float, side: float, cells: int) -> tuple[int, int]:
    """Return the first cell that a span meets along one axis, and the cell after its last."""
    return int(min(max(low / side, 0.0), cells)), int(min(max(high / side + 1.0, 0.0), cells))


@inner
def _corners_within(airspace: Airspace, x: float, y: float, to_x: float, to_y: float, length: float) -> np.ndarray:
    """Return the corners that a way of this length between two points could touch: those inside an ellipse."""
    walls, corners = airspace.walls, airspace.corners
    first_row, after_row, first_column, after_column = 0, 1, 0, 1  # the corners of a small map all have the cell 0
    if is_large(walls):  # look only in the cells of a square round the ellipse
        left, bottom = 0.5 * (x + to_x - length) - walls.left, 0.5 * (y + to_y - length) - walls.bottom
        first_column, after_column = _cells_spanned(left, left + length, walls.side, walls.columns)
        first_row, after_row = _cells_spanned(bottom, bottom + length, walls.side, walls.rows)

    kept = np.empty_like(corners)
    count = 0
    for row in range(first_row, after_row):
        first = first_from_cell(corners, row * walls.columns + first_column)
        for corner in range(first, first_from_cell(corners, row * walls.columns + after_column)):
            via_x, via_y = corners[corner, X], corners[corner, Y]
            first_leg = math.sqrt((via_x - x) ** 2 + (via_y - y) ** 2)
            second_leg = math.sqrt((via_x - to_x) ** 2 + (via_y - to_y) ** 2)
            if first_leg + second_leg <= length:
                for column in range(CORNER_COLUMNS):
                    kept[count, column] = corners[corner, column]
                count += 1
    return kept[:count]


@inner
def _search(
    walls: Walls,
    large: bool | None,
    corners: np.ndarray,
    start: tuple[float, float],
    goal: tuple[float, float],
    direct: float,
    allowed: float,
) -> tuple[np.ndarray, float, int]:
    """Seek the shortest way by these corners. Return each one's next corner, the way's length and its first corner."""
    if large is not None and large:
        _, onward, length, corner = search_from(walls, corners, goal, start, allowed)
    else:
        lengths, onward = grow_tree(walls, corners, goal[X], goal[Y])
        length, corner = _join_tree(walls, corners, lengths, start[X], start[Y], direct)
    return onward, length, corner


@kernel
def way_between(
    airspace: Airspace, x: float, y: float, to_x: float, to_y: float, limit: float
) -> tuple[float, np.ndarray]:
    """Return the length of the shortest way from a free point, or infinity if over `limit`; and its points (P, 2)."""
    walls = airspace.walls
    length = direct = math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)
    corner = ROOT
    corners, onward = airspace.corners[:0], np.empty(0, np.int64)  # a clear way needs no tree
    if not is_clear(walls, x, y, to_x, to_y):
        length, allowed = math.inf, direct
        stretch = _FIRST_STRETCH_OF_A_LARGE_MAP if is_large(walls) else _FIRST_STRETCH
        while length > allowed and allowed < limit:
            allowed = min(stretch * direct + _DETOUR_GROWTH * (allowed - direct) + _EXTRA_DETOUR_M, limit)
            corners = _corners_within(airspace, x, y, to_x, to_y, allowed)
            onward, length, corner = _search(walls, airspace.large, corners, (x, y), (to_x, to_y), direct, allowed)

    points = np.empty((len(onward) + 2, 2))
    points[0, X], points[0, Y] = x, y
    count = 1
    while corner != ROOT:
        points[count, X], points[count, Y] = corners[corner, X], corners[corner, Y]
        corner = onward[corner]
        count += 1
    points[count, X], points[count, Y] = to_x, to_y
    return length if length <= limit else math.inf, points[: count + 1]


@lean
def along(points: np.ndarray, distance: float) -> tuple[float, float]:
    """Return the point at this distance along a way (P, 2), or its last point if the way is shorter."""
    for i in range(1, len(points)):
        dx, dy = points[i, X] - points[i - 1, X], points[i, Y] - points[i - 1, Y]
        leg = math.sqrt(dx * dx + dy * dy)
        if leg > distance:
            return points[i - 1, X] + dx * (distance / leg), points[i - 1, Y] + dy * (distance / leg)
        distance -= leg
    return points[-1, X], points[-1, Y]
