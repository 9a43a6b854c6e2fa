"""One flight on a map: its altitude as colour, its slots served as width, and where it hovers."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize

from ..scenario import Scenario
from ..worlds.settings import altitudes_of
from .site_map import Labels, Scale
from .track import Track, in_sight, served, stays, way_flown

BLUE, SIGHT = "#0072B2", "#E69F00"
_ALTITUDES = ListedColormap(matplotlib.colormaps["viridis"](np.linspace(0.05, 0.92, 128)))
_MOST_RAYS = 60


def altitude_scale(scenario: Scenario, altitudes_m: np.ndarray | None = None) -> list[Scale]:
    """Over the altitudes flown, or all that are allowed. There is none if the altitude is fixed."""
    low, high, _ = altitudes_of(scenario)
    if low == high:
        return []
    if altitudes_m is not None and np.ptp(altitudes_m) >= 1:
        low, high = altitudes_m.min(), altitudes_m.max()
    return [(ScalarMappable(Normalize(low, high), _ALTITUDES), "UAV altitude (m)")]


def new_route(axes: Axes, colour: str, width: float) -> LineCollection:
    route = LineCollection([], colors=colour, linewidths=width, capstyle="round", zorder=3)
    axes.add_collection(route, autolim=False)
    return route


def set_route(route: LineCollection, way: np.ndarray, scales: list[Scale]) -> None:
    """`way` is from `way_flown`, and `scales` from `altitude_scale`."""
    route.set_segments(list(np.stack([way[:-1, :2], way[1:, :2]], axis=1)))
    if scales and len(way) > 1:
        route.set_color(scales[0][0].to_rgba((way[:-1, 2] + way[1:, 2]) / 2).tolist())


def draw_route(
    axes: Axes, track: Track, labels: Labels, scales: list[Scale], colour: str = BLUE, small: bool = False
) -> None:
    """A `small` one leaves out the nodes' names and the legend."""
    way, slots = way_flown(track.scenario, track.positions_m, track.altitudes_m)
    width, outage = 1.7 if small else 2.6, track.objective == "outage"
    widths = width * np.where(served(track)[slots] | (not outage), 1.0, 0.25)
    for route, extra in ((new_route(axes, "white", width), 0.5 * width), (new_route(axes, colour, width), 0.0)):
        set_route(route, way, [] if extra else scales)
        route.set_linewidth((widths + extra).tolist())
    key = "#2A788E" if scales else colour
    if outage and not small:
        axes.plot([], [], color=key, linewidth=width, label="slot served")
        axes.plot([], [], color=key, linewidth=0.25 * width, label="outage")
    box: dict[str, Any] = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": key, "linewidth": 0.5}
    shown = stays(track)[: 3 if small else None]
    for stay in shown:
        point, fill = track.positions_m[stay.row], scales[0][0].to_rgba(track.altitudes_m[stay.row]) if scales else key
        axes.plot(*point, "o", color=fill, markersize=2.9 * width, markeredgecolor="white", zorder=3.5)
        labels.keep_clear(point, 1.5 * width)
    if not small:
        labels.name_nodes()
        axes.plot([], [], "o", color=key, markersize=6, label="hovering" if shown else "")
    for row, seconds in shown:
        labels.add(f"{seconds:.{1 if seconds < 100 else 0}f} s", track.positions_m[row], 1.5 * width, bbox=box)


def draw_rays(axes: Axes, track: Track) -> None:
    """From each place of hovering to the nodes in sight of it."""
    rows, nodes = [stay.row for stay in stays(track)], np.array(track.scenario.nodes_m)
    points = track.positions_m[rows]
    stay, node = np.nonzero(in_sight(track.scenario, points, track.altitudes_m[rows]))
    if 0 < len(node) <= _MOST_RAYS:
        rays = list(np.stack([points[stay], nodes[node]], axis=1))
        axes.add_collection(LineCollection(rays, colors=SIGHT, linewidths=0.7, zorder=2), autolim=False)
        axes.plot([], [], color=SIGHT, linewidth=0.7, label="in sight")
