"""The paper's channel: the gain falls as the distance to the power −α."""

import math
from typing import NamedTuple

from ...support.compiling import method
from ...support.vector_math import log


class PowerLaw(NamedTuple):
    """The gain is the distance to the power −`exponent`."""

    exponent: float

    @method
    def log_gain(self, squared: float, height: float) -> float:
        return -0.5 * self.exponent * log(height * height + squared)

    @method
    def slopes(self, squared: float, height: float) -> tuple[float, float]:
        half = 0.5 * self.exponent
        closeness = 1.0 / (height * height + squared)
        return -half * closeness, half * (half + 1.0) * closeness * closeness

    @method
    def log_ceiling(self, squared: float, lowest: float, highest: float) -> float:
        return -0.5 * self.exponent * log(lowest * lowest + squared)

    # Its curvature is known in closed form, which gives the proofs two shortcuts. Both are for a height of 1.

    def fall_from_peak(self, distance: float) -> float:
        """Return the largest share by which a weighted sum G of gains falls this far from its peak, as G″ ≥ −αG."""
        return self.exponent * distance**2 / 2

    def rounding_loss(self, spacing: float) -> float:
        """Return κ of docs/proofs.md: the mean of 1/G at a cell's corners is at most 1 + κ times its value inside."""
        curvature = self.exponent + max(self.exponent * (self.exponent - 2.0), 0.0) / 4.0
        return curvature * spacing**2 / 4.0 * math.exp(self.exponent * spacing / math.sqrt(2.0))
