import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uavenv
from tests.support import IMPERFECT, OBJECTIVES, PAPER, gains_per_watt, merit, scenarios
from uavenv import planners
from uavenv.experiments import compare
from uavenv.planners.imperfect.locating import Locator


def test_robust_survives_the_phase_error_that_ruins_joint():
    found = compare(PAPER.replace(phase_error_deg=10), "outage", ["joint", "robust"], seeds=20).summaries
    assert found["joint"].value > 0.99
    assert found["robust"].value <= 0.25


def test_feedback_beats_a_margin_which_beats_the_nominal_plan():
    outage = compare(IMPERFECT, "outage", ["joint", "robust", "replan"], seeds=6)
    assert outage.difference("replan", "robust").high < 0
    assert outage.difference("robust", "joint").high < 0
    assert compare(IMPERFECT, "rate", ["joint", "replan"], seeds=6).difference("replan", "joint").low > 0
    assert outage.bounds is None
    assert all(summary.gap is None for summary in outage.summaries.values())


def test_replan_matches_joint_in_the_nominal_world():
    assert uavenv.rollout(planners.Replan(PAPER), PAPER).value >= planners.plan(PAPER).value - 1e-3


def test_replan_depends_on_the_observations_alone():
    policy, record = planners.Replan(IMPERFECT, "outage"), []

    def recorded(observation):
        record.append((observation, policy(observation)))
        return record[-1][1]

    uavenv.rollout(policy, IMPERFECT, "outage", seed=1)  # an earlier episode leaves no trace
    uavenv.rollout(recorded, IMPERFECT, "outage", seed=2)
    blind = planners.Replan(IMPERFECT, "outage")  # there is no environment behind these observations
    assert all(np.array_equal(blind(observation), action) for observation, action in record)


def test_locator_finds_displaced_nodes():
    scenario = PAPER.replace(location_error_m=15)
    true = scenario.replace(nodes_m=np.add(PAPER.nodes_m, (9, -6)))
    locator = Locator(scenario)
    for position in planners.plan(PAPER).positions_m:
        locator.observe(position / 50, gains_per_watt(true, position))
    assert np.abs(50 * locator.nodes - true.nodes_m).max() < 2


@pytest.mark.filterwarnings("error")
@given(
    scenarios(max_nodes=3, max_slots=8),
    st.sampled_from(OBJECTIVES),
    st.sampled_from([(90, None, 0), (0, -20, 0), (0, None, 200), (5, 60, 1)]),
)
def test_robust_and_replan_fly_in_any_world(scenario, objective, world):
    scenario = scenario.replace(**dict(zip(("phase_error_deg", "rician_k_db", "location_error_m"), world, strict=True)))
    for flown in (
        uavenv.replay(planners.plan(scenario, objective, "robust")),
        uavenv.rollout(planners.Replan(scenario, objective), scenario, objective),
    ):
        assert 0 <= merit(objective, flown.value) < 60


def test_a_replanner_pickled_under_its_earlier_name_flies_the_same():
    scenario = IMPERFECT.replace(slots=8)
    policy = planners.Replan(scenario)
    stored = pickle.dumps(policy, protocol=0).replace(b"\nLevelReplan\n", b"\n_LevelReplan\n")
    assert b"_LevelReplan" in stored
    assert (
        uavenv.rollout(pickle.loads(stored), scenario, seed=0).value == uavenv.rollout(policy, scenario, seed=0).value
    )
