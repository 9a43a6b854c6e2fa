"""A comparison's table for a paper, in LaTeX, and for a notebook, in HTML. A user's names stay text in both."""

import html
import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from statistics import fmean
from typing import Any

from uavenv.outputs.track import printable
from uavenv.physics.objective import get_objective
from uavenv.support import checks

from ..figures.labels import Latex, checked_labels
from .results import Results
from .tables import TEXT_COLUMNS, cells_by_column, notes_on

# A paper's table leaves these out unless they are asked for, since all the columns together are wider than a page.
_ONLY_ON_REQUEST = ("Kind", "IQM", "Worst tenth", "Share", "Time to decide")

BoldBest = bool | tuple[str, Callable[..., Any]]
"""Whether the best value is bold; or a metric's title, with `min` or `max` to say which end of it is best."""
_ENDED_EARLY_MARK = r"$^\dagger$"
_TIE = 1e-6  # relative: a flight in the environment rounds a plan's value by less

_LATEX_TEXT = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    # LaTeX's default font has other signs in the places of these.
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"}
    | {"`": r"\textasciigrave{}", "'": r"\textquotesingle{}"}
    # At the start of a row, these would be read as part of the command that ends the row before.
    | {"[": "{[}", "*": "{*}"}
)
_LATEX_NUMBER = str.maketrans({"-": "$-$", "+": "$+$", "%": r"\%", "–": "--", "±": r"$\pm$"})
_JOINED_BY_LATEX = re.compile(r"([-,])(?=\1)")  # two hyphens would be set as one dash, and two commas as a quote


def as_latex(
    comparison: Results,
    columns: Sequence[str] | None,
    labels: Mapping[str, str] | None,
    bold_best: BoldBest = False,
    std: bool = False,
) -> str:
    """Return a comparison's `tabular`. Comments above it say what the columns mean."""
    cells = _chosen(cells_by_column(comparison, std), columns)
    labels = checked_labels(labels, cells["Method"])
    cells["Method"] = [labels.get(method, method) for method in cells["Method"]]
    objective = get_objective(comparison.objective)
    value_title = objective.name.capitalize()
    unit = "".join(objective.label.partition(" (")[1:])  # in its brackets, if the value has one
    header = [latex_text(title + unit if title == value_title else title) for title in cells]
    body = [list(map(latex_text if title in TEXT_COLUMNS else latex_number, column)) for title, column in cells.items()]
    metric, sign = judged_by(bold_best, comparison._metrics, objective.sign)
    values = [comparison.scores(method, metric).mean() for method in comparison.summaries]  # NaN if it is not ranked
    for row, summary in enumerate(comparison.summaries.values()):
        if summary.ended_early:
            body[0][row] += _ENDED_EARLY_MARK
    rows = [
        list(map(bold, row)) if bold_best and is_best else list(row)
        for row, is_best in zip(zip(*body, strict=True), best_of(values, sign), strict=True)
    ]
    parts = [[header], rows]
    if comparison.bounds and value_title in cells:
        bound = {"Method": "Proven bound", value_title: f"{fmean(comparison.bounds):.4f}"}
        parts.append([[bound.get(title, "") for title in cells]])
    notes = notes_on(comparison, cells)
    if std:
        notes.append("After ±: the standard deviation over the training runs.")
    return tabular("".join("l" if title in TEXT_COLUMNS else "r" for title in cells), parts, notes)


def tabular(sides: str, parts: Sequence[Sequence[Sequence[str]]], notes: Sequence[str]) -> str:
    """Return groups of rows of LaTeX as a `tabular`, with the rules of the package booktabs, beneath some comments."""
    lines = [r"% Needs \usepackage{booktabs}.", *(f"% {printable(note)}" for note in notes)]
    lines.append(r"\begin{tabular}{" + sides + "}")
    for index, rows in enumerate(parts):
        lines += [r"\midrule" if index else r"\toprule", *(" & ".join(row) + r" \\" for row in rows)]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def judged_by(bold_best: BoldBest, metrics: Collection[str], sign: int) -> tuple[str | None, int]:
    """Return the metric that decides what is best, or `None` for the value, whose `sign` is given; and its sign."""
    if isinstance(bold_best, bool):
        return None, sign
    if not (isinstance(bold_best, tuple | list) and len(bold_best) == 2 and bold_best[1] in (min, max)):
        raise ValueError(f"bold_best is {checks.one_line(bold_best)}: give True, or a metric as (title, min or max)")
    return checks.choice("metric in bold_best", bold_best[0], metrics), 1 if bold_best[1] is max else -1


def best_of(values: Sequence[float | None], sign: int) -> list[bool]:
    """Tell whether each value is the best, but for rounding. `sign` is 1 if more is better, and −1 if less is."""
    merits = [-math.inf if value is None or math.isnan(value) else sign * value for value in values]
    return [merit > -math.inf and math.isclose(merit, max(merits), rel_tol=_TIE) for merit in merits]


def bold(cell: str) -> str:
    """Return a cell of LaTeX in bold, with any formula in it."""
    return r"\textbf{" + r"\boldmath " * ("$" in cell) + cell + "}"


def _chosen(cells: dict[str, list[str]], columns: Sequence[str] | None) -> dict[str, list[str]]:
    """Return the methods' names, and then the columns with these titles: by default, those that fit a page."""
    if columns is None:
        columns = [title for title in cells if title not in _ONLY_ON_REQUEST]
    by_lower_case = {title.lower(): title for title in cells}
    wanted = [str(title).lower() for title in (columns if checks.is_list(columns) else [columns])]
    checks.known_keys("column", wanted, by_lower_case)
    return {by_lower_case[title]: cells[by_lower_case[title]] for title in ["method", *wanted]}


def latex_text(text: str) -> str:
    """Return the LaTeX that prints this text as it is, unless it is marked as LaTeX already."""
    if isinstance(text, Latex):
        return str(text)
    return _JOINED_BY_LATEX.sub(r"\1\\kern0pt ", printable(text).translate(_LATEX_TEXT))


def latex_number(cell: str) -> str:
    """Return the LaTeX for a cell of figures."""
    return cell.translate(_LATEX_NUMBER)


def as_html(comparison: Results) -> str:
    """Return the table and its notes as HTML."""
    cells = cells_by_column(comparison)
    sides = ["left" if title in TEXT_COLUMNS else "right" for title in cells]

    def row(tag: str, texts: Sequence[str]) -> str:
        each = zip(sides, map(_html_text, texts), strict=True)
        return "<tr>" + "".join(f'<{tag} style="text-align: {side}">{text}</{tag}>' for side, text in each) + "</tr>"

    body = "\n".join(row("td", texts) for texts in zip(*cells.values(), strict=True))
    notes = "<br>\n".join(map(_html_text, notes_on(comparison)))
    table = f"<table>\n<thead>{row('th', list(cells))}</thead>\n<tbody>\n{body}\n</tbody>\n</table>"
    # Jupyter sets any text between dollar signs as a formula, except within these classes (MathJax 2 and 3).
    return f'<div class="tex2jax_ignore mathjax_ignore">\n{table}\n<p>{notes}</p>\n</div>'


def _html_text(text: str) -> str:
    return html.escape(printable(text))
