"""The slots of a shared message at given prices, for transmitters with a peak power or noisy copies.

A slot's value is then no function of one sum G, so each slot is solved for its amplitudes, by `transmitters`. Two more
things change. A slot may be unable to reach the threshold at any price. And a node whose peak keeps it within its
budget has a price of zero, which a weak barrier keeps just above that. Gains and powers are (K, N).
"""

import math
from typing import Any

import numpy as np

from ..support.compiling import inline, inner, kernel
from ..support.linear import Curvature, total
from .prices import SLOPE
from .rewards import Rule
from .transmitters import CAP, COST, SLOT_ROWS, Transmitters, load_slot, slot_powers

# After SLOPE, the rows of the terms that `real_terms` returns. They hold the fields of `RealTerms`.
LEVEL, MU, WEIGHT, CURVE = range(1, 5)
_ROWS = 5

# The tolerances of a slot's solution. The error of its value is about their square.
_EXACT, _FOR_CANDIDATES = 1e-9, 1e-3

_BARRIER = 1e-9  # the weight of each ln price in the dual, as a share of a slot's value: the value is off by so much
_COLUMNS = 3  # of the Hessian for each slot: two for how t and μ answer to the prices, and one for the goal's curvature


@inner
def real_terms(
    gains: np.ndarray, prices: np.ndarray, reward: Rule, durations: np.ndarray, transmitters: Transmitters
) -> tuple[float, np.ndarray]:
    """Return the mean of φ, with the barrier on the prices, and the terms from which its derivatives follow."""
    slots = gains.shape[1]
    terms, slot = np.zeros((_ROWS, slots)), np.empty((SLOT_ROWS, len(prices)))
    mean_value = level = mu = 0.0
    for n in range(slots):
        length = (durations[n] if len(durations) else 1.0) / slots
        if length > 0.0:
            load_slot(slot, gains[:, n], prices, transmitters.peaks)
            own = reward.real_terms(slot, transmitters, level, mu, _EXACT)
            level, mu = own.level, own.mu
            mean_value += length * own.value
            terms[SLOPE, n], terms[CURVE, n] = length * own.slope, length * own.curve
            terms[LEVEL, n], terms[MU, n], terms[WEIGHT, n] = level, mu, length * own.weight
    barrier = _barrier_weight(gains, reward)
    for k in range(len(prices)):
        mean_value -= barrier * math.log(prices[k])
    return mean_value, terms


@inner
def real_derivatives(
    gains: np.ndarray,
    prices: np.ndarray,
    terms: np.ndarray,
    reward: Rule,
    transmitters: Transmitters,
    budget: float,
    budget_slope: float,
) -> tuple[np.ndarray, Curvature]:
    """Return the gradient and the Hessian by the relative change of each price, as `worth.ideal_derivatives` does."""
    count, slots = gains.shape
    spending, diagonal = np.zeros(count), np.zeros(count)
    columns, weights = np.zeros((count, _COLUMNS * slots + 1)), np.zeros(_COLUMNS * slots + 1)
    slot = np.empty((SLOT_ROWS, count))
    for n in range(slots):
        if terms[WEIGHT, n] > 0.0 and terms[MU, n] > 0.0:
            load_slot(slot, gains[:, n], prices, transmitters.peaks)
            _add_slot(slot, reward, transmitters, terms, n, spending, diagonal, columns, weights)

    barrier, weights[-1] = _barrier_weight(gains, reward), budget_slope
    gradient = np.empty(count)
    for k in range(count):
        columns[k, -1], gradient[k] = prices[k], budget * prices[k] - spending[k] - barrier
        # A node at its peak adds no curvature. With the gradient added, its price then changes by a factor of e.
        diagonal[k] += barrier + abs(gradient[k])
    return gradient, Curvature(diagonal, columns, weights)


@kernel
def real_values(gains: np.ndarray, prices: np.ndarray, reward: Any, transmitters: Transmitters) -> np.ndarray:
    """Return the smoothed φ of a slot heard with each column of the gains (K, P)."""
    values, slot = np.zeros(gains.shape[1]), np.empty((SLOT_ROWS, len(prices)))
    level = mu = 0.0
    for p in range(len(values)):
        load_slot(slot, gains[:, p], prices, transmitters.peaks)
        own = reward.real_terms(slot, transmitters, level, mu, _FOR_CANDIDATES)
        values[p], level, mu = own.value, own.level, own.mu
    return values


@kernel
def real_powers(gains: np.ndarray, prices: np.ndarray, reward: Rule, transmitters: Transmitters) -> np.ndarray:
    """Return the powers of each slot's response to these prices. A slot that can earn nothing is silent."""
    count, slots = gains.shape
    powers, slot = np.zeros((count, slots)), np.empty((SLOT_ROWS, count))
    level = mu = 0.0
    for n in range(slots):
        load_slot(slot, gains[:, n], prices, transmitters.peaks)
        earned, _, level, mu = reward.respond(slot, transmitters, level, mu, _EXACT)
        if earned > 0.0:
            slot_powers(slot, gains[:, n], transmitters.peaks, powers[:, n])
    return powers


@inner
def _add_slot(
    slot: np.ndarray,
    reward: Rule,
    transmitters: Transmitters,
    terms: np.ndarray,
    n: int,
    spending: np.ndarray,
    diagonal: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Add slot `n`, which is loaded, to each node's spending and to the Hessian's diagonal, columns and weights.

    The slot's value is the stationary value over t and μ of a function Φ(t, μ, λ), which has a term for each node. So
    its Hessian is Φ_λλ − Φ_λz Φ_zz⁻¹ Φ_zλ, where z = (t, μ). All derivatives are by relative changes, and a node at its
    cap adds to none of the second ones.
    """
    level, mu, weight = terms[LEVEL, n], terms[MU, n], terms[WEIGHT, n]
    by_level, by_mu, by_cost = _COLUMNS * n, _COLUMNS * n + 1, _COLUMNS * n + 2
    level_level = level_mu = mu_mu = signal = 0.0
    for k in range(len(spending)):
        per_cost = 1.0 / (slot[COST, k] + mu * transmitters.noise[k])
        wanted = level * transmitters.signal[k] * per_cost
        amplitude = min(wanted, slot[CAP, k])
        signal += transmitters.signal[k] * amplitude
        spent = slot[COST, k] * amplitude * amplitude
        spending[k] += weight * spent
        columns[k, by_cost] = spent
        if wanted < slot[CAP, k]:
            from_noise = mu * transmitters.noise[k] * per_cost  # the share of the node's whole cost that noise makes
            own_term = level * transmitters.signal[k] * amplitude
            diagonal[k] += 2.0 * weight * spent * slot[COST, k] * per_cost
            columns[k, by_level], columns[k, by_mu] = -2.0 * spent, 2.0 * spent * from_noise
            level_level += 2.0 * own_term
            level_mu -= 2.0 * own_term * from_noise
            mu_mu += 2.0 * own_term * from_noise * from_noise
    weights[by_cost] = terms[CURVE, n]
    own = reward.saddle(level, mu, signal)
    level_level, level_mu, mu_mu = level_level + own.level_level, level_mu + own.level_mu, mu_mu + own.mu_mu
    if abs(level_level) > abs(mu_mu):  # the larger is the pivot, as the other may be 0
        _split_inverse(by_level, by_mu, level_level, level_mu, mu_mu, weight, columns, weights)
    else:
        _split_inverse(by_mu, by_level, mu_mu, level_mu, level_level, weight, columns, weights)


@inline
def _split_inverse(
    first: int,
    second: int,
    pivot: float,
    mixed: float,
    other: float,
    weight: float,
    columns: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Make two columns V and their weights stand for −`weight` V M⁻¹ Vᵀ, where M = [[pivot, mixed], [mixed, other]]."""
    for k in range(len(columns)):
        columns[k, second] -= mixed / pivot * columns[k, first]
    remainder = other - mixed * mixed / pivot
    weights[first] = -weight / pivot
    weights[second] = -weight / remainder if remainder != 0.0 else 0.0


@inner
def _barrier_weight(gains: np.ndarray, reward: Rule) -> float:
    """Return the weight of the barrier on the prices. A weak signal earns little, and so gets less."""
    strength = 0.0
    for k in range(len(gains)):
        strength += total(gains[k])
    return _BARRIER * reward.log_gain_worth(strength / gains.shape[1])
