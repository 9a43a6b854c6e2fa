"""The nodes' names and budgets, and the reading of one column."""

import math
import unicodedata
from collections.abc import Callable
from typing import TypeVar

from ..headers import UNIT_NAMES, as_text, best_columns, named_column
from ..numbers import Cell, Formula, NumberReader, is_missing, looks_numeric, split_unit
from ..options import ReadOptions
from .table import Table, are_distinct

T = TypeVar("T")
RECALCULATE = "recalculate and save the workbook in a spreadsheet"
_DBM_AT_ONE = {"w": 30, "mw": 0, "uw": -30, "kw": 60}
_DBM_AT_ZERO = {"dbm": 0, "dbw": 30}


def read_names(table: Table, options: ReadOptions) -> list[str] | None:
    column = _optional_column(table, "name_column", options.name_column)
    if options.name_column is None:
        fits = [(role == "id", -h.fit(role), c) for role in ("name", "id") for c, h in enumerate(table.headings)]
        guesses = [c for _, fit, c in sorted(fits) if fit] + [c for c in [table.id_column] if c is not None]
        names = {c: [as_text(row.cell(c)) for row in table.rows] for c in guesses}
        # A column of types or of projects repeats itself. One headed just "name" will do if there is no better.
        plain = [c for c in guesses if table.headings[c].fit("name") == 2 and any(names[c])]
        column = next(iter([c for c in guesses if are_distinct(names[c])] + plain), None)
    if column is None:
        return None
    table.notes.append(f"names from {table.headings[column].text!r}")
    if any(isinstance(row.cell(column), Formula) for row in table.rows):
        table.warnings.append("has formulas with no stored value for names: open and save it in a spreadsheet")
    return [unicodedata.normalize("NFC", as_text(row.cell(column))) for row in table.rows]  # macOS splits accents off


def read_budgets(table: Table, options: ReadOptions) -> list[float] | None:
    """In dBm."""
    column = _optional_column(table, "power_column", options.power_column)
    if options.power_column is None:
        guesses = [
            c
            for c in best_columns(table.headings, "power")
            if any(isinstance(row.cell(c), Formula) or looks_numeric(split_unit(row.cell(c))[0]) for row in table.rows)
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
            if isinstance(row.cell(column), Formula):
                raise ValueError(f"{row.cell(column)!r:.40} is a formula with no stored value: {RECALCULATE}")
            if is_missing(row.cell(column)):
                raise ValueError(f"{as_text(row.cell(column))!r} is no value: fill it in, or remove the row")
            values.append(read(row.cell(column)))
        except ValueError as error:
            raise ValueError(f"{row.place}, {table.headings[column].text!r}: {error}") from error
    return values
