"""Train a small convolutional network on maps of random cities with stock PPO, and score it on the suite."""

import sys
from functools import partial

import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import nn

import uavenv
from uavenv import agents, experiments

MAP_FEATURES = 64
HOLD = 8
with_map = partial(uavenv.MapObservation, cells=32)


class MapAndVector(BaseFeaturesExtractor):
    """Reads the map with three convolutions, and passes the vector on beside what they find."""

    def __init__(self, space: spaces.Dict) -> None:
        super().__init__(space, MAP_FEATURES + spaces.flatdim(space["vector"]))
        channels, *_ = space["map"].sample().shape
        self.convolutions = nn.Sequential(
            *(nn.Conv2d(channels, 8, kernel_size=4, stride=2, padding=1), nn.ReLU()),
            *(nn.Conv2d(8, 16, kernel_size=4, stride=2, padding=1), nn.ReLU()),
            *(nn.Conv2d(16, 16, kernel_size=4, stride=2, padding=1), nn.ReLU()),
            *(nn.Flatten(), nn.Linear(16 * 4 * 4, MAP_FEATURES), nn.ReLU()),  # 32 cells, halved three times
        )

    def forward(self, observations: dict[str, torch.Tensor]) -> torch.Tensor:
        return torch.cat([self.convolutions(observations["map"]), observations["vector"]], dim=1)


def main(steps: int = 100_000, scored: int = 64) -> None:
    env = with_map(agents.make_vec_env(32, scenario="random-city", control="waypoint", hold=HOLD))
    options = {"features_extractor_class": MapAndVector}
    model = PPO("MultiInputPolicy", env, n_steps=32, batch_size=256, n_epochs=4, policy_kwargs=options, seed=0)
    model.learn(steps)

    policy = uavenv.Policy(model, control="waypoint", hold=HOLD, max_nodes=16, wrap=with_map)
    suite = uavenv.load_suite("city-v1")[:scored]
    print(experiments.compare(suite, "rate", ["straight"], own_policies={"map-cnn": policy}, bound_effort=None))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
