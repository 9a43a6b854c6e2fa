"""The simpler outlines that a planner gets for a finely drawn map."""

import numpy as np
import pytest

import uavenv
from benchmarks.limits import one_zone, outline
from tests.support import PAPER
from uavenv import planners
from uavenv.model.units import open_world
from uavenv.physics.airspace import way_between, way_to_end
from uavenv.physics.walls import is_inside
from uavenv.worlds.settings import planning_airspace


def disc(x, y, radius, corners):
    return {"outline_m": outline(np.array([x, y], float), np.full(corners, float(radius)))}


@pytest.mark.parametrize("roughness", [0.0, 0.1])
def test_simpler_outline_has_few_corners_and_encloses_the_true_one(roughness):
    scenario = uavenv.Scenario(**one_zone(4000, roughness))
    coarse = planning_airspace(scenario)
    assert len(coarse.walls.ends) < 1000
    assert all(is_inside(coarse.walls, x, y) for x, y in np.subtract(scenario.no_fly_zones[0].outline_m, (200, 200)))


def test_plan_round_a_fine_outline_is_as_good_as_round_a_plain_one():
    fine, plain = (PAPER.replace(no_fly_zones=[disc(105, 95, 55, corners)], slots=32) for corners in (4000, 100))
    assert planners.plan(fine, effort=0.1).value == pytest.approx(planners.plan(plain, effort=0.1).value, rel=3e-3)


def test_start_on_the_outline_stays_free():
    scenario = PAPER.replace(no_fly_zones=[disc(100, 100, 50, 4000)], start_m=(50, 100))
    coarse = planning_airspace(scenario)
    assert len(coarse.walls.ends) < 1000
    assert not is_inside(coarse.walls, -150, -100)
    assert 0 <= way_to_end(coarse, -150.0, -100.0)[0] - way_to_end(open_world(scenario).airspace, -150.0, -100.0)[0] < 5


def test_narrow_passage_stays_open():
    coarse = planning_airspace(PAPER.replace(no_fly_zones=[disc(x, 100, 39.85, 2000) for x in (60, 140)]))
    assert len(coarse.walls.ends) < 1000
    assert way_between(coarse, -100.0, -150.0, -100.0, -50.0, 1e3)[0] == pytest.approx(100)


def test_mission_with_no_time_to_spare_keeps_the_true_outline():
    roomy = PAPER.replace(no_fly_zones=[disc(105, 95, 55, 2500)])
    way, _ = way_to_end(open_world(roomy).airspace, -200.0, -200.0)
    assert len(planning_airspace(roomy.replace(duration_s=way / 40 + 1e-6)).walls.ends) == 2500
