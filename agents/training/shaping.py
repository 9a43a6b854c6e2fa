"""What training on decisions adds to the environment: decisions that are held, and shaped rewards."""

import dataclasses
import math

import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from uavenv import read_observation
from uavenv.catalogue.source import Source
from uavenv.model.units import normalise
from uavenv.physics.objective import is_separate
from uavenv.physics.radio import gains_at

from ..adapter import Adapter
from ..config import TrainConfig, make_env, policy_of, slots_of, task_of
from ..pilots import DecisionPilot
from .schedule import SEGMENT_STEPS, Segment

_REWARD_SCALE = 10.0  # a slot's reward is its share of the mission's mean, and so is small
_OFF_POLICY_ENVIRONMENTS = 32
_ENVIRONMENTS_MULTIPLE = 16  # so that PPO's minibatches divide its batch


class LearningEnv(Adapter):
    """Takes decisions, holds each for several slots, and resets in the step that ends an episode.

    A shared message's rewards are shaped by a potential: a rough value of the time and energy left. That centres them
    and charges for energy as it is spent, and changes each return only by a constant. All missions begin and end
    together.
    """

    def __init__(self, config: TrainConfig, segment: Segment, seed: int) -> None:
        self._config = config = dataclasses.replace(config, objective=segment.objective)
        self._format = task_of(config).format
        self._has_potential = not is_separate(config.objective)
        self._pilot = DecisionPilot(config, segment.freedom)
        self.slots = slots_of(config)
        self.episode_length = min(segment.decisions, math.ceil(self.slots / 2))
        self.slots_flown = 0
        self.missions = size = _environments(config, self.slots)
        self._typical_gains = np.zeros((size, Source(config.scenario).capacity))
        self._thresholds = np.ones(size)
        input_space, output_space = self._pilot.network_spaces()
        super().__init__(make_env(config, size, np.random.default_rng(seed)), output_space)
        self.observation_space = input_space

    def reset(self) -> np.ndarray:
        self._observations, _ = self.env.reset()
        if self._has_potential:
            self._note_scenarios()
        self._potential = self._value_left()
        self._holds = self._draw_holds()
        return self._pilot.memory.perceive(self._observations)

    def step_wait(self) -> VecEnvStepReturn:
        memory = self._pilot.memory
        decisions = memory.keep(self._actions)
        rewards = -self._potential
        for _ in range(self._holds.pop()):
            actions = self._pilot.carry_out(self._observations, decisions)
            self._observations, earned, ended, _, _ = self.env.step(actions)
            inputs = memory.perceive(self._observations)
            rewards += earned
            self.slots_flown += self.num_envs
        self._potential = self._value_left()
        rewards = (_REWARD_SCALE * (rewards + self._potential)).astype(np.float32)
        if not ended[0]:
            return inputs, rewards, ended, [{} for _ in range(self.num_envs)]
        infos = [{"terminal_observation": last, "TimeLimit.truncated": False} for last in inputs]
        return self.reset(), rewards, ended, infos

    def _note_scenarios(self) -> None:
        """Note each mission's threshold, and each node's mean gain from above the nodes, for the potential."""
        self._typical_gains[:] = 0.0
        fixed = self._config.fixed
        for rows, scenario in [(slice(None), fixed)] if fixed else enumerate(self.env.scenarios):
            mission = normalise(scenario)
            self._typical_gains[rows, : scenario.num_nodes] = gains_at(mission, mission.nodes).mean(axis=1)
            self._thresholds[rows] = mission.threshold

    def _draw_holds(self) -> list[int]:
        """Return the slots for which each decision is held. They vary, or the agent would never see those between."""
        shifted = np.arange(1, self.episode_length) + self.env.np_random.uniform(-0.5, 0.5)
        cuts = (shifted * self.slots // self.episode_length).astype(int)
        return np.diff(cuts, prepend=0, append=self.slots).tolist()

    def _value_left(self) -> np.ndarray:
        """Return the potential: what the slots left would earn if every node spent evenly, at its typical gain."""
        if not self._has_potential:
            return np.zeros(self.num_envs)
        seen = read_observation(self._format.level_part(self._observations))
        even_powers = seen.energy / np.maximum(seen.slots_left, 1)[:, None]
        snr = np.sqrt(even_powers * self._typical_gains).sum(axis=1) ** 2
        reward = np.tanh(snr / self._thresholds) if self._config.objective == "outage" else np.log2(1 + snr)
        return reward * seen.slots_left / self.slots


def _environments(config: TrainConfig, slots: int) -> int:
    """Return how many missions fly side by side: fewer than usual if one episode of each would overrun a segment."""
    usual = policy_of(config).ppo.environments if config.algorithm == "ppo" else _OFF_POLICY_ENVIRONMENTS
    multiples = min(usual, SEGMENT_STEPS // slots) // _ENVIRONMENTS_MULTIPLE
    return max(multiples, 1) * _ENVIRONMENTS_MULTIPLE
