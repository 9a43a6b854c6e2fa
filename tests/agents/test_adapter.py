"""Each call of a `VecEnv`, on `make_vec_env` and on `DummyVecEnv`: they agree, or ours refuses and says why."""

import json

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecNormalize

import uavenv
from tests import released_adapter
from tests.support import IMPERFECT, PAPER, ROOT
from uavenv import agents

ROWS = 3
MISSIONS = [IMPERFECT.replace(slots=3), PAPER.replace(nodes_m=PAPER.nodes_m[:4], slots=5), IMPERFECT.replace(slots=8)]
each_choice_of_rows = pytest.mark.parametrize("indices", [None, 1, -1, [2, 0], range(2), []], ids=repr)


def pair(scenario=MISSIONS, *, three_d=False, wrap=lambda env: env, **arguments):
    """Ours and SB3's, seeded alike. Gymnasium's checker is left out of the latter, as ours runs none."""
    name = "UAVDataCollect3D-v0" if three_d else "UAVDataCollect-v0"
    arguments = {"control": "waypoint", "hold": 2} | arguments
    ours = wrap(agents.make_vec_env(ROWS, scenario, three_d=three_d, **arguments))
    theirs = DummyVecEnv(
        [lambda: Monitor(wrap(gym.make(name, scenario=scenario, disable_env_checker=True, **arguments)))] * ROWS
    )
    assert ours.seed([4, 5, 6]) == theirs.seed(4)
    return ours, theirs


def assert_same(ours, theirs):
    """The same types and shapes, and the same numbers but for rounding and the time that an episode took."""
    assert type(ours) is type(theirs) or (isinstance(ours, dict) and isinstance(theirs, dict))
    if isinstance(ours, dict):
        assert ours.keys() == theirs.keys()
        for key in ours.keys() - {"t"}:
            assert_same(ours[key], theirs[key])
    elif isinstance(ours, list | tuple):
        for own, other in zip(ours, theirs, strict=True):
            assert_same(own, other)
    elif isinstance(ours, np.ndarray | float):
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-9, strict=True)
    else:
        assert ours == theirs


def assert_agree(envs, call):
    ours, theirs = map(call, envs)
    assert_same(ours, theirs)
    assert_same(*(env.reset_infos for env in envs))
    return ours


def assert_steps_agree(envs, count):
    space = envs[0].action_space
    every = np.random.default_rng(count).normal(size=(count, ROWS, *space.shape)).astype(np.float32)
    return [assert_agree(envs, lambda env, actions=actions: env.step(actions)) for actions in every]


def test_every_public_method_of_a_vec_env_is_tried_in_this_file():
    source = (ROOT / "tests/agents/test_adapter.py").read_text(encoding="utf-8")
    methods = [name for name, value in vars(VecEnv).items() if callable(value) and not name.startswith("_")]
    assert [name for name in methods if f".{name}(" not in source] == ["getattr_depth_check"]  # for wrappers alone


@pytest.mark.parametrize("wrap", [lambda env: env, uavenv.MapObservation], ids=["plain", "map"])
@pytest.mark.parametrize(
    ("scenario", "three_d", "hold"),
    [(MISSIONS, False, 1), (MISSIONS, True, 2), ("random-imperfect", False, 50), ("random-city", True, 50)],
)
def test_resets_steps_and_infos_agree_over_several_episodes(scenario, three_d, hold, wrap):
    envs = pair(scenario, three_d=three_d, hold=hold, wrap=wrap)
    for name in ("num_envs", "observation_space", "action_space", "render_mode", "metadata"):
        assert_agree(envs, lambda env, name=name: getattr(env, name))
    assert_agree(envs, lambda env: env.reset())
    episodes = [info["episode"] for *_, infos in assert_steps_agree(envs, 10) for info in infos if "episode" in info]
    assert len(episodes) >= ROWS
    assert json.loads(json.dumps(episodes)) == episodes
    assert_agree(envs, lambda env: env.reset())  # in mid-episode, and with no new seed
    actions = np.zeros((ROWS, *envs[0].action_space.shape), np.float32)
    assert_agree(envs, lambda env: (env.step_async(actions), env.step_wait()))
    assert_steps_agree(envs, 4)
    assert_agree(envs, lambda env: env.close())


@pytest.mark.parametrize("rows", [1, 3])
@pytest.mark.parametrize("seed", [7, None, "each"])
def test_seed_returns_only_seeds_that_the_rows_follow(rows, seed):
    ours = agents.make_vec_env(rows, "random")
    seeds = ours.seed([9, 2, 4][:rows] if seed == "each" else seed)
    assert [own is not None for own in seeds] == [rows == 1 or seed == "each"] * rows
    first, second = ours.reset(), ours.reset()
    for row in np.flatnonzero([own is not None for own in seeds]):
        single = gym.make("UAVDataCollect-v0", scenario="random")
        assert np.array_equal([first[row], second[row]], [single.reset(seed=seeds[row])[0], single.reset()[0]])


@pytest.mark.parametrize("scenario", [PAPER.replace(slots=2), MISSIONS], ids=["fixed", "listed"])
@pytest.mark.parametrize(
    "options",
    [[{"scenario": s} for s in MISSIONS], [{}, {"scenario": MISSIONS[1]}, {}], {"scenario": MISSIONS[2]}, None],
    ids=["each", "one", "all", "none"],
)
def test_options_reach_their_own_rows_for_one_episode(scenario, options):
    envs = pair(scenario)
    assert_agree(envs, lambda env: env.set_options(options))
    for _ in range(2):
        assert_agree(envs, lambda env: env.reset())
        assert_agree(envs, lambda env: env.get_attr("scenario"))
        assert_steps_agree(envs, 5)


def test_unknown_option_warns_and_a_list_of_the_wrong_length_is_refused():
    for env in (envs := pair()):
        env.set_options([{}, {}, {"reset_mask": True}])
        with pytest.warns(UserWarning, match="ignores the option 'reset_mask'"):
            env.reset()
    with pytest.raises(ValueError, match="options has 2 entries for 3 environments"):
        envs[0].set_options([{}, {}])
    with pytest.raises(ValueError, match="seed has 2 entries for 3 environments"):
        envs[0].seed([1, 2])


@each_choice_of_rows
def test_attributes_are_those_of_single_environments(indices):
    envs = pair()
    assert_agree(envs, lambda env: env.reset())
    for name in ("observation_space", "action_space", "hold", "control", "scenario", "render_mode", "metadata"):
        assert_agree(envs, lambda env, name=name: (env.has_attr(name), env.get_attr(name, indices)))
    assert_agree(envs, lambda env: env.env_method("get_wrapper_attr", "scenario", indices=indices))


@each_choice_of_rows
def test_users_own_attribute_is_set_on_the_chosen_rows(indices):
    envs = pair()
    assert not assert_agree(envs, lambda env: env.has_attr("label"))
    assert_agree(envs, lambda env: (env.set_attr("label", "old"), env.set_attr("label", "new", indices)))
    assert assert_agree(envs, lambda env: env.has_attr("label"))
    assert_agree(envs, lambda env: env.get_attr("label"))


@each_choice_of_rows
@pytest.mark.parametrize("arguments", [{}, {"seed": 11}, {"options": {"scenario": MISSIONS[2]}}], ids=str)
def test_chosen_rows_are_reset_alone(indices, arguments):
    envs = pair()
    assert_agree(envs, lambda env: env.reset())
    assert_steps_agree(envs, 1)
    assert_agree(envs, lambda env: env.env_method("reset", indices=indices, **arguments))
    assert_steps_agree(envs, 5)


@each_choice_of_rows
@pytest.mark.parametrize("wrap", [lambda env: env, uavenv.MapObservation], ids=["plain", "map"])
def test_wrappers_are_reported_alike(indices, wrap):
    envs = pair(wrap=wrap)
    for wrapper in (Monitor, gym.Wrapper, gym.wrappers.OrderEnforcing, gym.wrappers.TimeLimit, uavenv.MapObservation):
        assert_agree(envs, lambda env, wrapper=wrapper: env.env_is_wrapped(wrapper, indices))


def test_pictures_agree():
    envs = pair(render_mode="rgb_array")
    assert_agree(envs, lambda env: (env.render_mode, env.reset()))
    assert_steps_agree(envs, 3)
    for call in (
        lambda env: env.get_images(),
        lambda env: env.render(),
        lambda env: env.env_method("render", indices=1),
    ):
        ours, theirs = map(call, envs)
        assert np.array_equal(ours, theirs)
        assert np.ptp(ours) == 255


def test_without_a_render_mode_both_warn_and_draw_nothing():
    for env in pair():
        env.reset()
        with pytest.warns(UserWarning, match="render.mode"):
            assert env.get_images() == [None] * ROWS
        with pytest.warns(UserWarning, match="render_mode"):
            assert env.render() is None
        assert env.env_method("render") == [None] * ROWS


def test_what_a_row_of_a_batch_cannot_do_is_refused_with_the_way_out():
    ours, _ = pair()
    for name in ("np_random", "spec", "unwrapped", "num_envs", "scenarios"):
        assert not ours.has_attr(name)
        with pytest.raises(AttributeError, match=f"has no '{name}'.*DummyVecEnv"):
            ours.get_attr(name)
    for name in ("step", "close", "get_episode_rewards"):
        with pytest.raises(AttributeError, match=f"has no '{name}'.*DummyVecEnv"):
            ours.env_method(name, indices=0)
    for name in ("scenario", "hold", "render_mode", "np_random"):
        with pytest.raises(ValueError, match=f"{name} cannot be set.*set_options"):
            ours.set_attr(name, None, 0)
    with pytest.raises(gym.error.ResetNeeded):
        ours.step(np.zeros((ROWS, *ours.action_space.shape)))
    with pytest.raises(ValueError, match="wrappers round the result"):
        uavenv.MapObservation(VecNormalize(ours))


@pytest.mark.parametrize("case", released_adapter.CASES)
def test_seeded_episodes_are_those_of_the_release(case):
    with np.load(ROOT / "tests/stored/v2/adapter.npz") as stored:
        for name, flown in released_adapter.episodes(case).items():
            np.testing.assert_allclose(flown, stored[f"{case}/{name}"], rtol=3e-7, atol=1e-6, strict=True)
