"""The open world's settings: what is refused and in which words, and what is stored."""

import json

import numpy as np
import pytest

import uavenv
from tests.support import PAPER
from tests.worlds import box, cup
from uavenv import Channel, Plan, planners
from uavenv.worlds import geometry, shapes

MOAT = box(150, 150, 100, 100, holes_m=[box(160, 160, 80, 80)["outline_m"]])


def urban_db(distance, height):
    in_sight = 1 / (1 + 9.61 * np.exp(-0.16 * (np.degrees(np.arctan2(height, distance)) - 9.61)))
    return -30 - 28 * np.log10(np.hypot(distance, height)) - in_sight - 20 * (1 - in_sight)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"no_fly_zones": [box(-5, -5, 10, 10)]}, r"start_m is inside no_fly_zones\[0\]: move it"),
        ({"buildings": [box(195, 195, 10, 10, height_m=50)]}, r"end_m is inside buildings\[0\], which is 50 m high"),
        ({"no_fly_zones": [MOAT]}, "end_m is cut off from start_m"),
        (
            {"no_fly_zones": [box(-900, 100, 1800, 5)]},
            r"too short to fly the 16\d\d\.?\d* m round .* give at least 40\.",
        ),
        ({"battery_j": 2000}, r"battery_j is 2000, .* give at least 26\d\d"),
        ({"node_heights_m": 55}, "node_heights_m puts node 0 at 55 m, which is not below the lowest altitude of 50"),
        ({"node_heights_m": [1, 2]}, "2 heights for 10 nodes"),
        (
            {"no_fly_zones": [{"outline_m": [(0, 9), (5, 9), (9, 9), (2, 9)]}]},
            r"\[0\].outline_m crosses itself and encl",
        ),
        ({"no_fly_zones": [{"outline_m": [(0, 9), (5, 9)]}]}, "at least three corners"),
        ({"buildings": [box(9, 9, 5, 5)]}, r"buildings\[0\].height_m is None"),
        ({"buildings": [box(9, 9, 5, 5, height=3)]}, "did you mean 'height_m'"),
        ({"altitude_range_m": (60, 90)}, "altitude_m is 50, outside 60 to 90"),
        ({"altitude_range_m": (20, 900), "start_altitude_m": 800}, "max_climb_mps is 5, too slow .* at least 37.5"),
        ({"channel": "urbn"}, "did you mean 'urban'"),
        ({"channel": urban_db}, "Channel.from_function"),
        ({"channel": Channel([[0, 0], [0, 0]], (1, 20))}, "widen heights_m"),
        ({"airframe": {"weight": 3}}, "did you mean 'weight_n'"),
        ({"buildings": [None] * 50_001}, "the limit is 50,000"),
    ],
)
def test_bad_setting_gets_one_line_with_the_way_out(settings, message):
    with pytest.raises(ValueError, match=message) as caught:
        PAPER.replace(**settings)
    assert "\n" not in str(caught.value)


# Three walls across the way, of which the lowest is the longest; a tower beside it; and a yard round the end.
WALLS = [box(-x, y, 200 + 2 * x, 5, height_m=h) for x, y, h in ((900, 60, 25), (600, 100, 33.3), (20, 140, 45))]
TOWER = box(20, 150, 5, 5, height_m=140)
YARD = MOAT | {"height_m": 41}


@pytest.mark.parametrize(
    ("settings", "roof", "fault"),
    [
        ({"buildings": [*WALLS, TOWER]}, 33.3, "duration_s is 20, too short"),
        ({"buildings": [YARD, TOWER]}, 41, "end_m is cut off"),
        ({"buildings": [*WALLS, TOWER], "duration_s": 90, "battery_j": 11_500}, 33.3, "battery_j is 11500"),
        ({"buildings": [*WALLS, TOWER], "battery_j": 2700}, 45, "duration_s is 20, too short"),
    ],
)
def test_way_that_a_low_altitude_blocks_names_the_least_height_that_clears_it(settings, roof, fault):
    advice = f"^altitude_range_m begins at 20 m.* raise the bottom of altitude_range_m above {roof} m .*{fault}"
    with pytest.raises(ValueError, match=advice):
        PAPER.replace(altitude_range_m=(20, 100), **settings)
    with pytest.raises(ValueError, match=f"above {roof} m"):
        PAPER.replace(altitude_range_m=(roof, 100), **settings)
    assert PAPER.replace(altitude_range_m=(roof + 0.01, 100), **settings).buildings


def test_advice_names_each_altitude_that_must_rise_and_none_where_rising_is_no_help():
    high_yard = [MOAT | {"height_m": 70}]
    with pytest.raises(ValueError, match=r"^altitude_m is 50 m.* raise altitude_m .*altitude_range_m\) above 70 m"):
        PAPER.replace(buildings=high_yard)
    with pytest.raises(ValueError, match="raise the bottom of altitude_range_m and altitude_m above 70 m"):
        PAPER.replace(buildings=high_yard, altitude_range_m=(30, 100))
    with pytest.raises(ValueError, match=r"^end_m is cut off"):
        PAPER.replace(buildings=[TOWER], no_fly_zones=[MOAT])
    with pytest.raises(ValueError, match=r"^battery_j is 2000"):
        PAPER.replace(buildings=WALLS, altitude_range_m=(40, 100), battery_j=2000)


def test_position_just_inside_an_obstacle_is_refused_though_a_corner_of_another_is_near():
    zones = [box(4, -10, 10, 20), box(1, 0.5, 1, 1)]
    scenario = uavenv.Scenario(nodes_m=[(0, 0)], end_m=(0, 0), duration_s=2, slots=2, no_fly_zones=zones)
    with pytest.raises(ValueError, match="row 1 of positions_m is in an obstacle"):
        Plan(scenario, "rate", [(0, 0), (5, 0), (0, 0)], np.ones((2, 1)))


def test_least_battery_that_is_named_does_suffice():
    with pytest.raises(ValueError, match="give at least") as caught:
        PAPER.replace(battery_j=1)
    least = float(str(caught.value).split()[-1])
    assert planners.plan(PAPER.replace(battery_j=least)).value >= planners.plan(PAPER, method="straight").value - 0.02


def test_too_many_corners_are_refused(monkeypatch):
    monkeypatch.setattr(geometry, "MAX_OBSTACLE_CORNERS", 7)
    with pytest.raises(ValueError, match="put 8 corners in the UAV's way"):
        PAPER.replace(no_fly_zones=[cup(51, 50, 40)])
    monkeypatch.setattr(shapes, "MAX_CORNERS", 7)
    with pytest.raises(ValueError, match="has 8 corners"):
        PAPER.replace(no_fly_zones=[cup(51, 50, 40)])


def test_bow_tie_is_repaired_and_a_node_indoors_is_warned_of():
    with pytest.warns(UserWarning, match=r"no_fly_zones\[0\] crosses itself, and was repaired"):
        scenario = PAPER.replace(no_fly_zones=[{"outline_m": [(50, 50), (70, 70), (70, 50), (50, 70)]}])
    assert [len(zone.outline_m) for zone in scenario.no_fly_zones] == [3, 3]
    with pytest.warns(UserWarning, match=r"nodes_m\[0\] lie indoors"):
        PAPER.replace(buildings=[box(15, 5, 9, 9, height_m=7)])


def test_function_equal_to_a_named_channel_plans_alike_and_its_plan_is_stored(tmp_path):
    named = uavenv.load_scenario("paper-3d", slots=32)
    plan = planners.plan(named.replace(channel=Channel.from_function(urban_db)))
    assert plan.value == pytest.approx(planners.plan(named).value, abs=0.01)
    plan.save(tmp_path / "plan.json")
    loaded = Plan.load(tmp_path / "plan.json")
    assert (loaded.scenario, loaded.altitudes_m.tolist()) == (plan.scenario, plan.altitudes_m.tolist())
    assert loaded.value < planners.bound(loaded.scenario, effort=0.01, plan=loaded) < 1.2 * loaded.value


def test_function_that_fails_or_cannot_be_followed_says_where():
    with pytest.raises(ValueError, match=r"gives NaN at a distance of .* height of 1 m: .* narrow heights_m"):
        Channel.from_function(lambda distance, height: np.log10(height - 10))
    with pytest.raises(ValueError, match=r"np\.vectorize"):
        Channel.from_function(lambda distance, height: -60 if distance > 100 else -50)
    with pytest.warns(UserWarning, match="dB off gain_db at a distance of"):
        Channel.from_function(lambda distance, height: -60 - 10 * (distance > 100))


def test_file_has_the_earliest_version_that_can_hold_it(tmp_path):
    for name, version in (("paper", 1), ("city", 2)):
        (scenario := uavenv.load_scenario(name)).save(tmp_path / "s.json")
        assert json.loads((tmp_path / "s.json").read_text())["format_version"] == version
        assert uavenv.load_scenario(tmp_path / "s.json") == scenario
    assert PAPER.replace(buildings=[], max_climb_mps=5, node_heights_m=0).to_dict() == PAPER.to_dict()


def test_made_up_city_has_the_stated_statistics_and_leaves_the_points_outdoors():
    buildings = uavenv.random_buildings(1, [(0, 0), (2000, 2000)], "urban", margin_m=0)
    sides = np.ptp([building["outline_m"] for building in buildings], axis=1)
    assert (len(buildings) / 4, sides.prod(axis=1).sum() / 4e6) == pytest.approx((500, 0.3), rel=0.05)
    assert np.mean([building["height_m"] for building in buildings]) == pytest.approx(15 * (np.pi / 2) ** 0.5, rel=0.04)
    assert buildings == uavenv.random_buildings(1, [(0, 0), (2000, 2000)], "urban", margin_m=0)


def test_rounded_plan_is_mended_and_a_flight_through_a_wall_is_refused():
    plan = planners.plan(uavenv.load_scenario("city"), effort=0.02)
    rounded = Plan.nearest(
        plan.scenario, "rate", plan.positions_m.round(2), plan.powers_w, altitudes_m=plan.altitudes_m.round(2)
    )
    assert rounded.value == pytest.approx(plan.value, abs=0.01)
    straight = np.linspace((0, 0), (200, 200), 129)
    with pytest.raises(ValueError, match="is in an obstacle, or too far round"):
        Plan(PAPER.replace(no_fly_zones=[box(100, 0, 0.1, 200)]), "rate", straight, plan.powers_w)
    with pytest.raises(ValueError, match=r"takes [\d.]+ J, and battery_j is 5500"):
        Plan(
            plan.scenario.replace(battery_j=5500), "rate", plan.positions_m, plan.powers_w, altitudes_m=plan.altitudes_m
        )
