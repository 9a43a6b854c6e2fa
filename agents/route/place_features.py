"""What the network is told about each *place*: the UAV, the end point and the nodes, in that order.

Every feature is a distance or a ratio of SNRs, so none depends on the nodes' order, or on where the field lies.
"""

import math

import numpy as np

from uavenv.physics.prices import slot_worth
from uavenv.simulation import observation_3d as o3
from uavenv.support.compiling import inline, inner
from uavenv.support.linear import total
from uavenv.support.vector_math import exp, log

from .outlook import STOPS, TINY, Outlook, gains_at
from .pricing import Priced
from .sketch import SHARE, X, Y, apart, detour
from .stop_features import squashed

ALONE, PLACE_FEATURES = 35, 51
NEAR, STRONG, UAV, ALL = range(4)
HEARD = 4


@inline
def _soft(length: float) -> float:
    return log(1.0 + length) - 1.0


@inner
def places_of(outlook: Outlook) -> np.ndarray:
    places = np.zeros((2, len(outlook.x) + 2))
    places[X, 1], places[Y, 1] = outlook.end_x, outlook.end_y
    for k in range(len(outlook.x)):
        places[X, k + 2], places[Y, k + 2] = outlook.x[k], outlook.y[k]
    return places


@inner
def describe_places(outlook: Outlook, gains: np.ndarray, features: np.ndarray, mixing: np.ndarray) -> None:
    """Fills the first ALONE `features`, `gains` (K, P), and the weights (P × HEARD, P) by which places hear others."""
    places, count, flight = places_of(outlook), len(outlook.x), outlook.flight
    found, amplitudes, best = gains_at(outlook, places[X], places[Y]), np.zeros(count + 2), 0.0
    for k in range(count):
        for p in range(count + 2):
            gains[k, p] = found[k, p]
            amplitudes[p] += math.sqrt(found[k, p])
    tail, reach = outlook.tail, flight / outlook.slots
    loudest, direct, weights = 1e-300, apart(places, 1, 0.0, 0.0), np.empty(count + 2)
    for k in range(count):
        best, loudest = max(best, amplitudes[k + 2]), max(loudest, found[k, k + 2])
    spare, surplus = flight - direct + TINY, 2.0 * log(best) - (log(outlook.threshold) if outlook.threshold else 0.0)
    for p in range(count + 2):
        own, x, y = features[p], places[X, p], places[Y, p]
        away, to_end, added = apart(places, 0, x, y), apart(places, 1, x, y), detour(places, 0, 1, x, y)
        own[0], own[1], own[2] = 1.0, p == 0, p == 1
        own[3] = max(log(amplitudes[p] / best), -3.0) + 0.5
        own[4] = max(log(found[p - 2, p] / loudest), -8.0) / 3.0 + 0.5 if p >= 2 else 0.0
        own[5] = log(1.0 + count * math.sqrt(found[p - 2, 0]) / amplitudes[0]) if p >= 2 else 0.0
        own[6], own[7], own[8], own[9] = _soft(away), 1.0 / (1.0 + away * away), _soft(to_end), _soft(added)
        own[10], own[11] = 3.0 * added / (added + spare) - 0.7, 3.0 * away / (away + flight) - 0.5
        own[12], own[13] = 3.0 * to_end / (to_end + flight) - 0.5, reach / (reach + away)
        own[14] = (x * outlook.end_x + y * outlook.end_y) / ((away + 0.3) * (direct + 0.3))
        own[15], own[16], own[17] = 2.0 * (2.0 * outlook.half - 2.6), _soft(flight) - 1.0, _soft(spare) - 0.5
        own[18], own[19], own[20] = 2.0 * spare / flight - 1.0, _soft(direct), 2.0 / math.sqrt(outlook.slots)
        own[21], own[22] = log(min(count, 32.0)) - 2.5, 2.0 * _soft(reach) + 1.0
        own[23] = 0.5 * squashed(3.0 * surplus) if outlook.threshold else 1.0 / (1.0 + exp(surplus))
        own[24] = 2.0 * log(outlook.height[0])
        own[26], own[27] = 8.0 * tail[o3.PHASE_ERROR], 4.0 * tail[o3.SCATTERED]
        own[28], own[29] = min(3.0 * tail[o3.LOCATION_ERROR] * outlook.span, 3.0), 3.0 * (1.0 - outlook.speed)
        own[30], own[31] = squashed(outlook.density), 1.0 - outlook.clear[p - 2] if p >= 2 else 0.0
        own[32] = (tail[o3.HEIGHT] - tail[o3.LOW]) / max(tail[o3.HIGH] - tail[o3.LOW], TINY)
        own[33], own[34] = log((tail[o3.HIGH] + TINY) / (tail[o3.LOW] + TINY)), 1.0 - outlook.loss
        for q in range(count + 2):
            weights[q] = 1.0 / (1.0 + (places[X, q] - x) ** 2 + (places[Y, q] - y) ** 2)
        crowd = total(weights)
        own[25] = log(min(crowd, 32.0)) - 1.0
        for q in range(count + 2):
            mixing[HEARD * p + NEAR, q], mixing[HEARD * p + ALL, q] = weights[q] / crowd, 1.0 / (count + 2)
        for k in range(count):
            mixing[HEARD * p + STRONG, k + 2] = math.sqrt(found[k, p]) / amplitudes[p]
        mixing[HEARD * p + UAV, 0] = 1.0


@inner
def relate_places(
    outlook: Outlook,
    sketch: np.ndarray,
    at: Priced,
    prices: np.ndarray,
    gains: np.ndarray,
    features: np.ndarray,
    mixing: np.ndarray,
) -> None:
    """Fills the other features: what each place would be worth to a sketch, and what a visit would add to it."""
    places, count, best, arrivals = places_of(outlook), len(prices), 1e-300, np.zeros(STOPS + 2)
    worth, flying = np.zeros(count + 2), 0.0
    for k in range(count):
        for p in range(count + 2):
            worth[p] += gains[k, p] / prices[k]
    for j in range(STOPS + 1):
        best, flying = max(best, at.worth[j + 1]), flying + at.legs[j] * (at.waiting - at.leg_profit[j])
        arrivals[j + 1] = arrivals[j] + at.legs[j] / outlook.flight + at.spare * sketch[SHARE, j]
    tension = flying / (total(at.legs) + TINY) / at.scale
    for p in range(count + 2):
        own, x, y = features[p, ALONE:], places[X, p], places[Y, p]
        added, after, nearest, waits = math.inf, 0, math.inf, 0.0
        for j in range(STOPS + 1):
            more, distance = detour(sketch, j, j + 1, x, y), apart(sketch, j + 1, x, y)
            after, added = (j, more) if more < added else (after, added)
            nearest, waits = min(nearest, distance), waits + sketch[SHARE, j + 1] / (1.0 + distance * distance) ** 2
        surplus = (slot_worth(at.goal.kind, worth[p], at.goal.threshold, at.goal.softness, 1.0) - at.waiting) / at.scale
        own[0], own[1] = 0.5 * squashed(10.0 * surplus), 0.5 * squashed(5.0 * log(worth[p] / best))
        own[2], own[3] = squashed(3.0 * added) - 1.0, squashed(30.0 * added / outlook.flight) - 1.0
        own[4], own[5] = squashed(3.0 * nearest) - 1.0, squashed(30.0 * waits) - 1.5
        own[6], own[7] = 2.0 * arrivals[after] - 1.0, after == 0
        own[8] = log(count * prices[p - 2] / at.scale + 0.02) if p >= 2 else 0.0
        own[9] = log(prices[p - 2] / at.scale + 0.003) * 0.5 + 1.5 if p >= 2 else 0.0
        own[10], own[11] = squashed(30.0 * at.spare) - 1.5, squashed(tension)
        own[12], own[13] = max(log(at.scale), -5.0), 2.0 * at.spare - 1.0
        own[14] = squashed(100.0 * tension * added / outlook.flight)
        own[15] = squashed(3.0 * detour(sketch, max(after - 2, 0), min(after + 3, STOPS + 1), x, y)) - 1.0
        for k in range(count):
            mixing[HEARD * p + ALL, k + 2] = prices[k] / at.scale
        mixing[HEARD * p + ALL, 0] = mixing[HEARD * p + ALL, 1] = 0.0
