"""Headless pictures of a mission in progress."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..scenario import Scenario


class Viewer:
    """Draws 800 × 480 frames of one scenario: the map, the power in use and the budget left."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        figure = Figure(figsize=(8, 4.8), dpi=100)
        self._canvas = FigureCanvasAgg(figure)
        field = figure.add_axes((0.11, 0.17, 0.48, 0.75))
        power, budget = figure.add_axes((0.69, 0.58, 0.29, 0.34)), figure.add_axes((0.69, 0.17, 0.29, 0.34))

        nodes = np.array(scenario.nodes_m)
        self._size = min(60.0, 3000 / len(nodes))
        self._halos = field.scatter(nodes[:, 0], nodes[:, 1], s=0, color="#E69F00", alpha=0.45, linewidths=0)
        field.plot(*nodes.T, "^", color="black", markersize=min(6.0, self._size**0.5), label="Node")
        field.plot([], [], "o", color="#E69F00", alpha=0.6, markersize=10, label="Sending")
        field.plot(*scenario.start_m, "s", color="#009E73", label="Start")
        field.plot(*scenario.end_m, "X", color="#D55E00", markersize=8, label="End")
        (self._path,) = field.plot([], [], color="#0072B2")
        (self._uav,) = field.plot([], [], "D", color="#0072B2", label="UAV")
        field.margins(0.12)
        field.set(xlabel="x (m)", ylabel="y (m)")
        field.set_aspect("equal", adjustable="datalim")
        field.ticklabel_format(useOffset=False, style="plain")
        field.locator_params(nbins=5)
        self._title = field.set_title("")
        figure.legend(loc="lower center", ncols=5, frameon=False)

        edges, zeros = np.arange(len(nodes) + 1) + 0.5, np.zeros(len(nodes))
        self._power = power.stairs(zeros, edges, fill=True, color="#E69F00")
        self._budget = budget.stairs(zeros, edges, fill=True, color="#0072B2")
        power.axhline(1, color="black", linewidth=0.8, linestyle=":")
        power.set(ylabel="Power / average budget", ylim=(0, 5), xlim=edges[[0, -1]], xticks=[])
        budget.set(ylabel="Budget left (%)", xlabel="Node", ylim=(0, 100), xlim=edges[[0, -1]])
        budget.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        self._power_axes = power

    def frame(self, flown: list[dict[str, Any]]) -> np.ndarray:
        """The picture after the slots flown so far, given each one's `info`."""
        scenario, count = self.scenario, self.scenario.num_nodes
        positions_m = np.reshape([info["position_m"] for info in flown], (-1, 2))
        powers_w = np.reshape([info["powers_w"][:count] for info in flown], (-1, count))
        path, spent = np.vstack([scenario.start_m, positions_m]), powers_w / scenario.budgets_w
        now = spent[-1] if len(spent) else np.zeros(scenario.num_nodes)
        self._path.set_data(*path.T)
        self._uav.set_data(*path[-1:].T)
        self._halos.set_sizes(4 * self._size * np.minimum(now, 8))
        self._power.set_data(now)
        self._power_axes.set_ylim(0, max(5, 1.05 * spent.max(initial=0)))
        self._budget.set_data(100 * (1 - spent.sum(axis=0) / scenario.slots))
        self._title.set_text(f"{len(spent) * scenario.slot_s:.1f} s of {scenario.duration_s:g} s")
        self._canvas.draw()
        return np.array(self._canvas.buffer_rgba())[..., :3].copy()
