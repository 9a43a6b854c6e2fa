"""Methods' mean values, and their paired differences."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from uavenv.outputs.canvas import SMALL, drawing, legend, new_figure
from uavenv.physics.objective import get_objective

from .labels import shown
from .style import styles

_ROW, _PANEL_MARGIN, _AXIS_LABELS = 0.19, 0.1, 0.5  # heights, in inches
_LINEAR_RATIO = 10  # differences further apart in size than this get a logarithmic scale
_LOG_RANGE = 1e-3  # of the largest difference: smaller ones lie in that scale's linear middle


class Estimate(NamedTuple):
    """A mean, with its 95% interval if it has one."""

    mean: float
    low: float | None = None
    high: float | None = None


@drawing()
def plot_values(
    objective: str, means: Mapping[str, float], bound: float | None, reference: str, paired: Mapping[str, Estimate]
) -> Figure:
    """Draw each method's mean; and beneath, `paired`, which has each other method less `reference`.

    The means get no intervals: those are mostly the spread between scenarios, which all the methods share.
    """
    heights = [_ROW * len(rows) + _PANEL_MARGIN for rows in (means, paired) if rows]
    figure = new_figure(sum(heights) + _AXIS_LABELS * len(heights) + _PANEL_MARGIN)
    looks = styles({**means, **paired})
    panels = figure.subplots(len(heights), squeeze=False, height_ratios=heights).ravel()
    axes = panels[0]
    if bound is not None:
        axes.axvline(bound, **styles(["bound"])["bound"] | {"label": "proven bound"})
    _draw_rows(axes, {name: Estimate(mean) for name, mean in means.items()}, looks, "{:.3f}")
    axes.set_xlabel(get_objective(objective).label)
    if paired:
        below = panels[1]
        below.axvline(0, color=looks[reference]["color"], linewidth=0.9)
        _draw_rows(below, paired, looks, "{:+.3f}")
        logarithmic = _spread_out(below, [abs(estimate.mean) for estimate in paired.values()])
        scale = "; log scale" if logarithmic else ""
        below.set_xlabel(f"Paired difference from {shown(reference, 14)}\n(95% intervals{scale})")
    legend(figure)
    return figure


def _spread_out(axes: Axes, sizes: list[float]) -> bool:
    """Use a logarithmic scale if one large difference would flatten the small ones, and return whether it does."""
    least = max(min(sizes), _LOG_RANGE * max(sizes))
    if max(sizes) <= _LINEAR_RATIO * least:
        return False
    axes.set_xscale("symlog", linthresh=10 ** math.floor(math.log10(least)), linscale=0.8)
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))
    axes.autoscale_view(scaley=False)
    return True


def _draw_rows(axes: Axes, rows: Mapping[str, Estimate], looks: Mapping[str, dict], form: str) -> None:
    """Draw a row for each method, with its marker, any interval, and its mean written at the right."""
    for row, (name, (mean, low, high)) in enumerate(rows.items()):
        colour = looks[name]["color"]
        axes.plot(mean, row, color=colour, marker=looks[name].get("marker", "o"), markersize=4 if low is None else 3)
        if low is not None and high is not None:
            axes.plot([low, high], [row, row], "|-", color=colour, markersize=6)
        number = form.format(mean).replace("-", "−")
        axes.text(1.02, row, number, transform=axes.get_yaxis_transform(), va="center", fontsize=SMALL)
    axes.set_yticks(range(len(rows)), [shown(name, 22) for name in rows])
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.locator_params(axis="x", nbins=4)
