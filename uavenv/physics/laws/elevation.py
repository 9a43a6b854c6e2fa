"""The power law with Al-Hourani, Kandeepan and Lardner's mean excess loss, which falls as the elevation rises."""

import math
from typing import NamedTuple

from ...support.compiling import method
from ...support.vector_math import atan, exp, log
from . import NEPERS_PER_DB


class Elevation(NamedTuple):
    """A link at an elevation of θ degrees has a line of sight with the chance 1 / (1 + a exp(−b (θ − a)))."""

    exponent: float
    a: float
    b: float
    clear_db: float  # the excess loss with a line of sight
    blocked_db: float  # and without

    @method
    def excess(self, squared: float, height: float) -> float:
        """Return the mean excess loss, in nepers."""
        # The fast arctangent goes up to 45°, and so does half of the elevation.
        half_angle = atan(height / (math.sqrt(squared) + math.sqrt(squared + height * height)))
        in_sight = 1.0 / (1.0 + self.a * exp(self.b * (self.a - half_angle * (360.0 / math.pi))))
        return (self.blocked_db + in_sight * (self.clear_db - self.blocked_db)) * NEPERS_PER_DB

    @method
    def log_gain(self, squared: float, height: float) -> float:
        return -0.5 * self.exponent * log(height * height + squared) - self.excess(squared, height)

    @method
    def log_ceiling(self, squared: float, lowest: float, highest: float) -> float:
        """Combine the shortest distance, at the lowest height, with the steepest elevation, at the highest."""
        return -0.5 * self.exponent * log(lowest * lowest + squared) - self.excess(squared, highest)
