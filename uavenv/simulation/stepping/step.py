"""The compiled step behind the single and the batched environment: move, hear, send, score, observe.

Gains and powers lie in flat arrays of B × K, as a loop over one mission's ten nodes is too short to vectorise.
Each is made on its own: numba takes the unpacked rows of one array for strided, and would not vectorise over them.
"""

import math

import numpy as np

from ...physics.laws.power_law import PowerLaw
from ...physics.motion import move
from ...physics.objective import slot_reward
from ...support.compiling import inner, kernel, lean
from ...support.vector_math import exp, log
from .. import observation as o
from .controls import FULL, asked_powers, ruled_powers, velocity
from .state import Hold, Output, State, clip, flat, load_draws, part_of, row_in, rows_held_alike

_CHUNK_NODES = 320  # worked on at a time, so that they stay in the first-level cache


@kernel
def step(
    state: State, actions: np.ndarray, control: int, outage: bool, hold: Hold, out: Output, first: int, last: int
) -> None:
    """Fly the missions from `first` up to `last` for the slots of one hold, and observe them after the last."""
    width = state.energy.shape[1]
    size = min(max(_CHUNK_NODES // width, 1), last - first)
    log_gains, gains, powers = np.empty(size * width), np.empty(size * width), np.empty(size * width)
    start = first
    while start < last:
        stop, slots = rows_held_alike(state.uavs, start, min(start + size, last), hold.slots)
        rows = slice(start, stop)
        part, reports = part_of(state, start, stop), out.reports[rows]
        for slot in range(slots):
            load_draws(part.draws, hold, slot, start)
            _move(part, actions[rows], control, reports)
            _hear(part, log_gains, gains)
            send(part, actions[rows], control, outage, gains, powers, reports, out.powers_w[rows])
            score(part, outage, gains, powers, reports, slot)
        observe(part, log_gains, out.observations[rows])
        start = stop


@kernel
def look(state: State, observations: np.ndarray) -> None:
    """Fill in the observations where the UAVs are now, without flying."""
    log_gains, gains = np.empty(state.energy.size), np.empty(state.energy.size)
    _hear(state, log_gains, gains)
    observe(state, log_gains, observations)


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
            uav.x, uav.y, vx, vy, mission.end_x, mission.end_y, mission.reach, uav.slots_left - 1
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


@inner
def send(
    state: State,
    actions: np.ndarray,
    control: int,
    outage: bool,
    gains: np.ndarray,
    powers: np.ndarray,
    reports: np.ndarray,
    powers_w: np.ndarray,
) -> None:
    """Choose the powers, and take them from the budgets."""
    if control == FULL:
        asked_powers(state, actions, powers, reports)
    else:
        ruled_powers(state, actions, control, outage, gains, powers)
    spend(state, powers, powers_w)


@lean
def spend(state: State, powers: np.ndarray, powers_w: np.ndarray) -> None:
    """Take the powers from the budgets, and report them in watts."""
    energy, nodes, width = state.energy, state.nodes, state.energy.shape[1]
    for b in range(len(energy)):
        row = row_in(nodes, b)
        for k in range(width):
            energy[b, k] -= powers[flat(b, k, width)]
            powers_w[b, k] = powers[flat(b, k, width)] * nodes[row, k].budget_w


@inner
def score(state: State, outage: bool, gains: np.ndarray, powers: np.ndarray, reports: np.ndarray, slot: int) -> None:
    """Report the slot's SNR, add its reward to those of the hold's earlier slots, and end it.

    `slot` counts from 0 within the hold. The gains are overwritten.
    """
    draws, width = state.draws, state.energy.shape[1]
    amplitudes = gains
    for j in range(state.energy.size):
        amplitudes[j] = math.sqrt(powers[j] * gains[j])
    for b in range(len(state.uavs)):
        real = imaginary = 0.0
        if len(draws):
            for k in range(width):
                draw = draws[b, k]
                real += amplitudes[flat(b, k, width)] * math.cos(draw.phase)
                imaginary += amplitudes[flat(b, k, width)] * math.sin(draw.phase)
                draw.log_fading = draw.next_log_fading
        else:
            for k in range(width):
                real += amplitudes[flat(b, k, width)]
        mission = state.missions[row_in(state.missions, b)]
        snr = real * real + imaginary * imaginary  # the paper's equation (4), where there is no phase error
        reward = slot_reward(snr, mission.threshold, outage) / mission.slots
        reports[b].reward = reports[b].reward + reward if slot else reward
        reports[b].snr = snr
        state.uavs[b].slots_left -= 1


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
        slots_to_end = math.sqrt(end_x * end_x + end_y * end_y) / reach if reach > 0.0 else 0.0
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
