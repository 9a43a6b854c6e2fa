"""Fixed sets of scenarios for reporting results, and what is known of the best that can be done on each."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from ..scenario import Scenario
from ..support import checks
from ..support.storage import read_json
from . import stored_values
from .stored_values import StoredValues

SUITES = {
    "test-v1": "random",
    "wide-v1": "random-wide",
    "imperfect-v1": "random-imperfect",
    "city-v1": "random-city",
    "fleet-v1": "random-fleet",
    "harvest-v1": "random-harvest",
    "harvest-city-v1": "random-harvest-city",
    "harvest-fleet-v1": "random-harvest-fleet",
}
"""Each with the distribution that it was drawn from, on a random stream that no ordinary seed gives."""
SUITE_SEEDS = 4
"""The draws of each imperfect scenario that a suite is flown with: more narrow the intervals, and cost flights."""
FOLDER = Path(__file__).parent / "suite_files"
_PLACES: dict[Scenario, tuple[str, int]] = {}  # the suite and the index of each scenario of the suites loaded so far


def load_suite(name: str = "test-v1") -> tuple[Scenario, ...]:
    """Return the scenarios of `"test-v1"`, `"wide-v1"`, `"imperfect-v1"`, `"city-v1"` or `"fleet-v1"`.

    Separate data has `"harvest-v1"`, `"harvest-city-v1"` and `"harvest-fleet-v1"`. Never train or tune on one.
    """
    return _loaded(checks.choice("suite", name, SUITES))


def objectives_of(suite: str) -> tuple[str, str]:
    """Return the two objectives that a suite was drawn for, and whose values are stored with it."""
    return ("collected", "min-rate") if suite.startswith("harvest") else ("rate", "outage")


@cache
def _loaded(name: str) -> tuple[Scenario, ...]:
    scenarios = tuple(Scenario(**settings) for settings in read_json(FOLDER / f"{name}.json")["scenarios"])
    _PLACES.update({scenario: (name, index) for index, scenario in enumerate(scenarios)})
    return scenarios


def usual_seeds(scenarios: Sequence[Scenario]) -> int:
    """Return the number of seeds with which a suite's scenarios are flown."""
    return 1 if all(scenario.is_deterministic for scenario in scenarios) else SUITE_SEEDS


def values_path(suite: str, objective: str) -> Path:
    """Return where a suite's stored values for one objective lie."""
    return FOLDER / f"{suite}.{objective}.json"


def stored_for(scenarios: Sequence[Scenario], objective: str) -> StoredValues:
    """Return the values that are stored for these scenarios: none, unless all belong to one suite, unchanged."""
    places = [_PLACES[scenario] for scenario in scenarios if scenario in _PLACES]
    suites = {suite for suite, _ in places}
    if len(places) < len(scenarios) or len(suites) != 1:
        return StoredValues(objective=objective)
    whole = stored_values.read(values_path(suites.pop(), objective), objective)
    return whole.of_scenarios([index for _, index in places])
