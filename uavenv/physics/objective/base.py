"""What every objective has. `shared.py` and `separate.py` add what goes with each kind of traffic.

An objective's *value* is in the user's unit, and an episode's *return* is the sum of its rewards. Planners and the
bound work with a *merit*, of which more is always better.
"""

from collections.abc import Sequence
from typing import Any

_RESOLUTION = 1e-4  # of a merit: the planners' own results differ by about so much
_ROUNDING = 1e-7  # of a perfect value: a linear program's solution may fall short by so much
_CLOSE = 0.01  # of a merit: published methods differ by more


class Objective:
    """What a mission is judged by. A subclass sets the first three attributes, and overrides what else differs."""

    name: str
    label: str
    """For the axis of a plot."""
    unit: str
    """What follows an amount of the value in a sentence."""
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
            known = (each for traffic in Objective.__subclasses__() for each in traffic.__subclasses__())
            self.__class__ = next(each for each in known if each.name == state["name"])

    def check(self, scenario: Any) -> None:
        """Refuse a scenario that lacks what this objective needs, and warn of any setting that it ignores."""

    def value(self, episode_return: float) -> float:
        """Turn an episode's return into its value."""
        return episode_return

    def value_of_merit(self, merit: float) -> float:
        """Turn a merit into a value."""
        return self.value(float(merit) / self.merit_per_return)

    def merit(self, value: float) -> float:
        """Turn a value into a merit."""
        return value * self.merit_per_return

    def is_perfect(self, value: float) -> bool:
        """Tell whether nothing could better this value, but by rounding."""
        return self.perfect is not None and abs(value - self.perfect) <= _ROUNDING

    def describe(self, value: float, slots: int, briefly: bool = False) -> str:
        """Put the value of a mission of so many slots into words: for a title, or `briefly` for a small panel's."""
        amount = f"{value:.3f} {self.unit}".rstrip()
        return amount if briefly else f"{self.label.partition(' (')[0]} {amount}"

    def advice(self, values: Sequence[float]) -> str | None:
        """Return a sentence if methods with these values tie because of how the scenario is set."""

    def resolution(self, merit: float, slots: int) -> float:
        """Return the least difference from this merit that matters. A bound that is so near has met the plan."""
        return _RESOLUTION * merit

    def close_gap(self, merit: float, slots: int) -> float:
        """Return the gap above a plan's merit within which a tighter bound tells the user little."""
        return _CLOSE * merit

    def attainable(self, bound: float, slots: int) -> float:
        """Tighten a bound on the value to one that a mission of so many slots could have."""
        return bound
