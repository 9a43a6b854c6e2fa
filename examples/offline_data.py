"""Record `joint`'s flights as a Minari data set for offline learning, then load it again.

It needs `pip install "minari[create,hdf5]"`.
"""

import sys

import gymnasium as gym
import minari

import uavenv
from uavenv import planners

NAME = "uavenv/paper-imperfect/joint-v0"


def main(episodes: int = 100) -> None:
    scenario = uavenv.load_scenario("paper-imperfect")
    plan = planners.plan(scenario, "rate")
    collector = minari.DataCollector(gym.make("UAVDataCollect-v0", scenario=scenario), record_infos=True)
    for seed in range(episodes):
        uavenv.replay(plan, seed, env=collector)
    collector.create_dataset(NAME, algorithm_name="joint", description="One plan, flown in many imperfect worlds")

    dataset = minari.load_dataset(NAME)
    returns = [episode.rewards.sum() for episode in dataset.iterate_episodes()]
    print(f"{dataset.total_steps} steps with a mean rate of {sum(returns) / len(returns):.2f}")
    print("The same scenario:", dataset.recover_environment().get_wrapper_attr("scenario") == scenario)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
