"""One look for every picture: drawn at its size in print, and saved with its fonts."""

import contextlib
import io
import math
import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ..support.storage import StrPath, replacing
from .fonts import FONT, add_fallback_fonts, warn_of_boxes, with_font

COLUMN, PAGE = 3.5, 7.16  # inches: one column of an IEEE journal, and both
SMALL = 6.5  # points: no text is smaller
_SCREEN_DPI = 150  # saved files get the finer "savefig.dpi"
_LEGEND_MARGIN = 0.1  # inches that a legend leaves free across its figure
_SETTINGS: Any = {
    "text.parse_math": False,  # a name such as $x^$ stays text
    "text.usetex": False,
    "font.family": "sans-serif",
    "font.sans-serif": [FONT],
    "font.size": 7.5,
    "axes.titlesize": 7.5,
    "axes.titlepad": 3,
    "axes.labelpad": 2,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.alpha": 0.3,
    "grid.linewidth": 0.5,
    "hatch.linewidth": 0.4,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "legend.frameon": False,
    "legend.fontsize": 7,
    "legend.columnspacing": 1.0,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    "figure.constrained_layout.h_pad": 0.025,
    "figure.constrained_layout.hspace": 0.0,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # TrueType; publishers refuse the default, Type 3
    "ps.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "uavenv",
} | {
    f"{axis}tick.{name}": value
    for axis in "xy"
    for name, value in {"labelsize": 7, "major.size": 2, "major.width": 0.6, "major.pad": 2}.items()
}


@contextlib.contextmanager
def drawing() -> Iterator[None]:
    """Apply the look within a `with` block or a decorated function, and restore the user's own settings after it."""
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # one for each character; `Picture` gives one for all
        yield


class Picture(Figure):
    """A `Figure` that keeps its look and embeds its fonts wherever it is later shown or saved."""

    def draw(self, renderer: Any) -> None:
        """Draw, with any installed font that a user's text needs, and warn if there is none."""
        lacking = add_fallback_fonts(self)
        if lacking and self.canvas.get_default_filetype() != "svg":  # whose viewer has fonts of its own
            warn_of_boxes(lacking)
        with drawing():
            super().draw(renderer)

    def savefig(self, fname: Any, **options: Any) -> None:
        """Save as matplotlib does, to a path or an open file, but with the font inside an SVG."""
        named = isinstance(fname, str | os.PathLike)
        file_format = options.get("format") or (Path(fname).suffix[1:] if named else "")
        text = io.StringIO()
        with drawing():
            if file_format.lower() != "svg":
                return super().savefig(fname, **options)
            options["format"] = "svg"
            super().savefig(text, **options)
        svg = with_font(text.getvalue())
        if named:
            Path(fname).write_bytes(svg.encode())
        else:
            fname.write(svg if isinstance(fname, io.TextIOBase) else svg.encode())

    def _repr_png_(self) -> bytes:
        """Show the figure in a notebook, even one that has not imported pyplot."""
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=_SCREEN_DPI)
        return content.getvalue()


class Backdrop:
    """What stands still in a figure, drawn once, so that a frame costs the same with any number of buildings."""

    def __init__(self, figure: Figure, moving: Iterable[Artist], dpi: float) -> None:
        self._figure = figure
        self._moving = list(moving)
        figure.set_dpi(dpi)
        self._canvas = FigureCanvasAgg(figure)
        for artist in self._moving:
            artist.set_animated(True)
        self._canvas.draw()
        self._pixels = self._canvas.copy_from_bbox(figure.bbox)

    def frame(self, beneath: Iterable[Artist] = ()) -> np.ndarray:
        """Return a frame (height, width, 3) of the moving artists as they are now, over any that are `beneath`."""
        self._canvas.restore_region(self._pixels)
        for artist in (*beneath, *self._moving):
            self._figure.draw_artist(artist)
        return np.array(self._canvas.buffer_rgba())[..., :3].copy()


def new_figure(height: float, width: float = COLUMN) -> Picture:
    """Return an empty figure of this size in inches. Call this, and draw, within `drawing`."""
    return Picture(figsize=(width, height), dpi=_SCREEN_DPI, layout="constrained")


def save_figure(figure: Figure, path: StrPath) -> None:
    """Write a figure whole or not at all, in the format that the path's ending names."""
    with replacing(path) as scratch:
        figure.savefig(scratch)


def legend(figure: Figure) -> None:
    """Add one legend below all the axes, in as few rows as fit. The figure grows by its height."""
    entries = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    evenly_filled = {math.ceil(len(entries) / rows) for rows in range(1, len(entries) + 1)}
    for columns in sorted(evenly_filled, reverse=True):
        made = figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=columns)
        width, height = (pixels / figure.dpi for pixels in made.get_window_extent().size)
        if width <= figure.get_figwidth() - _LEGEND_MARGIN or columns == 1:
            figure.set_figheight(figure.get_figheight() + height)
            return
        made.remove()
