"""From a node file of any kind to the fields of a scenario."""

import contextlib
import math
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..scenario import MAX_NODES, PAPER
from ..support import checks
from .documents import parse_json
from .frames import MAX_RADIUS_M, Frame, crs_words, geographic_frame, is_geographic
from .headers import METRES_PER
from .maps.features import pick_layer, points_table
from .maps.formats import read_layers
from .numbers import NumberReader
from .options import ReadOptions
from .tables.clues import check_strays
from .tables.columns import read_budgets, read_names
from .tables.delimited import read_delimited
from .tables.positions import read_positions
from .tables.records import read_records
from .tables.rows import drop_rows_without_nodes
from .tables.table import NoTable, Table
from .tables.workbook import read_workbook
from .text import MAX_BYTES, ZIP_MARK, decode, is_json, read_bytes, report

_CODE_PAGES = ("gb18030", "cp932", "cp949", "cp950", "cp1251")


def read_nodes(path: Path, options: ReadOptions, given: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The fields `given`, with those that the file supplies or that must be assumed; and an account of both."""
    table, code_page = _table(path, options)
    drop_rows_without_nodes(table)
    if len(table.rows) > MAX_NODES:
        raise ValueError(f"has {len(table.rows):,} nodes, and the limit is {MAX_NODES:,}: split or thin the field")
    points, coordinates, scale = read_positions(table, options)
    if coordinates in METRES_PER:
        frame = Frame(lambda values: values * METRES_PER[coordinates], None)
    else:
        projected = geographic_frame(coordinates, scale * points, [row.place for row in table.rows])
        frame = Frame(lambda values: projected.to_metres(scale * values), projected.crs)
    nodes = frame.to_metres(points)
    check_strays(table, nodes)
    if frame.crs and given.get("crs"):
        raise ValueError("sets its own crs: leave that out, and set coordinates if the file's were misjudged")
    if len(nodes) > 1 and np.ptp(nodes, axis=0).max() < 3:
        table.warnings.append("has all its nodes within 3 m: set coordinates if the unit was misjudged")
    fields: dict[str, Any] = {"nodes_m": nodes, "crs": frame.crs, "node_names": read_names(table, options)}
    if "power_dbm" not in given and (budgets := read_budgets(table, options)):
        fields["power_dbm"] = budgets
    if code_page and not "".join(fields["node_names"] or []).isascii():
        table.warnings.append(f"is not valid UTF-8 and was read as {code_page}: set encoding if the names look wrong")
    for name, position in (("start", options.start), ("end", options.end)):
        if position is not None:
            if f"{name}_m" in given:
                raise ValueError(f"{name} and {name}_m are both given: keep one")
            fields[f"{name}_m"] = _own_point(name, position, coordinates, frame, nodes)

    report(path, table.warnings)
    fields |= given
    assumed = _assume(fields, nodes)
    x, y = table.headings[table.x].text, table.headings[table.y].text
    source = "points" if table.is_map else f"{x!r} and {y!r}"
    width, height = np.ptp(nodes, axis=0)
    notes = [
        f"Read {len(nodes)} nodes from {path.name} ({table.kind}), over {width:,.0f} × {height:,.0f} m.",
        f"Positions from {source} in {crs_words(coordinates)}" + "".join(f"; {note}" for note in table.notes) + ".",
    ]
    return fields, notes + ([f"Assumed {'; '.join(assumed)}."] if assumed else [])


def _table(path: Path, options: ReadOptions) -> tuple[Table, str | None]:
    """The kind of file is told by its content, as endings are often wrong."""
    content = read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("is an old or encrypted Excel file: save it as xlsx or CSV")
    if layers := read_layers(path, content, MAX_BYTES, options.encoding):
        layer = pick_layer(layers, "layer", options.layer, lambda feature: feature.of_kind(shapely.Point))
        if layer.crs == "linked" and options.coordinates is None:
            raise ValueError("links to its crs, and links are never followed: set coordinates, such as 'EPSG:32611'")
        layer.crs = layer.crs or ("degrees" if layer.kind == "GeoJSON" else None)
        return points_table(layer), layer.code_page
    if content.startswith(ZIP_MARK):
        return read_workbook(content, options), None
    text, code_page = decode(content, options.encoding)
    if is_json(path.name, text):
        return read_records(parse_json(text), options), code_page
    try:
        return read_delimited(text, options), code_page
    except NoTable:
        # A few words are too little to guess a code page from, but only the right one makes sense of the header.
        for other in _CODE_PAGES if code_page else ():
            with contextlib.suppress(ValueError):
                if (table := read_delimited(decode(content, other)[0], options)).has_header:
                    return table, other
        raise


def _own_point(name: str, given: Any, coordinates: str, frame: Frame, nodes: np.ndarray) -> np.ndarray:
    """A start or end in the file's coordinates. Degrees come in either order, and the nearer to the field is meant."""
    numbers = NumberReader([], ".", semicolons=False)
    try:
        point = np.array([numbers.number(str(value)) for value in given])
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error
    candidates = frame.to_metres(np.array([point, point[::-1]]) if is_geographic(coordinates) else point[None])
    distances = np.nan_to_num(np.linalg.norm(candidates - nodes.mean(axis=0), axis=1), nan=np.inf)
    if distances.min() > MAX_RADIUS_M:
        raise ValueError(f"{name} is {list(given)}, far from every node: give it in the file's own coordinates")
    return candidates[distances.argmin()]


def _assume(fields: dict[str, Any], nodes: np.ndarray) -> list[str]:
    """As in the paper, fly from one corner of the field to the opposite one, with time for three times the diagonal."""
    assumed = []
    for name, corner, words in (
        ("start_m", nodes.min(axis=0), "south-west"),
        ("end_m", nodes.max(axis=0), "north-east"),
    ):
        if name not in fields:
            fields[name] = corner.round(2)
            assumed.append(f"{name} at the {words} corner")
    speed = checks.number("max_speed_mps", fields.get("max_speed_mps", PAPER.max_speed_mps), 0, 1e4)
    if "duration_s" not in fields:
        ends = [checks.point(name, fields[name]) for name in ("start_m", "end_m")]
        diagonal = np.linalg.norm(np.ptp(np.vstack([nodes, *ends]), axis=0))
        fields["duration_s"] = max(math.ceil(min(3 * diagonal / speed, 1e7)), 5) if speed else PAPER.duration_s
        assumed.append("duration_s long enough for three diagonals")
    unstated = [name for name in ("power_dbm", "altitude_m", "snr_threshold_db") if name not in fields]
    assumed += [f"{name} = {getattr(PAPER, name):g}" for name in unstated]
    return assumed
