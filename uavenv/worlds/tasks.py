"""The checks of the settings that say what a mission is to do: the data that it collects, and where it may end.

A `Scenario` calls these as it is made. It is defined in a layer above this one, and so it is typed as `Any` here.
"""

import math
from typing import Any

import numpy as np

from ..support import checks
from .radios import per_node

SETTINGS = ("data_bits", "bandwidth_hz", "end_radius_m")

# The values allowed. They are far wider than any real mission needs, and only keep the arithmetic sound.
DATA_BITS = (0.0, 1e24)
_BANDWIDTHS_HZ = (1e-3, 1e15)


def cleaned(scenario: Any) -> dict[str, Any]:
    """Check the nodes' data and the bandwidth, and return them in the types that a scenario stores."""
    clean: dict[str, Any] = {"bandwidth_hz": checks.number("bandwidth_hz", scenario.bandwidth_hz, *_BANDWIDTHS_HZ)}
    if scenario.data_bits is not None:
        clean["data_bits"] = per_node("data_bits", scenario.data_bits, scenario.num_nodes, DATA_BITS)
        if not np.any(clean["data_bits"]):
            raise ValueError("data_bits is 0 for every node, so there is nothing to collect: give some data")
    return clean


def end_radius(given: Any) -> float | None:
    """Check `end_radius_m`. Anywhere is `None`, which TOML has to spell as `inf`."""
    radius = math.inf if given is None else checks.number("end_radius_m", given, 0.0, math.inf)
    return None if radius == math.inf else radius


def end_radius_of(scenario: Any) -> float:
    """Return how far from `end_m` a mission may end, which is infinite if it may end anywhere."""
    return math.inf if scenario.end_radius_m is None else scenario.end_radius_m


def way_to_fly(scenario: Any, way_m: float) -> float:
    """Return how much of a way of this length to `end_m` the UAV must fly."""
    return max(way_m - end_radius_of(scenario), 0.0)


def home_in_words(scenario: Any) -> str:
    """Return what a message calls the place where a mission must end."""
    return "end_m" if scenario.end_radius_m == 0 else "the landing zone (end_radius_m about end_m)"
