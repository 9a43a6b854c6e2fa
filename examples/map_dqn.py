"""The field's usual baseline: a stock DQN with eight headings and a CNN on a map, collecting data in random cities."""

import sys
from functools import partial
from typing import cast

import torch
from gymnasium import spaces
from stable_baselines3 import DQN
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import VecEnv, VecNormalize
from torch import nn

import uavenv
from uavenv import agents, experiments

HOLD, CELLS, MAP_FEATURES = 4, 16, 128
GAMMA = 0.5  # the best-heard node sends, so flying to the nearest data pays soon. A longer horizon only adds noise
with_map = partial(uavenv.MapObservation, cells=CELLS, radius=0.75)


class MapAndVector(BaseFeaturesExtractor):
    """Reads the map with two convolutions, and passes the vector on beside what they find."""

    def __init__(self, space: spaces.Dict) -> None:
        super().__init__(space, MAP_FEATURES + spaces.flatdim(space["vector"]))
        channels, *_ = space["map"].sample().shape
        self.convolutions = nn.Sequential(
            *(nn.Conv2d(channels, 16, kernel_size=4, stride=2, padding=1), nn.ReLU()),
            *(nn.Conv2d(16, 32, kernel_size=4, stride=2, padding=1), nn.ReLU()),
            *(nn.Flatten(), nn.Linear(32 * (CELLS // 4) ** 2, MAP_FEATURES), nn.ReLU()),
        )

    def forward(self, observations: dict[str, torch.Tensor]) -> torch.Tensor:
        return torch.cat([self.convolutions(observations["map"]), observations["vector"]], dim=1)


def trained(steps: int, seed: int = 0) -> uavenv.Policy:
    """Train for so many steps, each of `HOLD` slots."""
    missions = agents.make_vec_env(32, "random-harvest-city", "collected", control="flight", hold=HOLD)
    env = cast(VecEnv, with_map(uavenv.DiscreteHeadings(missions, 8)))  # they return the sort that they are given
    model = DQN(
        "MultiInputPolicy",
        VecNormalize(env, norm_obs=False, gamma=GAMMA),  # a step collects about 0.03, so scale the rewards up
        learning_rate=lambda left: 5e-4 * min(1.5 * max(left, 0.0), 1.0),
        buffer_size=min(steps, 150_000),  # about 2 GB
        learning_starts=5000,
        batch_size=64,
        gamma=GAMMA,
        train_freq=1,
        target_update_interval=8000,
        exploration_fraction=0.3,
        policy_kwargs={"features_extractor_class": MapAndVector, "net_arch": [128]},
        seed=seed,
    ).learn(steps)
    return uavenv.Policy(model, max_nodes=16, wrap=with_map)


def main(steps: int = 600_000, scored: int = 64) -> None:
    suite, policies = uavenv.load_suite("harvest-city-v1")[:scored], {"my-dqn": trained(steps)}
    print(experiments.compare(suite, "collected", ["straight", "greedy", "joint"], own_policies=policies))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
