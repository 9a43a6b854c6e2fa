"""From a batch of scenarios to the constants that the compiled step reads."""

import math

import numpy as np

from ..catalogue.batches import Fields
from .controls import AMONG_BUILDINGS
from .state import MISSION, NODE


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
