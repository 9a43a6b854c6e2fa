"""Files that a release wrote must open in every later one, and mean the same."""

import shutil

import pytest

import uavenv
from tests.support import ROOT, assert_sound, read_csv
from uavenv import agents
from uavenv.experiments.cli import main

V1 = ROOT / "tests/stored/v1"
NOMINAL = uavenv.Scenario(
    nodes_m=[(20, 10), (90, 60)],
    power_dbm=[30, 27],
    end_m=(100, 0),
    slots=4,
    duration_s=6,
    node_names=["007", "é"],
    crs="EPSG:32611",
)


def test_version_1_scenario_and_plan():
    expected = NOMINAL.replace(phase_error_deg=5, rician_k_db=12, location_error_m=3)
    plan = uavenv.Plan.load(V1 / "plan.json")
    assert uavenv.load_scenario(V1 / "scenario.json") == plan.scenario == expected
    assert_sound(plan)


def test_version_1_agent_flies_as_it_did_when_saved():
    assert uavenv.rollout(agents.load(V1 / "agent"), NOMINAL).value == pytest.approx(4.359879, abs=1e-4)


def test_version_1_sweep_needs_no_cell_run_again(tmp_path, capsys):
    out = shutil.copytree(V1 / "sweep", tmp_path / "out")
    assert main(["sweep", str(V1 / "study.toml"), "--out", str(out)]) == 0
    assert "4 done before, 0 to run" in capsys.readouterr().out
    assert [row["method"] for row in read_csv(out / "results.csv")] == ["straight", "agent"] * 2
