"""One look for every picture, and one colour and marker for each method."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator
from itertools import cycle
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from uavenv.support.storage import StrPath, replacing

_STYLES = {
    "straight": ("#999999", "v"),
    "fly-hover-fly": ("#E69F00", "s"),
    "hover-and-fly": ("#56B4E9", "D"),
    "trajectory-only": ("#CC79A7", "x"),
    "sca": ("#009E73", "^"),
    "joint": ("#0072B2", "o"),
    "robust": ("#8C564B", "P"),
    "replan": ("#6A3D9A", "*"),
    "generalist": ("#D55E00", "X"),
    "paper-imperfect": ("#B2182B", "h"),
}
_LIMITS = {"relaxed": ":", "bound": "--"}
_SPARE_COLOURS = ["#E7298A", "#7A7A00", "#17BECF", "#333333", "#66A61E", "#A6761D", "#7B3294", "#F4A582"]
_SPARE_MARKERS = "p<>d8H*"  # one fewer than the colours, so that no pair repeats for long
_SETTINGS: Any = {
    "text.parse_math": False,  # a name such as $x^$ stays text
    "text.usetex": False,
    "axes.grid": True,
    "grid.alpha": 0.3,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.markersize": 5,
    "legend.frameon": False,
}


def styles(methods: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Keyword arguments of `Axes.plot` for each method."""
    found, spare = {}, zip(cycle(_SPARE_COLOURS), cycle(_SPARE_MARKERS))
    for method in methods:
        colour, marker = _STYLES.get(method.removesuffix("-rate").removesuffix("-outage")) or ("", "")
        if method in _LIMITS:
            found[method] = {"color": "black", "linestyle": _LIMITS[method], "linewidth": 1.2}
        else:
            found[method] = dict(zip(("color", "marker"), (colour, marker) if colour else next(spare), strict=True))
        found[method]["label"] = f" {method}" if method.startswith("_") else method  # or matplotlib would hide it
    return found


@contextlib.contextmanager
def drawing() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        yield


@contextlib.contextmanager
def picture(path: StrPath, width: float, height: float) -> Iterator[Figure]:
    """A figure, in inches, that is saved to `path` on leaving."""
    with drawing():
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=130)


def legend(figure: Figure) -> None:
    """One legend for all the axes, beside them."""
    entries = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(list(entries.values()), list(entries), loc="outside right center")
