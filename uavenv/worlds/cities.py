"""Made-up cities, after Recommendation ITU-R P.1410."""

import math
from typing import Any

import numpy as np

from ..support import checks
from .shapes import MAX_SHAPES

KINDS = {  # the share of the land that is built on, buildings per km², and the scale of their Rayleigh heights
    "suburban": (0.1, 750, 8.0),
    "urban": (0.3, 500, 15.0),
    "dense-urban": (0.5, 300, 20.0),
    "high-rise": (0.5, 300, 50.0),
}
_CLEARANCE_M = 1.0


def random_buildings(seed: int, points_m: Any, kind: str = "urban", *, margin_m: float = 50.0) -> list[dict[str, Any]]:
    """Square buildings on a grid of streets, as a scenario's `buildings`. `kind` is one of the named channels' names.

    They fill the rectangle round `points_m` and `margin_m` beyond it. The points stay outdoors, so pass the nodes,
    the start and the end.
    """
    if not checks.is_list(points_m) or not len(points_m):
        raise ValueError(f"points_m is {checks.one_line(points_m)}: give the nodes, start and end, as [[x, y], ...]")
    points = np.array([checks.point("points_m", point) for point in points_m])
    rng = np.random.default_rng(checks.whole_number("seed", seed, 0))
    return draw_buildings(rng, points, checks.choice("kind", kind, KINDS), checks.number("margin_m", margin_m, 0, 1e6))


def draw_buildings(
    rng: np.random.Generator, points: np.ndarray, kind: str, margin_m: float, turn: float = 0.0, covered: Any = None
) -> list[dict[str, Any]]:
    """The streets run at an angle of `turn` radians to the axes. The city also spreads over the points `covered`."""
    built, density, scale = KINDS[kind]
    half, pitch = 500 * math.sqrt(built / density), 1000 / math.sqrt(density)
    rotation = np.array([[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]])
    points = points @ rotation
    spread = points if covered is None else np.vstack([points, covered @ rotation])
    low, high = spread.min(axis=0) - margin_m + pitch * rng.uniform(-0.5, 0.5, 2), spread.max(axis=0) + margin_m
    if (count := ((high - low) / pitch).prod()) > MAX_SHAPES:
        raise ValueError(f"points_m span {count:,.0f} buildings, and the limit is {MAX_SHAPES:,}: give a smaller field")
    centres = np.stack(np.meshgrid(*map(np.arange, low, high, (pitch, pitch))), axis=-1).reshape(-1, 2)
    heights, free = rng.rayleigh(scale, len(centres)).round(1), np.ones(len(centres), bool)
    for point in points:
        free &= np.abs(centres - point).max(axis=1) > half + _CLEARANCE_M
    corners = ((centres[free, None] + half * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])) @ rotation.T).round(2)
    return [{"outline_m": o, "height_m": h} for o, h in zip(corners.tolist(), heights[free].tolist(), strict=True)]
