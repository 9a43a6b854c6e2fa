import math

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uavenv
from tests.support import OBJECTIVES, PAPER, assert_replays, assert_sound, gains_per_watt, merit, scenarios, served
from uavenv import planners

# From a separate implementation of the paper: (duration_s, power_dbm) → method → (rate, slots served).
KNOWN = {
    (10, 30): {"straight": (7.8563, 70), "fly-hover-fly": (8.2181, 85), "sca": (8.3313, 85)},
    (20, 30): {"fly-hover-fly": (8.52, 95), "hover-and-fly": (8.6197, 105), "sca": (8.6517, 105)},
    (20, 27): {"straight": (6.8668, 40), "fly-hover-fly": (7.5276, 47), "hover-and-fly": (7.6274, 62)},
}
BEST_KNOWN = {
    (8, 30): (8.1282, 84),
    (10, 30): (8.3314, 92),
    (15, 30): (8.5491, 102),
    (20, 30): (8.6541, 107),
    (40, 30): (8.8577, 116),
    (20, 29): (8.3229, 92),
    (20, 32): (9.317, 128),
}
SMALL = PAPER.replace(slots=12)
AWKWARD = {
    "one node": SMALL.replace(nodes_m=[(50, 120)], snr_threshold_db=14),
    "coincident": SMALL.replace(nodes_m=[(60, 60)] * 3, snr_threshold_db=22),
    "collinear": SMALL.replace(nodes_m=[(x, x) for x in (0, 60, 130, 200)], snr_threshold_db=20),
    "round trip": SMALL.replace(end_m=(0, 0)),
    "no time to spare": SMALL.replace(duration_s=math.hypot(200, 200) / 40),
    "weak signal": SMALL.replace(power_dbm=-7, snr_threshold_db=-10),
    "unreachable threshold": SMALL.replace(snr_threshold_db=80),
    "power to spare": SMALL.replace(snr_threshold_db=-20),
    "one slot": SMALL.replace(slots=1),
    "grounded": SMALL.replace(end_m=(0, 0), max_speed_mps=0),
    "exhausted node": SMALL.remaining((50, 50), 9, [0] + [10] * 9),
    "far from the origin": SMALL.replace(nodes_m=np.add(PAPER.nodes_m, 6e6), start_m=(6e6, 6e6), end_m=(6e6, 6e6 + 99)),
}


@pytest.mark.parametrize(("case", "method"), [(case, method) for case in KNOWN for method in KNOWN[case]])
def test_paper_planners_match_a_separate_implementation(case, method):
    scenario, (rate, slots) = PAPER.replace(duration_s=case[0], power_dbm=case[1]), KNOWN[case][method]
    for_rate, for_outage = (planners.plan(scenario, objective, method) for objective in OBJECTIVES)
    assert for_rate.value == pytest.approx(rate, abs=1e-3)
    assert served(for_outage) >= slots
    for plan in (for_rate, for_outage):
        assert_sound(plan)
        assert_replays(plan)
        assert len(plan.history) > 2 or method != "sca"
        assert np.all(np.diff(plan.history) >= 0)


@pytest.mark.parametrize("case", BEST_KNOWN)
def test_joint_reaches_the_best_known_plans(case):
    scenario, (rate, slots) = PAPER.replace(duration_s=case[0], power_dbm=case[1]), BEST_KNOWN[case]
    assert planners.plan(scenario, "rate").value >= rate - 1e-3
    assert served(planners.plan(scenario, "outage")) >= slots


def test_uniform_power_is_always_in_outage_below_31_3_dbm():
    for_rate = planners.plan(PAPER, "rate", "trajectory-only")
    assert_sound(for_rate)
    assert for_rate.powers_w / PAPER.budgets_w == pytest.approx(1)
    assert for_rate.value >= 8.3148 - 5e-4
    assert planners.plan(PAPER.replace(power_dbm=31.29), "outage", "trajectory-only").value == 1
    assert planners.plan(PAPER.replace(power_dbm=31.31), "outage", "trajectory-only").value < 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("name", AWKWARD)
def test_every_planner_handles_awkward_scenarios(name, objective):
    scenario, values = AWKWARD[name], {}
    for method in planners.METHODS:
        try:
            plan = planners.plan(scenario, objective, method)
        except planners.DoesNotFit:
            assert method == "hover-and-fly"
            continue
        assert_sound(plan)
        assert_replays(plan)
        values[method] = merit(objective, plan.value)
    assert values["joint"] >= max(values.values()) - 1e-3
    assert max(values.values()) <= merit(objective, planners.bound(scenario, objective, effort=0.02))


@pytest.mark.filterwarnings("error")
@given(scenarios(), st.sampled_from(OBJECTIVES))
def test_joint_is_sound_and_no_worse_than_the_fixed_paths(scenario, objective):
    plan, slack = planners.plan(scenario, objective), 1e-3 if objective == "rate" else 1.001 / scenario.slots
    assert_sound(plan)
    assert_replays(plan)
    for method in ("straight", "fly-hover-fly"):
        assert (
            merit(objective, plan.value) >= merit(objective, planners.plan(scenario, objective, method).value) - slack
        )


@pytest.mark.parametrize("power_dbm", [30, -5])
def test_powers_on_a_fixed_path_satisfy_the_optimality_conditions(power_dbm):
    plan = planners.plan(PAPER.replace(power_dbm=power_dbm), "rate", "straight")
    sending = plan.snr > 0
    gains, snr = gains_per_watt(PAPER, plan.positions_m[1:]), plan.snr[sending, None]
    marginal = np.sqrt(snr * gains[sending] / plan.powers_w[sending]) / (1 + snr)  # of ln(1 + SNR), by each power
    assert np.allclose(marginal, marginal[0], rtol=1e-4)
    assert np.all((gains[~sending] / marginal[0]).sum(axis=1) <= 1)
    assert plan.powers_w.mean(axis=0) == pytest.approx(plan.scenario.budgets_w)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_joint_is_deterministic_and_can_go_on_from_mid_mission(objective):
    whole = planners.plan(PAPER, objective)
    assert np.array_equal(whole.powers_w, planners.plan(PAPER, objective).powers_w)
    energy_left = PAPER.budgets_w * PAPER.duration_s - whole.powers_w[:70].sum(axis=0) * PAPER.slot_s
    rest = PAPER.remaining(whole.positions_m[70], 58, energy_left)
    tail = uavenv.Plan(rest, objective, whole.positions_m[70:], whole.powers_w[70:] * (1 - 1e-9))
    for warm_start in (None, whole):
        plan = planners.plan(rest, objective, warm_start=warm_start)
        assert_sound(plan)
        assert merit(objective, plan.value) >= merit(objective, tail.value) - 1e-4


def test_hover_and_fly_says_when_its_tour_does_not_fit():
    with pytest.raises(planners.DoesNotFit, match="duration_s is too short"):
        planners.plan(PAPER.replace(duration_s=10), method="hover-and-fly")


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_sca_survives_a_solver_failure_with_its_last_good_plan(monkeypatch, objective):
    solve, calls = cp.Problem.solve, iter(range(100))

    def fail_soon(problem, **options):
        if next(calls) >= 3:
            raise cp.SolverError
        return solve(problem, **options)

    monkeypatch.setattr(cp.Problem, "solve", fail_soon)
    with pytest.warns(RuntimeWarning, match="last good plan"):
        plan = planners.plan(PAPER, objective, "sca")
    assert_sound(plan)
    assert plan.history[-1] > plan.history[0]
    assert merit(objective, plan.value) >= merit(objective, planners.plan(PAPER, objective, "hover-and-fly").value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "jiont"}, "did you mean 'joint'"),
        ({"objective": "speed"}, "rate, outage"),
        ({"tolerance": 0.1}, "only to"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        planners.plan(PAPER, **arguments)
