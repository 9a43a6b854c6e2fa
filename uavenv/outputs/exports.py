"""A plan in other programs' formats: MATLAB's, GeoJSON and KML."""

from typing import Any
from xml.etree import ElementTree

import numpy as np

from ..scenario import Scenario
from ..support.storage import StrPath, replacing, write_bytes, write_json
from ..worlds.shapes import Zone
from .battery import battery_use
from .columns import battery_columns
from .summary import summary_lines
from .track import Track, flights, node_names, printable, score, times_s, way_flown

MAP_ENDINGS = (".geojson", ".kml")
_DIGITS = 8  # of a degree: about a millimetre
_ZONE_COLOUR = "662b18b2"  # the pictures' red, partly clear, in KML's order: opacity, blue, green, red
_CRS_SHOWN = 60  # characters in an error, as a crs may be a page of WKT


def write_mat(track: Track, saved: dict[str, Any], path: StrPath) -> None:
    """Write a MATLAB file of what a saved plan holds, given in the types of JSON, and of the battery used."""
    from scipy.io import savemat  # slow to import

    data = saved | dict(battery_columns(*flights(track)) if track.scenario.battery_j else [])
    with replacing(path) as scratch, open(scratch, "wb") as file:
        savemat(file, _for_matlab(data), do_compression=True, oned_as="column")


def _for_matlab(value: Any) -> Any:
    """Convert a value so that tables are saved as structs, lists of numbers as matrices and other lists as cells."""
    if isinstance(value, dict):
        return {key: _for_matlab(part) for key, part in value.items()}
    if isinstance(value, str):
        return value
    try:
        numbers = np.array([] if value is None else value)
        if numbers.dtype.kind in "fiu":
            return numbers.astype(float)  # MATLAB rounds whatever is computed from an integer
    except ValueError:  # rows of unequal length
        pass
    return np.fromiter(map(_for_matlab, value), object, len(value))


def check_place(scenario: Scenario, ending: str) -> None:
    """Refuse a map's format for a scenario that has no place on Earth."""
    if ending in MAP_ENDINGS and not scenario.crs:
        raise ValueError(
            f"a {ending} file needs a place on Earth, and the scenario has no crs: read the nodes in latitude and "
            "longitude, set crs, or save as .json, .csv or .mat"
        )


def write_geojson(track: Track, path: StrPath) -> None:
    """Write the path, each position, the nodes and the no-fly zones as GeoJSON features.

    GeoJSON's third coordinate is a height over the ellipsoid, so heights over the ground are properties.
    """
    scenario = track.scenario

    def feature(shape: str, coordinates: Any, kind: str, **properties: Any) -> dict[str, Any]:
        geometry = {"type": shape, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}}

    way, _ = way_flown(scenario, track.positions_m, track.altitudes_m)
    whole: dict[str, Any] = {"objective": track.objective, "value": track.value}
    if scenario.battery_j:
        whole |= battery_use(*flights(track)).totals()
    features = [feature("LineString", _degrees(scenario, way), "path", **whole)]
    rows = zip(
        _degrees(scenario, track.positions_m), times_s(scenario), track.altitudes_m, [None, *track.snr], strict=True
    )
    for slot, (point, time, altitude, snr) in enumerate(rows):
        features.append(feature("Point", point, "position", slot=slot, time_s=time, altitude_m=altitude, snr=snr))
    features += [feature("Point", point, "node", name=name, height_m=z) for name, point, z in _nodes(scenario)]
    features += [feature("Polygon", _rings(scenario, zone), "no-fly zone") for zone in scenario.no_fly_zones]
    write_json(path, {"type": "FeatureCollection", "features": features}, indent=None)


def write_kml(track: Track, path: StrPath) -> None:
    """Write the path at its altitudes, its two ends, the nodes and the no-fly zones as KML placemarks."""
    scenario = track.scenario
    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document")
    _add(document, "name", f"UAV plan: {score(track)}")
    _add(document, "description", "\n".join(summary_lines(track)))

    def place(name: str, shape: str, points: list[list[float]], heights: Any) -> None:
        mark = _add(document, "Placemark")
        _add(mark, "name", printable(name))
        geometry = _add(mark, shape)
        _add(geometry, "altitudeMode", "relativeToGround")
        _add(geometry, "coordinates", _listed(points, heights))

    way, _ = way_flown(scenario, track.positions_m, track.altitudes_m)
    points = _degrees(scenario, way)
    place("path", "LineString", points, way[:, 2])
    place("start", "Point", points[:1], way[0, 2])
    place("end", "Point", points[-1:], way[-1, 2])
    for name, point, height in _nodes(scenario):
        place(name, "Point", [point], height)
    for zone in scenario.no_fly_zones:
        _add_zone(document, _rings(scenario, zone))
    ElementTree.indent(root)
    write_bytes(path, ElementTree.tostring(root, "utf-8", xml_declaration=True))


def _add_zone(document: ElementTree.Element, rings: list[list[list[float]]]) -> None:
    """Add a no-fly zone to a KML document, as a polygon on the ground."""
    mark = _add(document, "Placemark")
    _add(mark, "name", "no-fly zone")
    style = _add(_add(mark, "Style"), "PolyStyle")
    _add(style, "color", _ZONE_COLOUR)
    polygon = _add(mark, "Polygon")
    for index, ring in enumerate(rings):
        boundary = _add(polygon, "innerBoundaryIs" if index else "outerBoundaryIs")
        _add(_add(boundary, "LinearRing"), "coordinates", _listed(ring, 0.0))


def _add(parent: ElementTree.Element, tag: str, text: str | None = None) -> ElementTree.Element:
    """Add a child to an XML element, and return it."""
    child = ElementTree.SubElement(parent, tag)
    child.text = text
    return child


def _listed(points: list[list[float]], heights: Any) -> str:
    """Return the text of KML's `coordinates`, for points in degrees with one height or one each."""
    rows = zip(points, np.broadcast_to(heights, len(points)), strict=True)
    return " ".join(f"{x:.{_DIGITS}f},{y:.{_DIGITS}f},{z:.3f}" for (x, y), z in rows)


def _nodes(scenario: Scenario) -> list[tuple[str, list[float], float]]:
    """Return each node's name, its place in degrees and its height."""
    heights = np.broadcast_to(scenario.node_heights_m, scenario.num_nodes).tolist()
    return list(zip(node_names(scenario), _degrees(scenario, scenario.nodes_m), heights, strict=True))


def _rings(scenario: Scenario, zone: Zone) -> list[list[list[float]]]:
    """Return a zone's closed rings in degrees: the outline anticlockwise, the holes clockwise, as both formats ask."""
    import shapely

    outline, *holes = (_degrees(scenario, ring) for ring in (zone.outline_m, *zone.holes_m))
    rings = shapely.get_rings(shapely.orient_polygons(shapely.Polygon(outline, holes)))
    return [shapely.get_coordinates(ring).tolist() for ring in rings]


def _degrees(scenario: Scenario, points_m: Any) -> list[list[float]]:
    """Return each point as its longitude and then its latitude."""
    from ..files.frames import to_degrees  # pyproj is slow to import

    crs = scenario.crs or ""
    degrees = to_degrees(crs, np.asarray(points_m)[:, :2])[:, ::-1]
    if not np.isfinite(degrees).all():
        raise ValueError(f"the field is not on Earth in its crs, {crs[:_CRS_SHOWN]!r}: correct crs")
    return degrees.round(_DIGITS).tolist()
