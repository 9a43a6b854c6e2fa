"""Which of a table's rows are nodes."""

import math
import re
from collections import Counter

import numpy as np

from ..numbers import Cell, as_text, is_missing, smallest_reading
from .table import Row, Table

_SUMMARIES = {
    *("total", "totals", "sum", "subtotal", "grand total", "count"),
    *("mean", "average", "median", "minimum", "maximum", "std dev", "stdev"),
}
_SUMMARIES_OR_NAMES = {"sd", "std", "min", "max"}  # these head a summary only if the numbers bear it out
# Bearing it out takes a pass over the rows above, so these bound how often that is done, and on how many rows.
_MAX_REPEATS, _MAX_ROWS_SUMMED = 10, 5000
_SAMPLE_ROWS = 200  # that show where the layout lies


def drop_rows_without_nodes(table: Table) -> None:
    """Drop comments, summaries and rows with no position, each with a warning. Any other row must be read."""
    labels = [_first_text(row).lower() for row in table.rows]
    repeats, half = Counter(labels), len(labels) / 2
    hashed_names = _hashed_names(table, labels)
    usual = {smallest_reading(row.cell(column)) for row in table.rows[:_SAMPLE_ROWS] for column in (table.x, table.y)}
    kept: list[Row] = []
    for row, label in zip(table.rows, labels, strict=True):
        position = row.cell(table.x), row.cell(table.y)
        is_remark = sum(bool(as_text(cell)) for cell in row.cells) == 1 and not re.match(r"[\W_]*\d", label)
        is_summary = label.rstrip(":") in _SUMMARIES
        if label.rstrip(":") in _SUMMARIES_OR_NAMES and repeats[label] < _MAX_REPEATS:
            is_summary = _sums_up(table, row, kept)
        if label.startswith(("# ", "//")) or (label.startswith("#") and label not in hashed_names):
            table.warnings.append(f"{row.place} is a comment and was skipped: {row.text!r}")
        elif all(map(is_missing, position)) or is_remark or _is_placeholder(position, usual):
            table.warnings.append(f"{row.place} has no position and was skipped: {row.text!r}")
        elif is_summary and repeats[label] <= max(half, 1):  # on most rows, "average" is a grade and no summary
            table.warnings.append(f"{row.place} is a summary and was skipped: {row.text!r}")
        else:
            kept.append(row)
    if not kept:
        raise ValueError("has no row with a position: give one for each node")
    table.rows = kept


def _first_text(row: Row) -> str:
    return next(filter(None, map(as_text, row.cells)), "")


def _hashed_names(table: Table, labels: list[str]) -> set[str]:
    """Return the labels in which # begins a name and no comment: all if every row has one, or else #1, #2 and so on."""
    if 0 in (table.x, table.y):  # the first column is a coordinate
        return set()
    if all(label.startswith("#") for label in labels):
        return set(labels)
    numbered = [label for label in labels if re.fullmatch(r"#\d+", label)]
    return set(numbered) if 2 * len(numbered) >= len(labels) else set()


def _sums_up(table: Table, row: Row, above: list[Row]) -> bool:
    """Say whether a row's position is the least, the greatest or the deviation of the rows above, to its last digit."""
    if not 1 < len(above) <= _MAX_ROWS_SUMMED:
        return False
    for column in (table.x, table.y):
        values = np.clip([smallest_reading(other.cell(column)) for other in above], -1e12, 1e12)  # squares stay finite
        statistics = np.array([values.min(), values.max(), values.std(), values.std(ddof=1)])
        value = smallest_reading(row.cell(column))
        decimals = len(as_text(value).partition(".")[2])
        rounding = 0.51 * 10.0**-decimals + 1e-9 * abs(value)
        if np.abs(statistics - value).min() > rounding:
            return False
    return True


def _is_placeholder(position: tuple[Cell, Cell], usual: set[float]) -> bool:
    """Say whether both coordinates are the same nines, such as −999, and lie well outside the `usual` values."""
    x, y = map(smallest_reading, position)
    if x != y or not re.fullmatch(r"-?9{3,}(\.9+)?", as_text(x)):
        return False
    others = [value for value in usual if value != x and not math.isnan(value)]
    return bool(others) and min(abs(value - x) for value in others) > (max(others) - min(others)) / 2
