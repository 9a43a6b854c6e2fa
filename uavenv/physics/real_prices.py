"""The dual function of `prices` and its derivatives, for transmitters with a peak power or noisy copies.

A slot's value is then no function of one sum G, so each slot is solved for its amplitudes, by `transmitters`. Two more
things change. A slot may be unable to reach the threshold at any price. And a node whose peak keeps it within its
budget has a price of zero, which a weak barrier keeps just above that. Gains and powers are (K, N).
"""

import math

import numpy as np

from ..support.compiling import inline, inner, kernel
from ..support.linear import Curvature, total
from .goals import CHOSEN_SLOTS, CURVE, FLOOR, RATE, SLOPE, Goal, served_share
from .transmitters import (
    CAP,
    COST,
    SLOT_ROWS,
    Transmitters,
    highest_sinr,
    load_slot,
    outcome,
    slot_powers,
    solve_for_rate,
    solve_for_target,
)

# The terms of `real_dual` have the rows of `dual`, though WORTH is not used and CURVE is by the slot's cost. Then come
# each slot's t and μ, and the weight with which its powers count toward the budgets.
LEVEL, MU, WEIGHT = range(3, 6)
_ROWS = 6

# The tolerances of a slot's solution. The error of its value is about their square.
_EXACT, _FOR_CANDIDATES = 1e-9, 1e-3

_BARRIER = 1e-9  # the weight of each ln price in the dual, as a share of a slot's value: the value is off by so much
_WITHIN_REACH = 1 - 1e-6  # of a slot's highest SINR: a target above this counts as out of reach, at any cost
_SOFT_REACH = 0.98  # the same for SOFT_OUTAGE, whose search would be slow so near the limit, where costs are steep
_UNSERVABLE = -1e30  # the value of a chosen slot that cannot be served, which no gain elsewhere makes up for
_COLUMNS = 3  # of the Hessian for each slot: two for how t and μ answer to the prices, and one for the goal's curvature


@inner
def real_dual(
    gains: np.ndarray, goal: Goal, prices: np.ndarray, transmitters: Transmitters
) -> tuple[float, np.ndarray]:
    """Return the dual function and its terms, as `prices.dual` does."""
    slots = gains.shape[1]
    terms, slot = np.zeros((_ROWS, slots)), np.empty((SLOT_ROWS, len(prices)))
    earned = level = mu = 0.0
    for n in range(slots):
        length = (goal.chosen[n] if len(goal.chosen) else 1.0) / slots
        if length > 0.0:
            load_slot(slot, gains[:, n], prices, transmitters.peaks)
            value, level, mu, slope, weight, curve = _solved(slot, goal, transmitters, level, mu, _EXACT)
            earned += length * value
            terms[SLOPE, n], terms[CURVE, n], terms[WEIGHT, n] = length * slope, length * curve, length * weight
            terms[LEVEL, n], terms[MU, n] = level, mu
    budgets_value = 0.5 * total(prices) ** 2 if goal.kind == CHOSEN_SLOTS else total(prices)
    barrier = _barrier_weight(gains, goal)
    for k in range(len(prices)):
        earned -= barrier * math.log(prices[k])
    return budgets_value + earned, terms


@inner
def real_derivatives(
    gains: np.ndarray, goal: Goal, prices: np.ndarray, terms: np.ndarray, transmitters: Transmitters
) -> tuple[np.ndarray, Curvature]:
    """Return the gradient and the Hessian by the relative change of each price, as `prices.price_derivatives` does."""
    count, slots = gains.shape
    spending, diagonal = np.zeros(count), np.zeros(count)
    columns, weights = np.zeros((count, _COLUMNS * slots + 1)), np.zeros(_COLUMNS * slots + 1)
    slot = np.empty((SLOT_ROWS, count))
    for n in range(slots):
        if terms[WEIGHT, n] > 0.0 and terms[MU, n] > 0.0:
            load_slot(slot, gains[:, n], prices, transmitters.peaks)
            _add_slot(slot, goal, transmitters, terms, n, spending, diagonal, columns, weights)

    squared, barrier = goal.kind == CHOSEN_SLOTS, _barrier_weight(gains, goal)
    budget = total(prices) if squared else 1.0  # each node's, as a multiple of its stated one
    weights[-1] = 1.0 if squared else 0.0
    gradient = np.empty(count)
    for k in range(count):
        columns[k, -1], gradient[k] = prices[k], budget * prices[k] - spending[k] - barrier
        # A node at its peak adds no curvature. With the gradient added, its price then changes by a factor of e.
        diagonal[k] += barrier + abs(gradient[k])
    return gradient, Curvature(diagonal, columns, weights)


@kernel
def real_values(gains: np.ndarray, goal: Goal, prices: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Return φ of a slot heard with each column of the gains (K, P). `chosen` (P,) matters only to CHOSEN_SLOTS."""
    transmitters = goal.transmitters
    assert transmitters is not None
    values, slot = np.zeros(gains.shape[1]), np.empty((SLOT_ROWS, len(prices)))
    level = mu = 0.0
    for p in range(len(values)):
        if goal.kind == CHOSEN_SLOTS and chosen[p] == 0.0:
            continue
        load_slot(slot, gains[:, p], prices, transmitters.peaks)
        if goal.kind == CHOSEN_SLOTS and goal.threshold > _WITHIN_REACH * highest_sinr(slot, transmitters):
            values[p] = _UNSERVABLE
        else:
            values[p], level, mu, _, _, _ = _solved(slot, goal, transmitters, level, mu, _FOR_CANDIDATES)
    return values


@kernel
def real_powers(gains: np.ndarray, transmitters: Transmitters, prices: np.ndarray, target: float) -> np.ndarray:
    """Return each slot's best powers at these prices: for rate if `target` is 0, and else the cheapest that meet it.

    A slot that cannot meet the target is silent.
    """
    count, slots = gains.shape
    powers, slot = np.zeros((count, slots)), np.empty((SLOT_ROWS, count))
    level = mu = 0.0
    for n in range(slots):
        load_slot(slot, gains[:, n], prices, transmitters.peaks)
        if target == 0.0:
            level, mu = solve_for_rate(slot, transmitters, mu, _EXACT)
        elif target <= _WITHIN_REACH * highest_sinr(slot, transmitters):
            level, mu = solve_for_target(slot, transmitters, target, level, _EXACT)
        else:
            continue
        slot_powers(slot, gains[:, n], transmitters.peaks, powers[:, n])
    return powers


@inner
def _solved(
    slot: np.ndarray, goal: Goal, transmitters: Transmitters, level: float, mu: float, tolerance: float
) -> tuple[float, float, float, float, float, float]:
    """Solve a loaded slot, from the `level` and `mu` of a similar one.

    Return its value, t and μ, the value's slope by ln gain, and its slope (negated) and curvature by the slot's cost.

    Under SOFT_OUTAGE the corner at which the threshold goes out of reach is rounded too. A slot beyond it aims at what
    it can reach, and counts the less the farther off that is.
    """
    if goal.kind == RATE:
        level, mu = solve_for_rate(slot, transmitters, mu, tolerance)
        snr, cost = outcome(slot, transmitters)
        return math.log1p(snr) - cost, level, mu, mu, 1.0, 0.0

    highest = highest_sinr(slot, transmitters)
    target = min(goal.threshold, highest * (_WITHIN_REACH if goal.kind == CHOSEN_SLOTS else _SOFT_REACH))
    level, mu = solve_for_target(slot, transmitters, target, level, tolerance)
    snr, cost = outcome(slot, transmitters)
    cost += (target - snr) * level * level / mu  # t² / μ is the price of SINR, so this takes out the search's error
    if goal.kind == CHOSEN_SLOTS:
        return -cost, level, mu, mu, 1.0, 0.0

    softness, shortfall = goal.softness, goal.threshold / highest
    in_reach, served = served_share(shortfall, softness), served_share(cost, softness)
    surplus = max(1.0 - cost, 0.0) - softness * math.log(max(served, 1.0 - served))
    value = in_reach * surplus - FLOOR * math.log(cost * goal.threshold / target)
    weight = in_reach * served + FLOOR / cost
    curve = in_reach * served * (1.0 - served) / softness + FLOOR / (cost * cost)
    slope = weight * min(mu, 1.0 / weight) + surplus * in_reach * (1.0 - in_reach) * shortfall / softness
    return value, level, mu, slope, weight, curve


@inner
def _add_slot(
    slot: np.ndarray,
    goal: Goal,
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
    # Φ_zz begins with the terms that belong to no node: t²/μ − μ − ln(t²/μ) for rate, and −γ t²/μ − μ for a target γ.
    ratio = level * level / mu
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
    if goal.kind == RATE:
        level_level += 2.0 * ratio + 2.0
        level_mu -= 2.0 * ratio
        mu_mu += 2.0 * ratio - 1.0
        _split_inverse(by_level, by_mu, level_level, level_mu, mu_mu, weight, columns, weights)
    else:
        twice = 2.0 * level * signal  # 2 γ t²/μ
        _split_inverse(by_mu, by_level, mu_mu - twice, level_mu + twice, level_level - twice, weight, columns, weights)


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
def _barrier_weight(gains: np.ndarray, goal: Goal) -> float:
    """Return the weight of the barrier on the prices. A weak signal's rate is about its SNR, and so gets less."""
    if goal.kind != RATE:
        return _BARRIER
    strength = 0.0
    for k in range(len(gains)):
        strength += total(gains[k])
    return _BARRIER * min(strength / gains.shape[1], 1.0)
