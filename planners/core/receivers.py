"""Choose a *receiver* for each slot of a fixed flight: a beam of an array, a UAV of a fleet, or both.

At given prices each slot simply takes the receiver at which it is worth most. But slots that hover tie, so they would
all change together, and the prices would swing back and forth. So only some change at a time, and a change is kept
only if the flight gains by it at its own new prices. Gains are (K, N).
"""

from collections.abc import Callable

import numpy as np

from uavenv.physics.prices import Goal, solve_prices

Heard = Callable[[np.ndarray], np.ndarray]
"""From the prices (K,) to the gains of each slot's best receiver at those prices."""

_MOST_ROUNDS = 100  # only a guard: every round raises the value, and few slots are left to change after the first
_GOLDEN = 0.6180339887  # its multiples spread any leading part of a run of tied slots evenly over the run
_TIE = 1e-9  # relative: slots whose gains from a change differ by no more than this count as tied


def best_receivers(
    heard: Heard, goal: Goal, tolerance: float, gains: np.ndarray, guess: np.ndarray | None = None
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the value, the prices and the gains of a flight whose slots have well chosen receivers.

    It starts from the `gains` of some choice, and perhaps a `guess` at their prices. `tolerance` is that of
    `solve_prices`, and the search also ends once all the changes on offer promise less than that.
    """
    if guess is None:
        guess = goal.first_prices(gains)
    value, prices, _, _ = solve_prices(gains, goal, guess, tolerance)
    slots = gains.shape[1]
    spread = 1 + _TIE * (np.arange(slots) * _GOLDEN % 1)
    count = slots  # how many slots change at once: halved after a loss, and doubled after a gain
    for _ in range(_MOST_ROUNDS):
        offered = heard(prices)
        promised = (goal.slot_values(offered, prices) - goal.slot_values(gains, prices)) / slots
        order = np.argsort(-promised * spread)[: (promised > 0).sum()]
        if promised[order].sum() <= tolerance * prices.sum():
            break
        count = min(2 * count, len(order))
        while count:
            trial = gains.copy()
            trial[:, order[:count]] = offered[:, order[:count]]
            trial_value, trial_prices, _, _ = solve_prices(trial, goal, prices, tolerance)
            if trial_value > value:
                value, prices, gains = trial_value, trial_prices, trial
                break
            count //= 2
        else:
            break
    return value, prices, gains
