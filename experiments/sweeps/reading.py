"""From a TOML file, and the arguments that add to it, to a checked `Study`. docs/comparing.md gives the format."""

import contextlib
import inspect
import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from uavenv import Scenario, load_scenario
from uavenv.catalogue.built_in import BUILT_IN
from uavenv.catalogue.source import is_random
from uavenv.catalogue.suites import SUITES
from uavenv.files.documents import lower_keys, parse_toml
from uavenv.files.scenarios import beside
from uavenv.files.text import blaming, decode, read_bytes
from uavenv.physics.objective import OBJECTIVES
from uavenv.scenario import DoesNotFit
from uavenv.support import checks

from ..comparing import choosing, importing
from ..comparing.comparison import MOST_BOUND_EFFORT
from ..comparing.contestants import AGENTS_HINT, METHODS, RESERVED, has_agents, load_agent
from ..comparing.metrics import checked_metrics
from ..figures.labels import checked_labels
from .layouts import AXES, check_grid, load_layouts
from .report import COLUMNS
from .setting_values import as_list, plain, resolved
from .study import LIMITS, USUAL_EFFORT, Imported, Study, digest

FORMAT_VERSION = 1
MAX_CELLS = 1_000_000
_TABLES = ("set", "grid", "train", "labels", "metrics")
_KEYS = ("scenario", "layouts", "objective", "methods", "seeds", "bound_effort", *_TABLES)
_TRAIN_KEYS = ("algorithm", "steps", "control", "policy", "lessons", "learning_rate", "options", "scenario")
_NO_FILE = Path("study.toml")  # stands for a study that has no file: what lies beside it is in the current folder


def load_study(path: Path | None, given: Mapping[str, Any] | None = None) -> tuple[Study, list[str]]:
    """Return a study, and sentences on what was read and assumed for its scenario.

    `given` has the same keys as a file. Each that is not `None` replaces the file's, or adds to it if it is a table.
    """
    given = {key: value for key, value in (given or {}).items() if value is not None}
    if path is None:
        return _study(_merged({}, given), _NO_FILE)
    with blaming(path):
        return _study(_merged(_read_file(path), given), path)


def _read_file(path: Path) -> dict[str, Any]:
    """Return a study file's keys and values, with the paths of its scenario as seen from the current folder."""
    text, _ = decode(read_bytes(path))
    data = lower_keys(parse_toml(text))
    checks.format_version({"format_version": data.pop("format_version", 1)}, "study", FORMAT_VERSION)
    checks.known_keys("key", data, _KEYS)
    changes = lower_keys(_table("set", data))
    changes |= {name: beside(path, name, value) for name, value in changes.items() if name.endswith("_file")}
    source = _name_or_path(data.get("scenario", "paper"), path)
    return data | {"scenario": source, "set": changes, "grid": lower_keys(_table("grid", data))}


def _merged(stated: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Lay the given keys over those of a file. A setting that is given one value leaves the file's grid."""
    fixed = _table("set", given)
    stated = stated | {"grid": {name: values for name, values in _table("grid", stated).items() if name not in fixed}}
    return stated | given | {name: _table(name, stated) | _table(name, given) for name in _TABLES}


def _study(data: dict[str, Any], path: Path) -> tuple[Study, list[str]]:
    """Check every key, and return what `load_study` does."""
    grid = {
        name: _values(f"grid.{name}", [resolved(name, value) for value in as_list(values)])
        for name, values in data["grid"].items()
    }
    changes = {name: resolved(name, value) for name, value in data["set"].items()}
    layouts, notes = load_layouts(data.get("scenario", "paper"), data.get("layouts"), changes, grid)

    objectives = _values("objective", data.get("objective", "rate"))
    checks.known_keys("objective", objectives, OBJECTIVES)
    training = {name: _training(name, _table(name, data["train"]), path) for name in data["train"]}
    listed = _values("methods", [*map(_method_name, as_list(data.get("methods", list(training) or "joint")))])
    imported = {name: _imported(name, objectives, grid, path) for name in listed if _is_import(name, training, path)}
    checks.known_keys("grid setting", grid, [*AXES, *(name for each in imported.values() for name in each.parameters)])
    others = [name for name in listed if name not in imported]
    methods = listed + [name for name in training if name not in listed]
    study = Study(
        layouts,
        objectives,
        methods,
        _seeds(data.get("seeds", 1)),
        grid,
        training,
        agent_files={name: files for name in others if (files := _agent_files(name, training, path))},
        imported=imported,
        bound_effort=checks.number("bound_effort", data.get("bound_effort", USUAL_EFFORT), 0, MOST_BOUND_EFFORT),
        labels=checked_labels(data["labels"], methods),
        metrics=checked_metrics(_functions(data["metrics"], path), [*COLUMNS, *grid]),
    )
    if study.size > MAX_CELLS:
        raise ValueError(f"the study has {study.size:,} cells, and the limit is {MAX_CELLS:,}: split it")
    check_grid(layouts, grid)
    return study, notes


def _functions(metrics: dict[str, Any], path: Path) -> dict[str, Any]:
    """Return the metrics, with each that is given as `module:name`, as in a file, imported."""
    return {
        title: importing.load(each, [path.parent.absolute()]) if isinstance(each, str) and ":" in each else each
        for title, each in metrics.items()
    }


def _method_name(method: Any) -> str:
    """Return a method's name, or a run's folder as text. A worker gets nothing else, so it must find the method."""
    if not isinstance(method, str | os.PathLike):
        raise ValueError(
            f"methods holds {checks.one_line(method)}: give names, and for a function in my_module.py, "
            "'my_module:function'"
        )
    return os.fspath(method)


def _name_or_path(source: Any, study_path: Path) -> Any:
    """Return a scenario or one of our names as it is, and a path as seen from the study's folder; or a list of such."""
    if isinstance(source, list):
        return [_name_or_path(entry, study_path) for entry in source]
    is_our_name = isinstance(source, str) and (source in BUILT_IN or source in SUITES or is_random(source))
    if isinstance(source, Scenario | Path) or is_our_name:
        return source
    return beside(study_path, "scenario", source)


def _table(name: str, data: dict[str, Any]) -> dict[str, Any]:
    """Return the table under this name, or an empty one."""
    found = data.get(name, {})
    if not isinstance(found, Mapping) or not all(isinstance(key, str) for key in found):
        raise ValueError(
            f"{name} is {checks.one_line(found)}: give a table, under a heading in square brackets, or a dictionary"
        )
    return dict(found)


def _values(name: str, values: Any) -> list[Any]:
    """Return one value, or a list of different ones, as a list."""
    values = as_list(values)
    if not values or len({digest(value) for value in values}) < len(values):
        raise ValueError(f"{name} is {checks.one_line(values)}: give at least one value, and none twice")
    return values


def _seeds(seeds: Any) -> list[int]:
    """Return the seeds that a list names, or that a count from 0 stands for."""
    if isinstance(plain(seeds), list):
        return [checks.whole_number("seeds", seed, 0, 2**32 - 1) for seed in _values("seeds", seeds)]
    return list(range(checks.whole_number("seeds", seeds, 1, MAX_CELLS)))


def _training(name: str, settings: dict[str, Any], path: Path) -> dict[str, Any]:
    """Check a [train.NAME] table, and return it as arguments of `TrainConfig`."""
    if name in (*RESERVED, *LIMITS):
        raise ValueError(f"train.{name} has the name of a built-in method: choose another")
    if not has_agents():
        raise ValueError(f"cannot run train.{name}. {AGENTS_HINT}")
    from uavenv.agents import TrainConfig

    settings = lower_keys(settings)
    checks.known_keys(f"key in train.{name}", settings, _TRAIN_KEYS)
    source = settings.get("scenario")
    if source is not None and not is_random(source):
        settings["scenario"] = load_scenario(_name_or_path(source, path))
    TrainConfig(**settings)  # a mistake here would fail every cell alike, so say it now
    return settings


def _folder_of(name: str, path: Path) -> Path:
    """Return where a run's folder of this name would be: beside the study if it is there, or in the current folder."""
    folder = beside(path, "methods", name)
    return folder if folder.exists() else beside(_NO_FILE, "methods", name)


def _is_import(name: str, training: dict[str, Any], path: Path) -> bool:
    """Return whether a method is `module:name`. A run's folder or a [train] table of that name comes first."""
    return not _folder_of(name, path).exists() and name not in training and importing.names_an_import(name)


def _imported(name: str, objectives: list[str], grid: dict[str, list[Any]], path: Path) -> Imported:
    """Import a method from beside the study or from the current folder, and note what it is."""
    if name.startswith("__main__:"):
        raise ValueError(f"a worker cannot import {name}: move it to a file of its own, and name that as the module")
    folders = str(path.parent.absolute()), str(Path.cwd())
    method = importing.load(name, folders)
    takes = list(inspect.signature(method).parameters)[1:] if inspect.isfunction(method) else []
    first = {axis: values[0] for axis, values in grid.items() if axis in takes and axis not in AXES}
    with contextlib.suppress(DoesNotFit):  # any other fault would fail every cell alike, so say it now
        choosing.from_import(name, partial(method, **first) if first else method, objectives[0])
    return Imported(folders, importing.fingerprint(name, method), tuple(sorted(first)))


def _agent_files(name: str, training: dict[str, Any], path: Path) -> dict[str, bytes] | None:
    """Return the files of a method that is a run's folder or a shipped agent, and `None` for any other."""
    folder = _folder_of(name, path)
    if name in (*METHODS, *LIMITS, *training):
        return None
    if not (folder.is_dir() or choosing.is_our_name(name)):
        raise ValueError(f"unknown method {name!r}: {checks.suggest(name, [*METHODS, *LIMITS, *training])}")
    source = str(folder.absolute()) if folder.is_dir() else name
    load_agent(source)  # a damaged one would fail every cell alike, so say it now
    from uavenv.agents.agent import folder_of
    from uavenv.agents.store import CONFIG, WEIGHTS

    return {file: (folder_of(source) / file).read_bytes() for file in (CONFIG, WEIGHTS)}
