"""The gradient of a tour's value by the positions of its points, pictured as forces on a chain.

The nodes pull each sample toward where its worth G is higher. The legs pull back, as flying takes time that would earn
more at a stop. The prices are at their optimum, so they may be held fixed in the derivative (the envelope theorem).
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.support.compiling import inner

from .expected_gains import chances_of_sight
from .pricing import INNER_POSITIONS, SAMPLES, PricedTour, inner_sample
from .remaining_mission import TINY, RemainingMission
from .tour import LEGS, POINTS, STOPS, X, Y

# An array of pulls has rows X, Y and this one: how fast the pull fades as the point gives way to it.
STIFFNESS = 2
NO_SPARE_TIME = 1e-3  # A tour that waits for less than this share of the time is at the limit of its range.
_NEARLY_STRAIGHT = 1e-3  # A tour whose contraction would free less than this share of the time has none to give.

# The chance of sight is differentiated by probes at a stop and to its four sides. A shorter step would see only the
# memory's azimuths, and a longer one would blur a shadow's edge.
_PROBE_STEP = 0.15  # altitudes
_PROBES = 5
_CENTRE, _EAST, _WEST, _NORTH, _SOUTH = range(_PROBES)
_PROBE_X = (0.0, _PROBE_STEP, -_PROBE_STEP, 0.0, 0.0)
_PROBE_Y = (0.0, 0.0, 0.0, _PROBE_STEP, -_PROBE_STEP)
SIGHT, SIGHT_SLOPE, SIGHT_CURVATURE = range(3)  # the columns that `add_shadow_pulls` returns


class Forces(NamedTuple):
    """The value's derivatives at each point of a tour."""

    net: np.ndarray  # (3, POINTS) the value's gradient in X and Y, time's cost included; and the nodes' STIFFNESS
    lengthening: np.ndarray  # (2, POINTS) the gradient of the share of the time that is spent in flight
    time_price: float  # what time is worth: the profit of waiting, or more if there is none to spare


@inner
def node_pulls(mission: RemainingMission, priced: PricedTour) -> np.ndarray:
    """Return the pulls (3, SAMPLES): the gradient of ln G at each sample by the power law, and its stiffness.

    Each node pulls like a spring, which is stiffer the nearer the node is and the larger its share of G.
    """
    pulls, shares = np.zeros((3, SAMPLES)), priced.node_shares
    for k in range(len(mission.node_x)):
        for n in range(SAMPLES):
            dx, dy = mission.node_x[k] - priced.x[n], mission.node_y[k] - priced.y[n]
            stiffness = 2.0 * mission.half_exponent * shares[k, n] / (mission.heights[k] ** 2 + dx * dx + dy * dy)
            pulls[X, n] += stiffness * dx
            pulls[Y, n] += stiffness * dy
            pulls[STIFFNESS, n] += stiffness
    return pulls


@inner
def add_shadow_pulls(mission: RemainingMission, priced: PricedTour, pulls: np.ndarray) -> np.ndarray:
    """Add to the stops' `pulls` the part of ln G's gradient that leads out of shadows, by central differences.

    Return (STOPS, 3) what the probes found, with the nodes weighted by their shares of G: the chance of sight; and the
    size of the first difference, and the second difference, that it makes to ln G.
    """
    x, y = np.empty(_PROBES * STOPS), np.empty(_PROBES * STOPS)
    for j in range(STOPS):
        for probe in range(_PROBES):
            x[_PROBES * j + probe] = priced.x[j + 1] + _PROBE_X[probe]
            y[_PROBES * j + probe] = priced.y[j + 1] + _PROBE_Y[probe]
    chances, shares = chances_of_sight(mission, x, y, True), priced.node_shares
    floor = mission.shadow_gain / (1.0 - mission.shadow_gain)  # An expected gain is in proportion to this + its chance.

    found = np.empty((STOPS, 3))
    for j in range(STOPS):
        east = north = curvature = sight = 0.0
        for k in range(len(chances)):
            chance = chances[k, _PROBES * j :]
            weight = shares[k, j + 1] / (floor + chance[_CENTRE])  # the derivative of ln G by this node's chance
            east += weight * (chance[_EAST] - chance[_WEST])
            north += weight * (chance[_NORTH] - chance[_SOUTH])
            around = chance[_EAST] + chance[_WEST] + chance[_NORTH] + chance[_SOUTH]
            curvature += weight * (around - 4.0 * chance[_CENTRE])
            sight += shares[k, j + 1] * chance[_CENTRE]
        slope = math.sqrt(east * east + north * north)
        pulls[X, j + 1] += east / (2 * _PROBE_STEP)
        pulls[Y, j + 1] += north / (2 * _PROBE_STEP)
        # A shadow's slope holds only near its edge. With this stiffness, it alone moves a stop by a quarter altitude.
        pulls[STIFFNESS, j + 1] += slope * 2.0 / _PROBE_STEP
        found[j, SIGHT], found[j, SIGHT_SLOPE], found[j, SIGHT_CURVATURE] = sight, slope, curvature
    return found


@inner
def forces_on_points(mission: RemainingMission, priced: PricedTour, pulls: np.ndarray) -> Forces:
    """Return the forces on the tour's points, from the `pulls` on its samples and from the time that its legs take."""
    # A point carries its own sample's pull, and those of the inner samples beside it by how near they are.
    net = np.zeros((3, POINTS))
    for j in range(POINTS):
        for row in range(3):
            net[row, j] += priced.slope[j] * pulls[row, j]
            if j == LEGS:  # No leg begins at the end point.
                continue
            for i in range(2):
                n = inner_sample(j, i)
                net[row, j] += (1.0 - INNER_POSITIONS[i]) * priced.slope[n] * pulls[row, n]
                net[row, j + 1] += INNER_POSITIONS[i] * priced.slope[n] * pulls[row, n]

    # A longer leg earns its own profit for longer, and takes that time from the rest of the tour.
    lengthening = np.zeros((2, POINTS))
    for j in range(LEGS):
        for row, coordinates in enumerate((priced.x, priced.y)):
            heading = (coordinates[j + 1] - coordinates[j]) / ((priced.legs[j] + TINY) * mission.flight_range)
            lengthening[row, j] -= heading
            lengthening[row, j + 1] = heading
            net[row, j] -= heading * priced.leg_profit[j]
            net[row, j + 1] += heading * priced.leg_profit[j]
    time_price = _time_price(mission, priced, net, lengthening)
    for row in range(2):
        for j in range(POINTS):
            net[row, j] -= time_price * lengthening[row, j]
    return Forces(net, lengthening, time_price)


@inner
def _time_price(mission: RemainingMission, priced: PricedTour, gradient: np.ndarray, lengthening: np.ndarray) -> float:
    """Return what a share of the time is worth, given the value's `gradient` if time were free.

    More flight ordinarily comes out of the waits. If there are none, `make_feasible` pays for it by contracting the
    tour. The price is then the value that a contraction loses, over the time that it frees.
    """
    value_lost, time_freed, flown = 0.0, TINY, 0.0
    for j in range(1, STOPS + 1):
        flown += priced.legs[j - 1] / mission.flight_range
        out_x, out_y = priced.x[j] - flown * mission.end_x, priced.y[j] - flown * mission.end_y
        value_lost += gradient[X, j] * out_x + gradient[Y, j] * out_y
        time_freed += lengthening[X, j] * out_x + lengthening[Y, j] * out_y
    if priced.spare_time < NO_SPARE_TIME and time_freed > _NEARLY_STRAIGHT:
        return max(priced.waiting_profit, value_lost / time_freed)
    return priced.waiting_profit
