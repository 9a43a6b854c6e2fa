"""Redraw the pictures in docs/images. A page's pictures are drawn by the very code and commands that it shows."""

import argparse
import contextlib
import runpy
import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from uavenv import planners
from uavenv.experiments import cli
from uavenv.outputs.canvas import save_figure
from uavenv.support.storage import replacing

from . import leaderboard_page
from .pages import DOCS, ROOT, blocks_of, commands_in
from .shrinking import shrink

IMAGES = DOCS / "images"


class Recipe(NamedTuple):
    """Some pictures, and the function that writes them into the current folder under those names."""

    pictures: tuple[str, ...]
    draw: Callable[[], None]


def _flight() -> None:
    save_figure(planners.plan("paper", "rate").plot(wide=True), "paper.png")


def _city() -> None:
    plan = planners.plan("city", "rate")
    save_figure(plan.plot(wide=True), "city.png")
    plan.export("city.gif")


def _city_harvest() -> None:
    save_figure(planners.plan("city-harvest", "collected").plot(wide=True), "city-harvest.png")


def _tutorial() -> None:
    """Run the tutorial, and keep each figure that it saves as NAME.pdf as tutorial-NAME.png."""
    names: dict[str, Any] = {}
    for block in blocks_of(DOCS / "tutorial.md"):
        if block.language == "python":
            before = set(Path().glob("*.pdf"))
            exec(block.code, names)
            for saved in set(Path().glob("*.pdf")) - before:
                save_figure(names["figure"], f"tutorial-{saved.stem}.png")


def _open_problem(name: str) -> Recipe:
    """Return the recipe that runs the page's sweep into results/NAME, and keeps its figure as open-NAME.png."""

    def draw() -> None:
        scripts = [block.code for block in blocks_of(DOCS / "results.md") if block.language == "sh"]
        (words,) = [words for script in scripts for words in commands_in(script) if f"results/{name}" in words]
        shutil.copytree(ROOT / "examples", "examples")
        if status := cli.main(words[1:]):
            raise SystemExit(status)
        shutil.copy(f"results/{name}/results.png", f"open-{name}.png")

    return Recipe((f"open-{name}.png",), draw)


def _turns() -> None:
    runpy.run_path(str(ROOT / "examples/beamforming_or_turns.py"), run_name="__main__")


def _paper() -> None:
    """Draw the paper's Figure 8, as `uavenv reproduce` does."""
    from uavenv.experiments.commands.sweep import report_failures, run_studies
    from uavenv.experiments.sweeps.journal import open_journal
    from uavenv.experiments.sweeps.paper import STUDIES
    from uavenv.experiments.sweeps.plotting import plot

    study = STUDIES["fig8_outage_by_duration"]
    with open_journal(Path()) as journal:
        run_studies([study], journal, Path(), jobs=None, scheduler=None)
        report_failures([study], journal)
        save_figure(plot(study, journal.outcomes, labels={}, hidden=["trajectory-only"]), "outage-by-duration.png")


def _imperfect() -> None:
    from .learning import draw_errors  # it imports PyTorch

    draw_errors(Path("imperfect.png"))


def _learning() -> None:
    """Draw the curves that are stored in docs/learning.csv. `python -m benchmarks curves` trains them anew."""
    from .learning import draw_stored_curves

    draw_stored_curves(DOCS / "learning.csv", Path("learning.png"))


def _leaderboard() -> None:
    for name, objectives in leaderboard_page.PICTURES.items():
        leaderboard_page.draw_picture(Path(name), objectives)


RECIPES = {
    "flight": Recipe(("paper.png",), _flight),
    "city": Recipe(("city.png", "city.gif"), _city),
    "city-harvest": Recipe(("city-harvest.png",), _city_harvest),
    "tutorial": Recipe(("tutorial-flight.png", "tutorial-duration.png"), _tutorial),
    **{name: _open_problem(name) for name in ("antennas", "uavs", "peak", "copies")},
    "turns": Recipe(("beamforming-or-turns.png",), _turns),
    "paper": Recipe(("outage-by-duration.png",), _paper),
    "imperfect": Recipe(("imperfect.png",), _imperfect),
    "learning": Recipe(("learning.png",), _learning),
    "leaderboard": Recipe(tuple(leaderboard_page.PICTURES), _leaderboard),
}


def redraw(recipe: Recipe, folder: Path) -> None:
    """Draw a recipe's pictures in an empty folder, so that no stored result is used again, and put them in `folder`."""
    folder = folder.absolute()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        recipe.draw()
        for name in recipe.pictures:
            with replacing(folder / name) as target:
                (shrink if name.endswith(".png") else shutil.copy)(Path(name), target)
            print(f"Wrote {folder / name}: {(folder / name).stat().st_size / 1000:.0f} kB", flush=True)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.pictures", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default all: {', '.join(RECIPES)}")
    parser.add_argument("--out", type=Path, default=IMAGES, help="a folder; by default docs/images")
    options = parser.parse_args(arguments)
    if unknown := set(options.names) - set(RECIPES):
        parser.error(f"unknown picture {min(unknown)}: choose from {', '.join(RECIPES)}")
    for name in options.names or RECIPES:
        print(f"\n## {name}", flush=True)
        redraw(RECIPES[name], options.out)


if __name__ == "__main__":
    main()
