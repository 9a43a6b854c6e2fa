"""Flying one method on every scenario and seed; and the values that all methods are measured against."""

import dataclasses
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from uavenv import Plan, Scenario, planners
from uavenv.catalogue.suites import stored_for, usual_seeds
from uavenv.flying.flown import Flown
from uavenv.model.units import peaks_w
from uavenv.physics.objective import get_objective

from . import choosing, contestants
from .contestants import Contestant
from .metrics import Metrics, measured
from .results import Record

_BATCH = 128  # flights at once: more share the cost of each call to a network, and each holds an environment
_STORED_EFFORT = 1.0  # the default: up to here, a stored bound stands in for a search


class _Flight(NamedTuple):
    row: int  # the scenario's index
    seed: int


def fly(
    contestant: Contestant,
    scenarios: list[Scenario],
    objective: str,
    seeds: int,
    tick: Callable[[], None] = lambda: None,
    metrics: Metrics | None = None,
) -> Record:
    """Fly a method on every scenario with every seed, and call `tick` once for each flight.

    A policy that takes batches flies alone only once, for the picture and the time that it takes to decide.
    """
    if contestant.runs:
        records = [fly(run, scenarios, objective, seeds, tick, metrics) for run in contestant.runs]
        return _of_runs(contestant.kind, records)
    metrics = metrics or {}
    numbers = np.full((3 + len(metrics), 1, len(scenarios), seeds), np.nan)  # the record's arrays are views of these
    values, seconds, ended_after, *by_metric = numbers
    measures = dict(zip(metrics, by_metric, strict=True))
    record = Record(contestant.kind, values[0], seconds[0], metrics=measures, ended_after=ended_after)

    def enter(flight: _Flight, flown: Plan | Flown) -> None:
        record.values[flight], ended_after[0][flight] = flown.value, flown.ended_after or np.nan
        if metrics:
            for title, number in measured(metrics, flown if isinstance(flown, Plan) else flown.plan()).items():
                measures[title][0][flight] = number

    same_for_every_seed = [contestant.built_in and scenario.is_deterministic for scenario in scenarios]
    for_batches: list[_Flight] = []
    for row, scenario in enumerate(scenarios):
        flights = [_Flight(row, seed) for seed in range(1 if same_for_every_seed[row] else seeds)]
        if not contestant.fly_many:
            _fly_alone(contestant, scenario, objective, flights, record, enter)
        elif record.plans:
            for_batches += flights
        elif _fly_alone(contestant, scenario, objective, flights[:1], record, enter):
            for_batches += flights[1:]
        for _ in range(seeds):
            tick()
    for first in range(0, len(for_batches), _BATCH):
        assert contestant.fly_many
        batch = for_batches[first : first + _BATCH]
        each = contestant.fly_many([(scenarios[flight.row], flight.seed) for flight in batch], objective)
        for flight, flown in zip(batch, each, strict=True):
            if flown:
                enter(flight, flown)
    for array in (values, *by_metric):
        array[:, same_for_every_seed] = array[:, same_for_every_seed, :1]
    return record


def _of_runs(kind: str, records: list[Record]) -> Record:
    """Join the records of a method's training runs. The pictures and the time to decide are the first run's."""
    runs = np.array([record.values for record in records])
    note = next((record.note for record in records if record.note), "")
    joined = dataclasses.replace(records[0], kind=kind, values=runs.mean(axis=0), runs=runs, note=note)
    joined.ended_after = np.concatenate([record.ended_after for record in records])
    by_run = [record.metrics or {} for record in records]
    joined.metrics = {title: np.concatenate([own[title] for own in by_run]) for title in by_run[0]}
    return joined


def _fly_alone(
    contestant: Contestant,
    scenario: Scenario,
    objective: str,
    flights: list[_Flight],
    record: Record,
    enter: Callable[[_Flight, Plan], None],
) -> bool:
    """Make one scenario's flights in turn, enter them in `record`, and return whether the method fits."""
    try:
        flyer = contestant.prepare(scenario, objective)
        for flight in flights:
            plan, record.seconds[flight] = flyer(flight.seed)
            enter(flight, plan)
            # The pictures need the first scenario's plan, and each bound starts from `joint`'s.
            if flight.seed == 0 and (flight.row == 0 or contestant.name == "joint" or contestant.fly_many):
                record.plans[flight.row] = plan
    except planners.DoesNotFit as error:
        record.note = str(error)
        return False
    return True


class Baselines:
    """The values that a comparison measures its methods against, each (scenarios, seeds) unless it says otherwise.

    Each comes from the comparison's own flights if it has them, from a suite's stored values, or is flown.
    """

    def __init__(self, scenarios: list[Scenario], objective: str, seeds: int) -> None:
        self._scenarios = scenarios
        self._objective = objective
        self._seeds = seeds
        self._records: dict[str, Record] = {}
        # The method `straight`, the lead and the share all need this plan, which is slow to find among obstacles.
        self._plan_straight = cache(partial(planners.plan, method="straight"))
        self._stored = stored_for(scenarios, objective)

    def contestant(self, name: str) -> Contestant:
        """Return the contestant of this name. `straight` shares its plans with the baselines."""
        if name == "straight":
            return contestants.from_planner(name, self._plan_straight, built_in=True)
        return choosing.by_name(name, self._objective, also_known=self._stored.rows)

    def stand_in(self, name: str, fresh: bool) -> Record | None:
        """Return the stored record to use in place of flying a method, if there is one.

        With `fresh`, or for one scenario, that is only for a row of the leaderboard which the package cannot fly.
        """
        if choosing.is_our_name(name):
            return None if fresh or len(self._scenarios) == 1 else self._stored_record(name)
        if name not in self._stored.rows or Path(name).exists():
            return None
        record = self._stored_record(name)
        if record is None:
            most = usual_seeds(self._scenarios)
            raise ValueError(f"{name} is stored for {most} seeds, and cannot be flown: use no more than that")
        return record

    def reuse(self, records: dict[str, Record]) -> None:
        """Take the comparison's own flights, so that none is made twice."""
        self._records.update(records)

    def ends_of_share(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the values that make a share of 0 and of 1: a straight flight at uniform power, and `joint`."""
        uniform = self._fly(contestants.from_planner("uniform", self._plan_uniform, built_in=True))
        return uniform.values, self._values_of("joint")

    def best_simple(self) -> np.ndarray:
        """Return, on each scenario, the values of the best of the three simple planners."""
        values = np.array([self._values_of(method) for method in contestants.simple_methods(self._objective)])
        best = np.nanargmax(get_objective(self._objective).sign * values.mean(axis=2), axis=0)
        return values[best, np.arange(len(best))]

    def best_known(self) -> tuple[float, ...] | None:
        """Return each scenario's best known value, if that is stored. In an imperfect world it holds for its seeds."""
        suite_seeds = usual_seeds(self._scenarios)
        if self._stored.best is None or suite_seeds not in (1, self._seeds):
            return None
        return tuple(self._stored.best.tolist())

    def bounds(self, effort: float, tick: Callable[[], None]) -> tuple[float, ...]:
        """Return each scenario's proven bound, and call `tick` after each."""
        stored = self._stored.bound if 0 < effort <= _STORED_EFFORT else None
        plans = self._records["joint"].plans if "joint" in self._records else {}
        bounds = []
        for row, scenario in enumerate(self._scenarios):
            if stored is None:
                bounds.append(planners.bound(scenario, self._objective, effort=effort, plan=plans.get(row)))
            else:
                bounds.append(float(stored[row]))
            tick()
        return tuple(bounds)

    def _plan_uniform(self, scenario: Scenario, objective: str) -> Plan:
        """Plan a straight flight on which each node always sends its average power, or as much as its peak allows.

        With separate data, every link has the same share of every slot.
        """
        straight, busy, shares = self._plan_straight(scenario, objective), 1.0, None
        if straight.shares is not None:
            shares = np.full(straight.shares.shape, 1 / max(scenario.num_nodes, scenario.num_uavs))
            busy = min(scenario.num_uavs / scenario.num_nodes, 1.0)
        powers_w = np.tile(np.minimum(scenario.budgets_w, busy * peaks_w(scenario)), (scenario.slots, 1))
        return dataclasses.replace(straight, powers_w=powers_w, shares=shares)

    def _stored_record(self, method: str) -> Record | None:
        """Return a method's stored values as a record, if they cover the seeds."""
        row = self._stored.rows.get(method)
        if row is None:
            return None
        if usual_seeds(self._scenarios) == 1:  # nothing is drawn, so every seed gives the same
            runs = np.repeat(row.values, self._seeds, axis=2)
        elif self._seeds <= row.values.shape[2]:
            runs = row.values[:, :, : self._seeds]
        else:
            return None
        values = runs.mean(axis=0)
        return Record(row.kind, values, seconds=np.full(values.shape, row.decide_s), runs=runs, stored=True)

    def _values_of(self, method: str) -> np.ndarray:
        if method not in self._records:
            self._records[method] = self._stored_record(method) or self._fly(self.contestant(method))
        return self._records[method].values

    def _fly(self, contestant: Contestant) -> Record:
        return fly(contestant, self._scenarios, self._objective, self._seeds)
