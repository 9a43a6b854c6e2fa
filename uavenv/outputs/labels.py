"""Text beside the points of a map, placed where it covers the least. Lengths are in typographic points."""

import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from ..scenario import Scenario
from .canvas import SMALL
from .track import node_names, pads_m, printable

_POINTS_PER_INCH = 72
_MOST_NAMES = 30  # a map of more nodes names none
_LONGEST_NAME = 16  # characters
_MARK_RADIUS = 2.5  # of a node, the start or the end
_PATH_SAMPLES = 400  # points that stand for a path, when counting how much of it a label would cover

# A label's size is estimated, since measuring it would take a drawing.
_HALF_CHARACTER_WIDTH, _HALF_LINE_HEIGHT = 0.31 * SMALL, 0.55 * SMALL
_WIDE_CHARACTER = 1.6  # in Latin letters: a Chinese, Japanese or Korean one is as wide as the font is high
_CLEARANCE = 0.7  # round every label

# The sides on which a label may go, best first. Each is tried at one gap from the point, and then at two.
_SIDES = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (0, 1.5), (0, -1.5), (1.5, 0), (-1.5, 0)])

# What a place costs, in square points of other labels and marks covered.
_COST_OF_PATH, _MOST_SAMPLES_COUNTED = 4, 5  # for each sample of a path that is covered
_COST_OUTSIDE = 20  # for each point by which it leaves the map
_COST_OF_RANK = 0.2  # for each place that comes before it, which settles ties
_MOST_COVERED = 16.0  # a label that would cover more is left out


class Labels:
    """The labels of one map, which is about `inches` wide. Each keeps clear of the marks, paths and earlier labels."""

    def __init__(self, axes: Axes, scenario: Scenario, inches: float, paths_m: Iterable[np.ndarray] = ()) -> None:
        self._axes = axes
        self._scenario = scenario
        self._corner, far_corner = np.transpose([axes.get_xlim(), axes.get_ylim()])
        width_m, _ = far_corner - self._corner
        self.points_per_metre = _POINTS_PER_INCH * inches / width_m
        self._size = self._in_points(far_corner)
        marks = self._in_points(np.vstack([scenario.nodes_m, *pads_m(scenario)]))
        self._taken = np.hstack([marks - _MARK_RADIUS, marks + _MARK_RADIUS])  # boxes: left, bottom, right, top
        self._path_samples = self._in_points(np.vstack([np.empty((0, 2)), *map(_evenly, paths_m)]))

    def _in_points(self, points_m: np.ndarray) -> np.ndarray:
        return (points_m - self._corner) * self.points_per_metre

    def keep_clear(self, point_m: np.ndarray, radius: float) -> None:
        """Keep later labels off a square about this point."""
        middle = self._in_points(point_m)
        self._taken = np.vstack([self._taken, [*middle - radius, *middle + radius]])

    def name_nodes(self) -> None:
        """Write each node's name beside it, unless there are too many to read."""
        if self._scenario.num_nodes <= _MOST_NAMES:
            for name, node in zip(node_names(self._scenario), self._scenario.nodes_m, strict=True):
                self.add(printable(name, _LONGEST_NAME), np.array(node), _MARK_RADIUS)

    def add(self, text: str, point_m: np.ndarray, gap: float, colour: str = "black") -> None:
        """Write text at least `gap` from a point, unless it would cover too much. A box would hide the map."""
        half_size = np.array([_HALF_CHARACTER_WIDTH * _width_of(text), _HALF_LINE_HEIGHT])
        offsets = np.vstack([_SIDES * distance + np.sign(_SIDES) * half_size for distance in (gap, 2 * gap)])
        centres = self._in_points(point_m) + offsets
        low, high = centres - (half_size + _CLEARANCE), centres + (half_size + _CLEARANCE)
        best, covered = self._cheapest(low, high)
        if covered > _MOST_COVERED:
            return
        self._taken = np.vstack([self._taken, [*low[best], *high[best]]])

        place: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "center", "in_layout": False}
        place |= {"xy": tuple(point_m), "xytext": tuple(offsets[best]), "fontsize": SMALL, "zorder": 6}
        # The halo is a text of its own: text with a stroke is saved as curves, and cannot be searched.
        self._axes.annotate(text, path_effects=[withStroke(linewidth=1.6, foreground="white")], color="white", **place)
        self._axes.annotate(text, color=colour, **place)

    def _cheapest(self, low: np.ndarray, high: np.ndarray) -> tuple[int, float]:
        """Return the index of the cheapest of the boxes with these corners (B, 2), and the area that it covers."""
        overlaps = np.minimum(high[:, None], self._taken[:, 2:]) - np.maximum(low[:, None], self._taken[:, :2])
        covered = overlaps.clip(0).prod(axis=2).sum(axis=1)
        samples = ((self._path_samples > low[:, None]) & (self._path_samples < high[:, None])).all(axis=2).sum(axis=1)
        outside = (np.maximum(-low, 0) + np.maximum(high - self._size, 0)).sum(axis=1)
        cost = covered + _COST_OF_PATH * np.minimum(samples, _MOST_SAMPLES_COUNTED) + _COST_OUTSIDE * outside
        best = int((cost + _COST_OF_RANK * np.arange(len(cost))).argmin())
        return best, covered[best]


def _width_of(text: str) -> float:
    """Return about how many Latin letters are as wide as this text."""
    return sum(_WIDE_CHARACTER if unicodedata.east_asian_width(character) in ("W", "F") else 1 for character in text)


def _evenly(path_m: np.ndarray) -> np.ndarray:
    """Return points at equal distances along one UAV's path, or along each of a fleet's."""
    if path_m.ndim == 3:
        return np.vstack([_evenly(own) for own in path_m])
    along = np.concatenate([[0.0], np.linalg.norm(np.diff(path_m, axis=0), axis=1).cumsum()])
    return np.column_stack([np.interp(np.linspace(0, along[-1], _PATH_SAMPLES), along, values) for values in path_m.T])
