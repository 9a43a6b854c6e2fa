"""Tables with no header, whose columns are told by their values."""

import re
from itertools import pairwise
from statistics import median_low

from ..numbers import Cell, as_text, is_missing, looks_numeric, readings
from ..options import ReadOptions
from .headers import heading, named_column
from .table import NoTable, Row, Table, are_distinct, most


def without_header(rows: list[Row], kind: str, options: ReadOptions) -> Table:
    """Return the table that begins at the first full row with two numbers. Its two columns of numbers are x and y."""
    width = median_low(len(row.cells) for row in rows)  # a shorter first line holds a benchmark's own parameters
    rows_of_numbers = (index for index, row in enumerate(rows) if sum(map(looks_numeric, row.cells)) >= 2)
    first = next((index for index in rows_of_numbers if len(rows[index].cells) >= width), None)
    if first is None:
        raise NoTable(f"has no columns of coordinates in {rows[0].text!r}: head them x and y, or lat and lon")
    has_numbered_header = _is_numbered_header(rows[first:], kind)
    if has_numbered_header:
        first += 1
    titles, rows = rows[:first], rows[first:]
    columns = range(max(len(row.cells) for row in rows))
    numeric = [column for column in columns if most([looks_numeric(row.cell(column)) for row in rows])]
    if titles and not has_numbered_header:
        _refuse_unknown_header(titles[-1], numeric, options)

    headings = [heading(f"column {column + 1}") for column in columns]
    id_column = None
    if options.x_column is not None and options.y_column is not None:
        named = [named_column(headings, wanted) for wanted in (options.x_column, options.y_column)]
        numeric = [column for column in named if column is not None]
        if len(set(numeric)) < 2:
            raise NoTable(f"has no header: set x_column and y_column to two numbers from 1 to {len(columns)}")
    elif len(numeric) == 3 and counts_up([row.cell(numeric[0]) for row in rows]):
        id_column = numeric.pop(0)
    if len(numeric) != 2:
        raise NoTable(f"has no header and {len(numeric)} columns of numbers: set x_column and y_column, from 1")
    if id_column is None:
        id_column = next((column for column in columns if _are_names([row.cell(column) for row in rows])), None)

    x, y = numeric
    table = Table(headings, rows, x, y, kind, has_header=False, id_column=id_column, titles=titles)
    table.warnings += [f"{row.place} was taken for a title: {row.text!r}" for row in titles]
    if rows[0].text == "0, 1" and len(rows) > 1 and not has_numbered_header:
        table.warnings.append(f"{rows[0].place} was taken for a node at (0, 1): remove it if it is a header")
    return table


def _refuse_unknown_header(above: Row, numeric: list[int], options: ReadOptions) -> None:
    """Refuse a table whose numbers stand under words that are not known here, since they may be anything."""
    headed = [column for column in numeric if as_text(above.cell(column)) and not looks_numeric(above.cell(column))]
    if len(headed) >= 2 and not above.text.startswith("#"):
        wanted = f"{options.x_column!r} and {options.y_column!r}" if options.x_column is not None else "of coordinates"
        raise NoTable(f"has no columns {wanted} among {above.text!r}: set x_column and y_column to two of these")


def _is_numbered_header(rows: list[Row], kind: str) -> bool:
    """Say whether the first row is the `0,1` that pandas writes above an array, and not a node of a small grid."""
    cells, rest = [as_text(cell) for cell in rows[0].cells], rows[1:]
    has_index = cells[0] == ""
    labels = cells[1:] if has_index else cells
    if not rest or kind == "JSON" or labels != [str(number) for number in range(len(labels))]:
        return False
    if has_index:
        return True
    if len(cells) > 2 and counts_up([row.cell(0) for row in rows]):  # node number 0, at (1, 2)
        return False
    is_small_grid = all(re.fullmatch(r"-?\d", as_text(row.cell(column))) for row in rest for column in (0, 1))
    return not is_small_grid


def _are_names(cells: list[Cell]) -> bool:
    """Say whether the cells are all words, and mostly different."""
    if any(looks_numeric(cell) or is_missing(cell) for cell in cells):
        return False
    return are_distinct([as_text(cell) for cell in cells])


def counts_up(cells: list[Cell]) -> bool:
    """Say whether these are row numbers: whole, rising, and at least half the time by one."""
    values = [readings(cell)["."] for cell in cells if "." in readings(cell)]
    steps = [after - before for before, after in pairwise(values)]
    if not steps or not all(value.is_integer() for value in values):
        return False
    return min(steps) > 0 and 2 * steps.count(1) >= len(steps)
