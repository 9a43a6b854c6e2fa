"""A tabulated gain, bilinear in ln(height) and in the *slant*, arsinh(distance / height).

On those axes a power law is nearly a plane, and a law of the elevation varies along the second alone.
"""

import math
from typing import NamedTuple

import numpy as np

from ...support.compiling import inline, method
from ...support.vector_math import log

LAST_COLUMN = 10.0  # the largest slant: 11,000 heights away. Beyond it the gain falls as in free space
_FREE_SPACE_EXPONENT = 2.0
_GAINS, _CEILINGS = range(2)  # the layers of `Table.logs`


class Table(NamedTuple):
    """A law that is read from a table, with a row for each height and a column for each slant."""

    logs: np.ndarray  # (2, rows, columns): ln of the gain; and its highest value in that column or a later one
    log_lowest: float  # ln of the first row's height
    rows_per_log: float

    @method
    def row_of(self, height: float) -> float:
        """Return the row of this height, with its fraction, held within the table."""
        return min(max((log(height) - self.log_lowest) * self.rows_per_log, 0.0), self.logs.shape[1] - 1.0)

    @method
    def log_gain(self, squared: float, height: float) -> float:
        return _interpolate(self.logs, _GAINS, self.row_of(height), _slant(squared, height))

    @method
    def log_ceiling(self, squared: float, lowest: float, highest: float) -> float:
        """Take the least slant, and the best of the heights. That is at an end of their range, or on a whole row."""
        slant = _slant(squared, highest)
        first, last = self.row_of(lowest), self.row_of(highest)
        most = max(_interpolate(self.logs, _CEILINGS, first, slant), _interpolate(self.logs, _CEILINGS, last, slant))
        for row in range(int(first) + 1, int(last) + 1):
            most = max(most, _interpolate(self.logs, _CEILINGS, float(row), slant))
        return most


def as_table(log_gains: np.ndarray, lowest: float, highest: float) -> Table:
    """Return the law for these values of ln gain (rows, columns), whose rows run between the two heights."""
    ceilings = np.maximum.accumulate(log_gains[:, ::-1], axis=1)[:, ::-1]
    return Table(np.array([log_gains, ceilings]), math.log(lowest), (len(log_gains) - 1) / math.log(highest / lowest))


@inline
def _slant(squared: float, height: float) -> float:
    """Return arsinh(distance / height)."""
    return log((math.sqrt(squared) + math.sqrt(squared + height * height)) / height)


@inline
def _interpolate(logs: np.ndarray, layer: int, row: float, slant: float) -> float:
    """Read one layer of the table between its rows and columns, or beyond its last column."""
    column = min(max(slant, 0.0), LAST_COLUMN) * ((logs.shape[2] - 1) / LAST_COLUMN)
    r, c = min(int(row), logs.shape[1] - 2), min(int(column), logs.shape[2] - 2)
    below = logs[layer, r, c] + (column - c) * (logs[layer, r, c + 1] - logs[layer, r, c])
    above = logs[layer, r + 1, c] + (column - c) * (logs[layer, r + 1, c + 1] - logs[layer, r + 1, c])
    return below + (row - r) * (above - below) - _FREE_SPACE_EXPONENT * max(slant - LAST_COLUMN, 0.0)
