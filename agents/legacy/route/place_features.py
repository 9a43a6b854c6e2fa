"""What the network is told about each *place*: the UAV, the end point and the K nodes, in that order.

`place_columns` says what each feature means, and `features` how they are scaled. With P = K + 2 places, `features` here
is (P, place_columns.COUNT), `adjacency` is (P × MESSAGES, P), and `gains` is (K, P). All may be padded for more nodes.
"""

import math

import numpy as np

from uavenv.simulation import observation_3d as o3
from uavenv.support.compiling import inline, inner
from uavenv.support.linear import total
from uavenv.support.vector_math import exp, log

from . import place_columns as column
from .expected_gains import expected_gains
from .features import MESSAGES, signed_log
from .pricing import PricedTour
from .remaining_mission import TINY, RemainingMission
from .tour import LEGS, POINTS, SHARE, X, Y, detour, distance_to

UAV_PLACE, END_PLACE, NODE_PLACES = range(3)  # Node k is place NODE_PLACES + k.
# A place's messages come from the places near it, from the nodes that are strong there, from the UAV, and from all.
_FROM_NEAR, _FROM_STRONG, _FROM_UAV, _FROM_ALL = range(MESSAGES)
_MOST_COUNTED = 32.0  # The built-in distributions have no more nodes, so a higher count would be new to the network.
_CLUSTER = 2  # points on each side of a leg, which WIDE_DETOUR skips


@inner
def describe_places(mission: RemainingMission, gains: np.ndarray, features: np.ndarray, adjacency: np.ndarray) -> None:
    """Fill `gains`, `adjacency`, and those `features` that need no tour."""
    places, count = _positions(mission), len(mission.node_x)
    expected = expected_gains(mission, places[X], places[Y])
    amplitudes = np.zeros(NODE_PLACES + count)
    for k in range(count):
        for p in range(len(amplitudes)):
            gains[k, p] = expected[k, p]
            amplitudes[p] += math.sqrt(expected[k, p])
    _describe_signals(mission, expected, amplitudes, features)
    _describe_geometry(mission, places, features)
    _describe_world(mission, features)
    _connect(places, expected, amplitudes, features, adjacency)


@inner
def relate_places_to_tour(
    mission: RemainingMission,
    tour: np.ndarray,
    priced: PricedTour,
    prices: np.ndarray,
    gains: np.ndarray,
    features: np.ndarray,
    adjacency: np.ndarray,
) -> None:
    """Fill the other `features`: what each place is worth at a tour's `prices`, and what a visit would add to the tour.

    The message from all places is weighted by price from now on, so that it speaks for the nodes that matter.
    """
    _describe_worth(priced, prices, gains, features)
    _describe_insertions(mission, tour, priced, features)
    for p in range(NODE_PLACES + len(prices)):
        from_all = adjacency[MESSAGES * p + _FROM_ALL]
        from_all[UAV_PLACE] = from_all[END_PLACE] = 0.0
        for k in range(len(prices)):
            from_all[NODE_PLACES + k] = prices[k] / priced.price_sum


@inner
def _positions(mission: RemainingMission) -> np.ndarray:
    """Return the places' X and Y, (2, P)."""
    places = np.zeros((2, NODE_PLACES + len(mission.node_x)))
    places[X, END_PLACE], places[Y, END_PLACE] = mission.end_x, mission.end_y
    for k in range(len(mission.node_x)):
        places[X, NODE_PLACES + k], places[Y, NODE_PLACES + k] = mission.node_x[k], mission.node_y[k]
    return places


@inline
def _log_length(length: float) -> float:
    """Compress a length in altitudes, so that a few altitudes come out near zero."""
    return log(1.0 + length) - 1.0


@inner
def _describe_signals(
    mission: RemainingMission, gains: np.ndarray, amplitudes: np.ndarray, features: np.ndarray
) -> None:
    """Fill the features that say how well each place hears the nodes, and how well each node is heard."""
    count = len(gains)
    best_amplitude, best_gain = 0.0, 1e-300
    for k in range(count):
        best_amplitude = max(best_amplitude, amplitudes[NODE_PLACES + k])
        best_gain = max(best_gain, gains[k, NODE_PLACES + k])
    log_snr = 2.0 * log(best_amplitude)
    if mission.threshold:
        best_snr = 0.5 * signed_log(3.0 * (log_snr - log(mission.threshold)))
    else:
        best_snr = 1.0 / (1.0 + exp(log_snr))
    for p in range(len(amplitudes)):
        features[p, column.AMPLITUDE] = max(log(amplitudes[p] / best_amplitude), -3.0) + 0.5
        features[p, column.BEST_SNR] = best_snr
    for k in range(count):
        p = NODE_PLACES + k
        features[p, column.OWN_GAIN] = max(log(gains[k, p] / best_gain), -8.0) / 3.0 + 0.5
        features[p, column.SHARE_AT_UAV] = log(1.0 + count * math.sqrt(gains[k, UAV_PLACE]) / amplitudes[UAV_PLACE])
        features[p, column.BLOCKED] = 1.0 - mission.in_sight[k]


@inner
def _describe_geometry(mission: RemainingMission, places: np.ndarray, features: np.ndarray) -> None:
    """Fill the features that say where each place lies, and whether there is time to go there."""
    flight_range = mission.flight_range
    reach = flight_range / mission.slots
    direct = distance_to(places, END_PLACE, 0.0, 0.0)
    slack = flight_range - direct + TINY
    for p in range(places.shape[1]):
        own, x, y = features[p], places[X, p], places[Y, p]
        from_uav = distance_to(places, UAV_PLACE, x, y)
        to_end = distance_to(places, END_PLACE, x, y)
        added = detour(places, UAV_PLACE, END_PLACE, x, y)
        own[column.IS_UAV] = p == UAV_PLACE
        own[column.IS_END] = p == END_PLACE
        own[column.FROM_UAV] = _log_length(from_uav)
        own[column.NEAR_UAV] = 1.0 / (1.0 + from_uav * from_uav)
        own[column.TO_END] = _log_length(to_end)
        own[column.DETOUR] = _log_length(added)
        own[column.DETOUR_IN_SLACK] = 3.0 * added / (added + slack) - 0.7
        own[column.FROM_UAV_IN_RANGE] = 3.0 * from_uav / (from_uav + flight_range) - 0.5
        own[column.TO_END_IN_RANGE] = 3.0 * to_end / (to_end + flight_range) - 0.5
        own[column.WITHIN_REACH] = reach / (reach + from_uav)
        own[column.TOWARD_END] = (x * mission.end_x + y * mission.end_y) / ((from_uav + 0.3) * (direct + 0.3))
        own[column.RANGE] = _log_length(flight_range) - 1.0
        own[column.SLACK] = _log_length(slack) - 0.5
        own[column.SLACK_IN_RANGE] = 2.0 * slack / flight_range - 1.0
        own[column.DIRECT] = _log_length(direct)
        own[column.REACH] = 2.0 * _log_length(reach) + 1.0


@inner
def _describe_world(mission: RemainingMission, features: np.ndarray) -> None:
    """Fill the features of the channel, the UAV and the mission's size, which every place gets alike."""
    tail, count = mission.tail, len(mission.node_x)
    for p in range(NODE_PLACES + count):
        own = features[p]
        own[column.ONE] = 1.0
        own[column.EXPONENT] = 2.0 * (2.0 * mission.half_exponent - 2.6)
        own[column.FEW_SLOTS] = 2.0 / math.sqrt(mission.slots)
        own[column.NODES] = log(min(count, _MOST_COUNTED)) - 2.5
        own[column.HEIGHT] = 2.0 * log(mission.heights[0])
        own[column.PHASE_ERROR] = 8.0 * tail[o3.PHASE_ERROR]
        own[column.SCATTERED] = 4.0 * tail[o3.SCATTERED]
        own[column.LOCATION_ERROR] = min(3.0 * tail[o3.LOCATION_ERROR] * mission.span, 3.0)
        own[column.SLOWNESS] = 3.0 * (1.0 - mission.speed)
        own[column.DENSITY] = signed_log(mission.density)
        own[column.ALTITUDE] = (tail[o3.HEIGHT] - tail[o3.LOW]) / max(tail[o3.HIGH] - tail[o3.LOW], TINY)
        own[column.ALTITUDE_RATIO] = log((tail[o3.HIGH] + TINY) / (tail[o3.LOW] + TINY))
        own[column.SHADOW_DEPTH] = 1.0 - mission.shadow_gain


@inner
def _connect(
    places: np.ndarray, gains: np.ndarray, amplitudes: np.ndarray, features: np.ndarray, adjacency: np.ndarray
) -> None:
    """Fill `adjacency`. Each message is a mean, which hides how many places are near, so CROWD says that."""
    count = len(amplitudes)
    nearness = np.empty(count)
    for p in range(count):
        x, y = places[X, p], places[Y, p]
        for q in range(count):
            nearness[q] = 1.0 / (1.0 + (places[X, q] - x) ** 2 + (places[Y, q] - y) ** 2)
        crowd = total(nearness)
        features[p, column.CROWD] = log(min(crowd, _MOST_COUNTED)) - 1.0
        for q in range(count):
            adjacency[MESSAGES * p + _FROM_NEAR, q] = nearness[q] / crowd
            adjacency[MESSAGES * p + _FROM_ALL, q] = 1.0 / count
        for k in range(len(gains)):
            adjacency[MESSAGES * p + _FROM_STRONG, NODE_PLACES + k] = math.sqrt(gains[k, p]) / amplitudes[p]
        adjacency[MESSAGES * p + _FROM_UAV, UAV_PLACE] = 1.0


@inner
def _describe_worth(priced: PricedTour, prices: np.ndarray, gains: np.ndarray, features: np.ndarray) -> None:
    """Fill the features that say what a wait at each place would earn, and how scarce each node's energy is."""
    count, reward, price_sum = len(prices), priced.reward, priced.price_sum
    worth = np.zeros(NODE_PLACES + count)
    for k in range(count):
        for p in range(len(worth)):
            worth[p] += gains[k, p] / prices[k]
    best_worth = 1e-300
    for j in range(1, POINTS):
        best_worth = max(best_worth, priced.worth[j])
    for p in range(len(worth)):
        profit = reward.slot_terms(worth[p]).value
        surplus = (profit - priced.waiting_profit) / price_sum
        features[p, column.SURPLUS] = 0.5 * signed_log(10.0 * surplus)
        features[p, column.WORTH] = 0.5 * signed_log(5.0 * log(worth[p] / best_worth))
        features[p, column.PRICE_SUM] = max(log(price_sum), -5.0)
    for k in range(count):
        features[NODE_PLACES + k, column.PRICE_TO_MEAN] = log(count * prices[k] / price_sum + 0.02)
        features[NODE_PLACES + k, column.PRICE_TO_SUM] = log(prices[k] / price_sum + 0.003) * 0.5 + 1.5


@inner
def _describe_insertions(mission: RemainingMission, tour: np.ndarray, priced: PricedTour, features: np.ndarray) -> None:
    """Fill the features that say where each place would join the tour, and what that would cost."""
    places, flight_range = _positions(mission), mission.flight_range
    arrivals, lost_in_flight = np.zeros(POINTS), 0.0
    for j in range(LEGS):
        lost_in_flight += priced.legs[j] * (priced.waiting_profit - priced.leg_profit[j])
        arrivals[j + 1] = arrivals[j] + priced.legs[j] / flight_range + priced.spare_time * tour[SHARE, j]
    tension = lost_in_flight / (total(priced.legs) + TINY) / priced.price_sum

    for p in range(places.shape[1]):
        own, x, y = features[p], places[X, p], places[Y, p]
        leg, added = 0, math.inf  # the leg that a visit lengthens least, and by how much
        nearest, waits_nearby = math.inf, 0.0
        for j in range(LEGS):
            added_here = detour(tour, j, j + 1, x, y)
            if added_here < added:
                leg, added = j, added_here
            distance = distance_to(tour, j + 1, x, y)
            nearest = min(nearest, distance)
            waits_nearby += tour[SHARE, j + 1] / (1.0 + distance * distance) ** 2
        wide_detour = detour(tour, max(leg - _CLUSTER, 0), min(leg + 1 + _CLUSTER, POINTS - 1), x, y)
        own[column.INSERTION] = signed_log(3.0 * added) - 1.0
        own[column.INSERTION_IN_RANGE] = signed_log(30.0 * added / flight_range) - 1.0
        own[column.TO_NEAREST_STOP] = signed_log(3.0 * nearest) - 1.0
        own[column.WAITS_NEARBY] = signed_log(30.0 * waits_nearby) - 1.5
        own[column.ARRIVAL] = 2.0 * arrivals[leg] - 1.0
        own[column.ON_FIRST_LEG] = leg == 0
        own[column.LITTLE_SPARE_TIME] = signed_log(30.0 * priced.spare_time) - 1.5
        own[column.TENSION] = signed_log(tension)
        own[column.SPARE_TIME] = 2.0 * priced.spare_time - 1.0
        own[column.INSERTION_COST] = signed_log(100.0 * tension * added / flight_range)
        own[column.WIDE_DETOUR] = signed_log(3.0 * wide_detour) - 1.0
