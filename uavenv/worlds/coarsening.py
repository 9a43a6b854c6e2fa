"""Simpler outlines for a planner, where a map's are drawn far more finely than a flight can gain from.

A planner seeks thousands of ways round the obstacles, and each takes time for every corner that it passes. The simpler
outlines enclose the true ones, so a flight that keeps clear of them keeps clear of the obstacles too.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from ..physics.airspace import Airspace
from .geometry import CACHED_MAPS, Point, airspace_round, united
from .shapes import Zone

_FINE_FROM_CORNERS = 32  # an outline with fewer has little to lose
_KEPT_SHARE = 0.5  # of the corners: simplifying that keeps more is not worth the room that it takes
_OUTWARD = 1.05  # tolerances: a simplified outline is moved out by this, which is more than it strayed inward
_MITRE_LIMIT = 2.0  # times that move: a sharp corner is cut off there, and does not grow a spike
_ROOM = 8.0  # tolerances: outlines this far apart, or from a point, are still apart once they are simplified


@lru_cache(maxsize=CACHED_MAPS)
def coarse_airspace(
    obstacles: tuple[Zone, ...], origin: Point, radius: float, start: Point, tolerance_m: float
) -> Airspace | None:
    """Return `airspace_of` with outlines simplified to about this tolerance, or None if that saves few corners.

    Near the start, which is measured from `origin`, and near the origin itself, the outlines stay as they are.
    """
    import shapely

    exact, coarse = united(obstacles, origin, radius), _coarsened(obstacles, origin, radius, tolerance_m)
    if coarse is None:
        return None
    ends = shapely.multipoints([start, (0.0, 0.0)])
    if shapely.dwithin(coarse, ends, tolerance_m):
        kept = shapely.buffer(ends, _ROOM * tolerance_m, cap_style="square")
        overlapping = shapely.buffer(kept, tolerance_m, join_style="mitre")  # so that rounding leaves no slit
        coarse = shapely.union(shapely.difference(coarse, kept), shapely.intersection(exact, overlapping))
    return airspace_round(coarse, radius)


@lru_cache(maxsize=CACHED_MAPS)
def _coarsened(obstacles: tuple[Zone, ...], origin: Point, radius: float, tolerance_m: float) -> Any:
    """Return the united obstacles with each fine outline simplified, unless that could close a passage; or None."""
    import shapely

    exact = united(obstacles, origin, radius)
    parts = shapely.get_parts(exact)
    fine = np.flatnonzero(shapely.get_num_coordinates(parts) >= _FINE_FROM_CORNERS)
    one, other = shapely.STRtree(parts).query(parts[fine], "dwithin", _ROOM * tolerance_m)
    fine = np.setdiff1d(fine, fine[one][fine[one] != other])  # without those that have a near neighbour

    simplified = shapely.simplify(parts[fine], tolerance_m)
    simpler = shapely.buffer(simplified, _OUTWARD * tolerance_m, join_style="mitre", mitre_limit=_MITRE_LIMIT)
    simpler = np.array([_without_nooks(each, _ROOM * tolerance_m) for each in simpler], object)
    shapely.prepare(simpler)
    same_holes = shapely.get_num_interior_rings(simpler) == shapely.get_num_interior_rings(parts[fine])
    usable = same_holes & shapely.covers(simpler, parts[fine])
    parts[fine[usable]] = simpler[usable]
    if shapely.get_num_coordinates(parts).sum() > _KEPT_SHARE * shapely.get_num_coordinates(exact):
        return None
    return shapely.multipolygons(parts[shapely.area(parts) > 0])  # cropping may have left a line


def _without_nooks(polygon: Any, width_m: float) -> Any:
    """Fill the holes that are smaller than a square of this width, which widening leaves along a ragged outline."""
    import shapely

    holes = [hole for hole in polygon.interiors if shapely.Polygon(hole).area > width_m**2]
    return shapely.Polygon(polygon.exterior, holes)
