"""Several methods' plans for one scenario, over time. Where lines would lie on one another, each has its own panel."""

import math
from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from uavenv import Scenario
from uavenv.outputs import timelines, turns
from uavenv.outputs.canvas import SMALL, drawing, legend, new_figure
from uavenv.outputs.colours import SHADOW, SIGHT
from uavenv.outputs.flight_line import name_uavs
from uavenv.outputs.track import has_altitudes, has_battery, score, seen_by_receiver, takes_turns

from .labels import shown
from .paths import Plans, scenario_of
from .style import staggered, styles

# Sizes in inches. The figure is a journal's column wide, and its height is the sum of its parts.
_PANEL_TITLE, _TIME_AXIS = 0.22, 0.35
_SNR_PANEL, _FLIGHT_PANEL, _FLEET_PANEL, _POWER_SCALE = 0.5, 1.25, 0.62, 0.5
_TALLEST = 5.9  # of a column of panels, so that it fits a page with its legend and caption

_MARKERS_OVER_TIME = 6
_POWER_RANGE_DB = (-20, 10)  # about the budget, and not taken from the data, which one burst would then blank


def _panels(plans: Plans, height: float, extra: float = 0.0) -> tuple[Figure, list[Axes]]:
    """Make a panel over time for each method: in two columns, where one would be too tall for a page."""
    columns = 1 if len(plans) * (height + _PANEL_TITLE) <= _TALLEST else 2
    rows = math.ceil(len(plans) / columns)
    figure = new_figure(rows * (height + _PANEL_TITLE) + _TIME_AXIS + extra)
    panels = list(figure.subplots(rows, columns, sharey=True, squeeze=False).ravel())
    if len(panels) > len(plans):
        panels.pop().remove()
    for column in range(columns):
        timelines.share_time(panels[column::columns], scenario_of(plans))
    return figure, panels


def _title(axes: Axes, method: str, remark: str = "") -> None:
    """Title a panel. Call it last, as it also takes the y label off a panel that has a neighbour on its left."""
    _, columns, place, _ = cast(SubplotSpec, axes.get_subplotspec()).get_geometry()
    if place % columns:
        axes.set_ylabel("")
    characters = 54 if columns == 1 else 28  # that fit above the panel
    name = shown(method, max(characters - len(remark), 12))
    axes.set_title(f"{name}: {remark}" if remark else name, loc="left", fontsize=7 if columns == 1 else SMALL)


@drawing()
def plot_snr(plans: Plans) -> Figure:
    """Draw each method's SNR over time. A gap is silence. For outage, the slots served are shaded."""
    figure, panels = _panels(plans, _SNR_PANEL)
    for axes, (method, plan), look in zip(panels, plans.items(), styles(plans).values(), strict=True):
        timelines.draw_snr(axes, plan, look["color"])
        _title(axes, method, score(plan, briefly=True))
    timelines.cut_deep_fades(panels, list(plans.values()))
    _colour_key(plans)(panels[0], scenario_of(plans))
    legend(figure)
    return figure


def _colour_key(plans: Plans) -> Callable[[Axes, Scenario], None]:
    """Return what tells the legend the colours in a panel of who is heard: the nodes', or else the UAVs'."""
    return turns.name_nodes if any(map(takes_turns, plans.values())) else name_uavs


@drawing()
def plot_shares(plans: Plans) -> Figure:
    """Draw who sends when, beside the data that each node has left or has delivered."""
    height = max(timelines.rows_height(scenario_of(plans)), _FLEET_PANEL)
    draw_data = partial(turns.draw_data, most_bits=max(map(turns.highest_bits, plans.values())))
    return _row_for_each(plans, [turns.draw_senders, draw_data], height, turns.name_nodes)


@drawing()
def plot_powers(plans: Plans) -> Figure:
    """Draw every node's power over time, against its own budget."""
    scenario = scenario_of(plans)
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
    scenario = scenario_of(plans)
    draws: list[Callable[..., None]] = []
    if has_altitudes(scenario):
        draws.append(timelines.draw_altitude)
    if has_battery(scenario):
        draws.append(timelines.draw_battery)
    if scenario.num_uavs > 1:
        return _row_for_each(plans, draws, _FLEET_PANEL, name_uavs)
    figure = new_figure(_FLIGHT_PANEL * len(draws) + _TIME_AXIS)
    panels = list(figure.subplots(len(draws), squeeze=False).ravel())
    for axes, draw in zip(panels, draws, strict=True):
        for plan, look in zip(plans.values(), staggered(plans, scenario.slots, _MARKERS_OVER_TIME), strict=True):
            draw(axes, plan, **look)
    timelines.share_time(panels, scenario)
    legend(figure)
    return figure


@drawing()
def plot_fleet(plans: Plans) -> Figure:
    """Draw who receives when, beside the least separation between two UAVs."""
    height = max(timelines.receivers_height(scenario_of(plans)), _FLEET_PANEL)
    draw = turns.draw_listeners if any(map(takes_turns, plans.values())) else timelines.draw_receivers
    return _row_for_each(plans, [draw, timelines.draw_separation], height, _colour_key(plans))


def _row_for_each(
    plans: Plans, draws: list[Callable[..., None]], height: float, colour_key: Callable[..., None]
) -> Figure:
    """Draw a row of these panels for each method, since colour tells the UAV or the node, and not the method."""
    scenario = scenario_of(plans)
    figure = new_figure(len(plans) * (height + _PANEL_TITLE) + _TIME_AXIS)
    grid = figure.subplots(len(plans), len(draws), sharey="col", squeeze=False)
    colour_key(grid[0, 0], scenario)
    for row, (method, plan) in zip(grid, plans.items(), strict=True):
        for axes, draw in zip(row, draws, strict=True):
            draw(axes, plan)
        _title(row[0], method)
    for column in grid.T:
        timelines.share_time(list(column), scenario)
    legend(figure)
    return figure


@drawing()
def plot_beam(plans: Plans) -> Figure:
    """Draw how far the array's beam leans from straight down, over time."""
    figure, panels = _panels(plans, _SNR_PANEL)
    for axes, (method, plan) in zip(panels, plans.items(), strict=True):
        timelines.draw_tilt(axes, plan)
        _title(axes, method)
    legend(figure)
    return figure


@drawing()
def plot_sight(plans: Plans) -> Figure:
    """Draw which nodes are in sight of the UAV, or of a fleet's receiver, over time."""
    scenario = scenario_of(plans)
    figure, panels = _panels(plans, timelines.rows_height(scenario))
    for axes, (method, plan) in zip(panels, plans.items(), strict=True):
        timelines.draw_sight(axes, plan)
        seen = seen_by_receiver(plan)
        _title(axes, method, "" if np.isnan(seen).all() else f"{np.nanmean(seen):.0%} in sight")
    panels[0].fill([], [], color=SIGHT, label="in sight")
    panels[0].fill([], [], color=SHADOW, label="behind a building")
    legend(figure)
    return figure
