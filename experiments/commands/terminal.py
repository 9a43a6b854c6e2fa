"""What the commands share: printing, progress bars and settings."""

import contextlib
import json
import sys
import threading
import time
import tomllib
from collections.abc import Callable, Iterator
from typing import Any

from rich.console import Console, RenderableType
from rich.live import Live
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from uavenv import Scenario
from uavenv.catalogue.loading import load_with_notes
from uavenv.support.progress import watching

from ..comparing.tables import as_text
from .missions import describe

_FIRST_SIGN_S, _BETWEEN_LINES_S = 3.0, 20.0  # most plans take less than the first, and a log needs few lines
_EXAMPLES = {"--set": "duration_s=30", "--option": "gamma=0.99"}
# These stay text, even where they look like a number or like "none": a column may have any name.
_TEXT_SETTINGS = (
    *("x_column", "y_column", "name_column", "power_column", "sheet", "layer", "decimal", "encoding", "coordinates"),
    *("height_column", "buildings_layer", "buildings_coordinates", "no_fly_layer", "no_fly_coordinates"),
    "data_column",
)


def show(renderable: RenderableType) -> None:
    print(as_text(renderable))


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[..., None]]:
    """Yield a function of the share done and a remark. Off a terminal, it prints a line now and then."""
    console = Console(stderr=True)
    columns = TextColumn(title), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    remarks = TextColumn("{task.description}", markup=False)
    with Progress(*columns, remarks, console=console, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=1.0)
        tenths, last_line = 0, time.monotonic()

        def update(done: float, remark: str = "") -> None:
            nonlocal tenths, last_line
            bar.update(task, completed=done, description=remark)
            is_due = int(10 * done) > tenths and time.monotonic() - last_line >= _BETWEEN_LINES_S
            if is_due and not console.is_terminal:
                tenths, last_line = int(10 * done), time.monotonic()
                print(f"{title} {done:4.0%} {remark}".rstrip(), file=sys.stderr, flush=True)

        yield update


@contextlib.contextmanager
def signs_of_life(title: str) -> Iterator[None]:
    """Show how long a search has taken and where it is, once that is long. Off a terminal, that is a line at a time."""
    console, finished, began = Console(stderr=True), threading.Event(), time.monotonic()
    first_s, then_s = (_FIRST_SIGN_S, 1.0) if console.is_terminal else (_BETWEEN_LINES_S, _BETWEEN_LINES_S)

    def show_signs(stages: list[str]) -> None:
        if finished.wait(first_s):
            return
        with Live(console=console, transient=True) if console.is_terminal else contextlib.nullcontext() as line:
            while not finished.is_set():
                text = ", ".join([f"{title}: {time.monotonic() - began:.0f} s so far", *stages])
                if line:
                    line.update(text)
                else:
                    print(text, file=sys.stderr, flush=True)
                finished.wait(then_s)

    with watching() as stages:
        thread = threading.Thread(target=show_signs, args=(stages,), daemon=True)
        thread.start()
        try:
            yield
        finally:
            finished.set()
            thread.join()


def parse_settings(settings: list[str] | None, flag: str = "--set") -> dict[str, Any]:
    """Read NAME=VALUE options. A value is TOML, JSON, a list with no brackets, or text. `none` turns a setting off."""
    found: dict[str, Any] = {}
    for setting in settings or []:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or not name:
            kind = "SETTING" if flag == "--set" else "NAME"
            raise ValueError(f"{flag} {setting!r} is not {kind}=VALUE: write, for example, {flag} {_EXAMPLES[flag]}")
        if name in _TEXT_SETTINGS:
            found[name] = text
        else:
            found[name] = None if text.lower() == "none" else _value(text)
    return found


def _value(text: str) -> Any:
    """Return the first reading of the text that is valid TOML or JSON, or else the text itself."""
    as_list = f"[{text.strip('()')}]"
    with_leading_zero = f"0{text}"  # TOML refuses .5
    for form in (text, as_list, with_leading_zero):
        with contextlib.suppress(tomllib.TOMLDecodeError, RecursionError):
            return tomllib.loads(f"value = {form}")["value"]
    with contextlib.suppress(ValueError, RecursionError):
        return json.loads(text) if text.startswith(("[", "{")) else text
    return text


def announced_scenario(source: str, settings: list[str] | None, objective: str | None = None) -> Scenario:
    """Load a scenario, and say what was read and assumed."""
    scenario, notes = load_with_notes(source, parse_settings(settings))
    print(*notes, f"Mission: {describe(scenario, objective)}", sep="\n", flush=True)
    return scenario


def is_interrupt(error: BaseException | None) -> bool:
    """Return whether Ctrl-C caused this. Inside a compiled kernel, it arrives wrapped in a `SystemError`."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or is_interrupt(error.__context__))
