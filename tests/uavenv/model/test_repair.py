import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uavenv
from tests.support import OBJECTIVES, PAPER, assert_sound, scenarios, served
from uavenv import Plan, planners


@pytest.mark.parametrize("scenario", [PAPER, PAPER.replace(duration_s=7.0711), *map(uavenv.random_scenario, range(4))])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_rounded_output_loses_next_to_nothing_and_gives_no_warning(scenario, objective):
    plan = planners.plan(scenario, objective)
    rounded = plan.positions_m.round(2), np.where(plan.powers_w < 1e-9, -1e-10, plan.powers_w)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = Plan.nearest(scenario, objective, *rounded)
    assert_sound(found)
    assert served(found) >= served(plan) - 1 if objective == "outage" else found.value > plan.value - 0.01


def test_refusal_names_the_way_out():
    plan = planners.plan(PAPER)
    with pytest.raises(ValueError, match=r"use Plan\.nearest"):
        Plan(PAPER, "rate", plan.positions_m.round(2), plan.powers_w)


def test_more_than_rounding_is_warned_of():
    plan = planners.plan(PAPER)
    with pytest.warns(UserWarning, match="moved row"):
        Plan.nearest(PAPER, "rate", plan.positions_m * 1.1, plan.powers_w)
    with pytest.warns(UserWarning, match="changed the powers of node"):
        Plan.nearest(PAPER, "rate", plan.positions_m, plan.powers_w * 1.1)


@pytest.mark.filterwarnings("ignore:Plan.nearest")
@given(scenarios(), st.sampled_from(OBJECTIVES), st.integers(0, 99))
def test_any_numbers_become_a_feasible_plan(scenario, objective, seed):
    rng, slots = np.random.default_rng(seed), scenario.slots
    numbers = rng.normal(0, 300, (slots + 1, 2)), rng.normal(1, 2, (slots, scenario.num_nodes))
    assert_sound(Plan.nearest(scenario, objective, *numbers))
