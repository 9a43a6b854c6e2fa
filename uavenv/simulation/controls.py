"""How an action becomes a velocity and the nodes' powers, under each control. docs/environment.md defines them."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces

from ..physics.motion import toward
from ..physics.power import AIM, amplitude_factor, beamform, flight_rule
from ..support.compiling import inline, inner
from .state import State, clip, flat, row_in

CONTROLS = ("full", "flight", "prices")
FULL, FLIGHT, PRICES = range(3)
POINT_RANGE = 1.2  # spans from the centre of the nodes, along each axis
# Of ln price. Best plans can use more, but a stock algorithm's first noise covers the whole range, and drowns in it.
LEVEL_RANGE, PRICE_RANGE = 0.5, 0.8
AMONG_BUILDINGS = 2.5  # times as wide, as a node that is seldom in sight must spend far more when it is
MARGIN_RANGE = 3.0  # of ln SNR, in variances of the phase error, which on average costs just under one
_ALL_OF_IT = 1.0 - 1e-12  # a share of the energy that leaves only rounding behind
_TOO_MUCH = 1.0 + 1e-6  # a share that float32 rounding cannot explain


def action_space(control: int, axes: int, nodes: int) -> spaces.Box:
    """For a UAV that moves along 2 or 3 axes."""
    return spaces.Box(-1.0, 1.0, (axes + (nodes, 0, 2 + nodes)[control],), np.float32)


@inline
def velocity(control: int, first: float, second: float, mission: Any, uav: Any) -> tuple[float, float]:
    """From an action's first two entries, as shares of top speed."""
    x, y = clip(np.float64(first), 1.0), clip(np.float64(second), 1.0)
    if control != PRICES:
        return x, y
    scale = POINT_RANGE * mission.span
    return toward(mission.centre_x + scale * x - uav.x, mission.centre_y + scale * y - uav.y, mission.reach)


@inner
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


@inner
def ruled_powers(
    state: State, actions: np.ndarray, control: int, outage: bool, gains: np.ndarray, powers: np.ndarray
) -> None:
    """The nodes choose for themselves, on the slot's own gains: by the flight rule, or at the actions' prices."""
    width = state.energy.shape[1]
    first, weights = actions.shape[1] - width, np.empty(width)
    for b in range(len(state.uavs)):
        mission, slots_left = state.missions[row_in(state.missions, b)], state.uavs[b].slots_left
        nodes, target = slice(b * width, b * width + mission.count), mission.threshold * AIM if outage else 0.0
        energy = state.energy[b, : mission.count]
        for j in range(nodes.stop, (b + 1) * width):
            powers[j] = 0.0
        if control == FLIGHT:
            flight_rule(gains[nodes], energy, slots_left, target, powers[nodes])
            continue
        level, margin = clip(np.float64(actions[b, first - 2]), 1.0), clip(np.float64(actions[b, first - 1]), 1.0)
        for k in range(mission.count):
            cheapness = LEVEL_RANGE * level + PRICE_RANGE * clip(np.float64(actions[b, first + k]), 1.0)
            weights[k] = mission.count * energy[k] / slots_left * math.exp(mission.price_scale * cheapness)
        target *= math.exp(MARGIN_RANGE * 0.5 * (1.0 + margin) * mission.phase_error**2)
        beamform(gains[nodes], weights, energy, slots_left, target, powers[nodes])


def price_entries(cheapness: np.ndarray, stakes: np.ndarray, shadows: Any) -> tuple[np.ndarray, np.ndarray]:
    """The level and the nodes' entries that come nearest to these ln(weight / K × even spending), (B, K).

    Where they are too far apart, the level suits the nodes with the higher `stakes`.
    """
    cheapness = cheapness / np.where(shadows, AMONG_BUILDINGS, 1.0).reshape(-1, 1)
    level = ((cheapness * stakes).sum(axis=1) / stakes.sum(axis=1) / LEVEL_RANGE).clip(-1, 1)
    return level, ((cheapness - LEVEL_RANGE * level[:, None]) / PRICE_RANGE).clip(-1, 1)
