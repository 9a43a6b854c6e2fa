"""The mean rate, the paper's (P1). The best response is water-filling on the worth: an SNR of G − 1, or silence."""

import math

import numpy as np

from ...support.compiling import method
from ...support.vector_math import log
from ..rewards import Concave, RealTerms, Response, Saddle, SlotTerms
from ..transmitters import Transmitters, outcome, solve_for_rate
from .shared import SharedObjective


class Rate(Concave):
    """The `Rule` r(s) = ln(1 + s), for which φ = ln G − 1 + 1/G where G > 1."""

    @method
    def earned(self, snr: float) -> float:
        return np.log1p(snr)

    @method
    def best_snr(self, worth: float) -> float:
        return np.maximum(worth - 1.0, 0.0)

    @method
    def slot_terms(self, worth: float) -> SlotTerms:
        cost = min(1.0 / worth, 1.0)  # of a unit of SNR
        return SlotTerms(value=cost - 1.0 - log(cost), slope=1.0 - cost, curve=cost if cost < 1.0 else 0.0)

    @method
    def log_gain_worth(self, snr: float) -> float:
        return snr / (1.0 + snr)

    @method
    def break_even(self) -> float:
        return 1.0

    # The rest makes it a `Rule`.

    @method
    def trim(self, amplitude: float, energy: np.ndarray, powers: np.ndarray) -> None:
        """Leave the usual powers as they are."""

    @method
    def price_level(self, cost_per_slot: float) -> float:
        """At a high SNR a slot spends one unit, so the energy is made to cost that. No slot is then silent."""
        return cost_per_slot

    @method
    def respond(self, slot: np.ndarray, transmitters: Transmitters, level: float, mu: float, within: float) -> Response:
        level, mu = solve_for_rate(slot, transmitters, mu, within)
        snr, cost = outcome(slot, transmitters)
        return Response(math.log1p(snr), cost, level, mu)

    @method
    def real_terms(
        self, slot: np.ndarray, transmitters: Transmitters, level: float, mu: float, within: float
    ) -> RealTerms:
        earned, cost, level, mu = self.respond(slot, transmitters, level, mu, within)
        return RealTerms(earned - cost, level, mu, slope=mu, weight=1.0, curve=0.0)

    @method
    def saddle(self, level: float, mu: float, signal: float) -> Saddle:
        """The part of the Lagrangian is t²/μ − μ − ln(t²/μ)."""
        ratio = level * level / mu
        return Saddle(level_level=2.0 * ratio + 2.0, level_mu=-2.0 * ratio, mu_mu=2.0 * ratio - 1.0)

    @method
    def surplus_under(self, snr: float, slope: float, cost: float) -> float:
        """This is the most of ln(intercept + slope × B) − B, for B ≥ 0."""
        intercept = 1.0 + snr - slope * cost
        slope = max(slope, intercept)
        return log(slope) - 1.0 + intercept / slope


RATE = Rate()
"""For kernels, which cannot make one with its default."""


class MeanRate(SharedObjective):
    """The mean over the slots of log₂(1 + SNR)."""

    name = "rate"
    label = "Mean rate (bit/s/Hz)"
    unit = "bit/s/Hz"
    reward = rule = RATE
    merit_per_return = math.log(2.0)
