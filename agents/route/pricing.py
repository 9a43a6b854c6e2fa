"""The prices at which each node's energy just lasts a sketch, and what the sketch is worth at them."""

import math
from typing import NamedTuple

import numpy as np

from uavenv.physics.prices import Goal, first_prices, slot_worth, solve_prices
from uavenv.simulation.observation_3d import SCATTERED
from uavenv.support.compiling import inner
from uavenv.support.linear import Curvature, total

from .outlook import STOPS, TINY, Outlook, gains_at, goal_of, open_gains, sights
from .sketch import SHARE, X, Y, legs_of, timetable

# Lobatto's rule along each leg: where its two inner samples lie, and the weights of those and of its ends.
INNER, INNER_WEIGHT, END_WEIGHT = (0.276393, 0.723607), 5 / 12, 1 / 12
SAMPLES = STOPS + 2 + 2 * (STOPS + 1)
_WIDE_CORNER, _NARROW_CORNER = 0.08, 0.03  # of `soft_outage`
_ROUGHLY, _CLOSELY = 1e-4, 1e-5
_MOST_SLOTS = 128
_EAGER = 0.98
_LUCK = np.random.default_rng(0).random((3, 32, _MOST_SLOTS))  # for shadows, and for fading's size and phase
_LUCK[1:] = np.sqrt(-np.log(_LUCK[1])), np.cos(2 * np.pi * _LUCK[2])


class Priced(NamedTuple):
    """The samples are the sketch's points, and then each leg's inner two."""

    value: float
    goal: Goal
    x: np.ndarray  # (SAMPLES,)
    y: np.ndarray
    worth: np.ndarray  # G
    profit: np.ndarray  # φ
    slope: np.ndarray  # of the value, by ln G
    hessian: Curvature  # of the dual; its columns are the nodes' shares of each G
    legs: np.ndarray
    leg_profit: np.ndarray  # the mean φ along each
    spare: float  # the share of the time that the legs leave
    waiting: float  # the mean φ in that time
    scale: float  # the value of e times the power


@inner
def priced(outlook: Outlook, sketch: np.ndarray, prices: np.ndarray) -> Priced:
    """`prices` (K,) are updated in place. Zeros say that there are none to start from."""
    legs, x, y, lasting = legs_of(sketch), np.empty(SAMPLES), np.empty(SAMPLES), np.empty(SAMPLES)
    flight = max(outlook.flight, total(legs))
    spare = 1.0 - total(legs) / flight
    for j in range(STOPS + 2):
        x[j], y[j], lasting[j] = sketch[X, j], sketch[Y, j], SAMPLES * spare * sketch[SHARE, j]
    for j in range(STOPS + 1):
        time = SAMPLES * legs[j] / flight
        for i in range(2):
            n = STOPS + 2 + 2 * j + i
            x[n], y[n] = x[j] + INNER[i] * (x[j + 1] - x[j]), y[j] + INNER[i] * (y[j + 1] - y[j])
            lasting[n] = INNER_WEIGHT * time
            lasting[j + i] += END_WEIGHT * time
    gains = gains_at(outlook, x, y)
    goal = goal_of(outlook, _WIDE_CORNER + 0.3 * math.sqrt(outlook.tail[SCATTERED]), lasting)
    start = prices if prices[0] > 0.0 else first_prices(gains, goal)
    value, found, terms, hessian = solve_prices(gains, goal, start, _ROUGHLY)
    for k in range(len(prices)):
        prices[k] = found[k]
    profit, leg_profit, waiting = np.empty(SAMPLES), np.empty(STOPS + 1), 0.0
    for n in range(SAMPLES):
        profit[n] = slot_worth(goal.kind, terms[0, n], goal.threshold, goal.softness, 1.0)
    for j in range(STOPS + 1):
        n = STOPS + 2 + 2 * j
        leg_profit[j] = END_WEIGHT * (profit[j] + profit[j + 1]) + INNER_WEIGHT * (profit[n] + profit[n + 1])
        waiting += sketch[SHARE, j] * profit[j]
    return Priced(
        value, goal, x, y, terms[0], profit, terms[1], hessian, legs, leg_profit, spare, waiting, total(prices) + TINY
    )


@inner
def _certain_slots(outlook: Outlook, sketch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Their gains, and how long each lasts: a wait is one long slot."""
    x, y = timetable(outlook, sketch, min(outlook.slots, _MOST_SLOTS), min(outlook.slots, _MOST_SLOTS))
    lasting, count = np.zeros(len(x)), 0
    for n in range(len(x)):
        count += n == 0 or x[n] != x[count - 1] or y[n] != y[count - 1]
        x[count - 1], y[count - 1] = x[n], y[n]
        lasting[count - 1] += 1.0
    for n in range(count):
        lasting[n] *= count / len(x)
    return open_gains(outlook, x[:count], y[:count]), lasting[:count]


@inner
def _sampled_slots(outlook: Outlook, sketch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same under shadows or fading, with the same draws every time."""
    x, y = timetable(outlook, sketch, _MOST_SLOTS, _MOST_SLOTS)
    gains, scattered = open_gains(outlook, x, y), outlook.tail[SCATTERED]
    chances = sights(outlook, x, y, False) if outlook.loss < 1.0 else gains
    for k in range(len(gains)):
        for n in range(_MOST_SLOTS):
            shadow, size, phase = _LUCK[0, k % 32, n], _LUCK[1, k % 32, n] * math.sqrt(scattered), _LUCK[2, k % 32, n]
            fading = 1.0 - scattered + size * (size + 2.0 * phase * math.sqrt(1.0 - scattered))
            gains[k, n] *= fading * (1.0 if chances[k, n] > shadow else outlook.loss)
    return gains, np.zeros(0)


@inner
def slot_prices(outlook: Outlook, sketch: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """The prices again, for the sketch's own slots."""
    certain = outlook.loss == 1.0 and outlook.tail[SCATTERED] == 0.0
    gains, lasting = _certain_slots(outlook, sketch) if certain else _sampled_slots(outlook, sketch)
    _, found, terms, _ = solve_prices(gains, goal_of(outlook, _NARROW_CORNER, lasting), prices, _CLOSELY)
    # With time to spare, the best slots are only partly served. Serve them now, as later ones may be worse.
    best = 0.0
    for n in range(gains.shape[1]):
        best = max(best, terms[0, n])
    factor, eager = min(_EAGER * best / max(outlook.threshold, 1e-300), 1.0), np.empty(len(found))
    for k in range(len(found)):
        eager[k] = found[k] * factor
    return eager
