"""A study's results as a table and a plot."""

import json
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

_MOST_PANELS = 12
_UNITS = {"_s": "s", "_m": "m", "_mps": "m/s", "_dbm": "dBm", "_db": "dB", "_deg": "degrees", "_j": "J"}


def results(study: Study, journal: Journal) -> Iterator[tuple[Cell, Outcome]]:
    return ((cell, journal.outcomes[cell.key]) for cell in study.cells())


def write_table(study: Study, journal: Journal, path: Path) -> None:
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
    """Value against the grid's first field, with one panel for each objective and each setting of the other fields."""
    from uavenv.outputs.canvas import COLUMN, PAGE  # matplotlib is slow to import

    from ..figures.style import legend, picture, styles

    first = next(iter(study.grid), None)
    panels: dict[tuple[str, str], dict[str, dict[Any, list[float]]]] = {}
    for cell, outcome in results(study, journal):
        others = ", ".join(f"{name} = {_shown(value)}" for name, value in cell.point.items() if name != first)
        if outcome.value is not None and cell.method not in hidden:
            lines = panels.setdefault((cell.objective, others), defaultdict(lambda: defaultdict(list)))
            lines[cell.method][_shown(cell.point[first]) if first else cell.method].append(outcome.value)
    shown = list(panels.items())[:_MOST_PANELS]
    columns = 1 if len(shown) <= 2 else 2 if len(shown) == 4 else 3
    rows, look = max(-(-len(shown) // columns), 1), styles(study.methods)
    with picture(path, COLUMN if columns == 1 else PAGE, (2.4 if columns < 3 else 2.0) * rows) as figure:
        if len(panels) != len(shown) or not shown:
            figure.suptitle(f"{len(shown)} of {len(panels)} panels: the CSV has every result")
        for index, ((objective, title), lines) in enumerate(shown):
            axes = figure.add_subplot(rows, columns, index + 1)
            for method in filter(lines.__contains__, study.methods):
                _draw_line(axes, lines[method], look[method])
            axes.set(
                title=printable(title, 60 if columns < 3 else 38),
                xlabel=_axis_label(first),
                ylabel=get_objective(objective).label,
            )
            axes.tick_params(
                axis="x", labelrotation=30 * any(isinstance(x, str) for line in lines.values() for x in line)
            )
        legend(figure)


def _draw_line(axes: Any, samples: dict[Any, list[float]], style: dict[str, Any]) -> None:
    """Means over the seeds, with a 95% band."""
    numeric = not any(isinstance(x, str) for x in samples)
    xs = sorted(samples) if numeric else list(samples)
    places = xs if numeric else [printable(str(x), 30) for x in xs]
    lone = {"marker": "_", "markersize": 20} if len(xs) == 1 and "marker" not in style else {}
    axes.plot(places, [np.mean(samples[x]) for x in xs], **style | lone, markevery=max(len(xs) // 25, 1))
    spread = [np.ptp(samples[x]) > 0 for x in xs]
    if any(spread) and len(xs) <= 500:
        bands = [
            interval(np.array([samples[x]])) if wide else samples[x][:1] * 2 for x, wide in zip(xs, spread, strict=True)
        ]
        draw = axes.fill_between if len(xs) > 1 else axes.vlines
        draw(
            places,
            *np.array(bands).T,
            color=style["color"],
            alpha=0.2 if len(xs) > 1 else 1.0,
            linewidth=float(len(xs) == 1),
        )


def _axis_label(name: str | None) -> str:
    for ending, unit in _UNITS.items():
        if name and name.endswith(ending):
            return f"{name.removesuffix(ending).replace('_', ' ').capitalize()} ({unit})"
    return (name or "method").replace("_", " ").capitalize()


def _shown(value: Any) -> Any:
    return value if isinstance(value, int | float | str) else json.dumps(value, default=str)
