"""Real transmitters' best response and prices, against general solvers and finite differences."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import minimize

from uavenv.physics import transmitters as t
from uavenv.physics.goals import MeanReward
from uavenv.physics.objective import OBJECTIVES
from uavenv.physics.objective.outage.chosen_slots import ChosenSlots
from uavenv.physics.objective.outage.reward import Served
from uavenv.physics.objective.outage.serving import cost_of
from uavenv.physics.objective.rate import Rate
from uavenv.physics.prices import FOR_POWERS, value_and_prices


def random_transmitters(rng, count, peak, noisy):
    copy_snr = 10 ** rng.uniform(-0.5, 3.5, count)
    return t.Transmitters(
        10 ** rng.uniform(-0.3, 0.8, count) if peak else np.full(count, np.inf),
        np.sqrt(copy_snr / (1 + copy_snr)) if noisy else np.ones(count),
        1 / (1 + copy_snr) if noisy else np.zeros(count),
    )


def random_slot(rng, peak, noisy):
    count = int(rng.integers(1, 7))
    transmitters = random_transmitters(rng, count, peak, noisy)
    gains, prices = 10 ** (rng.uniform(-1, 3) + rng.uniform(-2, 1, count)), 10 ** rng.uniform(-2.5, -0.3, count)
    slot = np.empty((t.SLOT_ROWS, count))
    t.load_slot(slot, gains, prices, transmitters.peaks)
    return slot, transmitters, gains, prices


EACH_RADIO = pytest.mark.parametrize(("peak", "noisy"), [(True, False), (False, True), (True, True)])


@EACH_RADIO
def test_the_response_for_rate_meets_its_proven_ceiling_and_no_local_search_betters_it(peak, noisy):
    rng = np.random.default_rng(0)
    for _ in range(40):
        slot, transmitters, gains, prices = random_slot(rng, peak, noisy)
        level, mu = t.solve_for_rate(slot, transmitters, rng.random(), 1e-10)
        snr, cost = t.outcome(slot, transmitters)

        def loss(roots, gains=gains, prices=prices, transmitters=transmitters):
            return prices @ roots**2 - np.log1p(t.sinr(gains[:, None], roots[:, None] ** 2, transmitters)[0])

        limits = [(0, root) for root in np.sqrt(transmitters.peaks)]
        searched = -minimize(loss, np.full(len(gains), 0.5), bounds=limits).fun
        assert searched <= np.log1p(snr) - cost + 1e-9
        assert t.proven_value(slot, transmitters, Rate(), level, mu) == pytest.approx(np.log1p(snr) - cost, abs=1e-7)
        assert t.proven_value(slot, transmitters, Rate(), rng.random(), rng.random()) >= searched - 1e-12


@EACH_RADIO
def test_the_cheapest_way_to_a_target_is_that_of_the_cone_program(peak, noisy):
    rng = np.random.default_rng(1)
    for _ in range(12):
        slot, transmitters, gains, prices = random_slot(rng, peak, noisy)
        highest = t.highest_sinr(slot, transmitters)
        roots, target = cp.Variable(len(gains), nonneg=True), cp.Parameter(nonneg=True)
        heard = cp.multiply(np.sqrt(gains), roots)
        noise = cp.norm(cp.hstack([np.ones(1), cp.multiply(np.sqrt(transmitters.noise), heard)]))
        limits = [transmitters.signal @ heard >= target * noise] + [roots <= np.sqrt(transmitters.peaks)] * peak
        problem = cp.Problem(cp.Minimize(prices @ roots**2), limits)
        target.value = np.sqrt(1.01 * highest)
        assert problem.solve(cp.CLARABEL) == np.inf

        wanted = highest * rng.uniform(0.2, 0.99)
        target.value = np.sqrt(wanted)
        level, mu = t.solve_for_target(slot, transmitters, wanted, 0.0, 1e-10)
        least = problem.solve(cp.CLARABEL)
        assert t.outcome(slot, transmitters) == pytest.approx((wanted, least), rel=1e-4, abs=1e-7)
        assert t.proven_value(slot, transmitters, Served(wanted), level, mu) == pytest.approx(
            1 - least, rel=1e-4, abs=1e-5
        )
        assert t.proven_value(slot, transmitters, Served(wanted), 2 * level, 0.7 * mu) >= 1 - least - 1e-6


@EACH_RADIO
@pytest.mark.parametrize("kind", ["rate", "soft outage", "chosen slots"])
def test_the_derivatives_of_the_dual_are_its_finite_differences(peak, noisy, kind):
    rng = np.random.default_rng(2)
    gains, transmitters = 10 ** rng.uniform(0, 1.5, (4, 9)), random_transmitters(rng, 4, peak, noisy)
    target = float(np.median(t.sinr(gains, 1.0, transmitters)))
    goal = {
        "rate": MeanReward(Rate(), transmitters=transmitters),
        "soft outage": MeanReward(Served(target, 0.1), transmitters=transmitters),
        "chosen slots": ChosenSlots(0.5 * target, np.ones(9), transmitters),
    }[kind]
    _, best = value_and_prices(gains, goal, FOR_POWERS)
    prices, step = best * rng.uniform(0.8, 1.2, 4) + 0.01, 1e-5

    def derivatives(at):
        return goal.derivatives(gains, at, goal.dual(gains, at)[1])

    gradient, (diagonal, columns, weights) = derivatives(prices)
    hessian = np.diag(diagonal - np.abs(gradient)) + columns * weights @ columns.T
    for k, change in enumerate(step * np.eye(4)):
        up, down = prices * (1 + change), prices * (1 - change)
        assert gradient[k] == pytest.approx(
            (goal.dual(gains, up)[0] - goal.dual(gains, down)[0]) / (2 * step), abs=1e-7
        )
        bend = (derivatives(up)[0] / (1 + change) - derivatives(down)[0] / (1 - change)) / (2 * step)
        assert hessian[k] == pytest.approx(bend, abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_powers_for_rate_under_a_peak_agree_with_cvxpy(seed):
    rng = np.random.default_rng(seed)
    count, slots = int(rng.integers(1, 6)), 12
    gains = 10 ** (seed / 2 - 2 + rng.uniform(-1.5, 0.5, (count, slots)))
    gains[:, 6:] = gains[:, 5:6]  # slots that hover tie
    transmitters = random_transmitters(rng, count, peak=True, noisy=False)
    powers = cp.Variable((count, slots), nonneg=True)
    snrs = cp.hstack([cp.pnorm(cp.multiply(gains[:, n], powers[:, n]), 0.5) for n in range(slots)])
    limits = [cp.sum(powers, axis=1) <= slots, powers <= transmitters.peaks[:, None]]
    best = cp.Problem(cp.Maximize(cp.sum(cp.log1p(snrs))), limits).solve(cp.CLARABEL)

    ours = OBJECTIVES["rate"].allocate(gains, 0.0, transmitters)
    assert np.log1p(t.sinr(gains, ours, None)).sum() == pytest.approx(best, rel=1e-5)
    assert ours.mean(axis=1).max() <= 1 + 1e-12
    assert (ours <= transmitters.peaks[:, None]).all()


@EACH_RADIO
@pytest.mark.parametrize("seed", range(4))
def test_outage_serves_within_a_slot_of_the_best_set_of_slots(peak, noisy, seed):
    rng = np.random.default_rng(seed)
    gains, transmitters = 10 ** rng.uniform(0, 1.5, (3, 6)), random_transmitters(rng, 3, peak, noisy)
    threshold = 1.1 * float(np.median(t.sinr(gains, 1.0, transmitters)))
    sets = [np.array(chosen, float) for chosen in np.ndindex((2,) * 6)]
    most = max(each.sum() for each in sets if cost_of(gains, threshold, each, np.ones(3), transmitters).need <= 1)
    powers = OBJECTIVES["outage"].allocate(gains, threshold, transmitters)
    assert most - 1 <= (t.sinr(gains, powers, transmitters) >= threshold).sum() <= most
    assert powers.mean(axis=1).max() <= 1 + 1e-12
    assert (powers <= transmitters.peaks[:, None]).all()
