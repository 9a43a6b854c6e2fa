"""`make_vec_env` with a user's wrappers answers as a `DummyVecEnv` of those would, and is still flown as a batch."""

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv

import uavenv
from tests.agents.test_adapter import MISSIONS, ROWS, assert_agree, assert_same, assert_steps_agree
from uavenv import agents
from uavenv.simulation.simulator import Simulator

ARGUMENTS = {"control": "waypoint", "hold": 2, "trace": True}
FLEET = uavenv.load_scenario("paper-fleet").replace(slots=5, rician_k_db=4)


class Thrifty(gym.Wrapper):
    """It changes the action within `step`, keeps a state, reads the trace and the scenario, and ends some episodes."""

    def reset(self, **arguments):
        self.used_j = 0.0
        return self.env.reset(**arguments)

    def step(self, action):
        observation, reward, terminated, truncated, info = self.env.step(action * (1 + self.used_j / 1e4))
        self.used_j += info["trace"]["flight_energy_j"].sum()
        gives_up = self.unwrapped.scenario.slots == 8 and bool(action.flat[0] > 0)
        return observation, reward - self.used_j / 1e4, terminated or gives_up, truncated, info | {"used": self.used_j}


class RepeatingSome(gym.Wrapper):
    def step(self, action):
        result = self.env.step(action)
        return self.env.step(action) if action[0] > 0 and not result[2] else result


def pair(wrap):
    ours = agents.make_vec_env(ROWS, MISSIONS, wrap=wrap, **ARGUMENTS)
    theirs = DummyVecEnv([lambda: Monitor(wrap(uavenv.UAVDataCollectEnv(MISSIONS, **ARGUMENTS)))] * ROWS)
    assert ours.seed(4) == theirs.seed(4)
    assert_agree((ours, theirs), lambda env: env.reset())
    return ours, theirs


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "wrap",
    [
        Thrifty,
        lambda env: gym.wrappers.FrameStackObservation(gym.wrappers.TimeLimit(Thrifty(env), 3), 2),
        lambda env: uavenv.MapObservation(gym.wrappers.StickyAction(env, 0.5), cells=4),
    ],
)
def test_wrapped_missions_agree_with_separate_environments_and_take_one_step_together(wrap, monkeypatch):
    envs, sizes, step = pair(wrap), [], Simulator.step
    monkeypatch.setattr(Simulator, "step", lambda self, *rest: sizes.append(self.size) or step(self, *rest))
    assert_steps_agree(envs, 9)
    assert sizes.count(ROWS) == 9
    assert_agree(envs, lambda env: env.env_method("reset", seed=2, indices=1))
    assert_agree(envs, lambda env: env.get_attr("hold"))
    assert_steps_agree(envs, 2)


def test_wrappers_that_step_out_of_turn_give_the_same_and_are_told_that_it_is_slower():
    with pytest.warns(UserWarning, match="not flown as a batch"):
        assert_steps_agree(pair(RepeatingSome), 9)


@pytest.mark.parametrize("scenario", [MISSIONS, FLEET], ids=["one UAV", "fleet"])
def test_wrapper_that_does_nothing_changes_nothing(scenario):
    envs = [agents.make_vec_env(2, scenario, seed=[1, 2], wrap=wrap, **ARGUMENTS) for wrap in (gym.Wrapper, None)]
    assert_same(*(env.reset() for env in envs))
    for actions in np.random.default_rng(0).normal(size=(7, envs[0].num_envs, *envs[0].action_space.shape)):
        (*ours, our_infos), (*plain, infos) = (env.step(actions) for env in envs)
        assert_same(ours, plain)
        for own, info in zip(our_infos, infos, strict=True):
            assert own.pop("episode", {}).get("r") == pytest.approx(info.pop("episode", {}).get("r"))
            assert_same(own.pop("trace"), info.pop("trace"))
            assert own == {key: pytest.approx(value) for key, value in info.items()}


def test_vector_wrapper_gets_the_whole_batch_with_the_trace_of_the_last_step_too():
    class Energy(gym.vector.VectorWrapper):
        def step(self, actions):
            observations, _, *ends, info = self.env.step(actions)
            return observations, info["trace"]["flight_energy_j"].sum(axis=1), *ends, info

    env = agents.make_vec_env(ROWS, MISSIONS, seed=0, wrap=Energy, **ARGUMENTS)
    env.reset()
    for _ in range(5):
        _, rewards, _, infos = env.step(np.zeros((ROWS, *env.action_space.shape)))
        assert rewards.min() > 0
        assert_same(rewards, np.float32([info["trace"]["flight_energy_j"].sum() for info in infos]))


def test_what_cannot_be_done_is_refused_with_its_cause():
    class Ending(gym.vector.VectorWrapper):
        def step(self, actions):
            observations, rewards, terminated, truncated, info = self.env.step(actions)
            return observations, rewards, terminated, ~truncated, info

    env = agents.make_vec_env(2, wrap=Ending)
    env.reset()
    with pytest.raises(ValueError, match="a vector wrapper ended a mission"):
        env.step(np.zeros((2, 12)))
    env = agents.make_vec_env(2, wrap=Thrifty)
    env.reset()
    with pytest.raises(ValueError, match="give make_vec_env trace=True"):
        env.step(np.zeros((2, 12)))
    with pytest.raises(ValueError, match="wrap returned None"):
        agents.make_vec_env(2, wrap=lambda env: None)
    with pytest.raises(ValueError, match="apply DiscreteHeadings within wrap"):
        uavenv.DiscreteHeadings(agents.make_vec_env(2, control="flight", wrap=gym.Wrapper))
