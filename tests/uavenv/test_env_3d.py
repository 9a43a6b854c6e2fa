import copy
import math

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st

import uavenv
from tests.support import IMPERFECT, OBJECTIVES, PAPER
from tests.worlds import assert_sound, box, cup, propulsion_w, way_round, worlds

ID = "UAVDataCollect3D-v0"
CONTROLS = ["full", "flight", "prices"]
pytestmark = pytest.mark.filterwarnings("ignore:.*lie indoors")


@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize("scenario", ["city", "paper-3d", "paper-imperfect", "random-city"])
def test_gymnasiums_own_checks(scenario, control):
    env = gym.make(ID, scenario=scenario, control=control).unwrapped
    check_env(env, skip_render_check=True)
    env.reset(seed=0), env.action_space.seed(0)
    assert all(env.step(env.action_space.sample())[0] in env.observation_space for _ in range(128))


@given(worlds(), st.sampled_from(OBJECTIVES), st.sampled_from(CONTROLS), st.integers(0, 999))
def test_any_actions_give_a_feasible_plan_and_that_plan_is_a_sequence_of_actions(scenario, objective, control, seed):
    rng, size = np.random.default_rng(seed), gym.make(ID, scenario=scenario, control=control).action_space.shape
    drift = rng.normal(size=size)

    def policy(_):
        return drift + rng.normal(size=size)

    policy.env_id = ID
    assert_sound(flown := uavenv.rollout(policy, scenario, objective, control=control))
    again = uavenv.replay(flown)
    assert again.positions_m == pytest.approx(flown.positions_m, abs=0.05)
    assert again.altitudes_m == pytest.approx(flown.altitudes_m, abs=0.05)


@given(st.lists(worlds().map(lambda s: s.replace(slots=5)), min_size=1, max_size=2), st.sampled_from(CONTROLS))
def test_single_and_batched_agree(scenarios, control):
    envs = gym.make_vec(ID, 3, scenario=scenarios, control=control, max_nodes=3)
    singles = [gym.make(ID, scenario=scenarios, control=control, max_nodes=3) for _ in range(3)]
    observations, _ = envs.reset(seed=0)
    assert observations == pytest.approx(
        np.array([e.reset(options={"scenario": s})[0] for e, s in zip(singles, envs.scenarios, strict=True)])
    )
    envs.action_space.seed(0)
    for _ in range(5):
        observations, rewards, *_ = envs.step(actions := envs.action_space.sample())
        for row, single in enumerate(singles):
            observation, reward, *_ = single.step(actions[row])
            assert (observations[row], rewards[row]) == (pytest.approx(observation), pytest.approx(reward))


@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize("scenario", [PAPER, IMPERFECT])
def test_papers_model_flies_as_in_the_level_environment(scenario, control):
    level, aloft = (gym.make(name, scenario=scenario, control=control) for name in ("UAVDataCollect-v0", ID))
    level.reset(seed=1), aloft.reset(seed=1), level.action_space.seed(1)
    for _ in range(128):
        action = level.action_space.sample() / 3
        (expected, earned, *_), (observation, reward, *_) = level.step(action), aloft.step(np.insert(action, 2, 1))
        assert (observation[:59], reward) == (pytest.approx(expected, abs=1e-5), pytest.approx(earned, rel=1e-5))


def test_level_environment_refuses_an_open_world_and_names_the_other():
    for make in (
        lambda: gym.make("UAVDataCollect-v0", scenario="city"),
        lambda: gym.make("UAVDataCollect-v0", scenario="random-city").reset(),
        lambda: gym.make("UAVDataCollect-v0").reset(options={"scenario": PAPER.replace(battery_j=1e4)}),
    ):
        with pytest.raises(ValueError, match=ID):
            make()


def test_observation_says_what_the_world_is_like():
    scenario = PAPER.replace(
        start_m=(20, 20), end_m=(20, -30), no_fly_zones=[cup(0, 0, 40)], altitude_range_m=(30, 90), start_altitude_m=40,
        battery_j=5000, node_heights_m=5, phase_error_deg=9, rician_k_db=10, location_error_m=4,
    )  # fmt: skip
    seen = uavenv.read_observation_3d(gym.make(ID, scenario=scenario).reset(seed=0)[0])
    way, root = math.hypot(10, 20) + 10 + 40 + math.hypot(20, 30), 10 * math.sqrt(2)
    assert way_round(scenario, scenario.start_m, scenario.end_m) == pytest.approx(way)
    assert (50 * seen.way, abs(seen.heading)) == (pytest.approx(way), pytest.approx(np.array([1, 2]) / 5**0.5))
    assert 50 * seen.ranges == pytest.approx([10, root, 100, root, 10, root, 10, root], rel=1e-5)
    assert 50 * np.hstack([seen.altitude, seen.altitude_range, seen.node_heights[0]]) == pytest.approx([40, 30, 90, 5])
    assert seen.spare_battery == pytest.approx(1 - (20 * propulsion_w(way / 20) + 200) / 5000, rel=1e-5)
    assert (seen.phase_error_deg, seen.scattered, 50 * seen.location_error) == pytest.approx((9, 1 / 11, 4))
    assert seen.open_gains[0] == pytest.approx(1e6 * (10**2 + 35**2) ** -1.4, rel=1e-4)


@pytest.mark.parametrize(
    "second", [box(20, 0, 10, 50, height_m=60), box(30, 0, 10, 50, height_m=60), box(20, 0.01, 10, 50, height_m=60)]
)
def test_uav_cannot_slip_between_houses_that_touch(second):
    scenario = PAPER.replace(nodes_m=[(0, 0)], end_m=(60, 0), buildings=[box(20, -50, 10, 50, height_m=60), second])
    seen = uavenv.read_observation_3d(gym.make(ID, scenario=scenario).reset()[0])
    assert 50 * seen.way > 110


def test_uav_stops_at_a_wall_and_goes_round_a_post():
    for zone, x in ((box(2, -30, 1, 60), 2), (box(2, -0.5, 1, 1), 5)):
        env = gym.make(ID, scenario=PAPER.replace(no_fly_zones=[zone]), control="flight")
        env.reset()
        info = env.step([0.8, 0, 0])[4]
        assert (info["position_m"], info["obstructed"]) == (pytest.approx([x, 0], abs=1e-6), x == 2)


def test_environment_can_be_copied_and_its_spec_stored():
    scenario = uavenv.load_scenario(
        "city", airframe={"weight_n": 15}, channel=uavenv.Channel([[-60, -90]] * 2, (1, 200))
    )
    env = gym.make(ID, scenario=scenario)
    assert gym.make(EnvSpec.from_json(env.spec.to_json())).unwrapped.scenario == scenario
    env.reset(), env.step(np.zeros(13))
    assert copy.deepcopy(env).step(np.ones(13))[1] == env.step(np.ones(13))[1] > 0
