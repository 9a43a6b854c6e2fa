"""Sweeps from Python and from the command's options, over the settings of fleets and real radios."""

import os
import subprocess
import sys

import numpy as np
import pytest

import uavenv
from tests.support import PAPER, ROOT, read_csv
from uavenv import experiments, planners
from uavenv.experiments.cli import main
from uavenv.experiments.sweeps.cells import Outcome
from uavenv.experiments.sweeps.reading import load_study

SHORT = PAPER.replace(slots=8, nodes_m=PAPER.nodes_m[::3])
PLANNER = """
import numpy as np
from uavenv import planners

def along_the_line(scenario, objective):
    return planners.best_powers(scenario, objective, np.linspace(scenario.start_m, scenario.end_m, scenario.slots + 1))
"""
SCRIPT = """
from uavenv import experiments

print("begun")
methods = ["straight", "line_planner:along_the_line"]
experiments.sweep(methods=methods, grid={"slots": range(4, 7)}, jobs=2, out="out").save("saved")
"""


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def keys_of(path=None, **given):
    study, _ = load_study(path, given)
    return [cell.key for cell in study.cells()]


def with_made_up_values(**given):
    """A sweep whose cells have the values 0, 1, 2 and so on."""
    study, _ = load_study(None, given)
    return experiments.Sweep(study, {cell.key: Outcome(cell.key, value=n) for n, cell in enumerate(study.cells())})


def ticks_of(axes):
    axes.figure.draw_without_rendering()
    low, high = axes.get_xlim()
    return [label.get_text() for label in axes.get_xticklabels() if low <= label.get_position()[0] <= high]


def test_every_setting_of_fleets_and_radios_is_swept_and_can_be_off():
    on = {"uavs": 2, "min_separation_m": 30, "peak_power_dbm": 31, "antennas": (2, 1), "sharing_snr_db": 15}
    grid = {name: [value, "off"] for name, value in on.items()}
    rows = experiments.sweep(scenario=SHORT.replace(**on), methods="fly-hover-fly", grid=grid, jobs=1).rows
    scenarios = [SHORT.replace(**{name: row[name] for name in on}) for row in rows]
    assert (scenarios[0], scenarios[-1], len(set(scenarios))) == (SHORT.replace(**on), SHORT, 32)
    expected = [planners.plan(scenario, "rate", "fly-hover-fly").value for scenario in scenarios]
    assert [row["value"] for row in rows] == pytest.approx(expected, abs=1e-5)


def test_file_options_and_python_name_the_same_cells(tmp_path, capsys):
    study = 'methods = "straight"\n[set]\nslots = 4\n[grid]\nantennas = ["off", [2, 1]]\npeak_power_dbm = [31, "off"]'
    (tmp_path / "study.toml").write_text(study)
    grid = ["--grid", "antennas=[1,1],(2,1)", "--grid", "peak_power_dbm=31.0, none"]
    assert main(["sweep", *grid, "--set", "slots=4", "--method", "straight", "--jobs", "1"]) == 0
    rows = read_csv("results/antennas-peak_power_dbm/results.csv")
    assert [(row["antennas"], row["peak_power_dbm"]) for row in rows[::3]] == [("[1, 1]", "31.0"), ("[2, 1]", "off")]
    assert f"{float(rows[3]['value']):.4f}" in capsys.readouterr().out

    arrays = {"antennas": np.array([[1, 1], [2, 1]]), "peak_power_dbm": (np.int64(31), None)}
    in_python = keys_of(scenario=PAPER.replace(slots=4), methods=["straight"], grid=arrays)
    assert [row["cell"] for row in rows] == keys_of(tmp_path / "study.toml") == in_python


def test_arguments_replace_a_files_keys_and_add_to_its_tables(tmp_path):
    (tmp_path / "study.toml").write_text('methods = "sca"\n[set]\nslots = 4\n[grid]\nuavs = [1, 2]\naltitude_m = [9]')
    given = {"methods": "joint", "set": {"uavs": 3}, "grid": {"duration_s": [30]}}
    study, _ = load_study(tmp_path / "study.toml", given)
    assert (study.methods, study.scenario) == (["joint"], PAPER.replace(slots=4, uavs=3))
    assert study.grid == {"altitude_m": [9], "duration_s": [30]}


def test_channels_that_differ_in_one_entry_are_different_cells():
    tables = np.full((2, 40, 40), -60.0)
    tables[1, 20, 20] = -61
    assert len(set(keys_of(grid={"channel": [uavenv.Channel(table, (1, 100)) for table in tables]}))) == 2


def test_bounds_effort_is_used_and_a_change_of_it_runs_only_the_bound_again(capsys):
    command = ["sweep", "--grid", "slots=8", "--method", "straight", "--method", "bound", "--jobs", "1"]
    for effort in (0, 0.01):
        assert main([*command, "--bound-effort", str(effort)]) == 0
        expected = planners.bound(PAPER.replace(slots=8), effort=effort)
        assert float(read_csv("results/slots/results.csv")[1]["value"]) == pytest.approx(expected, abs=1e-6)
    assert "1 done before, 1 to run" in capsys.readouterr().out
    assert (
        keys_of(methods="bound", bound_effort=1) == keys_of(methods="bound") == ["3b2e12edcdabef088f5c"]
    )  # as stored before


def test_script_with_no_main_guard_sweeps_its_own_planner_on_two_workers_and_resumes(tmp_path):
    (tmp_path / "line_planner.py").write_text(PLANNER)
    (tmp_path / "script.py").write_text(SCRIPT)
    variables = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])}
    for _ in range(2):
        assert subprocess.check_output([sys.executable, "script.py"], env=variables, text=True).split() == ["begun"]
    assert len((tmp_path / "out/cells.jsonl").read_text().splitlines()) == 1 + 6
    values = [float(row["value"]) for row in read_csv("saved/results.csv")]
    assert values[1::2] == pytest.approx(values[::2], abs=1e-6)


def test_failed_cell_gives_one_warning_and_a_method_that_does_not_fit_one_line():
    grid = {"max_speed_mps": [40, 10], "duration_s": [40, 20]}
    with pytest.warns(RuntimeWarning, match="1 of the cells failed.*too short"):
        result = experiments.sweep(scenario=SHORT.replace(uavs=2), methods="robust", grid=grid, jobs=1)
    assert [row["status"] for row in result.rows] == ["does not fit"] * 3 + ["failed"]
    assert str(result).count("robust does not always fit") == 1


@pytest.mark.parametrize(
    ("grid", "title", "ticks", "values"),
    [
        ({"uavs": [2, "off", 3]}, "Number of UAVs", ["1", "2", "3"], [1, 0, 2]),
        ({"antennas": [(4, 1), (2, 2), "off"]}, "Antennas", ["4 × 1", "2 × 2", "1 × 1"], [0, 1, 2]),
        ({"peak_power_dbm": ["off", 32, 30]}, "Peak power (dBm)", ["30", "31", "32", "off"], [2, 1, 0]),
        ({"sharing_snr_db": [-5, "off"]}, "SNR of each node's copy (dB)", ["−5", "off"], [0, 1]),
        ({"channel": ["urban", "off"]}, "Channel", ["urban", "off"], [0, 1]),
        ({}, "Method", ["joint"], [0]),
    ],
)
def test_axis_suits_its_setting(grid, title, ticks, values):
    (axes,) = with_made_up_values(grid=grid).figure().axes
    assert (axes.get_xlabel().startswith(title), ticks_of(axes)) == (True, ticks)
    assert list(axes.lines[0].get_ydata()) == values


@pytest.mark.filterwarnings("error")
def test_legend_is_renamed_with_text_that_stays_text():
    result = with_made_up_values(methods=["joint", "sca", "bound"], grid={"slots": [1, 2]}, labels={"sca": "_a"})
    figure = result.figure({"joint": "$x^$"})
    figure.savefig("figure.pdf")
    assert [text.get_text().strip() for text in figure.legends[0].get_texts()] == ["$x^$", "_a", "bound"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"study": "paper"}, "or a scenario as scenario="),
        ({"methods": [planners.plan]}, "'my_module:function'"),
        ({"methods": "__main__:plan"}, "a file of its own"),
        ({"grid": [1, 2]}, "or a dictionary"),
        ({"grid": {"uavs": [1, "off"]}}, "none twice"),
        ({"bound_effort": -1}, "bound_effort is -1"),
        ({"labels": {"jiont": "Ours"}}, "did you mean 'joint'"),
        ({"methods": ["joint", "sca"], "labels": {"joint": "sca"}}, "a text of its own"),
        ({"jobs": 0}, "jobs is 0"),
    ],
)
def test_bad_argument_is_refused_before_any_work(tmp_path, arguments, words):
    with pytest.raises(ValueError, match=words):
        experiments.sweep(**arguments, out="out")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "nothing to sweep"),
        ("--grid uavs", "SETTING=VALUES"),
        ("--grid uavs=1,,2", "SETTING=VALUES"),
        ("--grid uavs=1 --grid uavs=2", "twice"),
        ("--grid uav=1,2", "did you mean 'uavs'"),
        ("--grid uavs=1 --label Ours", "METHOD=TEXT"),
    ],
)
def test_bad_option_gets_one_line(tmp_path, capsys, options, words):
    assert main(["sweep", *options.split()]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert (words in line, list(tmp_path.iterdir())) == (True, [])
