"""What every objective has. The defaults serve a shared message whose reward is concave in the SNR.

An objective's *value* is in the user's unit, and an episode's *return* is the sum of its rewards. Planners and the
bound work with a *merit*, of which more is always better: the mean of the slots' `Reward`. Gains and powers are (K, N).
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

_RESOLUTION = 1e-4  # of a merit: the planners' own results differ by about so much
_CLOSE = 0.01  # of a merit: published methods differ by more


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


class Objective:
    """What a mission is judged by. A subclass sets the first five attributes, and overrides what else differs."""

    name: str
    label: str
    """For the axis of a plot."""
    unit: str
    """What follows an amount of the value in a sentence."""
    reward: Reward
    rule: Rule
    """What the nodes follow under the controls in which they set their own powers."""
    sign = 1
    """The factor, 1 or −1, that turns a value into one of which more is better."""
    perfect: float | None = None
    """The value that nothing betters, if there is one."""
    merit_per_return = 1.0
    """The merit of a mission whose return is 1."""
    counts_slots = False
    """Whether a slot is either served or lost, so that the value moves in whole slots."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open an objective that was pickled, in an agent or a `Replan`, when all had this one class."""
        if "name" in state:
            self.__class__ = next(each for each in Objective.__subclasses__() if each.name == state["name"])

    # Scores.

    def value(self, episode_return: float) -> float:
        """Turn an episode's return into its value."""
        return episode_return

    def value_of_merit(self, merit: float) -> float:
        """Turn a merit into a value."""
        return self.value(float(merit) / self.merit_per_return)

    def merit(self, value: float) -> float:
        """Turn a value into a merit."""
        return value * self.merit_per_return

    def score(self, snr: np.ndarray, threshold: float) -> float:
        """Return the value of a mission with these SNRs."""
        return self.value_of_merit(np.mean(self.reward.aimed_at(threshold).earned(snr)))  # type: ignore[arg-type]

    def describe(self, value: float, slots: int, briefly: bool = False) -> str:
        """Put the value of a mission of so many slots into words: for a title, or `briefly` for a small panel's."""
        amount = f"{value:.3f} {self.unit}".rstrip()
        return amount if briefly else f"{self.label.partition(' (')[0]} {amount}"

    def advice(self, values: Sequence[float]) -> str | None:
        """Return a sentence if methods with these values tie because of how the scenario is set."""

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

    def resolution(self, merit: float, slots: int) -> float:
        """Return the least difference from this merit that matters. A bound that is so near has met the plan."""
        return _RESOLUTION * merit

    def close_gap(self, merit: float, slots: int) -> float:
        """Return the gap above a plan's merit within which a tighter bound tells the user little."""
        return _CLOSE * merit

    def attainable(self, bound: float, slots: int) -> float:
        """Tighten a bound on the value to one that a mission of so many slots could have."""
        return bound
