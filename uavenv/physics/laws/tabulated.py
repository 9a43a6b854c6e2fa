"""A tabulated gain, bilinear in ln(height) and arsinh(distance / height).

On those axes a power law is nearly a plane, and a law of the elevation varies along the second alone.
"""

import math
from typing import NamedTuple

import numpy as np

from ...support.compiling import inline, method
from ...support.vector_math import log

LAST_COLUMN = 10.0  # of the arsinh: 11,000 heights away. Beyond it the gain falls as in free space


class Table(NamedTuple):
    logs: np.ndarray  # (2, rows, columns): ln of the gain; and its highest value in that column or a later one
    log_lowest: float
    rows_per_log: float

    @method
    def row_of(self, height: float) -> float:
        return min(max((log(height) - self.log_lowest) * self.rows_per_log, 0.0), self.logs.shape[1] - 1.0)

    @method
    def log_gain(self, squared: float, height: float) -> float:
        return _between(self.logs, 0, self.row_of(height), _slant(squared, height))

    @method
    def log_ceiling(self, squared: float, lowest: float, highest: float) -> float:
        slant, first, last = _slant(squared, highest), self.row_of(lowest), self.row_of(highest)
        most = max(_between(self.logs, 1, first, slant), _between(self.logs, 1, last, slant))
        for row in range(int(first) + 1, int(last) + 1):
            most = max(most, _between(self.logs, 1, float(row), slant))
        return most


def as_table(log_gains: np.ndarray, lowest: float, highest: float) -> Table:
    ceilings = np.maximum.accumulate(log_gains[:, ::-1], axis=1)[:, ::-1]
    return Table(np.array([log_gains, ceilings]), math.log(lowest), (len(log_gains) - 1) / math.log(highest / lowest))


@inline
def _slant(squared: float, height: float) -> float:
    return log((math.sqrt(squared) + math.sqrt(squared + height * height)) / height)


@inline
def _between(logs: np.ndarray, layer: int, row: float, slant: float) -> float:
    column = min(max(slant, 0.0), LAST_COLUMN) * ((logs.shape[2] - 1) / LAST_COLUMN)
    r, c = min(int(row), logs.shape[1] - 2), min(int(column), logs.shape[2] - 2)
    below = logs[layer, r, c] + (column - c) * (logs[layer, r, c + 1] - logs[layer, r, c])
    above = logs[layer, r + 1, c] + (column - c) * (logs[layer, r + 1, c + 1] - logs[layer, r + 1, c])
    return below + (row - r) * (above - below) - 2.0 * max(slant - LAST_COLUMN, 0.0)
