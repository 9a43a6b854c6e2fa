"""From a node file of any kind to the settings of a scenario."""

import contextlib
from pathlib import Path
from typing import Any

import numpy as np

from ..scenario import MAX_NODES
from .documents import parse_json
from .frames import MAX_RADIUS_M, Frame, crs_words, geographic_frame, is_geographic
from .lengths import METRES_PER
from .map_points import read_points
from .maps.formats import read_layers
from .numbers import NumberReader
from .options import ReadOptions
from .tables.clues import check_strays
from .tables.columns import read_budgets, read_names
from .tables.data_column import read_data
from .tables.delimited import read_delimited
from .tables.positions import Positions, read_positions
from .tables.records import read_records
from .tables.rows import drop_rows_without_nodes
from .tables.table import NoTable, Table
from .tables.workbook import read_workbook
from .text import MAX_BYTES, ZIP_MARK, blaming, decode, is_json, read_bytes, report

_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_CODE_PAGES = ("gb18030", "cp932", "cp949", "cp950", "cp1251")  # of the other scripts whose headers are known
_SMALLEST_LAYOUT_M = 3  # nodes closer together than this are more likely in kilometres or degrees


def read_nodes(path: Path, options: ReadOptions, given: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Return the settings `given` with those that the file supplies, and notes on what was read."""
    table, code_page = _read_table(path, options)
    drop_rows_without_nodes(table)
    if len(table.rows) > MAX_NODES:
        raise ValueError(f"has {len(table.rows):,} nodes, and the limit is {MAX_NODES:,}: split or thin the layout")
    positions = read_positions(table, options)
    frame = _frame_for(positions, table)
    nodes = frame.to_metres(positions.points)
    check_strays(table, nodes)
    if frame.crs and given.get("crs"):
        raise ValueError("sets its own crs: leave that out, and set coordinates if the file's were misjudged")
    if len(nodes) > 1 and np.ptp(nodes, axis=0).max() < _SMALLEST_LAYOUT_M:
        table.warnings.append(
            f"has all its nodes within {_SMALLEST_LAYOUT_M} m: set coordinates if the unit was misjudged"
        )

    settings: dict[str, Any] = {"nodes_m": nodes, "crs": frame.crs, "node_names": read_names(table, options)}
    if "power_dbm" not in given and (budgets := read_budgets(table, options)):
        settings["power_dbm"] = budgets
    if "data_bits" not in given and (data_bits := read_data(table, options)):
        settings["data_bits"] = data_bits
    if code_page and not "".join(settings["node_names"] or []).isascii():
        table.warnings.append(f"is not valid UTF-8 and was read as {code_page}: set encoding if the names look wrong")
    for name, position in (("start", options.start), ("end", options.end)):
        if position is not None:
            if f"{name}_m" in given:
                raise ValueError(f"{name} and {name}_m are both given: keep one")
            settings[f"{name}_m"] = _point_in_metres(name, position, positions.coordinates, frame, nodes)
    report(path, table.warnings)
    return settings | given, _account(path, table, positions.coordinates, nodes)


def _read_table(path: Path, options: ReadOptions) -> tuple[Table, str | None]:
    """Return the file's table, and the code page if one had to be guessed.

    The kind of file is told by its content, as endings are often wrong.
    """
    content = read_bytes(path)
    if content.startswith(_OLD_EXCEL_MARK):
        raise ValueError("is an old or encrypted Excel file: save it as xlsx or CSV")
    if layers := read_layers(path, content, MAX_BYTES, options.encoding):
        return read_points(layers, options)
    if content.startswith(ZIP_MARK):
        return read_workbook(content, options), None
    text, code_page = decode(content, options.encoding)
    if is_json(path.name, text):
        return read_records(parse_json(text), options), code_page
    try:
        return read_delimited(text, options), code_page
    except NoTable:
        if code_page is None:
            raise
        # A few words are too little to guess a code page from, but only the right one makes sense of the header.
        for other_page in _CODE_PAGES:
            with contextlib.suppress(ValueError):
                text, _ = decode(content, other_page)
                table = read_delimited(text, options)
                if table.has_header:
                    return table, other_page
        raise


def _frame_for(positions: Positions, table: Table) -> Frame:
    """Return the frame that turns the table's own numbers into metres."""
    points, coordinates, scale = positions
    if coordinates in METRES_PER:
        return Frame(lambda values: values * METRES_PER[coordinates], None)
    projected = geographic_frame(coordinates, scale * points, [row.place for row in table.rows])
    return Frame(lambda values: projected.to_metres(scale * values), projected.crs)


def _point_in_metres(name: str, given: Any, coordinates: str, frame: Frame, nodes: np.ndarray) -> np.ndarray:
    """Convert a start or an end from the file's coordinates. Degrees come in either order: the nearer is meant."""
    numbers = NumberReader([], ".", semicolons=False)
    with blaming(name):
        point = np.array([numbers.number(str(value)) for value in given])
    orders = [point, point[::-1]] if is_geographic(coordinates) else [point]
    candidates = frame.to_metres(np.array(orders))
    distances = np.nan_to_num(np.linalg.norm(candidates - nodes.mean(axis=0), axis=1), nan=np.inf)
    if distances.min() > MAX_RADIUS_M:
        raise ValueError(f"{name} is {list(given)}, far from every node: give it in the file's own coordinates")
    return candidates[distances.argmin()]


def _account(path: Path, table: Table, coordinates: str, nodes: np.ndarray) -> list[str]:
    """Return the notes on what was read, by which a user can spot a wrong column or unit."""
    width, height = np.ptp(nodes, axis=0)
    source = "points" if table.is_map else f"{table.x_heading.text!r} and {table.y_heading.text!r}"
    clauses = [f"Positions from {source} in {crs_words(coordinates)}", *table.notes]
    return [
        f"Read {len(nodes)} nodes from {path.name} ({table.kind}), over {width:,.0f} × {height:,.0f} m.",
        "; ".join(clauses) + ".",
    ]
