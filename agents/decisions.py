"""What an agent's network puts out, and how that becomes an action. Only the observation is used.

A *decision* is a point to fly toward and a price on each node's power. Both stay sensible for many slots, where a
velocity and K powers do not, so noise on them explores whole tours. Its entries are:

- 0, 1: the point, from the centre of the nodes, in the observation's unit of length;
- 2: a level added to every node's entry;
- 3: for outage in an imperfect world, how far above the threshold to aim;
- 4 onward: one for each node. Its weight (1 / price) is K × even spending × exp((level + entry) / 2).

With `control="prices"` the environment carries it out. With `"full"` the agent does, by the same beamformer, on the
gains that it expects after the move. With `"flight"` a decision is the point alone, and for DQN it is a heading.
"""

import math

import numpy as np
from gymnasium import spaces

from uavenv import Observation, read_observation
from uavenv.physics.laws.power_law import PowerLaw
from uavenv.physics.motion import move, toward
from uavenv.physics.power import beamform, power_actions
from uavenv.simulation.controls import LEVEL_RANGE, POINT_RANGE, PRICE_RANGE
from uavenv.simulation.observation import OBSERVED_AIM
from uavenv.support.compiling import kernel
from uavenv.wrappers import heading_velocities

from .config import TrainConfig

LEVEL, MARGIN, FIRST_NODE = 2, 3, 4
PRICE_SCALE = 0.5
LIMIT = 8.0
HEADINGS = heading_velocities(8)


def decision_space(config: TrainConfig, nodes: int) -> spaces.Space:
    if config.algorithm == "dqn":
        return spaces.Discrete(len(HEADINGS))
    limit = 1.5 if config.algorithm == "sac" else LIMIT  # SAC begins by trying its whole range
    return spaces.Box(-limit, limit, (2 if config.control == "flight" else FIRST_NODE + nodes,), np.float32)


def to_actions(
    config: TrainConfig, observations: np.ndarray, decisions: np.ndarray, freedom: float = 1.0
) -> np.ndarray:
    """Actions (B, A) for a batch of observations and decisions. `freedom` is that of a `Segment`."""
    if config.algorithm == "dqn":
        return HEADINGS[decisions]
    if config.control == "prices":
        return _price_actions(decisions)
    seen, decisions = read_observation(observations), decisions.astype(np.float64)
    actions = np.zeros((len(decisions), 2 if config.control == "flight" else 2 + seen.gains.shape[1]), np.float32)
    margins = np.zeros(len(decisions))
    if config.control == "full" and config.fixed and not config.fixed.is_deterministic:
        margins = 0.06 * np.maximum(1 + decisions[:, MARGIN], 0.0)
    targets = seen.threshold * OBSERVED_AIM * np.exp(margins) * (config.objective == "outage")
    _decode(seen, decisions, targets, freedom, actions)
    return actions


def _price_actions(decisions: np.ndarray) -> np.ndarray:
    """The same decisions, for the environment to carry out."""
    scales = np.full(decisions.shape[1], PRICE_SCALE / PRICE_RANGE, np.float32)
    scales[:2], scales[LEVEL] = 1 / POINT_RANGE, PRICE_SCALE / LEVEL_RANGE
    return (decisions * scales).clip(-1, 1)


@kernel
def _decode(seen: Observation, decisions: np.ndarray, targets: np.ndarray, freedom: float, actions: np.ndarray) -> None:
    gains, weights, powers = np.empty((3, seen.gains.shape[1]))
    for b in range(len(actions)):
        count, left, reach, nodes = seen.present[b].sum(), max(seen.slots_left[b], 1), seen.reach[b], seen.nodes[b]
        x = nodes[:count, 0].mean() + decisions[b, 0] * seen.span[b]
        y = nodes[:count, 1].mean() + decisions[b, 1] * seen.span[b]
        vx, vy = toward(x, y, reach)
        actions[b, 0], actions[b, 1] = vx, vy
        if actions.shape[1] == 2:
            continue
        x, y, _, _ = move(0.0, 0.0, vx, vy, seen.end[b, 0], seen.end[b, 1], reach, left - 1)
        energy, law = seen.energy[b, :count], PowerLaw(seen.exponent[b])
        for k in range(count):
            here = law.log_gain(nodes[k, 0] ** 2 + nodes[k, 1] ** 2, 1.0)
            there = law.log_gain((nodes[k, 0] - x) ** 2 + (nodes[k, 1] - y) ** 2, 1.0)
            gains[k] = seen.gains[b, k] * math.exp(there - here)
            boost = math.exp(freedom * PRICE_SCALE * (decisions[b, LEVEL] + decisions[b, FIRST_NODE + k]))
            weights[k] = count * boost * (energy[k] / left) ** freedom
        beamform(gains[:count], weights[:count], energy, left, targets[b], powers[:count])
        power_actions(powers[:count], energy, left, actions[b, 2:])
