"""Zeng, Xu and Zhang's rotary-wing power, IEEE Trans. Wireless Commun. 18(4), 2019, in SI units.

Hovering takes more power than slow flight, so a slower UAV is taken to loiter in small circles at its cheapest speed.
That makes the power convex in the speed: the cheapest way home is the shortest one, at constant speed.
"""

import math
from typing import NamedTuple

from ..support.compiling import method


class Rotor(NamedTuple):
    blade_w: float
    induced_w: float
    tip_speed: float
    induced_speed: float
    drag: float  # watts for each (m/s)³
    weight_n: float
    loiter_speed: float

    @method
    def level_power(self, speed: float) -> float:
        speed = max(speed, self.loiter_speed)
        ratio = 0.5 * (speed / self.induced_speed) ** 2
        induced = 1.0 / math.sqrt(math.sqrt(1.0 + ratio * ratio) + ratio)
        return (
            self.blade_w * (1.0 + 3.0 * (speed / self.tip_speed) ** 2) + self.induced_w * induced + self.drag * speed**3
        )

    @method
    def flight_energy(self, length: float, climbed: float, seconds: float) -> float:
        """For a flight at constant speed. Sinking wins nothing back."""
        return seconds * self.level_power(
            length / max(seconds, 1e-300) if seconds > 0.0 else 0.0
        ) + self.weight_n * max(climbed, 0.0)
