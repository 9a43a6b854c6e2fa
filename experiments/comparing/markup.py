"""A comparison's table for a paper, in LaTeX, and for a notebook, in HTML. A user's names stay text in both."""

import html
import re
from collections.abc import Mapping, Sequence
from statistics import fmean

from uavenv.outputs.track import printable
from uavenv.physics.objective import get_objective
from uavenv.support import checks

from .results import Results
from .tables import TEXT_COLUMNS, cells_by_column, notes_on

# A paper's table leaves these out unless they are asked for, since all the columns together are wider than a page.
_ONLY_ON_REQUEST = ("Kind", "IQM", "Worst tenth", "Share", "Time to decide")

_LATEX_TEXT = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    # LaTeX's default font has other signs in the places of these.
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"}
    | {"`": r"\textasciigrave{}", "'": r"\textquotesingle{}"}
    # At the start of a row, these would be read as part of the command that ends the row before.
    | {"[": "{[}", "*": "{*}"}
)
_LATEX_NUMBER = str.maketrans({"-": "$-$", "+": "$+$", "%": r"\%", "–": "--"})
_JOINED_BY_LATEX = re.compile(r"([-,])(?=\1)")  # two hyphens would be set as one dash, and two commas as a quote


def as_latex(comparison: Results, columns: Sequence[str] | None, labels: Mapping[str, str] | None) -> str:
    """Return a `tabular` with the rules of the package booktabs. Comments above it say what the columns mean."""
    cells = _chosen(cells_by_column(comparison), columns)
    cells["Method"] = _renamed(cells["Method"], labels or {})
    objective = get_objective(comparison.objective)
    value_title = objective.name.capitalize()
    unit = "".join(objective.label.partition(" (")[1:])  # in its brackets, if the value has one
    header = [_latex_text(title + unit if title == value_title else title) for title in cells]
    body = [
        [_latex_text(cell) if title in TEXT_COLUMNS else cell.translate(_LATEX_NUMBER) for cell in column]
        for title, column in cells.items()
    ]
    lines = [r"% Needs \usepackage{booktabs}.", *(f"% {printable(note)}" for note in notes_on(comparison, cells))]
    lines.append(r"\begin{tabular}{" + "".join("l" if title in TEXT_COLUMNS else "r" for title in cells) + "}")
    lines += [r"\toprule", _latex_row(header), r"\midrule", *map(_latex_row, zip(*body, strict=True))]
    if comparison.bounds and value_title in cells:
        bound = {"Method": "Proven bound", value_title: f"{fmean(comparison.bounds):.4f}"}
        lines += [r"\midrule", _latex_row([bound.get(title, "") for title in cells])]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _chosen(cells: dict[str, list[str]], columns: Sequence[str] | None) -> dict[str, list[str]]:
    """Return the methods' names, and then the columns with these titles: by default, those that fit a page."""
    if columns is None:
        columns = [title for title in cells if title not in _ONLY_ON_REQUEST]
    by_lower_case = {title.lower(): title for title in cells}
    wanted = [str(title).lower() for title in (columns if checks.is_list(columns) else [columns])]
    checks.known_keys("column", wanted, by_lower_case)
    return {by_lower_case[title]: cells[by_lower_case[title]] for title in ["method", *wanted]}


def _renamed(methods: list[str], labels: Mapping[str, str]) -> list[str]:
    """Return each method's label, or its name if it has none."""
    if not isinstance(labels, Mapping):
        raise ValueError(f"labels is {checks.one_line(labels)}: give a dictionary, such as {{'joint': 'Proposed'}}")
    checks.known_keys("method in labels", labels, methods)
    return [str(labels.get(method, method)) for method in methods]


def _latex_text(text: str) -> str:
    """Return the LaTeX that prints this text as it is."""
    return _JOINED_BY_LATEX.sub(r"\1\\kern0pt ", printable(text).translate(_LATEX_TEXT))


def _latex_row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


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
