"""A fleet's environment as a PettingZoo `ParallelEnv`, with one agent for each UAV. `parallel_env` makes it."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded
from pettingzoo import ParallelEnv

from .scenario import Scenario
from .simulation.rows import agent_names, info_of_uav, one_row, row_of
from .support import checks


class FleetParallelEnv(ParallelEnv[str, Any, Any]):
    """Shows each row of a `UAVDataCollectFleetEnv`, which may be wrapped, as an agent. All of them end together."""

    def __init__(self, env: gym.Env) -> None:
        self._env = env
        self.metadata = env.metadata | {"name": "uav_data_collect_fleet_v0", "is_parallelizable": True}
        self.render_mode = env.render_mode
        uavs, _ = env.unwrapped.action_space.shape or ()
        self.possible_agents = agent_names(uavs)
        self.agents: list[str] = []
        # Each agent has its own spaces, so that each can be seeded.
        self.observation_spaces = {agent: row_of(env.observation_space) for agent in self.possible_agents}
        self.action_spaces = {agent: row_of(env.action_space) for agent in self.possible_agents}
        self.state_space = gym.spaces.flatten_space(env.observation_space)
        self._state: np.ndarray | None = None

    @property
    def scenario(self) -> Scenario:
        """This episode's scenario, as stated."""
        return self._env.get_wrapper_attr("scenario")

    @property
    def np_random(self) -> np.random.Generator:
        """The environment's generator. SuperSuit's `frame_skip` draws from it."""
        return self._env.np_random

    def observation_space(self, agent: str) -> gym.Space:
        return self.observation_spaces[checks.choice("agent", agent, self.possible_agents)]

    def action_space(self, agent: str) -> gym.Space:
        return self.action_spaces[checks.choice("agent", agent, self.possible_agents)]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
        """Begin a mission, and return each agent's first observation and `info`."""
        # PettingZoo's own checker passes an option called "options", which no user would mean.
        options = {name: value for name, value in (options or {}).items() if name != "options"} or None
        observation, info = self._env.reset(seed=seed, options=options)
        self.agents = list(self.possible_agents)
        return self._observed(observation), self._infos(info)

    def step(self, actions: dict[str, Any]) -> tuple[dict[str, Any], ...]:
        """Fly one slot, or `hold` of them, with an action for every agent."""
        if not self.agents:
            raise ResetNeeded("the mission is over or has not begun: call reset() first")
        observation, reward, terminated, truncated, info = self._env.step(self._stacked(actions))
        if terminated or truncated:
            self.agents = []
        shared = (dict.fromkeys(self.possible_agents, outcome) for outcome in (reward, terminated, truncated))
        return self._observed(observation), *shared, self._infos(info)

    def state(self) -> np.ndarray:
        """Return all the agents' observations as one vector, for a centralised critic."""
        if self._state is None:
            raise ResetNeeded("there is no state before a mission has begun: call reset() first")
        return self._state.copy()

    def render(self) -> Any:
        """Return an RGB picture of the mission so far, or `None` without a `render_mode`."""
        return self._env.render()

    def close(self) -> None:
        self._env.close()

    def _stacked(self, actions: Any) -> np.ndarray:
        """Return the agents' actions as the fleet's, if there is one of the right shape for each and for no other."""
        if not isinstance(actions, Mapping):
            raise ValueError(f"actions is {checks.one_line(actions)}: give a dictionary with an action for each agent")
        for agent, space in self.action_spaces.items():
            if agent not in actions:
                raise ValueError(f"actions has none for {agent}: every UAV acts in every step, so give one for each")
            if (shape := np.shape(actions[agent])) != space.shape:
                raise ValueError(f"the action of {agent} has shape {shape}: give one of shape {space.shape}")
        if len(actions) > len(self.possible_agents):
            for agent in actions:
                checks.choice("agent", agent, self.possible_agents)
        return np.array([actions[agent] for agent in self.possible_agents])

    def _observed(self, observation: Any) -> dict[str, Any]:
        """Keep the fleet's observation as the state, and return each agent's row of it."""
        self._state = np.asarray(gym.spaces.flatten(self._env.observation_space, observation))
        return {agent: one_row(observation, number) for number, agent in enumerate(self.possible_agents)}

    def _infos(self, info: dict[str, Any]) -> dict[str, dict[str, Any]]:
        """Return each agent's `info`, with its own UAV's entries and copies of the fleet's."""
        return {agent: info_of_uav(info, number) for number, agent in enumerate(self.possible_agents)}
