"""A scenario's places in degrees of longitude and latitude, for the formats of maps."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..scenario import Scenario
from ..worlds.shapes import Zone, polygons
from .track import node_names

Point = list[float]
"""A longitude and then a latitude."""

DIGITS = 8  # of a degree: about a millimetre
_CRS_SHOWN = 60  # characters in an error, as a crs may be a page of WKT


def degrees(scenario: Scenario, points_m: Any) -> np.ndarray:
    """Return points (P, 2 or 3) as longitudes and latitudes, (P, 2)."""
    from ..files.frames import to_degrees  # pyproj is slow to import

    crs = scenario.crs or ""
    found = to_degrees(crs, np.asarray(points_m)[:, :2])[:, ::-1]
    if not np.isfinite(found).all():
        raise ValueError(f"the scenario is not on Earth in its crs, {crs[:_CRS_SHOWN]!r}: correct crs")
    return found.round(DIGITS)


def placed_nodes(scenario: Scenario) -> list[tuple[str, Point, float]]:
    """Return each node's name, its place and its height."""
    heights = np.broadcast_to(scenario.node_heights_m, scenario.num_nodes).tolist()
    return list(zip(node_names(scenario), degrees(scenario, scenario.nodes_m).tolist(), heights, strict=True))


def placed_rings(scenario: Scenario, shapes: Sequence[Zone]) -> list[list[list[Point]]]:
    """Return each shape's closed rings: the outline anticlockwise and the holes clockwise, as GeoJSON and KML ask."""
    if not shapes:
        return []
    import shapely

    placed = shapely.transform(polygons(shapes), lambda corners_m: degrees(scenario, corners_m))
    return [
        [shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(polygon)]
        for polygon in shapely.orient_polygons(placed)
    ]
