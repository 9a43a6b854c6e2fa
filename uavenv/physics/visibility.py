"""Which corners of a large map may be in view of a point, in a time that grows with the area in view, and not the map.

The view is swept in four quarters, one about each direction of the axes. In a quarter, a point lies some way *ahead*
along that axis and some way *aside* along the other, and its *slope* is aside / ahead. The slopes are cut into thin
*beams*. The sweep goes outward through the walls' grid, one line of cells at a time. It visits only the cells that an
open beam meets, and closes each beam that a wall covers wholly.

So it finds every corner in view, and a few that are not: the caller still tests each leg that it uses. The corners
must be in the order that `in_cell_order` gives them, which any selection from them keeps.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.compiling import inline, inner, lean
from ..support.vector_math import TINY
from .corners import CELL, X, Y
from .walls import AX, AY, BX, BY, NEAR_CELL, Walls

Wedge = tuple[float, float, float, float]
"""The directions from one unit vector anticlockwise to another, less than half a turn on."""
ALL_ROUND = (0.0, 0.0, 0.0, 0.0)
"""In place of a wedge: every direction."""

_FEW_CORNERS = 100  # so few are all listed, as testing them takes less time than a sweep
_BEAMS_PER_CELL = 4  # at the far end of a sweep. Thinner beams are closed by smaller obstacles, and take more closing
_WEDGE_MARGIN = 1e-3  # radians: the most that `corners.is_taut` forgives on a leg of a millimetre or more
_JUST_AHEAD_M = 1e-9  # a wall that passes beside the point is cut off here, so that its slope is finite


class _Quarter(NamedTuple):
    """One quarter of the view from a point, and its beams."""

    x: float
    y: float
    along_x: bool  # whether it looks along the x axis, or along y
    sign: int  # 1 if it looks up that axis, and −1 if down
    lowest: float  # the slope at which the first beam begins
    beams_per_slope: float
    beams: int


def in_cell_order(walls: Walls, corners: np.ndarray) -> np.ndarray:
    """Return the corners with their cells filled in, and sorted by those."""
    columns, rows = ((corners[:, [X, Y]] - (walls.left, walls.bottom)) // walls.side).T
    cells = rows * walls.columns + columns
    order = np.argsort(cells, kind="stable")
    ordered = corners[order]
    ordered[:, CELL] = cells[order]
    return ordered


@lean
def first_from_cell(corners: np.ndarray, cell: int) -> int:
    """Return the index of the first corner that lies in this cell or a later one, by bisection."""
    low, high = 0, len(corners)
    while low < high:
        middle = (low + high) >> 1
        if corners[middle, CELL] < cell:
            low = middle + 1
        else:
            high = middle
    return low


@inner
def corners_in_view(
    walls: Walls, corners: np.ndarray, x: float, y: float, wedge: Wedge, within: float, found: np.ndarray
) -> int:
    """List in `found` the corners that may be in view of (x, y), in a wedge and `within` a distance. Return how many.

    `found` needs room for each corner twice, as one on a diagonal lies in two quarters.
    """
    if len(corners) <= _FEW_CORNERS:
        for corner in range(len(corners)):
            found[corner] = corner
        return len(corners)
    cells_ahead = min(within / walls.side + 1.0, max(walls.columns, walls.rows))
    beams_per_slope = _BEAMS_PER_CELL * cells_ahead
    open_from = np.empty(int(2.0 * beams_per_slope) + 3, np.int64)
    count = int(np.int64(0))  # for a plain 0, numba would compile `_sweep` a second time
    for side in range(4):
        along_x, sign = side % 2 == 0, 1 if side < 2 else -1
        lowest, highest = _slopes_in(wedge, along_x, sign)
        if lowest <= highest:
            beams = int((highest - lowest) * beams_per_slope) + 1
            quarter = _Quarter(x, y, along_x, sign, lowest, beams / max(highest - lowest, NEAR_CELL), beams)
            count = _sweep(walls, corners, quarter, within, open_from, found, count)
    return count


@inline
def _slopes_in(wedge: Wedge, along_x: bool, sign: int) -> tuple[float, float]:
    """Return the lowest and the highest slope of a quarter that lie in a wedge. They are crossed if none does."""
    first_x, first_y, last_x, last_y = wedge
    lowest, highest = -1.0 - NEAR_CELL, 1.0 + NEAR_CELL
    # The wedge is where three half planes meet. The third removes the mirror image that the margin gives a thin one.
    for normal_x, normal_y in ((-first_y, first_x), (last_y, -last_x), (first_x + last_x, first_y + last_y)):
        at_no_slope = sign * (normal_x if along_x else normal_y) + 2.0 * _WEDGE_MARGIN
        per_slope = normal_y if along_x else normal_x
        if per_slope > 0.0:
            lowest = max(lowest, -at_no_slope / per_slope)
        elif per_slope < 0.0:
            highest = min(highest, -at_no_slope / per_slope)
        elif at_no_slope < 0.0:
            return 1.0, -1.0
    return lowest, highest


@lean
def _sweep(
    walls: Walls,
    corners: np.ndarray,
    quarter: _Quarter,
    within: float,
    open_from: np.ndarray,
    found: np.ndarray,
    count: int,
) -> int:
    """Add one quarter's corners to the `count` in `found`, and return the new count. Lengths here are in cells.

    `open_from` is a workspace, in which an open beam names itself, and a closed one some later beam.
    """
    for beam in range(quarter.beams + 1):
        open_from[beam] = beam
    u, v = (quarter.x - walls.left) / walls.side, (quarter.y - walls.bottom) / walls.side
    start, middle = (u, v) if quarter.along_x else (v, u)
    lines, places = (walls.columns, walls.rows) if quarter.along_x else (walls.rows, walls.columns)
    line = max(math.floor(start), 0) if quarter.sign > 0 else min(math.floor(start), lines - 1)

    while 0 <= line < lines and _next_open(open_from, 0) < quarter.beams:
        far = line + 1 - start if quarter.sign > 0 else start - line
        near = max(far - 1.0, 0.0)
        if near * walls.side > within:
            break
        # The line's walls hide only what lies beyond it. So first take all its corners, and then close the beams.
        for closing in range(2):
            beam, place = _next_open(open_from, 0), 0
            while beam < quarter.beams and place < places:
                low = quarter.lowest + beam / quarter.beams_per_slope
                high = low + 1.0 / quarter.beams_per_slope
                place = max(place, math.floor(middle + min(low * near, low * far) - NEAR_CELL))
                last = min(math.floor(middle + max(high * near, high * far) + NEAR_CELL), places - 1)
                while place <= last:
                    cell = place * walls.columns + line if quarter.along_x else line * walls.columns + place
                    if closing:
                        _close_behind(walls, cell, quarter, far * walls.side, open_from)
                    elif walls.firsts[cell] < walls.firsts[cell + 1]:  # a cell with no wall has no corner
                        count = _add_corners(corners, cell, quarter, open_from, found, count)
                    place += 1
                aside = place - middle - NEAR_CELL  # skip the beams that reach no farther than the cells just visited
                slope = aside / max(far if aside > 0.0 else near, TINY)
                beam = _next_open(open_from, max(beam + 1, int(_in_beams(quarter, slope))))
        line += quarter.sign
    return count


@inline
def _ahead_and_aside(quarter: _Quarter, x: float, y: float) -> tuple[float, float]:
    """Return a point in a quarter's own coordinates."""
    dx, dy = x - quarter.x, y - quarter.y
    return (quarter.sign * dx, dy) if quarter.along_x else (quarter.sign * dy, dx)


@inline
def _in_beams(quarter: _Quarter, slope: float) -> float:
    """Return how many of a quarter's beams lie below a slope, with the fraction."""
    return min(max((slope - quarter.lowest) * quarter.beams_per_slope, 0.0), float(quarter.beams))


@inline
def _next_open(open_from: np.ndarray, beam: int) -> int:
    """Return the first open beam from this one on, or the number of beams. It shortens the chain that it follows."""
    while open_from[beam] != beam:
        open_from[beam] = open_from[open_from[beam]]
        beam = open_from[beam]
    return beam


@lean
def _add_corners(
    corners: np.ndarray, cell: int, quarter: _Quarter, open_from: np.ndarray, found: np.ndarray, count: int
) -> int:
    """Add those of a cell's corners that lie in an open beam to the `count` in `found`, and return the new count."""
    corner = first_from_cell(corners, cell)
    while corner < len(corners) and corners[corner, CELL] == cell:
        ahead, aside = _ahead_and_aside(quarter, corners[corner, X], corners[corner, Y])
        if ahead > 0.0:
            beam = (aside / ahead - quarter.lowest) * quarter.beams_per_slope
            if 0.0 <= beam < quarter.beams and open_from[int(beam)] == int(beam):
                found[count] = corner
                count += 1
        corner += 1
    return count


@lean
def _close_behind(walls: Walls, cell: int, quarter: _Quarter, far_m: float, open_from: np.ndarray) -> None:
    """Close the beams that a cell's walls cover before they are `far_m` ahead.

    Walls that follow each other are taken together, since a fine outline covers beams that none of its walls does.
    """
    ends = walls.ends
    run_low = run_high = 0.0  # the beams that the latest walls cover between them
    for i in range(walls.firsts[cell], walls.firsts[cell + 1]):
        wall = walls.listed[i]
        ax, ay, bx, by = ends[wall, AX], ends[wall, AY], ends[wall, BX], ends[wall, BY]
        faces_the_point = (ax - quarter.x) * (by - quarter.y) < (ay - quarter.y) * (bx - quarter.x)
        a, b = _ahead_and_aside(quarter, ax, ay), _ahead_and_aside(quarter, bx, by)
        if faces_the_point and max(a[0], b[0]) > _JUST_AHEAD_M and min(a[0], b[0]) < far_m:
            at_a, at_b = _in_beams(quarter, _slope_of_end(a, b, far_m)), _in_beams(quarter, _slope_of_end(b, a, far_m))
            low, high = min(at_a, at_b), max(at_a, at_b)
            if low > run_high or high < run_low:
                _close(open_from, run_low, run_high)
                run_low, run_high = low, high
            else:
                run_low, run_high = min(run_low, low), max(run_high, high)
    _close(open_from, run_low, run_high)


@inline
def _slope_of_end(end: tuple[float, float], other: tuple[float, float], far_m: float) -> float:
    """Return the slope of one end of the part of a wall that lies ahead, by no more than `far_m`."""
    (ahead, aside), (other_ahead, other_aside) = end, other
    kept = min(max(ahead, _JUST_AHEAD_M), far_m)
    if kept != ahead:
        aside += (other_aside - aside) * (kept - ahead) / (other_ahead - ahead)
    return aside / kept


@inline
def _close(open_from: np.ndarray, low: float, high: float) -> None:
    """Close each beam that lies wholly between two fractional numbers of beams."""
    after = int(high)
    beam = _next_open(open_from, math.ceil(low))
    while beam < after:
        open_from[beam] = after
        beam = _next_open(open_from, beam + 1)
