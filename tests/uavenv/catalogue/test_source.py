"""Training on one's own scenarios: lists, functions, dictionaries and the options of reset."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode

from tests.support import IMPERFECT, PAPER
from uavenv.catalogue.distributions import DISTRIBUTIONS
from uavenv.catalogue.source import Source, kind_to_fly
from uavenv.model.kinds import kind_of

ID = "UAVDataCollect-v0"
SHORT = PAPER.replace(nodes_m=PAPER.nodes_m[:3], slots=3)
LONG = PAPER.replace(nodes_m=PAPER.nodes_m[4:9], slots=5)


def drawn(env, seed):
    env.reset(seed=seed)
    return env.unwrapped.scenario


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_what_is_known_of_a_distribution_without_a_draw_is_true_of_its_draws(name):
    (example,) = Source(name).examples()
    assert kind_to_fly(name) is kind_of(example)
    assert not (Source(name).is_level and example.buildings)


def test_list_is_drawn_from_by_the_seed_and_padded_to_its_largest():
    env = gym.make(ID, scenario=[SHORT, LONG.to_dict()])
    assert env.action_space.shape == (7,)
    assert {drawn(env, seed) for seed in range(12)} == {SHORT, LONG}
    assert [drawn(env, seed) for seed in range(12)] == [drawn(env, seed) for seed in range(12)]


def test_function_gets_the_environments_generator():
    env = gym.make(ID, scenario=lambda rng: SHORT.replace(altitude_m=rng.uniform(20, 80)), max_nodes=4)
    assert drawn(env, 5).altitude_m == np.random.default_rng(5).uniform(20, 80)


def test_option_sets_one_episode_and_an_unknown_option_warns():
    env = gym.make(ID, scenario=LONG)
    observation, _ = env.reset(options={"scenario": SHORT})
    assert np.array_equal(observation[:24], gym.make(ID, scenario=SHORT).reset()[0])
    assert drawn(env, 0) == LONG
    with pytest.warns(UserWarning, match="ignores the option 'scenaro'"):
        env.reset(options={"scenaro": SHORT})


def test_padding_changes_no_draw_of_the_world():
    plain, padded = gym.make(ID, scenario=IMPERFECT), gym.make(ID, scenario=IMPERFECT, max_nodes=13)
    plain.reset(seed=3), padded.reset(seed=3)
    for _ in range(4):
        assert padded.step(np.zeros(15))[1] == pytest.approx(plain.step(np.zeros(12))[1], rel=1e-12)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ({"scenario": "random-city"}, None, "use UAVDataCollect3D-v0"),
        ({"scenario": []}, None, "empty list"),
        ({"scenario": lambda rng: SHORT}, None, "give max_nodes"),
        ({"scenario": lambda rng: 7, "max_nodes": 3}, None, "function returned 7"),
        ({"scenario": lambda rng: LONG, "max_nodes": 3}, None, "max_nodes=5 or more"),
        ({"scenario": SHORT}, {"scenario": LONG}, "max_nodes=5 or more"),
        ({"scenario": LONG, "max_nodes": 2}, None, "max_nodes is 2"),
        ({"scenario": {"nodes": []}}, None, "did you mean 'nodes_m'"),
    ],
)
def test_what_does_not_fit_gets_one_line(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        gym.make(ID, **arguments).reset(options=options)


@pytest.mark.parametrize("scenario", [SHORT, [SHORT, LONG]])
def test_spec_survives_json(scenario):
    env = gym.make(ID, scenario=scenario)
    assert drawn(gym.make(EnvSpec.from_json(env.spec.to_json())), 1) == drawn(env, 1)


def test_reset_and_step_give_the_same_info_keys():
    env = gym.make(ID)
    assert env.reset()[1].keys() == env.step(np.zeros(12))[4].keys()


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("control", ["full", "prices"])
def test_missions_of_different_lengths_end_and_restart_as_single_ones_do(mode, control):
    envs = gym.make_vec(ID, 6, scenario=[SHORT, LONG], control=control, autoreset_mode=mode)
    singles = [gym.make(ID, scenario=LONG, control=control) for _ in range(6)]
    envs.reset(seed=0), envs.action_space.seed(0)
    assert set(envs.scenarios) == {SHORT, LONG}
    for single, scenario in zip(singles, envs.scenarios, strict=True):
        single.reset(options={"scenario": scenario})
    waiting = np.zeros(6, bool)
    for _ in range(16):
        observations, rewards, terminated, _, info = envs.step(actions := envs.action_space.sample())
        for row, single in enumerate(singles):
            expected, reward, ended = (None, 0.0, False) if waiting[row] else single.step(actions[row])[:3]
            if ended and mode is AutoresetMode.SAME_STEP:
                assert info["final_obs"][row] == pytest.approx(expected)
            if waiting[row] or (ended and mode is AutoresetMode.SAME_STEP):
                expected, _ = single.reset(options={"scenario": envs.scenarios[row]})
            assert (rewards[row], terminated[row]) == (pytest.approx(reward), ended)
            assert observations[row] == pytest.approx(expected)
        waiting = terminated & (mode is AutoresetMode.NEXT_STEP)


@pytest.mark.parametrize(
    "mix", ["random-wide", "random-imperfect", "random,random-wide,random-imperfect", "random-city"]
)
def test_batch_drawn_as_arrays_is_its_scenarios_drawn_one_by_one(mix):
    name = "UAVDataCollect3D-v0" if mix == "random-city" else ID
    rng, names = np.random.default_rng(4), mix.split(",")
    at_once = gym.make_vec(name, 12, scenario=mix, control="prices", max_nodes=32)
    one_by_one = gym.make_vec(
        name,
        12,
        control="prices",
        scenario=lambda rng: DISTRIBUTIONS[names[rng.integers(len(names))]].draw(rng),
        max_nodes=32,
    )
    assert np.array_equal(at_once.reset(seed=4)[0], one_by_one.reset(seed=4)[0])
    assert at_once.scenarios == one_by_one.scenarios
    actions = rng.uniform(-1, 1, at_once.action_space.shape)
    assert np.array_equal(at_once.step(actions)[1], one_by_one.step(actions)[1])
