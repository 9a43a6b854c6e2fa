"""The compiled step in an open world. Moving and hearing are its own; the rest is as in `step`.

One call serves missions that share a `World`. Their `poses` are in its metres, and mirrored in `state.uavs`.
"""

import numpy as np

from ...physics.airspace import Airspace
from ...physics.antennas import Antennas
from ...physics.flight import Craft, Pose, advance
from ...physics.shadows import is_hidden
from ...physics.transmitters import Transmitters
from ...physics.world import HEIGHT, LOG_STRENGTH, Radio, World, X, Y
from ...support.compiling import inner, kernel, lean
from .controls import climb, velocity
from .observing import observe, observe_flight, observe_nodes
from .receivers import copy_phases, find_directions, new_links
from .state import Hold, Output, State, flat, load_draws, part_of, row_in, rows_held_alike
from .step import fade
from .traffic import Traffic

CHUNK = 32  # missions worked on at a time, so that they stay in the first-level cache


@kernel
def step(
    world: World,
    transmitters: Transmitters | None,
    antennas: Antennas | None,
    poses: np.ndarray,
    state: State,
    actions: np.ndarray,
    control: int,
    traffic: Traffic,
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
        part, own_poses, own_traffic = part_of(state, start, stop), poses[rows], traffic.of_rows(start, stop)
        asked, reports, by_node, seen = actions[rows], out.reports[rows], out.by_node[rows], out.observations[rows]
        if not len(actions):
            slots = 0
            hear(world.radio, own_poses, part, log_gains, unshadowed)
        for slot in range(slots):
            load_draws(part.draws, hold, slot, start)
            move(world.airspace, world.craft, own_poses, part, asked, control, reports)
            hear(world.radio, own_poses, part, log_gains, unshadowed)
            fade(part, log_gains, gains)
            if transmitters is None and antennas is None:
                own_traffic.serve(part, asked, control, gains, powers, reports, by_node, slot)
            else:
                links = new_links(gains.reshape(1, size), stop - start)
                copy_phases(part.draws, links, 0)
                if antennas is not None:
                    find_directions(world.radio.nodes, own_poses, width, links, 0)
                own_traffic.serve_links(transmitters, antennas, links, part, asked, control, reports, by_node, slot)
        observe(part, log_gains, seen)
        observe_nodes(world.radio, part, unshadowed, seen)
        observe_flight(world.airspace, world.craft, own_poses, part, seen)
        own_traffic.observe(seen)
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
