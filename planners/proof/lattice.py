"""The lattice that `bound` works on: where each slot may be, and how far a step may go.

docs/bound.md has the proof. In short: round a real path to the lattice. Its steps grow by less than a cell along each
axis. So the best lattice path, with longer steps allowed and raised values, beats every real one.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.support.compiling import kernel

_SLACK = 1e-6  # in cells: every region is widened by this, for rounding in its construction
_ANGLES = (np.arange(64) + 0.5) * math.pi / 32
DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
"""A path's *excursion* in one of these directions is the farthest that it goes along it."""


class Frame(NamedTuple):
    """A mission's geometry in altitudes from the start, turned so that the end lies on the x axis."""

    corners: np.ndarray  # (P, 2): only paths in their hull matter
    end: np.ndarray
    reach: float
    slots: int
    farthest: np.ndarray  # (N + 1,) that the UAV can get in so many slots


class Limits(NamedTuple):
    """What marks out a family of paths."""

    most: np.ndarray  # the excursion in each direction
    least: tuple[tuple[int, float], ...] = ()  # a direction, and an excursion
    cuts: tuple[tuple[int, int, float], ...] = ()  # in this slot, along this direction, it is at most so far


class Lattice(NamedTuple):
    """Point (row, column) lies at origin + spacing × (column, row). Each range of columns is [first, last)."""

    spacing: float
    origin: np.ndarray  # (2,)
    columns: int
    extent: np.ndarray  # (rows, 2): the columns that any step may use
    spans: np.ndarray  # (J + 1, rows, 2): the columns that step j may use; step 0 is the start
    visits: np.ndarray  # (V, rows, 2): regions that the path must enter
    widths: np.ndarray  # how many columns a step may cross, for each number of rows that it crosses

    @property
    def states(self) -> int:
        """One for each step, point and set of regions entered so far."""
        return int((self.spans[..., 1] - self.spans[..., 0]).sum()) << len(self.visits)


def blocks(slots: int, stride: int) -> tuple[np.ndarray, np.ndarray]:
    """The first and last slot that each step stands for, when a path is thinned to every `stride`-th."""
    last = stride * np.arange(math.ceil((slots - 1) / stride) + 1)
    return (last - stride + 1).clip(0), last.clip(max=slots)


def make_lattice(frame: Frame, spacing: float, stride: int, limits: Limits) -> Lattice:
    corners, end, farthest = frame.corners / spacing, frame.end / spacing, frame.farthest / spacing + _SLACK
    across = 0.5 * np.array([farthest[-1], math.sqrt(max(farthest[-1] ** 2 - end[0] ** 2, 0.0))])  # of the ellipse
    low = np.floor(np.maximum(corners.min(axis=0), end / 2 - across) - _SLACK)
    high = np.ceil(np.minimum(corners.max(axis=0), end / 2 + across) + _SLACK)
    rows, (first, last) = np.arange(low[1], high[1] + 1), blocks(frame.slots, stride)

    def columns(normals: np.ndarray, most: np.ndarray) -> np.ndarray:
        """Each row's columns within a cell of every half-plane normal · q ≤ most. `most` may have leading axes."""
        room = most[..., None, :] / spacing + np.abs(normals).sum(axis=1) + _SLACK - rows[:, None] * normals[:, 1]
        edges = room / normals[:, 0]
        left = np.ceil(edges[..., normals[:, 0] < 0]).max(axis=-1, initial=low[0]).clip(max=high[0] + 1)
        right = np.floor(edges[..., normals[:, 0] > 0]).min(axis=-1, initial=high[0]) + 1
        return np.stack([left, np.maximum(left, right)], axis=-1)

    extent, missed = (
        columns(DIRECTIONS, limits.most),
        (stride - 1) * frame.reach,
    )  # a thinned path may skip the farthest
    visits = [columns(-DIRECTIONS[[i]], np.array([missed - far])) for i, far in limits.least]
    spans = np.repeat(extent[None], len(first), axis=0)
    for slot, direction, far in limits.cuts:
        apart = np.maximum(np.abs(first - slot), np.abs(last - slot))
        cut = columns(DIRECTIONS[[direction]], (far + frame.reach * apart)[:, None])
        spans = np.stack([np.maximum(spans[..., 0], cut[..., 0]), np.minimum(spans[..., 1], cut[..., 1])], axis=-1)
    _keep_in_reach(spans, rows, end, farthest[last], farthest[frame.slots - first])
    reach = stride * frame.reach / spacing + _SLACK
    crossed = np.arange(min(math.ceil(reach) + 1, len(rows)))
    widths = np.ceil(np.sqrt(reach**2 - np.maximum(crossed - 1, 0) ** 2)).clip(max=high[0] - low[0])
    ranges = (
        (np.asarray(part) - low[0]).astype(np.int64) for part in (extent, spans, np.reshape(visits, (-1, len(rows), 2)))
    )
    extent, spans, regions = ranges
    return Lattice(spacing, low * spacing, int(high[0] - low[0]) + 1, extent, spans, regions, widths.astype(np.int64))


@kernel
def _keep_in_reach(spans: np.ndarray, rows: np.ndarray, end: np.ndarray, gone: np.ndarray, left: np.ndarray) -> None:
    """Narrow each step to within a cell of both the start's and the end's reach.

    Reach is counted over all the slots between, so rounding is paid for once and not at each step.
    """
    for n in range(len(spans)):
        for r in range(len(rows)):
            out = gone[n] ** 2 - max(abs(rows[r]) - 1.0, 0.0) ** 2
            back = left[n] ** 2 - max(abs(rows[r] - end[1]) - 1.0, 0.0) ** 2
            first = last = 0.0
            if n == 0:
                last = 1.0 if rows[r] == 0.0 else 0.0
            elif min(out, back) >= 0.0:
                first = max(spans[n, r, 0], np.floor(max(-math.sqrt(out), end[0] - math.sqrt(back))))
                last = min(spans[n, r, 1], np.ceil(min(math.sqrt(out), end[0] + math.sqrt(back))) + 1.0)
            spans[n, r, 0], spans[n, r, 1] = (first, last) if first < last else (0.0, 0.0)
