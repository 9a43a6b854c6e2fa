"""Tables in JSON that is not GeoJSON: a list of objects or of rows, an object of columns, or nodes by name."""

from typing import Any

from ..documents import flattened, in_one_spelling
from ..numbers import as_cell
from ..options import ReadOptions
from .finding import find_table
from .headers import heading
from .table import MAX_COLUMNS, MAX_ROWS, TOO_LARGE, NoTable, Row, Table

# How many of a document's members are tried as tables, and searched for a unit or a projection.
_MAX_MEMBERS, _MAX_TITLES = 100, 50


def read_records(data: Any, options: ReadOptions) -> Table:
    """Return the table that the document is, or else that of its one member with coordinates."""
    failure = NoTable("is JSON with no list of nodes: give GeoJSON, or a list of objects with x and y")
    for candidates, titles in (({"": data}, []), _members(data)):
        tables = {}
        for key, value in list(candidates.items())[:_MAX_MEMBERS]:
            try:
                if rows := _rows(value):
                    tables[key] = find_table(rows, "JSON", options)
                    tables[key].titles = titles
            except NoTable as error:
                failure = error
        if options.layer in tables:
            return tables[options.layer]
        if len(tables) > 1:
            raise ValueError(f"has several lists of coordinates: set layer to one of {list(tables)}")
        if tables:
            return next(iter(tables.values()))
    raise failure


def _members(data: Any) -> tuple[dict[str, Any], list[Row]]:
    """Return the members that may be tables, by name; and the plain ones as titles, as they may state a unit."""
    if not isinstance(data, dict):
        return {}, []
    flat = flattened(data)
    objects = {key: value for key, value in data.items() if isinstance(value, dict)}
    lists = {key: value for key, value in flat.items() if isinstance(value, list)}
    titles = [Row("the top", [f"{key}: {value}"]) for key, value in flat.items() if key not in lists]
    return objects | lists, titles[:_MAX_TITLES]


def _rows(data: Any) -> list[Row]:
    """Return JSON as rows, with the keys of its objects for a header. There are none if it is not like a table."""
    entries = _entries(data) if isinstance(data, dict) else data
    if not isinstance(entries, list) or not entries:
        return []
    if all(isinstance(entry, list) for entry in entries):
        return [Row(f"entry {number}", list(map(as_cell, entry))) for number, entry in enumerate(entries, 1)]
    if not all(isinstance(entry, dict) for entry in entries):
        return []
    keys, entries = in_one_spelling(list(map(flattened, entries)))
    if len(entries) > MAX_ROWS or len(keys) > MAX_COLUMNS:
        raise ValueError(TOO_LARGE)
    rows = [
        Row(f"entry {number}", [as_cell(entry.get(key)) for key in keys]) for number, entry in enumerate(entries, 1)
    ]
    return [Row("the keys", keys), *rows]


def _entries(data: dict[str, Any]) -> list[Any]:
    """Return an object of columns, or of nodes by name, as a list with an entry for each node."""
    values = list(data.values())
    if all(isinstance(value, dict) for value in values):
        return [{"id": key} | value for key, value in data.items()]
    if not all(map(_is_flat_list, values)):
        return []
    lengths = {len(value) for value in values}
    # Lists of two are each a node's position, unless their keys say that they are the columns of two nodes.
    if len(values) > 1 and len(lengths) == 1 and (lengths != {2} or _are_axes(list(data))):
        return [list(data), *map(list, zip(*values, strict=True))]
    return [[key, *value] for key, value in data.items()]


def _is_flat_list(value: Any) -> bool:
    return isinstance(value, list) and not any(isinstance(item, dict | list) for item in value)


def _are_axes(keys: list[str]) -> bool:
    return any(heading(key).fit(role) for key in keys for role in ("x", "latitude"))
