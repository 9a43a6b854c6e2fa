"""The best path over a lattice, by dynamic programming. Values are rounded up to integers, so sums are exact.

A path's *stage* is the number of its family's visits that it has made. `totals[offsets[stage, n, row] + i]` is the best
sum over paths that are at column spans[stage, n, row, 0] + i in step n, at that stage.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.support.compiling import inline, lean

from .dilation import LINES, dilate, dilate_at_a_cost, margin_for, raise_to
from .grid import Lattice

_LARGEST_TOTAL = 2**28  # values are scaled so that no path sums to much more, or to much less than its negative
_NEVER = -(2**30)  # the total of a state that no path reaches; twice this still fits an int32
_REACHED = _NEVER // 2  # whatever a path adds to `_NEVER`, it stays below this

# Estimates for `path_cost`.
_BYTES_PER_STATE, _COPIES_OF_SPANS = 4, 4
_WORK_PER_STATE, _WORK_PER_PASS = 8.0, 1.1
_WORK_PER_SPAN, _WORK_PER_USED_SPAN = 40, 330
_BASE_PASSES = 4  # of a dilation, which takes about one more for each row that a step can cross


class _Hindrances(NamedTuple):
    """What obstacles and a battery add. Where there are neither, the kernels are compiled without these."""

    open_steps: np.ndarray  # (2, rows, columns): the first and the last step that may use each point; or empty
    step_costs: np.ndarray  # in whole units, by the rows and the columns that a step crosses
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
    widths, spans = lattice.widths, lattice.spans
    costs = np.zeros((len(widths), widths[0] + 1)) if step_costs is None else step_costs
    unit = (max(grids.max(), 1e-200) + np.abs(costs).max()) * (lattice.steps + 1) / _LARGEST_TOTAL
    scores, whole_costs = np.empty(grids.shape, np.int32), np.floor(costs / unit).astype(np.int32)
    _round_up(grids.reshape(-1), 1 / unit, scores.reshape(-1))
    hindrances = None
    if step_costs is not None or open_steps is not None:
        hindrances = _Hindrances(
            np.zeros((0, 0, 0), np.int32) if open_steps is None else open_steps,
            whole_costs,
            widths[:0] if step_costs is None else _free_widths(widths, step_costs),
        )

    offsets = np.empty((len(spans), lattice.steps + 1, lattice.rows + 1), np.int64)
    lines, cells = np.empty((LINES, _longest_line(lattice)), np.int32), np.zeros((lattice.steps + 1, 2))
    _fill_totals(lattice, scores, grid_of_step, hindrances, offsets, workspace, lines)
    total = _trace_back(spans, lattice.visits, lattice.first_finished, widths, whole_costs, offsets, workspace, cells)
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


@lean
def _round_up(values: np.ndarray, per_unit: float, scores: np.ndarray) -> None:
    """Write the values to `scores` in whole units, rounded up."""
    for i in range(len(scores)):
        scores[i] = np.int32(np.ceil(values[i] * per_unit))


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


@lean
def _fill_totals(
    lattice: Lattice,
    scores: np.ndarray,
    grid_of_step: np.ndarray,
    hindrances: _Hindrances | None,
    offsets: np.ndarray,
    totals: np.ndarray,
    lines: np.ndarray,
) -> None:
    """Fill in the offsets and the totals. `lines` is the workspace of `dilation`."""
    spans, used = lattice.spans, 0
    stages, steps, rows, _ = spans.shape
    for stage in range(stages):
        for n in range(steps):
            for r in range(rows):
                offsets[stage, n, r] = used
                used += spans[stage, n, r, 1] - spans[stage, n, r, 0]
            offsets[stage, n, rows] = used

    for stage in range(stages):
        _set(totals, offsets[stage, 0, 0], offsets[stage, 0, rows], 0 if stage == 0 else _NEVER)
        for n in range(steps):
            if n > 0:
                _advance(
                    spans[stage], lattice.widths, scores[grid_of_step[n]], hindrances, n, offsets[stage], totals, lines
                )
            if stage > 0:
                _make_visit(spans, lattice.visits[stage - 1], stage, n, offsets, totals)
            for hole in range(len(lattice.holes)):
                if stage < lattice.holes_until[hole]:
                    _close(spans[stage, n], lattice.holes[hole], offsets[stage, n], totals)


@inline
def _set(totals: np.ndarray, begin: int, end: int, total: int) -> None:
    """Give the same total to the states from `begin` to `end`."""
    for i in range(np.uint64(begin), np.uint64(end)):  # unsigned, so that no index is checked for wrapping round
        totals[i] = total


@lean
def _advance(
    spans: np.ndarray,
    widths: np.ndarray,
    scores: np.ndarray,
    hindrances: _Hindrances | None,
    n: int,
    offsets: np.ndarray,
    totals: np.ndarray,
    lines: np.ndarray,
) -> None:
    """Give each state of step n the best total that a step leads to within its stage, and add its own value."""
    bottom, left, rows, columns = _box_round(spans[n - 1], spans[n])
    if rows == 0:
        _set(totals, offsets[n, 0], offsets[n, -1], _NEVER)
        return
    pitch = columns + widths[0]
    begin = margin_for(widths, pitch)
    end = begin + rows * pitch
    _set(lines[0], 0, end + begin, _NEVER)
    for r in range(bottom, bottom + rows):
        before = totals[offsets[n - 1, r] : offsets[n - 1, r + 1]]
        laid_out = lines[0, begin + (r - bottom) * pitch + spans[n - 1, r, 0] - left :]
        for c in range(len(before)):
            laid_out[c] = before[c]

    if hindrances is not None and len(hindrances.free_widths):
        found = dilate_at_a_cost(lines, begin, end, pitch, widths, hindrances.free_widths, hindrances.step_costs)
    else:
        found = dilate(lines, begin, end, pitch, widths)

    for r in range(bottom, bottom + rows):
        row = totals[offsets[n, r] : offsets[n, r + 1]]
        arriving = lines[found, begin + (r - bottom) * pitch + spans[n, r, 0] - left :]
        earned = scores[r, spans[n, r, 0] :]
        for c in range(len(row)):
            row[c] = max(np.int32(arriving[c] + earned[c]), np.int32(_NEVER))
        if hindrances is not None and len(hindrances.open_steps):
            firsts, lasts = hindrances.open_steps[0, r, spans[n, r, 0] :], hindrances.open_steps[1, r, spans[n, r, 0] :]
            for c in range(len(row)):
                row[c] = row[c] if (firsts[c] <= n) & (n <= lasts[c]) else np.int32(_NEVER)


@lean
def _close(spans: np.ndarray, hole: np.ndarray, offsets: np.ndarray, totals: np.ndarray) -> None:
    """Let no path use the states of one step that lie in a hole."""
    for r in range(len(hole)):
        first, last = max(hole[r, 0], spans[r, 0]), min(hole[r, 1], spans[r, 1])
        if first < last:
            _set(totals, offsets[r] + first - spans[r, 0], offsets[r] + last - spans[r, 0], _NEVER)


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


@lean
def _trace_back(
    spans: np.ndarray,
    visits: np.ndarray,
    first_finished: int,
    widths: np.ndarray,
    step_costs: np.ndarray,
    offsets: np.ndarray,
    totals: np.ndarray,
    cells: np.ndarray,
) -> int:
    """Return the best total of a path that has made its visits, and write its columns and rows to `cells` (J + 1, 2).

    No predecessors are stored. Going backwards, each step takes the best state within reach of the one after it.
    """
    stages, steps, rows, _ = spans.shape
    total, stage, row, column = _NEVER, 0, 0, 0
    for finished in range(first_finished, stages):
        for r in range(rows):
            for i in range(offsets[finished, -1, r], offsets[finished, -1, r + 1]):
                if totals[i] > total:
                    total, stage, row = totals[i], finished, r
                    column = spans[finished, -1, r, 0] + i - offsets[finished, -1, r]
    if total <= _REACHED:
        return total

    for n in range(steps - 1, 0, -1):
        cells[n, 0], cells[n, 1] = column, row
        own = totals[offsets[stage, n, row] + column - spans[stage, n, row, 0]]
        while stage > 0 and visits[stage - 1, row, 0] <= column < visits[stage - 1, row, 1]:
            first, last = spans[stage - 1, n, row, 0], spans[stage - 1, n, row, 1]
            if not first <= column < last or totals[offsets[stage - 1, n, row] + column - first] < own:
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
    return total
