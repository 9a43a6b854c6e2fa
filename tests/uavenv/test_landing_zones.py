"""`end_radius_m` in scenarios, plans and the environments."""

import contextlib

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uavenv
from tests.fleets import CONTROLS, fleets
from tests.free_ends import ALL_OBJECTIVES, assert_valid
from tests.support import scenarios
from tests.taking_turns import with_data
from tests.worlds import box, worlds
from uavenv.model.kinds import kind_that_flies

LINE = uavenv.Scenario(nodes_m=[(0, 50)], end_m=(100, 0), max_speed_mps=10, duration_s=10, slots=10)
WALL = box(90, -40, 1, 80)  # from (80, 0) the way round it to the end is 83 m


@st.composite
def with_free_ends(draw, scenarios):
    """The scenarios with a radius for each UAV, and often with too little time to reach `end_m` itself."""
    scenario, radii = draw(scenarios), st.sampled_from([1e-3, 7, 45, 1e7, None])
    tables = scenario.uavs if isinstance(scenario.uavs, tuple) else [{}] * scenario.uavs
    scenario = scenario.replace(uavs=[{**table, "end_radius_m": draw(radii)} for table in tables])
    with contextlib.suppress(ValueError):
        return scenario.replace(duration_s=scenario.duration_s * draw(st.sampled_from([1, 0.6])))
    return scenario


@pytest.mark.filterwarnings("ignore:nodes_m", "ignore:peak_power_dbm is below")
@pytest.mark.parametrize("kind", [scenarios(), worlds(), fleets()], ids=["level", "open", "fleet"])
@settings(max_examples=25)
@given(
    data=st.data(),
    objective=st.sampled_from(ALL_OBJECTIVES),
    control=st.sampled_from(CONTROLS),
    seed=st.integers(0, 99),
)
def test_any_actions_give_a_valid_plan_that_replays(kind, data, objective, control, seed):
    scenario, rng = data.draw(with_free_ends(with_data(kind))), np.random.default_rng(seed)
    space = kind_that_flies(scenario).environment(scenario, objective, control=control).action_space
    push = rng.uniform(-1, 1, space.shape)  # a steady push takes a UAV to the edge of what it may do

    def act(_):
        return (space.high * (push + rng.uniform(-0.5, 0.5, space.shape))).astype(np.float32)

    plan = uavenv.rollout(act, scenario, objective, control=control)
    assert_valid(plan)
    assert uavenv.replay(plan).positions_m == pytest.approx(plan.positions_m, abs=0.1)


@pytest.mark.parametrize("env_id", ["UAVDataCollect-v0", "UAVDataCollect3D-v0", "UAVDataCollectFleet-v0"])
@pytest.mark.parametrize(("radius_m", "last_x_m"), [(0, 100), (30, 70), (150, -50), (None, -100)])
def test_a_uav_that_flies_away_is_turned_back_just_in_time_for_the_edge_of_its_zone(env_id, radius_m, last_x_m):
    env = gym.make(env_id, scenario=LINE.replace(end_radius_m=radius_m), control="flight")
    observation, _ = env.reset(seed=0)
    assert observation.ravel()[3] == pytest.approx(min((100 - last_x_m) / 100, 1), abs=1e-6)  # the time to spare
    away = np.zeros(env.action_space.shape, np.float32)
    away[..., 0] = -1
    infos = [env.step(away)[-1] for _ in range(10)]
    assert infos[-1]["position_m"].ravel() == pytest.approx([last_x_m, 0], abs=1e-4)
    assert any(info["steered_to_end"] for info in infos) == (radius_m is not None)


def test_each_mission_of_a_batch_keeps_its_own_zone():
    missions = [LINE.replace(end_radius_m=radius_m) for radius_m in (0, 30, None)]
    batch = gym.make_vec("UAVDataCollect-v0", 24, scenario=missions, control="flight", hold=10)
    batch.reset(seed=0)
    *_, info = batch.step(np.tile(np.float32([-1, 0]), (24, 1)))
    assert set(info["position_m"][:, 0].round(3)) == {100, 70, -100}


def test_the_radius_is_measured_round_the_obstacles():
    path, silence = np.linspace((0, 0), (80, 0), 11), np.zeros((10, 1))
    walled = LINE.replace(no_fly_zones=[WALL], max_speed_mps=20)
    way_m = np.hypot(10, 40) + 1 + np.hypot(9, 40)
    uavenv.Plan(walled.replace(end_radius_m=way_m + 0.01), "rate", path, silence)
    with pytest.raises(ValueError, match="round obstacles from end_m"):
        uavenv.Plan(walled.replace(end_radius_m=way_m - 0.01), "rate", path, silence)
    with pytest.raises(ValueError, match="finish at the landing zone"):
        uavenv.Plan(LINE.replace(end_radius_m=19.9), "rate", path, silence)


def test_nearest_mends_an_end_that_is_just_outside_the_zone():
    path = np.linspace((0, 0), (79.995, 0), 11)
    plan = uavenv.Plan.nearest(LINE.replace(end_radius_m=20), "rate", path, np.zeros((10, 1)))
    assert plan.positions_m[-1] == pytest.approx([80, 0])


def test_only_the_way_to_the_zone_needs_time():
    rest = LINE.replace(end_radius_m=30).remaining((50, 0), 2, [1.0])
    assert (rest.end_radius_m, rest.duration_s) == (30, 2)
    with pytest.raises(ValueError, match=r"too short to fly the 70 m from start_m to the landing zone"):
        LINE.replace(end_radius_m=30, duration_s=6.9)


def test_toml_spells_anywhere_as_inf(tmp_path):
    (tmp_path / "free.toml").write_text("nodes_m = [[0, 50]]\nend_radius_m = inf\nduration_s = 1\n")
    assert uavenv.load_scenario(tmp_path / "free.toml").end_radius_m is None


@pytest.mark.parametrize("radius", [-1, float("nan"), "wide", [1, 2]])
def test_a_bad_radius_is_refused_by_name(radius):
    with pytest.raises(ValueError, match="end_radius_m is"):
        LINE.replace(end_radius_m=radius)


@pytest.mark.parametrize("name", ["end", "end_m"])
def test_an_end_of_none_is_refused_and_the_error_names_the_setting(tmp_path, name):
    (tmp_path / "nodes.csv").write_text("x_m,y_m\n0,0\n50,80\n")
    with pytest.raises(ValueError, match="set end_radius_m=None"):
        uavenv.load_scenario(tmp_path / "nodes.csv", **{name: None})
