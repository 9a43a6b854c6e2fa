"""The *pool* of true points from which `core.soft_dual` proposes a fleet's prices. No proof rests on it."""

from typing import NamedTuple

import numpy as np

from ...core.soft_dual import Pricing, Windows, best_in_slots

_LEAST_SHARE = 1e-6  # of the time: a point with less leaves the pool, unless it is some slot's best
_RUNNERS_UP = 64  # stay in the pool all the same, since the next prices may want them back


class Pool(NamedTuple):
    """P points at which some UAV can be, each in its window of slots."""

    points: np.ndarray  # (P, 3) on the map
    gains: np.ndarray  # (K, P), in one beam each
    windows: Windows

    def at(self, kept: np.ndarray) -> "Pool":
        """Return the pool of some of the points."""
        return Pool(self.points[kept], np.ascontiguousarray(self.gains[:, kept]), self.windows.at(kept))


def joined(pools: list[Pool]) -> Pool:
    """Return one pool with the points of all these."""
    points, gains, windows = zip(*pools, strict=True)
    firsts, lasts = zip(*windows, strict=True)
    return Pool(np.vstack(points), np.hstack(gains), Windows(np.concatenate(firsts), np.concatenate(lasts)))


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


def worth_keeping(pool: Pool, pricing: Pricing, shares: np.ndarray, slots: int) -> np.ndarray:
    """Return the indices of the points that have a share of the time, are a slot's best, or come closest to that."""
    values, _ = pricing.responses(pool.gains)
    highest, best = best_in_slots(values, pool.windows, slots)
    kept = shares > _LEAST_SHARE
    kept[best[best >= 0]] = True
    shortfalls = np.where(kept, np.inf, lowest_in_windows(highest, pool.windows) - values)
    kept[np.argsort(shortfalls)[:_RUNNERS_UP]] = True
    return np.flatnonzero(kept)
