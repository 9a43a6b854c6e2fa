import copy
import dataclasses
import math

import numpy as np
import pytest

import uavenv
from tests.support import PAPER


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"duration_s": 5}, "duration_s.*at least 7.072 s"),
        ({"duration_s": math.nan}, "duration_s is nan: give a number"),
        ({"max_speed_mps": -1}, "max_speed_mps is -1: give"),
        ({"max_speed_mps": 0}, "max_speed_mps is 0.*give a speed"),
        ({"duration": 30}, "'duration'.*did you mean 'duration_s'"),
        ({"power_dbm": [30, 30]}, "power_dbm has 2 budgets for 10 nodes"),
        ({"power_dbm": [math.inf] * 10}, r"power_dbm\[0\] is inf"),
        ({"nodes_m": []}, "nodes_m.*at least one"),
        ({"nodes_m": [[0, 0], [1, math.nan]]}, r"nodes_m\[1\] is nan"),
        ({"nodes_m": [[0, 0, 0]]}, r"nodes_m\[0\].*two coordinates"),
        ({"start_m": "here"}, "start_m"),
        ({"slots": 12.5}, "slots.*whole number"),
        ({"slots": True}, "slots"),
        ({"altitude_m": 0}, "altitude_m"),
        ({"phase_error_deg": -1}, "phase_error_deg"),
        ({"rician_k_db": "high"}, "rician_k_db"),
        ({"node_names": ["a"]}, "node_names.*10 names"),
        ({"slots": 10**9}, "slots.*20,000"),
        ({"nodes_m": np.zeros((10**6, 2))}, "limit is 2,000"),
        ({"nodes_m": np.zeros((1000, 2)), "slots": 10_000}, "product is 2,000,000: give at most 2,000 slots"),
    ],
)
def test_bad_setting_gets_one_line_with_the_way_out(changes, message):
    with pytest.raises(ValueError, match=message) as caught:
        uavenv.load_scenario("paper", **changes)
    assert "\n" not in str(caught.value)


def test_nodes_are_required():
    with pytest.raises(ValueError, match="nodes_m is missing"):
        uavenv.Scenario(duration_s=30)


def test_scenario_is_an_immutable_value():
    nodes = np.array(PAPER.nodes_m)
    scenario = uavenv.Scenario(nodes_m=nodes)
    nodes[0] = 99
    assert scenario == PAPER == copy.deepcopy(PAPER)
    assert len({scenario, PAPER}) == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        scenario.slots = 3


def test_remaining_mission_spreads_the_energy_over_the_time_left():
    rest = PAPER.remaining((100, 100), 64, [5.0] * 9 + [0.0])
    assert (rest.start_m, rest.slots, rest.duration_s, rest.reach_m) == ((100, 100), 64, 10, PAPER.reach_m)
    assert rest.budgets_w == pytest.approx([0.5] * 9 + [0])
    with pytest.raises(ValueError, match="too far to fly in slots_left = 3"):
        PAPER.remaining((100, 100), 3, [5.0] * 10)


def test_random_scenarios_are_varied_and_the_suite_is_fixed():
    drawn, suite = [uavenv.random_scenario(seed) for seed in range(200)], uavenv.load_suite()
    assert drawn[7] == uavenv.random_scenario(7)
    for group in (drawn, suite):
        assert (min(s.num_nodes for s in group), max(s.num_nodes for s in group)) == (2, 32)
        assert 0 < sum(s.start_m == s.end_m for s in group) < len(group) / 3
    assert len(set(suite)) == 128
    assert set(suite).isdisjoint(drawn)
    assert uavenv.random_scenario(0, nodes=64).num_nodes == 64
