"""Which of a table's rows are nodes."""

import math
import re
from collections import Counter

import numpy as np

from ..headers import as_text
from ..numbers import Cell, is_missing, readings
from .table import Row, Table

_SUMMARIES = {"total", "totals", "sum", "mean", "average", "subtotal", "grand total", "median"}
_SUMMARIES |= {"minimum", "maximum", "std dev", "stdev", "count"}
_ALSO_NAMES = {"sd", "std", "min", "max"}


def drop_rows_without_nodes(table: Table) -> None:
    """Comments, sums and rows with no position go, each with a warning. Any other row must be read."""
    firsts = [as_text(next((cell for cell in row.cells if as_text(cell)), "")).lower() for row in table.rows]
    counts, half = Counter(firsts), len(firsts) / 2
    hashed = all(first.startswith("#") for first in firsts)
    numbered = sum(bool(re.fullmatch(r"#\d+", first)) for first in firsts) >= half
    usual = {_value(row.cell(column)) for row in table.rows[:200] for column in (table.x, table.y)}
    kept: list[Row] = []
    for row, first in zip(table.rows, firsts, strict=True):
        position, label = (row.cell(table.x), row.cell(table.y)), first.rstrip(":")
        remark = sum(bool(as_text(cell)) for cell in row.cells) == 1 and not re.match(r"[\W_]*\d", first)
        is_name = min(table.x, table.y) > 0 and (hashed or (numbered and first[1:].isdecimal()))  # as in #1, #2
        is_sum = label in _SUMMARIES or (label in _ALSO_NAMES and counts[first] < 10 and _sums_up(table, row, kept))
        if first.startswith(("# ", "//")) or (first.startswith("#") and not is_name):
            table.warnings.append(f"{row.place} is a comment and was skipped: {row.text!r}")
        elif all(map(is_missing, position)) or remark or _is_placeholder(position, usual):
            table.warnings.append(f"{row.place} has no position and was skipped: {row.text!r}")
        elif is_sum and counts[first] <= max(half, 1):  # on most rows, the word is a quality and no sum
            table.warnings.append(f"{row.place} is a summary and was skipped: {row.text!r}")
        else:
            kept.append(row)
    if not kept:
        raise ValueError("has no row with a position: give one for each node")
    table.rows = kept


def _value(cell: Cell) -> float:
    return min(readings(cell).values(), key=abs, default=np.nan)


def _sums_up(table: Table, row: Row, above: list[Row]) -> bool:
    """Whether its position is the least, the greatest or the deviation of the rows above, as far as it is rounded."""
    if not 1 < len(above) <= 5000:
        return False
    for column in (table.x, table.y):
        values, value = np.clip([_value(other.cell(column)) for other in above], -1e12, 1e12), _value(row.cell(column))
        rounding = 0.51 * 10.0 ** -len(as_text(value).partition(".")[2]) + 1e-9 * abs(value)
        if np.abs(np.array([values.min(), values.max(), values.std(), values.std(ddof=1)]) - value).min() > rounding:
            return False
    return True


def _is_placeholder(position: tuple[Cell, Cell], usual: set[float]) -> bool:
    """Nines in both coordinates, such as −999, well outside the field."""
    x, y = map(_value, position)
    if x != y or not re.fullmatch(r"-?9{3,}(\.9+)?", as_text(x)):
        return False
    others = [value for value in usual if value != x and not math.isnan(value)]
    return bool(others) and min(abs(value - x) for value in others) > (max(others) - min(others)) / 2
