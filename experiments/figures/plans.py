"""Pictures of several methods' plans for one scenario. Where lines would lie on one another, each has its own panel."""

from collections.abc import Mapping
from typing import cast

import numpy as np
from matplotlib.animation import FuncAnimation, PillowWriter
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.gridspec import SubplotSpec

from uavenv import Plan, Scenario
from uavenv.outputs import timelines
from uavenv.outputs.canvas import COLUMN, SMALL, drawing, legend, new_figure
from uavenv.outputs.flight_line import altitude_scale, draw_route
from uavenv.outputs.site_map import Labels, Scale, draw_field, draw_scale, view_of
from uavenv.outputs.track import in_sight, printable, score, served, way_flown
from uavenv.support.storage import StrPath, replacing

from .style import staggered, styles

Plans = Mapping[str, Plan]
_MAP = 2.95  # inches wide
_TALLEST = 5.9  # inches
_POWER_RANGE_DB = (-20, 10)  # about the budget, and not taken from the data, which one burst would then blank


@drawing()
def plot_paths(plans: Plans, points_m: np.ndarray | None = None) -> Figure:
    """All on one map, with any hovering points; then each alone, with its hovering times, altitude and slots served."""
    scenario = _scenario(plans)
    view = view_of(scenario, [plan.positions_m for plan in plans.values()])
    shape, columns = np.divide(*np.ptp(view, axis=0)[::-1]), 2 if len(plans) in (1, 2, 4) else 3
    altitudes = altitude_scale(scenario, np.array([plan.altitudes_m for plan in plans.values()]))
    rows, inches = -(-len(plans) // columns), COLUMN / columns - 0.09
    heights = [_MAP * shape + 0.4 + 0.42 * bool(scenario.buildings or altitudes), rows * (inches * shape + 0.33)]
    figure = new_figure(sum(heights))
    above, below = figure.subfigures(2, squeeze=False, height_ratios=heights).flat
    axes = _draw_together(above, plans, view, altitudes)
    if points_m is not None:
        axes.plot(*points_m.T, "*", color="#D55E00", markersize=7, label="hovering point", zorder=5)
    for index, ((method, plan), look) in enumerate(zip(plans.items(), styles(plans).values(), strict=True)):
        alone = below.add_subplot(rows, columns, index + 1)
        draw_field(alone, scenario, view, small=True)
        draw_route(alone, plan, Labels(alone, scenario, inches, [plan.positions_m]), altitudes, look["color"], True)
        alone.set_title(f"{printable(method, 60 // columns)}\n{_result(plan)}", fontsize=SMALL)
    if next(iter(plans.values())).objective == "outage":
        axes.plot([], [], color="#555555", linewidth=1.7, label="slot served")
    legend(figure)
    return figure


def _draw_together(figure: Figure | SubFigure, plans: Plans, view: np.ndarray, altitudes: list[Scale]) -> Axes:
    """Markers are evenly spaced in time, so they crowd where the UAV is slow."""
    scenario, shape = _scenario(plans), np.divide(*np.ptp(view, axis=0)[::-1])
    bars = [0.07] * bool(scenario.buildings or altitudes)
    grid = figure.add_gridspec(len(bars) + 1, 2, height_ratios=[*bars, _MAP * shape])
    axes = figure.add_subplot(grid[-1, :])
    for plan, look in zip(plans.values(), staggered(plans, scenario.slots, 12), strict=True):
        axes.plot(*way_flown(scenario, plan.positions_m, plan.altitudes_m)[0][:, :2].T, **look)
    for column, scale in enumerate(draw_field(axes, scenario, view) + altitudes):
        draw_scale(figure.add_subplot(grid[0, column]), scale)
    Labels(axes, scenario, _MAP, [plan.positions_m for plan in plans.values()]).name_nodes()
    return axes


def _panels(plans: Plans, height: float, extra: float = 0.0) -> tuple[Figure, list[Axes]]:
    """One for each method, over time: in two columns where one would be too tall for a page."""
    columns = 1 if len(plans) * (height + 0.22) <= _TALLEST else 2
    rows = -(-len(plans) // columns)
    figure = new_figure(rows * (height + 0.22) + 0.35 + extra)
    panels = list(figure.subplots(rows, columns, sharey=True, squeeze=False).ravel())
    if len(panels) > len(plans):
        panels.pop().remove()
    for column in range(columns):
        timelines.share_time(panels[column::columns], _scenario(plans))
    return figure, panels


def _title(axes: Axes, method: str, remark: str = "") -> None:
    """Call it last: a panel on the right shares the label of its neighbour."""
    _, columns, place, _ = cast(SubplotSpec, axes.get_subplotspec()).get_geometry()
    if place % columns:
        axes.set_ylabel("")
    name = printable(method, max((54 if columns == 1 else 28) - len(remark), 12))
    axes.set_title(f"{name}: {remark}" if remark else name, loc="left", fontsize=7 if columns == 1 else SMALL)


@drawing()
def plot_snr(plans: Plans) -> Figure:
    """A gap is silence. For outage, the slots served are shaded."""
    figure, panels = _panels(plans, 0.5)
    for axes, (method, plan), look in zip(panels, plans.items(), styles(plans).values(), strict=True):
        timelines.draw_snr(axes, plan, look["color"])
        _title(axes, method, _result(plan))
    levels = timelines.decibels(np.concatenate([plan.snr for plan in plans.values()]))
    if np.isfinite(levels).any():  # a whisper, 100 dB down, would flatten the rest
        low, high = panels[0].get_ylim()
        floor = min(np.nanmedian(levels), _scenario(plans).snr_threshold_db) - 30
        panels[0].set_ylim(max(low, floor), high)
    legend(figure)
    return figure


@drawing()
def plot_powers(plans: Plans) -> Figure:
    """Every node's power over time, against its own budget."""
    scenario, (low, high) = _scenario(plans), _POWER_RANGE_DB
    figure, panels = _panels(plans, timelines.rows_height(scenario), 0.5)
    for axes, (method, plan) in zip(panels, plans.items(), strict=True):
        levels = timelines.decibels(plan.powers_w / scenario.budgets_w)
        image = timelines.draw_by_node(axes, scenario, levels, vmin=low, vmax=high, cmap="viridis")
        _title(axes, method)
    label, gap = "Power over the node's budget (dB); white is silence", 0.06 / figure.get_figheight()
    figure.colorbar(image, ax=panels, location="top", label=label, extend="both", aspect=40, pad=gap)
    return figure


@drawing()
def plot_flight(plans: Plans) -> Figure:
    """Altitude and battery over time, for a scenario that has either."""
    scenario = _scenario(plans)
    draws = [timelines.draw_altitude] * bool(scenario.altitude_range_m)
    draws += [timelines.draw_battery] * bool(scenario.battery_j)
    figure = new_figure(1.25 * len(draws) + 0.4)
    panels = list(figure.subplots(len(draws), squeeze=False).ravel())
    for axes, draw in zip(panels, draws, strict=True):
        for plan, look in zip(plans.values(), staggered(plans, scenario.slots, 6), strict=True):
            draw(axes, plan, **look)
    timelines.share_time(panels, scenario)
    legend(figure)
    return figure


@drawing()
def plot_sight(plans: Plans) -> Figure:
    """Which nodes are in sight, over time."""
    scenario = _scenario(plans)
    figure, panels = _panels(plans, timelines.rows_height(scenario))
    for axes, (method, plan) in zip(panels, plans.items(), strict=True):
        timelines.draw_sight(axes, plan)
        share = in_sight(scenario, plan.positions_m[1:], plan.altitudes_m[1:]).mean()
        _title(axes, method, f"{share:.0%} in sight")
    panels[0].fill([], [], color=timelines.SIGHT, label="in sight")
    panels[0].fill([], [], color=timelines.SHADOW, label="behind a building")
    legend(figure)
    return figure


@drawing()
def animate(plans: Plans, path: StrPath) -> None:
    """A GIF of all the methods in flight."""
    scenario = _scenario(plans)
    view = view_of(scenario, [plan.positions_m for plan in plans.values()])
    figure = new_figure(_MAP * np.divide(*np.ptp(view, axis=0)[::-1]) + 0.55 + 0.42 * bool(scenario.buildings))
    axes = _draw_together(figure, plans, view, [])
    lines, ways = axes.lines[: len(plans)], [way_flown(scenario, p.positions_m, p.altitudes_m) for p in plans.values()]
    legend(figure)
    title = axes.set_title("0 s")
    figure.draw_without_rendering()
    figure.set_layout_engine("none")

    def show(slot: int) -> list:
        for line, (way, slots) in zip(lines, ways, strict=True):
            legs = int(np.searchsorted(slots, slot))
            line.set_data(*way[: legs + 1, :2].T)
            line.set(markevery=[legs], markersize=6, fillstyle="full")
        title.set_text(f"{slot * scenario.slot_s:.1f} s")
        return list(lines)

    shown = np.unique(np.linspace(0, scenario.slots, 65).round().astype(int)).tolist()
    with replacing(path) as scratch:
        FuncAnimation(figure, show, frames=shown).save(scratch, writer=PillowWriter(fps=10), dpi=160)


def _result(plan: Plan) -> str:
    return f"{served(plan).sum()}/{plan.scenario.slots} served" if plan.objective == "outage" else score(plan)


def _scenario(plans: Plans) -> Scenario:
    return next(iter(plans.values())).scenario
