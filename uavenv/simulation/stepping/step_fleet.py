"""The compiled step of a fleet: single UAVs that share a radio.

Each UAV moves, hears and observes as in `step_3d`, in a `World` of its own. Between hearing and observing the
traffic is served once.

The arrays are those of one UAV with the UAV as a second axis, but for the nodes' energy and powers, which all share.
What belongs to the whole fleet, such as the reward, is reported in the first UAV's entry.
"""

from typing import Any

import numpy as np

from ...physics.antennas import Antennas
from ...physics.transmitters import Transmitters
from ...support.compiling import inner, kernel, lean
from .. import observation_fleet as of
from .observing import observe, observe_flight, observe_nodes
from .receivers import Links, copy_phases, find_directions, new_links
from .state import Hold, Output, State, load_draws, part_of, row_in, rows_held_alike
from .step import fade
from .step_3d import CHUNK, hear, move
from .teams import NOBODY, are_too_close, observe_team
from .traffic import Traffic


@kernel
def step_each(
    worlds: Any,
    runs: np.ndarray,
    teams: np.ndarray,
    poses: np.ndarray,
    state: State,
    actions: np.ndarray,
    control: int,
    traffic: Traffic,
    hold: Hold,
    out: Output,
) -> None:
    """Fly the fleets for the slots of one hold. With no actions, only look.

    `runs` (R, 2) are ranges of missions that share their worlds, and `worlds` lists U for each run in turn. `actions`
    has U rows for each mission in turn.
    """
    uavs = poses.shape[1]
    for run in range(len(runs)):
        first, last = runs[run, 0], runs[run, 1]
        transmitters, antennas = worlds[run * uavs].transmitters, worlds[run * uavs].antennas
        while first < last:
            stop, slots = rows_held_alike(state.uavs[:, 0], first, min(first + CHUNK, last), hold.slots)
            rows = slice(first, stop)
            _step_chunk(
                transmitters,
                antennas,
                worlds,
                run * uavs,
                teams[rows],
                poses[rows],
                part_of(state, first, stop),
                actions[first * uavs : stop * uavs],
                control,
                traffic.of_rows(first, stop),
                Hold(slots if len(actions) else 0, hold.later_draws[:, rows]),
                Output(out.observations[rows], out.reports[rows], out.by_node[rows]),
            )
            first = stop


@inner
def _step_chunk(
    transmitters: Transmitters | None,
    antennas: Antennas | None,
    worlds: Any,
    first_world: int,
    teams: np.ndarray,
    poses: np.ndarray,
    state: State,
    actions: np.ndarray,
    control: int,
    traffic: Traffic,
    hold: Hold,
    out: Output,
) -> None:
    """Fly fleets that share their worlds for `hold.slots` slots, which may be none, and observe them."""
    uavs, size = poses.shape[1], state.energy.size
    log_gains, unshadowed = np.zeros((uavs, size)), np.zeros((uavs, size))  # `hear` leaves out the padding
    links = new_links(np.empty((uavs, size)), len(poses))
    lead, reports = _of_uav(state, 0), out.reports[:, 0]
    joint_actions = traffic.heeded(actions, uavs, control)

    for slot in range(hold.slots):
        for uav in range(uavs):
            world, own, own_poses = worlds[first_world + uav], _of_uav(state, uav), poses[:, uav]
            load_draws(own.draws, Hold(hold.slots, hold.later_draws[:, :, uav]), slot, 0)
            move(world.airspace, world.craft, own_poses, own, actions[uav::uavs], control, out.reports[:, uav])
            hear(world.radio, own_poses, own, log_gains[uav], unshadowed[uav])
            fade(own, log_gains[uav], links.gains[uav])
            if antennas is not None:
                find_directions(world.radio.nodes, own_poses, state.energy.shape[1], links, uav)
            copy_phases(own.draws, links, uav)
        for b in range(len(poses)):
            links.lost[b] = are_too_close(state.missions[row_in(state.missions, b)], poses[b], teams[b].separation_m)
        traffic.serve_links(transmitters, antennas, links, lead, joint_actions, control, reports, out.by_node, slot)
        _end_slot(teams, state, links, reports)

    size_shared = out.observations.shape[2] - traffic.observed_size()
    size_alone = size_shared - of.BLOCK * (uavs - 1) - of.TAIL
    for uav in range(uavs):
        world, own, own_poses = worlds[first_world + uav], _of_uav(state, uav), poses[:, uav]
        seen = out.observations[:, uav, :size_alone]
        if hold.slots == 0:
            hear(world.radio, own_poses, own, log_gains[uav], unshadowed[uav])
        if hold.slots == 0 or len(state.draws):  # the next slot's gains are otherwise the last one's
            fade(own, log_gains[uav], links.gains[uav])
        observe(own, log_gains[uav], seen)
        observe_nodes(world.radio, own, unshadowed[uav], seen)
        observe_flight(world.airspace, world.craft, own_poses, own, seen)
        traffic.observe(out.observations[:, uav])
    observe_team(teams, poses, state, links.gains, out.observations[:, :, :size_shared])


@inner
def _of_uav(state: State, uav: int) -> State:
    """Return a view of the missions of one UAV of each fleet."""
    return State(state.missions[:, uav], state.nodes[:, uav], state.uavs[:, uav], state.energy, state.draws[:, uav])


@lean
def _end_slot(teams: np.ndarray, state: State, links: Links, reports: np.ndarray) -> None:
    """Report who received the slot, and end it for the other UAVs as the traffic has for the first."""
    for b in range(len(teams)):
        reports[b].too_close, reports[b].receiver = links.lost[b], links.receivers[b]
        teams[b].receiver = links.receivers[b] if reports[b].snr > 0.0 else NOBODY
        for uav in range(1, state.uavs.shape[1]):
            state.uavs[b, uav].slots_left -= 1
    for b in range(len(state.draws)):
        for uav in range(1, state.uavs.shape[1]):
            for draw in state.draws[b, uav]:
                draw.log_fading = draw.next_log_fading
