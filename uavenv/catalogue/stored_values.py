"""Methods' values on each scenario of a suite, which come with the package so that nobody has to fly them again.

There is one JSON file for each suite and objective. docs/leaderboard.md gives the format, and is generated from them.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..physics.objective import get_objective
from ..support import checks
from ..support.storage import read_json, write_bytes

FORMAT_VERSION = 1
_DECIMALS = 7  # exact for an outage in 128 slots, and finer than a plan's rate replays
_BOUND_TOLERANCE = 1e-6  # by which a flown value may pass the bound through rounding alone


@dataclass(frozen=True, kw_only=True, eq=False)
class Row:
    """One method's values, and what a reader needs to judge them."""

    method: str
    kind: str
    knows: tuple[str, ...]
    """What it had beyond observations and rewards, such as "map" or "solver"."""
    steps: int
    """Slots of reinforcement learning, in each run."""
    decide_s: float
    """The mean time to decide one mission, on the machine that measured it."""
    values: np.ndarray
    """(runs, scenarios, seeds), with NaN where it does not fit."""
    note: str = ""


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredValues:
    """What is stored for one suite and objective. `best` and `bound` have a value for each scenario."""

    objective: str
    best: np.ndarray | None = None
    """The best ever seen, as a mean over the seeds. It stays when the row that reached it is replaced."""
    bound: np.ndarray | None = None
    bound_effort: float | None = None
    rows: dict[str, Row] = field(default_factory=dict)

    def of_scenarios(self, indices: Sequence[int]) -> "StoredValues":
        """Return the values for these scenarios of the suite, in this order."""
        chosen = list(indices)
        return replace(
            self,
            best=None if self.best is None else self.best[chosen],
            bound=None if self.bound is None else self.bound[chosen],
            rows={name: replace(row, values=row.values[:, chosen]) for name, row in self.rows.items()},
        )

    def with_row(self, row: Row) -> "StoredValues":
        """Return these values with one more row, or with it in place of its namesake, and with `best` up to date."""
        sign = get_objective(self.objective).sign
        row = replace(row, values=row.values.round(_DECIMALS))
        merits = sign * row.values.mean(axis=2)  # (runs, scenarios), where more is better
        if self.bound is not None and (merits > sign * self.bound + _BOUND_TOLERANCE).any():
            raise ValueError(f"{row.method} betters the proven bound, so one of the two is wrong: report this")
        if self.best is not None:
            merits = np.vstack([merits, sign * self.best])
        return replace(self, best=sign * np.fmax.reduce(merits), rows=self.rows | {row.method: row})


def read(path: Path, objective: str) -> StoredValues:
    """Read a file of stored values. If there is none, nothing is stored yet."""
    if not path.exists():
        return StoredValues(objective=objective)
    data = read_json(path)
    checks.format_version(data, "table of a suite's values", FORMAT_VERSION)
    rows = [Row(**row | {"knows": tuple(row["knows"]), "values": _array(row["values"])}) for row in data["rows"]]
    return StoredValues(
        objective=objective,
        best=_array(data["best"]),
        bound=_array(data["bound"]),
        bound_effort=data["bound_effort"],
        rows={row.method: row for row in rows},
    )


def write(path: Path, stored: StoredValues) -> None:
    """Write a file of stored values, with a line for each row, so that a change of one is a change of one line."""
    head = {
        "format_version": FORMAT_VERSION,
        "bound_effort": stored.bound_effort,
        "bound": _listed(stored.bound),
        "best": _listed(stored.best),
    }
    entries = [f'"{key}": {_compact(value)}' for key, value in head.items()]
    rows = [_compact(vars(row) | {"values": _listed(row.values)}) for row in stored.rows.values()]
    entries.append('"rows": [\n' + ",\n".join(rows) + "]")
    write_bytes(path, ("{" + ",\n".join(entries) + "}\n").encode())


def _array(values: list | None) -> Any:
    return None if values is None else np.array(values, dtype=float)  # null becomes NaN


def _listed(values: np.ndarray | None) -> list | None:
    return None if values is None else np.where(np.isnan(values), np.array(None), values).tolist()


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)
