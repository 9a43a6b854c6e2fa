"""A table's positions, and the unit or projection that they are in."""

import re
from typing import NamedTuple

import numpy as np

from ...support import checks
from ..frames import is_geographic, parse_crs
from ..headers import METRES_PER, UNIT_NAMES, Heading, as_text, best_columns
from ..numbers import Cell, NumberReader, readings, split_unit
from ..options import ReadOptions
from .clues import doubt_about_metres, stated_code, truer_degrees, unit_in_title
from .columns import number_reader, read_column
from .table import Table


class Positions(NamedTuple):
    points: np.ndarray  # (K, 2) as the file has them
    coordinates: str  # a key of `METRES_PER`, "degrees" or a projection
    scale: float = 1.0  # from the file's unit to the projection's


def read_positions(table: Table, options: ReadOptions) -> Positions:
    if not (table.is_map or options.x_column or options.coordinates) and (pair := truer_degrees(table)):
        table.notes.append(f"{table.headings[table.x].text!r} and {table.headings[table.y].text!r} are not true metres")
        table.x, table.y = pair
    numbers = number_reader(table, options, table.x, table.y)
    x_heading, y_heading = table.headings[table.x], table.headings[table.y]
    if x_heading.fit("latitude") and y_heading.fit("longitude"):
        raise ValueError("x_column is the longitude and y_column the latitude: swap them")
    coordinates, own = _coordinates(table, options)
    if coordinates and is_geographic(coordinates):
        angles = _degrees(table, numbers, table.x, "EW"), _degrees(table, numbers, table.y, "NS")
        return Positions(np.column_stack(angles), coordinates)
    expected = coordinates if coordinates in METRES_PER else own or "m"

    def length(cell: Cell) -> float:
        value, unit = split_unit(cell)
        if unit and UNIT_NAMES.get(unit) != expected:
            raise ValueError(f"{cell!r} is not in {expected}: set coordinates, or give a plain number")
        return checks.number("the value", numbers.number(value), -1e12, 1e12)

    points = np.column_stack([read_column(table, column, length) for column in (table.x, table.y)])
    if coordinates is None and _could_be_degrees(points):
        raise ValueError(
            f"has coordinates such as ({points[0, 0]:.8g}, {points[0, 1]:.8g}), which could be degrees or metres: set "
            "coordinates to 'degrees' (x is the longitude) or 'metres'"
        )
    zone = _utm_zone(table) if coordinates in (None, "m") and points[:, 0].min() > 1e5 else None
    if not (zone or coordinates) and (doubt := doubt_about_metres(table, points)):
        table.warnings.append(doubt)
    coordinates, scale = zone or coordinates or "m", 1.0
    if coordinates not in METRES_PER and own in METRES_PER:
        scale = METRES_PER[own] / parse_crs("coordinates", coordinates).axis_info[0].unit_conversion_factor
    return Positions(points, coordinates, 1.0 if abs(scale - 1) < 1e-5 else scale)  # "ft" may mean the survey foot


def _coordinates(table: Table, options: ReadOptions) -> tuple[str | None, str | None]:
    """What the positions are in, if anything says; and the unit that the table itself gives them."""
    given = options.coordinates and UNIT_NAMES.get(options.coordinates.lower(), options.coordinates)
    if table.is_map:
        return given or table.coordinates, None
    try:
        own = _stated_by_headers(table)
    except ValueError:
        if not given:
            raise
        own = None
    if own == "degrees" and not given:
        return own, own
    own = own or (None if given in METRES_PER or given == "degrees" else unit_in_title(table))
    code = None if given else stated_code(table)
    coordinates = given or (own if own in METRES_PER and code and is_geographic(code) else code or own)
    if own and coordinates and coordinates != own:
        is_length = coordinates in METRES_PER
        if own == "degrees" and not (is_length or is_geographic(coordinates)):
            if all(abs(value) <= 90 for value in readings(table.rows[0].cell(table.y)).values()):
                raise ValueError(f"has latitudes and longitudes, not {coordinates[:40]}: leave coordinates out")
        elif is_length or (own != "degrees" and is_geographic(coordinates)):
            table.warnings.append(
                f"has headers in {own}, but was read in {coordinates}: leave coordinates out if they are right"
            )
    return coordinates, own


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
    entry, role = table.headings[column], "latitude" if sides == "NS" else "longitude"
    values = read_column(table, column, lambda cell: numbers.degrees(_without_o(cell, entry), sides))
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


def _without_o(cell: Cell, entry: Heading) -> Cell:
    """O is west in the Romance languages, and east in German and Dutch. The header's language decides."""
    if not isinstance(cell, str) or not re.search(r"^\s*O\s*\d|[\d\W]O\s*$", cell):
        return cell
    if {"longitud", "longitudine"} & set(entry.words):
        return cell.replace("O", "W")
    if {"lange", "langengrad", "laengengrad", "lengtegraad"} & set(entry.words):
        return cell.replace("O", "E")
    raise ValueError(f"{cell!r} could be west (ouest) or east (Ost): write W or E")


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
