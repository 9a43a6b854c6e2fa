"""From a name or a file to a scenario."""

from typing import Any

from . import checks
from .scenario import BUILT_IN, Scenario
from .storage import StrPath


def load_scenario(source: Scenario | StrPath = "paper", **overrides: Any) -> Scenario:
    """A built-in scenario, with any fields overridden."""
    scenario = source if isinstance(source, Scenario) else BUILT_IN[checks.choice("scenario", source, BUILT_IN)]
    return scenario.replace(**overrides) if overrides else scenario
