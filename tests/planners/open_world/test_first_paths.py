"""What gives `joint` its first paths where the flight is short or the steps are long."""

import math

import numpy as np
import pytest

import uavenv
from tests.support import RATE_GOAL
from uavenv.planners.open_world.hops import hopped
from uavenv.planners.open_world.priced_paths import price_path
from uavenv.planners.open_world.single_stays import best_stays, with_time_to_spare
from uavenv.planners.open_world.tour_paths import tour_path
from uavenv.planners.open_world.world_view import planning_world

# A slot's reach is 100 m, or ten altitudes.
ROAD = uavenv.Scenario(
    nodes_m=[(-330, 0), (-250, 0), (-160, 0), (-80, 0)],
    node_heights_m=1,
    start_m=(-400, 0),
    end_m=(0, 0),
    altitude_m=10,
    max_speed_mps=10,
    duration_s=50,
    slots=5,
)
OVERHEAD = np.column_stack([ROAD.nodes_m, np.full(4, 10.0)])


def test_a_point_behind_a_wall_costs_the_way_round_it():
    wall = {"outline_m": [(-40, 30), (40, 30), (40, 31), (-40, 31)]}
    scenario = ROAD.replace(start_m=(-10, 0), duration_s=20, no_fly_zones=[wall])
    in_front, behind, too_far = points = np.array([(0, 20, 10), (-40, 61, 10), (0, 95, 10)], float)
    kept, spare = with_time_to_spare(planning_world(scenario), points, too_far[None])
    assert np.array_equal(kept, [in_front, behind])
    ways = math.hypot(10, 20) + 20, (math.hypot(30, 30) + 31) + (31 + math.hypot(40, 30))
    assert spare == pytest.approx(1 - np.array(ways) / 200, abs=1e-3)


def test_a_long_stay_outranks_a_louder_point_that_leaves_no_time():
    points, gains, spare = OVERHEAD[:2], np.array([[400.0, 100.0]]), np.array([0.2, 0.8])
    assert 0.8 * math.log1p(100 / 0.8) > 0.2 * math.log1p(400 / 0.2)
    assert np.array_equal(best_stays(planning_world(ROAD), RATE_GOAL, points, gains, spare, 1.0), points[::-1])


@pytest.mark.parametrize("slots", [5, 6, 9])
def test_a_tour_in_whole_slots_ends_a_slot_at_every_stop(slots):
    world = planning_world(ROAD.replace(slots=slots, duration_s=10 * slots))
    path = tour_path(world, OVERHEAD, np.array([100.0, 1.0, 1.0, 1.0]), whole_slots=True)
    assert np.linalg.norm(path[:, None] - OVERHEAD, axis=2).min(axis=0) == pytest.approx(0, abs=1e-6)


def test_hops_put_each_slot_above_its_node():
    world = planning_world(ROAD)
    straight = price_path(world, RATE_GOAL, tour_path(world, np.zeros((0, 3)), np.zeros(0)))
    found = hopped(world, RATE_GOAL, straight, OVERHEAD, np.random.default_rng(0))
    assert found.path[1:-1] == pytest.approx(OVERHEAD)
