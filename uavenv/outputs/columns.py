"""A plan as a table, with a row for each position."""

from typing import Any

import numpy as np

from ..model.kinds import kind_of
from ..model.reception import Flight
from ..support.storage import StrPath, write_csv
from .battery import battery_use
from .track import Track, flights, in_sight, node_names, times_s

Column = tuple[str, list[Any]]
"""A name, and a value for each of the N + 1 positions. `None` is an empty cell."""


def write_table(track: Track, path: StrPath) -> None:
    """Write the table as CSV."""
    (flight,) = flights(track)
    columns = _all_columns(track, flight)
    write_csv(path, [name for name, _ in columns], zip(*(values for _, values in columns), strict=True))


def _all_columns(track: Track, flight: Flight) -> list[Column]:
    """Return one UAV's columns. Programs may read them by their place, so new ones go at the end."""
    scenario = track.scenario
    names = node_names(scenario)
    columns = [*time_columns(track), *_place_columns(flight), by_slot("snr", track.snr)]
    columns += [by_slot(f"power_w:{name}", sent) for name, sent in zip(names, track.powers_w.T, strict=True)]
    battery = battery_columns(flight) if scenario.battery_j else []
    billed, in_place = battery[:1], battery[1:]
    columns += billed
    if scenario.buildings:
        seen = in_sight(*flight).T.astype(int).tolist()
        columns += [(f"in_sight:{name}", row) for name, row in zip(names, seen, strict=True)]
    return columns + in_place


def by_slot(name: str, values: np.ndarray) -> Column:
    """Return a column of the slots' values (N,). Its first cell is empty, as nothing is sent at the start."""
    return name, [None, *values.tolist()]


def time_columns(track: Track) -> list[Column]:
    """Return the number of the slot that ends at each position, and the time."""
    return [("slot", list(range(track.scenario.slots + 1))), ("time_s", times_s(track.scenario).tolist())]


def _place_columns(flight: Flight) -> list[Column]:
    """Return one UAV's coordinates: in metres, and also in degrees if the scenario has a place on Earth."""
    scenario = flight.scenario
    columns: list[Column] = list(zip(("x_m", "y_m"), flight.positions_m.T.tolist(), strict=True))
    if kind_of(scenario).axes == 3:
        columns.append(("altitude_m", flight.altitudes_m.tolist()))
    if scenario.crs:
        from ..files.frames import to_degrees  # pyproj is slow to import

        columns += zip(("latitude", "longitude"), to_degrees(scenario.crs, flight.positions_m).T.tolist(), strict=True)
    return columns


def battery_columns(flight: Flight) -> list[Column]:
    """Return the energy that one UAV has used as the model bills it, and then what holds if it hovers in place."""
    use = battery_use(flight)
    return [
        ("battery_used_j", use.billed_j.tolist()),
        ("battery_in_place_j", use.in_place_j.tolist()),
        ("overdrawn_in_place", use.overdrawn.astype(int).tolist()),
    ]
