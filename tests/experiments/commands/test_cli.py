import dataclasses
import json

import pytest
from PIL import Image

import uavenv
from tests.support import assert_sound, read_csv
from uavenv.experiments.cli import main
from uavenv.experiments.comparing import contestants
from uavenv.experiments.sweeps import paper

pytestmark = pytest.mark.usefixtures("scratch_folder")


@pytest.fixture
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command):
    return main(command.split())


def test_plan_saves_and_never_overwrites_unasked(tmp_path):
    assert run("plan paper --objective outage --set duration_s=10 --set start_m=1,2 --out a.json") == 0
    plan = uavenv.Plan.load("a.json")
    assert_sound(plan)
    assert (plan.objective, plan.scenario.duration_s, plan.scenario.start_m) == ("outage", 10, (1, 2))
    assert run("plan --out a.json") == 1
    assert uavenv.Plan.load("a.json").objective == "outage"
    assert [run(command) for command in ("plan --out a.json --overwrite", "plan", "plan", "plan --out a.png")] == [
        0
    ] * 4
    assert sorted(path.name for path in (tmp_path / "results").iterdir()) == ["plan-2.json", "plan.json"]


@pytest.mark.parametrize(
    ("command", "named"),
    [
        ("plan --set duration_s=2", "duration_s"),
        ("plan --set max_speed_mps=-4", "max_speed_mps"),
        ("plan --set altitude_m=nan", "altitude_m"),
        ("plan --set slot=4", "'slots'"),
        ("plan --set self=4", "'self'"),
        ("plan --set max_speed_mps=1e-320", "duration_s"),
        ("plan --set slots", "SETTING=VALUE"),
        ("plan missing.csv", "missing.csv"),
        ("plan --out a.txt", ".json"),
        ("evaluate --method sac", "'sca'"),
        ("evaluate --agent nowhere/run", "no agent"),
        ("evaluate --objective outage --method generalist-rate", "trained for rate"),
        ("evaluate --seeds 0", "--seeds"),
        ("evaluate paper --suite test-v1", "keep one"),
        ("train --algorithm a2c", "ppo, sac, dqn"),
        ("train --steps -1", "steps"),
        ("sweep missing.toml", "missing.toml"),
        ("fly", "fly"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(capsys, tmp_path, command, named):
    assert run(command) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line
    assert not list(tmp_path.iterdir())


def test_evaluate_on_a_node_file_says_what_it_assumed(capsys, tmp_path):
    (tmp_path / "n.csv").write_text("id,easting,northing\na,306077.2,5466585.3\nb,306177.4,5466454.1\nc,-9999,-9999\n")
    assert run("evaluate n.csv --set slots=8 --bound-effort 0.05 --animate --out e") == 0
    out, err = capsys.readouterr()
    assert "start (306077.2, 5466454.1) m, end (306177.4, 5466585.3) m; duration 13 s" in out
    assert "warning: n.csv: line 4" in err
    rows = read_csv("e/summary.csv")
    assert [row["method"] for row in rows][4:7] == ["sca", "joint", "generalist-rate"]
    assert all(float(row["gap"]) >= 0 for row in rows)
    assert Image.open("e/flight.gif").n_frames == 9


def test_evaluate_without_the_extra_compares_planners_and_says_how_to_add_agents(capsys, monkeypatch):
    monkeypatch.setattr(contestants, "has_agents", lambda: False)
    assert run("evaluate --set slots=4 --bound-effort 0 --out e") == 0
    assert 'pip install ".[rl]"' in capsys.readouterr().out
    assert {row["kind"] for row in read_csv("e/summary.csv")} == {"planner"}


def test_evaluate_takes_the_suite_and_seeds(tmp_path):
    assert run("evaluate --suite test-v1 --set slots=4 --seeds 2 --method straight --bound-effort 0 --out e") == 0
    (summary,) = json.loads((tmp_path / "e/summary.json").read_text())["summaries"]
    assert summary["flights"] == 256
    assert summary["worst_tenth"] < summary["low"] < summary["value"] < summary["high"]


def test_train_then_resume_then_evaluate(tmp_path):
    assert run("train --set slots=8 --steps 2000 --objective outage --out $x^$") == 0
    assert (tmp_path / "$x^$/curve.png").exists()
    assert run("train --out $x^$") == 1
    assert run("train --out $x^$ --resume") == 0
    assert run("evaluate --set slots=8 --method joint --agent $x^$ --bound-effort 0 --out e") == 0
    assert read_csv("e/summary.csv")[1]["kind"] == "agent, from scratch"


def test_reproduce_writes_every_figure_and_table(monkeypatch, tmp_path):
    for name, study in paper.STUDIES.items():
        thinned = dataclasses.replace(
            study, methods=["relaxed", "hover-and-fly"], grid={k: v[:3] for k, v in study.grid.items()}
        )
        monkeypatch.setitem(paper.STUDIES, name, thinned)
    assert run("reproduce --jobs 1 --out p") == 0
    for number in range(1, 9):
        assert sorted(path.suffix for path in tmp_path.glob(f"p/fig{number}_*")) == [".csv", ".png"]
    assert len(list(tmp_path.glob("p/table*.csv"))) == 3
    assert [row["status"] for row in read_csv("p/fig4_rate_by_duration.csv")][1::2] == [
        "does not fit",
        "does not fit",
        "ok",
    ]
