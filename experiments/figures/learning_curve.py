"""A run's learning curve, against the planners' values."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from uavenv.outputs.canvas import COLUMN
from uavenv.physics.objective import get_objective
from uavenv.support.storage import StrPath, write_csv

from .style import legend, picture, styles

if TYPE_CHECKING:
    from uavenv.agents import Progress

_CURVE = {"linestyle": "-", "linewidth": 0.8, "markersize": 3}


def plot_curve(
    curves: Mapping[str, Sequence["Progress"]], references: Mapping[str, float], objective: str, path: StrPath
) -> None:
    """Against steps, or lessons if there are none; and against wall time. Tryouts are drawn faint.

    The numbers go beside the picture, under its name with `.csv` added.
    """
    rows: list[list] = [
        [name, p.stage, p.steps, p.seconds, p.value, p.lessons] for name, curve in curves.items() for p in curve
    ]
    rows += [[name, "reference", None, None, value, None] for name, value in references.items()]
    write_csv(f"{Path(path)}.csv", ["name", "stage", "steps", "seconds", "value", "lessons"], rows)
    with picture(path, COLUMN, 3.8) as figure:
        panels = figure.subplots(2, sharey=True)
        stepped = any(point.steps for curve in curves.values() for point in curve)
        labels = "Environment steps (millions)" if stepped else "Lessons", "Wall time (s)"
        for axes, label in zip(panels, labels, strict=True):
            for curve, style in zip(curves.values(), styles(curves).values(), strict=True):
                work = [point.steps / 1e6 if stepped else point.lessons for point in curve]
                x = work if axes is panels[0] else [point.seconds for point in curve]
                y, tryouts = [point.value for point in curve], sum(point.stage == "tryout" for point in curve)
                axes.plot(x[: tryouts + 1], y[: tryouts + 1], color=style["color"], alpha=0.3, linewidth=0.8)
                axes.plot(x[tryouts:], y[tryouts:], **style | _CURVE, markevery=max(len(x) // 8, 1))
            for name, style in styles(references).items():
                axes.axhline(references[name], **style | {"marker": "", "linewidth": 0.9})
            axes.set(xlabel=label, xlim=(0, None), ylabel=get_objective(objective).label)
        # The first guesses can be so bad that they would flatten the rest.
        values = [point.value for curve in curves.values() for point in curve]
        shown = [
            *references.values(),
            *np.quantile(values, [0.05, 0.95]),
            *(curve[-1].value for curve in curves.values()),
        ]
        margin = 0.08 * (max(shown) - min(shown)) + 1e-3
        panels[0].set_ylim(min(shown) - margin, max(shown) + margin)
        legend(figure)
