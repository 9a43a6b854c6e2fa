"""A comparison's results as plain data."""

import math
from dataclasses import dataclass, field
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
        return {name: self._summarise(name, record) for name, record in self._records.items()}

    def difference(self, method: str, other: str) -> Difference:
        """`method` less `other`, paired by scenario and seed."""
        a, b = (self._records[checks.choice("method", name, self._records)].values for name in (method, other))
        paired = (a - b)[~np.isnan(a - b).any(axis=1)]
        if not len(paired):
            raise ValueError(f"{method} and {other} fit no scenario in common")
        return Difference(float(paired.mean()), *interval(paired))

    def _summarise(self, name: str, record: Record) -> Summary:
        fits, sign = ~np.isnan(record.values[:, 0]), get_objective(self.objective).sign
        if not fits.any():
            return Summary(method=name, kind=record.kind, flights=0, note=record.note)
        values, share, gap, lead = record.values[fits], None, None, Difference(math.nan, None, None)
        if fits.all():  # on fewer scenarios than the others, these would rank it wrongly
            if self._ends and abs(distance := (self._ends[1] - self._ends[0]).sum()) > _NO_DISTANCE:
                share = float((values - self._ends[0]).sum() / distance)
            if self.bounds:
                gap = float(sign * (np.mean(self.bounds) - values.mean())) + 0.0
            if self._simple is not None:
                leads = sign * (values - self._simple)
                lead = Difference(float(leads.mean()) + 0.0, *interval(leads))
        low, high = interval(values)
        return Summary(
            method=name,
            kind=record.kind,
            flights=values.size,
            value=float(values.mean()),
            low=low,
            high=high,
            worst_tenth=worst_tenth(values, sign) if values.size > 1 else None,
            gap=gap,
            share=share,
            decide_s=float(np.nanmean(record.seconds)),
            lead=None if math.isnan(lead.mean) else lead.mean,
            lead_low=lead.low,
            lead_high=lead.high,
            note="" if fits.all() else f"it fits only {fits.sum()} of {len(fits)} scenarios, and so is not ranked",
        )
