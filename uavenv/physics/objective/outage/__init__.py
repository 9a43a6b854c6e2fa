"""The outage probability, the paper's (P2): the share of the slots whose SNR is below a threshold.

Its merit is the share of the slots that are served. Planners search on a smoothed count (`reward.py`), and choose whole
slots only at the end (`serving.py`, `more_slots.py`).
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...goals import MeanReward
from ...power import AIM
from ...transmitters import Transmitters
from ..shared import Bending, SharedObjective
from .more_slots import ServedFlight, serve_most
from .near_misses import serve_near_misses
from .reward import Served
from .serving import Service, best_service, cost_of, filled, service_powers

_NEARLY_ONE = 1 - 1e-5  # slots above a plan's: a bound below that rounds down to a tie
_CLOSE_SLOTS = 2  # a bound within so many of the plan is close, however few are served
_WHOLE = 1e-6  # slots: rounding down must not lose a whole slot to arithmetic
_CHEAPER = 1 + 1e-9  # divides a proven cost: far more than the error of the arithmetic


class Outage(SharedObjective):
    """The share of the slots that are not served."""

    name = "outage"
    label = "Outage probability"
    unit = "in outage"
    reward = rule = Served()
    sign = -1
    perfect = 0.0
    counts_slots = True

    def value(self, episode_return: float) -> float:
        return min(max(1.0 - episode_return, 0.0), 1.0)

    def merit(self, value: float) -> float:
        return 1.0 - value

    def describe(self, value: float, slots: int, briefly: bool = False) -> str:
        served = round(self.merit(value) * slots)
        return f"{served}/{slots} served" if briefly else f"{served} of {slots} slots served"

    def advice(self, values: Sequence[float]) -> str | None:
        advice = "so this comparison says little: choose a {} snr_threshold_db, or set it to auto."
        if min(values) == 1:
            return f"No method serves a slot, {advice.format('lower')}"
        if values.count(0) >= min(2, len(values)):  # one method that alone serves every slot is a finding
            return f"Every slot can be served, {advice.format('higher')}"
        return None

    def goal(self, threshold: float, softness: float = 0.0, transmitters: Transmitters | None = None) -> MeanReward:
        return MeanReward(Served(float(threshold), softness), transmitters=transmitters)

    def allocate(
        self, gains: np.ndarray, threshold: float, transmitters: Transmitters | None = None, start: Any = None
    ) -> np.ndarray:
        """Return the powers that serve the most slots. The slots of a `start` are kept, as far as they still fit."""
        target = threshold * AIM
        if start is None:
            return service_powers(gains, target, best_service(gains, target, transmitters))
        service = filled(gains, target, cost_of(gains, target, start.chosen, start.prices, transmitters))
        return service_powers(gains, target, service)

    def finish(
        self, flights: Sequence[Any], bending: Bending, threshold: float, transmitters: Transmitters | None = None
    ) -> tuple[Any, Service]:
        served = (serve_most(flight, bending, threshold * AIM, transmitters) for flight in flights)
        return max(served, key=ServedFlight.merit)

    def repaired(
        self, gains: np.ndarray, powers: np.ndarray, threshold: float, transmitters: Transmitters | None
    ) -> np.ndarray:
        return serve_near_misses(gains, powers, threshold, transmitters)

    def stays_within_budgets(self, shares: np.ndarray, powers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Less power would serve nothing, so the stays are shortened."""
        return shares / (powers @ shares).max(initial=1.0), powers

    def sending_share(self, snr: float, threshold: float) -> float:
        return min(snr / threshold, 1.0)

    def proven_merit(self, budget_value: float, ceilings: np.ndarray) -> float:
        """A slot's ceiling is 1 less the least that it costs to serve, and costs are proportional to the prices.

        So the ceilings prove a bound at every multiple of the prices, and the best is one at which a slot breaks even.
        """
        costs = np.sort(1 - ceilings.clip(max=1.0)) / _CHEAPER
        cheaper = np.arange(len(costs))  # for each slot, how many come before it
        unspent = budget_value - (np.cumsum(costs) - costs) / len(costs)
        at_break_even = (cheaper / len(costs))[costs > 0] + unspent[costs > 0] / costs[costs > 0]
        return min(budget_value + ceilings.mean(), at_break_even.min(initial=1.0))

    def slot_scale(self, log_gain_worth: float) -> float:
        """1% more gain takes at most 0.01 off a slot's cost, however few slots are served."""
        return 1.0

    def resolution(self, merit: float, slots: int) -> float:
        return _NEARLY_ONE / slots

    def close_gap(self, merit: float, slots: int) -> float:
        return max(super().close_gap(merit, slots), _CLOSE_SLOTS / slots)

    def attainable(self, bound: float, slots: int) -> float:
        """Round up to whole slots, by the same arithmetic as a plan's value, so that the two can tie exactly."""
        return self.value(math.floor(self.merit(bound) * slots + _WHOLE) / slots)
