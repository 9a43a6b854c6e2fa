"""What figures and tables call each method. A label is text, whatever signs it holds, unless it is marked as LaTeX."""

from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from uavenv.outputs.track import printable
from uavenv.support import checks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Latex(str):
    r"""A label that is LaTeX, such as `Latex(r"PPO, $\gamma = 1$")`.

    A table gets it as it is. A figure sets the formulas between dollar signs, with matplotlib's own typesetter.
    """

    __slots__ = ()


class Label(str):
    """The text that stands for a method in a figure, and that still finds the method's colour."""

    method: str
    is_latex: bool


def checked_labels(labels: Any, methods: Collection[str]) -> dict[str, str]:
    """Return the labels of some of the methods, if they are text and tell all the methods apart."""
    if not isinstance(labels, Mapping | None):
        raise ValueError(f"labels is {checks.one_line(labels)}: give a dictionary, such as {{'joint': 'Proposed'}}")
    labels = {method: _from_a_file(label) for method, label in (labels or {}).items()}
    checks.known_keys("method in labels", labels, methods)
    shown = [labels.get(method, method) for method in methods]
    if not all(isinstance(label, str) and label for label in shown) or len(set(shown)) < len(shown):
        raise ValueError(f"labels is {checks.one_line(labels)}: give each method a text of its own")
    return labels


def _from_a_file(label: Any) -> Any:
    """Return a label, which a study file marks as LaTeX by the table `{ latex = "..." }`."""
    is_marked = isinstance(label, Mapping) and list(label) == ["latex"] and isinstance(label["latex"], str)
    return Latex(label["latex"]) if is_marked else label


def labelled(methods: Collection[str], labels: Mapping[str, str] | None) -> dict[str, Label]:
    """Return a `Label` for every method: its name, unless `labels` has another."""
    labels, found = checked_labels(labels, methods), {}
    for method in methods:
        text = labels.get(method, method)
        found[method] = label = Label(text)
        label.method, label.is_latex = method, isinstance(text, Latex)
    return found


def shown(name: str, longest: int | None = None) -> str:
    """Return a name or a label on one line, and cut to this length unless that could break a formula."""
    return printable(name, None if getattr(name, "is_latex", False) else longest)


def set_formulas(figure: "Figure", labels: Iterable[Label]) -> "Figure":
    """Have a figure set the formulas of the labels that are LaTeX, and return it. Its other texts stay text."""
    from matplotlib.mathtext import MathTextParser  # matplotlib is slow to import
    from matplotlib.text import Text

    labels = list(labels)
    for label in labels:
        if not label.is_latex:
            continue
        try:
            MathTextParser("path").parse(str(label))
        except ValueError as error:
            cause = str(error).strip().splitlines()[-1]
            raise ValueError(f"a figure cannot set the label {str(label)!r} ({cause}): give a simpler one") from error
        plain = [shown(other) for other in labels if not other.is_latex and label in other]
        for text in figure.findobj(Text):
            if shown(label) in text.get_text() and not any(other in text.get_text() for other in plain):
                text.set_parse_math(True)
    return figure
