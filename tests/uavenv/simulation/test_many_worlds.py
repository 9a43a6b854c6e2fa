"""A batch whose rows lie in different open worlds."""

import copy

import gymnasium as gym
import numpy as np
import pytest

import uavenv
from uavenv.simulation import simulator_3d

ID = "UAVDataCollect3D-v0"


def test_each_row_flies_in_its_own_world_and_so_does_a_copy():
    envs = gym.make_vec(ID, 12, scenario="random-city", control="waypoint", hold=8)
    envs.reset(seed=0), envs.action_space.seed(0)
    singles = [gym.make(ID, scenario=s, control="waypoint", hold=8, max_nodes=16) for s in envs.scenarios]
    for single in singles:
        single.reset()
    for _ in range(16):
        envs = copy.deepcopy(envs)
        observations, rewards, *_ = envs.step(actions := envs.action_space.sample())
        for row, single in enumerate(singles):
            observation, reward, *_ = single.step(actions[row])
            assert (observations[row], rewards[row]) == (pytest.approx(observation), pytest.approx(reward))


def test_neighbours_with_one_scenario_build_its_world_once(monkeypatch):
    cities = [uavenv.random_scenario(seed, distribution="random-city") for seed in range(3)]
    repeated, built, build = iter(np.repeat(cities, 4)), [], simulator_3d.world_to_fly
    monkeypatch.setattr(simulator_3d, "world_to_fly", lambda scenario: built.append(scenario) or build(scenario))
    observations, _ = gym.make_vec(ID, 12, scenario=lambda _: next(repeated), max_nodes=16).reset()
    assert built == cities
    assert len(np.unique(observations, axis=0)) == 3
