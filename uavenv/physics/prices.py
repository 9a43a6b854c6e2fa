"""Power on a fixed path, through its K prices.

With a price λ_k on node k's power, a slot matters only through its *worth* G = Σ_k g_k / λ_k: the cheapest way to
an SNR of s costs s / G, with p_k = s g_k / (λ_k G)². The best value of the path is the minimum over λ of the convex
dual function Σλ + mean φ(G), where φ is a slot's best reward less its cost. Gains and powers are (K, N).
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.compiling import inline, inner, kernel
from ..support.linear import Curvature, dot, largest, solve_curved, total
from ..support.vector_math import exp, log

RATE, SOFT_OUTAGE, CHOSEN_SLOTS = range(3)
_FLOOR = 2e-4  # the weight of ln G in SOFT_OUTAGE, which keeps prices above zero when there is power to spare

# Tolerances of `solve_prices`, relative to the value of e times the power.
FOR_RANKING = 1e-4  # tells a better start from a worse
FOR_ONE_SLOT = 1e-6  # prices that are solved again at the next slot
FOR_ROUNDING = 1e-8  # shares of slots, exact enough to round
FOR_MODEL = 1e-9  # below anything that the bound's lattice resolves
FOR_NEED = 1e-11  # leaves each budget within `serving.FITS`
FOR_POWERS = 1e-13  # as exact as float64 allows
_SHORTEST_STEP = 1e-10  # a line search that gets here has met rounding


class Goal(NamedTuple):
    """What a path is optimised for.

    - RATE: φ = ln G − 1 + 1/G for G > 1, in nats.
    - SOFT_OUTAGE: φ = max(0, 1 − γ/G), with the corner rounded over a width of `softness`.
    - CHOSEN_SLOTS: the least multiple t of the budgets that serves the `chosen` slots. Here φ = −γ/G on those slots,
      Σλ is replaced by (Σλ)²/2, and the minimum is −t²/2.

    For the first two, `chosen` is empty; or it says how long each slot lasts, with a mean of 1.
    """

    kind: int
    threshold: float
    softness: float
    chosen: np.ndarray  # (N,)


NONE_CHOSEN = np.zeros(0)
RATE_GOAL = Goal(RATE, 0.0, 0.0, NONE_CHOSEN)


def soft_outage(threshold: float, softness: float) -> Goal:
    return Goal(SOFT_OUTAGE, threshold, softness, NONE_CHOSEN)


@inline
def served_share(cost: float, softness: float) -> float:
    """Under SOFT_OUTAGE, how far a slot with this cost γ/G counts as served."""
    return 1.0 / (1.0 + exp((cost - 1.0) / softness))


@inline
def slot_worth(kind: int, worth: float, threshold: float, softness: float, chosen: float) -> float:
    """φ(G), as `Goal` defines it."""
    if kind == RATE:
        cost = min(1.0 / worth, 1.0)
        return cost - 1.0 - log(cost)
    cost = threshold / worth
    if kind == CHOSEN_SLOTS:
        return -chosen * cost
    share = served_share(cost, softness)
    return max(1.0 - cost, 0.0) - softness * log(max(share, 1.0 - share)) - _FLOOR * log(cost)


@kernel
def worth_of(gains: np.ndarray, prices: np.ndarray) -> np.ndarray:
    worth = np.zeros(gains.shape[1])
    for k in range(len(prices)):
        weight, row = 1.0 / prices[k], gains[k]
        for n in range(len(worth)):
            worth[n] += weight * row[n]
    return worth


@kernel
def dual(gains: np.ndarray, goal: Goal, prices: np.ndarray) -> tuple[float, np.ndarray]:
    """The dual function, and (3, N): each slot's G, and the first and second derivatives of φ/N by ln G."""
    worth = worth_of(gains, prices)
    slots, threshold, softness = len(worth), goal.threshold, goal.softness
    terms = np.empty((3, slots))
    slope, curve = terms[1], terms[2]
    earned, spent = 0.0, total(prices)
    if goal.kind == RATE:
        for n in range(slots):
            cost = min(1.0 / worth[n], 1.0)
            earned += cost - 1.0 - log(cost)
            slope[n], curve[n] = 1.0 - cost, cost if cost < 1.0 else 0.0
    elif goal.kind == SOFT_OUTAGE:
        for n in range(slots):
            cost = threshold / worth[n]
            share = served_share(cost, softness)
            earned += max(1.0 - cost, 0.0) - softness * log(max(share, 1.0 - share)) - _FLOOR * log(cost)
            slope[n], curve[n] = share * cost + _FLOOR, share * cost * ((1.0 - share) * cost / softness - 1.0)
    else:
        spent *= 0.5 * spent
        for n in range(slots):
            cost = goal.chosen[n] * threshold / worth[n]
            earned -= cost
            slope[n], curve[n] = cost, -cost
    if goal.kind != CHOSEN_SLOTS and len(goal.chosen):
        earned = 0.0
        for n in range(slots):
            earned += goal.chosen[n] * slot_worth(goal.kind, worth[n], threshold, softness, 1.0)
            slope[n], curve[n] = goal.chosen[n] * slope[n], goal.chosen[n] * curve[n]
    for n in range(slots):
        terms[0, n], slope[n], curve[n] = worth[n], slope[n] / slots, curve[n] / slots
    return spent + earned / slots, terms


@kernel
def price_derivatives(
    gains: np.ndarray, goal: Goal, prices: np.ndarray, terms: np.ndarray
) -> tuple[np.ndarray, Curvature]:
    """Gradient and Hessian of the dual by the relative change of each price.

    This is the Hessian in λ, rescaled; the one in ln λ can be indefinite. It is diagonal, plus a column for each slot
    with the nodes' shares of its worth, and one more for the square in CHOSEN_SLOTS.
    """
    (count, slots), squared = gains.shape, goal.kind == CHOSEN_SLOTS
    gradient, diagonal, per_worth = np.empty(count), np.empty(count), np.empty(slots)
    columns, weights, level = np.empty((count, slots + 1)), np.empty(slots + 1), total(prices) if squared else 1.0
    for n in range(slots):
        per_worth[n], weights[n] = 1.0 / terms[0, n], terms[2, n] - terms[1, n]
    weights[slots] = 1.0 if squared else 0.0
    for k in range(count):
        spending, weight = 0.0, 1.0 / prices[k]  # the node's price times its mean power
        for n in range(slots):
            columns[k, n] = weight * gains[k, n] * per_worth[n]
            spending += columns[k, n] * terms[1, n]
        columns[k, slots], gradient[k] = prices[k], level * prices[k] - spending
        diagonal[k] = spending + max(spending, level * prices[k])  # twice the spending, kept above zero
    return gradient, Curvature(diagonal, columns, weights)


@kernel
def scaled(prices: np.ndarray, change: np.ndarray, length: float) -> np.ndarray:
    """The prices after a step of `length` along a relative change."""
    moved = np.empty(len(prices))
    for k in range(len(prices)):
        moved[k] = prices[k] * math.exp(min(max(length * change[k], -3.0), 3.0))
    return moved


@kernel
def solve_prices(
    gains: np.ndarray, goal: Goal, prices: np.ndarray, tolerance: float
) -> tuple[float, np.ndarray, np.ndarray, Curvature]:
    """Minimise the dual by Newton's method from `prices`: its value, the prices, `dual`'s terms and the Hessian."""
    value, terms = dual(gains, goal, prices)
    for attempt in range(81):
        gradient, hessian = price_derivatives(gains, goal, prices, terms)
        change = solve_curved(hessian, gradient)
        decrease = dot(gradient, change)
        if decrease <= tolerance * total(terms[1]):
            return value - 0.5 * decrease, prices, terms, hessian
        length = min(1.0, 3.0 / largest(change))
        while length > _SHORTEST_STEP and attempt < 80:
            trial = scaled(prices, change, -length)
            trial_value, trial_terms = dual(gains, goal, trial)
            if trial_value < value - 0.1 * length * decrease:
                value, prices, terms = trial_value, trial, trial_terms
                break
            length *= 0.4
        else:
            break
    return value, prices, terms, hessian


@kernel
def first_prices(gains: np.ndarray, goal: Goal) -> np.ndarray:
    """A start for `solve_prices`: the matched filter's prices, at the level where the budgets are spent on average."""
    prices, level = np.empty(len(gains)), np.empty(1)
    for k in range(len(gains)):
        prices[k] = math.sqrt(total(gains[k]))
    prices, level[0] = _times(prices, 1.0 / total(prices)), 1.0
    worth, slots = np.empty((1, gains.shape[1])), worth_of(gains, prices)
    for n in range(len(slots)):
        worth[0, n] = slots[n]
    if goal.kind == CHOSEN_SLOTS:
        return _times(prices, total(dual(worth, goal, level)[1][1]))
    low, high = math.log(min(_FLOOR, largest(slots)) / 2), 0.0
    for _ in range(10):
        middle = 0.5 * (low + high)
        level[0] = math.exp(middle)
        if total(dual(worth, goal, level)[1][1]) > level[0]:
            low = middle
        else:
            high = middle
    return _times(prices, math.exp(low))


@inner
def _times(values: np.ndarray, factor: float) -> np.ndarray:
    for i in range(len(values)):
        values[i] *= factor
    return values


def value_and_prices(gains: np.ndarray, goal: Goal, tolerance: float) -> tuple[float, np.ndarray]:
    """Of a path for which there are no earlier prices to start from."""
    return solve_prices(gains, goal, first_prices(gains, goal), tolerance)[:2]


def cheapest_powers(gains: np.ndarray, prices: np.ndarray, snr: np.ndarray) -> np.ndarray:
    """The powers that give each slot its SNR at the least cost."""
    return snr * gains / (prices[:, None] * worth_of(gains, prices)) ** 2


def rate_powers(gains: np.ndarray, prices: np.ndarray | None = None) -> np.ndarray:
    """The powers with the highest mean rate: water-filling on G, then each budget met exactly."""
    start = first_prices(gains, RATE_GOAL) if prices is None else prices
    _, prices, terms, _ = solve_prices(gains, RATE_GOAL, start, FOR_POWERS)
    snr = np.maximum(terms[0] - 1, 0.0)
    if not snr.any():  # the signal is so weak that G − 1 is lost to rounding
        snr[terms[0].argmax()] = 1.0
    powers = cheapest_powers(gains, prices, snr)
    return powers / powers.mean(axis=1, keepdims=True)
