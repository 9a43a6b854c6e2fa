"""What the `route` network is told: an observation of either environment, as P = 2 + K places.

The places are the UAV, the end point and the nodes. Lengths are in altitudes. Every feature is a distance or a ratio
of SNRs, so none depends on the nodes' order, or on where the field lies.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from uavenv.simulation import observation as o
from uavenv.simulation import observation_3d as o3
from uavenv.support.compiling import inline, inner, kernel
from uavenv.support.vector_math import exp, log

PLACE_FEATURES, MISSION_FEATURES = 16, 26
X, Y, FROM_UAV, TO_END, PRESENT, ABSENT = range(6)
_TINY = 1e-6


class Places(NamedTuple):
    """NumPy's arrays or torch's, for B observations."""

    features: Any  # (B, P, PLACE_FEATURES)
    mission: Any  # (B, 1, MISSION_FEATURES)
    geometry: Any  # (B, P, 6): the offset from the UAV, two distances, 1 for a node, and −10⁴ for padding
    gains: Any  # (B, P, P): at each place, each node's SNR at even spending, over the best total at any place
    near: Any  # (B, P, P): averaging weights over neighbours
    distances: Any  # (B, P, P)
    frame: Any  # (B, 3): the mean of the nodes, and the observation's unit of length


def describe(observations: np.ndarray, three_d: bool, outage: bool) -> Places:
    size = observations.shape[1]
    width = o3.nodes_in(size) if three_d else (size - o.HEADER) // o.BLOCK
    return Places(*_describe(observations, width, three_d, outage))


@inline
def _soft(length: float) -> float:
    return log(1.0 + length) - 1.0


@kernel
def _describe(observations: np.ndarray, width: int, three_d: bool, outage: bool) -> tuple[np.ndarray, ...]:
    batch, counts, size = len(observations), np.zeros(len(observations), np.int64), 0
    for b in range(batch):
        for k in range(width):
            counts[b] += observations[b, o.HEADER + o.BLOCK * k + o.PRESENT] > 0.0
        size = max(size, counts[b] + 2)
    features, mission = (
        np.zeros((batch, size, PLACE_FEATURES), np.float32),
        np.zeros((batch, 1, MISSION_FEATURES), np.float32),
    )
    geometry, frame = np.zeros((batch, size, 6), np.float32), np.zeros((batch, 3), np.float32)
    gains, near, distances = (
        np.zeros((batch, size, size), np.float32),
        np.zeros((batch, size, size), np.float32),
        np.zeros((batch, size, size), np.float32),
    )
    for b in range(batch):
        places, seen = counts[b] + 2, observations[b]
        _locate(seen, places, geometry[b], distances[b], near[b], frame[b])
        level = _hear(seen, width, places, three_d, distances[b], gains[b], features[b], mission[b, 0])
        _sum_up(seen, places, outage, level, geometry[b], distances[b], features[b], mission[b, 0])
    return features, mission, geometry, gains, near, distances, frame


@inner
def _locate(
    seen: np.ndarray, places: int, geometry: np.ndarray, distances: np.ndarray, near: np.ndarray, frame: np.ndarray
) -> None:
    frame[2] = span = 1.0 / seen[o.ALTITUDE]
    for p in range(1, len(geometry)):
        at = o.END_X if p == 1 else o.HEADER + o.BLOCK * (p - 2)
        geometry[p, X], geometry[p, Y], geometry[p, ABSENT] = (
            (seen[at] * span, seen[at + 1] * span, 0.0) if p < places else (0.0, 0.0, -1e4)
        )
        if 2 <= p < places:
            geometry[p, PRESENT] = 1.0
            frame[0] += geometry[p, X] / (places - 2)
            frame[1] += geometry[p, Y] / (places - 2)
    for p in range(places):
        total = 0.0
        for q in range(places):
            squared = (geometry[p, X] - geometry[q, X]) ** 2 + (geometry[p, Y] - geometry[q, Y]) ** 2
            distances[p, q], near[p, q] = math.sqrt(squared), 1.0 / (1.0 + squared)
            total += near[p, q]
        for q in range(places):
            near[p, q] /= total
    for p in range(len(geometry)):  # padding lies where the UAV is
        geometry[p, FROM_UAV], geometry[p, TO_END] = distances[p, 0], distances[p if p < places else 0, 1]


@inner
def _hear(
    seen: np.ndarray,
    width: int,
    places: int,
    three_d: bool,
    distances: np.ndarray,
    gains: np.ndarray,
    features: np.ndarray,
    mission: np.ndarray,
) -> float:
    """Fills the gains and the features that follow from them, and gives ln of the best SNR at any place."""
    half, time_left, tail = (
        0.5 * o.EXPONENT_UNIT * seen[o.EXPONENT],
        max(seen[o.TIME_LEFT], _TINY),
        seen[len(seen) - o3.TAIL if three_d else 0 :],
    )
    height, built = (o3.HEIGHT_UNIT * tail[o3.HEIGHT], tail[o3.BLOCKAGE] > 0.0) if three_d else (1.0, False)
    overhead, shaded, loudest = np.full(places, -80.0), np.zeros(places), -math.inf
    for p in range(2, places):
        at = o.HEADER + o.BLOCK * (p - 2)
        clear = seen[o.HEADER + o.BLOCK * width + o3.BLOCK * (p - 2) + o3.OPEN_GAIN if three_d else at + o.GAIN]
        even, shaded[p] = (
            log(max(seen[at + o.ENERGY_LEFT] / time_left, _TINY)),
            (seen[at + o.GAIN] - clear) / o.PER_NEPER,
        )
        overhead[p] = clear / o.PER_NEPER + half * log(1.0 + (distances[0, p] / height) ** 2) + even
        loudest, features[p, 0] = max(loudest, overhead[p]), max(shaded[p], -5.0) / 3.0
    levels, best, in_sight = np.empty(places), 0.0, 0.0
    for p in range(places):
        amplitude = 0.0
        for q in range(2, places):
            across = distances[p, q] / height
            # Among buildings, a link from elsewhere is less likely to be clear the lower its elevation.
            clear = 1.0 if not built else exp(shaded[q]) if p == 0 else 0.01 + 1.0 / (1.0 + 0.7 * across**3)
            gains[p, q] = gain = clear * exp(max(overhead[q] - loudest - half * log(1.0 + across * across), -40.0))
            amplitude += math.sqrt(gain)
        levels[p], best = amplitude * amplitude, max(best, amplitude * amplitude)
    for p in range(places):
        for q in range(2, places):
            gains[p, q] /= best
        features[p, 1] = max(log(levels[p] / best), -6.0) / 2.0 + 0.5
        if p >= 2:
            features[p, 2] = max(overhead[p] - loudest, -8.0) / 3.0 + 0.5
            features[p, 3] = log(1.0 + (places - 2) * math.sqrt(gains[0, p] * best / levels[0]))
            in_sight += (shaded[p] > -2.0) / (places - 2)
    mission[0], mission[1] = features[0, 1], 2.0 * (2.0 * half - 2.6)
    if three_d:
        low, high, nearest = tail[o3.LOW], tail[o3.HIGH], 1.0
        for ray in range(o3.RAYS):
            nearest = min(nearest, tail[o3.FIRST_RAY + ray])
        climb = o3.HEIGHT_UNIT * (high - low) * seen[o.SLOT] / max(tail[o3.CLIMB], _TINY)
        mission[12], mission[13] = (tail[o3.HEIGHT] - low) / max(high - low, _TINY), log(high / low)
        mission[14], mission[15], mission[16] = 2.0 * log(height), min(climb, 2.0), 2.0 * log(o3.HEIGHT_UNIT * low)
        mission[17], mission[18] = math.sqrt(tail[o3.SPARE_BATTERY]), min(tail[o3.DASH_COST], 2.0)
        mission[19], mission[20], mission[21] = built, 2.0 * in_sight - 1.0, 1.0 - nearest
        mission[22], mission[23] = 8.0 * tail[o3.PHASE_ERROR], 4.0 * tail[o3.SCATTERED]
        mission[24] = min(3.0 * tail[o3.LOCATION_ERROR] / seen[o.ALTITUDE], 3.0)
        mission[25] = min(tail[o3.LOITER_COST], 1.0)
    return log(best) + loudest


@inner
def _sum_up(
    seen: np.ndarray,
    places: int,
    outage: bool,
    level: float,
    geometry: np.ndarray,
    distances: np.ndarray,
    features: np.ndarray,
    mission: np.ndarray,
) -> None:
    reach, direct = seen[o.REACH] / seen[o.ALTITUDE], distances[0, 1]
    slots = max(seen[o.TIME_LEFT] / seen[o.SLOT], 1.0)
    flight = slots * reach + _TINY
    spare = max(flight - direct, 0.0) + _TINY
    features[0, 4] = features[1, 5] = 1.0
    for p in range(places):
        away, to_end, own = distances[p, 0], distances[p, 1], features[p]
        detour = max(away + to_end - direct, 0.0)
        own[6], own[7], own[8], own[9] = _soft(away), 1.0 / (1.0 + away * away), _soft(to_end), _soft(detour)
        own[10], own[11] = 3.0 * detour / (detour + spare) - 0.7, 3.0 * away / (away + flight) - 0.5
        own[12], own[13] = 3.0 * to_end / (to_end + flight) - 0.5, reach / (reach + away + _TINY)
        own[14] = (geometry[p, X] * geometry[1, X] + geometry[p, Y] * geometry[1, Y]) / ((away + 0.3) * (direct + 0.3))
        own[15] = 1.0 / (1.0 + 16.0 * away * away)
    surplus = level - (seen[o.THRESHOLD] / o.PER_NEPER if outage else 0.0)
    mission[2], mission[3], mission[4], mission[5] = (
        _soft(flight) - 1.0,
        _soft(spare) - 0.5,
        2.0 * spare / flight - 1.0,
        _soft(direct),
    )
    mission[6], mission[7], mission[8] = (
        2.0 / math.sqrt(slots),
        log(min(places - 2.0, 32.0)) - 2.5,
        2.0 * _soft(reach) + 1.0,
    )
    mission[9] = 2.0 * math.tanh(surplus) if outage else 1.0 / (1.0 + exp(surplus))
    mission[10], mission[11] = 2.0 * math.tanh(surplus / 3.0) if outage else 0.0, log(slots) / 2.0 - 2.0
