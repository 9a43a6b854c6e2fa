"""The power law with Al-Hourani, Kandeepan and Lardner's mean excess loss, which falls as the elevation rises."""

import math
from typing import NamedTuple

from ...support.compiling import method
from ...support.vector_math import atan, exp, log

NEPERS_PER_DB = math.log(10) / 10
SURROUNDINGS = {  # a, b, and the excess loss in dB with and without a line of sight
    "suburban": (4.88, 0.43, 0.1, 21.0),
    "urban": (9.61, 0.16, 1.0, 20.0),
    "dense-urban": (12.08, 0.11, 1.6, 23.0),
    "high-rise": (27.23, 0.08, 2.3, 34.0),
}


class Elevation(NamedTuple):
    exponent: float
    a: float
    b: float
    clear_db: float
    blocked_db: float

    @method
    def excess(self, squared: float, height: float) -> float:
        half_angle = atan(height / (math.sqrt(squared) + math.sqrt(squared + height * height)))
        in_sight = 1.0 / (1.0 + self.a * exp(self.b * (self.a - half_angle * (360.0 / math.pi))))
        return (self.blocked_db + in_sight * (self.clear_db - self.blocked_db)) * NEPERS_PER_DB

    @method
    def log_gain(self, squared: float, height: float) -> float:
        return -0.5 * self.exponent * log(height * height + squared) - self.excess(squared, height)

    @method
    def log_ceiling(self, squared: float, lowest: float, highest: float) -> float:
        return -0.5 * self.exponent * log(lowest * lowest + squared) - self.excess(squared, highest)
