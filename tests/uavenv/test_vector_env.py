"""A seed or a scenario for each row, pictures and copies."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from tests.support import IMPERFECT, PAPER

ID, ID_3D = "UAVDataCollect-v0", "UAVDataCollect3D-v0"
MISSIONS = [
    IMPERFECT.replace(slots=3),
    IMPERFECT.replace(nodes_m=PAPER.nodes_m[:4], rician_k_db=None, slots=5),
    PAPER.replace(slots=7),
    PAPER.replace(slots=4, location_error_m=9),
]
SEEDS = [8, 1, 8, 30]


def native_and_singles(name, mode, **arguments):
    native = gym.make_vec(name, 4, autoreset_mode=mode, **arguments)
    return native, gym.make_vec(name, 4, "sync", {"autoreset_mode": mode}, **arguments)


def assert_same_episodes(native, singles, steps):
    disabled = native.metadata["autoreset_mode"] is AutoresetMode.DISABLED
    for actions in np.random.default_rng(0).uniform(-1, 1, (steps, *native.action_space.shape)):
        ours, theirs = native.step(actions), singles.step(actions)
        for own, other in zip(ours[:4], theirs[:4], strict=True):
            np.testing.assert_allclose(own, other, rtol=1e-9, atol=1e-7 if own.dtype == np.float32 else 0)
        if disabled and ours[2].any():
            own, other = (env.reset(options={"reset_mask": ours[2]})[0] for env in (native, singles))
            np.testing.assert_allclose(own, other, atol=1e-7)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(
    ("name", "scenario", "hold"),
    [
        *[(ID, MISSIONS, 1), (ID, MISSIONS, 3), (ID_3D, MISSIONS, 2), (ID, IMPERFECT.replace(slots=5), 2)],
        *[(ID, "random,random-imperfect", 50), (ID_3D, "random-city,random-imperfect", 50)],
    ],
)
def test_row_with_its_own_seed_has_the_episodes_of_a_single_environment(name, scenario, hold, mode):
    native, singles = native_and_singles(name, mode, scenario=scenario, hold=hold, control="prices")
    np.testing.assert_allclose(native.reset(seed=SEEDS)[0], singles.reset(seed=SEEDS)[0], atol=1e-7)
    assert_same_episodes(native, singles, 12)
    again = {"seed": [None, 5, 6, None], "options": {"reset_mask": np.array([True, True, False, False])}}
    np.testing.assert_allclose(native.reset(**again)[0], singles.reset(**again)[0], atol=1e-7)
    assert_same_episodes(native, singles, 6)


def test_one_seed_or_generator_after_a_list_is_shared_again():
    envs = gym.make_vec(ID, 4, scenario="random")
    shared = envs.reset(seed=3)[0]
    envs.reset(seed=np.array(SEEDS))
    assert np.array_equal(envs.reset(seed=3)[0], shared)
    envs.reset(seed=range(4))
    envs.np_random = np.random.default_rng(3)
    assert np.array_equal(envs.reset(seed=[None] * 4)[0], shared)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"seed": [1, 2]}, "seed has 2 entries for 3 environments"),
        ({"seed": [1, -2, 3]}, r"seed\[1\] is -2"),
        ({"options": {"scenario": [PAPER]}}, "scenario has 1 entries for 3 environments"),
    ],
)
def test_list_that_does_not_fit_gets_one_line(arguments, message):
    with pytest.raises(ValueError, match=message):
        gym.make_vec(ID, 3).reset(**arguments)


@pytest.mark.parametrize("name", [ID, ID_3D])
def test_keeping_slots_for_pictures_changes_no_episode(name):
    plain, recorded = (gym.make_vec(name, 4, scenario=MISSIONS, hold=3, render_mode=m) for m in (None, "rgb_array"))
    assert np.array_equal(plain.reset(seed=2)[0], recorded.reset(seed=2)[0])
    assert_same_episodes(recorded, plain, 9)
    assert plain.render() is None


@pytest.mark.parametrize(
    "make", [lambda **more: gym.make(ID, **more), lambda **more: gym.make_vec(ID_3D, 1, **more)], ids=["one", "batch"]
)
def test_copy_made_after_rendering_flies_and_draws_as_the_original(make):
    env = make(scenario="random-imperfect", hold=4, render_mode="rgb_array")
    env.reset(seed=0)
    action = np.full(env.action_space.shape, 0.3, np.float32)
    env.step(action)
    before = env.render()
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    observation, frame = env.step(action)[0], env.render()
    assert not np.array_equal(frame, before)
    for other in copies:
        assert np.array_equal(other.step(action)[0], observation)
        assert np.array_equal(other.render(), frame)
