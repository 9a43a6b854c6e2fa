"""Any planners and policies on the same scenarios and draws. Every value comes from flying the environment."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from uavenv import Plan, Scenario, checks, load_scenario, planners
from uavenv.flying import Policy
from uavenv.objective import get_objective
from uavenv.storage import StrPath

from . import contestants
from .contestants import Contestant, Planner
from .statistics import Difference, Summary, interval, worst_tenth


@dataclass(eq=False)
class _Record:
    """One method's flights: (scenarios, seeds), with NaN where it does not fit."""

    kind: str
    values: np.ndarray
    seconds: np.ndarray
    first: Plan | None = None
    note: str = ""


@dataclass(eq=False, repr=False)
class Comparison:
    """What `compare` returns. Printing it shows the table."""

    scenarios: tuple[Scenario, ...]
    objective: str
    seeds: tuple[int, ...]
    bounds: tuple[float, ...] | None
    """One for each scenario; `None` in an imperfect world, where the bound does not hold, or if none was asked for."""
    _records: dict[str, _Record] = field(default_factory=dict)
    _ends: tuple[np.ndarray, np.ndarray] | None = None  # the values that make a share of 0 and of 1

    @property
    def values(self) -> dict[str, np.ndarray]:
        """For each method, (scenarios, seeds), with NaN where it does not fit."""
        return {name: record.values.copy() for name, record in self._records.items()}

    @property
    def plans(self) -> dict[str, Plan]:
        """For each method that fits it, the flight of the first scenario with the first seed."""
        return {name: record.first for name, record in self._records.items() if record.first}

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

    def save(self, folder: StrPath) -> None:
        """Write the tables as CSV and JSON, and the pictures as PNG."""
        from .report import save  # matplotlib is slow to import

        save(self, folder)

    def __repr__(self) -> str:
        from .tables import as_text, comparison_table

        return as_text(comparison_table(self))

    def _summarise(self, name: str, record: _Record) -> Summary:
        fits, sign = ~np.isnan(record.values[:, 0]), get_objective(self.objective).sign
        if not fits.any():
            return Summary(method=name, kind=record.kind, flights=0, note=record.note)
        values, share, gap = record.values[fits], None, None
        if self._ends and abs(distance := (self._ends[1] - self._ends[0])[fits].sum()) > 1e-9:
            share = float((values - self._ends[0][fits]).sum() / distance)
        if self.bounds:
            gap = float(sign * (np.array(self.bounds)[fits].mean() - values.mean())) + 0.0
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
            decide_s=float(record.seconds[fits].mean()),
            note="" if fits.all() else f"its figures cover only the {fits.sum()} of {len(fits)} scenarios that it fits",
        )


def compare(
    scenarios: Scenario | StrPath | Sequence[Scenario | StrPath] = "paper",
    objective: str = "rate",
    methods: Sequence[StrPath] | None = None,
    *,
    own_planners: Mapping[str, Planner] | None = None,
    own_policies: Mapping[str, Policy] | None = None,
    seeds: int | None = None,
    bound_effort: float | None = 1.0,
    on_progress: Callable[[float], None] | None = None,
) -> Comparison:
    """Fly every method on every scenario with seeds 0 to `seeds` − 1.

    - `methods`: planners' methods, `"replan"`, shipped agents' names and runs' folders. By default, all that apply.
    - `own_planners`: by name, functions from (scenario, objective) to a `Plan`.
    - `own_policies`: by name, functions from an observation to an action.
    - `seeds`: 1 by default, or 30 in an imperfect world.
    - `bound_effort`: as in `planners.bound`; `None` for no bound.
    - `on_progress`: is told the share of the work done.
    """
    many = scenarios if isinstance(scenarios, Sequence) and not isinstance(scenarios, str) else [scenarios]
    if not (loaded := [load_scenario(scenario) for scenario in many]):
        raise ValueError("scenarios is empty: give at least one")
    get_objective(objective)
    deterministic = all(scenario.is_deterministic for scenario in loaded)
    count = checks.whole_number("seeds", (1 if deterministic else 30) if seeds is None else seeds, 1, 100_000)
    if bound_effort is not None:
        checks.number("bound_effort", bound_effort, 0, 1e6)
    names = contestants.default_methods(loaded, objective) if methods is None else methods
    entrants = _entrants(
        [names] if isinstance(names, str) else names, own_planners or {}, own_policies or {}, objective
    )
    for entrant in entrants:
        contestants.warm_up(entrant, loaded[0], objective)

    bounded = deterministic and bound_effort is not None
    total, done = len(loaded) * (len(entrants) * count + bounded), 0

    def tick() -> None:
        nonlocal done
        done += 1
        if on_progress:
            on_progress(done / total)

    records = {entrant.name: _fly(entrant, loaded, objective, count, tick) for entrant in entrants}
    bounds = []
    for scenario in loaded if bounded else ():
        bounds.append(planners.bound(scenario, objective, effort=bound_effort or 0.0))
        tick()
    uniform = contestants.from_planner("", contestants.fly_straight_at_uniform_power, own=True)
    joint = records.get("joint") or _fly(
        contestants.by_name("joint", objective), loaded, objective, count, lambda: None
    )
    ends = _fly(uniform, loaded, objective, count, lambda: None).values, joint.values
    return Comparison(tuple(loaded), objective, tuple(range(count)), tuple(bounds) or None, records, ends)


def _entrants(
    methods: Sequence[StrPath], own_planners: Mapping[str, Planner], own_policies: Mapping[str, Policy], objective: str
) -> list[Contestant]:
    entrants = [contestants.by_name(name, objective) for name in dict.fromkeys(map(str, methods))]
    for name, method in (*own_planners.items(), *own_policies.items()):
        if not callable(method):
            raise ValueError(
                f"{name!r} is {checks.one_line(method)}: own_planners and own_policies take functions. For a Plan, "
                "give a planner that returns it"
            )
        if name in contestants.METHODS or name in methods or (name in own_planners and name in own_policies):
            raise ValueError(f"the name {name!r} is taken by another method: choose another")
    entrants += [contestants.from_planner(name, planner) for name, planner in own_planners.items()]
    entrants += [contestants.from_policy(name, policy) for name, policy in own_policies.items()]
    if not entrants:
        raise ValueError("methods is empty: give at least one")
    return entrants


def _fly(
    entrant: Contestant, scenarios: list[Scenario], objective: str, seeds: int, tick: Callable[[], None]
) -> _Record:
    record = _Record(entrant.kind, *np.full((2, len(scenarios), seeds), np.nan))
    for row, scenario in enumerate(scenarios):
        try:
            flight = entrant.prepare(scenario, objective)
        except planners.DoesNotFit as error:
            flight, record.note = None, str(error)
        for seed in range(seeds):
            if flight:
                if seed == 0 or not (entrant.own and scenario.is_deterministic):
                    plan, seconds = flight(seed)
                record.values[row, seed], record.seconds[row, seed] = plan.value, seconds
                record.first = plan if row == seed == 0 else record.first
            tick()
    return record
