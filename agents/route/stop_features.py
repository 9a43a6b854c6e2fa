"""What the network is told about each stop of a sketch, and the moves that it may mix there."""

import math

import numpy as np

from uavenv.support.compiling import inline, inner
from uavenv.support.vector_math import log

from .outlook import STOPS, TINY, Outlook, sights
from .pricing import INNER, SAMPLES, Priced
from .sketch import SHARE, X, Y

SHIFTS = 6
CHAIN, TIGHTEN, CLIMB, BACK, ON, AGAIN, BALANCE, STRETCH, REPEAT = range(9)
MOVES = 9
STOP_FEATURES = 44
ONE = 39  # the feature that is always 1
_ASIDE = 0.15  # altitudes
_SHORT = 0.05  # altitudes: a leg is never stiffer than one this long


@inline
def squashed(value: float) -> float:
    """Like the value near 0, and like its logarithm far from it."""
    return math.copysign(log(1.0 + abs(value)), value)


@inner
def _pulls(outlook: Outlook, at: Priced) -> np.ndarray:
    """(3, SAMPLES): the gradient of ln G, and the stiffness with which the nodes pull."""
    pulls, shares = np.zeros((3, SAMPLES)), at.hessian.columns
    for k in range(len(outlook.x)):
        for n in range(SAMPLES):
            dx, dy = outlook.x[k] - at.x[n], outlook.y[k] - at.y[n]
            stiffness = 2.0 * outlook.half * shares[k, n] / (outlook.height[k] ** 2 + dx * dx + dy * dy)
            pulls[X, n] += stiffness * dx
            pulls[Y, n] += stiffness * dy
            pulls[2, n] += stiffness
    return pulls


@inner
def _add_shadows(outlook: Outlook, at: Priced, pulls: np.ndarray, features: np.ndarray) -> None:
    """Their pull on the stops, from the chances a little way to each side."""
    x, y, shaded = np.empty(5 * STOPS), np.empty(5 * STOPS), outlook.loss / (1.0 - outlook.loss)
    for j in range(STOPS):
        for side in range(5):
            x[5 * j + side] = at.x[j + 1] + _ASIDE * ((side == 1) - (side == 2))
            y[5 * j + side] = at.y[j + 1] + _ASIDE * ((side == 3) - (side == 4))
    chances = sights(outlook, x, y, True)
    for j in range(STOPS):
        east = north = bend = seen = 0.0
        for k in range(len(chances)):
            own = chances[k, 5 * j :]
            weight = at.hessian.columns[k, j + 1] / (shaded + own[0])
            east, north = east + weight * (own[1] - own[2]), north + weight * (own[3] - own[4])
            bend += weight * (own[1] + own[2] + own[3] + own[4] - 4.0 * own[0])
            seen += at.hessian.columns[k, j + 1] * own[0]
        pulls[X, j + 1], pulls[Y, j + 1] = (
            pulls[X, j + 1] + east / (2 * _ASIDE),
            pulls[Y, j + 1] + north / (2 * _ASIDE),
        )
        pulls[2, j + 1] += math.sqrt(east * east + north * north) * 2.0 / _ASIDE
        features[j, 40], features[j, 41] = 4.0 * seen - 3.0, squashed(10.0 * math.sqrt(east * east + north * north))
        features[j, 42] = squashed(10.0 * bend)
        features[j, 43] = squashed(10.0 * math.sqrt(x[5 * j] ** 2 + y[5 * j] ** 2)) - 2.0


@inner
def _forces(outlook: Outlook, at: Priced, pulls: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """On each point: the value's gradient and the nodes' stiffness, (3, STOPS + 2); the gradient of the time in flight;
    and the worth of time, which is more than that of waiting if there is none to spare."""
    forces, longer, gained, flown, slope = np.zeros((3, STOPS + 2)), np.zeros((2, STOPS + 2)), 0.0, 0.0, TINY
    for j in range(STOPS + 2):
        for row in range(3):
            forces[row, j] += at.slope[j] * pulls[row, j]
            for i in range(2 if j <= STOPS else 0):
                n = STOPS + 2 + 2 * j + i
                forces[row, j] += (1.0 - INNER[i]) * at.slope[n] * pulls[row, n]
                forces[row, j + 1] += INNER[i] * at.slope[n] * pulls[row, n]
    for j in range(STOPS + 1):
        for row, along in enumerate((at.x, at.y)):
            heading = (along[j + 1] - along[j]) / ((at.legs[j] + TINY) * outlook.flight)
            longer[row, j], longer[row, j + 1] = longer[row, j] - heading, heading
            forces[row, j] -= heading * at.leg_profit[j]
            forces[row, j + 1] += heading * at.leg_profit[j]
    for j in range(1, STOPS + 1):  # along the way in which `make_feasible` pulls
        flown += at.legs[j - 1] / outlook.flight
        out_x, out_y = at.x[j] - flown * outlook.end_x, at.y[j] - flown * outlook.end_y
        gained += forces[X, j] * out_x + forces[Y, j] * out_y
        slope += longer[X, j] * out_x + longer[Y, j] * out_y
    time = max(at.waiting, gained / slope) if at.spare < 1e-3 and slope > 1e-3 else at.waiting
    for row in range(2):
        for j in range(STOPS + 2):
            forces[row, j] -= time * longer[row, j]
    return forces, longer, time


@inner
def _relaxed(anchors: np.ndarray, springs: np.ndarray, loads: np.ndarray) -> np.ndarray:
    """How far a chain with fixed ends gives under `loads`, along both axes: a tridiagonal solve."""
    moves, ratios = np.zeros((2, STOPS + 2)), np.zeros(STOPS + 2)
    for j in range(1, STOPS + 1):
        pivot = anchors[j] + springs[j] + springs[j - 1] * (1.0 - ratios[j - 1])
        ratios[j] = springs[j] / pivot
        for row in range(2):
            moves[row, j] = (loads[row, j] + springs[j - 1] * moves[row, j - 1]) / pivot
    for j in range(STOPS, 0, -1):
        for row in range(2):
            moves[row, j] += ratios[j] * moves[row, j + 1]
    return moves


@inner
def _saturation(at: Priced, j: int) -> float:
    """Roughly, how fast the profit at a stop falls with the time spent there."""
    diagonal, shares, weights = at.hessian
    spent = (
        (1.0 - min(1.0 / at.worth[j], 1.0)) if at.goal.threshold == 0.0 else min(at.goal.threshold / at.worth[j], 1.0)
    )
    along, own, bend = np.zeros(SAMPLES), 0.0, 0.0
    for k in range(len(diagonal)):
        change = shares[k, j] / diagonal[k]
        own += change * shares[k, j]
        for n in range(SAMPLES):
            along[n] += change * shares[k, n]
    for n in range(SAMPLES):
        bend += weights[n] * along[n] * along[n]
    return (spent * own) ** 2 / max(own + bend, 0.02 * own) + 0.05 * at.scale


@inline
def _offer(moves: np.ndarray, kind: int, x: float, y: float, most: float) -> None:
    shrink = 1.0 / math.sqrt(1.0 + (x * x + y * y) / (most * most))
    moves[kind, X], moves[kind, Y] = x * shrink, y * shrink


@inner
def describe_stops(
    outlook: Outlook,
    sketch: np.ndarray,
    at: Priced,
    before: np.ndarray,
    kept: float,
    features: np.ndarray,
    moves: np.ndarray,
    gradients: np.ndarray,
) -> None:
    """Fills `features` (STOPS, STOP_FEATURES) and `moves` (STOPS, MOVES, 3), for a sketch that was `before`.

    `gradients` (STOPS, MOVES) get the value's derivative by each of the moves that led here, which is what trains them.
    """
    pulls = _pulls(outlook, at)
    if outlook.loss < 1.0:
        _add_shadows(outlook, at, pulls, features)
    forces, longer, time = _forces(outlook, at, pulls)
    springs, best, clock, used, given = np.empty(STOPS + 1), 0.0, 0.0, 0.0, 1e-30
    for j in range(STOPS + 1):
        tension = max(time - at.leg_profit[j], 0.0) + 0.02 * at.scale
        springs[j], best = tension / (outlook.flight * max(at.legs[j], _SHORT)), max(best, at.worth[j + 1])
    chain, tighten = _relaxed(forces[2], springs, forces), _relaxed(forces[2], springs, longer)
    for row in range(2):
        for j in range(1, STOPS + 1):
            used, given = used + longer[row, j] * chain[row, j], given + longer[row, j] * tighten[row, j]
    over, little = max(used - at.spare, 0.0) / given, 0.02 / (given + 0.01 / at.scale)
    for j in range(1, STOPS + 1):
        own, offers, share, surplus = features[j - 1], moves[j - 1], sketch[SHARE, j], at.profit[j] - at.waiting
        waits = (at.spare + 0.02) * (surplus if share > TINY or surplus > 0.0 else 0.0)
        back = min(1.0 - kept, 0.3) * at.scale  # or nothing would hold back a move that `make_feasible` undoes
        push_x, push_y = kept * forces[X, j] - back * longer[X, j], kept * forces[Y, j] - back * longer[Y, j]
        for kind in range(MOVES):
            gradients[j - 1, kind] = offers[kind, X] * push_x + offers[kind, Y] * push_y + offers[kind, SHARE] * waits
        back_x, back_y = at.x[j - 1] - at.x[j], at.y[j - 1] - at.y[j]
        on_x, on_y = at.x[j + 1] - at.x[j], at.y[j + 1] - at.y[j]
        _offer(offers, CHAIN, chain[X, j] - over * tighten[X, j], chain[Y, j] - over * tighten[Y, j], 2.0)
        _offer(offers, TIGHTEN, -little * tighten[X, j], -little * tighten[Y, j], 0.3)
        _offer(offers, CLIMB, 0.5 * pulls[X, j] / pulls[2, j], 0.5 * pulls[Y, j] / pulls[2, j], 0.2)
        _offer(offers, BACK, 0.5 * back_x, 0.5 * back_y, 0.15)
        _offer(offers, ON, 0.5 * on_x, 0.5 * on_y, 0.15)
        _offer(offers, AGAIN, 0.5 * (at.x[j] - before[X, j]), 0.5 * (at.y[j] - before[Y, j]), 0.5)
        balance = surplus / (_saturation(at, j) * max(at.spare, 0.05))
        offers[BALANCE, SHARE], offers[STRETCH, SHARE] = balance / (1.0 + 2.0 * abs(balance)), 0.3 * share + 0.01
        offers[REPEAT, SHARE] = 0.5 * (share - before[SHARE, j])

        force, clock = math.sqrt(forces[X, j] ** 2 + forces[Y, j] ** 2) + 1e-30, clock + at.legs[j - 1] / outlook.flight
        for kind in range(SHIFTS):
            size = math.sqrt(offers[kind, X] ** 2 + offers[kind, Y] ** 2) + 1e-30
            own[kind] = squashed(30.0 * size) - 1.0
            own[SHIFTS + kind] = (offers[kind, X] * forces[X, j] + offers[kind, Y] * forces[Y, j]) / (size * force)
        own[12], own[13] = squashed(30.0 * surplus / at.scale) * 0.5, squashed(30.0 * offers[BALANCE, SHARE]) * 0.5
        own[14], own[15] = squashed(30.0 * offers[REPEAT, SHARE]), squashed(30.0 * share) - 1.0
        own[16] = squashed(outlook.slots * at.spare * share) * 0.5
        own[17] = squashed(10.0 * log(at.worth[j] / best)) * 0.5
        own[18], own[19] = squashed(10.0 * at.legs[j - 1]) - 2.0, squashed(10.0 * at.legs[j]) - 2.0
        own[20] = (back_x * on_x + back_y * on_y) / (at.legs[j - 1] * at.legs[j] + TINY)
        own[21], own[22], own[23] = 2.0 * clock - 1.0, j == 1, j == STOPS
        own[24] = squashed(300.0 * force / at.scale) - 1.0
        own[25] = 2.0 * forces[2, j] / (forces[2, j] + springs[j - 1] + springs[j]) - 1.0
        own[26] = squashed(10.0 * (time - at.leg_profit[j - 1]) / at.scale) - 1.0
        own[27] = squashed(10.0 * (time - at.leg_profit[j]) / at.scale) - 1.0
        own[28], worth = pulls[2, j] - 1.0, at.worth[j]
        own[29] = squashed(5.0 * log(worth / outlook.threshold)) if outlook.threshold else 2.0 / (1.0 + worth)
        own[30], own[31] = squashed(30.0 * at.spare) - 1.5, at.spare < 1e-3
        own[32], own[33] = squashed(10.0 * (time - at.waiting) / at.scale), max(log(at.scale), -5.0)
        own[34], own[35] = 0.5 * log(outlook.slots) - 2.0, log(1.0 + outlook.flight) - 2.0
        own[36], own[37] = outlook.half - 1.3, squashed(30.0 * used)
        own[38], own[ONE] = 2.0 * log(outlook.height[0]), 1.0
        clock += at.spare * share
