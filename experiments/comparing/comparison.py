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
from .flying import Yardsticks, fly
from .results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(Results):
    """What `compare` returns. Printing it shows the table."""

    def save(self, folder: StrPath, format: str = "png") -> None:
        """Write the tables as CSV and JSON, and each picture as PNG, PDF or SVG, with its numbers."""
        from .report import save  # matplotlib is slow to import

        save(self, folder, format)

    def figures(self) -> dict[str, "Figure"]:
        """The pictures by name, as matplotlib figures."""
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
    many = scenarios if isinstance(scenarios, Sequence) and not isinstance(scenarios, str) else [scenarios]
    if not (loaded := [load_scenario(scenario) for scenario in many]):
        raise ValueError("scenarios is empty: give at least one")
    get_objective(objective)
    deterministic = all(scenario.is_deterministic for scenario in loaded)
    count = checks.whole_number("seeds", (1 if deterministic else 30) if seeds is None else seeds, 1, 100_000)
    if bound_effort is not None:
        checks.number("bound_effort", bound_effort, 0, 1e6)
    names = contestants.default_methods(loaded, objective) if methods is None else methods
    chosen = _choose(
        [names] if isinstance(names, str) else names, own_planners or {}, own_policies or {}, objective, wrap
    )
    for contestant in chosen:
        contestants.warm_up(contestant, loaded[0], objective)

    bounded = deterministic and bound_effort is not None
    total, done = len(loaded) * (len(chosen) * count + bounded), 0

    def tick() -> None:
        nonlocal done
        done += 1
        if on_progress:
            on_progress(done / total)

    records = {contestant.name: fly(contestant, loaded, objective, count, tick) for contestant in chosen}
    yardsticks = Yardsticks(loaded, objective, count, records)
    ends, simple = yardsticks.ends(), yardsticks.simple()
    bounds = yardsticks.bounds(bound_effort or 0.0, tick) if bounded else None
    return Comparison(
        tuple(loaded), objective, tuple(range(count)), bounds, records, ends, simple, yardsticks.best_known()
    )


def _choose(
    methods: Sequence[StrPath],
    own_planners: Mapping[str, Planner],
    own_policies: Mapping[str, Policy],
    objective: str,
    wrap: Wrap | None,
) -> list[Contestant]:
    chosen = [contestants.by_name(name, objective) for name in dict.fromkeys(map(str, methods))]
    for name, method in (*own_planners.items(), *own_policies.items()):
        if not (is_policy(method) if name in own_policies else callable(method)):
            raise ValueError(
                f"{name!r} is {checks.one_line(method)}: own_planners and own_policies take functions or models. "
                "For a Plan, give a planner that returns it"
            )
        if name in contestants.METHODS or name in methods or (name in own_planners and name in own_policies):
            raise ValueError(f"the name {name!r} is taken by another method: choose another")
    chosen += [contestants.from_planner(name, planner) for name, planner in own_planners.items()]
    chosen += [contestants.from_policy(name, policy, wrap) for name, policy in own_policies.items()]
    if not chosen:
        raise ValueError("methods is empty: give at least one")
    return chosen
