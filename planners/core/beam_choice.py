"""The gains that a UAV with an antenna array hears: at each point, those of the beam that suits the prices best.

The choice of beam is all that an array adds to planning. Once it is made, the gains are used like any others.
"""

import math

import numpy as np

from uavenv.physics.antennas import Antennas, beam_factors
from uavenv.physics.prices import Goal, solve_prices
from uavenv.physics.transmitters import AMPLITUDE, SLOT_ROWS, Transmitters, load_slot, solve_for_rate
from uavenv.physics.world import World
from uavenv.support.compiling import kernel

from .receivers import best_receivers

_GAINS_AT_ONCE = 1000  # nodes × points, whose factors for every beam then stay in the second-level cache
_ROUGHLY = 0.03  # the tolerance of a response that only weighs the nodes for the choice of a beam
_DEEPEST_NULL = 1e-30  # in place of a power gain of 0, which would give a node in a null no price at all


def with_chosen_beams(
    world: World, points: np.ndarray, gains: np.ndarray, goal: Goal, tolerance: float, guess: np.ndarray | None = None
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the value, the prices and the gains (K, N) of slots at the points (N, 3), with their beams chosen.

    The given `gains` are those at one antenna. A `guess` at the prices saves time.
    """
    if guess is None:
        guess = goal.first_prices(gains)
    if world.antennas is None:
        value, prices, _, _ = solve_prices(gains, goal, guess, tolerance)
        return value, prices, gains

    def heard(prices: np.ndarray) -> np.ndarray:
        return in_best_beams(world, points, gains, goal.transmitters, prices)

    return best_receivers(heard, goal, tolerance, heard(guess), guess)


def in_best_beams(
    world: World, points: np.ndarray, gains: np.ndarray, transmitters: Transmitters | None, prices: np.ndarray
) -> np.ndarray:
    """Turn the gains (K, P) at one antenna into those of each point's best beam.

    For ideal transmitters that is the beam with the highest worth G. Real ones would need a response for each beam.
    They get the beam with the highest G at the prices that they act on, which their peaks and their noise have raised.
    """
    assert world.antennas is not None
    if transmitters is None:
        weights = gains / prices[:, None]
    else:
        weights = _real_weights(gains * math.prod(world.antennas), transmitters, prices)
    return _with_best_beams(world.antennas, world.radio.nodes, points, gains, weights)


@kernel
def _real_weights(gains: np.ndarray, transmitters: Transmitters, prices: np.ndarray) -> np.ndarray:
    """Return each node's part (K, P) of the amplitude of the best response for rate, which is its part of G too."""
    count, size = gains.shape
    weights, slot = np.empty((count, size)), np.empty((SLOT_ROWS, count))
    mu = 0.0
    for p in range(size):
        load_slot(slot, gains[:, p], prices, transmitters.peaks)
        _, mu = solve_for_rate(slot, transmitters, mu, _ROUGHLY)
        for k in range(count):
            signal = transmitters.signal[k]
            weights[k, p] = signal * slot[AMPLITUDE, k] if mu > 0.0 else signal * signal * gains[k, p] / prices[k]
    return weights


@kernel
def _with_best_beams(
    antennas: Antennas, nodes: np.ndarray, points: np.ndarray, gains: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Return the gains (K, P) in each point's beam with the highest sum of `weights` (K, P) times its power gains."""
    count, chosen = len(gains), np.empty(gains.shape)
    chunk = max(_GAINS_AT_ONCE // count, 1)
    for first in range(0, len(points), chunk):
        along_x, along_y = beam_factors(antennas, nodes, points[first : first + chunk])
        size = along_x.shape[2]
        weighted, worth = np.empty((count, size)), np.empty(size)
        highest, best_x, best_y = np.zeros(size), np.zeros(size, np.int64), np.zeros(size, np.int64)
        for i in range(len(along_x)):
            for k in range(count):
                own_weights, factors, row = weights[k, first:], along_x[i, k], weighted[k]
                for p in range(size):
                    row[p] = own_weights[p] * factors[p] * factors[p]
            for j in range(len(along_y)):
                for p in range(size):
                    worth[p] = 0.0
                for k in range(count):
                    factors, row = along_y[j, k], weighted[k]
                    for p in range(size):
                        worth[p] += row[p] * factors[p] * factors[p]
                for p in range(size):
                    if worth[p] > highest[p]:
                        highest[p], best_x[p], best_y[p] = worth[p], i, j
        for k in range(count):
            for p in range(size):
                factor = along_x[best_x[p], k, p] * along_y[best_y[p], k, p]
                chosen[k, first + p] = gains[k, first + p] * max(factor * factor, _DEEPEST_NULL)
    return chosen
