"""A line through means, with the band of their intervals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .statistics import interval

_MOST_BANDS = 500  # points of a line that get an interval, each of which costs a bootstrap

Line = Mapping[float, np.ndarray]
"""One method's values at each place along the x axis, as (scenarios, seeds)."""


def draw_line(axes: Axes, line: Line, style: dict[str, Any], most_markers: int) -> None:
    """Draw the means, with a 95% band where the values differ."""
    xs = sorted(line)
    if len(xs) == 1 and "marker" not in style:  # a limit has no marker, and one point makes no line
        style = style | {"marker": "_", "markersize": 20}
    axes.plot(xs, [line[x].mean() for x in xs], **style, markevery=max(len(xs) // most_markers, 1))
    if len(xs) > _MOST_BANDS or not any(np.ptp(line[x]) > 0 for x in xs):
        return
    lows, highs = np.array([interval(line[x]) if np.ptp(line[x]) > 0 else [line[x].mean()] * 2 for x in xs]).T
    if len(xs) > 1:
        axes.fill_between(xs, lows, highs, color=style["color"], alpha=0.15, linewidth=0.0)
    else:
        axes.vlines(xs, lows, highs, color=style["color"], alpha=1.0, linewidth=1.0)
