"""Scenario files, and node files given in their place."""

import re
from pathlib import Path
from typing import Any

from ..scenario import FIELDS, FORMAT_VERSION
from ..support import checks
from .documents import is_geojson, lower_keys, parse_json, parse_toml
from .options import MAP_OPTIONS, OPTIONS, MapOptions, ReadOptions
from .text import decode, read_bytes, warn

KEYS = (*FIELDS, "nodes_file", *OPTIONS, *MAP_OPTIONS)
_MAPS = (("buildings_file", "buildings"), ("no_fly_file", "no_fly_zones"))
_TWO_WAYS = (("start", "start_m"), ("end", "end_m"), ("nodes_file", "nodes_m"), ("power_column", "power_dbm"), *_MAPS)
_TEXT = {"node_names", "crs", *OPTIONS, *MAP_OPTIONS} - {"default_height_m"}


def read_file(path: Path, overrides: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """A scenario's fields, and sentences on what was read and assumed."""
    checks.known_keys("scenario field", overrides, KEYS)
    try:
        stated = _stated_fields(path)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    fields, notes = with_overrides(stated, overrides), list[str]()
    options = ReadOptions(**{name: fields.pop(name) for name in OPTIONS if name in fields})
    if (nodes_file := fields.pop("nodes_file", None)) is not None:
        from .nodes import read_nodes  # pyproj is slow to import

        if not isinstance(nodes_file, str | Path):
            raise ValueError(f"nodes_file is {checks.one_line(nodes_file)}: give a path")
        if "nodes_m" in fields:
            raise ValueError(f"{path}: nodes_m and nodes_file are both given: keep one")
        try:
            fields, notes = read_nodes(Path(nodes_file), options, fields)
        except ValueError as error:
            raise ValueError(f"{nodes_file}: {error}") from error
    elif used := [name for name, value in vars(options).items() if value is not None]:
        hint = f"write {used[0]}_m" if used[0] in ("start", "end") else "leave it out"
        raise ValueError(f"{path}: {used[0]} applies only to a node file: {hint}")
    fields, map_notes = with_maps(fields)
    return fields, notes + map_notes


def with_overrides(stated: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """Where there are two ways to say one thing, an override beats both. A map that goes takes its options along."""
    gone = {key for pair in _TWO_WAYS if not overrides.keys().isdisjoint(pair) for key in pair}
    for file, _ in _MAPS:
        if file in gone and overrides.get(file) is None:
            gone |= {name for name in MAP_OPTIONS if name.startswith("no_fly") == file.startswith("no_fly")}
    return {key: value for key, value in stated.items() if key not in gone} | overrides


def with_maps(given: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The fields, with what the map files hold in place of their names and options."""
    fields = {key: value for key, value in given.items() if key not in MAP_OPTIONS}
    options = MapOptions(**{name: given[name] for name in MAP_OPTIONS if name in given})
    if not (named := [(file, field) for file, field in _MAPS if given.get(file) is not None]):
        return fields, []
    for file, field in named:
        if checks.is_list(fields.get(field)) and len(fields[field]):
            raise ValueError(f"{field} and {file} are both given: keep one")
    from .maps.map_settings import read_maps  # GDAL is slow to import

    return read_maps(options, fields)


def _stated_fields(path: Path) -> dict[str, Any]:
    """A scenario file's keys. A node file stands for a scenario file that names it and says no more."""
    if path.suffix.lower() not in (".toml", ".json"):
        return {"nodes_file": path}
    text, code_page = decode(read_bytes(path))
    data = parse_toml(text) if path.suffix.lower() == ".toml" else parse_json(text)
    if (is_geojson(data) or _lists_nodes(data)) and path.suffix.lower() == ".json":
        return {"nodes_file": path}
    if not isinstance(data, dict):
        raise ValueError('is not a table of scenario fields: give {"nodes_m": [[x, y], ...], ...}')
    data = lower_keys(data)
    checks.format_version({"format_version": data.pop("format_version", 1)}, "scenario", FORMAT_VERSION)
    if "positions_m" in data and isinstance(data.get("scenario"), dict):  # a saved plan
        data = data["scenario"]
    checks.known_keys("scenario field", data, KEYS)
    if code_page and not str(data).isascii():
        warn(f"{path}: is not valid UTF-8 and was read as {code_page}: save it as UTF-8 if the names look wrong")
    for field in ("nodes_file", "buildings_file", "no_fly_file"):
        if data.get(field) is not None:
            data[field] = beside(path, field, data[field])
    return {key: value if key in _TEXT else _unquoted(value) for key, value in data.items()}


def _lists_nodes(data: Any) -> bool:
    """Whether this is a list of records, or an object that holds some and has no key that only a scenario has."""
    if isinstance(data, dict):
        own = {*KEYS, "format_version", "positions_m"} - {"crs", "coordinates", "start", "end"}
        return own.isdisjoint(lower_keys(data)) and any(isinstance(value, dict | list) for value in data.values())
    return isinstance(data, list) and any(isinstance(entry, dict | list) for entry in data)


def beside(path: Path, field: str, name: Any) -> Path:
    """The file that `path` refers to as `name`, with either kind of slash."""
    if not isinstance(name, str) or not name.isprintable():
        raise ValueError(f"{field} is {checks.one_line(name)}: give a path in quotes, with / between folders")
    return path.parent / Path(name.replace("\\", "/")).expanduser()


def _unquoted(value: Any) -> Any:
    """`"20"` as 20.0, as forms and spreadsheets export it."""
    if isinstance(value, dict):
        return {key: _unquoted(item) for key, item in lower_keys(value).items()}
    if isinstance(value, list):
        return [_unquoted(item) for item in value]
    return (
        float(value) if isinstance(value, str) and re.fullmatch(r"\s*[+-]?[0-9]{1,15}(\.[0-9]+)?\s*", value) else value
    )
