import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st

import uavenv
from tests.support import (
    IMPERFECT,
    OBJECTIVES,
    PAPER,
    assert_replays,
    assert_sound,
    gains_per_watt,
    scenarios,
    straight_rate_at_uniform_power,
)

ID = "UAVDataCollect-v0"
controls, objectives, seeds = st.sampled_from(["full", "flight"]), st.sampled_from(OBJECTIVES), st.integers(0, 999)


def wild_actions(seed, shape):
    """Out of range, on the limits and in between."""
    rng = np.random.default_rng(seed)
    return np.where(rng.random(shape) < 0.3, rng.choice([-5, -1, 0, 1, 5], shape), rng.uniform(-1, 1, shape))


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("options", [{}, {"scenario": "random"}, {"scenario": "paper-imperfect", "control": "flight"}])
def test_checkers_pass_without_a_warning(objective, options):
    from stable_baselines3.common.env_checker import check_env as sb3_check_env

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(ID, objective=objective, render_mode="rgb_array", **options).unwrapped)
        sb3_check_env(gym.make(ID, objective=objective, **options))


@given(scenarios(), objectives, controls, seeds)
def test_any_actions_give_a_feasible_plan_whose_value_is_the_return(scenario, objective, control, seed):
    env = gym.make(ID, scenario=scenario, objective=objective, control=control)
    actions, total = wild_actions(seed, (scenario.slots, *env.action_space.shape)), 0.0
    assert env.reset()[0] in env.observation_space
    for slot, action in enumerate(actions, 1):
        observation, reward, terminated, truncated, _ = env.step(action)
        total += reward
        assert observation in env.observation_space
        assert (terminated, truncated) == (slot == scenario.slots, False)
    script = iter(actions)
    plan = uavenv.rollout(lambda _: next(script), scenario, objective, control=control)
    assert_sound(plan)
    assert total == pytest.approx(plan.value if objective == "rate" else 1 - plan.value)


@given(scenarios(), seeds, st.sampled_from([0.5, 1, 3]))
def test_silence_and_bursts_can_be_replayed(scenario, seed, spread):
    rng, shape = np.random.default_rng(seed), (scenario.slots, scenario.num_nodes)
    powers = rng.lognormal(0, spread, shape) * (rng.random(shape) < 0.6)
    powers *= scenario.budgets_w / np.maximum(powers.mean(axis=0), 1e-30)
    plan = uavenv.Plan(scenario, "rate", np.linspace(scenario.start_m, scenario.end_m, scenario.slots + 1), powers)
    if not np.any((powers > 0) & (powers < 0.01 * scenario.budgets_w)):  # float32 actions are coarse near silence
        assert_replays(plan)
    assert np.allclose(
        uavenv.replay(plan).powers_w / scenario.budgets_w, powers / scenario.budgets_w, rtol=1e-5, atol=1e-6
    )


@given(scenarios(), objectives, controls, seeds)
def test_single_and_vector_environments_agree_across_a_reset(scenario, objective, control, seed):
    options = {"scenario": scenario, "objective": objective, "control": control}
    native, singles = gym.make_vec(ID, 3, **options), gym.make_vec(ID, 3, vectorization_mode="sync", **options)
    assert isinstance(native, uavenv.UAVDataCollectVectorEnv)
    assert np.array_equal(native.reset(seed=seed)[0], singles.reset(seed=seed)[0])
    for actions in wild_actions(seed, (scenario.slots + 3, *native.action_space.shape)):
        (*ours, our_info), (*theirs, their_info) = native.step(actions), singles.step(actions)
        assert our_info.keys() == their_info.keys()
        for a, b in [*zip(ours, theirs, strict=True), *((our_info[key], their_info[key]) for key in our_info)]:
            assert np.allclose(a, b, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("scenario", ["random", IMPERFECT])
def test_one_seed_gives_one_episode_in_both_environments(scenario):
    single, batch = gym.make(ID, scenario=scenario), gym.make_vec(ID, 1, scenario=scenario)
    actions = wild_actions(0, (20, *single.action_space.shape))

    def episode(env, seed, shape):
        return np.array(
            [env.reset(seed=seed)[0], *(env.step(action.reshape(shape))[0] for action in actions)]
        ).squeeze()

    assert np.array_equal(episode(single, 5, -1), episode(single, 5, -1))
    assert np.array_equal(episode(single, 5, -1), episode(batch, 5, (1, -1)))
    assert not np.array_equal(episode(single, 5, -1), episode(single, 6, -1))


def test_a_batch_split_over_threads_matches_a_small_one():
    large, small = gym.make_vec(ID, 10_002), gym.make_vec(ID, 3)
    large.reset(), small.reset()
    for actions in wild_actions(0, (4, 3, 12)):
        assert np.allclose(large.step(np.tile(actions, (3334, 1)))[0], np.tile(small.step(actions)[0], (3334, 1)))


def test_random_fields_are_new_at_each_reset_and_padded():
    envs = gym.make_vec(ID, 8, scenario="random")
    seen, first = uavenv.read_observation(envs.reset(seed=0)[0]), envs.scenarios
    assert first[0] == uavenv.random_scenario(0)
    assert seen.present.sum(axis=1).tolist() == [scenario.num_nodes for scenario in first]
    for _ in range(129):
        envs.step(envs.action_space.sample())
    assert len({*first, *envs.scenarios}) == 16
    assert_sound(uavenv.rollout(lambda _: np.full(34, 0.3), "random", seed=3))


def test_straight_flight_at_uniform_power_has_the_known_rate():
    speed = 200 / 20 / 40
    flown = uavenv.rollout(lambda _: [speed, speed] + [0] * 10)
    assert flown.value == pytest.approx(straight_rate_at_uniform_power(PAPER), abs=1e-5)


def test_observation_reads_back_as_the_physical_state():
    env = gym.make(ID)
    env.reset()
    observation, *_, info = env.step(np.array([1, 0] + [0] * 9 + [-1]))
    seen = uavenv.read_observation(observation)
    assert info["position_m"] == pytest.approx([6.25, 0])
    assert (seen.slots_left, seen.reach * 50, seen.exponent) == pytest.approx((127, 6.25, 2.8))
    assert seen.threshold == pytest.approx(10**2.74, rel=1e-5)
    assert seen.end * 50 == pytest.approx([193.75, 200])
    assert seen.nodes * 50 == pytest.approx(np.array(PAPER.nodes_m) - [6.25, 0], abs=1e-4)
    assert seen.gains == pytest.approx(gains_per_watt(PAPER, [6.25, 0]), rel=1e-5)
    assert seen.energy == pytest.approx([127] * 9 + [128])


def test_info_says_when_the_environment_steps_in():
    env = gym.make(ID, scenario=PAPER.replace(duration_s=7.2))
    env.reset()

    def flags(action):
        info = env.step(np.array(action))[4]
        return [info[key] for key in ("speed_limited", "steered_to_end", "budget_limited")]

    assert flags([0.7, 0.7] + [1] * 10) == [False, False, False]
    assert flags([1, 1] + [-1] * 10) == [True, False, False]
    assert flags([0.7, 0.7] + [0] * 10) == [False, False, True]
    flags([-1, 0] + [-1] * 10)
    assert flags([-1, 0] + [-1] * 10) == [False, True, False]


@pytest.mark.parametrize("action", [[np.nan] * 12, [np.inf] * 12, [0] * 11, [[0] * 12], "up", None])
def test_bad_action_is_refused_and_changes_nothing(action):
    env, fresh = gym.make(ID).unwrapped, gym.make(ID)
    env.reset(), fresh.reset()
    with pytest.raises(ValueError, match="action"):
        env.step(action)
    assert np.array_equal(env.step(np.zeros(12))[0], fresh.step(np.zeros(12))[0])


def test_stepping_past_the_deadline_needs_a_reset():
    env = gym.make(ID, scenario=PAPER.replace(slots=1))
    env.reset()
    env.step(np.zeros(12))
    with pytest.raises(gym.error.ResetNeeded):
        env.step(np.zeros(12))


def test_flight_rule_follows_its_formula():
    scenario = PAPER.replace(snr_threshold_db=25)
    amplitudes = np.sqrt(gains_per_watt(scenario, [0, 0]))
    usual = 10 * amplitudes / amplitudes.sum()
    assert uavenv.rollout(lambda _: [0, 0], scenario, control="flight").powers_w[0] == pytest.approx(usual)
    flown = uavenv.rollout(lambda _: [0, 0], scenario, "outage", control="flight")
    assert flown.powers_w[0] == pytest.approx(usual * 10**2.5 / (amplitudes @ usual**0.5) ** 2, rel=1e-4)
    assert (
        not uavenv.rollout(lambda _: [0, 0], PAPER.replace(snr_threshold_db=30), "outage", control="flight")
        .powers_w[0]
        .any()
    )


def test_discrete_headings_run_with_dqn():
    from stable_baselines3 import DQN

    env = uavenv.DiscreteHeadings(gym.make(ID, control="flight"), headings=4)
    env.reset()
    assert [env.step(action)[4]["position_m"].round(6).tolist() for action in (0, 1, 2)] == [
        [0, 0],
        [6.25, 0],
        [6.25, 6.25],
    ]
    assert DQN("MlpPolicy", env, buffer_size=500).learn(200).num_timesteps == 200
    with pytest.raises(ValueError, match="action is -1"):
        env.step(-1)
    with pytest.raises(ValueError, match="flight"):
        uavenv.DiscreteHeadings(gym.make(ID))


def test_record_video_takes_the_frames(tmp_path):
    env = gym.make(ID, scenario=PAPER.replace(slots=3), render_mode="rgb_array")
    env = gym.wrappers.RecordVideo(env, str(tmp_path / "video"))
    env.reset()
    first = env.render()
    for _ in range(3):
        env.step(np.zeros(12))
    assert first.shape == (480, 800, 3)
    assert not np.array_equal(first, env.render())
    env.close()
    assert next(tmp_path.glob("video/*.mp4")).stat().st_size > 1000
