"""What an agent's network puts out, and how that becomes an action. Only the observation is used.

A *decision* is a point to fly toward and a price on each node's power. Both stay sensible for many slots, where a
velocity and K powers do not, so noise on them explores whole tours. Its entries are:

- 0, 1: the point, from the centre of the nodes, in the observation's unit of length;
- 2: a level added to every node's entry;
- 3: for outage in an imperfect world, how far above the threshold to aim;
- 4 onward: one for each node. Its weight (1 / price) is K × even spending × exp((level + entry) / 2).

With `control="prices"` the environment carries it out. With `"full"` the agent does, by the same beamformer, on the
gains that it expects after the move. With `"flight"` a decision is the point alone, and for DQN it is a heading.

In 3-D, two more entries come last: the altitude to fly toward, from −1 at the lowest to 1 at the highest; and a
slowness, which saves the battery. The reflex of `walls` turns the UAV along any wall in its way.
"""

import math
from typing import Any

import numpy as np
from gymnasium import spaces

from uavenv import Observation3D, read_observation, read_observation_3d
from uavenv.physics.impairments import PHASE_MARGIN
from uavenv.physics.laws.power_law import PowerLaw
from uavenv.physics.motion import move, toward
from uavenv.physics.power import beamform, power_actions
from uavenv.simulation import observation as o
from uavenv.simulation.controls import POINT_RANGE, price_entries
from uavenv.simulation.observation_3d import nodes_in
from uavenv.support.compiling import kernel
from uavenv.wrappers import heading_velocities

from ..config import TrainConfig
from .wall_reflex import Walls

LEVEL, MARGIN, FIRST_NODE = 2, 3, 4
PRICE_SCALE = 0.5
LIMIT = 8.0
IN_3D = 2
HEADINGS = heading_velocities(8)
_HEADINGS_3D = np.vstack([np.pad(HEADINGS, ((0, 0), (0, 1))), [[0, 0, 1], [0, 0, -1]]], dtype=np.float32)
_USUAL_MARGIN = 0.6  # of price control's range: about the best for a few nodes that share a slot
SLOWEST = 0.4  # of top speed


def decision_space(config: TrainConfig, nodes: int, kept: int = 0) -> spaces.Space:
    """`kept` more entries follow a decision, for the policy's memory."""
    if config.algorithm == "dqn":
        return spaces.Discrete(len(_HEADINGS_3D if config.three_d else HEADINGS))
    limit = 1.5 if config.algorithm == "sac" else LIMIT  # SAC begins by trying its whole range
    size = (2 if config.control == "flight" else FIRST_NODE + nodes) + IN_3D * bool(config.three_d)
    return spaces.Box(-limit, limit, (size + kept,), np.float32)


def level_part(config: TrainConfig, observations: np.ndarray) -> np.ndarray:
    """The observations as `-v0` would give them."""
    return (
        observations[..., : o.HEADER + o.BLOCK * nodes_in(observations.shape[-1])] if config.three_d else observations
    )


def to_actions(
    config: TrainConfig,
    observations: np.ndarray,
    decisions: np.ndarray,
    freedom: float = 1.0,
    walls: Walls | None = None,
) -> np.ndarray:
    """Actions (B, A) for a batch of observations and decisions. `freedom` is that of a `Segment`.

    Without `walls`, there is no reflex.
    """
    if config.algorithm == "dqn":
        return (_HEADINGS_3D if config.three_d else HEADINGS)[decisions]
    if config.three_d:
        return _actions_3d(config, observations, decisions, freedom, walls)
    if config.control == "prices":
        return _price_actions(observations, decisions, False)
    margins, count = np.zeros(len(decisions)), (observations.shape[1] - o.HEADER) // o.BLOCK
    if config.control == "full" and config.fixed and not config.fixed.is_deterministic:
        margins += 0.06 * np.maximum(1 + decisions[:, MARGIN], 0.0)
    return _level_actions(config, observations, decisions, freedom, margins, np.ones((len(decisions), 2, count)))


def _actions_3d(
    config: TrainConfig, observations: np.ndarray, decisions: np.ndarray, freedom: float, walls: Walls | None
) -> np.ndarray:
    seen, level = read_observation_3d(observations), decisions[:, :-IN_3D].astype(np.float64)
    level[:, :2] = _next_points(seen, decisions, walls)
    (low, high), wanted, band = (
        seen.altitude_range.T,
        decisions[:, -IN_3D].clip(-1, 1),
        seen.climb * (seen.level.slots_left - 1),
    )
    if config.control == "prices":
        actions = _price_actions(level_part(config, observations), level, seen.blockage_loss_db > 0)
        return np.insert(actions, 2, wanted, axis=1)
    rise = ((low + 0.5 * (1 + wanted) * (high - low)).clip(1 - band, 1 + band) - seen.altitude).clip(
        -seen.climb, seen.climb
    )
    heights = (np.column_stack([seen.altitude, seen.altitude + rise])[..., None] - seen.node_heights[:, None]).clip(
        1e-6
    )
    # What the phase error costs, and what the gains after the move may be misjudged by.
    margins = PHASE_MARGIN * np.radians(seen.phase_error_deg) ** 2 + 0.1 * seen.location_error * seen.level.reach + 2e-3
    margins *= np.exp(level[:, MARGIN].clip(-3, 3)) if config.control == "full" else 0.0
    actions = _level_actions(config, level_part(config, observations), level, freedom, margins, heights)
    return np.insert(actions, 2, rise / seen.climb.clip(1e-30), axis=1)


def _next_points(seen: Observation3D, decisions: np.ndarray, walls: Walls | None) -> np.ndarray:
    """The decisions' points, after the reflex and the slowness."""
    level = seen.level
    centres, span = level.nodes.sum(axis=1) / level.present.sum(axis=1, keepdims=True), level.span[:, None]
    wanted = centres + decisions[:, :2] * span
    wanted = walls.avoided(seen, wanted) if walls else wanted
    speed = (1 - decisions[:, -1] * (seen.spare_battery < 1)).clip(SLOWEST, 1)
    shortened = np.where(speed < 1, np.minimum(speed * level.reach / np.hypot(*wanted.T).clip(1e-30), 1.0), 1.0)
    return (wanted * shortened[:, None] - centres) / span


def _level_actions(
    config: TrainConfig,
    observations: np.ndarray,
    decisions: np.ndarray,
    freedom: float,
    margins: np.ndarray,
    heights: np.ndarray,
) -> np.ndarray:
    """`margins` are in ln SNR. `heights` (B, 2, K) are the UAV's above each node, before and after the move."""
    actions = np.zeros((len(decisions), 2 if config.control == "flight" else 2 + heights.shape[2]), np.float32)
    seen, outage = observations.astype(np.float64), config.objective == "outage"
    _decode(seen, decisions.astype(np.float64), outage, margins, heights, freedom, actions)
    return actions


def _price_actions(observations: np.ndarray, decisions: np.ndarray, shadows: Any) -> np.ndarray:
    """The same decisions, for the environment to carry out."""
    cheapness = PRICE_SCALE * (decisions[:, LEVEL, None] + decisions[:, FIRST_NODE:])
    level, entries = price_entries(cheapness, read_observation(observations).present * np.exp(-cheapness), shadows)
    actions = np.column_stack([decisions[:, :2] / POINT_RANGE, level, _USUAL_MARGIN + decisions[:, MARGIN], entries])
    return actions.clip(-1, 1).astype(np.float32)


@kernel
def _decode(
    observations: np.ndarray,
    decisions: np.ndarray,
    outage: bool,
    margins: np.ndarray,
    heights: np.ndarray,
    freedom: float,
    actions: np.ndarray,
) -> None:
    most = (observations.shape[1] - o.HEADER) // o.BLOCK
    gains, weights, powers, energy, nodes = (
        np.empty(most),
        np.empty(most),
        np.empty(most),
        np.empty(most),
        np.empty((most, 2)),
    )
    for b in range(len(actions)):
        seen, count, x, y = observations[b], 0, 0.0, 0.0
        span, slots = 1.0 / seen[o.ALTITUDE], round(1.0 / seen[o.SLOT])
        while count < most and seen[o.HEADER + o.BLOCK * count + o.PRESENT] > 0.0:
            block = seen[o.HEADER + o.BLOCK * count :]
            nodes[count, 0], nodes[count, 1] = block[o.NODE_X] * span, block[o.NODE_Y] * span
            gains[count], energy[count] = math.exp(block[o.GAIN] / o.PER_NEPER), block[o.ENERGY_LEFT] * slots
            x, y, count = x + nodes[count, 0], y + nodes[count, 1], count + 1
        left, reach = max(round(seen[o.TIME_LEFT] * slots), 1), seen[o.REACH] * span
        vx, vy = toward(x / count + decisions[b, 0] * span, y / count + decisions[b, 1] * span, reach)
        actions[b, 0], actions[b, 1] = vx, vy
        if actions.shape[1] == 2:
            continue
        x, y, _, _ = move(0.0, 0.0, vx, vy, seen[o.END_X] * span, seen[o.END_Y] * span, reach, left - 1)
        law = PowerLaw(seen[o.EXPONENT] * o.EXPONENT_UNIT)
        for k in range(count):
            here = law.log_gain(nodes[k, 0] ** 2 + nodes[k, 1] ** 2, heights[b, 0, k])
            gains[k] *= math.exp(law.log_gain((nodes[k, 0] - x) ** 2 + (nodes[k, 1] - y) ** 2, heights[b, 1, k]) - here)
            boost = math.exp(freedom * PRICE_SCALE * (decisions[b, LEVEL] + decisions[b, FIRST_NODE + k]))
            weights[k] = count * boost * (energy[k] / left) ** freedom
        target = o.OBSERVED_AIM * math.exp(seen[o.THRESHOLD] / o.PER_NEPER + margins[b]) if outage else 0.0
        beamform(gains[:count], weights[:count], energy[:count], left, target, powers[:count])
        power_actions(powers[:count], energy[:count], left, actions[b, 2:])
