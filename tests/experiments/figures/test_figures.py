import numpy as np
import pytest
from matplotlib.colors import rgb_to_hsv, to_rgb
from matplotlib.text import Text
from PIL import Image

import uavenv
from tests.pictures import PAIR, assert_legible
from tests.support import PAPER, read_csv
from uavenv import agents, planners
from uavenv.experiments import compare
from uavenv.experiments.comparing import contestants, references, report
from uavenv.experiments.comparing.results import Record, Results
from uavenv.experiments.figures import paths, plans
from uavenv.experiments.figures.learning_curve import plot_curve
from uavenv.experiments.figures.style import styles

SMALL = PAPER.replace(slots=8, nodes_m=PAPER.nodes_m[:3], node_names=["a", "b", "c"])
TOWN = SMALL.replace(
    buildings=[{"outline_m": [(60, 0), (90, 0), (90, 30)], "height_m": 20}], altitude_range_m=(30, 90), battery_j=9e3
)


def straight(scenario, objective="rate", budgets=1.0):
    path = np.linspace(scenario.start_m, scenario.end_m, scenario.slots + 1)
    return uavenv.Plan(scenario, objective, path, np.ones((scenario.slots, 1)) * scenario.budgets_w * budgets)


def results_of(values, plan=None):
    records = {
        name: Record("planner", np.c_[row], np.c_[row] * 0, {0: plan} if plan else {}) for name, row in values.items()
    }
    scenario = plan.scenario if plan else SMALL
    return Results((scenario,) * len(next(iter(values.values()))), "rate", (0,), None, records)


def test_no_two_methods_share_a_colour_a_marker_or_a_dash():
    others = ["replan-mapless", "generalist-rate", "paper-imperfect-rate", "imperfect-outage", "city-rate"]
    others += [
        "ppo-paper-rate",
        "ppo-rate",
        "ppo-imperfect-outage",
        "ppo-city-rate",
        "ppo-fleet-rate",
        "ppo-city-memory-rate",
        "memory-ppo",
        "our-ppo",
        "stock-ppo",
        "features-ppo",
        "map-dqn",
        "all-zero",
    ]
    looks = styles(dict.fromkeys([*contestants.METHODS, *others]))
    for key in ("color", "marker", "linestyle"):
        assert len({look[key] for look in looks.values()}) == len(looks)
    assert [name for name in looks if styles(["mine", name])[name] != looks[name]] == []


@pytest.mark.parametrize("name", ["ppo", "city", "imperfect"])
def test_a_users_method_whose_name_begins_an_agents_is_drawn_as_the_users(name):
    assert styles([name])[name] | {"label": "mine"} == styles(["mine"])["mine"]


def test_differences_are_paired_so_that_the_spread_of_the_scenarios_does_not_hide_them(tmp_path):
    spread = np.linspace(2.0, 12.0, 20)
    results = results_of({"straight": spread - 3, "sca": spread - 0.01, "joint": spread})
    _, paired = report.figures(results)["values"].axes
    intervals = [line.get_xdata() for line in paired.lines if line.get_marker() == "|"]
    assert np.array(intervals) == pytest.approx(np.array([[-3, -3], [-0.01, -0.01]]))
    assert paired.get_xscale() == "symlog"
    report.save(results, tmp_path)
    row = read_csv(tmp_path / "values.csv")[1]
    assert [float(row[key]) for key in ("value", "difference", "low", "high")] == pytest.approx([6.99, *[-0.01] * 3])


def test_one_burst_changes_no_colour_in_another_methods_powers():
    long = SMALL.replace(slots=2000)
    burst = straight(long, budgets=2000.0 * (np.arange(2000) == 0)[:, None])
    image = plans.plot_powers({"steady": straight(long), "burst": burst}).axes[0].images[0]
    assert 0.2 < image.norm(image.get_array()).min() < 0.8


def test_paths_show_names_and_slots_served():
    plan = straight(SMALL.replace(snr_threshold_db=-50), "outage", 1.0 * (np.arange(8) < 5)[:, None])
    shown = {text.get_text() for text in paths.plot_paths({"mine": plan}).findobj(Text)}
    assert {"a", "b", "c", "mine\n5/8 served"} <= shown


@pytest.mark.filterwarnings("error")
def test_every_picture_is_saved_with_its_numbers_and_none_is_left_from_before(tmp_path):
    plan, names = straight(TOWN), ["flight", "paths", "power", "sight", "snr", "values"]
    report.save(results_of({"joint": [plan.value]}, plan), tmp_path, "pdf")
    assert sorted(path.stem for path in tmp_path.glob("*.pdf")) == names
    assert [len(read_csv(tmp_path / f"{name}.csv")) for name in names] == [9, 9, 8, 8, 8, 1]
    assert [float(row["snr"]) for row in read_csv(tmp_path / "snr.csv")] == plan.snr.tolist()
    report.save(results_of({"joint": [1.0]}), tmp_path, "svg")
    left = ["flights.csv", "summary.csv", "summary.json", "summary.tex", "values.csv", "values.svg"]
    assert sorted(path.name for path in tmp_path.iterdir()) == left


def test_unknown_format_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(ValueError, match="format"):
        report.save(results_of({"joint": [1.0]}), tmp_path, "bmp")
    assert not list(tmp_path.iterdir())


def test_animation_has_a_frame_for_each_position(tmp_path):
    paths.animate({"joint": straight(TOWN)}, tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == 9


def test_learning_curve_of_lessons_alone_is_drawn_against_them(tmp_path):
    curve = [agents.Progress(n / 2, "imitation", 500 * n, 0, n, 8 + n / 4) for n in (1, 2)]
    plot_curve({"run": curve}, {"joint": 9.0}, "rate", tmp_path / "curve.svg")
    assert "Lessons" in (tmp_path / "curve.svg").read_text()
    assert [row["lessons"] for row in read_csv(tmp_path / "curve.svg.csv")] == ["500", "1000", ""]


def test_learning_curve_has_the_bound_of_evaluate_and_saves_it(tmp_path, monkeypatch):
    monkeypatch.setattr(planners, "bound", lambda *_, effort, **__: 0.1 * effort)  # any other effort shows
    values = references.planner_values(agents.TrainConfig(scenario=SMALL, objective="outage"))
    assert values["bound"] == compare(SMALL, "outage", ["straight"]).bounds[0]
    curve = [agents.Progress(n / 2, "training", 0, 1000 * n, n, 1 - n / 4) for n in range(3)]
    plot_curve({"run": curve}, values, "outage", tmp_path / "curve.svg")
    rows = read_csv(tmp_path / "curve.svg.csv")
    assert [float(row["value"]) for row in rows] == [1, 0.75, 0.5, *values.values()]


@pytest.mark.filterwarnings("error")
def test_every_picture_of_a_fleet_is_legible_and_saved_with_its_numbers(tmp_path):
    results = results_of({"joint": [PAIR.value], "straight": [PAIR.value]}, PAIR)
    drawn = report.figures(results)
    assert drawn.keys() == {"values", "paths", "power", "snr", "flight", "fleet"}
    for name in ("paths", "flight", "fleet"):
        assert_legible(drawn[name])
    report.save(results, tmp_path, "svg")
    assert [row["receiver"] for row in read_csv(tmp_path / "fleet.csv")] == ["0", "", "1", ""] * 2
    rows = [row for row in read_csv(tmp_path / "paths.csv") if (row["method"], row["uav"]) == ("joint", "1")]
    assert [[float(row["x_m"]), float(row["y_m"])] for row in rows] == PAIR.positions_m[1].tolist()
    paths.animate({"joint": PAIR}, tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == 5


def test_paths_of_many_methods_take_less_than_half_a_page():
    figure = paths.plot_paths(dict.fromkeys(contestants.METHODS[:8], straight(TOWN)))
    assert figure.get_figheight() < 5
    assert_legible(figure)


def test_methods_on_the_papers_scenario_differ_in_hue():
    looks = styles(["joint", "fly-hover-fly", "hover-and-fly", "trajectory-only", "sca"])
    hues = [360 * rgb_to_hsv(to_rgb(look["color"]))[0] for look in looks.values()]
    assert np.diff(sorted(hues)).min() > 30
