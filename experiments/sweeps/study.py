"""A sweep's TOML file, and the cells that it stands for. docs/sweeps.md gives the format."""

import contextlib
import hashlib
import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from uavenv import Scenario, __version__, load_scenario
from uavenv.catalogue.built_in import BUILT_IN
from uavenv.catalogue.loading import load_with_notes
from uavenv.catalogue.source import is_random
from uavenv.files.documents import lower_keys, parse_toml
from uavenv.files.scenarios import beside
from uavenv.files.text import decode, read_bytes
from uavenv.physics.objective import OBJECTIVES
from uavenv.scenario import FIELDS, DoesNotFit
from uavenv.support import checks

from ..comparing import choosing, importing
from ..comparing.contestants import AGENTS_HINT, METHODS, has_agents, load_agent

FORMAT_VERSION = 1
MAX_CELLS = 1_000_000
LIMITS = ("relaxed", "bound")
_KEYS = ("scenario", "objective", "methods", "seeds", "set", "grid", "train")
_TRAIN_KEYS = ("algorithm", "steps", "control", "policy", "lessons", "learning_rate", "options", "scenario")
_POINTS_TRIED = 100  # of the grid, in search of one at which the scenario is valid


class Imported(NamedTuple):
    """Where a worker looks for a method that is named as `module:name`, and how it knows that it found the same."""

    folders: tuple[str, ...]
    fingerprint: str


@dataclass(frozen=True)
class Cell:
    """One result to compute. It holds all that a worker needs, as there may be no shared disk."""

    key: str  # a digest of all that the result depends on
    scenario: Scenario
    point: dict[str, Any]  # the grid's values, which change the scenario
    objective: str
    method: str
    seed: int
    training: dict[str, Any] | None
    agent_files: dict[str, bytes] | None
    imported: Imported | None = None
    version: str = __version__


@dataclass(frozen=True)
class Study:
    """A grid of settings × objectives × methods × seeds. The last three are by the method's name."""

    scenario: Scenario
    objectives: list[str]
    methods: list[str]
    seeds: list[int]
    grid: dict[str, list[Any]]
    training: dict[str, dict[str, Any]] = field(default_factory=dict)
    agent_files: dict[str, dict[str, bytes]] = field(default_factory=dict)
    imported: dict[str, Imported] = field(default_factory=dict)

    @property
    def size(self) -> int:
        """The number of cells."""
        return len(self.objectives) * len(self.methods) * len(self.seeds) * math.prod(map(len, self.grid.values()))

    def cells(self) -> Iterator[Cell]:
        """Yield every cell, with those that differ only in their seed one after another."""
        method_digests = {method: self._digest_of(method) for method in self.methods}
        base = self.scenario.to_dict()
        for values in itertools.product(*self.grid.values()):
            point = dict(zip(self.grid, values, strict=True))
            scenario_digest = _digest(base | point)
            for objective, method, seed in itertools.product(self.objectives, self.methods, self.seeds):
                yield Cell(
                    key=_digest([scenario_digest, objective, method, method_digests[method], seed]),
                    scenario=self.scenario,
                    point=point,
                    objective=objective,
                    method=method,
                    seed=seed,
                    training=self.training.get(method),
                    agent_files=self.agent_files.get(method),
                    imported=self.imported.get(method),
                )

    def _digest_of(self, method: str) -> str:
        """Return a digest of what a method is, beyond its name: its settings for training, its weights or its code."""
        if method in self.imported:
            return self.imported[method].fingerprint
        files = [content.hex() for content in self.agent_files.get(method, {}).values()]
        return _digest([self.training.get(method), files])


def _digest(data: Any) -> str:
    """Return a short digest of plain data, the same for 20 and 20.0. Stored cells are found by it: never change it."""
    plain = json.loads(json.dumps(data, default=str), parse_int=float)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:20]


def load_study(path: Path) -> tuple[Study, list[str]]:
    """Return the study, and sentences on what was read and assumed for its scenario."""
    try:
        return _read_study(path)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


def _read_study(path: Path) -> tuple[Study, list[str]]:
    text, _ = decode(read_bytes(path))
    data = lower_keys(parse_toml(text))
    checks.format_version({"format_version": data.pop("format_version", 1)}, "study", FORMAT_VERSION)
    checks.known_keys("key", data, _KEYS)

    source = _name_or_path(data.get("scenario", "paper"), path)
    grid = {name: _values(f"grid.{name}", values) for name, values in lower_keys(_table("grid", data)).items()}
    checks.known_keys("grid field", grid, FIELDS)
    changes = lower_keys(_table("set", data))
    changes |= {name: beside(path, name, value) for name, value in changes.items() if name.endswith("_file")}
    scenario, notes = _base(source, changes, grid)

    objectives = _values("objective", data.get("objective", "rate"))
    checks.known_keys("objective", objectives, OBJECTIVES)
    training = {name: _training(name, _table(name, data["train"]), path) for name in _table("train", data)}
    listed = _values("methods", data.get("methods", list(training) or "joint"))
    imported = {name: _imported(name, objectives, path) for name in listed if _is_import(name, training, path)}
    others = [name for name in listed if not _is_import(name, training, path)]
    agent_files = {name: files for name in others if (files := _agent_files(name, training, path))}
    methods = listed + [name for name in training if name not in listed]

    study = Study(scenario, objectives, methods, _seeds(data.get("seeds", 1)), grid, training, agent_files, imported)
    if study.size > MAX_CELLS:
        raise ValueError(f"has {study.size:,} cells, and the limit is {MAX_CELLS:,}: split the study")
    return study, notes


def _name_or_path(source: Any, study_path: Path) -> str | Path:
    """Return a built-in scenario's name as it is, and a file's path as seen from the study's folder."""
    is_built_in = isinstance(source, str) and source in BUILT_IN
    return source if is_built_in else beside(study_path, "scenario", source)


def _base(source: str | Path, changes: dict[str, Any], grid: dict[str, list[Any]]) -> tuple[Scenario, list[str]]:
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
    if not isinstance(found, dict):
        raise ValueError(f"{name} is {checks.one_line(found)}: give a table, under a heading in square brackets")
    return found


def _values(name: str, values: Any) -> list[Any]:
    """Return one value, or a list of different ones, as a list."""
    values = values if isinstance(values, list) else [values]
    if not values or len({_digest(value) for value in values}) < len(values):
        raise ValueError(f"{name} is {checks.one_line(values)}: give at least one value, and none twice")
    return values


def _seeds(seeds: Any) -> list[int]:
    """Return the seeds that a list names, or that a count from 0 stands for."""
    if isinstance(seeds, list):
        return [checks.whole_number("seeds", seed, 0, 2**32 - 1) for seed in _values("seeds", seeds)]
    return list(range(checks.whole_number("seeds", seeds, 1, MAX_CELLS)))


def _training(name: str, settings: dict[str, Any], path: Path) -> dict[str, Any]:
    """Check a [train.NAME] table, and return it as arguments of `TrainConfig`."""
    if name in (*METHODS, *LIMITS):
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


def _is_import(name: Any, training: dict[str, Any], path: Path) -> bool:
    """Return whether a method is `module:name`. A run's folder or a [train] table of that name comes first."""
    return not beside(path, "methods", name).exists() and name not in training and importing.names_an_import(name)


def _imported(name: str, objectives: list[str], path: Path) -> Imported:
    """Import a method from beside the study or from the current folder, and note what it is."""
    folders = str(path.parent.absolute()), str(Path.cwd())
    method = importing.load(name, folders)
    with contextlib.suppress(DoesNotFit):  # any other fault would fail every cell alike, so say it now
        choosing.from_import(name, method, objectives[0])
    return Imported(folders, importing.fingerprint(name, method))


def _agent_files(name: Any, training: dict[str, Any], path: Path) -> dict[str, bytes] | None:
    """Return the files of a method that is a run's folder or a shipped agent, and `None` for any other."""
    folder = beside(path, "methods", name)
    if name in (*METHODS, *LIMITS, *training):
        return None
    if not (folder.is_dir() or name.endswith(("-rate", "-outage"))):
        raise ValueError(f"unknown method {name!r}: {checks.suggest(name, [*METHODS, *LIMITS, *training])}")
    source = str(folder.absolute()) if folder.is_dir() else name
    load_agent(source)  # a damaged one would fail every cell alike, so say it now
    from uavenv.agents.agent import folder_of
    from uavenv.agents.store import CONFIG, WEIGHTS

    return {file: (folder_of(source) / file).read_bytes() for file in (CONFIG, WEIGHTS)}
