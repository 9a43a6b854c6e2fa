"""The mission that is assumed where a user gives only the nodes."""

import math
from typing import Any

import numpy as np

from ..scenario import PAPER
from ..support import checks

_DIAGONALS = 3  # the time that is assumed: one diagonal to cross the layout, and two for detours and hovering
_SHORTEST_S = 5  # so that a single node, or a tiny layout, still has a mission
_LONGEST_S = 1e7  # keeps the duration finite as the speed goes to zero


def assume_mission(settings: dict[str, Any], nodes: np.ndarray) -> list[str]:
    """Add the start, the end and the duration where `settings` lacks them, and return a phrase for each assumption.

    As in the paper, the UAV flies from one corner of the layout to the opposite one.
    """
    assumed = []
    corners = {"start_m": (nodes.min(axis=0), "south-west"), "end_m": (nodes.max(axis=0), "north-east")}
    for name, (corner, words) in corners.items():
        if name not in settings:
            settings[name] = corner.round(2)
            assumed.append(f"{name} at the {words} corner")
    speed = checks.number("max_speed_mps", settings.get("max_speed_mps", PAPER.max_speed_mps), 0, 1e4)
    if "duration_s" not in settings:
        ends = [checks.point(name, settings[name]) for name in corners]
        diagonal = float(np.linalg.norm(np.ptp(np.vstack([nodes, *ends]), axis=0)))
        settings["duration_s"] = _time_to_fly(_DIAGONALS * diagonal, speed)
        assumed.append("duration_s long enough for three diagonals")
    unstated = [name for name in ("power_dbm", "altitude_m", "snr_threshold_db") if name not in settings]
    return assumed + [f"{name} = {getattr(PAPER, name):g}" for name in unstated]


def _time_to_fly(distance_m: float, speed_mps: float) -> float:
    """Return the time in whole seconds, or the paper's duration for a UAV that cannot move."""
    if not speed_mps:
        return PAPER.duration_s
    return max(math.ceil(min(distance_m / speed_mps, _LONGEST_S)), _SHORTEST_S)
