import json

import numpy as np
import pytest

import uavenv
from tests.support import IMPERFECT, PAPER, read_csv, straight_rate_at_uniform_power
from uavenv.support import storage

LINE, UNIFORM = np.linspace((0, 0), (200, 200), 129), np.ones((128, 10))


@pytest.mark.parametrize("flown", [False, True])
def test_saved_plan_comes_back_whole(tmp_path, flown):
    plan = uavenv.Plan(IMPERFECT.replace(node_names=list("abcdefghié")), "rate", LINE, UNIFORM, history=(1.0, 2.0))
    plan = uavenv.replay(plan) if flown else plan
    plan.save(tmp_path / "plan.json")
    loaded = uavenv.Plan.load(tmp_path / "plan.json")
    assert (loaded.scenario, loaded.value, loaded.history) == (plan.scenario, plan.value, plan.history)
    assert np.array_equal(loaded.positions_m, plan.positions_m)
    assert np.array_equal(loaded.powers_w, plan.powers_w)
    nominal = straight_rate_at_uniform_power(PAPER)
    assert (plan.value == pytest.approx(nominal)) != flown  # a plan's own value is nominal
    assert uavenv.load_scenario(tmp_path / "plan.json") == plan.scenario


@pytest.mark.parametrize(
    ("positions", "powers", "message"),
    [
        (LINE + 1, UNIFORM, "begin at start_m"),
        (np.where(np.arange(129)[:, None] == 5, 99, LINE), UNIFORM, "in one slot"),
        (LINE, UNIFORM * 1.001, "budget of node 0"),
        (LINE, -UNIFORM, "negative"),
        (LINE, UNIFORM * np.nan, "NaN"),
        (LINE[1:], UNIFORM, "shape"),
    ],
)
def test_infeasible_plan_cannot_be_made(positions, powers, message):
    with pytest.raises(ValueError, match=message):
        uavenv.Plan(PAPER, "rate", positions, powers)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"value": 9}, "achieves"),
        ({"format_version": 5}, "upgrade"),
        ({"scenario": 3}, "scenario"),
        ({"powers_w": {}}, "powers_w"),
    ],
)
def test_altered_plan_file_is_refused(tmp_path, change, message):
    path = tmp_path / "plan.json"
    uavenv.Plan(PAPER, "rate", LINE, UNIFORM).save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(ValueError, match=message):
        uavenv.Plan.load(path)


@pytest.mark.parametrize("policy", [uavenv.Plan(PAPER, "rate", LINE, UNIFORM), "generalist-rate", None])
def test_rollout_of_what_is_no_policy_names_the_way_out(policy):
    with pytest.raises(ValueError, match=r"^policy is .*agents\.load.*use replay$"):
        uavenv.rollout(policy)


@pytest.mark.parametrize("plan", [lambda observation: np.zeros(12), "plan.json", PAPER])
def test_replay_of_what_is_no_plan_names_the_way_out(plan):
    with pytest.raises(ValueError, match=r"^plan is .*Plan\.load.*use rollout$"):
        uavenv.replay(plan)


def test_failed_write_leaves_the_old_file(tmp_path):
    def fail_halfway():
        with storage.replacing(tmp_path / "file") as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    (tmp_path / "file").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        fail_halfway()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_csv_guards_formulas_and_leaves_numbers(tmp_path):
    storage.write_csv(tmp_path / "t.csv", ["a"], [["=1+1"], ["@x"], ["-x"], ["$x^$"], [-1.5]])
    assert [row["a"] for row in read_csv(tmp_path / "t.csv")] == ["'=1+1", "'@x", "'-x", "$x^$", "-1.5"]
