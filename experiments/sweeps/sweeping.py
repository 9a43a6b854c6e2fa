"""A sweep from Python."""

import contextlib
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from uavenv.catalogue.loading import ScenarioLike
from uavenv.support import checks
from uavenv.support.storage import StrPath, write_bytes

from ..comparing.markup import BoldBest
from ..comparing.metrics import Metrics
from ..figures.formats import checked_format
from ..figures.labels import checked_labels
from .journal import open_journal
from .reading import load_study
from .report import Outcomes, as_latex, failures, rows, table_of_means, write_table
from .running import run
from .study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Sweep:
    """The results that `sweep` returns. Printing them shows each method's means."""

    def __init__(self, study: Study, outcomes: Outcomes) -> None:
        self._study = study
        self._outcomes = outcomes

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each cell, with the columns of results.csv, as `pandas.DataFrame` takes them."""
        return list(rows(self._study, self._outcomes))

    def figure(self, labels: Mapping[str, str] | None = None) -> "Figure":
        """Return the plot as a matplotlib figure. `labels` rename methods in its legend, as {"joint": "Proposed"}."""
        from .plotting import plot  # matplotlib is slow to import

        return plot(self._study, self._outcomes, self._labels(labels))

    def to_latex(self, labels: Mapping[str, str] | None = None, *, bold_best: BoldBest = False) -> str:
        """Return the table of means as a LaTeX `tabular` for booktabs. The arguments are as in a comparison's."""
        return as_latex(self._study, self._outcomes, self._labels(labels), bold_best)

    def save(self, folder: StrPath, format: str = "png", labels: Mapping[str, str] | None = None) -> None:
        """Write results.csv, the means as results.tex, and the plot as results.png, .pdf or .svg."""
        from uavenv.outputs.canvas import save_figure

        ending, latex = checked_format(format), self.to_latex(labels)
        write_table(self._study, self._outcomes, Path(folder, "results.csv"))
        write_bytes(Path(folder, "results.tex"), latex.encode())
        save_figure(self.figure(labels), Path(folder, f"results.{ending}"))

    def _labels(self, labels: Mapping[str, str] | None) -> dict[str, str]:
        """Return the study's labels, with these in the place of any."""
        if isinstance(labels, Mapping | None):
            labels = self._study.labels | dict(labels or {})
        return checked_labels(labels, self._study.methods)

    def __repr__(self) -> str:
        return table_of_means(self._study, self._outcomes)


def sweep(
    study: StrPath | None = None,
    *,
    scenario: ScenarioLike | Sequence[ScenarioLike] | None = None,
    layouts: int | None = None,
    objective: str | Sequence[str] | None = None,
    methods: StrPath | Sequence[StrPath] | None = None,
    grid: Mapping[str, Any] | None = None,
    set: Mapping[str, Any] | None = None,
    seeds: int | Sequence[int] | None = None,
    bound_effort: float | None = None,
    train: Mapping[str, Mapping[str, Any]] | None = None,
    labels: Mapping[str, str] | None = None,
    metrics: Metrics | None = None,
    out: StrPath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> Sweep:
    """Run every combination of grid values, objectives, methods, layouts and seeds, in worker processes.

    `study` is a TOML file. The arguments from `scenario` to `metrics` are its keys: they replace the file's, add to
    its tables, or stand in for it.

    - `scenario`: one; or to average over, a distribution such as `"random"`, a suite or a list.
    - `layouts`: how many of those to take. By default, 32 draws, or the whole suite or list.
    - `methods`: planners' methods, `"relaxed"`, `"bound"`, agents, or `"my_module:name"`. By default `"joint"`.
    - `grid`: for each setting, its values. "off" may be one. The first setting is the figure's x axis.
      `num_nodes`, `power_offset_db` and the keyword arguments of a `"my_module:name"` are axes too.
    - `metrics`: by its title, a function from each flown `Plan` to a number.
    - `out`: a folder that keeps each result as it arrives, so that a rerun does only what is missing.
    - `jobs`: the number of processes, by default one for each core. Or `scheduler`: the address of a Dask scheduler.
    - `on_progress`: is told the share of the work done.

    A cell that fails stops nothing else: its row has the cause, and there is one `RuntimeWarning`.
    """
    if not isinstance(study, str | Path | None) or (study is not None and not Path(study).is_file()):
        raise ValueError(f"study is {checks.one_line(study)}: give a TOML file, or a scenario as scenario=...")
    keys: dict[str, Any] = {"scenario": scenario, "objective": objective, "methods": methods, "grid": grid, "set": set}
    keys |= {"seeds": seeds, "bound_effort": bound_effort, "train": train, "labels": labels}
    keys |= {"layouts": layouts, "metrics": metrics}
    loaded, _ = load_study(None if study is None else Path(study), keys)
    jobs = None if jobs is None else checks.whole_number("jobs", jobs, 1)
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        journal = stack.enter_context(open_journal(folder))
        run([loaded], journal, folder, jobs, scheduler, on_progress or (lambda _: None))
    if failed := failures([loaded], journal.outcomes):
        warnings.warn(failed, RuntimeWarning, stacklevel=2)
    return Sweep(loaded, journal.outcomes)
