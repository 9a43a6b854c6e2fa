"""The least of a setting, against closed forms."""

import numpy as np
import pytest

from tests.support import PAPER
from tests.taking_turns import SIX
from uavenv import planners
from uavenv.experiments.cli import main

# One node straight below a UAV that stays there. Its SNR is 1000.
BELOW = SIX.replace(nodes_m=[(0, 0)], data_bits=1e8, slots=8)
HOVERING_S = 1e8 / (1e6 * np.log2(1001))


def least(*arguments, **options):
    return planners.least(*arguments, **{"effort": 0.05, "bound_effort": 0.01} | options)


@pytest.mark.parametrize("duration_s", [1, 500])
def test_the_shortest_mission_is_found_from_either_side(duration_s):
    found = least("duration_s", BELOW.replace(duration_s=duration_s), "collected", target=1)
    assert 0.98 * HOVERING_S < found.bound <= HOVERING_S <= found.value * (1 + 1e-6) < 1.002 * HOVERING_S
    assert (found.plan.scenario.duration_s, found.plan.value) == pytest.approx((found.value, 1))


@pytest.mark.parametrize(("objective", "target", "snr"), [("rate", 4, 15), ("min-rate", 4, 15), ("outage", 0, 1000)])
def test_the_least_power_gives_the_snr_that_the_target_needs(objective, target, snr):
    scenario = BELOW.replace(power_dbm=7, peak_power_dbm=7 if objective == "min-rate" else None)
    needed_dbm = 20 + 10 * np.log10(snr / 1000)
    found = least("power_dbm", scenario, objective, target=target)
    assert needed_dbm - 0.1 < found.bound <= needed_dbm <= found.value + 1e-6 < needed_dbm + 0.01


def test_budgets_that_differ_are_shifted_together_with_their_peaks():
    scenario = SIX.replace(slots=8, power_dbm=[10, 12, 14, 10, 10, 10], peak_power_dbm=20)
    found = least("power_dbm", scenario, "min-rate", target=0.5, bound_effort=None)
    shifted = found.plan.scenario
    assert np.array([*shifted.power_dbm, shifted.peak_power_dbm]) - found.value == pytest.approx(
        [-4, -2, 0, -4, -4, -4, 6]
    )
    assert (found.plan.value, found.bound) == (pytest.approx(0.5, rel=0.02), None)


def test_an_easy_target_needs_only_the_speed_that_reaches_the_end():
    fleet = BELOW.replace(end_m=(600, 0), uavs=[{"max_speed_mps": 25}, {}])
    found = least("max_speed_mps", fleet, "collected", target=0.1)
    assert 9.9 < found.bound <= 2 * 600 / 120 <= found.value * (1 + 1e-6) < 10.02


def test_the_least_battery_is_that_of_loitering_for_the_whole_mission():
    found = least("battery_j", BELOW, "collected", target=1)
    with pytest.raises(ValueError, match="battery_j"):
        BELOW.replace(battery_j=0.998 * found.value)
    assert 0.99 * found.value < found.bound < found.value == found.plan.scenario.battery_j


def test_a_battery_limits_the_duration_from_above():
    short = BELOW.replace(duration_s=2, battery_j=2000)  # about 16 s of flight
    assert least("duration_s", short, "collected", target=1).value == pytest.approx(HOVERING_S, rel=2e-3)
    with pytest.raises(ValueError, match="as long as the battery lasts"):
        least("duration_s", short.replace(battery_j=1000), "collected", target=1)


def test_a_target_that_needs_no_speed_has_a_bound_of_zero():
    found = least("max_speed_mps", BELOW, "min-rate", target=9)
    assert (found.value < 1e-3, found.bound) == (True, 0)


@pytest.mark.parametrize(
    ("setting", "objective", "target", "cause"),
    [
        ("duration_s", "min-rate", 10, r"no duration_s up to .* reaches it: the best is 9\.967"),
        ("duration", "rate", 1, "duration_s"),
        ("duration_s", "collected", 95, "target is 95"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(setting, objective, target, cause):
    with pytest.raises(ValueError, match=cause):
        least(setting, BELOW, objective, target=target)


def test_an_imperfect_world_has_no_bound():
    assert least("power_dbm", PAPER.replace(slots=8, rician_k_db=10), "rate", target=8).bound is None


def test_the_command_saves_the_shortest_mission(tmp_path, capsys):
    BELOW.save(tmp_path / "below.json")
    command = ["plan", str(tmp_path / "below.json"), "--objective", "collected", "--out", str(tmp_path / "plan.json")]
    assert main([*command, "--least", "duration_s"]) != 0
    assert "--target" in capsys.readouterr().err
    assert main([*command, "--least", "duration_s", "--target", "1"]) == 0
    assert "Least duration_s: 10.0" in capsys.readouterr().out


def test_a_node_with_no_energy_does_not_stop_the_budgets_from_falling():
    """Its budget is the lowest that a scenario allows."""
    silent = [20, -300]
    scenario = BELOW.replace(nodes_m=[(0, 0), (300, 0)], power_dbm=silent, peak_power_dbm=silent, data_bits=[1e8, 0])
    needed_dbm = 20 + 10 * np.log10((2 ** (100 / 120) - 1) / 1000)
    found = least("power_dbm", scenario, "collected", target=1)
    assert needed_dbm - 0.1 < found.bound <= needed_dbm <= found.value + 1e-6 < needed_dbm + 0.01
