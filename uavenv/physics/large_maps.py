"""The searches of `airspace.py` for a map with too many corners to test every pair. Lengths are in metres.

They find equally short ways. From each corner they try only the corners that `visibility.py` finds in view, and a way
between two points is sought by A*, which leaves most of the map untouched.
"""

import heapq
import math

import numpy as np

from ..support.compiling import inline, inner, kernel
from .corners import ROOT, X, Y, is_tangent, is_taut, taut_wedge
from .visibility import ALL_ROUND, corners_in_view
from .walls import Walls, is_clear

_LARGE_FROM_WALLS = 1000  # on a small map, testing every corner is quicker than finding out which to test


@inline
def is_large(walls: Walls) -> bool:
    """Tell whether a map is searched as this module does it. Its corners are then in the order of their cells."""
    return len(walls.ends) >= _LARGE_FROM_WALLS


@kernel
def search_from(
    walls: Walls, corners: np.ndarray, root: tuple[float, float], goal: tuple[float, float], limit: float
) -> tuple[np.ndarray, np.ndarray, float, int]:
    """Grow the tree of shortest ways to `root` until it reaches `goal`, which is out of the root's sight.

    Return each corner's distance and next corner, as `airspace.grow_tree` does; then the length of the way from the
    goal, which is infinite if over `limit`, and its first corner. With an infinite limit there is no goal, and the
    whole tree is grown.
    """
    goal_x, goal_y = goal
    has_goal = limit < math.inf
    lengths, onward = np.full(len(corners), math.inf), np.full(len(corners), ROOT)
    in_view = np.empty(2 * len(corners), np.int64)
    waiting = [(0.0, 0.0, ROOT)]  # a heap of: the least length of a whole way by a corner, its distance, and the corner
    while waiting:
        whole, so_far, here = heapq.heappop(waiting)
        x, y = root
        wedge, arrival_x, arrival_y = ALL_ROUND, 0.0, 0.0
        if here != ROOT:
            if so_far > lengths[here]:  # a shorter way to it was found since
                continue
            x, y = corners[here, X], corners[here, Y]
            if has_goal and is_clear(walls, goal_x, goal_y, x, y):
                return lengths, onward, whole, here
            before = onward[here]
            from_x, from_y = root if before == ROOT else (corners[before, X], corners[before, Y])
            leg = math.sqrt((x - from_x) ** 2 + (y - from_y) ** 2)
            wedge = taut_wedge(corners, here, (x - from_x) / leg, (y - from_y) / leg)
            arrival_x, arrival_y = (x - from_x) / max(leg, 1.0), (y - from_y) / max(leg, 1.0)

        for i in range(corners_in_view(walls, corners, x, y, wedge, limit - so_far, in_view)):
            corner = in_view[i]
            to_x, to_y = corners[corner, X], corners[corner, Y]
            dx, dy = to_x - x, to_y - y
            length = math.sqrt(dx * dx + dy * dy)
            if length > 0.0 and so_far + length < lengths[corner] and is_tangent(corners, corner, dx, dy, length):
                taut = here == ROOT or is_taut(corners, here, arrival_x * dy - arrival_y * dx, dx, dy, length)
                rest = math.sqrt((goal_x - to_x) ** 2 + (goal_y - to_y) ** 2) if has_goal else 0.0
                if taut and so_far + length + rest <= limit and is_clear(walls, x, y, to_x, to_y):
                    lengths[corner], onward[corner] = so_far + length, here
                    heapq.heappush(waiting, (so_far + length + rest, so_far + length, corner))
    return lengths, onward, math.inf, ROOT


@inner
def join_in_view(walls: Walls, corners: np.ndarray, lengths: np.ndarray, x: float, y: float) -> tuple[float, int]:
    """Return the length and the first corner of the shortest way from (x, y) to a root that is out of sight."""
    in_view = np.empty(2 * len(corners), np.int64)
    best, first = math.inf, ROOT
    for i in range(corners_in_view(walls, corners, x, y, ALL_ROUND, math.inf, in_view)):
        corner = in_view[i]
        dx, dy = corners[corner, X] - x, corners[corner, Y] - y
        length = math.sqrt(dx * dx + dy * dy)
        promising = length + lengths[corner] < best and is_tangent(corners, corner, dx, dy, length)
        if promising and is_clear(walls, x, y, corners[corner, X], corners[corner, Y]):
            best, first = length + lengths[corner], corner
    return best, first
