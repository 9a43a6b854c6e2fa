"""Files that a release wrote must open in every later one, and mean the same."""

import pickle
import shutil

import gymnasium as gym
import pytest

import uavenv
from tests.support import ROOT, assert_sound, read_csv
from uavenv import agents
from uavenv.agents.training import schedule
from uavenv.experiments.cli import main

V1, V2, V3 = (ROOT / f"tests/stored/v{version}" for version in (1, 2, 3))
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


def test_version_1_sweep_with_training_needs_no_cell_run_again(tmp_path, capsys):
    out = shutil.copytree(V1 / "training", tmp_path / "out")
    assert main(["sweep", str(V1 / "training.toml"), "--out", str(out)]) == 0
    assert "2 done before, 0 to run" in capsys.readouterr().out


def test_version_1_stopped_run_ends_as_it_would_have(tmp_path, monkeypatch):
    monkeypatch.setattr(schedule, "SEGMENT_STEPS", 2048)  # as when it was stored
    folder = shutil.copytree(V1 / "stopped", tmp_path / "run")
    agents.train(agents.TrainConfig(scenario=NOMINAL, steps=8192), folder, resume=True)
    values = [float(row["value"]) for row in read_csv(folder / "curve.csv")]
    assert values == pytest.approx([4.4654, 4.5186, 4.5357, 4.5491], abs=0.01)


def test_objects_that_a_users_program_pickled_still_work():
    stored = pickle.loads((V1 / "objects.pickle").read_bytes())
    assert stored["scenario"] == stored["plan"].scenario == NOMINAL
    assert stored["scenario"].replace(slots=8).slots == 8
    assert uavenv.replay(stored["plan"]).value == pytest.approx(4.601730, abs=1e-6)
    assert gym.make(stored["spec"]).unwrapped.scenario == NOMINAL


def test_version_1_agent_with_the_set_policy_flies_as_it_did():
    assert uavenv.rollout(agents.load("paper-imperfect-rate"), "paper-imperfect").value == pytest.approx(
        8.581405, abs=1e-4
    )


def test_version_2_scenario_plan_and_agent():
    scenario, plan = uavenv.load_scenario(V2 / "scenario.json"), uavenv.Plan.load(V2 / "plan.json")
    assert (plan.scenario, len(scenario.open_fields)) == (scenario, 10)
    assert uavenv.replay(plan).value == pytest.approx(4.9896303, abs=1e-6)
    assert uavenv.rollout(agents.load(V2 / "agent"), scenario).value == pytest.approx(3.81131, abs=1e-3)


def test_version_2_objects_that_a_users_program_pickled_still_work():
    stored, scenario = pickle.loads((V2 / "objects.pickle").read_bytes()), uavenv.load_scenario(V2 / "scenario.json")
    assert stored["scenario"] == stored["plan"].scenario == stored["config"].scenario == scenario
    assert stored["scenario"].replace(slots=8).buildings == scenario.buildings
    assert stored["tabulated"].replace(channel="urban") == scenario
    assert uavenv.replay(stored["plan"]).value == pytest.approx(4.9896303, abs=1e-6)
    observation = gym.make(stored["spec"]).reset(seed=0)[0]
    assert uavenv.read_observation_3d(observation).way == stored["observation"].way
    assert stored["comparison"].summaries["straight"].value == stored["summary"].value == pytest.approx(3.0845022)
    assert "straight" in repr(stored["comparison"])
    assert (stored["relaxed"].value, stored["progress"].steps) == (pytest.approx(9.0671, abs=1e-4), 8)


def test_version_2_stopped_run_in_3d_ends_as_it_would_have(tmp_path, monkeypatch):
    monkeypatch.setattr(schedule, "SEGMENT_STEPS", 2048)  # as when it was stored
    folder = shutil.copytree(V2 / "stopped", tmp_path / "run")
    agents.train(agents.load(folder).config, folder, resume=True)
    values = [float(row["value"]) for row in read_csv(folder / "curve.csv")]
    assert values == pytest.approx([3.1424, 3.1537, 3.1729, 3.1888], abs=0.003)


def test_version_3_scenario_and_plan_keep_their_fleet_and_radio():
    fleet = {"uavs": [{}, {"start_m": [100, 60], "max_speed_mps": 15}], "min_separation_m": 10}
    radio = {"peak_power_dbm": [33, 32], "antennas": [2, 2], "sharing_snr_db": 25}
    plan = uavenv.Plan.load(V3 / "plan.json")
    assert uavenv.load_scenario(V3 / "scenario.json") == plan.scenario
    assert plan.scenario == uavenv.load_scenario(V2 / "scenario.json", **fleet, **radio)
    assert uavenv.replay(plan).value == pytest.approx(6.3090043, abs=1e-6)


def test_version_3_agent_flies_as_it_did_when_saved():
    agent = agents.load(V3 / "agent")
    assert uavenv.rollout(agent, V2 / "scenario.json").value == pytest.approx(2.51786, abs=1e-3)


def test_version_4_agent_flies_a_fleet_as_it_did_when_saved():
    agent = agents.load(ROOT / "tests/stored/v4/agent")
    assert uavenv.rollout(agent, agent.config.scenario).value == pytest.approx(3.55155, abs=1e-3)


def test_version_4_scenario_and_plan_keep_their_data_and_their_free_ends():
    folder = ROOT / "tests/stored/v4"
    task = {"data_bits": [8e7, 9e7], "bandwidth_hz": 2e6, "end_radius_m": 15, "uavs": [{}, {"end_radius_m": None}]}
    plan = uavenv.Plan.load(folder / "plan.json")
    assert uavenv.load_scenario(folder / "scenario.json") == plan.scenario
    assert plan.scenario == uavenv.load_scenario(V2 / "scenario.json", **task, peak_power_dbm=33, airframe=None)
    assert uavenv.replay(plan).value == pytest.approx(0.7443665, abs=1e-6)


@pytest.mark.parametrize(
    ("folder", "scenario", "uavs", "value"),
    [("agent-with-memory", "city-harvest", 1, 0.24506), ("agent-for-min-rate", "six-users", 2, 0.96380)],
)
def test_version_5_agents_collect_separate_data_as_they_did_when_saved(folder, scenario, uavs, value):
    agent, mission = agents.load(ROOT / "tests/stored/v5" / folder), uavenv.load_scenario(scenario, uavs=uavs, slots=24)
    assert uavenv.rollout(agent, mission, agent.config.objective).value == pytest.approx(value, abs=1e-3)
