"""Flying one method on every scenario and seed; and the values that all methods are measured against."""

import dataclasses
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from uavenv import Plan, Scenario, planners
from uavenv.catalogue.suites import SUITE_SEEDS, known
from uavenv.physics.objective import get_objective

from . import contestants
from .contestants import Contestant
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
) -> Record:
    """Fly a method on every scenario with every seed, and call `tick` once for each flight.

    A policy that takes batches flies alone only once, for the picture and the time that it takes to decide.
    """
    shape = len(scenarios), seeds
    record = Record(contestant.kind, values=np.full(shape, np.nan), seconds=np.full(shape, np.nan))
    same_for_every_seed = [contestant.built_in and scenario.is_deterministic for scenario in scenarios]
    for_batches: list[_Flight] = []
    for row, scenario in enumerate(scenarios):
        flights = [_Flight(row, seed) for seed in range(1 if same_for_every_seed[row] else seeds)]
        if not contestant.fly_many:
            _fly_alone(contestant, scenario, objective, flights, record)
        elif record.plans:
            for_batches += flights
        elif _fly_alone(contestant, scenario, objective, flights[:1], record):
            for_batches += flights[1:]
        for _ in range(seeds):
            tick()
    for first in range(0, len(for_batches), _BATCH):
        assert contestant.fly_many
        batch = for_batches[first : first + _BATCH]
        values = contestant.fly_many([(scenarios[flight.row], flight.seed) for flight in batch], objective)
        for flight, value in zip(batch, values, strict=True):
            record.values[flight] = value
    record.values[same_for_every_seed] = record.values[same_for_every_seed, :1]
    return record


def _fly_alone(
    contestant: Contestant, scenario: Scenario, objective: str, flights: list[_Flight], record: Record
) -> bool:
    """Make one scenario's flights in turn, enter them in `record`, and return whether the method fits."""
    try:
        flyer = contestant.prepare(scenario, objective)
        for flight in flights:
            plan, record.seconds[flight] = flyer(flight.seed)
            record.values[flight] = plan.value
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
        # In an imperfect world, a stored value is a mean over the suite's seeds, and pairs only with such means.
        deterministic = all(scenario.is_deterministic for scenario in scenarios)
        paired = deterministic or (seeds == SUITE_SEEDS and len(scenarios) > 1)
        self._known = [known(scenario, objective) if paired else {} for scenario in scenarios]

    def contestant(self, name: str) -> Contestant:
        """Return the contestant of this name. `straight` shares its plans with the baselines."""
        if name == "straight":
            return contestants.from_planner(name, self._plan_straight, built_in=True)
        return contestants.by_name(name, self._objective)

    def reuse(self, records: dict[str, Record]) -> None:
        """Take the comparison's own flights, so that none is made twice."""
        self._records.update(records)

    def ends_of_share(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the values that make a share of 0 and of 1: a straight flight at uniform power, and `joint`."""
        uniform = self._fly(contestants.from_planner("uniform", self._plan_uniform, built_in=True))
        stored = None if "joint" in self._records else self._stored("joint")
        return uniform.values, self._flown("joint") if stored is None else stored

    def best_simple(self) -> np.ndarray:
        """Return, on each scenario, the values of the best of the paper's three simple planners."""
        if (stored := self._stored("simple")) is not None:
            return stored
        values = np.array([self._flown(method) for method in contestants.SIMPLE])
        best = np.nanargmax(get_objective(self._objective).sign * values.mean(axis=2), axis=0)
        return values[best, np.arange(len(best))]

    def best_known(self) -> tuple[float, ...] | None:
        """Return each scenario's best known value, if all belong to a suite that stores one."""
        stored = self._stored("best")
        return None if stored is None else tuple(stored[:, 0].tolist())

    def bounds(self, effort: float, tick: Callable[[], None]) -> tuple[float, ...]:
        """Return each scenario's proven bound, and call `tick` after each."""
        plans = self._records["joint"].plans if "joint" in self._records else {}
        bounds = []
        for row, (scenario, stored) in enumerate(zip(self._scenarios, self._known, strict=True)):
            if "bound" in stored and 0 < effort <= _STORED_EFFORT:
                bounds.append(stored["bound"])
            else:
                bounds.append(planners.bound(scenario, self._objective, effort=effort, plan=plans.get(row)))
            tick()
        return tuple(bounds)

    def _plan_uniform(self, scenario: Scenario, objective: str) -> Plan:
        powers_w = np.tile(scenario.budgets_w, (scenario.slots, 1))
        return dataclasses.replace(self._plan_straight(scenario, objective), powers_w=powers_w)

    def _stored(self, name: str) -> np.ndarray | None:
        if not all(name in values for values in self._known):
            return None
        return np.repeat([[values[name]] for values in self._known], self._seeds, axis=1)

    def _flown(self, method: str) -> np.ndarray:
        if method not in self._records:
            self._records[method] = self._fly(self.contestant(method))
        return self._records[method].values

    def _fly(self, contestant: Contestant) -> Record:
        return fly(contestant, self._scenarios, self._objective, self._seeds)
