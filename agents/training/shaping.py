"""What our own training adds to the environment: decisions that are held, and shaped rewards."""

import dataclasses
import math

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from uavenv import read_observation
from uavenv.catalogue.source import Source
from uavenv.model.units import normalise
from uavenv.physics.radio import gains_at

from ..adapter import Adapter
from ..config import TrainConfig, make_env, slots_of
from ..policies.decisions import decision_space, level_part, to_actions
from ..route.memory import Memory, percept_kind
from .schedule import SEGMENT_STEPS, Segment

_REWARD_SCALE = 10.0


class LearningEnv(Adapter):
    """Takes decisions, holds each for several slots, and resets in the step that ends an episode.

    Rewards are shaped by a potential: a rough value of the time and energy left. That centres them and charges for
    energy as it is spent, and changes each return only by a constant.
    """

    def __init__(self, config: TrainConfig, segment: Segment, seed: int) -> None:
        self._config, self._freedom = dataclasses.replace(config, objective=segment.objective), segment.freedom
        self.slots = slots_of(config)
        size = 32 if config.algorithm != "ppo" else 64 if config.policy == "mlp" else 128
        size = max(min(size, SEGMENT_STEPS // self.slots) // 16 * 16, 16)
        env = make_env(self._config, size, np.random.default_rng(seed))
        self.episode_length = min(segment.decisions, math.ceil(self.slots / 2))
        self.slots_flown = 0
        nodes = Source(config.scenario).capacity
        self._typical_gains, self._thresholds = np.zeros((size, nodes)), np.ones(size)
        self._memory = Memory(percept_kind(config))
        super().__init__(env, decision_space(config, nodes, self._memory.kept))
        if extra := self._memory.extra(size := spaces.flatdim(self.observation_space)):
            self.observation_space = spaces.Box(-np.inf, np.inf, (size + extra,))

    def reset(self) -> np.ndarray:
        self._observations, _ = self.env.reset()
        self._typical_gains[:] = 0.0
        for row, scenario in enumerate(self.env.scenarios[: 1 if self._config.fixed else None]):
            mission, rows = normalise(scenario), slice(None) if self._config.fixed else row
            self._typical_gains[rows, : scenario.num_nodes] = gains_at(mission, mission.nodes).mean(axis=1)
            self._thresholds[rows] = mission.threshold
        self._potential = self._value_left()
        # Vary when the decisions fall, or the agent would never see the slots between them.
        cuts = np.arange(1, self.episode_length) + self.env.np_random.uniform(-0.5, 0.5)
        self._holds = np.diff(
            (cuts * self.slots // self.episode_length).astype(int), prepend=0, append=self.slots
        ).tolist()
        return self._memory.perceive(self._observations)

    def step_wait(self) -> VecEnvStepReturn:
        rewards, decisions = -self._potential, self._memory.keep(self._actions)
        for _ in range(self._holds.pop()):
            actions = to_actions(self._config, self._observations, decisions, self._freedom, self._memory.walls)
            self._observations, earned, ended, _, _ = self.env.step(actions)
            percepts = self._memory.perceive(self._observations)
            rewards += earned
            self.slots_flown += self.num_envs
        self._potential = self._value_left()
        rewards = (_REWARD_SCALE * (rewards + self._potential)).astype(np.float32)
        if not ended[0]:
            return percepts, rewards, ended, [{} for _ in range(self.num_envs)]
        infos = [{"terminal_observation": last, "TimeLimit.truncated": False} for last in percepts]
        return self.reset(), rewards, ended, infos

    def _value_left(self) -> np.ndarray:
        seen = read_observation(level_part(self._config, self._observations))
        even = seen.energy / np.maximum(seen.slots_left, 1)[:, None]
        snr = np.sqrt(even * self._typical_gains).sum(axis=1) ** 2
        reward = np.tanh(snr / self._thresholds) if self._config.objective == "outage" else np.log2(1 + snr)
        return reward * seen.slots_left / self.slots
