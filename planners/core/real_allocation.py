"""The best powers of transmitters with a peak power or noisy copies: in single slots, and for rate on a path."""

import math

import numpy as np

from uavenv.physics.goals import rate_goal
from uavenv.physics.prices import FOR_POWERS, first_prices, solve_prices
from uavenv.physics.real_prices import real_powers
from uavenv.physics.transmitters import Transmitters, sinr

_SURELY = 1 + 2e-9  # times the threshold: more than the tolerance to which a response meets its target
_REFILLS = 30  # of what the peaks have cut off; each puts it into the slots that still have room


def real_rate_powers(gains: np.ndarray, transmitters: Transmitters, guess: np.ndarray | None = None) -> np.ndarray:
    """Return the powers (K, N) with the highest mean rate. A `guess` at the prices saves time.

    With a very weak signal, a slot flips from silence to its peak over a change of price that is lost to rounding. So
    the response to the prices competes with two others: itself with every budget spent, and uniform power.
    """
    goal = rate_goal(transmitters)
    _, prices, _, _ = solve_prices(gains, goal, first_prices(gains, goal) if guess is None else guess, FOR_POWERS)
    response = real_powers(gains, transmitters, prices, 0.0)
    peaks = transmitters.peaks[:, None]
    candidates = [within_budgets(response), with_budgets_spent(response, peaks), np.minimum(np.ones_like(gains), peaks)]
    return max(candidates, key=lambda powers: np.log1p(sinr(gains, powers, transmitters)).sum())


def best_responses(
    gains: np.ndarray, transmitters: Transmitters | None, prices: np.ndarray, threshold: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the reward (P,) and the powers (K, P) of a slot's best response with each column of the gains (K, P).

    For outage the response meets the threshold wherever it can, whatever that costs. The powers do earn the reward,
    so the reward less their cost is never above the slot's value.
    """
    count = len(prices)
    transmitters = transmitters or Transmitters(np.full(count, math.inf), np.ones(count), np.zeros(count))
    powers = real_powers(gains, transmitters, prices, threshold * _SURELY)
    snr = sinr(gains, powers, transmitters)
    return (snr >= threshold).astype(float) if threshold else np.log1p(snr), powers


def within_budgets(powers: np.ndarray) -> np.ndarray:
    """Scale down the powers (K, N) of each node that overspends."""
    return powers / np.maximum(powers.mean(axis=1, keepdims=True), 1.0)


def with_budgets_spent(powers: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Scale each node's powers (K, N) to its budget, as far as the peaks (K, 1) allow. A silent node stays silent."""
    for _ in range(_REFILLS if np.isfinite(peaks).any() else 1):
        spent = powers.mean(axis=1, keepdims=True)
        powers = np.minimum(powers / np.where(spent > 0, spent, 1.0), peaks)
    return powers
