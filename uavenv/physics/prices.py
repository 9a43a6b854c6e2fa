"""The best value of a fixed path, through the prices of what ties its slots together.

At given *prices*, the multipliers of those limits, every slot can be settled by itself. The best value of the path is
then the minimum over the prices of a convex *dual function*: the value of the budgets, plus the mean of the slots'
values φ. A `Goal` owns that function, and Newton's method here minimises it. Gains are (K, N).

For the mean reward of a shared message, the *sum of the prices* at that minimum is what a unit of ln power is worth: 1%
more power at every node adds Σλ / 100. The planners state their tolerances as shares of it, so that they mean the same
at any signal strength.
"""

import math
from typing import Protocol

import numpy as np

from ..support.compiling import kernel, lean
from ..support.linear import Curvature, dot, largest, solve_curved, total
from .transmitters import Transmitters

SLOPE = 0
"""The row of a dual function's terms that holds its derivative by the logarithm of each slot's gains."""

# Tolerances of `solve_prices`, as shares of the sum of the prices.
FOR_RANKING = 1e-4  # tells a better start from a worse
FOR_ONE_SLOT = 1e-6  # prices that are solved again at the next slot
FOR_ROUNDING = 1e-8  # shares of slots, exact enough to round
FOR_MODEL = 1e-9  # below anything that the bound's lattice resolves
FOR_NEED = 1e-11  # leaves each budget within `serving.FITS`
FOR_POWERS = 1e-13  # as exact as float64 allows

_MOST_STEPS = 80  # of Newton's method: only a guard against a solve that never settles
_LARGEST_CHANGE = 3.0  # of a price's logarithm in one step: farther out, the quadratic model says little
_SUFFICIENT_DECREASE = 0.1  # of what a step promises: more refuses useful steps, and less takes idle ones
_BACKTRACKING = 0.4  # multiplies a refused step: nearer 1 finds a longer step, after more trials
_SHORTEST_STEP = 1e-10  # a line search that gets here has met rounding


class Goal(Protocol):
    """What a path is optimised for: a `NamedTuple` whose `dual` and `derivatives` are marked `@array_method`."""

    @property
    def transmitters(self) -> Transmitters | None:
        """The limits of real transmitters, or `None` for ideal ones."""

    def first_prices(self, gains: np.ndarray) -> np.ndarray:
        """Return a start for `solve_prices`, with as many prices as this goal needs."""

    def dual(self, gains: np.ndarray, prices: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the dual function, and the *terms* (rows, N) from which its derivatives follow."""

    def derivatives(self, gains: np.ndarray, prices: np.ndarray, terms: np.ndarray) -> tuple[np.ndarray, Curvature]:
        """Return the dual's gradient and Hessian, by the relative change of each price.

        This is the Hessian in the prices, rescaled; the one in their logarithms can be indefinite.
        """

    def slot_values(self, gains: np.ndarray, prices: np.ndarray, first: int = 0, each: int = 1) -> np.ndarray:
        """Return the smoothed φ (P,) with each column of the gains: `each` columns for every slot from `first` on."""

    def log_gain_worth(self, gains: np.ndarray, prices: np.ndarray) -> float:
        """Return what a unit of ln gain is worth to a path with these prices: the scale to judge its changes by."""


class ProvableGoal(Goal, Protocol):
    """An objective's own goal. The bound needs this much more of it."""

    def budget_value(self, prices: np.ndarray) -> float:
        """Return the part of the dual function that belongs to no slot."""

    def ceilings(self, gains: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """Return at least the exact φ (P,) with each column of the gains. It must rise with every gain."""

    def responses(self, gains: np.ndarray, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the reward (P,) and the powers (K, P) of sending at these prices with each column of the gains.

        The powers do earn the reward, so the reward less their cost is never above φ.
        """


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
    value, terms = goal.dual(gains, prices)
    for step in range(_MOST_STEPS + 1):  # the last pass only brings the Hessian up to date
        gradient, hessian = goal.derivatives(gains, prices, terms)
        change = solve_curved(hessian, gradient)
        decrease = dot(gradient, change)
        if decrease <= tolerance * total(terms[SLOPE]):  # at the minimum, the slots spend the sum of the prices
            return value - 0.5 * decrease, prices, terms, hessian  # the value is the quadratic model's minimum
        length = min(1.0, _LARGEST_CHANGE / largest(change))
        while length > _SHORTEST_STEP and step < _MOST_STEPS:
            trial = scaled(prices, change, -length)
            trial_value, trial_terms = goal.dual(gains, trial)
            if falls_enough(value, trial_value, length, decrease):
                value, prices, terms = trial_value, trial, trial_terms
                break
            length *= _BACKTRACKING
        else:
            break
    return value, prices, terms, hessian


def value_and_prices(gains: np.ndarray, goal: Goal, tolerance: float) -> tuple[float, np.ndarray]:
    """Return the best value and the prices of a path for which there are no earlier prices to start from."""
    value, prices, _, _ = solve_prices(gains, goal, goal.first_prices(gains), tolerance)
    return value, prices
