"""The obstacles' walls, listed by the cells of a grid. Lengths are in metres.

A flight may touch an outline. So that rounding never decides, crossings are tested against walls set `INSET` inside.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.compiling import inline, kernel, lean

INSET = 5e-7  # more than the rounding of the largest coordinate allowed, and of an action
ENTERING, LEAVING = 1.0, -1.0


class Walls(NamedTuple):
    ends: np.ndarray  # (W, 8): from (x, y) to (x, y) with the obstacle on the left; inset, then as stated
    firsts: np.ndarray  # (rows × columns + 1,): where each cell's part of `listed` begins
    listed: np.ndarray
    left: float
    bottom: float
    side: float
    columns: int
    rows: int


def on_grid(ends: np.ndarray) -> Walls:
    points = ends[:, 4:6] if len(ends) else np.zeros((1, 2))
    (left, bottom), sides = points.min(axis=0) - 1.0, np.ptp(points, axis=0) + 2.0
    side = max(2 * math.sqrt(sides.prod() / max(len(ends), 1)), sides.max() / 1000)
    columns, rows = (sides // side + 1).astype(int).tolist()
    empty = Walls(ends, np.zeros(1, np.int32), np.zeros(0, np.int32), left, bottom, side, columns, rows)
    cells, walls = _cells_met(empty)
    firsts = np.concatenate([[0], np.bincount(cells, minlength=columns * rows).cumsum()])
    return empty._replace(firsts=firsts.astype(np.int32), listed=walls[np.argsort(cells)].astype(np.int32))


@kernel
def _cells_met(grid: Walls) -> tuple[np.ndarray, np.ndarray]:
    cells, walls, count, hair = np.empty(0, np.int64), np.empty(0, np.int64), 0, 1e-6
    for filling in range(2):
        cells, walls, count = np.empty(count, np.int64), np.empty(count, np.int64), 0
        for w in range(len(grid.ends)):
            ax, ay = (grid.ends[w, 0] - grid.left) / grid.side, (grid.ends[w, 1] - grid.bottom) / grid.side
            bx, by = (grid.ends[w, 2] - grid.left) / grid.side, (grid.ends[w, 3] - grid.bottom) / grid.side
            within = 0.5 * (abs(bx - ax) + abs(by - ay)) + hair
            for r in range(int(min(ay, by) - hair), min(int(max(ay, by) + hair) + 1, grid.rows)):
                for c in range(int(min(ax, bx) - hair), min(int(max(ax, bx) + hair) + 1, grid.columns)):
                    if abs((bx - ax) * (r + 0.5 - ay) - (by - ay) * (c + 0.5 - ax)) <= within:
                        if filling:
                            cells[count], walls[count] = r * grid.columns + c, w
                        count += 1
    return cells, walls


@inline
def _axis(start: float, step: float, cells: int) -> tuple[float, float]:
    """The shares of a step between which it is over the grid, along one axis and in cells."""
    if step == 0.0:
        return (0.0, 1.0) if 0.0 <= start < cells else (1.0, 0.0)
    a, b = -start / step, (cells - start) / step
    return min(a, b), max(a, b)


@lean
def first_crossing(walls: Walls, x: float, y: float, dx: float, dy: float, sense: float) -> float:
    """The share of the step (dx, dy) at which it is first `ENTERING` an obstacle, or `LEAVING` one. Else infinity."""
    ends, firsts, listed, per_side = walls.ends, walls.firsts, walls.listed, 1.0 / walls.side
    if len(ends) == 0:
        return math.inf
    u, v, du, dv = (x - walls.left) * per_side, (y - walls.bottom) * per_side, dx * per_side, dy * per_side
    (from_u, to_u), (from_v, to_v) = _axis(u, du, walls.columns), _axis(v, dv, walls.rows)
    now, last, best = max(from_u, from_v, 0.0), min(to_u, to_v, 1.0), math.inf
    if now > last:
        return best
    c, r = min(max(int(u + now * du), 0), walls.columns - 1), min(max(int(v + now * dv), 0), walls.rows - 1)
    per_u, per_v = 1.0 / du, 1.0 / dv
    while 0 <= c < walls.columns and 0 <= r < walls.rows:
        for i in range(firsts[r * walls.columns + c], firsts[r * walls.columns + c + 1]):
            w = listed[i]
            ax, ay, bx, by = ends[w, 0] - x, ends[w, 1] - y, ends[w, 2] - x, ends[w, 3] - y
            a, b = sense * (dx * ay - dy * ax), sense * (dx * by - dy * bx)
            if (a > 0.0) & (b <= 0.0):
                share = sense * (bx * ay - by * ax) / (a - b)
                best = share if 0.0 <= share <= min(best, 1.0) else best
        next_u = (c + (du > 0.0) - u) * per_u if du != 0.0 else math.inf
        next_v = (r + (dv > 0.0) - v) * per_v if dv != 0.0 else math.inf
        if min(next_u, next_v) >= min(best, last):
            break
        if next_u < next_v:
            c += 1 if du > 0.0 else -1
        else:
            r += 1 if dv > 0.0 else -1
    return best


@inline
def is_clear(walls: Walls, x: float, y: float, to_x: float, to_y: float) -> bool:
    """Whether a straight flight from a free point enters no obstacle."""
    return first_crossing(walls, x, y, to_x - x, to_y - y, ENTERING) > 1.0


@lean
def is_inside(walls: Walls, x: float, y: float) -> bool:
    across = max(walls.left + walls.side * walls.columns - x, 1.0)
    leaving = first_crossing(walls, x, y, across, 0.0, LEAVING)
    return leaving <= 1.0 and leaving < first_crossing(walls, x, y, across, 0.0, ENTERING)


@lean
def nearest_outline(walls: Walls, x: float, y: float, within: float) -> tuple[float, float, float]:
    """The distance to the nearest outline and the point on it; or infinity, if none is `within` this."""
    ends, best, best_x, best_y = walls.ends, math.inf, x, y
    u, v, cells = (x - walls.left) / walls.side, (y - walls.bottom) / walls.side, within / walls.side
    for r in range(int(max(v - cells, 0.0)), int(min(v + cells + 1.0, walls.rows))):
        for c in range(int(max(u - cells, 0.0)), int(min(u + cells + 1.0, walls.columns))):
            for i in range(walls.firsts[r * walls.columns + c], walls.firsts[r * walls.columns + c + 1]):
                w = walls.listed[i]
                ax, ay, ex, ey = ends[w, 4], ends[w, 5], ends[w, 6] - ends[w, 4], ends[w, 7] - ends[w, 5]
                along = min(max(((x - ax) * ex + (y - ay) * ey) / (ex * ex + ey * ey), 0.0), 1.0)
                squared = (ax + along * ex - x) ** 2 + (ay + along * ey - y) ** 2
                if squared < best:
                    best, best_x, best_y = squared, ax + along * ex, ay + along * ey
    return (math.sqrt(best), best_x, best_y) if best <= within * within else (math.inf, x, y)
