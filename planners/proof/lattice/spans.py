"""Narrow the columns that each step of a lattice may use, to those that some path from start to end can reach.

A *span* is one range of columns [first, last) in one row. Spans (..., rows, 2) hold a convex region, or its hull along
each row. Dynamic programming works only on the points in them, so narrow spans save most of its work.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.support.compiling import inline, kernel, lean

_NOWHERE = 2**28  # an empty range is [this, −this), which stays empty when it is widened by a step
_FIRST, _LAST = range(2)
SLACK = 1e-6  # in cells: every region is widened by this, for rounding in its construction


class Box(NamedTuple):
    """The points of a lattice. Coordinates are in cells from the start."""

    left: float  # the first column's
    bottom: float  # the first row's
    columns: int
    rows: int


def whole_box(box: Box, copies: int) -> np.ndarray:
    """Return so many copies of the spans of all points, as (copies, rows, 2)."""
    spans = np.zeros((copies, box.rows, 2), np.int32)
    spans[..., _LAST] = box.columns
    return spans


@kernel
def keep_before(spans: np.ndarray, box: Box, normals: np.ndarray, most: np.ndarray) -> None:
    """Narrow each set of spans (S, rows, 2), in place, to within a cell of the half-planes normal · q ≤ most.

    `most` is (S, D), for the normals (D, 2). None of them may point along a column.
    """
    for i in range(len(spans)):
        for d in range(len(normals)):
            across, along = normals[d, 0], normals[d, 1]
            room = most[i, d] + abs(across) + abs(along) + SLACK
            for r in range(box.rows):
                edge = (room - (box.bottom + r) * along) / across - box.left
                if across > 0:
                    _narrow(spans[i], r, -np.inf, np.floor(edge) + 1)
                else:
                    _narrow(spans[i], r, np.ceil(edge), np.inf)


def disc(box: Box, centre: np.ndarray, radius: float, cells: float) -> np.ndarray:
    """Return the spans of the points within a cell of a disc (`cells` 1), or of those a cell deep in it (−1).

    Both are measured along each axis.
    """
    room, middle = cells * (1 + SLACK), centre[0] - box.left
    squared = max(radius, 0.0) ** 2 - np.maximum(np.abs(box.bottom + np.arange(box.rows) - centre[1]) - room, 0.0) ** 2
    half_chord = np.sqrt(np.abs(squared)) + room
    first = np.maximum(np.ceil(middle - half_chord), 0)
    last = np.minimum(np.floor(middle + half_chord) + 1, box.columns)
    return np.where((squared >= 0) & (first < last), (first, last), 0).T.astype(np.int32)


@inline
def _narrow(spans: np.ndarray, row: int, first: float, last: float) -> None:
    """Keep only the columns [first, last) of one row's span. An empty one is [0, 0)."""
    first, last = max(first, spans[row, 0]), min(last, spans[row, 1])
    spans[row, 0], spans[row, 1] = (first, last) if first < last else (0.0, 0.0)


@kernel
def keep_in_reach(spans: np.ndarray, box: Box, end: np.ndarray, from_start: np.ndarray, from_end: np.ndarray) -> None:
    """Narrow each step's span, in place, to within a cell of the farthest that it can be from the start and the end.

    Reach is counted over all the slots between, so rounding is paid for once and not at each step.
    """
    for n in range(len(spans)):
        for r in range(box.rows):
            # The squares of half the chords that this row cuts from the two discs; negative if it misses one.
            y = box.bottom + r
            start_chord = (from_start[n] + SLACK) ** 2 - max(abs(y) - 1.0, 0.0) ** 2
            end_chord = (from_end[n] + SLACK) ** 2 - max(abs(y - end[1]) - 1.0, 0.0) ** 2
            first = last = 0.0
            if n == 0:  # the start is one point
                last = 1.0 if y == 0.0 else 0.0
            elif min(start_chord, end_chord) >= 0.0:
                about_start, about_end = math.sqrt(start_chord), math.sqrt(end_chord)
                first = np.floor(max(-about_start, end[0] - about_end))
                last = np.ceil(min(about_start, end[0] + about_end)) + 1.0
            _narrow(spans[n], r, first - box.left, last - box.left)


def spans_by_stage(
    spans: np.ndarray, extents: np.ndarray, visits: np.ndarray, widths: np.ndarray, first_finished: int
) -> np.ndarray:
    """Return the spans (V + 1, J + 1, rows, 2) of a path that has made 0 to V of its visits, given those of each step.

    A point is kept if it can be reached from the start through the earlier visits, and if the last step can be reached
    from it through the later ones. `extents` (V + 1, rows, 2) hold for all steps at a stage, and the other arguments
    are those of `Lattice`.
    """
    found = np.repeat(spans[None], len(extents), axis=0)
    ranges = np.empty((2, len(extents), 2, spans.shape[1]), np.int32)
    _keep_reachable(found, extents, visits, widths, 1, 0, ranges)
    _keep_reachable(found, extents, visits, widths, -1, first_finished, ranges)
    return found


@lean
def _keep_reachable(
    spans: np.ndarray,
    extents: np.ndarray,
    visits: np.ndarray,
    widths: np.ndarray,
    sense: int,
    least_stage: int,
    ranges: np.ndarray,
) -> None:
    """Narrow the spans, in place, to what can be reached from the first step (`sense` 1), or from the last (−1).

    A path begins there at stage 0, or at any from `least_stage` on. `ranges` (2, V + 1, 2, rows) is room for two steps,
    with firsts and lasts apart so that the loops over rows vectorise.
    """
    stages, steps, rows, _ = spans.shape
    for i in range(steps):
        n = i if sense > 0 else steps - 1 - i
        for j in range(stages):
            stage = j if sense > 0 else stages - 1 - j
            here = ranges[i % 2, stage]
            begins = i == 0 and (stage == 0 if sense > 0 else stage >= least_stage)
            for r in range(rows):
                here[_FIRST, r] = -_NOWHERE if begins else _NOWHERE
                here[_LAST, r] = _NOWHERE if begins else -_NOWHERE
            if i > 0:
                _add_step(here, ranges[1 - i % 2, stage], widths)
            if j > 0:
                _add_within(here, ranges[i % 2, stage - sense], visits[min(stage, stage - sense)])
            for r in range(rows):
                first = max(here[_FIRST, r], spans[stage, n, r, _FIRST], extents[stage, r, _FIRST])
                last = min(here[_LAST, r], spans[stage, n, r, _LAST], extents[stage, r, _LAST])
                kept = first < last
                here[_FIRST, r], here[_LAST, r] = first if kept else _NOWHERE, last if kept else -_NOWHERE
                spans[stage, n, r, _FIRST], spans[stage, n, r, _LAST] = first * kept, last * kept


@inline
def _add_within(ranges: np.ndarray, source: np.ndarray, region: np.ndarray) -> None:
    """Widen the ranges to hold the part of `source` that lies in the spans (rows, 2) of a region."""
    for r in range(len(region)):
        first, last = max(source[_FIRST, r], region[r, 0]), min(source[_LAST, r], region[r, 1])
        if first < last:
            ranges[_FIRST, r], ranges[_LAST, r] = min(ranges[_FIRST, r], first), max(ranges[_LAST, r], last)


@inline
def _add_step(ranges: np.ndarray, source: np.ndarray, widths: np.ndarray) -> None:
    """Widen the ranges to hold every point within one step of `source`."""
    rows = ranges.shape[1]
    for crossed in range(1 - len(widths), len(widths)):
        width, to_row, from_row = widths[abs(crossed)], np.uint64(max(crossed, 0)), np.uint64(max(-crossed, 0))
        for r in range(np.uint64(rows - abs(crossed))):  # unsigned, so that no index is checked for wrapping round
            ranges[_FIRST, to_row + r] = min(ranges[_FIRST, to_row + r], np.int32(source[_FIRST, from_row + r] - width))
            ranges[_LAST, to_row + r] = max(ranges[_LAST, to_row + r], np.int32(source[_LAST, from_row + r] + width))
