"""Pictures of several methods' plans for one scenario. Where lines would lie on one another, each has its own panel."""

import math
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
from uavenv.outputs.labels import Labels
from uavenv.outputs.site_map import Scale, draw_scale, draw_site, view_of
from uavenv.outputs.track import in_sight, printable, score, served, way_flown
from uavenv.support.storage import StrPath, replacing

from .style import staggered, styles

Plans = Mapping[str, Plan]

# Sizes in inches. The figure is a journal's column wide, and its height is the sum of its parts.
_MAP_WIDTH = 2.95  # what the column leaves beside the labels of the y axis
_MAP_LABELS = 0.4  # the height of the x axis's labels
_SCALE_BAR, _SCALE_WITH_LABELS = 0.07, 0.42  # the height of a colour scale above it
_CLOCK = 0.15  # the height of an animation's title
_SMALL_MAP_GAP, _SMALL_MAP_TITLE = 0.09, 0.33
_PANEL_TITLE, _TIME_AXIS = 0.22, 0.35
_SNR_PANEL, _FLIGHT_PANEL, _POWER_SCALE = 0.5, 1.25, 0.5
_TALLEST = 5.9  # of a column of panels, so that it fits a page with its legend and caption

_MARKERS_ON_PATH, _MARKERS_OVER_TIME = 12, 6
_SNR_RANGE_DB = 30  # shown beneath the median or the threshold: a slot 100 dB down would flatten the rest
_FRAMES = 65  # at most, in an animation: more are smoother, and make a larger file
_POWER_RANGE_DB = (-20, 10)  # about the budget, and not taken from the data, which one burst would then blank


@drawing()
def plot_paths(plans: Plans, points_m: np.ndarray | None = None) -> Figure:
    """Draw all the paths on one map, with any hovering points; then each alone, with its stops and altitude."""
    scenario = _scenario(plans)
    view = view_of(scenario, [plan.positions_m for plan in plans.values()])
    altitudes = altitude_scale(scenario, np.array([plan.altitudes_m for plan in plans.values()]))
    columns = 2 if len(plans) in (1, 2, 4) else 3
    rows = math.ceil(len(plans) / columns)
    small_width = COLUMN / columns - _SMALL_MAP_GAP
    scales_height = _SCALE_WITH_LABELS if scenario.buildings or altitudes else 0.0
    heights = [
        _MAP_WIDTH * _aspect(view) + _MAP_LABELS + scales_height,
        rows * (small_width * _aspect(view) + _SMALL_MAP_TITLE),
    ]
    figure = new_figure(sum(heights))
    above, below = figure.subfigures(2, squeeze=False, height_ratios=heights).flat
    axes = _draw_together(above, plans, view, altitudes)
    if points_m is not None:
        axes.plot(*points_m.T, "*", color="#D55E00", markersize=7, label="hovering point", zorder=5)
    for index, ((method, plan), look) in enumerate(zip(plans.items(), styles(plans).values(), strict=True)):
        alone = below.add_subplot(rows, columns, index + 1)
        draw_site(alone, scenario, view, small=True)
        labels = Labels(alone, scenario, small_width, [plan.positions_m])
        draw_route(alone, plan, labels, altitudes, look["color"], True)
        alone.set_title(f"{printable(method, 60 // columns)}\n{_result(plan)}", fontsize=SMALL)
    if next(iter(plans.values())).objective == "outage":
        axes.plot([], [], color="#555555", linewidth=1.7, label="slot served")
    legend(figure)
    return figure


def _aspect(view: np.ndarray) -> float:
    """Return the height of a view over its width."""
    width, height = np.ptp(view, axis=0)
    return height / width


def _draw_together(figure: Figure | SubFigure, plans: Plans, view: np.ndarray, altitudes: list[Scale]) -> Axes:
    """Draw every path on one map. Markers are evenly spaced in time, so they crowd where the UAV is slow."""
    scenario = _scenario(plans)
    bars = [_SCALE_BAR] if scenario.buildings or altitudes else []
    grid = figure.add_gridspec(len(bars) + 1, 2, height_ratios=[*bars, _MAP_WIDTH * _aspect(view)])
    axes = figure.add_subplot(grid[-1, :])
    for plan, look in zip(plans.values(), staggered(plans, scenario.slots, _MARKERS_ON_PATH), strict=True):
        way, _ = way_flown(scenario, plan.positions_m, plan.altitudes_m)
        axes.plot(*way[:, :2].T, **look)
    for column, scale in enumerate(draw_site(axes, scenario, view) + altitudes):
        draw_scale(figure.add_subplot(grid[0, column]), scale)
    Labels(axes, scenario, _MAP_WIDTH, [plan.positions_m for plan in plans.values()]).name_nodes()
    return axes


def _panels(plans: Plans, height: float, extra: float = 0.0) -> tuple[Figure, list[Axes]]:
    """Make a panel over time for each method: in two columns, where one would be too tall for a page."""
    columns = 1 if len(plans) * (height + _PANEL_TITLE) <= _TALLEST else 2
    rows = math.ceil(len(plans) / columns)
    figure = new_figure(rows * (height + _PANEL_TITLE) + _TIME_AXIS + extra)
    panels = list(figure.subplots(rows, columns, sharey=True, squeeze=False).ravel())
    if len(panels) > len(plans):
        panels.pop().remove()
    for column in range(columns):
        timelines.share_time(panels[column::columns], _scenario(plans))
    return figure, panels


def _title(axes: Axes, method: str, remark: str = "") -> None:
    """Title a panel. Call it last, as it also takes the y label off a panel that has a neighbour on its left."""
    _, columns, place, _ = cast(SubplotSpec, axes.get_subplotspec()).get_geometry()
    if place % columns:
        axes.set_ylabel("")
    characters = 54 if columns == 1 else 28  # that fit above the panel
    name = printable(method, max(characters - len(remark), 12))
    axes.set_title(f"{name}: {remark}" if remark else name, loc="left", fontsize=7 if columns == 1 else SMALL)


@drawing()
def plot_snr(plans: Plans) -> Figure:
    """Draw each method's SNR over time. A gap is silence. For outage, the slots served are shaded."""
    figure, panels = _panels(plans, _SNR_PANEL)
    for axes, (method, plan), look in zip(panels, plans.items(), styles(plans).values(), strict=True):
        timelines.draw_snr(axes, plan, look["color"])
        _title(axes, method, _result(plan))
    levels = timelines.decibels(np.concatenate([plan.snr for plan in plans.values()]))
    if np.isfinite(levels).any():
        low, high = panels[0].get_ylim()
        floor = min(np.nanmedian(levels), _scenario(plans).snr_threshold_db) - _SNR_RANGE_DB
        panels[0].set_ylim(max(low, floor), high)
    legend(figure)
    return figure


@drawing()
def plot_powers(plans: Plans) -> Figure:
    """Draw every node's power over time, against its own budget."""
    scenario = _scenario(plans)
    low, high = _POWER_RANGE_DB
    figure, panels = _panels(plans, timelines.rows_height(scenario), extra=_POWER_SCALE)
    for axes, (method, plan) in zip(panels, plans.items(), strict=True):
        levels = timelines.decibels(plan.powers_w / scenario.budgets_w)
        image = timelines.draw_by_node(axes, scenario, levels, vmin=low, vmax=high, cmap="viridis")
        _title(axes, method)
    label = "Power over the node's budget (dB); white is silence"
    gap = 0.06 / figure.get_figheight()  # the same in inches, however many panels there are
    figure.colorbar(image, ax=panels, location="top", label=label, extend="both", aspect=40, pad=gap)
    return figure


@drawing()
def plot_flight(plans: Plans) -> Figure:
    """Draw altitude and battery over time, for a scenario that has either."""
    scenario = _scenario(plans)
    draws = []
    if scenario.altitude_range_m:
        draws.append(timelines.draw_altitude)
    if scenario.battery_j:
        draws.append(timelines.draw_battery)
    figure = new_figure(_FLIGHT_PANEL * len(draws) + _MAP_LABELS)
    panels = list(figure.subplots(len(draws), squeeze=False).ravel())
    for axes, draw in zip(panels, draws, strict=True):
        for plan, look in zip(plans.values(), staggered(plans, scenario.slots, _MARKERS_OVER_TIME), strict=True):
            draw(axes, plan, **look)
    timelines.share_time(panels, scenario)
    legend(figure)
    return figure


@drawing()
def plot_sight(plans: Plans) -> Figure:
    """Draw which nodes are in sight, over time."""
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
    """Write a GIF of all the methods in flight."""
    scenario = _scenario(plans)
    view = view_of(scenario, [plan.positions_m for plan in plans.values()])
    scales_height = _SCALE_WITH_LABELS if scenario.buildings else 0.0
    figure = new_figure(_MAP_WIDTH * _aspect(view) + _MAP_LABELS + _CLOCK + scales_height)
    axes = _draw_together(figure, plans, view, [])
    lines = axes.lines[: len(plans)]
    ways = [way_flown(scenario, plan.positions_m, plan.altitudes_m) for plan in plans.values()]
    legend(figure)
    title = axes.set_title("0 s")
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # or the map would shift from frame to frame

    def show(slot: int) -> list:
        for line, (way, slots) in zip(lines, ways, strict=True):
            legs = int(np.searchsorted(slots, slot))
            line.set_data(*way[: legs + 1, :2].T)
            line.set(markevery=[legs], markersize=6, fillstyle="full")
        title.set_text(f"{slot * scenario.slot_s:.1f} s")
        return list(lines)

    shown = np.unique(np.linspace(0, scenario.slots, _FRAMES).round().astype(int)).tolist()
    with replacing(path) as scratch:
        FuncAnimation(figure, show, frames=shown).save(scratch, writer=PillowWriter(fps=10), dpi=160)


def _result(plan: Plan) -> str:
    return f"{served(plan).sum()}/{plan.scenario.slots} served" if plan.objective == "outage" else score(plan)


def _scenario(plans: Plans) -> Scenario:
    return next(iter(plans.values())).scenario
