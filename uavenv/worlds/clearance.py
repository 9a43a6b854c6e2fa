"""How high the UAV would have to stay for its way to the end to open, so that an error can say so.

A building that reaches the lowest altitude is an obstacle at every altitude. So lowering the bottom of the range can
block a way, or lengthen it, and the user should hear that, and not only that the time is too short.
"""

from bisect import bisect_left
from collections.abc import Callable

from .geometry import Point, way_among
from .shapes import Building, Zone


def clearing_height(
    obstacles: tuple[Zone, ...], start: Point, end: Point, longest_m: float, is_flyable: Callable[[float], bool]
) -> float | None:
    """Return the lowest roof above which the UAV would find a way that it can fly, or None if no height would do.

    `is_flyable` judges the length of a way, and passes none over `longest_m`. Rising only ever removes obstacles, so
    the roof is found by bisection.
    """
    roofs = sorted({obstacle.height_m for obstacle in obstacles if isinstance(obstacle, Building)})

    def clears(roof: float) -> bool:
        left = tuple(each for each in obstacles if not isinstance(each, Building) or each.height_m > roof)
        return is_flyable(way_among(left, start, end, longest_m))

    if not roofs or not clears(roofs[-1]):
        return None
    return roofs[bisect_left(roofs, True, hi=len(roofs) - 1, key=clears)]
