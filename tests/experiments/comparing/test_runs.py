"""Several training runs of one method, and the figures over runs and scenarios."""

import json

import numpy as np
import pytest
from scipy import stats

import uavenv
from tests.support import PAPER, read_csv
from uavenv.experiments import compare
from uavenv.experiments.comparing.statistics import interquartile_interval, interquartile_mean, interval

SCENARIOS = [PAPER.replace(slots=4, power_dbm=dbm) for dbm in (20, 24, 26, 33, 40)]
RUNS = [uavenv.Policy(lambda _, x=x: [x, 0.3], control="flight") for x in (-0.5, 0.1, 0.6)]


def test_list_of_policies_is_the_runs_of_one_method(tmp_path):
    result = compare(SCENARIOS, methods=["straight"], own_policies={"mine": RUNS}, bound_effort=None)
    scores = np.array([[uavenv.rollout(run, scenario).value for scenario in SCENARIOS] for run in RUNS])
    summary = result.summaries["mine"]
    assert result.scores("mine") == pytest.approx(scores)
    assert result.scores("straight").shape == (1, 5)
    assert result.values["mine"][:, 0] == pytest.approx(scores.mean(axis=0))
    assert (summary.runs, summary.iqm) == (3, pytest.approx(stats.trim_mean(scores, 0.25, axis=None)))
    assert summary.iqm_low < summary.iqm < summary.iqm_high
    assert "policy, 3 runs" in str(result)
    assert f"{summary.iqm:.3f} ({summary.iqm_low:.3f} to {summary.iqm_high:.3f})" in str(result)

    result.save(tmp_path)
    flights = [row for row in read_csv(tmp_path / "flights.csv") if row["method"] == "mine"]
    assert [float(row["value"]) for row in flights] == pytest.approx(
        [scores[int(row["run"]), int(row["scenario"])] for row in flights]
    )
    assert len(flights) == scores.size
    assert float(read_csv(tmp_path / "summary.csv")[1]["iqm"]) == summary.iqm
    assert json.loads((tmp_path / "summary.json").read_text())["summaries"][1]["iqm_high"] == summary.iqm_high


def test_runs_on_one_scenario_give_intervals_too():
    result = compare(SCENARIOS[0], methods=["straight"], own_policies={"mine": RUNS}, bound_effort=None)
    scores, summary = result.scores("mine"), result.summaries["mine"]
    # One resample in 27 is the worst run three times, which is more than the 2.5% that an interval leaves out.
    assert (summary.low, summary.high) == pytest.approx((scores.min(), scores.max()))
    assert result.difference("mine", "straight").high == pytest.approx(scores.max() - result.scores("straight").item())


@pytest.mark.parametrize(("runs", "words"), [([], "empty list"), ([RUNS[0], 3], "a run of 'mine' is 3")])
def test_bad_list_of_runs_is_refused(runs, words):
    with pytest.raises(ValueError, match=words):
        compare(methods=[], own_policies={"mine": runs})


def test_intervals_add_the_spread_of_runs_to_that_of_scenarios_and_pairing_removes_the_latter():
    rng = np.random.default_rng(0)
    scenarios, ours, theirs = rng.normal(0, 2, 60), rng.normal(0, 1, 30), rng.normal(0, 1, 20)
    first, second = ((runs[:, None] + scenarios)[:, :, None] for runs in (ours, theirs))
    error = np.sqrt(ours.var() / 30 + scenarios.var() / 60)
    assert interval(first) == pytest.approx(stats.norm.interval(0.95, first.mean(), error), abs=0.04)
    error = np.sqrt(ours.var() / 30 + theirs.var() / 20)
    expected = stats.norm.interval(0.95, ours.mean() - theirs.mean(), error)
    assert interval(first, less=second) == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 7, 64])
def test_interquartile_mean_is_scipys_trimmed_mean(count):
    scores = np.random.default_rng(count).normal(size=count)
    assert interquartile_mean(scores) == pytest.approx(stats.trim_mean(scores, 0.25))


def test_interval_of_the_interquartile_mean_is_scipys_bootstrap():
    scores = np.random.default_rng(1).exponential(size=80)
    expected = stats.bootstrap(
        [scores], lambda x, axis: stats.trim_mean(x, 0.25, axis=axis), method="percentile", random_state=0
    )
    assert interquartile_interval(scores[None, :, None]) == pytest.approx(tuple(expected.confidence_interval), abs=0.02)
