"""The short cuts by which a random city is drawn give what the ordinary way does."""

import warnings

import numpy as np
import pytest

import uavenv
from tests.worlds import box
from uavenv.catalogue.city_distribution import world_to_fly
from uavenv.model.units import open_world
from uavenv.worlds.geometry import airspace_of, airspace_of_scattered
from uavenv.worlds.shapes import Zone, as_shapes


def in_order(rows):
    return rows[np.lexsort(rows.T)].tolist()


def assert_same_airspace(quick, usual):
    assert in_order(quick.walls.ends) == in_order(usual.walls.ends)
    quick_ways, usual_ways = (np.column_stack([airspace.corners, airspace.to_end]) for airspace in (quick, usual))
    assert in_order(quick_ways) == in_order(usual_ways)


def test_drawn_city_passes_every_check_and_comes_with_its_own_world():
    for seed in range(60):
        drawn = uavenv.random_scenario(seed, distribution="random-city")
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # of nodes indoors, or outlines that cross themselves
            checked = uavenv.Scenario(**drawn.to_dict())
        assert repr(checked) == repr(drawn)
        quick, usual = world_to_fly(drawn), open_world(checked)
        assert quick is world_to_fly(drawn)
        assert_same_airspace(quick.airspace, usual.airspace)
        np.testing.assert_equal(quick._replace(airspace=None), usual._replace(airspace=None))


@pytest.mark.parametrize("gap", [-5, 0, 0.03, 0.1, 0.3])
@pytest.mark.parametrize("radius", [64, 512])
def test_obstacles_that_overlap_touch_or_are_cropped_are_united_as_usual(gap, radius):
    boxes = [box(10, 11, 10, 21), box(20 + gap, 13, 21, 14), box(-50, 14, 19, 69)]
    obstacles = as_shapes("zones", boxes, Zone)
    assert_same_airspace(airspace_of_scattered(obstacles, (0, 0), radius), airspace_of(obstacles, (0, 0), radius))
