"""Runs under waypoint control."""

import json

import numpy as np
import pytest
import torch

import uavenv
from tests.support import PAPER, read_csv
from tests.taking_turns import SIX
from uavenv import agents
from uavenv.agents.store import read_tensors
from uavenv.agents.training import on_waypoints, schedule

SMALL = {"scenario": PAPER.replace(slots=16), "control": "waypoint", "hold": 2}
FLEET = PAPER.replace(slots=16, uavs=2, min_separation_m=10)


def test_stopped_run_ends_like_an_unbroken_one_and_only_steering_learns_at_first(tmp_path, monkeypatch):
    monkeypatch.setattr(schedule, "SEGMENT_STEPS", 128)
    config = agents.TrainConfig(**SMALL, steps=2048)

    def stop(curve):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        agents.train(config, tmp_path / "stopped", on_progress=stop)
    early = read_tensors(tmp_path / "stopped/weights.safetensors")[0]
    assert not any(tensor.any() for name, tensor in early.items() if "pricing" in name)
    agent = agents.train(config, tmp_path / "stopped", resume=True)
    agents.train(config, tmp_path / "whole")
    resumed, whole = (read_tensors(tmp_path / name / "checkpoint.safetensors")[0] for name in ("stopped", "whole"))
    assert all(torch.equal(resumed[name], whole[name]) for name in whole)
    assert whole["model/policy/network.pricing.forecast.weight"].any()
    curve = read_csv(tmp_path / "whole/curve.csv")
    assert [(row["stage"], int(row["steps"])) for row in curve[::3]] == [("steering", 512), ("learning", 2048)]
    assert (agent.control, agent.hold, agent.origin) == ("waypoint", 2, "from scratch")
    best = max(float(row["value"]) for row in curve)
    assert uavenv.rollout(agent, config.scenario).value == pytest.approx(best, abs=1e-5)


def test_stopped_run_on_fleets_ends_like_an_unbroken_one_and_counts_each_fleets_slots_once(tmp_path, monkeypatch):
    monkeypatch.setattr(schedule, "SEGMENT_STEPS", 128)
    config = agents.TrainConfig(scenario=[FLEET, FLEET.replace(nodes_m=PAPER.nodes_m[:3])], steps=2048)

    def stop(curve):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        agents.train(config, tmp_path / "stopped", on_progress=stop)
    agent = agents.train(config, tmp_path / "stopped", resume=True)
    agents.train(config, tmp_path / "whole")
    resumed, whole = (read_tensors(tmp_path / name / "checkpoint.safetensors")[0] for name in ("stopped", "whole"))
    assert all(torch.equal(resumed[name], whole[name]) for name in whole)
    assert [int(row["steps"]) for row in read_csv(tmp_path / "whole/curve.csv")] == [512, 1024, 1536, 2048]
    assert (agent.env_id, agent.control, agent.hold) == ("UAVDataCollectFleet-v0", "waypoint", 2)


@pytest.mark.parametrize(("hold", "expected"), [(None, [8] * 8 + [4] * 2), (6, [8] * 8 + [6] * 2), (16, [16] * 10)])
def test_fleet_trains_with_long_holds_and_never_with_shorter_ones_than_it_flies(hold, expected):
    config = agents.TrainConfig(scenario="random-fleet", hold=hold, steps=10 * 524_288)
    assert [segment.hold for segment in on_waypoints.schedule(config)] == expected


def test_fleets_value_on_the_curve_is_the_loaded_agents_own(tmp_path):
    agent = agents.train(agents.TrainConfig(scenario=FLEET, steps=1), tmp_path)
    (point,) = read_csv(tmp_path / "curve.csv")
    assert uavenv.rollout(agent, FLEET).value == pytest.approx(float(point["value"]), abs=1e-5)


@pytest.mark.parametrize(
    "settings",
    [
        {"scenario": SIX.replace(slots=8), "objective": "min-rate"},
        {"scenario": SIX.replace(slots=8, uavs=2), "objective": "collected"},
        {"scenario": uavenv.load_scenario("city-harvest", slots=8), "objective": "collected", "memory": True},
    ],
)
def test_run_for_separate_data_or_with_memory_has_the_loaded_agents_value_on_its_curve(tmp_path, settings):
    agent = agents.train(agents.TrainConfig(**settings, steps=1), tmp_path)
    (point,) = read_csv(tmp_path / "curve.csv")
    for _ in range(2):  # a second mission begins with an empty memory
        flown = uavenv.rollout(agent, settings["scenario"], settings["objective"])
        assert flown.value == pytest.approx(float(point["value"]), abs=1e-5)
    assert json.loads((tmp_path / "config.json").read_text(encoding="utf-8"))["format_version"] == 5


def test_rewards_in_training_for_collected_are_the_rate_delivered_over_eight():
    scenario = SIX.replace(slots=8)
    config = agents.TrainConfig(scenario=scenario, objective="collected", steps=1, hold=8)
    env = on_waypoints.Flights(config, on_waypoints.schedule(config)[0], seed=0)
    env.reset()
    for _ in range(2):  # each step is a whole mission
        _, rewards, _, infos = env.step(np.zeros((env.num_envs, 8), np.float32))
        rate = infos[0]["delivered_bits"].sum() / (scenario.bandwidth_hz * scenario.duration_s)
        assert rewards[0] == pytest.approx(rate / 8, rel=1e-5)


def test_config_has_the_earliest_version_that_can_hold_it(tmp_path):
    for version, settings in ((4, {"scenario": FLEET}), (3, SMALL), (2, {"scenario": SMALL["scenario"]})):
        config = agents.train(agents.TrainConfig(**settings, steps=1), tmp_path / str(version)).config
        stored = json.loads((tmp_path / f"{version}/config.json").read_text(encoding="utf-8"))
        assert (stored["format_version"], stored["config"].get("hold")) == (version, config.hold)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"hold": 4}, "hold applies only"),
        ({"control": "waypoint", "hold": 0}, "hold"),
        ({"control": "waypoint", "lessons": 5}, "leave out"),
        ({"control": "waypoint", "algorithm": "sac"}, "leave out"),
        ({"control": "waypoint", "policy": "mlp"}, "leave out"),
        ({"control": "waypoint", "options": {"policy_kwargs": {"rounds": 2}}}, "rounds"),
        ({"scenario": "random-fleet", "control": "prices"}, "a fleet trains only by PPO"),
        ({"scenario": "random-fleet", "algorithm": "dqn"}, "a fleet trains only by PPO"),
        ({"scenario": FLEET, "policy": "route", "lessons": 5}, "a fleet trains only by PPO"),
        ({"memory": True}, "among buildings"),
        ({"scenario": "random-fleet", "memory": True}, "one UAV"),
        ({"scenario": "random-city", "memory": "yes"}, "True or False"),
        ({"scenario": "random-harvest", "objective": "collected", "algorithm": "dqn", "lessons": 5}, "for lessons"),
        ({"scenario": "random,random-harvest"}, "different slots"),
        ({"scenario": "random,random-fleet"}, "of 1 and of 3 UAVs"),
    ],
)
def test_settings_that_do_not_go_with_waypoint_control_are_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        agents.TrainConfig(**settings)
