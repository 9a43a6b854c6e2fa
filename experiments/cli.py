"""The `uavenv` command. Each subcommand imports what it needs, so that `--help` is quick."""

import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from uavenv import __version__, load_suite, planners

from . import contestants
from .comparison import compare
from .tables import comparison_table, describe, table
from .terminal import announced_scenario, free_path, parse_settings, progress_bar, show

if TYPE_CHECKING:
    from .journal import Journal
    from .study import Study

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

_SCENARIO_HELP = "paper, paper-imperfect, a scenario file (TOML, JSON) or a node file (CSV, text, xlsx, GeoJSON, KML)."
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="FIELD=VALUE", help="Change a scenario field, or say how to read a node file. Repeatable."),
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace what is at --out.")]
Jobs = Annotated[int | None, Option(min=1, help="Worker processes.  [default: one for each core]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]


@app.callback(invoke_without_command=True)
def overview(
    context: typer.Context, version: Annotated[bool, Option("--version", help="Show it and exit.")] = False
) -> None:
    """UAV data collection with distributed beamforming: plan, train and compare."""
    if version or context.invoked_subcommand is None:
        print(f"uavenv {__version__}" if version else context.get_help())
        raise typer.Exit


@app.command()
def plan(
    scenario: Annotated[str, Argument(help=_SCENARIO_HELP)] = "paper",
    objective: Annotated[str, Option(help="rate or outage.")] = "rate",
    method: Annotated[str, Option(help=", ".join(planners.METHODS) + ".")] = "joint",
    out: Annotated[Path | None, Option(help="A .json, .csv or .png file.  [default: results/plan.json]")] = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Plan one mission and save it."""
    path = free_path(out, Path("results/plan.json"), overwrite)
    if (kind := path.suffix.lower()) not in (".json", ".csv", ".png"):
        raise ValueError(f"--out is {str(path)!r}: give a name that ends in .json, .csv or .png")
    found = planners.plan(announced_scenario(scenario, settings), objective, method)
    if kind == ".png":
        from .plots import plot_paths

        plot_paths({method: found}, path)
    else:
        (found.save if kind == ".json" else found.save_csv)(path)
    print(
        f"{method}: {'' if found.scenario.is_deterministic else 'nominal '}{objective} {found.value:.4f}. Saved {path}"
    )


@app.command()
def evaluate(
    scenario: Annotated[str | None, Argument(help=f"{_SCENARIO_HELP}  [default: paper]")] = None,
    objective: Annotated[str | None, Option(help="rate or outage.  [default: the first --agent's, or rate]")] = None,
    method: Annotated[
        list[str] | None,
        Option(help=f"In place of the defaults: {', '.join(contestants.METHODS)}, or an agent. Repeatable."),
    ] = None,
    agent: Annotated[list[str] | None, Option(help="Add a run's folder or a shipped agent. Repeatable.")] = None,
    suite: Annotated[str | None, Option(help="A test suite in place of one scenario: test-v1.")] = None,
    seeds: Annotated[
        int | None, Option(min=1, help="Flights of each scenario.  [default: 1; imperfect world: 30]")
    ] = None,
    bound_effort: Annotated[
        float | None, Option(min=0, help="More is tighter and slower.  [default: 1; suite: 0.2]")
    ] = None,
    animate: Annotated[bool, Option("--animate", help="Also write flight.gif.")] = False,
    out: Annotated[Path | None, Option(help="A folder.  [default: results/evaluate]")] = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Fly planners and agents through the environment, and compare them."""
    folder = free_path(out, Path("results/evaluate"), overwrite)
    if folder.is_file():
        raise ValueError(f"--out is the file {folder}: give a folder")
    if suite and scenario:
        raise ValueError("a scenario and --suite are both given: keep one")
    if suite:
        scenarios = [entry.replace(**parse_settings(settings)) for entry in load_suite(suite)]
        print(f"Suite {suite}: {len(scenarios)} scenarios. The pictures show the first: {describe(scenarios[0])}")
    else:
        scenarios = [announced_scenario(scenario or "paper", settings)]
    goal = objective or (contestants.load_agent(agent[0]).config.objective if agent else "rate")
    methods = [*(method or contestants.default_methods(scenarios, goal)), *(agent or [])]
    effort = bound_effort if bound_effort is not None else 0.2 if suite else 1.0
    with progress_bar("Flying") as update:
        comparison = compare(scenarios, goal, methods, seeds=seeds, bound_effort=effort, on_progress=update)
    show(comparison_table(comparison))
    if not method and "sca" not in methods:
        print("sca and trajectory-only are slow at this size: name them with --method to include them.")
    if not contestants.has_agents():
        print(contestants.AGENTS_HINT)
    comparison.save(folder)
    if animate and comparison.plans:
        from .plots import animate as write_animation

        write_animation(comparison.plans, folder / "flight.gif")
    print(f"Saved tables and pictures in {folder}")


@app.command()
def train(
    scenario: Annotated[str | None, Argument(help=f"random, {_SCENARIO_HELP}  [default: paper]")] = None,
    objective: Annotated[str | None, Option(help="rate or outage.  [default: rate]")] = None,
    algorithm: Annotated[str | None, Option(help="ppo, sac or dqn.  [default: ppo]")] = None,
    steps: Annotated[int | None, Option(help="Environment steps.  [default: 4000000]")] = None,
    seed: Annotated[int | None, Option(help="[default: 0]")] = None,
    control: Annotated[str | None, Option(help="full, or flight to steer only.  [default: full; dqn: flight]")] = None,
    policy: Annotated[str | None, Option(help="mlp or set.  [default: mlp; random or lessons: set]")] = None,
    lessons: Annotated[int | None, Option(help="Plans of joint to imitate first.  [default: 0]")] = None,
    learning_rate: Annotated[float | None, Option(help="[default: 0.001; after lessons: 0.0001]")] = None,
    out: Annotated[Path | None, Option(help="The run's folder.  [default: runs/ALGORITHM]")] = None,
    resume: Annotated[
        bool, Option("--resume", help="Go on from the last checkpoint, with the run's settings.")
    ] = False,
    settings: Settings = None,
) -> None:
    """Train an agent, with checkpoints to resume from."""
    if not contestants.has_agents():
        raise ValueError(contestants.AGENTS_HINT)
    from uavenv import agents
    from uavenv.agents.store import CONFIG, read_config

    from .learning_curve import planner_values, plot_curve

    folder = out or Path("runs", algorithm or "ppo")
    stored = vars(read_config(folder)) if resume and (folder / CONFIG).exists() else {}
    if resume and not stored:
        print(f"There is no run to resume in {folder}, so a new one begins.")
    given: dict[str, Any] = {"objective": objective, "algorithm": algorithm, "steps": steps, "seed": seed}
    given |= {"control": control, "policy": policy, "lessons": lessons, "learning_rate": learning_rate}
    source = scenario or stored.get("scenario", "paper")
    if source == "random" and settings:
        raise ValueError("--set does not apply to random fields: leave it out")
    given["scenario"] = source if source == "random" else announced_scenario(source, settings)
    config = agents.TrainConfig(**stored | {name: value for name, value in given.items() if value is not None})
    references: dict[str, float] = {}
    with progress_bar("Training") as update:

        def report(curve: list[agents.Progress]) -> None:
            last = curve[-1]
            update(last.done, f"{last.stage}, {last.steps:,} steps, {config.objective} {last.value:.4f}")
            if not references or len(curve) % 5 == 0 or last.done == 1:
                references.update(references or planner_values(config))
                plot_curve({folder.name: curve}, references, config.objective, folder / "curve.png")

        try:
            trained = agents.train(config, folder, teacher=planners.plan, resume=resume, on_progress=report)
        except BaseException as error:
            if _is_interrupt(error):
                print(f"Stopped. To go on from the last checkpoint, add --resume with --out {folder}", file=sys.stderr)
            raise
    print(f"Saved the best checkpoint ({trained.origin}) and curve.png in {folder}. Compare it with evaluate --agent.")


@app.command()
def sweep(
    study: Annotated[Path, Argument(help="A TOML file of fields, methods and seeds.")],
    out: Annotated[Path | None, Option(help="A folder; a rerun adds to it.  [default: results/STUDY]")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a grid of scenario fields × methods × seeds, and write one CSV and one plot."""
    from . import sweep as sweeps
    from .journal import open_journal
    from .study import load_study

    loaded, notes = load_study(study)
    print(*notes, f"Mission, before the grid: {describe(loaded.scenario)}", sep="\n")
    folder = out or Path("results", study.stem)
    with open_journal(folder) as journal:
        _run_studies([loaded], journal, folder, jobs, scheduler)
        sweeps.write_table(loaded, journal, folder / "results.csv")
        sweeps.plot(loaded, journal, folder / "results.png")
    print(f"Saved results.csv and results.png in {folder}")
    _report_failures([loaded], journal)


@app.command()
def reproduce(
    out: Annotated[Path, Option(help="A folder; a rerun does only what is missing.")] = Path("results/paper"),
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Recompute every figure and table of the paper, as PNG and CSV."""
    from .journal import open_journal
    from .paper import STUDIES, write_all

    with open_journal(out) as journal:
        _run_studies(list(STUDIES.values()), journal, out, jobs, scheduler)
        show(table(["Quantity", "The paper", "Recomputed"], write_all(journal, out), text_columns=3))
    print(f"Saved the figures and tables in {out}")
    _report_failures(list(STUDIES.values()), journal)


def _run_studies(
    studies: list["Study"], journal: "Journal", folder: Path, jobs: int | None, scheduler: str | None
) -> None:
    from .sweep import run, tally

    if jobs and scheduler:
        raise ValueError("--jobs and --scheduler are both given: keep one, as a cluster has its own workers")
    done, missing, unused = tally(studies, journal)
    if unused:
        print(f"The study has changed: {unused:,} stored cells are no longer part of it. They are kept, but not shown.")
    print(f"{done + missing:,} cells: {done:,} done before, {missing:,} to run.", flush=True)
    finished = iter(range(1, missing + 1))
    with progress_bar("Sweeping") as update:
        run(studies, journal, folder, jobs, scheduler, lambda: update(next(finished) / missing))


def _report_failures(studies: list["Study"], journal: "Journal") -> None:
    from .sweep import results

    if failed := [found for study in studies for _, found in results(study, journal) if found.status == "failed"]:
        raise ValueError(
            f"{len(failed):,} of the cells failed, and a rerun tries them again. The first: {failed[0].message}"
        )


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Bad input gets one line on stderr, and no traceback."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a console that cannot show a character is no reason to fail
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _complain("warning", message)
        try:
            return app(args=arguments, prog_name="uavenv", standalone_mode=False) or 0
        except (ValueError, OSError) as error:
            _complain("error", error)
            return 1
        except typer.TyperException as error:
            _complain("error", f"{error.format_message()} See --help.")
            return 2
        except BaseException as error:
            if _is_interrupt(error):
                return 130
            raise


def _is_interrupt(error: BaseException | None) -> bool:
    """Ctrl-C inside a compiled kernel arrives wrapped in a `SystemError`."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _is_interrupt(error.__context__))


def _complain(kind: str, message: object) -> None:
    print(f"{kind}: {' '.join(str(message).split())}", file=sys.stderr)
