import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uavenv
from tests.support import OBJECTIVES, PAPER, merit, read_csv, served
from tests.worlds import assert_sound, box, gains_per_watt, way_round, worlds
from uavenv import planners
from uavenv.experiments import compare
from uavenv.experiments.cli import main
from uavenv.flying.environments import Recorder

CITY = uavenv.load_scenario("city")
both = pytest.mark.parametrize("objective", OBJECTIVES)
pytestmark = pytest.mark.filterwarnings("ignore:.*lie indoors")


@settings(max_examples=settings().max_examples // 2)
@given(worlds(), st.sampled_from(OBJECTIVES))
def test_every_plan_is_sound_and_within_the_bounds(scenario, objective):
    best = planners.plan(scenario, objective, effort=0.02)
    assert_sound(best)
    bound = merit(objective, planners.bound(scenario, objective, effort=0.003, plan=best))
    assert merit(objective, best.value) <= bound
    for method in ("straight", "fly-hover-fly", "hover-and-fly", "open-sky"):
        try:
            plan = planners.plan(scenario, objective, method, effort=0.02)
        except planners.DoesNotFit:
            assert method == "hover-and-fly"
        else:
            assert_sound(plan)
            assert merit(objective, plan.value) <= bound


@both
def test_with_nothing_in_the_way_it_finds_what_newtons_method_does(objective):
    found = planners.plan(PAPER.replace(battery_j=1e6), objective)
    assert found.value == pytest.approx(
        planners.plan(PAPER, objective).value, abs=0.002 if objective == "rate" else 1 / 128
    )


@both
def test_in_the_city_the_map_pays_and_the_plan_replays(objective):
    plan, blind = (planners.plan(CITY, objective, method, effort=0.1) for method in ("joint", "open-sky"))
    flown = uavenv.replay(plan)
    assert_sound(plan)
    assert flown.value == pytest.approx(plan.value, abs=1e-6)
    assert objective == "rate" or np.array_equal(flown.snr > 1, plan.snr > 1)
    assert merit(objective, blind.value) + 0.02 < merit(objective, plan.value)
    assert merit(objective, plan.value) < merit(objective, planners.relaxed(CITY, objective).value)


def test_open_sky_prefers_the_path_for_rate_among_those_with_no_outage():
    scenario = CITY.replace(slots=16, snr_threshold_db=0)
    outage, rate = (planners.plan(scenario, objective, "open-sky", effort=0.02) for objective in ("outage", "rate"))
    assert outage.objective == "outage"
    assert outage.positions_m == pytest.approx(rate.positions_m)


def test_rest_of_a_plan_is_as_good_when_planned_again():
    plan = planners.plan(CITY, effort=0.1)
    env = Recorder(uavenv.UAVDataCollect3DEnv(CITY))
    uavenv.replay(plan, env=env)
    energy_j = (CITY.budgets_w * 128 - plan.powers_w[:50].sum(axis=0)) * CITY.slot_s
    state = env.flown[49]
    rest = CITY.remaining(
        state["position_m"], 78, energy_j, altitude_m=state["altitude_m"], battery_left_j=6200 - state["battery_used_j"]
    )
    for found in (planners.plan(rest, warm_start=plan), planners.plan(rest, effort=0.1)):
        assert_sound(found)
        assert found.value > np.log2(1 + plan.snr[50:]).mean() - 0.03
    with pytest.raises(ValueError, match="altitude_m is None"):
        CITY.remaining(state["position_m"], 78, energy_j)


@both
@pytest.mark.parametrize("seed", range(3))
def test_brute_force_on_a_tiny_world_lies_between_joint_and_the_bound(seed, objective):
    rng = np.random.default_rng(seed)
    scenario = uavenv.Scenario(
        nodes_m=rng.uniform(-60, 60, (2, 2)), end_m=(30, 0), slots=2, duration_s=2, snr_threshold_db=14, altitude_m=40,
        altitude_range_m=(35, 60),
        buildings=[box(8, -6, 10, 14, height_m=45), box(*rng.uniform(-40, 0, 2), 25, 25, height_m=30)],
    )  # fmt: skip
    grid = itertools.product(np.linspace(-10, 40, 16), np.linspace(-38, 38, 21))
    points = [p for p in grid if max(way_round(scenario, end, p) for end in ((0, 0), (30, 0))) <= 40]
    gains = np.array([gains_per_watt(scenario, np.array(p), z) for p in points for z in (35, 45)])
    powers = np.array(list(itertools.product(np.linspace(0, 2, 41), repeat=2)))
    first, second = (
        (np.sqrt(gains) @ np.sqrt(powers).T) ** 2,
        (np.sqrt(2 - powers) @ np.sqrt(gains_per_watt(scenario, np.array([30, 0]), 40))) ** 2,
    )
    reward = (lambda snr: np.log2(1 + snr)) if objective == "rate" else (lambda snr: 1.0 * (snr >= 10**1.4))
    best = (reward(first) + reward(second)).max() / 2
    plan = planners.plan(scenario, objective, effort=0.3)
    assert (
        best - 0.01
        <= merit(objective, plan.value)
        <= merit(objective, planners.bound(scenario, objective, effort=0.02, plan=plan))
    )
    assert (
        best
        <= merit(objective, planners.bound(scenario, objective, effort=0.02, plan=plan))
        <= best + (0.3 if objective == "rate" else 0.5)
    )


@pytest.mark.parametrize("method", ["sca", "trajectory-only"])
def test_sca_does_not_fit(method):
    with pytest.raises(planners.DoesNotFit, match="tied to the paper's model"):
        planners.plan(CITY, "rate", method)


def test_margins_and_feedback_pay_in_an_imperfect_city():
    scenario = CITY.replace(slots=48, phase_error_deg=10, rician_k_db=10, location_error_m=3)
    values = {
        name: s.value
        for name, s in compare(scenario, "outage", ["joint", "robust", "replan"], seeds=3).summaries.items()
    }
    assert values["replan"] < values["robust"] < values["joint"] - 0.1


def test_mapless_replanner_sees_no_shadow_and_beats_the_simple_planners():
    flown = uavenv.rollout(planners.Replan(CITY, "outage", mapless=True), CITY, "outage")
    assert_sound(flown)
    assert served(flown) > served(planners.plan(CITY, "outage", "fly-hover-fly"))
    # Swapping the heights of two low buildings changes shadows, but no statistic and no obstacle.
    a, b = [i for i, building in enumerate(CITY.buildings) if building.height_m < 35][3:5]
    swapped = CITY.to_dict()["buildings"]
    swapped[a]["height_m"], swapped[b]["height_m"] = swapped[b]["height_m"], swapped[a]["height_m"]
    other = planners.Replan(CITY.replace(buildings=swapped), "outage", mapless=True)
    assert uavenv.rollout(other, CITY, "outage").positions_m == pytest.approx(flown.positions_m, abs=1e-3)


def test_settings_of_the_open_world_can_be_swept(tmp_path):
    study = "methods = ['straight']\n[set]\nslots = 8\n[grid]\n"
    study += "channel = ['suburban', 'high-rise']\naltitude_range_m = [[30, 60]]"
    (tmp_path / "study.toml").write_text(study)
    assert main(["sweep", str(tmp_path / "study.toml"), "--jobs", "1", "--out", str(tmp_path / "out")]) == 0
    suburban, high_rise = (float(row["value"]) for row in read_csv(tmp_path / "out/results.csv"))
    assert suburban > high_rise + 1
