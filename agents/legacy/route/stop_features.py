"""What the network is told about each stop of a tour, before it chooses the amounts of the stop's moves.

`stop_columns` says what each feature means, and `features` how they are scaled. `features` here is
(STOPS, stop_columns.COUNT), and `moves` is (STOPS, MOVES, ROWS). Point j of a tour has row j − 1 of both.
"""

import math

import numpy as np

from uavenv.support.compiling import inner
from uavenv.support.vector_math import log

from . import stop_columns as column
from .features import MESSAGES, signed_log
from .forces import (
    NO_SPARE_TIME,
    SIGHT,
    SIGHT_CURVATURE,
    SIGHT_SLOPE,
    STIFFNESS,
    Forces,
    add_shadow_pulls,
    forces_on_points,
    node_pulls,
)
from .moves import BALANCE, REPEAT_WAIT, SHIFTS, differentiate_moves, leg_springs, propose_shifts, propose_waits
from .place_features import NODE_PLACES
from .pricing import PricedTour
from .remaining_mission import TINY, RemainingMission
from .tour import POINTS, SHARE, STOPS, X, Y

# A stop's messages come from the stop before, the stop after, the stops near it, and the stops with long waits.
_FROM_BEFORE, _FROM_AFTER, _FROM_NEAR, _FROM_WAITS = range(MESSAGES)
_NEAR = 0.5  # altitudes, at which a stop's weight in the message from those nearby has halved
_NEAR_SCALE, _NODE_SCALE = 0.3, 0.3  # These set the sizes of that message and of the one from the nodes.


@inner
def describe_stops(
    mission: RemainingMission,
    tour: np.ndarray,
    priced: PricedTour,
    previous: np.ndarray,
    retained: float,
    features: np.ndarray,
    moves: np.ndarray,
    gradients: np.ndarray,
) -> None:
    """Assess the last step of a tour, and prepare the next.

    The old `moves` led here from the tour `previous`, and `make_feasible` then returned `retained`. Their `gradients`
    (STOPS, MOVES) are filled first. Then new `moves` replace them, and `features` are filled.
    """
    pulls = node_pulls(mission, priced)
    if mission.shadow_gain < 1.0:
        _describe_shadows(priced, add_shadow_pulls(mission, priced, pulls), features)
    forces = forces_on_points(mission, priced, pulls)
    differentiate_moves(tour, priced, forces, retained, moves, gradients)

    springs = leg_springs(mission, priced, forces.time_price)
    time_wanted = propose_shifts(priced, previous, pulls, forces, springs, moves)
    propose_waits(tour, priced, previous, moves)

    _describe_forces(priced, pulls, forces, springs, moves, features)
    _describe_schedule(mission, tour, priced, features)
    _describe_mission(mission, priced, forces.time_price, time_wanted, features)


@inner
def connect_stops(tour: np.ndarray, adjacency: np.ndarray) -> None:
    """Fill the weights (STOPS × MESSAGES, STOPS) of the messages among the stops. The others stay at zero."""
    for j in range(STOPS):
        row = MESSAGES * j
        if j > 0:
            adjacency[row + _FROM_BEFORE, j - 1] = 1.0
        if j < STOPS - 1:
            adjacency[row + _FROM_AFTER, j + 1] = 1.0
        for i in range(STOPS):
            squared_distance = (tour[X, i + 1] - tour[X, j + 1]) ** 2 + (tour[Y, i + 1] - tour[Y, j + 1]) ** 2
            adjacency[row + _FROM_NEAR, i] = _NEAR_SCALE / (1.0 + squared_distance / _NEAR**2)
            adjacency[row + _FROM_WAITS, i] = tour[SHARE, i + 1]
        adjacency[row + _FROM_NEAR, j] = 0.0


@inner
def connect_stops_to_nodes(priced: PricedTour, weights: np.ndarray) -> None:
    """Fill the `weights` (STOPS, P) by which each stop takes in the nodes' states: by their shares of its worth."""
    for j in range(STOPS):
        for k in range(len(priced.node_shares)):
            weights[j, NODE_PLACES + k] = _NODE_SCALE * priced.node_shares[k, j + 1]


@inner
def _describe_forces(
    priced: PricedTour, pulls: np.ndarray, forces: Forces, springs: np.ndarray, moves: np.ndarray, features: np.ndarray
) -> None:
    """Fill the features that say what acts on each stop, and how its moves agree with that."""
    net, price_sum = forces.net, priced.price_sum
    for j in range(1, STOPS + 1):
        own, own_moves = features[j - 1], moves[j - 1]
        force = math.sqrt(net[X, j] ** 2 + net[Y, j] ** 2) + 1e-30
        for move in range(SHIFTS):
            x, y = own_moves[move, X], own_moves[move, Y]
            length = math.sqrt(x**2 + y**2) + 1e-30
            own[column.SHIFT_LENGTHS + move] = signed_log(30.0 * length) - 1.0
            own[column.SHIFT_COSINES + move] = (x * net[X, j] + y * net[Y, j]) / (length * force)
        own[column.SURPLUS] = signed_log(30.0 * (priced.profit[j] - priced.waiting_profit) / price_sum) * 0.5
        own[column.BALANCE] = signed_log(30.0 * own_moves[BALANCE, SHARE]) * 0.5
        own[column.REPEAT_WAIT] = signed_log(30.0 * own_moves[REPEAT_WAIT, SHARE])
        own[column.FORCE] = signed_log(300.0 * force / price_sum) - 1.0
        own[column.ANCHORED] = 2.0 * net[STIFFNESS, j] / (net[STIFFNESS, j] + springs[j - 1] + springs[j]) - 1.0
        own[column.TENSION_BEFORE] = signed_log(10.0 * (forces.time_price - priced.leg_profit[j - 1]) / price_sum) - 1.0
        own[column.TENSION_AFTER] = signed_log(10.0 * (forces.time_price - priced.leg_profit[j]) / price_sum) - 1.0
        own[column.STIFFNESS] = pulls[STIFFNESS, j] - 1.0


@inner
def _describe_schedule(mission: RemainingMission, tour: np.ndarray, priced: PricedTour, features: np.ndarray) -> None:
    """Fill the features that say when the UAV comes to each stop, by what way, how long it waits, and what it hears."""
    x, y, legs = priced.x, priced.y, priced.legs
    best_worth = 0.0
    for j in range(1, POINTS):
        best_worth = max(best_worth, priced.worth[j])
    clock = 0.0
    for j in range(1, STOPS + 1):
        own, share, worth = features[j - 1], tour[SHARE, j], priced.worth[j]
        clock += legs[j - 1] / mission.flight_range
        own[column.ARRIVAL] = 2.0 * clock - 1.0
        clock += priced.spare_time * share
        own[column.SHARE] = signed_log(30.0 * share) - 1.0
        own[column.WAIT] = signed_log(mission.slots * priced.spare_time * share) * 0.5
        own[column.LEG_BEFORE] = signed_log(10.0 * legs[j - 1]) - 2.0
        own[column.LEG_AFTER] = signed_log(10.0 * legs[j]) - 2.0
        alignment = (x[j - 1] - x[j]) * (x[j + 1] - x[j]) + (y[j - 1] - y[j]) * (y[j + 1] - y[j])
        own[column.TURN] = alignment / (legs[j - 1] * legs[j] + TINY)
        own[column.IS_FIRST] = j == 1
        own[column.IS_LAST] = j == STOPS
        own[column.WORTH] = signed_log(10.0 * log(worth / best_worth)) * 0.5
        if mission.threshold:
            own[column.SIGNAL] = signed_log(5.0 * log(worth / mission.threshold))
        else:
            own[column.SIGNAL] = 2.0 / (1.0 + worth)


@inner
def _describe_mission(
    mission: RemainingMission, priced: PricedTour, time_price: float, time_wanted: float, features: np.ndarray
) -> None:
    """Fill the features of the whole tour and of the mission, which every stop gets alike."""
    for j in range(STOPS):
        own = features[j]
        own[column.SPARE_TIME] = signed_log(30.0 * priced.spare_time) - 1.5
        own[column.NO_SPARE_TIME] = priced.spare_time < NO_SPARE_TIME
        own[column.TIME_SURCHARGE] = signed_log(10.0 * (time_price - priced.waiting_profit) / priced.price_sum)
        own[column.PRICE_SUM] = max(log(priced.price_sum), -5.0)
        own[column.SLOTS] = 0.5 * log(mission.slots) - 2.0
        own[column.RANGE] = log(1.0 + mission.flight_range) - 2.0
        own[column.EXPONENT] = mission.half_exponent - 1.3
        own[column.TIME_WANTED] = signed_log(30.0 * time_wanted)
        own[column.HEIGHT] = 2.0 * log(mission.heights[0])
        own[column.ONE] = 1.0


@inner
def _describe_shadows(priced: PricedTour, shadows: np.ndarray, features: np.ndarray) -> None:
    """Fill the features of the `shadows` that `add_shadow_pulls` found."""
    for j in range(STOPS):
        own = features[j]
        own[column.SIGHT] = 4.0 * shadows[j, SIGHT] - 3.0
        own[column.SIGHT_SLOPE] = signed_log(10.0 * shadows[j, SIGHT_SLOPE])
        own[column.SIGHT_CURVATURE] = signed_log(10.0 * shadows[j, SIGHT_CURVATURE])
        own[column.FROM_UAV] = signed_log(10.0 * math.sqrt(priced.x[j + 1] ** 2 + priced.y[j + 1] ** 2)) - 2.0
