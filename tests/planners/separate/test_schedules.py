"""The best shares and powers along a given path, against CVXPY."""

import cvxpy as cp
import numpy as np
import pytest

import uavenv
from tests.taking_turns import SEPARATE, SIX, assert_true_value
from uavenv import planners


def convex_optimum(scenario, objective, paths):
    """The problem as stated, in which a ln(1 + g P / a) is a relative entropy. Powers are in budgets."""
    slots, count = scenario.slots, scenario.num_nodes
    shares, powers = ([cp.Variable((slots, count), nonneg=True) for _ in paths] for _ in range(2))
    rates, limits = 0, [sum(shares) <= 1, cp.sum(sum(powers), axis=0) <= slots]
    for own, path, share, power in zip(scenario.each_uav, paths, shares, powers, strict=True):
        gains = uavenv.gains(own, path[1:]) * scenario.budgets_w
        rates += cp.sum(-cp.rel_entr(share, share + cp.multiply(gains, power)), axis=0) / slots / np.log(2)
        limits.append(cp.sum(share, axis=1) <= 1)
        if scenario.peak_power_dbm == scenario.power_dbm:
            limits.append(power == share)  # which leaves the solver an interior
        elif scenario.peak_power_dbm is not None:
            peaks = 10 ** ((scenario.peak_power_dbm - np.array(scenario.power_dbm)) / 10) * np.ones((slots, count))
            limits.append(power <= cp.multiply(peaks, share))
    demands = np.array(scenario.data_bits) / (scenario.bandwidth_hz * scenario.duration_s)
    value = cp.min(rates) if objective == "min-rate" else cp.sum(cp.minimum(rates, demands)) / demands.sum()
    return cp.Problem(cp.Maximize(value), limits).solve(solver=cp.CLARABEL)


def round_trip(rng, scenario):
    moves = rng.normal(size=(scenario.slots, 2))
    moves -= moves.mean(axis=0)
    moves *= 0.99 * scenario.reach_m / np.linalg.norm(moves, axis=1).max()
    return np.vstack([np.zeros(2), moves.cumsum(axis=0)[:-1], np.zeros(2)])


@pytest.mark.parametrize("objective", SEPARATE)
@pytest.mark.parametrize("uavs", [1, 2])
@pytest.mark.parametrize(
    ("power_dbm", "peak_power_dbm"), [(20, 20), (5, None), ([8, 2, 5, 11, -3, 6], 14)], ids=["fixed", "budgets", "peak"]
)
def test_best_powers_solves_the_convex_problem(objective, uavs, power_dbm, peak_power_dbm):
    rng = np.random.default_rng(uavs)
    scenario = SIX.replace(slots=12, uavs=uavs, power_dbm=power_dbm, peak_power_dbm=peak_power_dbm)
    paths = np.array([round_trip(rng, scenario) for _ in range(uavs)])
    plan = planners.best_powers(scenario, objective, paths if uavs > 1 else paths[0])
    assert_true_value(plan)
    # CVXPY lets a node use two powers for two UAVs in one slot, which the model does not.
    assert plan.value == pytest.approx(convex_optimum(scenario, objective, paths), rel=1e-5 if uavs == 1 else 1e-3)


def test_at_a_fixed_power_no_more_slots_are_split_than_there_are_nodes():
    plan = planners.plan(SIX, "min-rate", "hover-and-fly")
    assert ((plan.shares > 1e-9).sum(axis=1) > 1).sum() <= SIX.num_nodes


def test_signals_so_faint_that_the_rate_is_linear_share_the_energy_out_evenly():
    faint = {"path_loss_exponent": 8, "noise_dbm": -30, "peak_power_dbm": None, "duration_s": 1000}
    scenario = SIX.replace(nodes_m=[(-5.881131006074057, 9.420912030610317)] * 2, slots=5, data_bits=None, **faint)
    linear_rate = uavenv.gains(scenario, [scenario.start_m])[0, 0] * scenario.budgets_w[0] / np.log(2)
    assert planners.plan(scenario, "min-rate", "straight").value == pytest.approx(linear_rate, rel=1e-3, abs=0)


def test_a_node_with_data_and_no_energy_left_costs_a_fleet_only_its_own_part():
    scenario = SIX.replace(nodes_m=[(0, 0), (300, 0)], slots=4, uavs=2, peak_power_dbm=None, data_bits=1e6)
    assert planners.plan(scenario.replace(power_dbm=[20, -300]), "collected", "straight").value == pytest.approx(0.5)
