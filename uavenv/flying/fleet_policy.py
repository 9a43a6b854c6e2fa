"""A fleet's policy that states no spaces, and so may take an array of rows or PettingZoo's dictionary of agents."""

from collections.abc import Callable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from ..simulation.rows import agent_names, one_row
from ..support import checks
from .policies import Setup, begin_episode

_OF_THE_WRONG_FORM = (AttributeError, IndexError, KeyError, TypeError)  # what an array raises if taken for a dictionary


class FleetPolicy:
    """One episode of such a policy, as a function of rows.

    Only a call can tell its form. If the first, with rows, fails or gives a dictionary, it begins again with agents.
    """

    def __init__(self, setup: Setup, act: Callable[[Any], Any], action_space: gym.Space) -> None:
        uavs, _ = action_space.shape or ()
        self._setup, self._act, self._agents = setup, act, agent_names(uavs)
        self._call: Callable[[Any], Any] = self._first_call

    def __call__(self, observation: Any) -> Any:
        return self._call(observation)

    def _first_call(self, observation: Any) -> Any:
        failure = None
        try:
            if not isinstance(action := self._act(observation), Mapping):
                self._call = self._act
                return action
        except _OF_THE_WRONG_FORM as error:
            failure = error
        begin_episode(self._setup)
        self._call = self._by_agents
        try:
            return self._by_agents(observation)
        except _OF_THE_WRONG_FORM as error:
            if failure is None:
                raise
            raise failure from error  # it takes neither form, so both errors are shown

    def _by_agents(self, observation: Any) -> np.ndarray:
        agents = self._agents
        actions = self._act({agent: one_row(observation, uav) for uav, agent in enumerate(agents)})
        if not isinstance(actions, Mapping) or set(actions) != set(agents):
            raise ValueError(f"the policy returned {checks.one_line(actions)}: return an action for each of {agents}")
        return np.array([actions[agent] for agent in agents])
