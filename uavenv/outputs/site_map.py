"""The map of a field, for every picture that has one: buildings, zones, nodes, start and end."""

from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from ..scenario import Scenario
from ..worlds.settings import altitudes_of
from ..worlds.shapes import Zone, polygons
from .canvas import SMALL
from .track import node_names, printable

_ROOFS = ListedColormap(matplotlib.colormaps["Greys"](np.linspace(0.14, 0.62, 64)))
_FORBIDDEN = "#B2182B"
_MOST_NAMES = 30
_MOST_COVERED = 16.0  # square points, of other names and marks, by a name
_MARGIN = 0.09
_PLACES = [(1, 1), (-1, 1), (1, -1), (-1, -1), (0, 1.5), (0, -1.5), (1.5, 0), (-1.5, 0)]  # for a label, best first

Scale = tuple[ScalarMappable, str]  # what a colour bar shows, and its label


def view_of(scenario: Scenario, paths_m: Iterable[np.ndarray] = (), shape: float | None = None) -> np.ndarray:
    """The two corners (2, 2) of a view of the mission, however far its map reaches. `shape` is height over width."""
    points = np.vstack([scenario.nodes_m, scenario.start_m, scenario.end_m, *paths_m])
    low, high = points.min(axis=0), points.max(axis=0)
    width, height = high - low + 2 * _MARGIN * ((high - low).max() or 5 * scenario.altitude_m)
    shape = shape or float(np.clip(height / width, 0.5, 1.0))
    half = max(width, height / shape) * np.array([0.5, 0.5 * shape])
    return (low + high) / 2 + np.array([-half, half])


def draw_field(axes: Axes, scenario: Scenario, view: np.ndarray, small: bool = False) -> list[Scale]:
    """A `small` one is an inset, without axes. The scale of heights is returned if a building is in view."""
    axes.set(xlim=view[:, 0], ylim=view[:, 1], aspect="equal")
    axes.spines[:].set_visible(True)
    if small:
        axes.set(xticks=[], yticks=[])
    else:
        axes.set(xlabel="x (m)", ylabel="y (m)")
        axes.locator_params(nbins=3 if np.abs(view).max() >= 1e5 else 5)
    scales = _draw_buildings(axes, scenario, view, 0.5 if small else 1.0)
    if zones := _in_view(scenario.no_fly_zones, view):
        look: dict[str, Any] = {"facecolor": (_FORBIDDEN, 0.12), "edgecolor": _FORBIDDEN, "hatch": "/////"}
        _fill(axes, zones, linewidth=0.6, zorder=1.2, **look)
        axes.fill([], [], label="no-fly zone", linewidth=0.6, **look)
    size = (0.6 if small else 1.0) * np.clip(45 / scenario.num_nodes**0.5, 2.0, 5.5)
    nodes: dict[str, Any] = {"markersize": size, "markeredgecolor": "white", "markeredgewidth": size / 12}
    axes.plot(*np.array(scenario.nodes_m).T, "^", color="black", label="node", zorder=4, **nodes)
    for point, marker, label in ((scenario.start_m, "o", "start"), (scenario.end_m, "s", "end")):
        axes.plot(*point, marker, color="black", fillstyle="none", markersize=4 if small else 7, label=label, zorder=4)
    return scales


def _draw_buildings(axes: Axes, scenario: Scenario, view: np.ndarray, weight: float) -> list[Scale]:
    if not (buildings := _in_view(scenario.buildings, view)):
        return []
    axes.grid(False)
    heights = np.array([building.height_m for building in buildings])
    scale = ScalarMappable(Normalize(0, max(heights.max(), 1.0)), _ROOFS)
    tall = heights >= altitudes_of(scenario)[0]
    order = np.argsort(heights)  # where outlines overlap, the higher roof is the one seen
    _fill(
        axes,
        [buildings[index] for index in order],
        facecolor=scale.to_rgba(heights[order]),
        edgecolor=[_FORBIDDEN if is_tall else "none" for is_tall in tall[order]],
        linewidth=weight * np.clip(9 / len(buildings) ** 0.5, 0.2, 0.8),
        zorder=1,
    )
    if tall.any():
        axes.fill([], [], facecolor=_ROOFS(0.7), edgecolor=_FORBIDDEN, linewidth=0.8, label="obstacle")
    return [(scale, "Building height (m)")]


def _in_view(shapes: Sequence[Zone], view: np.ndarray) -> list[Any]:
    (left, bottom), (right, top) = view.tolist()
    outlines = (zip(*shape.outline_m, strict=True) for shape in shapes)
    return [
        shape
        for shape, (x, y) in zip(shapes, outlines, strict=True)
        if min(x) <= right and max(x) >= left and min(y) <= top and max(y) >= bottom
    ]


def _fill(axes: Axes, shapes: Sequence[Zone], **look: Any) -> None:
    """As one artist, so that thousands stay quick. A hole shows only if it runs against its outline."""
    import shapely

    rings, owners = shapely.get_rings(shapely.orient_polygons(polygons(shapes)), return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    codes, firsts = np.full(len(points), Path.LINETO), np.flatnonzero(np.diff(ring, prepend=-1))
    codes[firsts], codes[firsts - 1] = Path.MOVETO, Path.CLOSEPOLY
    cuts = np.flatnonzero(np.diff(owners[ring])) + 1
    paths = list(map(Path, np.split(points, cuts), np.split(codes, cuts)))
    axes.add_collection(PathCollection(paths, transform=axes.transData, snap=False, **look), autolim=False)


def draw_scale(axes: Axes, scale: Scale) -> None:
    """A colour bar that fills `axes`, with its label above."""
    axes.figure.colorbar(scale[0], cax=axes, orientation="horizontal", ticks=MaxNLocator(5))
    axes.set_title(scale[1], fontsize=7)


def _evenly(path_m: np.ndarray) -> np.ndarray:
    """Points at equal distances along a path."""
    along = np.concatenate([[0.0], np.linalg.norm(np.diff(path_m, axis=0), axis=1).cumsum()])
    return np.column_stack([np.interp(np.linspace(0, along[-1], 400), along, values) for values in path_m.T])


class Labels:
    """Puts text beside points of a map that is about `inches` wide, each where it covers the least."""

    def __init__(self, axes: Axes, scenario: Scenario, inches: float, paths_m: Iterable[np.ndarray] = ()) -> None:
        self._axes, self._scenario = axes, scenario
        self._corner, far = np.transpose([axes.get_xlim(), axes.get_ylim()])
        self._per_metre = 72 * inches / (far - self._corner)[0]
        self._size = self._in_points(far)
        marks = self._in_points(np.vstack([scenario.nodes_m, scenario.start_m, scenario.end_m]))
        self._taken = np.hstack([marks - 2.5, marks + 2.5])  # boxes: left, bottom, right, top
        self._lines = self._in_points(np.vstack([np.empty((0, 2)), *map(_evenly, paths_m)]))

    def _in_points(self, points_m: np.ndarray) -> np.ndarray:
        return (points_m - self._corner) * self._per_metre

    def keep_clear(self, point_m: np.ndarray, radius: float) -> None:
        middle = self._in_points(point_m)
        self._taken = np.vstack([self._taken, [*middle - radius, *middle + radius]])

    def name_nodes(self) -> None:
        if self._scenario.num_nodes <= _MOST_NAMES:
            for name, node in zip(node_names(self._scenario), self._scenario.nodes_m, strict=True):
                self.add(printable(name, 16), np.array(node), 2.5)

    def add(self, text: str, point_m: np.ndarray, gap: float, **look: Any) -> None:
        half, sides = np.array([0.31 * SMALL * len(text), 0.55 * SMALL]) + ("bbox" in look), np.array(_PLACES)
        offsets = np.vstack([sides * distance + np.sign(sides) * half for distance in (gap, 2 * gap)])
        low, high = (self._in_points(point_m) + offsets + sign * (half + 0.7) for sign in (-1, 1))
        overlaps = np.minimum(high[:, None], self._taken[:, 2:]) - np.maximum(low[:, None], self._taken[:, :2])
        crossed = ((self._lines > low[:, None]) & (self._lines < high[:, None])).all(axis=2).sum(axis=1)
        outside = (np.maximum(-low, 0) + np.maximum(high - self._size, 0)).sum(axis=1)
        covered = overlaps.clip(0).prod(axis=2).sum(axis=1)
        cost = covered + 4 * np.minimum(crossed, 5) + 20 * outside
        best = (cost + 0.2 * np.arange(len(cost))).argmin()
        if "bbox" not in look and covered[best] > _MOST_COVERED:
            return  # better left out than written over another
        self._taken = np.vstack([self._taken, [*low[best], *high[best]]])
        place: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "center", "in_layout": False}
        place |= {"xy": tuple(point_m), "xytext": tuple(offsets[best]), "fontsize": SMALL, "zorder": 6}
        if "bbox" not in look:  # a halo of its own: text with a stroke is saved as curves, and cannot be searched
            self._axes.annotate(
                text, path_effects=[withStroke(linewidth=1.6, foreground="white")], color="white", **place
            )
        self._axes.annotate(text, **place, **look)
