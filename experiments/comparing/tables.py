"""Tables and sentences for the terminal. Every cell is `Text`, so that a user's name is never read as markup."""

import io
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from statistics import fmean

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
    Console(file=text, width=150, color_system=None).print(renderable)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def describe(scenario: Scenario) -> str:
    (x0, y0), (x1, y1) = scenario.start_m, scenario.end_m
    return (
        f"{scenario.num_nodes} node{'s' * (scenario.num_nodes > 1)}; start ({x0:.10g}, {y0:.10g}) m, "
        f"end ({x1:.10g}, {y1:.10g}) m; duration {scenario.duration_s:g} s in {scenario.slots} slots, "
        f"at up to {scenario.max_speed_mps:g} m/s; altitude {_altitudes(scenario)} m; "
        f"SNR threshold {scenario.snr_threshold_db:g} dB{''.join(f'; {part}' for part in _world(scenario))}."
    )


def _altitudes(scenario: Scenario) -> str:
    return " to ".join(f"{altitude:g}" for altitude in scenario.altitude_range_m or [scenario.altitude_m])


def _world(scenario: Scenario) -> Iterator[str]:
    if scenario.channel:
        yield f"{scenario.channel if isinstance(scenario.channel, str) else 'tabulated'} channel"
    for count, name in ((len(scenario.buildings), "building"), (len(scenario.no_fly_zones), "no-fly zone")):
        if count:
            yield f"{count:,} {name}{'s' * (count > 1)}"
    if scenario.battery_j is not None:
        yield f"battery {scenario.battery_j:g} J"


def comparison_table(comparison: Results) -> Group:
    objective, summaries = get_objective(comparison.objective), list(comparison.summaries.values())
    flights = len(comparison.scenarios) * len(comparison.seeds)
    several = flights > 1
    columns: dict[str, Callable[[Summary], str]] = {objective.name.capitalize(): lambda s: f"{s.value:.4f}"}
    if several:
        columns["95% interval"] = lambda s: "" if s.low is None else f"{s.low:.3f} to {s.high:.3f}"
        columns["Worst tenth"] = lambda s: "" if s.worst_tenth is None else f"{s.worst_tenth:.3f}"
    elif objective.is_outage:
        columns["Slots served"] = lambda s: f"{(1 - (s.value or 0.0)) * comparison.scenarios[0].slots:.0f}"
    if len(comparison.scenarios) > 1:
        columns["Share"] = lambda s: "" if s.share is None else f"{s.share:.1%}"
    columns["Lead"] = _lead
    if comparison.bounds:
        columns["Gap to bound"] = lambda s: f"{s.gap:.4f}"
    columns["Time to decide"] = lambda s: _duration(s.decide_s or 0.0)

    def row(s: Summary) -> list[str]:
        """Figures for only some of the scenarios would be misread beside the others."""
        return [s.method, s.kind, *(cell(s) if s.flights == flights else "–" for cell in columns.values())]

    notes = [*_explanations(comparison, columns), *(f"{s.method}: {s.note}." for s in summaries if s.note)]
    return Group(table(["Method", "Kind", *columns], map(row, summaries), text_columns=2), Text(), *map(Text, notes))


def _explanations(comparison: Results, columns: Container[str]) -> Iterator[str]:
    objective, mean = get_objective(comparison.objective), " on average" * (len(comparison.scenarios) > 1)
    paired = ", with its paired 95% interval" * ("95% interval" in columns)
    yield f"{objective.label}, as flown in the environment."
    yield f"Lead: over the best of straight, fly-hover-fly and hover-and-fly{paired}. More is better."
    if "Share" in columns:
        yield "Share: how much it covers of the way from a straight flight at uniform power to joint."
    if comparison.best_known:
        yield f"Best known: {fmean(comparison.best_known):.4f}{mean}."
    if comparison.bounds:
        yield f"Proven bound: no plan or agent can better {fmean(comparison.bounds):.4f}{mean}."
    elif not all(scenario.is_deterministic for scenario in comparison.scenarios):
        yield f"Every method met the same {len(comparison.seeds)} random draws. No bound holds in this world."
    values = [summary.value for summary in comparison.summaries.values() if summary.value is not None]
    if (
        objective.is_outage
        and values
        and (min(values) == 1 or sum(value == 0 for value in values) >= min(2, len(values)))
    ):
        outcome, change = (
            ("No method serves a slot", "lower") if min(values) == 1 else ("Every slot can be served", "higher")
        )
        yield f"{outcome}, so this comparison says little: choose a {change} snr_threshold_db, or set it to auto."


def _lead(summary: Summary) -> str:
    spread = "" if summary.lead_low is None else f" ({summary.lead_low:+.3f} to {summary.lead_high:+.3f})"
    return "" if summary.lead is None else f"{summary.lead:+.{3 if spread else 4}f}{spread}"


def _duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1e3 * seconds:.1f} ms"
