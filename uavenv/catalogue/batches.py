"""A batch of scenarios as arrays, so that a large one can be reset without a Python object for each."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ..scenario import PAPER, Scenario
from ..support.records import record
from ..worlds.tasks import end_radius_of

_NUMBERS = (
    *("duration_s", "max_speed_mps", "altitude_m", "path_loss_exponent", "snr_threshold_db"),
    *("reference_gain_db", "noise_dbm", "phase_error_deg", "location_error_m"),
)
SETTINGS = record(
    **dict.fromkeys(_NUMBERS, float),
    start_m=(float, 2),
    end_m=(float, 2),
    end_radius_m=float,  # infinite where a mission may end anywhere
    slots=np.int64,
    count=np.int64,  # of nodes
    rician_k_db=float,  # infinite where nothing fades
    shadows=bool,  # whether buildings weaken any link
)


class ScenarioBatch(NamedTuple):
    """What the step needs of B scenarios, padded with zeros to K nodes. The rest of an open world is in its `World`."""

    settings: np.ndarray  # (B,) of SETTINGS
    nodes_m: np.ndarray  # (B, K, 2)
    power_dbm: np.ndarray  # (B, K)


def as_batch(scenarios: Sequence[Scenario], width: int) -> ScenarioBatch:
    """Return the scenarios as arrays, padded to `width` nodes. Neighbours that are one object are read once."""
    if isinstance(scenarios, LazyScenarios):
        return scenarios.batch
    runs = [list(run) for _, run in groupby(scenarios, id)]
    batch = _without_nodes(np.array([_settings_of(run[0]) for run in runs], SETTINGS), width)
    for row, run in enumerate(runs):
        scenario = run[0]
        batch.nodes_m[row, : scenario.num_nodes] = scenario.nodes_m
        batch.power_dbm[row, : scenario.num_nodes] = scenario.power_dbm
    if len(runs) == len(scenarios):
        return batch
    lengths = list(map(len, runs))
    return ScenarioBatch(*(array.repeat(lengths, axis=0) for array in batch))


def blank_batch(size: int, width: int) -> ScenarioBatch:
    """Return a batch to draw into: it has the paper's settings, and no nodes."""
    return _without_nodes(_papers_settings().repeat(size), width)


@cache
def _papers_settings() -> np.ndarray:
    return np.array([_settings_of(PAPER)], SETTINGS)


def _without_nodes(settings: np.ndarray, width: int) -> ScenarioBatch:
    return ScenarioBatch(settings, np.zeros((len(settings), width, 2)), np.zeros((len(settings), width)))


def _settings_of(scenario: Scenario) -> tuple[Any, ...]:
    """Return one entry of SETTINGS."""
    return (
        *(getattr(scenario, name) for name in _NUMBERS),
        scenario.start_m,
        scenario.end_m,
        end_radius_of(scenario),
        scenario.slots,
        scenario.num_nodes,
        math.inf if scenario.rician_k_db is None else scenario.rician_k_db,
        bool(scenario.buildings and scenario.blockage_loss_db),
    )


class LazyScenarios(Sequence[Scenario]):
    """A batch that was drawn as arrays, in the paper's world. A row becomes a `Scenario` when it is first asked for."""

    def __init__(self, batch: ScenarioBatch) -> None:
        self.batch = batch
        self._made: dict[int, Scenario] = {}

    def __len__(self) -> int:
        return len(self.batch.settings)

    def __getitem__(self, row: Any) -> Any:
        row = range(len(self))[row]  # so that a negative index gives the same object
        if row not in self._made:
            self._made[row] = self._make(row)
        return self._made[row]

    def _make(self, row: int) -> Scenario:
        stated = dict(zip(SETTINGS.names or (), self.batch.settings[row].item(), strict=True))
        return Scenario(
            nodes_m=self.batch.nodes_m[row, : stated["count"]],
            power_dbm=self.batch.power_dbm[row, : stated["count"]].tolist(),
            start_m=stated["start_m"].tolist(),
            end_m=stated["end_m"].tolist(),
            rician_k_db=None if stated["rician_k_db"] == math.inf else stated["rician_k_db"],
            **{name: stated[name] for name in (*_NUMBERS, "slots")},
        )
