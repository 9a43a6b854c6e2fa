"""Tables and sentences for the terminal. Every cell is `Text`, so that a user's name is never read as markup."""

import io
from collections.abc import Callable, Iterable, Sequence

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from uavenv import Scenario
from uavenv.physics.objective import get_objective

from .results import Results
from .statistics import Summary


def table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> Table:
    result = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, title in enumerate(header):
        result.add_column(Text(title), justify="left" if index < text_columns else "right", overflow="fold")
    for row in rows:
        result.add_row(*map(Text, row))
    return result


def as_text(renderable: RenderableType) -> str:
    text = io.StringIO()
    Console(file=text, width=140, color_system=None).print(renderable)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def describe(scenario: Scenario) -> str:
    (x0, y0), (x1, y1) = scenario.start_m, scenario.end_m
    return (
        f"{scenario.num_nodes} node{'s' * (scenario.num_nodes > 1)}; start ({x0:.10g}, {y0:.10g}) m, "
        f"end ({x1:.10g}, {y1:.10g}) m; duration {scenario.duration_s:g} s in {scenario.slots} slots, "
        f"at up to {scenario.max_speed_mps:g} m/s."
    )


def comparison_table(comparison: Results) -> Group:
    objective, summaries = get_objective(comparison.objective), list(comparison.summaries.values())
    flights = len(comparison.scenarios) * len(comparison.seeds)
    several = flights > 1
    columns: dict[str, Callable[[Summary], str]] = {objective.name.capitalize(): lambda s: f"{s.value:.4f}"}
    if several:
        columns["95% interval"] = lambda s: "" if s.low is None else f"{s.low:.3f}–{s.high:.3f}"
        columns["Worst tenth"] = lambda s: "" if s.worst_tenth is None else f"{s.worst_tenth:.3f}"
    elif objective.is_outage:
        columns["Served"] = lambda s: f"{(1 - (s.value or 0.0)) * comparison.scenarios[0].slots:.0f}"
    if len(comparison.scenarios) > 1:
        columns["Share"] = lambda s: "" if s.share is None else f"{s.share:.1%}"
    if several and "joint" in comparison.summaries:
        columns["Less joint, paired"] = lambda s: _paired(comparison, s.method)
    if comparison.bounds:
        columns["Gap at most"] = lambda s: f"{s.gap:.4f}"
    columns["Time to decide"] = lambda s: _duration(s.decide_s or 0.0)
    # A mean over only some of the scenarios would be misread beside the others. The relative figures still hold.
    absolute = (objective.name.capitalize(), "95% interval", "Worst tenth")

    def row(s: Summary) -> list[str]:
        shown = [s.flights > 0 and (s.flights == flights or title not in absolute) for title in columns]
        return [
            s.method,
            s.kind,
            *(cell(s) if show else "–" for cell, show in zip(columns.values(), shown, strict=True)),
        ]

    notes = [f"{objective.label}, as flown in the environment."]
    if comparison.bounds:
        bound = sum(comparison.bounds) / len(comparison.bounds)
        mean = " on average" * (len(comparison.bounds) > 1)
        notes.append(f"Proven bound: no plan or agent can better {bound:.4f}{mean}. The gap is the distance to it.")
    elif not all(scenario.is_deterministic for scenario in comparison.scenarios):
        notes.append(f"Every method met the same {len(comparison.seeds)} random draws. No bound holds in this world.")
    notes += [f"{s.method}: {s.note}." for s in summaries if s.note]
    return Group(table(["Method", "Kind", *columns], map(row, summaries), text_columns=2), Text(), *map(Text, notes))


def _paired(comparison: Results, method: str) -> str:
    found = comparison.difference(method, "joint")
    if method == "joint" or found.low is None:
        return ""
    return f"{found.low:+.3f} to {found.high:+.3f}"


def _duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1e3 * seconds:.1f} ms"
