"""A task of your own: keep the data of six nodes fresh. The age of information is the reward, and also a metric.

A node's age is the time since it last sent an update, which takes 6 Mbit within one slot.
"""

import sys
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3 import PPO

import uavenv
from uavenv import agents, experiments

SCENARIO = uavenv.load_scenario("six-users")
UPDATE_BITS = 6e6


def ages_s(rates: np.ndarray, before_s: np.ndarray, scenario: uavenv.Scenario) -> np.ndarray:
    """Return each node's age after each slot, (slots, K), from its rate in each and its age before the first."""
    ages = [before_s]
    for updated in rates * scenario.bandwidth_hz * scenario.slot_s >= UPDATE_BITS:
        ages.append(np.where(updated, 0.0, ages[-1] + scenario.slot_s))
    return np.array(ages[1:])


def mean_age_s(flown: uavenv.Plan) -> float:
    """Return the metric: the age, averaged over the nodes and the mission."""
    return ages_s(flown.rates, np.zeros(flown.scenario.num_nodes), flown.scenario).mean()


class Freshness(gym.Wrapper):
    """Appends the ages to the observation, in shares of the mission. The return is −`mean_age_s`, under any hold."""

    def __init__(self, env: gym.Env) -> None:
        super().__init__(env)
        self.observation_space = gym.spaces.flatten_space(
            gym.spaces.Tuple([env.observation_space, gym.spaces.Box(0, 1, (SCENARIO.num_nodes,))])
        )

    def reset(self, **arguments: Any) -> tuple[np.ndarray, dict[str, Any]]:
        observation, info = self.env.reset(**arguments)
        self.ages_s = np.zeros(SCENARIO.num_nodes)
        return self.with_ages(observation), info

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        observation, _, terminated, truncated, info = self.env.step(action)
        ages = ages_s(info["trace"]["rates"], self.ages_s, SCENARIO)
        self.ages_s = ages[-1]
        return self.with_ages(observation), -ages.mean(axis=1).sum() / SCENARIO.slots, terminated, truncated, info

    def with_ages(self, observation: np.ndarray) -> np.ndarray:
        return np.append(observation, self.ages_s / SCENARIO.duration_s).astype(np.float32)


def main(steps: int = 200_000) -> None:
    env = agents.make_vec_env(64, SCENARIO, "min-rate", control="flight", hold=8, trace=True, wrap=Freshness)
    model = PPO("MlpPolicy", env, n_steps=15, batch_size=240, gamma=0.9, learning_rate=1e-3, seed=0).learn(steps)
    result = experiments.compare(
        SCENARIO,
        "min-rate",
        ["straight", "hover-and-fly", "joint"],
        own_policies={"fresh-ppo": uavenv.Policy(model, wrap=Freshness)},
        metrics={"Age (s)": mean_age_s},
        bound_effort=0.1,
    )
    print(result)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
