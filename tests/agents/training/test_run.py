import json
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest

import uavenv
from tests.support import PAPER, ROOT, assert_sound, read_csv
from uavenv import agents, planners
from uavenv.agents.training import schedule
from uavenv.agents.training.shaping import LearningEnv

TINY = PAPER.replace(nodes_m=PAPER.nodes_m[::4], slots=16, snr_threshold_db=16)


@pytest.fixture
def short_segments(monkeypatch):
    monkeypatch.setattr(schedule, "SEGMENT_STEPS", 2048)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    agents.train(agents.TrainConfig(scenario=TINY, steps=1024), folder)
    return folder


def test_training_learns_from_scratch(run, tmp_path):
    untrained = uavenv.rollout(agents.load(run), TINY).value
    agent = agents.train(agents.TrainConfig(scenario=TINY, steps=80_000), tmp_path)
    assert uavenv.rollout(agent, TINY).value > max(untrained + 0.5, planners.plan(TINY, "rate", "straight").value)
    assert agent.origin == "from scratch"


def test_imitation_learns_from_a_teacher(tmp_path):
    agent = agents.train(agents.TrainConfig(scenario=TINY, steps=0, lessons=100), tmp_path, teacher=planners.plan)
    assert uavenv.rollout(agent, TINY).value > planners.plan(TINY, "rate", "straight").value + 0.3
    assert agent.origin == "taught"


@pytest.mark.parametrize(
    "settings",
    [
        {"steps": 40_000, "objective": "outage"},
        {"steps": 12_288, "algorithm": "sac"},
        {"steps": 12_288, "algorithm": "dqn"},
        {"steps": 12_288, "lessons": 6, "control": "flight"},
        {"steps": 12_288, "lessons": 6, "policy": "route"},
    ],
)
def test_interrupted_run_resumes_to_the_same_agent(tmp_path, short_segments, settings):
    config = agents.TrainConfig(scenario=TINY, **settings)

    def interrupt(curve):
        if len(curve) == 5:
            raise KeyboardInterrupt

    agent = agents.train(config, tmp_path / "whole", teacher=planners.plan)
    with pytest.raises(KeyboardInterrupt):
        agents.train(config, tmp_path / "broken", teacher=planners.plan, on_progress=interrupt)
    assert agents.load(tmp_path / "broken").config == config
    agents.train(config, tmp_path / "broken", teacher=planners.plan, resume=True)
    curves = [
        [(row["steps"], row["value"]) for row in read_csv(tmp_path / name / "curve.csv")]
        for name in ("whole", "broken")
    ]
    assert curves[0] == curves[1]
    assert int(curves[0][-1][0]) <= config.steps
    assert_sound(uavenv.rollout(agent, TINY, config.objective))


@pytest.mark.parametrize("teacher", [None, "joint"])
def test_lessons_without_a_planner_are_refused_before_anything_is_written(tmp_path, teacher):
    with pytest.raises(ValueError, match="needs a teacher"):
        agents.train(agents.TrainConfig(lessons=10), tmp_path / "run", teacher=teacher)
    assert not (tmp_path / "run").exists()


def test_run_is_never_overwritten_unasked(run):
    with pytest.raises(ValueError, match="not empty"):
        agents.train(agents.TrainConfig(scenario=TINY, steps=1024), run)
    with pytest.raises(ValueError, match="another seed"):
        agents.train(agents.TrainConfig(scenario=TINY, steps=1024, seed=1), run, resume=True)


@pytest.mark.parametrize("objective", ["rate", "outage"])
def test_shaping_changes_each_return_by_the_same_constant(objective):
    config = agents.TrainConfig(scenario=TINY, objective=objective)
    env, rng = LearningEnv(config, schedule.Segment("learning", objective, 0.0), 0), np.random.default_rng(0)
    step, true, shaped = env.env.step, [], 0.0
    env.env.step = lambda actions: (true.append((result := step(actions))[1]), result)[1]
    env.reset()
    for _ in range(env.episode_length):
        _, rewards, dones, infos = env.step(rng.normal(size=(env.num_envs, 7)))
        shaped += rewards / 10
    assert np.ptp(shaped - sum(true)) < 1e-5 < np.ptp(shaped)
    assert dones.all()
    assert infos[0]["terminal_observation"][0] == 0


def test_saved_agent_acts_the_same_in_a_new_process_without_unpickling(run):
    code = f"""
import json, sys, uavenv
from uavenv import agents
unpickled = []
sys.addaudithook(lambda event, details: unpickled.append(details) if event == "pickle.find_class" else None)
agent = agents.load({str(run)!r})
assert not unpickled
print(json.dumps(agent(uavenv.UAVDataCollectEnv(uavenv.Scenario(**{TINY.to_dict()})).reset()[0]).tolist()))"""
    printed = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert json.loads(printed) == agents.load(run)(uavenv.UAVDataCollectEnv(TINY).reset()[0]).tolist()


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("weights.safetensors", lambda content: content[:-9], "damaged"),
        ("weights.safetensors", lambda content: content[:-9] + bytes([content[-9] ^ 1]) + content[-8:], "checksum"),
        ("weights.safetensors", lambda _: pickle.dumps({"a": 1}), "damaged"),
        ("config.json", lambda content: content[:50], "damaged"),
        ("config.json", lambda content: content.replace(b'"mlp"', b'"set"'), "does not fit"),
        ("config.json", lambda content: content.replace(b'version": 2', b'version": 9'), "upgrade"),
    ],
)
def test_damaged_agent_gets_a_clear_error(run, tmp_path, file, damage, message):
    copy = shutil.copytree(run, tmp_path / "copy")
    (copy / file).write_bytes(damage((copy / file).read_bytes()))
    with pytest.raises(ValueError, match=message):
        agents.load(copy)


def test_agent_survives_pickling_after_planners_have_run(run):
    planners.plan(TINY, "rate", "straight")  # the table of worlds now holds a module, which cannot be pickled
    agent, observation = agents.load(run), uavenv.UAVDataCollectEnv(TINY).reset()[0]
    assert np.array_equal(pickle.loads(pickle.dumps(agent))(observation), agent(observation))


def test_agent_that_does_not_fit_the_scenario_says_so(run):
    with pytest.raises(ValueError, match="trained for 3 nodes, and the scenario has 10"):
        uavenv.rollout(agents.load(run), PAPER)
