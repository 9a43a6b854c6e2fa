"""The prices of the bound for separate data, and what a slot earns at them.

A node's *level* at a point says how far its gain there has fallen from its best, on a scale from 0 to L − 1. As the
level rises, so does the weight on the node's rate, and the price of its power falls. Both are linear between whole
levels. Rates are in bit/s/Hz, and powers are in multiples of the budgets.
"""

from typing import NamedTuple

import numpy as np

from uavenv.physics.objective.separate import SeparateObjective
from uavenv.support.vector_math import LN2, TINY

FALLS = np.array([0.0, 0.2, 0.6, 1.2, 2.0, 3.0, 4.2, 5.6, 7.5])
"""Of ln gain, at each whole level. More levels fit the prices more closely, and take more rounds to settle."""
LEVELS = len(FALLS)
WHOLE_LEVELS = np.arange(LEVELS)


class Prices(NamedTuple):
    """Prices for K nodes and M types of UAV, none of them negative; or what a flight earns for a unit of each."""

    rises: np.ndarray  # (K, L): the least weight on each node's rate, and then what it gains up to each level
    drops: np.ndarray  # (K, L): the least price of its power, and then what that loses up to each level
    turns: np.ndarray  # (K,) of its time, which two UAVs cannot both have
    time: np.ndarray  # (M,) of a UAV's time: at least what any of its slots earns

    @property
    def flat(self) -> np.ndarray:
        """All of them in one vector."""
        return np.concatenate([part.ravel() for part in self])

    def like(self, flat: np.ndarray) -> "Prices":
        """Return the prices of this shape that a vector holds."""
        parts = np.split(flat, np.cumsum([part.size for part in self[:-1]]))
        return Prices(*(part.reshape(own.shape) for part, own in zip(parts, self, strict=True)))

    def weights(self, levels: np.ndarray) -> np.ndarray:
        """Return the weight on each node's rate at its levels (K, P)."""
        return _between(self.rises.cumsum(axis=1), levels)

    def of_power(self, levels: np.ndarray) -> np.ndarray:
        """Return the price of each node's power at its levels (K, P)."""
        return _between(np.einsum("kl,jl->kj", self.drops, undropped(WHOLE_LEVELS)), levels)


class Task(NamedTuple):
    """All that the bound knows of a mission, apart from where its UAVs can go."""

    objective: SeparateObjective
    demands: np.ndarray  # (K,)
    peaks: np.ndarray  # (K,)
    slots: int
    uavs: np.ndarray  # (M,) how many there are of each type, on average over the slots
    best_gains: np.ndarray  # (M, K): at least each node's gain in any slot of each type

    @property
    def has_budget(self) -> np.ndarray:
        """Whether each node's peak leaves its budget anything to limit, (K,). If not, its power has no price."""
        return self.peaks > 1

    def levels(self, gains: np.ndarray) -> np.ndarray:
        """Return the levels of the gains (K, P)."""
        return np.interp(np.log(self.best_gains.max(axis=0)[:, None] / gains), FALLS, WHOLE_LEVELS)

    def links(self, prices: Prices, levels: np.ndarray, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the most that each link (K, P) earns in a slot, and its power: water-filling, up to the peak."""
        weights, powers, costs = prices.weights(levels), self.peaks[:, None], prices.turns[:, None]
        if self.has_budget.any():
            of_power, has_budget = prices.of_power(levels), self.has_budget[:, None]
            filling = has_budget * weights / (LN2 * of_power.clip(TINY)) - 1 / gains
            powers = np.where(has_budget, filling.clip(0, powers), powers)
            costs = costs + of_power * powers
        return weights * rates_at(gains * powers) - costs, np.broadcast_to(powers, gains.shape)

    def unflown(self) -> Prices:
        """Return what the nodes' and the UAVs' time earns before any slot is counted."""
        count = len(self.peaks)
        return Prices(np.zeros((count, LEVELS)), np.zeros((count, LEVELS)), np.ones(count), self.uavs.astype(float))


class Flights(NamedTuple):
    """J flights of all the UAVs."""

    earnings: np.ndarray  # (J, all prices): what the time and the slots earn, for a unit of each
    closest: np.ndarray  # (J, K): the lowest level to which each flight comes

    def at(self, kept: np.ndarray) -> "Flights":
        """Return some of the flights."""
        return Flights(self.earnings[kept], self.closest[kept])

    def surpluses(self, asked: np.ndarray) -> np.ndarray:
        """Return the `earnings` with the budgets added and the asked rates taken away, at the closest approach."""
        at_closest = np.stack([-asked[:, None] * risen(self.closest), undropped(self.closest)], axis=1)
        found = self.earnings.copy()
        found[:, : at_closest[0].size] += at_closest.reshape(len(found), -1)
        return found


class Proof(NamedTuple):
    """At these prices, no plan of a family has a higher *surplus* Σ μ_k (r_k − asked_k)."""

    prices: Prices
    surplus: float
    flights: Flights


def rates_at(snr: np.ndarray) -> np.ndarray:
    """Return log₂(1 + SNR)."""
    return np.log1p(snr) / LN2


def risen(levels: np.ndarray) -> np.ndarray:
    """Return the part (..., L) of each of a node's rises that its weight has at these levels."""
    return (levels[..., None] + 1 - WHOLE_LEVELS).clip(0, 1)


def undropped(levels: np.ndarray) -> np.ndarray:
    """Return the part (..., L) of each of a node's drops that the price of its power still has at these levels."""
    return 1 - risen(levels) * (WHOLE_LEVELS > 0)


def _between(at_whole_levels: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Interpolate each node's row of a table (K, L) at its levels (K, P)."""
    return np.array([np.interp(own, WHOLE_LEVELS, row) for own, row in zip(levels, at_whole_levels, strict=True)])
