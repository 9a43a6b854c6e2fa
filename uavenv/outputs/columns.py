"""A plan as a table, with a row for each position of each UAV. The other exports take their numbers from here too."""

from typing import Any, NamedTuple

import numpy as np

from ..model.kinds import kind_of
from ..model.reception import Flight
from ..scenario import Scenario
from ..support.storage import StrPath, write_csv
from .battery import battery_use
from .track import (
    Track,
    aims_of,
    delivered_bits,
    drains,
    flights,
    has_battery,
    has_beam,
    in_sight,
    lost,
    node_names,
    receiving,
    separation_m,
    shares_by_uav,
    takes_turns,
    times_s,
)

Column = tuple[str, list[Any]]
"""A name, and a value for each of the N + 1 positions. `None` is an empty cell."""


class Added(NamedTuple):
    """The columns that a battery, a fleet or an array adds to every export."""

    own: list[list[Column]]  # for each UAV
    shared: list[Column]

    def of(self, number: int) -> list[Column]:
        """Return all the columns for this UAV's rows."""
        return self.own[number] + self.shared


def added_columns(track: Track) -> Added:
    """Return the columns that apply to this plan."""
    own: list[list[Column]] = [
        _battery_columns(flight) if has_battery(track.scenario) else [] for flight in flights(track)
    ]
    shared = []
    if track.scenario.num_uavs > 1:
        for columns, slots in zip(own, receiving(track), strict=True):
            columns.append(by_slot("receiving", slots.astype(int)))
        shared = [("separation_m", cells(separation_m(track))), by_slot("too_close", lost(track).astype(int))]
    if has_beam(track):
        aims = aims_of(track)
        for columns, slots in zip(own, receiving(track), strict=True):
            along_x, along_y = np.where(slots, aims.T, np.nan)
            columns += [by_slot("beam_cosine_x", along_x), by_slot("beam_cosine_y", along_y)]
    return Added(own, shared)


def _battery_columns(flight: Flight) -> list[Column]:
    """Return the energy that one UAV has used as the model bills it, and then what holds if it hovers in place."""
    use = battery_use(flight)
    return [
        ("battery_used_j", use.billed_j.tolist()),
        ("battery_in_place_j", use.in_place_j.tolist()),
        ("overdrawn_in_place", use.overdrawn.astype(int).tolist()),
    ]


def share_columns(track: Track, number: int) -> list[Column]:
    """Return each node's share of this UAV's slots. There are none for a shared message."""
    if not takes_turns(track):
        return []
    each_node = zip(node_names(track.scenario), shares_by_uav(track)[number].T, strict=True)
    return [by_slot(f"share:{name}", shares) for name, shares in each_node]


def delivered_columns(track: Track) -> list[Column]:
    """Return what each node has delivered so far. There are none for a shared message."""
    if not takes_turns(track):
        return []
    each_node = zip(node_names(track.scenario), delivered_bits(track).T, strict=True)
    return [(f"delivered_bits:{name}", bits.tolist()) for name, bits in each_node]


def node_totals(track: Track) -> list[dict[str, float]]:
    """Return what the maps say of each node's separate data, which is nothing for a shared message."""
    count = track.scenario.num_nodes
    totals = {}
    if takes_turns(track):
        totals = {"delivered_bits": delivered_bits(track)[-1], "mean_rate": track.rates.mean(axis=0)}
    if drains(track.objective):
        totals["data_bits"] = np.full(count, track.scenario.data_bits)
    return [{name: float(values[node]) for name, values in totals.items()} for node in range(count)]


def cells(values: np.ndarray) -> list[Any]:
    """Return the values as a list, with an empty cell for NaN."""
    return np.where(np.isnan(values), None, values).tolist()  # type: ignore[call-overload]


def by_slot(name: str, values: np.ndarray) -> Column:
    """Return a column of the slots' values (N,). Its first cell is empty, as nothing is sent at the start."""
    return name, [None, *cells(values)]


def time_columns(track: Track) -> list[Column]:
    """Return the number of the slot that ends at each position, and the time."""
    return [("slot", list(range(track.scenario.slots + 1))), ("time_s", times_s(track.scenario).tolist())]


def write_table(track: Track, path: StrPath) -> None:
    """Write the table as CSV. A fleet's has each UAV's rows in turn, with its number in a first column."""
    scenario = track.scenario
    added = added_columns(track)
    sent = [by_slot("snr", track.snr)]
    sent += [
        by_slot(f"power_w:{name}", watts) for name, watts in zip(node_names(scenario), track.powers_w.T, strict=True)
    ]
    rows: list[tuple[Any, ...]] = []
    for number, flight in enumerate(flights(track)):
        columns = [("uav", [number] * (scenario.slots + 1))] if scenario.num_uavs > 1 else []
        columns += [*time_columns(track), *_place_columns(scenario, flight), *sent]
        # Programs may read columns by their place, so those of the first releases keep theirs.
        columns += [column for column in added.of(number) if column[0] == "battery_used_j"]
        columns += _sight_columns(flight)
        columns += [column for column in added.of(number) if column[0] != "battery_used_j"]
        columns += share_columns(track, number) + delivered_columns(track)
        rows += zip(*(values for _, values in columns), strict=True)
    write_csv(path, [name for name, _ in columns], rows)


def _place_columns(scenario: Scenario, flight: Flight) -> list[Column]:
    """Return one UAV's coordinates: in metres, and also in degrees if the scenario has a place on Earth."""
    columns: list[Column] = list(zip(("x_m", "y_m"), flight.positions_m.T.tolist(), strict=True))
    if kind_of(scenario).axes == 3:
        columns.append(("altitude_m", flight.altitudes_m.tolist()))
    return columns + degree_columns(scenario, flight)


def degree_columns(scenario: Scenario, flight: Flight) -> list[Column]:
    """Return one UAV's latitude and longitude, if the scenario has a place on Earth."""
    if not scenario.crs:
        return []
    from ..files.frames import to_degrees  # pyproj is slow to import

    return list(zip(("latitude", "longitude"), to_degrees(scenario.crs, flight.positions_m).T.tolist(), strict=True))


def _sight_columns(flight: Flight) -> list[Column]:
    """Return whether each node is in sight of one UAV, if there are buildings."""
    if not flight.scenario.buildings:
        return []
    seen = in_sight(*flight).T.astype(int).tolist()
    return [(f"in_sight:{name}", row) for name, row in zip(node_names(flight.scenario), seen, strict=True)]
