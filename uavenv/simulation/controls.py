"""How an action becomes a velocity and the nodes' powers, under each control. docs/environment.md defines them."""

import numpy as np
from gymnasium import spaces

from ..physics.power import AIM, amplitude_factor, flight_rule
from ..support.compiling import kernel
from .state import State, clip, flat, row_in

CONTROLS = ("full", "flight")
FULL, FLIGHT = range(2)
_ALL_OF_IT = 1.0 - 1e-12  # a share of the energy that leaves only rounding behind
_TOO_MUCH = 1.0 + 1e-6  # a share that float32 rounding cannot explain


def action_space(control: int, nodes: int) -> spaces.Box:
    return spaces.Box(-1.0, 1.0, (2 if control == FLIGHT else 2 + nodes,), np.float32)


@kernel
def asked_powers(state: State, actions: np.ndarray, powers: np.ndarray, reports: np.ndarray) -> None:
    """What the actions ask for, within what is left. Padding has no energy, and so sends nothing."""
    energy, width = state.energy, state.energy.shape[1]
    first = actions.shape[1] - width
    for b in range(len(energy)):
        slots_left, count = state.uavs[b].slots_left, state.missions[row_in(state.missions, b)].count
        short, per_slot = False, 1.0 / slots_left
        for k in range(width):
            asked = clip(np.float64(actions[b, np.uint64(first + k)]), 1.0)
            share = per_slot * amplitude_factor(asked, slots_left) ** 2
            short |= (k < count) & ((share > _TOO_MUCH) | ((share > 0.0) & (energy[b, k] == 0.0)))
            powers[flat(b, k, width)] = energy[b, k] * (share if share < _ALL_OF_IT else 1.0)
        reports[b].budget_limited = short


@kernel
def ruled_powers(state: State, gains: np.ndarray, outage: bool, powers: np.ndarray, reports: np.ndarray) -> None:
    width = state.energy.shape[1]
    for b in range(len(state.uavs)):
        mission = state.missions[row_in(state.missions, b)]
        nodes, target = slice(b * width, b * width + mission.count), mission.threshold * AIM if outage else 0.0
        powers[nodes.stop : (b + 1) * width] = 0.0
        flight_rule(gains[nodes], state.energy[b, : mission.count], state.uavs[b].slots_left, target, powers[nodes])
        reports[b].budget_limited = False
