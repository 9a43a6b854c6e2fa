"""`uavenv evaluate`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from uavenv import load_scenario, load_suite
from uavenv.catalogue.suites import SUITE_SEEDS, SUITES, objectives_of
from uavenv.physics.objective import get_objective

from ..comparing import choosing, contestants, importing
from ..comparing.comparison import Comparison, compare
from ..comparing.results import of_the_whole_scenario, plans_at_hand
from ..comparing.tables import comparison_table
from ..figures.formats import FORMAT_HELP, checked_format
from ..precompiling import jobs, pool
from .missions import describe
from .options import OBJECTIVE_HELP, SCENARIO_HELP, Overwrite, Settings
from .saving import free_path, save_whole
from .terminal import announced_scenario, parse_settings, progress_bar, show

_BOUND_EFFORT, _BOUND_EFFORT_IN_SUITE = 1.0, 0.2  # a suite has many bounds to find


def evaluate(
    scenario: Annotated[str | None, Argument(help=f"{SCENARIO_HELP}  [default: paper]")] = None,
    objective: Annotated[
        str | None, Option(help=f"{OBJECTIVE_HELP}  [default: the first --agent's, the suite's first, or rate]")
    ] = None,
    method: Annotated[
        list[str] | None,
        Option(
            help=f"In place of the defaults: {', '.join(contestants.METHODS)}, an agent, a row of a suite's "
            "leaderboard, or your own policy, list of runs or planner as my_module:name. Repeatable."
        ),
    ] = None,
    agent: Annotated[
        list[str] | None,
        Option(
            help="Add a run's folder, a shipped agent or my_module:name. Repeatable: those given as NAME=FOLDER with "
            "one NAME are the training runs of one method."
        ),
    ] = None,
    suite: Annotated[
        str | None, Option(help="A test suite in place of one scenario: " + ", ".join(SUITES) + ".")
    ] = None,
    seeds: Annotated[
        int | None, Option(min=1, help="Flights of each scenario.  [default: 1; imperfect world: 30, or 4 in a suite]")
    ] = None,
    bound_effort: Annotated[
        float | None, Option(min=0, help="More is tighter and slower.  [default: 1; suite: 0.2]")
    ] = None,
    fresh: Annotated[bool, Option("--fresh", help="Fly even the methods that are stored with a suite.")] = False,
    animate: Annotated[bool, Option("--animate", help="Also write flight.gif.")] = False,
    out: Annotated[Path | None, Option(help="A folder.  [default: results/evaluate]")] = None,
    format: Annotated[str, Option(help=FORMAT_HELP)] = "png",
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Fly planners and agents through the environment, and compare them."""
    checked_format(format)
    folder = free_path(out, Path("results/evaluate"), overwrite)
    if folder.is_file():
        raise ValueError(f"--out is the file {folder}: give a folder")
    if suite and scenario:
        raise ValueError("a scenario and --suite are both given: keep one")
    if scenario in SUITES and not Path(scenario).exists():
        suite = scenario
    if suite:
        scenarios = [load_scenario(entry, **parse_settings(settings)) for entry in load_suite(suite)]
        seeds = seeds or (SUITE_SEEDS if suite == "imperfect-v1" else None)
        first = describe(scenarios[0], objective or objectives_of(suite)[0])
        print(f"Suite {suite}: {len(scenarios)} scenarios. The pictures show the first: {first}")
    else:
        pool.expect(jobs.while_loading(objective or "rate"))
        scenarios = [announced_scenario(scenario or "paper", settings, objective)]
    single_agents, runs = _grouped(agent or [])
    objective = objective or _objective_of([*single_agents, *(sources[0] for sources in runs.values())], suite)
    if fresh or not suite:  # a suite's stored methods are not flown
        pool.expect(jobs.for_comparison(scenarios[0], objective, [*method, *single_agents] if method else None))
    methods = [*(method or choosing.default_methods(scenarios, objective)), *single_agents]
    if bound_effort is None:
        bound_effort = _BOUND_EFFORT_IN_SUITE if suite else _BOUND_EFFORT
    with progress_bar("Flying") as update:
        comparison = compare(
            scenarios,
            objective,
            methods,
            own_policies=runs,
            seeds=seeds,
            bound_effort=bound_effort,
            fresh=fresh,
            on_progress=update,
        )
    show(comparison_table(comparison))
    if _is_loose(comparison):
        more = max(5 * bound_effort, 2)
        print(f"The bound may be loose: --bound-effort {more:g} takes longer, and may narrow the gap.")
    if not method and (left_out := choosing.left_out(scenarios, objective)):
        print(left_out)
    if not contestants.has_agents():
        print(contestants.AGENTS_HINT)
    _save(comparison, folder, format, animate, overwrite)


def _grouped(agents: list[str]) -> tuple[list[str], dict[str, list[str]]]:
    """Split the --agent options into single agents, and the runs that NAME=FOLDER gives for each NAME."""
    singles: list[str] = []
    runs: dict[str, list[str]] = {}
    for agent in agents:
        name, equals, source = agent.partition("=")
        if not equals or Path(agent).exists() or "/" in name or "\\" in name:  # a folder may be called runs/gamma=1
            singles.append(agent)
        elif not name or not source:
            raise ValueError(f"--agent {agent!r} is not NAME=FOLDER: write, for example, --agent mine=runs/seed-0")
        elif source in runs.get(name, []):
            raise ValueError(f"--agent {agent} is given twice, which would narrow the intervals: give each run once")
        else:
            runs.setdefault(name, []).append(source)
    return singles, runs


def _objective_of(agents: list[str], suite: str | None) -> str:
    """Return the objective of the first run's folder or shipped agent; or else the suite's first; or else "rate"."""
    for source in agents:
        if not importing.names_an_import(source):
            return contestants.load_agent(source).config.objective
    return objectives_of(suite)[0] if suite else "rate"


def _save(comparison: Comparison, folder: Path, format: str, animate: bool, overwrite: bool) -> None:
    """Write the tables and pictures. A stored method is flown for them only if an animation is asked for."""
    from ..comparing import report  # matplotlib is slow to import
    from ..figures import paths

    flown = of_the_whole_scenario(comparison, comparison.plans if animate else plans_at_hand(comparison))
    written: list[str] = []

    def write(scratch: Path) -> None:
        report.save(comparison, scratch, format, flown)
        if animate and flown:
            paths.animate(flown, scratch / "flight.gif")
        written.extend(file.name for file in scratch.iterdir())

    folder = save_whole(write, folder, overwrite)
    report.remove_pictures(folder, but=written)
    if not animate and any(summary.stored for summary in comparison.summaries.values()):
        print("Stored methods are in no picture of flights: --animate flies them once, and --fresh everywhere.")
    print(f"Saved tables and pictures in {folder}")


def _is_loose(comparison: Comparison) -> bool:
    """Return whether even `joint` is far from the bound."""
    joint = comparison.summaries.get("joint")
    if joint is None or joint.gap is None or joint.value is None:
        return False
    objective = get_objective(comparison.objective)
    close = objective.close_gap(objective.merit(joint.value), comparison.scenarios[0].slots)
    return joint.gap > close / objective.merit_per_return
