"""A study's results as rows, as a CSV file, and as a table of means."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from statistics import fmean
from typing import Any

from uavenv.outputs.track import printable
from uavenv.support.storage import write_csv

from ..comparing.tables import as_text, table
from .cells import Outcome
from .setting_values import in_a_table, in_words
from .study import Cell, Study

Outcomes = Mapping[str, Outcome]
"""By the key of each cell."""

_MOST_PRINTED = 40  # rows of means: more would scroll off a terminal
_LONGEST_VALUE = 30  # characters, of a setting's value in that table


def results(study: Study, outcomes: Outcomes) -> Iterator[tuple[Cell, Outcome]]:
    """Yield each of the study's cells with its outcome."""
    return ((cell, outcomes[cell.key]) for cell in study.cells())


def rows(study: Study, outcomes: Outcomes) -> Iterator[dict[str, Any]]:
    """Yield a row for each cell, which begins with the grid's values."""
    for cell, outcome in results(study, outcomes):
        yield cell.point | {
            "objective": cell.objective,
            "method": cell.method,
            "kind": outcome.kind,
            "seed": cell.seed,
            "value": outcome.value,
            "status": outcome.status,
            "message": outcome.message,
            "seconds": round(outcome.seconds, 4),
            "cell": cell.key,
        }


def write_table(study: Study, outcomes: Outcomes, path: Path) -> None:
    """Write the rows as a CSV file."""
    cells = (
        [in_a_table(value) if name in study.grid else value for name, value in row.items()]
        for row in rows(study, outcomes)
    )
    write_csv(path, list(next(rows(study, outcomes))), cells)


def failures(studies: list[Study], outcomes: Outcomes) -> str | None:
    """Return a sentence that quotes the first failure, if any cell failed."""
    failed = [outcome for study in studies for _, outcome in results(study, outcomes) if outcome.status == "failed"]
    if not failed:
        return None
    return f"{len(failed):,} of the cells failed, and a rerun tries them again. The first: {failed[0].message}"


def table_of_means(study: Study, outcomes: Outcomes) -> str:
    """Return each method's mean over the seeds, with a row for each of the first points of the grid and objectives.

    A dash stands where a seed has no value. One line beneath says why, for each method that does not fit somewhere.
    """
    cells_in_a_row = len(study.methods) * len(study.seeds)
    printed: list[list[str]] = []
    values: dict[str, list[Any]] = defaultdict(list)
    reasons: dict[str, str] = {}
    for count, (cell, outcome) in enumerate(results(study, outcomes), 1):
        values[cell.method].append(outcome.value)
        if outcome.status == "does not fit":
            reasons.setdefault(cell.method, f"{printable(cell.method)} does not always fit: {outcome.message}.")
        if count % cells_in_a_row == 0:
            point = [printable(in_words(name, value), _LONGEST_VALUE) for name, value in cell.point.items()]
            means = ["–" if None in by_seed else f"{fmean(by_seed):.4f}" for by_seed in values.values()]
            printed.append([*point, cell.objective, *means])
            values.clear()
        if len(printed) == _MOST_PRINTED:
            break
    header = [*study.grid, "objective", *map(printable, study.methods)]
    lines = [as_text(table(header, printed, text_columns=len(study.grid) + 1)), *reasons.values()]
    if left_out := study.size // cells_in_a_row - len(printed):
        lines.append(f"{left_out:,} more rows are not shown.")
    return "\n".join(lines)
