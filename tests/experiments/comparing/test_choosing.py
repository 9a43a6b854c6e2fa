"""Methods as the user names them: `module:name`, groups of runs, and the defaults."""

import shutil
import sys

import pytest

import uavenv
from tests.support import PAPER, ROOT, read_csv
from uavenv import agents, planners
from uavenv.experiments import compare
from uavenv.experiments.cli import main
from uavenv.experiments.comparing import choosing, contestants, importing

SHORT = PAPER.replace(slots=4)
MODULE = """
import numpy as np
import uavenv
from uavenv import planners

def policy(observation, deterministic=True):
    return np.zeros(12)

def planner(s, o):
    return planners.plan(s, o, "fly-hover-fly")

def unclear(a, b=None):
    pass

class Model:
    def predict(self, observation, deterministic):
        return np.zeros(12), None

model = Model()
held = uavenv.Policy(lambda seen: [seen[0], 0.0], control="flight", hold=2)
runs = [policy, held]
number = 3
"""


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch):
    (tmp_path / "my_module.py").write_text(MODULE)
    (tmp_path / "broken.py").write_text("\n1 / 0\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("my_module", None)


def expected_values():
    still = uavenv.rollout(lambda _: [0] * 12, SHORT).value
    held = uavenv.rollout(uavenv.Policy(lambda seen: [seen[0], 0.0], control="flight", hold=2), SHORT).value
    planned = planners.plan(SHORT, "rate", "fly-hover-fly").value
    return {"policy": still, "model": still, "held": held, "runs": (still + held) / 2, "planner": planned}


def test_evaluate_takes_every_form_of_method_from_a_module():
    expected = expected_values()
    methods = [word for name in expected for word in ("--method", f"my_module:{name}")]
    assert main(["evaluate", "--set", "slots=4", "--bound-effort", "0", "--out", "e", *methods]) == 0
    rows = read_csv("e/summary.csv")
    assert [float(row["value"]) for row in rows] == pytest.approx(list(expected.values()))
    assert [row["kind"] + row["runs"] for row in rows] == ["policy1"] * 3 + ["policy2", "planner1"]


def test_sweep_takes_them_too_and_runs_them_again_only_if_the_module_changes(tmp_path, monkeypatch, capsys):
    expected = expected_values()
    methods = ["straight", *(f"my_module:{name}" for name in expected)]
    (tmp_path / "study.toml").write_text(f"methods = {methods}\n[set]\nslots = 4\n")
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")  # the module lies beside the study
    command = ["sweep", "../study.toml", "--out", "out", "--jobs", "1"]
    assert [main(command), main(command)] == [0, 0]
    assert "6 done before, 0 to run" in capsys.readouterr().out
    assert [float(row["value"]) for row in read_csv("out/results.csv")][1:] == pytest.approx(list(expected.values()))
    (tmp_path / "my_module.py").write_text(MODULE.replace("fly-hover-fly", "straight"))
    assert main(command) == 0
    assert "1 done before, 5 to run" in capsys.readouterr().out
    straight, *_, planner = read_csv("out/results.csv")
    assert planner["value"] == straight["value"]


def test_fingerprint_follows_a_models_weights_and_statistics():
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecNormalize

    importing.load("my_module:model")
    model = PPO("MlpPolicy", VecNormalize(agents.make_vec_env(1, SHORT)))
    prints = [importing.fingerprint("my_module:model", [uavenv.Policy(model)]) for _ in range(2)]
    model.policy.action_net.bias.data += 1
    prints.append(importing.fingerprint("my_module:model", [uavenv.Policy(model)]))
    model.get_env().reset()
    prints.append(importing.fingerprint("my_module:model", [uavenv.Policy(model)]))
    assert (prints[0], len(set(prints))) == (prints[1], 3)


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--method my_module:polcy", "did you mean 'policy'"),
        ("--method my_module.py:policy", "write my_module:policy"),
        ("--method nowhere:policy", "no module nowhere"),
        ("--method broken:policy", "ZeroDivisionError: division by zero (broken.py, line 2)"),
        ("--method my_module:Model", "is a class"),
        ("--method my_module:number", "is 3"),
        ("--method my_module:unclear", "cannot tell"),
        ("--method C:\\runs\\mine", "no agent at"),
        ("--method C:/runs/mine", "no agent at"),
        ("--agent mine=", "NAME=FOLDER"),
        ("--agent a=my_module:held --agent a=my_module:held", "given twice"),
    ],
)
def test_method_that_cannot_be_had_gets_one_line(capsys, option, words):
    assert main(["evaluate", *option.split()]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


def test_planner_whose_arguments_all_have_defaults_is_still_a_planner():
    assert importing.is_planner("plan", planners.plan)


@pytest.mark.skipif(sys.platform == "win32", reason="a folder's name cannot hold a colon there")
def test_folders_are_grouped_by_name_and_stay_folders_whatever_they_are_called():
    for folder in ("a", "my_module:policy", "gamma=1"):
        shutil.copytree(ROOT / "agents/shipped/generalist-outage", folder)
    given = ["mine=a", "gamma=1", "mine=my_module:policy"]
    command = ["evaluate", "--set", "slots=4", "--method", "straight", "--bound-effort", "0", "--out", "e"]
    assert main(command + [word for agent in given for word in ("--agent", agent)]) == 0
    _, single, group = read_csv("e/summary.csv")
    assert (single["method"], group["method"], group["runs"]) == ("gamma=1", "mine", "2")
    assert (group["kind"], group["value"]) == ("learned planner", single["value"])


@pytest.mark.parametrize(
    "name", ["generalist-rate", "generalist-outage", "imperfect-outage", "city-rate", "city-outage"]
)
def test_route_agents_are_called_learned_planners(name):
    assert choosing.by_name(name, name.split("-")[1]).kind == "learned planner"
    assert contestants.from_policy("mine", agents.load(name), None).kind == "learned planner"


@pytest.mark.parametrize(
    ("scenario", "objective", "expected"),
    [
        (PAPER, "rate", ["ppo-paper-rate"]),
        (PAPER, "outage", ["ppo-paper-outage"]),
        (SHORT, "rate", ["ppo-rate"]),
        (SHORT, "outage", []),
        (PAPER.replace(nodes_m=[(x, 0) for x in range(33)]), "rate", []),
        ("paper-imperfect", "outage", ["ppo-imperfect-outage"]),
        ("paper-imperfect", "rate", []),
        ("city", "rate", ["ppo-city-rate"]),
        ("city", "outage", []),
    ],
)
def test_defaults_have_the_ppo_agent_that_suits_and_fits(monkeypatch, scenario, objective, expected):
    def stand_in(name, _):
        def prepare(scenario, _):
            if scenario.num_nodes > 32:
                raise planners.DoesNotFit("too many nodes")
            return lambda _: None

        return contestants.Contestant(name, "agent", prepare)

    shipped = ("ppo-paper-rate", "ppo-paper-outage", "ppo-rate", "ppo-imperfect-outage", "ppo-city-rate")
    monkeypatch.setattr(agents, "SHIPPED", shipped)
    monkeypatch.setattr(choosing, "by_name", stand_in)
    methods = choosing.default_methods([uavenv.load_scenario(scenario)], objective)
    assert [method for method in methods if method.startswith("ppo")] == expected


def test_compare_takes_a_method_from_a_module():
    result = compare(SHORT, methods=["my_module:held"], bound_effort=None)
    assert result.summaries["my_module:held"].value == pytest.approx(expected_values()["held"])


@pytest.mark.parametrize("objective", ["rate", "min-rate"])
def test_a_users_method_may_be_called_greedy_and_is_not_taken_for_the_baseline(objective):
    small = PAPER.replace(nodes_m=PAPER.nodes_m[:2], slots=4)
    hovering = uavenv.Policy(lambda _: [0, 0], control="flight")
    leads = [
        compare(small, objective, ["straight"], own_policies={name: hovering}, bound_effort=None).summaries[name].lead
        for name in ("greedy", "mine")
    ]
    assert leads[0] == leads[1] < 0
