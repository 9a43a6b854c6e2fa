"""A study's results as a figure."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from uavenv.outputs.canvas import COLUMN, PAGE, drawing, legend, new_figure
from uavenv.outputs.track import printable
from uavenv.physics.objective import get_objective

from ..comparing.statistics import interval
from ..figures.style import styles
from .report import Outcomes, results
from .setting_values import in_words
from .study import Study
from .x_axis import XAxis

_MOST_PANELS = 12  # more would not fit a page
_MOST_MARKERS = 25  # on a line
_MOST_BANDS = 500  # points of a line that get an interval, each of which costs a bootstrap

Line = dict[float, list[float]]
"""One method's values, one for each seed, at each place along the x axis."""


@drawing()
def plot(study: Study, outcomes: Outcomes, labels: Mapping[str, str], hidden: Collection[str] = ()) -> Figure:
    """Draw value against the grid's first setting, with a panel for each objective and each choice of the others.

    `labels` rename methods in the legend, and `hidden` ones are left out. With no grid, x is the method.
    """
    names = {method: labels.get(method, method) for method in study.methods}
    x_axis = XAxis(*next(iter(study.grid.items()), ("method", list(names.values()))))
    panels = _panels(study, outcomes, x_axis, {method: names[method] for method in names if method not in hidden})
    shown = list(panels.items())[:_MOST_PANELS]
    columns = {0: 1, 1: 1, 2: 1, 4: 2}.get(len(shown), 3)
    rows = max(math.ceil(len(shown) / columns), 1)
    panel_height, title_length = (2.4, 60) if columns < 3 else (2.0, 38)  # in inches, and in characters
    looks = styles(study.methods)
    for method, label in labels.items():
        looks[method]["label"] = f" {printable(label)}" if label.startswith("_") else printable(label)

    figure = new_figure(panel_height * rows, COLUMN if columns == 1 else PAGE)
    if len(panels) != len(shown) or not shown:
        figure.suptitle(f"{len(shown)} of {len(panels)} panels: the CSV has every result")
    for index, ((objective, title), lines) in enumerate(shown):
        axes = figure.add_subplot(rows, columns, index + 1)
        for method in study.methods:
            if method in lines:
                _draw_line(axes, lines[method], looks[method])
        axes.set(title=printable(title, title_length), ylabel=get_objective(objective).label)
        x_axis.draw(axes)
    legend(figure)
    return figure


def _panels(
    study: Study, outcomes: Outcomes, x_axis: XAxis, names: Mapping[str, str]
) -> dict[tuple[str, str], dict[str, Line]]:
    """Sort the values of the methods that have `names` by (objective, the panel's title), and then by method."""
    panels: dict[tuple[str, str], dict[str, Line]] = {}
    for cell, outcome in results(study, outcomes):
        if outcome.value is None or cell.method not in names:
            continue
        (_, x), *others = cell.point.items() or [("method", names[cell.method])]
        title = ", ".join(f"{name} = {in_words(name, value)}" for name, value in others)
        lines = panels.setdefault((cell.objective, title), defaultdict(lambda: defaultdict(list)))
        lines[cell.method][x_axis.place(x)].append(outcome.value)
    return panels


def _draw_line(axes: Axes, line: Line, style: dict[str, Any]) -> None:
    """Draw the means over the seeds, with a 95% band where the seeds differ."""
    xs = sorted(line)
    if len(xs) == 1 and "marker" not in style:  # a limit has no marker, and one point makes no line
        style = style | {"marker": "_", "markersize": 20}
    axes.plot(xs, [np.mean(line[x]) for x in xs], **style, markevery=max(len(xs) // _MOST_MARKERS, 1))
    if len(xs) > _MOST_BANDS or not any(np.ptp(line[x]) > 0 for x in xs):
        return
    lows, highs = np.array([_band(line[x]) for x in xs]).T
    if len(xs) > 1:
        axes.fill_between(xs, lows, highs, color=style["color"], alpha=0.2, linewidth=0.0)
    else:
        axes.vlines(xs, lows, highs, color=style["color"], alpha=1.0, linewidth=1.0)


def _band(values: list[float]) -> tuple[float | None, float | None]:
    return interval(np.array([values])) if np.ptp(values) > 0 else (values[0], values[0])
