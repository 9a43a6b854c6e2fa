"""The reward of outage: 1 for a slot whose SNR meets the threshold γ. At a worth G, serving a slot costs γ / G."""

import math
from typing import NamedTuple

import numpy as np

from ....support.compiling import inline, method
from ....support.vector_math import TINY, exp, log
from ...power import FLIGHT_RULE_STRETCH
from ...rewards import RealTerms, Response, Saddle, SlotTerms
from ...transmitters import WITHIN_REACH, Transmitters, highest_sinr, outcome, solve_for_target

ROUNDING = 1e-9  # an SNR this close below the threshold, relatively, meets it
_FLOOR = 2e-4  # the weight of ln G in the smoothed value, which keeps prices above zero when there is power to spare
_SOFT_REACH = 0.98  # of a slot's highest SINR: the smoothed value aims no higher, as costs are steep so near the limit


class Served(NamedTuple):
    """The `Rule` for which φ = max(0, 1 − γ/G). Its smoothed value has that corner rounded over a width `softness`."""

    threshold: float = 1.0
    softness: float = 0.0

    @method
    def earned(self, snr: float) -> float:
        return 1.0 * self.suffices(snr)

    @method
    def best_snr(self, worth: float) -> float:
        return self.threshold

    @method
    def slot_terms(self, worth: float) -> SlotTerms:
        cost, softness = self.threshold / worth, self.softness
        share = served_share(cost, softness)
        return SlotTerms(
            value=max(1.0 - cost, 0.0) - softness * log(max(share, 1.0 - share)) - _FLOOR * log(cost),
            slope=share * cost + _FLOOR,
            curve=share * cost * ((1.0 - share) * cost / softness - 1.0),
        )

    @method
    def ceiling(self, worth: float) -> float:
        return max(1.0 - self.threshold / worth, 0.0)

    @method
    def aimed_at(self, threshold: float) -> "Served":
        return Served(threshold, self.softness)

    def most_earned(self, snr: float) -> float:
        """The threshold is held for as long as the budgets last."""
        return np.minimum(snr / (self.threshold * (1.0 - ROUNDING)), 1.0)

    @method
    def log_gain_worth(self, snr: float) -> float:
        return min(snr / self.threshold, 1.0)

    @method
    def break_even(self) -> float:
        return self.threshold

    @method
    def suffices(self, snr: float) -> bool:
        return snr >= self.threshold * (1.0 - ROUNDING)

    @method
    def trim(self, amplitude: float, energy: np.ndarray, powers: np.ndarray) -> None:
        """Scale the powers to just meet the threshold. Stay silent if that is too dear, or if a node runs out."""
        scale = self.threshold / amplitude**2 if amplitude**2 * FLIGHT_RULE_STRETCH >= self.threshold else 0.0
        for k in range(len(powers)):
            if scale * powers[k] > energy[k]:
                scale = 0.0
        for k in range(len(powers)):
            powers[k] *= scale

    @method
    def price_level(self, cost_per_slot: float) -> float:
        """The level of the prices decides which slots are served, so it is left to the action."""
        return 1.0

    @method
    def respond(self, slot: np.ndarray, transmitters: Transmitters, level: float, mu: float, within: float) -> Response:
        """A slot that cannot meet the threshold earns nothing, and its amplitudes are left unset."""
        if self.threshold > WITHIN_REACH * highest_sinr(slot, transmitters):
            return Response(0.0, 0.0, level, mu)
        level, mu = solve_for_target(slot, transmitters, self.threshold, level, within)
        _, cost = outcome(slot, transmitters)
        return Response(1.0, cost, level, mu)

    @method
    def real_terms(
        self, slot: np.ndarray, transmitters: Transmitters, level: float, mu: float, within: float
    ) -> RealTerms:
        """The corner at which the threshold goes out of reach is rounded too.

        A slot beyond it aims at what it can reach, and counts the less the farther off that is.
        """
        highest = highest_sinr(slot, transmitters)
        target = min(self.threshold, highest * _SOFT_REACH)
        _, cost, level, mu = meet_target(slot, transmitters, target, level, within)
        softness, shortfall = self.softness, self.threshold / highest
        in_reach, served = served_share(shortfall, softness), served_share(cost, softness)
        surplus = max(1.0 - cost, 0.0) - softness * math.log(max(served, 1.0 - served))
        value = in_reach * surplus - _FLOOR * math.log(cost * self.threshold / target)
        weight = in_reach * served + _FLOOR / cost
        curve = in_reach * served * (1.0 - served) / softness + _FLOOR / (cost * cost)
        slope = weight * min(mu, 1.0 / weight) + surplus * in_reach * (1.0 - in_reach) * shortfall / softness
        return RealTerms(value, level, mu, slope, weight, curve)

    @method
    def saddle(self, level: float, mu: float, signal: float) -> Saddle:
        """The part of the Lagrangian is −γ t²/μ − μ, and at a solution t A = γ t²/μ."""
        twice = 2.0 * level * signal
        return Saddle(level_level=-twice, level_mu=twice, mu_mu=-twice)

    @method
    def surplus_under(self, snr: float, slope: float, cost: float) -> float:
        return 1.0 - cost - (self.threshold - snr) / max(slope, TINY)


@inline
def served_share(cost: float, softness: float) -> float:
    """Return how far a slot with this cost γ/G counts as served in the smoothed value, from 0 to 1."""
    return 1.0 / (1.0 + exp((cost - 1.0) / softness))


@inline
def meet_target(slot: np.ndarray, transmitters: Transmitters, target: float, level: float, within: float) -> Response:
    """Solve a loaded slot for an SINR that is in its reach, and return its cost without the search's error."""
    level, mu = solve_for_target(slot, transmitters, target, level, within)
    snr, cost = outcome(slot, transmitters)
    return Response(1.0, cost + (target - snr) * level * level / mu, level, mu)  # t² / μ is the price of SINR
