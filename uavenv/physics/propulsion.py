"""Zeng, Xu and Zhang's rotary-wing power, IEEE Trans. Wireless Commun. 18(4), 2019, in SI units.

Hovering takes more power than slow flight, so a slower UAV is taken to loiter in circles at its cheapest speed.
That makes the power convex in the speed: the cheapest way home is the shortest one, at constant speed.
"""

import math
from typing import NamedTuple

from ..support.compiling import method
from ..support.vector_math import TINY


class Rotor(NamedTuple):
    """The constants of the model, as `worlds.airframe.rotor_of` works them out."""

    blade_w: float  # the blades' profile power, in a hover
    induced_w: float  # the induced power, in a hover
    tip_speed: float
    induced_speed: float  # of the air through the rotor, in a hover
    drag: float  # watts for each (m/s)³
    weight_n: float
    loiter_speed: float  # the speed that takes the least power

    @method
    def level_power(self, speed: float) -> float:
        """Return the watts of level flight: the sum of the blades' profile power, the induced power and the drag."""
        speed = max(speed, self.loiter_speed)
        ratio = 0.5 * (speed / self.induced_speed) ** 2
        induced = 1.0 / math.sqrt(math.sqrt(1.0 + ratio * ratio) + ratio)  # √(√(1 + r²) − r), without cancellation
        profile = 1.0 + 3.0 * (speed / self.tip_speed) ** 2
        return self.blade_w * profile + self.induced_w * induced + self.drag * speed**3

    @method
    def flight_energy(self, length: float, climbed: float, seconds: float) -> float:
        """Return the joules of a flight at constant speed. Sinking wins nothing back."""
        speed = length / max(seconds, TINY) if seconds > 0.0 else 0.0
        return seconds * self.level_power(speed) + self.weight_n * max(climbed, 0.0)
