"""A comparison as pictures and files."""

import dataclasses
from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from uavenv import Plan
from uavenv.outputs.canvas import save_figure
from uavenv.outputs.track import has_altitudes, has_battery, has_beam, takes_turns
from uavenv.physics.objective import get_objective
from uavenv.support.storage import StrPath, write_bytes, write_csv, write_json

from ..figures import data, paths, plans
from ..figures.formats import FORMATS, checked_format
from ..figures.labels import labelled, set_formulas
from ..figures.values import Estimate, plot_values
from .markup import as_latex
from .results import Results, is_ranked, of_the_whole_scenario
from .statistics import Summary

FORMAT_VERSION = 1


class _PictureOfPlans(NamedTuple):
    """How to draw one picture of the methods' flights, which numbers go beside it, and for which flights."""

    plot: Callable[[paths.Plans], Figure]
    columns: Callable[[Plan], data.Columns]
    applies: Callable[[Plan], Any] = lambda _: True


class _Means(NamedTuple):
    """What the picture `values` shows."""

    means: dict[str, float]
    bound: float | None
    reference: str
    paired: dict[str, Estimate]  # each other method less the reference


_PICTURES_OF_PLANS = {
    "paths": _PictureOfPlans(paths.plot_paths, data.path_columns),
    "power": _PictureOfPlans(plans.plot_powers, data.power_columns),
    "snr": _PictureOfPlans(plans.plot_snr, data.snr_columns),
    "flight": _PictureOfPlans(
        plans.plot_flight, data.flight_columns, lambda plan: has_altitudes(plan.scenario) or has_battery(plan.scenario)
    ),
    "sight": _PictureOfPlans(plans.plot_sight, data.sight_columns, lambda plan: plan.scenario.buildings),
    "fleet": _PictureOfPlans(plans.plot_fleet, data.fleet_columns, lambda plan: plan.scenario.num_uavs > 1),
    "beam": _PictureOfPlans(plans.plot_beam, data.beam_columns, has_beam),
    "shares": _PictureOfPlans(plans.plot_shares, data.turn_columns, takes_turns),
}


def figures(
    results: Results, flown: paths.Plans | None = None, labels: Mapping[str, str] | None = None
) -> dict[str, Figure]:
    """Draw `values`; then the first scenario's `paths`, `power` and `snr`, and the other pictures that apply.

    `flown` are the flights to draw: by default, every method's.
    """
    names, drawn = labelled(results.summaries, labels), {}

    def renamed(by_method: Mapping[str, Any]) -> dict[str, Any]:
        return {names[method]: entry for method, entry in by_method.items()}

    if shown := _comparable_means(results):
        means, bound, reference, paired = shown
        drawn["values"] = plot_values(results.objective, renamed(means), bound, names[reference], renamed(paired))
    flown = of_the_whole_scenario(results, results.plans if flown is None else flown)
    for name, picture in _PICTURES_OF_PLANS.items():
        if flown and picture.applies(next(iter(flown.values()))):
            drawn[name] = picture.plot(renamed(flown))
    return {name: set_formulas(figure, names.values()) for name, figure in drawn.items()}


def save(
    results: Results,
    folder: StrPath,
    format: str = "png",
    flown: paths.Plans | None = None,
    labels: Mapping[str, str] | None = None,
) -> None:
    """Write the tables, and each of `figures` with a CSV of the same name."""
    folder = Path(folder)
    ending = checked_format(format)
    flown = of_the_whole_scenario(results, results.plans if flown is None else flown)
    drawn = figures(results, flown, labels)
    write_bytes(folder / "summary.tex", as_latex(results, columns=None, labels=labels).encode())
    _save_numbers(results, folder)
    remove_pictures(folder)
    for name, figure in drawn.items():
        save_figure(figure, folder / f"{name}.{ending}")
        if name in _PICTURES_OF_PLANS:
            data.write_columns(folder / f"{name}.csv", flown, _PICTURES_OF_PLANS[name].columns)
    if shown := _comparable_means(results):
        rows = [
            [name, mean, shown.bound, shown.reference, *shown.paired.get(name, (None, None, None))]
            for name, mean in shown.means.items()
        ]
        write_csv(folder / "values.csv", ["method", "value", "bound", "less", "difference", "low", "high"], rows)


def remove_pictures(folder: Path, but: Collection[str] = ()) -> None:
    """Remove an earlier comparison's pictures and their numbers, which could pass for this one's."""
    names = {f"{name}.{ending}" for name in ("values", *_PICTURES_OF_PLANS) for ending in (*FORMATS, "csv")}
    for name in (names | {"flight.gif"}).difference(but):
        (folder / name).unlink(missing_ok=True)


def _save_numbers(results: Results, folder: Path) -> None:
    """Write summary.csv, flights.csv and summary.json. Each metric is a further column."""
    summaries = [s if is_ranked(results, s) else _without_figures(s) for s in results.summaries.values()]
    values, titles = results.values, results._metrics
    header = [field.name for field in dataclasses.fields(Summary) if field.name != "metrics"]
    rows = [[*(getattr(s, name) for name in header), *map((s.metrics or {}).get, titles)] for s in summaries]
    write_csv(folder / "summary.csv", [*header, *titles], rows)
    header = ["method", "scenario", "seed", "value", "bound", "run", "ended_after", *titles]
    write_csv(folder / "flights.csv", header, _flights(results))
    differences = [
        {"method": later, "less": earlier} | dataclasses.asdict(results.difference(later, earlier))
        for earlier, later in combinations(values, 2)
        if _overlap(values[later], values[earlier])
    ]
    summary = {
        "format_version": FORMAT_VERSION,
        "objective": results.objective,
        "seeds": results.seeds,
        "summaries": [dataclasses.asdict(summary) for summary in summaries],
        "differences": differences,
        "bounds": results.bounds,
        "scenarios": [scenario.to_dict() for scenario in results.scenarios],
    }
    write_json(folder / "summary.json", summary)


def _flights(results: Results) -> Iterator[list[Any]]:
    """Yield a row for each flight of each method."""
    for method, record in results._records.items():
        for at, value in np.ndenumerate(record.by_run):
            if not np.isnan(value):
                run, scenario, seed = at
                bound = results.bounds[scenario] if results.bounds else None
                ended_after = np.nan if record.ended_after is None else record.ended_after[at]
                metrics = [record.metrics[title][at] if record.metrics else None for title in results._metrics]
                early = None if np.isnan(ended_after) else int(ended_after)
                yield [method, scenario, seed, value, bound, run, early, *metrics]


def _without_figures(summary: Summary) -> Summary:
    """Return only what a method is and why it is not ranked, so that sorting a table cannot put it first."""
    kept = ("method", "kind", "flights", "note", "runs", "stored")
    return Summary(**{name: getattr(summary, name) for name in kept})


def _comparable_means(results: Results) -> _Means | None:
    """Return the means of the methods that made the most flights, as others' would be over easier scenarios."""
    most = max(summary.flights for summary in results.summaries.values())
    if not most:
        return None
    means = {name: summary.value or 0.0 for name, summary in results.summaries.items() if summary.flights == most}
    sign = get_objective(results.objective).sign
    reference = "joint" if "joint" in means else max(means, key=lambda name: sign * means[name])
    flew_all = most == len(results.scenarios) * len(results.seeds)
    bound = float(np.mean(results.bounds)) if results.bounds and flew_all else None
    values = results.values
    several = any(summary.flights * summary.runs > 1 for summary in results.summaries.values())
    paired = {
        name: Estimate(*dataclasses.astuple(results.difference(name, reference)))
        for name in means
        if several and name != reference and _overlap(values[name], values[reference])
    }
    return _Means(means, bound, reference, paired)


def _overlap(values: np.ndarray, others: np.ndarray) -> bool:
    """Return whether two methods fit any scenario in common."""
    return not np.isnan(values - others).all()
