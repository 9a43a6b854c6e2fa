import numpy as np
import pytest

import uavenv
from tests.worlds import box
from uavenv import agents
from uavenv.agents.config import task_of
from uavenv.agents.legacy.decoders import decoder_for

WALL = [box(40, -25, 30, 50)]


def behind(zones):
    return uavenv.Scenario(nodes_m=[(120, 0)], end_m=(120, 0), max_speed_mps=20, no_fly_zones=zones)


def heading_for_the_node(scenario):
    decoder = decoder_for(task_of(agents.TrainConfig(scenario=scenario, control="flight")))
    return lambda seen: decoder.actions(seen[None], np.zeros((1, 4)))[0]


@pytest.mark.parametrize(
    "zones",
    [WALL, [box(40, -25, 20, 50), box(20, 15, 30, 10)], [{"outline_m": [(0, 0), (80, -20), (70, 40)]}]],
    ids=["wall", "corner", "touching"],
)
def test_reflex_takes_the_uav_round_obstacles_to_its_point(zones):
    scenario = behind(zones)
    flown = uavenv.rollout(heading_for_the_node(scenario), scenario, control="flight")
    assert flown.positions_m[70] == pytest.approx([120, 0], abs=0.01)


def test_reflex_forgets_the_walls_of_the_mission_before():
    policy = heading_for_the_node(behind(WALL))
    round_the_wall = uavenv.rollout(policy, behind(WALL), control="flight")
    with_none_in_the_way = uavenv.rollout(policy, behind([box(40, 500, 30, 50)]), control="flight")
    assert np.abs(round_the_wall.positions_m[:, 1]).max() >= 25
    assert np.abs(with_none_in_the_way.positions_m[:, 1]).max() < 0.01
