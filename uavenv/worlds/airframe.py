"""The constants of a rotary-wing UAV."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..physics.propulsion import Rotor
from ..support import checks

_CONSTANTS = (1e-4, 1e6)  # the values allowed: positive, as the model divides by some

# The cheapest speed is found on a grid that narrows to a quarter in each round, and so to about 2e-6 m/s.
_FASTEST_MPS = 1e4
_GRID_POINTS, _ROUNDS = 9, 16


@dataclass(frozen=True, kw_only=True)
class Airframe:
    """What the power of flight depends on. The model and the defaults are Zeng, Xu and Zhang's."""

    weight_n: float = 20.0
    blade_power_w: float = 79.856
    induced_power_w: float = 88.628
    tip_speed_mps: float = 120.0
    induced_speed_mps: float = 4.03
    drag_ratio: float = 0.6
    air_density_kgm3: float = 1.225
    rotor_solidity: float = 0.05
    rotor_area_m2: float = 0.503


def as_airframe(given: Any) -> Airframe | None:
    """Check a scenario's `airframe`, which may be a table of the constants that differ from the defaults."""
    if given is None or isinstance(given, Airframe):
        return given
    if not isinstance(given, Mapping):
        raise ValueError(f"airframe is {checks.one_line(given)}: give a table of constants, such as {{weight_n = 30}}")
    checks.known_keys("key in airframe", given, [field.name for field in dataclasses.fields(Airframe)])
    return Airframe(**{name: checks.number(f"airframe.{name}", value, *_CONSTANTS) for name, value in given.items()})


@lru_cache(maxsize=16)
def rotor_of(airframe: Airframe | None) -> Rotor:
    """Return the propulsion model of an airframe, or of the default one."""
    frame = airframe or Airframe()
    rotor = Rotor(
        blade_w=frame.blade_power_w,
        induced_w=frame.induced_power_w,
        tip_speed=frame.tip_speed_mps,
        induced_speed=frame.induced_speed_mps,
        drag=0.5 * frame.drag_ratio * frame.air_density_kgm3 * frame.rotor_solidity * frame.rotor_area_m2,
        weight_n=frame.weight_n,
        loiter_speed=0.0,
    )
    return rotor._replace(loiter_speed=_cheapest_speed(rotor))


def _cheapest_speed(rotor: Rotor) -> float:
    """Return the speed of least power. The power falls and then rises, so that lies beside a grid's best point."""
    low, high = 0.0, _FASTEST_MPS
    for _ in range(_ROUNDS):
        speeds = np.linspace(low, high, _GRID_POINTS)
        best = int(np.argmin([rotor.level_power(speed) for speed in speeds]))
        low, high = speeds[max(best - 1, 0)], speeds[min(best + 1, _GRID_POINTS - 1)]
    return float(high)
