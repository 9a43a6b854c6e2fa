"""A run's learning curve, against the planners' values."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from uavenv.outputs.canvas import COLUMN, legend
from uavenv.physics.objective import get_objective
from uavenv.support.storage import StrPath, write_csv

from .style import picture, styles

if TYPE_CHECKING:
    from uavenv.agents import Progress

_CURVE: dict[str, Any] = {"linestyle": "-", "linewidth": 0.8, "markersize": 3}
_HEIGHT = 3.8  # inches
_MARKERS = 8  # on each curve
_SHOWN_QUANTILES = (0.05, 0.95)  # of the curves' values: the first guesses can be so bad that they flatten the rest
_MARGIN, _LEAST_MARGIN = 0.08, 1e-3  # above and below what is shown: as a share of its range, and for a flat curve


def plot_curve(
    curves: Mapping[str, Sequence["Progress"]], references: Mapping[str, float], objective: str, path: StrPath
) -> None:
    """Draw runs' values against steps, or demonstrations if there are no steps; and against wall time.

    The numbers go beside the picture, under its name with `.csv` added.
    """
    _write_numbers(curves, references, f"{Path(path)}.csv")
    has_steps = any(point.steps for curve in curves.values() for point in curve)
    with picture(path, COLUMN, _HEIGHT) as figure:
        by_work, by_time = figure.subplots(2, sharey=True)
        for curve, style in zip(curves.values(), styles(curves).values(), strict=True):
            _draw_curve(by_work, [point.steps / 1e6 if has_steps else point.lessons for point in curve], curve, style)
            _draw_curve(by_time, [point.seconds for point in curve], curve, style)
        work = "Environment steps (millions)" if has_steps else "Lessons"
        for axes, label in ((by_work, work), (by_time, "Wall time (s)")):
            for name, style in styles(references).items():
                axes.axhline(references[name], **style | {"marker": "", "linewidth": 0.9})
            axes.set(xlabel=label, xlim=(0, None), ylabel=get_objective(objective).label)
        by_work.set_ylim(*_shown_range(curves, references))
        legend(figure)


def _write_numbers(curves: Mapping[str, Sequence["Progress"]], references: Mapping[str, float], path: str) -> None:
    rows: list[list] = [
        [name, point.stage, point.steps, point.seconds, point.value, point.lessons]
        for name, curve in curves.items()
        for point in curve
    ]
    rows += [[name, "reference", None, None, value, None] for name, value in references.items()]
    write_csv(path, ["name", "stage", "steps", "seconds", "value", "lessons"], rows)


def _draw_curve(axes: Axes, x: Sequence[float], curve: Sequence["Progress"], style: dict[str, Any]) -> None:
    """Draw one run. The restarts with which it begins, whose stage is stored as "tryout", are faint."""
    y = [point.value for point in curve]
    restarts = sum(point.stage == "tryout" for point in curve)
    axes.plot(x[: restarts + 1], y[: restarts + 1], color=style["color"], alpha=0.3, linewidth=0.8)
    axes.plot(x[restarts:], y[restarts:], **style | _CURVE, markevery=max(len(x) // _MARKERS, 1))


def _shown_range(curves: Mapping[str, Sequence["Progress"]], references: Mapping[str, float]) -> tuple[float, float]:
    """Return limits for the values that hold the references, each run's end and most of its points."""
    values = [point.value for curve in curves.values() for point in curve]
    ends = [curve[-1].value for curve in curves.values()]
    shown = [*references.values(), *np.quantile(values, _SHOWN_QUANTILES), *ends]
    margin = _MARGIN * (max(shown) - min(shown)) + _LEAST_MARGIN
    return min(shown) - margin, max(shown) + margin
