"""`uavenv plan`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from uavenv import planners
from uavenv.outputs import exports

from ..figures.formats import FORMATS
from .options import SCENARIO_HELP, Overwrite, Settings
from .terminal import announced_scenario, free_path

_PICTURES = tuple(f".{name}" for name in FORMATS)
_ENDINGS = (".json", ".csv", *exports.ENDINGS, *_PICTURES)
_LISTED = f"{', '.join(_ENDINGS[:-1])} or {_ENDINGS[-1]}"


def plan(
    scenario: Annotated[str, Argument(help=SCENARIO_HELP)] = "paper",
    objective: Annotated[str, Option(help="rate or outage.")] = "rate",
    method: Annotated[str, Option(help=", ".join(planners.METHODS) + ".")] = "joint",
    out: Annotated[Path | None, Option(help=f"A {_LISTED} file.  [default: results/plan.json]")] = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Plan one mission and save it."""
    path = free_path(out, Path("results/plan.json"), overwrite)
    ending = path.suffix.lower()
    if ending not in _ENDINGS:
        raise ValueError(f"--out is {str(path)!r}: give a name that ends in {_LISTED}")
    numbers = path.with_name(f"{path.name}.csv")  # and not plan.csv beside plan.png, which may be another plan
    if ending in _PICTURES:
        free_path(numbers, numbers, overwrite)
    loaded = announced_scenario(scenario, settings)
    exports.check_possible(loaded, ending)
    found = planners.plan(loaded, objective, method)
    print(found.summary())
    saved = str(path)
    if ending in _PICTURES:
        from uavenv.outputs.canvas import save_figure  # matplotlib is slow to import

        save_figure(found.plot(), path)
        found.save_csv(numbers)
        saved += f", and its numbers in {numbers.name}"
    elif ending == ".json":
        found.save(path)
    elif ending == ".csv":
        found.save_csv(path)
    else:
        found.export(path)
    print(f"{method}: {'' if loaded.is_deterministic else 'nominal '}{objective} {found.value:.4f}. Saved {saved}")
