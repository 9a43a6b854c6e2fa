"""The values that a sweep gives to a setting: as plain data, with "off" among them, and as text."""

import dataclasses
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from uavenv import Scenario

OFF = "off"
# The settings whose default is to leave something out of the model. TOML has no way to write `None`.
_CAN_BE_OFF = (
    *("phase_error_deg", "rician_k_db", "location_error_m"),
    *("altitude_range_m", "channel", "buildings", "no_fly_zones", "battery_j"),
    *("peak_power_dbm", "antennas", "sharing_snr_db", "uavs", "min_separation_m"),
)
_UNITS = {"_s": "s", "_m": "m", "_mps": "m/s", "_dbm": "dBm", "_db": "dB", "_deg": "degrees", "_j": "J"}
_TITLES = {
    "num_nodes": "Number of nodes",
    "uavs": "Number of UAVs",
    "min_separation_m": "Minimum separation (m)",
    "antennas": "Antennas along x and y",
    "sharing_snr_db": "SNR of each node's copy (dB)",
    "snr_threshold_db": "SNR threshold (dB)",
    "rician_k_db": "Rician K-factor (dB)",
}


def resolved(name: str, value: Any) -> Any:
    """Return a setting's value as plain data. "off", "none" and `None` become the value that turns it off."""
    means_off = value is None or (isinstance(value, str) and value.lower() in (OFF, "none"))
    return plain(getattr(Scenario, name) if means_off and name in _CAN_BE_OFF else value)


def plain(value: Any) -> Any:
    """Return a value in the types of JSON, so that its digest covers all of it, and is the same as from a file."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {name: plain(part) for name, part in value.items()}
    if dataclasses.is_dataclass(value) and not isinstance(value, type):  # a channel, an airframe or a shape
        return plain(vars(value))
    return value


def as_list(values: Any) -> list[Any]:
    """Return one value, or any kind of list of them, as a list of plain data."""
    values = plain(values)
    return values if isinstance(values, list) else [values]


def in_a_table(value: Any) -> int | float | str:
    """Return a number or a text as it is, `None` as "off", and anything else as JSON."""
    if value is None:
        return OFF
    return value if isinstance(value, int | float | str) else json.dumps(value, default=str)


def in_words(name: str, value: Any) -> str:
    """Return a setting's value as a figure shows it."""
    if name == "antennas" and isinstance(value, list):
        return " × ".join(map(str, value))
    return f"{value:.12g}" if isinstance(value, float) else str(in_a_table(value))


def title_of(setting: str) -> str:
    """Return a setting's name in words, with its unit: "Duration (s)" for `duration_s`."""
    if setting in _TITLES:
        return _TITLES[setting]
    for ending, unit in _UNITS.items():
        if setting.endswith(ending):
            return f"{setting.removesuffix(ending).replace('_', ' ').capitalize()} ({unit})"
    return setting.replace("_", " ").capitalize()
