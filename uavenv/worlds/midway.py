"""The settings for the rest of a mission, from a state on the way. Each limit gives way by rounding, and no more.

`Scenario.remaining` calls this. A `Scenario` is defined in a layer above this one, and so it is typed as `Any` here.
"""

import math
from typing import Any

import numpy as np

from ..support import checks
from ..support.vector_math import TINY
from .settings import POWERS_DBM, least_battery_j, way_home
from .tasks import home_in_words

# What is forgiven in a state that was reached in flight.
_ROUNDING = 1e-9  # in joules, or relatively
_BATTERY_ROUNDING = 1e3 * _ROUNDING  # of the whole battery: a way that touches walls is known only to a micrometre
_COARSEST_M = 1e-7  # the rounding of the largest coordinate allowed
_ON_A_WALL_M = 1e-5  # what touching obstacles may add to a way

_ENERGIES_J = (-_ROUNDING, 1e30)  # far wider than any real mission needs


def settings_from_here(
    scenario: Any, position_m: Any, slots_left: Any, energy_left_j: Any, altitude_m: Any, battery_left_j: Any
) -> dict[str, Any]:
    """Check a state on the way, and return the settings that differ for the rest of the mission."""
    position = checks.point("position_m", position_m)
    slots = checks.whole_number("slots_left", slots_left, 1, scenario.slots)
    duration = slots * scenario.slot_s
    budgets_dbm = _budgets_dbm(scenario, energy_left_j, duration)
    distance = way_home(scenario, position, "position_m")
    forgiven_m = _ON_A_WALL_M if scenario.open_fields else _COARSEST_M
    if distance > slots * scenario.reach_m * (1 + _ROUNDING) + forgiven_m:
        raise ValueError(
            f"position_m is {distance:g} m from {home_in_words(scenario)}, too far to fly in slots_left = {slots}"
        )
    return {
        "start_m": position,
        "slots": slots,
        "duration_s": duration,
        "max_speed_mps": max(scenario.max_speed_mps, distance / duration),  # forgives the rounding allowed above
        "power_dbm": budgets_dbm,
        **_altitude_and_battery(scenario, distance, duration, altitude_m, battery_left_j),
    }


def data_left(scenario: Any, data_left_bits: Any) -> list[float] | None:
    """Check what each node has left to send, which only a scenario with `data_bits` takes."""
    if scenario.data_bits is None and data_left_bits is None:
        return None
    if scenario.data_bits is None or not checks.is_list(data_left_bits) or len(data_left_bits) != scenario.num_nodes:
        raise ValueError(
            f"data_left_bits needs one value for each of the {scenario.num_nodes} nodes if the scenario has data_bits, "
            "and none if not"
        )
    rounding = _ROUNDING * float(np.max(scenario.data_bits))
    left = [checks.number("data_left_bits", bits, -rounding, math.inf) for bits in data_left_bits]
    return [bits if bits > rounding else 0.0 for bits in left]


def _budgets_dbm(scenario: Any, energy_left_j: Any, duration: float) -> np.ndarray:
    """Return the average powers that spend the nodes' energy in the time left."""
    if not checks.is_list(energy_left_j) or len(energy_left_j) != scenario.num_nodes:
        raise ValueError(f"energy_left_j needs one value for each of the {scenario.num_nodes} nodes")
    energy = np.array([checks.number("energy_left_j", e, *_ENERGIES_J) for e in energy_left_j])
    budgets_dbm = np.maximum(10 * np.log10(np.maximum(energy / duration, TINY)) + 30, POWERS_DBM[0])
    if scenario.peak_power_dbm is None:
        return budgets_dbm
    return np.minimum(budgets_dbm, scenario.peak_power_dbm)  # what cannot be spent in the time left is no budget


def _altitude_and_battery(
    scenario: Any, distance: float, duration: float, altitude_m: Any, battery_left_j: Any
) -> dict[str, float]:
    """Return the open world's settings, for a UAV that is this far from its end with this much time left."""
    changes = {}
    altitude = scenario.altitude_m
    if scenario.altitude_range_m:
        low, high = scenario.altitude_range_m
        altitude = checks.number("altitude_m", altitude_m, low - _COARSEST_M, high + _COARSEST_M)
        changes["start_altitude_m"] = altitude = min(max(altitude, low), high)
        climb = abs(altitude - scenario.altitude_m)
        if 0 < climb - scenario.max_climb_mps * duration <= _COARSEST_M:
            changes["max_climb_mps"] = climb / duration
    if scenario.battery_j is not None:
        left = checks.number("battery_left_j", battery_left_j, 0.0, math.inf)
        least = least_battery_j(scenario, distance, altitude, duration)
        changes["battery_j"] = least if 0 < least - left <= _BATTERY_ROUNDING * scenario.battery_j else left
    return changes
