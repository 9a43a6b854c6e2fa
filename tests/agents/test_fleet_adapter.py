"""Each UAV of each fleet as one row for Stable-Baselines3, and flying the policy that they then share."""

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

import uavenv
from tests.support import IMPERFECT
from uavenv import agents
from uavenv.flying.episodes import rollouts
from uavenv.flying.policies import setup_of

ID = "UAVDataCollectFleet-v0"
FLEET = IMPERFECT.replace(uavs=[{}, {"start_m": (200, 0)}, {}], min_separation_m=5, slots=12)


def test_each_row_is_one_uav_of_a_single_environment():
    rows = agents.make_vec_env(2, FLEET, control="waypoint", hold=6, seed=[3, 4])
    single = gym.make(ID, scenario=FLEET, control="waypoint", hold=6)
    assert (rows.num_envs, rows.action_space.shape, rows.action_space.objective) == (6, (17,), "rate")
    assert rows.reset()[3:] == pytest.approx(single.reset(seed=4)[0])
    actions, total = np.random.default_rng(0).normal(size=(6, 17)), 0.0
    for _ in range(2):
        observations, rewards, ended, infos = rows.step(actions)
        observation, reward, terminated, _, info = single.step(actions[3:])
        total += reward
        assert (rewards[3:], ended[3:].tolist()) == (pytest.approx([reward] * 3), [terminated] * 3)
        assert (infos[4]["position_m"], infos[4]["snr"]) == (pytest.approx(info["position_m"][1]), info["snr"])
    assert infos[4]["terminal_observation"] == pytest.approx(observation[1])
    assert infos[4]["episode"]["r"] == pytest.approx(total, abs=1e-6)
    assert observations[3:] == pytest.approx(single.reset()[0])


def test_options_and_resets_are_for_whole_fleets():
    rows, other = agents.make_vec_env(2, FLEET), FLEET.replace(slots=20)
    rows.set_options([{}, {"scenario": other}])
    rows.reset()
    assert rows.get_attr("scenario") == [FLEET] * 3 + [other] * 3
    ((observation, _),) = rows.env_method("reset", indices=[4])
    assert (uavenv.read_fleet_observation(observation).number, rows.get_attr("scenario")) == (1, [FLEET] * 6)


def test_a_shared_model_is_flown_as_in_training_with_its_padding_hold_and_layers():
    rows = agents.make_vec_env(1, FLEET, control="waypoint", hold=3, max_nodes=12)
    env = VecNormalize(VecFrameStack(rows, 2))
    model = PPO("MlpPolicy", env, n_steps=8, batch_size=24, n_epochs=1, learning_rate=0.05, seed=0).learn(24)
    env.training = False
    env.seed(7)
    observations = env.reset()
    for _ in range(4):
        observations, _, _, infos = env.step(model.predict(observations, deterministic=True)[0])
    flown = uavenv.rollout(model, FLEET, seed=7)
    assert flown.value == pytest.approx(infos[0]["episode"]["r"], abs=1e-5)
    assert rollouts(setup_of(model), [(FLEET, 8), (FLEET, 7)], "rate")[1].value == pytest.approx(flown.value, abs=1e-5)
    with pytest.raises(ValueError, match="train on UAVDataCollectFleet-v0 with as many UAVs"):
        uavenv.rollout(model, FLEET.replace(uavs=2))


def test_a_shared_dqn_steers_each_uav_by_its_own_row_and_map():
    def wrap(env):
        return uavenv.MapObservation(uavenv.DiscreteHeadings(env, 4), 4)

    env = wrap(agents.make_vec_env(2, FLEET, control="flight"))
    model = DQN("MultiInputPolicy", env, buffer_size=200, learning_starts=50, seed=0).learn(100)
    env.seed([1, 2])
    observations = env.reset()
    for _ in range(12):
        observations, _, _, infos = env.step(model.predict(observations, deterministic=True)[0])
    assert uavenv.rollout(model, FLEET, seed=2, wrap=wrap).value == pytest.approx(infos[3]["episode"]["r"], abs=1e-5)


def test_a_model_with_the_whole_fleets_spaces_is_flown_too():
    class Apart:
        observation_space = gym.make(ID).observation_space
        action_space = gym.make(ID, control="flight").action_space

        def predict(self, observation, deterministic):
            return np.eye(2, 3), None

    flown = uavenv.rollout(Apart(), "paper-fleet")
    assert flown.positions_m[:, 2] == pytest.approx(12.5 * np.eye(2))
    assert uavenv.replay(flown).value == pytest.approx(flown.value, abs=1e-6)
