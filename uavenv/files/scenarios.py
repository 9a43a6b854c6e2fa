"""Scenario files, and node files given in their place.

*Settings* are the keyword arguments of a `Scenario`. *Notes* are sentences for the user on what was read and assumed.
"""

import re
from pathlib import Path
from typing import Any

from ..scenario import FIELDS, FORMAT_VERSION
from ..support import checks
from .documents import is_geojson, lower_keys, parse_json, parse_toml
from .options import MAP_OPTIONS, OPTIONS, MapOptions, ReadOptions, file_of
from .text import blaming, decode, read_bytes, warn

KEYS = (*FIELDS, "nodes_file", *OPTIONS, *MAP_OPTIONS)
_FILLED_BY_MAP = {"buildings_file": "buildings", "no_fly_file": "no_fly_zones"}
# Pairs of keys that say the same thing in two ways.
_ALTERNATIVES = (
    ("start", "start_m"),
    ("end", "end_m"),
    ("nodes_file", "nodes_m"),
    ("power_column", "power_dbm"),
    ("data_column", "data_bits"),
    *_FILLED_BY_MAP.items(),
)
_KEPT_AS_TEXT = {"node_names", "crs", *OPTIONS, *MAP_OPTIONS} - {"default_height_m"}  # even where they are all digits
_QUOTED_NUMBER = re.compile(r"\s*[+-]?[0-9]{1,15}(\.[0-9]+)?\s*")


def read_file(path: Path, overrides: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Return the settings and notes from a scenario file or a node file, with the files that it names read too."""
    checks.known_keys("setting", overrides, KEYS)
    with blaming(path):
        stated = _stated_keys(path)
    given = with_overrides(stated, overrides)
    settings, node_notes = _with_nodes(path, given)
    if given.get("nodes_file") is None:
        return with_maps(settings)
    from .assumptions import assume_mission, avoid_obstacles  # shapely is slow to import

    with blaming(given["nodes_file"]):
        assumed = assume_mission(settings)
    settings, map_notes = with_maps(settings)
    with blaming(path):
        avoid_obstacles(settings, assumed)
    assumptions = [f"Assumed {'; '.join(assumed.values())}."] if assumed else []
    return settings, node_notes + assumptions + map_notes


def with_overrides(stated: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """Apply overrides. One replaces both ways of saying its thing, and a map that goes takes its options along."""
    replaced = {key for pair in _ALTERNATIVES if not overrides.keys().isdisjoint(pair) for key in pair}
    for file in _FILLED_BY_MAP:
        if file in replaced and overrides.get(file) is None:
            replaced |= {name for name in MAP_OPTIONS if file_of(name) == file}
    return {key: value for key, value in stated.items() if key not in replaced} | overrides


def _with_nodes(path: Path, given: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Replace `nodes_file` and its options by what the file holds, and return notes on that."""
    settings = {key: value for key, value in given.items() if key not in (*OPTIONS, "nodes_file")}
    options = ReadOptions(**{name: given[name] for name in OPTIONS if name in given})
    nodes_file = given.get("nodes_file")
    if nodes_file is None:
        if used := [name for name in OPTIONS if given.get(name) is not None]:
            hint = f"write {used[0]}_m" if used[0] in ("start", "end") else "leave it out"
            raise ValueError(f"{path}: {used[0]} applies only to a node file: {hint}")
        return settings, []
    if not isinstance(nodes_file, str | Path):
        raise ValueError(f"nodes_file is {checks.one_line(nodes_file)}: give a path")
    if "nodes_m" in settings:
        raise ValueError(f"{path}: nodes_m and nodes_file are both given: keep one")
    from .nodes import read_nodes  # pyproj is slow to import

    with blaming(nodes_file):
        return read_nodes(Path(nodes_file), options, settings)


def with_maps(given: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Replace the map files and their options by what the files hold, and return notes on that."""
    settings = {key: value for key, value in given.items() if key not in MAP_OPTIONS}
    options = MapOptions(**{name: given[name] for name in MAP_OPTIONS if name in given})
    named = {file: setting for file, setting in _FILLED_BY_MAP.items() if given.get(file) is not None}
    if not named:
        return settings, []
    for file, setting in named.items():
        if checks.is_list(settings.get(setting)) and len(settings[setting]):
            raise ValueError(f"{setting} and {file} are both given: keep one")
    from .maps.map_settings import read_maps  # GDAL is slow to import

    return read_maps(options, settings)


def _stated_keys(path: Path) -> dict[str, Any]:
    """Return a scenario file's keys and values. A node file stands for a scenario file that only names it."""
    ending = path.suffix.lower()
    if ending not in (".toml", ".json"):
        return {"nodes_file": path}
    text, code_page = decode(read_bytes(path))
    data = parse_toml(text) if ending == ".toml" else parse_json(text)
    if ending == ".json" and (is_geojson(data) or _lists_nodes(data)):
        return {"nodes_file": path}
    if not isinstance(data, dict):
        raise ValueError('is not a table of settings: give {"nodes_m": [[x, y], ...], ...}')
    data = lower_keys(data)
    checks.format_version({"format_version": data.pop("format_version", 1)}, "scenario", FORMAT_VERSION)
    if "positions_m" in data and isinstance(data.get("scenario"), dict):  # a saved plan
        data = data["scenario"]
    checks.known_keys("setting", data, KEYS)
    if code_page and not str(data).isascii():
        warn(f"{path}: is not valid UTF-8 and was read as {code_page}: save it as UTF-8 if the names look wrong")
    for key in ("nodes_file", *_FILLED_BY_MAP):
        if data.get(key) is not None:
            data[key] = beside(path, key, data[key])
    return {key: value if key in _KEPT_AS_TEXT else _unquoted(value) for key, value in data.items()}


def _lists_nodes(data: Any) -> bool:
    """Say whether JSON is a list of records, or an object that holds some and has no key that only a scenario has."""
    if isinstance(data, dict):
        scenario_keys = {*KEYS, "format_version", "positions_m"} - {"crs", "coordinates", "start", "end", "data_bits"}
        holds_records = any(isinstance(value, dict | list) for value in data.values())
        return scenario_keys.isdisjoint(lower_keys(data)) and holds_records
    return isinstance(data, list) and any(isinstance(entry, dict | list) for entry in data)


def beside(path: Path, key: str, name: Any) -> Path:
    """Return the file that `path` refers to as `name` under `key`, with either kind of slash."""
    if not isinstance(name, str) or not name.isprintable():
        raise ValueError(f"{key} is {checks.one_line(name)}: give a path in quotes, with / between folders")
    return path.parent / Path(name.replace("\\", "/")).expanduser()


def _unquoted(value: Any) -> Any:
    """Turn `"20"` into 20.0 at any depth, since forms and spreadsheets export numbers as text."""
    if isinstance(value, dict):
        return {key: _unquoted(item) for key, item in lower_keys(value).items()}
    if isinstance(value, list):
        return [_unquoted(item) for item in value]
    return float(value) if isinstance(value, str) and _QUOTED_NUMBER.fullmatch(value) else value
