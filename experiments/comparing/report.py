"""A comparison as pictures and files."""

import dataclasses
from collections.abc import Callable
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from uavenv import Plan, Scenario
from uavenv.outputs.canvas import save_figure
from uavenv.physics.objective import get_objective
from uavenv.support.storage import StrPath, write_csv, write_json

from ..figures import data, plans
from ..figures.formats import FORMATS, checked_format
from ..figures.values import Estimate, plot_values
from .results import Results
from .statistics import Summary

FORMAT_VERSION = 1


class _OfPlans(NamedTuple):
    plot: Callable[[plans.Plans], Figure]
    columns: Callable[[Plan], data.Columns]
    applies: Callable[[Scenario], Any] = lambda _: True


_OF_PLANS = {
    "paths": _OfPlans(plans.plot_paths, data.path_columns),
    "power": _OfPlans(plans.plot_powers, data.power_columns),
    "snr": _OfPlans(plans.plot_snr, data.snr_columns),
    "flight": _OfPlans(plans.plot_flight, data.flight_columns, lambda s: s.altitude_range_m or s.battery_j),
    "sight": _OfPlans(plans.plot_sight, data.sight_columns, lambda s: s.buildings),
}


def figures(results: Results) -> dict[str, Figure]:
    """`values`; then, for the first scenario, `paths`, `power` and `snr`, and `flight` and `sight` where they apply."""
    found = {"values": plot_values(results.objective, *values)} if (values := _values(results)) else {}
    flown = results.plans
    return found | {
        name: of.plot(flown) for name, of in _OF_PLANS.items() if flown and of.applies(results.scenarios[0])
    }


def save(results: Results, folder: StrPath, format: str = "png") -> None:
    """The tables, and each of `figures` with a CSV of the same name."""
    folder, ending = Path(folder), checked_format(format)
    _save_tables(results, folder)
    for name in ("values", *_OF_PLANS):
        for old in (*FORMATS, "csv"):
            (folder / f"{name}.{old}").unlink(missing_ok=True)  # or an earlier comparison's could pass for this one's
    (folder / "flight.gif").unlink(missing_ok=True)
    for name, figure in figures(results).items():
        save_figure(figure, folder / f"{name}.{ending}")
        if name in _OF_PLANS:
            data.write_columns(folder / f"{name}.csv", results.plans, _OF_PLANS[name].columns)
    if values := _values(results):
        means, bound, reference, paired = values
        rows = [[name, mean, bound, reference, *paired.get(name, [None] * 3)] for name, mean in means.items()]
        write_csv(folder / "values.csv", ["method", "value", "bound", "less", "difference", "low", "high"], rows)


def _save_tables(results: Results, folder: Path) -> None:
    summaries, values = results.summaries.values(), results.values
    header = [field.name for field in dataclasses.fields(Summary)]
    write_csv(folder / "summary.csv", header, map(dataclasses.astuple, summaries))
    flights = [
        (method, scenario, seed, value, results.bounds[scenario] if results.bounds else None)
        for method, table in values.items()
        for (scenario, seed), value in np.ndenumerate(table)
        if not np.isnan(value)
    ]
    write_csv(folder / "flights.csv", ["method", "scenario", "seed", "value", "bound"], flights)
    pairs = [(a, b) for b, a in combinations(values, 2) if not np.isnan(values[a] - values[b]).all()]
    summary = {
        "format_version": FORMAT_VERSION,
        "objective": results.objective,
        "seeds": results.seeds,
        "summaries": [dataclasses.asdict(summary) for summary in summaries],
        "differences": [{"method": a, "less": b} | dataclasses.asdict(results.difference(a, b)) for a, b in pairs],
        "bounds": results.bounds,
        "scenarios": [scenario.to_dict() for scenario in results.scenarios],
    }
    write_json(folder / "summary.json", summary)


def _values(results: Results) -> tuple[dict[str, float], float | None, str, dict[str, Estimate]] | None:
    """Only of the methods that flew the most, or they would not be comparable."""
    summaries, values, sign = results.summaries, results.values, get_objective(results.objective).sign
    if not (most := max(summary.flights for summary in summaries.values())):
        return None
    means = {name: summary.value or 0.0 for name, summary in summaries.items() if summary.flights == most}
    reference = "joint" if "joint" in means else max(means, key=lambda name: sign * means[name])
    bounds = results.bounds if most == len(results.scenarios) * len(results.seeds) else None
    paired = {
        name: Estimate(*dataclasses.astuple(results.difference(name, reference)))
        for name in means
        if most > 1 and name != reference and not np.isnan(values[name] - values[reference]).all()
    }
    return means, float(np.mean(bounds)) if bounds else None, reference, paired
