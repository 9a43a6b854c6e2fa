"""The picture of one plan: its map, and what happens over time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from . import timelines, turns
from .beams import draw_beams
from .canvas import COLUMN, PAGE, Picture, drawing, legend, new_figure
from .flight_line import altitude_scale, draw_rays, draw_route, name_route
from .labels import Labels
from .site_map import Scale, draw_scale, draw_site, view_of
from .timelines import Panel
from .track import Track, has_altitudes, has_battery, has_beam, score, takes_turns

# Sizes in inches. A figure is as high as its parts and the text round them, so that no space is left blank.
_MAP_WIDTH, _WIDER_ON_A_PAGE = 2.95, 0.45
_PANEL_HEIGHT, _BAR_HEIGHT = 0.62, 0.07
_TEXT_HEIGHT = 0.42  # of the ticks and the label of the map, or of a colour bar
_TEXT_WIDTH = 0.5  # of those beside the map
_PANEL_GAP = 0.1
_SIGHT_LABEL = 0.75  # the length of that panel's label, which must not reach its neighbour's
_PARTS_GAP = 0.03  # between the map and the title beneath it, as a share of their heights
_PANELS_TEXT_HEIGHT = 0.45  # of the title above the panels and the time below them
# Panels that would make a figure taller than this, without its legend, go in two stacks side by side.
_TALLEST_COLUMN, _TALLEST_PAGE = 6.0, 4.8


@drawing()
def plot_overview(track: Track, wide: bool | None = None) -> Picture:
    """Draw the map above the panels, in one column; or if `wide`, beside them, across a page.

    By default it is wide if the panels do not fit a column in one stack.
    """
    scenario = track.scenario
    panels = _panels(track)
    view = view_of(scenario, [track.positions_m])
    altitudes = altitude_scale(scenario, track.altitudes_m)
    view_width, view_height = np.ptp(view, axis=0)
    bars = [_BAR_HEIGHT] if scenario.buildings or altitudes else []
    map_text = _TEXT_HEIGHT * (len(bars) + 1)
    room_in_column = _TALLEST_COLUMN - _MAP_WIDTH * view_height / view_width - map_text
    if wide is None:
        wide = _height_of(panels) > room_in_column

    map_width = _MAP_WIDTH + _WIDER_ON_A_PAGE if wide else _MAP_WIDTH
    map_height = map_width * view_height / view_width
    map_part = map_height + map_text
    stacks = _stacked(panels, _TALLEST_PAGE if wide else room_in_column)
    time_part = max(map(_height_of, stacks))
    if wide:
        figure = new_figure(max(map_part, time_part), PAGE)
        widths = [map_width + _TEXT_WIDTH, PAGE - map_width - _TEXT_WIDTH]
        for_map, for_panels = figure.subfigures(1, 2, squeeze=False, width_ratios=widths).flat
    else:
        figure = new_figure(map_part + time_part, COLUMN)
        for_map, for_panels = figure.subfigures(
            2, squeeze=False, height_ratios=[map_part, time_part], hspace=_PARTS_GAP
        ).flat

    _draw_map(for_map, track, view, altitudes, [*bars, map_height], map_width)
    _draw_panels(for_panels, track, stacks)
    legend(figure)
    return figure


def _height_of(stack: list[Panel]) -> float:
    """Return the inches that these panels take, one above another and with their text."""
    return sum(panel.height + _PANEL_GAP for panel in stack) + _PANELS_TEXT_HEIGHT


def _stacked(panels: list[Panel], room: float) -> list[list[Panel]]:
    """Return the panels as one stack if that fits this many inches, and otherwise as two of about equal height."""
    if _height_of(panels) <= room:
        return [panels]
    splits = [[panels[:cut], panels[cut:]] for cut in range(1, len(panels))]
    return min(splits, key=lambda stacks: max(map(_height_of, stacks)), default=[panels])


def _draw_map(
    part: SubFigure, track: Track, view: np.ndarray, altitudes: list[Scale], rows: list[float], width: float
) -> None:
    """Draw the flight on its map. `rows` are the heights of the colour bars' row, if there is one, and of the map."""
    scenario = track.scenario
    grid = part.add_gridspec(len(rows), 2, height_ratios=rows)
    axes = part.add_subplot(grid[-1, :])
    for column, scale in enumerate(draw_site(axes, scenario, view) + altitudes):
        draw_scale(part.add_subplot(grid[0, column]), scale)
    name_route(axes, track, altitudes)
    draw_route(axes, track, Labels(axes, scenario, width, [track.positions_m]), altitudes)
    if takes_turns(track):
        turns.draw_links(axes, track)
    elif scenario.buildings:
        draw_rays(axes, track)
    if has_beam(track):
        draw_beams(axes, track)


def _draw_panels(part: SubFigure, track: Track, stacks: list[list[Panel]]) -> None:
    """Draw the stacks of panels side by side, with the flight's value as their title."""
    part.suptitle(score(track), fontsize="medium")
    for side, panels in zip(part.subfigures(1, len(stacks), squeeze=False).flat, stacks, strict=True):
        heights = [panel.height for panel in panels]
        stack = list(side.subplots(len(panels), squeeze=False, height_ratios=heights).ravel())
        for axes, panel in zip(stack, panels, strict=True):
            panel.draw(axes, track)
        timelines.share_time(stack, track.scenario)


def _panels(track: Track) -> list[Panel]:
    """Return the panels that have something to say of this flight."""
    scenario = track.scenario
    panels = turns.panels(scenario) if takes_turns(track) else []
    panels.append(Panel(_PANEL_HEIGHT, timelines.draw_snr_alone))
    if scenario.num_uavs > 1:
        if not takes_turns(track):
            panels.append(Panel(timelines.receivers_height(scenario), timelines.draw_receivers))
        panels.append(Panel(_PANEL_HEIGHT, timelines.draw_separation))
    if has_beam(track):
        panels.append(Panel(_PANEL_HEIGHT, timelines.draw_tilt))
    if has_altitudes(scenario):
        panels.append(Panel(_PANEL_HEIGHT, timelines.draw_altitude))
    if has_battery(scenario):
        panels.append(Panel(_PANEL_HEIGHT, timelines.draw_battery))
    if scenario.buildings:
        panels.append(Panel(max(timelines.rows_height(scenario), _SIGHT_LABEL), _draw_sight))
    return panels


def _draw_sight(axes: Axes, track: Track) -> None:
    timelines.draw_sight(axes, track)
    axes.set_ylabel("Nodes in sight")
