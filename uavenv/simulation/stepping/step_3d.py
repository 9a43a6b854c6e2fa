"""The compiled step in an open world. Moving, hearing and part of observing are its own; the rest is `step`'s.

One call serves missions that share a `World`. Their `poses` are in its metres, and mirrored in `state.uavs`. A real
radio sends by `exchange`.
"""

import math
from typing import Any

import numpy as np

from ...physics.airspace import Airspace, toward_end
from ...physics.antennas import Antennas
from ...physics.flight import Craft, Pose, advance, energy_home
from ...physics.shadows import is_hidden
from ...physics.transmitters import Transmitters
from ...physics.walls import ENTERING, first_crossing
from ...physics.world import HEIGHT, LOG_STRENGTH, Radio, World, X, Y
from ...support.compiling import inline, inner, kernel, lean
from ...support.vector_math import TINY
from ...worlds.settings import SENSING
from .. import observation as o
from .. import observation_3d as o3
from .controls import climb, velocity
from .exchange import exchange
from .receivers import find_directions, new_links
from .state import Hold, Output, State, clip, flat, load_draws, part_of, row_in, rows_held_alike
from .step import fade, observe, score, send

CHUNK = 32  # missions worked on at a time, so that they stay in the first-level cache
# The directions of the range readings, rounded so that those along the axes are exact.
_RAYS = np.array([(math.cos(a), math.sin(a)) for a in np.arange(o3.RAYS) * 2 * math.pi / o3.RAYS]).round(15)
_A_LITTLE_M = 1e-3  # along the way home, to find its direction


@kernel
def step(
    world: World,
    transmitters: Transmitters | None,
    antennas: Antennas | None,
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
    """Fly the missions from `first` up to `last` for the slots of one hold. With no actions, only look.

    `transmitters` and `antennas` are the world's own. Numba drops the code for them only if they are arguments.
    """
    width = state.energy.shape[1]
    size = min(CHUNK, last - first) * width
    log_gains, unshadowed = np.zeros(size), np.zeros(size)  # `hear` leaves out the padding
    gains, powers = np.empty(size), np.empty(size)
    start = first
    while start < last:
        stop, slots = rows_held_alike(state.uavs, start, min(start + CHUNK, last), hold.slots)
        rows = slice(start, stop)
        part, reports = part_of(state, start, stop), out.reports[rows]
        if not len(actions):
            slots = 0
            hear(world.radio, poses[rows], part, log_gains, unshadowed)
        for slot in range(slots):
            load_draws(part.draws, hold, slot, start)
            move(world.airspace, world.craft, poses[rows], part, actions[rows], control, reports)
            hear(world.radio, poses[rows], part, log_gains, unshadowed)
            fade(part, log_gains, gains)
            asked, powers_w = actions[rows], out.powers_w[rows]
            if transmitters is None and antennas is None:
                send(part, asked, control, outage, gains, powers, reports, powers_w)
            else:
                links = new_links(gains.reshape(1, size), stop - start)
                if antennas is not None:
                    find_directions(world.radio.nodes, poses[rows], width, links, 0)
                exchange(transmitters, antennas, links, part, asked, control, outage, gains, powers, reports, powers_w)
            score(part, outage, gains, powers, reports, slot)
        observe(part, log_gains, out.observations[rows])
        observe_nodes(world.radio, part, unshadowed, out.observations[rows])
        observe_flight(world.airspace, world.craft, poses[rows], part, out.observations[rows])
        start = stop


@inner
def move(
    airspace: Airspace,
    craft: Craft,
    poses: np.ndarray,
    state: State,
    actions: np.ndarray,
    control: int,
    reports: np.ndarray,
) -> None:
    """Move each UAV as its action asks, within its limits and round the obstacles, and report where it is."""
    for b in range(len(poses)):
        at, uav, report = poses[b], state.uavs[b], reports[b]
        mission = state.missions[row_in(state.missions, b)]
        vx, vy = velocity(control, actions, b, state.energy.shape[1], mission, uav)
        vz = climb(control, np.float64(actions[b, 2]), craft, at.z)
        pose = Pose(at.x, at.y, at.z, at.used, at.way, at.corner)
        pose, report.speed_limited, report.steered_to_end, report.obstructed = advance(
            airspace, craft, pose, vx, vy, vz, uav.slots_left - 1
        )
        at.x, at.y, at.z, at.used, at.way, at.corner = pose
        uav.x, uav.y = mission.end_x + at.x / mission.altitude_m, mission.end_y + at.y / mission.altitude_m
        report.position_m[0], report.position_m[1] = mission.end_x_m + at.x, mission.end_y_m + at.y
        report.altitude_m = at.z
        report.battery_used_j = at.used
        report.budget_limited = report.peak_limited = False


@lean
def hear(radio: Radio, poses: np.ndarray, state: State, log_gains: np.ndarray, unshadowed: np.ndarray) -> None:
    """Fill in ln of the gains before fading, and ln of those that the stated positions would give with no shadow."""
    nodes, law, shadows = radio.nodes, radio.law, radio.shadows
    width = state.energy.shape[1]
    for b in range(len(poses)):
        mission = state.missions[row_in(state.missions, b)]
        for k in range(len(nodes)):
            i = flat(b, k, width)
            x, y, up = poses[b].x - nodes[k, X], poses[b].y - nodes[k, Y], poses[b].z - nodes[k, HEIGHT]
            unshadowed[i] = nodes[k, LOG_STRENGTH] + law.log_gain(x * x + y * y, up)
            log_gains[i] = unshadowed[i] - radio.log_loss * is_hidden(shadows, k, x, y, up, 0.0)
            if mission.location_error > 0.0:  # `radio` holds the true positions, which must not be seen
                x += mission.altitude_m * state.draws[b, k].off_x
                y += mission.altitude_m * state.draws[b, k].off_y
                unshadowed[i] = nodes[k, LOG_STRENGTH] + law.log_gain(x * x + y * y, up)


@lean
def observe_nodes(radio: Radio, state: State, unshadowed: np.ndarray, out: np.ndarray) -> None:
    """Fill in each node's height and unshadowed gain, the loss in a shadow and the sizes of the errors."""
    nodes, width = radio.nodes, state.energy.shape[1]
    has_buildings = radio.shadows.sectors > 1
    log_loss = radio.log_loss if has_buildings else 0.0
    tail = out.shape[1] - o3.TAIL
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
    at = out.shape[1] - o3.TAIL
    walls = airspace.walls
    sensing = SENSING * craft.level
    per_height = 1.0 / (o3.HEIGHT_UNIT * craft.level)
    for b in range(len(poses)):
        pose, slots_left = poses[b], state.uavs[b].slots_left
        mission = state.missions[row_in(state.missions, b)]
        out[b, o.SPARE_TIME] = max(slots_left - pose.way / max(craft.reach, TINY), 0.0) / mission.slots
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
            share = first_crossing(walls, pose.x, pose.y, sensing * _RAYS[ray, 0], sensing * _RAYS[ray, 1], ENTERING)
            out[b, at + o3.FIRST_RAY + ray] = min(share, 1.0)
