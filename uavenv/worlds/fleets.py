"""The checks of a fleet's settings. Each of its UAVs is then checked as a scenario of its own.

A `Scenario` calls these as it is made. It is defined in a layer above this one, and so it is typed as `Any` here.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from ..support import checks

SETTINGS = ("uavs", "min_separation_m")
MAX_UAVS = 16
OWN_SETTINGS = (
    "start_m",
    "end_m",
    "max_speed_mps",
    "altitude_m",
    "altitude_range_m",
    "start_altitude_m",
    "max_climb_mps",
    "battery_j",
    "end_radius_m",
)
"""What may differ between the UAVs of a fleet."""

_SEPARATIONS_M = (0.0, 1e6)  # far wider than any real mission needs


class UavTable(Mapping[str, Any]):
    """What differs for one UAV: a dictionary that cannot change, so that its scenario can be hashed."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._settings = {name: settings[name] for name in OWN_SETTINGS if name in settings}

    def __getitem__(self, name: str) -> Any:
        return self._settings[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._settings)

    def __len__(self) -> int:
        return len(self._settings)

    def __hash__(self) -> int:
        return hash(tuple(self._settings.items()))

    def __repr__(self) -> str:
        return repr(self._settings)


def separation(given: Any) -> float:
    """Check `min_separation_m`."""
    return checks.number("min_separation_m", given, *_SEPARATIONS_M)


def tables_of(uavs: Any) -> list[Mapping[str, Any]]:
    """Check the form of `uavs`, and return each UAV's table. The values in the tables are not yet checked."""
    if not checks.is_list(uavs):
        if isinstance(uavs, Mapping):
            raise ValueError("uavs is one table: give a list with a table for each UAV, or their number")
        return [{}] * checks.whole_number("uavs", uavs, 1, MAX_UAVS)
    if not 1 <= len(uavs) <= MAX_UAVS:
        raise ValueError(f"uavs lists {len(uavs)} UAVs: give from 1 to {MAX_UAVS}")
    for number, table in enumerate(uavs):
        if not isinstance(table, Mapping):
            raise ValueError(
                f"uavs[{number}] is {checks.one_line(table)}: give a table of what differs for that UAV, such as "
                '{"start_m": [0, 0]}, or an empty one'
            )
        for key in table:
            if key not in OWN_SETTINGS:
                raise ValueError(
                    f"uavs[{number}] has the key {checks.one_line(key)}, which cannot differ between UAVs: "
                    f"{checks.suggest(key, OWN_SETTINGS)}"
                )
    return list(uavs)
