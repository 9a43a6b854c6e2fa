import errno
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import uavenv
from tests.pictures import PAIR
from tests.support import PAPER, read_csv
from uavenv.experiments.cli import main
from uavenv.experiments.commands import terminal
from uavenv.support.progress import counted

# No planner would make this: it flies straight, and sends at half power.
SAVED = uavenv.Plan(PAPER.replace(slots=4), "outage", np.linspace((0, 0), (200, 200), 5), np.full((4, 10), 0.5))


@pytest.fixture(autouse=True)
def saved_plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SAVED.save("saved.json")


def run(arguments):
    return main(["plan", *arguments.split()])


def files():
    return sorted(path.name for path in Path().iterdir())


def test_every_out_is_written_from_one_plan():
    assert run("--set slots=4 --out a.json --out a.svg --out a.csv --out a.json") == 0
    assert files() == ["a.csv", "a.json", "a.svg", "a.svg.csv", "saved.json"]
    assert [float(row["snr"]) for row in read_csv("a.csv")[1:]] == uavenv.Plan.load("a.json").snr.tolist()


@pytest.mark.parametrize("bad", ["b.txt", "saved.json", "b.kml"])
@pytest.mark.parametrize("source", ["paper", "saved.json"])
def test_one_bad_out_among_several_writes_none(capsys, source, bad):
    assert run(f"{source} --out a.csv --out {bad} --out c.csv") == 1
    assert len(capsys.readouterr().err.splitlines()) == 1
    assert files() == ["saved.json"]


def test_saved_plan_is_converted_and_not_planned_again(capsys):
    assert run("saved.json --out a.json --out a.csv") == 0
    assert Path("a.json").read_bytes() == Path("saved.json").read_bytes()
    assert read_csv("a.csv")[1]["power_w:1"] == "0.5"
    assert "Kept the saved plan" in capsys.readouterr().out


def test_saved_plan_is_kept_when_it_is_only_given_a_place_on_earth():
    assert run("saved.json --set crs=EPSG:32631 --out a.json --out a.kml") == 0
    placed = uavenv.Plan.load("a.json")
    assert (placed.scenario.crs, placed.powers_w.tolist()) == ("EPSG:32631", SAVED.powers_w.tolist())


@pytest.mark.parametrize("asking", ["--method straight", "--objective rate", "--set duration_s=30"])
def test_saved_plan_is_planned_again_when_asked_and_a_change_of_objective_is_said(capsys, asking):
    assert run(f"saved.json {asking} --out a.json") == 0
    again = uavenv.Plan.load("a.json")
    assert (again.objective, again.scenario.slots) == ("rate", 4)
    assert again.powers_w.mean() == pytest.approx(1)
    assert ("The saved plan is for outage" in capsys.readouterr().out) == ("objective" not in asking)


def test_saved_plan_that_breaks_a_limit_is_refused_with_the_way_out(capsys):
    data = json.loads(Path("saved.json").read_text())
    Path("edited.json").write_text(json.dumps(data | {"powers_w": np.full((4, 10), 2).tolist()}))
    assert run("edited.json --out a.csv") == 1
    assert "--method joint" in capsys.readouterr().err
    assert run("edited.json --method joint --out a.csv") == 0


def test_command_prints_a_fleets_summary(capsys):
    PAIR.save("pair.json")
    assert run("pair.json --out a.geojson") == 0
    assert "UAV 1 25%" in capsys.readouterr().out


def test_a_setting_may_be_json(capsys):
    assert run('paper --method straight --set slots=4 --set uavs=[{},{"start_m":[200,0]}] --out two.json') == 0
    assert uavenv.Plan.load("two.json").positions_m[:, 0].tolist() == [[0, 0], [200, 0]]


def test_a_file_that_another_command_writes_meanwhile_is_kept(monkeypatch, capsys):
    monkeypatch.setattr(uavenv.Plan, "summary", lambda _: Path("a.json").write_text("theirs"))
    assert run("saved.json --out a.json") == 0
    assert (Path("a.json").read_text(), files()) == ("theirs", ["a-2.json", "a.json", "saved.json"])
    assert "Saved a-2.json" in capsys.readouterr().out


@pytest.mark.parametrize("command", ["plan saved.json --out full/a.csv", "evaluate --method straight --out full/a"])
def test_a_failed_write_names_its_file_and_leaves_nothing(command, monkeypatch, capsys):
    def fill_the_disk(path, content):
        if path.suffix == ".csv":
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_bytes(path, content)

    write_bytes = Path.write_bytes
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    assert main([*command.split(), *["--set", "slots=4"] * command.startswith("evaluate")]) == 1
    assert capsys.readouterr().err.endswith(
        f"cannot write (No space left on device): {str(Path(command.split()[-1]))!r}\n"
    )
    assert list(Path("full").iterdir()) == []


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signal")
def test_ctrl_c_during_the_imports_prints_nothing():
    Path("gymnasium.py").write_text(
        "import os, signal\nos.kill(os.getpid(), signal.SIGINT)"
    )  # found before the real one
    done = subprocess.run([sys.executable, "-m", "uavenv", "plan"], capture_output=True)
    assert (done.returncode, done.stderr) == (-signal.SIGINT, b"")


def test_a_long_search_tells_where_it_is(monkeypatch, capsys):
    def stderr_soon():
        capsys.readouterr()
        for _ in range(1000):
            time.sleep(0.02)
            if lines := capsys.readouterr().err.split("\n")[1:-1]:  # the first may be from before
                return lines[-1].partition(", ")[2]

    def slow_plan(*_):
        for _ in counted(range(1, 3), "UAV", first=2):
            for _ in counted("a", "round"):
                told.append(stderr_soon())
        return SAVED

    told = []
    monkeypatch.setattr(terminal, "_BETWEEN_LINES_S", 0.002)
    monkeypatch.setattr(uavenv.planners, "plan", slow_plan)
    assert run("paper") == 0
    assert told == ["UAV 2 of 3, round 1 of 1", "UAV 3 of 3, round 1 of 1"]
