"""From a batch of scenarios to the constants that the compiled step reads.

This is `units.normalise` for a whole batch at once, with the observation's frame and the sizes of the errors besides.
The two round differently, as the step wants a node's strength as a logarithm, so a test holds them together.
"""

import math

import numpy as np

from ...catalogue.batches import ScenarioBatch
from ...model.units import ROUNDING_ULPS
from ...physics.impairments import scattered_share
from .controls import AMONG_BUILDINGS
from .state import MISSION, NODE

_LEAST_SPAN = 1.0  # in altitudes, so that the observed altitude is at most 1


def to_state(batch: ScenarioBatch) -> tuple[np.ndarray, np.ndarray]:
    """Return `State.missions` and `State.nodes` for a batch."""
    settings, nodes = batch.settings, _nodes(batch)
    altitude = settings["altitude_m"]
    end_x, end_y = ((settings["end_m"] - settings["start_m"]) / altitude[:, None]).T

    missions = np.zeros(len(settings), MISSION)
    for name in ("slots", "count", "altitude_m"):
        missions[name] = settings[name]
    missions["start_x_m"], missions["start_y_m"] = settings["start_m"].T
    missions["end_x_m"], missions["end_y_m"] = settings["end_m"].T
    missions["end_x"], missions["end_y"] = end_x, end_y
    missions["end_radius"] = settings["end_radius_m"] / altitude
    to_fly = (np.hypot(end_x, end_y) - missions["end_radius"]).clip(0)
    missions["reach"] = np.maximum(_safe_reach_m(settings) / altitude, to_fly / settings["slots"])
    missions["exponent"] = settings["path_loss_exponent"]
    missions["threshold"] = 10 ** (settings["snr_threshold_db"] / 10)
    missions["price_scale"] = np.where(settings["shadows"], AMONG_BUILDINGS, 1.0)
    missions["location_error"] = settings["location_error_m"] / altitude
    missions["phase_error"] = np.radians(settings["phase_error_deg"])
    fades = settings["rician_k_db"] < math.inf
    missions["scattered"][fades] = list(map(scattered_share, settings["rician_k_db"][fades].tolist()))
    _add_frame(missions, nodes)
    return missions, nodes


def _nodes(batch: ScenarioBatch) -> np.ndarray:
    """Return `State.nodes`, in which padding is all zeros."""
    settings = batch.settings
    altitude = settings["altitude_m"]
    nodes = np.zeros(batch.power_dbm.shape, NODE)
    present = np.arange(nodes.shape[1]) < settings["count"][:, None]
    for axis, name in enumerate("xy"):
        nodes[name] = (batch.nodes_m[..., axis] - settings["start_m"][:, axis, None]) / altitude[:, None] * present
    nodes["budget_w"] = 10 ** (batch.power_dbm / 10 - 3) * present
    loss_overhead_db = 10 * settings["path_loss_exponent"] * np.log10(altitude)
    gain_db = settings["reference_gain_db"] - settings["noise_dbm"] - loss_overhead_db
    nodes["log_strength"] = (batch.power_dbm + gain_db[:, None]) * (math.log(10) / 10) * present
    return nodes


def _safe_reach_m(settings: np.ndarray) -> np.ndarray:
    """Return a slot's reach, less the room that keeps a step legal once it is back in the scenario's coordinates."""
    largest = np.maximum(np.abs(settings["start_m"]), np.abs(settings["end_m"])).max(axis=1)
    slot_s = settings["duration_s"] / settings["slots"]
    return settings["max_speed_mps"] * slot_s - ROUNDING_ULPS * np.spacing(largest)


def _add_frame(missions: np.ndarray, nodes: np.ndarray) -> None:
    """Fill in the centre of the nodes, and the span.

    The span is how far the farthest of the nodes, the start and the end lies from their mean, and at least one slot's
    reach. The start is the origin, and so is all padding.
    """
    x, y = nodes["x"].copy(), nodes["y"].copy()
    end_x, end_y, count = missions["end_x"], missions["end_y"], missions["count"]
    sum_x, sum_y = x.sum(axis=1), y.sum(axis=1)
    missions["centre_x"], missions["centre_y"] = sum_x / count, sum_y / count
    mean_x, mean_y = (sum_x + end_x) / (count + 2), (sum_y + end_y) / (count + 2)
    to_nodes = np.sqrt(((x - mean_x[:, None]) ** 2 + (y - mean_y[:, None]) ** 2).max(axis=1))
    to_start, to_end = np.hypot(mean_x, mean_y), np.hypot(end_x - mean_x, end_y - mean_y)
    missions["span"] = np.max([to_nodes, to_start, to_end, missions["reach"]], axis=0).clip(_LEAST_SPAN)
