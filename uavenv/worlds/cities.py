"""Made-up cities, after Recommendation ITU-R P.1410: equal square buildings of random heights, on a grid of streets."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..support import checks
from ..support.compiling import inline, kernel
from .shapes import MAX_SHAPES


class CityKind(NamedTuple):
    """The recommendation's three parameters."""

    built_share: float  # of the land
    buildings_per_km2: float
    height_scale_m: float  # of the Rayleigh distribution of heights


KINDS = {
    "suburban": CityKind(0.1, 750.0, 8.0),
    "urban": CityKind(0.3, 500.0, 15.0),
    "dense-urban": CityKind(0.5, 300.0, 20.0),
    "high-rise": CityKind(0.5, 300.0, 50.0),
}
_CLEARANCE_M = 1.0  # a building that comes this near to a point that must stay outdoors is left out
_SQUARE = ((-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0))


def random_buildings(seed: int, points_m: Any, kind: str = "urban", *, margin_m: float = 50.0) -> list[dict[str, Any]]:
    """Return square buildings on a grid of streets, as a scenario's `buildings`.

    `kind` is "suburban", "urban", "dense-urban" or "high-rise". The buildings fill the rectangle round `points_m`, and
    `margin_m` beyond it. The points stay outdoors, so pass the nodes, the start and the end.
    """
    if not checks.is_list(points_m) or not len(points_m):
        raise ValueError(f"points_m is {checks.one_line(points_m)}: give the nodes, start and end, as [[x, y], ...]")
    points = np.array([checks.point("points_m", point) for point in points_m])
    rng = np.random.default_rng(checks.whole_number("seed", seed, 0))
    city_kind = KINDS[checks.choice("kind", kind, KINDS)]
    margin_m = checks.number("margin_m", margin_m, 0, 1e6)

    streets = (np.ptp(points, axis=0) + 2 * margin_m) * math.sqrt(city_kind.buildings_per_km2) / 1000
    count = np.maximum(streets - 0.5, 0.5).prod()  # the grid's random shift may take half a street from each axis
    if count > MAX_SHAPES:
        raise ValueError(
            f"points_m span {count:,.0f} buildings, and the limit is {MAX_SHAPES:,}: give a smaller layout"
        )
    corners, heights = draw_buildings(rng, city_kind, points, points, margin_m, 0.0)
    return [
        {"outline_m": outline, "height_m": height}
        for outline, height in zip(corners.tolist(), heights.tolist(), strict=True)
    ]


@inline
def rounded(value: float, decimals: int = 2) -> float:
    """Round a drawn value, so that it is short to write and does not depend on the last bits of any arithmetic."""
    scale = 10.0**decimals
    return float(np.rint(value * scale)) / scale


@inline
def _turned(x: float, y: float, cosine: float, sine: float) -> tuple[float, float]:
    """Turn a point anticlockwise about the origin."""
    return cosine * x - sine * y, sine * x + cosine * y


@kernel
def draw_buildings(
    rng: np.random.Generator, kind: CityKind, outdoors: np.ndarray, covered: np.ndarray, margin_m: float, turn: float
) -> tuple[np.ndarray, np.ndarray]:
    """Draw a city that spreads over the points `outdoors` and `covered`, and builds on none of the former.

    Return its corners (B, 4, 2), anticlockwise, and its heights (B,). The streets run at an angle of `turn` radians to
    the axes; (u, v) is a position along them.
    """
    half_side = 500 * math.sqrt(kind.built_share / kind.buildings_per_km2)
    pitch = 1000 / math.sqrt(kind.buildings_per_km2)
    cosine, sine = math.cos(turn), math.sin(turn)
    low_u = low_v = math.inf
    high_u = high_v = -math.inf
    for points in (outdoors, covered):
        for point in range(len(points)):
            u, v = _turned(points[point, 0], points[point, 1], cosine, -sine)
            low_u, high_u = min(low_u, u - margin_m), max(high_u, u + margin_m)
            low_v, high_v = min(low_v, v - margin_m), max(high_v, v + margin_m)
    low_u += pitch * rng.uniform(-0.5, 0.5)
    low_v += pitch * rng.uniform(-0.5, 0.5)
    columns, rows = max(math.ceil((high_u - low_u) / pitch), 0), max(math.ceil((high_v - low_v) / pitch), 0)

    corners, heights = np.empty((rows * columns, 4, 2)), np.empty(rows * columns)
    count = 0
    for plot in range(rows * columns):
        centre_u, centre_v = low_u + plot % columns * pitch, low_v + plot // columns * pitch
        heights[count] = rounded(rng.rayleigh(kind.height_scale_m), 1)
        free = True
        for point in range(len(outdoors)):
            u, v = _turned(outdoors[point, 0], outdoors[point, 1], cosine, -sine)
            free &= max(abs(u - centre_u), abs(v - centre_v)) > half_side + _CLEARANCE_M
        if free:
            for corner in range(4):
                along_u, along_v = _SQUARE[corner]
                x, y = _turned(centre_u + half_side * along_u, centre_v + half_side * along_v, cosine, sine)
                corners[count, corner, 0], corners[count, corner, 1] = rounded(x), rounded(y)
            count += 1
    return corners[:count], heights[:count]
