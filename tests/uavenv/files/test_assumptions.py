"""An assumed start, end and duration always give a mission that can be flown."""

import math

import numpy as np
import pytest
import shapely

import uavenv
from tests.uavenv.files.writers import saved
from uavenv.catalogue.loading import load_with_notes

pytestmark = pytest.mark.filterwarnings("ignore:.*lie indoors")
NODES = "x,y\n0,100\n60,40\n100,0"
COURT = shapely.box(-30, -30, 20, 20).difference(shapely.box(-10, -10, 10, 10))


def as_setting(shape, **height):
    return {"outline_m": list(shape.exterior.coords), "holes_m": [list(h.coords) for h in shape.interiors], **height}


@pytest.fixture
def nodes(tmp_path):
    return saved(tmp_path, {"a.csv": NODES})


def test_start_in_a_tall_building_moves_just_outside_and_says_so(nodes):
    buildings = [as_setting(shapely.box(-20, -20, 5, 20), height_m=60)]
    scenario, notes = load_with_notes(nodes, {"buildings": buildings})
    assert (scenario.start_m, scenario.end_m) == ((7, 0), (100, 100))
    assert "start_m at the south-west corner, moved 7 m clear of the obstacles" in " ".join(notes)
    assert uavenv.load_scenario(nodes, buildings=buildings, altitude_m=70).start_m == (0, 0)
    assert uavenv.load_scenario(nodes, buildings=buildings, altitude_m=70, altitude_range_m=(50, 80)).start_m == (7, 0)


def test_assumed_start_leaves_a_courtyard_and_a_given_one_keeps_the_end_in_it(nodes):
    zones = [as_setting(COURT)]
    outside = shapely.Point(uavenv.load_scenario(nodes, no_fly_zones=zones).start_m)
    assert outside.distance(shapely.Polygon(COURT.exterior)) == pytest.approx(2)
    assert uavenv.load_scenario(nodes, no_fly_zones=zones, start_m=(0, 0)).end_m == (8, 8)


def test_given_start_is_never_moved(nodes):
    with pytest.raises(ValueError, match="start_m is inside no_fly_zones"):
        uavenv.load_scenario(nodes, no_fly_zones=[as_setting(COURT)], start_m=(15, 0))


def test_assumed_duration_allows_for_the_way_round_a_long_wall(nodes):
    scenario = uavenv.load_scenario(nodes, no_fly_zones=[as_setting(shapely.box(49, -2000, 51, 2100))])
    way = math.hypot(49, 2000) + 2 + math.hypot(49, 2100)
    assert (scenario.start_m, scenario.end_m) == ((0, 0), (100, 100))
    assert scenario.duration_s == math.ceil((way + 3 * math.hypot(100, 100)) / scenario.max_speed_mps)


@pytest.mark.parametrize("seed", range(25))
def test_any_layout_among_any_obstacles_gets_ends_in_the_open(tmp_path, seed):
    rng = np.random.default_rng(seed)
    corners = rng.uniform(-100, 100, (40, 2))
    boxes = shapely.box(*corners.T, *(corners + rng.uniform(2, 70, (40, 2))).T)
    text = "x (m),y (m)\n" + "\n".join(f"{x},{y}" for x, y in rng.uniform(-90, 120, (rng.integers(1, 6), 2)))
    scenario = uavenv.load_scenario(saved(tmp_path, {"a.csv": text}), no_fly_zones=list(map(as_setting, boxes)))
    assert not shapely.union_all(boxes).intersects(shapely.MultiPoint([scenario.start_m, scenario.end_m]))
