"""`joint` and the bound, far from the paper's scenario."""

import contextlib

import numpy as np
import pytest

import uavenv
from benchmarks.wide import wide_layout
from tests.support import OBJECTIVES, PAPER, assert_sound, merit, served
from uavenv import planners
from uavenv.support.linear import Curvature, solve_curved


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", [3, 14, 15, 23, 29, 32, 88])
def test_joint_is_behind_no_fixed_path(seed, objective):
    scenario = wide_layout(seed)
    assert_sound(plan := planners.plan(scenario, objective, effort=0.3))
    for method in ("straight", "fly-hover-fly", "hover-and-fly"):
        with contextlib.suppress(planners.DoesNotFit):
            assert merit(objective, planners.plan(scenario, objective, method).value) <= 1.001 * merit(
                objective, plan.value
            )


def test_with_long_steps_every_slot_lands_on_a_node():
    nodes = [(900, 0), (1700, 300), (2500, -200), (3000, 500)]
    scenario = uavenv.Scenario(nodes_m=nodes, end_m=(3900, 500), slots=5, duration_s=125, altitude_m=10)
    assert planners.plan(scenario).positions_m[1:-1] == pytest.approx(np.array(nodes), abs=0.5)
    # Each node can serve one slot, and not quite two.
    assert served(planners.plan(scenario.replace(snr_threshold_db=10 * np.log10(5e6 * 10**-2.8 / 1.9)), "outage")) == 4


@pytest.mark.parametrize("slots", [40, 192, 193, 700])
def test_weak_node_out_of_reach_is_bounded_closely_at_any_number_of_slots(slots):
    scenario = uavenv.Scenario(
        nodes_m=[(500, 900)], end_m=(1000, 0), duration_s=30, slots=slots, path_loss_exponent=3.5
    )
    plan = planners.plan(scenario)
    assert plan.value <= planners.bound(scenario, effort=0.02, plan=plan) <= 1.02 * plan.value


def test_many_nodes_are_planned_on_their_own_gains():
    scenario = PAPER.replace(nodes_m=np.random.default_rng(0).uniform(0, 200, (320, 2)), slots=24)
    assert_sound(plan := planners.plan(scenario, effort=0.1))
    assert (
        planners.plan(scenario, method="fly-hover-fly").value
        < plan.value
        < planners.bound(scenario, effort=0.02, plan=plan)
        < plan.value + 0.3
    )


@pytest.mark.parametrize("size", [9, 200])
def test_system_of_low_rank_is_solved_as_the_full_one_is(size):
    rng = np.random.default_rng(0)
    system, right = Curvature(1 + rng.random(size), rng.normal(size=(size, 6)), rng.random(6)), rng.normal(size=size)
    matrix = np.diag(system.diagonal) + system.columns * system.weights @ system.columns.T
    assert solve_curved(system, right) == pytest.approx(np.linalg.solve(matrix, right), abs=1e-3)
