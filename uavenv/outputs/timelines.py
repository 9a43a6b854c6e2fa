"""Panels of a flight over time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from ..scenario import Scenario
from .battery import battery_use
from .canvas import SMALL
from .colours import SHADOW, SIGHT
from .track import Track, flights, in_sight, node_names, printable, served, spells, times_s

_THRESHOLD_MARGIN_DB = 1.5  # kept in view on both sides, so that the threshold's line is not on the panel's edge

# A panel with a row for each node. Names need tall rows, so many nodes get numbers on a panel of fixed height.
MOST_ROWS_NAMED = 12
ROW = 0.095  # inches for a node that is named
_LEAST_ROWS, _ROWS_IF_UNNAMED = 4, 8  # of the panel's height
_LONGEST_NAME = 12  # characters


def decibels(values: np.ndarray) -> np.ndarray:
    """Return ratios in dB, with NaN for silence, which matplotlib leaves blank."""
    return 10 * np.log10(np.where(values > 0, values, np.nan))


def draw_altitude(axes: Axes, track: Track, **look: Any) -> None:
    """Draw the altitude over time. `look` goes to `Axes.plot`."""
    axes.plot(times_s(track.scenario), track.altitudes_m, **look)
    axes.set_ylabel("Altitude (m)")


def draw_battery(axes: Axes, track: Track, **look: Any) -> None:
    """Draw the share of the battery that is left over time. `look` goes to `Axes.plot`."""
    use = battery_use(*flights(track))
    left = 1 - use.billed_j / use.battery_j
    axes.plot(times_s(track.scenario), 100 * left, **look)
    axes.set(ylabel="Battery (%)", ylim=(-4, 104), yticks=[0, 50, 100])


def draw_snr(axes: Axes, track: Track, colour: str) -> None:
    """Draw the SNR as steps, so that a lone slot between silent ones shows. For outage, shade the slots served."""
    scenario = track.scenario
    times = times_s(scenario)
    axes.plot(times.repeat(2)[1:-1], decibels(track.snr).repeat(2), color=colour, zorder=3)
    if track.objective == "outage":
        for start, end in times[spells(served(track))]:
            axes.axvspan(start, end, color=colour, alpha=0.18, linewidth=0)
        axes.axhline(scenario.snr_threshold_db, color="black", linestyle=":", linewidth=0.7, label="threshold")
        axes.update_datalim([(0, scenario.snr_threshold_db + side * _THRESHOLD_MARGIN_DB) for side in (-1, 1)])
        axes.autoscale_view()
    axes.set_ylabel("SNR (dB)")


def draw_sight(axes: Axes, track: Track) -> None:
    """Draw which nodes are in sight in each slot."""
    seen = in_sight(track.scenario, track.positions_m[1:], track.altitudes_m[1:])
    draw_by_node(axes, track.scenario, seen.astype(float), cmap=ListedColormap([SHADOW, SIGHT]), vmin=0, vmax=1)


def draw_by_node(axes: Axes, scenario: Scenario, values: np.ndarray, **colours: Any) -> AxesImage:
    """Draw values (N, K) as an image with one row for each node. `colours` go to `Axes.imshow`."""
    count = scenario.num_nodes
    extent = (0, scenario.duration_s, count + 0.5, 0.5)
    image = axes.imshow(values.T, extent=extent, aspect="auto", interpolation="nearest", **colours)
    axes.grid(False)
    if count <= MOST_ROWS_NAMED:
        names = [printable(name, _LONGEST_NAME) for name in node_names(scenario)]
        axes.set_yticks(range(1, count + 1), names, fontsize=SMALL)
        axes.hlines(np.arange(1, count) + 0.5, 0, scenario.duration_s, color="white", linewidth=0.5)
    else:
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.set_ylabel("Node")
    return image


def rows_height(scenario: Scenario) -> float:
    """Return the height in inches of a panel with one row for each node."""
    return ROW * max(scenario.num_nodes if scenario.num_nodes <= MOST_ROWS_NAMED else _ROWS_IF_UNNAMED, _LEAST_ROWS)


def share_time(panels: list[Axes], scenario: Scenario) -> None:
    """Give panels that lie one above another the same axis of time, labelled under the last."""
    for axes in panels:
        axes.set_xlim(0, scenario.duration_s)
        axes.tick_params(labelbottom=axes is panels[-1])
    panels[-1].set_xlabel("Time (s)")
    panels[-1].figure.align_ylabels(panels)
