"""Maps of several methods' plans for one scenario."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from uavenv import Plan, Scenario
from uavenv.outputs.canvas import COLUMN, PAGE, SMALL, Backdrop, drawing, legend, new_figure
from uavenv.outputs.colours import BLUE
from uavenv.outputs.flight_line import altitude_scale, draw_route, name_route
from uavenv.outputs.labels import Labels
from uavenv.outputs.site_map import Scale, draw_scale, draw_site, view_of
from uavenv.outputs.track import counts_slots, flights, score, takes_turns, way_flown
from uavenv.outputs.turns import colour_nodes, draw_links
from uavenv.outputs.video import rows_shown, write_video
from uavenv.support.storage import StrPath

from .labels import shown
from .style import staggered, styles

Plans = Mapping[str, Plan]
"""Each method's plan, by its name."""

# Sizes in inches. A figure's height is the sum of its parts.
_MAP_WIDTH = 2.95  # what a journal's column leaves beside the labels of the y axis
_MAP_LABELS = 0.4  # the height of the x axis's labels
_SCALE_BAR, _SCALE_WITH_LABELS = 0.07, 0.42  # the height of a colour scale above it
_CLOCK = 0.15  # the height of an animation's title
_SMALL_MAP_GAP, _SMALL_MAP_TITLE = 0.09, 0.33
_CHARACTERS_PER_INCH = 17  # in a small map's title
_MOST_IN_A_ROW = 3  # small maps across a column: more would be too small to read
_FLEETS_IN_A_ROW = (4, 5)  # across a page: the fewest if there are several rows, which limits the height, and the most

_MARKERS_ON_PATH = 12
_ANIMATION_DPI = 160


def scenario_of(plans: Plans) -> Scenario:
    """Return the scenario that the plans share."""
    return next(iter(plans.values())).scenario


@drawing()
def plot_paths(plans: Plans, points_m: np.ndarray | None = None) -> Figure:
    """Draw all the paths on one map, with any hovering points; and each alone, with its stops and altitude.

    The small maps go beneath the large one if they make one row, and otherwise beside it, across a page. Colour cannot
    tell both the method and the UAV, so a fleet has only the maps of each method alone.
    """
    scenario = scenario_of(plans)
    view = view_of(scenario, [plan.positions_m for plan in plans.values()])
    if scenario.num_uavs > 1:
        return _plot_fleets(plans, view)
    altitudes = altitude_scale(scenario, np.array([plan.altitudes_m for plan in plans.values()]))
    columns = 2 if len(plans) in (1, 2, 4) else _MOST_IN_A_ROW
    rows = math.ceil(len(plans) / columns)
    small_width = COLUMN / columns - _SMALL_MAP_GAP
    scales_height = _SCALE_WITH_LABELS if scenario.buildings or altitudes else 0.0
    heights = [
        _MAP_WIDTH * _aspect(view) + _MAP_LABELS + scales_height,
        rows * (small_width * _aspect(view) + _SMALL_MAP_TITLE),
    ]
    if rows == 1:
        figure = new_figure(sum(heights))
        for_all, for_each = figure.subfigures(2, squeeze=False, height_ratios=heights).flat
    else:
        figure = new_figure(max(heights), PAGE)
        for_all, for_each = figure.subfigures(1, 2, squeeze=False).flat
    axes = _draw_together(for_all, plans, view, altitudes)
    if points_m is not None:
        axes.plot(*points_m.T, "*", color="#D55E00", markersize=7, label="hovering point", zorder=5)
    for index, ((method, plan), look) in enumerate(zip(plans.items(), styles(plans).values(), strict=True)):
        alone = for_each.add_subplot(rows, columns, index + 1)
        draw_site(alone, scenario, view, small=True)
        _draw_alone(alone, method, plan, small_width, altitudes, look["color"])
    if counts_slots(next(iter(plans.values()))):
        axes.plot([], [], color="#555555", linewidth=1.7, label="slot served")
    legend(figure)
    return figure


def _plot_fleets(plans: Plans, view: np.ndarray) -> Figure:
    """Draw a map for each method, on which each UAV has its own colour."""
    scenario = scenario_of(plans)
    fewest, most = _FLEETS_IN_A_ROW
    rows = math.ceil(len(plans) / most)
    columns = len(plans) if rows == 1 else max(math.ceil(len(plans) / rows), fewest)
    width = COLUMN if columns == 1 else PAGE
    map_width = (width - (COLUMN - _MAP_WIDTH)) / columns - _SMALL_MAP_GAP
    bars = [_SCALE_BAR] if scenario.buildings else []
    map_height = map_width * _aspect(view)
    figure = new_figure(rows * (map_height + _SMALL_MAP_TITLE) + _MAP_LABELS + len(bars) * _SCALE_WITH_LABELS, width)
    grid = figure.add_gridspec(len(bars) + rows, columns, height_ratios=[*bars, *[map_height] * rows])
    for index, (method, plan) in enumerate(plans.items()):
        row, column = divmod(index, columns)
        axes = figure.add_subplot(grid[len(bars) + row, column])
        scales = draw_site(axes, scenario, view)
        axes.locator_params(nbins=3)
        if column > 0:
            axes.set_ylabel("")
            axes.tick_params(labelleft=False)
        if index + columns < len(plans):  # another map lies beneath
            axes.set_xlabel("")
            axes.tick_params(labelbottom=False)
        name_route(axes, plan, [])
        _draw_alone(axes, method, plan, map_width, [])
    for scale in scales:
        draw_scale(figure.add_subplot(grid[0, 0]), scale)
    legend(figure)
    return figure


def _draw_alone(axes: Axes, method: str, plan: Plan, inches: float, altitudes: list[Scale], colour: str = BLUE) -> None:
    """Draw one method's flight on a small map of this width, with its name and its value above."""
    draw_route(axes, plan, Labels(axes, plan.scenario, inches, [plan.positions_m]), altitudes, colour, small=True)
    if takes_turns(plan):
        draw_links(axes, plan)
    name = shown(method, round(_CHARACTERS_PER_INCH * (inches + _SMALL_MAP_GAP)))
    axes.set_title(f"{name}\n{score(plan, briefly=True)}", fontsize=SMALL)


def _aspect(view: np.ndarray) -> float:
    """Return the height of a view over its width."""
    width, height = np.ptp(view, axis=0)
    return height / width


def _draw_together(figure: Figure | SubFigure, plans: Plans, view: np.ndarray, altitudes: list[Scale]) -> Axes:
    """Draw every path on one map. Markers are evenly spaced in time, so they crowd where the UAV is slow."""
    scenario = scenario_of(plans)
    bars = [_SCALE_BAR] if scenario.buildings or altitudes else []
    grid = figure.add_gridspec(len(bars) + 1, 2, height_ratios=[*bars, _MAP_WIDTH * _aspect(view)])
    axes = figure.add_subplot(grid[-1, :], anchor="N")  # next to its scales, if the small maps need more height
    for plan, look in zip(plans.values(), staggered(plans, scenario.slots, _MARKERS_ON_PATH), strict=True):
        for flight in flights(plan):
            way, _ = way_flown(*flight)
            axes.plot(*way[:, :2].T, **look)
    for column, scale in enumerate(draw_site(axes, scenario, view) + altitudes):
        draw_scale(figure.add_subplot(grid[0, column]), scale)
    if any(map(takes_turns, plans.values())):
        colour_nodes(axes, scenario)
    Labels(axes, scenario, _MAP_WIDTH, [plan.positions_m for plan in plans.values()]).name_nodes()
    return axes


@drawing()
def animate(plans: Plans, path: StrPath) -> None:
    """Write a GIF of all the methods in flight. A fleet's UAVs all have their method's colour."""
    scenario = scenario_of(plans)
    view = view_of(scenario, [plan.positions_m for plan in plans.values()])
    scales_height = _SCALE_WITH_LABELS if scenario.buildings else 0.0
    figure = new_figure(_MAP_WIDTH * _aspect(view) + _MAP_LABELS + _CLOCK + scales_height)
    axes = _draw_together(figure, plans, view, [])
    ways = [way_flown(*flight) for plan in plans.values() for flight in flights(plan)]
    lines = axes.lines[: len(ways)]
    legend(figure)
    title = axes.set_title("0 s")
    backdrop = Backdrop(figure, [*lines, title], _ANIMATION_DPI)

    def frame(row: int) -> np.ndarray:
        for line, (way, slots) in zip(lines, ways, strict=True):
            legs = int(np.searchsorted(slots, row))
            line.set_data(*way[: legs + 1, :2].T)
            line.set(markevery=[legs], markersize=6, fillstyle="full")
        title.set_text(f"{row * scenario.slot_s:.1f} s")
        return backdrop.frame()

    write_video([frame(row) for row in rows_shown(scenario.slots)], path)
