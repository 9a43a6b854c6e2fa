"""Any planners and policies on the same scenarios and draws. Every value comes from flying the environment."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from uavenv import Scenario, load_scenario
from uavenv.flying.policies import Policy, Wrap, is_policy
from uavenv.physics.objective import get_objective
from uavenv.support import checks
from uavenv.support.storage import StrPath

from . import contestants
from .contestants import Contestant, Planner
from .flying import Baselines, fly
from .results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IMPERFECT_SEEDS = 30  # the default where draws matter: more narrow the intervals, and each costs a flight
_MOST_SEEDS = 100_000
_MOST_BOUND_EFFORT = 1e6


class Comparison(Results):
    """The results that `compare` returns. Printing them shows the table."""

    def save(self, folder: StrPath, format: str = "png") -> None:
        """Write the tables as CSV and JSON, and each picture as PNG, PDF or SVG, with its numbers."""
        from .report import save  # matplotlib is slow to import

        save(self, folder, format)

    def figures(self) -> dict[str, "Figure"]:
        """Return the pictures by name, as matplotlib figures."""
        from .report import figures

        return figures(self)

    def __repr__(self) -> str:
        from .tables import as_text, comparison_table

        return as_text(comparison_table(self))


def compare(
    scenarios: Scenario | StrPath | Sequence[Scenario | StrPath] = "paper",
    objective: str = "rate",
    methods: Sequence[StrPath] | None = None,
    *,
    own_planners: Mapping[str, Planner] | None = None,
    own_policies: Mapping[str, Policy] | None = None,
    wrap: Wrap | None = None,
    seeds: int | None = None,
    bound_effort: float | None = 1.0,
    on_progress: Callable[[float], None] | None = None,
) -> Comparison:
    """Fly every method on every scenario with seeds 0 to `seeds` − 1.

    - `methods`: planners' methods, `"replan"`, `"replan-mapless"`, shipped agents' names and runs' folders.
      By default, all that apply.
    - `own_planners`: by name, functions from (scenario, objective) to a `Plan`.
    - `own_policies`: by name, functions from an observation to an action, or models with SB3's `predict`.
    - `wrap`: maps an environment to a wrapped one, for `own_policies` alone. See `rollout` for both.
    - `seeds`: 1 by default, or 30 in an imperfect world.
    - `bound_effort`: as in `planners.bound`; `None` for no bound. Up to 1, a suite's stored bounds are used.
    - `on_progress`: is told the share of the work done.
    """
    loaded = _load_all(scenarios)
    get_objective(objective)
    deterministic = all(scenario.is_deterministic for scenario in loaded)
    if seeds is None:
        seeds = 1 if deterministic else _IMPERFECT_SEEDS
    seeds = checks.whole_number("seeds", seeds, 1, _MOST_SEEDS)
    if bound_effort is not None:
        checks.number("bound_effort", bound_effort, 0, _MOST_BOUND_EFFORT)
    if methods is None:
        methods = contestants.default_methods(loaded, objective)
    elif isinstance(methods, str):
        methods = [methods]

    baselines = Baselines(loaded, objective, seeds)
    chosen = [baselines.contestant(name) for name in dict.fromkeys(map(str, methods))]
    chosen += _own_contestants(own_planners or {}, own_policies or {}, wrap, taken=methods)
    if not chosen:
        raise ValueError("methods is empty: give at least one")
    for contestant in chosen:
        contestants.warm_up(contestant, loaded[0], objective)

    bounded = deterministic and bound_effort is not None
    flights = len(loaded) * len(chosen) * seeds
    tick = _progress_counter(flights + (len(loaded) if bounded else 0), on_progress)
    records = {contestant.name: fly(contestant, loaded, objective, seeds, tick) for contestant in chosen}
    baselines.reuse(records)
    return Comparison(
        scenarios=tuple(loaded),
        objective=objective,
        seeds=tuple(range(seeds)),
        _records=records,
        _ends=baselines.ends_of_share(),
        _simple=baselines.best_simple(),
        bounds=baselines.bounds(bound_effort or 0.0, tick) if bounded else None,
        best_known=baselines.best_known(),
    )


def _load_all(scenarios: Scenario | StrPath | Sequence[Scenario | StrPath]) -> list[Scenario]:
    """Load one scenario, or each of several."""
    if isinstance(scenarios, str) or not isinstance(scenarios, Sequence):
        return [load_scenario(scenarios)]
    if not scenarios:
        raise ValueError("scenarios is empty: give at least one")
    return [load_scenario(scenario) for scenario in scenarios]


def _own_contestants(
    own_planners: Mapping[str, Planner], own_policies: Mapping[str, Policy], wrap: Wrap | None, taken: Sequence[StrPath]
) -> list[Contestant]:
    """Check the user's planners and policies, and return them as contestants."""
    for name, method in (*own_planners.items(), *own_policies.items()):
        usable = is_policy(method) if name in own_policies else callable(method)
        if not usable:
            raise ValueError(
                f"{name!r} is {checks.one_line(method)}: own_planners and own_policies take functions or models. "
                "For a Plan, give a planner that returns it"
            )
        if name in contestants.METHODS or name in taken or (name in own_planners and name in own_policies):
            raise ValueError(f"the name {name!r} is taken by another method: choose another")
    return [
        *(contestants.from_planner(name, planner) for name, planner in own_planners.items()),
        *(contestants.from_policy(name, policy, wrap) for name, policy in own_policies.items()),
    ]


def _progress_counter(total: int, on_progress: Callable[[float], None] | None) -> Callable[[], None]:
    """Return a function to call after each of `total` pieces of work, which reports the share done."""
    done = 0

    def tick() -> None:
        nonlocal done
        done += 1
        if on_progress:
            on_progress(done / total)

    return tick
