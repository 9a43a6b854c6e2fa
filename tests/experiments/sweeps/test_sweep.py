import contextlib
import json
import os
import subprocess
import sys
import time

import psutil
import pytest

from tests.support import PAPER, ROOT, read_csv
from uavenv import agents, planners
from uavenv.experiments.cli import main

STUDY = """
scenario = "paper-imperfect"
objective = "outage"
methods = ["joint", "replan"]
seeds = 6
[set]
slots = 32
[grid]
duration_s = [10, 15, 20, 25]
"""
CELLS = 48
TRAINING = '[train."=1+1"]\nsteps = 1000\n'


def sweep(folder, text, *options):
    (folder / "study.toml").write_text(text)
    return main(["sweep", str(folder / "study.toml"), "--out", str(folder / "out"), *options])


def results(folder):
    return [
        {key: value for key, value in row.items() if key != "seconds"} for row in read_csv(folder / "out/results.csv")
    ]


def journal(folder):
    path = folder / "out/cells.jsonl"
    return path.read_text().splitlines()[1:] if path.exists() else []


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextlib.contextmanager
def process(folder, *arguments):
    with subprocess.Popen(
        [sys.executable, "-m", *map(str, arguments)], cwd=folder, env=os.environ | {"PYTHONPATH": str(ROOT)}
    ) as child:
        try:
            yield child
        finally:
            child.kill()


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    assert sweep(folder, STUDY) == 0
    return results(folder)


def test_killed_sweep_resumes_with_no_cell_lost_or_doubled(tmp_path, expected):
    (tmp_path / "study.toml").write_text(STUDY)
    with process(tmp_path, "uavenv", "sweep", "study.toml", "--out", "out") as child:
        wait_until(lambda: len(journal(tmp_path)) >= 8)
        workers = psutil.Process(child.pid).children()
    wait_until(lambda: not any(worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE for worker in workers))
    before = journal(tmp_path)
    assert len(before) < CELLS
    with open(tmp_path / "out/cells.jsonl", "a") as file:
        file.write('{"key": "torn')
    assert sweep(tmp_path, STUDY) == 0
    after = [line for line in journal(tmp_path) if "torn" not in line]
    assert after[: len(before)] == before
    assert len({json.loads(line)["key"] for line in after}) == len(after) == CELLS
    assert results(tmp_path) == expected


def test_sweep_goes_on_when_a_local_worker_dies(tmp_path, expected):
    (tmp_path / "study.toml").write_text(STUDY)
    with process(tmp_path, "uavenv", "sweep", "study.toml", "--out", "out", "--jobs", 1) as child:
        wait_until(lambda: len(journal(tmp_path)) >= 8)
        next(worker for worker in psutil.Process(child.pid).children() if "spawn_main" in str(worker.cmdline())).kill()
        assert child.wait(180) == 0
    assert results(tmp_path) == expected


def test_dask_cluster_that_loses_a_worker_gives_the_local_results(tmp_path, expected):
    (remote := tmp_path / "remote").mkdir()
    (tmp_path / "study.toml").write_text(STUDY)
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with contextlib.ExitStack() as stack:
        stack.enter_context(process(remote, "dask", "scheduler", *local, "--port", 0, "--scheduler-file", "s.json"))
        wait_until(lambda: (remote / "s.json").exists() and (remote / "s.json").read_text().endswith("}"))
        address = json.loads((remote / "s.json").read_text())["address"]
        workers = [
            stack.enter_context(process(remote, "dask", "worker", address, *local, "--nthreads", 1, "--no-nanny"))
            for _ in range(2)
        ]
        child = stack.enter_context(
            process(tmp_path, "uavenv", "sweep", "study.toml", "--out", "out", "--scheduler", address)
        )
        wait_until(lambda: len(journal(tmp_path)) >= 10)
        workers[0].kill()
        assert len(journal(tmp_path)) < CELLS
        assert child.wait(180) == 0
        assert results(tmp_path) == expected
        assert len(journal(tmp_path)) == CELLS

        assert sweep(tmp_path, "[set]\nslots = 8\n" + TRAINING, "--scheduler", address) == 0
        assert agents.load(tmp_path / "out/agents" / results(tmp_path)[0]["cell"]).config.steps == 1000


def test_rerun_does_only_what_changed_and_a_failure_stops_nothing(tmp_path, capsys):
    study = 'methods = ["straight", "relaxed"]\n[grid]\nduration_s = {}\n'
    assert sweep(tmp_path, study.format([3, 10, 20]), "--jobs", "1") == 1
    rows = results(tmp_path)
    assert [row["status"] for row in rows] == ["failed"] * 2 + ["ok"] * 4
    assert "duration_s is 3, too short" in rows[0]["message"]
    scenario = PAPER.replace(duration_s=10)
    directly = [planners.plan(scenario, method="straight").value, planners.relaxed(scenario).value]
    assert [float(row["value"]) for row in rows[2:4]] == pytest.approx(directly, abs=1e-4)
    assert sweep(tmp_path, study.format([20.0, 30]), "--jobs", "1") == 0
    printed = capsys.readouterr().out
    assert "study has changed: 4 stored" in printed
    assert "4 cells: 2 done before, 2 to run" in printed


def test_study_needs_to_be_valid_only_with_its_grid_and_agents_keep_to_their_objective(tmp_path):
    study = 'objective = ["rate", "outage"]\nmethods = "generalist-rate"\n[set]\nmax_speed_mps = 10\nslots = 4\n'
    assert sweep(tmp_path, study + "[grid]\nduration_s = [40]", "--jobs", "1") == 0
    assert [row["status"] for row in results(tmp_path)] == ["ok", "does not fit"]


def test_training_and_saved_agents_are_methods(tmp_path):
    assert sweep(tmp_path, "[set]\nslots = 8\n" + TRAINING, "--jobs", "1") == 0
    (trained,) = results(tmp_path)
    assert (trained["method"], trained["kind"]) == ("'=1+1", "agent, from scratch")
    (tmp_path / "out/agents" / trained["cell"]).rename(tmp_path / "$x^$")
    assert sweep(tmp_path, 'methods = ["$x^$"]\n[set]\nslots = 8\n', "--jobs", "1") == 0
    assert results(tmp_path)[0]["value"] == trained["value"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("method = 'joint'", "did you mean 'methods'"),
        ("methods = ['jiont']", "did you mean 'joint'"),
        ("[grid]\nduration = [1]", "did you mean 'duration_s'"),
        ("[grid]\nslots = [1, 1]", "none twice"),
        ("seeds = 1000000\n[grid]\nslots = [1, 2]", "limit is 1,000,000"),
        ("[train.a]\nstep = 1", "did you mean 'steps'"),
    ],
)
def test_bad_study_is_refused_before_any_work(tmp_path, capsys, text, message):
    assert sweep(tmp_path, text) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
