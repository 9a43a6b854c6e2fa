"""A comparison as files."""

import dataclasses
from itertools import combinations
from pathlib import Path

import numpy as np

from uavenv.physics.objective import get_objective
from uavenv.support.storage import StrPath, write_csv, write_json

from ..figures.plans import plot_paths, plot_powers, plot_snr
from ..figures.style import legend, picture, styles
from .results import Results
from .statistics import Summary

FORMAT_VERSION = 1


def save(comparison: Results, destination: StrPath) -> None:
    folder, summaries, values = Path(destination), comparison.summaries.values(), comparison.values
    header = [field.name for field in dataclasses.fields(Summary)]
    write_csv(folder / "summary.csv", header, map(dataclasses.astuple, summaries))
    flights = [
        (method, scenario, seed, value, comparison.bounds[scenario] if comparison.bounds else None)
        for method, table in values.items()
        for (scenario, seed), value in np.ndenumerate(table)
        if not np.isnan(value)
    ]
    write_csv(folder / "flights.csv", ["method", "scenario", "seed", "value", "bound"], flights)
    pairs = [(a, b) for b, a in combinations(values, 2) if not np.isnan(values[a] - values[b]).all()]
    data = {
        "format_version": FORMAT_VERSION,
        "objective": comparison.objective,
        "seeds": comparison.seeds,
        "summaries": [dataclasses.asdict(summary) for summary in summaries],
        "differences": [{"method": a, "less": b} | dataclasses.asdict(comparison.difference(a, b)) for a, b in pairs],
        "bounds": comparison.bounds,
        "scenarios": [scenario.to_dict() for scenario in comparison.scenarios],
    }
    write_json(folder / "summary.json", data)
    for name in ("values.png", "paths.png", "power.png", "snr.png", "flight.gif"):
        (folder / name).unlink(missing_ok=True)  # or an earlier comparison's could pass for this one's
    if any(summary.flights for summary in summaries):
        _plot_values(comparison, folder / "values.png")
    if plans := comparison.plans:
        plot_paths(plans, folder / "paths.png")
        plot_powers(plans, folder / "power.png")
        plot_snr(plans, folder / "snr.png")


def _plot_values(comparison: Results, path: Path) -> None:
    """Only methods that flew every scenario, or the means would not be comparable."""
    most = max(summary.flights for summary in comparison.summaries.values())
    shown = {name: summary for name, summary in comparison.summaries.items() if summary.flights == most}
    with picture(path, 8, 1.2 + 0.4 * len(shown)) as figure:
        axes = figure.subplots()
        for row, (summary, style) in enumerate(zip(shown.values(), styles(shown).values(), strict=True)):
            axes.plot(summary.value or 0.0, row, color=style["color"], marker=style.get("marker", "o"), markersize=8)
            if summary.low is not None and summary.high is not None:
                axes.hlines(row, summary.low, summary.high, color=style["color"])
        if comparison.bounds and most == len(comparison.bounds) * len(comparison.seeds):
            line = axes.axvline(float(np.mean(comparison.bounds)), **styles(["bound"])["bound"])
            line.set_label("mean of the bounds" if len(comparison.bounds) > 1 else "bound")
        axes.set_yticks(range(len(shown)), list(shown))
        axes.set_ylim(len(shown) - 0.5, -0.5)
        axes.set_xlabel(get_objective(comparison.objective).label + ", with 95% intervals" * (most > 1))
        legend(figure)
