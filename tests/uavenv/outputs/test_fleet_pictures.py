import numpy as np
from matplotlib.colors import to_hex

import uavenv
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
