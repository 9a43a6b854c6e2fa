"""A table's positions, and the unit or projection that they are in."""

from typing import NamedTuple

import numpy as np

from ...support import checks
from ..frames import is_geographic, parse_crs
from ..lengths import METRES_PER, standard_coordinates
from ..numbers import Cell, NumberReader, readings, split_unit
from ..options import ReadOptions
from .angles import read_degrees
from .clues import could_be_degrees, doubt_about_metres, stated_code, truer_degrees, unit_in_title, utm_zone
from .columns import number_reader, read_column
from .headers import UNIT_NAMES, best_columns
from .table import Table

_LEAST_UTM_EASTING_M = 1e5  # below this, a column of zones is about something else
_SAME_UNIT = 1e-5  # a header's "ft" may mean a projection's survey foot, which is 2 parts in a million longer


class Positions(NamedTuple):
    points: np.ndarray  # (K, 2) as the file has them
    coordinates: str  # a key of `METRES_PER`, "degrees" or a projection
    scale: float = 1.0  # from the file's unit to the projection's


def read_positions(table: Table, options: ReadOptions) -> Positions:
    """Return the nodes' positions. Where nothing says what they are in, they are metres, unless that looks absurd."""
    if not (table.is_map or options.x_column or options.coordinates) and (pair := truer_degrees(table)):
        table.notes.append(f"{table.x_heading.text!r} and {table.y_heading.text!r} are not true metres")
        table.x, table.y = pair
    if table.x_heading.fit("latitude") and table.y_heading.fit("longitude"):
        raise ValueError("x_column is the longitude and y_column the latitude: swap them")
    numbers = number_reader(table, options, table.x, table.y)
    coordinates, own_unit = _stated_coordinates(table, options)
    if coordinates and is_geographic(coordinates):
        longitudes = read_degrees(table, numbers, table.x, "longitude")
        latitudes = read_degrees(table, numbers, table.y, "latitude")
        return Positions(np.column_stack([longitudes, latitudes]), coordinates)

    points = _read_lengths(table, numbers, coordinates if coordinates in METRES_PER else own_unit or "m")
    if coordinates is None and could_be_degrees(points):
        raise ValueError(
            f"has coordinates such as ({points[0, 0]:.8g}, {points[0, 1]:.8g}), which could be degrees or metres: set "
            "coordinates to 'degrees' (x is the longitude) or 'metres'"
        )
    if coordinates in (None, "m") and points[:, 0].min() > _LEAST_UTM_EASTING_M:
        coordinates = utm_zone(table) or coordinates
    if not coordinates and (doubt := doubt_about_metres(table, points)):
        table.warnings.append(doubt)
    coordinates = coordinates or "m"
    return Positions(points, coordinates, _scale(own_unit, coordinates))


def _read_lengths(table: Table, numbers: NumberReader, unit: str | None) -> np.ndarray:
    """Return x and y as (K, 2). A cell may repeat the `unit`, but not name another."""

    def length(cell: Cell) -> float:
        value, own_unit = split_unit(cell)
        if own_unit and UNIT_NAMES.get(own_unit) != unit:
            raise ValueError(f"{cell!r} is not in {unit}: set coordinates, or give a plain number")
        return checks.number("the value", numbers.number(value), -1e12, 1e12)

    return np.column_stack([read_column(table, column, length) for column in (table.x, table.y)])


def _scale(own_unit: str | None, coordinates: str) -> float:
    """Return the factor from the table's own unit to its projection's, as for feet in a projection in metres."""
    if coordinates in METRES_PER or own_unit not in METRES_PER:
        return 1.0
    scale = METRES_PER[own_unit] / parse_crs("coordinates", coordinates).axis_info[0].unit_conversion_factor
    return 1.0 if abs(scale - 1) < _SAME_UNIT else scale


def _stated_coordinates(table: Table, options: ReadOptions) -> tuple[str | None, str | None]:
    """Return what the positions are in, if anything says; and the unit that the table itself gives them.

    The option comes first, then an EPSG code in the table, and then the unit in its headers or its title.
    """
    given = options.coordinates and standard_coordinates(options.coordinates)
    if table.is_map:
        return given or table.coordinates, None
    try:
        own_unit = _unit_in_headers(table)
    except ValueError:
        if not given:
            raise
        own_unit = None
    if not own_unit and given not in (*METRES_PER, "degrees"):
        own_unit = unit_in_title(table)
    if given:
        if own_unit and own_unit != given:
            _check_option_against_headers(table, given, own_unit)
        return given, own_unit
    code = None if own_unit == "degrees" else stated_code(table)
    if code is None or (own_unit and is_geographic(code)):  # lengths cannot be in a crs of degrees
        return own_unit, own_unit
    return code, own_unit


def _check_option_against_headers(table: Table, given: str, own_unit: str) -> None:
    """Warn where `coordinates` overrules the headers, and refuse a projection for what are plainly degrees."""
    if given in METRES_PER or (own_unit != "degrees" and is_geographic(given)):
        table.warnings.append(
            f"has headers in {own_unit}, but was read in {given}: leave coordinates out if they are right"
        )
    elif own_unit == "degrees" and not is_geographic(given):
        first_y = readings(table.rows[0].cell(table.y))
        if all(abs(value) <= 90 for value in first_y.values()):
            raise ValueError(f"has latitudes and longitudes, not {given[:40]}: leave coordinates out")


def _unit_in_headers(table: Table) -> str | None:
    """Return "degrees", or the unit of length that the coordinates' headers or a column of units name."""
    x, y = table.x_heading, table.y_heading
    if x.fit("longitude") and y.fit("latitude") and x.unit not in METRES_PER:
        if x.all_words & {"rad", "radians"}:
            raise ValueError(f"{x.text!r} is in radians: give degrees")
        return "degrees"
    units = {entry.unit for entry in (x, y) if entry.unit in METRES_PER or entry.unit == "degrees"}
    if not units and (columns := best_columns(table.headings, "unit")):
        named = {UNIT_NAMES.get(text.lower()) for text in table.texts(columns[0])}
        units = {unit for unit in named if unit in METRES_PER}
    if len(units) > 1 or x.is_unknown_length() or y.is_unknown_length():
        raise ValueError(f"{x.text!r} and {y.text!r} do not name one known unit: convert them, or set coordinates")
    return units.pop() if units else None
