"""Computing the cells of a study that its journal lacks."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from .journal import AGENTS, Journal
from .study import Cell, Study
from .workers import available_cores, on_cluster, on_this_machine


class Tally(NamedTuple):
    """Counts of cells."""

    done: int
    missing: int  # with the failed ones, which are tried again
    unused: int  # stored, but no longer part of the study


def tally(studies: Sequence[Study], journal: Journal) -> Tally:
    """Count the studies' cells against what the journal holds."""
    keys = {cell.key for study in studies for cell in study.cells()}
    done = sum(_is_done(journal, key) for key in keys)
    return Tally(done, missing=len(keys) - done, unused=len(journal.outcomes.keys() - keys))


def _is_done(journal: Journal, key: str) -> bool:
    return key in journal.outcomes and journal.outcomes[key].status != "failed"


def run(
    studies: Sequence[Study],
    journal: Journal,
    folder: Path,
    jobs: int | None,
    scheduler: str | None,
    on_progress: Callable[[float], None],
    on_no_workers: Callable[[], None] = lambda: None,
) -> None:
    """Compute the cells that the journal lacks, and tell `on_progress` the share of them that is done."""
    if jobs and scheduler:
        raise ValueError("--jobs and --scheduler are both given: keep one, as a cluster has its own workers")
    total = tally(studies, journal).missing

    def missing() -> Iterator[Cell]:
        sent = set()  # studies may share cells
        for cell in (cell for study in studies for cell in study.cells()):
            if cell.key not in sent and not _is_done(journal, cell.key):
                sent.add(cell.key)
                yield cell

    if scheduler:
        outcomes = on_cluster(missing(), scheduler, on_no_workers)
    else:
        outcomes = on_this_machine(missing(), jobs or available_cores(), (folder / AGENTS).absolute())
    with contextlib.closing(outcomes):  # type: ignore[type-var]
        for count, outcome in enumerate(outcomes, 1):
            journal.add(outcome)
            on_progress(count / total)
