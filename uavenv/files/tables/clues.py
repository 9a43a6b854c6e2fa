"""What a table says of its unit or projection outside its coordinates' headers, and what its values suggest."""

import math
import re

import numpy as np

from ..frames import MAX_RADIUS_M
from ..headers import METRES_PER, as_text, best_columns, heading
from ..numbers import readings
from .table import Table

_EARTH_M = 6_378_137.0
_NOT_POSITIONS = r"elev|height|depth|altitude|distance|spacing|accura|radius|\bz\b"


def stated_code(table: Table) -> str | None:
    """An EPSG code in the coordinates' headers, in a column of its own, or in a title."""
    texts = [table.headings[table.x].text, table.headings[table.y].text]
    for column, entry in enumerate(table.headings):
        if not {"epsg", "srid", "crs", "srs", "wkid"}.isdisjoint(entry.words):
            cells = {as_text(row.cell(column)) for row in table.rows}
            texts += [f"EPSG {cell}" for cell in cells]
    for group in (texts, [row.text for row in table.titles]):
        codes = {code for text in group for code in re.findall(r"(?i)(?:epsg|srid|wkid)[\W_]{0,3}(\d{4,6})\b", text)}
        if len(codes := {"3857" if code in ("102100", "900913") else code for code in codes}) > 1:
            raise ValueError(f"names several projections (EPSG {', '.join(sorted(codes))}): set coordinates to one")
        if codes:
            return f"EPSG:{codes.pop()}"
    return None


def unit_in_title(table: Table) -> str | None:
    for row in table.titles:
        text = " ".join(map(as_text, row.cells[:30]))[:300]
        if re.search(r"EDGE_WEIGHT_TYPE\W+GEO", text):
            raise ValueError("is TSPLIB's GEO, where 45.12 is 45 degrees and 12 minutes: give decimal lat and lon")
        for clause in re.split(r"[;,.] ", text.lower()):
            found = re.search(r"(?:\bin |\bunits?\W+|[(\[])((?:us\W?)?(?:survey )?[a-z]+)\b", clause)
            unit = heading(f"({found[1]})").unit if found and not re.search(_NOT_POSITIONS, clause) else None
            if found and unit in METRES_PER and unit != "m":
                table.warnings.append(f"was read in {found[1]}, as {row.place} says: set coordinates if that is wrong")
                return unit
    return None


def truer_degrees(table: Table) -> tuple[int, int] | None:
    """Columns of longitude and latitude that draw the same figure as x and y, but show that those are not metres."""
    pair = [*best_columns(table.headings, "longitude")[:1], *best_columns(table.headings, "latitude")[:1]]
    if len(set(columns := [table.x, table.y, *pair])) < 4 or len(table.rows) < 2:
        return None
    values = np.array(
        [[min(readings(row.cell(c)).values(), key=abs, default=np.nan) for c in columns] for row in table.rows]
    )
    if not (np.abs(values) <= (1e9, 1e9, 360, 90)).all():
        return None
    offsets = values - values[0]
    stated = np.hypot(offsets[:, 0], offsets[:, 1])
    true = math.radians(_EARTH_M) * np.hypot(offsets[:, 2] * math.cos(math.radians(values[0, 3])), offsets[:, 3])
    scale = stated.max() / max(true.max(), 1e-9)
    return (
        (pair[0], pair[1]) if 1.01 < scale < 20 and np.abs(stated - scale * true).max() < 0.05 * stated.max() else None
    )


def doubt_about_metres(table: Table, points: np.ndarray) -> str | None:
    """Values in the millions, with no unit, that UTM cannot have or that ArcGIS exported."""
    x, y = np.median(points, axis=0)
    exported = any(entry.text.lower() in ("objectid", "fid") for entry in table.headings)
    if not 1e6 < max(abs(x), abs(y)) < math.pi * _EARTH_M or (1.6e5 < x < 8.4e5 and y > 0 and not exported):
        return None
    return (
        f"has coordinates such as ({x:,.0f}, {y:,.0f}), which were taken for metres but may be feet, or Web Mercator "
        f"with distances {math.cosh(y / _EARTH_M):.2f} times too long: set coordinates to 'metres', 'feet' "
        "or 'EPSG:3857'"
    )


def check_strays(table: Table, nodes: np.ndarray) -> None:
    """A node very far from the rest is more likely a slip or a placeholder."""
    distances = np.linalg.norm(nodes - np.median(nodes, axis=0), axis=1)
    if len(nodes) < 3 or not (rest := np.sort(distances)[math.ceil(0.6 * len(nodes)) - 1 :][0]):
        return
    for index in np.flatnonzero(distances > 100 * max(rest, 10)):
        stray = f"{table.rows[index].place} lies {distances[index] / 1e3:,.0f} km from the other nodes"
        if distances[index] > MAX_RADIUS_M:
            raise ValueError(f"{stray}: correct or remove it")
        table.warnings.append(f"{stray}, and was kept: correct or remove it if it is a slip")
