"""GeoJSON, and the drone zones of ED-269 and ED-318.

GDAL gets only the shapes: it would fetch a linked `crs`, and drop a drone zone's limits and radius.
"""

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
Members = dict[str, Any]


def read_geojson(data: Any) -> Layer:
    """Return the layer in a collection, a list of features, one feature or a bare geometry."""
    data = lower_keys(data) if isinstance(data, dict) else {"features": data}
    is_collection = str(data.get("type", "FeatureCollection")).lower() == "featurecollection"
    entries = _listed(data) if is_collection else [data]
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
        if "restriction" in entry:  # ED-269 has no properties
            properties["restriction"] = entry["restriction"]
        feature = Feature(f"feature {number}", [], flattened(properties))
        features.append(feature)
        for shape, details in _shapes(feature, _geometry(entry), None):
            shapes.append({"type": "Feature", "geometry": shape})
            owners.append((feature, details))
    text = json.dumps({"type": "FeatureCollection", "features": shapes})
    for (feature, details), parts in zip(owners, read_shapes(".geojson", text, len(shapes)), strict=True):
        feature.add(parts, details)
    return Layer("ED-269", features, "degrees") if is_ed269(data) else Layer("GeoJSON", features, crs)


def is_ed269(data: Any) -> bool:
    """Say whether parsed JSON holds drone zones as EUROCAE's ED-269 has them: like GeoJSON, but with no types."""
    zones = _listed(lower_keys(data)) if isinstance(data, dict) else data
    if not (isinstance(zones, list) and zones and isinstance(zones[0], dict)):
        return False
    volumes = lower_keys(zones[0]).get("geometry")
    return isinstance(volumes, list) and bool(volumes) and "horizontalprojection" in str(volumes[0]).lower()


def _listed(data: Members) -> Any:
    """Return a collection's features, under the name that GeoJSON or one of ED-269's dialects gives them."""
    return next((data[key] for key in ("features", "uaszonelist", "uaszones") if key in data), None)


def _geometry(entry: dict[str, Any]) -> Any:
    """Return a feature's geometry. ED-269's list of volumes becomes a collection, with each one's limits as members."""
    geometry = entry.get("geometry", entry)
    if not (isinstance(geometry, list) and all(isinstance(volume, dict) for volume in geometry)):
        return geometry
    members = []
    for volume in geometry:
        limits = {key: value for key, value in volume.items() if key.lower() != "horizontalprojection"}
        outline = lower_keys(volume).get("horizontalprojection")
        outline = lower_keys(outline) if isinstance(outline, dict) else {}
        if str(outline.get("type")).lower() == "circle":
            outline = {"type": "Point", "coordinates": outline.get("center"), "radius": outline.get("radius")}
        members.append(limits | outline)
    return {"type": "GeometryCollection", "geometries": members}


def _shapes(feature: Feature, geometry: Any, inherited: Members | None) -> list[tuple[Members, Members]]:
    """Return a geometry's shapes as the standard spells them, each with the other members that hold for it alone.

    Those of the feature's own geometry join its properties. Within a collection, `inherited` has those from above.
    """
    if not geometry:
        return []
    geometry = geometry if isinstance(geometry, dict) else {}
    others = flattened({key: value for key, value in geometry.items() if key.strip().lower() not in _STANDARD_MEMBERS})
    if inherited is None:
        feature.properties.update(others)
    details = {} if inherited is None else inherited | others
    geometry = lower_keys(geometry)
    kind = str(geometry.get("type")).strip().lower()
    if kind == "geometrycollection" and isinstance(geometry.get("geometries"), list):
        return [shape for part in geometry["geometries"] for shape in _shapes(feature, part, details)]
    if kind not in _KINDS:
        feature.parts.append(UNREADABLE)
        return []
    numbers = _numbers(feature.place, geometry.get("coordinates"), _DEPTHS[_KINDS[kind]])
    return [({"type": _KINDS[kind], "coordinates": numbers}, details)] if numbers else []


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
