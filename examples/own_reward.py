"""Train on a reward of your own, with wrappers, and compare the result by the true objective."""

import sys
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3 import PPO

from uavenv import agents, experiments


class NearMisses(gym.Wrapper):
    """Outage pays nothing for a slot just under the threshold. This pays part of it, in each slot of a hold."""

    def step(self, action: np.ndarray) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        observation, _, terminated, truncated, info = self.env.step(action)
        scenario = self.get_wrapper_attr("scenario")
        closeness = np.minimum(info["trace"]["snr"] / 10 ** (scenario.snr_threshold_db / 10), 1.0)
        return observation, np.sum(closeness**4) / scenario.slots, terminated, truncated, info


def wrap(env: gym.Env) -> gym.Env:
    return gym.wrappers.FrameStackObservation(NearMisses(env), 2)


def main(steps: int = 100_000) -> None:
    env = agents.make_vec_env(64, "paper", "outage", control="waypoint", hold=8, trace=True, wrap=wrap)
    model = PPO("MlpPolicy", env, n_steps=16, batch_size=256, gamma=1.0, seed=0).learn(steps)
    print(experiments.compare("paper", "outage", ["straight", "joint"], own_policies={"shaped": model}, wrap=wrap))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
