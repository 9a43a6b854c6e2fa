"""The searches of a large map, against those that test every pair of corners."""

import math

import gymnasium as gym
import numpy as np
import pytest

import uavenv
from benchmarks.limits import one_zone, outline, town
from tests.worlds import box
from uavenv.model.units import open_world
from uavenv.physics.airspace import _join_tree, grow_tree, way_between, way_to_end
from uavenv.physics.large_maps import is_large
from uavenv.physics.walls import is_clear, is_inside


def aligned_blocks():
    """Long streets, along which many corners lie exactly in line, and on the diagonals too."""
    blocks = [box(10 + 12 * i, 10 + 12 * j, 8, 8) for i in range(16) for j in range(16)]
    return {"nodes_m": [(0, 0)], "end_m": (104, 116), "no_fly_zones": blocks}


def stars_and_fences():
    """Concave outlines that overlap and enclose courtyards, and long thin walls."""
    rng = np.random.default_rng(1)
    stars = [{"outline_m": outline(centre, rng.uniform(1, 9, 14))} for centre in rng.uniform(10, 190, (110, 2))]
    return {"nodes_m": [(0, 0)], "no_fly_zones": [*stars, box(-40, 60, 170, 0.2), box(150, 20, 0.2, 150)]}


MAPS = {
    "town": lambda: town(260, 5, "no_fly_zones", 260),
    "aligned": aligned_blocks,
    "stars": stars_and_fences,
    "round": lambda: one_zone(1500, 0.0),
    "ragged": lambda: one_zone(1500, 0.5),
}


def way_by_all_pairs(airspace, start, end):
    if is_clear(airspace.walls, *start, *end):
        return math.dist(start, end)
    lengths, _ = grow_tree(airspace.walls, airspace.corners, *end)
    return _join_tree(airspace.walls, airspace.corners, lengths, *start, math.dist(start, end))[0]


@pytest.mark.parametrize("name", MAPS)
def test_ways_are_as_short_as_by_testing_every_pair_of_corners(name):
    airspace, rng = open_world(uavenv.Scenario(**MAPS[name]())).airspace, np.random.default_rng(0)
    assert is_large(airspace.walls)
    places = airspace.corners[:, :2]
    low, high = places.min(axis=0), places.max(axis=0)
    anywhere = rng.uniform(1.2 * low - 0.2 * high, 1.2 * high - 0.2 * low, (150, 2))  # some are off the grid
    walls = airspace.walls.ends[rng.integers(len(airspace.walls.ends), size=30), 4:]
    points = rng.permutation(np.vstack([anywhere, rng.choice(places, 30), (walls[:, :2] + walls[:, 2:]) / 2]))
    free = [tuple(point) for point in points.tolist() if not is_inside(airspace.walls, *point)]

    lengths, _ = grow_tree(airspace.walls, airspace.corners, 0.0, 0.0)
    for point in free:
        if not is_clear(airspace.walls, *point, 0.0, 0.0):
            expected, _ = _join_tree(airspace.walls, airspace.corners, lengths, *point, math.hypot(*point))
            assert way_to_end(airspace, *point)[0] == pytest.approx(expected, abs=1e-5)
    for start, end in zip(free[:30], free[30:], strict=False):
        expected = way_by_all_pairs(airspace, start, end)
        length, way = way_between(airspace, *start, *end, 1e4)
        assert length == pytest.approx(expected, abs=1e-5)
        if length < math.inf:
            assert np.linalg.norm(np.diff(way, axis=0), axis=1).sum() == pytest.approx(length)
            assert way_between(airspace, *start, *end, length + 1e-4)[0] == pytest.approx(length, abs=1e-5)
            assert way_between(airspace, *start, *end, length - 1e-4)[0] == math.inf


def test_a_fleet_may_mix_large_maps_with_small_ones():
    low = uavenv.Scenario(**town(260, 5, "buildings", 260, slots=4))
    high = low.replace(altitude_m=100, altitude_range_m=(95, 120))  # above every roof
    assert [open_world(each).airspace.large for each in (low, high)] == [True, None]

    def place_after_a_slot(scenario, env_id, action):
        env = gym.make(env_id, scenario=scenario, control="flight")
        env.reset(seed=0)
        return env.step(np.array(action, np.float32))[-1]["position_m"]

    move = [0.6, 0.5, 0]
    alone = np.array([place_after_a_slot(each, "UAVDataCollect3D-v0", move) for each in (high, low)])
    fleet = low.replace(uavs=[{"altitude_m": 100, "altitude_range_m": (95, 120)}, {}])
    assert place_after_a_slot(fleet, "UAVDataCollectFleet-v0", [move, move]) == pytest.approx(alone)
