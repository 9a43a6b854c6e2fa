"""The best path over a lattice, by dynamic programming. Values are rounded up to integers, so sums are exact.

`totals[entered, offsets[n, row] + i]` is the best sum over paths that are at column spans[n, row, 0] + i in slot n
and have entered the regions in the bit set `entered`. It is negative where there is no such path.
"""

import math

import numpy as np

from uavenv.support.compiling import inline, inner, kernel

from .lattice import Lattice

_NEVER = -(2**30)


@inline
def _raise_to(target: np.ndarray, source: np.ndarray) -> None:
    for c in range(len(target)):
        target[c] = max(target[c], source[c])


@inner
def _advance(lattice: Lattice, n: int, offsets: np.ndarray, totals: np.ndarray, scratch: np.ndarray) -> None:
    """Give each state of slot n the best total of slot n − 1 within a step: a dilation by a disc, row by row."""
    spans, widths = lattice.spans, lattice.widths
    pad = 2 * widths[0] + 1
    for r in range(spans.shape[1]):
        first, last = spans[n - 1, r, 0], spans[n - 1, r, 1]
        if first == last:
            continue
        # `wide[pad + c]` is the best of the row within `width` columns of column first + c.
        size = last - first + 2 * pad
        wide, spare, width = scratch[0, :size], scratch[1, :size], 0
        wide[:] = _NEVER
        spare[:] = _NEVER
        _raise_to(wide[pad : size - pad], totals[offsets[n - 1, r] :])
        for crossed in range(len(widths) - 1, -1, -1):
            while width < widths[crossed]:
                grow = min(widths[crossed] - width, 2 * width + 1)
                width += grow
                a, b = pad - width, size - pad + width
                into, left, middle, right = spare[a:b], wide[a - grow :], wide[a:], wide[a + grow :]
                for c in range(len(into)):
                    into[c] = max(left[c], middle[c], right[c])
                wide, spare = spare, wide
            for to in range(r - crossed, r + crossed + 1, max(2 * crossed, 1)):
                if 0 <= to < spans.shape[1]:
                    a, b = max(spans[n, to, 0], first - width), min(spans[n, to, 1], last + width)
                    if a < b:
                        at = offsets[n, to] + a - spans[n, to, 0]
                        _raise_to(totals[at : at + b - a], wide[pad + a - first :])


@inner
def _mark_entries(lattice: Lattice, n: int, offsets: np.ndarray, totals: np.ndarray) -> None:
    for visit in range(len(lattice.visits)):
        for r in range(lattice.spans.shape[1]):
            first = max(lattice.visits[visit, r, 0], lattice.spans[n, r, 0])
            size = min(lattice.visits[visit, r, 1], lattice.spans[n, r, 1]) - first
            at = offsets[n, r] + first - lattice.spans[n, r, 0]
            for entered in range(len(totals)):
                if size > 0 and not entered >> visit & 1:
                    _raise_to(totals[entered | 1 << visit, at : at + size], totals[entered, at : at + size])


@inner
def _trace_back(lattice: Lattice, offsets: np.ndarray, totals: np.ndarray) -> tuple[int, np.ndarray]:
    spans, widths, slots = lattice.spans, lattice.widths, len(lattice.spans)
    points, total, row, column, needed = np.zeros((slots, 2)), 0, 0, 0, len(totals) - 1
    for n in range(slots - 1, 0, -1):
        best, best_row, best_column = -1, 0, 0
        for r in range(spans.shape[1]):
            first, last = spans[n, r, 0], spans[n, r, 1]
            if n < slots - 1:
                width = widths[abs(r - row)] if abs(r - row) < len(widths) else -1
                first, last = max(first, column - width), min(last, column + width + 1)
            for c in range(first, last):
                if totals[needed, offsets[n, r] + c - spans[n, r, 0]] > best:
                    best, best_row, best_column = totals[needed, offsets[n, r] + c - spans[n, r, 0]], r, c
        total, row, column = max(best, total) if best >= 0 else -1, best_row, best_column
        if total < 0:
            break
        points[n, 0], points[n, 1] = column, row
        for visit in range(len(lattice.visits)):
            if lattice.visits[visit, row, 0] <= column < lattice.visits[visit, row, 1]:
                needed &= ~(1 << visit)
    return total, lattice.origin + lattice.spacing * points[1:]


@kernel
def best_path(lattice: Lattice, values: np.ndarray, sheets: np.ndarray, memory: np.ndarray) -> tuple[float, np.ndarray]:
    """The most that the steps after the start can sum to (−∞ if no path fits), and their points.

    Step j is worth `values[sheets[j]]`. `memory` holds the totals.
    """
    spans, layers = lattice.spans, 1 << len(lattice.visits)
    slots, rows = spans.shape[0], spans.shape[1]
    unit = max(values.max(), 1e-200) * slots / 2**29
    scores = np.ceil(values / unit).astype(np.int32)
    offsets, used = np.empty((slots, rows + 1), np.int64), 0
    for n in range(slots):
        for r in range(rows):
            offsets[n, r] = used
            used += spans[n, r, 1] - spans[n, r, 0]
        offsets[n, rows] = used
    totals = memory[: layers * used].reshape(layers, used)
    totals[:, 0] = _NEVER
    totals[0, 0] = 0
    scratch = np.empty((2, values.shape[2] + 4 * lattice.widths[0] + 4), np.int32)
    for n in range(1, slots):
        for entered in range(layers):
            layer = totals[entered]
            layer[offsets[n, 0] : offsets[n, rows]] = _NEVER
            _advance(lattice, n, offsets, layer, scratch)
            for r in range(rows):
                row, gained = layer[offsets[n, r] : offsets[n, r + 1]], scores[sheets[n], r, spans[n, r, 0] :]
                for c in range(len(row)):
                    row[c] += gained[c]
        _mark_entries(lattice, n, offsets, totals)
    total, points = _trace_back(lattice, offsets, totals)
    return total * unit if total >= 0 else -math.inf, points
