"""KML and GPX. GDAL gets only the shapes, so it meets no entity or link, and loses no data that lacks a schema."""

import io
import re
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, iterparse

from ..numbers import as_cell, readings
from ..text import MAX_DEPTH, TOO_DEEP
from .features import MAX_FEATURES, ROOF, TOO_MANY, Feature, Layer, position
from .gdal import read_shapes

_UNREAD = {
    "networklink": "a link that is never followed",
    "groundoverlay": "a picture",
    "model": "a 3-D model",
    "track": "a track",
    "trk": "a track",
    "rte": "a route",
}


def read_markup(texts: list[str]) -> Layer:
    """One layer from all the documents, as a KMZ may hold several."""
    roots = [_parse(text) for text in texts]
    if strange := [root.tag for root in roots if root.tag not in ("kml", "gpx", "document", "folder", "placemark")]:
        raise ValueError(f"is XML of another kind, <{strange[0][:40]}>: save it as KML, GPX, GeoJSON or CSV")
    elements = [element for root in roots for element in root.iter()]
    point = "wpt" if any(element.tag == "wpt" for element in elements) else "rtept"
    words = {"placemark": "placemark", point: "waypoint", "networklink": "link", "groundoverlay": "overlay"}
    words |= {"trk": "track"} | ({"rte": "route"} if point == "wpt" else {})
    if len(elements := [element for element in elements if element.tag in words]) > MAX_FEATURES:
        raise ValueError(TOO_MANY)
    features, shapes, owners, counts = [], [], [], dict.fromkeys(words, 0)
    for element in elements:
        counts[element.tag] += 1
        features.append(feature := Feature(f"{words[element.tag]} {counts[element.tag]}", [], _properties(element)))
        for inner in element.iter():
            if inner.tag in _UNREAD:
                feature.parts.append(_UNREAD[inner.tag])
            elif element.tag in ("placemark", point) and (shape := _shape(feature, inner)):
                shapes.append(f"<Placemark>{shape}</Placemark>")
                owners.append(feature)
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(shapes)}</Document></kml>'
    for feature, parts in zip(owners, read_shapes(".kml", text, len(shapes)), strict=True):
        feature.parts.extend(parts)
    return Layer("GPX" if roots[0].tag == "gpx" else "KML", features, "degrees")


def _properties(element: Element) -> dict[str, str]:
    properties = {"name": name} if (name := element.findtext("name", "")).strip() else {}
    for inner in element.iter():
        if inner.tag in ("data", "simpledata"):
            value = inner.findtext("value") if inner.tag == "data" else inner.text
            properties.setdefault(inner.get("name", ""), value or "")
    return properties


def _shape(feature: Feature, element: Element) -> str:
    """As the standard spells it, or nothing if the element is no shape."""

    def coordinates(inner: Element) -> str:
        found = (position(feature.place, values) for values in _tuples(inner))
        text = " ".join(f"{point[0]!r},{point[1]!r}" for point in found if point)
        return text and f"<coordinates>{text}</coordinates>"

    if element.tag == "polygon":
        if element.findtext("altitudemode", "").strip().lower() == "relativetoground":  # how Google Earth draws a roof
            tops = (readings(z).get(".", 0.0) for ring in element.iter() for _, _, z in _threes(ring))
            feature.properties[ROOF] = max([readings(as_cell(feature.properties.get(ROOF))).get(".", 0.0), *tops])
        rings = [
            f"<{side}><LinearRing>{coordinates(ring)}</LinearRing></{side}>"
            for side in ("outerBoundaryIs", "innerBoundaryIs")
            for ring in element.iterfind(f"{side.lower()}/linearring")
        ]
        for boundary in element:
            boundary.clear()  # so that its rings are not met again as lines
        return f"<Polygon>{''.join(rings)}</Polygon>"
    if element.tag in ("linestring", "linearring"):
        return f"<LineString>{coordinates(element)}</LineString>"
    if element.tag not in ("point", "wpt", "rtept"):
        return ""
    if len(tuples := _tuples(element)) > 1 or (tuples and len(tuples[0]) > 3):
        raise ValueError(f"{feature.place} has the position {str(tuples)[:60]}: give longitude,latitude[,height]")
    return (text := coordinates(element)) and f"<Point>{text}</Point>"


def _tuples(element: Element) -> list[list[str]]:
    if element.tag in ("wpt", "rtept"):
        attributes = {name.lower(): value for name, value in element.items()}
        return [[attributes.get("lon", ""), attributes.get("lat", "")]]
    text = " ".join(element.findtext("coordinates", "").split())
    return [values.split(",") for values in re.sub(r" ?, ?", ",", text).split()]


def _threes(element: Element) -> list[list[str]]:
    return [values for values in _tuples(element) if len(values) == 3]


def _parse(text: str) -> Element:
    """The document, with tags in lower case and without namespaces."""
    text, depth = re.sub(r"^\s*<\?xml[^>]*>", "", text), 0  # the declared encoding has been dealt with
    # Exporters often forget to declare a prefix, and people to escape an ampersand.
    text = re.sub(r"(</?)[A-Za-z]\w{0,20}:(?=[A-Za-z])", r"\1", text)
    text = re.sub(r"(\s)xsi:(?=\w{1,30}=)", r"\1xsi_", text)
    pieces = re.split(r"(<!\[CDATA\[.*?(?:\]\]>|\Z))", text, flags=re.DOTALL)
    pieces[::2] = [re.sub(r"&(?!#?\w{1,30};)", "&amp;", piece) for piece in pieces[::2]]
    try:
        events = iterparse(io.BytesIO("".join(pieces).encode(errors="replace")), events=("start", "end"))
        for event, element in events:
            depth += 1 if event == "start" else -1
            if depth > MAX_DEPTH:
                raise ValueError(TOO_DEEP)
            element.tag = element.tag.rpartition("}")[2].lower()
    except DefusedXmlException as error:
        raise ValueError("declares XML entities, which are never expanded: remove its DOCTYPE") from error
    except ParseError as error:
        raise ValueError(f"is not valid XML: {error}") from error
    return events.root
