"""A plan as GeoJSON. Its third coordinate is a height over the ellipsoid, so heights over the ground are properties."""

from typing import Any

from ..model.reception import Flight
from ..support.storage import StrPath, write_json
from .battery import battery_use
from .colours import UAV_COLOURS, node_colours
from .columns import Column, added_columns, by_slot, node_totals, time_columns
from .earth import degrees, placed_nodes, placed_rings
from .track import Track, flights, shares_by_uav, takes_turns, way_flown

Feature = dict[str, Any]


def write_geojson(track: Track, path: StrPath) -> None:
    """Write each UAV's path and its positions, then the nodes and the no-fly zones."""
    scenario = track.scenario
    added = added_columns(track)
    features = []
    for number, flight in enumerate(flights(track)):
        whose = {"uav": number} if scenario.num_uavs > 1 else {}
        features.append(_path(track, flight, whose))
        # The shares are one list, as two nodes may have the same name.
        shares = [("shares", [None, *shares_by_uav(track)[number].tolist()])] if takes_turns(track) else []
        features += _positions(track, flight, whose, added.of(number) + shares)
    each_node = zip(placed_nodes(scenario), node_totals(track), node_colours(scenario.num_nodes), strict=True)
    for (name, point, height), totals, colour in each_node:
        look = {"marker-color": colour} if totals else {}  # the name that viewers read as a point's colour
        features.append(_feature("Point", point, "node", {"name": name, "height_m": height, **totals, **look}))
    for rings in placed_rings(scenario, scenario.no_fly_zones):
        features.append(_feature("Polygon", rings, "no-fly zone", {}))
    write_json(path, {"type": "FeatureCollection", "features": features}, indent=None)


def _path(track: Track, flight: Flight, whose: dict[str, int]) -> Feature:
    """Return one UAV's path, with what holds for the whole of it. `whose` has the UAV's number, in a fleet."""
    properties: dict[str, Any] = {**whose, "objective": track.objective, "value": track.value}
    if whose:
        properties["stroke"] = UAV_COLOURS[whose["uav"]]  # the name that viewers read as a line's colour
    if flight.scenario.battery_j:
        properties |= battery_use(flight).totals()
    way, _ = way_flown(*flight)
    return _feature("LineString", degrees(track.scenario, way).tolist(), "path", properties)


def _positions(track: Track, flight: Flight, whose: dict[str, int], added: list[Column]) -> list[Feature]:
    """Return a point for each of one UAV's positions."""
    columns = [*time_columns(track), ("altitude_m", flight.altitudes_m.tolist()), by_slot("snr", track.snr), *added]
    return [
        _feature("Point", point, "position", whose | {name: values[row] for name, values in columns})
        for row, point in enumerate(degrees(track.scenario, flight.positions_m).tolist())
    ]


def _feature(shape: str, coordinates: Any, kind: str, properties: dict[str, Any]) -> Feature:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}}
