"""Shortest ways round the obstacles, in metres from the end point.

A shortest way bends only at convex corners, touches each as a tangent, and turns toward the obstacle there.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.compiling import inline, kernel, lean
from .walls import Walls, is_clear

ROOT = -1
_IN_LINE = 1e-6  # metres off a line, or radians: this close counts as on either side


class Airspace(NamedTuple):
    walls: Walls
    corners: np.ndarray  # (C, 6): x, y, and the unit vectors along its two walls
    to_end: np.ndarray  # (C,) the length of the shortest way from each
    onward: np.ndarray  # (C,) the next corner on that way, or ROOT


@inline
def _side(corners: np.ndarray, c: int, dx: float, dy: float, length: float) -> tuple[bool, bool]:
    """Whether the corner's obstacle lies wholly to the left of a line through it, and wholly to the right."""
    a, b = dx * corners[c, 3] - dy * corners[c, 2], dx * corners[c, 5] - dy * corners[c, 4]
    hair = _IN_LINE * (1.0 + length)
    return min(a, b) >= -hair, max(a, b) <= hair


@kernel
def grow_tree(walls: Walls, corners: np.ndarray, x: float, y: float) -> tuple[np.ndarray, np.ndarray]:
    """Dijkstra's algorithm from (x, y): each corner's distance, and its next corner on the way there."""
    count = len(corners)
    lengths, onward, waiting = np.full(count, math.inf), np.full(count, ROOT), np.arange(count)
    here, here_x, here_y, so_far, in_x, in_y = ROOT, x, y, 0.0, 0.0, 0.0
    while count:
        nearest, least = -1, math.inf
        for i in range(count):
            c = waiting[i]
            dx, dy = corners[c, 0] - here_x, corners[c, 1] - here_y
            length = math.sqrt(dx * dx + dy * dy)
            if so_far + length < lengths[c] and max(_side(corners, c, dx, dy, length)):
                taut = here == ROOT
                if not taut:
                    left, right = _side(corners, here, dx, dy, length)
                    turn, hair = in_x * dy - in_y * dx, _IN_LINE * (1.0 + length)
                    taut = (left and turn >= -hair) or (right and turn <= hair)
                if taut and is_clear(walls, here_x, here_y, corners[c, 0], corners[c, 1]):
                    lengths[c], onward[c] = so_far + length, here
            if lengths[c] < least:
                nearest, least = i, lengths[c]
        if nearest < 0:
            break
        count -= 1
        here, waiting[nearest] = waiting[nearest], waiting[count]
        here_x, here_y, so_far, before = corners[here, 0], corners[here, 1], least, onward[here]
        in_x, in_y = (
            (here_x - x, here_y - y) if before == ROOT else (here_x - corners[before, 0], here_y - corners[before, 1])
        )
        scale = max(math.sqrt(in_x * in_x + in_y * in_y), 1.0)
        in_x, in_y = in_x / scale, in_y / scale
    return lengths, onward


@lean
def _join_tree(
    walls: Walls, corners: np.ndarray, lengths: np.ndarray, x: float, y: float, direct: float
) -> tuple[float, int]:
    """The shortest way from (x, y) into a tree whose root is out of sight. Short detours are tried first."""
    best, first, tried, detour = math.inf, ROOT, -1.0, 0.03 * direct
    for attempt in range(5):
        most = direct + detour if attempt < 4 else math.inf
        for c in range(len(corners)):
            dx, dy = corners[c, 0] - x, corners[c, 1] - y
            length = math.sqrt(dx * dx + dy * dy)
            total = length + lengths[c]
            if tried <= total < min(most, best) and max(_side(corners, c, dx, dy, length)):  # noqa: SIM102
                if is_clear(walls, x, y, corners[c, 0], corners[c, 1]):
                    best, first = total, c
        if first != ROOT:
            break
        tried, detour = most, 4.0 * detour
    return best, first


@lean
def way_to_end(airspace: Airspace, x: float, y: float) -> tuple[float, int]:
    """From a free point: its length, which is infinite if there is none, and its first corner."""
    direct = math.sqrt(x * x + y * y)
    if is_clear(airspace.walls, x, y, 0.0, 0.0):
        return direct, ROOT
    return _join_tree(airspace.walls, airspace.corners, airspace.to_end, x, y, direct)


@lean
def toward_end(airspace: Airspace, x: float, y: float, corner: int, distance: float) -> tuple[float, float]:
    """The point at this distance along the way that begins with `corner`."""
    while True:
        to_x, to_y = (0.0, 0.0) if corner == ROOT else (airspace.corners[corner, 0], airspace.corners[corner, 1])
        leg = math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)
        if leg > distance:
            return x + (to_x - x) * (distance / leg), y + (to_y - y) * (distance / leg)
        if corner == ROOT:
            return 0.0, 0.0
        x, y, distance, corner = to_x, to_y, distance - leg, airspace.onward[corner]


@kernel
def way_between(
    airspace: Airspace, x: float, y: float, to_x: float, to_y: float, limit: float
) -> tuple[float, np.ndarray]:
    """The length of the shortest way from a free point, or infinity if over `limit`; and its points (P, 2)."""
    walls, every = airspace.walls, airspace.corners
    length = direct = math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)
    first, corners, onward = ROOT, every[:0], np.empty(0, np.int64)
    if not is_clear(walls, x, y, to_x, to_y):
        length, allowed, count = math.inf, direct, 0
        while length > allowed and allowed < limit:
            allowed, corners, count = min(1.1 * direct + 4.0 * (allowed - direct) + 1.0, limit), np.empty_like(every), 0
            for c in range(len(every)):
                cx, cy = every[c, 0], every[c, 1]
                if math.sqrt((cx - x) ** 2 + (cy - y) ** 2) + math.sqrt((cx - to_x) ** 2 + (cy - to_y) ** 2) <= allowed:
                    for column in range(6):
                        corners[count, column] = every[c, column]
                    count += 1
            lengths, onward = grow_tree(walls, corners[:count], to_x, to_y)
            length, first = _join_tree(walls, corners[:count], lengths, x, y, direct)
    points, count = np.empty((len(onward) + 2, 2)), 1
    points[0, 0], points[0, 1] = x, y
    while first != ROOT:
        points[count, 0], points[count, 1] = corners[first, 0], corners[first, 1]
        first, count = onward[first], count + 1
    points[count, 0], points[count, 1] = to_x, to_y
    return length if length <= limit else math.inf, points[: count + 1]


@lean
def along(points: np.ndarray, distance: float) -> tuple[float, float]:
    """The point at this distance along a way, or its last."""
    for i in range(1, len(points)):
        dx, dy = points[i, 0] - points[i - 1, 0], points[i, 1] - points[i - 1, 1]
        leg = math.sqrt(dx * dx + dy * dy)
        if leg > distance:
            return points[i - 1, 0] + dx * (distance / leg), points[i - 1, 1] + dy * (distance / leg)
        distance -= leg
    return points[-1, 0], points[-1, 1]
