"""A run's learning curve, against the planners' values."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from uavenv.physics.objective import get_objective
from uavenv.support.storage import StrPath

from .style import legend, picture, styles

if TYPE_CHECKING:
    from uavenv.agents import Progress


def plot_curve(
    curves: Mapping[str, Sequence["Progress"]], references: Mapping[str, float], objective: str, path: StrPath
) -> None:
    """Against steps, and against wall time, which also shows imitation. Tryouts are drawn faint."""
    with picture(path, 11, 4) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        for axes, label in zip(panels, ("Environment steps (millions)", "Wall time (s)"), strict=True):
            for curve, style in zip(curves.values(), styles(curves).values(), strict=True):
                x = [point.steps / 1e6 if axes is panels[0] else point.seconds for point in curve]
                y, tryouts = [point.value for point in curve], sum(point.stage == "tryout" for point in curve)
                axes.plot(x[: tryouts + 1], y[: tryouts + 1], color=style["color"], alpha=0.3, linewidth=0.8)
                axes.plot(x[tryouts:], y[tryouts:], **style, markersize=3, linewidth=1)
            for name, style in styles(references).items():
                axes.axhline(references[name], **{"linestyle": "-."} | style | {"marker": "", "linewidth": 1.2})
            axes.set(xlabel=label, xlim=(0, None))
        panels[0].set_ylabel(get_objective(objective).label)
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
