"""Every objective's reward agrees with itself, and one that is added in a single file is served everywhere."""

import pickle

import numpy as np
import pytest

import uavenv
from tests.root_snr import MeanAmplitude
from uavenv import agents, experiments, planners
from uavenv.physics.objective import OBJECTIVES, Objective
from uavenv.physics.objective.shared import SharedObjective

ALL = [each for each in [*OBJECTIVES.values(), MeanAmplitude()] if isinstance(each, SharedObjective)]
CITY = uavenv.load_scenario("city", slots=24)


@pytest.fixture
def amplitude(monkeypatch):
    monkeypatch.setitem(OBJECTIVES, "amplitude", MeanAmplitude())


@pytest.mark.parametrize("objective", ALL, ids=lambda objective: objective.name)
@pytest.mark.parametrize("worth", [0.3, 2.0, 25.0, 400.0, 6e3, 5e4])
def test_a_slots_value_is_its_best_reward_less_the_cost(objective, worth):
    reward = objective.goal(10.0, softness=0.05).reward
    snrs = np.concatenate([[0.0, 10.0], np.geomspace(1e-6, 1e9, 300_001)])
    searched = (reward.earned(snrs) - snrs / worth).max()
    best = reward.best_snr(worth)
    assert reward.earned(0.0) == 0
    assert reward.ceiling(worth) == pytest.approx(searched, rel=1e-7, abs=1e-9)
    assert max(reward.earned(best) - best / worth, 0) == pytest.approx(searched, rel=1e-7, abs=1e-9)

    step = 1e-5
    below, at, above = (reward.slot_terms(worth * np.exp(change)) for change in (-step, 0, step))
    assert at.slope == pytest.approx((above.value - below.value) / (2 * step), rel=1e-5, abs=1e-8)
    assert at.curve == pytest.approx((above.slope - below.slope) / (2 * step), rel=1e-5, abs=1e-8)


@pytest.mark.usefixtures("amplitude")
def test_a_new_objective_is_planned_flown_bounded_and_compared_in_a_city():
    plan = planners.plan(CITY, "amplitude")
    # By Cauchy and Schwarz, each node's best powers are in proportion to its gains along the path.
    snr_per_watt = uavenv.gains(CITY, plan.positions_m[1:], plan.altitudes_m[1:])
    assert plan.value == pytest.approx(np.sqrt(CITY.budgets_w * snr_per_watt.mean(axis=0)).sum(), rel=1e-6)
    for_rate = planners.plan(CITY, "rate")
    assert plan.value >= planners.best_powers(CITY, "amplitude", for_rate.positions_m, for_rate.altitudes_m).value
    assert uavenv.replay(plan).value == pytest.approx(plan.value, rel=1e-6)

    bound = planners.bound(CITY, "amplitude", effort=0.05, plan=plan)
    assert plan.value <= bound <= planners.relaxed(CITY, "amplitude").value
    comparison = experiments.compare(CITY, "amplitude", ["straight", "joint"], bound_effort=0.05)
    assert comparison.summaries["straight"].value < comparison.summaries["joint"].value <= comparison.bounds[0]
    assert "Mean amplitude" in str(comparison)


@pytest.mark.usefixtures("amplitude")
def test_what_knows_only_the_papers_objectives_refuses_another():
    with pytest.raises(planners.DoesNotFit, match="tied to the paper's objectives"):
        planners.plan("paper", "amplitude", "sca")
    with pytest.raises(planners.DoesNotFit, match="tied to the paper's objectives"):
        planners.relaxed("paper", "amplitude", method="ellipsoid")
    with pytest.raises(planners.DoesNotFit, match="peak_power_dbm"):
        planners.plan(uavenv.load_scenario("paper", peak_power_dbm=33), "amplitude", "straight")
    with pytest.raises(ValueError, match="know only rate, outage"):
        agents.TrainConfig(objective="amplitude")


@pytest.mark.parametrize("name", ["rate", "outage"])
def test_an_objective_that_was_pickled_as_a_plain_record_opens_as_itself(name):
    record = Objective()
    vars(record).update(name=name, label="", is_outage=name == "outage")
    assert type(pickle.loads(pickle.dumps(record))) is type(OBJECTIVES[name])
