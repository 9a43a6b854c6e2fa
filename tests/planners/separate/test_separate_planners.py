"""The planners for separate data, against closed forms and against each other."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import uavenv
from tests.fleets import fleets
from tests.taking_turns import SEPARATE, SIX, assert_true_value, with_data
from tests.worlds import worlds
from uavenv import experiments, planners

SIMPLE = ["straight", "hover-and-fly", "greedy"]
TWO = SIX.replace(nodes_m=[(-500, 0), (500, 0)], data_bits=None)
CITY = uavenv.load_scenario("city-harvest", slots=32)
each_objective = pytest.mark.parametrize("objective", SEPARATE)


def rate_at(distance_m):
    """With the radio of `six-users`, whose SNR is 1000 straight overhead at 100 m."""
    return np.log2(1 + 1e7 / (1e4 + distance_m**2))


def data_on_approach(distance_m):
    """In bit/Hz, on a flight at 50 m/s from this far to straight overhead."""
    return quad(rate_at, 0, distance_m)[0] / 50


@pytest.mark.parametrize("method", ["joint", "sca", "hover-and-fly"])
@pytest.mark.parametrize(("duration_s", "printed"), [(40, 3.68577), (100, 4.46448)])
def test_between_two_nodes_the_uav_flies_to_each_and_hovers(method, duration_s, printed):
    limit = (2 * data_on_approach(500) + (duration_s / 2 - 20) * rate_at(0)) / duration_s
    assert limit == pytest.approx(printed, abs=1e-5)
    assert planners.plan(TWO.replace(duration_s=duration_s), "min-rate", method).value == pytest.approx(limit, rel=2e-4)


@pytest.mark.parametrize("method", ["joint", "sca"])
def test_one_node_off_the_way_is_flown_to_and_hovered_over(method):
    scenario, leg_m = TWO.replace(nodes_m=[(500, 300)], end_m=(1000, 0), duration_s=40), np.hypot(500, 300)
    limit = (2 * data_on_approach(leg_m) + (40 - 2 * leg_m / 50) * rate_at(0)) / 40
    assert limit == pytest.approx(8.264023, abs=1e-6)
    assert planners.plan(scenario, "min-rate", method).value == pytest.approx(limit, rel=2e-4)


@pytest.mark.parametrize("method", ["joint", "sca", *SIMPLE])
def test_a_uav_that_stays_put_shares_its_time_by_the_harmonic_rule(method):
    scenario = TWO.replace(nodes_m=[(0, 0), (300, 0), (0, 600)], max_speed_mps=0, slots=7)
    best = 1 / (1 / rate_at(np.array([0, 300, 600]))).sum()
    assert best == pytest.approx(2.181150, abs=1e-6)
    assert planners.plan(scenario, "min-rate", method).value == pytest.approx(best, rel=1e-6)


def test_two_uavs_each_take_one_of_two_nodes():
    limit = (2 * data_on_approach(500) + 20 * rate_at(0)) / 40
    plan = planners.plan(TWO.replace(duration_s=40, slots=40, uavs=2, min_separation_m=10), "min-rate")
    assert plan.value == pytest.approx(limit, rel=2e-3)


def test_with_time_for_one_node_joint_goes_to_the_one_that_has_the_data():
    scenario = TWO.replace(nodes_m=[(-600, 0), (900, 0)], data_bits=[1e7, 1e9], duration_s=40, slots=40)
    assert planners.plan(scenario, "collected").positions_m[:, 0].max() == pytest.approx(900, abs=10)


@each_objective
def test_sca_climbs_from_the_best_simple_plan_and_stays_behind_joint(objective):
    scenario = SIX.replace(duration_s=45, slots=45)
    found = planners.plan(scenario, objective, "sca")
    assert_true_value(found)
    assert found.history[0] == max(planners.plan(scenario, objective, method).value for method in SIMPLE)
    assert list(found.history) == sorted(found.history)
    assert found.history[0] < found.value < 1.003 * planners.plan(scenario, objective).value


@pytest.mark.parametrize(("scenario", "cause"), [(CITY, "altitude_range_m"), (SIX.replace(uavs=2), "uavs")])
def test_sca_refuses_what_is_not_one_uav_over_open_ground(scenario, cause):
    with pytest.raises(planners.DoesNotFit, match=f"the scenario sets {cause}"):
        planners.plan(scenario, "min-rate", "sca")


@pytest.mark.filterwarnings("ignore:nodes_m", "ignore:peak_power_dbm is below")
@pytest.mark.parametrize("kind", [worlds(), fleets()], ids=["open", "fleet"])
@settings(max_examples=15)
@given(data=st.data(), objective=st.sampled_from(SEPARATE))
def test_in_any_world_every_plan_is_valid_and_replays_and_joint_is_the_best(kind, data, objective):
    scenario = data.draw(with_data(kind))
    *simple, joint = (planners.plan(scenario, objective, method, effort=0.05) for method in [*SIMPLE, "joint"])
    for plan in (*simple, joint):
        assert_true_value(plan)
        assert plan.value <= joint.value
    assert uavenv.replay(joint).value == pytest.approx(joint.value, abs=1e-5)


@pytest.mark.filterwarnings("ignore:.*gain_db")
def test_nodes_out_of_range_are_flown_to():
    def within_range(across_m, above_m):
        return np.where(across_m < 200, -60 - 20 * np.log10(np.hypot(across_m, above_m)), -250.0)

    scenario = TWO.replace(channel=uavenv.Channel.from_function(within_range), duration_s=60, slots=60)
    by_hovering = 10 * rate_at(0) / 60
    assert planners.plan(scenario, "min-rate").value > by_hovering


@each_objective
def test_learning_the_shadows_lies_between_a_straight_flight_and_the_map(objective):
    result = experiments.compare(CITY, objective, ["straight", "replan-mapless", "joint"], bound_effort=None)
    straight, mapless, joint = (summary.value for summary in result.summaries.values())
    assert straight < mapless < 1.01 * joint


@each_objective
def test_with_faint_shadows_replanning_does_about_as_well_as_joint(objective):
    scenario = CITY.replace(blockage_loss_db=0.01, power_dbm=18)
    flown = uavenv.rollout(planners.Replan(scenario, objective, mapless=True), scenario, objective)
    assert flown.value > 0.95 * planners.plan(scenario, objective, effort=0.2).value


def test_replanning_with_a_map_refuses_separate_data():
    with pytest.raises(planners.DoesNotFit, match="the only closed loop is replan-mapless"):
        planners.Replan(CITY, "collected")


@each_objective
def test_one_more_uav_never_does_worse(objective):
    scenario = SIX.replace(slots=5, duration_s=25)
    values = [planners.plan(scenario.replace(uavs=uavs), objective, effort=0.05).value for uavs in (1, 2, 3)]
    assert np.diff(values).min() >= -1e-7
