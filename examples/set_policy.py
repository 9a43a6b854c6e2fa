"""Train the like of the shipped `ppo-rate` with stock PPO, and score it on wide layouts beside the planners."""

import sys

from stable_baselines3 import PPO

import uavenv
from uavenv import agents, experiments


def main(steps: int = 2_000_000, scored: int = 64) -> None:
    """Each of the `steps` is held for 8 slots."""
    env = agents.make_vec_env(512, scenario="random,random-wide", objective="rate", control="waypoint", hold=8)
    model = PPO(
        agents.SetPolicy,
        env,
        learning_rate=lambda left: 1e-3 * min(1.5 * max(left, 0.0), 1.0),  # it falls over the last two thirds
        n_steps=16,  # one whole mission
        batch_size=512,
        n_epochs=1,  # flying again is cheaper than learning from the same flights twice
        gamma=1.0,  # the return is then the objective itself
        gae_lambda=0.75,
        vf_coef=3.0,
        ent_coef=0.003,
        seed=0,
    ).learn(steps)

    suite = uavenv.load_suite("wide-v1")[:scored]
    print(experiments.compare(suite, "rate", ["fly-hover-fly", "joint"], own_policies={"my-ppo": model}))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
