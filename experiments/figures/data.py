"""The numbers behind the pictures of plans: one table for each, with the methods one after another."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from uavenv import Plan
from uavenv.outputs.battery import battery_use
from uavenv.outputs.columns import cells, delivered_columns, share_columns
from uavenv.outputs.track import (
    aims_of,
    flights,
    lost,
    node_names,
    node_snr,
    seen_by_receiver,
    separation_m,
    served,
    takes_turns,
    times_s,
)
from uavenv.support.storage import StrPath, write_csv

Columns = list[tuple[str, list[Any]]]
"""Each column's name and its cells, beginning with the time."""


def path_columns(plan: Plan) -> Columns:
    """Return the numbers behind the picture `paths`."""
    x_m, y_m = np.moveaxis(plan.positions_m, -1, 0)
    return _by_position(plan, x_m=x_m, y_m=y_m, altitude_m=plan.altitudes_m)


def snr_columns(plan: Plan) -> Columns:
    """Return the numbers behind the picture `snr`."""
    if takes_turns(plan):
        return _by_node("snr", plan, node_snr(plan).T.tolist())
    return [_ends_of_slots(plan), ("snr", plan.snr.tolist()), ("served", served(plan).astype(int).tolist())]


def turn_columns(plan: Plan) -> Columns:
    """Return the numbers behind the picture `shares`. A fleet's have each UAV's rows in turn."""
    tables = [share_columns(plan, uav) + delivered_columns(plan) for uav in range(plan.scenario.num_uavs)]
    joined = [(same[0][0], [cell for _, values in same for cell in values]) for same in zip(*tables, strict=True)]
    return _by_position(plan) + joined


def power_columns(plan: Plan) -> Columns:
    """Return the numbers behind the picture `power`."""
    return _by_node("power_w", plan, plan.powers_w.T.tolist())


def flight_columns(plan: Plan) -> Columns:
    """Return the numbers behind the picture `flight`."""
    used_j = np.array([battery_use(flight).billed_j for flight in flights(plan)])
    return _by_position(plan, altitude_m=plan.altitudes_m, battery_used_j=used_j)


def sight_columns(plan: Plan) -> Columns:
    """Return the numbers behind the picture `sight`."""
    seen = [[None if cell is None else int(cell) for cell in cells(node)] for node in seen_by_receiver(plan).T]
    return _by_node("in_sight", plan, seen)


def fleet_columns(plan: Plan) -> Columns:
    """Return the numbers behind the picture `fleet`. A slot that is silent or lost has no receiver."""
    separation = [("separation_m", cells(separation_m(plan)[1:])), ("too_close", lost(plan).astype(int).tolist())]
    if takes_turns(plan):  # whom each UAV hears is in `turn_columns`
        return [_ends_of_slots(plan), *separation]
    receivers = [number if snr > 0 else None for number, snr in zip(plan.receivers.tolist(), plan.snr, strict=True)]
    return [_ends_of_slots(plan), ("receiver", receivers), *separation]


def beam_columns(plan: Plan) -> Columns:
    """Return the numbers behind the picture `beam`, as the sines of the angles that it shows."""
    along_x, along_y = aims_of(plan).T
    return [_ends_of_slots(plan), ("beam_cosine_x", cells(along_x)), ("beam_cosine_y", cells(along_y))]


def _ends_of_slots(plan: Plan) -> tuple[str, list[float]]:
    return "time_s", times_s(plan.scenario)[1:].tolist()


def _by_position(plan: Plan, **arrays: np.ndarray) -> Columns:
    """Return columns of arrays that are laid out as `altitudes_m` is. A fleet's have each UAV's rows in turn."""
    times, count = times_s(plan.scenario).tolist(), plan.scenario.num_uavs
    columns = [("time_s", times * count)]
    if count > 1:
        columns.append(("uav", np.arange(count).repeat(len(times)).tolist()))
    return columns + [(name, values.ravel().tolist()) for name, values in arrays.items()]


def _by_node(prefix: str, plan: Plan, each_node: list[list[Any]]) -> Columns:
    """Return a column of the slots' values for each node."""
    names = [f"{prefix}:{name}" for name in node_names(plan.scenario)]
    return [_ends_of_slots(plan), *zip(names, each_node, strict=True)]


def write_columns(path: StrPath, plans: Mapping[str, Plan], columns_of: Callable[[Plan], Columns]) -> None:
    """Write one CSV with every method's columns."""
    tables = {method: columns_of(plan) for method, plan in plans.items()}
    names = [name for name, _ in next(iter(tables.values()))]
    rows = [
        [method, *row]
        for method, columns in tables.items()
        for row in zip(*(values for _, values in columns), strict=True)
    ]
    write_csv(path, ["method", *names], rows)
