import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import brentq

import uavenv
from benchmarks.wide_worlds import wide_world
from tests import worlds
from tests.support import OBJECTIVES, PAPER, assert_sound, gains_per_watt, served
from uavenv import planners

SHORT = PAPER.replace(slots=16)
STRAIGHT = np.linspace(SHORT.start_m, SHORT.end_m, 17)
BENT = STRAIGHT + np.outer(np.sin(np.linspace(0, np.pi, 17)), (31.7, -20.3))
ONE_NODE = SHORT.replace(nodes_m=[(40, 10)], power_dbm=10, snr_threshold_db=-6)


@pytest.mark.parametrize("peak_w", [None, 0.02])
def test_one_nodes_powers_for_rate_are_water_filling(peak_w):
    scenario = ONE_NODE.replace(peak_power_dbm=peak_w and 10 * np.log10(peak_w) + 30)
    floors = 1 / gains_per_watt(scenario, BENT[1:])
    level = brentq(lambda level: (level - floors).clip(0, peak_w).mean() - 0.01, 0, 1e3)
    plan = planners.best_powers(scenario, "rate", BENT)
    assert plan.powers_w == pytest.approx((level - floors).clip(0, peak_w), abs=1e-6)


def test_one_node_serves_its_cheapest_slots():
    costs_w = np.sort(10 ** (ONE_NODE.snr_threshold_db / 10) / gains_per_watt(ONE_NODE, BENT[1:]).ravel())
    affordable = (costs_w.cumsum() <= 16 * 0.01).sum()
    assert 0 < served(planners.best_powers(ONE_NODE, "outage", BENT)) == affordable < 16


def test_powers_among_buildings_are_those_that_cvxpy_finds_from_the_gains():
    scenario = SHORT.replace(nodes_m=PAPER.nodes_m[::4], buildings=[worlds.box(60, 60, 60, 60, height_m=45)])
    gains = uavenv.gains(scenario, BENT[1:])
    powers = cp.Variable(gains.shape, nonneg=True)
    snr = cp.hstack([cp.pnorm(cp.multiply(row, powers[n]), 0.5) for n, row in enumerate(gains)])
    best = cp.Problem(cp.Maximize(cp.sum(cp.log1p(snr))), [cp.sum(powers, axis=0) <= 16 * scenario.budgets_w]).solve()
    assert planners.best_powers(scenario, "rate", BENT).value == pytest.approx(best / 16 / np.log(2), abs=1e-5)


def test_node_on_a_beams_axis_gains_the_number_of_antennas():
    beneath = uavenv.Scenario(nodes_m=[(0, 0)], end_m=(0, 0), slots=4, antennas=(2, 3))
    plan = planners.best_powers(beneath, "rate", np.zeros((5, 2)))
    assert plan.snr == pytest.approx(6 * uavenv.gains(beneath, [(0, 0)] * 4).ravel())


def test_one_node_fills_the_slots_of_whichever_uav_is_nearer_and_none_that_are_lost():
    fleet = ONE_NODE.replace(uavs=2, min_separation_m=10)
    paths = np.array([STRAIGHT, BENT])
    paths[1, 2] = paths[0, 2] + (3, 0)
    floors = 1 / gains_per_watt(fleet, paths[:, 1:]).max(axis=0)
    floors[[0, 1, 14]] = np.inf  # these end with the UAVs less than 10 m apart, and away from their pads
    level = brentq(lambda level: (level - floors).clip(0).mean() - 0.01, 0, 1e3)
    assert planners.best_powers(fleet, "rate", paths).powers_w == pytest.approx((level - floors).clip(0), abs=1e-6)


def test_fleets_error_names_the_uav():
    with pytest.raises(ValueError, match=r"row 0 of positions_m\[1\] by 1.41 m"):
        planners.best_powers(SHORT.replace(uavs=2), "rate", [STRAIGHT, np.linspace((1, 1), SHORT.end_m, 17)])


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_path_that_keeps_the_limits_is_flown_exactly(objective):
    plan = planners.best_powers(SHORT, objective, BENT.tolist())
    assert_sound(plan)
    assert (plan.positions_m == BENT).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
def test_path_rounded_to_millimetres_is_repaired_in_any_world(seed):
    scenario = wide_world(seed, slots=12, nodes=3, channel="urban")
    exact = planners.plan(scenario, "rate", "fly-hover-fly")
    plan = planners.best_powers(scenario, "rate", exact.positions_m.round(3), exact.altitudes_m.round(3))
    worlds.assert_sound(plan)
    assert plan.value == pytest.approx(exact.value, rel=1e-3)


@pytest.mark.parametrize("shift_m", [(0.004, 0.0), (-0.004, 0.004), (0.0, -0.004)])
def test_rounded_path_that_is_taut_round_a_thin_wall_does_not_stick_behind_it(shift_m):
    wall = worlds.box(20, -30, 0.5, 37)
    scenario = SHORT.replace(end_m=(0, 0), nodes_m=[(45, -20)], no_fly_zones=[wall], duration_s=4)
    exact = planners.plan(scenario, "rate", "fly-hover-fly").positions_m
    rounded = exact + np.outer((-1) ** np.arange(17), shift_m)
    assert planners.best_powers(scenario, "rate", rounded).positions_m == pytest.approx(exact, abs=0.05)


@pytest.mark.parametrize(
    ("changes", "positions", "altitudes", "words"),
    [
        ({}, STRAIGHT[1:], None, r"shape \(16, 2\), and the scenario needs \(17, 2\)"),
        ({}, STRAIGHT * np.nan, None, "NaN"),
        ({}, STRAIGHT + 0.1, None, "more than rounding.*must begin at start_m"),
        ({"duration_s": 7.1}, BENT, None, "in one slot, and the limit is 17.75 m"),
        ({}, STRAIGHT, [50, *[50.5] * 15, 50], "leaves the range of 50 to 50 m"),
        ({"altitude_range_m": (20, 90)}, STRAIGHT, [50, *[56.5] * 15, 50], "changes by 6.5 m in one slot"),
        ({"no_fly_zones": [worlds.box(95, 95, 10, 10)]}, STRAIGHT, None, "row 8 of positions_m is in an obstacle"),
        ({"battery_j": 2700}, BENT, None, "and battery_j is 2700"),
    ],
)
def test_path_that_breaks_a_limit_by_more_than_rounding_is_refused(changes, positions, altitudes, words):
    with pytest.raises(ValueError, match=words):
        planners.best_powers(SHORT.replace(**changes), "rate", positions, altitudes)
