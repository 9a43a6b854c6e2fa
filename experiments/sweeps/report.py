"""A study's results as rows, as a CSV file, and as a table of means in text or LaTeX."""

import math
import re
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from uavenv.outputs.track import printable
from uavenv.physics.objective import get_objective
from uavenv.support.storage import write_csv

from ..comparing.markup import BoldBest, best_of, bold, judged_by, latex_number, latex_text, tabular
from ..comparing.metrics import decimals_for
from ..comparing.tables import AFTER_AN_EARLY_END, as_text, table
from .cells import ENDED_EARLY, Outcome
from .setting_values import in_a_table, in_words, title_of
from .study import LIMITS, Cell, Study

Outcomes = Mapping[str, Outcome]
"""By the key of each cell."""

COLUMNS = ("objective", "method", "kind", "seed", "value", "status", "message", "seconds", "cell", "layout")
"""Of a row, between the grid's values and the metrics."""
_NUMBER = re.compile(r"-?[\d.]+")
_MOST_PRINTED = 40  # rows of means: more would scroll off a terminal
_LONGEST_VALUE = 30  # characters, of a setting's value in that table


def results(study: Study, outcomes: Outcomes) -> Iterator[tuple[Cell, Outcome]]:
    """Yield each of the study's cells with its outcome."""
    return ((cell, outcomes[cell.key]) for cell in study.cells())


def rows(study: Study, outcomes: Outcomes) -> Iterator[dict[str, Any]]:
    """Yield a row for each cell, which begins with the grid's values."""
    for cell, outcome in results(study, outcomes):
        found = cell.seed, outcome.value, outcome.status, outcome.message, round(outcome.seconds, 4)
        own = zip(COLUMNS, (cell.objective, cell.method, outcome.kind, *found, cell.key, cell.layout), strict=True)
        yield cell.point | dict(own) | {title: outcome.metrics.get(title) for title in study.metrics}


class Group(NamedTuple):
    """One quantity at one point of the grid, under one objective."""

    point: dict[str, Any]
    objective: str
    metric: str | None  # or `None`, for the objective's value
    by_method: dict[str, np.ndarray]  # (layouts, seeds), with NaN where a cell has none


def groups(study: Study, outcomes: Outcomes) -> Iterator[Group]:
    """Yield the values and then each metric, for each point of the grid and each objective."""
    shape, each = (len(study.methods), study.num_layouts, len(study.seeds)), results(study, outcomes)
    while together := list(islice(each, math.prod(shape))):
        first, _ = together[0]
        for metric in (None, *study.metrics):
            numbers = [outcome.metrics.get(metric) if metric else outcome.value for _, outcome in together]
            by_method = dict(zip(study.methods, np.array(numbers, float).reshape(shape), strict=True))
            yield Group(first.point, first.objective, metric, by_method)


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
    """Return each method's mean over the layouts and seeds, with a row for each of the first `groups`.

    A dash stands where one of them has no value. The lines beneath say why.
    """
    every = groups(study, outcomes)
    printed = [
        [printable(text, _LONGEST_VALUE) for text in _titles(study, group)] + _means(group)
        for group in islice(every, _MOST_PRINTED)
    ]
    header = _header(study)
    lines = [as_text(table([*header, *map(printable, study.methods)], printed, len(header))), *_notes(study, outcomes)]
    if left_out := sum(1 for _ in every):
        lines.append(f"{left_out:,} more rows are not shown.")
    return "\n".join(lines)


def as_latex(study: Study, outcomes: Outcomes, labels: Mapping[str, str], bold_best: BoldBest) -> str:
    """Return the whole table of means as a `tabular`. `bold_best` marks the best method in one quantity's rows."""
    body = []
    for group in groups(study, outcomes):
        metric, sign = judged_by(bold_best, study.metrics, get_objective(group.objective).sign)
        means = [
            None if name in LIMITS or group.metric != metric else by.mean() for name, by in group.by_method.items()
        ]
        cells = zip(map(latex_number, _means(group)), best_of(means, sign), strict=True)
        body.append([(latex_number if _NUMBER.fullmatch(text) else latex_text)(text) for text in _titles(study, group)])
        body[-1] += [bold(cell) if bold_best and is_best else cell for cell, is_best in cells]
    titles = [*map(title_of, _header(study))]
    header = [*map(latex_text, titles), *(latex_text(labels.get(method, method)) for method in study.methods)]
    return tabular("l" * len(titles) + "r" * len(study.methods), [[header], body], _notes(study, outcomes))


def _header(study: Study) -> list[str]:
    """Return the titles of the columns that say what a row of means is."""
    return [*study.grid, "objective", "quantity"] if study.metrics else [*study.grid, "objective"]


def _titles(study: Study, group: Group) -> list[str]:
    """Return a group's cells under `_header`."""
    point = [in_words(name, value) for name, value in group.point.items()]
    quantity = group.metric or get_objective(group.objective).label
    return [*point, group.objective, quantity] if study.metrics else [*point, group.objective]


def _means(group: Group) -> list[str]:
    """Return each method's mean as text."""
    means = [float(each.mean()) for each in group.by_method.values()]
    decimals = decimals_for(means) if group.metric else 4
    return ["–" if math.isnan(mean) else f"{mean:.{decimals}f}" for mean in means]


def _notes(study: Study, outcomes: Outcomes) -> list[str]:
    """Return what the means are over, and a line for each method that does not always fit or was ended early."""
    notes = {("", ""): f"Each mean is over {study.num_layouts} layouts."} if study.num_layouts > 1 else {}
    for cell, outcome in results(study, outcomes):
        name = printable(cell.method)
        if outcome.status == "does not fit":
            notes.setdefault((name, "fit"), f"{name} does not always fit: {outcome.message}.")
        elif outcome.message.startswith(ENDED_EARLY):
            notes[name, "end"] = f"{name}: {ENDED_EARLY} in some cells. {AFTER_AN_EARLY_END}"
    return list(notes.values())
