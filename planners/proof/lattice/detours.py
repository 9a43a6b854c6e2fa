"""How far each cell of a lattice is from the start and from the end, by the shortest way round the obstacles.

Steps on the lattice go straight through obstacles. These distances at least keep a path from the far side of a wall
until it could have flown round. Leaving an obstacle out only shortens ways, so any of them may be. Points are in the
`World`'s metres.
"""

from typing import Any

import numpy as np

from uavenv.physics.airspace import Airspace, way_to_end
from uavenv.support.compiling import kernel
from uavenv.worlds.geometry import airspace_round

_MOST_CORNERS = 200  # of the obstacles that count, longest first: each corner makes every way slower to find
_CLEARANCE_M = 1e-3  # is cut from every obstacle: far more than `Plan` lets a path enter one
_ARC_ALLOWANCE = 1.05  # a buffer's arcs are polygons that lie a little inside the true ones
_SLACK_M = 1e-3  # taken from each way, and added to each cell: far more than a way's rounding


def corners_in_the_way(obstacles: Any, ends: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Return the corners (C, 2) of the obstacles that lie between either of the ends (2, 2) and any node (K, 2)."""
    import shapely

    parts = shapely.get_parts(obstacles)
    parts = parts[shapely.get_num_coordinates(parts) <= _MOST_CORNERS]
    legs = shapely.linestrings(np.stack(np.broadcast_arrays(ends[:, None], nodes), axis=2).reshape(-1, 2, 2))
    _, crossed = shapely.STRtree(parts).query(legs, predicate="intersects")
    corners: np.ndarray = shapely.get_coordinates(parts[np.unique(crossed)])
    return corners


class Detours:
    """The longest obstacles within a rectangle, and the ways round them from the start and from the end."""

    def __init__(self, obstacles: Any, rectangle: np.ndarray, start: np.ndarray) -> None:
        """`obstacles` is one shapely geometry, and `rectangle` has the corners (4, 2) in order."""
        import shapely

        self._ends = np.array([start, [0.0, 0.0]])
        parts = shapely.get_parts(shapely.intersection(obstacles, shapely.Polygon(rectangle)))
        parts = parts[(shapely.area(parts) > 0) & (shapely.get_num_coordinates(parts) <= _MOST_CORNERS)]
        parts = parts[np.argsort(-shapely.length(parts), kind="stable")]
        longest = shapely.MultiPolygon(list(parts[shapely.get_num_coordinates(parts).cumsum() <= _MOST_CORNERS]))
        self._obstacles = shapely.buffer(longest, -_CLEARANCE_M, join_style="mitre")
        self.corners = int(shapely.get_num_coordinates(self._obstacles))

        radius = 2 * float(np.linalg.norm(np.ptp(rectangle, axis=0)))  # holds the rectangle, from either end
        self._airspaces = [
            airspace_round(shapely.transform(self._obstacles, lambda points, end=end: points - end), radius)
            for end in (self._ends if self.corners else ())
        ]

    def least_ways(self, centres: np.ndarray, radius: float) -> np.ndarray:
        """Return at most the way (2, P) from the start, and from the end, to any free point of each disc.

        A disc that touches an obstacle may lie on both of its sides, so nothing is known of it.
        """
        import shapely

        ways = np.zeros((2, len(centres)))
        if self.corners:
            near = shapely.buffer(self._obstacles, _ARC_ALLOWANCE * (radius + _SLACK_M))
            shapely.prepare(near)
            clear = ~shapely.intersects_xy(near, centres)
            for own_ways, airspace, end in zip(ways, self._airspaces, self._ends, strict=True):
                own_ways[clear] = _ways_to_root(airspace, centres[clear] - end) - radius - _SLACK_M
        return ways


@kernel
def _ways_to_root(airspace: Airspace, points: np.ndarray) -> np.ndarray:
    """Return the length of the shortest way from each of the free points (P, 2) to the airspace's origin."""
    ways = np.empty(len(points))
    for p in range(len(points)):
        ways[p], _ = way_to_end(airspace, points[p, 0], points[p, 1])
    return ways
