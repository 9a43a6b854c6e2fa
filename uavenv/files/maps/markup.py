"""KML and GPX. GDAL gets only the shapes, so it meets no entity or link, and loses no data that lacks a schema."""

import re
from collections import Counter
from collections.abc import Container
from xml.etree.ElementTree import Element

import shapely

from ..numbers import readings
from .features import MAX_FEATURES, PART_ROOF, ROOF, ROOF_ABOVE_SEA, TOO_MANY, Feature, Layer, position
from .gdal import read_shapes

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


def read_markup(roots: list[Element]) -> Layer:
    """Return one layer from all the documents, as a KMZ may hold several."""
    if strange := [root.tag for root in roots if root.tag not in _ROOTS]:
        raise ValueError(f"is XML of another kind, <{strange[0][:40]}>: save it as KML, GPX, GeoJSON or CSV")
    features, shapes, owners = [], [], []
    for place, element in _feature_elements(roots):
        feature = Feature(place, [], _properties(element))
        features.append(feature)
        roofs = _roofs(feature, element)
        for inner in element.iter():
            if inner.tag in _UNREAD:
                feature.parts.append(_UNREAD[inner.tag])
            elif element.tag not in _UNREAD and (shape := _shape(feature, inner)):
                shapes.append(f"<Placemark>{shape}</Placemark>")
                owners.append((feature, roofs.get(inner, {})))
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(shapes)}</Document></kml>'
    for (feature, details), parts in zip(owners, read_shapes(".kml", text, len(shapes)), strict=True):
        feature.add(parts, details)
    return Layer("GPX" if roots[0].tag == "gpx" else "KML", features, "degrees")


def without_links_to(documents: Container[str], root: Element) -> Element:
    """Remove the links to other KML `documents` of the same KMZ, in lower case. Those are read in any case."""
    for parent in list(root.iter()):
        for link in parent.findall("networklink"):
            target = link.findtext("*/href", "").strip().lower()
            if target.endswith(".kml") and target in documents:
                parent.remove(link)
    return root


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


def _roofs(feature: Feature, placemark: Element) -> dict[Element, dict[str, float]]:
    """Give a feature the height of its polygons' corners; or, where the polygons differ, return each one's own.

    That is how Google Earth draws a building.
    """
    polygons = list(placemark.iter("polygon"))
    details: dict[Element, dict[str, float]] = {}
    for mode, whole, part in (("relativetoground", ROOF, PART_ROOF), ("absolute", ROOF_ABOVE_SEA, ROOF_ABOVE_SEA)):
        tops = [max(_heights(polygon, mode)) for polygon in polygons]
        if not any(tops):
            continue
        is_extruded = any(polygon.findtext("extrude", "").strip().lower() in ("1", "true") for polygon in polygons)
        if not is_extruded and (floor := min(min(_heights(polygon, mode)) for polygon in polygons)) > 0:
            feature.properties["lower edge (m)"] = floor
        tops = _with_floors_raised(feature, polygons, tops)
        if len(set(tops)) == 1:
            feature.properties[whole] = tops[0]
        else:
            details |= {polygon: {part: top} for polygon, top in zip(polygons, tops, strict=True) if top}
    return details


def _heights(polygon: Element, mode: str) -> list[float]:
    """Return the heights of a polygon's corners, or only 0 if its altitudes are not in this `mode`."""
    corners = [values for ring in polygon.iter() for values in _tuples(ring) if len(values) > 2]
    is_in_mode = polygon.findtext("altitudemode", "").strip().lower() == mode
    return [readings(values[2]).get(".", 0.0) for values in corners] if corners and is_in_mode else [0.0]


def _with_floors_raised(feature: Feature, polygons: list[Element], tops: list[float]) -> list[float]:
    """Give each polygon on the ground the height of the lowest one above it, since it is that one's floor."""
    if all(tops):
        return tops
    boxes = []
    for polygon in polygons:
        corners = [position(feature.place, values) for ring in polygon.iter() for values in _tuples(ring)]
        boxes.append(shapely.MultiPoint([corner for corner in corners if corner]).envelope)
    tree = shapely.STRtree(boxes)
    return [
        top or min((tops[other] for other in tree.query(box) if tops[other]), default=0.0)
        for top, box in zip(tops, boxes, strict=True)
    ]


def _shape(feature: Feature, element: Element) -> str:
    """Return an element's shape in standard KML, or nothing if it is no shape."""
    if element.tag == "polygon":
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
    # Some exporters add a fourth number. With no decimal point anywhere, the four are two with decimal commas.
    if len(tuples) > 1 or (tuples and len(tuples[0]) > 3 and "." not in "".join(tuples[0][:2])):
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
