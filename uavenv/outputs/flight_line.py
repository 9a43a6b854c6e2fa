"""One flight on a map: its altitude as colour, its slots served as width, and where it hovers."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D

from ..model.reception import flights_of
from ..scenario import Scenario
from ..worlds.settings import altitudes_of
from .colours import BLUE, SIGHT, UAV_COLOURS
from .labels import Labels
from .site_map import Scale
from .track import Track, in_sight, served, stays, uav_name, way_flown

_ALTITUDES = ListedColormap(matplotlib.colormaps["viridis"](np.linspace(0.05, 0.92, 128)))  # no yellow too pale to see
_MIDDLE_ALTITUDE = "#2A788E"  # stands for all of those colours in the legend
_LEAST_RANGE_M = 1  # of the altitudes flown: a scale over less would show only noise

_WIDTH, _INSET_WIDTH = 2.6, 1.7  # of the route, in points
_MOVING_WIDTH, _UAV_MARK, _RECEIVER_RING = 2.0, 6, 9  # in an animation, in points
# In widths of the route:
_UNSERVED = 0.25  # the route in a slot of outage
_CASING = 0.5  # the white edges together, which set the route off from the buildings
_STAY_MARK, _STAY_CLEARANCE = 2.9, 1.5  # the diameter of a place of hovering, and the radius kept free of labels

_MOST_INSET_STAYS = 3
_MOST_RAYS = 60  # more would hide the map, and so none is drawn


def altitude_scale(scenario: Scenario, altitudes_m: np.ndarray | None = None) -> list[Scale]:
    """Return a list of one colour scale, over the altitudes flown or else all allowed.

    The list is empty in level flight, and for a fleet, where a path's colour tells its UAV.
    """
    low, high, _ = altitudes_of(scenario)
    if low == high or scenario.num_uavs > 1:
        return []
    if altitudes_m is not None and np.ptp(altitudes_m) >= _LEAST_RANGE_M:
        low, high = altitudes_m.min(), altitudes_m.max()
    return [Scale(ScalarMappable(Normalize(low, high), _ALTITUDES), "UAV altitude (m)")]


def new_route(axes: Axes, colour: str, width: float) -> LineCollection:
    """Add an empty route to a map, for `set_route` to fill."""
    route = LineCollection([], colors=colour, linewidths=width, capstyle="round", zorder=3)
    axes.add_collection(route, autolim=False)
    return route


def set_route(route: LineCollection, way: np.ndarray, scales: list[Scale]) -> None:
    """Lay a route along a way from `way_flown`, and colour its legs by the `altitude_scale`, if there is one."""
    route.set_segments(list(np.stack([way[:-1, :2], way[1:, :2]], axis=1)))
    if scales and len(way) > 1:
        route.set_color(scales[0].colours.to_rgba((way[:-1, 2] + way[1:, 2]) / 2).tolist())


class MovingUavs:
    """Each UAV's marker and its route so far, on a map that is drawn again and again. It takes one UAV or a fleet."""

    def __init__(self, axes: Axes, scenario: Scenario, scales: list[Scale]) -> None:
        self._scenario = scenario
        self._scales = scales
        self._routes = [new_route(axes, colour, _MOVING_WIDTH) for colour in UAV_COLOURS[: scenario.num_uavs]]
        self._markers: list[Line2D] = []
        for number, colour in enumerate(UAV_COLOURS[: scenario.num_uavs]):
            label = uav_name(number) if scenario.num_uavs > 1 else "UAV"
            look: dict[str, Any] = {"markersize": _UAV_MARK, "markeredgecolor": "white", "zorder": 5}
            self._markers += axes.plot([], [], "D", color=colour, label=label, **look)
        ring: dict[str, Any] = {"markersize": _RECEIVER_RING, "fillstyle": "none", "zorder": 5}
        label = "receiving" if scenario.num_uavs > 1 else ""
        (self._ring,) = axes.plot([], [], "D", color="black", label=label, **ring)
        self.artists = [*self._routes, *self._markers, self._ring]
        """What `show` changes, in the order in which to draw it."""

    def show(self, positions_m: np.ndarray, altitudes_m: np.ndarray, receiver: int | None = None) -> None:
        """Move to the end of the flight so far, whose arrays are laid out as a plan's. Ring a fleet's `receiver`."""
        flights = flights_of(self._scenario, positions_m, altitudes_m)
        for flight, route, marker in zip(flights, self._routes, self._markers, strict=True):
            way, _ = way_flown(*flight)
            set_route(route, way, self._scales)
            marker.set_data(*flight.positions_m[-1:].T)
        if receiver is None or len(flights) == 1:
            self._ring.set_data([], [])
        else:
            self._ring.set_data(*flights[receiver].positions_m[-1:].T)


def draw_route(
    axes: Axes, track: Track, labels: Labels, scales: list[Scale], colour: str = BLUE, small: bool = False
) -> None:
    """Draw a flight, and where and how long it hovers. A `small` one leaves out the nodes' names and the legend."""
    way, slots = way_flown(track.scenario, track.positions_m, track.altitudes_m)
    width = _INSET_WIDTH if small else _WIDTH
    outage = track.objective == "outage"
    widths = np.full(len(slots), width)
    if outage:
        widths[~served(track)[slots]] *= _UNSERVED

    casing = new_route(axes, "white", width)
    set_route(casing, way, [])
    casing.set_linewidth((widths + _CASING * width).tolist())
    route = new_route(axes, colour, width)
    set_route(route, way, scales)
    route.set_linewidth(widths.tolist())

    key_colour = _MIDDLE_ALTITUDE if scales else colour
    if outage and not small:  # empty lines, for the legend
        axes.plot([], [], color=key_colour, linewidth=width, label="slot served")
        axes.plot([], [], color=key_colour, linewidth=_UNSERVED * width, label="outage")
    _draw_stays(axes, track, labels, scales, key_colour, small)


def _draw_stays(axes: Axes, track: Track, labels: Labels, scales: list[Scale], colour: str, small: bool) -> None:
    """Mark the places of hovering, name the nodes clear of those marks, and then write how long each stay lasts."""
    width = _INSET_WIDTH if small else _WIDTH
    shown = stays(track)[:_MOST_INSET_STAYS] if small else stays(track)
    for stay in shown:
        point = track.positions_m[stay.row]
        fill = scales[0].colours.to_rgba(track.altitudes_m[stay.row]) if scales else colour
        axes.plot(*point, "o", color=fill, markersize=_STAY_MARK * width, markeredgecolor="white", zorder=3.5)
        labels.keep_clear(point, _STAY_CLEARANCE * width)
    if not small:
        labels.name_nodes()
        axes.plot([], [], "o", color=colour, markersize=6, label="hovering" if shown else "")
    box: dict[str, Any] = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": colour, "linewidth": 0.5}
    for stay in shown:
        text = f"{stay.seconds:.1f} s" if stay.seconds < 100 else f"{stay.seconds:.0f} s"
        labels.add(text, track.positions_m[stay.row], _STAY_CLEARANCE * width, bbox=box)


def draw_rays(axes: Axes, track: Track) -> None:
    """Draw a line from each place of hovering to each node in sight of it."""
    rows = [stay.row for stay in stays(track)]
    points, nodes = track.positions_m[rows], np.array(track.scenario.nodes_m)
    stay, node = np.nonzero(in_sight(track.scenario, points, track.altitudes_m[rows]))
    if 0 < len(node) <= _MOST_RAYS:
        rays = list(np.stack([points[stay], nodes[node]], axis=1))
        axes.add_collection(LineCollection(rays, colors=SIGHT, linewidths=0.7, zorder=2), autolim=False)
        axes.plot([], [], color=SIGHT, linewidth=0.7, label="in sight")
