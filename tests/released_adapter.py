"""Seeded episodes of `agents.make_vec_env`. `python -m tests.released_adapter FILE` stores them, in a release."""

import itertools
import sys

import numpy as np
from stable_baselines3 import PPO

from uavenv import agents

_SCENARIOS = ["paper-imperfect", "random,random-wide,random-imperfect", "random-city"]
CASES = ["/".join(case) for case in itertools.product(_SCENARIOS, ["make_vec_env", "PPO"])]
_ROWS, _STEPS = 3, 132  # past the end of the first episode
_EVERY = 44  # observations are kept at so many steps' distance, and rewards at each


def episodes(case):
    """Arrays by name. The seed is given to `make_vec_env`, or to the algorithm, which passes it on."""
    scenario, seeder = case.split("/")
    env = agents.make_vec_env(_ROWS, scenario, control="prices", seed=5 if seeder == "make_vec_env" else None)
    if seeder == "PPO":
        env = PPO("MlpPolicy", env, n_steps=64, seed=6).get_env()
    rng, record = np.random.default_rng(7), {"observation": [env.reset()], "reward": [], "final": [], "return": []}
    for step in range(1, _STEPS + 1):
        observations, rewards, ended, infos = env.step(rng.uniform(-1, 1, (_ROWS, *env.action_space.shape)))
        record["reward"].append(rewards)
        if step % _EVERY == 0:
            record["observation"].append(observations)
        for row in np.flatnonzero(ended):
            record["final"].append(infos[row]["terminal_observation"])
            record["return"].append(infos[row]["episode"]["r"])
    return {name: np.array(values) for name, values in record.items()}


if __name__ == "__main__":
    with open(sys.argv[1], "xb") as file:
        np.savez_compressed(file, **{f"{case}/{name}": a for case in CASES for name, a in episodes(case).items()})
