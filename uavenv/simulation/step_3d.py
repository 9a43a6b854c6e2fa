"""The compiled step in an open world. Moving, hearing and part of observing are its own; the rest is `step`'s.

One call serves missions that share a `World`. Their `poses` are in its metres, and mirrored in `state.uavs`.
"""

import math
from typing import Any

import numpy as np

from ..physics.airspace import Airspace, toward_end
from ..physics.flight import Craft, Pose, advance, energy_home
from ..physics.shadows import is_hidden
from ..physics.walls import ENTERING, first_crossing
from ..physics.world import Radio, World
from ..support.compiling import inline, inner, kernel, lean
from ..worlds.settings import SENSING
from . import observation as o
from . import observation_3d as o3
from .controls import climb, velocity
from .state import Hold, Output, State, clip, flat, load_draws, part_of, row_in, rows_held_alike
from .step import fade, observe, score, send

_CHUNK = 32
_RAYS = np.array([(math.cos(a), math.sin(a)) for a in np.arange(o3.RAYS) * 2 * math.pi / o3.RAYS]).round(15)
_A_LITTLE_M = 1e-3  # along the way home, to find its direction


@kernel
def step(
    world: World,
    poses: np.ndarray,
    state: State,
    actions: np.ndarray,
    control: int,
    outage: bool,
    hold: Hold,
    out: Output,
    first: int,
    last: int,
) -> None:
    """Fly the missions from `first` up to `last` for the slots of one hold. With no actions, only look."""
    size = min(_CHUNK, last - first) * state.energy.shape[1]
    log_gains, open_gains, gains, powers = np.zeros(size), np.zeros(size), np.empty(size), np.empty(size)
    start = first
    while start < last:
        stop, slots = rows_held_alike(state.uavs, start, min(start + _CHUNK, last), hold.slots)
        rows = slice(start, stop)
        part, reports = part_of(state, start, stop), out.reports[rows]
        if not len(actions):
            slots = 0
            _hear(world.radio, poses[rows], part, log_gains, open_gains)
        for slot in range(slots):
            load_draws(part.draws, hold, slot, start)
            _move(world.airspace, world.craft, poses[rows], part, actions[rows], control, reports)
            _hear(world.radio, poses[rows], part, log_gains, open_gains)
            fade(part, log_gains, gains)
            send(part, actions[rows], control, outage, gains, powers, reports, out.powers_w[rows])
            score(part, outage, gains, powers, reports, slot)
        observe(part, log_gains, out.observations[rows])
        loss = world.radio.log_loss if world.radio.shadows.sectors > 1 else 0.0
        _observe_nodes(world.radio.nodes, part, open_gains, loss, out.observations[rows])
        _observe_flight(world.airspace, world.craft, poses[rows], part, out.observations[rows])
        start = stop


@inner
def _move(
    airspace: Airspace,
    craft: Craft,
    poses: np.ndarray,
    state: State,
    actions: np.ndarray,
    control: int,
    reports: np.ndarray,
) -> None:
    for b in range(len(poses)):
        at, uav, mission, report = poses[b], state.uavs[b], state.missions[row_in(state.missions, b)], reports[b]
        vx, vy = velocity(control, actions, b, state.energy.shape[1], mission, uav)
        vz = climb(control, np.float64(actions[b, 2]), craft, at.z)
        pose = Pose(at.x, at.y, at.z, at.used, at.way, at.corner)
        pose, report.speed_limited, report.steered_to_end, report.obstructed = advance(
            airspace, craft, pose, vx, vy, vz, uav.slots_left - 1
        )
        at.x, at.y, at.z, at.used, at.way, at.corner = pose
        uav.x, uav.y = mission.end_x + at.x / mission.altitude_m, mission.end_y + at.y / mission.altitude_m
        report.position_m[0], report.position_m[1] = mission.end_x_m + at.x, mission.end_y_m + at.y
        report.budget_limited, report.altitude_m, report.battery_used_j = False, at.z, at.used


@lean
def _hear(radio: Radio, poses: np.ndarray, state: State, log_gains: np.ndarray, open_gains: np.ndarray) -> None:
    """ln of the gains before fading; and of those that the stated positions would give under an open sky."""
    nodes, law, shadows, width = radio.nodes, radio.law, radio.shadows, state.energy.shape[1]
    for b in range(len(poses)):
        mission = state.missions[row_in(state.missions, b)]
        for k in range(len(nodes)):
            x, y, up, i = (
                poses[b].x - nodes[k, 0],
                poses[b].y - nodes[k, 1],
                poses[b].z - nodes[k, 2],
                flat(b, k, width),
            )
            open_gains[i] = nodes[k, 3] + law.log_gain(x * x + y * y, up)
            log_gains[i] = open_gains[i] - radio.log_loss * is_hidden(shadows, k, x, y, up, 0.0)
            if mission.location_error > 0.0:
                x, y = (
                    x + mission.altitude_m * state.draws[b, k].off_x,
                    y + mission.altitude_m * state.draws[b, k].off_y,
                )
                open_gains[i] = nodes[k, 3] + law.log_gain(x * x + y * y, up)


@lean
def _observe_nodes(nodes: np.ndarray, state: State, open_gains: np.ndarray, log_loss: float, out: np.ndarray) -> None:
    width, tail = state.energy.shape[1], out.shape[1] - o3.TAIL
    for b in range(len(out)):
        mission = state.missions[row_in(state.missions, b)]
        per_height = 1.0 / (o3.HEIGHT_UNIT * mission.altitude_m)
        for k in range(width):
            at, present = o.HEADER + o.BLOCK * width + o3.BLOCK * k, k < len(nodes)
            out[b, at + o3.NODE_HEIGHT] = clip(nodes[k, 2] * per_height, o.LIMIT) if present else 0.0
            out[b, at + o3.OPEN_GAIN] = clip(open_gains[flat(b, k, width)] * o.PER_NEPER, o.LIMIT) if present else 0.0
        out[b, tail + o3.BLOCKAGE] = log_loss * o.PER_NEPER
        out[b, tail + o3.PHASE_ERROR], out[b, tail + o3.SCATTERED] = mission.phase_error / math.pi, mission.scattered
        out[b, tail + o3.LOCATION_ERROR] = min(mission.location_error / mission.span, o.LIMIT)


@inline
def _battery(craft: Craft, pose: Any, slots_left: int, slots: int) -> tuple[float, float, float, float]:
    """As shares: what is left, what is spare, and what a whole mission takes loitering and at top speed."""
    if craft.battery == math.inf:
        return 1.0, 1.0, 0.0, 0.0
    left, seconds = 1.0 - pose.used / craft.battery, slots * craft.slot_s / craft.battery
    spare = left - energy_home(craft, pose.way, pose.z, slots_left) / craft.battery
    dash = craft.rotor.level_power(craft.reach / craft.slot_s) * seconds
    return max(left, 0.0), max(spare, 0.0), craft.rotor.level_power(0.0) * seconds, min(dash, o.LIMIT)


@lean
def _observe_flight(airspace: Airspace, craft: Craft, poses: np.ndarray, state: State, out: np.ndarray) -> None:
    at, walls, sensing = out.shape[1] - o3.TAIL, airspace.walls, SENSING * craft.level
    per_height = 1.0 / (o3.HEIGHT_UNIT * craft.level)
    for b in range(len(poses)):
        pose, mission, slots_left = poses[b], state.missions[row_in(state.missions, b)], state.uavs[b].slots_left
        out[b, o.SPARE_TIME] = max(slots_left - pose.way / max(craft.reach, 1e-300), 0.0) / mission.slots
        for entry, z in ((o3.HEIGHT, pose.z), (o3.LOW, craft.low), (o3.HIGH, craft.high)):
            out[b, at + entry] = min(z * per_height, o.LIMIT)
        out[b, at + o3.CLIMB] = min(craft.climb / craft.level, o.LIMIT)
        shares = _battery(craft, pose, slots_left, mission.slots)
        for i in range(4):
            out[b, at + o3.BATTERY + i] = shares[i]
        x, y = toward_end(airspace, pose.x, pose.y, pose.corner, _A_LITTLE_M)
        out[b, at + o3.WAY] = min(pose.way / (mission.span * craft.level), o.LIMIT)
        out[b, at + o3.WAY_X] = clip((x - pose.x) / _A_LITTLE_M, 1.0)
        out[b, at + o3.WAY_Y] = clip((y - pose.y) / _A_LITTLE_M, 1.0)
        for ray in range(o3.RAYS):
            share = first_crossing(walls, pose.x, pose.y, sensing * _RAYS[ray, 0], sensing * _RAYS[ray, 1], ENTERING)
            out[b, at + o3.FIRST_RAY + ray] = min(share, 1.0)
