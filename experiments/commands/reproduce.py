"""`uavenv reproduce`"""

from pathlib import Path
from typing import Annotated

from typer import Option

from ..comparing.tables import table
from ..figures.formats import FORMAT_HELP, checked_format
from .options import Jobs, Scheduler
from .sweep import report_failures, run_studies
from .terminal import show


def reproduce(
    out: Annotated[Path, Option(help="A folder; a rerun does only what is missing.")] = Path("results/paper"),
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    format: Annotated[str, Option(help=FORMAT_HELP)] = "png",
) -> None:
    """Recompute every figure and table of the paper, as pictures and CSV."""
    from ..sweeps.journal import open_journal
    from ..sweeps.paper import STUDIES, write_all

    ending = checked_format(format)
    with open_journal(out) as journal:
        run_studies(list(STUDIES.values()), journal, out, jobs, scheduler)
        show(table(["Quantity", "The paper", "Recomputed"], write_all(journal, out, ending), text_columns=3))
    print(f"Saved the figures and tables in {out}")
    report_failures(list(STUDIES.values()), journal)
