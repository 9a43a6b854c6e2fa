"""The constants of a rotary-wing UAV."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..physics.propulsion import Rotor
from ..support import checks


@dataclass(frozen=True, kw_only=True)
class Airframe:
    """The defaults are Zeng, Xu and Zhang's."""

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
    if given is None or isinstance(given, Airframe):
        return given
    if not isinstance(given, Mapping):
        raise ValueError(f"airframe is {checks.one_line(given)}: give a table of constants, such as {{weight_n = 30}}")
    checks.known_keys("key in airframe", given, [field.name for field in dataclasses.fields(Airframe)])
    return Airframe(**{name: checks.number(f"airframe.{name}", value, 1e-4, 1e6) for name, value in given.items()})


@lru_cache(maxsize=16)
def rotor_of(airframe: Airframe | None) -> Rotor:
    a = airframe or Airframe()
    drag = 0.5 * a.drag_ratio * a.air_density_kgm3 * a.rotor_solidity * a.rotor_area_m2
    rotor = Rotor(a.blade_power_w, a.induced_power_w, a.tip_speed_mps, a.induced_speed_mps, drag, a.weight_n, 0.0)
    low, high = 0.0, 1e4
    for _ in range(16):  # the power falls, then rises
        speeds = np.linspace(low, high, 9)
        best = int(np.argmin([rotor.level_power(speed) for speed in speeds]))
        low, high = speeds[max(best - 1, 0)], speeds[min(best + 1, 8)]
    return rotor._replace(loiter_speed=float(high))
