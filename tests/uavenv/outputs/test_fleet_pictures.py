import numpy as np
import pytest
from matplotlib.colors import to_hex

import uavenv
from tests.pictures import PAIR, SEPARATIONS_M, assert_legible, panel
from uavenv.outputs.canvas import new_figure
from uavenv.outputs.colours import UAV_COLOURS
from uavenv.outputs.flight_line import MovingUavs
from uavenv.outputs.site_map import draw_site, view_of
from uavenv.worlds.fleets import MAX_UAVS


def test_each_uav_of_the_largest_fleet_has_its_own_colour():
    assert len(set(UAV_COLOURS)) == MAX_UAVS


def test_moving_uavs_are_in_view_at_their_last_positions_and_the_receiver_is_ringed():
    fleet = uavenv.Scenario(nodes_m=[(0, 0)], end_m=(10, 0), uavs=[{}, {"start_m": (-300, 0)}])
    axes = new_figure(3).add_subplot()
    draw_site(axes, fleet, view_of(fleet))
    assert axes.get_xlim()[0] < -300
    MovingUavs(axes, fleet, []).show(np.array([[(0, 0), (1, 2)], [(-300, 0), (-297, 4)]]), np.full((2, 2), 50), 1)
    marks = {line.get_label(): (line.get_xydata().tolist(), to_hex(line.get_color()).upper()) for line in axes.lines}
    assert marks["start"][0] == [[-300, 0], [0, 0]]
    assert marks["UAV 0"] == ([[1, 2]], UAV_COLOURS[0])
    assert marks["UAV 1"] == ([[-297, 4]], UAV_COLOURS[1])
    assert marks["receiving"][0] == [[-297, 4]]


def test_picture_shows_who_receives_when_and_the_separation():
    figure = PAIR.plot(wide=True)
    rows = panel(figure, "Receiver").collections
    assert [[bar.get_extents().intervalx.tolist() for bar in row.get_paths()] for row in rows] == [
        [[0, 10]],
        [[20, 30]],
    ]
    separation = panel(figure, "Separation\n(m)")
    assert separation.lines[0].get_ydata() == pytest.approx(SEPARATIONS_M, nan_ok=True)
    (lost,) = separation.collections[0].get_paths()
    assert lost.get_extents().intervalx.tolist() == [10, 20]
    assert [line.get_ydata()[0] for line in panel(figure, "Altitude (m)").lines] == [50, 53]
    assert [line.get_color() for line in panel(figure, "Battery (%)").lines] == [UAV_COLOURS[1]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("wide", [False, True])
def test_largest_fleet_in_a_town_is_legible(wide):
    ends = [{"start_m": (0, 9 * n), "end_m": (100, 9 * n)} for n in range(MAX_UAVS)]
    house = {"outline_m": [(40, 40), (60, 40), (60, 60)], "height_m": 20}
    settings = {"slots": 4, "buildings": [house], "battery_j": 9e3, "altitude_range_m": (40, 60), "min_separation_m": 5}
    fleet = uavenv.Scenario(nodes_m=[(20, 0), (70, 90)], uavs=ends, **settings)
    paths = [np.linspace(own["start_m"], own["end_m"], 5) for own in ends]
    figure = uavenv.Plan(fleet, "outage", paths, np.ones((4, 2))).plot(wide=wide)
    assert {f"UAV {n}" for n in range(MAX_UAVS)} <= {text.get_text() for text in figure.legends[0].get_texts()}
    assert_legible(figure)
