"""Headless pictures of a mission in progress."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...outputs import turns
from ...outputs.canvas import Backdrop, Picture, drawing
from ...outputs.colours import ANY_UAV, BLUE, SENDING, SIGHT, UAV_COLOURS, node_colours
from ...outputs.flight_line import MovingUavs, altitude_scale
from ...outputs.labels import Labels
from ...outputs.site_map import draw_scale, draw_site, halo_areas, view_of
from ...outputs.track import drains, has_altitudes, has_battery, in_sight, times_s
from ...physics.objective import is_separate
from ...scenario import Scenario
from ...worlds.settings import altitudes_of

_WIDTH, _HEIGHT, _DPI = 6.4, 3.84, 125  # inches, which make 800 × 480 pixels

# Where things lie, as shares of the frame.
_MAP_LEFT, _MAP_BOTTOM, _MAP_WIDTH, _MAP_HEIGHT = 0.115, 0.17, 0.48, 0.68
_SCALE_BOTTOM, _SCALE_WIDTH, _SCALE_HEIGHT, _SCALE_PITCH = 0.915, 0.22, 0.02, 0.26  # the colour scales, over the map
_PANELS: dict[str, Any] = {"left": 0.71, "right": 0.98, "bottom": _MAP_BOTTOM, "top": 0.92, "hspace": 0.25}
_TIME_AXIS_HEIGHT = 0.42  # in panels: room for its labels
_CLOCK = (0.84, 0.95)
_LEGEND_ROOM = 10  # entries in its one row
_TURNS_HEIGHTS, _BUDGET_HEIGHT = [1.4, 1.4], 0.9  # in panels: with separate data, the senders and the data matter most
_BUDGET_GREY = "#AAAAAA"

# A change of either limit draws the whole background again, so they grow in large steps.
_ZOOM = 1.5  # each time that the UAV leaves the view
_LEAST_POWER_LIMIT, _POWER_GROWTH = 5, 2.0  # the top of the panel of powers, in budgets
_DATA_GROWTH = 2.0  # of the top of the panel of data delivered


class _Flown(NamedTuple):
    """A mission so far, with an entry for its start and for each of its n slots."""

    positions_m: np.ndarray  # (U, n + 1, 2)
    altitudes_m: np.ndarray  # (U, n + 1)
    used_j: np.ndarray  # (U, n + 1) of the battery
    spent: np.ndarray  # (n + 1, K) in budgets
    shares: np.ndarray  # (U, n + 1, K) of separate data, as far as they are heard
    delivered_bits: np.ndarray  # (n + 1, K)
    last_info: dict[str, Any]  # empty at the start


def _gathered(scenario: Scenario, infos: list[dict[str, Any]]) -> _Flown:
    """Return a mission so far, from each slot's `info`."""
    each_uav, count = scenario.each_uav, scenario.num_nodes

    def by_uav(name: str, at_start: list[Any]) -> np.ndarray:
        """Return an entry of `info` over time. One that the environment lacks keeps its first value."""
        values = [np.reshape(info.get(name, at_start), np.shape(at_start)) for info in infos]
        return np.stack([at_start, *values], axis=1)

    def by_node(name: str, rows: int = 1) -> np.ndarray:
        """Return an entry of `info` over time, (rows, n + 1, K). It is 0 if the environment lacks it."""
        values = np.zeros((rows, len(infos) + 1, count))
        if infos and name in infos[0]:
            values[:, 1:] = np.stack([np.atleast_2d(info[name])[:, :count] for info in infos], axis=1)
        return values

    return _Flown(
        positions_m=by_uav("position_m", [own.start_m for own in each_uav]),
        altitudes_m=by_uav("altitude_m", [altitudes_of(own).first for own in each_uav]),
        used_j=by_uav("battery_used_j", [0.0] * len(each_uav)),
        spent=by_node("powers_w")[0] / scenario.budgets_w,
        shares=by_node("shares", len(each_uav)) * (by_node("rates") > 0),
        delivered_bits=by_node("delivered_bits")[0],
        last_info=infos[-1] if infos else {},
    )


class Viewer:
    """Draws 800 × 480 frames of one scenario: the map, the power in use and the budget left.

    An open world adds altitude and battery over time, and a line to each node in sight. A fleet has a colour for each
    UAV and a ring round the receiver, from which those lines are drawn. With separate data, the lines go to the nodes
    that send, and the senders and their data over time take the place of the power in use.
    """

    def __init__(self, scenario: Scenario, objective: str) -> None:
        self.scenario, self._objective = scenario, objective
        self._view = view_of(scenario, shape=_MAP_HEIGHT * _HEIGHT / (_MAP_WIDTH * _WIDTH))
        self._stage: _Stage | None = None

    @drawing()
    def frame(self, infos: list[dict[str, Any]]) -> np.ndarray:
        """Return the picture after the slots flown so far, given each one's `info`."""
        scenario, flown = self.scenario, _gathered(self.scenario, infos)
        centre, half = self._view.mean(axis=0), np.ptp(self._view, axis=0) / 2
        zoom = _rounded_up((np.abs(flown.positions_m - centre) / half).max(), _ZOOM)
        top = self._top(flown)
        if self._stage is None or self._stage.limits != (zoom, top):
            view = centre + zoom * np.array([-half, half])
            self._stage = _Stage(scenario, self._objective, view, zoom, top)
        return self._stage.show(flown)

    def _top(self, flown: _Flown) -> float:
        """Return the top of the panel of powers, in budgets; or of the panel of data, in bits."""
        scenario = self.scenario
        if not is_separate(self._objective):
            return _LEAST_POWER_LIMIT * _rounded_up(flown.spent.max() / _LEAST_POWER_LIMIT, _POWER_GROWTH)
        if drains(self._objective):
            return float(np.max(scenario.data_bits or 0))
        least = scenario.bandwidth_hz * scenario.duration_s / scenario.num_nodes  # even shares of 1 bit/s/Hz
        return least * _rounded_up(flown.delivered_bits.max() / least, _DATA_GROWTH)


def _rounded_up(value: float, base: float) -> float:
    """Round up to a power of `base`, and to at least 1."""
    return float(base ** np.ceil(np.log(max(value, 1.0)) / np.log(base)))


class _Stage:
    """The figure for one view of the map and one limit on power or data, which can show any mission so far."""

    def __init__(self, scenario: Scenario, objective: str, view: np.ndarray, zoom: float, top: float) -> None:
        self._scenario, self._objective, self._takes_turns = scenario, objective, is_separate(objective)
        self.limits = (zoom, top)
        self._scales = altitude_scale(scenario)
        self._lines: dict[str, Any] = {}
        self._figure = Picture(figsize=(_WIDTH, _HEIGHT), dpi=_DPI)
        self._figure.set_layout_engine("none")
        self._backdrop = Backdrop(self._figure, [*self._add_map(view), *self._add_panels(top)], _DPI)

    def _add_map(self, view: np.ndarray) -> list[Any]:
        """Draw the site, and return the artists that move over it."""
        scenario, figure = self._scenario, self._figure
        axes = figure.add_axes((_MAP_LEFT, _MAP_BOTTOM, _MAP_WIDTH, _MAP_HEIGHT))
        for index, scale in enumerate(draw_site(axes, scenario, view) + self._scales):
            left = _MAP_LEFT + _SCALE_PITCH * index
            draw_scale(figure.add_axes((left, _SCALE_BOTTOM, _SCALE_WIDTH, _SCALE_HEIGHT)), scale)
        Labels(axes, scenario, _MAP_WIDTH * _WIDTH).name_nodes()
        x, y = np.array(scenario.nodes_m).T
        halo = ANY_UAV if self._takes_turns else SENDING
        self._halos = axes.scatter(x, y, s=0, color=halo, alpha=0.35, linewidths=0)
        axes.plot([], [], "o", color=halo, alpha=0.4, markersize=8, markeredgewidth=0, label="sending")
        if self._takes_turns:
            self._halos.set_facecolor(node_colours(scenario.num_nodes))
            self._links = turns.Links(axes, scenario)
        else:
            label = "in sight" if scenario.buildings else ""
            (self._rays,) = axes.plot([], [], color=SIGHT, linewidth=0.7, label=label)
        self._uavs = MovingUavs(axes, scenario, self._scales, one_receives=not self._takes_turns)
        self._clock = figure.text(*_CLOCK, "", ha="center", fontsize=9)
        named = {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
        if len(named) > _LEGEND_ROOM:  # the UAVs' numbers matter least
            named = {label: handle for label, handle in named.items() if not label.startswith("UAV")}
        figure.legend(named.values(), named, loc="lower center", ncols=len(named), borderaxespad=0.1, columnspacing=1.0)
        return [self._halos, self._links.lines if self._takes_turns else self._rays, *self._uavs.artists, self._clock]

    def _add_panels(self, top: float) -> list[Any]:
        """Draw the panels beside the map, those over time above those by node, and return the artists that move."""
        scenario = self._scenario
        over_time: list[tuple[str, str, tuple[float, float]]] = []
        if has_altitudes(scenario):
            ranges = [altitudes_of(own) for own in scenario.each_uav]
            over_time.append(("Altitude", "m", (min(own.low for own in ranges), max(own.high for own in ranges))))
        if has_battery(scenario):
            over_time.append(("Battery", "%", (0, 100)))
        of_turns, by_node = (_TURNS_HEIGHTS, [_BUDGET_HEIGHT]) if self._takes_turns else ([], [1.0, 1.0])
        timed = [*of_turns, *[1.0] * len(over_time)]
        heights = [*timed, _TIME_AXIS_HEIGHT, *by_node] if timed else by_node
        grid = self._figure.add_gridspec(len(heights), height_ratios=heights, **_PANELS)
        panels = [self._figure.add_subplot(grid[row], xlim=(0, scenario.duration_s)) for row in range(len(timed))]
        for axes in panels:
            axes.set_xlabel("Time (s)" if axes is panels[-1] else "")
            axes.tick_params(labelbottom=axes is panels[-1])
        for axes, (name, unit, (low, high)) in zip(panels[len(of_turns) :], over_time, strict=True):
            margin = 0.05 * (high - low) + 0.1
            axes.set(ylabel=f"{name}\n({unit})", ylim=(low - margin, high + margin))
            self._lines[name] = [axes.plot([], [], color=colour)[0] for colour in UAV_COLOURS[: scenario.num_uavs]]
        moving = [line for lines in self._lines.values() for line in lines]
        edges = np.arange(scenario.num_nodes + 1) + 0.5
        if self._takes_turns:
            self._senders = turns.Senders(panels[0], scenario, most_named=0)
            self._data = turns.Data(panels[1], scenario, self._objective, top)
            moving += [self._senders.bars, self._data.lines]
        else:
            self._add_power(self._figure.add_subplot(grid[-2]), edges, top)
            moving.append(self._power)
        self._add_budget(self._figure.add_subplot(grid[-1]), edges)
        return [*moving, self._budget]

    def _add_power(self, power: Axes, edges: np.ndarray, most_power: float) -> None:
        """Draw the panel of each node's power in use."""
        self._power = power.stairs(0 * edges[1:], edges, fill=True, color=SENDING, alpha=0.6)
        power.axhline(1, color="black", linewidth=0.8, linestyle=":")
        power.set(ylabel="Power /\nbudget", ylim=(0, most_power), xlim=edges[[0, -1]], xticks=[])

    def _add_budget(self, budget: Axes, edges: np.ndarray) -> None:
        """Draw the panel of each node's budget left. It is grey with separate data, where a colour means one node."""
        colour = _BUDGET_GREY if self._takes_turns else BLUE
        self._budget = budget.stairs(0 * edges[1:], edges, fill=True, color=colour)
        budget.set(ylabel="Budget\nleft (%)", xlabel="Node", ylim=(0, 100), xlim=edges[[0, -1]])
        budget.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))

    def show(self, flown: _Flown) -> np.ndarray:
        """Return a frame."""
        scenario, spent = self._scenario, flown.spent
        times = times_s(scenario)[: len(spent)]
        self._show_uavs(flown)
        batteries_j = np.array([[own.battery_j or np.nan] for own in scenario.each_uav])  # no line for a UAV with none
        over_time = {"Altitude": flown.altitudes_m, "Battery": 100 * (1 - flown.used_j / batteries_j)}
        for name, lines in self._lines.items():
            for line, values in zip(lines, over_time[name], strict=True):
                line.set_data(times, values)
        self._halos.set_sizes(halo_areas(spent[-1]))
        if self._takes_turns:
            self._links.show(flown.positions_m[:, -1], flown.shares[:, -1])
            self._senders.show(flown.shares[:, 1:])
            self._data.show(flown.delivered_bits)
        else:
            self._power.set_data(spent[-1])
        self._budget.set_data(100 * (1 - spent.sum(axis=0) / scenario.slots))
        lost = ": too close" if flown.last_info.get("too_close") else ""
        self._clock.set_text(f"{times[-1]:.1f} s of {scenario.duration_s:g} s{lost}")
        return self._backdrop.frame()

    def _show_uavs(self, flown: _Flown) -> None:
        """Move the UAVs and their routes, and draw a line from the receiver to each node in sight of it."""
        scenario, receiver = self._scenario, int(flown.last_info.get("receiver", 0))
        if scenario.num_uavs == 1:
            self._uavs.show(flown.positions_m[0], flown.altitudes_m[0])
        else:
            self._uavs.show(flown.positions_m, flown.altitudes_m, receiver if flown.last_info.get("snr") else None)
        if scenario.buildings and not self._takes_turns:
            position_m, altitude_m = flown.positions_m[receiver, -1:], flown.altitudes_m[receiver, -1:]
            seen = np.array(scenario.nodes_m)[in_sight(scenario.each_uav[receiver], position_m, altitude_m)[0]]
            rays = np.stack(np.broadcast_arrays(position_m, seen, np.nan), axis=1)
            self._rays.set_data(*rays.reshape(-1, 2).T)
