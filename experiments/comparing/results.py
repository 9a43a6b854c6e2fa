"""A comparison's results as plain data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from uavenv import Plan, Scenario
from uavenv.physics.objective import get_objective
from uavenv.support import checks

from .statistics import Difference, Summary, interquartile_interval, interquartile_mean, interval, worst_tenth

_NO_DISTANCE = 1e-9  # where `joint` only ties with a straight flight, a share would divide by rounding


@dataclass(eq=False)
class Record:
    """One method's flights: (scenarios, seeds), with NaN where it does not fit."""

    kind: str
    values: np.ndarray
    seconds: np.ndarray
    plans: dict[int, Plan] = field(default_factory=dict)  # by scenario, with the first seed; not all are kept
    note: str = ""
    runs: np.ndarray | None = None  # (runs, scenarios, seeds), of which `values` is then the mean
    stored: bool = False
    metrics: dict[str, np.ndarray] | None = None  # each (runs, scenarios, seeds); `None` if it was not flown
    ended_after: np.ndarray | None = None  # likewise, with NaN for a flight that no wrapper ended early

    @property
    def by_run(self) -> np.ndarray:
        """The values as (runs, scenarios, seeds), even if there is one run."""
        return self.values[np.newaxis] if self.runs is None else self.runs


@dataclass(eq=False, repr=False)
class Results:
    """Every method's flights, and the figures that follow from them."""

    scenarios: tuple[Scenario, ...]
    objective: str
    seeds: tuple[int, ...]
    bounds: tuple[float, ...] | None
    """One for each scenario; `None` in an imperfect world, where the bound does not hold, or if none was asked for."""
    _records: dict[str, Record] = field(default_factory=dict)
    _ends: tuple[np.ndarray, np.ndarray] | None = None  # the values that make a share of 0 and of 1
    _simple: np.ndarray | None = None  # the values that make a lead of 0
    best_known: tuple[float, ...] | None = None
    """One for each scenario of a suite that stores them."""
    _left_out: str = ""  # a sentence on the methods that are not among the defaults here
    _metrics: tuple[str, ...] = ()  # their titles

    @property
    def values(self) -> dict[str, np.ndarray]:
        """For each method, (scenarios, seeds), with NaN where it does not fit. Several runs are averaged."""
        return {name: record.values.copy() for name, record in self._records.items()}

    @property
    def plans(self) -> dict[str, Plan]:
        """For each method that fits it, the flight of the first scenario with the first seed."""
        return plans_at_hand(self)

    @cached_property
    def summaries(self) -> dict[str, Summary]:
        """For each method, its figures."""
        return {name: self._summarise(name, record) for name, record in self._records.items()}

    def scores(self, method: str, metric: str | None = None) -> np.ndarray:
        """Return a method's values, or one of its metrics, as (runs, scenarios), which is how rliable takes them.

        They are averaged over the seeds.
        """
        return self._by_run(method, metric).mean(axis=2)

    def difference(self, method: str, other: str, metric: str | None = None) -> Difference:
        """Return `method` less `other`, in value or in a metric, paired by scenario and seed.

        The interval is over their runs too.
        """
        first, second = self._by_run(method, metric), self._by_run(other, metric)
        differences = first.mean(axis=0) - second.mean(axis=0)
        both_fit = ~np.isnan(differences).any(axis=1)
        if not both_fit.any():
            raise ValueError(f"{method} and {other} fit no scenario in common")
        low, high = interval(first[:, both_fit], less=second[:, both_fit])
        return Difference(float(differences[both_fit].mean()), low, high)

    def _by_run(self, method: str, metric: str | None) -> np.ndarray:
        """Return a method's values or one of its metrics, as (runs, scenarios, seeds), with NaN where it has none."""
        record = self._records[checks.choice("method", method, self._records)]
        if metric is None:
            return record.by_run
        checks.choice("metric", metric, self._metrics)
        return record.metrics[metric] if record.metrics else np.full(record.by_run.shape, np.nan)

    def _summarise(self, name: str, record: Record) -> Summary:
        """Work out one method's figures, over the scenarios that it fits."""
        fits = ~np.isnan(record.values[:, 0])
        summary = Summary(method=name, kind=record.kind, flights=0, runs=len(record.by_run), stored=record.stored)
        if not fits.any():
            return replace(summary, note=record.note or "it fits no scenario")
        values, by_run = record.values[fits], record.by_run[:, fits]
        low, high = interval(by_run)
        ended_early = 0 if record.ended_after is None else int(np.isfinite(record.ended_after).sum())
        iqm_low, iqm_high = interquartile_interval(by_run)
        summary = replace(
            summary,
            flights=values.size,
            value=float(values.mean()),
            low=low,
            high=high,
            iqm=float(interquartile_mean(by_run.mean(axis=2).ravel())),
            iqm_low=iqm_low,
            iqm_high=iqm_high,
            worst_tenth=worst_tenth(by_run, self._sign) if by_run.size > 1 else None,
            decide_s=float(np.nanmean(record.seconds)),
            ended_early=ended_early or None,
            metrics={title: float(each[:, fits].mean()) for title, each in (record.metrics or {}).items()} or None,
        )
        if not fits.all():  # on fewer scenarios than the others, a share, a gap or a lead would rank it wrongly
            return replace(summary, note=f"it fits only {fits.sum()} of {len(fits)} scenarios, and so is not ranked")
        summary = replace(summary, share=self._share(values), gap=self._gap(values))
        if self._simple is None:
            return summary
        leads = self._sign * (by_run - self._simple)
        low, high = interval(leads)
        return replace(summary, lead=_without_negative_zero(leads.mean()), lead_low=low, lead_high=high)

    @property
    def _sign(self) -> int:
        return get_objective(self.objective).sign

    def _share(self, values: np.ndarray) -> float | None:
        """Return the part of the way from a straight flight at uniform power to `joint` that these values cover."""
        if self._ends is None:
            return None
        uniform, joint = self._ends
        distance = (joint - uniform).sum()
        return float((values - uniform).sum() / distance) if abs(distance) > _NO_DISTANCE else None

    def _gap(self, values: np.ndarray) -> float | None:
        """Return by how much the mean of these values falls short of the mean bound."""
        if not self.bounds:
            return None
        return _without_negative_zero(self._sign * (np.mean(self.bounds) - values.mean()))


def is_ranked(results: Results, summary: Summary) -> bool:
    """Return whether a method fits every scenario. Figures for only some would be misread beside the others'."""
    return summary.flights == len(results.scenarios) * len(results.seeds)


def of_the_whole_scenario(results: Results, plans: Mapping[str, Plan]) -> dict[str, Plan]:
    """Return the flights that can be drawn together, which is all but that of one UAV out of a fleet."""
    return {name: plan for name, plan in plans.items() if plan.scenario.num_uavs == results.scenarios[0].num_uavs}


def plans_at_hand(results: Results) -> dict[str, Plan]:
    """Return the flights of the first scenario that have been made, without making any for a stored method."""
    return {name: record.plans[0] for name, record in results._records.items() if 0 in record.plans}


def _without_negative_zero(number: float | np.floating) -> float:
    """Return the number, but 0.0 for the −0.0 of a tie in outage, which would be printed with its sign."""
    return float(number) + 0.0
