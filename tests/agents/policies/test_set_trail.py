"""`SetPolicy`'s memory in a city."""

import gymnasium as gym
import numpy as np
import pytest

from tests import worlds
from tests.support import PAPER
from uavenv.agents.policies import set_trail
from uavenv.agents.policies.set_places import END

# The UAV flies from the end point past the first node to the second, 12.5 m in each slot. A low wall hides the first
# node from the start, and a tower stands to one side of the way.
STREET = PAPER.replace(
    nodes_m=[(100, 0), (200, 0)],
    power_dbm=[30, 20],
    start_m=(0, 0),
    end_m=(0, 0),
    slots=64,
    buildings=[worlds.box(80, -10, 10, 20, height_m=20), worlds.box(40, 30, 20, 20, height_m=90)],
)
FIRST_RECALLED = -4


def flown(slots, trails=None):
    """The trail and the places after flying east for so many slots."""
    env, trails = gym.make("UAVDataCollect3D-v0", scenario=STREET, control="flight"), trails or set_trail.Trails()
    seen = env.reset(seed=0)[0][None]
    trail = trails.extend(seen, 2)
    for _ in range(slots):
        seen = env.step(np.array([1, 0, 0], np.float32))[0][None]
        trail = trails.extend(seen, 2)
    return trail.reshape(set_trail.MARKS, -1), set_trail.describe_with_trail(seen, trail, 2)


def test_a_trail_holds_each_position_with_its_blocked_links_and_begins_anew_with_a_mission():
    trails = set_trail.Trails()
    marks, _ = flown(8, trails)
    assert marks[:9, set_trail.X] * STREET.altitude_m == pytest.approx(12.5 * np.arange(9)[::-1], abs=1e-2)
    assert not marks[9:].any()
    # The wall's far edge is 10 m from the node and 20 m high, so from a height of 50 m it hides all beyond 25 m.
    assert marks[[0, 1, 3, 8], set_trail.FIRST_LINK].tolist() == [0, 0, 1, 1]
    assert not flown(0, trails)[0][1:].any()


def test_the_loudest_place_so_far_is_recalled_and_a_link_that_was_blocked_is_expected_to_be():
    _, places = flown(16)
    assert places.positions[0, FIRST_RECALLED] * STREET.altitude_m == pytest.approx([-100, 0], abs=13)
    assert places.sight[0, FIRST_RECALLED, 0] == pytest.approx(1, abs=1e-3)
    assert places.sight[0, END, 0] == pytest.approx(0, abs=0.01)
