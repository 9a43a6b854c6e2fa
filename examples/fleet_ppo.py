"""Train one policy that all the UAVs of a fleet share, with stock PPO, and set it beside the best plan for one UAV."""

import sys

from stable_baselines3 import PPO

import uavenv
from uavenv import agents, planners


def main(steps: int = 1_000_000) -> None:
    """Each UAV's action counts as one of the `steps`, and is held for 8 slots."""
    env = agents.make_vec_env(128, scenario="paper-fleet", objective="rate", control="waypoint", hold=8)
    model = PPO(
        "MlpPolicy",
        env,  # which has a row for each UAV of each of the 128 fleets
        learning_rate=lambda left: 2e-3 * max(left, 0.0),
        n_steps=16,  # one whole mission
        batch_size=1024,
        n_epochs=4,
        gamma=1.0,  # the return is then the objective itself
        gae_lambda=0.8,
        seed=0,
    )
    print(f"Untrained: {uavenv.rollout(model, 'paper-fleet', 'rate').value:.3f} bit/s/Hz")

    flown = uavenv.rollout(model.learn(steps), "paper-fleet", "rate")
    print(f"Trained: {flown.value:.3f} bit/s/Hz")
    print(f"The best plan for one UAV: {planners.plan('paper', 'rate').value:.3f} bit/s/Hz")
    flown.plot().savefig("fleet_ppo.png")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
