"""What the objectives of a shared message have in common. The defaults serve a reward that is concave in the SNR.

The merit is the mean of the slots' `Reward`. Gains and powers are (K, N).
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...support.checks import DoesNotFit
from ..goals import MeanReward
from ..power import with_budgets_spent, within_budgets
from ..prices import FOR_POWERS, solve_prices
from ..rewards import Reward, Rule
from ..transmitters import Transmitters, sinr
from ..worth import cheapest_powers, worth_of
from .base import Objective


class Bending(NamedTuple):
    """How a planner bends its *flights*, which have a `value` and `prices`, toward another goal; and how patiently."""

    bend: Callable[[Any, Any, np.ndarray], Any]
    """From a flight, a `Goal` and a guess at its prices to a flight that is better at that goal."""
    gains_of: Callable[[Any], np.ndarray]
    attempts: int
    """How many goals may be tried in turn."""
    bends: int = 1
    """For one goal, at most."""
    converges: bool = False
    """Whether one bend reaches a local optimum, so that another toward the same goal gains nothing."""
    rearrangements: int = 0
    """Of the slots in time, for one goal, each of which takes bends of its own."""


class SharedObjective(Objective):
    """An objective that is the mean over the slots of a reward for their SNR."""

    reward: Reward
    rule: Rule
    """What the nodes follow under the controls in which they set their own powers."""

    def score(self, snr: np.ndarray, threshold: float) -> float:
        """Return the value of a mission with these SNRs."""
        return self.value_of_merit(np.mean(self.reward.aimed_at(threshold).earned(snr)))  # type: ignore[arg-type]

    # Planning.

    def goal(self, threshold: float, softness: float = 0.0, transmitters: Transmitters | None = None) -> MeanReward:
        """Return what a path is optimised for. Any corner in a slot's value is rounded over a width of `softness`."""
        if transmitters is not None and not hasattr(self.reward, "respond"):
            raise DoesNotFit(f"{self.name} cannot be planned with peak_power_dbm or sharing_snr_db: turn them off")
        return MeanReward(self.reward.aimed_at(threshold), transmitters=transmitters)

    def allocate(
        self, gains: np.ndarray, threshold: float, transmitters: Transmitters | None = None, start: Any = None
    ) -> np.ndarray:
        """Return the best powers with these gains. A `start` from `finish` saves time.

        With a very weak signal, a real transmitter flips from silence to its peak over a change of price that is lost
        to rounding. So its response competes with two others: itself with every budget spent, and uniform power.
        """
        goal = self.goal(threshold, transmitters=transmitters)
        _, prices, _, _ = solve_prices(gains, goal, goal.first_prices(gains) if start is None else start, FOR_POWERS)
        _, powers = goal.responses(gains, prices)
        if transmitters is None:
            if not powers.any():  # the signal is so weak that the best slot's SNR is lost to rounding
                powers = cheapest_powers(gains, prices, np.arange(gains.shape[1]) == worth_of(gains, prices).argmax())
            return powers / powers.mean(axis=1, keepdims=True)
        peaks = transmitters.peaks[:, None]
        candidates = [within_budgets(powers), with_budgets_spent(powers, peaks), np.minimum(np.ones_like(gains), peaks)]
        return max(candidates, key=lambda each: goal.reward.earned(sinr(gains, each, transmitters)).sum())

    def finish(
        self, flights: Sequence[Any], bending: Bending, threshold: float, transmitters: Transmitters | None = None
    ) -> tuple[Any, Any]:
        """Return the best flight that comes of those found for the smooth goal, and a start for `allocate`."""
        best = max(flights, key=lambda flight: flight.value)
        return best, best.prices

    def repaired(
        self, gains: np.ndarray, powers: np.ndarray, threshold: float, transmitters: Transmitters | None
    ) -> np.ndarray:
        """Return feasible powers that were rounded, with anything restored that such a small change has lost."""
        return powers

    # The relaxed problem and the bound.

    def stays_within_budgets(self, shares: np.ndarray, powers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the shares of time (V,) and the powers (K, V) of stays, cut down if they overspend a little."""
        return shares, powers / np.maximum(powers @ shares, 1.0)[:, None]

    def sending_share(self, snr: float, threshold: float) -> float:
        """Return the share of the time in which to send, if the budgets can hold this SNR all the time."""
        return 1.0

    def proven_merit(self, budget_value: float, ceilings: np.ndarray) -> float:
        """Return the merit that ceilings on the slots' values (N,) prove, where the budgets have this value."""
        return budget_value + ceilings.mean()

    def slot_scale(self, log_gain_worth: float) -> float:
        """Return the most that a unit of ln gain adds to one slot's value, if it adds this much to the merit."""
        return log_gain_worth
