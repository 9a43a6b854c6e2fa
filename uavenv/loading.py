"""From a name or a file to a scenario."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .built_in import BUILT_IN
from .scenario import FIELDS, Scenario
from .support import checks
from .support.storage import StrPath

ScenarioLike = Scenario | StrPath | Mapping[str, Any]


def load_scenario(source: ScenarioLike = "paper", **overrides: Any) -> Scenario:
    """A built-in scenario by name, a scenario file (TOML, JSON), a node file, or the fields of `Scenario.to_dict`.

    `overrides` are scenario fields, or options for reading a node file. A row that is skipped gives a warning.
    """
    return load_with_notes(source, overrides)[0]


def load_with_notes(source: ScenarioLike, overrides: dict[str, Any]) -> tuple[Scenario, list[str]]:
    """The scenario, and sentences on what was read and assumed."""
    if isinstance(source, str) and source in BUILT_IN:
        source = BUILT_IN[source]()
    if isinstance(source, Scenario):
        return source.replace(**overrides) if overrides else source, []
    if isinstance(source, Mapping):
        checks.known_keys("scenario field", source, FIELDS)
        return Scenario(**{**source, **overrides}), []
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"scenario is {checks.one_line(source)}: give a Scenario, a built-in name or a file's path")
    if os.path.exists(path := os.path.expanduser(source)):
        from .files.scenarios import read_file

        return read_file(Path(path), overrides)
    if source == "random":
        raise ValueError("scenario 'random' is not one field: use it to train, or call uavenv.random_scenario(seed)")
    raise ValueError(f"scenario {str(source)!r} is neither a file nor built in: {checks.suggest(source, BUILT_IN)}")
