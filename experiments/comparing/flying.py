"""Flying one method on every scenario and seed; and the values that all methods are measured against."""

from collections.abc import Callable

import numpy as np

from uavenv import Scenario, planners
from uavenv.catalogue.suites import SUITE_SEEDS, known
from uavenv.physics.objective import get_objective

from . import contestants
from .contestants import Contestant
from .results import Record

_BATCH = 128
_STORED_EFFORT = 1.0  # the default: up to here, a stored bound stands in for a search


def fly(
    contestant: Contestant,
    scenarios: list[Scenario],
    objective: str,
    seeds: int,
    tick: Callable[[], None] = lambda: None,
) -> Record:
    """A policy that takes batches flies alone only once, for the picture and the time that it takes to decide."""
    record = Record(contestant.kind, *np.full((2, len(scenarios), seeds), np.nan))
    same = [contestant.built_in and scenario.is_deterministic for scenario in scenarios]
    waiting = []
    for row, scenario in enumerate(scenarios):
        flyer: contestants.Flyer | None = None
        batched = contestant.fly_many and bool(record.plans)
        try:
            for seed in range(1 if same[row] else seeds):
                if batched or (contestant.fly_many and seed):
                    waiting.append((row, seed))
                    continue
                flyer = contestant.prepare(scenario, objective) if flyer is None else flyer
                plan, record.seconds[row, seed] = flyer(seed)
                record.values[row, seed] = plan.value
                if seed == 0 and (row == 0 or contestant.name == "joint" or contestant.fly_many):
                    record.plans[row] = plan
        except planners.DoesNotFit as error:
            record.note = str(error)
        for _ in range(seeds):
            tick()
    for first in range(0, len(waiting), _BATCH):
        assert contestant.fly_many
        rows, own = zip(*waiting[first : first + _BATCH], strict=True)
        record.values[rows, own] = contestant.fly_many(
            [(scenarios[r], s) for r, s in zip(rows, own, strict=True)], objective
        )
    record.values[same] = record.values[same, :1]
    return record


class Yardsticks:
    """Each comes from the comparison's own flights if it has them, from a suite's stored values, or is flown."""

    def __init__(self, scenarios: list[Scenario], objective: str, seeds: int, records: dict[str, Record]) -> None:
        self._flights, self._records = (scenarios, objective, seeds), dict(records)
        paired = all(scenario.is_deterministic for scenario in scenarios) or (
            seeds == SUITE_SEEDS and len(scenarios) > 1
        )
        self._known = [known(scenario, objective) if paired else {} for scenario in scenarios]

    def _stored(self, name: str) -> np.ndarray | None:
        if not all(name in values for values in self._known):
            return None
        return np.repeat([[values[name]] for values in self._known], self._flights[2], axis=1)

    def _flown(self, method: str) -> np.ndarray:
        if method not in self._records:
            self._records[method] = fly(contestants.by_name(method, self._flights[1]), *self._flights)
        return self._records[method].values

    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The values that make a share of 0 and of 1."""
        uniform = fly(contestants.from_planner("", contestants.fly_straight_at_uniform_power, True), *self._flights)
        stored = None if "joint" in self._records else self._stored("joint")
        return uniform.values, self._flown("joint") if stored is None else stored

    def simple(self) -> np.ndarray:
        """On each scenario, the best of the paper's three simple planners."""
        if (stored := self._stored("simple")) is not None:
            return stored
        values = np.array([self._flown(method) for method in contestants.SIMPLE])
        best = np.nanargmax(get_objective(self._flights[1]).sign * values.mean(axis=2), axis=0)
        return values[best, np.arange(len(best))]

    def best_known(self) -> tuple[float, ...] | None:
        return None if (stored := self._stored("best")) is None else tuple(stored[:, 0].tolist())

    def bounds(self, effort: float, tick: Callable[[], None]) -> tuple[float, ...]:
        (scenarios, objective, _), found = self._flights, []
        plans = self._records["joint"].plans if "joint" in self._records else {}
        for row, (scenario, stored) in enumerate(zip(scenarios, self._known, strict=True)):
            if "bound" in stored and 0 < effort <= _STORED_EFFORT:
                found.append(stored["bound"])
            else:
                found.append(planners.bound(scenario, objective, effort=effort, plan=plans.get(row)))
            tick()
        return tuple(found)
