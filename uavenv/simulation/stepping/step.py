"""The compiled step behind the single and the batched environment: move, hear, serve the traffic, observe.

Gains and powers lie in flat arrays of B × K, as a loop over one mission's ten nodes is too short to vectorise.
Each is made on its own: numba takes the unpacked rows of one array for strided, and would not vectorise over them.
"""

import math

import numpy as np

from ...physics.laws.power_law import PowerLaw
from ...physics.motion import move
from ...support.compiling import inner, kernel
from ...support.vector_math import exp
from .controls import velocity
from .observing import observe
from .state import Hold, Output, State, flat, load_draws, part_of, row_in, rows_held_alike
from .traffic import Traffic

_CHUNK_NODES = 320  # worked on at a time, so that they stay in the first-level cache


@kernel
def step(
    state: State, actions: np.ndarray, control: int, traffic: Traffic, hold: Hold, out: Output, first: int, last: int
) -> None:
    """Fly the missions from `first` up to `last` for the slots of one hold, and observe them after the last."""
    width = state.energy.shape[1]
    size = min(max(_CHUNK_NODES // width, 1), last - first)
    log_gains, gains, powers = np.empty(size * width), np.empty(size * width), np.empty(size * width)
    start = first
    while start < last:
        stop, slots = rows_held_alike(state.uavs, start, min(start + size, last), hold.slots)
        rows = slice(start, stop)
        part, own_traffic = part_of(state, start, stop), traffic.of_rows(start, stop)
        asked, reports, by_node = actions[rows], out.reports[rows], out.by_node[rows]
        for slot in range(slots):
            load_draws(part.draws, hold, slot, start)
            _move(part, asked, control, reports)
            _hear(part, log_gains, gains)
            own_traffic.serve(part, asked, control, gains, powers, reports, by_node, slot)
        seen = out.observations[rows]
        observe(part, log_gains, seen)
        own_traffic.observe(seen)
        start = stop


@kernel
def look(state: State, traffic: Traffic, observations: np.ndarray) -> None:
    """Fill in the observations where the UAVs are now, without flying."""
    log_gains, gains = np.empty(state.energy.size), np.empty(state.energy.size)
    _hear(state, log_gains, gains)
    observe(state, log_gains, observations)
    traffic.observe(observations)


@kernel
def all_finite(actions: np.ndarray) -> bool:
    """Tell whether no entry is NaN or infinite. For one small action, NumPy's own test takes longer to call."""
    finite = True
    for value in actions.flat:
        finite &= math.isfinite(value)
    return finite


@inner
def _move(state: State, actions: np.ndarray, control: int, reports: np.ndarray) -> None:
    """Move each UAV as its action asks, within its speed and its deadline, and report where it is."""
    for b in range(len(state.uavs)):
        uav, mission, report = state.uavs[b], state.missions[row_in(state.missions, b)], reports[b]
        vx, vy = velocity(control, actions, b, state.energy.shape[1], mission, uav)
        uav.x, uav.y, report.speed_limited, report.steered_to_end = move(
            uav.x, uav.y, vx, vy, mission.end_x, mission.end_y, mission.end_radius, mission.reach, uav.slots_left - 1
        )
        report.budget_limited = False
        report.position_m[0] = mission.start_x_m + mission.altitude_m * uav.x
        report.position_m[1] = mission.start_y_m + mission.altitude_m * uav.y


@inner
def _hear(state: State, log_gains: np.ndarray, gains: np.ndarray) -> None:
    """Fill in ln of the gains before fading, and the gains with this slot's fading, from the nodes' true positions."""
    nodes, draws = state.nodes, state.draws
    width, size = state.energy.shape[1], state.energy.size
    squared, exponents = np.empty(size), np.empty(size)
    for b in range(len(state.uavs)):
        row = row_in(nodes, b)
        x, y = state.uavs[b].x, state.uavs[b].y
        exponent = state.missions[row].exponent
        for k in range(width):
            node, i = nodes[row, k], flat(b, k, width)
            off_x, off_y = (draws[b, k].off_x, draws[b, k].off_y) if len(draws) else (0.0, 0.0)
            squared[i] = (node.x + off_x - x) ** 2 + (node.y + off_y - y) ** 2
            exponents[i] = exponent
            log_gains[i] = node.log_strength
    for j in range(size):
        log_gains[j] += PowerLaw(exponents[j]).log_gain(squared[j], 1.0)
    fade(state, log_gains, gains)


@inner
def fade(state: State, log_gains: np.ndarray, gains: np.ndarray) -> None:
    """Fill in the gains with this slot's fading, from their logarithms without it."""
    draws, width = state.draws, state.energy.shape[1]
    for j in range(state.energy.size):
        gains[j] = log_gains[j]
    for b in range(len(draws)):
        for k in range(width):
            gains[flat(b, k, width)] += draws[b, k].log_fading
    for j in range(state.energy.size):
        gains[j] = exp(gains[j])
