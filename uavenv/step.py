"""The compiled step behind both environments. Units as in `radio`; B missions of up to K nodes.

The state is packed in two arrays, since each argument adds to the cost of a call: `uav` (B, UAV_COLUMNS) and
`nodes` (B, NODE_ROWS, K).
"""

import math

import numpy as np

from . import observation as o
from .compiled import inline, kernel
from .flight import move
from .objective import slot_reward
from .power import AIM, amplitude_factor, flight_rule
from .radio import log_falloff
from .vector_math import exp, log

UAV_COLUMNS, NODE_ROWS, OUTCOME_COLUMNS = 14, 10, 7
X, Y, END_X, END_Y, REACH, EXPONENT, THRESHOLD, SPAN, COUNT, SLOTS, START_X_M, START_Y_M, ALTITUDE_M, IMPAIRED = range(
    14
)
STATED_X, STATED_Y, TRUE_X, TRUE_Y, LOG_OVERHEAD, BUDGET_W, ENERGY = range(7)
LOG_FADING, NEXT_LOG_FADING, PHASE = range(7, 10)
REWARD, SNR, X_M, Y_M, SPEED_LIMITED, STEERED_TO_END, BUDGET_LIMITED = range(7)  # then the K powers, in watts
_CHUNK_NODES = 320  # worked on at a time, so that they stay in the first-level cache


@inline
def _clip(value: float, limit: float) -> float:
    value = value if value < limit else limit
    return value if value > -limit else -limit


@kernel
def all_finite(actions: np.ndarray) -> bool:
    finite = True
    for value in actions.flat:
        finite &= math.isfinite(value)
    return finite


@kernel
def _gains(uav: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """(2, B × K): ln of the gains at the UAV's position before fading, and the gains with this slot's fading."""
    width = nodes.shape[2]
    work = np.empty((5, len(uav) * width))
    for b in range(len(uav)):
        x, y, exponent = uav[b, X], uav[b, Y], uav[b, EXPONENT]
        for k in range(width):
            i = np.uint64(b * width + k)  # unsigned, which spares the test for a negative index
            work[0, i], work[1, i] = nodes[b, TRUE_X, k] - x, nodes[b, TRUE_Y, k] - y
            work[2, i], work[3, i], work[4, i] = exponent, nodes[b, LOG_OVERHEAD, k], nodes[b, LOG_FADING, k]
    gains = np.empty((2, work.shape[1]))
    for j in range(work.shape[1]):  # one long loop, as a loop over ten nodes is too short to vectorise
        gains[0, j] = work[3, j] + log_falloff(work[0, j], work[1, j], work[2, j])
    for j in range(work.shape[1]):
        gains[1, j] = exp(gains[0, j] + work[4, j])
    return gains


@kernel
def _observe(uav: np.ndarray, nodes: np.ndarray, log_gains: np.ndarray, slots_left: int, out: np.ndarray) -> None:
    width = nodes.shape[2]
    for b in range(len(uav)):
        x, y, reach = uav[b, X], uav[b, Y], uav[b, REACH]
        per_span, per_slot = 1.0 / uav[b, SPAN], 1.0 / uav[b, SLOTS]
        end_x, end_y = uav[b, END_X] - x, uav[b, END_Y] - y
        slots_to_end = math.sqrt(end_x * end_x + end_y * end_y) / reach if reach > 0.0 else 0.0
        out[b, o.TIME_LEFT] = slots_left * per_slot
        out[b, o.END_X], out[b, o.END_Y] = _clip(end_x * per_span, o.LIMIT), _clip(end_y * per_span, o.LIMIT)
        out[b, o.SPARE_TIME] = max(slots_left - slots_to_end, 0.0) * per_slot
        out[b, o.SLOT], out[b, o.REACH], out[b, o.ALTITUDE] = per_slot, reach * per_span, per_span
        out[b, o.EXPONENT] = uav[b, EXPONENT] / o.EXPONENT_UNIT
        out[b, o.THRESHOLD] = log(uav[b, THRESHOLD]) * o.PER_NEPER
        count = int(uav[b, COUNT])
        for k in range(width):
            at, present = o.HEADER + o.BLOCK * k, 1.0 if k < count else 0.0
            gain = (log_gains[np.uint64(b * width + k)] + nodes[b, LOG_FADING, k]) * o.PER_NEPER
            out[b, np.uint64(at + o.NODE_X)] = present * _clip((nodes[b, STATED_X, k] - x) * per_span, o.LIMIT)
            out[b, np.uint64(at + o.NODE_Y)] = present * _clip((nodes[b, STATED_Y, k] - y) * per_span, o.LIMIT)
            out[b, np.uint64(at + o.GAIN)] = present * _clip(gain, o.LIMIT)
            out[b, np.uint64(at + o.ENERGY_LEFT)] = nodes[b, ENERGY, k] * per_slot
            out[b, np.uint64(at + o.PRESENT)] = present


@kernel
def first_observations(uav: np.ndarray, nodes: np.ndarray, slots: int, observations: np.ndarray) -> None:
    _observe(uav, nodes, _gains(uav, nodes)[0], slots, observations)


@kernel
def _move(uav: np.ndarray, actions: np.ndarray, slots_left: int, outcomes: np.ndarray) -> None:
    for b in range(len(uav)):
        vx, vy = _clip(np.float64(actions[b, 0]), 1.0), _clip(np.float64(actions[b, 1]), 1.0)
        x, y, too_fast, steered = move(
            uav[b, X], uav[b, Y], vx, vy, uav[b, END_X], uav[b, END_Y], uav[b, REACH], slots_left - 1
        )
        uav[b, X], uav[b, Y] = x, y
        outcomes[b, X_M] = uav[b, START_X_M] + uav[b, ALTITUDE_M] * x
        outcomes[b, Y_M] = uav[b, START_Y_M] + uav[b, ALTITUDE_M] * y
        outcomes[b, SPEED_LIMITED], outcomes[b, STEERED_TO_END], outcomes[b, BUDGET_LIMITED] = too_fast, steered, 0.0


@kernel
def _asked_powers(
    uav: np.ndarray, nodes: np.ndarray, actions: np.ndarray, slots_left: int, outcomes: np.ndarray
) -> np.ndarray:
    """(B × K): what the actions ask for, within what is left. Padding has no energy, and so sends nothing."""
    width, per_slot = nodes.shape[2], 1.0 / slots_left
    powers = np.empty(len(uav) * width)
    for b in range(len(uav)):
        short, count = False, int(uav[b, COUNT])
        for k in range(width):
            share = per_slot * amplitude_factor(_clip(np.float64(actions[b, np.uint64(2 + k)]), 1.0), slots_left) ** 2
            short |= (k < count) & ((share > 1.0 + 1e-6) | ((share > 0.0) & (nodes[b, ENERGY, k] == 0.0)))
            powers[np.uint64(b * width + k)] = nodes[b, ENERGY, k] * (share if share < 1.0 - 1e-12 else 1.0)
        outcomes[b, BUDGET_LIMITED] = short
    return powers


@kernel
def _ruled_powers(uav: np.ndarray, nodes: np.ndarray, gains: np.ndarray, slots_left: int, outage: bool) -> np.ndarray:
    powers = np.zeros(len(gains))
    for b in range(len(uav)):
        at, count, target = b * nodes.shape[2], int(uav[b, COUNT]), uav[b, THRESHOLD] * AIM if outage else 0.0
        flight_rule(gains[at : at + count], nodes[b, ENERGY, :count], slots_left, target, powers[at : at + count])
    return powers


@kernel
def _send(
    uav: np.ndarray, nodes: np.ndarray, powers: np.ndarray, gains: np.ndarray, outage: bool, outcomes: np.ndarray
) -> None:
    width, amplitudes = nodes.shape[2], np.empty(len(powers))
    for j in range(len(powers)):
        amplitudes[j] = math.sqrt(powers[j] * gains[j])
    for b in range(len(uav)):
        real = imaginary = 0.0
        for k in range(width):
            i = np.uint64(b * width + k)
            real += amplitudes[i]
            nodes[b, ENERGY, k] -= powers[i]
            outcomes[b, np.uint64(OUTCOME_COLUMNS + k)] = powers[i] * nodes[b, BUDGET_W, k]
        if uav[b, IMPAIRED]:
            real = 0.0
            for k in range(width):
                real += amplitudes[b * width + k] * math.cos(nodes[b, PHASE, k])
                imaginary += amplitudes[b * width + k] * math.sin(nodes[b, PHASE, k])
                nodes[b, LOG_FADING, k] = nodes[b, NEXT_LOG_FADING, k]
        snr = real * real + imaginary * imaginary
        outcomes[b, REWARD], outcomes[b, SNR] = slot_reward(snr, uav[b, THRESHOLD], outage) / uav[b, SLOTS], snr


@kernel
def step(
    uav: np.ndarray,
    nodes: np.ndarray,
    actions: np.ndarray,
    slots_left: int,
    outage: bool,
    observations: np.ndarray,
    outcomes: np.ndarray,
) -> None:
    """Fly one slot of every mission: move, send, score, observe. Actions of two columns leave power to the rule."""
    size = max(_CHUNK_NODES // nodes.shape[2], 1)
    for first in range(0, len(uav), size):
        rows = slice(first, first + size)
        _move(uav[rows], actions[rows], slots_left, outcomes[rows])
        gains = _gains(uav[rows], nodes[rows])
        if actions.shape[1] == 2:
            powers = _ruled_powers(uav[rows], nodes[rows], gains[1], slots_left, outage)
        else:
            powers = _asked_powers(uav[rows], nodes[rows], actions[rows], slots_left, outcomes[rows])
        _send(uav[rows], nodes[rows], powers, gains[1], outage, outcomes[rows])
        _observe(uav[rows], nodes[rows], gains[0], slots_left - 1, observations[rows])
