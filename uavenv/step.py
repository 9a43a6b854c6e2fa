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
from .vector_math import exp

UAV_COLUMNS, NODE_ROWS, OUTCOME_COLUMNS = 13, 12, 7
X, Y, END_X, END_Y, REACH, EXPONENT, THRESHOLD, SPAN, COUNT, SLOTS, START_X_M, START_Y_M, ALTITUDE_M = range(13)
STATED_X, STATED_Y, TRUE_X, TRUE_Y, LOG_OVERHEAD, BUDGET_W, ENERGY = range(7)
LOG_FADING, NEXT_LOG_FADING, PHASE, LOG_GAIN, GAIN = range(7, 12)
REWARD, SNR, X_M, Y_M, SPEED_LIMITED, STEERED_TO_END, BUDGET_LIMITED = range(7)  # then the K powers, in watts


@inline
def _clip(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@kernel
def all_finite(actions: np.ndarray) -> bool:
    finite = True
    for value in actions.flat:
        finite &= math.isfinite(value)
    return finite


@inline
def _measure(uav: np.ndarray, nodes: np.ndarray, b: int) -> None:
    """Set the gains, before fading, at the UAV's position."""
    x, y, exponent = uav[b, X], uav[b, Y], uav[b, EXPONENT]
    for k in range(int(uav[b, COUNT])):
        falloff = log_falloff(nodes[b, TRUE_X, k] - x, nodes[b, TRUE_Y, k] - y, exponent)
        nodes[b, LOG_GAIN, k] = nodes[b, LOG_OVERHEAD, k] + falloff


@inline
def _observe(uav: np.ndarray, nodes: np.ndarray, b: int, slots_left: int, out: np.ndarray) -> None:
    x, y, reach = uav[b, X], uav[b, Y], uav[b, REACH]
    per_span, per_slot = 1.0 / uav[b, SPAN], 1.0 / uav[b, SLOTS]
    end_x, end_y = uav[b, END_X] - x, uav[b, END_Y] - y
    slots_to_end = math.sqrt(end_x * end_x + end_y * end_y) / reach if reach > 0.0 else 0.0
    out[b, o.TIME_LEFT] = slots_left * per_slot
    out[b, o.END_X], out[b, o.END_Y] = _clip(end_x * per_span, o.LIMIT), _clip(end_y * per_span, o.LIMIT)
    out[b, o.SPARE_TIME] = max(slots_left - slots_to_end, 0.0) * per_slot
    out[b, o.SLOT], out[b, o.REACH], out[b, o.ALTITUDE] = per_slot, reach * per_span, per_span
    out[b, o.EXPONENT] = uav[b, EXPONENT] / o.EXPONENT_UNIT
    out[b, o.THRESHOLD] = math.log(uav[b, THRESHOLD]) * o.PER_NEPER
    count = int(uav[b, COUNT])
    for k in range(count):
        at = o.HEADER + o.BLOCK * k
        out[b, at + o.NODE_X] = _clip((nodes[b, STATED_X, k] - x) * per_span, o.LIMIT)
        out[b, at + o.NODE_Y] = _clip((nodes[b, STATED_Y, k] - y) * per_span, o.LIMIT)
        out[b, at + o.GAIN] = _clip((nodes[b, LOG_GAIN, k] + nodes[b, LOG_FADING, k]) * o.PER_NEPER, o.LIMIT)
        out[b, at + o.ENERGY_LEFT] = nodes[b, ENERGY, k] * per_slot
        out[b, at + o.PRESENT] = 1.0
    for at in range(o.HEADER + o.BLOCK * count, out.shape[1]):
        out[b, at] = 0.0


@kernel
def first_observations(uav: np.ndarray, nodes: np.ndarray, slots: int, observations: np.ndarray) -> None:
    for b in range(len(uav)):
        _measure(uav, nodes, b)
        _observe(uav, nodes, b, slots, observations)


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
    for b in range(len(uav)):
        count = int(uav[b, COUNT])
        vx, vy = _clip(np.float64(actions[b, 0]), 1.0), _clip(np.float64(actions[b, 1]), 1.0)
        x, y, too_fast, steered = move(
            uav[b, X], uav[b, Y], vx, vy, uav[b, END_X], uav[b, END_Y], uav[b, REACH], slots_left - 1
        )
        uav[b, X], uav[b, Y] = x, y
        _measure(uav, nodes, b)
        for k in range(count):
            nodes[b, GAIN, k] = exp(nodes[b, LOG_GAIN, k] + nodes[b, LOG_FADING, k])

        short = False
        if actions.shape[1] == 2:
            target = uav[b, THRESHOLD] * AIM if outage else 0.0
            powers = outcomes[b, OUTCOME_COLUMNS : OUTCOME_COLUMNS + count]
            flight_rule(nodes[b, GAIN, :count], nodes[b, ENERGY, :count], slots_left, target, powers)
        else:
            for k in range(count):
                share = amplitude_factor(_clip(np.float64(actions[b, 2 + k]), 1.0), slots_left) ** 2 / slots_left
                share = 1.0 if share > 1.0 - 1e-12 and share < 1.0 + 1e-12 else share
                short |= share > 1.0 + 1e-6 or (share > 0.0 and nodes[b, ENERGY, k] == 0.0)
                outcomes[b, OUTCOME_COLUMNS + k] = nodes[b, ENERGY, k] * min(share, 1.0)

        real = imaginary = 0.0
        for k in range(count):
            power, phase = outcomes[b, OUTCOME_COLUMNS + k], nodes[b, PHASE, k]
            amplitude = math.sqrt(power * nodes[b, GAIN, k])
            if phase != 0.0:
                imaginary += amplitude * math.sin(phase)
                amplitude *= math.cos(phase)
            real += amplitude
            nodes[b, ENERGY, k] -= power
            nodes[b, LOG_FADING, k] = nodes[b, NEXT_LOG_FADING, k]
            outcomes[b, OUTCOME_COLUMNS + k] = power * nodes[b, BUDGET_W, k]
        for column in range(OUTCOME_COLUMNS + count, outcomes.shape[1]):
            outcomes[b, column] = 0.0

        snr = real * real + imaginary * imaginary
        outcomes[b, REWARD], outcomes[b, SNR] = slot_reward(snr, uav[b, THRESHOLD], outage) / uav[b, SLOTS], snr
        outcomes[b, X_M] = uav[b, START_X_M] + uav[b, ALTITUDE_M] * x
        outcomes[b, Y_M] = uav[b, START_Y_M] + uav[b, ALTITUDE_M] * y
        outcomes[b, SPEED_LIMITED], outcomes[b, STEERED_TO_END], outcomes[b, BUDGET_LIMITED] = too_fast, steered, short
        _observe(uav, nodes, b, slots_left - 1, observations)
