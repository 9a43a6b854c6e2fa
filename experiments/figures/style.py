"""One colour, marker and dash for each method."""

import contextlib
import re
from collections.abc import Iterable, Iterator
from itertools import cycle
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from uavenv.outputs.canvas import drawing, new_figure, save_figure
from uavenv.physics.objective import OBJECTIVES
from uavenv.support.storage import StrPath

from .labels import shown


class _Look(NamedTuple):
    colour: str
    marker: str | tuple[int, int, int]
    dashes: tuple[float, ...]  # the lengths of ink and of gap, in turn; none for a solid line


# Methods often tie. So of ours only `joint` is solid, the sparser a dash is the higher it lies, and markers are hollow.
_STYLES = {
    "straight": _Look("#888888", "v", (5, 1.5)),
    "fly-hover-fly": _Look("#E69F00", "s", (3, 1.2)),
    "hover-and-fly": _Look("#8FBC14", "D", (5, 2)),
    "greedy": _Look("#B15928", (4, 2, 45), (2.5, 1, 1, 1)),
    "trajectory-only": _Look("#CC79A7", "x", (1, 1.2)),
    "sca": _Look("#009E73", "^", (2, 2.4)),
    "joint": _Look("#0072B2", "o", ()),
    "open-sky": _Look("#7A7A00", ">", (4, 1.4, 1, 1.4)),
    "robust": _Look("#8C564B", "P", (3.5, 2)),
    "replan": _Look("#6A3D9A", "*", (1.5, 1.5)),
    "replan-mapless": _Look("#B08BD9", "<", (4, 1.2, 1, 1.2, 1, 1.2)),
    "one-uav": _Look("#5C6B73", (5, 2, 0), (1, 1, 3, 1)),
    "generalist-*": _Look("#D55E00", "X", (3, 1.4, 1, 1.4)),
    "paper-imperfect-*": _Look("#B2182B", "h", (6, 1.5, 1, 1.5)),
    "imperfect-*": _Look("#004D40", "p", (2.5, 1.2)),
    "city-*": _Look("#E7298A", "d", (6, 2.5)),
    # A marker (n, 1, angle) is a star with n points.
    "ppo-paper-*": _Look("#E41A1C", (4, 1, 0), (7, 1.2)),
    "ppo-*": _Look("#A50F15", (6, 1, 0), (7, 1.2, 2, 1.2)),
    "ppo-imperfect-*": _Look("#FB6A4A", (3, 1, 0), (7, 2.4)),
    "ppo-city-*": _Look("#67000D", (4, 1, 45), (7, 1.2, 1, 1.2, 1, 1.2)),
    "ppo-city-memory-*": _Look("#E6550D", (5, 1, 0), (7, 1.2, 2, 1.2, 2, 1.2)),
    "ppo-fleet-*": _Look("#C2185B", (5, 1, 180), (7, 1.2, 3.5, 1.2)),
    # The rows of the leaderboard that are not one shipped agent.
    "our-ppo": _Look("#CB181D", (8, 1, 0), (9, 1)),
    "stock-ppo": _Look("#252525", (6, 2, 0), (2, 1.6)),
    "features-ppo": _Look("#8C2D04", (7, 1, 0), (4, 1, 2, 1)),
    "memory-ppo": _Look("#FD8D3C", (5, 1, 36), (9, 1, 2, 1)),
    "map-dqn": _Look("#02818A", (3, 2, 0), (3, 1, 1, 1, 1, 1)),
    "all-zero": _Look("#B8B8B8", ".", (1, 2)),
}
_OBJECTIVE_AT_THE_END = re.compile(f"-({'|'.join(OBJECTIVES)})$")  # of a shipped agent's name
_SOLID: dict[str, Any] = {"linestyle": "-", "linewidth": 1.1, "markersize": 4.5, "zorder": 2}
_LIMITS = {"relaxed": ":", "bound": "--"}
# Any other method is the user's, and is what the figure is about: it is bold, with filled markers, and lies on top.
# The three lists' lengths have no common factor, so that no look repeats for long.
_OWN_COLOURS = ["#E4002B", "#5B21B6", "#111111", "#00A3B4", "#A6761D", "#F06292", "#3F51B5", "#7CB342"]
_OWN_MARKERS = "osDPX*h"  # no triangle, which is a node
_OWN_DASHES: list[tuple[float, ...]] = [(), (4, 1), (1.5, 1)]
_OWN: dict[str, Any] = {"linewidth": 1.9, "markersize": 4.5, "fillstyle": "full", "zorder": 2.75}
_LONGEST_NAME = 36  # characters, in a legend


def styles(methods: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Return the keyword arguments of `Axes.plot` for each method, or `Label`.

    An agent looks the same for every objective.
    """
    found: dict[str, dict[str, Any]] = {}
    own = map(_Look, cycle(_OWN_COLOURS), cycle(_OWN_MARKERS), cycle(_OWN_DASHES))
    for name in methods:
        method = getattr(name, "method", name)
        ours = _STYLES.get(_OBJECTIVE_AT_THE_END.sub("-*", method))
        if method in _LIMITS:
            style = {"color": "black", "linestyle": _LIMITS[method], "linewidth": 0.9}
        else:
            style = _line_style(ours) if ours else _line_style(next(own)) | _OWN
        text = shown(name, _LONGEST_NAME)
        found[name] = style | {"label": f" {text}" if text.startswith("_") else text}  # or matplotlib would hide it
    return found


def _line_style(look: _Look) -> dict[str, Any]:
    style = {"color": look.colour, "marker": look.marker, "fillstyle": "none"}
    if not look.dashes:
        return style | _SOLID
    share_of_gaps = sum(look.dashes[1::2]) / sum(look.dashes)
    return style | {"linestyle": (0, look.dashes), "zorder": 2 + share_of_gaps}


def staggered(methods: Iterable[str], points: int, markers: int) -> list[dict[str, Any]]:
    """Return `styles` for lines of many points: each has about this many markers, and the methods' take turns."""
    looks = styles(methods).values()
    every = max(points // markers, 1)
    return [look | {"markevery": (index * every // len(looks), every)} for index, look in enumerate(looks)]


@contextlib.contextmanager
def picture(path: StrPath, width: float, height: float) -> Iterator[Figure]:
    """Yield a figure of this size in inches, and save it to `path` on leaving."""
    with drawing():
        figure = new_figure(height, width)
        yield figure
    save_figure(figure, path)
