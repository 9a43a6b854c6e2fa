import numpy as np
import pytest

import uavenv
from benchmarks.suites import scenarios_of
from tests.support import OBJECTIVES, merit
from uavenv import planners
from uavenv.catalogue.suites import SUITES, known
from uavenv.experiments import compare
from uavenv.model.kinds import OPEN_WORLD

NEW = ["wide-v1", "imperfect-v1", "city-v1"]


@pytest.mark.parametrize("name", NEW)
def test_suite_is_its_distribution_on_a_stream_of_its_own(name):
    suite = uavenv.load_suite(name)
    assert list(suite) == scenarios_of(name)  # so neither the suite nor the distribution has changed
    assert not {uavenv.random_scenario(seed, distribution=SUITES[name]) for seed in range(14)} & set(suite)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("name", NEW)
def test_stored_values_are_in_order_and_can_be_recomputed(name, objective):
    suite = uavenv.load_suite(name)
    for values in (known(scenario, objective) for scenario in suite):
        assert ("bound" in values) == (name != "imperfect-v1")
        ordered = [merit(objective, values[key]) for key in ("simple", "best", "bound") if key in values]
        assert ordered == sorted(ordered)
    flown = np.mean([uavenv.replay(planners.plan(suite[0], objective), seed).value for seed in range(4)])
    assert flown == pytest.approx(known(suite[0], objective)["joint"], abs=0.03)


def test_scoring_on_a_suite_plans_nothing_but_the_straight_way(monkeypatch):
    monkeypatch.setitem(vars(OPEN_WORLD.planner), "target", None)
    monkeypatch.setattr(planners, "bound", None)
    result = compare(uavenv.load_suite("city-v1")[:4], "rate", ["city-rate"])
    assert 0.5 < result.summaries["city-rate"].share < 1.02
    assert np.all(np.array(result.best_known) < result.bounds)
