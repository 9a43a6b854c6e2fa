"""The map of a scenario, for every picture that has one: buildings, zones, nodes, start, end and landing zone."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from ..physics.airspace import way_to_end
from ..physics.walls import is_inside
from ..scenario import Scenario
from ..worlds.geometry import airspace_of
from ..worlds.settings import Map, altitudes_of, map_of
from ..worlds.shapes import Zone, polygons
from .colours import FORBIDDEN
from .track import pads_m

_ROOFS = ListedColormap(matplotlib.colormaps["Greys"](np.linspace(0.14, 0.62, 64)))

_LANDING, _LANDING_OPACITY = "#009E73", 0.13  # a pale green, through which the map still shows
_LANDING_GRID = 121  # points along each side, between which its edge is traced: more are smoother, and slower
_AROUND_A_LANDING = 1.03  # radii: that grid reaches a little past the edge

_MARGIN = 0.09  # on each side of a view, as a share of the mission's longer side
_EMPTY_VIEW = 5  # altitudes: stands for that side, where the whole mission is at one point
_SHAPES = (0.5, 1.0)  # the least and the most height for a view's width, so that it suits a column
_LONG_TICKS_M = 1e5  # coordinates this large have room for fewer ticks

# Marks shrink as the root of their number, so that their ink stays about the same. Each is in points: the size for
# one alone, the least and the most.
_NODE_MARKS = (45, 2.0, 5.5)
_OBSTACLE_EDGES = (9, 0.2, 0.8)

# A sending node's halo has an area in proportion to its power, in square points for each budget.
_HALO_AREA, _ALL_HALOS_AREA = 120.0, 6000.0  # the latter shrinks them where nodes are many
_LARGEST_HALO = 8  # budgets: a burst must not cover the map


class Scale(NamedTuple):
    """What a colour bar shows."""

    colours: ScalarMappable
    label: str


def view_of(scenario: Scenario, paths_m: Iterable[np.ndarray] = (), shape: float | None = None) -> np.ndarray:
    """Return two corners (2, 2) of a view of the mission, however far its map reaches.

    Each path is one UAV's positions or a fleet's. `shape` is the view's height over its width.
    """
    points = np.vstack([scenario.nodes_m, *pads_m(scenario), *(np.reshape(path, (-1, 2)) for path in paths_m)])
    low, high = points.min(axis=0), points.max(axis=0)
    longer_side = (high - low).max() or _EMPTY_VIEW * scenario.altitude_m
    width, height = high - low + 2 * _MARGIN * longer_side
    shape = shape or float(np.clip(height / width, *_SHAPES))
    half = max(width, height / shape) * np.array([0.5, 0.5 * shape])
    return (low + high) / 2 + np.array([-half, half])


def draw_site(axes: Axes, scenario: Scenario, view: np.ndarray, small: bool = False) -> list[Scale]:
    """Draw the map, and return the scale of heights if a building is in view. A `small` one has no ticks."""
    axes.set(xlim=view[:, 0], ylim=view[:, 1], aspect="equal")
    axes.spines[:].set_visible(True)
    if small:
        axes.set(xticks=[], yticks=[])
    else:
        axes.set(xlabel="x (m)", ylabel="y (m)")
        axes.locator_params(nbins=3 if np.abs(view).max() >= _LONG_TICKS_M else 5)
    scales = _draw_buildings(axes, scenario, view, 0.5 if small else 1.0)
    if zones := _in_view(scenario.no_fly_zones, view):
        look: dict[str, Any] = {"facecolor": (FORBIDDEN, 0.12), "edgecolor": FORBIDDEN, "hatch": "/////"}
        _fill(axes, zones, linewidth=0.6, zorder=1.2, **look)
        axes.fill([], [], label="no-fly zone", linewidth=0.6, **look)
    size = (0.6 if small else 1.0) * _thinned(scenario.num_nodes, *_NODE_MARKS)
    nodes: dict[str, Any] = {"markersize": size, "markeredgecolor": "white", "markeredgewidth": size / 12}
    axes.plot(*np.array(scenario.nodes_m).T, "^", color="black", label="node", zorder=4, **nodes)
    pads: dict[str, Any] = {"color": "black", "fillstyle": "none", "markersize": 4 if small else 7, "zorder": 4}
    starts, ends = pads_m(scenario)
    axes.plot(*starts.T, "o", label="start", **pads)
    if any(own.end_radius_m is not None for own in scenario.each_uav):
        axes.plot(*ends.T, "s", label="end", **pads)
    landings = {(map_of(own), own.end_radius_m) for own in scenario.each_uav if own.end_radius_m}
    for chart, radius_m in landings:
        _draw_landing_zone(axes, chart, radius_m, view)
    if landings:
        axes.fill(
            [],
            [],
            label="landing zone",
            facecolor=(_LANDING, _LANDING_OPACITY),
            edgecolor=_LANDING,
            linestyle="--",
            linewidth=0.8,
        )
    return scales


def _draw_landing_zone(axes: Axes, chart: Map, radius_m: float, view: np.ndarray) -> None:
    """Shade where the way to the end, which is the chart's origin, is at most so long. Obstacles dent that disc."""
    half_side = _AROUND_A_LANDING * radius_m
    low, high = np.add.outer([-half_side, half_side], chart.origin).clip(*view)
    x, y = np.meshgrid(*np.linspace(low, high, _LANDING_GRID).T)
    offsets = np.stack([x, y], axis=-1) - chart.origin
    ways = np.linalg.norm(offsets, axis=-1)
    if chart.obstacles:
        airspace, near = airspace_of(*chart), ways < half_side
        ways[near] = [
            half_side if is_inside(airspace.walls, *point) else min(way_to_end(airspace, *point)[0], half_side)
            for point in offsets[near].tolist()
        ]
    if ways.min() < radius_m:
        axes.contourf(x, y, ways, [0, radius_m], colors=[(_LANDING, _LANDING_OPACITY)], zorder=1.1)
    if ways.min() < radius_m < ways.max():
        axes.contour(x, y, ways, [radius_m], colors=_LANDING, linestyles="--", linewidths=0.8, zorder=1.1)


def _thinned(count: int, alone: float, least: float, most: float) -> float:
    """Return the size of each of this many marks."""
    return min(max(alone / count**0.5, least), most)


def _draw_buildings(axes: Axes, scenario: Scenario, view: np.ndarray, weight: float) -> list[Scale]:
    """Shade the buildings by height, and edge those that are obstacles to any UAV. `weight` scales the edges."""
    buildings = _in_view(scenario.buildings, view)
    if not buildings:
        return []
    axes.grid(False)
    heights = np.array([building.height_m for building in buildings])
    scale = ScalarMappable(Normalize(0, max(heights.max(), 1.0)), _ROOFS)
    tall = heights >= min(altitudes_of(own).low for own in scenario.each_uav)
    order = np.argsort(heights)  # where outlines overlap, the higher roof is the one seen
    _fill(
        axes,
        [buildings[index] for index in order],
        facecolor=scale.to_rgba(heights[order]),
        edgecolor=[FORBIDDEN if is_tall else "none" for is_tall in tall[order]],
        linewidth=weight * _thinned(len(buildings), *_OBSTACLE_EDGES),
        zorder=1,
    )
    if tall.any():
        axes.fill([], [], facecolor=_ROOFS(0.7), edgecolor=FORBIDDEN, linewidth=0.8, label="obstacle")
    return [Scale(scale, "Building height (m)")]


def _in_view(shapes: Sequence[Zone], view: np.ndarray) -> list[Any]:
    """Return the shapes whose bounding boxes meet the view."""
    (left, bottom), (right, top) = view.tolist()
    outlines = (zip(*shape.outline_m, strict=True) for shape in shapes)
    return [
        shape
        for shape, (x, y) in zip(shapes, outlines, strict=True)
        if min(x) <= right and max(x) >= left and min(y) <= top and max(y) >= bottom
    ]


def _fill(axes: Axes, shapes: Sequence[Zone], **look: Any) -> None:
    """Fill shapes as one artist, so that thousands stay quick."""
    import shapely

    # A hole shows only if it runs against its outline.
    rings, owners = shapely.get_rings(shapely.orient_polygons(polygons(shapes)), return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    ring_starts = np.flatnonzero(np.diff(ring, prepend=-1))
    codes = np.full(len(points), Path.LINETO)
    codes[ring_starts] = Path.MOVETO
    codes[ring_starts - 1] = Path.CLOSEPOLY
    cuts = np.flatnonzero(np.diff(owners[ring])) + 1  # between one shape and the next
    paths = list(map(Path, np.split(points, cuts), np.split(codes, cuts)))
    axes.add_collection(PathCollection(paths, transform=axes.transData, snap=False, **look), autolim=False)


def draw_scale(axes: Axes, scale: Scale) -> None:
    """Draw a colour bar that fills `axes`, with its label above."""
    axes.figure.colorbar(scale.colours, cax=axes, orientation="horizontal", ticks=MaxNLocator(5))
    axes.set_title(scale.label, fontsize=7)


def halo_areas(powers_in_budgets: np.ndarray) -> np.ndarray:
    """Return the area of each node's halo, in square points, from its power over its average budget."""
    area = min(_HALO_AREA, _ALL_HALOS_AREA / len(powers_in_budgets))
    return area * np.minimum(powers_in_budgets, _LARGEST_HALO)
