"""Every block of code in the README and the docs runs as typed, in the order of its page, in a folder of its own.

A new page or block needs no entry here. The blocks of a page share their files and their Python names, and:

- `print(x)  # text` promises that the block prints this text.
- A block whose first line is a comment such as `# my_module.py` is saved under that name.
- `files/` holds the data that a page may take its reader to have, such as nodes.csv.
- `shortening.py` cuts the work down, and only `NOT_CODE` and `NOT_RUN` leave anything out.
"""

import contextlib
import io
import re
import runpy
import shlex
import shutil
import sys
import tomllib
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest
import typer

import uavenv
from benchmarks import __main__ as benchmarks
from benchmarks import leaderboard, leaderboard_page
from benchmarks.pages import PAGES, ROOT, blocks_of, commands_in, tokens_of
from tests.docs.shortening import shorten_drawing, shorten_searches, shorten_training
from uavenv.catalogue import suites
from uavenv.experiments import cli
from uavenv.experiments.sweeps.reading import load_study

NOT_CODE = {"math": "a formula", "text": "what a command prints", "latex": "the tests do not install TeX"}
NOT_RUN = {
    r"^(make|pip|git clone|cd|python -m venv) |^\. .*activate$": "it installs",
    r"^python -m pytest": "it runs these tests",
    r"^(srun )?dask |^address=| --scheduler ": "it needs a cluster; tests/experiments/sweeps/ starts a local one",
    r"^python examples/": "tests/test_examples.py runs the examples",
    r"^python -m benchmarks(\.(pictures|notebook))?( |$)": "it measures for minutes, or rewrites the docs",
}
"""The commands that are left out, each with the reason. `test_commands_name_what_exists` still checks their names."""

_FILE_NAME = re.compile(r"# ([\w-]+\.(?:py|toml))\n")
_PROMISE = re.compile(r"print\(.*\)  # (.*)")
_SHELL_SYNTAX = re.compile(r"^[|&;<>]|[$`]")


def is_left_out(words):
    return any(re.search(rule, " ".join(words)) for rule in NOT_RUN)


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    """Work in a folder that has the reader's data and the examples, and from which the checkout cannot be changed."""
    folder = shutil.copytree(Path(__file__).with_name("files"), tmp_path / "reader")
    shutil.copytree(ROOT / "examples", folder / "examples")
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "path", [str(folder), *sys.path])
    monkeypatch.setattr(suites, "FOLDER", shutil.copytree(suites.FOLDER, tmp_path / "suite_files"))
    monkeypatch.setattr(leaderboard, "DOCS", tmp_path / "docs")
    monkeypatch.setattr(leaderboard_page, "DOCS", tmp_path / "docs")
    monkeypatch.setattr(leaderboard_page, "draw_gaps", lambda *_: None)
    shorten_training(monkeypatch)
    shorten_drawing(monkeypatch)
    yield
    for module in folder.glob("*.py"):  # another page may have a module of the same name
        sys.modules.pop(module.stem, None)


def follow(page):
    """Do what a reader of the page would."""
    blocks, names = blocks_of(page), {"__name__": "__main__"}
    for block in blocks:
        if named := _FILE_NAME.match(block.code):
            Path(named[1]).write_text(block.code, encoding="utf-8")
    for block in blocks:
        place = f"{page.name}, line {block.lines.start + 1}"
        if block.language == "python":
            run_python(block.code, names, place)
        elif block.language == "sh":
            for words in commands_in(block.code):
                if not is_left_out(words):
                    run_command(words, place)
        elif block.language == "toml":
            load_toml(block.code)
        else:
            assert block.language in NOT_CODE, f"{place}: mark the block as python, sh, toml or one of {[*NOT_CODE]}"


def run_python(code, names, place):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        exec(compile(code, place, "exec"), names)
    broken = [text for text in _PROMISE.findall(code) if text not in output.getvalue()]
    assert not broken, f"{place} promises {broken}, and prints:\n{output.getvalue()}"


def run_command(words, place):
    """Run a command in this process, which spares it the imports and lets it be shortened."""
    what = f"{place}: {shlex.join(words)}"
    assert not any(map(_SHELL_SYNTAX.search, words)), f"{what} needs a shell: write it plainly, or add it to NOT_RUN"
    with pytest.MonkeyPatch.context() as patch:
        shorten_searches(patch)
        match words:
            case ["uavenv", *arguments] | ["python", "-m", "uavenv", *arguments]:
                status = cli.main(arguments)
            case ["python", "-m", "benchmarks.leaderboard", *arguments]:
                status = leaderboard.main(arguments)
            case ["python", script, *arguments] if script.endswith(".py"):
                patch.setattr(sys, "argv", [script, *arguments])
                status = run_script(script if Path(script).exists() else str(ROOT / script))
            case _:
                pytest.fail(f"{what} is no command that this test knows: teach it, or add it to NOT_RUN")
    assert not status, f"{what} failed"


def run_script(path):
    try:
        runpy.run_path(path, run_name="__main__")
    except SystemExit as stop:
        return stop.code


def load_toml(code):
    """Read a block as the study or the scenario that it is."""
    path = Path("block.toml")
    path.write_text(code, encoding="utf-8")
    if {"grid", "methods"} & tomllib.loads(code).keys():
        load_study(path, {})
    else:
        uavenv.load_scenario(path)


@pytest.mark.usefixtures("readers_folder")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page)], ids=lambda page: page.name)
def test_blocks_run_and_print_what_they_say(page):
    follow(page)


@pytest.mark.usefixtures("readers_folder")
@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("```python\nprint(1 + 1)  # 3\n```", "promises"),
        ("- In a list:\n\n  ```sh\n  uavenv plan missing.csv\n  ```", "line 3: uavenv plan missing.csv failed"),
        ("```sh\nuavenv --version && uavenv plan --no-such-flag\n```", "failed"),
        ("```sh\nuavenv --version > version.txt\n```", "needs a shell"),
        ("```sh\nanother-program\n```", "no command that this test knows"),
        ("```\nuavenv plan\n```", "mark the block"),
        ("```toml\nnodes_m = [[0, 0]]\nspeed = 3\n```", "speed"),
    ],
)
def test_a_broken_block_is_noticed(text, complaint):
    Path("page.md").write_text(text)
    with pytest.raises((AssertionError, ValueError, pytest.fail.Exception), match=complaint):
        follow(Path("page.md"))


def commands_named_on(page):
    """Return the commands of a page's shell blocks, and those in its sentences and tables."""
    spans = [child for token in tokens_of(page) for child in token.children or [] if child.type == "code_inline"]
    scripts = [span.content for span in spans if re.match("(uavenv|python|make|pip) ", span.content)]
    scripts += [block.code for block in blocks_of(page) if block.language == "sh"]
    return [words for script in scripts for words in commands_in(script)]


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_commands_name_what_exists(page):
    """This covers the commands that are not run: those that are left out, and those that a sentence only mentions."""
    for words in commands_named_on(page):
        match words:
            case ["uavenv", name, *arguments] if not name.startswith("-"):
                command = typer.main.get_command(cli.app).commands[name]
                command.make_context(name, [word for word in arguments if word not in ("...", "--help")])
            case ["python", "-m", "benchmarks", *arguments]:
                sections = benchmarks._USUAL | benchmarks._LONG
                for section in filter(re.compile("[a-z][a-z-]*").fullmatch, arguments):
                    module, function = sections[section].split(".")
                    assert f"def {function}(" in (ROOT / f"benchmarks/{module}.py").read_text(encoding="utf-8"), words
            case ["python", "-m", "benchmarks.pictures", *arguments]:
                assert set(arguments) <= import_module("benchmarks.pictures").RECIPES.keys(), words
            case ["python", "-m", module, *_]:
                assert find_spec(module), words
            case ["python", script, *_] if "/" in script or script in ("train.py", "evaluate.py"):
                assert (ROOT / script).is_file(), words
            case ["make", *arguments]:
                targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(encoding="utf-8"), re.MULTILINE)
                assert {word for word in arguments if "=" not in word} <= set(targets), words
            case ["pip", "install", *arguments]:
                project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
                for extras in re.findall(r"\.\[(.*?)\]", " ".join(arguments)):
                    assert set(extras.split(",")) <= project["optional-dependencies"].keys(), words
