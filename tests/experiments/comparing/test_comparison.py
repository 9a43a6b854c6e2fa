import json
import time

import numba
import numpy as np
import pytest
import torch
from numba.core import event
from scipy import stats

import uavenv
from tests.support import OBJECTIVES, PAPER, plain_snr, read_csv, straight_rate_at_uniform_power
from uavenv import agents, planners
from uavenv.experiments import compare
from uavenv.experiments.comparing import contestants
from uavenv.experiments.comparing.statistics import interval, worst_tenth
from uavenv.experiments.sweeps import paper
from uavenv.model.kinds import PAPER_WORLD


def test_own_policy_and_planner_join_the_comparison():
    result = compare(
        PAPER,
        methods=["straight"],
        own_planners={"mine": planners.plan},
        own_policies={"uniform": lambda _: [0.25, 0.25] + [0] * 10},
        bound_effort=0,
    )
    mine, uniform, straight = (result.summaries[name] for name in ("mine", "uniform", "straight"))
    assert (mine.share, uniform.share) == pytest.approx((1, 0), abs=1e-6)
    least, best = straight_rate_at_uniform_power(PAPER), planners.plan(PAPER).value
    assert straight.share == pytest.approx((straight.value - least) / (best - least), abs=1e-3)
    assert mine.gap == pytest.approx(planners.relaxed(PAPER).value - best, abs=1e-3)
    assert all(plan.flown_snr is not None for plan in result.plans.values())


def test_time_to_decide_leaves_out_compiling_and_is_on_one_of_pytorchs_threads(monkeypatch):
    now, threads = 0.0, set()

    class CompilingTakesAMinute(event.Listener):
        def on_start(self, _):
            nonlocal now
            now += 60

        def on_end(self, _):
            pass

    def policy(_):
        nonlocal now
        now += 1
        threads.add(torch.get_num_threads())
        with event.install_listener("numba:compile", CompilingTakesAMinute()):
            return [numba.njit(lambda: 0.0)()] * 12

    monkeypatch.setattr(time, "perf_counter", lambda: now)
    monkeypatch.setattr(event, "timer", lambda: now)
    earlier = torch.get_num_threads()
    torch.set_num_threads(2)
    try:
        _, seconds = contestants.from_policy("mine", policy, None).prepare(PAPER.replace(slots=3), "rate")(0)
        assert (seconds, threads, torch.get_num_threads()) == (3, {1}, 2)
    finally:
        torch.set_num_threads(earlier)


def test_method_that_does_not_fit_is_reported_and_the_rest_go_on():
    short = PAPER.replace(duration_s=8)
    assert "too short for hover-and-fly" in str(compare(short, methods=["hover-and-fly", "joint"], bound_effort=0))
    mixed = compare([short, PAPER], methods=["hover-and-fly", "joint"], bound_effort=0)
    hovering, joint = (planners.plan(PAPER, method=method).value for method in ("hover-and-fly", "joint"))
    assert f"{hovering:.4f}" not in str(mixed)  # its mean over the easier half would look better than joint's
    assert "1 of 2 scenarios" in mixed.summaries["hover-and-fly"].note
    assert mixed.difference("joint", "hover-and-fly").mean == pytest.approx(joint - hovering, abs=1e-3)


def test_bootstrap_interval_matches_normal_theory_and_keeps_scenarios_whole():
    values = np.random.default_rng(0).normal(size=(400, 1))
    expected = stats.norm.interval(0.95, values.mean(), values.std() / 20)
    for arranged in (values, values.T, np.tile(values, 5)):
        assert interval(arranged) == pytest.approx(expected, abs=0.01)
    assert (worst_tenth(np.arange(20.0), 1), worst_tenth(np.arange(20.0), -1)) == (0.5, 18.5)


@pytest.mark.filterwarnings("error")
def test_users_names_stay_text_in_every_table_and_picture(tmp_path):
    names = ["=1+1", "$x^$", "[/red]", "_a"]
    scenario = PAPER.replace(nodes_m=PAPER.nodes_m[:4], node_names=names, slots=8)
    result = compare(scenario, "outage", [], own_planners=dict.fromkeys(names, planners.plan), bound_effort=0)
    result.save(tmp_path)  # matplotlib would raise on $x^$ if it took it for a formula
    assert all(name in str(result) for name in names)
    for table in ("summary.csv", "flights.csv"):
        assert [row["method"] for row in read_csv(tmp_path / table)] == ["'=1+1", *names[1:]]
    assert [row["method"] for row in json.loads((tmp_path / "summary.json").read_text())["summaries"]] == names
    assert len(list(tmp_path.glob("*.png"))) == 4


@pytest.mark.parametrize("argument", ["own_planners", "own_policies"])
def test_own_method_must_be_a_function(argument):
    with pytest.raises(ValueError, match=r"'mine' is <Plan.*take functions"):
        compare(methods=[], **{argument: {"mine": planners.plan(method="straight")}})


def test_planner_cannot_swap_in_an_easier_scenario():
    with pytest.raises(ValueError, match="must return a Plan for the scenario"):
        compare(methods=[], own_planners={"cheat": lambda s, o: planners.plan(s.replace(power_dbm=40), o)})


@pytest.mark.parametrize(("objective", "within_db"), [("rate", 0.7), ("outage", 1.2)])
def test_papers_table_of_powers_at_the_first_hovering_point(objective, within_db):
    _, dbm = paper.first_hover(planners.plan(uavenv.load_scenario("paper"), objective, "sca", tolerance=1e-4))
    assert dbm == pytest.approx(paper.FIRST_HOVER_DBM[objective], abs=within_db)


def test_papers_least_budget_for_uniform_power():
    grid_m = np.stack(np.meshgrid(*[np.linspace(0, 200, 801)] * 2), axis=-1)
    loudest_db = 10 * np.log10(plain_snr(PAPER, grid_m, PAPER.budgets_w).max())
    assert paper.uniform_power_limit_dbm() == pytest.approx(30 + PAPER.snr_threshold_db - loudest_db, abs=5e-4)
    assert round(paper.uniform_power_limit_dbm(), 1) == 31.3  # as the paper prints it


def test_method_that_fits_only_some_fields_is_not_ranked():
    summary = compare([PAPER.replace(duration_s=8), PAPER], methods=["hover-and-fly"], bound_effort=0).summaries[
        "hover-and-fly"
    ]
    assert (summary.gap, summary.share, summary.lead) == (None, None, None)


def test_saved_summaries_hold_no_figure_of_a_method_that_fits_only_some_scenarios(tmp_path):
    scenarios = [PAPER.replace(slots=8, duration_s=duration) for duration in (8, 20)]
    compare(scenarios, methods=["hover-and-fly", "straight"], bound_effort=None).save(tmp_path)
    partial, whole = read_csv(tmp_path / "summary.csv")
    assert {name for name, cell in partial.items() if cell} == {"method", "kind", "flights", "note", "runs", "stored"}
    assert float(whole["value"]) > 0
    assert json.loads((tmp_path / "summary.json").read_text())["summaries"][0]["value"] is None
    assert [row["method"] for row in read_csv(tmp_path / "flights.csv")] == ["hover-and-fly", "straight", "straight"]


def test_lead_is_over_the_best_simple_planner_on_each_field():
    fields, simple = [PAPER.replace(duration_s=8), PAPER], ["straight", "fly-hover-fly", "hover-and-fly"]
    values = compare(fields, "outage", [*simple, "joint"], bound_effort=None).values
    summary = compare(fields, "outage", ["joint"], bound_effort=None).summaries["joint"]
    leads = np.nanmin([values[name] for name in simple], axis=0) - values["joint"]
    assert (summary.lead, summary.lead_low, summary.lead_high) == pytest.approx(
        (leads.mean(), leads.min(), leads.max())
    )


def test_flights_in_a_batch_meet_the_worlds_of_single_ones():
    fields = [
        uavenv.random_scenario(seed, distribution="random-imperfect").replace(slots=8 + seed % 2) for seed in range(3)
    ]
    agent = agents.load("generalist-rate")
    single = [[uavenv.rollout(agent, field, seed=seed).value for seed in range(2)] for field in fields]
    assert compare(fields, "rate", ["generalist-rate"], seeds=2).values["generalist-rate"] == pytest.approx(
        np.array(single), abs=1e-3
    )


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("methods", [["joint"], ["straight", "joint"]])
def test_joint_and_straight_are_each_planned_once(monkeypatch, objective, methods):
    planned, plan, joint = [], planners.plan, PAPER_WORLD.planner.target

    def noting_straight(scenario, objective, method):
        planned.extend([(method, scenario)] if method == "straight" else [])
        return plan(scenario, objective, method)

    def noting_joint(scenario, *rest, **options):
        planned.append(("joint", scenario))
        return joint(scenario, *rest, **options)

    monkeypatch.setattr(planners, "plan", noting_straight)
    monkeypatch.setitem(vars(PAPER_WORLD.planner), "target", noting_joint)
    compare(PAPER, objective, methods, bound_effort=0.003)
    assert sorted(method for method, scenario in planned if scenario == PAPER) == ["joint", "straight"]


@pytest.mark.parametrize(("threshold_db", "words"), [(0, "Every slot can be served"), (70, "No method serves")])
def test_threshold_that_empties_the_comparison_is_pointed_out(threshold_db, words):
    assert words in str(
        compare(PAPER.replace(snr_threshold_db=threshold_db), "outage", ["straight", "joint"], bound_effort=None)
    )
