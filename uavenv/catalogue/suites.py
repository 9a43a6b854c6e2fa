"""Fixed sets of scenarios for reporting results, and what is known of the best that can be done on each."""

from functools import cache
from pathlib import Path

from ..scenario import Scenario
from ..support import checks
from ..support.storage import read_json

SUITES = {"test-v1": "random", "wide-v1": "random-wide", "imperfect-v1": "random-imperfect", "city-v1": "random-city"}
"""Each with the distribution that it was drawn from, on a random stream that no ordinary seed gives."""
SUITE_SEEDS = 4
"""The draws of each imperfect scenario over which its stored values are means."""
FOLDER = Path(__file__).parent / "suite_files"
_KNOWN: dict[Scenario, dict[str, dict[str, float]]] = {}


def load_suite(name: str = "test-v1") -> tuple[Scenario, ...]:
    """Return the scenarios of `"test-v1"`, `"wide-v1"`, `"imperfect-v1"` or `"city-v1"`. Never train or tune on one."""
    return _loaded(checks.choice("suite", name, SUITES))


@cache
def _loaded(name: str) -> tuple[Scenario, ...]:
    """Read a suite's file, and note its stored values for `known`."""
    data = read_json(FOLDER / f"{name}.json")
    scenarios = tuple(Scenario(**settings) for settings in data["scenarios"])
    _KNOWN.update(zip(scenarios, data.get("known", ()), strict=False))
    return scenarios


def known(scenario: Scenario, objective: str) -> dict[str, float]:
    """Return those of `best`, `simple`, `joint` and `bound` that are stored, for a scenario of a loaded suite."""
    return _KNOWN.get(scenario, {}).get(objective, {})
