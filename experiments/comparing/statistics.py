"""Summaries of many flights."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

_RESAMPLES = 4_000  # more steady the ends of an interval, and take longer
_AT_ONCE = 100  # resamples in memory together
_ENDS = (0.025, 0.975)  # the quantiles of a 95% interval

Interval = tuple[float, float] | tuple[None, None]
"""Its two ends, or none where there is only one flight."""


@dataclass(frozen=True, kw_only=True)
class Summary:
    """One method's results. A figure that does not apply is `None`."""

    method: str
    kind: str
    """Such as "planner", "learned planner", "agent, taught" or "agent, from scratch"."""
    flights: int
    """The number that each run made."""
    value: float | None = None
    """The objective's value, as flown."""
    low: float | None = None
    """With `high`, the 95% bootstrap interval of `value`, over runs and scenarios."""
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
    runs: int = 1
    """The number of training runs that the figures are over."""
    iqm: float | None = None
    """The interquartile mean: that of the middle half of `Comparison.scores`, which a few odd ones do not move."""
    iqm_low: float | None = None
    """With `iqm_high`, the 95% bootstrap interval of `iqm`."""
    iqm_high: float | None = None
    stored: bool = False
    """Whether the values came with the suite, and were not flown for this comparison."""
    ended_early: int | None = None
    """The number of flights, of all its runs, that a wrapper ended early. The nodes were silent for the rest."""
    metrics: dict[str, float] | None = None
    """The mean of each of the comparison's `metrics`."""


@dataclass(frozen=True)
class Difference:
    """One method's mean value less another's, on the same scenarios and draws, with its 95% interval."""

    mean: float
    low: float | None
    high: float | None


def interval(values: np.ndarray, less: np.ndarray | None = None) -> Interval:
    """Return a 95% percentile bootstrap interval for the mean of `values`, or for that less the mean of `less`.

    Both are (runs, scenarios, seeds), or (scenarios, seeds) for one run. The two meet the same resampled scenarios,
    which pairs them; their runs have nothing to do with one another, and are resampled apart.
    """
    if values.size <= 1 and (less is None or less.size <= 1):
        return None, None
    means = np.array([sample.mean(axis=(1, 2)) for sample in _resamples(values, runs_seed=1)])
    if less is not None:
        means -= np.array([sample.mean(axis=(1, 2)) for sample in _resamples(less, runs_seed=2)])
    return _middle(means)


def interquartile_mean(scores: np.ndarray) -> np.ndarray:
    """Return the mean along the last axis without its lowest and highest quarter, rounded down as rliable does."""
    count = scores.shape[-1]
    return np.sort(scores)[..., count // 4 : count - count // 4].mean(axis=-1)


def interquartile_interval(values: np.ndarray) -> Interval:
    """Return a 95% interval for the interquartile mean of (runs, scenarios, seeds) values, averaged over the seeds."""
    if values.size <= 1:
        return None, None
    one_scenario = values.shape[1] == 1  # the seeds are then what is resampled, and are averaged afterwards
    means = [
        interquartile_mean(sample.mean(axis=2) if one_scenario else sample.reshape(_AT_ONCE, -1))
        for sample in _resamples(values, runs_seed=1)
    ]
    return _middle(np.array(means))


def _resamples(values: np.ndarray, runs_seed: int) -> Iterator[np.ndarray]:
    """Yield bootstrap samples, (`_AT_ONCE`, runs, units) at a time, in which runs and units are each drawn anew.

    A unit is a scenario, as its flights are not independent; or a seed, if there is one scenario. Every run flew the
    same units, so a sample keeps whole rows and columns. Values of the same width always meet the same units.
    """
    by_run = values.reshape(-1, *values.shape[-2:])
    table = by_run.mean(axis=2) if by_run.shape[1] > 1 else by_run[:, 0]
    runs, units = table.shape
    for_units, for_runs = np.random.default_rng(0), np.random.default_rng(runs_seed)
    for _ in range(_RESAMPLES // _AT_ONCE):
        rows = for_runs.integers(runs, size=(_AT_ONCE, runs, 1))
        columns = for_units.integers(units, size=(_AT_ONCE, 1, units))
        yield table[rows, columns]


def _middle(estimates: np.ndarray) -> Interval:
    low, high = np.quantile(estimates, _ENDS)
    return float(low), float(high)


def worst_tenth(values: np.ndarray, sign: int) -> float:
    """Return the mean of the worst tenth of the values. `sign` is 1 if more is better, and −1 if less is."""
    worst_first = np.sort(sign * values, axis=None)
    return float(sign * worst_first[: math.ceil(values.size / 10)].mean())
