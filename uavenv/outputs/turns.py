"""Separate data in pictures: who sends when, and what each node has left or has delivered.

Each node has one colour throughout. The classes can show a flight so far, again and again, as the rendering needs.
"""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array

from ..scenario import Scenario
from . import timelines
from .colours import ANY_UAV, node_colours
from .timelines import BAR_HEIGHT, MOST_ROWS_NAMED, Panel
from .track import Track, delivered_bits, drains, heard_shares, node_names, printable, times_s, unit_for

_DATA_HEIGHT, _LEAST_HEIGHT = 0.8, 0.45  # inches: for lines that cross, and for the label of a panel of few rows
_DATA_MARGIN = 0.04  # of the panel's range, so that an empty buffer's line is clear of the axis
_LINE, _CROWDED_LINE = 1.1, 0.8  # points, for a node's data: the latter where the nodes are too many to name
_CROWDED_IDLE = 0.3  # of that width, while a node is silent: or the level parts would hide the slopes
_CROWDED_EDGE = 0.7  # points round a bar there, as a row may be thinner than any line
_BAR_DIGITS = 3  # of a row: bars that differ by less are joined, or a seam would show between them
_MARK_GROWTH = 1.1  # of a node's coloured mark, so that it covers the plain one
_LONGEST_NAME = 12  # characters, in a legend

_MOST_LINKS = 150  # on the map of a whole flight: more would hide it
_LINK, _STILL_LINK, _STILL_OPACITY = 1.2, 0.45, 0.55  # points in one slot; and points and opacity for a whole flight
_FAINTEST_LINK = 0.3  # of a whole slot's width, so that a small share still shows


def panels(scenario: Scenario) -> list[Panel]:
    """Return the panels that separate data adds to a flight's."""
    senders = Panel(max(timelines.rows_height(scenario), _LEAST_HEIGHT), draw_senders)
    listeners = [Panel(timelines.receivers_height(scenario), draw_listeners)] if scenario.num_uavs > 1 else []
    return [senders, *listeners, Panel(_DATA_HEIGHT, draw_data)]


def colour_nodes(axes: Axes, scenario: Scenario) -> None:
    """Colour the marks that `draw_site` gave the nodes."""
    (plain,) = (line for line in axes.lines if line.get_label() == "node")
    size = _MARK_GROWTH * plain.get_markersize()
    x, y = np.array(scenario.nodes_m).T
    colours = node_colours(scenario.num_nodes)
    axes.scatter(
        x, y, size**2, colours, marker="^", edgecolors="black", linewidths=size / 16, zorder=plain.zorder + 0.1
    )


def name_nodes(axes: Axes, scenario: Scenario) -> None:
    """Add empty lines that tell the legend the nodes' colours: of a few, evenly spaced, where there are many."""
    count, names = scenario.num_nodes, node_names(scenario)
    colours = node_colours(count)
    for node in np.linspace(0, count - 1, min(count, MOST_ROWS_NAMED)).round().astype(int):
        axes.plot([], [], color=colours[node], label=f"node {printable(names[node], _LONGEST_NAME)}")


class Links:
    """Lines on a map from UAVs to the nodes that they hear. The nodes' marks get their colours too."""

    def __init__(self, axes: Axes, scenario: Scenario, width: float = _LINK) -> None:
        colour_nodes(axes, scenario)
        self._nodes_m, self._width = np.array(scenario.nodes_m), width
        self._colours = to_rgba_array(node_colours(scenario.num_nodes))
        self.lines = LineCollection([], zorder=2)
        axes.add_collection(self.lines, autolim=False)
        axes.plot([], [], color=ANY_UAV, linewidth=width, label="link")

    def show(self, positions_m: np.ndarray, shares: np.ndarray) -> None:
        """Join P positions to the nodes that have these shares (P, K) there. A larger share has a wider line."""
        places, nodes = np.nonzero(shares)
        self.lines.set_segments(list(np.stack([positions_m.reshape(-1, 2)[places], self._nodes_m[nodes]], axis=1)))
        if len(nodes):
            self.lines.set(
                color=self._colours[nodes], linewidth=self._width * shares[places, nodes].clip(_FAINTEST_LINK)
            )


def draw_links(axes: Axes, track: Track) -> None:
    """Join each UAV's positions to the node with the largest share there, in slots that are evenly spaced."""
    scenario = track.scenario
    every = math.ceil(scenario.num_uavs * scenario.slots / _MOST_LINKS)
    shares = heard_shares(track)[:, ::every].reshape(-1, scenario.num_nodes)
    is_largest = np.arange(scenario.num_nodes) == shares.argmax(axis=1)[:, None]
    links = Links(axes, scenario, _STILL_LINK)
    links.show(track.positions_m[..., 1::every, :], 1.0 * (is_largest & (shares > 0)))
    links.lines.set_alpha(_STILL_OPACITY)


class Senders:
    """A panel with a row for each node, and a bar in it that is as thick as the node's share of the slot."""

    def __init__(self, axes: Axes, scenario: Scenario, most_named: int = MOST_ROWS_NAMED) -> None:
        self._scenario = scenario
        self.bars = _new_bars(axes, 0 if scenario.num_nodes <= MOST_ROWS_NAMED else _CROWDED_EDGE)
        timelines.label_node_rows(axes, scenario, "Sender", most_named)

    def show(self, shares: np.ndarray) -> None:
        """Show the shares (U, n, K) of the first n slots."""
        heights = BAR_HEIGHT * shares.sum(axis=0)
        _set_bars(self.bars, self._scenario, np.arange(1, shares.shape[2] + 1) - heights / 2, heights)


def draw_senders(axes: Axes, track: Track) -> None:
    """Draw who sends when."""
    Senders(axes, track.scenario).show(heard_shares(track))


def draw_listeners(axes: Axes, track: Track) -> None:
    """Draw whom each UAV of a fleet hears, with the shares of a slot stacked in its row."""
    for number, heights in enumerate(BAR_HEIGHT * heard_shares(track)):
        before = heights.cumsum(axis=1) - heights
        _set_bars(_new_bars(axes, 0), track.scenario, number - BAR_HEIGHT / 2 + before, heights)
    timelines.label_uav_rows(axes, track.scenario.num_uavs, "UAV")


def _new_bars(axes: Axes, edge: float) -> PolyCollection:
    bars = PolyCollection([], linewidths=edge, snap=False)
    axes.add_collection(bars, autolim=False)
    return bars


def _set_bars(bars: PolyCollection, scenario: Scenario, bases: np.ndarray, heights: np.ndarray) -> None:
    """Give each node a bar in each slot in which it has a height (n, K). Equal ones in a row are joined."""
    bases, heights = bases.round(_BAR_DIGITS), heights.round(_BAR_DIGITS)
    shown = heights > 0
    changes = np.abs(np.diff([bases * shown, heights], axis=1, prepend=0, append=0)).sum(axis=0) > 0
    nodes, first = np.nonzero((changes[:-1] & shown).T)
    _, last = np.nonzero((changes[1:] & shown).T)
    left, right, low = first * scenario.slot_s, (last + 1) * scenario.slot_s, bases[first, nodes]
    high = low + heights[first, nodes]
    bars.set_verts(np.transpose([[left, right, right, left], [low, low, high, high]]))  # type: ignore[arg-type]
    bars.set_color(to_rgba_array(node_colours(scenario.num_nodes))[nodes])  # type: ignore[arg-type]


class Data:
    """A panel with a line for each node: what it has left, or what it has delivered if it never runs out."""

    def __init__(self, axes: Axes, scenario: Scenario, objective: str, most_bits: float) -> None:
        self._times_s = times_s(scenario)
        self._held_bits = np.array(scenario.data_bits) if drains(objective) else None
        self._unit_bits, unit = unit_for(most_bits)
        sending, idle = _LINE, _LINE
        if scenario.num_nodes > MOST_ROWS_NAMED:
            sending, idle = _CROWDED_LINE, _CROWDED_IDLE * _CROWDED_LINE
        widths = np.repeat([idle, sending], scenario.num_nodes).tolist()
        self.lines = LineCollection([], colors=node_colours(scenario.num_nodes), linewidths=widths)
        axes.add_collection(self.lines, autolim=False)
        axes.update_datalim([(0, 0), (0, (most_bits or 1) / self._unit_bits)])  # not `ylim`: panels may share a scale
        axes.margins(y=_DATA_MARGIN)
        axes.set_ylabel(f"{'Data left' if drains(objective) else 'Delivered'}\n({unit})")

    def show(self, delivered: np.ndarray) -> None:
        """Show the bits (n + 1, K) that are delivered by the start and by the end of each of the first n slots."""
        amounts = (delivered if self._held_bits is None else self._held_bits - delivered) / self._unit_bits
        changes = np.pad(np.diff(amounts, axis=0) != 0, ((1, 1), (0, 0)))
        slopes = np.where(changes[:-1] | changes[1:], amounts, np.nan)  # drawn again, over every node's whole line
        times = self._times_s[: len(amounts)]
        self.lines.set_segments([np.column_stack([times, own]) for own in (*amounts.T, *slopes.T)])


def draw_data(axes: Axes, track: Track, most_bits: float | None = None) -> None:
    """Draw how each buffer drains, or each total grows. Panels that share a scale need the same `most_bits`."""
    Data(axes, track.scenario, track.objective, most_bits or highest_bits(track)).show(delivered_bits(track))


def highest_bits(track: Track) -> float:
    """Return the most that `draw_data` shows of any node."""
    return float(np.max(track.scenario.data_bits or 0) if drains(track.objective) else delivered_bits(track).max())
