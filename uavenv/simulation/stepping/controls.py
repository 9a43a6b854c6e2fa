"""How an action becomes a velocity and the nodes' powers, under each control. docs/environments.md defines them.

An action begins with one entry for each axis of flight, and ends with one for each node. Between them, `prices` has a
level and a margin, and `waypoint` has a steadiness, a speed, a level and a margin.
`flight` has the axes alone. That is for a shared message: `separate_data.py` has the entries for separate data.
"""

import math
from typing import Any

import numpy as np
from gymnasium import spaces

from ...physics.impairments import PHASE_MARGIN
from ...physics.motion import toward
from ...physics.power import AIM, amplitude_factor, beamform, flight_rule
from ...physics.rewards import Rule
from ...support.compiling import inline, inner
from .state import State, clip, flat, row_in

CONTROLS = ("full", "flight", "prices", "waypoint")
FULL, FLIGHT, PRICES, WAYPOINT = range(4)
STEADINESS, SPEED, LEVEL, MARGIN = range(-4, 0)  # where these entries lie, counted from the first node's

# What an entry of 1 means under price control.
POINT_RANGE = 1.2  # spans from the centre of the nodes, along each axis
# Of ln price. Best plans can use more, but a stock algorithm's first noise covers the whole range, and drowns in it.
LEVEL_RANGE, PRICE_RANGE = 0.5, 0.8
AMONG_BUILDINGS = 2.5  # times as wide, as a node that is seldom in sight must spend far more when it is
MARGIN_RANGE = 3.0  # of ln SNR, in variances of the phase error, which on average costs just under one

# What an entry of 1 means under waypoint control. Stock algorithms begin with noise of that size, so it is a mild
# change, and the wide bounds leave room for the very uneven spending that good plans need.
WAYPOINT_LIMIT = 10.0
POINT_UNIT = 0.2  # spans: the bounds then reach every node, the start and the end
ALTITUDE_UNIT = 0.2  # of half the range of altitudes: good flights keep to its ends, so they lie well inside the bounds
SPEED_UNIT = 0.1  # of top speed: the lower bound stands still
LEVEL_UNIT = 0.1  # of ln weight: the bounds change all spending by a factor of e
MARGIN_UNIT = 0.1  # of the usual margin for phase error: from none to twice as much
WEIGHT_UNIT = 0.3  # of one node's ln weight: two nodes' prices can differ 400-fold

_TRACE = 1e-12  # in place of no energy, by which one cannot divide
_ALL_OF_IT = 1.0 - 1e-12  # a share of the energy that leaves only rounding behind
TOO_MUCH = 1.0 + 1e-6  # a share that float32 rounding cannot explain


def action_space(control: int, axes: int, nodes: int, takes_turns: bool = False) -> spaces.Box:
    """Return the space of actions for a UAV that moves along 2 or 3 axes."""
    if takes_turns:
        node_entries = {FULL: 2 * nodes, FLIGHT: 0, PRICES: nodes, WAYPOINT: nodes}[control]
    else:
        node_entries = {FULL: nodes, FLIGHT: 0, PRICES: nodes - LEVEL, WAYPOINT: nodes - STEADINESS}[control]
    limit = WAYPOINT_LIMIT if control == WAYPOINT else 1.0
    return spaces.Box(-limit, limit, (axes + node_entries,), np.float32)


@inline
def _entry(actions: np.ndarray, b: int, index: int, limit: float) -> float:
    """Return one entry of mission `b`'s action, within its bounds."""
    return clip(np.float64(actions[b, index]), limit)


@inline
def velocity(control: int, actions: np.ndarray, b: int, width: int, mission: Any, uav: Any) -> tuple[float, float]:
    """Return the velocity that mission `b`'s action asks for, in shares of top speed. `width` counts padded nodes."""
    if control < PRICES:
        return _entry(actions, b, 0, 1.0), _entry(actions, b, 1, 1.0)
    limit, scale, speed = 1.0, POINT_RANGE * mission.span, 1.0
    if control == WAYPOINT:
        limit, scale = WAYPOINT_LIMIT, POINT_UNIT * mission.span
        first_node = actions.shape[1] - width
        if first_node > -STEADINESS:  # the action has a speed, which that for separate data lacks
            speed = min(1.0 + SPEED_UNIT * _entry(actions, b, first_node + SPEED, limit), 1.0)
    x, y = _entry(actions, b, 0, limit), _entry(actions, b, 1, limit)
    vx, vy = toward(mission.centre_x + scale * x - uav.x, mission.centre_y + scale * y - uav.y, speed * mission.reach)
    return speed * vx, speed * vy


@inline
def climb(control: int, entry: float, craft: Any, z: float) -> float:
    """Return the climb that an action's third entry asks for at the altitude `z`, as a share of the limit.

    Under the controls that name a point, the entry is an altitude to fly toward.
    """
    if control < PRICES:
        return clip(entry, 1.0)
    from_middle = clip(ALTITUDE_UNIT * entry if control == WAYPOINT else entry, 1.0)
    wanted = craft.low + 0.5 * (1.0 + from_middle) * (craft.high - craft.low)
    return clip((wanted - z) / max(craft.climb, 1e-300), 1.0)


@inner
def mean_actions(actions: np.ndarray, uavs: int, control: int) -> np.ndarray:
    """Return the action that the nodes follow: the mean of each fleet's rows, each first brought within its bounds.

    The sum is in float64, so that equal rows give exactly their own value.
    """
    if uavs == 1:
        return actions
    limit = WAYPOINT_LIMIT if control == WAYPOINT else 1.0
    means = np.empty((len(actions) // uavs, actions.shape[1]), np.float32)
    for b in range(len(means)):
        for entry in range(actions.shape[1]):
            total = 0.0
            for uav in range(uavs):
                total += clip(np.float64(actions[np.uint64(b * uavs + uav), entry]), limit)
            means[b, entry] = total / uavs
    return means


@inner
def asked_powers(state: State, actions: np.ndarray, powers: np.ndarray, reports: np.ndarray) -> None:
    """Fill `powers` with what the actions ask for, within what is left.

    Padding has no energy, and so sends nothing.
    """
    energy, width = state.energy, state.energy.shape[1]
    first = actions.shape[1] - width
    for b in range(len(energy)):
        slots_left, count = state.uavs[b].slots_left, state.missions[row_in(state.missions, b)].count
        short, per_slot = False, 1.0 / slots_left
        for k in range(width):
            asked = clip(np.float64(actions[b, np.uint64(first + k)]), 1.0)
            share = per_slot * amplitude_factor(asked, slots_left) ** 2
            short |= (k < count) & ((share > TOO_MUCH) | ((share > 0.0) & (energy[b, k] == 0.0)))
            powers[flat(b, k, width)] = energy[b, k] * (share if share < _ALL_OF_IT else 1.0)
        reports[b].budget_limited = short


@inner
def ruled_powers(
    state: State, actions: np.ndarray, control: int, rule: Rule, gains: np.ndarray, powers: np.ndarray
) -> None:
    """Fill `powers` with what the nodes choose on the slot's own gains: by the flight rule, or at the given prices."""
    width = state.energy.shape[1]
    weights = np.empty(width)
    for b in range(len(state.uavs)):
        mission, slots_left = state.missions[row_in(state.missions, b)], state.uavs[b].slots_left
        nodes, energy = slice(b * width, b * width + mission.count), state.energy[b, : mission.count]
        for j in range(nodes.stop, (b + 1) * width):
            powers[j] = 0.0
        aimed = rule.aimed_at(slot_target(control, actions, b, width, mission))
        if control == FLIGHT:
            flight_rule(gains[nodes], energy, slots_left, aimed, powers[nodes])
        else:
            slot_weights(control, actions, b, width, mission, rule, energy, slots_left, weights)
            beamform(gains[nodes], weights, energy, slots_left, aimed, powers[nodes])


@inline
def slot_target(control: int, actions: np.ndarray, b: int, width: int, mission: Any) -> float:
    """Return the SNR that mission `b`'s nodes aim at if they follow a threshold, with a margin for phase error."""
    target = mission.threshold * AIM
    if control == FLIGHT:
        return target
    at = actions.shape[1] - width + MARGIN
    if control == PRICES:
        margin = MARGIN_RANGE * 0.5 * (1.0 + _entry(actions, b, at, 1.0))
    else:
        margin = PHASE_MARGIN * (1.0 + MARGIN_UNIT * _entry(actions, b, at, WAYPOINT_LIMIT))
    return target * math.exp(margin * mission.phase_error**2)


@inline
def slot_weights(
    control: int,
    actions: np.ndarray,
    b: int,
    width: int,
    mission: Any,
    rule: Rule,
    energy: np.ndarray,
    slots_left: int,
    weights: np.ndarray,
) -> None:
    """Fill `weights` with 1 / the price that mission `b`'s action puts on each node's power."""
    first = actions.shape[1] - width
    if control == PRICES:
        _weights_from_prices(actions, b, first, mission, energy, slots_left, weights)
    else:
        _weights_at_waypoint(actions, b, first, rule, energy, slots_left, weights)


@inline
def _weights_from_prices(
    actions: np.ndarray, b: int, first: int, mission: Any, energy: np.ndarray, slots_left: int, weights: np.ndarray
) -> None:
    """Fill `weights` (1 / price) under price control. The nodes' entries begin at `first`."""
    level = _entry(actions, b, first + LEVEL, 1.0)
    for k in range(mission.count):
        cheapness = LEVEL_RANGE * level + PRICE_RANGE * _entry(actions, b, first + k, 1.0)
        weights[k] = mission.count * energy[k] / slots_left * math.exp(mission.price_scale * cheapness)


@inline
def _weights_at_waypoint(
    actions: np.ndarray, b: int, first: int, rule: Rule, energy: np.ndarray, slots_left: int, weights: np.ndarray
) -> None:
    """Fill `weights` (1 / price) under waypoint control. The nodes' entries begin at `first`.

    With no steadiness they follow each node's even spending, which corrects a poor choice. With full steadiness they
    follow nothing: a best plan has one price for each node throughout, and so loses nothing by being held.
    The `rule` sets their level, which the action then shifts.
    """
    count, cost = len(energy), 0.0
    following = 1.0 - max(_entry(actions, b, first + STEADINESS, WAYPOINT_LIMIT) / WAYPOINT_LIMIT, 0.0)
    for k in range(count):
        weights[k] = count * math.exp(WEIGHT_UNIT * _entry(actions, b, first + k, WAYPOINT_LIMIT))
        if following > 0.0:
            weights[k] *= max(energy[k] / slots_left, _TRACE) ** following
        cost += energy[k] / weights[k]
    scale = math.exp(LEVEL_UNIT * _entry(actions, b, first + LEVEL, WAYPOINT_LIMIT))
    scale *= rule.price_level(cost / slots_left)
    for k in range(count):
        # The others must not count on a node that has run out. This limit holds only in about its last slot.
        weights[k] = min(scale * weights[k], count * energy[k])


def price_entries(cheapness: np.ndarray, stakes: np.ndarray, shadows: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return price control's level and nodes' entries nearest to these ln(weight / K × even spending), (B, K).

    Where they are too far apart, the level suits the nodes with the higher `stakes`.
    """
    cheapness = cheapness / np.where(shadows, AMONG_BUILDINGS, 1.0).reshape(-1, 1)
    level = ((cheapness * stakes).sum(axis=1) / stakes.sum(axis=1) / LEVEL_RANGE).clip(-1, 1)
    return level, ((cheapness - LEVEL_RANGE * level[:, None]) / PRICE_RANGE).clip(-1, 1)
