"""Methods' mean values, and their paired differences."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from uavenv.outputs.canvas import SMALL, drawing, legend, new_figure
from uavenv.outputs.track import printable
from uavenv.physics.objective import get_objective

from .style import styles


class Estimate(NamedTuple):
    mean: float
    low: float | None = None
    high: float | None = None


@drawing()
def plot_values(
    objective: str, means: Mapping[str, float], bound: float | None, reference: str, paired: Mapping[str, Estimate]
) -> Figure:
    """`paired` has each other method less `reference`.

    The means get no intervals: those are mostly the spread between scenarios, which all the methods share.
    """
    heights = [0.19 * len(rows) + 0.1 for rows in (means, paired) if rows]
    figure, looks = new_figure(sum(heights) + 0.5 * len(heights) + 0.1), styles({**means, **paired})
    axes, *below = figure.subplots(len(heights), squeeze=False, height_ratios=heights).ravel()
    if bound is not None:
        axes.axvline(bound, **styles(["bound"])["bound"] | {"label": "proven bound"})
    _draw_rows(axes, {name: Estimate(mean) for name, mean in means.items()}, looks, "{:.3f}")
    axes.set_xlabel(get_objective(objective).label)
    if paired:
        below[0].axvline(0, color=looks[reference]["color"], linewidth=0.9)
        _draw_rows(below[0], paired, looks, "{:+.3f}")
        scale = "; log scale" * _spread_out(below[0], [abs(estimate.mean) for estimate in paired.values()])
        below[0].set_xlabel(f"Paired difference from {printable(reference, 14)}\n(95% intervals{scale})")
    legend(figure)
    return figure


def _spread_out(axes: Axes, sizes: list[float]) -> bool:
    """Use a logarithmic scale, linear about 0, if one large difference would flatten the small ones."""
    least = max(min(sizes), 1e-3 * max(sizes))
    if max(sizes) <= 10 * least:
        return False
    axes.set_xscale("symlog", linthresh=10 ** math.floor(math.log10(least)), linscale=0.8)
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))
    axes.autoscale_view(scaley=False)
    return True


def _draw_rows(axes: Axes, rows: Mapping[str, Estimate], looks: Mapping[str, dict], form: str) -> None:
    for row, (name, (mean, low, high)) in enumerate(rows.items()):
        colour = looks[name]["color"]
        axes.plot(mean, row, color=colour, marker=looks[name].get("marker", "o"), markersize=4 if low is None else 3)
        if low is not None and high is not None:
            axes.plot([low, high], [row, row], "|-", color=colour, markersize=6)
        shown, beside = form.format(mean).replace("-", "−"), axes.get_yaxis_transform()
        axes.text(1.02, row, shown, transform=beside, va="center", fontsize=SMALL)
    axes.set_yticks(range(len(rows)), [printable(name, 22) for name in rows])
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.locator_params(axis="x", nbins=4)
