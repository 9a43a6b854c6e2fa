"""What a table's columns mean: positions with their unit, names and budgets."""

import math
import re
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from .. import checks
from .headers import METRES_PER, UNIT_NAMES, as_text, best_columns, named_column
from .numbers import Cell, NumberReader, is_missing, looks_numeric, split_unit
from .options import ReadOptions
from .table import Table

T = TypeVar("T")
_SUMMARIES = {"total", "totals", "sum", "mean", "average", "subtotal", "grand total"}
_DBM_OF = {
    "dbm": lambda p: p,
    "dbw": lambda p: p + 30,
    "w": lambda p: 10 * math.log10(p) + 30,
    "mw": lambda p: 10 * math.log10(p),
}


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


def read_positions(table: Table, options: ReadOptions) -> tuple[np.ndarray, str]:
    """(K, 2) in the file's own coordinates, and what those are: a key of `METRES_PER`, "degrees" or a projection."""
    numbers = _numbers(table, options, table.x, table.y)
    x_heading, y_heading = table.headings[table.x], table.headings[table.y]
    if x_heading.fit("latitude") and y_heading.fit("longitude"):
        raise ValueError("x_column is the longitude and y_column the latitude: swap them")
    stated = options.coordinates or table.coordinates or _stated_by_headers(table)
    coordinates = UNIT_NAMES.get(stated.lower(), stated) if stated else None
    if coordinates == "degrees":
        return np.column_stack(
            [_degrees(table, numbers, table.x, "EW"), _degrees(table, numbers, table.y, "NS")]
        ), "degrees"

    def length(cell: Cell) -> float:
        value, unit = split_unit(cell)
        if unit and UNIT_NAMES.get(unit) != (coordinates or "m"):
            raise ValueError(f"{cell!r} is not in {coordinates or 'm'}: set coordinates, or give a plain number")
        return checks.number("the value", numbers.number(value), -1e12, 1e12)

    points = np.column_stack([_column(table, column, length) for column in (table.x, table.y)])
    if coordinates is None and _could_be_degrees(points):
        raise ValueError(
            f"has coordinates such as ({points[0, 0]:.8g}, {points[0, 1]:.8g}), which could be degrees or metres: set "
            "coordinates to 'degrees' (x is the longitude) or 'metres'"
        )
    zone = _utm_zone(table) if coordinates in (None, "m") and points[:, 0].min() > 1e5 else None
    return points, zone or coordinates or "m"


def _stated_by_headers(table: Table) -> str | None:
    x, y = table.headings[table.x], table.headings[table.y]
    if x.fit("longitude") and y.fit("latitude") and x.unit not in METRES_PER:
        if "rad" in x.words + x.bracketed or "radians" in x.words + x.bracketed:
            raise ValueError(f"{x.text!r} is in radians: give degrees")
        return "degrees"
    units = {entry.unit for entry in (x, y) if entry.unit in METRES_PER or entry.unit == "degrees"}
    if len(units) > 1 or x.is_unknown_length() or y.is_unknown_length():
        raise ValueError(f"{x.text!r} and {y.text!r} do not name one known unit: convert them, or set coordinates")
    return units.pop() if units else None


def _could_be_degrees(points: np.ndarray) -> bool:
    """In range, and as metres either absurdly close together or absurdly precise."""
    typical = np.median(points, axis=0)
    if np.abs(typical).max() > 360 or np.abs(typical).min() > 90 or np.all(points == points.round(1)):
        return False
    offsets = (points - points[0] + 180) % 360 - 180
    return bool(np.median(np.abs(offsets - np.median(offsets, axis=0)), axis=0).max() < 0.25)


def _degrees(table: Table, numbers: NumberReader, column: int, sides: str) -> list[float]:
    values = _column(table, column, lambda cell: numbers.degrees(cell, sides))
    entry = table.headings[column]
    negative = {"S": ("s", "south"), "W": ("w", "west")}[sides[1]]
    if set(negative).isdisjoint(entry.words + entry.bracketed) or sides[0].lower() in entry.words + entry.bracketed:
        return values
    if min(values) < 0 < max(values):
        raise ValueError(
            f"{entry.text!r} has both signs, so its direction is unclear: take {sides[1]} out of the header"
        )
    return [-abs(value) for value in values]


def _utm_zone(table: Table) -> str | None:
    """The projection named by a column of UTM zones, such as 11U."""
    for column in best_columns(table.headings, "zone")[:1]:
        found = [re.fullmatch(r"0?([1-9]\d?) ?([C-X]?)", as_text(row.cell(column)).upper()) for row in table.rows]
        zones = {(int(match[1]), match[2]) for match in found if match}
        stated = "utm" in table.headings[column].words or any(letter for _, letter in zones)
        if stated and len({(number, letter < "N") for number, letter in zones}) > 1:
            raise ValueError("has nodes in several UTM zones: give latitude and longitude, or one zone's coordinates")
        number, letter = min(zones, default=(0, ""))
        if all(found) and 1 <= number <= 60 and letter not in ("", "S"):  # S is both a northern band and "south"
            return f"EPSG:{(32700 if letter < 'N' else 32600) + number}"
    return None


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
    numbers, units = _numbers(table, options, column, table.x, table.y), set()
    usual = options.power_unit or table.headings[column].unit or ""

    def dbm(cell: Cell) -> float:
        value, unit = split_unit(cell)
        number, unit = numbers.number(value), UNIT_NAMES.get((unit or usual).lower(), "")
        if unit not in _DBM_OF:
            raise ValueError(f"{as_text(cell)!r} has no known unit: set power_unit to dBm, W or mW")
        if unit in ("w", "mw") and number <= 0:
            raise ValueError(f"{as_text(cell)!r} is not above zero: give a budget, or remove the node")
        units.add(unit.replace("b", "B").replace("w", "W"))
        return _DBM_OF[unit](number)

    budgets = _column(table, column, dbm)
    table.notes.append(f"budgets from {table.headings[column].text!r} in {' and '.join(sorted(units))}")
    return budgets


def _optional_column(table: Table, option: str, wanted: str | int | None) -> int | None:
    column = None if wanted is None else named_column(table.headings, wanted)
    if column is None and wanted is not None and str(wanted).lower() != "none":
        names = ", ".join(repr(entry.text) for entry in table.headings[:20])
        raise ValueError(f"{option} is {wanted!r}: give one of {names}, or 'none'")
    return column


def _numbers(table: Table, options: ReadOptions, *columns: int) -> NumberReader:
    cells = (row.cell(column) for row in table.rows for column in columns)
    return NumberReader(cells, options.decimal, semicolons=table.kind.startswith("semicolon"))


def _column(table: Table, column: int, read: Callable[[Cell], T]) -> list[T]:
    values = []
    for row in table.rows:
        try:
            if is_missing(row.cell(column)):
                raise ValueError(f"{as_text(row.cell(column))!r} is no value: fill it in, or remove the row")
            values.append(read(row.cell(column)))
        except ValueError as error:
            raise ValueError(f"{row.place}, {table.headings[column].text!r}: {error}") from error
    return values
