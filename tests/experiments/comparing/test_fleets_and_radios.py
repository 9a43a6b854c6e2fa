import re

import pytest

import uavenv
from tests.support import OBJECTIVES, PAPER, read_csv, served
from uavenv import planners
from uavenv.experiments import compare
from uavenv.experiments.cli import main
from uavenv.experiments.commands.missions import describe
from uavenv.experiments.comparing import choosing

SHORT = PAPER.replace(slots=8, duration_s=12)
SLOW_AND_FAST = SHORT.replace(uavs=[{"max_speed_mps": 24}, {}])


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_gain_of_the_extra_uavs_is_over_the_one_that_does_best_alone(objective):
    result = compare(SLOW_AND_FAST, objective, ["one-uav", "joint"], bound_effort=None)
    alone, together = planners.plan(SHORT, objective), result.plans["joint"]
    assert result.summaries["one-uav"].value == pytest.approx(alone.value, abs=1e-6)
    gain = together.value - alone.value if objective == "rate" else served(together) - served(alone)
    assert float(re.search(r"The extra UAVs gain (\S+)", str(result))[1]) == pytest.approx(gain, abs=1e-4)


def test_evaluate_on_a_fleet_draws_it_and_says_what_it_left_out(tmp_path, capsys):
    options = ["--set", "slots=8", "--bound-effort", "0", "--animate", "--out", str(tmp_path)]
    assert main(["evaluate", "paper-fleet", *options]) == 0
    printed = capsys.readouterr().out
    assert "; 2 UAVs, at least 10 m apart." in printed
    assert (printed.count("Left out: sca"), printed.count("The extra UAVs gain")) == (1, 1)
    rows = read_csv(tmp_path / "summary.csv")
    assert [row["method"] for row in rows][3:5] == ["one-uav", "joint"]
    assert all(float(row["gap"]) >= 0 for row in rows)
    assert {row["method"] for row in read_csv(tmp_path / "fleet.csv")} == {row["method"] for row in rows} - {"one-uav"}


def test_defaults_for_an_imperfect_fleet_in_a_city_are_those_that_fit():
    scenarios = [uavenv.load_scenario("city", uavs=2, phase_error_deg=10)]
    methods = choosing.default_methods(scenarios, "outage")
    assert methods == ["straight", "fly-hover-fly", "hover-and-fly", "one-uav", "joint", "open-sky"]
    assert "robust, replan, replan-mapless and the agents that fly only one UAV" in choosing.left_out(scenarios, "rate")


@pytest.mark.filterwarnings("ignore:peak_power_dbm is below")
def test_every_default_method_flies_a_real_radio_even_with_a_peak_below_the_average():
    scenario = SHORT.replace(duration_s=30, peak_power_dbm=[27, 33] * 5, antennas=(2, 1), sharing_snr_db=20)
    assert describe(scenario).endswith("peak power 27 to 33 dBm; 2 × 1 antennas; copies at an SNR of 20 dB.")
    result = compare(scenario, bound_effort=0)
    assert [name for name, summary in result.summaries.items() if summary.note or summary.gap < 0] == []
    assert "Left out: sca and trajectory-only, which need the paper's model." in str(result)
