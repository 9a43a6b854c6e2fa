"""KML and GPX. GDAL gets only the shapes, so it meets no entity or link, and loses no data that lacks a schema."""

import re
from collections import Counter
from xml.etree.ElementTree import Element

from ..numbers import as_cell, readings
from .features import MAX_FEATURES, ROOF, TOO_MANY, Feature, Layer, position
from .gdal import read_shapes
from .xml_tree import parse_xml

_ROOTS = ("kml", "gpx", "document", "folder", "placemark")
# The elements that are not read, and what a warning calls each.
_UNREAD = {
    "networklink": "a link that is never followed",
    "groundoverlay": "a picture",
    "model": "a 3-D model",
    "track": "a track",
    "trk": "a track",
    "rte": "a route",
}
_GPX_POINTS = ("wpt", "rtept")


def read_markup(texts: list[str]) -> Layer:
    """Return one layer from all the documents, as a KMZ may hold several."""
    roots = [parse_xml(text) for text in texts]
    if strange := [root.tag for root in roots if root.tag not in _ROOTS]:
        raise ValueError(f"is XML of another kind, <{strange[0][:40]}>: save it as KML, GPX, GeoJSON or CSV")
    features, shapes, owners = [], [], []
    for place, element in _feature_elements(roots):
        feature = Feature(place, [], _properties(element))
        features.append(feature)
        for inner in element.iter():
            if inner.tag in _UNREAD:
                feature.parts.append(_UNREAD[inner.tag])
            elif element.tag not in _UNREAD and (shape := _shape(feature, inner)):
                shapes.append(f"<Placemark>{shape}</Placemark>")
                owners.append(feature)
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(shapes)}</Document></kml>'
    for feature, parts in zip(owners, read_shapes(".kml", text, len(shapes)), strict=True):
        feature.parts.extend(parts)
    return Layer("GPX" if roots[0].tag == "gpx" else "KML", features, "degrees")


def _feature_elements(roots: list[Element]) -> list[tuple[str, Element]]:
    """Return the elements that are features, each with its name in messages, such as "placemark 7"."""
    elements = [element for root in roots for element in root.iter()]
    nouns = {"placemark": "placemark", "networklink": "link", "groundoverlay": "overlay", "trk": "track"}
    if any(element.tag == "wpt" for element in elements):
        nouns |= {"wpt": "waypoint", "rte": "route"}
    else:  # the points of a route serve where there are no waypoints
        nouns |= {"rtept": "waypoint"}
    elements = [element for element in elements if element.tag in nouns]
    if len(elements) > MAX_FEATURES:
        raise ValueError(TOO_MANY)
    named, counts = [], Counter[str]()
    for element in elements:
        counts[element.tag] += 1
        named.append((f"{nouns[element.tag]} {counts[element.tag]}", element))
    return named


def _properties(element: Element) -> dict[str, str]:
    """Return a feature's name and its extended data, whether or not a schema declares them."""
    name = element.findtext("name", "")
    properties = {"name": name} if name.strip() else {}
    for inner in element.iter():
        if inner.tag in ("data", "simpledata"):
            value = inner.findtext("value") if inner.tag == "data" else inner.text
            properties.setdefault(inner.get("name", ""), value or "")
    return properties


def _shape(feature: Feature, element: Element) -> str:
    """Return an element's shape in standard KML, or nothing if it is no shape."""
    if element.tag == "polygon":
        if element.findtext("altitudemode", "").strip().lower() == "relativetoground":  # how Google Earth draws a roof
            corners = [values for ring in element.iter() for values in _tuples(ring) if len(values) == 3]
            heights = [as_cell(feature.properties.get(ROOF)), *(z for _, _, z in corners)]
            feature.properties[ROOF] = max(readings(height).get(".", 0.0) for height in heights)
        rings = [
            f"<{side}><LinearRing>{_coordinates(feature, ring)}</LinearRing></{side}>"
            for side in ("outerBoundaryIs", "innerBoundaryIs")
            for ring in element.iterfind(f"{side.lower()}/linearring")
        ]
        for boundary in element:
            boundary.clear()  # so that its rings are not met again as lines
        return f"<Polygon>{''.join(rings)}</Polygon>"
    if element.tag in ("linestring", "linearring"):
        return f"<LineString>{_coordinates(feature, element)}</LineString>"
    if element.tag not in ("point", *_GPX_POINTS):
        return ""
    tuples = _tuples(element)
    if len(tuples) > 1 or (tuples and len(tuples[0]) > 3):  # as decimal commas would make it
        raise ValueError(f"{feature.place} has the position {str(tuples)[:60]}: give longitude,latitude[,height]")
    coordinates = _coordinates(feature, element)
    return f"<Point>{coordinates}</Point>" if coordinates else ""


def _coordinates(feature: Feature, element: Element) -> str:
    """Return an element's longitudes and latitudes in standard KML, or nothing if it has none."""
    points = filter(None, (position(feature.place, values) for values in _tuples(element)))
    text = " ".join(f"{x!r},{y!r}" for x, y in points)
    return f"<coordinates>{text}</coordinates>" if text else ""


def _tuples(element: Element) -> list[list[str]]:
    """Return each of an element's positions as text: the longitude, the latitude, and whatever follows."""
    if element.tag in _GPX_POINTS:
        attributes = {name.lower(): value for name, value in element.items()}
        return [[attributes.get("lon", ""), attributes.get("lat", "")]]
    text = " ".join(element.findtext("coordinates", "").split())
    return [values.split(",") for values in re.sub(r" ?, ?", ",", text).split()]
