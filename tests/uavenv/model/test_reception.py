"""What fleets, arrays and noisy copies receive, against closed forms; and how their plans are checked and stored."""

import cmath
import json
import math
import pickle

import numpy as np
import pytest

import uavenv
from tests.support import PAPER
from uavenv import Plan, Scenario
from uavenv.physics.antennas import aim_of, axis_factors


def hovering(scenario, objective="rate", power_w=1.0):
    """Each UAV stays on its pad."""
    pads = np.array([[own.start_m] * (scenario.slots + 1) for own in scenario.each_uav])
    powers = np.full((scenario.slots, scenario.num_nodes), power_w)
    return Plan(scenario, objective, pads if len(pads) > 1 else pads[0], powers)


ONE_NODE = Scenario(nodes_m=[(0, 0)], end_m=(0, 0), slots=4)


@pytest.mark.parametrize("antennas", range(1, 9))
def test_a_beams_factor_is_the_sum_over_the_antennas(antennas):
    cosines = np.linspace(-1, 1, 49)
    factors = axis_factors(antennas, cosines)
    aims = aim_of((antennas, 1), np.arange(len(factors)))[:, 0]
    summed = [[sum(cmath.exp(1j * math.pi * e * (u - aim)) for e in range(antennas)) for u in cosines] for aim in aims]
    assert factors == pytest.approx(np.abs(summed) / math.sqrt(antennas), abs=1e-12)


@pytest.mark.parametrize(("antennas", "cosines"), [((4, 4), (0, 0)), ((4, 2), (0.25, -0.5)), ((8, 3), (-0.625, 1 / 3))])
def test_one_node_on_a_beams_axis_gains_exactly_the_number_of_antennas(antennas, cosines):
    distance = ONE_NODE.altitude_m / math.sqrt(1 - math.hypot(*cosines) ** 2)
    scenario = ONE_NODE.replace(nodes_m=[distance * np.array(cosines)])
    with_array = hovering(scenario.replace(antennas=antennas))
    assert with_array.snr / hovering(scenario).snr == pytest.approx(math.prod(antennas), rel=1e-12)


def test_noisy_copies_approach_but_never_exceed_the_sum_of_their_snrs():
    rng = np.random.default_rng(0)
    copies_db = rng.uniform(0, 20, 3)
    scenario = ONE_NODE.replace(nodes_m=[(0, 0)] * 3, slots=500, power_dbm=120, sharing_snr_db=copies_db)
    powers = 10 ** rng.uniform(-3, 6, (500, 3))
    copy_snrs = 10 ** (copies_db / 10)
    powers[0] = 1e4 * copy_snrs * (1 + copy_snrs)  # in the ratios at which Cauchy and Schwarz hold with equality
    snr = Plan(scenario, "rate", np.zeros((501, 2)), powers).snr
    assert snr.max() <= copy_snrs.sum()
    assert snr[0] == pytest.approx(copy_snrs.sum(), rel=1e-4)


def test_a_slot_is_heard_by_the_nearer_uav_and_lost_where_two_are_too_close():
    far = {"start_m": (90, 0), "end_m": (90, 0)}
    scenario = ONE_NODE.replace(uavs=[{}, far], min_separation_m=10, nodes_m=[(50, 0)], slots=5)
    first, second = [0, 5, 20, 48, 50, 0], [90, 6, 70, 53, 80, 90]  # in the first slot, one is over its own pad
    positions = np.stack([[first, second], np.zeros((2, 6))], axis=-1)
    plan = Plan(scenario, "rate", positions, np.ones((5, 1)))
    nearest = np.array([44, 20, 2, 0, 40])
    assert plan.snr == pytest.approx(1e6 * np.hypot(nearest, 50) ** -2.8 * [1, 1, 0, 1, 1])
    assert plan.receivers.tolist() == [1, 1, 0, 0, 1]


def test_a_peak_is_checked_and_repaired():
    scenario, powers = ONE_NODE.replace(peak_power_dbm=33), [[3.0], [0.5], [0.0], [0.0]]
    with pytest.raises(ValueError, match=r"node 0 for 1\.5.* times its peak_power_dbm"):
        Plan(scenario, "rate", np.zeros((5, 2)), powers)
    with pytest.warns(UserWarning, match="changed the powers of node 0"):
        repaired = Plan.nearest(scenario, "rate", np.zeros((5, 2)), powers)
    assert repaired.powers_w.ravel() == pytest.approx([10**0.3, 0.5, 0, 0])


def test_rounded_powers_still_serve_their_slots_with_noisy_copies():
    scenario = ONE_NODE.replace(sharing_snr_db=10, snr_threshold_db=5, peak_power_dbm=33)
    signal, threshold = 10 / 11, 10**0.5
    just_enough = threshold / (signal - threshold * (1 - signal)) / (1e6 * 50**-2.8)
    assert Plan.nearest(scenario, "outage", np.zeros((5, 2)), [[0.998 * just_enough]] * 4).value == 0


def test_a_fleets_broken_limit_names_the_uav_and_is_repaired():
    scenario = ONE_NODE.replace(uavs=[{}, {"max_speed_mps": 1, "altitude_m": 70}])
    positions = np.zeros((2, 5, 2))
    positions[:, 2, 0] = 20
    with pytest.raises(ValueError, match=r"uavs\[1\]: positions_m moves 20 m"):
        Plan(scenario, "rate", positions, np.ones((4, 1)))
    with pytest.warns(UserWarning, match=r"row 2 of positions_m\[1\]"):
        repaired = Plan.nearest(scenario, "rate", positions, np.ones((4, 1)))
    assert repaired.positions_m[:, 2, 0] == pytest.approx([20, 5])
    assert repaired.altitudes_m[:, 2].tolist() == [50, 70]


def test_fleets_and_real_radios_are_stored_as_version_3_and_open_whole(tmp_path):
    scenario = ONE_NODE.replace(
        uavs=[{"battery_j": None}, {"altitude_range_m": [40, 60]}], battery_j=9e3, antennas=[2, 1], peak_power_dbm=[40]
    )
    plan = hovering(scenario)
    plan.save(tmp_path / "plan.json")
    scenario.save(tmp_path / "scenario.json")
    stored = json.loads((tmp_path / "plan.json").read_text())
    assert (stored["format_version"], stored["receivers"]) == (3, [0] * 4)
    assert Plan.load(tmp_path / "plan.json").scenario == uavenv.load_scenario(tmp_path / "scenario.json") == scenario
    assert hash(pickle.loads(pickle.dumps(scenario))) == hash(scenario)
    assert [own.battery_j for own in scenario.each_uav] == [None, 9e3]


def test_settings_that_are_off_leave_the_papers_scenario():
    same = PAPER.replace(uavs=[{}], antennas=[1, 1], min_separation_m=0)
    assert (same, same.format_version, same.to_dict()) == (PAPER, 1, PAPER.to_dict())
    assert PAPER.replace(uavs=[{"max_speed_mps": 30}]) == PAPER.replace(max_speed_mps=30)
    assert PAPER.replace(uavs=[{}, {}]) == PAPER.replace(uavs=2)
    assert PAPER.replace(min_separation_m=10).open_fields == ()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"uavs": 17}, "uavs is 17.*16"),
        ({"uavs": [{}] * 17}, "uavs lists 17 UAVs: give from 1 to 16"),
        ({"uavs": {"start_m": [0, 0]}}, "give a list"),
        ({"uavs": [{}, 3]}, r"uavs\[1\] is 3"),
        ({"uavs": [{}, {"max_speed": 3}]}, r"uavs\[1\] has the key 'max_speed'.*max_speed_mps"),
        ({"uavs": [{}, {}, {"max_speed_mps": 5}]}, r"uavs\[2\]: duration_s is 20, too short.*raise max_speed_mps"),
        ({"uavs": 2, "duration_s": 1}, "duration_s is 1, too short"),
        ({"min_separation_m": -1}, "min_separation_m is -1"),
        ({"peak_power_dbm": [33, 33]}, "peak_power_dbm has 2 entries for 10 nodes"),
        ({"sharing_snr_db": [20]}, "sharing_snr_db has 1 entries for 10 nodes"),
        ({"antennas": [9, 1]}, r"antennas\[0\] is 9.*8"),
        ({"antennas": 4}, r"such as \[4, 4\]"),
    ],
)
def test_a_bad_setting_gets_one_line_that_names_it(settings, message):
    with pytest.raises(ValueError, match=message) as error:
        PAPER.replace(**settings)
    assert "\n" not in str(error.value)


def test_a_peak_below_the_average_says_that_the_average_no_longer_binds():
    with pytest.warns(UserWarning, match="every node, so the average no longer binds"):
        PAPER.replace(peak_power_dbm=26.5)
