"""The gains that a UAV with an antenna array hears: at each point, those of the beam that suits the prices best.

The choice of beam is all that an array adds to planning. Once it is made, the gains are used like any others.
"""

import math
from typing import Any

import numpy as np

from uavenv.physics.antennas import Antennas, beam_factors
from uavenv.physics.prices import Goal, solve_prices
from uavenv.physics.rewards import Rule
from uavenv.physics.transmitters import SLOT_ROWS, Transmitters, load_slot
from uavenv.physics.world import World
from uavenv.support.compiling import inner, kernel, lean

from .receivers import best_receivers

_GAINS_AT_ONCE = 1000  # nodes × points, whose factors for every beam then stay in the second-level cache
_FEWEST_POINTS = 32  # at once all the same, as the loops over the points are the ones that vectorise
_ROUGHLY = 0.03  # the tolerance of a response that only weighs the nodes for the choice of a beam
_TURNS = 2  # of finding the response and then the beam
# Up to so many antennas times nodes, every beam is tried. Beyond, only three rows of them are, so that the time
# grows with the array's side and not its area. That loses about 2% of a slot's SNR.
_ALL_BEAMS_UP_TO, _ROWS_TRIED = 640, 3
_FAINT = 1e-30  # the level of a silent slot, which then takes the beam with the highest worth G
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
        return in_best_beams(world, points, gains, goal, prices)

    return best_receivers(heard, goal, tolerance, heard(guess), guess)


def in_best_beams(world: World, points: np.ndarray, gains: np.ndarray, goal: Any, prices: np.ndarray) -> np.ndarray:
    """Turn the gains (K, P) at one antenna into those of each point's best beam, for a shared message's goal.

    For ideal transmitters that is the beam with the highest worth G.
    """
    assert world.antennas is not None
    if goal.transmitters is None:
        return _with_best_beams(world.antennas, world.radio.nodes, points, gains, gains / prices[:, None])
    tried = 2 * world.antennas[0] if math.prod(world.antennas) * len(gains) <= _ALL_BEAMS_UP_TO else _ROWS_TRIED
    nodes = world.radio.nodes
    return _with_real_beams(world.antennas, nodes, points, gains, goal.reward, goal.transmitters, prices, tried)


@kernel
def _with_real_beams(
    antennas: Antennas,
    nodes: np.ndarray,
    points: np.ndarray,
    gains: np.ndarray,
    reward: Rule,
    transmitters: Transmitters,
    prices: np.ndarray,
    rows_tried: int,
) -> np.ndarray:
    """Return the gains (K, P) in each point's best beam, for transmitters with a peak or noisy copies.

    A response for every beam would take too long. But with the response's two scalars t and μ held, a slot's value is a
    sum over the nodes, and so is quick to find in each beam. A beam that raises that sum is no worse. So the scalars
    and the beam are found in turn, beginning as if every node had the array's whole gain. Each beam along y is tried
    with the `rows_tried` beams along x that do best without it.
    """
    count, chosen = len(gains), gains * (antennas[0] * antennas[1])
    slot, chunk = np.empty((SLOT_ROWS, count)), max(_GAINS_AT_ONCE // count, _FEWEST_POINTS)
    for first in range(0, len(points), chunk):
        along_x, along_y = beam_factors(antennas, nodes, points[first : first + chunk])
        size = along_x.shape[2]
        levels, mus, level, mu = np.empty(size), np.empty(size), 0.0, 0.0
        amplitudes, best_x, best_y = (
            np.sqrt(gains[:, first : first + size]),
            np.zeros(size, np.int64),
            np.zeros(size, np.int64),
        )
        for turn in range(_TURNS):
            for p in range(size):
                load_slot(slot, chosen[:, first + p], prices, transmitters.peaks)
                _, level, mu, _, _, _ = reward.real_terms(slot, transmitters, level, mu, _ROUGHLY)
                levels[p], mus[p] = max(level, _FAINT), mu
            so_far = _through(along_y, best_y, amplitudes) if turn else amplitudes
            rows, highest = _worths(along_x, so_far, transmitters, prices, levels, mus), np.full(size, -1.0)
            for _ in range(min(rows_tried, len(along_x))):
                row = _take_best(rows)
                worths = _worths(along_y, _through(along_x, row, amplitudes), transmitters, prices, levels, mus)
                for j in range(len(worths)):
                    for p in range(size):
                        if worths[j, p] > highest[p]:
                            highest[p], best_x[p], best_y[p] = worths[j, p], row[p], j
            _apply(along_x, along_y, best_x, best_y, gains[:, first:], chosen[:, first:])
    return chosen


@inner
def _worths(
    factors: np.ndarray,
    amplitudes: np.ndarray,
    transmitters: Transmitters,
    prices: np.ndarray,
    levels: np.ndarray,
    mus: np.ndarray,
) -> np.ndarray:
    """Return Σ 2 t √ρ x − (c + μ (1 − ρ)) x² at the best x, in each beam of one axis and at each point, as (beams, P).

    The symbols are those of `transmitters`. With a noisy copy a node's term levels off as its gain grows, so the best
    beam may be one that hears every node a little.
    """
    worths = np.zeros((len(factors), len(levels)))
    for beam in range(len(factors)):
        for k in range(len(prices)):
            own, in_beam, worth = amplitudes[k], factors[beam, k], worths[beam]
            signal, noise, price = transmitters.signal[k], transmitters.noise[k], prices[k]
            root_peak = math.sqrt(transmitters.peaks[k])
            for p in range(len(levels)):
                heard = own[p] * in_beam[p]
                pull, cost = levels[p] * signal * heard, price + mus[p] * noise * heard * heard
                root_power = min(pull / cost, root_peak)
                worth[p] += root_power * (2.0 * pull - cost * root_power)
    return worths


@inner
def _through(factors: np.ndarray, beams: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
    """Return the amplitudes (K, P) in each point's own beam of one axis."""
    heard = np.empty(amplitudes.shape)
    for k in range(len(heard)):
        for p in range(len(beams)):
            heard[k, p] = amplitudes[k, p] * factors[beams[p], k, p]
    return heard


@inner
def _take_best(worths: np.ndarray) -> np.ndarray:
    """Return each point's best beam by the `worths` (beams, P), and strike it from them."""
    best = np.zeros(worths.shape[1], np.int64)
    for p in range(len(best)):
        for beam in range(len(worths)):
            best[p] = beam if worths[beam, p] > worths[best[p], p] else best[p]
        worths[best[p], p] = -1.0
    return best


@lean
def _apply(
    along_x: np.ndarray, along_y: np.ndarray, best_x: np.ndarray, best_y: np.ndarray, gains: np.ndarray, out: np.ndarray
) -> None:
    """Fill the first columns of `out` with the gains in these beams."""
    for k in range(len(gains)):
        for p in range(len(best_x)):
            factor = along_x[best_x[p], k, p] * along_y[best_y[p], k, p]
            out[k, p] = gains[k, p] * max(factor * factor, _DEEPEST_NULL)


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
        _apply(along_x, along_y, best_x, best_y, gains[:, first:], chosen[:, first:])
    return chosen
