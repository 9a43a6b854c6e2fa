"""From a TOML file, and the arguments that add to it, to a checked `Study`. docs/sweeps.md gives the format."""

import contextlib
import itertools
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from uavenv import Scenario, load_scenario
from uavenv.catalogue.built_in import BUILT_IN
from uavenv.catalogue.loading import ScenarioLike, load_with_notes
from uavenv.catalogue.source import is_random
from uavenv.files.documents import lower_keys, parse_toml
from uavenv.files.scenarios import beside
from uavenv.files.text import blaming, decode, read_bytes
from uavenv.physics.objective import OBJECTIVES
from uavenv.scenario import FIELDS, DoesNotFit
from uavenv.support import checks

from ..comparing import choosing, importing
from ..comparing.comparison import MOST_BOUND_EFFORT
from ..comparing.contestants import AGENTS_HINT, METHODS, RESERVED, has_agents, load_agent
from .setting_values import as_list, plain, resolved
from .study import LIMITS, USUAL_EFFORT, Imported, Study, digest

FORMAT_VERSION = 1
MAX_CELLS = 1_000_000
_TABLES = ("set", "grid", "train", "labels")
_KEYS = ("scenario", "objective", "methods", "seeds", "bound_effort", *_TABLES)
_TRAIN_KEYS = ("algorithm", "steps", "control", "policy", "lessons", "learning_rate", "options", "scenario")
_POINTS_TRIED = 100  # of the grid, in search of one at which the scenario is valid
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
    checks.known_keys("grid setting", data["grid"], FIELDS)
    grid = {
        name: _values(f"grid.{name}", [resolved(name, value) for value in as_list(values)])
        for name, values in data["grid"].items()
    }
    changes = {name: resolved(name, value) for name, value in data["set"].items()}
    scenario, notes = _base(data.get("scenario", "paper"), changes, grid)

    objectives = _values("objective", data.get("objective", "rate"))
    checks.known_keys("objective", objectives, OBJECTIVES)
    training = {name: _training(name, _table(name, data["train"]), path) for name in data["train"]}
    listed = _values("methods", [*map(_method_name, as_list(data.get("methods", list(training) or "joint")))])
    imported = {name: _imported(name, objectives, path) for name in listed if _is_import(name, training, path)}
    others = [name for name in listed if name not in imported]
    methods = listed + [name for name in training if name not in listed]
    study = Study(
        scenario,
        objectives,
        methods,
        _seeds(data.get("seeds", 1)),
        grid,
        training,
        agent_files={name: files for name in others if (files := _agent_files(name, training, path))},
        imported=imported,
        bound_effort=checks.number("bound_effort", data.get("bound_effort", USUAL_EFFORT), 0, MOST_BOUND_EFFORT),
        labels=checked_labels(data["labels"], methods),
    )
    if study.size > MAX_CELLS:
        raise ValueError(f"the study has {study.size:,} cells, and the limit is {MAX_CELLS:,}: split it")
    return study, notes


def checked_labels(labels: Any, methods: Collection[str]) -> dict[str, str]:
    """Return what a legend is to call some of the methods, if that is text and tells them all apart."""
    labels = _table("labels", {"labels": labels})
    checks.known_keys("method in labels", labels, methods)
    shown = [labels.get(method, method) for method in methods]
    if not all(isinstance(label, str) and label for label in shown) or len(set(shown)) < len(shown):
        raise ValueError(f"labels is {checks.one_line(labels)}: give each method a text of its own")
    return labels


def _method_name(method: Any) -> str:
    """Return a method's name, or a run's folder as text. A worker gets nothing else, so it must find the method."""
    if not isinstance(method, str | os.PathLike):
        raise ValueError(
            f"methods holds {checks.one_line(method)}: give names, and for a function in my_module.py, "
            "'my_module:function'"
        )
    return os.fspath(method)


def _name_or_path(source: Any, study_path: Path) -> ScenarioLike:
    """Return a scenario or a built-in name as it is, and a file's path as seen from the study's folder."""
    if isinstance(source, Scenario | Path) or (isinstance(source, str) and source in BUILT_IN):
        return source
    return beside(study_path, "scenario", source)


def _base(source: ScenarioLike, changes: dict[str, Any], grid: dict[str, list[Any]]) -> tuple[Scenario, list[str]]:
    """Load the scenario that the grid changes. It may be valid only with the grid's values, as with a lower speed."""
    try:
        return load_with_notes(source, changes)
    except ValueError:
        for values in itertools.islice(itertools.product(*map(reversed, grid.values())), _POINTS_TRIED):
            with contextlib.suppress(ValueError):
                return load_with_notes(source, changes | dict(zip(grid, values, strict=True)))
        raise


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


def _imported(name: str, objectives: list[str], path: Path) -> Imported:
    """Import a method from beside the study or from the current folder, and note what it is."""
    if name.startswith("__main__:"):
        raise ValueError(f"a worker cannot import {name}: move it to a file of its own, and name that as the module")
    folders = str(path.parent.absolute()), str(Path.cwd())
    method = importing.load(name, folders)
    with contextlib.suppress(DoesNotFit):  # any other fault would fail every cell alike, so say it now
        choosing.from_import(name, method, objectives[0])
    return Imported(folders, importing.fingerprint(name, method))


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
