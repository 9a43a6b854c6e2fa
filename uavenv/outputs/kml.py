"""A plan as KML, for Google Earth: the paths at their heights, the flights over time, and the site."""

from datetime import datetime, timedelta
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ..model.reception import Flight
from ..scenario import Scenario
from ..support.storage import StrPath, write_bytes
from .colours import FORBIDDEN, UAV_COLOURS, node_colours
from .columns import Column, added_columns, by_slot, node_totals, share_columns
from .earth import DIGITS, Point, degrees, placed_nodes, placed_rings
from .summary import summary_lines
from .track import Track, flights, printable, score, times_s, uav_name, way_flown

_NAMESPACES = {"xmlns": "http://www.opengis.net/kml/2.2", "xmlns:gx": "http://www.google.com/kml/ext/2.2"}
_TAKE_OFF = datetime(2000, 1, 1)  # in UTC. KML needs a date, and a plan has none
_BUILDING = "#BBBBBB"
_ZONE_OPACITY, _BUILDING_OPACITY = 0.4, 0.85  # so that the ground, and a path behind a building, show through
_PATH_PIXELS = 3


def write_kml(track: Track, path: StrPath) -> None:
    """Write each UAV's path, ends and timed flight, then the nodes, the no-fly zones and the buildings."""
    scenario = track.scenario
    root = Element("kml", _NAMESPACES)
    document = _add(root, "Document")
    _add(document, "name", f"UAV plan: {score(track, briefly=True)}")
    _add(document, "description", "\n".join(summary_lines(track)))
    _add_styles(document, scenario)

    added = added_columns(track)
    tables = [
        [by_slot("snr", track.snr), *added.of(number), *share_columns(track, number)]
        for number in range(scenario.num_uavs)
    ]
    schema = _add(document, "Schema", id="slots")
    for name, _ in tables[0]:
        _add(schema, "gx:SimpleArrayField", name=printable(name), type="float")
    for number, (flight, columns) in enumerate(zip(flights(track), tables, strict=True)):
        parent = _add_folder(document, uav_name(number)) if scenario.num_uavs > 1 else document
        _add_path(parent, flight, f"uav-{number}")
        _add_timed_flight(parent, flight, f"uav-{number}", columns)
    _add_nodes(document, track)
    _add_site(document, scenario)
    ElementTree.indent(root)
    write_bytes(path, ElementTree.tostring(root, "utf-8", xml_declaration=True))


def _add_styles(document: Element, scenario: Scenario) -> None:
    """Add the colours of the UAVs, the zones and the buildings, which placemarks then name."""
    for number, colour in enumerate(UAV_COLOURS[: scenario.num_uavs]):
        style = _add(document, "Style", id=f"uav-{number}")
        _add(_add(style, "IconStyle"), "color", _colour(colour))
        line = _add(style, "LineStyle")
        _add(line, "color", _colour(colour))
        _add(line, "width", str(_PATH_PIXELS))
    for name, colour, opacity in (("zone", FORBIDDEN, _ZONE_OPACITY), ("building", _BUILDING, _BUILDING_OPACITY)):
        _add(_add(_add(document, "Style", id=name), "PolyStyle"), "color", _colour(colour, opacity))


def _colour(colour: str, opacity: float = 1.0) -> str:
    """Turn "#RRGGBB" into KML's order: opacity, blue, green, red."""
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return bytes([round(255 * opacity), blue, green, red]).hex()


def _add_path(parent: Element, flight: Flight, style: str) -> None:
    """Add one UAV's whole way, with the corners that it turns at within slots, and its two ends."""
    way, _ = way_flown(*flight)
    points, heights = degrees(flight.scenario, way).tolist(), way[:, 2]
    _add_aloft(_add_placemark(parent, "path", style), "LineString", points, heights)
    _add_aloft(_add_placemark(parent, "start"), "Point", points[:1], heights[0])
    _add_aloft(_add_placemark(parent, "end"), "Point", points[-1:], heights[-1])


def _add_timed_flight(parent: Element, flight: Flight, style: str, columns: list[Column]) -> None:
    """Add one UAV's positions with their times, which a viewer can play, and these columns' values at each."""
    timed = _add(_add_placemark(parent, "flight", style), "gx:Track")
    _add(timed, "altitudeMode", "relativeToGround")
    for seconds in times_s(flight.scenario).tolist():
        _add(timed, "when", (_TAKE_OFF + timedelta(seconds=seconds)).isoformat(timespec="milliseconds") + "Z")
    for point in _listed(degrees(flight.scenario, flight.positions_m).tolist(), flight.altitudes_m).split():
        _add(timed, "gx:coord", point.replace(",", " "))
    data = _add(_add(timed, "ExtendedData"), "SchemaData", schemaUrl="#slots")
    for name, values in columns:
        array = _add(data, "gx:SimpleArrayData", name=printable(name))
        for value in values:
            _add(array, "gx:value", None if value is None else str(value))


def _add_nodes(document: Element, track: Track) -> None:
    """Add the nodes. With separate data, each has its colour and its totals."""
    scenario = track.scenario
    each_node = zip(placed_nodes(scenario), node_totals(track), node_colours(scenario.num_nodes), strict=True)
    for (name, point, height), totals, colour in each_node:
        mark = _add_placemark(document, name)
        if totals:
            _add(_add(_add(mark, "Style"), "IconStyle"), "color", _colour(colour))
            data = _add(mark, "ExtendedData")
            for key, value in totals.items():
                _add(_add(data, "Data", name=key), "value", str(value))
        _add_aloft(mark, "Point", [point], height)


def _add_site(document: Element, scenario: Scenario) -> None:
    """Add the zones on the ground, and a folder of the buildings at their heights."""
    for rings in placed_rings(scenario, scenario.no_fly_zones):
        _add_rings(_add(_add_placemark(document, "no-fly zone", "zone"), "Polygon"), rings, 0.0)
    if not scenario.buildings:
        return
    folder = _add_folder(document, "buildings")
    for building, rings in zip(scenario.buildings, placed_rings(scenario, scenario.buildings), strict=True):
        roof = _add(_add_placemark(folder, "building", "building"), "Polygon")
        _add(roof, "extrude", "1")  # draws the walls, from the roof down to the ground
        _add(roof, "altitudeMode", "relativeToGround")
        _add_rings(roof, rings, building.height_m)


def _add_folder(parent: Element, name: str) -> Element:
    folder = _add(parent, "Folder")
    _add(folder, "name", name)
    return folder


def _add_placemark(parent: Element, name: str, style: str | None = None) -> Element:
    mark = _add(parent, "Placemark")
    _add(mark, "name", printable(name))
    if style:
        _add(mark, "styleUrl", f"#{style}")
    return mark


def _add_aloft(mark: Element, shape: str, points: list[Point], heights: Any) -> None:
    """Give a placemark a point or a line, at these heights above the ground."""
    geometry = _add(mark, shape)
    _add(geometry, "altitudeMode", "relativeToGround")
    _add(geometry, "coordinates", _listed(points, heights))


def _add_rings(polygon: Element, rings: list[list[Point]], height: float) -> None:
    """Give a polygon its outline, which is the first ring, and its holes."""
    for index, ring in enumerate(rings):
        boundary = _add(polygon, "innerBoundaryIs" if index else "outerBoundaryIs")
        _add(_add(boundary, "LinearRing"), "coordinates", _listed(ring, height))


def _add(parent: Element, tag: str, text: str | None = None, **attributes: str) -> Element:
    """Add a child to an XML element, and return it."""
    child = ElementTree.SubElement(parent, tag, attributes)
    child.text = text
    return child


def _listed(points: list[Point], heights: Any) -> str:
    """Return the text of KML's `coordinates`, for points with one height or one each."""
    rows = zip(points, np.broadcast_to(heights, len(points)), strict=True)
    return " ".join(f"{x:.{DIGITS}f},{y:.{DIGITS}f},{z:.3f}" for (x, y), z in rows)
