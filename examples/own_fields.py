"""Train Stable-Baselines3's PPO on your own list of scenarios, then score it on the test suite beside the planners."""

import sys

from stable_baselines3 import PPO

import uavenv
from uavenv import agents, experiments


def main(steps: int = 400_000, scored: int = 128) -> None:
    fields = [uavenv.random_scenario(seed) for seed in range(100)]  # or any scenarios, or the paths of node files
    # The suite has up to 32 nodes, so the spaces are padded to that.
    env = agents.make_vec_env(8, scenario=fields, objective="rate", control="prices", max_nodes=32)
    model = PPO("MlpPolicy", env, seed=0).learn(steps)

    suite = uavenv.load_suite("test-v1")[:scored]
    methods = ["straight", "fly-hover-fly", "joint"]
    print(experiments.compare(suite, "rate", methods, own_policies={"my-ppo": model}, bound_effort=None))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
