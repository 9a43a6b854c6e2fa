"""The model that proposes prices for a fleet's bound. No proof rests on it.

It is the dual function in which each slot takes the best of a *pool* of true points that are in reach in that slot.
Hovering points tie at the best prices, where a subgradient method stalls. So each slot's maximum is softened, and a
quasi-Newton method applies. The weights of the soft maximum are the slot's shares of time.
"""

from typing import NamedTuple

import numpy as np

from uavenv.physics.transmitters import Transmitters
from uavenv.support.compiling import kernel

from ...core.real_allocation import best_responses
from .reach import Windows

_MODEL_SLOTS = 128  # at most, spread evenly: more are truer and slower
_LARGEST_CHANGE = 3.0  # of a price's logarithm in one solve, as the pool has no points for far-off prices
_LEAST_PRICE = 1e-12  # of the highest: a node that its peak keeps within its budget has a price as good as none
_MOST_ITERATIONS = 80  # of one solve, which the next round goes on with
_LEAST_SHARE = 1e-6  # of the time: a point with less leaves the pool, unless it is some slot's best
_RUNNERS_UP = 64  # stay in the pool all the same, since the next prices may want them back
_NEGLIGIBLE = 30.0  # softnesses below a slot's best: such a point has no weight
_NO_VALUE = -1e30  # of a point at which nothing can be earned


class Pool(NamedTuple):
    """P points at which some UAV can be, each in its window of slots."""

    points: np.ndarray  # (P, 3) on the map
    gains: np.ndarray  # (K, P), in one beam each
    windows: Windows

    def at(self, kept: np.ndarray) -> "Pool":
        """Return the pool of some of the points."""
        return Pool(self.points[kept], np.ascontiguousarray(self.gains[:, kept]), self.windows.at(kept))


class Pricing(NamedTuple):
    """All that turns gains into a slot's value."""

    prices: np.ndarray
    threshold: float  # 0 for rate
    transmitters: Transmitters | None

    def responses(self, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the value (P,) of sending with each column of the gains, which may be below 0, and the powers."""
        rewards, powers = best_responses(gains, self.transmitters, self.prices, self.threshold)
        earns = rewards > 0
        return np.where(earns, rewards - self.prices @ powers, _NO_VALUE), np.where(earns, powers, 0.0)


def joined(pools: list[Pool]) -> Pool:
    """Return one pool with the points of all these."""
    points, gains, windows = zip(*pools, strict=True)
    firsts, lasts = zip(*windows, strict=True)
    return Pool(np.vstack(points), np.hstack(gains), Windows(np.concatenate(firsts), np.concatenate(lasts)))


@kernel
def best_in_slots(values: np.ndarray, windows: Windows, slots: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each slot's highest value (N,), and the place that has it; or 0 and −1 where silence is the best."""
    highest, best = np.zeros(slots), np.full(slots, -1)
    for p in range(len(values)):
        for n in range(windows.first[p], windows.last[p]):
            if values[p] > highest[n]:
                highest[n], best[n] = values[p], p
    return highest, best


def lowest_in_windows(values: np.ndarray, windows: Windows) -> np.ndarray:
    """Return the least of the slots' values (N,) in each window, or ∞ for an empty one.

    Every window is the union of two runs whose length is a power of 2, and the minima of those are built by doubling.
    """
    lowest, lengths = np.full(len(windows.first), np.inf), windows.last - windows.first
    minima, run = values, 1
    while len(minima):
        own = (run <= lengths) & (lengths < 2 * run)
        lowest[own] = np.minimum(minima[windows.first[own]], minima[windows.last[own] - run])
        minima, run = np.minimum(minima[:-run], minima[run:]), 2 * run
    return lowest


def best_prices(pool: Pool, pricing: Pricing, slots: int, softness: float, scale: float) -> tuple[Pricing, np.ndarray]:
    """Minimise the softened dual from the given prices. Return the new ones, and each point's share of the time (P,).

    `scale` is about what a unit of ln gain is worth, in which the solver's tolerances are counted.
    """
    from scipy.optimize import minimize  # slow to import

    count = min(slots, _MODEL_SLOTS)
    model_slots = ((np.arange(count) + 0.5) * slots / count).astype(int)
    windows = Windows(*(np.searchsorted(model_slots, ends) for ends in pool.windows))
    used = np.flatnonzero(windows.first < windows.last)
    gains, windows = pool.at(used).gains, windows.at(used)

    def softened(log_prices: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        prices = np.exp(log_prices)
        values, powers = pricing._replace(prices=prices).responses(gains)
        mean_value, shares = _soft_maxima(values, windows, count, softness)
        return (prices.sum() + mean_value) / scale, prices * (1 - powers @ shares) / scale, shares

    first = np.log(pricing.prices.clip(_LEAST_PRICE * pricing.prices.max()))
    limits = np.column_stack([first - _LARGEST_CHANGE, first + _LARGEST_CHANGE])
    options = {"maxiter": _MOST_ITERATIONS, "ftol": 1e-13, "gtol": 1e-6, "maxcor": 30}
    best = minimize(lambda x: softened(x)[:2], first, jac=True, bounds=limits, options=options).x
    shares = np.zeros(len(pool.points))
    _, _, shares[used] = softened(best)
    return pricing._replace(prices=np.exp(best)), shares


def worth_keeping(pool: Pool, pricing: Pricing, shares: np.ndarray, slots: int) -> np.ndarray:
    """Return the indices of the points that have a share of the time, are a slot's best, or come closest to that."""
    values, _ = pricing.responses(pool.gains)
    highest, best = best_in_slots(values, pool.windows, slots)
    kept = shares > _LEAST_SHARE
    kept[best[best >= 0]] = True
    shortfalls = np.where(kept, np.inf, lowest_in_windows(highest, pool.windows) - values)
    kept[np.argsort(shortfalls)[:_RUNNERS_UP]] = True
    return np.flatnonzero(kept)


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
