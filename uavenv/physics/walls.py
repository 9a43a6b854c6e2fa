"""The obstacles' walls, listed by the cells of a grid, so that a move is tested only against the walls near it.

Lengths are in metres; (u, v) is a position in cells, from the grid's corner. A flight may touch an outline. So that
rounding never decides, crossings are tested against walls set `INSET` inside.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.compiling import inline, kernel, lean

INSET = 5e-7  # more than the rounding of the largest coordinate allowed, and of an action
NEAR_CELL = 1e-6  # in cells: a wall that passes this close to a cell is listed in it, whatever the rounding
ENTERING, LEAVING = 1.0, -1.0

# The columns of `Walls.ends`. A wall runs from A to B with its obstacle on the left: first inset, then as stated.
AX, AY, BX, BY, STATED_AX, STATED_AY, STATED_BX, STATED_BY = range(8)
WALL_COLUMNS = 8

_WALLS_PER_CELL = 4  # on average: smaller cells mean fewer walls to test, and more cells to step through
_MOST_CELLS_ACROSS = 1000  # for a map that is long and thin
_MARGIN_M = 1.0  # round the walls, so that none lies on the grid's edge


class Walls(NamedTuple):
    """W walls, and a grid of square cells in which each cell lists the walls that meet it."""

    ends: np.ndarray  # (W, 8)
    firsts: np.ndarray  # (rows × columns + 1,): where each cell's part of `listed` begins
    listed: np.ndarray  # rows of `ends`, cell after cell
    left: float
    bottom: float
    side: float  # of a cell
    columns: int
    rows: int


def on_grid(ends: np.ndarray) -> Walls:
    """Lay a grid over these walls, and list each wall in every cell that it meets."""
    points = ends[:, STATED_AX : STATED_AY + 1] if len(ends) else np.zeros((1, 2))
    left, bottom = points.min(axis=0) - _MARGIN_M
    extent = np.ptp(points, axis=0) + 2 * _MARGIN_M
    area_per_wall = extent.prod() / max(len(ends), 1)
    side = max(math.sqrt(_WALLS_PER_CELL * area_per_wall), extent.max() / _MOST_CELLS_ACROSS)
    columns, rows = (extent // side + 1).astype(int).tolist()
    empty = Walls(ends, np.zeros(1, np.int32), np.zeros(0, np.int32), left, bottom, side, columns, rows)
    cells, walls = _cells_met(empty)
    firsts = np.concatenate([[0], np.bincount(cells, minlength=columns * rows).cumsum()])
    listed = walls[np.argsort(cells, kind="stable")]  # so that a cell's walls follow each other along their outline
    return empty._replace(firsts=firsts.astype(np.int32), listed=listed.astype(np.int32))


@kernel
def _cells_met(grid: Walls) -> tuple[np.ndarray, np.ndarray]:
    """Return every pair of a cell and a wall that meets it, as two arrays of indexes."""
    cells, walls = np.empty(0, np.int64), np.empty(0, np.int64)
    count = 0
    for filling in range(2):  # the first pass only counts
        cells, walls = np.empty(count, np.int64), np.empty(count, np.int64)
        count = 0
        for wall in range(len(grid.ends)):
            au, av = (grid.ends[wall, AX] - grid.left) / grid.side, (grid.ends[wall, AY] - grid.bottom) / grid.side
            bu, bv = (grid.ends[wall, BX] - grid.left) / grid.side, (grid.ends[wall, BY] - grid.bottom) / grid.side
            # The wall's line meets a cell if its cross product with the way to the cell's centre is at most this.
            within = 0.5 * (abs(bu - au) + abs(bv - av)) + NEAR_CELL
            rows = range(int(min(av, bv) - NEAR_CELL), min(int(max(av, bv) + NEAR_CELL) + 1, grid.rows))
            columns = range(int(min(au, bu) - NEAR_CELL), min(int(max(au, bu) + NEAR_CELL) + 1, grid.columns))
            for row in rows:
                for column in columns:
                    if abs((bu - au) * (row + 0.5 - av) - (bv - av) * (column + 0.5 - au)) <= within:
                        if filling:
                            cells[count], walls[count] = row * grid.columns + column, wall
                        count += 1
    return cells, walls


@inline
def _over_grid(start: float, step: float, cells: int) -> tuple[float, float]:
    """Return the shares of a step between which it is over the grid, along one axis and in cells."""
    if step == 0.0:
        return (0.0, 1.0) if 0.0 <= start < cells else (1.0, 0.0)
    at_first_edge, at_last_edge = -start / step, (cells - start) / step
    return min(at_first_edge, at_last_edge), max(at_first_edge, at_last_edge)


@lean
def first_crossing(walls: Walls, x: float, y: float, dx: float, dy: float, sense: float) -> float:
    """Return the share of the step (dx, dy) at which it is first `ENTERING` an obstacle, or `LEAVING` one.

    That is infinite if it never is. The cells are visited in the order that the step meets them, up to a crossing.
    """
    ends, firsts, listed = walls.ends, walls.firsts, walls.listed
    per_side = 1.0 / walls.side
    if len(ends) == 0:
        return math.inf
    u, v = (x - walls.left) * per_side, (y - walls.bottom) * per_side
    du, dv = dx * per_side, dy * per_side
    from_u, to_u = _over_grid(u, du, walls.columns)
    from_v, to_v = _over_grid(v, dv, walls.rows)
    enters_grid, leaves_grid = max(from_u, from_v, 0.0), min(to_u, to_v, 1.0)
    best = math.inf
    if enters_grid > leaves_grid:
        return best

    column = min(max(int(u + enters_grid * du), 0), walls.columns - 1)
    row = min(max(int(v + enters_grid * dv), 0), walls.rows - 1)
    per_u = 1.0 / du if du != 0.0 else 0.0  # not used if 0, but plain Python would refuse the division
    per_v = 1.0 / dv if dv != 0.0 else 0.0
    ahead_u, ahead_v = int(du > 0.0), int(dv > 0.0)  # from a cell's index to the edge by which the step leaves it
    while 0 <= column < walls.columns and 0 <= row < walls.rows:
        cell = row * walls.columns + column
        for i in range(firsts[cell], firsts[cell + 1]):
            wall = listed[i]
            ax, ay = ends[wall, AX] - x, ends[wall, AY] - y
            bx, by = ends[wall, BX] - x, ends[wall, BY] - y
            # A step that enters has A on its left and B on its right; one that leaves, the other way round.
            a_side, b_side = sense * (dx * ay - dy * ax), sense * (dx * by - dy * bx)
            if (a_side > 0.0) & (b_side <= 0.0):
                share = sense * (bx * ay - by * ax) / (a_side - b_side)
                best = share if 0.0 <= share <= min(best, 1.0) else best
        to_next_column = (column + ahead_u - u) * per_u if du != 0.0 else math.inf
        to_next_row = (row + ahead_v - v) * per_v if dv != 0.0 else math.inf
        if min(to_next_column, to_next_row) >= min(best, leaves_grid):
            break
        if to_next_column < to_next_row:
            column += 1 if du > 0.0 else -1
        else:
            row += 1 if dv > 0.0 else -1
    return best


@inline
def is_clear(walls: Walls, x: float, y: float, to_x: float, to_y: float) -> bool:
    """Tell whether a straight flight from a free point enters no obstacle."""
    return first_crossing(walls, x, y, to_x - x, to_y - y, ENTERING) > 1.0


@lean
def is_inside(walls: Walls, x: float, y: float) -> bool:
    """Tell whether a point is in an obstacle: a ray from it to the east then leaves one before it enters any."""
    to_east_edge = max(walls.left + walls.side * walls.columns - x, _MARGIN_M)
    leaving = first_crossing(walls, x, y, to_east_edge, 0.0, LEAVING)
    return leaving <= 1.0 and leaving < first_crossing(walls, x, y, to_east_edge, 0.0, ENTERING)


@lean
def nearest_outline(walls: Walls, x: float, y: float, within: float) -> tuple[float, float, float]:
    """Return the distance to the nearest outline and the point on it; or infinity and (x, y), if none is `within`."""
    ends = walls.ends
    least_squared, best_x, best_y = math.inf, x, y
    u, v = (x - walls.left) / walls.side, (y - walls.bottom) / walls.side
    radius = within / walls.side
    for row in range(int(max(v - radius, 0.0)), int(min(v + radius + 1.0, walls.rows))):
        for column in range(int(max(u - radius, 0.0)), int(min(u + radius + 1.0, walls.columns))):
            cell = row * walls.columns + column
            for i in range(walls.firsts[cell], walls.firsts[cell + 1]):
                wall = walls.listed[i]
                ax, ay = ends[wall, STATED_AX], ends[wall, STATED_AY]
                dx, dy = ends[wall, STATED_BX] - ax, ends[wall, STATED_BY] - ay
                share = min(max(((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy), 0.0), 1.0)
                squared = (ax + share * dx - x) ** 2 + (ay + share * dy - y) ** 2
                if squared < least_squared:
                    least_squared, best_x, best_y = squared, ax + share * dx, ay + share * dy
    return (math.sqrt(least_squared), best_x, best_y) if least_squared <= within * within else (math.inf, x, y)
