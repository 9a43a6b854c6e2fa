"""`end_radius_m` in the planners and the bound."""

import numpy as np
import pytest

import uavenv
from benchmarks.wide_fleets import wide_fleet
from benchmarks.wide_worlds import wide_world
from tests.free_ends import ALL_OBJECTIVES, assert_valid
from tests.support import OBJECTIVES, merit
from uavenv import planners

EACH_OBJECTIVE = pytest.mark.parametrize("objective", ALL_OBJECTIVES)
# A round trip to one node, which is 12 slots away. In every slot it is best to be as near to it as the limits allow.
FAR = uavenv.Scenario(
    nodes_m=[(240, 0)], end_m=(0, 0), max_speed_mps=20, duration_s=17, slots=17, snr_threshold_db=12, data_bits=1e8
)


def more_is_better(plan):
    return 1 - plan.value if plan.objective == "outage" else plan.value


def nearest_path(scenario):
    """The path of one UAV of `FAR` that is as near to the node in every slot as any can be."""
    slots, radius_m = np.arange(scenario.slots + 1), np.inf if scenario.end_radius_m is None else scenario.end_radius_m
    x = np.minimum(scenario.reach_m * slots, scenario.reach_m * slots[::-1] + radius_m).clip(max=240)
    return np.column_stack([x, np.zeros(len(x))])


@EACH_OBJECTIVE
@pytest.mark.parametrize("radius_m", [150, None])
@pytest.mark.parametrize("slots", [1, 17])
def test_joint_goes_as_near_to_one_node_as_the_zone_allows(objective, radius_m, slots):
    scenario = FAR.replace(end_radius_m=radius_m, slots=slots)
    best = planners.best_powers(scenario, objective, nearest_path(scenario))
    assert planners.plan(scenario, objective, effort=0.2).value == pytest.approx(best.value, rel=2e-3)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("radius_m", [150, None])
@pytest.mark.parametrize("uavs", [1, 2])
def test_the_bound_lies_just_above_that_best_path_though_a_poor_plan_guides_it(objective, radius_m, uavs):
    alone = FAR.replace(end_radius_m=radius_m)
    best = more_is_better(planners.best_powers(alone, objective, nearest_path(alone)))
    scenario = alone.replace(uavs=uavs)
    bound = planners.bound(scenario, objective, effort=0.03, plan=planners.plan(scenario, objective, "straight"))
    assert best <= merit(objective, bound) <= (1.02 * best if objective == "rate" else best + 1.01 / 17)


def test_each_uav_of_a_fleet_has_its_own_radius():
    scenario = FAR.replace(uavs=[{}, {"end_radius_m": None}, {"end_radius_m": 30}])
    plan, free = planners.plan(scenario, effort=0.1), FAR.replace(end_radius_m=None)
    assert_valid(plan)
    assert plan.value == pytest.approx(planners.best_powers(free, "rate", nearest_path(free)).value, rel=2e-3)


@EACH_OBJECTIVE
@pytest.mark.parametrize("uavs", [1, 2])
def test_a_freer_end_in_a_city_gives_valid_plans_that_are_no_worse(objective, uavs):
    fixed = {"slots": 16, "nodes": 3, "buildings": True, "zones": False, "battery": True, "channel": "power-law"}
    strict = wide_world(4, **fixed) if uavs == 1 else wide_fleet(4, uavs=2, separation_m=5, **fixed)
    rates = np.log2(1 + uavenv.gains(strict.each_uav[0], strict.nodes_m).diagonal() * strict.budgets_w)
    strict = strict.replace(data_bits=rates * strict.bandwidth_hz * strict.duration_s)
    for method in ("straight", "fly-hover-fly" if objective in OBJECTIVES else "hover-and-fly", "joint"):
        least = more_is_better(planners.plan(strict, objective, method, effort=0.1))
        for radius_m in (2 * strict.reach_m, None):
            plan = planners.plan(strict.replace(end_radius_m=radius_m), objective, method, effort=0.1)
            assert_valid(plan)
            assert more_is_better(plan) >= least * (0.99 if method == "joint" else 1 - 1e-9)


def test_straight_flies_as_far_as_it_can_toward_an_end_that_is_out_of_reach():
    plan = planners.plan(FAR.replace(end_m=(0, 1000), end_radius_m=None), method="straight")
    assert plan.positions_m == pytest.approx(np.linspace((0, 0), (0, 340), 18), abs=0.01)


def test_sca_refuses_a_free_end_by_name():
    with pytest.raises(planners.DoesNotFit, match="sets end_radius_m"):
        planners.plan(FAR.replace(end_radius_m=10), method="sca")
