"""A study's results as a figure."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from uavenv.outputs.canvas import COLUMN, PAGE, drawing, legend, new_figure
from uavenv.outputs.track import printable
from uavenv.physics.objective import get_objective

from ..comparing.bands import draw_line
from ..figures.labels import Label, labelled, set_formulas
from ..figures.style import styles
from .report import Outcomes, groups
from .setting_values import in_words, title_of
from .study import Study
from .x_axis import XAxis

_MOST_PANELS = 12  # more would not fit a page
_MOST_MARKERS = 25  # on a line


class _Panel(NamedTuple):
    quantity: str  # the label of its y axis
    title: str


@drawing()
def plot(study: Study, outcomes: Outcomes, labels: Mapping[str, str], hidden: Collection[str] = ()) -> Figure:
    """Draw the means against the grid's first axis, with a panel for each objective, metric and choice of the others.

    `labels` rename methods in the legend, and `hidden` ones are left out. With no grid, x is the method.
    """
    names = labelled(study.methods, labels)
    x_axis = XAxis(*next(iter(study.grid.items()), ("method", list(names.values()))))
    panels = _panels(study, outcomes, x_axis, {method: names[method] for method in names if method not in hidden})
    shown = list(panels.items())[:_MOST_PANELS]
    columns = {0: 1, 1: 1, 2: 1, 4: 2}.get(len(shown), 3)
    rows = max(math.ceil(len(shown) / columns), 1)
    panel_height, title_length = (2.4, 60) if columns < 3 else (2.0, 38)  # in inches, and in characters
    looks = styles(names.values())

    figure = new_figure(panel_height * rows, COLUMN if columns == 1 else PAGE)
    if len(panels) != len(shown) or not shown:
        figure.suptitle(f"{len(shown)} of {len(panels)} panels: the CSV has every result")
    by_quantity: dict[str, Axes] = {}
    for index, ((quantity, title), lines) in enumerate(shown):
        axes = figure.add_subplot(rows, columns, index + 1, sharey=by_quantity.get(quantity))
        by_quantity.setdefault(quantity, axes)
        for name in names.values():
            if name in lines:
                draw_line(axes, lines[name], looks[name], _MOST_MARKERS)
        axes.set(title=printable(title, title_length), ylabel=printable(quantity))
        x_axis.draw(axes)
    legend(figure)
    return set_formulas(figure, names.values())


def _panels(study: Study, outcomes: Outcomes, x_axis: XAxis, names: Mapping[str, Label]) -> dict[_Panel, Any]:
    """Sort the results of the methods that have `names` by panel, by label, and by their place along the x axis.

    A mean over only some of the layouts or seeds would not compare with the others, and is left out.
    """
    panels: dict[_Panel, Any] = defaultdict(lambda: defaultdict(dict))
    for point, objective, metric, by_method in groups(study, outcomes):
        for method, name in names.items():
            if np.isnan(by_method[method]).any():
                continue
            (_, x), *others = point.items() or [("method", name)]
            words = [f"{title_of(axis)}: {in_words(axis, value)}" for axis, value in others]
            words += [objective] if metric and len(study.objectives) > 1 else []
            panel = _Panel(metric or get_objective(objective).label, ", ".join(words))
            panels[panel][name][x_axis.place(x)] = by_method[method]
    return panels
