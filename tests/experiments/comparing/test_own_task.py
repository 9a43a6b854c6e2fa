"""A user's metrics, early ends, labels and tables in a comparison; and learning curves from their own logs."""

import json

import gymnasium as gym
import numpy as np
import pytest
from matplotlib.text import Text
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.logger import configure
from stable_baselines3.common.vec_env import VecMonitor

import uavenv
from tests.support import PAPER, read_csv
from uavenv import agents, planners
from uavenv.experiments import Latex, compare, learning_curves

SMALL = PAPER.replace(nodes_m=PAPER.nodes_m[:3], slots=8)
SCENARIOS = [SMALL, SMALL.replace(duration_s=30)]
METRICS = {"Energy (J)": lambda flown: flown.flight_energy_j.sum(), "x_1": lambda flown: flown.positions_m[1, 0]}
RUNS = [uavenv.Policy(lambda _, x=x: [x, 0], control="flight") for x in (0.1, 0.2, 0.6)]


@pytest.fixture(scope="module")
def result():
    return compare(
        SCENARIOS, "rate", ["straight", "joint"], own_policies={"a&b": RUNS}, metrics=METRICS, bound_effort=0
    )


def row_of(latex, name):
    return next(line for line in latex.splitlines() if name in line and "&" in line and not line.startswith("%"))


def test_metrics_are_of_each_flight_and_reach_every_table_and_file(result, tmp_path):
    first_steps_m = np.outer([0.1, 0.2, 0.6], [scenario.reach_m for scenario in SCENARIOS])
    assert result.scores("a&b", "x_1") == pytest.approx(first_steps_m)
    assert result.summaries["a&b"].metrics["x_1"] == pytest.approx(37.5)
    assert result.difference("a&b", "straight", "x_1").mean == pytest.approx(37.5 - 25)
    energies_j = [planners.plan(scenario).flight_energy_j.sum() for scenario in SCENARIOS]
    assert result.scores("joint", "Energy (J)")[0] == pytest.approx(energies_j, rel=1e-5)
    result.save(tmp_path)
    for table in (str(result), result._repr_html_(), (tmp_path / "summary.tex").read_text()):
        assert "Energy (J)" in table
        assert "37.50" in table
    flights = [float(row["x_1"]) for row in read_csv(tmp_path / "flights.csv") if row["method"] == "a&b"]
    assert flights == pytest.approx(first_steps_m.ravel())
    assert float(read_csv(tmp_path / "summary.csv")[0]["x_1"]) == pytest.approx(25)
    assert json.loads((tmp_path / "summary.json").read_text())["summaries"][0]["metrics"]["x_1"] == pytest.approx(25)


def test_models_that_fly_in_batches_are_measured_and_marked_as_they_are_alone(tmp_path):
    model = PPO("MlpPolicy", agents.make_vec_env(1, SMALL, control="flight"), seed=0)
    model.policy.action_net.weight.data *= 100

    def wrap(env):
        return gym.wrappers.TimeLimit(env, 8 if env.unwrapped.scenario.duration_s == 20 else 3)

    scenarios = SCENARIOS * 2
    result = compare(scenarios, methods=[], own_policies={"m": model}, wrap=wrap, metrics=METRICS, bound_effort=None)
    alone = [uavenv.rollout(model, scenario, wrap=wrap) for scenario in scenarios]
    assert result.scores("m")[0] == pytest.approx([plan.value for plan in alone], rel=1e-5)
    assert result.scores("m", "Energy (J)")[0] == pytest.approx(
        [plan.flight_energy_j.sum() for plan in alone], rel=1e-5
    )
    assert "m: a wrapper ended 2 of its 4 flights early" in str(result)
    assert r"m$^\dagger$ & " in result.to_latex()
    result.save(tmp_path)
    assert [row["ended_after"] for row in read_csv(tmp_path / "flights.csv")] == ["", "3", "", "3"]


def test_on_a_suite_our_methods_are_flown_for_their_metrics_and_other_rows_have_none():
    result = compare("wide-v1", "rate", ["straight", "stock-ppo"], metrics={"Nodes": lambda p: p.scenario.num_nodes})
    assert result.summaries["straight"].metrics == {"Nodes": np.mean([s.num_nodes for s in result.scenarios])}
    assert result.summaries["stock-ppo"].metrics is None
    assert row_of(result.to_latex(["Nodes"]), "stock").endswith(r"& -- \\")


@pytest.mark.parametrize(
    ("metrics", "words"),
    [
        ([len], "give a dictionary"),
        ({"Rate": len}, "no other column has"),
        ({"seed": len}, "no other column has"),
        ({"a": 3}, "give a function"),
        ({"a": lambda flown: flown.snr}, "'a' returned array.*one finite number"),
        ({"a": lambda flown: np.nan}, "one finite number"),
        ({"a": lambda flown: None}, "one finite number"),
    ],
)
def test_bad_metric_is_refused_by_its_name(metrics, words):
    with pytest.raises(ValueError, match=words):
        compare(SMALL, methods=["straight"], metrics=metrics, bound_effort=None)


def test_table_has_its_best_row_in_bold_and_the_deviation_over_the_runs(result):
    latex = result.to_latex(["Rate", "x_1"], {"straight": Latex(r"$\alpha$")}, bold_best=True, std=True)
    assert [line.startswith(r"\textbf{joint}") for line in latex.splitlines() if "textbf" in line] == [True]
    assert row_of(latex, r"a\&b").endswith(rf"& 37.50 $\pm$ {125 * np.std([0.1, 0.2, 0.6], ddof=1):.2f} \\")
    assert row_of(latex, "alpha").startswith(r"$\alpha$ & ")
    assert row_of(result.to_latex(bold_best=("x_1", max)), "textbf").startswith(r"\textbf{a\&b}")
    with pytest.raises(ValueError, match="min or max"):
        result.to_latex(bold_best="x_1")
    assert r"\$" in result.to_latex(labels={"straight": r"$\alpha$"})


def test_labels_reach_every_picture_and_keep_each_methods_look_and_only_latex_is_set_as_a_formula(result, tmp_path):
    labels = {"joint": "Costs $5 or $6", "a&b": Latex(r"Ours, $\gamma = 1$, with a name that is far too long")}
    plain, renamed = result.figures(), result.figures(labels)
    for name, figure in renamed.items():
        texts = {text.get_text(): text.get_parse_math() for text in figure.findobj(Text)}
        assert not any("joint" in text or "a&b" in text for text in texts)
        assert {(r"\gamma = 1$" in text, is_math) for text, is_math in texts.items() if "$" in text} == {
            (True, True),
            (False, False),
        }
        colours = ([str(line.get_color()) for line in each.axes[0].lines] for each in (figure, plain[name]))
        assert next(colours) == next(colours)
    result.save(tmp_path, "svg", labels)
    assert r"$\gamma = 1$" in (tmp_path / "summary.tex").read_text()
    assert "Costs $5 or $6" in (tmp_path / "paths.svg").read_text()
    assert read_csv(tmp_path / "summary.csv")[1]["method"] == "joint"
    with pytest.raises(ValueError, match="a figure cannot set the label"):
        result.save(tmp_path / "bad", labels={"joint": Latex(r"$\nosuch$")})
    assert not (tmp_path / "bad").exists()


def test_a_users_method_is_drawn_bolder_than_joint_and_over_it(result):
    lines = {line.get_label(): line for line in result.figures()["paths"].axes[0].lines}
    assert lines["a&b"].get_linewidth() > 1.5 * lines["joint"].get_linewidth()
    assert lines["a&b"].get_zorder() > max(lines[name].get_zorder() for name in ("joint", "straight"))


def test_curves_are_drawn_from_each_kind_of_log_that_stable_baselines_writes(tmp_path):
    folders, models = [tmp_path / str(seed) for seed in range(2)], []
    for seed, folder in enumerate(folders):
        folder.mkdir()
        env, for_evaluation = (agents.make_vec_env(2, SMALL, control="flight") for _ in range(2))
        with pytest.warns(UserWarning, match="already wrapped"):
            env = VecMonitor(env, str(folder))
        models.append(model := PPO("MlpPolicy", env, n_steps=8, batch_size=16, n_epochs=1, seed=seed))
        model.set_logger(configure(str(folder), ["csv"]))
        model.learn(48, EvalCallback(VecMonitor(for_evaluation), log_path=folder, eval_freq=8, verbose=0))
    evaluations = [np.load(folder / "evaluations.npz")["results"][-1].mean() for folder in folders]
    returns = np.array([[episode["r"] for episode in model.ep_info_buffer] for model in models])
    for log, last in (("evaluations.npz", evaluations), ("progress.csv", returns), ("monitor.csv", returns[:, -1])):
        (axes,) = learning_curves({"PPO": folders}, {"joint": 9.0}, {"PPO": "Ours"}).axes
        curve, level = axes.lines
        assert (curve.get_label(), list(level.get_ydata()), len(axes.collections)) == ("Ours", [9, 9], 1)
        assert curve.get_xydata()[-1] == pytest.approx([48, np.mean(last)], rel=1e-5)
        (folders[0] / log).unlink()
    with pytest.raises(ValueError, match="0 holds no log"):
        learning_curves({"PPO": folders})
    (folders[0] / "progress.csv").write_text("")
    with pytest.raises(ValueError, match=r"progress\.csv has no finished episode"):
        learning_curves({"PPO": folders})
    with pytest.raises(ValueError, match="give the folder that holds its log"):
        learning_curves({"PPO": "nowhere"})
