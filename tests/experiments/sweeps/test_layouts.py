"""Sweeps over many layouts, with the axes that are no settings, and with a user's metrics."""

import numpy as np
import pytest

import uavenv
from tests.experiments.sweeps.test_sweeping import SHORT, with_made_up_values
from tests.support import read_csv
from uavenv import planners
from uavenv.experiments import Latex, sweep
from uavenv.experiments.sweeps.layouts import at_point
from uavenv.experiments.sweeps.reading import load_study

OWN = """
import gymnasium as gym
import numpy as np
import uavenv

def thrifty(scenario, objective, share):
    path = np.linspace(scenario.start_m, scenario.end_m, scenario.slots + 1)
    return uavenv.Plan(scenario, objective, path, np.tile(share * scenario.budgets_w, (scenario.slots, 1)))

def watts(flown):
    return flown.powers_w.mean()

giving_up = uavenv.Policy(lambda _: [0, 0], control="flight", wrap=lambda env: gym.wrappers.TimeLimit(env, 2))
"""
STUDY = """
scenario = ["paper", "paper"]
methods = ["own_sweep:thrifty", "straight", "relaxed", "own_sweep:giving_up"]
set = { slots = 4 }
grid = { share = [0.25, 0.5] }
metrics = { "Power (W)" = "own_sweep:watts" }
labels = { "own_sweep:thrifty" = { latex = '$\\beta$' } }
"""


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scenarios_of(**given):
    study, _ = load_study(None, given)
    return [at_point(cell.scenario, cell.point) for cell in study.cells()]


def test_mean_and_band_are_over_the_layouts_of_a_distribution():
    result = sweep(
        scenario="random", layouts=3, set={"slots": 4}, grid={"num_nodes": [2, 5]}, methods="straight", jobs=1
    )
    drawn = [[uavenv.random_scenario(seed, nodes=nodes).replace(slots=4) for seed in range(3)] for nodes in (2, 5)]
    values = np.array([[planners.plan(scenario, method="straight").value for scenario in row] for row in drawn])
    assert [(row["layout"], row["value"]) for row in result.rows] == [
        (layout, pytest.approx(value, abs=1e-5)) for (_, layout), value in np.ndenumerate(values)
    ]
    (axes,) = result.figure().axes
    assert (axes.get_xlabel(), axes.lines[0].get_ydata()) == (
        "Number of nodes",
        pytest.approx(values.mean(1), abs=1e-5),
    )
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert values.min() - 1e-5 <= band.min() < values.mean(axis=1).min()
    assert f"{values[1].mean():.4f}" in str(result)


def test_suite_or_list_keeps_its_first_nodes_with_all_that_is_theirs():
    first, second = uavenv.load_suite("harvest-v1")[:2]
    cut = scenarios_of(scenario="harvest-v1", layouts=2, grid={"num_nodes": [3]})
    assert cut == [s.replace(nodes_m=s.nodes_m[:3], data_bits=s.data_bits[:3]) for s in (first, second)]
    assert scenarios_of(scenario=[first, "paper"]) == [first, uavenv.load_scenario("paper")]


@pytest.mark.filterwarnings("error")
def test_offset_shifts_every_budget_and_peak_where_one_power_for_all_gets_a_warning():
    uneven = SHORT.replace(power_dbm=[20, 25, 30, 35], peak_power_dbm=36)
    shifted = uneven.replace(power_dbm=[17, 22, 27, 32], peak_power_dbm=33)
    assert scenarios_of(scenario=uneven, grid={"power_offset_db": [-3, 0]}) == [shifted, uneven]
    with pytest.warns(UserWarning, match="power_offset_db keeps their differences"):
        scenarios_of(scenario=uneven, grid={"power_dbm": [20, 30]})


def test_planners_parameter_is_an_axis_and_metrics_come_from_the_stored_flights(tmp_path):
    (tmp_path / "own_sweep.py").write_text(OWN)
    (tmp_path / "study.toml").write_text(STUDY)
    sweep("study.toml", out="out", jobs=1).save("out")
    rows = read_csv("out/results.csv")
    assert [float(row["Power (W)"]) for row in rows[::8]] == pytest.approx([0.25, 0.5], rel=1e-4)
    assert (rows[4]["Power (W)"], rows[6]["message"]) == ("", "a wrapper ended the mission early, after 2 of 4 slots")
    journal = (tmp_path / "out/cells.jsonl").read_text()
    assert len(journal.splitlines()) == 1 + 2 + 3  # only the planner that takes `share` is run for each
    latex = (tmp_path / "out/results.tex").read_text()
    assert r"0.5 & rate & Power (W) & 0.50" in latex
    assert r"& $\beta$ & straight" in latex
    assert "ended the mission early in some cells" in latex

    changed = sweep("study.toml", out="out", metrics={"Power (W)": lambda flown: 7})
    assert (changed.rows[0]["Power (W)"], (tmp_path / "out/cells.jsonl").read_text()) == (7, journal)
    assert [axes.get_ylabel() for axes in changed.figure().axes] == ["Mean rate (bit/s/Hz)", "Power (W)"]


def test_sweep_that_gains_a_metric_flies_its_cells_again():
    arguments = {"scenario": SHORT, "methods": "straight", "out": "out", "jobs": 1}
    sweep(**arguments)
    assert sweep(**arguments, metrics={"Slots": lambda flown: len(flown.snr)}).rows[0]["Slots"] == 8


def test_panels_of_one_quantity_share_their_axis_and_the_best_method_is_bold():
    grid = {"slots": [4, 8], "altitude_m": [40, 50]}
    result = with_made_up_values(methods=["sca", "joint", "bound"], objective=["rate", "outage"], grid=grid)
    rate, outage, other_rate, other_outage = (axes.get_ylim() for axes in result.figure().axes)
    assert rate == other_rate != outage == other_outage
    latex = result.to_latex({"joint": Latex("$J$")}, bold_best=True)
    assert r"4 & 40 & rate & 0.0000 & \textbf{1.0000} & 2.0000" in latex
    assert r"4 & 40 & outage & \textbf{3.0000} & 4.0000 & 5.0000" in latex


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"grid": {"uavs": [2, 17]}}, "grid.uavs cannot be '17'"),
        ({"grid": {"duration_s": [1, 20], "channel": ["urbn", "off"]}}, "channel cannot be 'urbn'"),
        ({"scenario": "random", "grid": {"slots": range(1, 5), "altitude_m": [-1]}}, "altitude_m is -1"),
        ({"grid": {"power_offset_db": ["much"]}}, "power_offset_db is 'much'"),
        ({"grid": {"num_nodes": [5, 11]}}, "only 10 nodes"),
        ({"grid": {"share": [1]}}, "unknown grid setting 'share'"),
        ({"layouts": 2}, "has 1 layouts, and 2 are needed"),
        ({"scenario": []}, "has 0 layouts"),
        ({"metrics": {"value": len}}, "no other column has"),
    ],
)
def test_what_cannot_be_valid_is_refused_before_anything_runs(tmp_path, arguments, words):
    with pytest.raises(ValueError, match=words):
        sweep(**arguments, out="out")
    assert not list(tmp_path.iterdir())
