"""Headless pictures of a mission in progress."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.ticker import MaxNLocator

from ..outputs.canvas import Picture, drawing
from ..outputs.flight_line import BLUE, SIGHT, altitude_scale, new_route, set_route
from ..outputs.labels import Labels
from ..outputs.site_map import draw_scale, draw_site, view_of
from ..outputs.track import in_sight, times_s, way_flown
from ..scenario import Scenario
from ..worlds.settings import altitudes_of

_SENDING = "#D55E00"
_WIDTH, _HEIGHT, _DPI = 6.4, 3.84, 125
_MAP = (0.115, 0.17, 0.48, 0.68)  # left, bottom, width and height, as shares of the frame
_ZOOM = 1.5  # each time that the UAV leaves the view


class Viewer:
    """Draws 800 × 480 frames of one scenario: the map, the power in use and the budget left.

    An open world adds altitude and battery over time, and a line to each node in sight.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._view = view_of(scenario, shape=_MAP[3] * _HEIGHT / (_MAP[2] * _WIDTH))
        self._stage: _Stage | None = None

    @drawing()
    def frame(self, flown: list[dict[str, Any]]) -> np.ndarray:
        """The picture after the slots flown so far, given each one's `info`."""
        scenario, count = self.scenario, self.scenario.num_nodes
        positions_m = np.array([scenario.start_m, *(info["position_m"] for info in flown)])
        altitudes_m = [altitudes_of(scenario)[2], *(info.get("altitude_m", scenario.altitude_m) for info in flown)]
        used_j = [0.0, *(info.get("battery_used_j", 0.0) for info in flown)]
        spent = np.array([np.zeros(count), *(info["powers_w"][:count] for info in flown)]) / scenario.budgets_w

        centre, half = self._view.mean(axis=0), np.ptp(self._view, axis=0) / 2
        zoom = _rounded_up((np.abs(positions_m - centre) / half).max(), _ZOOM)
        most_power = 5 * _rounded_up(spent.max() / 5, 2.0)
        if self._stage is None or self._stage.limits != (zoom, most_power):
            self._stage = _Stage(scenario, centre + zoom * np.array([-half, half]), (zoom, most_power))
        return self._stage.show(positions_m, np.array(altitudes_m), np.array(used_j), spent)


def _rounded_up(value: float, base: float) -> float:
    """To a power of `base`, and at least 1."""
    return float(base ** np.ceil(np.log(max(value, 1.0)) / np.log(base)))


class _Stage:
    """What stands still is drawn once, so that a frame costs the same with any number of buildings."""

    def __init__(self, scenario: Scenario, view: np.ndarray, limits: tuple[float, float]) -> None:
        self._scenario, self.limits, self._scales = scenario, limits, altitude_scale(scenario)
        self._figure = Picture(figsize=(_WIDTH, _HEIGHT), dpi=_DPI)
        self._figure.set_layout_engine("none")
        self._canvas = FigureCanvasAgg(self._figure)
        self._moving = [*self._add_map(view), *self._add_panels(limits[1])]
        for artist in self._moving:
            artist.set_animated(True)
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(self._figure.bbox)

    def _add_map(self, view: np.ndarray) -> list[Any]:
        scenario, figure = self._scenario, self._figure
        field = figure.add_axes(_MAP)
        for index, scale in enumerate(draw_site(field, scenario, view) + self._scales):
            draw_scale(figure.add_axes((_MAP[0] + 0.26 * index, 0.915, 0.22, 0.02)), scale)
        Labels(field, scenario, _MAP[2] * _WIDTH).name_nodes()
        self._size = min(40.0, 2000 / scenario.num_nodes)
        x, y = np.array(scenario.nodes_m).T
        self._halos = field.scatter(x, y, s=0, color=_SENDING, alpha=0.35, linewidths=0)
        field.plot([], [], "o", color=_SENDING, alpha=0.4, markersize=8, markeredgewidth=0, label="sending")
        (self._rays,) = field.plot([], [], color=SIGHT, linewidth=0.7, label="in sight" if scenario.buildings else "")
        self._route = new_route(field, BLUE, 2.0)
        (self._uav,) = field.plot([], [], "D", color=BLUE, markersize=6, markeredgecolor="white", label="UAV")
        self._clock = figure.text(0.84, 0.95, "", ha="center", fontsize=9)
        figure.legend(loc="lower center", ncols=8, borderaxespad=0.1)
        return [self._halos, self._rays, self._route, self._uav, self._clock]

    def _add_panels(self, most_power: float) -> list[Any]:
        scenario, self._lines = self._scenario, {}
        over_time = {"Altitude\n(m)": scenario.altitude_range_m, "Battery\n(%)": scenario.battery_j and (0, 100)}
        shown = {label: limits for label, limits in over_time.items() if limits}
        gap = [0.42] * bool(shown)  # for the axis of time
        grid = self._figure.add_gridspec(
            len(shown) + len(gap) + 2, left=0.71, right=0.98, bottom=0.17, top=0.92, hspace=0.25,
            height_ratios=[1] * len(shown) + gap + [1, 1],
        )  # fmt: skip
        axes: Axes
        for row, (label, (low, high)) in enumerate(shown.items()):
            axes, margin, last = self._figure.add_subplot(grid[row]), 0.05 * (high - low) + 0.1, row == len(shown) - 1
            axes.set(ylabel=label, ylim=(low - margin, high + margin), xlim=(0, scenario.duration_s))
            axes.set_xlabel("Time (s)" * last)
            axes.tick_params(labelbottom=last)
            (self._lines[label.split()[0]],) = axes.plot([], [], color=BLUE)
        power, budget = self._figure.add_subplot(grid[-2]), self._figure.add_subplot(grid[-1])
        edges, zeros = np.arange(scenario.num_nodes + 1) + 0.5, np.zeros(scenario.num_nodes)
        self._power = power.stairs(zeros, edges, fill=True, color=_SENDING, alpha=0.6)
        self._budget = budget.stairs(zeros, edges, fill=True, color=BLUE)
        power.axhline(1, color="black", linewidth=0.8, linestyle=":")
        power.set(ylabel="Power /\nbudget", ylim=(0, most_power), xlim=edges[[0, -1]], xticks=[])
        budget.set(ylabel="Budget\nleft (%)", xlabel="Node", ylim=(0, 100), xlim=edges[[0, -1]])
        budget.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        return [*self._lines.values(), self._power, self._budget]

    def show(
        self, positions_m: np.ndarray, altitudes_m: np.ndarray, used_j: np.ndarray, spent: np.ndarray
    ) -> np.ndarray:
        """Each has a row for the start, and one for each slot so far. `spent` is in budgets."""
        scenario, times = self._scenario, times_s(self._scenario)[: len(spent)]
        set_route(self._route, way_flown(scenario, positions_m, altitudes_m)[0], self._scales)
        self._uav.set_data(*positions_m[-1:].T)
        if scenario.buildings:
            seen = np.array(scenario.nodes_m)[in_sight(scenario, positions_m[-1:], altitudes_m[-1:])[0]]
            rays = np.stack(np.broadcast_arrays(positions_m[-1], seen, np.nan), axis=1)
            self._rays.set_data(*rays.reshape(-1, 2).T)
        for name, line in self._lines.items():
            line.set_data(times, altitudes_m if name == "Altitude" else 100 * (1 - used_j / scenario.battery_j))
        self._halos.set_sizes(4 * self._size * np.minimum(spent[-1], 8))
        self._power.set_data(spent[-1])
        self._budget.set_data(100 * (1 - spent.sum(axis=0) / scenario.slots))
        self._clock.set_text(f"{times[-1]:.1f} s of {scenario.duration_s:g} s")
        self._canvas.restore_region(self._background)
        for artist in self._moving:
            self._figure.draw_artist(artist)
        return np.array(self._canvas.buffer_rgba())[..., :3].copy()
