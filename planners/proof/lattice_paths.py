"""The best path over a lattice, by dynamic programming. Values are rounded up to integers, so sums are exact.

A path's *stage* is the number of its family's visits that it has made. `totals[offsets[stage, n, row] + i]` is the best
sum over paths that are at column spans[stage, n, row, 0] + i in step n, at that stage.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.support.compiling import inner, kernel, lean

from .dilation import LINES, dilate, dilate_at_a_cost, margin_for, raise_to
from .lattice import Lattice

_LARGEST_TOTAL = 2**28  # values are scaled so that no path sums to much more, or to much less than its negative
_NEVER = -(2**30)  # the total of a state that no path reaches; twice this still fits an int32
_REACHED = _NEVER // 2  # whatever a path adds to `_NEVER`, it stays below this

# Estimates for `path_cost`.
_BYTES_PER_STATE, _COPIES_OF_SPANS = 4, 4
_WORK_PER_STATE, _WORK_PER_PASS = 8.0, 1.1
_WORK_PER_SPAN, _WORK_PER_USED_SPAN = 40, 330
_BASE_PASSES = 4  # of a dilation, which takes about one more for each row that a step can cross


class _Scores(NamedTuple):
    """What a path earns and pays, in whole units."""

    grids: np.ndarray  # (S, rows, columns)
    grid_of_step: np.ndarray  # (J + 1,)
    open_steps: np.ndarray  # (2, rows, columns): the first and the last step that may use each point; or empty
    step_costs: np.ndarray  # by the rows and the columns that a step crosses
    free_widths: np.ndarray  # as `Lattice.widths`, for the steps that cost nothing; empty if that is all of them


def path_cost(lattice: Lattice, step_costs: np.ndarray | None = None) -> tuple[float, float]:
    """Estimate the bytes and the work that `best_path` takes on this lattice."""
    passes = _BASE_PASSES + len(lattice.widths)
    if step_costs is not None:
        passes += int(np.count_nonzero(step_costs[_allowed_steps(lattice.widths)]))
    states, longest_line = lattice.states, _longest_line(lattice)
    used_spans, entries = _sizes(lattice.spans, lattice.widths)
    size = _BYTES_PER_STATE * (states + LINES * longest_line) + _COPIES_OF_SPANS * lattice.spans.nbytes
    for_spans = _WORK_PER_SPAN * lattice.spans[..., 0].size + _WORK_PER_USED_SPAN * used_spans
    return size, _WORK_PER_STATE * states + _WORK_PER_PASS * passes * entries + for_spans


def best_path(
    lattice: Lattice,
    grids: np.ndarray,
    grid_of_step: np.ndarray,
    workspace: np.ndarray,
    step_costs: np.ndarray | None = None,
    open_steps: np.ndarray | None = None,
) -> tuple[float, np.ndarray]:
    """Return the most that the steps after the start can sum to (−∞ if no path fits), and their points (J, 2).

    Step j is worth `grids[grid_of_step[j]]`, which is never negative. If it crosses r rows and c columns, it costs
    `step_costs[r, c]`. `open_steps` (2, rows, columns) has the first and the last step that may use each point.
    `workspace` must have room for one int32 for each of the lattice's states.
    """
    if open_steps is None:
        open_steps = np.zeros((0, 0, 0), np.int32)
    widths = lattice.widths
    if step_costs is None:
        step_costs, free_widths = np.zeros((len(widths), widths[0] + 1)), widths[:0]
    else:
        free_widths = _free_widths(widths, step_costs)
    largest_step = max(grids.max(), 1e-200) + np.abs(step_costs).max()
    unit = largest_step * (lattice.steps + 1) / _LARGEST_TOTAL
    whole_costs = np.floor(step_costs / unit).astype(np.int32)
    scores = _Scores(_whole_values(grids, unit), grid_of_step, open_steps, whole_costs, free_widths)
    total, cells = _best_total(lattice, scores, workspace, np.empty((LINES, _longest_line(lattice)), np.int32))
    return total * unit if total > _REACHED else -math.inf, lattice.origin + lattice.spacing * cells[1:]


def _longest_line(lattice: Lattice) -> int:
    """Return the entries that `dilation` needs for all the lattice's points, with the padding round them."""
    most_rows, most_columns = len(lattice.widths) - 1, int(lattice.widths[0])
    return (lattice.rows + 2 * most_rows) * (lattice.columns + most_columns) + 2 * most_columns


def _allowed_steps(widths: np.ndarray) -> np.ndarray:
    """Say for each number of rows and of columns whether a step may cross them."""
    return np.arange(widths[0] + 1) <= widths[:, None]


def _free_widths(widths: np.ndarray, step_costs: np.ndarray) -> np.ndarray:
    """Return the widths of the steps that cost nothing, and within which no step costs anything. Staying is one."""
    free = np.logical_and.accumulate(_allowed_steps(widths) & (step_costs <= 0), axis=1)
    counts = np.minimum.accumulate(free.sum(axis=1))
    return counts[counts > 0] - 1


@kernel
def _whole_values(grids: np.ndarray, unit: float) -> np.ndarray:
    """Round the values up to whole units."""
    scores = np.empty(grids.shape, np.int32)
    whole, values, per_unit = scores.reshape(-1), grids.reshape(-1), 1.0 / unit
    for i in range(len(whole)):
        whole[i] = np.int32(np.ceil(values[i] * per_unit))
    return scores


@lean
def _box_round(before: np.ndarray, after: np.ndarray) -> tuple[int, int, int, int]:
    """Return the first row and column, and the numbers of rows and columns, of a box that holds two steps' spans.

    It has no rows if either step has no points.
    """
    bottom, top, left, right = len(before), 0, 2**30, 0
    for spans in (before, after):
        is_empty = True
        for r in range(len(spans)):
            if spans[r, 0] < spans[r, 1]:
                is_empty = False
                bottom, top = min(bottom, r), max(top, r + 1)
                left, right = min(left, spans[r, 0]), max(right, spans[r, 1])
        if is_empty:
            return 0, 0, 0, 0
    return bottom, left, top - bottom, right - left


@lean
def _sizes(spans: np.ndarray, widths: np.ndarray) -> tuple[int, int]:
    """Count the rows of the boxes of all steps, and the entries of their lines."""
    all_rows = entries = 0
    for stage in range(len(spans)):
        for n in range(1, spans.shape[1]):
            _, _, rows, columns = _box_round(spans[stage, n - 1], spans[stage, n])
            if rows > 0:
                pitch = columns + widths[0]
                all_rows += rows
                entries += rows * pitch + margin_for(widths, pitch)
    return all_rows, entries


@kernel
def _best_total(lattice: Lattice, scores: _Scores, totals: np.ndarray, lines: np.ndarray) -> tuple[int, np.ndarray]:
    """Fill in the totals. Return the best of a whole path, and that path's columns and rows (J + 1, 2)."""
    spans = lattice.spans
    stages, steps, rows, _ = spans.shape
    offsets, used = np.empty((stages, steps, rows + 1), np.int64), 0
    for stage in range(stages):
        for n in range(steps):
            for r in range(rows):
                offsets[stage, n, r] = used
                used += spans[stage, n, r, 1] - spans[stage, n, r, 0]
            offsets[stage, n, rows] = used

    for stage in range(stages):
        totals[offsets[stage, 0, 0] : offsets[stage, 0, rows]] = 0 if stage == 0 else _NEVER
        for n in range(steps):
            if n > 0:
                _advance(spans[stage], lattice.widths, scores, n, offsets[stage], totals, lines)
            if stage > 0:
                _make_visit(spans, lattice.visits[stage - 1], stage, n, offsets, totals)
            for hole in range(len(lattice.holes)):
                if stage < lattice.holes_until[hole]:
                    _close(spans[stage, n], lattice.holes[hole], offsets[stage, n], totals)
    return _trace_back(lattice, scores.step_costs, offsets, totals)


@lean
def _advance(
    spans: np.ndarray,
    widths: np.ndarray,
    scores: _Scores,
    n: int,
    offsets: np.ndarray,
    totals: np.ndarray,
    lines: np.ndarray,
) -> None:
    """Give each state of step n the best total that a step leads to within its stage, and add its own value."""
    bottom, left, rows, columns = _box_round(spans[n - 1], spans[n])
    if rows == 0:
        totals[offsets[n, 0] : offsets[n, -1]] = _NEVER
        return
    pitch = columns + widths[0]
    begin = margin_for(widths, pitch)
    end = begin + rows * pitch
    line = lines[0, : end + begin]
    for i in range(len(line)):
        line[i] = _NEVER
    for r in range(bottom, bottom + rows):
        before = totals[offsets[n - 1, r] : offsets[n - 1, r + 1]]
        laid_out = line[begin + (r - bottom) * pitch + spans[n - 1, r, 0] - left :]
        for c in range(len(before)):
            laid_out[c] = before[c]

    if len(scores.free_widths):
        found = dilate_at_a_cost(lines, begin, end, pitch, widths, scores.free_widths, scores.step_costs)
    else:
        found = dilate(lines, begin, end, pitch, widths)

    for r in range(bottom, bottom + rows):
        row = totals[offsets[n, r] : offsets[n, r + 1]]
        arriving = lines[found, begin + (r - bottom) * pitch + spans[n, r, 0] - left :]
        earned = scores.grids[scores.grid_of_step[n], r, spans[n, r, 0] :]
        for c in range(len(row)):
            row[c] = max(np.int32(arriving[c] + earned[c]), np.int32(_NEVER))
        if len(scores.open_steps):
            firsts, lasts = scores.open_steps[0, r, spans[n, r, 0] :], scores.open_steps[1, r, spans[n, r, 0] :]
            for c in range(len(row)):
                row[c] = row[c] if (firsts[c] <= n) & (n <= lasts[c]) else np.int32(_NEVER)


@lean
def _close(spans: np.ndarray, hole: np.ndarray, offsets: np.ndarray, totals: np.ndarray) -> None:
    """Let no path use the states of one step that lie in a hole."""
    for r in range(len(hole)):
        first, last = max(hole[r, 0], spans[r, 0]), min(hole[r, 1], spans[r, 1])
        if first < last:
            closed = totals[offsets[r] + first - spans[r, 0] : offsets[r] + last - spans[r, 0]]
            for c in range(len(closed)):
                closed[c] = _NEVER


@lean
def _make_visit(
    spans: np.ndarray, region: np.ndarray, stage: int, n: int, offsets: np.ndarray, totals: np.ndarray
) -> None:
    """Let each state of step n that lies in the region of a visit pass on to this stage, from the one before."""
    earlier, later = spans[stage - 1, n], spans[stage, n]
    for r in range(len(region)):
        first = max(region[r, 0], earlier[r, 0], later[r, 0])
        size = min(region[r, 1], earlier[r, 1], later[r, 1]) - first
        if size > 0:
            at = offsets[stage, n, r] + first - later[r, 0]
            raise_to(totals[at : at + size], totals[offsets[stage - 1, n, r] + first - earlier[r, 0] :])


@inner
def _trace_back(
    lattice: Lattice, step_costs: np.ndarray, offsets: np.ndarray, totals: np.ndarray
) -> tuple[int, np.ndarray]:
    """Return the best total of a path that has made its visits, and that path's columns and rows.

    No predecessors are stored. Going backwards, each step takes the best state within reach of the one after it.
    """
    spans, widths = lattice.spans, lattice.widths
    stages, steps, rows, _ = spans.shape
    cells = np.zeros((steps, 2))
    total, stage, row, column = _NEVER, 0, 0, 0
    for finished in range(lattice.first_finished, stages):
        for r in range(rows):
            for i in range(offsets[finished, -1, r], offsets[finished, -1, r + 1]):
                if totals[i] > total:
                    total, stage, row = totals[i], finished, r
                    column = spans[finished, -1, r, 0] + i - offsets[finished, -1, r]
    if total <= _REACHED:
        return total, cells

    for n in range(steps - 1, 0, -1):
        cells[n, 0], cells[n, 1] = column, row
        own = _total_at(spans, offsets, totals, stage, n, row, column)
        while stage > 0 and lattice.visits[stage - 1, row, 0] <= column < lattice.visits[stage - 1, row, 1]:
            if _total_at(spans, offsets, totals, stage - 1, n, row, column) < own:
                break
            stage -= 1  # the visit was made in this step
        best, best_row, best_column = _NEVER, 0, 0
        for r in range(max(row - len(widths) + 1, 0), min(row + len(widths), rows)):
            first, last, width = spans[stage, n - 1, r, 0], spans[stage, n - 1, r, 1], widths[abs(r - row)]
            for c in range(max(first, column - width), min(last, column + width + 1)):
                found = totals[offsets[stage, n - 1, r] + c - first] - step_costs[abs(r - row), abs(c - column)]
                if found > best:
                    best, best_row, best_column = found, r, c
        row, column = best_row, best_column
    return total, cells


@inner
def _total_at(
    spans: np.ndarray, offsets: np.ndarray, totals: np.ndarray, stage: int, n: int, row: int, column: int
) -> int:
    """Return the total of one state, which need not lie in the spans."""
    first, last = spans[stage, n, row, 0], spans[stage, n, row, 1]
    return totals[offsets[stage, n, row] + column - first] if first <= column < last else _NEVER
