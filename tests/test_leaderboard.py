"""The values that are stored with the suites, and the page that is generated from them."""

import json
import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest
from stable_baselines3 import PPO

import uavenv
from benchmarks import leaderboard, leaderboard_page
from tests.support import OBJECTIVES, ROOT, merit
from uavenv import agents, planners
from uavenv.catalogue import stored_values, suites
from uavenv.experiments import compare
from uavenv.experiments.cli import main
from uavenv.experiments.comparing import choosing, contestants, flying

SLOW = ("trajectory-only", "sca")
# In bit/s/Hz, or a share of the slots. A processor that rounds differently can end a search or a closed loop elsewhere.
SAME_OPTIMUM, ANOTHER_OPTIMUM = 1e-3, 0.04
each_table = pytest.mark.parametrize(("suite", "objective"), leaderboard_page.TABLES)


def stored(suite, objective):
    return suites.stored_for(uavenv.load_suite(suite), objective)


def test_page_is_what_the_stored_values_generate():
    assert (ROOT / "docs/leaderboard.md").read_text(encoding="utf-8") == leaderboard_page.page()


@each_table
def test_no_row_betters_the_best_known_nor_that_the_bound(suite, objective):
    table, scenarios = stored(suite, objective), uavenv.load_suite(suite)
    assert set(leaderboard.own_methods(suite, objective)) <= {*table.rows, *SLOW}
    for row in table.rows.values():
        assert row.values.shape[1:] == (len(scenarios), suites.usual_seeds(scenarios))
        assert not (merit(objective, row.values.mean(axis=2)) > merit(objective, table.best) + 1e-12).any()
    assert (table.bound is None) == (suite == "imperfect-v1")
    assert table.bound is None or (merit(objective, table.best) <= merit(objective, table.bound) + 1e-6).all()


def smallest(scenarios, count):
    """The indexes of the scenarios that are quickest to plan."""
    return sorted(range(len(scenarios)), key=lambda i: (len(scenarios[i].buildings), scenarios[i].num_nodes))[:count]


def changes(suite, objective, method, indexes):
    """By how much a method's values, flown now with the first seed, differ from the stored ones."""
    scenarios = [uavenv.load_suite(suite)[index] for index in indexes]
    flown = flying.fly(leaderboard.own_contestant(method, objective), scenarios, objective, 1).values[:, 0]
    kept = stored(suite, objective).rows[method].values[0, indexes, 0]
    assert np.array_equal(np.isnan(flown), np.isnan(kept)), method  # where the method does not fit
    return np.nan_to_num(np.abs(flown - kept))


@each_table
def test_every_row_of_our_own_can_be_flown_again(suite, objective):
    indexes = smallest(uavenv.load_suite(suite), 1)
    for method in stored(suite, objective).rows:
        affordable = method not in SLOW or suite == "test-v1"
        if affordable and (choosing.is_our_name(method) or method == leaderboard.ALL_ZERO):
            assert changes(suite, objective, method, indexes).max() <= ANOTHER_OPTIMUM, method


@each_table
def test_stored_rows_are_those_of_the_present_planners(suite, objective):
    """Rounding can send a search to another optimum, but seldom in most scenarios. A change of the planner does."""
    indexes = smallest(uavenv.load_suite(suite), 3)
    for method in ("straight", leaderboard.ALL_ZERO):
        assert changes(suite, objective, method, indexes).max() <= 1e-5, method
    for method in (*contestants.simple_methods(objective)[1:], "joint"):
        assert np.median(changes(suite, objective, method, indexes)) <= SAME_OPTIMUM, method


@pytest.mark.parametrize(("suite", "objective"), [(s, o) for s, o in leaderboard_page.TABLES if s != "imperfect-v1"])
def test_stored_bound_can_be_proven_again(suite, objective):
    scenarios, table = uavenv.load_suite(suite), stored(suite, objective)
    (index,) = smallest(scenarios, 1)
    proven = planners.bound(scenarios[index], objective, effort=table.bound_effort)
    one_slot = 1.001 / scenarios[index].slots
    slack = one_slot if objective == "outage" else 0.01
    assert merit(objective, table.best[index]) - 1e-6 <= merit(objective, proven)
    assert merit(objective, proven) <= merit(objective, table.bound[index]) + slack


def test_stored_methods_are_not_flown_and_the_table_says_so(monkeypatch, tmp_path, capsys):
    plan = planners.plan
    monkeypatch.setattr(planners, "plan", lambda s, o, method: plan(s, o, {"straight": "straight"}[method]))
    for name in ("Replan", "bound"):
        monkeypatch.setattr(planners, name, None)
    result = compare("city-v1", "rate", ["replan-mapless", "city-rate", "all-zero"])
    rows = stored("city-v1", "rate").rows
    assert np.array_equal(result.scores("replan-mapless"), rows["replan-mapless"].values[:, :, 0])
    assert result.difference("city-rate", "all-zero").low > 0
    assert np.all(np.array(result.best_known) < result.bounds)
    assert main(["evaluate", "city-v1", "--method", "replan-mapless", "--out", str(tmp_path)]) == 0
    assert "nothing was flown for: replan-mapless" in capsys.readouterr().out


def test_stored_values_pair_by_scenario_and_seed_with_fresh_flights():
    scenarios = [uavenv.load_suite("imperfect-v1")[index] for index in (5, 2)]
    looked_up, flown, longer = (
        compare(scenarios, "rate", ["straight"], **options)
        for options in ({"seeds": 2}, {"seeds": 2, "fresh": True}, {"seeds": 5})
    )
    assert [result.summaries["straight"].stored for result in (looked_up, flown, longer)] == [True, False, False]
    assert looked_up.values["straight"] == pytest.approx(flown.values["straight"], abs=1e-6)
    assert looked_up.plans["straight"].value == flown.plans["straight"].value
    assert compare("imperfect-v1", "rate", ["straight"]).seeds == (0, 1, 2, 3)
    with pytest.raises(ValueError, match="stored for 4 seeds"):
        compare(scenarios, "rate", ["all-zero"], seeds=5)


def test_changed_scenarios_have_no_stored_values():
    scenarios = [scenario.replace(slots=4) for scenario in uavenv.load_suite("wide-v1")[:2]]
    assert not compare(scenarios, "rate", ["straight"], bound_effort=None).summaries["straight"].stored


@pytest.fixture
def scratch_copy(tmp_path, monkeypatch):
    monkeypatch.setattr(suites, "FOLDER", shutil.copytree(suites.FOLDER, tmp_path / "suite_files"))
    monkeypatch.setattr(leaderboard_page, "DOCS", tmp_path)
    monkeypatch.setattr(leaderboard_page, "draw_gaps", lambda *_: None)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("scratch_copy")
def test_added_row_is_on_the_page_and_becomes_a_method(tmp_path):
    code = "import uavenv\nruns = [uavenv.Policy(lambda _, x=x: [x, 0], control='flight', hold=128) for x in (0, 1)]"
    (tmp_path / "my_runs.py").write_text(code)
    command = ["add", "wide-v1", "rate", "a|b", "my_runs:runs", "--knows", "map"]
    with pytest.raises(SystemExit, match="give --steps"):
        leaderboard.main(command)
    leaderboard.main([*command, "--steps", "2500000"])
    assert "| `a\\|b` | map | 2 × 2.5 M |" in (tmp_path / "leaderboard.md").read_text(encoding="utf-8")
    expected = [uavenv.rollout(run, uavenv.load_suite("wide-v1")[7]).value for run in sys.modules.pop("my_runs").runs]
    assert compare("wide-v1", "rate", ["a|b"]).scores("a|b")[:, 7] == pytest.approx(expected, abs=1e-6)
    with pytest.raises(SystemExit, match="--overwrite"):
        leaderboard.main([*command, "--steps", "0"])
    with pytest.raises(ValueError, match="one of the package's methods"):
        leaderboard.add("wide-v1", "rate", "ppo-rate", ["runs/a", "runs/b"])


@pytest.mark.usefixtures("scratch_copy")
def test_shared_policys_steps_count_each_slot_of_a_fleet_once():
    env = agents.make_vec_env(2, "random-fleet", control="waypoint", hold=64, seed=0)
    model = PPO("MlpPolicy", env, n_steps=2, batch_size=12, seed=0).learn(1)  # one mission of each of the two fleets
    assert leaderboard.add("fleet-v1", "rate", "mine", [model]).steps == 2 * 128


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_best_known_is_the_best_ever_seen_and_never_passes_the_bound(objective):
    table = stored("wide-v1", objective)
    worse = table.with_row(replace(table.rows["straight"], method="joint"))
    assert np.array_equal(worse.best, table.best)
    at_bound = replace(table.rows["joint"], values=table.bound[None, :, None])
    assert table.with_row(at_bound).best == pytest.approx(table.bound, abs=1e-7)
    with pytest.raises(ValueError, match="betters the proven bound"):
        table.with_row(replace(at_bound, values=at_bound.values + (0.01 if objective == "rate" else -0.01)))


def test_values_from_a_later_release_are_refused(tmp_path):
    (tmp_path / "values.json").write_text(json.dumps({"format_version": stored_values.FORMAT_VERSION + 1}))
    with pytest.raises(ValueError, match="upgrade uavenv"):
        stored_values.read(tmp_path / "values.json", "rate")
