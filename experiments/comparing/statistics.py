"""Summaries of many flights."""

import math
from dataclasses import dataclass

import numpy as np

_RESAMPLES = 4_000  # more steady the ends of an interval, and take longer
_AT_ONCE = 100  # resamples in memory together
_ENDS = (0.025, 0.975)  # the quantiles of a 95% interval


@dataclass(frozen=True, kw_only=True)
class Summary:
    """One method's results. A figure that does not apply is `None`."""

    method: str
    kind: str
    """Such as "planner", "agent, taught" or "agent, from scratch"."""
    flights: int
    value: float | None = None
    """The mean rate or outage probability, as flown."""
    low: float | None = None
    """With `high`, the 95% bootstrap interval of `value`."""
    high: float | None = None
    worst_tenth: float | None = None
    """The mean over the worst tenth of the flights."""
    gap: float | None = None
    """How far from optimal the method can at most be, on average: its distance to the proven bound."""
    share: float | None = None
    """The part of the distance from a straight flight at uniform power to `joint` that it covers."""
    decide_s: float | None = None
    """The mean time to decide one whole mission."""
    note: str = ""
    lead: float | None = None
    """By how much it betters, on each scenario, the best of the paper's three simple planners."""
    lead_low: float | None = None
    """With `lead_high`, the paired 95% interval of `lead`."""
    lead_high: float | None = None


@dataclass(frozen=True)
class Difference:
    """One method's mean value less another's, on the same scenarios and draws, with its 95% interval."""

    mean: float
    low: float | None
    high: float | None


def interval(values: np.ndarray) -> tuple[float, float] | tuple[None, None]:
    """Return a 95% percentile bootstrap interval for the mean of (scenarios, seeds) values.

    Flights of one scenario are not independent, so whole scenarios are resampled; or seeds, if there is one scenario.
    """
    units = values.mean(axis=1) if len(values) > 1 else values[0]
    if len(units) < 2:
        return None, None
    rng = np.random.default_rng(0)
    means = [rng.choice(units, (_AT_ONCE, len(units))).mean(axis=1) for _ in range(_RESAMPLES // _AT_ONCE)]
    low, high = np.quantile(means, _ENDS)
    return float(low), float(high)


def worst_tenth(values: np.ndarray, sign: int) -> float:
    """Return the mean of the worst tenth of the values. `sign` is 1 if more is better, and −1 if less is."""
    worst_first = np.sort(sign * values, axis=None)
    return float(sign * worst_first[: math.ceil(values.size / 10)].mean())
