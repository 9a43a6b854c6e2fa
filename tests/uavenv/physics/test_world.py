"""Shadows, ways and propulsion, each against an independent calculation or a published figure."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import uavenv
from tests.support import PAPER
from tests.worlds import is_blocked, obstacles, way_round, worlds
from uavenv.model.units import gains_along, open_world, to_world
from uavenv.physics.airspace import way_between, way_to_end
from uavenv.physics.walls import is_inside
from uavenv.physics.world import ceilings_in, gains_in, hidden_at
from uavenv.worlds.airframe import rotor_of

pytestmark = pytest.mark.filterwarnings("ignore:.*lie indoors")


def crooked_city(seed):
    """Star-shaped buildings that overlap, some with a courtyard."""
    rng, buildings = np.random.default_rng(seed), []
    for centre in rng.uniform(-20, 220, (14, 2)):
        turns = np.exp(2j * np.pi * (np.arange(7) + 0.8 * rng.random(7)) / 7)
        outline, hole = (
            centre + np.column_stack([z.real, z.imag]) for z in (turns * rng.uniform(10, 30, 7), 4 * turns)
        )
        buildings.append(
            {"outline_m": outline, "holes_m": [hole] * (rng.random() < 0.4), "height_m": rng.uniform(5, 70)}
        )
    return PAPER.replace(
        buildings=buildings,
        start_m=(-60, -60),
        end_m=(260, 260),
        altitude_range_m=(45, 90),
        node_heights_m=rng.uniform(0, 20, 10),
    )


@pytest.mark.parametrize("seed", range(4))
def test_lines_of_sight_agree_with_shapely(seed):
    scenario, points = crooked_city(seed), np.random.default_rng(seed).uniform((-50, -50, 45), (250, 250, 90), (60, 3))
    radio = open_world(scenario).radio
    hidden = hidden_at(radio.shadows, radio.nodes, to_world(scenario, points[:, :2], points[:, 2]), 0.0)
    assert hidden.tolist() == [[is_blocked(scenario, k, p[:2], p[2]) for p in points] for k in range(10)]
    assert 0.1 < hidden.mean() < 0.9


@pytest.mark.parametrize("seed", range(4))
def test_ways_round_agree_with_a_search_of_all_corners(seed):
    scenario, points = crooked_city(seed), np.random.default_rng(seed).uniform(-30, 230, (24, 2))
    airspace = open_world(scenario).airspace
    solid = shapely.union_all([shapely.Polygon(shape.outline_m, shape.holes_m) for shape in obstacles(scenario)])
    walled = shapely.contains_xy(solid, points)
    assert [is_inside(airspace.walls, *(point - 260)) for point in points] == walled.tolist()
    for a, b in zip(points[~walled][:6], points[~walled][6:], strict=False):
        assert way_between(airspace, *(a - 260), *(b - 260), 1e4)[0] == pytest.approx(way_round(scenario, a, b))
        assert way_to_end(airspace, *(a - 260))[0] == pytest.approx(way_round(scenario, a, scenario.end_m))


@given(st.one_of(worlds(), st.integers(0, 9).map(crooked_city)), st.sampled_from([0.3, 4.0]))
def test_no_gain_in_a_cell_passes_its_ceiling(scenario, radius):
    rng, radio = np.random.default_rng(0), open_world(scenario).radio
    centres = rng.uniform(0, 150, (300, 2)) - scenario.end_m
    low, high = (scenario.altitude_range_m or (40, 40))[0] + np.array([0, 3 * bool(scenario.altitude_range_m)])
    ceilings = ceilings_in(radio, centres, radius, np.zeros(300, bool), np.array([low, high]))[0]
    for angle in np.arange(12) * np.pi / 6:
        points = np.column_stack(
            [centres + radius * np.array([np.cos(angle), np.sin(angle)]), rng.choice([low, high], 300)]
        )
        assert np.all(gains_in(radio, points) <= ceilings)


@pytest.mark.parametrize(
    ("name", "degrees"), [("suburban", 20.34), ("urban", 42.44), ("dense-urban", 54.62), ("high-rise", 75.52)]
)
def test_widest_coverage_falls_at_the_published_elevation(name, degrees):
    angles = np.radians(np.arange(5, 85, 0.005))
    scenario = uavenv.Scenario(nodes_m=[(0, 0)], channel=name, path_loss_exponent=2)
    gains = gains_along(scenario, np.column_stack([100 * np.cos(angles), 0 * angles]), 100 * np.sin(angles))[0]
    assert np.degrees(angles[(np.sqrt(gains) * np.cos(angles)).argmax()]) == pytest.approx(degrees, abs=0.01)


def test_propulsion_has_the_published_figures():
    rotor = rotor_of(None)
    assert [rotor.level_power(speed) for speed in (0, 10.21, 20, 40)] == pytest.approx(
        [126, 126, 178.30, 706.93], abs=0.01
    )
    assert (rotor.loiter_speed, rotor._replace(loiter_speed=0).level_power(0)) == pytest.approx(
        (10.21, 168.48), abs=0.01
    )
    assert [rotor.flight_energy(20, rise, 1) - rotor.level_power(20) for rise in (3, -3)] == pytest.approx([60, 0])
