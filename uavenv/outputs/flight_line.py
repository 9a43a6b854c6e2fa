"""A plan's flight on a map, and where it hovers.

One UAV's colour is its altitude, and a fleet has a colour for each UAV. A route is thick in the slots that count: for
outage those that are served, and in a fleet those in which its UAV receives.
"""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.path import Path

from ..model.reception import flights_of
from ..scenario import Scenario
from ..worlds.settings import altitudes_of
from .colours import ANY_UAV, BLUE, SIGHT, UAV_COLOURS
from .labels import Labels
from .site_map import Scale
from .track import Track, counts_slots, flights, in_sight, receiving, served, stays, uav_name, way_flown

_ALTITUDES = ListedColormap(matplotlib.colormaps["viridis"](np.linspace(0.05, 0.92, 128)))  # no yellow too pale to see
_MIDDLE_ALTITUDE = "#2A788E"  # stands for all of those colours in the legend
_LEAST_RANGE_M = 1  # of the altitudes flown: a scale over less would show only noise

_WIDTH, _INSET_WIDTH = 2.6, 1.7  # of the route, in points
_MOVING_WIDTH, _UAV_MARK, _RECEIVER_RING = 2.0, 6, 9  # in an animation, in points
_ARROW, _INSET_ARROW = 10.0, 8.0  # the length of an arrowhead, in points
_RAY: dict[str, Any] = {"color": SIGHT, "linewidth": 0.8, "linestyle": (0, (1, 1.5))}  # dotted, as no route is
_CASING_LAYER, _THIN_LAYER, _THICK_LAYER = 2.8, 2.9, 3.0  # as `zorder`: over the site, and under its nodes
# In widths of the route:
_UNSERVED = 0.25  # the route in a slot of outage
_CASING = 0.5  # the white edges together, which set the route off from the buildings
_STAY_MARK, _STAY_CLEARANCE = 2.9, 1.5  # the diameter of a place of hovering, and the radius kept free of labels
_THIN_IN_A_FLEET = 0.35  # a route whose UAV does not receive: wide enough that its colour shows

_ARROWHEAD = np.array([1, -1 + 0.8j, -0.45, -1 - 0.8j, 1])  # along x. Its notch tells it from a node's triangle
# The shares of a route's length at which it has one. No two mirror each other, or a way out and back would hide one.
_ARROWS, _INSET_ARROWS = (0.17, 0.42, 0.66, 0.9), (0.27, 0.62)

_MOST_STAYS, _MOST_INSET_STAYS = 8, 2  # whose length is written: more would crowd a map with labels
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

    def __init__(self, axes: Axes, scenario: Scenario, scales: list[Scale], one_receives: bool = True) -> None:
        self._scenario = scenario
        self._rings = one_receives and scenario.num_uavs > 1
        self._scales = scales
        self._routes = [new_route(axes, colour, _MOVING_WIDTH) for colour in UAV_COLOURS[: scenario.num_uavs]]
        self._markers: list[Line2D] = []
        for number, colour in enumerate(UAV_COLOURS[: scenario.num_uavs]):
            label = uav_name(number) if scenario.num_uavs > 1 else "UAV"
            look: dict[str, Any] = {"markersize": _UAV_MARK, "markeredgecolor": "white", "zorder": 5}
            self._markers += axes.plot([], [], "D", color=colour, label=label, **look)
        ring: dict[str, Any] = {"markersize": _RECEIVER_RING, "fillstyle": "none", "zorder": 5}
        label = "receiving" if self._rings else ""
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
        if receiver is None or not self._rings:
            self._ring.set_data([], [])
        else:
            self._ring.set_data(*flights[receiver].positions_m[-1:].T)


def name_route(axes: Axes, track: Track, scales: list[Scale]) -> None:
    """Add empty lines that tell the legend what a route's colours and widths mean."""
    count = track.scenario.num_uavs
    outage = counts_slots(track)
    colour = _key_colour(track, scales)
    if count > 1:
        name_uavs(axes, track.scenario)
        axes.plot([], [], color=colour, linewidth=_WIDTH, label="serving" if outage else "receiving")
    elif outage:
        axes.plot([], [], color=colour, linewidth=_WIDTH, label="slot served")
        axes.plot([], [], color=colour, linewidth=_UNSERVED * _WIDTH, label="outage")
    if stays(track):
        axes.plot([], [], "o", color=colour, markersize=6, label="hovering")


def name_uavs(axes: Axes, scenario: Scenario) -> None:
    """Add empty lines that tell the legend the colour of each UAV, if the scenario is a fleet."""
    if scenario.num_uavs > 1:
        for number, colour in enumerate(UAV_COLOURS[: scenario.num_uavs]):
            axes.plot([], [], color=colour, label=uav_name(number))


def _key_colour(track: Track, scales: list[Scale]) -> str:
    """Return the one colour that stands for the route in the legend."""
    if track.scenario.num_uavs > 1:
        return ANY_UAV
    return _MIDDLE_ALTITUDE if scales else BLUE


def draw_route(
    axes: Axes, track: Track, labels: Labels, scales: list[Scale], colour: str = BLUE, small: bool = False
) -> None:
    """Draw each UAV's flight, and where and how long it hovers.

    `colour` is for a UAV that flies alone, with no scale of altitudes. A `small` map leaves out the nodes' names.
    """
    scenario = track.scenario
    is_fleet = scenario.num_uavs > 1
    colours = UAV_COLOURS if is_fleet else (colour,)
    width = _INSET_WIDTH if small else _WIDTH
    counting = receiving(track) if is_fleet else np.ones((1, scenario.slots), bool)
    if counts_slots(track):
        counting &= served(track)
    thin = width * (_THIN_IN_A_FLEET if is_fleet else _UNSERVED)

    for flight, slots_that_count, own_colour in zip(flights(track), counting, colours, strict=False):
        way, slots = way_flown(*flight)
        thick = slots_that_count[slots]
        casing = new_route(axes, "white", width)
        set_route(casing, way, [])
        casing.set(linewidth=(np.where(thick, width, thin) + _CASING * width).tolist(), zorder=_CASING_LAYER)
        # Thick legs lie over all thin ones, so that a UAV that flies the same way does not hide them.
        for widths, layer in ((np.where(thick, 0, thin), _THIN_LAYER), (np.where(thick, width, 0), _THICK_LAYER)):
            route = new_route(axes, own_colour, width)
            set_route(route, way, scales)
            route.set(linewidth=widths.tolist(), zorder=layer)
        _draw_arrows(axes, way, labels, scales, own_colour, small)
    _draw_stays(axes, track, labels, scales, (_MIDDLE_ALTITUDE,) if scales else colours, small)


def _draw_arrows(axes: Axes, way: np.ndarray, labels: Labels, scales: list[Scale], colour: str, small: bool) -> None:
    """Show in which direction a way from `way_flown` runs. One that is too short to see gets no arrow."""
    legs = np.diff(way[:, 0] + 1j * way[:, 1])
    along, size = np.append(0.0, np.abs(legs).cumsum()), _INSET_ARROW if small else _ARROW
    shares = _INSET_ARROWS if small else _ARROWS
    if along[-1] * labels.points_per_metre < 2 * size * len(shares):
        return
    for distance in along[-1] * np.array(shares):
        *point, altitude_m = (np.interp(distance, along, values) for values in way.T)
        head = _ARROWHEAD * np.exp(1j * np.angle(legs[np.searchsorted(along, distance) - 1]))
        marker = Path(np.column_stack([head.real, head.imag]), closed=True)
        fill = scales[0].colours.to_rgba(altitude_m) if scales else colour
        axes.plot(*point, marker=marker, color=fill, markersize=size, markeredgewidth=0, zorder=_THICK_LAYER)
        labels.keep_clear(np.array(point), size / 3)


def _draw_stays(
    axes: Axes, track: Track, labels: Labels, scales: list[Scale], colours: tuple[str, ...], small: bool
) -> None:
    """Mark the places of hovering, write the longest stays' times, and name the nodes clear of those."""
    width = _INSET_WIDTH if small else _WIDTH
    most = _MOST_INSET_STAYS if small else _MOST_STAYS
    shown = stays(track)[: most * track.scenario.num_uavs]
    each_uav = flights(track)
    points = [each_uav[stay.uav].positions_m[stay.row] for stay in shown]
    for stay, point in zip(shown, points, strict=True):
        altitude_m = each_uav[stay.uav].altitudes_m[stay.row]
        fill = scales[0].colours.to_rgba(altitude_m) if scales else colours[stay.uav]
        axes.plot(*point, "o", color=fill, markersize=_STAY_MARK * width, markeredgecolor="white", zorder=3.5)
        labels.keep_clear(point, _STAY_CLEARANCE * width)
    for stay, point in zip(shown[:most], points, strict=False):
        text = f"{stay.seconds:.1f} s" if stay.seconds < 100 else f"{stay.seconds:.0f} s"
        labels.add(text, point, _STAY_CLEARANCE * width, colours[stay.uav])  # a node's name is black
    if not small:
        labels.name_nodes()


def draw_rays(axes: Axes, track: Track) -> None:
    """Draw a line from each place of hovering to each node in sight of it."""
    each_uav, nodes = flights(track), np.array(track.scenario.nodes_m)
    rays = []
    for stay in stays(track)[:_MOST_STAYS]:
        own, positions_m, altitudes_m = each_uav[stay.uav]
        (seen,) = in_sight(own, positions_m[[stay.row]], altitudes_m[[stay.row]])
        rays += [np.array([positions_m[stay.row], node]) for node in nodes[seen]]
    if 0 < len(rays) <= _MOST_RAYS:
        axes.add_collection(LineCollection(rays, **_RAY, zorder=2), autolim=False)
        axes.plot([], [], **_RAY, label="in sight")
