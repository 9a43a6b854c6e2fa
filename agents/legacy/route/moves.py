"""The nine moves that are proposed for each stop of a tour, of which the network chooses the amounts.

A move is a change to a stop's X, Y and SHARE. Each is a step that some optimiser might take, so the network need only
learn step sizes. None depends on the map's axes. The first SHIFTS move the stop:

- NEWTON is an approximate Newton step for all stops together, which keeps within the spare time.
- TIGHTEN shortens the tour where that costs least, to free time.
- CLIMB goes uphill on the stop's own worth, whatever that does to the legs.
- BACKWARD and FORWARD slide it along the leg before it and the leg after it.
- REPEAT_SHIFT is momentum: more of the stop's last shift.

The other three change its wait:

- BALANCE is an approximate Newton step toward equal profit at all stops.
- GROW lengthens the wait in proportion to itself.
- REPEAT_WAIT is momentum: more of the last change.
"""

import math

import numpy as np

from uavenv.support.compiling import inline, inner

from .forces import STIFFNESS, Forces
from .pricing import SAMPLES, PricedTour
from .remaining_mission import TINY, RemainingMission
from .tour import LEGS, POINTS, SHARE, STOPS, X, Y

MOVES, SHIFTS = 9, 6
NEWTON, TIGHTEN, CLIMB, BACKWARD, FORWARD, REPEAT_SHIFT, BALANCE, GROW, REPEAT_WAIT = range(MOVES)

# The longest that each shift may be, in altitudes: a trust region. The Newton step knows most, and may go farthest.
_LONGEST_SHIFTS = (2.0, 0.3, 0.2, 0.15, 0.15, 0.5)
_HALF_STEP = 0.5  # The simple moves go half their way, so that the network's largest amount, 2, goes all of it.
_LARGEST_BALANCE = 0.5  # of the spare time: the trust region of BALANCE
_GROWTH, _LEAST_GROWTH = 0.3, 0.01  # GROW adds this part of a share, and this much more so that a wait can begin.
_TIME_TO_FREE = 0.02  # the share of the time that TIGHTEN aims to free
_TIGHTEN_DAMPING = 0.01  # over the sum of the prices. It keeps TIGHTEN small on a tour that is already taut.

# Floors on curvatures, without which a Newton step would be huge where the value is flat.
_LEAST_TENSION = 0.02  # times the sum of the prices
_LEAST_SATURATION = 0.05  # times the sum of the prices
_LEAST_DUAL_CURVATURE = 0.02  # of its diagonal part
_LEAST_SPARE_TIME = 0.05
_SHORTEST_SPRING = 0.05  # altitudes. No leg is stiffer than one this long, or two close stops could never part.

# Two departures from the true gradient, for training where that is zero.
_IMAGINED_SPARE_TIME = 0.02  # lets the waits learn on a tour that has no time for any
_MOST_OVERRUN_PENALTY = 0.3  # times the sum of the prices: the highest price on flight that `make_feasible` undid


@inner
def leg_springs(mission: RemainingMission, priced: PricedTour, time_price: float) -> np.ndarray:
    """Return how stiffly each leg (LEGS,) resists a move of one end: its tension over its length, as for a string.

    The tension is what a unit of the leg's length costs: the price of its time, less the profit that is made on it.
    """
    springs = np.empty(LEGS)
    for j in range(LEGS):
        tension = max(time_price - priced.leg_profit[j], 0.0) + _LEAST_TENSION * priced.price_sum
        springs[j] = tension / (mission.flight_range * max(priced.legs[j], _SHORTEST_SPRING))
    return springs


@inner
def propose_shifts(
    priced: PricedTour, previous: np.ndarray, pulls: np.ndarray, forces: Forces, springs: np.ndarray, moves: np.ndarray
) -> float:
    """Fill the shifts in `moves` (STOPS, MOVES, ROWS), for a tour that was `previous` before its last step.

    Return the share of the time that the Newton step would add to the flight, if nothing held it back.
    """
    newton = _displace_chain(forces.net[STIFFNESS], springs, forces.net)
    # Each unit that is added to the price of time takes `loosening` off that step, and frees `time_freed`.
    loosening = _displace_chain(forces.net[STIFFNESS], springs, forces.lengthening)
    time_wanted, time_freed = 0.0, 1e-30
    for row in range(2):
        for j in range(1, STOPS + 1):
            time_wanted += forces.lengthening[row, j] * newton[row, j]
            time_freed += forces.lengthening[row, j] * loosening[row, j]
    surcharge = max(time_wanted - priced.spare_time, 0.0) / time_freed  # at which the step just fits
    tightening = _TIME_TO_FREE / (time_freed + _TIGHTEN_DAMPING / priced.price_sum)

    x, y = priced.x, priced.y
    for j in range(1, STOPS + 1):
        own, stiffness = moves[j - 1], pulls[STIFFNESS, j]
        _set_shift(own, NEWTON, newton[X, j] - surcharge * loosening[X, j], newton[Y, j] - surcharge * loosening[Y, j])
        _set_shift(own, TIGHTEN, -tightening * loosening[X, j], -tightening * loosening[Y, j])
        _set_shift(own, CLIMB, _HALF_STEP * pulls[X, j] / stiffness, _HALF_STEP * pulls[Y, j] / stiffness)
        _set_shift(own, BACKWARD, _HALF_STEP * (x[j - 1] - x[j]), _HALF_STEP * (y[j - 1] - y[j]))
        _set_shift(own, FORWARD, _HALF_STEP * (x[j + 1] - x[j]), _HALF_STEP * (y[j + 1] - y[j]))
        _set_shift(own, REPEAT_SHIFT, _HALF_STEP * (x[j] - previous[X, j]), _HALF_STEP * (y[j] - previous[Y, j]))
    return time_wanted


@inner
def propose_waits(tour: np.ndarray, priced: PricedTour, previous: np.ndarray, moves: np.ndarray) -> None:
    """Fill the changes of wait in `moves` (STOPS, MOVES, ROWS), for a tour that was `previous` before its last step."""
    for j in range(1, STOPS + 1):
        surplus = priced.profit[j] - priced.waiting_profit
        balance = surplus / (_saturation(priced, j) * max(priced.spare_time, _LEAST_SPARE_TIME))
        moves[j - 1, BALANCE, SHARE] = balance / (1.0 + abs(balance) / _LARGEST_BALANCE)
        moves[j - 1, GROW, SHARE] = _GROWTH * tour[SHARE, j] + _LEAST_GROWTH
        moves[j - 1, REPEAT_WAIT, SHARE] = _HALF_STEP * (tour[SHARE, j] - previous[SHARE, j])


@inner
def differentiate_moves(
    tour: np.ndarray, priced: PricedTour, forces: Forces, retained: float, moves: np.ndarray, gradients: np.ndarray
) -> None:
    """Fill `gradients` (STOPS, MOVES) with the value's derivative by the amount of each of the `moves` that led here.

    These train the amounts. `retained` is what `make_feasible` returned, and only that part of a shift took effect. The
    rest is charged for its length, or nothing would teach the network to keep within the range.
    """
    penalty = min(1.0 - retained, _MOST_OVERRUN_PENALTY) * priced.price_sum
    for j in range(1, STOPS + 1):
        by_x = retained * forces.net[X, j] - penalty * forces.lengthening[X, j]
        by_y = retained * forces.net[Y, j] - penalty * forces.lengthening[Y, j]
        surplus = priced.profit[j] - priced.waiting_profit
        can_follow = tour[SHARE, j] > TINY or surplus > 0.0  # A wait of zero cannot shrink.
        by_share = (priced.spare_time + _IMAGINED_SPARE_TIME) * (surplus if can_follow else 0.0)
        own = moves[j - 1]
        for move in range(MOVES):
            gradients[j - 1, move] = own[move, X] * by_x + own[move, Y] * by_y + own[move, SHARE] * by_share


@inline
def _set_shift(moves: np.ndarray, move: int, x: float, y: float) -> None:
    """Set one of a stop's `moves` to (x, y), shortened smoothly to within its trust region."""
    longest = _LONGEST_SHIFTS[move]
    shrink = 1.0 / math.sqrt(1.0 + (x * x + y * y) / (longest * longest))
    moves[move, X], moves[move, Y] = x * shrink, y * shrink


@inner
def _displace_chain(anchors: np.ndarray, springs: np.ndarray, loads: np.ndarray) -> np.ndarray:
    """Return how far the points (2, POINTS) of a chain with fixed ends give way under `loads` in rows X and Y.

    Each point is held in place by its anchor (POINTS,), and to its neighbours by `springs` (LEGS,). That is one
    tridiagonal system for both axes, solved by elimination down the chain and substitution back up it.
    """
    shifts, ratios = np.zeros((2, POINTS)), np.zeros(POINTS)
    for j in range(1, STOPS + 1):
        pivot = anchors[j] + springs[j] + springs[j - 1] * (1.0 - ratios[j - 1])
        ratios[j] = springs[j] / pivot
        for row in range(2):
            shifts[row, j] = (loads[row, j] + springs[j - 1] * shifts[row, j - 1]) / pivot
    for j in range(STOPS, 0, -1):
        for row in range(2):
            shifts[row, j] += ratios[j] * shifts[row, j + 1]
    return shifts


@inner
def _saturation(priced: PricedTour, j: int) -> float:
    """Estimate how fast the profit at point j falls with the time spent there, as its nodes' prices rise.

    The exact rate needs the inverse of the dual's Hessian. This takes the change of prices that the Hessian's diagonal
    suggests, and uses the whole Hessian only for the curvature along that one direction.
    """
    diagonal, shares, weights = priced.hessian
    if priced.reward.threshold == 0.0:
        spending = 1.0 - min(1.0 / priced.worth[j], 1.0)  # what a slot here pays for its power
    else:
        spending = min(priced.reward.threshold / priced.worth[j], 1.0)
    worth_changes = np.zeros(SAMPLES)  # of each sample's ln G, along that direction
    diagonal_part = samples_part = 0.0  # of the curvature
    for k in range(len(diagonal)):
        price_change = shares[k, j] / diagonal[k]
        diagonal_part += price_change * shares[k, j]
        for n in range(SAMPLES):
            worth_changes[n] += price_change * shares[k, n]
    for n in range(SAMPLES):
        samples_part += weights[n] * worth_changes[n] * worth_changes[n]
    curvature = max(diagonal_part + samples_part, _LEAST_DUAL_CURVATURE * diagonal_part)
    return (spending * diagonal_part) ** 2 / curvature + _LEAST_SATURATION * priced.price_sum
