"""`uavenv sweep`"""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..figures.formats import FORMAT_HELP, checked_format
from ..sweeps.journal import Journal, open_journal
from ..sweeps.reading import load_study
from ..sweeps.report import failures
from ..sweeps.running import run, tally
from ..sweeps.study import Study
from ..sweeps.sweeping import Sweep
from .missions import describe
from .options import OBJECTIVE_HELP, SCENARIO_HELP, Jobs, Scheduler, Settings
from .terminal import parse_settings, progress_bar


def sweep(
    study: Annotated[
        Path | None, Argument(help="A TOML file of settings, methods and seeds. The options add to it, or stand in.")
    ] = None,
    out: Annotated[
        Path | None, Option(help="A folder; a rerun adds to it.  [default: results/STUDY, or results/SETTING]")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    format: Annotated[str, Option(help=FORMAT_HELP)] = "png",
    scenario: Annotated[
        str | None, Option(help=f"{SCENARIO_HELP} Or a suite or distribution.  [default: paper]")
    ] = None,
    layouts: Annotated[int | None, Option(min=1, help="Of those, how many.  [default: all, or 32 draws]")] = None,
    grid: Annotated[
        list[str] | None,
        Option(
            metavar="SETTING=VALUES",
            help='Such as uavs=1,2,3 or peak_power_dbm=30,33,off or "antennas=[1,1],[2,2]". Repeatable.',
        ),
    ] = None,
    settings: Settings = None,
    objective: Annotated[list[str] | None, Option(help=f"{OBJECTIVE_HELP} Repeatable.  [default: rate]")] = None,
    method: Annotated[
        list[str] | None,
        Option(help="A planner, relaxed, bound, an agent or my_module:name. Repeatable.  [default: joint]"),
    ] = None,
    seeds: Annotated[int | None, Option(min=1, help="Flights of each cell.  [default: 1]")] = None,
    bound_effort: Annotated[float | None, Option(min=0, help="More is tighter and slower.  [default: 1]")] = None,
    label: Annotated[
        list[str] | None, Option(metavar="METHOD=TEXT", help="Rename a method in the legend. Repeatable.")
    ] = None,
) -> None:
    """Run a grid of settings × methods × seeds, and write their tables and one plot."""
    ending = checked_format(format)
    if not (study or grid):
        raise ValueError("there is nothing to sweep: give a study file, or a grid such as --grid uavs=1,2,3")
    keys: dict[str, Any] = {"scenario": scenario, "objective": objective or None, "methods": method or None}
    keys |= {"grid": _parse_grid(grid or []), "set": parse_settings(settings), "labels": _parse_labels(label or [])}
    loaded, notes = load_study(study, keys | {"layouts": layouts, "seeds": seeds, "bound_effort": bound_effort})
    mission = "Mission" if loaded.num_layouts == 1 else f"The first of {loaded.num_layouts} layouts"
    print(*notes, f"{mission}, before the grid: {describe(loaded.scenario)}", sep="\n")
    folder = out or Path("results", study.stem if study else "-".join(loaded.grid))
    with open_journal(folder) as journal:
        run_studies([loaded], journal, folder, jobs, scheduler)
        result = Sweep(loaded, journal.outcomes)
        result.save(folder, ending)
    print(result, f"Saved results.csv, results.tex and results.{ending} in {folder}", sep="\n")
    report_failures([loaded], journal)


def _parse_grid(options: list[str]) -> dict[str, list[Any]]:
    """Read SETTING=VALUES options. Commas part the values, and each is read as `--set` reads one."""
    grid = {}
    for option in options:
        name, _, text = (part.strip() for part in option.partition("="))
        values = _split_at_commas(text)
        if not name or "" in values:
            raise ValueError(f"--grid {option!r} is not SETTING=VALUES: write, for example, --grid uavs=1,2,3")
        if name in grid:
            raise ValueError(f"--grid gives {name} twice: list all its values once, with commas between them")
        grid[name] = [parse_settings([f"{name}={value}"])[name] for value in values]
    return grid


def _split_at_commas(text: str) -> list[str]:
    """Split a text at the commas that lie outside all brackets."""
    parts, depth = [""], 0
    for character in text:
        if character in "[({":
            depth += 1
        elif character in "])}":
            depth -= 1
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts]


def _parse_labels(options: list[str]) -> dict[str, str]:
    """Read METHOD=TEXT options."""
    labels = {}
    for option in options:
        method, equals, text = option.partition("=")
        if not equals:
            raise ValueError(f"--label {option!r} is not METHOD=TEXT: write, for example, --label joint=Proposed")
        labels[method] = text
    return labels


def run_studies(studies: list[Study], journal: Journal, folder: Path, jobs: int | None, scheduler: str | None) -> None:
    """Say how many cells the journal lacks, and compute them under a progress bar."""
    done, missing, unused = tally(studies, journal)
    if unused:
        print(f"The study has changed: {unused:,} stored cells are no longer part of it. They are kept, but not shown.")
    print(f"{done + missing:,} cells: {done:,} done before, {missing:,} to run.", flush=True)

    def say_waiting() -> None:
        message = f"Waiting: the scheduler at {scheduler} has no workers. Start some with: dask worker {scheduler}"
        print(message, file=sys.stderr, flush=True)

    with progress_bar("Sweeping") as update:
        run(studies, journal, folder, jobs, scheduler, update, say_waiting)


def report_failures(studies: list[Study], journal: Journal) -> None:
    """Raise an error that quotes the first failure, if any cell failed."""
    if failed := failures(studies, journal.outcomes):
        raise ValueError(failed)
