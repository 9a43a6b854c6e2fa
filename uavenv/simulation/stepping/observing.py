"""The kernels that write one UAV's observation, in the layouts of `observation.py` and `observation_3d.py`."""

import math
from typing import Any

import numpy as np

from ...physics.airspace import Airspace, toward_end
from ...physics.flight import Craft, energy_home, way_left
from ...physics.walls import ENTERING, first_crossing
from ...physics.world import HEIGHT, Radio
from ...support.compiling import inline, inner, lean
from ...support.vector_math import TINY, log
from ...worlds.settings import SENSING
from .. import observation as o
from .. import observation_3d as o3
from .state import State, clip, flat, row_in

_A_LITTLE_M = 1e-3  # along the way home, to find its direction


@inner
def observe(state: State, log_gains: np.ndarray, out: np.ndarray) -> None:
    """Fill in the entries that `observation.py` lays out. They hold stated positions, never true ones."""
    nodes, draws, width = state.nodes, state.draws, state.energy.shape[1]
    for b in range(len(state.uavs)):
        row = row_in(nodes, b)
        mission, uav = state.missions[row], state.uavs[b]
        x, y, slots_left = uav.x, uav.y, uav.slots_left
        reach, count = mission.reach, mission.count
        per_span, per_slot = 1.0 / mission.span, 1.0 / mission.slots
        end_x, end_y = mission.end_x - x, mission.end_y - y
        to_fly = way_left(math.sqrt(end_x * end_x + end_y * end_y), mission.end_radius)
        slots_to_end = to_fly / reach if reach > 0.0 else 0.0
        out[b, o.TIME_LEFT] = slots_left * per_slot
        out[b, o.END_X], out[b, o.END_Y] = clip(end_x * per_span, o.LIMIT), clip(end_y * per_span, o.LIMIT)
        out[b, o.SPARE_TIME] = max(slots_left - slots_to_end, 0.0) * per_slot
        out[b, o.SLOT] = per_slot
        out[b, o.REACH] = reach * per_span
        out[b, o.ALTITUDE] = per_span
        out[b, o.EXPONENT] = mission.exponent / o.EXPONENT_UNIT
        out[b, o.THRESHOLD] = log(mission.threshold) * o.PER_NEPER
        for k in range(width):
            node = nodes[row, k]
            at = o.HEADER + o.BLOCK * k
            present = 1.0 if k < count else 0.0
            log_fading = draws[b, k].log_fading if len(draws) else 0.0
            gain = (log_gains[flat(b, k, width)] + log_fading) * o.PER_NEPER
            out[b, np.uint64(at + o.NODE_X)] = present * clip((node.x - x) * per_span, o.LIMIT)
            out[b, np.uint64(at + o.NODE_Y)] = present * clip((node.y - y) * per_span, o.LIMIT)
            out[b, np.uint64(at + o.GAIN)] = present * clip(gain, o.LIMIT)
            out[b, np.uint64(at + o.ENERGY_LEFT)] = state.energy[b, k] * per_slot
            out[b, np.uint64(at + o.PRESENT)] = present


@lean
def observe_nodes(radio: Radio, state: State, unshadowed: np.ndarray, out: np.ndarray) -> None:
    """Fill in each node's height and unshadowed gain, the loss in a shadow and the sizes of the errors."""
    nodes, width = radio.nodes, state.energy.shape[1]
    has_buildings = radio.shadows.sectors > 1
    log_loss = radio.log_loss if has_buildings else 0.0
    tail = o.HEADER + (o.BLOCK + o3.BLOCK) * width
    for b in range(len(out)):
        mission = state.missions[row_in(state.missions, b)]
        per_height = 1.0 / (o3.HEIGHT_UNIT * mission.altitude_m)
        for k in range(width):
            at = o.HEADER + o.BLOCK * width + o3.BLOCK * k
            present = k < len(nodes)
            out[b, at + o3.NODE_HEIGHT] = clip(nodes[k, HEIGHT] * per_height, o.LIMIT) if present else 0.0
            out[b, at + o3.OPEN_GAIN] = clip(unshadowed[flat(b, k, width)] * o.PER_NEPER, o.LIMIT) if present else 0.0
        out[b, tail + o3.BLOCKAGE] = log_loss * o.PER_NEPER
        out[b, tail + o3.PHASE_ERROR] = mission.phase_error / math.pi
        out[b, tail + o3.SCATTERED] = mission.scattered
        out[b, tail + o3.LOCATION_ERROR] = min(mission.location_error / mission.span, o.LIMIT)


@inline
def _battery(craft: Craft, pose: Any, slots_left: int, slots: int) -> tuple[float, float, float, float]:
    """Return the shares of the battery that are left, spare, and needed to loiter or to dash all mission long."""
    if craft.battery == math.inf:
        return 1.0, 1.0, 0.0, 0.0
    left = 1.0 - pose.used / craft.battery
    spare = left - energy_home(craft, pose.way, pose.z, slots_left) / craft.battery
    share_per_watt = slots * craft.slot_s / craft.battery
    loitering = craft.rotor.level_power(0.0) * share_per_watt
    at_top_speed = craft.rotor.level_power(craft.reach / craft.slot_s) * share_per_watt
    return max(left, 0.0), max(spare, 0.0), loitering, min(at_top_speed, o.LIMIT)


@lean
def observe_flight(airspace: Airspace, craft: Craft, poses: np.ndarray, state: State, out: np.ndarray) -> None:
    """Fill in the altitude, the battery, the way to the end and the range readings.

    The spare time is written again, as here the way to the end may not be straight.
    """
    at = o.HEADER + (o.BLOCK + o3.BLOCK) * state.energy.shape[1]
    walls = airspace.walls
    sensing = SENSING * craft.level
    per_height = 1.0 / (o3.HEIGHT_UNIT * craft.level)
    for b in range(len(poses)):
        pose, slots_left = poses[b], state.uavs[b].slots_left
        mission = state.missions[row_in(state.missions, b)]
        to_fly = way_left(pose.way, craft.end_radius)
        out[b, o.SPARE_TIME] = max(slots_left - to_fly / max(craft.reach, TINY), 0.0) / mission.slots
        for entry, z in ((o3.HEIGHT, pose.z), (o3.LOW, craft.low), (o3.HIGH, craft.high)):
            out[b, at + entry] = min(z * per_height, o.LIMIT)
        out[b, at + o3.CLIMB] = min(craft.climb / craft.level, o.LIMIT)
        left, spare, loitering, at_top_speed = _battery(craft, pose, slots_left, mission.slots)
        out[b, at + o3.BATTERY], out[b, at + o3.SPARE_BATTERY] = left, spare
        out[b, at + o3.LOITER_COST], out[b, at + o3.DASH_COST] = loitering, at_top_speed
        x, y = toward_end(airspace, pose.x, pose.y, pose.corner, _A_LITTLE_M)
        out[b, at + o3.WAY] = min(pose.way / (mission.span * craft.level), o.LIMIT)
        out[b, at + o3.WAY_X] = clip((x - pose.x) / _A_LITTLE_M, 1.0)
        out[b, at + o3.WAY_Y] = clip((y - pose.y) / _A_LITTLE_M, 1.0)
        for ray in range(o3.RAYS):
            x, y = o3.RAY_DIRECTIONS[ray, 0], o3.RAY_DIRECTIONS[ray, 1]
            share = first_crossing(walls, pose.x, pose.y, sensing * x, sensing * y, ENTERING)
            out[b, at + o3.FIRST_RAY + ray] = min(share, 1.0)
