"""JSON and TOML, with a limit on nesting and no key given twice."""

import json
import re
import tomllib
from typing import Any

from .text import MAX_DEPTH, TOO_DEEP


def parse_json(text: str) -> Any:
    try:
        return _shallow(json.loads(text, object_pairs_hook=_unique))
    except json.JSONDecodeError as error:
        raise ValueError(f"is not valid JSON: {error}") from error
    except RecursionError:
        raise ValueError(TOO_DEEP) from None


def parse_toml(text: str) -> dict[str, Any]:
    if len(text) > 2**20:
        raise ValueError("is larger than the limit of 1 MB for TOML: put the nodes in a file, and give nodes_file")
    if re.search(rf"(?m)^[ \t\[]*(?:[^.=\n#,]++\.){{{MAX_DEPTH}}}", text):  # dotted keys take quadratic time
        raise ValueError(TOO_DEEP)
    try:
        return _shallow(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        if "\xa0" in text:  # no-break spaces come with text copied from a web page
            return parse_toml(text.replace("\xa0", " "))
        hint = "; write paths with / or in 'single quotes'" if "\\" in text else ""
        raise ValueError(f"is not valid TOML: {error}{hint}") from error
    except RecursionError:
        raise ValueError(TOO_DEEP) from None


def lower_keys(data: dict[str, Any]) -> dict[str, Any]:
    return _unique([(key.strip().lower(), value) for key, value in data.items()])


def is_geojson(data: Any) -> bool:
    """A bare list of features counts, as scripts often write one."""
    if isinstance(data, list):
        return bool(data) and isinstance(data[0], dict) and "geometry" in data[0] and is_geojson(data[0])
    kinds = r"feature(collection)?|geometrycollection|(multi)?(point|linestring|polygon)"
    return isinstance(data, dict) and bool(re.fullmatch(kinds, str(lower_keys(data).get("type")).lower()))


def flattened(data: dict[str, Any]) -> dict[str, Any]:
    """`{"a": {"b": 1}}` as `{"a.b": 1}`."""
    flat = {}
    for key, value in data.items():
        inner = flattened(value) if isinstance(value, dict) else None
        flat.update({key: value} if inner is None else {f"{key}.{name}": part for name, part in inner.items()})
    return flat


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"gives {key[:60]!r} twice: keep one")
        found[key] = value
    return found


def _shallow(data: Any) -> Any:
    level = [data]
    for _ in range(MAX_DEPTH):
        inner = (item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list))
        if not (level := [item for items in inner for item in items]):
            return data
    raise ValueError(TOO_DEEP)
