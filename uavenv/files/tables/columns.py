"""The nodes' names and budgets, and the reading of one column."""

import math
import unicodedata
from collections.abc import Callable
from typing import TypeVar

from ..numbers import Cell, Formula, NumberReader, as_text, is_missing, looks_numeric, split_unit
from ..options import ReadOptions
from .headers import EXACTLY, PARTLY, UNIT_NAMES, best_columns, named_column
from .table import Table, are_distinct

T = TypeVar("T")
_Guess = Callable[[Table], int | None]
RECALCULATE = "recalculate and save the workbook in a spreadsheet"
_DBM_AT_ONE = {"w": 30, "mw": 0, "uw": -30, "kw": 60}  # the linear units
_DBM_AT_ZERO = {"dbm": 0, "dbw": 30}  # the logarithmic ones


def read_names(table: Table, options: ReadOptions) -> list[str] | None:
    """Return the nodes' names, if a column has them."""
    column = find_column(table, "name_column", options.name_column, _guess_name_column)
    if column is None:
        return None
    table.notes.append(f"names from {table.headings[column].text!r}")
    if any(isinstance(row.cell(column), Formula) for row in table.rows):
        table.warnings.append("has formulas with no stored value for names: open and save it in a spreadsheet")
    return [unicodedata.normalize("NFC", name) for name in table.texts(column)]  # macOS splits accents off


def _guess_name_column(table: Table) -> int | None:
    """Return the column with the best header among those whose values tell the nodes apart."""
    guesses = [
        column
        for role, fit in (("name", EXACTLY), ("name", PARTLY), ("id", EXACTLY), ("id", PARTLY))
        for column, entry in enumerate(table.headings)
        if entry.fit(role) == fit
    ]
    guesses.sort(key=lambda column: table.headings[column].names_surroundings())  # a street's name is the last resort
    if table.id_column is not None:
        guesses.append(table.id_column)
    distinct = [column for column in guesses if are_distinct(table.texts(column))]
    # One that is headed just "name" will do if there is no better, even though it repeats itself.
    plain = [column for column in guesses if table.headings[column].fit("name") == EXACTLY and any(table.texts(column))]
    return next(iter(distinct + plain), None)


def read_budgets(table: Table, options: ReadOptions) -> list[float] | None:
    """Return the nodes' power budgets in dBm, if a column has them. A cell's own unit beats the column's."""
    column = find_column(table, "power_column", options.power_column, _guess_power_column)
    if column is None:
        return None
    numbers = number_reader(table, options, column, table.x, table.y)
    column_unit = options.power_unit or table.headings[column].unit or ""
    units_met = set()

    def dbm(cell: Cell) -> float:
        value, own_unit = split_unit(cell)
        number = numbers.number(value)
        unit = UNIT_NAMES.get((own_unit or column_unit).lower(), "")
        units_met.add(unit.replace("b", "B").replace("w", "W"))
        if unit in _DBM_AT_ZERO:
            return number + _DBM_AT_ZERO[unit]
        if unit not in _DBM_AT_ONE:
            raise ValueError(f"{as_text(cell)!r} has no known unit: set power_unit to dBm, W or mW")
        if number <= 0:
            raise ValueError(f"{as_text(cell)!r} is not above zero: give a budget, or remove the node")
        return 10 * math.log10(number) + _DBM_AT_ONE[unit]

    budgets = read_column(table, column, dbm)
    table.notes.append(f"budgets from {table.headings[column].text!r} in {' and '.join(sorted(units_met))}")
    return budgets


def _guess_power_column(table: Table) -> int | None:
    """Return the one column of numbers that is plainly headed as a power, and refuse to choose where that is unsure."""
    guesses = [column for column in best_columns(table.headings, "power") if has_amounts(table, column)]
    if not guesses:
        return None
    if len(guesses) > 1 or table.headings[guesses[0]].fit("power") != EXACTLY:
        names = " or ".join(repr(table.headings[guess].text) for guess in guesses)
        raise ValueError(f"may have budgets in {names}: set power_column to one, or to 'none'")
    return guesses[0]


def has_amounts(table: Table, column: int) -> bool:
    """Say whether any cell of a column is a number, with or without a unit, or a formula."""
    cells = (row.cell(column) for row in table.rows)
    return any(isinstance(cell, Formula) or looks_numeric(split_unit(cell)[0]) for cell in cells)


def find_column(table: Table, option: str, wanted: str | int | None, guess: _Guess) -> int | None:
    """Return the column that an option names, or None if it says "none". Without the option, `guess` it."""
    if wanted is None:
        return guess(table)
    column = named_column(table.headings, wanted)
    if column is None and str(wanted).lower() != "none":
        names = ", ".join(repr(entry.text) for entry in table.headings[:20])
        raise ValueError(f"{option} is {wanted!r}: give one of {names}, or 'none'")
    return column


def number_reader(table: Table, options: ReadOptions, *columns: int) -> NumberReader:
    """Return a reader that has learnt the decimal mark from these columns."""
    cells = (row.cell(column) for row in table.rows for column in columns)
    return NumberReader(cells, options.decimal, semicolons=table.kind.startswith("semicolon"))


def read_column(table: Table, column: int, read: Callable[[Cell], T]) -> list[T]:
    """Apply `read` to each cell of a column. A cell that is empty or is refused is named by its row and header."""
    values = []
    for row in table.rows:
        cell = row.cell(column)
        try:
            if isinstance(cell, Formula):
                raise ValueError(f"{cell!r:.40} is a formula with no stored value: {RECALCULATE}")
            if is_missing(cell):
                raise ValueError(f"{as_text(cell)!r} is no value: fill it in, or remove the row")
            values.append(read(cell))
        except ValueError as error:
            raise ValueError(f"{row.place}, {table.headings[column].text!r}: {error}") from error
    return values
