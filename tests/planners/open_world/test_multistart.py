"""`joint` in open worlds, against plans that it could have flown itself."""

import json

import numpy as np
import pytest

import uavenv
from benchmarks import trust
from benchmarks.open_bounds import TWELVE_URBAN_NODES
from benchmarks.wide_worlds import least_battery, wide_world
from tests.support import OBJECTIVES, merit
from uavenv import planners
from uavenv.model.units import to_world
from uavenv.planners.open_world.reach import pull_into_reach, within_reach
from uavenv.planners.open_world.world_view import planning_world


@pytest.mark.parametrize(("seed", "slots"), [(0, 1), (1, 2), (2, 7), (3, 161), (7, 12)])
def test_joint_keeps_up_with_the_fixed_paths_and_its_own_plans_for_stricter_worlds(seed, slots):
    objective = trust.objective_of(seed)
    lags = trust.lags(wide_world(seed, slots=slots, nodes=3, climb=True, battery=True), objective)
    assert {"straight", "fly-hover-fly", "less battery", "coarser plan"} <= set(lags)
    assert max(lags.values()) <= trust.ALLOWED_LAG[objective], lags


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(8, 12))
def test_joint_is_never_behind_a_fixed_path_even_at_the_lowest_effort(seed, objective):
    scenario = wide_world(seed, nodes=4, slots=(19, 170)[seed % 2])
    found, simple = (planners.plan(scenario, objective, method, effort=0.001) for method in ("joint", "fly-hover-fly"))
    assert merit(objective, found.value) >= merit(objective, simple.value)


def test_joint_finds_the_better_of_two_tours_that_pass_on_either_side_of_a_layout():
    scenario = TWELVE_URBAN_NODES
    corners = np.array([(0, 0), *(scenario.nodes_m[node] for node in (0, 2, 11, 1, 3, 6, 8)), (400, 400)])
    flown_m = np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
    evenly = np.linspace(0, flown_m[-1], scenario.slots + 1)
    path = np.column_stack([np.interp(evenly, flown_m, axis) for axis in corners.T])
    round_the_north = planners.plan(scenario, warm_start=planners.best_powers(scenario, "rate", path))
    assert planners.plan(scenario).value >= max(round_the_north.value - 0.01, 6.67)  # round the south it is 6.54


def test_joint_finds_a_ring_of_high_gain_far_outside_the_layout():
    def gain_db(distance, height):
        return -100 + 30 * np.exp(-((np.log(distance / 300) / 0.5) ** 2)) + 0 * height

    channel = uavenv.Channel.from_function(gain_db, heights_m=(15, 25))
    scenario = uavenv.Scenario(
        nodes_m=[(0, 0)], end_m=(0, 0), altitude_m=20, max_speed_mps=20, duration_s=60, slots=40, channel=channel
    )
    plan = planners.plan(scenario, effort=0.1)
    assert np.linalg.norm(plan.positions_m[15:25], axis=1) == pytest.approx(300, rel=0.05)


def test_more_battery_never_hurts_where_climbing_and_speed_compete_for_it():
    # The node is heard well only from nearly overhead, and the battery decides how soon the UAV gets there.
    scenario = uavenv.Scenario(
        nodes_m=[(0, 0)],
        start_m=(165, 85),
        end_m=(45, -40),
        altitude_m=98,
        altitude_range_m=(70, 150),
        max_speed_mps=29,
        duration_s=17,
        slots=34,
        channel="high-rise",
        noise_dbm=-85,
    )
    scenario = scenario.replace(battery_j=1.2 * least_battery(scenario))
    assert planners.plan(scenario).value >= 0.995 * planners.plan(scenario.replace(max_climb_mps=0)).value


@pytest.mark.parametrize("seed", range(4))
def test_positions_of_a_plan_are_within_reach_and_so_are_points_pulled_into_it(seed):
    scenario = wide_world(seed, slots=15, nodes=2, climb=True)
    world, plan = planning_world(scenario), planners.plan(scenario, effort=0.02)
    assert within_reach(world, to_world(scenario, plan.positions_m, plan.altitudes_m)[1:-1]).all()
    far = np.random.default_rng(seed).uniform((-1e5, -1e5, world.craft.low), (1e5, 1e5, world.craft.high), (50, 3))
    assert not within_reach(world, far).any()
    pull_into_reach(world, far)
    assert within_reach(world, far).all()


def test_the_benchmark_goes_on_from_its_files_and_names_each_lag_that_is_too_large(tmp_path, capsys):
    (tmp_path / "trust").mkdir()
    (tmp_path / "trust/2.json").write_text(json.dumps({"no climb": 0.7, "straight": -3.0}))
    trust.table(tmp_path, range(2, 4))
    printed = capsys.readouterr().out
    assert "world 2, rate: 0.7% behind no climb" in printed
    assert "outage, straight: too far behind in 0 of 1 worlds" in printed
    assert (tmp_path / "trust/3.json").exists()
