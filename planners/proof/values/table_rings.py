"""Ceilings for a tabulated channel, whose gain may rise with the distance, as it does round an antenna's null.

A law's own ceiling holds at a distance *or farther*, so it credits the best distance to every nearer point. These
ceilings hold within one ring.
"""

import math

import numpy as np

from uavenv.physics.laws.tabulated import LAST_COLUMN, Table
from uavenv.support.compiling import inline, kernel
from uavenv.support.vector_math import log

_GAINS = 0  # the layer of `Table.logs`
_ARITHMETIC = 1e-9  # of ln gain: far more than rounding can take
_HEIGHTS_TRIED = 8  # in the search for the best distance, on which no proof rests


def best_distance(table: Table, lowest: float, highest: float) -> float:
    """Return about the horizontal distance at which the gain is highest, over these heights above a node."""
    heights = np.geomspace(lowest, highest, _HEIGHTS_TRIED)
    gains = table.logs[_GAINS, [round(table.row_of(height)) for height in heights.tolist()]]
    height, column = np.unravel_index(gains.argmax(), gains.shape)
    return float(heights[height] * math.sinh(column * LAST_COLUMN / (gains.shape[1] - 1)))


@kernel
def lower_to_rings(logs: np.ndarray, table: Table, radii: np.ndarray, heights: np.ndarray) -> None:
    """Lower the ceilings on ln gain of the first rings, in place, to the most in the ring itself.

    Each slice between neighbouring heights takes a range of the table's rows, and each ring then a range of its
    columns. The table is bilinear, so its highest value there is at an end of each range, or at a whole number.
    """
    gains = table.logs[_GAINS]
    columns = gains.shape[1]
    most, by_column = np.full(len(logs), -np.inf), np.empty(columns)
    for i in range(len(heights) - 1):
        first_row, last_row = table.row_of(heights[i]), table.row_of(heights[i + 1])
        for c in range(columns):
            by_column[c] = max(_between(gains[:, c], first_row), _between(gains[:, c], last_row))
            for row in range(int(first_row) + 1, int(last_row) + 1):
                by_column[c] = max(by_column[c], gains[row, c])
        for ring in range(len(logs)):
            first, last = _column(radii[ring] / heights[i + 1], columns), _column(radii[ring + 1] / heights[i], columns)
            most[ring] = max(most[ring], _between(by_column, first), _between(by_column, last))
            for c in range(int(first) + 1, int(last) + 1):
                most[ring] = max(most[ring], by_column[c])
    for ring in range(len(logs)):
        logs[ring] = min(logs[ring], most[ring] + _ARITHMETIC)


@inline
def _column(ratio: float, columns: int) -> float:
    """Return the column, with its fraction, for this ratio of distance to height. Past the last, gains only fall."""
    slant = log(ratio + math.sqrt(ratio * ratio + 1.0))
    return min(max(slant, 0.0), LAST_COLUMN) * ((columns - 1) / LAST_COLUMN)


@inline
def _between(values: np.ndarray, place: float) -> float:
    """Interpolate linearly between the entries of `values`."""
    below = min(int(place), len(values) - 2)
    return values[below] + (place - below) * (values[below + 1] - values[below])
