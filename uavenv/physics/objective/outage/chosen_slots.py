"""The goal of serving chosen slots with the least multiple t of the budgets.

A chosen slot's value is minus its cost. The budgets are worth (Σλ)²/2 in place of Σλ, and the dual's minimum is −t²/2.
"""

from typing import NamedTuple

import numpy as np

from ....support.compiling import array_method, kernel, method
from ....support.linear import Curvature, total
from ...goals import mean_derivatives, mean_terms
from ...prices import SLOPE
from ...real_prices import real_values
from ...rewards import RealTerms, Saddle, SlotTerms
from ...transmitters import SLOT_ROWS, WITHIN_REACH, Transmitters, highest_sinr, load_slot
from ...worth import matched_prices, worth_of
from .reward import Served, meet_target

_UNSERVABLE = -1e30  # the value of a chosen slot that cannot be served, which no gain elsewhere makes up for


class Cost(NamedTuple):
    """Stands in for the reward of a slot that must be served: φ = −γ/G."""

    threshold: float

    @method
    def slot_terms(self, worth: float) -> SlotTerms:
        cost = self.threshold / worth
        return SlotTerms(value=-cost, slope=cost, curve=-cost)

    @method
    def log_gain_worth(self, snr: float) -> float:
        return 1.0

    @method
    def real_terms(
        self, slot: np.ndarray, transmitters: Transmitters, level: float, mu: float, within: float
    ) -> RealTerms:
        target = min(self.threshold, WITHIN_REACH * highest_sinr(slot, transmitters))
        _, cost, level, mu = meet_target(slot, transmitters, target, level, within)
        return RealTerms(-cost, level, mu, slope=mu, weight=1.0, curve=0.0)

    @method
    def saddle(self, level: float, mu: float, signal: float) -> Saddle:
        return Served(self.threshold, 0.0).saddle(level, mu, signal)


class ChosenSlots(NamedTuple):
    """A `Goal`: the least need of the chosen slots."""

    threshold: float
    chosen: np.ndarray  # (N,) 1.0 where the slot is served
    transmitters: Transmitters | None = None

    @property
    def reward(self) -> Cost:
        """By which a slot's beam is chosen."""
        return Cost(self.threshold)

    def first_prices(self, gains: np.ndarray) -> np.ndarray:
        return self.at_best_level(gains, matched_prices(gains))

    def at_best_level(self, gains: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """Return the multiple of the prices with the lowest dual function, for ideal transmitters."""
        mean_cost = self.threshold * (self.chosen @ (1 / worth_of(gains, prices))) / len(self.chosen)
        return prices * (mean_cost / total(prices) ** 2)

    @array_method
    def dual(self, gains: np.ndarray, prices: np.ndarray) -> tuple[float, np.ndarray]:
        mean_value, terms = mean_terms(gains, prices, Cost(self.threshold), self.chosen, self.transmitters)
        return 0.5 * total(prices) ** 2 + mean_value, terms

    @array_method
    def derivatives(self, gains: np.ndarray, prices: np.ndarray, terms: np.ndarray) -> tuple[np.ndarray, Curvature]:
        return mean_derivatives(gains, prices, terms, Cost(self.threshold), self.transmitters, total(prices), 1.0)

    def slot_values(self, gains: np.ndarray, prices: np.ndarray, first: int = 0, each: int = 1) -> np.ndarray:
        chosen = self.chosen[(first + np.arange(gains.shape[1]) // each).clip(0)]
        if self.transmitters is None:
            return -self.threshold * chosen / worth_of(gains, prices)
        solved = (chosen > 0) & (self.threshold <= WITHIN_REACH * _highest_sinrs(gains, prices, self.transmitters))
        values = _UNSERVABLE * chosen
        values[solved] = real_values(gains.compress(solved, axis=1), prices, Cost(self.threshold), self.transmitters)
        return values

    def log_gain_worth(self, gains: np.ndarray, prices: np.ndarray) -> float:
        return prices.sum() ** 2 if self.transmitters is None else self.dual(gains, prices)[1][SLOPE].sum()


@kernel
def _highest_sinrs(gains: np.ndarray, prices: np.ndarray, transmitters: Transmitters) -> np.ndarray:
    """Return the SINR that each slot cannot exceed at any cost."""
    highest, slot = np.empty(gains.shape[1]), np.empty((SLOT_ROWS, len(prices)))
    for n in range(len(highest)):
        load_slot(slot, gains[:, n], prices, transmitters.peaks)
        highest[n] = highest_sinr(slot, transmitters)
    return highest
