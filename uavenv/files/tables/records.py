"""Tables in JSON that is not GeoJSON: a list of objects or of rows, an object of columns, or nodes by name."""

from typing import Any

from ..documents import flattened
from ..headers import heading
from ..numbers import as_cell
from ..options import ReadOptions
from .table import MAX_COLUMNS, MAX_ROWS, TOO_LARGE, NoTable, Row, Table, find_table


def read_records(data: Any, options: ReadOptions) -> Table:
    """The document itself, or else the one member that holds coordinates. Its other members serve as a title."""
    members = flattened(data) if isinstance(data, dict) else {}
    title = [Row("the top", [f"{key}: {value}"]) for key, value in members.items() if not isinstance(value, list)][:50]
    inner: dict[str, Any] = {
        key: value for key, value in (data.items() if isinstance(data, dict) else ()) if isinstance(value, dict)
    }
    inner |= {key: value for key, value in members.items() if isinstance(value, list)}
    failure: ValueError = NoTable("is JSON with no list of nodes: give GeoJSON, or a list of objects with x and y")
    for candidates, above in (({"": data}, []), (inner, title)):
        tables = {}
        for key, value in list(candidates.items())[:100]:
            try:
                if rows := _rows(value):
                    tables[key] = find_table(rows, "JSON", options)
                    tables[key].titles = above
            except NoTable as error:
                failure = error
        if options.layer in tables:
            return tables[options.layer]
        if len(tables) > 1:
            raise ValueError(f"has several lists of coordinates: set layer to one of {list(tables)}")
        if tables:
            return next(iter(tables.values()))
    raise failure


def _rows(data: Any) -> list[Row]:
    if isinstance(data, dict) and data:
        values = list(data.values())
        if all(isinstance(value, list) and not any(isinstance(v, dict | list) for v in value) for value in values):
            names_columns = len({len(value) for value in values}) == 1 and len(values) > 1
            if names_columns and (len(values[0]) != 2 or _are_axes(list(data))):
                data = [list(data), *map(list, zip(*values, strict=True))]
            else:
                data = [[key, *value] for key, value in data.items()]
        elif all(isinstance(value, dict) for value in values):
            data = [{"id": key} | value for key, value in data.items()]
    if not isinstance(data, list) or not data:
        return []
    if all(isinstance(entry, list) for entry in data):
        return [Row(f"entry {number}", list(map(as_cell, entry))) for number, entry in enumerate(data, 1)]
    if not all(isinstance(entry, dict) for entry in data):
        return []
    entries = list(map(flattened, data))
    keys = list(dict.fromkeys(key for entry in entries for key in entry))
    if len(entries) > MAX_ROWS or len(keys) > MAX_COLUMNS:
        raise ValueError(TOO_LARGE)
    rows = [Row(f"entry {n}", [as_cell(entry.get(key)) for key in keys]) for n, entry in enumerate(entries, 1)]
    return [Row("the keys", keys), *rows]


def _are_axes(keys: list[str]) -> bool:
    return any(heading(key).fit(role) for key in keys for role in ("x", "latitude"))
