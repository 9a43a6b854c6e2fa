"""Which of a table's rows are nodes, and their names and budgets."""

import math
import re
from collections.abc import Callable
from typing import TypeVar

from .headers import UNIT_NAMES, as_text, best_columns, named_column
from .numbers import Cell, NumberReader, is_missing, looks_numeric, split_unit
from .options import ReadOptions
from .table import Table

T = TypeVar("T")
_SUMMARIES = {"total", "totals", "sum", "mean", "average", "subtotal", "grand total", "min", "max", "median"}
_SUMMARIES |= {"minimum", "maximum", "std", "std dev", "stdev", "sd", "count"}
_DBM_AT_ONE = {"w": 30, "mw": 0, "uw": -30, "kw": 60}
_DBM_AT_ZERO = {"dbm": 0, "dbw": 30}


def drop_rows_without_nodes(table: Table) -> None:
    """Comments, sums and rows with no position go, each with a warning. Any other row must be read."""
    kept = []
    for row in table.rows:
        first = as_text(next((cell for cell in row.cells if as_text(cell)), "")).lower()
        position = row.cell(table.x), row.cell(table.y)
        remark = sum(bool(as_text(cell)) for cell in row.cells) == 1 and not re.match(r"[\W_]*\d", first)
        if first.startswith(("# ", "//")) or (first.startswith("#") and min(table.x, table.y) == 0):
            table.warnings.append(f"{row.place} is a comment and was skipped: {row.text!r}")
        elif all(map(is_missing, position)) or remark:
            table.warnings.append(f"{row.place} has no position and was skipped: {row.text!r}")
        elif first.rstrip(":") in _SUMMARIES:
            table.warnings.append(f"{row.place} is a summary and was skipped: {row.text!r}")
        else:
            kept.append(row)
    if not kept:
        raise ValueError("has no row with a position: give one for each node")
    table.rows = kept


def read_names(table: Table, options: ReadOptions) -> list[str] | None:
    column = _optional_column(table, "name_column", options.name_column)
    if options.name_column is None:
        guesses = [*best_columns(table.headings, "name"), *best_columns(table.headings, "id"), table.id_column]
        column = next((c for c in guesses if c is not None and any(as_text(row.cell(c)) for row in table.rows)), None)
    if column is None:
        return None
    table.notes.append(f"names from {table.headings[column].text!r}")
    return [as_text(row.cell(column)) for row in table.rows]


def read_budgets(table: Table, options: ReadOptions) -> list[float] | None:
    """In dBm."""
    column = _optional_column(table, "power_column", options.power_column)
    if options.power_column is None:
        guesses = [
            c
            for c in best_columns(table.headings, "power")
            if any(looks_numeric(split_unit(row.cell(c))[0]) for row in table.rows)
        ]
        if len(guesses) > 1 or (guesses and table.headings[guesses[0]].fit("power") < 2):
            names = " or ".join(repr(table.headings[guess].text) for guess in guesses)
            raise ValueError(f"may have budgets in {names}: set power_column to one, or to 'none'")
        column = guesses[0] if guesses else None
    if column is None:
        return None
    numbers, units = number_reader(table, options, column, table.x, table.y), set()
    usual = options.power_unit or table.headings[column].unit or ""

    def dbm(cell: Cell) -> float:
        value, unit = split_unit(cell)
        number, unit = numbers.number(value), UNIT_NAMES.get((unit or usual).lower(), "")
        if unit not in _DBM_AT_ONE | _DBM_AT_ZERO:
            raise ValueError(f"{as_text(cell)!r} has no known unit: set power_unit to dBm, W or mW")
        if unit in _DBM_AT_ONE and number <= 0:
            raise ValueError(f"{as_text(cell)!r} is not above zero: give a budget, or remove the node")
        units.add(unit.replace("b", "B").replace("w", "W"))
        return number + _DBM_AT_ZERO[unit] if unit in _DBM_AT_ZERO else 10 * math.log10(number) + _DBM_AT_ONE[unit]

    budgets = read_column(table, column, dbm)
    table.notes.append(f"budgets from {table.headings[column].text!r} in {' and '.join(sorted(units))}")
    return budgets


def _optional_column(table: Table, option: str, wanted: str | int | None) -> int | None:
    column = None if wanted is None else named_column(table.headings, wanted)
    if column is None and wanted is not None and str(wanted).lower() != "none":
        names = ", ".join(repr(entry.text) for entry in table.headings[:20])
        raise ValueError(f"{option} is {wanted!r}: give one of {names}, or 'none'")
    return column


def number_reader(table: Table, options: ReadOptions, *columns: int) -> NumberReader:
    cells = (row.cell(column) for row in table.rows for column in columns)
    return NumberReader(cells, options.decimal, semicolons=table.kind.startswith("semicolon"))


def read_column(table: Table, column: int, read: Callable[[Cell], T]) -> list[T]:
    values = []
    for row in table.rows:
        try:
            if is_missing(row.cell(column)):
                raise ValueError(f"{as_text(row.cell(column))!r} is no value: fill it in, or remove the row")
            values.append(read(row.cell(column)))
        except ValueError as error:
            raise ValueError(f"{row.place}, {table.headings[column].text!r}: {error}") from error
    return values
