"""The picture of one plan: its map, and what happens over time."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from . import timelines
from .canvas import COLUMN, PAGE, drawing, legend, new_figure
from .flight_line import BLUE, altitude_scale, draw_rays, draw_route
from .labels import Labels
from .site_map import Scale, draw_scale, draw_site, view_of
from .track import Track, score

# Sizes in inches. A figure is as high as its parts and the text round them, so that no space is left blank.
_MAP_WIDTH, _WIDER_ON_A_PAGE = 2.95, 0.45
_PANEL_HEIGHT, _BAR_HEIGHT = 0.62, 0.07
_TEXT_HEIGHT = 0.42  # of the ticks and the label of the map, or of a colour bar
_TEXT_WIDTH = 0.5  # of those beside the map
_PANEL_GAP = 0.1
_PANELS_TEXT_HEIGHT = 0.45  # of the title above the panels and the time below them


class _Panel(NamedTuple):
    height: float
    draw: Callable[[Axes], None]


@drawing()
def plot_overview(track: Track, wide: bool) -> Figure:
    """Draw the map above the panels, in one column; or if `wide`, beside them, across a page."""
    scenario = track.scenario
    panels = _panels(track)
    view = view_of(scenario, [track.positions_m])
    altitudes = altitude_scale(scenario, track.altitudes_m)

    map_width = _MAP_WIDTH + _WIDER_ON_A_PAGE if wide else _MAP_WIDTH
    view_width, view_height = np.ptp(view, axis=0)
    map_height = map_width * (view_height / view_width)
    rows = [_BAR_HEIGHT, map_height] if scenario.buildings or altitudes else [map_height]
    map_part = map_height + _TEXT_HEIGHT * len(rows)
    time_part = sum(panel.height for panel in panels) + _PANEL_GAP * len(panels) + _PANELS_TEXT_HEIGHT
    if wide:
        figure = new_figure(max(map_part, time_part), PAGE)
        widths = [map_width + _TEXT_WIDTH, PAGE - map_width - _TEXT_WIDTH]
        for_map, for_panels = figure.subfigures(1, 2, squeeze=False, width_ratios=widths).flat
    else:
        figure = new_figure(map_part + time_part, COLUMN)
        for_map, for_panels = figure.subfigures(2, squeeze=False, height_ratios=[map_part, time_part]).flat

    _draw_map(for_map, track, view, altitudes, rows, map_width)
    _draw_panels(for_panels, track, panels)
    legend(figure)
    return figure


def _draw_map(
    part: SubFigure, track: Track, view: np.ndarray, altitudes: list[Scale], rows: list[float], width: float
) -> None:
    """Draw the flight on its map. `rows` are the heights of the colour bars' row, if there is one, and of the map."""
    scenario = track.scenario
    grid = part.add_gridspec(len(rows), 2, height_ratios=rows)
    axes = part.add_subplot(grid[-1, :])
    for column, scale in enumerate(draw_site(axes, scenario, view) + altitudes):
        draw_scale(part.add_subplot(grid[0, column]), scale)
    draw_route(axes, track, Labels(axes, scenario, width, [track.positions_m]), altitudes)
    if scenario.buildings:
        draw_rays(axes, track)


def _draw_panels(part: SubFigure, track: Track, panels: list[_Panel]) -> None:
    """Draw the panels one above another, with the flight's value as their title."""
    heights = [panel.height for panel in panels]
    stack = list(part.subplots(len(panels), squeeze=False, height_ratios=heights).ravel())
    for axes, panel in zip(stack, panels, strict=True):
        panel.draw(axes)
    stack[0].set_title(("Mean rate " if track.objective == "rate" else "") + score(track))
    timelines.share_time(stack, track.scenario)


def _panels(track: Track) -> list[_Panel]:
    """Return the panels that have something to say in this world."""
    scenario = track.scenario

    def draw_sight(axes: Axes) -> None:
        timelines.draw_sight(axes, track)
        axes.set_ylabel("Nodes in sight")

    panels = [_Panel(_PANEL_HEIGHT, partial(timelines.draw_snr, track=track, colour=BLUE))]
    if scenario.altitude_range_m:
        panels.append(_Panel(_PANEL_HEIGHT, partial(timelines.draw_altitude, track=track, color=BLUE)))
    if scenario.battery_j:
        panels.append(_Panel(_PANEL_HEIGHT, partial(timelines.draw_battery, track=track, color=BLUE)))
    if scenario.buildings:
        panels.append(_Panel(timelines.rows_height(scenario), draw_sight))
    return panels
