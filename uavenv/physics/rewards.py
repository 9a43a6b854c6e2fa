"""What one slot of a shared message earns from its SNR, and the nodes' best response to prices in that slot.

A *reward* r(s) is a `NamedTuple` of numbers whose methods are marked `@method`, as a law is. At a slot's worth G, an
SNR of s costs s / G (see `worth`), so the slot's *value* is φ(G) = max r(s) − s / G. Rewards are in units of merit,
which for rate are nats.
"""

import math
from typing import NamedTuple, Protocol, Self

import numpy as np

from ..support.compiling import method
from .transmitters import Transmitters


class SlotTerms(NamedTuple):
    """A slot's value φ, with its first and second derivatives by ln G. The slope is also what the slot spends."""

    value: float
    slope: float
    curve: float


class Response(NamedTuple):
    """What the best amplitudes of real transmitters earn and cost in a slot, and their t and μ (see `transmitters`)."""

    reward: float
    cost: float
    level: float
    mu: float


class RealTerms(NamedTuple):
    """A slot's smoothed value with real transmitters, its t and μ, and the derivatives of that value."""

    value: float
    level: float
    mu: float
    slope: float  # by ln gain
    weight: float  # by the slot's cost, negated: how far its powers count toward the budgets
    curve: float  # the second, by the slot's cost


class Saddle(NamedTuple):
    """The second derivatives of a slot's Lagrangian by the relative changes of t and μ."""

    level_level: float
    level_mu: float
    mu_mu: float


class Reward(Protocol):
    """What the step, the planners and the bound need of a reward, with ideal transmitters."""

    def earned(self, snr: float) -> float:
        """Return r(s). Python may also pass an array."""

    def best_snr(self, worth: float) -> float:
        """Return the SNR at which a slot of this worth is best sent. Python may also pass an array."""

    def slot_terms(self, worth: float) -> SlotTerms:
        """Return φ(G) and its derivatives, smoothed if need be, so that Newton's method applies."""

    def ceiling(self, worth: float) -> float:
        """Return φ(G) with no smoothing. The proven bound rests on this."""

    def aimed_at(self, threshold: float) -> Self:
        """Return the reward with this threshold of SNR, if it has one."""

    def break_even(self) -> float:
        """Return a worth below which a slot is better silent. That is the threshold, if there is one."""

    def suffices(self, snr: float) -> bool:
        """Tell whether a slot that gets only this SNR is still worth sending."""

    def most_earned(self, snr: float) -> float:
        """Return the highest mean reward of slots whose SNRs have this mean. Python may also pass an array."""

    def log_gain_worth(self, snr: float) -> float:
        """Return about what a unit of ln gain adds to `most_earned`. Only tolerances depend on it."""


class Rule(Reward, Protocol):
    """A reward that the nodes can follow by themselves, under a control, and with a peak power or noisy copies."""

    def trim(self, amplitude: float, energy: np.ndarray, powers: np.ndarray) -> None:
        """Adjust the flight rule's usual `powers` (K,), in place. Together they arrive with this amplitude."""

    def price_level(self, cost_per_slot: float) -> float:
        """Return the divisor of prices at which the energy left costs this much for each slot left."""

    def respond(self, slot: np.ndarray, transmitters: Transmitters, level: float, mu: float, within: float) -> Response:
        """Give a loaded slot its best amplitudes, from the t and μ of a similar slot and `within` a tolerance."""

    def real_terms(
        self, slot: np.ndarray, transmitters: Transmitters, level: float, mu: float, within: float
    ) -> RealTerms:
        """Solve a loaded slot as `respond` does, and return what `slot_terms` does for ideal transmitters."""

    def saddle(self, level: float, mu: float, signal: float) -> Saddle:
        """Return the part of a solved slot's `Saddle` that belongs to no node. `signal` is its amplitude A."""

    def surplus_under(self, snr: float, slope: float, cost: float) -> float:
        """Return the highest reward less B, if a cost B buys an SINR of at most `snr` + `slope` × (B − `cost`)."""


class Concave(NamedTuple):
    """The base of a reward that is concave and smooth in the SNR. It needs `earned`, `best_snr` and `slot_terms`."""

    filler: bool = False  # numba cannot call a method of an empty tuple

    def earned(self, snr: float) -> float:
        raise NotImplementedError

    def slot_terms(self, worth: float) -> SlotTerms:
        raise NotImplementedError

    @method
    def ceiling(self, worth: float) -> float:
        return self.slot_terms(worth).value

    @method
    def aimed_at(self, threshold: float) -> Self:
        return self

    @method
    def break_even(self) -> float:
        return 0.0

    @method
    def suffices(self, snr: float) -> bool:
        return True

    def most_earned(self, snr: float) -> float:
        """Return `earned`, as a steady SNR earns most."""
        return self.earned(snr)

    @method
    def log_gain_worth(self, snr: float) -> float:
        return self.earned(snr) - self.earned(snr / math.e)
