"""A plan in other programs' formats: MATLAB's, GeoJSON and KML."""

from typing import Any
from xml.etree import ElementTree

import numpy as np

from ..scenario import Scenario
from ..support.storage import StrPath, replacing, write_bytes, write_json
from ..worlds.shapes import Zone
from .track import Track, node_names, printable, score, times_s, way_flown

MAP_ENDINGS = (".geojson", ".kml")
_DIGITS = 8  # of a degree: about a millimetre


def write_mat(data: dict[str, Any], path: StrPath) -> None:
    """`data` is in the types of JSON. Tables become structs, lists of numbers matrices, and other lists cell arrays."""
    from scipy.io import savemat  # slow to import

    with replacing(path) as scratch, open(scratch, "wb") as file:
        savemat(file, _for_matlab(data), do_compression=True, oned_as="column")


def _for_matlab(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _for_matlab(part) for key, part in value.items()}
    if isinstance(value, str):
        return value
    try:
        if (numbers := np.array([] if value is None else value)).dtype.kind in "fiu":
            return numbers.astype(float)  # MATLAB rounds whatever is computed from an integer
    except ValueError:  # rows of unequal length
        pass
    return np.fromiter(map(_for_matlab, value), object, len(value))


def check_place(scenario: Scenario, ending: str) -> None:
    if ending in MAP_ENDINGS and not scenario.crs:
        raise ValueError(
            f"a {ending} file needs a place on Earth, and the scenario has no crs: read the nodes in latitude and "
            "longitude, set crs, or save as .json, .csv or .mat"
        )


def write_geojson(track: Track, path: StrPath) -> None:
    """GeoJSON's third coordinate is a height over the ellipsoid, so heights over the ground are properties."""
    scenario = track.scenario

    def feature(shape: str, coordinates: Any, kind: str, **properties: Any) -> dict[str, Any]:
        geometry = {"type": shape, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}}

    way = way_flown(scenario, track.positions_m, track.altitudes_m)[0]
    features = [feature("LineString", _degrees(scenario, way), "path", objective=track.objective, value=track.value)]
    rows = zip(
        _degrees(scenario, track.positions_m), times_s(scenario), track.altitudes_m, [None, *track.snr], strict=True
    )
    for slot, (point, time, altitude, snr) in enumerate(rows):
        features.append(feature("Point", point, "position", slot=slot, time_s=time, altitude_m=altitude, snr=snr))
    features += [feature("Point", point, "node", name=name, height_m=z) for name, point, z in _nodes(scenario)]
    features += [feature("Polygon", _rings(scenario, zone), "no-fly zone") for zone in scenario.no_fly_zones]
    write_json(path, {"type": "FeatureCollection", "features": features}, indent=None)


def write_kml(track: Track, path: StrPath) -> None:
    scenario, root = track.scenario, ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document")
    _add(document, "name", f"UAV plan: {score(track)}")

    def place(name: str, shape: str, points: list[list[float]], heights: Any) -> None:
        _add(mark := _add(document, "Placemark"), "name", printable(name))
        _add(geometry := _add(mark, shape), "altitudeMode", "relativeToGround")
        _add(geometry, "coordinates", _listed(points, heights))

    way = way_flown(scenario, track.positions_m, track.altitudes_m)[0]
    points = _degrees(scenario, way)
    place("path", "LineString", points, way[:, 2])
    place("start", "Point", points[:1], way[0, 2])
    place("end", "Point", points[-1:], way[-1, 2])
    for name, point, height in _nodes(scenario):
        place(name, "Point", [point], height)
    for zone in scenario.no_fly_zones:
        _add(mark := _add(document, "Placemark"), "name", "no-fly zone")
        _add(_add(_add(mark, "Style"), "PolyStyle"), "color", "662b18b2")
        polygon = _add(mark, "Polygon")
        for index, ring in enumerate(_rings(scenario, zone)):
            boundary = _add(polygon, "innerBoundaryIs" if index else "outerBoundaryIs")
            _add(_add(boundary, "LinearRing"), "coordinates", _listed(ring, 0.0))
    ElementTree.indent(root)
    write_bytes(path, ElementTree.tostring(root, "utf-8", xml_declaration=True))


def _add(parent: ElementTree.Element, tag: str, text: str | None = None) -> ElementTree.Element:
    child = ElementTree.SubElement(parent, tag)
    child.text = text
    return child


def _listed(points: list[list[float]], heights: Any) -> str:
    rows = zip(points, np.broadcast_to(heights, len(points)), strict=True)
    return " ".join(f"{x:.{_DIGITS}f},{y:.{_DIGITS}f},{z:.3f}" for (x, y), z in rows)


def _nodes(scenario: Scenario) -> list[tuple[str, list[float], float]]:
    heights = np.broadcast_to(scenario.node_heights_m, scenario.num_nodes).tolist()
    return list(zip(node_names(scenario), _degrees(scenario, scenario.nodes_m), heights, strict=True))


def _rings(scenario: Scenario, zone: Zone) -> list[list[list[float]]]:
    """Closed; the outline anticlockwise and the holes clockwise, as both formats ask."""
    import shapely

    outline, *holes = (_degrees(scenario, ring) for ring in (zone.outline_m, *zone.holes_m))
    rings = shapely.get_rings(shapely.orient_polygons(shapely.Polygon(outline, holes)))
    return [shapely.get_coordinates(ring).tolist() for ring in rings]


def _degrees(scenario: Scenario, points_m: Any) -> list[list[float]]:
    """Longitude, then latitude."""
    from ..files.frames import to_degrees  # pyproj is slow to import

    degrees = to_degrees(scenario.crs or "", np.asarray(points_m)[:, :2])[:, ::-1]
    if not np.isfinite(degrees).all():
        raise ValueError(f"the field is not on Earth in its crs, {(scenario.crs or '')[:60]!r}: correct crs")
    return degrees.round(_DIGITS).tolist()
