"""GeoJSON and KML, as tables with one row for each point."""

import io
import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, iterparse

from .documents import lower_keys
from .headers import heading
from .numbers import as_cell
from .table import MAX_COLUMNS, MAX_ROWS, Row, Table
from .text import MAX_DEPTH, TOO_DEEP

Feature = tuple[str, list[Any], dict[str, Any]]  # its place, its geometries (a position, or a kind), its properties


def is_geojson(data: Any) -> bool:
    return isinstance(data, dict) and "type" in lower_keys(data)


def read_geojson(data: dict[str, Any]) -> Table:
    data = lower_keys(data)
    entries = data.get("features") if str(data["type"]).lower() == "featurecollection" else [data]
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise ValueError("is not valid GeoJSON: features must be a list of objects")
    features: list[Feature] = []
    for number, entry in enumerate(map(lower_keys, entries), 1):
        properties = entry["properties"] if isinstance(entry.get("properties"), dict) else {}
        if "id" in entry and not any(key.lower() == "id" for key in properties):
            properties = properties | {"id": entry["id"]}
        features.append((f"feature {number}", list(_geometries(entry.get("geometry", entry))), properties))
    return _table(features, "GeoJSON", _stated_crs(data.get("crs")))


def _geometries(geometry: Any) -> Iterator[Any]:
    geometry = lower_keys(geometry) if isinstance(geometry, dict) else {}
    kind, coordinates, parts = str(geometry.get("type")), geometry.get("coordinates"), geometry.get("geometries")
    if kind.lower() == "geometrycollection" and isinstance(parts, list):
        for part in parts:
            yield from _geometries(part)
    elif kind.lower() in ("point", "multipoint") and isinstance(coordinates, list):
        for position in [coordinates] if kind.lower() == "point" else coordinates:
            yield position if isinstance(position, list) else [position]
    elif geometry:
        yield kind[:30]


def _stated_crs(member: Any) -> str:
    """From the `crs` member of 2008's GeoJSON."""
    if member is None:
        return "degrees"
    properties = lower_keys(member).get("properties") if isinstance(member, dict) else {"name": member}
    properties = lower_keys(properties) if isinstance(properties, dict) else {}
    return str(properties.get("name") or f"EPSG:{properties.get('code')}")


def read_kml(text: str) -> Table:
    features: list[Feature] = []
    for number, placemark in enumerate((element for element in _parse(text).iter() if element.tag == "placemark"), 1):
        properties = {"name": name} if (name := placemark.findtext("name")) is not None else {}
        geometries: list[Any] = []
        for element in placemark.iter():
            if element.tag in ("data", "simpledata"):
                value = element.findtext("value") if element.tag == "data" else element.text
                properties.setdefault(element.get("name", ""), value or "")
            elif element.tag == "point":
                position = re.sub(r"\s*,\s*", ",", " ".join(element.findtext("coordinates", "").split()))
                geometries.append([position] if " " in position else position.split(","))
            elif element.tag in ("linestring", "polygon", "track", "model"):
                geometries.append(element.tag)
        features.append((f"placemark {number}", geometries, properties))
    return _table(features, "KML", "degrees")


def _parse(text: str) -> Element:
    """The document, with tags in lower case and without namespaces."""
    text, depth = re.sub(r"^\s*<\?xml[^>]*>", "", text), 0  # the declared encoding has been dealt with
    try:
        events = iterparse(io.BytesIO(text.encode(errors="replace")), events=("start", "end"))
        for event, element in events:
            depth += 1 if event == "start" else -1
            if depth > MAX_DEPTH:
                raise ValueError(TOO_DEEP)
            element.tag = element.tag.rpartition("}")[2].lower()
    except DefusedXmlException as error:
        raise ValueError("declares XML entities, which are never expanded: remove its DOCTYPE") from error
    except ParseError as error:
        raise ValueError(f"is not valid KML: {error}") from error
    return events.root


def _table(features: list[Feature], kind: str, coordinates: str) -> Table:
    keys = list(dict.fromkeys(key for _, _, properties in features for key in properties))
    if len(keys) > MAX_COLUMNS or sum(len(parts) + 1 for _, parts, _ in features) > MAX_ROWS:
        raise ValueError(
            f"is past the limit of {MAX_ROWS:,} features and {MAX_COLUMNS:,} properties: keep only the nodes"
        )
    table = Table([heading(text) for text in ("x", "y", *keys)], [], 0, 1, kind, coordinates)
    for place, geometries, properties in features:
        for geometry in geometries or ["nothing"]:
            if isinstance(geometry, str):
                table.warnings.append(f"{place} holds {geometry}, not a point, and was skipped")
            elif geometry in ([], [""]) or 2 <= len(geometry) <= 3:
                values = [*[*geometry, None, None][:2], *(properties.get(key) for key in keys)]
                table.rows.append(Row(place, [as_cell(value) for value in values]))
            else:
                raise ValueError(f"{place} has the position {str(geometry)[:60]}: give longitude,latitude[,height]")
    return table
