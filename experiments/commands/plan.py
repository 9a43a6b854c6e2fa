"""`uavenv plan`"""

import contextlib
import dataclasses
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from uavenv import Plan, Scenario, load_scenario, planners
from uavenv.catalogue.built_in import BUILT_IN
from uavenv.outputs import exports
from uavenv.physics.objective import OBJECTIVES
from uavenv.planners.least_setting import SETTINGS
from uavenv.support.storage import read_json

from ..figures.formats import FORMATS
from ..precompiling import jobs, pool
from .missions import describe
from .options import OBJECTIVE_HELP, SCENARIO_HELP, Overwrite, Settings
from .saving import free_path, save_whole
from .terminal import announced_scenario, parse_settings, signs_of_life

_PICTURES = tuple(f".{name}" for name in FORMATS)
_ENDINGS = (".json", ".csv", *_PICTURES, *exports.ENDINGS)
_DEFAULT_OUT = Path("results/plan.json")
_LABELS = {"crs", "node_names"}  # settings that change no flight, so that a saved plan can take new ones


def plan(
    scenario: Annotated[str, Argument(help=f"{SCENARIO_HELP} Or a saved plan, to convert it.")] = "paper",
    objective: Annotated[str | None, Option(help=f"{OBJECTIVE_HELP}  [default: rate]")] = None,
    method: Annotated[str | None, Option(help=", ".join(planners.METHODS) + ".  [default: joint]")] = None,
    out: Annotated[
        list[Path] | None, Option(help=f"A {exports.listed(_ENDINGS)} file. Repeatable.  [default: {_DEFAULT_OUT}]")
    ] = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
    least: Annotated[
        str | None, Option(help=f"Find the least {exports.listed(SETTINGS)} with which joint reaches --target.")
    ] = None,
    target: Annotated[float | None, Option(help="The objective's value to reach, such as 1 for all the data.")] = None,
) -> None:
    """Plan one mission and save it, or convert a saved plan.

    A saved plan is kept as it is, unless --method, --objective, --set or --least asks for a new one.
    """
    if (least is None) != (target is None):
        raise ValueError("--least and --target go together: write, for example, --least duration_s --target 1")
    if least and method not in (None, "joint"):
        raise ValueError(f"--least plans by joint, and --method is {method}: leave it out")
    paths = _checked_paths(out, overwrite)
    changes = parse_settings(settings)
    saved_objective = _saved_objective(scenario)
    if saved_objective and not (method or objective or least or changes.keys() - _LABELS):
        found, origin = _relabelled(scenario, changes), "saved plan"
        _check_possible(found.scenario, paths)
        print(f"Mission: {describe(found.scenario, found.objective)}")
        print("Kept the saved plan: --method, --objective or --set plans again.")
    else:
        origin = method or "joint"
        pool.expect(jobs.while_loading(objective or "rate"))
        loaded = announced_scenario(scenario, settings, objective)
        pool.expect(jobs.for_plan(loaded, objective or "rate", origin))
        _check_possible(loaded, paths)
        if not objective:
            _remark_on_default(loaded, saved_objective)
        if least and target is not None:
            found = _least(least, loaded, objective or "rate", target)
        else:
            with signs_of_life("Planning"):
                found = planners.plan(loaded, objective or "rate", origin)
    print(found.summary(), flush=True)
    written = [_write(found, path, overwrite) for path in paths]
    is_nominal = not found.scenario.is_deterministic and found.flown_snr is None
    print(
        f"{origin}: {'nominal ' if is_nominal else ''}{found.objective} {found.value:.4f}. Saved {'; '.join(written)}"
    )


def _least(setting: str, scenario: Scenario, objective: str, target: float) -> Plan:
    """Print the least of a setting that reaches the target, and return its plan."""
    with signs_of_life("Searching"):
        found = planners.least(setting, scenario, objective, target=target)
    proven = (
        "No bound holds in this world." if found.bound is None else f"No plan does with less than {found.bound:.6g}."
    )
    print(f"Least {setting}: {found.value:.6g} reaches the target. {proven}")
    return found.plan


def _remark_on_default(scenario: Scenario, saved: str | None) -> None:
    """Say that the new plan is for rate, if the saved plan or the nodes' data suggest another objective."""
    if saved in OBJECTIVES and saved != "rate":
        print(f"The saved plan is for {saved}, and the new one for rate: --objective {saved} keeps its objective.")
    elif scenario.data_bits is not None:
        print("The plan is for rate, which ignores data_bits: --objective collected or min-rate gives each node turns.")


def _checked_paths(out: list[Path] | None, overwrite: bool) -> list[Path]:
    """Return each file to write, once. All are checked before any work, so that one bad name costs nothing."""
    paths = list(dict.fromkeys(out)) if out else [free_path(None, _DEFAULT_OUT, overwrite)]
    for path in paths:
        if path.suffix.lower() not in _ENDINGS:
            raise ValueError(f"--out is {str(path)!r}: give a name that ends in {exports.listed(_ENDINGS)}")
        if path.is_dir():
            raise ValueError(f"--out is the folder {path}: give the name of a file")
        free_path(path, path, overwrite)
        if path.suffix.lower() in _PICTURES:
            free_path(_numbers_beside(path), path, overwrite)
    return paths


def _numbers_beside(picture: Path) -> Path:
    """Return where a picture's numbers go. That is not plan.csv beside plan.png, which may be another plan."""
    return picture.with_name(f"{picture.name}.csv")


def _check_possible(scenario: Scenario, paths: list[Path]) -> None:
    for path in paths:
        exports.check_possible(scenario, path.suffix.lower())


def _saved_objective(source: str) -> str | None:
    """Return the objective of the saved plan that this names, or `None` if it names anything else."""
    path = Path(source).expanduser()
    if source not in BUILT_IN and path.suffix.lower() == ".json" and path.is_file():
        with contextlib.suppress(ValueError):  # reading it as a scenario says better what is wrong
            data = read_json(path)
            if isinstance(data, dict) and "positions_m" in data and "scenario" in data:
                return str(data.get("objective"))
    return None


def _relabelled(source: str, labels: dict[str, object]) -> Plan:
    """Return a saved plan, with these of `_LABELS` changed."""
    try:
        saved = Plan.load(Path(source).expanduser())
    except ValueError as error:
        raise ValueError(f"{error}. To plan its scenario again, add --method joint") from error
    return dataclasses.replace(saved, scenario=load_scenario(saved.scenario, **labels)) if labels else saved


def _write(found: Plan, path: Path, overwrite: bool) -> str:
    """Write a plan in the format that the path's ending names, and return a phrase on what was written."""
    ending = path.suffix.lower()
    if ending in _PICTURES:
        from uavenv.outputs.canvas import save_figure  # matplotlib is slow to import
        from uavenv.outputs.overview import plot_overview

        path = save_whole(partial(save_figure, plot_overview(found)), path, overwrite)
        return f"{path}, and its numbers in {save_whole(found.save_csv, _numbers_beside(path), overwrite).name}"
    return str(save_whole({".json": found.save, ".csv": found.save_csv}.get(ending, found.export), path, overwrite))
