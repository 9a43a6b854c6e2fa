"""`uavenv sweep`"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..comparing.tables import describe
from ..figures.formats import FORMAT_HELP, checked_format
from .options import Jobs, Scheduler
from .terminal import progress_bar

if TYPE_CHECKING:
    from ..sweeps.journal import Journal
    from ..sweeps.study import Study


def sweep(
    study: Annotated[Path, Argument(help="A TOML file of settings, methods and seeds.")],
    out: Annotated[Path | None, Option(help="A folder; a rerun adds to it.  [default: results/STUDY]")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    format: Annotated[str, Option(help=FORMAT_HELP)] = "png",
) -> None:
    """Run a grid of settings × methods × seeds, and write one CSV and one plot."""
    from ..sweeps import report
    from ..sweeps.journal import open_journal
    from ..sweeps.study import load_study

    picture = f"results.{checked_format(format)}"
    loaded, notes = load_study(study)
    print(*notes, f"Mission, before the grid: {describe(loaded.scenario)}", sep="\n")
    folder = out or Path("results", study.stem)
    with open_journal(folder) as journal:
        run_studies([loaded], journal, folder, jobs, scheduler)
        report.write_table(loaded, journal, folder / "results.csv")
        report.plot(loaded, journal, folder / picture)
    print(f"Saved results.csv and {picture} in {folder}")
    report_failures([loaded], journal)


def run_studies(
    studies: list["Study"], journal: "Journal", folder: Path, jobs: int | None, scheduler: str | None
) -> None:
    """Say how many cells the journal lacks, and compute them under a progress bar."""
    from ..sweeps.running import run, tally

    if jobs and scheduler:
        raise ValueError("--jobs and --scheduler are both given: keep one, as a cluster has its own workers")
    done, missing, unused = tally(studies, journal)
    if unused:
        print(f"The study has changed: {unused:,} stored cells are no longer part of it. They are kept, but not shown.")
    print(f"{done + missing:,} cells: {done:,} done before, {missing:,} to run.", flush=True)
    finished = iter(range(1, missing + 1))

    def say_waiting() -> None:
        message = f"Waiting: the scheduler at {scheduler} has no workers. Start some with: dask worker {scheduler}"
        print(message, file=sys.stderr, flush=True)

    with progress_bar("Sweeping") as update:
        run(studies, journal, folder, jobs, scheduler, lambda: update(next(finished) / missing), say_waiting)


def report_failures(studies: list["Study"], journal: "Journal") -> None:
    """Raise an error that quotes the first failure, if any cell failed."""
    from ..sweeps.report import results

    failed = [outcome for study in studies for _, outcome in results(study, journal) if outcome.status == "failed"]
    if failed:
        raise ValueError(
            f"{len(failed):,} of the cells failed, and a rerun tries them again. The first: {failed[0].message}"
        )
