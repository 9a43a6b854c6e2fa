"""The seam for the radio: a *law* says how a link's gain depends on where the UAV is. One file for each.

A law is a `NamedTuple` of numbers and arrays whose methods are marked `@method`. The step, the planners and the bound
know it through those methods alone. `squared` is the squared horizontal distance from the node, and `height` the UAV's
height above it: in altitudes for a `Mission`, and in metres for a `Radio`.

`named.py` has the table of the laws that a scenario's `channel` can name.
"""

import math
from typing import Protocol

NEPERS_PER_DB = math.log(10) / 10
"""Turns a gain in dB into its natural logarithm."""


class Law(Protocol):
    """What an open world needs of its channel, to be flown, planned and bounded."""

    def log_gain(self, squared: float, height: float) -> float:
        """Return ln of the gain, relative to the node's strength."""

    def log_ceiling(self, squared: float, lowest: float, highest: float) -> float:
        """Return at least `log_gain` anywhere this far away or farther, at any height from `lowest` to `highest`.

        The proven bound rests on this, and is the tighter the closer it is.
        """


class SmoothLaw(Law, Protocol):
    """What Newton's method needs too. The open world's planner does without."""

    def slopes(self, squared: float, height: float) -> tuple[float, float]:
        """Return the gain's first and second derivatives by `squared`, each over the gain."""
