"""The lattice that `bound` works on: where each slot may be, and how far a step may go.

docs/bound.md has the proof. In short: round a real path to the lattice. Its steps grow by less than a cell along each
axis. So the best lattice path, with longer steps allowed and raised values, beats every real one.

Every region here is convex, so it is stored as one range of columns [first, last) in each row.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.support.compiling import kernel

_SLACK = 1e-6  # in cells: every region is widened by this, for rounding in its construction
_DIRECTION_COUNT = 64  # more fit the hull more closely, and make a lattice slower to build
_ANGLES = (np.arange(_DIRECTION_COUNT) + 0.5) * math.pi / (_DIRECTION_COUNT // 2)  # so that no edge runs along a row
DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
"""A path's *excursion* in one of these directions is the farthest that it goes along it."""


class Frame(NamedTuple):
    """A mission's geometry in altitudes from the start, turned so that the end lies on the x axis."""

    corners: np.ndarray  # (P, 2): only paths in their hull matter
    end: np.ndarray
    reach: float  # in one slot
    slots: int
    farthest: np.ndarray  # (N + 1,) that the UAV can get in so many slots


class Limits(NamedTuple):
    """What marks out a family of paths. A direction is an index into `DIRECTIONS`."""

    most: np.ndarray  # the largest excursion in each direction
    least: tuple[tuple[int, float], ...] = ()  # a direction, and the smallest excursion in it
    cuts: tuple[tuple[int, int, float], ...] = ()  # in this slot, along this direction, it is at most so far


class Lattice(NamedTuple):
    """Where a family's paths may go, in J steps. Point (row, column) lies at origin + spacing × (column, row)."""

    spacing: float
    origin: np.ndarray  # (2,)
    columns: int
    extent: np.ndarray  # (rows, 2): the columns that any step may use
    spans: np.ndarray  # (J + 1, rows, 2): the columns that step j may use; step 0 is the start
    visits: np.ndarray  # (V, rows, 2): regions that the path must enter
    widths: np.ndarray  # how many columns a step may cross, for each number of rows that it crosses

    @property
    def rows(self) -> int:
        return len(self.extent)

    @property
    def states(self) -> int:
        """The number of states: one for each step, point and set of regions entered so far."""
        return int((self.spans[..., 1] - self.spans[..., 0]).sum()) << len(self.visits)


def blocks(slots: int, stride: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the first and the last slot that each step stands for, when a path is thinned to every `stride`-th."""
    last = stride * np.arange(math.ceil((slots - 1) / stride) + 1)
    return (last - stride + 1).clip(0), last.clip(max=slots)


def make_lattice(frame: Frame, spacing: float, stride: int, limits: Limits) -> Lattice:
    """Return a lattice that holds every path within the limits, once it is thinned and rounded.

    Until the end, coordinates here are in cells from the start.
    """
    end, farthest = frame.end / spacing, frame.farthest / spacing + _SLACK
    low, high = _bounding_box(frame.corners / spacing, end, farthest[-1])
    rows = np.arange(low[1], high[1] + 1)
    first_slots, last_slots = blocks(frame.slots, stride)

    def region(normals: np.ndarray, most: np.ndarray) -> np.ndarray:
        """Return the points within a cell of every half-plane normal · q ≤ most. `most` may have leading axes."""
        room = most[..., None, :] / spacing + np.abs(normals).sum(axis=1) + _SLACK - rows[:, None] * normals[:, 1]
        edges = room / normals[:, 0]
        left = np.ceil(edges[..., normals[:, 0] < 0]).max(axis=-1, initial=low[0]).clip(max=high[0] + 1)
        right = np.floor(edges[..., normals[:, 0] > 0]).min(axis=-1, initial=high[0]) + 1
        return np.stack([left, np.maximum(left, right)], axis=-1)

    extent = region(DIRECTIONS, limits.most)
    missed = (stride - 1) * frame.reach  # a thinned path may skip the real one's farthest point by this
    visits = [region(-DIRECTIONS[[direction]], np.array([missed - far])) for direction, far in limits.least]

    spans = np.repeat(extent[None], len(first_slots), axis=0)
    for slot, direction, far in limits.cuts:  # a cut holds for every step, once moved out by the reach between them
        slots_apart = np.maximum(np.abs(first_slots - slot), np.abs(last_slots - slot))
        cut = region(DIRECTIONS[[direction]], (far + frame.reach * slots_apart)[:, None])
        spans = np.stack([np.maximum(spans[..., 0], cut[..., 0]), np.minimum(spans[..., 1], cut[..., 1])], axis=-1)
    _keep_in_reach(spans, rows, end, farthest[last_slots], farthest[frame.slots - first_slots])

    def as_indices(ranges: np.ndarray) -> np.ndarray:
        return (ranges - low[0]).astype(np.int64)

    columns = int(high[0] - low[0]) + 1
    return Lattice(
        spacing=spacing,
        origin=low * spacing,
        columns=columns,
        extent=as_indices(extent),
        spans=as_indices(spans),
        visits=as_indices(np.reshape(visits, (-1, len(rows), 2))),
        widths=_step_widths(stride * frame.reach / spacing + _SLACK, len(rows), columns),
    )


def _bounding_box(corners: np.ndarray, end: np.ndarray, longest: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the lowest and the highest lattice point of a box that holds every path that matters.

    Such a path lies in the corners' hull, and in the ellipse of the points that a flight of the `longest` length can
    pass on its way to the end.
    """
    half_axes = 0.5 * np.array([longest, math.sqrt(max(longest**2 - end[0] ** 2, 0.0))])
    low = np.floor(np.maximum(corners.min(axis=0), end / 2 - half_axes) - _SLACK)
    high = np.ceil(np.minimum(corners.max(axis=0), end / 2 + half_axes) + _SLACK)
    return low, high


def _step_widths(reach: float, rows: int, columns: int) -> np.ndarray:
    """Return `Lattice.widths` for a reach in cells: every step that is within a cell of a real one along each axis."""
    crossed = np.arange(min(math.ceil(reach) + 1, rows))
    widths = np.ceil(np.sqrt(reach**2 - np.maximum(crossed - 1, 0) ** 2))
    return widths.clip(max=columns - 1).astype(np.int64)


@kernel
def _keep_in_reach(
    spans: np.ndarray, rows: np.ndarray, end: np.ndarray, from_start: np.ndarray, from_end: np.ndarray
) -> None:
    """Narrow each step's span, in place, to within a cell of the farthest that it can be from the start and the end.

    Reach is counted over all the slots between, so rounding is paid for once and not at each step.
    """
    for n in range(len(spans)):
        for r in range(len(rows)):
            # The squares of half the chords that this row cuts from the two discs; negative if it misses one.
            start_chord = from_start[n] ** 2 - max(abs(rows[r]) - 1.0, 0.0) ** 2
            end_chord = from_end[n] ** 2 - max(abs(rows[r] - end[1]) - 1.0, 0.0) ** 2
            first = last = 0.0
            if n == 0:  # the start is one point
                last = 1.0 if rows[r] == 0.0 else 0.0
            elif min(start_chord, end_chord) >= 0.0:
                about_start, about_end = math.sqrt(start_chord), math.sqrt(end_chord)
                first = max(spans[n, r, 0], np.floor(max(-about_start, end[0] - about_end)))
                last = min(spans[n, r, 1], np.ceil(min(about_start, end[0] + about_end)) + 1.0)
            spans[n, r, 0], spans[n, r, 1] = (first, last) if first < last else (0.0, 0.0)
