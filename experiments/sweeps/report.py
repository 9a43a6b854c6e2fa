"""A study's results as a table and a plot."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from uavenv.outputs.track import printable
from uavenv.physics.objective import get_objective
from uavenv.support.storage import write_csv

from ..comparing.statistics import interval
from .cells import Outcome
from .journal import Journal
from .study import Cell, Study

_MOST_PANELS = 12  # more would not fit a page
_MOST_MARKERS = 25  # on a line
_MOST_BANDS = 500  # points of a line that get an interval, each of which costs a bootstrap
_UNITS = {"_s": "s", "_m": "m", "_mps": "m/s", "_dbm": "dBm", "_db": "dB", "_deg": "degrees", "_j": "J"}

Line = dict[Any, list[float]]
"""One method's values, one for each seed, at each place along the x axis."""


def results(study: Study, journal: Journal) -> Iterator[tuple[Cell, Outcome]]:
    """Yield each of the study's cells with its outcome."""
    return ((cell, journal.outcomes[cell.key]) for cell in study.cells())


def write_table(study: Study, journal: Journal, path: Path) -> None:
    """Write a CSV with a row for each cell."""
    header = [*study.grid, "objective", "method", "kind", "seed", "value", "status", "message", "seconds", "cell"]
    rows = (
        [
            *map(_shown, cell.point.values()),
            cell.objective,
            cell.method,
            found.kind,
            cell.seed,
            found.value,
            found.status,
            found.message,
            round(found.seconds, 4),
            cell.key,
        ]
        for cell, found in results(study, journal)
    )
    write_csv(path, header, rows)


def plot(study: Study, journal: Journal, path: Path, hidden: Sequence[str] = ()) -> None:
    """Draw value against the grid's first setting, with a panel for each objective and each choice of the others."""
    from uavenv.outputs.canvas import COLUMN, PAGE  # matplotlib is slow to import

    from ..figures.style import legend, picture, styles

    x_setting = next(iter(study.grid), None)
    panels = _panels(study, journal, x_setting, hidden)
    shown = list(panels.items())[:_MOST_PANELS]
    columns = {0: 1, 1: 1, 2: 1, 4: 2}.get(len(shown), 3)
    rows = max(math.ceil(len(shown) / columns), 1)
    panel_height, title_length = (2.4, 60) if columns < 3 else (2.0, 38)  # in inches, and in characters
    looks = styles(study.methods)
    with picture(path, COLUMN if columns == 1 else PAGE, panel_height * rows) as figure:
        if len(panels) != len(shown) or not shown:
            figure.suptitle(f"{len(shown)} of {len(panels)} panels: the CSV has every result")
        for index, ((objective, title), lines) in enumerate(shown):
            axes = figure.add_subplot(rows, columns, index + 1)
            for method in study.methods:
                if method in lines:
                    _draw_line(axes, lines[method], looks[method])
            axes.set(
                title=printable(title, title_length),
                xlabel=_axis_label(x_setting),
                ylabel=get_objective(objective).label,
            )
            has_text = any(isinstance(x, str) for line in lines.values() for x in line)
            axes.tick_params(axis="x", labelrotation=30 if has_text else 0)
        legend(figure)


def _panels(
    study: Study, journal: Journal, x_setting: str | None, hidden: Sequence[str]
) -> dict[tuple[str, str], dict[str, Line]]:
    """Sort the values by (objective, the panel's title), and then by method. With no grid, x is the method."""
    panels: dict[tuple[str, str], dict[str, Line]] = {}
    for cell, outcome in results(study, journal):
        if outcome.value is None or cell.method in hidden:
            continue
        title = ", ".join(f"{name} = {_shown(value)}" for name, value in cell.point.items() if name != x_setting)
        lines = panels.setdefault((cell.objective, title), defaultdict(lambda: defaultdict(list)))
        x = _shown(cell.point[x_setting]) if x_setting else cell.method
        lines[cell.method][x].append(outcome.value)
    return panels


def _draw_line(axes: Any, line: Line, style: dict[str, Any]) -> None:
    """Draw the means over the seeds, with a 95% band where the seeds differ."""
    numeric = not any(isinstance(x, str) for x in line)
    xs = sorted(line) if numeric else list(line)
    places = xs if numeric else [printable(str(x), 30) for x in xs]
    if len(xs) == 1 and "marker" not in style:  # a limit has no marker, and one point makes no line
        style = style | {"marker": "_", "markersize": 20}
    axes.plot(places, [np.mean(line[x]) for x in xs], **style, markevery=max(len(xs) // _MOST_MARKERS, 1))
    if len(xs) > _MOST_BANDS or not any(np.ptp(line[x]) > 0 for x in xs):
        return
    lows, highs = np.array([_band(line[x]) for x in xs]).T
    if len(xs) > 1:
        axes.fill_between(places, lows, highs, color=style["color"], alpha=0.2, linewidth=0.0)
    else:
        axes.vlines(places, lows, highs, color=style["color"], alpha=1.0, linewidth=1.0)


def _band(values: list[float]) -> tuple[float | None, float | None]:
    return interval(np.array([values])) if np.ptp(values) > 0 else (values[0], values[0])


def _axis_label(name: str | None) -> str:
    """Return a setting's name in words, with its unit: "Duration (s)" for `duration_s`."""
    for ending, unit in _UNITS.items():
        if name and name.endswith(ending):
            return f"{name.removesuffix(ending).replace('_', ' ').capitalize()} ({unit})"
    return (name or "method").replace("_", " ").capitalize()


def _shown(value: Any) -> Any:
    """Return a number or a text as it is, and anything else as JSON."""
    return value if isinstance(value, int | float | str) else json.dumps(value, default=str)
