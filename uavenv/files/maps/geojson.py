"""GeoJSON. GDAL gets only the shapes: it would fetch a linked `crs`, and drop a drone zone's limits and radius."""

import json
from typing import Any

from ..documents import flattened, lower_keys
from ..frames import stated_crs
from .features import MAX_FEATURES, TOO_MANY, UNREADABLE, Feature, Layer, position
from .gdal import read_shapes

# How many lists deep each type of geometry holds its positions.
_DEPTHS = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2, "Polygon": 2, "MultiPolygon": 3}
_KINDS = {kind.lower(): kind for kind in _DEPTHS}
_STANDARD_MEMBERS = ("type", "coordinates", "geometries", "bbox", "crs", "properties")


def read_geojson(data: Any) -> Layer:
    """Return the layer in a collection, a list of features, one feature or a bare geometry."""
    data = lower_keys(data) if isinstance(data, dict) else {"features": data}
    is_collection = str(data.get("type", "FeatureCollection")).lower() == "featurecollection"
    entries = data.get("features") if is_collection else [data]
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise ValueError("is not valid GeoJSON: features must be a list of objects")
    if len(entries) > MAX_FEATURES:
        raise ValueError(TOO_MANY)
    crs = _crs(data.get("crs"))
    features, shapes, owners = [], [], []
    for number, entry in enumerate(map(lower_keys, entries), 1):
        properties = dict(entry["properties"]) if isinstance(entry.get("properties"), dict) else {}
        if "id" in entry and not any(key.lower() == "id" for key in properties):
            properties["id"] = entry["id"]
        feature = Feature(f"feature {number}", [], flattened(properties))
        features.append(feature)
        for shape in _shapes(feature, entry.get("geometry", entry)):
            shapes.append({"type": "Feature", "geometry": shape})
            owners.append(feature)
    text = json.dumps({"type": "FeatureCollection", "features": shapes})
    for feature, parts in zip(owners, read_shapes(".geojson", text, len(shapes)), strict=True):
        feature.parts.extend(parts)
    return Layer("GeoJSON", features, crs)


def _shapes(feature: Feature, geometry: Any) -> list[dict[str, Any]]:
    """Return a geometry's shapes as the standard spells them. Its other members join the feature's properties."""
    if not geometry:
        return []
    geometry = lower_keys(geometry) if isinstance(geometry, dict) else {}
    feature.properties.update(
        flattened({key: value for key, value in geometry.items() if key not in _STANDARD_MEMBERS})
    )
    kind = str(geometry.get("type")).lower()
    if kind == "geometrycollection" and isinstance(geometry.get("geometries"), list):
        return [shape for part in geometry["geometries"] for shape in _shapes(feature, part)]
    if kind not in _KINDS:
        feature.parts.append(UNREADABLE)
        return []
    numbers = _numbers(feature.place, geometry.get("coordinates"), _DEPTHS[_KINDS[kind]])
    return [{"type": _KINDS[kind], "coordinates": numbers}] if numbers else []


def _numbers(place: str, values: Any, depth: int) -> Any:
    """Return nested positions as plain x and y, without the empty ones. An outline may not lack only some."""
    if depth and isinstance(values, list):
        inner = [_numbers(place, value, depth - 1) for value in values]
        if None in inner and any(inner):
            raise ValueError(f"{place} has a corner with no position: fill it in, or remove it")
        return list(filter(None, inner))
    return position(place, values if isinstance(values, list) else [values])


def _crs(member: Any) -> str | None:
    """Return what the `crs` member of 2008's GeoJSON names, or "linked" if it only says where to fetch that."""
    if member is None:
        return None
    properties = lower_keys(member).get("properties") if isinstance(member, dict) else {"name": member}
    properties = lower_keys(properties) if isinstance(properties, dict) else {}
    if not (properties.get("name") or properties.get("code")):
        return "linked"
    return stated_crs(str(properties.get("name") or f"EPSG:{properties['code']}"))
