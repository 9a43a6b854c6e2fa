"""Computing the cells of a study that its journal lacks."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from uavenv import Plan

from ..comparing.metrics import measured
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
    is_done = {cell.key: _is_done(journal, cell) for study in studies for cell in study.cells()}
    done = sum(is_done.values())
    return Tally(done, missing=len(is_done) - done, unused=len(journal.outcomes.keys() - is_done))


def _is_done(journal: Journal, cell: Cell) -> bool:
    outcome = journal.outcomes.get(cell.key)
    if outcome is None or outcome.status == "failed":
        return False
    needs_flights = cell.keeps_flights and outcome.status == "ok"  # it may have been run before there were metrics
    return not needs_flights or bool(journal.flights(cell.key))


def run(
    studies: Sequence[Study],
    journal: Journal,
    folder: Path,
    jobs: int | None,
    scheduler: str | None,
    on_progress: Callable[[float], None],
    on_no_workers: Callable[[], None] = lambda: None,
) -> None:
    """Compute the cells that the journal lacks, and tell `on_progress` the share of them that is done.

    The metrics are then measured here, on the stored flights, so no worker needs their functions.
    """
    if jobs and scheduler:
        raise ValueError("--jobs and --scheduler are both given: keep one, as a cluster has its own workers")
    total = tally(studies, journal).missing

    def missing() -> Iterator[Cell]:
        sent = set()  # studies may share cells
        for cell in (cell for study in studies for cell in study.cells()):
            if cell.key not in sent and not _is_done(journal, cell):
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
    for study in studies:
        for cell in study.cells() if study.metrics else ():
            if each_run := [measured(study.metrics, Plan.load(path)) for path in journal.flights(cell.key)]:
                means = {title: fmean(numbers[title] for numbers in each_run) for title in study.metrics}
                journal.outcomes[cell.key].metrics = means
