"""The picture of one plan: its map, and what happens over time."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import timelines
from .canvas import COLUMN, PAGE, drawing, legend, new_figure
from .flight_line import BLUE, altitude_scale, draw_rays, draw_route
from .site_map import Labels, draw_field, draw_scale, view_of
from .track import Track, score

_MAP = 2.95  # inches wide
_PANEL, _BAR = 0.62, 0.07  # inches high


@drawing()
def plot_overview(track: Track, wide: bool) -> Figure:
    scenario, panels = track.scenario, _panels(track)
    view, heights = view_of(scenario, [track.positions_m]), [height for height, _ in panels]
    altitudes = altitude_scale(scenario, track.altitudes_m)
    bars = [_BAR] * bool(scenario.buildings or altitudes)
    inches, shape = _MAP + 0.45 * wide, np.divide(*np.ptp(view, axis=0)[::-1])
    map_height, time_height = inches * shape + 0.42 + 0.42 * len(bars), sum(heights) + 0.1 * len(panels) + 0.45
    if wide:
        figure = new_figure(max(map_height, time_height), PAGE)
        first, second = figure.subfigures(1, 2, squeeze=False, width_ratios=[inches + 0.5, PAGE - inches - 0.5]).flat
    else:
        figure = new_figure(map_height + time_height, COLUMN)
        first, second = figure.subfigures(2, squeeze=False, height_ratios=[map_height, time_height]).flat

    grid = first.add_gridspec(len(bars) + 1, 2, height_ratios=[*bars, inches * shape])
    axes = first.add_subplot(grid[-1, :])
    for column, scale in enumerate(draw_field(axes, scenario, view) + altitudes):
        draw_scale(first.add_subplot(grid[0, column]), scale)
    draw_route(axes, track, Labels(axes, scenario, inches, [track.positions_m]), altitudes)
    if scenario.buildings:
        draw_rays(axes, track)

    below = list(second.subplots(len(panels), squeeze=False, height_ratios=heights).ravel())
    for panel, (_, draw) in zip(below, panels, strict=True):
        draw(panel)
    below[0].set_title(("Mean rate " if track.objective == "rate" else "") + score(track))
    timelines.share_time(below, scenario)
    legend(figure)
    return figure


def _panels(track: Track) -> list[tuple[float, Callable[[Axes], None]]]:
    """Each one's height, and how to draw it. Those that would say nothing in this world are left out."""
    scenario = track.scenario

    def sight(axes: Axes) -> None:
        timelines.draw_sight(axes, track)
        axes.set_ylabel("Nodes in sight")

    panels: list[tuple[object, float, Callable[[Axes], None]]] = [
        (True, _PANEL, partial(timelines.draw_snr, track=track, colour=BLUE)),
        (scenario.altitude_range_m, _PANEL, partial(timelines.draw_altitude, track=track, color=BLUE)),
        (scenario.battery_j, _PANEL, partial(timelines.draw_battery, track=track, color=BLUE)),
        (scenario.buildings, timelines.rows_height(scenario), sight),
    ]
    return [(height, draw) for wanted, height, draw in panels if wanted]
