"""What a table says of its unit or projection outside its coordinates' headers, and what its values suggest."""

import math
import re

import numpy as np

from ..frames import MAX_RADIUS_M
from ..lengths import METRES_PER
from ..numbers import as_text, smallest_reading
from .headers import best_columns, heading
from .table import Table

_EARTH_RADIUS_M = 6_378_137.0
_CODE = re.compile(r"(?i)(?:epsg|srid|wkid)[\W_]{0,3}(\d{4,6})\b")
_OLD_CODES = {"102100": "3857", "900913": "3857"}  # Esri's and Google's numbers for Web Mercator
_UNIT_PHRASE = re.compile(r"(?:\bin |\bunits?\W+|[(\[])((?:us\W?)?(?:survey )?[a-z]+)\b")
_NOT_POSITIONS = re.compile(r"elev|height|depth|altitude|distance|spacing|accura|radius|\bz\b")
_UTM_EASTINGS_M = (1.6e5, 8.4e5)  # the width of a zone at the equator
# Feet and Web Mercator stretch a layout by a factor in this range. Below it, the metres are true enough to keep.
_STRETCHES = (1.01, 20)
_SAME_FIGURE = 0.05  # the share of a layout's size by which two drawings of it may differ
# A stray is this many times farther from the middle than the bulk of the nodes, which is this share of them.
_STRAY_FACTOR, _BULK_SHARE = 100, 0.6
_SMALLEST_BULK_M = 10  # so that a node within a kilometre is never a stray


def stated_code(table: Table) -> str | None:
    """Return an EPSG code from the coordinates' headers or a column of its own, or else from a title."""
    in_table = [table.x_heading.text, table.y_heading.text]
    for column, entry in enumerate(table.headings):
        if not {"epsg", "srid", "crs", "srs", "wkid"}.isdisjoint(entry.words):
            in_table += [f"EPSG {cell}" for cell in set(table.texts(column))]
    for texts in (in_table, [row.text for row in table.titles]):
        codes = {_OLD_CODES.get(code, code) for text in texts for code in _CODE.findall(text)}
        if len(codes) > 1:
            raise ValueError(f"names several projections (EPSG {', '.join(sorted(codes))}): set coordinates to one")
        if codes:
            return f"EPSG:{codes.pop()}"
    return None


def unit_in_title(table: Table) -> str | None:
    """Return the unit from a title such as "Positions in feet", with a warning, as the title may mean other columns."""
    for row in table.titles:
        text = " ".join(map(as_text, row.cells[:30]))[:300]
        if re.search(r"EDGE_WEIGHT_TYPE\W+GEO", text):
            raise ValueError("is TSPLIB's GEO, where 45.12 is 45 degrees and 12 minutes: give decimal lat and lon")
        for clause in re.split(r"[;,.] ", text.lower()):
            phrase = _UNIT_PHRASE.search(clause)
            if phrase is None or _NOT_POSITIONS.search(clause):
                continue
            unit = heading(f"({phrase[1]})").unit
            if unit in METRES_PER and unit != "m":
                table.warnings.append(f"was read in {phrase[1]}, as {row.place} says: set coordinates if that is wrong")
                return unit
    return None


def truer_degrees(table: Table) -> tuple[int, int] | None:
    """Return columns of longitude and latitude that draw the same figure as x and y, but show those to be stretched."""
    degrees = [*best_columns(table.headings, "longitude")[:1], *best_columns(table.headings, "latitude")[:1]]
    columns = [table.x, table.y, *degrees]
    if len(set(columns)) < 4 or len(table.rows) < 2:
        return None
    values = np.array([[smallest_reading(row.cell(column)) for column in columns] for row in table.rows])
    if not (np.abs(values) <= (1e9, 1e9, 360, 90)).all():
        return None
    x, y, longitude, latitude = values.T
    # Each node's distance from the first, by each pair of columns.
    stated = np.hypot(x - x[0], y - y[0])
    eastward = (longitude - longitude[0]) * math.cos(math.radians(latitude[0]))
    true = math.radians(_EARTH_RADIUS_M) * np.hypot(eastward, latitude - latitude[0])
    stretch = stated.max() / max(true.max(), 1e-9)
    is_same_figure = np.abs(stated - stretch * true).max() < _SAME_FIGURE * stated.max()
    return (degrees[0], degrees[1]) if is_same_figure and _STRETCHES[0] < stretch < _STRETCHES[1] else None


def doubt_about_metres(table: Table, points: np.ndarray) -> str | None:
    """Return a warning about values in the millions, with no unit, that UTM cannot have or that ArcGIS exported."""
    x, y = np.median(points, axis=0)
    could_be_mercator = 1e6 < max(abs(x), abs(y)) < math.pi * _EARTH_RADIUS_M
    could_be_utm = _UTM_EASTINGS_M[0] < x < _UTM_EASTINGS_M[1] and y > 0
    is_from_arcgis = any(entry.text.lower() in ("objectid", "fid") for entry in table.headings)
    if not could_be_mercator or (could_be_utm and not is_from_arcgis):
        return None
    return (
        f"has coordinates such as ({x:,.0f}, {y:,.0f}), which were taken for metres but may be feet, or Web Mercator "
        f"with distances {math.cosh(y / _EARTH_RADIUS_M):.2f} times too long: set coordinates to 'metres', 'feet' "
        "or 'EPSG:3857'"
    )


def check_strays(table: Table, nodes: np.ndarray) -> None:
    """Warn of a node that lies very far from the rest, or refuse it: it is more likely a slip or a placeholder."""
    distances = np.linalg.norm(nodes - np.median(nodes, axis=0), axis=1)
    bulk_radius = np.sort(distances)[math.ceil(_BULK_SHARE * len(nodes)) - 1]
    if len(nodes) < 3 or not bulk_radius:
        return
    for index in np.flatnonzero(distances > _STRAY_FACTOR * max(bulk_radius, _SMALLEST_BULK_M)):
        stray = f"{table.rows[index].place} lies {distances[index] / 1e3:,.0f} km from the other nodes"
        if distances[index] > MAX_RADIUS_M:
            raise ValueError(f"{stray}: correct or remove it")
        table.warnings.append(f"{stray}, and was kept: correct or remove it if it is a slip")


def could_be_degrees(points: np.ndarray) -> bool:
    """Say whether points are in the range of degrees, and as metres would be absurdly close for their precision."""
    typical = np.abs(np.median(points, axis=0))
    if typical.max() > 360 or typical.min() > 90 or np.all(points == points.round(1)):
        return False
    offsets = (points - points[0] + 180) % 360 - 180
    spread = np.median(np.abs(offsets - np.median(offsets, axis=0)), axis=0).max()
    is_in_whole_millimetres = np.all(points == points.round(3))  # as a layout on a bench may be
    return bool(spread < (0.25 if is_in_whole_millimetres else 2))


def utm_zone(table: Table) -> str | None:
    """Return the projection that a column of UTM zones, such as 11U, names."""
    columns = best_columns(table.headings, "zone")
    if not columns:
        return None
    matches = [re.fullmatch(r"0?([1-9]\d?) ?([C-X]?)", text.upper()) for text in table.texts(columns[0])]
    zones = {(int(match[1]), match[2]) for match in matches if match}  # each a number, and a band of latitude
    is_utm = "utm" in table.headings[columns[0]].words or any(band for _, band in zones)
    if is_utm and len({(number, band < "N") for number, band in zones}) > 1:
        raise ValueError("has nodes in several UTM zones: give latitude and longitude, or one zone's coordinates")
    number, band = min(zones, default=(0, ""))
    if not all(matches) or not 1 <= number <= 60 or band in ("", "S"):  # S is both a northern band and "south"
        return None
    return f"EPSG:{(32700 if band < 'N' else 32600) + number}"
