import gymnasium as gym
import numpy as np

import uavenv
from uavenv import planners

FLEETS = [uavenv.random_scenario(seed, distribution="random-fleet") for seed in range(40)]


def test_fleets_have_three_uavs_and_a_separation_and_about_half_are_alike():
    assert all(fleet.num_uavs == 3 and 10 <= fleet.min_separation_m <= 30 for fleet in FLEETS)
    kinds_of_uav = [len(set(fleet.each_uav)) for fleet in FLEETS]
    assert set(kinds_of_uav) == {1, 3}
    assert 12 <= kinds_of_uav.count(1) <= 28


def test_one_uav_falls_well_short_of_what_no_speed_limit_allows():
    alone = [fleet.each_uav[0] for fleet in FLEETS[:4]]
    shortfalls = [planners.relaxed(own, "rate").value - planners.plan(own, "rate", effort=0.1).value for own in alone]
    assert np.mean(shortfalls) > 1


def test_environment_draws_the_scenario_that_its_seed_names():
    env = gym.make("UAVDataCollectFleet-v0", scenario="random-fleet")
    env.reset(seed=7)
    assert env.unwrapped.scenario == FLEETS[7]


def test_any_number_of_nodes_can_be_asked_for():
    assert [uavenv.random_scenario(0, nodes=n, distribution="random-fleet").num_nodes for n in (1, 50)] == [1, 50]
