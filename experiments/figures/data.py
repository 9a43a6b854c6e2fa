"""The numbers behind the pictures of plans: one table for each, with the methods one after another."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from uavenv import Plan
from uavenv.outputs.battery import battery_use
from uavenv.outputs.track import flights, in_sight, node_names, served, times_s
from uavenv.support.storage import StrPath, write_csv

Columns = list[tuple[str, np.ndarray]]  # all (N + 1,), from the start; or all (N,), at the end of each slot


def path_columns(plan: Plan) -> Columns:
    """Return the numbers behind the picture `paths`."""
    return [("x_m", plan.positions_m[:, 0]), ("y_m", plan.positions_m[:, 1]), ("altitude_m", plan.altitudes_m)]


def snr_columns(plan: Plan) -> Columns:
    """Return the numbers behind the picture `snr`."""
    return [("snr", plan.snr), ("served", served(plan).astype(int))]


def power_columns(plan: Plan) -> Columns:
    """Return the numbers behind the picture `power`."""
    return _by_node("power_w", plan, plan.powers_w)


def flight_columns(plan: Plan) -> Columns:
    """Return the numbers behind the picture `flight`."""
    return [("altitude_m", plan.altitudes_m), ("battery_used_j", battery_use(*flights(plan)).billed_j)]


def sight_columns(plan: Plan) -> Columns:
    """Return the numbers behind the picture `sight`."""
    seen = in_sight(plan.scenario, plan.positions_m[1:], plan.altitudes_m[1:])
    return _by_node("in_sight", plan, seen.astype(int))


def _by_node(prefix: str, plan: Plan, values: np.ndarray) -> Columns:
    """Split (N, K) values into a column for each node."""
    return [(f"{prefix}:{name}", column) for name, column in zip(node_names(plan.scenario), values.T, strict=True)]


def write_columns(path: StrPath, plans: Mapping[str, Plan], columns_of: Callable[[Plan], Columns]) -> None:
    """Write one CSV with every method's columns, and the time of each row."""
    tables = {method: columns_of(plan) for method, plan in plans.items()}

    def rows() -> Iterator[list[Any]]:
        for method, columns in tables.items():
            lists = [values.tolist() for _, values in columns]
            times = times_s(plans[method].scenario)[-len(lists[0]) :]  # without the start, for a slot's values
            for row in zip(times.tolist(), *lists, strict=True):
                yield [method, *row]

    names = [name for name, _ in next(iter(tables.values()))]
    write_csv(path, ["method", "time_s", *names], rows())
