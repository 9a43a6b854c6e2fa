"""The goal of the highest mean reward of a shared message, for any reward and any transmitters.

Its prices are those of the K nodes' power, and its dual function is Σλ + mean φ. With ideal transmitters φ depends on
the worth alone (`worth`); with real ones each slot is solved (`real_prices`).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..support.compiling import array_method, kernel
from ..support.linear import Curvature, largest, total
from .prices import SLOPE
from .real_prices import real_derivatives, real_powers, real_terms, real_values
from .rewards import Reward
from .transmitters import Transmitters, sinr
from .worth import EVEN, cheapest_powers, ideal_derivatives, ideal_terms, ideal_values, matched_prices, worth_of

_LEAST_LEVEL = 2e-4  # of the first prices' sum, unless the signal is weaker still: no slot that is sent spends less
_LEVEL_BISECTIONS = 10  # of that sum, which Newton's method then corrects
_SURELY = 1 + 2e-9  # times a threshold: more than the tolerance to which real transmitters meet it


class MeanReward(NamedTuple):
    """A `Goal`: the highest mean of one reward over the slots."""

    reward: Any  # a `Reward`; with real transmitters, a `Rule`
    durations: np.ndarray = EVEN  # (N,) how long each slot lasts, with a mean of 1
    transmitters: Transmitters | None = None

    @array_method
    def first_prices(self, gains: np.ndarray) -> np.ndarray:
        """Return the matched filter's prices, at the level at which ideal transmitters spend the budgets on average."""
        return _first_prices(gains, self.reward, self.durations)

    @array_method
    def dual(self, gains: np.ndarray, prices: np.ndarray) -> tuple[float, np.ndarray]:
        mean_value, terms = mean_terms(gains, prices, self.reward, self.durations, self.transmitters)
        return total(prices) + mean_value, terms

    @array_method
    def derivatives(self, gains: np.ndarray, prices: np.ndarray, terms: np.ndarray) -> tuple[np.ndarray, Curvature]:
        return mean_derivatives(gains, prices, terms, self.reward, self.transmitters, 1.0, 0.0)

    def slot_values(self, gains: np.ndarray, prices: np.ndarray, first: int = 0, each: int = 1) -> np.ndarray:
        if self.transmitters is None:
            return ideal_values(gains, prices, self.reward)
        return real_values(gains, prices, self.reward, self.transmitters)

    def budget_value(self, prices: np.ndarray) -> float:
        return prices.sum()

    def log_gain_worth(self, gains: np.ndarray, prices: np.ndarray) -> float:
        """With ideal transmitters, gain and power do the same. A node at its peak gains from the first alone."""
        return prices.sum() if self.transmitters is None else self.dual(gains, prices)[1][SLOPE].sum()

    def ceilings(self, gains: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """Return the exact φ of ideal transmitters, which real ones never exceed."""
        return _ideal_ceilings(gains, prices, self.reward)

    def responses(self, gains: np.ndarray, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A reward with a threshold meets it wherever it can, whatever that costs."""
        reward = self.reward
        if self.transmitters is None:
            snr = np.broadcast_to(reward.best_snr(worth_of(gains, prices)), gains.shape[1])
            return reward.earned(snr), cheapest_powers(gains, prices, snr)
        powers = real_powers(gains, prices, reward.aimed_at(_SURELY * reward.break_even()), self.transmitters)
        return reward.earned(sinr(gains, powers, self.transmitters)), powers


@kernel
def mean_terms(
    gains: np.ndarray, prices: np.ndarray, reward: Any, durations: np.ndarray, transmitters: Transmitters | None
) -> tuple[float, np.ndarray]:
    """Return the mean of φ and its terms. Numba drops a branch on an argument that is `None`, but not on a field."""
    if transmitters is not None:
        return real_terms(gains, prices, reward, durations, transmitters)
    return ideal_terms(gains, prices, reward, durations)


@kernel
def mean_derivatives(
    gains: np.ndarray,
    prices: np.ndarray,
    terms: np.ndarray,
    reward: Any,
    transmitters: Transmitters | None,
    budget: float,
    budget_slope: float,
) -> tuple[np.ndarray, Curvature]:
    """Do as `ideal_derivatives` does, for any transmitters."""
    if transmitters is not None:
        return real_derivatives(gains, prices, terms, reward, transmitters, budget, budget_slope)
    return ideal_derivatives(gains, prices, terms, budget, budget_slope)


@kernel
def _ideal_ceilings(gains: np.ndarray, prices: np.ndarray, reward: Reward) -> np.ndarray:
    values = worth_of(gains, prices)
    for p in range(len(values)):
        values[p] = reward.ceiling(values[p])
    return values


@kernel
def _first_prices(gains: np.ndarray, reward: Reward, durations: np.ndarray) -> np.ndarray:
    """With the prices' ratios fixed, the nodes act as one, whose gain is G and whose price is the sum of the prices."""
    prices = matched_prices(gains)
    worth, level = worth_of(gains, prices), np.empty(1)
    low, high = math.log(min(_LEAST_LEVEL, largest(worth)) / 2), 0.0  # logarithms of the level
    for _ in range(_LEVEL_BISECTIONS):
        middle = 0.5 * (low + high)
        level[0] = math.exp(middle)
        _, terms = ideal_terms(worth.reshape(1, len(worth)), level, reward, durations)
        if total(terms[SLOPE]) > level[0]:
            low = middle
        else:
            high = middle
    for k in range(len(prices)):
        prices[k] *= math.exp(low)
    return prices
