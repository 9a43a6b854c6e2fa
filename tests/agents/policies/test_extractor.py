"""`SetFeatures` serves Stable-Baselines3's own algorithms, in every world, for any number and order of nodes."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import DQN, PPO, SAC, TD3

import uavenv
from tests.support import PAPER, ROOT, assert_sound
from uavenv import agents, experiments
from uavenv.agents.training import schedule

SMALL = PAPER.replace(nodes_m=PAPER.nodes_m[::2], power_dbm=[30, 22, 25, 31, 28], data_bits=[1e6, 2e7, 3e6, 4e7, 5e6])
SMALL = SMALL.replace(slots=8)
BORROWED = {"features_extractor_class": agents.SetFeatures}
WORLDS = {
    "paper": (uavenv.UAVDataCollectEnv, {}),
    "3-D": (uavenv.UAVDataCollect3DEnv, {"altitude_range_m": (30, 80), "battery_j": 9e3}),
    "fleet": (uavenv.UAVDataCollectFleetEnv, {"uavs": 3}),
}


def seen(world, objective, order=range(5), max_nodes=None):
    """One UAV's space and observation after a step; in a fleet before it, as the nodes' order settles its ties."""
    make, settings = WORLDS[world]
    each = {name: np.take(getattr(SMALL, name), order, axis=0) for name in ("nodes_m", "power_dbm", "data_bits")}
    env = make(SMALL.replace(**each, **settings), objective, control="flight", max_nodes=max_nodes)
    (first, _), space = env.reset(seed=0), env.observation_space
    if world == "fleet":
        return gym.spaces.Box(space.low[0], space.high[0]), first[:1]
    return space, env.step(np.full(env.action_space.shape, 0.4))[0][None]


@pytest.mark.parametrize("objective", ["rate", "outage", "min-rate", "collected"])
@pytest.mark.parametrize("world", WORLDS)
def test_features_depend_on_the_nodes_but_not_on_their_order_or_the_padding(world, objective):
    space, observation = seen(world, objective)
    torch.manual_seed(0)
    extractor = agents.SetFeatures(space)
    features = extractor(torch.tensor(observation))
    assert features.shape == (1, extractor.features_dim)
    for alike in (seen(world, objective, [3, 0, 4, 2, 1]), seen(world, objective, max_nodes=9)):
        assert torch.allclose(extractor(torch.tensor(alike[1])), features, atol=1e-4)
    assert not torch.allclose(extractor(torch.tensor(seen(world, objective, [0, 1, 2])[1])), features, atol=1e-2)


def test_entries_that_a_wrapper_appends_belong_to_the_nodes_or_to_the_mission():
    order, ages = [3, 0, 4, 2, 1], np.float32([[0.1, 0.9, 0.3, 0.5, 0.0]])
    (space, observation), (_, shuffled) = seen("3-D", "collected"), seen("3-D", "collected", order)
    space = gym.spaces.flatten_space(gym.spaces.Tuple([space, gym.spaces.Box(0, 1, (6,))]))
    extractor = agents.SetFeatures(space, per_node=1)

    def features(*parts):
        return extractor(torch.tensor(np.hstack(parts), dtype=torch.float32))

    assert torch.allclose(features(observation, ages, [[0.2]]), features(shuffled, ages[:, order], [[0.2]]), atol=1e-4)
    for other in (features(observation, ages[:, order], [[0.2]]), features(observation, ages, [[0.7]])):
        assert not torch.allclose(features(observation, ages, [[0.2]]), other, atol=1e-4)


@pytest.mark.parametrize("algorithm", [PPO, SAC, TD3, DQN])
def test_each_algorithm_trains_with_it_and_is_saved_and_scored(algorithm, tmp_path):
    env = agents.make_vec_env(2, [SMALL, SMALL.replace(duration_s=9)], "collected", control="flight", max_nodes=7)
    quick = {"n_steps": 16, "batch_size": 32} if algorithm is PPO else {"learning_starts": 8, "buffer_size": 99}
    model = algorithm(
        "MlpPolicy", uavenv.DiscreteHeadings(env) if algorithm is DQN else env, policy_kwargs=BORROWED | {}, **quick
    )
    model.learn(32).save(tmp_path / "model")
    assert all(parameter.isfinite().all() for parameter in model.policy.parameters())
    flown = [uavenv.rollout(each, SMALL, "collected").value for each in (model, algorithm.load(tmp_path / "model"))]
    assert flown[0] == flown[1] > 0


def test_stock_ppo_soon_learns_with_it_to_beat_an_action_of_zeros_on_unseen_layouts():
    env = agents.make_vec_env(64, "random-wide", control="waypoint", hold=8)
    network = BORROWED | {"net_arch": {"pi": [], "vf": [64]}}
    settings = {"n_steps": 16, "batch_size": 256, "n_epochs": 1, "gamma": 1.0, "gae_lambda": 0.8, "learning_rate": 3e-3}
    model = PPO("MlpPolicy", env, policy_kwargs=network, seed=0, **settings).learn(60_000)
    result = experiments.compare("wide-v1", "rate", ["all-zero"], own_policies={"mine": model})
    assert result.difference("mine", "all-zero").low > 0


@pytest.mark.parametrize("algorithm", ["sac", "dqn"])
def test_train_uses_it_off_policy_on_many_scenarios_and_the_agent_takes_other_nodes(algorithm, tmp_path):
    config = agents.TrainConfig(scenario=[SMALL, PAPER.replace(slots=8)], algorithm=algorithm, steps=4800)
    assert (config.policy, config.control) == ("features", "flight")
    agents.train(config, tmp_path)
    assert_sound(uavenv.rollout(agents.load(tmp_path), uavenv.random_scenario(0, nodes=17)))


@pytest.mark.parametrize(
    ("algorithm", "objective", "scenario"),
    [("dqn", "min-rate", "six-users"), ("sac", "collected", "city-harvest"), ("sac", "min-rate", "random-harvest")],
)
def test_train_uses_it_off_policy_for_separate_data(algorithm, objective, scenario, tmp_path):
    config = agents.TrainConfig(scenario=scenario, objective=objective, algorithm=algorithm, steps=8000)
    assert (config.policy, config.control) == ("features", "flight")
    reports = []
    agents.train(config, tmp_path, on_progress=reports.append)
    flown = uavenv.rollout(agents.load(tmp_path), config.fixed or "six-users", objective)
    assert flown.value > 0
    assert not config.fixed or flown.value == pytest.approx(reports[-1][-1].value, rel=1e-4)


def test_ppo_with_it_never_trains_on_a_shared_message_for_separate_data():
    config = agents.TrainConfig(scenario="random-harvest", objective="collected", policy="features")
    assert {segment.objective for segment in schedule.schedule(config)} == {"collected"}


def test_a_trained_dqn_soon_collects_more_than_an_action_of_zeros(tmp_path):
    config = agents.TrainConfig(scenario="random-harvest", objective="collected", algorithm="dqn", steps=40_000)
    own = {"mine": agents.train(config, tmp_path)}
    result = experiments.compare("harvest-v1", "collected", ["all-zero"], own_policies=own)
    assert result.difference("mine", "all-zero").low > 0


def test_version_5_agent_flies_as_it_did_when_saved():
    assert uavenv.rollout(agents.load(ROOT / "tests/stored/v5/agent"), "paper").value == pytest.approx(7.4805, abs=1e-3)


def test_what_does_not_fit_is_told_what_would():
    env = agents.make_vec_env(2, control="waypoint")
    for algorithm in (SAC, TD3):
        with pytest.raises(ValueError, match=r"is for PPO.*agents\.SetFeatures"):
            algorithm(agents.SetPolicy, env, buffer_size=9)
    with pytest.raises(ValueError, match=r"agents\.SetFeatures"):
        DQN(agents.SetPolicy, uavenv.DiscreteHeadings(agents.make_vec_env(2, control="flight")), buffer_size=9)
    with pytest.raises(ValueError, match="must keep the others and their bounds"):
        agents.SetFeatures(gym.spaces.Box(-8, 8, (59,)))
    with pytest.raises(ValueError, match="one vector for each observation"):
        agents.SetFeatures(uavenv.UAVDataCollectFleetEnv().observation_space)
    with pytest.raises(ValueError, match="control must be 'flight'"):
        agents.TrainConfig(scenario="random", algorithm="sac", control="full")
