"""A comparison's results as plain data."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from uavenv import Plan, Scenario
from uavenv.physics.objective import get_objective
from uavenv.support import checks

from .statistics import Difference, Summary, interval, worst_tenth

_NO_DISTANCE = 1e-9  # where `joint` only ties with a straight flight, a share would divide by rounding


@dataclass(eq=False)
class Record:
    """One method's flights: (scenarios, seeds), with NaN where it does not fit."""

    kind: str
    values: np.ndarray
    seconds: np.ndarray
    plans: dict[int, Plan] = field(default_factory=dict)  # by scenario, with the first seed; not all are kept
    note: str = ""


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

    @property
    def values(self) -> dict[str, np.ndarray]:
        """For each method, (scenarios, seeds), with NaN where it does not fit."""
        return {name: record.values.copy() for name, record in self._records.items()}

    @property
    def plans(self) -> dict[str, Plan]:
        """For each method that fits it, the flight of the first scenario with the first seed."""
        return {name: record.plans[0] for name, record in self._records.items() if 0 in record.plans}

    @cached_property
    def summaries(self) -> dict[str, Summary]:
        """For each method, its figures."""
        return {name: self._summarise(name, record) for name, record in self._records.items()}

    def difference(self, method: str, other: str) -> Difference:
        """Return `method` less `other`, paired by scenario and seed."""
        differences = self._record(method).values - self._record(other).values
        both_fit = ~np.isnan(differences).any(axis=1)
        if not both_fit.any():
            raise ValueError(f"{method} and {other} fit no scenario in common")
        return Difference(float(differences[both_fit].mean()), *interval(differences[both_fit]))

    def _record(self, method: str) -> Record:
        return self._records[checks.choice("method", method, self._records)]

    def _summarise(self, name: str, record: Record) -> Summary:
        """Work out one method's figures, over the scenarios that it fits."""
        fits = ~np.isnan(record.values[:, 0])
        if not fits.any():
            return Summary(method=name, kind=record.kind, flights=0, note=record.note)
        values = record.values[fits]
        low, high = interval(values)
        summary = Summary(
            method=name,
            kind=record.kind,
            flights=values.size,
            value=float(values.mean()),
            low=low,
            high=high,
            worst_tenth=worst_tenth(values, self._sign) if values.size > 1 else None,
            decide_s=float(np.nanmean(record.seconds)),
        )
        if not fits.all():  # on fewer scenarios than the others, a share, a gap or a lead would rank it wrongly
            return replace(summary, note=f"it fits only {fits.sum()} of {len(fits)} scenarios, and so is not ranked")
        summary = replace(summary, share=self._share(values), gap=self._gap(values))
        if self._simple is None:
            return summary
        leads = self._sign * (values - self._simple)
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


def _without_negative_zero(number: float | np.floating) -> float:
    """Return the number, but 0.0 for the −0.0 of a tie in outage, which would be printed with its sign."""
    return float(number) + 0.0
