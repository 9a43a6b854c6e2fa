"""Panels of a flight over time. In a fleet's, each UAV has its own colour."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from ..scenario import Scenario
from .battery import battery_use
from .canvas import SMALL
from .colours import BEAM, BLUE, FORBIDDEN, SHADOW, SIGHT, UAV_COLOURS, node_colours
from .track import (
    Track,
    aims_of,
    counts_slots,
    flights,
    lost,
    node_names,
    node_snr,
    printable,
    receiving,
    seen_by_receiver,
    separation_m,
    served,
    spells,
    takes_turns,
    times_s,
)

_THRESHOLD_MARGIN_DB = 1.5  # kept in view on both sides, so that the threshold's line is not on the panel's edge
# A *deep fade* would flatten the rest of the SNR, and so is cut off. It lies farther beneath a low quantile of the
# slots than the best slot lies above that, and by some dB at least; or else very far beneath the median.
_LOW_QUANTILE, _LEAST_DEPTH_DB, _DEEPEST_DB = 0.1, 10, 25
_SNR_MARGIN = 0.12  # of the range that is left: room for the marks of the fades
_BETWEEN_UAVS = "#999999"  # the SNR's line where it steps from one slot to the next, and the slots served, in a fleet
_MOST_NESTED, _NESTED_WIDTH = 4, 0.7  # lines, and the points that each adds: more would make the lowest a band

# A panel with a row for each node. Names need tall rows, so many nodes get numbers on a panel of fixed height.
MOST_ROWS_NAMED = 12
ROW = 0.095  # inches for a node that is named
_LEAST_ROWS, _ROWS_IF_UNNAMED = 4, 8  # of the panel's height
_LONGEST_NAME = 12  # characters
BAR_HEIGHT = 0.8  # of a UAV's row, or a node's


class Panel(NamedTuple):
    """A panel's height in inches, and how to draw it."""

    height: float
    draw: Callable[[Axes, Track], None]


def decibels(values: np.ndarray) -> np.ndarray:
    """Return ratios in dB, with NaN for silence, which matplotlib leaves blank."""
    return 10 * np.log10(np.where(values > 0, values, np.nan))


def draw_steps(axes: Axes, scenario: Scenario, values: np.ndarray, **look: Any) -> None:
    """Draw the slots' values (N,) as steps, so that a lone slot between blank ones shows."""
    axes.plot(times_s(scenario).repeat(2)[1:-1], values.repeat(2), **look)


def _shade(axes: Axes, scenario: Scenario, slots: np.ndarray, colour: str, label: str = "") -> None:
    """Shade a panel's whole height in the slots (N,) that are true."""
    if slots.any():
        look: dict[str, Any] = {"color": colour, "alpha": 0.18, "linewidth": 0, "label": label}
        axes.broken_barh(_spans(scenario, slots), (0, 1), transform=axes.get_xaxis_transform(), **look)


def _spans(scenario: Scenario, slots: np.ndarray) -> list[tuple[float, float]]:
    """Return the time at which each run of true slots begins, and how long it lasts."""
    return [(start, end - start) for start, end in times_s(scenario)[spells(slots)].tolist()]


def _uav_looks(scenario: Scenario) -> list[dict[str, Any]]:
    """Return each UAV's line. In a small fleet each is thinner than the one beneath it, so that equal ones all show."""
    count = scenario.num_uavs
    looks: list[dict[str, Any]] = [{"color": colour} for colour in UAV_COLOURS[:count]]
    if 1 < count <= _MOST_NESTED:
        for number, look in enumerate(looks):
            look["linewidth"] = _NESTED_WIDTH * (count - number)
    return looks


def draw_altitude(axes: Axes, track: Track, **look: Any) -> None:
    """Draw each UAV's altitude over time. `look` goes to `Axes.plot`."""
    for flight, own_look in zip(flights(track), _uav_looks(track.scenario), strict=True):
        axes.plot(times_s(track.scenario), flight.altitudes_m, **own_look | look)
    axes.set_ylabel("Altitude (m)")


def draw_battery(axes: Axes, track: Track, **look: Any) -> None:
    """Draw the share that is left of each battery over time. `look` goes to `Axes.plot`."""
    for flight, own_look in zip(flights(track), _uav_looks(track.scenario), strict=True):
        if flight.scenario.battery_j:
            use = battery_use(flight)
            axes.plot(times_s(track.scenario), 100 * (1 - use.billed_j / use.battery_j), **own_look | look)
    axes.set(ylabel="Battery (%)", ylim=(-4, 104), yticks=[0, 50, 100])


def draw_snr(axes: Axes, track: Track, colour: str) -> None:
    """Draw the SNR in this colour, or in that of a fleet's receiver. For outage, shade the slots served.

    With separate data, each node that sends has an SNR of its own, in its own colour.
    """
    scenario = track.scenario
    levels = _snr_db(track)
    if takes_turns(track):
        for own_levels, own_colour in zip(levels.T, node_colours(scenario.num_nodes), strict=True):
            draw_steps(axes, scenario, own_levels, color=own_colour, zorder=3)
    elif scenario.num_uavs == 1:
        draw_steps(axes, scenario, levels, color=colour, zorder=3)
    else:
        colour = _BETWEEN_UAVS
        draw_steps(axes, scenario, levels, color=colour, linewidth=0.5, zorder=2.5)
        for slots, own_colour in zip(receiving(track), UAV_COLOURS, strict=False):
            draw_steps(axes, scenario, np.where(slots, levels, np.nan), color=own_colour, zorder=3)
    if counts_slots(track):
        _shade(axes, scenario, served(track), colour)
        axes.axhline(scenario.snr_threshold_db, color="black", linestyle=":", linewidth=0.7, label="threshold")
        axes.update_datalim([(0, scenario.snr_threshold_db + side * _THRESHOLD_MARGIN_DB) for side in (-1, 1)])
        axes.autoscale_view()
    axes.set_ylabel("SNR (dB)")


def _snr_db(track: Track) -> np.ndarray:
    """Return each slot's SNR in dB, (N,); or with separate data, each node's, (N, K)."""
    return decibels(node_snr(track) if takes_turns(track) else track.snr)


def draw_snr_alone(axes: Axes, track: Track) -> None:
    """Draw the SNR on a panel that shares its scale with no other."""
    draw_snr(axes, track, BLUE)
    cut_deep_fades([axes], [track])


def cut_deep_fades(panels: Sequence[Axes], tracks: Sequence[Track]) -> None:
    """Fit panels of `draw_snr` that share a scale to all slots but the deep fades, and mark those on the lower edge."""
    each_track = [_snr_db(track) for track in tracks]
    heard = [levels[np.isfinite(levels)] for levels in each_track if np.isfinite(levels).any()]
    if not heard:
        return
    floor = min(map(_fade_floor_db, heard))
    shown = np.concatenate(heard)
    if counts_slots(tracks[0]):
        around_threshold = tracks[0].scenario.snr_threshold_db + _THRESHOLD_MARGIN_DB * np.array([-1, 1])
        floor, shown = min(floor, around_threshold.min()), np.concatenate([shown, around_threshold])
    low, high = shown[shown >= floor].min(), shown.max()
    if low - shown.min() <= max(high - low, _LEAST_DEPTH_DB):  # the fades would flatten nothing
        return
    margin = _SNR_MARGIN * max(high - low, _LEAST_DEPTH_DB)
    for axes, track, levels in zip(panels, tracks, each_track, strict=True):
        axes.set_ylim(low - margin, high + margin)
        cut_off = np.any((levels < low - margin).reshape(len(levels), -1), axis=1)
        middles = times_s(track.scenario)[spells(cut_off)].mean(axis=1)
        if len(middles):
            on_the_edge: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False, "zorder": 4}
            axes.plot(middles, 0 * middles, "v", color="black", markersize=3, label="below the axis", **on_the_edge)


def _fade_floor_db(levels: np.ndarray) -> float:
    """Return the level beneath which one of a flight's slots is a deep fade."""
    low = np.quantile(levels, _LOW_QUANTILE, method="higher")
    return max(low - max(levels.max() - low, _LEAST_DEPTH_DB), np.median(levels) - _DEEPEST_DB)


def draw_receivers(axes: Axes, track: Track) -> None:
    """Draw who receives when, with a row for each UAV. No row is filled in a slot that is silent or lost."""
    for number, slots in enumerate(receiving(track)):
        rows = (number - BAR_HEIGHT / 2, BAR_HEIGHT)
        axes.broken_barh(_spans(track.scenario, slots), rows, color=UAV_COLOURS[number], linewidth=0)
    label_uav_rows(axes, track.scenario.num_uavs, "Receiver")


def label_uav_rows(axes: Axes, count: int, label: str) -> None:
    """Give a panel a row for each of this many UAVs."""
    axes.set(ylabel=label, ylim=(count - 0.5, -0.5))
    axes.set_yticks(range(0, count, 1 if count <= _ROWS_IF_UNNAMED else 2))
    axes.tick_params(axis="y", labelsize=SMALL)


def receivers_height(scenario: Scenario) -> float:
    """Return the height in inches of the panel of receivers."""
    return ROW * min(max(scenario.num_uavs, _LEAST_ROWS), _ROWS_IF_UNNAMED)


def draw_separation(axes: Axes, track: Track) -> None:
    """Draw the least distance between two UAVs that are away from their pads, its limit, and the slots lost to it."""
    scenario = track.scenario
    axes.plot(times_s(scenario), separation_m(track), color="black", linewidth=0.9)
    if limit := scenario.min_separation_m:
        axes.axhline(limit, color=FORBIDDEN, linestyle="--", linewidth=0.7, label="separation limit")
    _shade(axes, scenario, lost(track), FORBIDDEN, "slot lost")
    axes.update_datalim([(0, 0), (0, 2 * limit)])  # from zero, and with the limit clear of the top
    axes.autoscale_view()
    axes.set_ylabel("Separation\n(m)")


def draw_tilt(axes: Axes, track: Track) -> None:
    """Draw how far the receiver's beam leans from straight down, toward each axis that has several antennas."""
    tilts = np.degrees(np.arcsin(aims_of(track))).T
    looks: list[dict[str, Any]] = [{"color": BEAM, "linewidth": 1.4}, {"color": "#333333", "linewidth": 0.6}]
    for axis, count, tilt, look in zip("xy", track.scenario.antennas, tilts, looks, strict=True):
        if count > 1:
            draw_steps(axes, track.scenario, tilt, label=f"tilt toward +{axis}", **look)
    axes.set(ylabel="Beam (°)", ylim=(-95, 95), yticks=[-60, 0, 60])


def draw_sight(axes: Axes, track: Track) -> None:
    """Draw which nodes are in sight of the UAV in each slot, or of a fleet's receiver."""
    draw_by_node(axes, track.scenario, seen_by_receiver(track), cmap=ListedColormap([SHADOW, SIGHT]), vmin=0, vmax=1)


def draw_by_node(axes: Axes, scenario: Scenario, values: np.ndarray, **colours: Any) -> AxesImage:
    """Draw values (N, K) as an image with one row for each node. `colours` go to `Axes.imshow`."""
    count = scenario.num_nodes
    extent = (0, scenario.duration_s, count + 0.5, 0.5)
    image = axes.imshow(values.T, extent=extent, aspect="auto", interpolation="nearest", **colours)
    axes.grid(False)
    if count <= MOST_ROWS_NAMED:
        axes.hlines(np.arange(1, count) + 0.5, 0, scenario.duration_s, color="white", linewidth=0.5)
    label_node_rows(axes, scenario, "Node")
    return image


def label_node_rows(axes: Axes, scenario: Scenario, label: str, most_named: int = MOST_ROWS_NAMED) -> None:
    """Give a panel a row for each node, at its number from 1."""
    count = scenario.num_nodes
    if count <= most_named:
        names = [printable(name, _LONGEST_NAME) for name in node_names(scenario)]
        axes.set_yticks(range(1, count + 1), names, fontsize=SMALL)
    else:
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.set(ylabel=label, ylim=(count + 0.5, 0.5))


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
