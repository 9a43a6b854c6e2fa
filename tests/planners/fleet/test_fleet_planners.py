import itertools
import math

import numpy as np
import pytest

import uavenv
from benchmarks.wide_fleets import level_fleet, wide_fleet
from tests.fleets import plain_snr
from tests.support import OBJECTIVES, PAPER, merit, served
from uavenv import planners

FIXED_PATHS = ("straight", "fly-hover-fly", "hover-and-fly")
REAL_RADIO = {"antennas": (2, 1), "peak_power_dbm": 34, "sharing_snr_db": 20}


def small_fleet(seed, **fixed):
    return wide_fleet(seed, **{"slots": 12, "nodes": 4, "channel": "power-law"} | fixed)


def assert_true_to_its_value(plan):
    """The plain formulas and a flight through the environment both give the value that the plan claims."""
    snr, threshold = plain_snr(plan), 10 ** (plan.scenario.snr_threshold_db / 10)
    expected = np.log2(1 + snr).mean() if plan.objective == "rate" else np.mean(snr < threshold * (1 - 1e-9))
    assert plan.value == pytest.approx(expected, abs=1e-9)
    assert uavenv.replay(plan).value == pytest.approx(plan.value, abs=1e-6)


def fixed_plans(scenario, objective):
    for method in FIXED_PATHS:
        try:
            yield planners.plan(scenario, objective, method)
        except planners.DoesNotFit:
            assert method == "hover-and-fly"


def test_two_uavs_on_the_papers_layout_reach_the_best_known_values():
    rate, outage = (planners.plan("paper-fleet", objective) for objective in OBJECTIVES)
    assert rate.value >= 8.896 - 0.002
    assert served(outage) >= 119
    assert_true_to_its_value(rate)
    assert_true_to_its_value(outage)


@pytest.mark.parametrize("seed", range(10))
def test_joint_is_true_to_its_value_and_lies_between_the_fixed_paths_and_the_bounds(seed):
    scenario = small_fleet(seed, slots=(12, 1, 2, 20, 7)[seed % 5], uavs=2 + seed % 3)
    scenario, objective = scenario.replace(**REAL_RADIO) if seed >= 8 else scenario, OBJECTIVES[seed % 2]
    plan, fixed = planners.plan(scenario, objective, effort=0.1), list(fixed_plans(scenario, objective))
    for each in (plan, *fixed):
        assert_true_to_its_value(each)
    bound = planners.bound(scenario, objective, effort=0.05, plan=plan)
    rising = [max(merit(objective, each.value) for each in fixed)]
    rising += [merit(objective, value) for value in (plan.value, bound, planners.relaxed(scenario, objective).value)]
    assert all(lower <= higher + 1e-9 for lower, higher in itertools.pairwise(rising))


@pytest.mark.parametrize("seed", range(10, 16))
def test_with_no_separation_another_uav_never_makes_joint_worse(seed):
    objective, largest = OBJECTIVES[seed % 2], small_fleet(seed, uavs=6, separation_m=0)
    counts = (2, 3, 5, 6) if seed == 10 else (2, 3)  # the effort falls from the fifth UAV on
    fleets = [largest.each_uav[0], *(small_fleet(seed, uavs=count, separation_m=0) for count in counts)]
    merits = [merit(objective, planners.plan(each, objective, effort=0.1).value) for each in fleets]
    assert all(fewer <= more + 1e-9 for fewer, more in itertools.pairwise(merits))


def test_a_fleet_is_never_behind_its_best_uav_alone_wherever_that_stands_in_the_list():
    scenario = PAPER.replace(slots=16, uavs=[{"end_m": (0, 0), "max_speed_mps": 0.1, "altitude_m": 300}, {}])
    assert planners.plan(scenario, effort=0.1).value >= planners.plan(scenario.each_uav[1], effort=0.1).value - 1e-6


def test_two_uavs_that_start_above_two_far_nodes_take_half_the_slots_each():
    # Each node spends its whole budget in half the slots, and the other is too far away to add anything.
    pads = [{"start_m": place, "end_m": place} for place in ((0, 0), (1e5, 0))]
    scenario = PAPER.replace(nodes_m=[(0, 0), (1e5, 0)], power_dbm=30, end_m=(0, 0), slots=10, uavs=pads)
    plan = planners.plan(scenario, effort=0.1)
    assert plan.value == pytest.approx(math.log2(1 + 2 * 1e6 * 50**-2.8), abs=1e-4)
    assert np.bincount(plan.receivers).tolist() == [5, 5]


@pytest.mark.parametrize("slots", [160, 161])
def test_uavs_leapfrog_to_the_proven_bound_where_one_falls_far_short(slots):
    scenario = level_fleet(1, 3).replace(slots=slots)
    plan = planners.plan(scenario, effort=0.3)
    bound = planners.bound(scenario, plan=plan)
    assert planners.plan(scenario.each_uav[0]).value < 0.95 * bound
    assert plan.value > 0.998 * bound


def test_a_warm_start_refines_the_plan_and_must_have_as_many_uavs():
    scenario = uavenv.load_scenario("paper-fleet", slots=16)
    earlier = planners.plan(scenario, method="straight")
    refined = planners.plan(scenario, warm_start=earlier)
    assert refined.value > earlier.value + 0.3
    assert_true_to_its_value(refined)
    with pytest.raises(ValueError, match="warm_start is a plan with uavs = 2, and the scenario has 3"):
        planners.plan(scenario.replace(uavs=3), warm_start=earlier)


def test_open_sky_flies_the_paths_that_are_best_without_shadows():
    scenario = small_fleet(1, uavs=2, buildings=True)
    plan = planners.plan(scenario, method="open-sky", effort=0.1)
    blind = planners.plan(scenario.replace(blockage_loss_db=0), effort=0.1)
    assert np.array_equal(plan.positions_m, blind.positions_m)
    assert_true_to_its_value(plan)


@pytest.mark.parametrize("method", ["sca", "trajectory-only", "robust"])
def test_methods_for_one_uav_refuse_a_fleet_and_name_the_setting(method):
    with pytest.raises(planners.DoesNotFit, match="uavs"):
        planners.plan("paper-fleet", method=method)


def test_hover_and_fly_does_not_fit_if_the_fleet_cannot_visit_every_point():
    with pytest.raises(planners.DoesNotFit, match="duration_s or battery_j is too small"):
        planners.plan(PAPER.replace(uavs=2, slots=16, duration_s=7.2), method="hover-and-fly")
