"""`uavenv plan`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from uavenv import planners

from .options import SCENARIO_HELP, Overwrite, Settings
from .terminal import announced_scenario, free_path


def plan(
    scenario: Annotated[str, Argument(help=SCENARIO_HELP)] = "paper",
    objective: Annotated[str, Option(help="rate or outage.")] = "rate",
    method: Annotated[str, Option(help=", ".join(planners.METHODS) + ".")] = "joint",
    out: Annotated[Path | None, Option(help="A .json, .csv or .png file.  [default: results/plan.json]")] = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Plan one mission and save it."""
    path = free_path(out, Path("results/plan.json"), overwrite)
    if (kind := path.suffix.lower()) not in (".json", ".csv", ".png"):
        raise ValueError(f"--out is {str(path)!r}: give a name that ends in .json, .csv or .png")
    found = planners.plan(announced_scenario(scenario, settings), objective, method)
    if kind == ".png":
        from ..figures.plans import plot_paths

        plot_paths({method: found}, path)
    else:
        (found.save if kind == ".json" else found.save_csv)(path)
    print(
        f"{method}: {'' if found.scenario.is_deterministic else 'nominal '}{objective} {found.value:.4f}. Saved {path}"
    )
