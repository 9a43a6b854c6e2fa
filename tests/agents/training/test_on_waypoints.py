"""Runs under waypoint control."""

import json

import pytest
import torch

import uavenv
from tests.support import PAPER, read_csv
from uavenv import agents
from uavenv.agents.store import read_tensors
from uavenv.agents.training import schedule

SMALL = {"scenario": PAPER.replace(slots=16), "control": "waypoint", "hold": 2}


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


def test_config_has_the_earliest_version_that_can_hold_it(tmp_path):
    for version, settings in ((3, SMALL), (2, {"scenario": SMALL["scenario"]})):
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
    ],
)
def test_settings_that_do_not_go_with_waypoint_control_are_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        agents.TrainConfig(**settings)
