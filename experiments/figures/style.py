"""One colour, marker and dash for each method."""

import contextlib
from collections.abc import Iterable, Iterator
from itertools import cycle
from typing import Any

from matplotlib.figure import Figure

from uavenv.outputs.canvas import drawing, legend, new_figure, save_figure
from uavenv.outputs.track import printable
from uavenv.support.storage import StrPath

__all__ = ["legend", "picture", "staggered", "styles"]

# Methods often tie. So only `joint` is solid, the sparser a dash is the higher it lies, and markers are hollow.
_STYLES = {
    "straight": ("#888888", "v", (5, 1.5)),
    "fly-hover-fly": ("#E69F00", "s", (3, 1.2)),
    "hover-and-fly": ("#56B4E9", "D", (5, 2)),
    "trajectory-only": ("#CC79A7", "x", (1, 1.2)),
    "sca": ("#009E73", "^", (2, 2.4)),
    "joint": ("#0072B2", "o", ()),
    "open-sky": ("#7A7A00", ">", (4, 1.4, 1, 1.4)),
    "robust": ("#8C564B", "P", (3.5, 2)),
    "replan": ("#6A3D9A", "*", (1.5, 1.5)),
    "replan-mapless": ("#B08BD9", "<", (4, 1.2, 1, 1.2, 1, 1.2)),
    "generalist": ("#D55E00", "X", (3, 1.4, 1, 1.4)),
    "paper-imperfect": ("#B2182B", "h", (6, 1.5, 1, 1.5)),
    "imperfect": ("#004D40", "p", (2.5, 1.2)),
    "city": ("#E7298A", "d", (6, 2.5)),
}
_SOLID = {"linestyle": "-", "linewidth": 1.6, "markersize": 5.5, "zorder": 2}
_LIMITS = {"relaxed": ":", "bound": "--"}
# The three lengths have no common factor, so that no look repeats for long.
_SPARE_COLOURS = ["#17BECF", "#333333", "#66A61E", "#A6761D", "#F4A582", "#3F51B5", "#FF5252", "#BCBD22"]
_SPARE_MARKERS = "H1+2834"
_SPARE_DASHES = [(4, 1), (2, 1), (5, 1, 1, 1)]
_LONGEST_NAME = 36


def styles(methods: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Keyword arguments of `Axes.plot` for each method."""
    found: dict[str, dict[str, Any]] = {}
    spare = zip(cycle(_SPARE_COLOURS), cycle(_SPARE_MARKERS), cycle(_SPARE_DASHES))
    for method in methods:
        if method in _LIMITS:
            look = {"color": "black", "linestyle": _LIMITS[method], "linewidth": 0.9}
        else:
            colour, marker, dashes = _STYLES.get(method.removesuffix("-rate").removesuffix("-outage")) or next(spare)
            look = {"color": colour, "marker": marker, "fillstyle": "none", "linestyle": (0, dashes)}
            look |= {"zorder": 2 + sum(dashes[1::2]) / sum(dashes)} if dashes else _SOLID
        name = printable(method, _LONGEST_NAME)
        found[method] = look | {"label": f" {name}" if name.startswith("_") else name}  # or matplotlib would hide it
    return found


def staggered(methods: Iterable[str], points: int, markers: int) -> list[dict[str, Any]]:
    """`styles`, for lines of many points: each has about this many markers, and they take turns."""
    looks, every = styles(methods).values(), max(points // markers, 1)
    return [look | {"markevery": (index * every // len(looks), every)} for index, look in enumerate(looks)]


@contextlib.contextmanager
def picture(path: StrPath, width: float, height: float) -> Iterator[Figure]:
    """A figure, in inches, that is saved to `path` on leaving."""
    with drawing():
        yield (figure := new_figure(height, width))
    save_figure(figure, path)
