"""Power on a fixed path, through its K prices.

With a price λ_k on node k's power, a slot matters only through its *worth* G = Σ_k g_k / λ_k: the cheapest way to
an SNR of s costs s / G, with p_k = s g_k / (λ_k G)². The best value of the path is the minimum over λ of the convex
dual function Σλ + mean φ(G), where φ is a slot's best reward less its cost. Gains and powers are (K, N).

At that minimum, the *sum of the prices* is what a unit of ln power is worth: 1% more power at every node adds Σλ / 100
to the value. The planners state their tolerances as shares of it, so that they mean the same at any signal strength.

A goal with real transmitters goes through the same functions, which hand its slots to `real_prices`.
"""

import math

import numpy as np

from ..support.compiling import inner, kernel, lean
from ..support.linear import Curvature, dot, largest, solve_curved, total
from ..support.vector_math import log
from .goals import (
    CHOSEN_SLOTS,
    CURVE,
    FLOOR,
    RATE,
    RATE_GOAL,
    SLOPE,
    SOFT_OUTAGE,
    WORTH,
    Goal,
    served_share,
    slot_worth,
)
from .real_prices import real_derivatives, real_dual
from .transmitters import Transmitters

# Tolerances of `solve_prices`, as shares of the sum of the prices.
FOR_RANKING = 1e-4  # tells a better start from a worse
FOR_ONE_SLOT = 1e-6  # prices that are solved again at the next slot
FOR_ROUNDING = 1e-8  # shares of slots, exact enough to round
FOR_MODEL = 1e-9  # below anything that the bound's lattice resolves
FOR_NEED = 1e-11  # leaves each budget within `serving.FITS`
FOR_POWERS = 1e-13  # as exact as float64 allows

_MOST_STEPS = 80  # of Newton's method: only a guard against a solve that never settles
_LARGEST_CHANGE = 3.0  # of a price's logarithm in one step: farther out, the quadratic model says little
_SUFFICIENT_DECREASE = (
    0.1  # of what a step promises: asking for more refuses useful steps, and for less takes idle ones
)
_BACKTRACKING = 0.4  # multiplies a refused step: nearer 1 finds a longer step, after more trials
_SHORTEST_STEP = 1e-10  # a line search that gets here has met rounding
_LEVEL_BISECTIONS = 10  # of the first prices' level, which Newton's method then corrects


@kernel
def worth_of(gains: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Return each slot's G."""
    worth = np.zeros(gains.shape[1])
    for k in range(len(prices)):
        weight, row = 1.0 / prices[k], gains[k]
        for n in range(len(worth)):
            worth[n] += weight * row[n]
    return worth


@kernel
def dual(gains: np.ndarray, goal: Goal, prices: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the dual function, and the *terms* (3, N) from which its derivatives follow.

    Their rows are each slot's G (WORTH), and the first (SLOPE) and second (CURVE) derivatives of φ/N by ln G. A slot's
    slope is also what it spends on power.
    """
    return _dual(gains, goal, prices, goal.transmitters)


@inner
def _dual(
    gains: np.ndarray, goal: Goal, prices: np.ndarray, transmitters: Transmitters | None
) -> tuple[float, np.ndarray]:
    """Do the work of `dual`. Each kind of goal has a loop of its own, so that the loop vectorises.

    Numba drops a branch on an argument that is `None`, but not on a part of one. Hence the last argument.
    """
    if transmitters is not None:
        return real_dual(gains, goal, prices, transmitters)
    worth = worth_of(gains, prices)
    slots, threshold, softness = len(worth), goal.threshold, goal.softness
    terms = np.empty((3, slots))
    slope, curve = terms[SLOPE], terms[CURVE]
    earned, budgets_value = 0.0, total(prices)
    if goal.kind == RATE:
        for n in range(slots):
            cost = min(1.0 / worth[n], 1.0)
            earned += cost - 1.0 - log(cost)
            slope[n], curve[n] = 1.0 - cost, cost if cost < 1.0 else 0.0
    elif goal.kind == SOFT_OUTAGE:
        for n in range(slots):
            cost = threshold / worth[n]
            share = served_share(cost, softness)
            earned += max(1.0 - cost, 0.0) - softness * log(max(share, 1.0 - share)) - FLOOR * log(cost)
            slope[n], curve[n] = share * cost + FLOOR, share * cost * ((1.0 - share) * cost / softness - 1.0)
    else:
        budgets_value *= 0.5 * budgets_value
        for n in range(slots):
            cost = goal.chosen[n] * threshold / worth[n]
            earned -= cost
            slope[n], curve[n] = cost, -cost
    if goal.kind != CHOSEN_SLOTS and len(goal.chosen):  # the slots differ in length, so weigh each by its own
        earned = 0.0
        for n in range(slots):
            earned += goal.chosen[n] * slot_worth(goal.kind, worth[n], threshold, softness, 1.0)
            slope[n], curve[n] = goal.chosen[n] * slope[n], goal.chosen[n] * curve[n]
    for n in range(slots):
        terms[WORTH, n], slope[n], curve[n] = worth[n], slope[n] / slots, curve[n] / slots
    return budgets_value + earned / slots, terms


@kernel
def price_derivatives(
    gains: np.ndarray, goal: Goal, prices: np.ndarray, terms: np.ndarray
) -> tuple[np.ndarray, Curvature]:
    """Return the gradient and the Hessian of the dual, by the relative change of each price.

    This is the Hessian in λ, rescaled; the one in ln λ can be indefinite. It is diagonal, plus a column for each slot
    with the nodes' shares of its worth, and one more for the square in CHOSEN_SLOTS.
    """
    return _derivatives(gains, goal, prices, terms, goal.transmitters)


@inner
def _derivatives(
    gains: np.ndarray, goal: Goal, prices: np.ndarray, terms: np.ndarray, transmitters: Transmitters | None
) -> tuple[np.ndarray, Curvature]:
    """Do the work of `price_derivatives`, with the last argument as in `_dual`."""
    if transmitters is not None:
        return real_derivatives(gains, goal, prices, terms, transmitters)
    count, slots = gains.shape
    squared = goal.kind == CHOSEN_SLOTS
    gradient, diagonal, per_worth = np.empty(count), np.empty(count), np.empty(slots)
    columns, weights = np.empty((count, slots + 1)), np.empty(slots + 1)
    budget = total(prices) if squared else 1.0  # each node's, as a multiple of its stated one
    for n in range(slots):
        per_worth[n], weights[n] = 1.0 / terms[WORTH, n], terms[CURVE, n] - terms[SLOPE, n]
    weights[slots] = 1.0 if squared else 0.0
    for k in range(count):
        spending = 0.0  # the node's price times its mean power
        weight = 1.0 / prices[k]
        for n in range(slots):
            columns[k, n] = weight * gains[k, n] * per_worth[n]
            spending += columns[k, n] * terms[SLOPE, n]
        columns[k, slots], gradient[k] = prices[k], budget * prices[k] - spending
        diagonal[k] = spending + max(spending, budget * prices[k])  # twice the spending, kept above zero
    return gradient, Curvature(diagonal, columns, weights)


@kernel
def scaled(prices: np.ndarray, change: np.ndarray, length: float) -> np.ndarray:
    """Return the prices after a step of `length` along a relative change. They stay positive."""
    moved = np.empty(len(prices))
    for k in range(len(prices)):
        moved[k] = prices[k] * math.exp(min(max(length * change[k], -_LARGEST_CHANGE), _LARGEST_CHANGE))
    return moved


@lean
def falls_enough(value: float, trial_value: float, length: float, decrease: float) -> bool:
    """Say whether a line search on prices accepts a step of `length`, by Armijo's rule.

    `decrease` is the fall that the gradient predicts for the whole Newton step.
    """
    return trial_value < value - _SUFFICIENT_DECREASE * length * decrease


@kernel
def solve_prices(
    gains: np.ndarray, goal: Goal, prices: np.ndarray, tolerance: float
) -> tuple[float, np.ndarray, np.ndarray, Curvature]:
    """Minimise the dual by Newton's method from `prices`. Return its value, the prices, its terms and its Hessian."""
    value, terms = dual(gains, goal, prices)
    for step in range(_MOST_STEPS + 1):  # the last pass only brings the Hessian up to date
        gradient, hessian = price_derivatives(gains, goal, prices, terms)
        change = solve_curved(hessian, gradient)
        decrease = dot(gradient, change)
        if decrease <= tolerance * total(terms[SLOPE]):  # at the minimum, the slots spend the sum of the prices
            return value - 0.5 * decrease, prices, terms, hessian  # the value is the quadratic model's minimum
        length = min(1.0, _LARGEST_CHANGE / largest(change))
        while length > _SHORTEST_STEP and step < _MOST_STEPS:
            trial = scaled(prices, change, -length)
            trial_value, trial_terms = dual(gains, goal, trial)
            if falls_enough(value, trial_value, length, decrease):
                value, prices, terms = trial_value, trial, trial_terms
                break
            length *= _BACKTRACKING
        else:
            break
    return value, prices, terms, hessian


@kernel
def first_prices(gains: np.ndarray, goal: Goal) -> np.ndarray:
    """Return a start for `solve_prices`: the matched filter's prices, at the level that spends the budgets on average.

    With the prices' ratios fixed, the nodes act as one, whose gain is G and whose price is the sum of the prices. Real
    transmitters start from the prices of ideal ones.
    """
    ideal = Goal(goal.kind, goal.threshold, goal.softness, goal.chosen, None)
    ratios = np.empty(len(gains))
    for k in range(len(gains)):
        ratios[k] = math.sqrt(total(gains[k]))
    ratios = _times(ratios, 1.0 / total(ratios))
    worth, joint_gains = worth_of(gains, ratios), np.empty((1, gains.shape[1]))
    for n in range(len(worth)):
        joint_gains[0, n] = worth[n]
    if goal.kind == CHOSEN_SLOTS:  # the spending is proportional to the level, so that has a closed form
        return _times(ratios, _spending(joint_gains, ideal, 1.0))

    low, high = math.log(min(FLOOR, largest(worth)) / 2), 0.0  # logarithms of the level
    for _ in range(_LEVEL_BISECTIONS):
        middle = 0.5 * (low + high)
        level = math.exp(middle)
        if _spending(joint_gains, ideal, level) > level:
            low = middle
        else:
            high = middle
    return _times(ratios, math.exp(low))


@inner
def _spending(gains: np.ndarray, goal: Goal, price: float) -> float:
    """Return the price times the mean power of a single node with these gains (1, N)."""
    prices = np.empty(1)
    prices[0] = price
    _, terms = dual(gains, goal, prices)
    return total(terms[SLOPE])


@inner
def _times(values: np.ndarray, factor: float) -> np.ndarray:
    """Multiply the values in place, and return them."""
    for i in range(len(values)):
        values[i] *= factor
    return values


def value_and_prices(gains: np.ndarray, goal: Goal, tolerance: float) -> tuple[float, np.ndarray]:
    """Return the best value and the prices of a path for which there are no earlier prices to start from."""
    value, prices, _, _ = solve_prices(gains, goal, first_prices(gains, goal), tolerance)
    return value, prices


def cheapest_powers(gains: np.ndarray, prices: np.ndarray, snr: np.ndarray) -> np.ndarray:
    """Return the powers that give each slot its SNR at the least cost."""
    return snr * gains / (prices[:, None] * worth_of(gains, prices)) ** 2


def rate_powers(gains: np.ndarray, prices: np.ndarray | None = None) -> np.ndarray:
    """Return the powers with the highest mean rate: water-filling on G, then each budget met exactly."""
    start = first_prices(gains, RATE_GOAL) if prices is None else prices
    _, prices, terms, _ = solve_prices(gains, RATE_GOAL, start, FOR_POWERS)
    snr = np.maximum(terms[WORTH] - 1, 0.0)
    if not snr.any():  # the signal is so weak that G − 1 is lost to rounding
        snr[terms[WORTH].argmax()] = 1.0
    powers = cheapest_powers(gains, prices, snr)
    return powers / powers.mean(axis=1, keepdims=True)
