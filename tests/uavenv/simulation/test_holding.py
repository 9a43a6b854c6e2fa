"""A held action is the same as that action repeated."""

import gymnasium as gym
import numpy as np
import pytest

import uavenv
from tests.support import IMPERFECT, PAPER

CITY = uavenv.load_scenario("city").replace(slots=21)
WORLDS = {
    "paper": ("UAVDataCollect-v0", PAPER.replace(slots=21)),
    "imperfect": ("UAVDataCollect-v0", IMPERFECT.replace(slots=21)),
    "city": ("UAVDataCollect3D-v0", CITY),
    "imperfect city": ("UAVDataCollect3D-v0", CITY.replace(phase_error_deg=10, rician_k_db=8, location_error_m=3)),
}


@pytest.mark.parametrize("control", ["full", "flight", "prices", "waypoint"])
@pytest.mark.parametrize("world", WORLDS)
@pytest.mark.parametrize(("hold", "render_mode"), [(8, None), (50, None), (4, "rgb_array")])
def test_held_action_gives_what_repeating_it_gives(world, control, hold, render_mode):
    name, scenario = WORLDS[world]
    held = gym.make(name, scenario=scenario, control=control, hold=hold, render_mode=render_mode).unwrapped
    single = gym.make(name, scenario=scenario, control=control).unwrapped
    held.action_space.seed(0)
    for seed in (3, None):  # the second episode shows that no random number was drawn in excess
        assert np.array_equal(held.reset(seed=seed)[0], single.reset(seed=seed)[0])
        for first in range(0, scenario.slots, hold):
            action = 0.5 * held.action_space.sample()
            observation, reward, terminated, _, info = held.step(action)
            steps = [single.step(action) for _ in range(min(hold, scenario.slots - first))]
            assert observation == pytest.approx(steps[-1][0], abs=1e-6)
            assert (reward, terminated) == (pytest.approx(sum(step[1] for step in steps), rel=1e-12), steps[-1][2])
            assert info == {key: pytest.approx(value, rel=1e-9) for key, value in steps[-1][4].items()}
        with pytest.raises(gym.error.ResetNeeded):
            held.step(action)


@pytest.mark.parametrize("name", ["UAVDataCollect-v0", "UAVDataCollect3D-v0"])
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_missions_of_different_lengths_each_end_after_their_own_last_hold(name, mode):
    scenarios = [PAPER.replace(slots=slots) for slots in (3, 8, 13)]
    envs = gym.make_vec(name, 40, scenario=scenarios, control="waypoint", hold=4, autoreset_mode=mode)
    action = np.linspace(-2, 2, envs.single_action_space.shape[0], dtype=np.float32)
    expected = {}
    for scenario in scenarios:
        env = gym.make(name, scenario=scenario, control="waypoint")
        env.reset()
        expected[scenario] = sum(env.step(action)[1] for _ in range(scenario.slots))
    envs.reset(seed=0)
    returns, ended = np.zeros(40), []
    for _ in range(12):
        flying = envs.scenarios
        _, rewards, terminated, _, _ = envs.step(np.tile(action, (40, 1)))
        returns += rewards
        ended += [(returns[row], expected[flying[row]]) for row in np.flatnonzero(terminated)]
        returns[terminated] = 0.0
    assert len(ended) > 100
    assert np.allclose(*np.transpose(ended), rtol=1e-9)


@pytest.mark.parametrize("hold", [0, -1, 2.5, "8", None])
def test_hold_that_is_no_number_of_slots_is_refused(hold):
    with pytest.raises(ValueError, match="hold"):
        gym.make("UAVDataCollect-v0", hold=hold)
