"""Narrow the columns that each step of a lattice may use, to those that some path from start to end can reach.

A *span* is one range of columns [first, last) in one row. Spans (..., rows, 2) hold a convex region, or its hull along
each row. Dynamic programming works only on the points in them, so narrow spans save most of its work.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.support.compiling import inline, kernel

_NOWHERE = 2**28  # an empty range is [this, −this), which stays empty when it is widened by a step
_FIRST, _LAST = range(2)
SLACK = 1e-6  # in cells: every region is widened by this, for rounding in its construction


class Box(NamedTuple):
    """The points of a lattice. Coordinates are in cells from the start."""

    left: float  # the first column's
    bottom: float  # the first row's
    columns: int
    rows: int


@kernel
def whole_box(box: Box, copies: int) -> np.ndarray:
    """Return so many copies of the spans of all points, as (copies, rows, 2)."""
    spans = np.zeros((copies, box.rows, 2), np.int32)
    for copy in range(copies):
        for r in range(box.rows):
            spans[copy, r, 1] = box.columns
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


@kernel
def disc(box: Box, centre: np.ndarray, radius: float, cells: float) -> np.ndarray:
    """Return the spans of the points within a cell of a disc (`cells` 1), or of those a cell deep in it (−1).

    Both are measured along each axis.
    """
    spans, room = whole_box(box, 1)[0], cells * (1 + SLACK)
    for r in range(box.rows):
        squared = max(radius, 0.0) ** 2 - max(abs(box.bottom + r - centre[1]) - room, 0.0) ** 2
        if squared < 0:
            _narrow(spans, r, 0.0, 0.0)
        else:
            middle, half_chord = centre[0] - box.left, math.sqrt(squared) + room
            _narrow(spans, r, np.ceil(middle - half_chord), np.floor(middle + half_chord) + 1)
    return spans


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


@kernel
def spans_by_stage(
    spans: np.ndarray, extents: np.ndarray, visits: np.ndarray, widths: np.ndarray, first_finished: int
) -> np.ndarray:
    """Return the spans (V + 1, J + 1, rows, 2) of a path that has made 0 to V of its visits, given those of each step.

    A point is kept if it can be reached from the start through the earlier visits, and if the last step can be reached
    from it through the later ones. `extents` (V + 1, rows, 2) hold for all steps at a stage, and the
    other arguments are those of `Lattice`.
    """
    stages, steps, rows = len(visits) + 1, spans.shape[0], spans.shape[1]
    # Firsts and lasts lie in separate arrays here, so that the loops over rows vectorise.
    ahead, behind = np.empty((stages, steps, 2, rows), np.int32), np.empty((stages, steps, 2, rows), np.int32)
    for n in range(steps):
        for stage in range(stages):
            here = ahead[stage, n]
            _fill(here, n == 0 and stage == 0)
            if n > 0:
                _add_step(here, ahead[stage, n - 1], widths)
            if stage > 0:
                _add_within(here, ahead[stage - 1, n], visits[stage - 1])
            for r in range(rows):
                _cut(here, r, max(spans[n, r, 0], extents[stage, r, 0]), min(spans[n, r, 1], extents[stage, r, 1]))

    found = np.zeros((stages, steps, rows, 2), np.int32)
    for n in range(steps - 1, -1, -1):
        for stage in range(stages - 1, -1, -1):
            here = behind[stage, n]
            _fill(here, n == steps - 1 and stage >= first_finished)
            if n < steps - 1:
                _add_step(here, behind[stage, n + 1], widths)
            if stage < stages - 1:
                _add_within(here, behind[stage + 1, n], visits[stage])
            for r in range(rows):
                _cut(here, r, ahead[stage, n, _FIRST, r], ahead[stage, n, _LAST, r])
                if here[_FIRST, r] < here[_LAST, r]:
                    found[stage, n, r, 0], found[stage, n, r, 1] = here[_FIRST, r], here[_LAST, r]
    return found


@inline
def _fill(ranges: np.ndarray, everywhere: bool) -> None:
    """Make every one of the ranges (2, rows) hold all columns, or none."""
    first = -_NOWHERE if everywhere else _NOWHERE
    for r in range(ranges.shape[1]):
        ranges[_FIRST, r], ranges[_LAST, r] = first, -first


@inline
def _cut(ranges: np.ndarray, row: int, first: int, last: int) -> None:
    """Keep only the columns [first, last) of one row's range."""
    first, last = max(ranges[_FIRST, row], first), min(ranges[_LAST, row], last)
    ranges[_FIRST, row] = first if first < last else _NOWHERE
    ranges[_LAST, row] = last if first < last else -_NOWHERE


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
        width, begin, end = widths[abs(crossed)], max(crossed, 0), rows + min(crossed, 0)
        firsts, source_firsts = ranges[_FIRST, begin:end], source[_FIRST, begin - crossed :]
        for r in range(len(firsts)):
            firsts[r] = min(firsts[r], np.int32(source_firsts[r] - width))
        lasts, source_lasts = ranges[_LAST, begin:end], source[_LAST, begin - crossed :]
        for r in range(len(lasts)):
            lasts[r] = max(lasts[r], np.int32(source_lasts[r] + width))
