"""JSON and TOML, with a limit on nesting and no key given twice."""

import json
import re
import tomllib
from typing import Any

from .text import MAX_DEPTH, TOO_DEEP

_MAX_TOML_CHARACTERS = 2**20  # its parser is plain Python, and so slow on a large file
_DEEP_DOTTED_KEY = re.compile(rf"(?m)^[ \t\[]*(?:[^.=\n#,]++\.){{{MAX_DEPTH}}}")  # parsing one takes quadratic time
_GEOJSON_TYPE = re.compile(r"feature(collection)?|geometrycollection|(multi)?(point|linestring|polygon)")


def parse_json(text: str) -> Any:
    """Parse JSON, and refuse a repeated key, of which the standard parser would silently keep the last."""
    try:
        return _within_depth(json.loads(text, object_pairs_hook=_unique))
    except json.JSONDecodeError as error:
        raise ValueError(f"is not valid JSON: {error}") from error
    except RecursionError:
        raise ValueError(TOO_DEEP) from None


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML, within limits on its size and its depth."""
    if len(text) > _MAX_TOML_CHARACTERS:
        raise ValueError("is larger than the limit of 1 MB for TOML: put the nodes in a file, and give nodes_file")
    if _DEEP_DOTTED_KEY.search(text):
        raise ValueError(TOO_DEEP)
    try:
        return _within_depth(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        if "\xa0" in text:  # no-break spaces come with text copied from a web page
            return parse_toml(text.replace("\xa0", " "))
        hint = "; write paths with / or in 'single quotes'" if "\\" in text else ""
        raise ValueError(f"is not valid TOML: {error}{hint}") from error
    except RecursionError:
        raise ValueError(TOO_DEEP) from None


def lower_keys(data: dict[str, Any]) -> dict[str, Any]:
    """Return the table with its keys unpadded and in lower case, and refuse two keys that then are the same."""
    return _unique([(key.strip().lower(), value) for key, value in data.items()])


def is_geojson(data: Any) -> bool:
    """Say whether parsed JSON is GeoJSON. A bare list of features counts, as scripts often write one."""
    if isinstance(data, list):
        return bool(data) and isinstance(data[0], dict) and "geometry" in data[0] and is_geojson(data[0])
    return isinstance(data, dict) and bool(_GEOJSON_TYPE.fullmatch(str(lower_keys(data).get("type")).lower()))


def flattened(data: dict[str, Any]) -> dict[str, Any]:
    """Return `{"a": {"b": 1}}` as `{"a.b": 1}`."""
    flat: dict[str, Any] = {}
    for key, value in data.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{name}": part for name, part in flattened(value).items()}
        else:
            flat[key] = value
    return flat


def in_one_spelling(records: list[dict[str, Any]]) -> tuple[list[str], list[dict[str, Any]]]:
    """Return all the records' keys, and the records. A key is spelt as it was first, unless a record has both ways."""
    first: dict[str, str] = {}
    respelt = []
    for record in records:
        usual = {key: first.setdefault(key.lower(), key) for key in record}
        respelt.append({key if usual[key] in record else usual[key]: value for key, value in record.items()})
    return list(dict.fromkeys(key for record in respelt for key in record)), respelt


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return the pairs as a table, unless a key comes twice."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"gives {key[:60]!r} twice: keep one")
        found[key] = value
    return found


def _within_depth(data: Any) -> Any:
    """Return `data`, unless it is nested too deeply. It is walked level by level, so that nothing recurses."""
    level = [data]
    for _ in range(MAX_DEPTH):
        containers = [item for item in level if isinstance(item, dict | list)]
        level = [child for item in containers for child in (item.values() if isinstance(item, dict) else item)]
        if not level:
            return data
    raise ValueError(TOO_DEEP)
