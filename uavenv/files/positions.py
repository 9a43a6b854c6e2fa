"""A table's positions, and the unit or projection that they are in."""

import re

import numpy as np

from ..support import checks
from .columns import number_reader, read_column
from .headers import METRES_PER, UNIT_NAMES, as_text, best_columns
from .numbers import Cell, NumberReader, split_unit
from .options import ReadOptions
from .table import Table


def read_positions(table: Table, options: ReadOptions) -> tuple[np.ndarray, str]:
    """(K, 2) in the file's own coordinates, and what those are: a key of `METRES_PER`, "degrees" or a projection."""
    numbers = number_reader(table, options, table.x, table.y)
    x_heading, y_heading = table.headings[table.x], table.headings[table.y]
    if x_heading.fit("latitude") and y_heading.fit("longitude"):
        raise ValueError("x_column is the longitude and y_column the latitude: swap them")
    stated = options.coordinates or table.coordinates or _stated_by_headers(table)
    coordinates = UNIT_NAMES.get(stated.lower(), stated) if stated else None
    if coordinates == "degrees":
        angles = _degrees(table, numbers, table.x, "EW"), _degrees(table, numbers, table.y, "NS")
        return np.column_stack(angles), "degrees"

    def length(cell: Cell) -> float:
        value, unit = split_unit(cell)
        if unit and UNIT_NAMES.get(unit) != (coordinates or "m"):
            raise ValueError(f"{cell!r} is not in {coordinates or 'm'}: set coordinates, or give a plain number")
        return checks.number("the value", numbers.number(value), -1e12, 1e12)

    points = np.column_stack([read_column(table, column, length) for column in (table.x, table.y)])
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
    for column in best_columns(table.headings, "unit")[:1]:
        named = {UNIT_NAMES.get(as_text(row.cell(column)).lower()) for row in table.rows}
        units = units or {unit for unit in named if unit in METRES_PER}
    if len(units) > 1 or x.is_unknown_length() or y.is_unknown_length():
        raise ValueError(f"{x.text!r} and {y.text!r} do not name one known unit: convert them, or set coordinates")
    return units.pop() if units else None


def _could_be_degrees(points: np.ndarray) -> bool:
    """In range, and as metres either absurdly close together or absurdly precise."""
    typical = np.median(points, axis=0)
    if np.abs(typical).max() > 360 or np.abs(typical).min() > 90 or np.all(points == points.round(1)):
        return False
    offsets = (points - points[0] + 180) % 360 - 180
    spread = np.median(np.abs(offsets - np.median(offsets, axis=0)), axis=0).max()
    return bool(spread < (0.25 if np.all(points == points.round(3)) else 2))


def _degrees(table: Table, numbers: NumberReader, column: int, sides: str) -> list[float]:
    values = read_column(table, column, lambda cell: numbers.degrees(cell, sides))
    entry, role = table.headings[column], "latitude" if sides == "NS" else "longitude"
    for index, other in enumerate(table.headings):
        cells = [as_text(row.cell(index)).upper() for row in table.rows]
        words = set(other.words + other.bracketed)
        related = index != column and (other.fit(role) or index == column + 1)
        if related and words & {"min", "minutes", "sec", "seconds"} and all(value % 1 == 0 for value in values):
            raise ValueError(f"has minutes or seconds apart, in {other.text!r}: join them into one column of degrees")
        if (related or words & {"hemisphere", "hem", sides.lower()} or words == set(sides.lower())) and set(
            cells
        ) <= set(sides):
            return [-abs(value) if side == sides[1] else value for value, side in zip(values, cells, strict=True)]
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
