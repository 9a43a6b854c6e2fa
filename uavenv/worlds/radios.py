"""The checks of a real radio's settings: a peak power, an antenna array and noisy copies of the message.

A `Scenario` calls these as it is made. It is defined in a layer above this one, and so it is typed as `Any` here.
"""

import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from ..support import checks

SETTINGS = ("peak_power_dbm", "antennas", "sharing_snr_db")
ONE_ANTENNA = (1, 1)
MAX_ANTENNAS = 8  # along each axis. Every slot tries four beams for each antenna, so that is already 256

# The values allowed. They are far wider than any real radio needs, and only keep the arithmetic sound.
_PEAKS_DBM = (-300.0, 200.0)
_SHARING_SNRS_DB = (-100.0, 200.0)

PerNode = float | tuple[float, ...]


def cleaned(scenario: Any) -> dict[str, Any]:
    """Check the radio's settings, and return them in the types that a scenario stores."""
    clean: dict[str, Any] = {"antennas": _antennas(scenario.antennas)}
    for name, allowed in (("peak_power_dbm", _PEAKS_DBM), ("sharing_snr_db", _SHARING_SNRS_DB)):
        if (given := getattr(scenario, name)) is not None:
            clean[name] = per_node(name, given, scenario.num_nodes, allowed)
    if "peak_power_dbm" in clean:
        _warn_of_low_peaks(clean["peak_power_dbm"], scenario.power_dbm)
    return clean


def per_node(name: str, given: Any, count: int, allowed: tuple[float, float]) -> PerNode:
    """Check a setting that is one number, or one for each node."""
    if not checks.is_list(given):
        return checks.number(name, given, *allowed)
    if len(given) != count:
        raise ValueError(f"{name} has {len(given)} entries for {count} nodes: give one number, or one for each node")
    return tuple(checks.number(f"{name}[{k}]", entry, *allowed) for k, entry in enumerate(given))


def _antennas(given: Any) -> tuple[int, int]:
    """Check `antennas`: the number along each of the map's two axes."""
    if given is None:
        return ONE_ANTENNA
    if not checks.is_list(given) or len(given) != 2:
        raise ValueError(f"antennas is {checks.one_line(given)}: give the number along x and along y, such as [4, 4]")
    along_x, along_y = (checks.whole_number(f"antennas[{axis}]", given[axis], 1, MAX_ANTENNAS) for axis in (0, 1))
    return along_x, along_y


@lru_cache(maxsize=1)
def _warn_of_low_peaks(peak_dbm: PerNode, average_dbm: PerNode) -> None:
    """Say that a node whose peak is below its average cannot spend its budget. The cache spares copies the warning."""
    low = np.less(peak_dbm, average_dbm)
    if low.any():
        nodes = "every node" if low.all() else f"nodes_m{checks.one_line(np.flatnonzero(low).tolist())}"
        warnings.warn(
            f"peak_power_dbm is below power_dbm for {nodes}, so the average no longer binds there: only the peak does",
            stacklevel=2,
        )
