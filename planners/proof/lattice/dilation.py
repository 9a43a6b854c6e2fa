"""One step of the dynamic programme: give each point the best total within a step of it, less the step's cost.

The points of a box are laid out row after row in one line, `pitch` entries apart, with at least a step's width of
padding between the rows. A move on the lattice is then a fixed shift along the line, so every pass is one long loop.
"""

import numpy as np

from uavenv.support.compiling import inline, lean

LINES = 5
"""The lines that a workspace must hold. The first has the totals to start from."""
_WIDE, _BEST = 1, 3  # each begins a pair of lines, between which the passes go to and fro


@inline
def raise_to(target: np.ndarray, source: np.ndarray) -> None:
    """Raise each entry of `target` to at least that of `source`, which may be longer."""
    for c in range(len(target)):
        target[c] = max(target[c], source[c])


@inline
def margin_for(widths: np.ndarray, pitch: int) -> int:
    """Return the longest shift of a step. A line needs so many entries before the box, and after it."""
    return (len(widths) - 1) * pitch + widths[0]


@lean
def dilate(lines: np.ndarray, begin: int, end: int, pitch: int, widths: np.ndarray) -> int:
    """Find the best of `lines[0]` within a step of each entry from `begin` to `end`. Return the line that has them.

    A step may cross `widths[r]` columns and r rows, so the steps form a union of rectangles. All of them hold the one
    with the least width and the least height, which comes first: one pass over three shifted copies triples a window.
    The others are then added from the tallest to the widest, as the terms of a polynomial are in Horner's rule.
    """
    tallest = len(widths) - 1
    least_height = 0
    while least_height < tallest and widths[least_height + 1] == widths[0]:
        least_height += 1

    margin = margin_for(widths, pitch)  # each pass leaves less of it valid
    wide, width, height = 0, 0, 0
    while height < least_height or width < widths[tallest]:
        if height < least_height:
            rows = min(least_height - height, 2 * height + 1)
            height, shift = height + rows, rows * pitch
        else:
            shift = min(widths[tallest] - width, 2 * width + 1)
            width += shift
        margin -= shift
        wide = _spread(lines, wide, _WIDE, begin - margin, end + margin, shift)

    best, height_left = wide, tallest
    for crossed in range(tallest - 1, least_height - 1, -1):
        if widths[crossed] == width:
            continue
        while height_left > crossed:
            rows = min(height_left - crossed, 2 * least_height + 1)
            height_left -= rows
            margin -= rows * pitch
            best = _spread(lines, best, _BEST, begin - margin, end + margin, rows * pitch)
        while width < widths[crossed]:
            shift = min(widths[crossed] - width, 2 * width + 1)
            width += shift
            margin -= shift
            wide = _spread(lines, wide, _WIDE, begin - margin, end + margin, shift)
        raise_to(lines[best, begin - margin : end + margin], lines[wide, begin - margin :])
    return best


@lean
def dilate_at_a_cost(
    lines: np.ndarray, begin: int, end: int, pitch: int, widths: np.ndarray, free_widths: np.ndarray, costs: np.ndarray
) -> int:
    """Do as `dilate` does, where a step across r rows and c columns takes `costs[r, c]` from the total.

    The steps within `free_widths` are done all at once, at no cost. Each other one, and any that earns, takes a pass.
    """
    found = dilate(lines, begin, end, pitch, free_widths)
    if found == 0:  # the totals to start from are still needed
        found = _spread(lines, 0, _BEST, begin, end, 0)
    best, source = lines[found, begin:end], lines[0]
    for r in range(len(widths)):
        for c in range(widths[r] + 1):
            cost = costs[r, c]
            if cost >= 0 and r < len(free_widths) and c <= free_widths[r]:
                continue
            below, above = begin - r * pitch, begin + r * pitch
            first, second = source[below - c :], source[below + c :]
            third, fourth = source[above - c :], source[above + c :]
            for i in range(len(best)):
                best[i] = max(best[i], np.int32(max(max(first[i], second[i]), max(third[i], fourth[i])) - cost))
    return found


@lean
def _spread(lines: np.ndarray, source: int, pair: int, begin: int, end: int, shift: int) -> int:
    """Write the best of a line and its copies shifted both ways to a free line of the pair, and return that line."""
    target = pair + 1 if source == pair else pair
    spread = lines[target, begin:end]
    left, middle, right = lines[source, begin - shift :], lines[source, begin:], lines[source, begin + shift :]
    for i in range(len(spread)):
        spread[i] = max(max(left[i], middle[i]), right[i])
    return target
