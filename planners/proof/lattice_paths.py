"""The best path over a lattice, by dynamic programming. Values are rounded up to integers, so sums are exact.

`totals[entered, offsets[n, row] + i]` is the best sum over paths that are at column spans[n, row, 0] + i in step n
and have entered the regions in the bit set `entered`. It is negative where there is no such path.
"""

import math

import numpy as np

from uavenv.support.compiling import inline, inner, kernel

from .lattice import Lattice

_LARGEST_TOTAL = 2**29  # values are scaled so that no path sums to much more, which fits an int32
_NEVER = -(2**30)  # the total of a state that no path reaches: it stays negative whatever a path adds to it


def path_cost(lattice: Lattice) -> tuple[float, float]:
    """Estimate the bytes and the work that `best_path` takes on this lattice."""
    bytes_per_state, copies_of_spans = 4, 4
    states_per_span_end = 15  # beginning or ending a row costs as much as so many states do
    work_per_state = 12 + 3 * len(lattice.widths)  # it is carried to every row that a step can cross to
    states = lattice.states
    span_ends = lattice.spans.size << len(lattice.visits)
    size = bytes_per_state * states + copies_of_spans * lattice.spans.nbytes
    return size, (states + states_per_span_end * span_ends) * work_per_state


@kernel
def best_path(
    lattice: Lattice, grids: np.ndarray, grid_of_step: np.ndarray, workspace: np.ndarray
) -> tuple[float, np.ndarray]:
    """Return the most that the steps after the start can sum to (−∞ if no path fits), and their points (J, 2).

    Step j is worth `grids[grid_of_step[j]]`. `workspace` must have room for one int32 for each of the lattice's states.
    """
    spans, visit_sets = lattice.spans, 1 << len(lattice.visits)
    steps, rows = spans.shape[0], spans.shape[1]
    unit = max(grids.max(), 1e-200) * steps / _LARGEST_TOTAL
    scores = np.ceil(grids / unit).astype(np.int32)

    offsets, used = np.empty((steps, rows + 1), np.int64), 0
    for n in range(steps):
        for r in range(rows):
            offsets[n, r] = used
            used += spans[n, r, 1] - spans[n, r, 0]
        offsets[n, rows] = used
    totals = workspace[: visit_sets * used].reshape(visit_sets, used)
    totals[:, 0] = _NEVER
    totals[0, 0] = 0  # at the start, with no region entered

    scratch = np.empty((2, grids.shape[2] + 4 * lattice.widths[0] + 4), np.int32)  # two of `_advance`'s padded rows
    for n in range(1, steps):
        for entered in range(visit_sets):
            own_totals = totals[entered]
            own_totals[offsets[n, 0] : offsets[n, rows]] = _NEVER
            _advance(lattice, n, offsets, own_totals, scratch)
            for r in range(rows):
                row = own_totals[offsets[n, r] : offsets[n, r + 1]]
                gained = scores[grid_of_step[n], r, spans[n, r, 0] :]
                for c in range(len(row)):
                    row[c] += gained[c]
        _mark_entries(lattice, n, offsets, totals)
    total, points = _trace_back(lattice, offsets, totals)
    return total * unit if total >= 0 else -math.inf, points


@inline
def raise_to(target: np.ndarray, source: np.ndarray) -> None:
    """Raise each entry of `target` to at least that of `source`, which may be longer."""
    for c in range(len(target)):
        target[c] = max(target[c], source[c])


@inner
def _advance(lattice: Lattice, n: int, offsets: np.ndarray, totals: np.ndarray, scratch: np.ndarray) -> None:
    """Give each state of step n the best total of step n − 1 within reach: a dilation by a disc, row by row.

    Each row of step n − 1 is carried to the farthest rows first, where the disc is narrowest, and is widened on the way
    in. One pass that takes the best of three shifted copies can triple its window.
    """
    spans, widths = lattice.spans, lattice.widths
    pad = 2 * widths[0] + 1
    for r in range(spans.shape[1]):
        first, last = spans[n - 1, r, 0], spans[n - 1, r, 1]
        if first == last:
            continue
        # `wide[pad + c]` is the best of the row within `width` columns of column first + c.
        size = last - first + 2 * pad
        wide, spare = scratch[0, :size], scratch[1, :size]
        wide[:] = _NEVER
        spare[:] = _NEVER
        raise_to(wide[pad : size - pad], totals[offsets[n - 1, r] :])
        width = 0
        for crossed in range(len(widths) - 1, -1, -1):
            while width < widths[crossed]:
                shift = min(widths[crossed] - width, 2 * width + 1)
                width += shift
                begin, end = pad - width, size - pad + width
                wider, left, middle, right = (
                    spare[begin:end],
                    wide[begin - shift :],
                    wide[begin:],
                    wide[begin + shift :],
                )
                for c in range(len(wider)):
                    wider[c] = max(left[c], middle[c], right[c])
                wide, spare = spare, wide
            for target in range(r - crossed, r + crossed + 1, max(2 * crossed, 1)):  # the row below and the row above
                if 0 <= target < spans.shape[1]:
                    begin, end = max(spans[n, target, 0], first - width), min(spans[n, target, 1], last + width)
                    if begin < end:
                        at = offsets[n, target] + begin - spans[n, target, 0]
                        raise_to(totals[at : at + end - begin], wide[pad + begin - first :])


@inner
def _mark_entries(lattice: Lattice, n: int, offsets: np.ndarray, totals: np.ndarray) -> None:
    """Let each state of step n that lies in a region count as having entered it."""
    for visit in range(len(lattice.visits)):
        bit = 1 << visit
        for r in range(lattice.spans.shape[1]):
            first = max(lattice.visits[visit, r, 0], lattice.spans[n, r, 0])
            size = min(lattice.visits[visit, r, 1], lattice.spans[n, r, 1]) - first
            at = offsets[n, r] + first - lattice.spans[n, r, 0]
            for entered in range(len(totals)):
                if size > 0 and not entered & bit:
                    raise_to(totals[entered | bit, at : at + size], totals[entered, at : at + size])


@inner
def _trace_back(lattice: Lattice, offsets: np.ndarray, totals: np.ndarray) -> tuple[int, np.ndarray]:
    """Return the best total of a path that has entered every region (−1 if there is none), and that path's points.

    No predecessors are stored. Going backwards, each step takes the best state within reach of the one after it.
    """
    spans, widths, steps = lattice.spans, lattice.widths, len(lattice.spans)
    points = np.zeros((steps, 2))
    total = row = column = 0
    needed = len(totals) - 1  # the regions that the steps up to this one must enter
    for n in range(steps - 1, 0, -1):
        best, best_row, best_column = -1, 0, 0
        for r in range(spans.shape[1]):
            first, last = spans[n, r, 0], spans[n, r, 1]
            if n < steps - 1:
                width = widths[abs(r - row)] if abs(r - row) < len(widths) else -1
                first, last = max(first, column - width), min(last, column + width + 1)
            for c in range(first, last):
                found = totals[needed, offsets[n, r] + c - spans[n, r, 0]]
                if found > best:
                    best, best_row, best_column = found, r, c
        if best < 0:
            total = -1
            break
        total = max(best, total)  # that of the last step, as values are never negative
        row, column = best_row, best_column
        points[n, 0], points[n, 1] = column, row
        for visit in range(len(lattice.visits)):
            if lattice.visits[visit, row, 0] <= column < lattice.visits[visit, row, 1]:
                needed &= ~(1 << visit)
    return total, lattice.origin + lattice.spacing * points[1:]
