import math

import numpy as np
import pytest

import uavenv
from benchmarks.wide_fleets import wide_fleet
from tests.fleets import is_lost
from tests.support import OBJECTIVES, PAPER
from uavenv import planners

DIAGONAL_M = math.dist(PAPER.start_m, PAPER.end_m)


def lost_slots(plan):
    ends_of_slots = zip(plan.positions_m.swapaxes(0, 1)[1:], plan.altitudes_m.T[1:], strict=True)
    return np.array([is_lost(plan.scenario, *each) for each in ends_of_slots])


def assert_loses_no_slot(plan):
    flown = uavenv.replay(plan)
    assert not (lost_slots(plan) | lost_slots(flown)).any()
    assert flown.value == pytest.approx(plan.value, abs=1e-6)


@pytest.mark.parametrize("method", ["straight", "fly-hover-fly", "joint"])
@pytest.mark.parametrize("uavs", [2, 5])
def test_no_slot_is_lost_if_there_is_just_time_to_fly_in_file(uavs, method):
    # Each UAV can leave 10.5 m behind the one before it, so a plan that loses no slot exists.
    duration_s = (DIAGONAL_M + 10.5 * (uavs - 1)) / PAPER.max_speed_mps
    scenario = PAPER.replace(uavs=uavs, min_separation_m=10, slots=32, duration_s=duration_s)
    assert_loses_no_slot(planners.plan(scenario, method=method, effort=0.1))


@pytest.mark.parametrize("seed", range(20, 28))
def test_joint_loses_no_slot_in_a_wide_world_with_time_to_pass_one_after_another(seed):
    scenario = wide_fleet(seed, uavs=3, slots=24, nodes=3, channel="power-law")
    side_m = np.ptp([*scenario.nodes_m, scenario.start_m, scenario.end_m], axis=0).max()
    # Each UAV can make its whole flight in a third of the time, on a battery that allows it, while the others wait.
    uavs = [{} for _ in range(3)] if isinstance(scenario.uavs, int) else [dict(own) for own in scenario.uavs]
    for own in uavs:
        own["battery_j"] = 1e3 * scenario.battery_j if scenario.battery_j else None
    scenario = scenario.replace(uavs=uavs, duration_s=3 * scenario.duration_s, min_separation_m=0.15 * side_m)
    assert_loses_no_slot(planners.plan(scenario, OBJECTIVES[seed % 2], effort=0.1))


def test_uavs_that_meet_head_on_swerve_at_little_cost():
    oncoming = {"start_m": PAPER.end_m, "end_m": PAPER.start_m}
    free = PAPER.replace(uavs=[{}, oncoming], slots=32, duration_s=7.2)
    plan = planners.plan(free.replace(min_separation_m=20), effort=0.1)
    assert_loses_no_slot(plan)
    assert plan.value > 0.99 * planners.plan(free, effort=0.1).value


def test_with_no_time_to_give_way_the_nodes_are_silent_in_the_slots_that_must_be_lost():
    scenario = PAPER.replace(uavs=2, min_separation_m=50, slots=10, duration_s=DIAGONAL_M / PAPER.max_speed_mps)
    plan = planners.plan(scenario, effort=0.1)
    on_no_pad = [50 < slot * DIAGONAL_M / 10 < DIAGONAL_M - 50 for slot in range(1, 11)]
    assert lost_slots(plan).tolist() == (plan.powers_w.sum(axis=1) == 0).tolist() == on_no_pad
