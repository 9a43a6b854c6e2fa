"""Many scenarios as arrays, so that a large batch can be reset without a Python object for each."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..physics.impairments import scattered_share
from ..scenario import PAPER, Scenario
from .controls import AMONG_BUILDINGS
from .state import MISSION, NODE, record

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


def to_state(fields: Fields) -> tuple[np.ndarray, np.ndarray]:
    """`State.missions` and `State.nodes`: what `units.normalise` does for one scenario, and the observation's frame."""
    s, missions, nodes = fields.stated, np.zeros(len(fields.stated), MISSION), np.zeros(fields.power_dbm.shape, NODE)
    present, height = np.arange(nodes.shape[1]) < s["count"][:, None], s["altitude_m"]
    x, y = ((fields.nodes_m[..., axis] - s["start_m"][:, axis, None]) / height[:, None] * present for axis in (0, 1))
    end_x, end_y = ((s["end_m"] - s["start_m"]) / height[:, None]).T
    gain_db = s["reference_gain_db"] - s["noise_dbm"] - 10 * s["path_loss_exponent"] * np.log10(height)
    nodes["x"], nodes["y"], nodes["budget_w"] = x, y, 10 ** (fields.power_dbm / 10 - 3) * present
    nodes["log_strength"] = (fields.power_dbm + gain_db[:, None]) * (math.log(10) / 10) * present

    rounding_m = 4 * np.spacing(np.maximum(np.abs(s["start_m"]), np.abs(s["end_m"])).max(axis=1))
    reach = np.maximum(
        (s["max_speed_mps"] * (s["duration_s"] / s["slots"]) - rounding_m) / height, np.hypot(end_x, end_y) / s["slots"]
    )
    sum_x, sum_y = x.sum(axis=1), y.sum(axis=1)
    mid_x, mid_y = (sum_x + end_x) / (s["count"] + 2), (sum_y + end_y) / (s["count"] + 2)
    farthest = np.sqrt(((x - mid_x[:, None]) ** 2 + (y - mid_y[:, None]) ** 2).max(axis=1))
    columns = {
        "end_x": end_x,
        "end_y": end_y,
        "reach": reach,
        "exponent": s["path_loss_exponent"],
        "threshold": 10 ** (s["snr_threshold_db"] / 10),
        "span": np.max([farthest, np.hypot(mid_x, mid_y), np.hypot(end_x - mid_x, end_y - mid_y), reach], axis=0).clip(
            1.0
        ),
        "centre_x": sum_x / s["count"],
        "centre_y": sum_y / s["count"],
        "location_error": s["location_error_m"] / height,
        "phase_error": np.radians(s["phase_error_deg"]),
        "price_scale": np.where(s["shadows"], AMONG_BUILDINGS, 1.0),
    }
    columns |= {name: s[name] for name in ("slots", "count", "scattered", "altitude_m")}
    columns |= {f"{point}_{axis}_m": s[f"{point}_m"][:, i] for point in ("start", "end") for i, axis in enumerate("xy")}
    for name, values in columns.items():
        missions[name] = values
    return missions, nodes
