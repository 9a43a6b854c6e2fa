"""Choose a lattice's `Resolution`: its spacing, and how far paths are thinned. Any is sound, but not as tight.

Thinning to every m-th slot gives a path up to m − 1 slots for nothing, and rounding lengthens each step of m slots by
up to a cell. The sum of the two errors is least where m is in proportion to √(slots × spacing / reach). The factor of
that proportion is the *thinning*. Its best value depends on the world, so the search tries others.
"""

import math

import numpy as np

from .grid import Frame, Resolution

FINEST = 1e-6
"""No lattice is refined below this spacing, in altitudes."""
_FIRST_CELLS = 4000  # few enough that the first rounds, whose prices are still poor, cost little
_FIRST_CELLS_ALONG = 200  # at most, on the longer side of a narrow map
_ROOM_TO_REFINE = 10  # the first spacing is at least so many times the finest
_FIRST_THINNING = 0.2
_FEWEST_STEPS = 32  # that thinning leaves, since it blurs where each slot is
_JUST_SHORT = 1e-3  # cells: clear of the slack that the lattice adds to a step
_SHORTEST_SNAPPED = 0.8  # cells: snapping a shorter step to one cell would shrink the spacing too much
_REFINEMENT = 1.6  # divides the spacing, which makes a round about three times the work
_LEAST_REFINEMENT = 1.2  # whatever the snapping does


def first_resolution(frame: Frame) -> Resolution:
    """Return that of a coarse lattice over as much of the map as the UAV can reach."""
    sides = np.minimum(np.ptp(frame.corners, axis=0), frame.farthest[-1])
    wanted = max(math.sqrt(sides.prod() / _FIRST_CELLS), sides.max() / _FIRST_CELLS_ALONG, _ROOM_TO_REFINE * FINEST)
    return _near(frame, wanted, _FIRST_THINNING, on_average=False)


def finer(frame: Frame, resolution: Resolution) -> Resolution:
    """Return the resolution of the next lattice after this one."""
    found = _near(frame, resolution.spacing / _REFINEMENT, resolution.thinning, resolution.on_average)
    return found._replace(spacing=min(found.spacing, resolution.spacing / _LEAST_REFINEMENT))


def thinned_by(frame: Frame, resolution: Resolution, factor: float) -> Resolution:
    """Return the resolution with about `factor` times the stride, and the same spacing.

    Of the two nearest strides it takes the one whose step is closer below a whole number of cells.
    """

    def overstatement(stride: int) -> float:
        cells = stride * max(frame.reach, 1e-300) / resolution.spacing
        return math.ceil(cells) / cells

    wanted = factor * resolution.stride
    stride = min((_allowed(frame, whole(wanted)) for whole in (math.floor, math.ceil)), key=overstatement)
    return resolution._replace(stride=stride, thinning=factor * resolution.thinning)


def _near(frame: Frame, spacing: float, thinning: float, on_average: bool) -> Resolution:
    """Return the resolution near this spacing at which a step along an axis falls just short of whole cells.

    The lattice rounds a step up to whole cells, so it then overstates the speed least.
    """
    cells_per_slot = max(frame.reach, 1e-300) / spacing
    stride = _allowed(frame, round(max(thinning * math.sqrt(frame.slots / cells_per_slot), 1 / cells_per_slot)))
    cells = stride * cells_per_slot
    if cells > _SHORTEST_SNAPPED:
        spacing *= cells / (max(round(cells), 1) - _JUST_SHORT)
    return Resolution(spacing, stride, on_average, thinning)


def _allowed(frame: Frame, stride: int) -> int:
    """Return the nearest stride that leaves enough steps."""
    return max(min(stride, frame.slots // _FEWEST_STEPS), 1)
