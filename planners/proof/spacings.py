"""Choose the lattice's spacing, and how far paths are thinned on it. Any choice is sound, but not as tight."""

import math

import numpy as np

from .lattice import Frame

FINEST = 1e-6
"""No lattice is refined below this spacing, in altitudes."""
_FIRST_CELLS = 4000  # few enough that the first rounds, whose prices are still poor, cost little
_FIRST_CELLS_ALONG = 200  # at most, on the longer side of a narrow map
_ROOM_TO_REFINE = 10  # the first spacing is at least so many times the finest
_CELLS_PER_STEP = 3.5  # a step may be overstated by one cell, so paths are thinned until it spans about this many
_FEWEST_STEPS = 96  # that thinning leaves, since it blurs where each slot is
_JUST_SHORT = 1e-3  # cells: clear of the slack that the lattice adds to a step
_SHORTEST_SNAPPED = 0.8  # cells: snapping a shorter step to one cell would shrink the spacing too much
_REFINEMENT = 1.6  # divides the spacing, which makes a round about four times the work
_LEAST_REFINEMENT = 1.2  # whatever the snapping does


def first_spacing(frame: Frame) -> float:
    """Return the spacing of a coarse lattice over as much of the map as the UAV can reach."""
    sides = np.minimum(np.ptp(frame.corners, axis=0), frame.farthest[-1])
    wanted = max(math.sqrt(sides.prod() / _FIRST_CELLS), sides.max() / _FIRST_CELLS_ALONG, _ROOM_TO_REFINE * FINEST)
    return _snapped(frame, wanted)


def finer_spacing(frame: Frame, spacing: float) -> float:
    """Return the spacing of the next lattice after this one."""
    return min(_snapped(frame, spacing / _REFINEMENT), spacing / _LEAST_REFINEMENT)


def stride_for(frame: Frame, spacing: float) -> int:
    """Return how many slots one step on this lattice stands for: the m of docs/bound.md."""
    wanted = round(_CELLS_PER_STEP * spacing / max(frame.reach, 1e-300))
    return max(min(wanted, frame.slots // _FEWEST_STEPS), 1)


def _snapped(frame: Frame, spacing: float) -> float:
    """Return the nearest spacing at which a step along an axis falls just short of a whole number of cells.

    The lattice rounds a step up to whole cells, so it then overstates the speed least.
    """
    stride = stride_for(frame, spacing)
    step = stride * frame.reach
    snapped = step / (max(round(step / spacing), 1) - _JUST_SHORT)
    return snapped if step > _SHORTEST_SNAPPED * spacing and stride_for(frame, snapped) == stride else spacing
