"""The energy that a flight takes: as the model bills it, and if the UAV follows the positions literally.

The model lets a slow UAV loiter in circles at its speed of least power. An autopilot that is given the positions
hovers *in place*, and flies slow slots at their true speed, which takes more.
"""

from typing import NamedTuple

import numpy as np

from ..model.reception import Flight
from ..model.units import open_world, to_world
from ..physics.flight import Craft, energy_used, link_lengths
from .track import DETOUR

_ROUNDING = 1e-6  # of the battery: what a plan may be over by


class BatteryUse(NamedTuple):
    """The joules that one UAV's propulsion has taken by each position, (N + 1,), and those that it has."""

    billed_j: np.ndarray
    in_place_j: np.ndarray
    battery_j: float  # infinite if it has no limit

    @property
    def overdrawn(self) -> np.ndarray:
        """Whether hovering in place has overdrawn the battery by each position, (N + 1,)."""
        return self.in_place_j > self.battery_j * (1 + _ROUNDING)

    def totals(self) -> dict[str, float | bool]:
        """Return what the exports say of the whole flight."""
        return {
            "battery_used_j": float(self.billed_j[-1]),
            "battery_in_place_j": float(self.in_place_j[-1]),
            "overdrawn_in_place": bool(self.overdrawn[-1]),
        }


def battery_use(flight: Flight) -> BatteryUse:
    """Return the energy that one UAV's flight takes, both ways."""
    world = open_world(flight.scenario)
    path = to_world(*flight)
    lengths = link_lengths(world.airspace, path, DETOUR * flight.scenario.reach_m)

    def used_by(craft: Craft) -> np.ndarray:
        return np.concatenate([[0.0], energy_used(craft, path, lengths).cumsum()])

    never_loitering = world.craft._replace(rotor=world.craft.rotor._replace(loiter_speed=0.0))
    return BatteryUse(used_by(world.craft), used_by(never_loitering), world.craft.battery)
