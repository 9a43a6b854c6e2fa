"""An algorithm's own options, logging, and more steps for a finished run."""

import json
import random

import numpy as np
import pytest
import torch
from safetensors.torch import load_file
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import uavenv
from tests.support import PAPER, read_csv
from uavenv import agents
from uavenv.experiments.cli import main

TINY = PAPER.replace(nodes_m=PAPER.nodes_m[::4], slots=16)


def first_layer(folder):
    return load_file(folder / "weights.safetensors")["mlp_extractor.policy_net.0.weight"].shape[0]


def test_options_reach_the_algorithm_and_are_stored_as_json(tmp_path):
    network = {"net_arch": [24, 8], "activation_fn": torch.nn.ReLU}
    agents.train(agents.TrainConfig(scenario=TINY, steps=1024, options={"policy_kwargs": network}), tmp_path)
    stored = json.loads((tmp_path / "config.json").read_text())["config"]["options"]
    assert stored == {"policy_kwargs": {"net_arch": [24, 8], "activation_fn": "relu"}}
    assert first_layer(tmp_path) == 24


def test_options_from_the_command_line_and_from_a_sweep(tmp_path):
    TINY.save(tmp_path / "tiny.json")
    options = ["--option", "gamma=0.9", "--option", "policy_kwargs.net_arch=12,12"]
    assert main(["train", str(tmp_path / "tiny.json"), "--steps", "1024", *options, "--out", str(tmp_path / "a")]) == 0
    assert (agents.load(tmp_path / "a").config.options["gamma"], first_layer(tmp_path / "a")) == (0.9, 12)
    study = "scenario = 'tiny.json'\n[train.mine]\nsteps = 1024\noptions.policy_kwargs.net_arch = [20]"
    (tmp_path / "study.toml").write_text(study)
    assert main(["sweep", str(tmp_path / "study.toml"), "--jobs", "1", "--out", str(tmp_path / "b")]) == 0
    assert first_layer(next(tmp_path.glob("b/agents/*"))) == 20


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gama": 0.9}, "unknown option of PPO 'gama': did you mean 'gamma'"),
        ({"gamma": "high"}, "gamma is 'high'"),
        ({"clip_range": lambda left: left}, "stored as JSON"),
        ({"policy_kwargs": {"net_arc": [8]}}, "did you mean 'net_arch'"),
        ({"policy_kwargs": {"optimizer_class": "os.system"}}, "cannot be an"),
        ({"batch_size": 1}, "PPO refuses"),
    ],
)
def test_bad_option_gets_one_line_and_leaves_no_folder(tmp_path, options, message):
    with pytest.raises(ValueError, match=message):
        agents.train(agents.TrainConfig(scenario=TINY, steps=1024, options=options), tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_finished_run_takes_more_steps_and_logs_them(tmp_path):
    agents.train(agents.TrainConfig(scenario=TINY, steps=1024), tmp_path, tensorboard=True)
    before = read_csv(tmp_path / "curve.csv")
    agents.train(agents.TrainConfig(scenario=TINY, steps=3072), tmp_path, resume=True, tensorboard=True)
    after = read_csv(tmp_path / "curve.csv")
    assert [row["steps"] for row in after] == ["1024", "3072"]
    assert after[0]["value"] == before[0]["value"]
    logged = EventAccumulator(str(tmp_path / "tensorboard")).Reload().Scalars("validation/rate")
    assert {event.step: event.value for event in logged} == pytest.approx(
        {int(row["steps"]): float(row["value"]) for row in after}
    )


def test_training_leaves_the_callers_random_state_alone(tmp_path):
    def state():
        return random.getstate(), np.random.get_state()[1].tolist(), torch.get_rng_state().tolist()  # noqa: NPY002

    before = state()
    agents.train(agents.TrainConfig(scenario=TINY, steps=1024), tmp_path)
    assert state() == before


def test_run_on_a_list_of_scenarios_with_prices_control(tmp_path):
    scenarios = [TINY, TINY.replace(nodes_m=PAPER.nodes_m[:5])]
    agent = agents.train(agents.TrainConfig(scenario=scenarios, steps=2048, control="prices"), tmp_path)
    assert agent.config.scenario == tuple(scenarios)
    assert uavenv.rollout(agent, PAPER).value > 7
