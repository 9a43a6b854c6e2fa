"""A user's own policy, in any of its forms, flown on equal terms."""

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import DQN, PPO

import uavenv
from tests.support import PAPER, assert_sound
from uavenv import agents, experiments, planners

SMALL = PAPER.replace(nodes_m=PAPER.nodes_m[:3], slots=8)


@pytest.mark.parametrize("control", ["full", "flight", "prices"])
def test_model_gets_its_own_padding_and_control(control):
    env = agents.make_vec_env(1, scenario=SMALL, control=control, max_nodes=6)
    model, observations, total = PPO("MlpPolicy", env, seed=0), env.reset(), 0.0
    for _ in range(8):
        observations, rewards, _, infos = env.step(model.predict(observations, deterministic=True)[0])
        total += rewards[0]
    assert infos[0]["episode"]["r"] == pytest.approx(total)
    assert uavenv.rollout(model, SMALL).value == pytest.approx(total)


def test_model_with_too_few_nodes_does_not_fit():
    model = PPO("MlpPolicy", agents.make_vec_env(1, scenario=SMALL))
    with pytest.raises(planners.DoesNotFit, match="max_nodes=10 or more"):
        uavenv.rollout(model, PAPER)


def test_wrapper_may_change_actions_and_rewards_but_not_the_value():
    def wrap(env):
        return gym.wrappers.TransformReward(uavenv.DiscreteHeadings(env), lambda reward: -5.0)

    model = DQN("MlpPolicy", wrap(gym.make("UAVDataCollect-v0", scenario=SMALL, control="flight")), buffer_size=10)
    assert_sound(uavenv.rollout(model, SMALL, wrap=wrap))


def test_policy_with_memory_is_reset_before_each_episode():
    class Counting:
        def __init__(self):
            self.calls = []

        def reset(self):
            self.calls.append(0)

        def __call__(self, observation):
            self.calls[-1] += 1
            return np.zeros(5)

    experiments.compare(SMALL, "rate", [], own_policies={"mine": (policy := Counting())}, seeds=3, bound_effort=None)
    assert policy.calls == [8, 8, 8]


def test_recurrent_model_is_handed_its_state():
    class Recurrent:
        def __init__(self):
            self.states = []

        def predict(self, observation, state=None, deterministic=False):
            self.states.append(state)
            return np.zeros(5), (state or 0) + 1

    uavenv.rollout(model := Recurrent(), SMALL), uavenv.rollout(model, SMALL)
    assert model.states == [None, *range(1, 8)] * 2


def test_plan_is_replayed_in_a_users_own_environment():
    plan = planners.plan(SMALL)
    env = gym.wrappers.RecordEpisodeStatistics(gym.make("UAVDataCollect-v0"))
    assert uavenv.replay(plan, env=env).value == pytest.approx(plan.value) == env.return_queue[0]
    with pytest.raises(ValueError, match='control="full"'):
        uavenv.replay(plan, env=gym.make("UAVDataCollect-v0", control="prices"))


@pytest.mark.parametrize(
    "by_agents",
    [
        lambda seen: {agent: own[9:12] for agent, own in seen.items()},
        lambda seen: {agent: seen[agent][9:12] for agent in seen},
        lambda seen: {"uav_1": seen["uav_1"][9:12], "uav_0": seen["uav_0"][9:12]},
    ],
)
def test_pettingzoo_policy_flies_as_the_same_rule_on_rows(by_agents):
    fleet = uavenv.load_scenario("paper-fleet").replace(slots=6, uavs=[{}, {"start_m": [50, 0]}])
    flown, expected = (
        uavenv.rollout(each, fleet, control="flight") for each in (by_agents, lambda rows: rows[:, 9:12])
    )
    assert np.array_equal(flown.positions_m, expected.positions_m)
    with pytest.raises(ValueError, match="an action for each of"):
        uavenv.rollout(lambda seen: {"uav_0": [0, 0, 0]}, fleet, control="flight")


@pytest.mark.parametrize(
    ("name", "objective", "changes"),
    [
        ("paper", "outage", {"snr_threshold_db": -10}),
        ("city", "rate", {}),
        ("paper-fleet", "min-rate", {"min_separation_m": 0}),
        ("six-users", "collected", {"end_radius_m": None}),
    ],
)
def test_mission_that_a_wrapper_ends_early_is_flown_home_in_silence_and_marked(name, objective, changes, tmp_path):
    scenario = uavenv.load_scenario(name, slots=16, **changes)
    action = np.full((2, 3) if scenario.num_uavs > 1 else 3 if name == "city" else 2, 0.5)
    policy = uavenv.Policy(lambda _: action, control="flight", hold=2)
    whole = uavenv.rollout(policy, scenario, objective)
    cut = uavenv.rollout(policy, scenario, objective, wrap=lambda env: gym.wrappers.TimeLimit(env, 3))
    assert (whole.ended_after, cut.ended_after) == (None, 6)
    assert cut.positions_m[..., :7, :] == pytest.approx(whole.positions_m[..., :7, :], abs=1e-6)
    assert cut.snr == pytest.approx(np.append(whole.snr[:6], np.zeros(10)))
    assert not cut.powers_w[6:].any()
    assert (cut.positions_m[..., -1, :] == cut.positions_m[..., 6, :]).all() == (scenario.end_radius_m is None)
    cut.save(tmp_path / "cut.json")
    assert uavenv.Plan.load(tmp_path / "cut.json").ended_after == 6
