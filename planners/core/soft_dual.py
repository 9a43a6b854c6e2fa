"""The best prices where each slot may be spent at any of several points, each of which is in reach in a run of slots.

The dual function takes each slot's best point. Hovering points tie at the best prices, where a subgradient method
stalls. So each slot's maximum is softened, and a quasi-Newton method applies. The weights of the soft maximum are the
slot's shares of time. Silence is one more choice, worth 0, so those may sum to less than 1.
"""

from typing import NamedTuple

import numpy as np

from uavenv.physics.goals import MeanReward
from uavenv.support.compiling import kernel

_MODEL_SLOTS = 128  # at most, spread evenly: more are truer and slower
_LARGEST_CHANGE = 3.0  # of a price's logarithm in one solve, as there are no points for far-off prices
_LEAST_PRICE = 1e-12  # of the highest: a node that its peak keeps within its budget has a price as good as none
_MOST_ITERATIONS = 80  # of one solve, which the next round goes on with
_NEGLIGIBLE = 30.0  # softnesses below a slot's best: such a point has no weight
_NO_VALUE = -1e30  # of a point at which nothing can be earned


class Windows(NamedTuple):
    """For each of P places, the slots from `first` up to but not including `last`. A window may be empty."""

    first: np.ndarray
    last: np.ndarray

    def at(self, places: np.ndarray) -> "Windows":
        """Return the windows of some of the places."""
        return Windows(self.first[places], self.last[places])

    @classmethod
    def one_slot(cls, count: int) -> "Windows":
        """Return the windows of so many places in the relaxed problem, which has a single slot."""
        return cls(np.zeros(count, int), np.ones(count, int))


class Pricing(NamedTuple):
    """All that turns gains into a slot's value."""

    goal: MeanReward
    prices: np.ndarray

    def responses(self, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the value (P,) of sending with each column of the gains, which may be below 0, and the powers."""
        rewards, powers = self.goal.responses(gains, self.prices)
        earns = rewards > 0
        return np.where(earns, rewards - self.prices @ powers, _NO_VALUE), np.where(earns, powers, 0.0)


def best_prices(
    gains: np.ndarray, windows: Windows, slots: int, pricing: Pricing, softness: float, scale: float
) -> tuple[Pricing, np.ndarray]:
    """Minimise the softened dual from the given prices. Return the new ones, and each point's share of the time (P,).

    The gains are (K, P). `scale` is about what a unit of ln gain is worth, and the unit of the solver's tolerances.
    """
    from scipy.optimize import minimize  # slow to import

    count = min(slots, _MODEL_SLOTS)
    model_slots = ((np.arange(count) + 0.5) * slots / count).astype(int)
    windows = Windows(*(np.searchsorted(model_slots, ends) for ends in windows))
    used = windows.first < windows.last
    gains, windows = gains.compress(used, axis=1), windows.at(used)

    def softened(log_prices: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        prices = np.exp(log_prices)
        values, powers = pricing._replace(prices=prices).responses(gains)
        mean_value, shares = _soft_maxima(values, windows, count, softness)
        return (prices.sum() + mean_value) / scale, prices * (1 - powers @ shares) / scale, shares

    first = np.log(pricing.prices.clip(_LEAST_PRICE * pricing.prices.max()))
    limits = np.column_stack([first - _LARGEST_CHANGE, first + _LARGEST_CHANGE])
    options = {"maxiter": _MOST_ITERATIONS, "ftol": 1e-13, "gtol": 1e-6, "maxcor": 30}
    best = minimize(lambda x: softened(x)[:2], first, jac=True, bounds=limits, options=options).x
    shares = np.zeros(len(used))
    _, _, shares[used] = softened(best)
    return pricing._replace(prices=np.exp(best)), shares


@kernel
def best_in_slots(values: np.ndarray, windows: Windows, slots: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each slot's highest value (N,), and the place that has it; or 0 and −1 where silence is the best."""
    highest, best = np.zeros(slots), np.full(slots, -1)
    for p in range(len(values)):
        for n in range(windows.first[p], windows.last[p]):
            if values[p] > highest[n]:
                highest[n], best[n] = values[p], p
    return highest, best


@kernel
def _soft_maxima(values: np.ndarray, windows: Windows, slots: int, softness: float) -> tuple[float, np.ndarray]:
    """Return the mean over the slots of the log-sum-exp of their points' values and 0, and each point's mean weight."""
    highest, _ = best_in_slots(values, windows, slots)
    totals, shares = np.exp(-highest / softness), np.zeros(len(values))
    for p in range(len(values)):
        for n in range(windows.first[p], windows.last[p]):
            if values[p] > highest[n] - _NEGLIGIBLE * softness:
                totals[n] += np.exp((values[p] - highest[n]) / softness)
    mean_value = 0.0
    for n in range(slots):
        highest[n] += softness * np.log(totals[n])
        mean_value += highest[n] / slots
    for p in range(len(values)):
        for n in range(windows.first[p], windows.last[p]):
            if values[p] > highest[n] - _NEGLIGIBLE * softness:
                shares[p] += np.exp((values[p] - highest[n]) / softness) / slots
    return mean_value, shares
