"""The route policy, and training in 3-D."""

import copy

import gymnasium as gym
import numpy as np
import pytest
import torch

import uavenv
from tests.worlds import assert_sound, box
from uavenv import agents, planners
from uavenv.agents.decisions import to_actions
from uavenv.experiments.comparing.contestants import quick_joint

TOWN = uavenv.load_scenario("city", slots=16)


def test_numpy_and_torch_run_the_same_network():
    policy = copy.deepcopy(agents.load("city-rate")._policy)
    observations = gym.make_vec("UAVDataCollect3D-v0", 5, scenario="random-city").reset(seed=0)[0]
    with torch.no_grad():
        policy.weights["overall"].mul_(2)  # as training would, in place
        assert policy.best(observations) == pytest.approx(
            policy.decide(torch.tensor(observations))[0].numpy(), abs=1e-3
        )


def test_it_learns_from_a_teacher_in_a_city(tmp_path):
    agent = agents.train(agents.TrainConfig(scenario=TOWN, steps=2048, lessons=40), tmp_path, teacher=quick_joint)
    assert (agent.config.policy, agent.env_id) == ("route", "UAVDataCollect3D-v0")
    assert_sound(flown := uavenv.rollout(agent, TOWN))
    assert flown.value > planners.plan(TOWN, "rate", "straight").value + 0.5


@pytest.mark.parametrize(
    "settings", [{}, {"control": "prices"}, {"algorithm": "dqn"}, {"policy": "route", "control": "flight"}]
)
def test_every_kind_of_agent_trains_and_flies_in_3d(tmp_path, settings):
    assert_sound(
        uavenv.rollout(agents.train(agents.TrainConfig(scenario=TOWN, steps=1024, **settings), tmp_path), TOWN)
    )


def test_reflex_takes_the_uav_round_a_building_to_its_point():
    scenario = uavenv.Scenario(
        nodes_m=[(120, 0)], end_m=(120, 0), max_speed_mps=20, no_fly_zones=[box(40, -25, 30, 50)]
    )
    config, sides = agents.TrainConfig(scenario=scenario, control="flight"), np.zeros(1)
    flown = uavenv.rollout(
        lambda seen: to_actions(config, seen[None], np.zeros((1, 4)), sides=sides)[0], scenario, control="flight"
    )
    assert flown.positions_m[70] == pytest.approx([120, 0], abs=0.01)
