import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uavenv
from tests.support import OBJECTIVES, PAPER, gains_per_watt, plain_snr, scenarios
from uavenv import planners

both_routes = pytest.mark.parametrize("method", ["peaks", "ellipsoid"])


def example(distance):
    return PAPER.replace(nodes_m=[(-distance / 2, 0), (distance / 2, 0)], snr_threshold_db=17)


def dbm(watts):
    return 10 * np.log10(watts) + 30


def assert_achieves_its_value(found, scenario, objective, tolerance):
    snr = plain_snr(scenario, found.points_m, found.powers_w)
    assert np.all(found.shares @ found.powers_w <= scenario.budgets_w * (1 + 1e-6))
    assert found.shares.sum() <= 1 + 1e-9
    if objective == "rate":
        assert found.shares @ np.log2(1 + snr) == pytest.approx(found.value, abs=tolerance)
    else:
        assert np.all(snr >= 10 ** (scenario.snr_threshold_db / 10) * (1 - 100 * tolerance))
        assert 1 - found.shares.sum() == pytest.approx(found.value, abs=tolerance)


@both_routes
def test_example_1(method):
    far, near = (planners.relaxed(example(distance), "rate", method=method) for distance in (80, 40))
    # By symmetry the UAV hovers at ±x, where the nodes share 2 W in proportion to their gains.
    x = np.linspace(0, 40, 4001)
    rates = np.log2(1 + 2 * gains_per_watt(example(80), np.column_stack([x, 0 * x])).sum(axis=1))
    assert far.value == pytest.approx(rates.max(), abs=1e-4)
    assert sorted(far.points_m[:, 0]) == pytest.approx(x[rates.argmax()] * np.array([-1, 1]), abs=0.03)
    assert 10 * far.shares == pytest.approx([5, 5], abs=0.01)
    assert sorted(dbm(far.powers_w[0])) == pytest.approx([25.0, 32.3], abs=0.08)
    assert near.points_m == pytest.approx(np.zeros((1, 2)), abs=0.03)
    midway = np.log2(1 + plain_snr(example(40), (0, 0), 1.0))
    assert (near.value, *dbm(near.powers_w[0])) == pytest.approx((midway, 30, 30), abs=1e-3)


@both_routes
def test_example_2(method):
    far, near = (planners.relaxed(example(distance), "outage", method=method) for distance in (80, 40))
    assert 10 * far.value == pytest.approx(1.76, abs=0.02)
    assert sorted(dbm(far.powers_w[0])) == pytest.approx([25.8, 33.1], abs=0.13)
    assert (near.value, near.shares.sum()) == pytest.approx((0, 1))


def test_ten_nodes_have_three_hovering_points():
    rate, outage = planners.relaxed(PAPER, "rate"), planners.relaxed(PAPER, "outage")
    papers = planners.relaxed(PAPER, "rate", method="ellipsoid")
    assert len(rate.shares) == 3
    assert rate.points_m == pytest.approx(papers.points_m, abs=1)  # that method searches a grid about this fine
    assert rate.shares == pytest.approx(papers.shares, abs=2e-3)
    assert_achieves_its_value(rate, PAPER, "rate", 1e-5)
    assert_achieves_its_value(outage, PAPER, "outage", 1e-5)
    assert outage.points_m == pytest.approx(rate.points_m)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    "scenario",
    [
        PAPER,
        PAPER.replace(power_dbm=33),
        PAPER.replace(power_dbm=-7, nodes_m=PAPER.nodes_m[::2]),
        PAPER.replace(nodes_m=[(5, 5)]),
        *(uavenv.random_scenario(seed, nodes=4) for seed in range(4)),
    ],
)
def test_the_two_routes_agree(scenario, objective):
    fast, papers = (planners.relaxed(scenario, objective, method=method) for method in ("peaks", "ellipsoid"))
    assert papers.value == pytest.approx(fast.value, abs=2e-3)
    assert_achieves_its_value(papers, scenario, objective, 1e-6)


@given(scenarios(max_nodes=10), st.sampled_from(OBJECTIVES))
def test_hovering_achieves_the_proven_value(scenario, objective):
    assert_achieves_its_value(planners.relaxed(scenario, objective), scenario, objective, 1e-5)
