"""A fleet's environments: any actions are feasible, every interface agrees, and each UAV sees what it should."""

import copy
import math
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st

import uavenv
from tests.fleets import CONTROLS, fleets, is_lost, plain_snr
from tests.support import IMPERFECT, OBJECTIVES, PAPER
from tests.worlds import assert_sound, gains_per_watt
from uavenv import Plan

ID, ID_3D = "UAVDataCollectFleet-v0", "UAVDataCollect3D-v0"
FLEET = uavenv.load_scenario("paper-fleet")
UNLIKE = [{}, {"start_m": (200, 0), "end_m": (50, 180), "altitude_m": 70}, {"max_speed_mps": 25, "battery_j": 9000}]
ERRORS = {"phase_error_deg": 20, "rician_k_db": 6, "location_error_m": 5}
pytestmark = pytest.mark.filterwarnings("ignore:.*lie indoors")


@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize(
    "scenario", [FLEET, IMPERFECT.replace(uavs=UNLIKE), uavenv.load_scenario("city", uavs=16, min_separation_m=5)]
)
def test_gymnasiums_own_checks(scenario, control):
    env = gym.make(ID, scenario=scenario, control=control).unwrapped
    check_env(env, skip_render_check=True)
    env.reset(seed=0), env.action_space.seed(0)
    assert all(env.step(env.action_space.sample())[0] in env.observation_space for _ in range(128))


@given(fleets(), st.sampled_from(OBJECTIVES), st.sampled_from(CONTROLS), st.integers(0, 999))
def test_any_actions_give_a_feasible_plan_with_the_value_that_the_formulas_give(scenario, objective, control, seed):
    rng, shape = np.random.default_rng(seed), gym.make(ID, scenario=scenario, control=control).action_space.shape
    drift = rng.normal(size=shape[-1])  # the same for all, so that they often fly too close
    flown = uavenv.rollout(lambda _: drift + 0.3 * rng.normal(size=shape), scenario, objective, control=control)
    nominal = Plan(scenario, objective, flown.positions_m, flown.powers_w, altitudes_m=flown.altitudes_m)
    assert flown.snr == pytest.approx(plain_snr(flown), rel=1e-7, abs=1e-12)
    assert flown.value == pytest.approx(nominal.value, abs=1e-9)
    for own, positions, altitudes in zip(scenario.each_uav, flown.positions_m, flown.altitudes_m, strict=True):
        assert_sound(Plan(own, objective, positions, 0 * flown.powers_w, altitudes_m=altitudes))


@given(
    st.lists(fleets(uavs=3, max_slots=6), min_size=1, max_size=3),
    st.sampled_from([{}, ERRORS]),
    st.fixed_dictionaries({"objective": st.sampled_from(OBJECTIVES), "control": st.sampled_from(CONTROLS)}),
    st.sampled_from([1, 4]),
)
def test_single_batched_and_pettingzoo_agree(scenarios, errors, options, hold):
    options = options | {"scenario": [each.replace(**errors) for each in scenarios], "hold": hold, "max_nodes": 4}
    batch = gym.make_vec(ID, 3, **options)
    single, parallel = gym.make(ID, **options), uavenv.parallel_env(**options)
    first, _ = batch.reset(seed=[5, 6, 7])
    assert single.reset(seed=6)[0] == pytest.approx(first[1])
    assert np.array(list(parallel.reset(seed=6)[0].values())) == pytest.approx(first[1])
    batch.action_space.seed(0)
    for _ in range(10):
        observations, rewards, ended, _, infos = batch.step(actions := batch.action_space.sample())
        if not parallel.agents:
            parallel.reset()
            assert single.reset()[0] == pytest.approx(observations[1])
            continue
        observation, reward, terminated, _, info = single.step(actions[1])
        assert (observation, reward, terminated) == (
            pytest.approx(observations[1]),
            pytest.approx(rewards[1]),
            ended[1],
        )
        assert all(value == pytest.approx(infos[name][1]) for name, value in info.items())
        _, earned, _, _, told = parallel.step(dict(zip(parallel.agents, actions[1], strict=True)))
        assert (parallel.state().tolist(), set(earned.values())) == (observation.ravel().tolist(), {reward})
        assert told["uav_2"]["position_m"].tolist() == info["position_m"][2].tolist()


@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize("scenario", [uavenv.load_scenario("city", **ERRORS), "random-city"])
def test_a_fleet_of_one_flies_as_one_uav_does(scenario, control):
    alone, fleet = (gym.make(name, scenario=scenario, objective="outage", control=control) for name in (ID_3D, ID))
    alone.reset(seed=1), fleet.reset(seed=1), alone.action_space.seed(1)
    for _ in range(128):
        action = alone.action_space.sample() / 3
        (expected, *_, heard), (observation, *_, info) = alone.step(action), fleet.step(action[None])
        assert observation[0, : len(expected)] == pytest.approx(expected, abs=1e-6)
        assert info["snr"] == pytest.approx(heard["snr"])


def test_each_row_begins_with_what_that_uav_would_see_alone_and_then_tells_of_the_others():
    scenario = PAPER.replace(uavs=UNLIKE, min_separation_m=12)
    fleet, each = gym.make(ID, scenario=scenario), [gym.make(ID_3D, scenario=own) for own in scenario.each_uav]
    fleet.action_space.seed(0)
    assert not uavenv.read_fleet_observation(fleet.reset()[0]).received.any()
    for alone in each:
        alone.reset()
    for _ in range(40):
        actions = fleet.action_space.sample()
        actions[0, :2], actions[:, 3:] = (0.7, 0.1), actions[0, 3:] / 3
        observation, _, _, _, info = fleet.step(actions)
        expected = np.array([alone.step(action)[0] for alone, action in zip(each, actions, strict=True)])
        assert observation[:, : expected.shape[1]] == pytest.approx(expected, abs=1e-6)

    points = np.column_stack([info["position_m"], info["altitude_m"]])
    everyone, seen = uavenv.read_fleet_observation(observation), uavenv.read_fleet_observation(observation[1])
    assert (seen.number, seen.other_numbers.tolist(), 70 * seen.separation) == (1, [2, 0], pytest.approx(12))
    assert 70 * seen.others == pytest.approx(points[[2, 0]] - points[1], abs=1e-3)
    assert 70 * seen.other_ends == pytest.approx(np.array([(200, 200)] * 2) - points[1, :2], abs=1e-3)
    assert 70 * seen.other_reaches == pytest.approx(np.array([25, 40]) * 20 / 128)
    assert seen.other_spare_slots[1] == pytest.approx(88 - math.dist(points[0, :2], (200, 200)) / 6.25)
    assert seen.other_spare_batteries == pytest.approx(everyone.own.spare_battery[[2, 0]])
    assert everyone.received.tolist() == [number == info["receiver"] for number in range(3)]
    for own, other in (("strength", "other_strengths"), ("received", "other_received"), ("exempt", "other_exempt")):
        assert getattr(seen, other).tolist() == getattr(everyone, own)[[2, 0]].tolist()
    even_w = seen.own.level.energy / 88
    assert seen.strength == pytest.approx(gains_per_watt(PAPER, points[1, :2], 70) @ even_w, rel=1e-4)
    with pytest.raises(ValueError, match="holds no rows of UAVDataCollectFleet-v0"):
        uavenv.read_fleet_observation(expected)


@pytest.mark.parametrize(("control", "sent_w"), [("full", 1), ("flight", 0)])
def test_uavs_that_fly_as_one_lose_each_slot_once_they_have_left_their_pad(control, sent_w):
    env = gym.make(ID, control=control)
    env.reset()
    action = np.zeros(env.action_space.shape)
    action[:, 0] = 1  # 6.25 m in a slot
    (near, first, *_, exempt), (away, second, *_, lost) = env.step(action), env.step(action)
    assert (first > 0, exempt["too_close"], second, lost["too_close"]) == (True, False, 0, True)
    assert is_lost(FLEET, lost["position_m"], lost["altitude_m"])
    assert lost["powers_w"] == pytest.approx([sent_w] * 10)
    assert uavenv.read_fleet_observation([near, away]).exempt.tolist() == [[True, True], [False, False]]


def test_the_nodes_follow_the_mean_of_the_rows_each_within_its_bounds():
    env = gym.make(ID)
    env.reset()
    action = np.zeros((2, 13))
    action[:, 3], action[:, 4] = (-1, 0), (-100, 1)
    assert env.step(action)[4]["powers_w"][:3] == pytest.approx([0.25, 1, 1])


def test_each_uav_has_its_own_fading_and_all_hear_the_nodes_from_one_true_position():
    def heard(**errors):
        scenario = PAPER.replace(uavs=[{}, {}, {"altitude_m": 80}], path_loss_exponent=2, **errors)
        observations, _ = gym.make_vec(ID, 400, scenario=scenario).reset(seed=0)
        return uavenv.read_fleet_observation(observations).own.level.gains

    faded = heard(rician_k_db=3) / heard()
    assert faded.mean(axis=(0, 2)) == pytest.approx([1, 1, 1], abs=0.05)
    assert abs(np.corrcoef(faded[:, 0].ravel(), faded[:, 1].ravel())[0, 1]) < 0.05
    squared_across = 1e6 / heard(location_error_m=20) - np.array([[50], [50], [80]]) ** 2
    assert squared_across[:, 2] == pytest.approx(squared_across[:, 0], rel=1e-4, abs=0.1)
    assert squared_across.std(axis=0).min() > 100


def test_phase_errors_cost_a_fleet_what_they_cost_one_uav():
    """The receiver is chosen before they are known, so two UAVs at one point gain nothing by choosing."""
    scenario = PAPER.replace(nodes_m=[(0, 0)] * 2, end_m=(0, 0), phase_error_deg=60, uavs=[{"altitude_m": 60}, {}, {}])
    envs = gym.make_vec(ID, 4000, scenario=scenario)
    envs.reset(seed=0)
    info = envs.step(np.zeros(envs.action_space.shape))[4]
    assert set(info["receiver"]) == {1}
    assert info["snr"].mean() == pytest.approx(1e6 * 50**-2.8 * (2 + 2 * math.exp(-((math.pi / 3) ** 2))), rel=0.03)


@pytest.mark.parametrize("render_mode", [None, "rgb_array"])
def test_a_hold_is_its_action_repeated_whether_or_not_it_is_drawn(render_mode):
    scenario = FLEET.replace(uavs=UNLIKE, slots=10, **ERRORS)
    held = gym.make(ID, scenario=scenario, control="waypoint", hold=4, render_mode=render_mode)
    repeated = gym.make(ID, scenario=scenario, control="waypoint")
    held.reset(seed=3), repeated.reset(seed=3), held.action_space.seed(3)
    for slots in (4, 4, 2):
        observation, reward, *_ = held.step(action := held.action_space.sample())
        steps = [repeated.step(action) for _ in range(slots)]
        assert (observation, reward) == (pytest.approx(steps[-1][0]), pytest.approx(sum(step[1] for step in steps)))


def test_a_picture_shows_each_uav_in_its_own_colour():
    env = gym.make(ID, scenario=PAPER.replace(uavs=UNLIKE), control="flight", hold=30, render_mode="rgb_array")
    env.reset()
    before = env.render()
    env.step(np.array([[1, 0, 0], [-1, 1, 0], [0, 1, 0]]))
    for colour in ((0, 114, 178), (213, 94, 0), (0, 158, 115)):
        on_the_map = [(frame[:400, :480] == colour).all(axis=-1).sum() for frame in (before, env.render())]
        assert on_the_map[1] > on_the_map[0] + 100


def test_a_batch_can_be_copied_and_pickled_in_flight():
    envs = gym.make_vec(ID, 2, scenario=IMPERFECT.replace(uavs=UNLIKE))
    envs.reset(seed=0), envs.step(actions := np.full(envs.action_space.shape, 0.2))
    rewards = [each.step(actions)[1].tolist() for each in (copy.deepcopy(envs), pickle.loads(pickle.dumps(envs)), envs)]
    assert rewards[0] == rewards[1] == rewards[2]


@pytest.mark.parametrize("name", ["UAVDataCollect-v0", ID_3D])
def test_the_environments_for_one_uav_refuse_a_fleet_and_name_its_own(name):
    for make in (
        lambda: gym.make(name, scenario=FLEET.replace(battery_j=1e4)),
        lambda: gym.make_vec(name, 2, scenario=lambda _: FLEET, max_nodes=10).reset(),
        lambda: gym.make(name).reset(options={"scenario": "paper-fleet"}),
    ):
        with pytest.raises(ValueError, match=f"^uavs is 2, and {name} flies one UAV: use {ID}"):
            make()


def test_fleets_of_different_sizes_are_refused():
    for make in (
        lambda: gym.make(ID, scenario=[FLEET, FLEET.replace(uavs=3)]),
        lambda: gym.make(ID).reset(options={"scenario": FLEET.replace(uavs=3)}),
    ):
        with pytest.raises(ValueError, match="uavs is 3 in one scenario and 2 in another"):
            make()


def test_discrete_headings_steer_each_uav_alone_and_in_a_batch():
    single = uavenv.DiscreteHeadings(gym.make(ID, control="flight"), 4)
    batch = uavenv.DiscreteHeadings(gym.make_vec(ID, 2, control="flight"), 4)
    single.reset(), batch.reset()
    assert (single.action_space.nvec.tolist(), batch.action_space.shape) == ([7, 7], (2, 2))
    moves = np.array([(6.25, 0), (0, 6.25)])
    assert single.step([1, 2])[4]["position_m"] == pytest.approx(moves, abs=1e-6)
    assert batch.step(np.array([[1, 2], [2, 1]]))[4]["position_m"][1] == pytest.approx(moves[::-1], abs=1e-6)
    for wrong in ([1], [1, 7], [-1, 0], [0.5, 1]):
        with pytest.raises(ValueError, match=r"whole numbers from 0 to 6, in an array of shape \(2,\)"):
            single.step(wrong)


def test_each_uav_has_the_map_that_it_would_have_alone():
    city = uavenv.load_scenario("city")
    scenario = city.replace(uavs=[{}, {"start_m": city.end_m, "end_m": city.start_m}])
    maps = uavenv.MapObservation(gym.make_vec(ID, 3, scenario=scenario), 16).reset()[0]["map"]
    alone = [uavenv.MapObservation(gym.make(ID_3D, scenario=own), 16).reset()[0]["map"] for own in scenario.each_uav]
    assert maps == pytest.approx(np.array([alone] * 3))
    assert uavenv.MapObservation(gym.make(ID, scenario=scenario), 16).reset()[0]["map"] == pytest.approx(maps[0])
