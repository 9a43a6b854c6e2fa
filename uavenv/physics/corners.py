"""The obstacles' convex corners, and the cheap tests that tell whether a shortest way could bend at one.

A shortest way touches each of its corners as a tangent, and turns toward the obstacle there. Lengths are in metres.
"""

import numpy as np

from ..support.compiling import inline

# The columns of an array of corners: the corner, the unit vectors from it along its two walls, and, on a large map,
# the cell of the walls' grid in which it lies.
X, Y, BACK_X, BACK_Y, FORWARD_X, FORWARD_Y, CELL = range(7)
CORNER_COLUMNS = 7
ROOT = -1
"""In place of a corner's index: the point to which all the ways of a tree lead."""

_IN_LINE = 1e-6  # metres off a line, or radians: this close counts as on either side


@inline
def _sides(corners: np.ndarray, corner: int, dx: float, dy: float, length: float) -> tuple[bool, bool]:
    """Tell whether a corner's obstacle lies wholly left of a leg (dx, dy) through it, and whether wholly right."""
    back = dx * corners[corner, BACK_Y] - dy * corners[corner, BACK_X]
    forward = dx * corners[corner, FORWARD_Y] - dy * corners[corner, FORWARD_X]
    tolerance = _IN_LINE * (1.0 + length)
    return min(back, forward) >= -tolerance, max(back, forward) <= tolerance


@inline
def is_tangent(corners: np.ndarray, corner: int, dx: float, dy: float, length: float) -> bool:
    """Tell whether a leg (dx, dy) only touches the obstacle at a corner, and would not run on into it."""
    left, right = _sides(corners, corner, dx, dy, length)
    return left | right


@inline
def is_taut(corners: np.ndarray, corner: int, turn: float, dx: float, dy: float, length: float) -> bool:
    """Tell whether a way that leaves a corner along (dx, dy) bends round its obstacle. A left `turn` is positive."""
    left, right = _sides(corners, corner, dx, dy, length)
    tolerance = _IN_LINE * (1.0 + length)
    return (left and turn >= -tolerance) or (right and turn <= tolerance)


@inline
def taut_wedge(corners: np.ndarray, corner: int, dx: float, dy: float) -> tuple[float, float, float, float]:
    """Return the directions in which a way may leave a corner that it reached along the unit vector (dx, dy).

    They lie between straight on and the wall ahead, and are given as two unit vectors, the second anticlockwise from
    the first.
    """
    back_x, back_y = corners[corner, BACK_X], corners[corner, BACK_Y]
    forward_x, forward_y = corners[corner, FORWARD_X], corners[corner, FORWARD_Y]
    # Both terms point into the obstacle. The first vanishes at a flat corner, and the second at a needle's tip.
    inward_x = (back_x + forward_x) - (forward_y - back_y)
    inward_y = (back_y + forward_y) + (forward_x - back_x)
    if dx * inward_y - dy * inward_x > 0.0:  # the obstacle is on the left
        return dx, dy, forward_x, forward_y
    return back_x, back_y, dx, dy
