import numpy as np
import pytest

import uavenv
from benchmarks.wide_worlds import wide_world
from tests import worlds
from tests.support import PAPER, gains_per_watt

TABULATED = PAPER.replace(
    channel=uavenv.Channel.from_function(lambda d, h: -30 - 28 * np.log10(np.hypot(d, h)), heights_m=(10, 100)),
    node_heights_m=2,
)


def test_gains_in_the_papers_world_are_its_power_law_whatever_the_budgets(tmp_path):
    grid = np.random.default_rng(0).uniform(-300, 500, (4, 3, 2))
    PAPER.replace(power_dbm=np.linspace(-300, 60, 10)).save(tmp_path / "uneven.json")
    for source in ("paper", "paper-imperfect", "paper-fleet", tmp_path / "uneven.json", PAPER.replace(antennas=(2, 2))):
        assert uavenv.gains(source, grid) == pytest.approx(gains_per_watt(PAPER, grid), rel=1e-11)
    assert uavenv.gains(PAPER, grid, 7) == pytest.approx(gains_per_watt(PAPER.replace(altitude_m=7), grid), rel=1e-11)
    assert [uavenv.gains(PAPER, np.zeros(shape)).shape for shape in ((0, 2), (1, 2), (2,))] == [(0, 10), (1, 10), (10,)]


@pytest.mark.parametrize("seed", range(4))
def test_shadows_are_right_below_within_and_above_the_range_of_altitudes(seed):
    scenario = wide_world(seed, nodes=3, buildings=True, zones=False, channel="urban")
    corners = np.concatenate([building.outline_m for building in scenario.buildings])
    rng = np.random.default_rng(seed)
    positions = rng.uniform(corners.min(axis=0), corners.max(axis=0), (40, 2))
    for above_the_nodes in (0.01, 0.3, 1.0, 5.0):
        altitude = np.max(scenario.node_heights_m) + above_the_nodes * scenario.altitude_m
        expected = [worlds.gains_per_watt(scenario, position, altitude) for position in positions]
        assert uavenv.gains(scenario, positions, np.full(40, altitude)) == pytest.approx(np.array(expected), rel=1e-9)


def test_wall_that_matters_only_below_the_range_of_altitudes_casts_its_shadow():
    low_and_near, tall_and_far = worlds.box(10, -20, 2, 40, height_m=5), worlds.box(30, -60, 2, 120, height_m=40)
    scenario = uavenv.Scenario(nodes_m=[(0, 0)], end_m=(0, 0), buildings=[low_and_near, tall_and_far])
    between = [(20, 0), (20, 0)]
    in_the_open = uavenv.gains(scenario.replace(buildings=()), between, [4, 12])
    assert (uavenv.gains(scenario, between, [4, 12]) / in_the_open).ravel() == pytest.approx([0.01, 1])


def test_tabulated_channel_is_read_to_both_ends_of_its_table():
    for altitude in (12, 102):
        expected = gains_per_watt(PAPER.replace(altitude_m=altitude - 2), PAPER.nodes_m)
        assert uavenv.gains(TABULATED, PAPER.nodes_m, altitude) == pytest.approx(expected, rel=5e-3)


def test_fleet_is_heard_at_the_altitude_that_its_uavs_share():
    fleet = PAPER.replace(uavs=[{"altitude_m": 80}, {"altitude_m": 80, "start_m": (9, 9)}])
    assert uavenv.gains(fleet, [(5, 5)]) == pytest.approx(gains_per_watt(PAPER.replace(altitude_m=80), [(5, 5)]))


@pytest.mark.parametrize(
    ("scenario", "positions", "altitudes", "words"),
    [
        (PAPER, np.zeros((2, 5)), None, r"shape \(2, 5\): give \(P, 2\)"),
        (PAPER, 3, None, r"shape \(\)"),
        (PAPER, [(0, 0), (1,)], None, "give an array of numbers"),
        (PAPER, [(0, np.nan)], None, "positions_m holds NaN"),
        (PAPER, [(0, 1e200)], None, r"positions_m reaches 1e\+200 m"),
        (PAPER, [(0, 0)], [np.inf], "altitudes_m holds NaN or infinity"),
        (PAPER, [(0, 0)] * 3, [50, 50], r"shape \(2,\), and the positions need \(3,\)"),
        (PAPER, [(0, 0)], 0, "above every node"),
        (PAPER.replace(node_heights_m=[0] * 9 + [10]), [(0, 0)], 10, "node 9 is at 10 m"),
        (TABULATED, [(0, 0)], 11.9, "11.9 m, and channel covers altitudes of 12 to 102 m"),
        (TABULATED, [(0, 0)], 102.1, "102.1 m, and channel covers"),
        (PAPER.replace(uavs=[{}, {"altitude_m": 80}]), [(0, 0)], None, "50 to 80 m: give altitudes_m"),
        ("papers", [(0, 0)], None, "did you mean 'paper'"),
    ],
)
def test_bad_input_names_its_cause(scenario, positions, altitudes, words):
    with pytest.raises(ValueError, match=words):
        uavenv.gains(scenario, positions, altitudes)
