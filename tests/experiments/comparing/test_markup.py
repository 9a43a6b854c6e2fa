import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from tests.support import PAPER
from uavenv import planners
from uavenv.experiments import compare

NAMES = ["[1cm] a&b", "*50% $x^$ #1", r"\input{x}_~", "(l)<b>|\"'`", "a--b,,c !`", "<script>é</script>"]


@pytest.fixture(scope="module")
def result():
    own = dict.fromkeys(NAMES, lambda scenario, objective: planners.plan(scenario, objective, "straight"))
    scenarios = [PAPER.replace(slots=8, duration_s=duration) for duration in (8, 20)]
    return compare(scenarios, "rate", ["hover-and-fly", "joint"], own_planners=own, bound_effort=0)


def rows_of(latex):
    return [line.removesuffix(r" \\").split(" & ") for line in latex.splitlines() if line.endswith(r" \\")]


def test_latex_has_the_chosen_columns_and_labels_and_ends_with_the_bound(result):
    header, partial, joint, mine, *_, bound = rows_of(result.to_latex(["lead", "Rate"], {"joint": "Ours_1"}))
    assert header == ["Method", "Lead", "Rate (bit/s/Hz)"]
    assert partial == ["hover-and-fly", "--", "--"]
    assert (joint[0], float(joint[2])) == (r"Ours\_1", pytest.approx(result.values["joint"].mean(), abs=1e-4))
    assert (mine[0], mine[1][:3]) == (r"{[}1cm] a\&b", "$-$")
    assert float(bound[2]) == pytest.approx(planners.relaxed(PAPER).value, abs=1e-4)


def has_latex():
    if not all(map(shutil.which, ("pdflatex", "pdftotext", "kpsewhich"))):
        return False
    return subprocess.run(["kpsewhich", "booktabs.sty", "lmodern.sty"], capture_output=True).returncode == 0


@pytest.mark.skipif(not has_latex(), reason="needs LaTeX, with booktabs and lmodern, and pdftotext")
def test_saved_latex_compiles_within_a_page_and_prints_every_name_as_it_is(result, tmp_path):
    result.save(tmp_path)
    preamble = r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{booktabs,lmodern}\textwidth=7.16in"
    (tmp_path / "paper.tex").write_text(preamble + r"\begin{document}\noindent\input{summary}\end{document}")
    log = subprocess.check_output(["pdflatex", "-halt-on-error", "paper.tex"], cwd=tmp_path, stdin=subprocess.DEVNULL)
    assert b"Overfull" not in log
    printed = subprocess.check_output(["pdftotext", "-layout", "paper.pdf", "-"], cwd=tmp_path, encoding="utf-8")
    assert [name for name in NAMES if name not in printed] == []


def test_html_has_the_printed_table_and_no_name_becomes_a_tag(result):
    page = ElementTree.fromstring(result._repr_html_().replace("<br>", "<br/>"))
    assert {element.tag for element in page.iter()} == {"div", "table", "thead", "tbody", "tr", "th", "td", "p", "br"}
    rows = [[cell.text for cell in row] for row in page.iter("tr")]
    assert [row[0] for row in rows] == ["Method", "hover-and-fly", "joint", *NAMES]
    assert all(re.search(" +".join(map(re.escape, row)), str(result)) for row in rows)
    assert "fits only 1 of 2 scenarios" in "".join(page.itertext())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"columns": ["Gap to bond"]}, "'gap to bound'"),
        ({"labels": {"jiont": "a"}}, "'joint'"),
        ({"labels": 1}, "give"),
    ],
)
def test_unknown_column_or_method_is_refused(result, arguments, words):
    with pytest.raises(ValueError, match=words):
        result.to_latex(**arguments)
