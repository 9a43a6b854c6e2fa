"""What the UAVs of a fleet have to do with each other: the separation, and what each sees of the rest.

The arrays are those of `step_fleet`: after the mission's axis comes the UAV's.
"""

import math
from typing import Any

import numpy as np

from ...support.compiling import inline, lean
from ...support.records import record
from ...support.vector_math import TINY, log
from ...worlds.fleets import MAX_UAVS
from .. import observation as o
from .. import observation_3d as o3
from .. import observation_fleet as of
from .state import State, clip, flat, row_in

NOBODY = -1
TEAM = record(
    separation_m=float,
    receiver=np.int64,  # of the last slot; NOBODY if nothing was received, or the mission has just begun
)


@inline
def _position_m(mission: Any, pose: Any) -> tuple[float, float]:
    """Return a UAV's position in the scenario's coordinates. Its pose is measured from its own end point."""
    return mission.end_x_m + pose.x, mission.end_y_m + pose.y


@inline
def _is_exempt(mission: Any, pose: Any, separation_m: float) -> bool:
    """Tell whether a UAV is so near its own start or end that the separation does not apply to it."""
    x, y = _position_m(mission, pose)
    to_start = (x - mission.start_x_m) ** 2 + (y - mission.start_y_m) ** 2
    to_end = (x - mission.end_x_m) ** 2 + (y - mission.end_y_m) ** 2
    return separation_m > 0.0 and math.sqrt(min(to_start, to_end)) <= separation_m


@lean
def are_too_close(missions: np.ndarray, poses: np.ndarray, separation_m: float) -> bool:
    """Tell whether two UAVs of one fleet break the separation. `missions` and `poses` are (U,)."""
    for one in range(1, len(poses)):
        x, y = _position_m(missions[one], poses[one])
        for other in range(one):
            other_x, other_y = _position_m(missions[other], poses[other])
            squared = (x - other_x) ** 2 + (y - other_y) ** 2 + (poses[one].z - poses[other].z) ** 2
            if squared >= separation_m * separation_m or _is_exempt(missions[one], poses[one], separation_m):
                continue
            if not _is_exempt(missions[other], poses[other], separation_m):
                return True
    return False


@lean
def observe_team(teams: np.ndarray, poses: np.ndarray, state: State, gains: np.ndarray, out: np.ndarray) -> None:
    """Fill in what follows the 3-D observations, which must be there already.

    `gains` (U, n × K) are those where the UAVs are now, with the next slot's fading.
    """
    uavs, width = poses.shape[1], state.energy.shape[1]
    tail = out.shape[2] - of.TAIL
    for b in range(len(poses)):
        missions, team = state.missions[row_in(state.missions, b)], teams[b]
        per_slot_left = 1.0 / max(state.uavs[b, 0].slots_left, 1)
        for uav in range(uavs):
            mission, strength = missions[uav], TINY
            for k in range(width):
                strength += gains[uav, flat(b, k, width)] * state.energy[b, k] * per_slot_left
            out[b, uav, tail + of.OWN_STRENGTH] = clip(log(strength) * o.PER_NEPER, o.LIMIT)
            out[b, uav, tail + of.OWN_RECEIVED] = team.receiver == uav
            out[b, uav, tail + of.OWN_EXEMPT] = _is_exempt(mission, poses[b, uav], team.separation_m)
            out[b, uav, tail + of.SEPARATION] = min(team.separation_m / (mission.span * mission.altitude_m), o.LIMIT)
            out[b, uav, tail + of.FLEET_SIZE] = uavs / MAX_UAVS
            out[b, uav, tail + of.NUMBER] = uav / uavs
        _observe_others(missions, poses[b], out[b])


@inline
def _observe_others(missions: np.ndarray, poses: np.ndarray, out: np.ndarray) -> None:
    """Fill in the blocks about the other UAVs in one fleet's rows (U, ...), whose other entries are there already."""
    uavs = len(poses)
    tail = out.shape[1] - of.TAIL
    first_block = tail - of.BLOCK * (uavs - 1)
    for uav in range(uavs):
        mission, row = missions[uav], out[uav]
        x, y = _position_m(mission, poses[uav])
        per_span, per_height = 1.0 / (mission.span * mission.altitude_m), 1.0 / (o3.HEIGHT_UNIT * mission.altitude_m)
        for turn in range(1, uavs):
            other = np.uint64(uav + turn if uav + turn < uavs else uav + turn - uavs)
            theirs, their_row = missions[other], out[other]
            their_x, their_y = _position_m(theirs, poses[other])
            block = row[first_block + of.BLOCK * (turn - 1) :]
            block[of.X] = clip((their_x - x) * per_span, o.LIMIT)
            block[of.Y] = clip((their_y - y) * per_span, o.LIMIT)
            block[of.HEIGHT] = clip((poses[other].z - poses[uav].z) * per_height, o.LIMIT)
            block[of.END_X] = clip((theirs.end_x_m - x) * per_span, o.LIMIT)
            block[of.END_Y] = clip((theirs.end_y_m - y) * per_span, o.LIMIT)
            block[of.REACH] = min(theirs.reach * theirs.altitude_m * per_span, o.LIMIT)
            block[of.SPARE_TIME] = their_row[o.SPARE_TIME]
            block[of.SPARE_BATTERY] = their_row[first_block - o3.TAIL + o3.SPARE_BATTERY]
            block[of.STRENGTH] = their_row[tail + of.OWN_STRENGTH]
            block[of.RECEIVED] = their_row[tail + of.OWN_RECEIVED]
            block[of.EXEMPT] = their_row[tail + of.OWN_EXEMPT]
