"""Pictures of plans."""

from collections.abc import Mapping

import numpy as np
from matplotlib.animation import FuncAnimation, PillowWriter
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from uavenv import Plan, Scenario
from uavenv.physics.objective import ROUNDING
from uavenv.support.storage import StrPath, replacing

from .style import drawing, legend, picture, styles

_MOST_NAMES = 30


def draw_field(axes: Axes, scenario: Scenario) -> None:
    nodes = np.array(scenario.nodes_m)
    axes.plot(*nodes.T, "2", color="black", markersize=10 if len(nodes) < 100 else 5, label="nodes", zorder=3)
    if scenario.node_names and len(nodes) <= _MOST_NAMES:
        for name, node in zip(scenario.node_names, nodes, strict=True):
            axes.annotate(name[:24], node, xytext=(4, 4), textcoords="offset points", fontsize=7)
    for point, marker, label in ((scenario.start_m, "o", "start"), (scenario.end_m, "s", "end")):
        axes.plot(*point, marker, color="black", fillstyle="none", markersize=11, label=label, zorder=3)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.locator_params(nbins=6)
    axes.margins(0.08)


def draw_paths(axes: Axes, plans: Mapping[str, Plan]) -> None:
    """Markers are evenly spaced in time, so they crowd where the UAV is slow."""
    for index, (plan, style) in enumerate(zip(plans.values(), styles(plans).values(), strict=True)):
        every = max(plan.scenario.slots // 16, 1)
        axes.plot(*plan.positions_m.T, **style, markevery=(index % every, every), linewidth=1.4, alpha=0.9)


def plot_paths(plans: Mapping[str, Plan], path: StrPath) -> None:
    with picture(path, 8, 5.6) as figure:
        axes = figure.subplots()
        draw_paths(axes, plans)
        draw_field(axes, _scenario(plans))
        legend(figure)


def plot_snr(plans: Mapping[str, Plan], path: StrPath) -> None:
    scenario = _scenario(plans)
    outage = next(iter(plans.values())).objective == "outage"
    heights = [4.0, 0.6 + 0.25 * len(plans)][: 1 + outage]
    with picture(path, 10, sum(heights) + 0.4) as figure:
        axes, *below = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights).ravel()
        for index, (plan, style) in enumerate(zip(plans.values(), styles(plans).values(), strict=True)):
            every = max(scenario.slots // 16, 1)
            axes.plot(_times(scenario), _decibels(plan.snr), **style, markevery=(index % every, every), linewidth=1.2)
        if outage:
            _draw_served(below[0], plans)
            axes.axhline(scenario.snr_threshold_db, color="black", linestyle=":", label="threshold")
            low, high = axes.get_ylim()
            axes.set_ylim(min(low, scenario.snr_threshold_db - 1), max(high, scenario.snr_threshold_db + 1))
        axes.set(
            xlabel="" if outage else "Time (s)", ylabel="SNR (dB); a gap is silence", xlim=(0, scenario.duration_s)
        )
        legend(figure)


def _draw_served(axes: Axes, plans: Mapping[str, Plan]) -> None:
    """Outage plans all sit on the threshold, where their lines hide each other."""
    scenario = _scenario(plans)
    threshold = 10 ** (scenario.snr_threshold_db / 10) * (1 - ROUNDING)
    for row, (plan, style) in enumerate(zip(plans.values(), styles(plans).values(), strict=True)):
        edges = np.flatnonzero(np.diff(plan.snr >= threshold, prepend=False, append=False)) * scenario.slot_s
        axes.broken_barh([(a, b - a) for a, b in edges.reshape(-1, 2)], (row - 0.35, 0.7), color=style["color"])
    axes.set_yticks(range(len(plans)), list(plans))
    axes.set(ylim=(len(plans) - 0.5, -0.5), xlabel="Time (s)", title="Slots served")


def plot_powers(plans: Mapping[str, Plan], path: StrPath) -> None:
    """For each method, every node's power over time."""
    scenario, columns = _scenario(plans), min(len(plans), 2)
    rows, names = -(-len(plans) // columns), scenario.node_names if scenario.num_nodes <= 12 else None
    levels = np.concatenate([_decibels(plan.powers_w).ravel() + 30 for plan in plans.values()])
    top = np.nanmax(levels, initial=-300.0) if np.isfinite(levels).any() else 30.0
    with picture(path, 5 * columns + 1, 2.0 * rows + 0.8) as figure:
        panels = figure.subplots(rows, columns, squeeze=False).ravel()
        for axes, (method, plan) in zip(panels, plans.items(), strict=False):
            extent = (0, scenario.duration_s, 0.5, scenario.num_nodes + 0.5)
            values = _decibels(plan.powers_w.T) + 30
            image = axes.imshow(
                values, vmin=top - 25, vmax=top, extent=extent, origin="lower", aspect="auto", interpolation="nearest"
            )
            axes.set(title=method, xlabel="Time (s)", ylabel="Node")
            axes.grid(False)
            if names:
                axes.set_yticks(range(1, len(names) + 1), [name[:16] for name in names], fontsize=7)
            else:
                axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        for axes in panels[len(plans) :]:
            axes.remove()
        figure.colorbar(image, ax=figure.axes, label="Power (dBm); white is silence", extend="min", aspect=12 * rows)


def animate(plans: Mapping[str, Plan], path: StrPath) -> None:
    """A GIF of all the methods in flight."""
    scenario = _scenario(plans)
    with drawing(), replacing(path) as scratch:
        figure = Figure(figsize=(7.5, 5), layout="constrained")
        axes = figure.subplots()
        draw_paths(axes, plans)
        lines = list(axes.lines)
        draw_field(axes, scenario)
        legend(figure)
        title = axes.set_title("0 s")
        figure.draw_without_rendering()
        figure.set_layout_engine("none")

        def show(slot: int) -> list:
            for line, plan in zip(lines, plans.values(), strict=True):
                line.set_data(*plan.positions_m[: slot + 1].T)
                line.set(markevery=[slot], markersize=9)
            title.set_text(f"{slot * scenario.slot_s:.1f} s")
            return lines

        slots = np.unique(np.linspace(0, scenario.slots, 65).round().astype(int)).tolist()
        FuncAnimation(figure, show, frames=slots).save(scratch, writer=PillowWriter(fps=10), dpi=90)


def _scenario(plans: Mapping[str, Plan]) -> Scenario:
    return next(iter(plans.values())).scenario


def _times(scenario: Scenario) -> np.ndarray:
    return np.arange(1, scenario.slots + 1) * scenario.slot_s


def _decibels(values: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.where(values > 0, values, np.nan))
