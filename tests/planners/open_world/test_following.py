import numpy as np
import pytest

import uavenv
from benchmarks.wide_worlds import wide_world
from tests.worlds import assert_sound, box
from uavenv import planners
from uavenv.model.units import to_world
from uavenv.physics.objective import get_objective
from uavenv.planners.open_world.following import fitted
from uavenv.planners.open_world.world_view import as_plan, planning_world

# The node lies behind a wall 200 m long, so a good flight goes round the wall's end, and back.
WALLED = uavenv.Scenario(
    nodes_m=[(0, 40)],
    start_m=(0, -20),
    end_m=(0, -20),
    duration_s=40,
    max_speed_mps=15,
    altitude_m=20,
    no_fly_zones=[box(-100, 0, 200, 2)],
)


@pytest.mark.parametrize("factor", [2, 3])
@pytest.mark.parametrize("seed", range(8))
def test_finer_slots_fly_through_every_position_of_a_coarse_plan(seed, factor):
    coarse = wide_world(seed, slots=9, zones=True, buildings=True, channel="power-law")
    plan = planners.plan(coarse, "rate", effort=0.02)
    path = to_world(coarse, plan.positions_m, plan.altitudes_m)
    fine = coarse.replace(slots=9 * factor)
    found = fitted(planning_world(fine), path)
    assert found[::factor] == pytest.approx(path, abs=1e-3 * coarse.reach_m)
    assert_sound(as_plan(fine, get_objective("rate"), found))


@pytest.mark.parametrize("changes", [{"slots": 57}, {"max_speed_mps": 12}, {"start_m": (-30, -40)}])
def test_a_warm_start_goes_round_the_wall_in_other_slots_more_slowly_or_from_elsewhere(changes):
    earlier = planners.plan(WALLED.replace(slots=20), "rate", "fly-hover-fly")
    plan = planners.plan(earlier.scenario.replace(**changes), "rate", warm_start=earlier)
    assert np.linalg.norm(plan.positions_m - (0, 40), axis=1).min() < 2


@pytest.mark.parametrize("slots", [160, 161, 500])
def test_joint_goes_round_the_wall_on_both_sides_of_the_coarse_slots(slots):
    plan = planners.plan(WALLED.replace(slots=slots), "rate", effort=0.05)
    assert np.linalg.norm(plan.positions_m - (0, 40), axis=1).min() < 2
