"""The distribution `"random-fleet"`: three UAVs over a layout that is too wide for one.

Half the fleets are alike and share a start and an end, so a shared policy has to tell its UAVs apart. In the rest each
has its own start, end and speed. All fly level at one altitude, so they must keep the separation by going round each
other. `drawing.py` says how to read the numbers.
"""

import math
from typing import NamedTuple

import numpy as np

from ..scenario import PAPER, Scenario
from ..support.compiling import inner, trusting
from ..worlds.cities import rounded
from .drawing import (
    choose_centres,
    draw_budgets,
    draw_ends,
    log_uniform,
    reference_snrs,
    scatter,
    spread_round,
    uniform,
    whole_number,
)

UAVS = 3  # the same in every scenario, as an environment's spaces have a row for each
FEWEST_NODES, MOST_NODES = 8, 32
_SIDE_M = (800.0, 3000.0)  # log-uniform
_CLUSTERED_SHARE = 0.7  # of the layouts
_CLUSTERS = (4, 8)  # more than there are UAVs, so that one post for each is seldom enough
_CLUSTER_DEVIATION_M = (15.0, 50.0)

_ALIKE_SHARE = 0.5  # of the fleets
_SPEED_MPS = (10.0, 30.0)
_OWN_SPEED = (0.75, 1.25)  # times that, where the UAVs differ
_SPARE_DISTANCE = (1.0, 4.0)  # in sides, that there is time for beyond the longest straight flight; log-uniform
_ALTITUDE_M = (40.0, 100.0)
_SEPARATION_M = (10.0, 30.0)

_EXPONENT = (2.2, 3.2)
_THRESHOLD_DB = (-0.5, 2.0)  # above the higher of the reference SNRs


class _Draw(NamedTuple):
    """All of a scenario but its threshold."""

    nodes_m: np.ndarray
    power_dbm: np.ndarray
    are_alike: bool
    starts_m: np.ndarray  # (UAVS, 2)
    ends_m: np.ndarray  # (UAVS, 2)
    speeds_mps: np.ndarray  # (UAVS,)
    duration_s: float
    altitude_m: float
    min_separation_m: float
    path_loss_exponent: float


def draw_fleet(rng: np.random.Generator, count: int | None = None) -> Scenario:
    """Draw one scenario, with `count` nodes if that is given."""
    count = count or int(rng.integers(FEWEST_NODES, MOST_NODES + 1))
    with rng.bit_generator.lock:
        drawn = _draw(rng, count)
    first, *others = (
        {"start_m": start, "end_m": end, "max_speed_mps": speed}
        for start, end, speed in zip(drawn.starts_m.tolist(), drawn.ends_m.tolist(), drawn.speeds_mps, strict=True)
    )
    return Scenario(
        nodes_m=drawn.nodes_m,
        power_dbm=drawn.power_dbm.tolist(),
        duration_s=drawn.duration_s,
        altitude_m=drawn.altitude_m,
        path_loss_exponent=drawn.path_loss_exponent,
        snr_threshold_db=round(10 * math.log10(_reference_snr(drawn)) + rng.uniform(*_THRESHOLD_DB), 2),
        uavs=UAVS if drawn.are_alike else [{}, *others],
        min_separation_m=drawn.min_separation_m,
        **first,
    )


@trusting
def _draw(rng: np.random.Generator, count: int) -> _Draw:
    """Draw a layout of `count` nodes, and a fleet's mission over it."""
    side = log_uniform(rng, _SIDE_M)
    nodes_m = _draw_layout(rng, side, count)
    power_dbm = np.empty(count)
    draw_budgets(rng, power_dbm)

    are_alike = rng.random() < _ALIKE_SHARE
    usual_speed = uniform(rng, _SPEED_MPS)
    starts_m, ends_m, speeds_mps = np.zeros((UAVS, 2)), np.zeros((UAVS, 2)), np.zeros(UAVS)
    longest_flight_s = 0.0
    for uav in range(1 if are_alike else UAVS):
        distance = draw_ends(rng, side, starts_m[uav], ends_m[uav])
        speeds_mps[uav] = rounded(usual_speed if are_alike else usual_speed * uniform(rng, _OWN_SPEED))
        longest_flight_s = max(longest_flight_s, distance / speeds_mps[uav])
    duration_s = rounded(longest_flight_s + side * log_uniform(rng, _SPARE_DISTANCE) / usual_speed)
    altitude_m = rounded(uniform(rng, _ALTITUDE_M))
    separation_m = rounded(uniform(rng, _SEPARATION_M))
    exponent = rounded(uniform(rng, _EXPONENT))
    return _Draw(
        nodes_m, power_dbm, are_alike, starts_m, ends_m, speeds_mps, duration_s, altitude_m, separation_m, exponent
    )


@inner
def _draw_layout(rng: np.random.Generator, side: float, count: int) -> np.ndarray:
    """Draw the nodes' positions (count, 2), in clusters or scattered."""
    nodes_m = np.empty((count, 2))
    if rng.random() < _CLUSTERED_SHARE:
        clusters = np.empty((whole_number(rng, _CLUSTERS), 2))
        scatter(rng, side, clusters)
        centres = choose_centres(rng, clusters, count)
        spread_round(rng, centres, uniform(rng, _CLUSTER_DEVIATION_M), nodes_m)
    else:
        scatter(rng, side, nodes_m)
    for k in range(count):
        nodes_m[k, 0], nodes_m[k, 1] = rounded(nodes_m[k, 0]), rounded(nodes_m[k, 1])
    return nodes_m


def _reference_snr(drawn: _Draw) -> float:
    """Return the higher of the reference SNRs, with the paper's reference gain and noise."""
    squared_m = np.square(drawn.nodes_m[:, None] - drawn.nodes_m).sum(axis=2) + drawn.altitude_m**2
    at_one_metre = 10 ** ((drawn.power_dbm + PAPER.reference_gain_db - PAPER.noise_dbm) / 10)
    return max(reference_snrs(at_one_metre[:, None] * squared_m ** (-drawn.path_loss_exponent / 2)))
