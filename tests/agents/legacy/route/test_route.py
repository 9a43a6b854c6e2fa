"""The route policy as a whole, and training in 3-D."""

import copy

import gymnasium as gym
import numpy as np
import pytest
import torch

import uavenv
from tests.worlds import assert_sound
from uavenv import agents, planners
from uavenv.agents.config import task_of
from uavenv.agents.legacy.route.memory import memory_for
from uavenv.agents.store import read_tensors
from uavenv.agents.training.model_state import under
from uavenv.experiments.comparing.contestants import quick_joint

TOWN = uavenv.load_scenario("city", slots=16)


@pytest.mark.parametrize("name", ["generalist-rate", "city-rate"])
def test_numpy_and_torch_run_the_same_network(name):
    agent = agents.load(name)
    policy, observations = (
        copy.deepcopy(agent._policy),
        gym.make_vec(agent.env_id, 5, scenario=agent.config.scenario).reset(seed=0)[0],
    )
    inputs = memory_for(task_of(agent.config)).perceive(observations)
    before = policy.best(inputs)
    with torch.no_grad():
        policy.weights["correction_head"].add_(0.01)  # as training would, in place
        by_torch = policy(torch.tensor(inputs), deterministic=True)[0].numpy()
    assert policy.best(inputs).clip(-8, 8) == pytest.approx(by_torch, abs=0.01)
    assert np.abs(policy.best(inputs) - before).max() > 0.05


def test_it_needs_lessons_and_a_width_to_share_out():
    with pytest.raises(ValueError, match="give lessons"):
        agents.TrainConfig(policy="route")
    with pytest.raises(ValueError, match="width"):
        agents.TrainConfig(policy="route", lessons=10, options={"policy_kwargs": {"width": 3}})


def test_it_learns_from_a_teacher_in_a_city(tmp_path):
    agent = agents.train(agents.TrainConfig(scenario=TOWN, steps=2048, lessons=40), tmp_path, teacher=quick_joint)
    assert (agent.config.policy, agent.env_id) == ("route", "UAVDataCollect3D-v0")
    assert_sound(flown := uavenv.rollout(agent, TOWN))
    assert flown.value > planners.plan(TOWN, "rate", "straight").value + 0.5


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"control": "prices"},
        {"algorithm": "dqn"},
        {"policy": "set"},
        {"policy": "set", "control": "flight", "lessons": 2},
        {"control": "flight", "lessons": 2},
    ],
)
def test_every_kind_of_agent_trains_and_flies_in_3d(tmp_path, settings):
    config = agents.TrainConfig(scenario=TOWN, steps=1024, **settings)
    assert_sound(uavenv.rollout(agents.train(config, tmp_path, teacher=quick_joint), TOWN))


def test_a_city_agent_forgets_one_mission_at_the_next():
    agent, other = agents.load("city-rate"), TOWN.replace(start_m=TOWN.end_m, end_m=TOWN.start_m)
    first, _, again = (uavenv.rollout(agent, scenario).positions_m for scenario in (TOWN, other, TOWN))
    assert np.array_equal(first, again)


def test_the_agent_of_a_run_of_lessons_is_its_latest(tmp_path):
    agents.train(
        agents.TrainConfig(scenario="random", policy="route", lessons=4, steps=0), tmp_path, teacher=quick_joint
    )
    latest = under("model/policy", read_tensors(tmp_path / "checkpoint.safetensors")[0])
    assert all(
        torch.equal(latest[name], kept) for name, kept in read_tensors(tmp_path / "weights.safetensors")[0].items()
    )
