"""The distributions for separate data: `"random-harvest"`, `"random-harvest-city"` and `"random-harvest-fleet"`.

Each serves `min-rate` and `collected`. The nodes hold more than there is time to collect, as a task that is always
finished ranks nobody: hovering over each in turn would take about the whole mission, with no time left to fly. Most
missions have a fixed power, as most papers do. `drawing.py` says how to read the numbers.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from ..scenario import Scenario
from .city_distribution import draw_city

FEWEST_NODES, MOST_NODES = 4, 12  # for one UAV over open ground
FLEET_UAVS, FEWEST_FLEET_NODES, MOST_FLEET_NODES = 3, 8, 24
SLOTS = 96  # a multiple of every usual hold

# Open ground.
_SIDE_M = (500.0, 2000.0)  # log-uniform; a fleet's is wider by the root of its size
_SPEED_MPS = (15.0, 40.0)
_ALTITUDE_M = (50.0, 100.0)
_RANGE = (0.7, 1.6)  # what a UAV can fly, in tours of its share of the nodes; log-uniform
_TOUR = 0.9  # sides times the root of the number of nodes: about the length of a shortest tour through a few
_ROUND_TRIP_SHARE = 0.5  # of the missions. The rest end anywhere in the square
_SEPARATION_M = (10.0, 30.0)
_EXPONENT = (2.0, 3.0)
_OVERHEAD_SNR_DB = (15.0, 30.0)  # straight above a node, while it sends
_POWER_DBM, _REFERENCE_GAIN_DB = 20.0, -40.0  # usual values; the noise is set to give that SNR

# Every distribution.
_FIXED_POWER_SHARE = 0.7  # of the missions. The rest have budgets, under which a node may send at a peak
_BUDGET_BELOW_PEAK_DB = (5.0, 15.0)
_FREE_END_SHARE, _LANDING_ZONE_SHARE = 0.3, 0.1  # of the missions
_LANDING_ZONE = (0.05, 0.25)  # its radius, in shares of what the UAV can fly
_DATA_SPREAD = 3.0  # the most by which one node's data exceeds another's; log-uniform
_LOAD = (0.85, 1.3)  # the time that hovering over each node would take, in missions of all the UAVs
_FLEET_LOAD = (0.7, 1.05)  # lower, as the UAVs all set out from one place
_CITY_LOAD = (0.95, 1.5)  # higher, as nodes lie closer together there


def draw_open(rng: np.random.Generator, count: int | None = None, uavs: int = 1) -> Scenario:
    """Draw one mission over open ground, with `count` nodes if that is given."""
    fewest, most = (FEWEST_NODES, MOST_NODES) if uavs == 1 else (FEWEST_FLEET_NODES, MOST_FLEET_NODES)
    count = count or int(rng.integers(fewest, most + 1))
    side = _log_uniform(rng, _SIDE_M) * math.sqrt(uavs)
    start, end, *nodes = rng.uniform(0.0, side, (count + 2, 2)).round(1)
    end = start if rng.random() < _ROUND_TRIP_SHARE else end
    speed, altitude, exponent = (round(rng.uniform(*limits), 2) for limits in (_SPEED_MPS, _ALTITUDE_M, _EXPONENT))
    tour = _TOUR * side * math.sqrt(count) / uavs
    duration = round((_log_uniform(rng, _RANGE) * tour + math.dist(start, end)) / speed, 1) + 0.1
    overhead_dbm = _POWER_DBM + _REFERENCE_GAIN_DB - 10 * exponent * math.log10(altitude)
    snr_db = round(rng.uniform(*_OVERHEAD_SNR_DB), 1)
    settings = {
        "nodes_m": nodes,
        "start_m": start,
        "end_m": end,
        "duration_s": duration,
        "max_speed_mps": speed,
        "altitude_m": altitude,
        "path_loss_exponent": exponent,
        "reference_gain_db": _REFERENCE_GAIN_DB,
        "noise_dbm": round(overhead_dbm - snr_db, 2),
        "snr_threshold_db": snr_db,
    }
    if uavs > 1:
        settings |= {"uavs": uavs, "min_separation_m": round(rng.uniform(*_SEPARATION_M), 1)}
    loads = _LOAD if uavs == 1 else _FLEET_LOAD
    return Scenario(**settings, **_task(rng, count, _POWER_DBM, snr_db, duration * uavs, speed * duration, loads))


def draw_fleet(rng: np.random.Generator, count: int | None = None) -> Scenario:
    """Draw one mission of three UAVs that are alike, over open ground."""
    return draw_open(rng, count, FLEET_UAVS)


def draw_in_city(rng: np.random.Generator, count: int | None = None) -> Scenario:
    """Draw one mission in a city of `"random-city"`, with one power for all its nodes."""
    return draw_city(rng, count, partial(_task_in_city, rng))


def _task_in_city(rng: np.random.Generator, city: Scenario) -> dict[str, Any]:
    """Draw the settings that make a city's mission one of separate data."""
    low, _ = city.altitude_range_m or (city.altitude_m, city.altitude_m)
    snr_db = round(rng.uniform(*_OVERHEAD_SNR_DB), 1)
    loss_db = 10 * city.path_loss_exponent * math.log10(low - np.max(city.node_heights_m))
    power_dbm = round(snr_db + city.noise_dbm - city.reference_gain_db + loss_db, 2)
    range_m = city.max_speed_mps * city.duration_s
    task = _task(rng, city.num_nodes, power_dbm, snr_db, city.duration_s, range_m, _CITY_LOAD)
    return task | {"snr_threshold_db": snr_db}


def _task(
    rng: np.random.Generator,
    count: int,
    peak_dbm: float,
    snr_db: float,
    listening_s: float,
    range_m: float,
    loads: tuple[float, float],
) -> dict[str, Any]:
    """Draw the budgets, the end and the data. Straight above a node at its peak power, the SNR is `snr_db`."""
    below_peak_db = 0.0 if rng.random() < _FIXED_POWER_SHARE else round(rng.uniform(*_BUDGET_BELOW_PEAK_DB), 1)
    freedom, radius_m = rng.random(), round(range_m * rng.uniform(*_LANDING_ZONE), 1)
    is_free, has_zone = freedom < _FREE_END_SHARE, freedom > 1 - _LANDING_ZONE_SHARE

    # A node that has an equal share of the time sends at that many times its budget, or at its peak.
    rate = math.log2(1 + 10 ** (snr_db / 10) * min(count * 10 ** (-below_peak_db / 10), 1.0))
    parts = _DATA_SPREAD ** rng.random(count)
    all_bits = rng.uniform(*loads) * rate * Scenario.bandwidth_hz * listening_s
    return {
        "slots": SLOTS,
        "power_dbm": round(peak_dbm - below_peak_db, 2),
        "peak_power_dbm": peak_dbm,
        "end_radius_m": None if is_free else radius_m if has_zone else 0.0,
        "data_bits": tuple((all_bits * parts / parts.sum()).round(-3).tolist()),
    }


def _log_uniform(rng: np.random.Generator, limits: tuple[float, float]) -> float:
    return math.exp(rng.uniform(*np.log(limits)))
