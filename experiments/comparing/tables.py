"""Tables and sentences for the terminal. Every cell is `Text`, so that a user's name is never read as markup."""

import io
import math
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from statistics import fmean

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from uavenv.physics.objective import get_objective

from .contestants import LEARNED_PLANNER, ONE_UAV, simple_methods
from .metrics import decimals_for
from .results import Results, is_ranked
from .statistics import Summary

TEXT_COLUMNS = ("Method", "Kind")  # the first of a comparison; the others hold figures
TAKEN_TITLES = (
    *TEXT_COLUMNS,
    *("95% interval", "IQM", "Worst tenth", "Slots served", "Share", "Lead", "Gap to bound", "Time to decide"),
    *("scenario", "seed", "bound", "run", "ended_after", *Summary.__annotations__),
)
"""The columns of a comparison's tables and files, beside the objective's."""
AFTER_AN_EARLY_END = "The rest was flown home with the nodes silent."
_WIDTH = 200  # characters: enough for every column of a comparison, so that no figure is folded


def table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> Table:
    """Return a table whose first `text_columns` are aligned left, and the rest, as numbers, right."""
    result = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, title in enumerate(header):
        result.add_column(Text(title), justify="left" if index < text_columns else "right", overflow="fold")
    for row in rows:
        result.add_row(*map(Text, row))
    return result


def as_text(renderable: RenderableType) -> str:
    """Return a table or a group as plain text, whatever the terminal's width."""
    text = io.StringIO()
    Console(file=text, width=_WIDTH, color_system=None).print(renderable)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def comparison_table(comparison: Results) -> Group:
    """Return a row for each method, then sentences on what the columns mean and on methods that do not fit."""
    cells = cells_by_column(comparison)
    rows = zip(*cells.values(), strict=True)
    return Group(table(list(cells), rows, len(TEXT_COLUMNS)), Text(), *map(Text, notes_on(comparison)))


def cells_by_column(comparison: Results, std: bool = False) -> dict[str, list[str]]:
    """Return, by the title of each column, its text for every method. `std` adds the deviations over the runs."""
    summaries = comparison.summaries.values()
    cells = {
        "Method": [summary.method for summary in summaries],
        "Kind": [f"{s.kind}, {s.runs} runs" if s.runs > 1 else s.kind for s in summaries],
    }
    for title, cell in _columns(comparison, std).items():
        cells[title] = [cell(summary) if is_ranked(comparison, summary) else "–" for summary in summaries]
    return cells


def notes_on(comparison: Results, columns: Container[str] | None = None) -> list[str]:
    """Return the sentences beneath a table with these columns: by default, all."""
    notes = list(_explanations(comparison, _columns(comparison) if columns is None else columns))
    notes += [f"{summary.method}: {summary.note}." for summary in comparison.summaries.values() if summary.note]
    notes += [
        f"{s.method}: a wrapper ended {s.ended_early} of its {s.flights * s.runs} flights early. {AFTER_AN_EARLY_END}"
        for s in comparison.summaries.values()
        if s.ended_early
    ]
    return [*notes, comparison._left_out] if comparison._left_out else notes


def _columns(comparison: Results, std: bool = False) -> dict[str, Callable[[Summary], str]]:
    """Return, by its title, how to write each column that says something in this comparison."""
    objective = get_objective(comparison.objective)
    columns: dict[str, Callable[[Summary], str]] = {objective.name.capitalize(): _mean(comparison, None, std)}
    runs = _most_runs(comparison)
    if runs * len(comparison.scenarios) * len(comparison.seeds) > 1:
        columns["95% interval"] = lambda s: "" if s.low is None else f"{s.low:.3f} to {s.high:.3f}"
        if runs * len(comparison.scenarios) > 1:
            columns["IQM"] = _iqm
        columns["Worst tenth"] = lambda s: "" if s.worst_tenth is None else f"{s.worst_tenth:.3f}"
    elif objective.counts_slots:
        columns["Slots served"] = lambda s: f"{(1 - (s.value or 0.0)) * comparison.scenarios[0].slots:.0f}"
    columns |= {title: _mean(comparison, title, std) for title in comparison._metrics}
    if len(comparison.scenarios) > 1:
        columns["Share"] = lambda s: "" if s.share is None else f"{s.share:.1%}"
    columns["Lead"] = _lead
    if comparison.bounds:
        columns["Gap to bound"] = lambda s: f"{s.gap:.4f}"
    columns["Time to decide"] = lambda s: "stored" if s.stored else _duration(s.decide_s or 0.0)
    return columns


def _mean(comparison: Results, metric: str | None, std: bool) -> Callable[[Summary], str]:
    """Return how to write a method's mean value or metric; with `std`, and the standard deviation over its runs."""
    by_run = {method: comparison.scores(method, metric).mean(axis=1) for method in comparison.summaries}
    decimals = 4 if metric is None else decimals_for(means.mean() for means in by_run.values())

    def cell(summary: Summary) -> str:
        means = by_run[summary.method]
        spread = f" ± {means.std(ddof=1):.{decimals}f}" if std and len(means) > 1 else ""
        return "–" if math.isnan(means.mean()) else f"{means.mean():.{decimals}f}{spread}"

    return cell


def _most_runs(comparison: Results) -> int:
    return max(summary.runs for summary in comparison.summaries.values())


def _explanations(comparison: Results, columns: Container[str]) -> Iterator[str]:
    """Yield what the columns mean, and what the figures amount to."""
    objective = get_objective(comparison.objective)
    on_average = " on average" if len(comparison.scenarios) > 1 else ""
    paired = ", with its paired 95% interval" if "95% interval" in columns else ""
    yield f"{objective.label}, as flown in the environment."
    if "Lead" in columns:
        *others, last = simple_methods(comparison.objective)
        yield f"Lead: the gain over the best fixed path ({', '.join(others)} or {last}){paired}."
    if "IQM" in columns:
        yield "IQM: the mean of the middle half of the values, with its 95% interval."
    if _most_runs(comparison) > 1:
        yield "Where a method has several training runs, its intervals are over those too."
    if "Share" in columns:
        yield "Share: how much it covers of the way from a straight flight at uniform power to joint."
    summaries = comparison.summaries.values()
    if any(summary.kind == LEARNED_PLANNER for summary in summaries):
        yield "A learned planner has learned parts that imitate joint. It used no reinforcement learning."
    if any(summary.method == "trajectory-only" for summary in summaries):
        yield "trajectory-only keeps every node at its average power, and plans only the path."
    if stored := [summary.method for summary in summaries if summary.stored]:
        yield f"Stored with the suite, so nothing was flown for: {', '.join(stored)}."
    yield from _gain_of_the_fleet(comparison)
    if comparison.best_known:
        yield f"Best known: {fmean(comparison.best_known):.4f}{on_average}."
    if comparison.bounds:
        yield f"Proven bound: no plan or agent can beat {fmean(comparison.bounds):.4f}{on_average}."
    elif not all(scenario.is_deterministic for scenario in comparison.scenarios):
        yield f"Every method met the same {len(comparison.seeds)} random draws. No bound holds in this world."
    values = [summary.value for summary in summaries if summary.value is not None]
    if values and (advice := objective.advice(values)):
        yield advice


def _gain_of_the_fleet(comparison: Results) -> Iterator[str]:
    """Yield what the extra UAVs gain, if the comparison has both `joint` and the best plan for one UAV."""
    has_fleet = any(scenario.num_uavs > 1 for scenario in comparison.scenarios)
    if not (has_fleet and {"joint", ONE_UAV} <= comparison.summaries.keys()):
        return
    objective = get_objective(comparison.objective)
    gain = comparison.difference("joint", ONE_UAV) if objective.sign > 0 else comparison.difference(ONE_UAV, "joint")
    amount = f"{gain.mean:.4f} {objective.unit}".rstrip()
    if gain.low is not None:
        amount += f" (95% interval {gain.low:.3f} to {gain.high:.3f})"
    elif objective.counts_slots:
        slots = round(gain.mean * comparison.scenarios[0].slots)
        amount = f"{slots} served {'slot' if slots == 1 else 'slots'}"
    yield f"The extra UAVs gain {amount}: joint against {ONE_UAV}, its best plan for any one of them alone."


def _iqm(summary: Summary) -> str:
    if summary.iqm is None:  # it was pickled by a release that had none
        return ""
    spread = "" if summary.iqm_low is None else f" ({summary.iqm_low:.3f} to {summary.iqm_high:.3f})"
    return f"{summary.iqm:.3f}{spread}"


def _lead(summary: Summary) -> str:
    if summary.lead is None:
        return ""
    if summary.lead_low is None:
        return f"{summary.lead:+.4f}"
    return f"{summary.lead:+.3f} ({summary.lead_low:+.3f} to {summary.lead_high:+.3f})"


def _duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1e3 * seconds:.1f} ms"
