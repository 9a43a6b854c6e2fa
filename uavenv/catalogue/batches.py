"""Many scenarios as arrays, so that a large batch can be reset without a Python object for each."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..physics.impairments import scattered_share
from ..scenario import PAPER, Scenario
from ..support.records import record

_NUMBERS = ("duration_s", "max_speed_mps", "altitude_m", "path_loss_exponent", "snr_threshold_db")
_USUAL = ("reference_gain_db", "noise_dbm", "phase_error_deg", "location_error_m")
STATED = record(
    **dict.fromkeys(_NUMBERS + _USUAL, float),
    start_m=(float, 2),
    end_m=(float, 2),
    slots=np.int64,
    count=np.int64,
    scattered=float,
    shadows=bool,
)


class Fields(NamedTuple):
    stated: np.ndarray  # (B,) of STATED
    nodes_m: np.ndarray  # (B, K, 2)
    power_dbm: np.ndarray  # (B, K)


def as_fields(scenarios: Sequence[Scenario], width: int) -> Fields:
    if isinstance(scenarios, Drawn):
        return scenarios.fields
    rows = [
        (
            *(getattr(s, name) for name in _NUMBERS + _USUAL),
            s.start_m,
            s.end_m,
            s.slots,
            s.num_nodes,
            scattered_share(s.rician_k_db),
            bool(s.buildings and s.blockage_loss_db),
        )
        for s in scenarios
    ]
    fields = Fields(np.array(rows, STATED), np.zeros((len(rows), width, 2)), np.zeros((len(rows), width)))
    for row, s in enumerate(scenarios):
        fields.nodes_m[row, : s.num_nodes], fields.power_dbm[row, : s.num_nodes] = s.nodes_m, s.power_dbm
    return fields


def like_the_paper(size: int, width: int) -> Fields:
    """Room for so many fields, with the paper's values and no nodes."""
    stated = as_fields([PAPER], PAPER.num_nodes).stated.repeat(size)
    return Fields(stated, np.zeros((size, width, 2)), np.zeros((size, width)))


class Drawn(Sequence[Scenario]):
    """Fields in a perfect world with the paper's radio constants. Each becomes a `Scenario` when asked for."""

    def __init__(self, fields: Fields) -> None:
        self.fields, self._made = fields, dict[int, Scenario]()

    def __len__(self) -> int:
        return len(self.fields.stated)

    def __getitem__(self, row: Any) -> Any:
        if row not in self._made:
            stated, nodes_m, power_dbm = (part[row] for part in self.fields)
            own = {name: stated[name] for name in (*_NUMBERS, "start_m", "end_m")}
            self._made[row] = Scenario(
                nodes_m=nodes_m[: stated["count"]], power_dbm=power_dbm[: stated["count"]].tolist(), **own
            )
        return self._made[row]
