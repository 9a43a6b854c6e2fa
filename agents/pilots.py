"""A *pilot* flies a network: it turns observations into the network's inputs, and its outputs into actions.

A loaded agent and a run's validation fly by the same pilot, so the value on the learning curve is the agent's own.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.policies import BasePolicy

from uavenv.catalogue.source import Source
from uavenv.physics.objective import is_separate
from uavenv.simulation.stepping.controls import WAYPOINT, WAYPOINT_LIMIT, action_space

from .config import TrainConfig, layout_of, policy_of, task_of, uavs_of
from .legacy.decisions import DECISION_CONTROLS, LIMIT
from .legacy.decoders import decoder_for
from .policies.set_inputs import Layout
from .policies.set_trail import Trails
from .policy_table import POLICIES


class Pilot(Protocol):
    """Serves one batch of missions, slot after slot, and so may keep state."""

    control: str
    """The control of the environment that takes its actions."""

    def network_spaces(self) -> tuple[spaces.Space, spaces.Space]:
        """Return the spaces of the network's inputs and outputs."""

    def act(self, network: BasePolicy, observations: np.ndarray) -> np.ndarray:
        """Return the actions (B, A) for one slot's observations (B, size), without exploration noise.

        A fleet's UAVs are separate rows.
        """


class DecisionPilot:
    """The pilot of a network that puts out decisions. `freedom` is that of a `Decoder`."""

    def __init__(self, config: TrainConfig, freedom: float = 1.0) -> None:
        self._policy, self._task = str(config.policy), task_of(config)
        self.control = self._task.control
        self.memory = policy_of(config).memory(self._task)
        self.decoder = decoder_for(self._task, freedom)

    @cached_property
    def _observed(self) -> Layout:
        """What the observations consist of. It is made on first use, since a pilot from an older pickle has none."""
        return Layout(format=self._task.format, takes_turns=is_separate(self._task.objective))

    def network_spaces(self) -> tuple[spaces.Space, spaces.Space]:
        nodes = Source(self._task.scenario).capacity
        inputs = self.memory.input_space(self._observed.space(nodes, uavs=1))
        return inputs, self.decoder.space(nodes, self.memory.kept)

    def act(self, network: BasePolicy, observations: np.ndarray) -> np.ndarray:
        outputs = self.best_outputs(network, self.memory.perceive(observations))
        return self.carry_out(observations, self.memory.keep(outputs))

    def carry_out(self, observations: np.ndarray, decisions: np.ndarray) -> np.ndarray:
        """Return the actions for these decisions. No decoder reads the entries of separate data, so those are cut."""
        if self._observed.takes_turns:
            observations = self._observed.parts(observations).seen
        return self.decoder.actions(observations, decisions)

    def best_outputs(self, network: BasePolicy, inputs: np.ndarray) -> np.ndarray:
        """Return the network's outputs without noise, within the limits of their space."""
        outputs = POLICIES[self._policy].best_outputs(network, inputs)
        if network.squash_output:  # SAC's lie between −1 and 1
            return network.unscale_action(outputs)
        if outputs.dtype.kind != "f":  # DQN's are the numbers of headings
            return outputs
        return np.minimum(np.maximum(outputs, -LIMIT), LIMIT)


class WaypointPilot:
    """The pilot of a network that takes the environment's observations, and puts out its actions."""

    control = "waypoint"

    def __init__(self, config: TrainConfig) -> None:
        self._config, self._observed = config, layout_of(config)
        self._trails = Trails() if config.memory else None

    def network_spaces(self) -> tuple[spaces.Space, spaces.Space]:
        layout, nodes = replace(self._observed, remembers=self._config.memory), Source(self._config.scenario).capacity
        outputs = action_space(WAYPOINT, layout.format.axes, nodes, layout.takes_turns)
        return layout.space(nodes, uavs_of(self._config)), outputs

    def perceive(self, observations: np.ndarray) -> np.ndarray:
        """Return the network's inputs: the observations and, if it has a memory, their trails."""
        if self._trails is None:
            return observations
        parts = self._observed.parts(observations)
        return np.concatenate([observations, self._trails.extend(parts.seen, parts.capacity)], axis=1)

    def act(self, network: BasePolicy, observations: np.ndarray) -> np.ndarray:
        outputs = policy_of(self._config).best_outputs(network, self.perceive(observations))
        return outputs.clip(-WAYPOINT_LIMIT, WAYPOINT_LIMIT)


_BY_CONTROL: dict[str, Callable[[TrainConfig], Pilot]] = {
    **dict.fromkeys(DECISION_CONTROLS, DecisionPilot),
    "waypoint": WaypointPilot,
}


def pilot_for(config: TrainConfig) -> Pilot:
    """Return a new pilot for the network that this config describes."""
    return _BY_CONTROL[str(config.control)](config)
