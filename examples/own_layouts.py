"""Train Stable-Baselines3's PPO on your own list of scenarios, then score it on the test suite beside the planners."""

import sys

from stable_baselines3 import PPO

import uavenv
from uavenv import agents, experiments


def main(steps: int = 400_000, scored: int = 128) -> None:
    scenarios = [uavenv.random_scenario(seed) for seed in range(100)]  # or any scenarios, or the paths of node files
    # The suite has up to 32 nodes, so the spaces are padded to that.
    env = agents.make_vec_env(128, scenario=scenarios, objective="rate", control="waypoint", hold=8, max_nodes=32)
    model = PPO(agents.SetPolicy, env, n_steps=16, batch_size=512, n_epochs=1, gamma=1.0, seed=0).learn(steps)

    suite = uavenv.load_suite("test-v1")[:scored]
    methods = ["straight", "fly-hover-fly", "joint"]
    print(experiments.compare(suite, "rate", methods, own_policies={"my-ppo": model}, bound_effort=None))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
