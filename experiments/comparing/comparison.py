"""Any planners and policies on the same scenarios and draws. Every value comes from flying the environment."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from uavenv import Plan, Scenario, load_scenario, load_suite
from uavenv.catalogue.suites import SUITES, usual_seeds
from uavenv.flying.policies import PolicyLike, Wrap
from uavenv.physics.objective import get_objective
from uavenv.support import checks
from uavenv.support.storage import StrPath

from . import choosing, contestants
from .contestants import Planner
from .flying import Baselines, fly
from .markup import BoldBest, as_html, as_latex
from .metrics import Metrics, checked_metrics
from .results import Results
from .tables import TAKEN_TITLES, as_text, comparison_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IMPERFECT_SEEDS = 30  # the default where draws matter: more narrow the intervals, and each costs a flight
_MOST_SEEDS = 100_000
MOST_BOUND_EFFORT = 1e6


class Comparison(Results):
    """The results that `compare` returns. Printing them shows the table."""

    @property
    def plans(self) -> dict[str, Plan]:
        """For each method that fits it, the flight of the first scenario with the first seed.

        Only values are stored with a suite. So a stored method makes this one flight when it is first asked for.
        """
        for name, record in self._records.items():
            if record.stored and not record.plans and choosing.is_our_name(name):
                with contextlib.suppress(ValueError):  # it does not fit, or it is an agent and torch is absent
                    flyer = choosing.by_name(name, self.objective).prepare(self.scenarios[0], self.objective)
                    record.plans[0], _ = flyer(0)
        return super().plans

    def save(self, folder: StrPath, format: str = "png", labels: Mapping[str, str] | None = None) -> None:
        """Write the tables as CSV, JSON and LaTeX, and each picture as PNG, PDF or SVG, with its numbers.

        `labels` are for the pictures and the LaTeX. The files of numbers keep the methods' names.
        """
        from .report import save  # matplotlib is slow to import

        save(self, folder, format, labels=labels)

    def figures(self, labels: Mapping[str, str] | None = None) -> dict[str, "Figure"]:
        """Return the pictures by name, as matplotlib figures. `labels` rename methods, as {"joint": "Proposed"}."""
        from .report import figures

        return figures(self, labels=labels)

    def to_latex(
        self,
        columns: Sequence[str] | None = None,
        labels: Mapping[str, str] | None = None,
        *,
        bold_best: BoldBest = False,
        std: bool = False,
    ) -> str:
        """Return the table as a LaTeX `tabular` for the package booktabs. Names are set as text, whatever they hold.

        - `columns`: titles of the printed table, such as ["Rate", "Gap to bound"]. By default, those that fit a page.
        - `labels`: other names for methods, such as {"joint": "Proposed"}. One that is a `Latex` is not escaped.
        - `bold_best`: whether the row with the best value of the objective is bold; or as in `("Energy (J)", min)`,
          that with the best of a metric.
        - `std`: whether a method with several runs has its value and metrics as mean ± standard deviation over them.
        """
        return as_latex(self, columns, labels, bold_best, std)

    def _repr_html_(self) -> str:
        """Show the table in a notebook."""
        return as_html(self)

    def __repr__(self) -> str:
        return as_text(comparison_table(self))


def compare(
    scenarios: Scenario | StrPath | Sequence[Scenario | StrPath] = "paper",
    objective: str = "rate",
    methods: Sequence[StrPath] | None = None,
    *,
    own_planners: Mapping[str, Planner] | None = None,
    own_policies: Mapping[str, PolicyLike | Sequence[PolicyLike | StrPath]] | None = None,
    wrap: Wrap | None = None,
    seeds: int | None = None,
    bound_effort: float | None = 1.0,
    fresh: bool = False,
    metrics: Metrics | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> Comparison:
    """Fly every method on every scenario with seeds 0 to `seeds` − 1.

    - `scenarios`: one, a list, or the name of a suite.
    - `methods`: planners' methods, `"replan"`, `"replan-mapless"`, `"one-uav"`, shipped agents' names, runs' folders,
      `"my_module:name"`, and on a suite any row of its leaderboard. By default, all of the package's that apply.
    - `own_planners`: by name, functions from (scenario, objective) to a `Plan`.
    - `own_policies`: by name, functions from an observation to an action, models with SB3's `predict`, or `Policy`
      objects. A list of them, or of runs' folders, is the training runs of one method.
    - `wrap`: maps an environment to a wrapped one, for those of `own_policies` that have none of their own.
    - `seeds`: 1 by default. In an imperfect world 30, or 4 for a suite that is given by name.
    - `bound_effort`: as in `planners.bound`; `None` for no bound. Up to 1, a suite's stored bounds are used.
    - `fresh`: fly even the methods whose values on a suite are stored.
    - `metrics`: further columns: by its title, a function from each flown `Plan` to a number. They imply `fresh`.
    - `on_progress`: is told the share of the work done.
    """
    is_suite = isinstance(scenarios, str) and scenarios in SUITES
    loaded = list(load_suite(str(scenarios))) if is_suite else _load_all(scenarios)
    metrics = checked_metrics(metrics, [get_objective(objective).name, *TAKEN_TITLES])
    deterministic = all(scenario.is_deterministic for scenario in loaded)
    if seeds is None and is_suite:
        seeds = usual_seeds(loaded)
    elif seeds is None:
        seeds = 1 if deterministic else _IMPERFECT_SEEDS
    seeds = checks.whole_number("seeds", seeds, 1, _MOST_SEEDS)
    if bound_effort is not None:
        checks.number("bound_effort", bound_effort, 0, MOST_BOUND_EFFORT)
    left_out = ""
    if methods is None:
        methods = choosing.default_methods(loaded, objective)
        left_out = choosing.left_out(loaded, objective)
    elif isinstance(methods, str):
        methods = [methods]

    baselines = Baselines(loaded, objective, seeds)
    names = list(dict.fromkeys(map(str, methods)))
    stored = {name: record for name in names if (record := baselines.stand_in(name, fresh or bool(metrics)))}
    own = choosing.own_contestants(own_planners or {}, own_policies or {}, objective, wrap, taken=names)
    to_fly = [baselines.contestant(name) for name in names if name not in stored] + own
    if not names and not own:
        raise ValueError("methods is empty: give at least one")
    # A learned planner takes longest to compile, which on a first run another core does meanwhile. So it goes last.
    last = [each for each in to_fly if each.kind == contestants.LEARNED_PLANNER]
    first = [each for each in to_fly if each.kind != contestants.LEARNED_PLANNER]
    for contestant in first:
        contestants.warm_up(contestant, loaded[0], objective)

    bounded = deterministic and bound_effort is not None
    flights = len(loaded) * seeds * sum(len(contestant.runs) or 1 for contestant in to_fly)
    tick = _progress_counter(flights + (len(loaded) if bounded else 0), on_progress)
    found = stored | {each.name: fly(each, loaded, objective, seeds, tick, metrics) for each in first}
    baselines.reuse({name: found[name] for name in names if name in found})
    bounds = baselines.bounds(bound_effort or 0.0, tick) if bounded else None
    for contestant in last:
        contestants.warm_up(contestant, loaded[0], objective)
        found[contestant.name] = fly(contestant, loaded, objective, seeds, tick, metrics)
    records = {name: found[name] for name in [*names, *(contestant.name for contestant in own)]}
    return Comparison(
        scenarios=tuple(loaded),
        objective=objective,
        seeds=tuple(range(seeds)),
        _records=records,
        _ends=baselines.ends_of_share(),
        _simple=baselines.best_simple(),
        bounds=bounds,
        best_known=baselines.best_known(),
        _left_out=left_out,
        _metrics=tuple(metrics),
    )


def _load_all(scenarios: Scenario | StrPath | Sequence[Scenario | StrPath]) -> list[Scenario]:
    """Load one scenario, or each of several."""
    if isinstance(scenarios, str) or not isinstance(scenarios, Sequence):
        return [load_scenario(scenarios)]
    if not scenarios:
        raise ValueError("scenarios is empty: give at least one")
    return [load_scenario(scenario) for scenario in scenarios]


def _progress_counter(total: int, on_progress: Callable[[float], None] | None) -> Callable[[], None]:
    """Return a function to call after each of `total` pieces of work, which reports the share done."""
    done = 0

    def tick() -> None:
        nonlocal done
        done += 1
        if on_progress:
            on_progress(done / total)

    return tick
