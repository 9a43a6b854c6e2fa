"""Move a path with its powers eliminated: a primal-dual interior-point method on the speed limit.

The value of a path is the minimum of its goal's `dual`. A *link* is the flight between two neighbouring positions. Its
*slack* is reach² less its squared length, and its *tension* is the multiplier of its speed limit. The method maximises
the value plus a weight times the sum of ln(slack), while that weight falls. A step takes O(N K²), or O(N K) with many
nodes: `newton_system` says how. Paths are (N + 1, 2), with both ends fixed.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.physics.prices import SLOPE, Goal, scaled, solve_prices
from uavenv.physics.radio import Mission, gains_at
from uavenv.support.compiling import inner, kernel
from uavenv.support.linear import total
from uavenv.support.vector_math import log

from .newton_system import FACTOR_COLUMNS, XX, XY, YY, factor, newton_step, slot_derivatives

_NO_ROOM = 1e-13  # of reach²: a link with less slack is taut to rounding, and the path cannot move

# These are shares of the barrier's weight.
_PRICE_ERROR = 1e-2  # prices this exact do not disturb a step
_NEGLIGIBLE = 1e-3  # a step that promises less is not tried
_CENTRED = 0.05  # once a whole step promises less, the path is near enough to this weight's optimum to go on
_NEXT_WEIGHT = 0.2  # a steeper fall takes fewer stages, but starts each farther from its optimum

_TO_BOUNDARY = 0.95  # of a link's slack, that one step may use up: a link left taut would cramp the next steps
_SUFFICIENT_RISE = 0.05  # of what a step promises: asking for more refuses useful steps, and for less takes idle ones
_BACKTRACKING = 0.4  # multiplies a refused step: nearer 1 finds a longer step, but each trial solves the prices
# A tension stays within these multiples of weight / slack, so that Newton's matrix stays near the barrier's Hessian.
_LEAST_TENSION, _MOST_TENSION = 0.2, 20.0


class Barrier(NamedTuple):
    """How the barrier's weight falls: from `loose` to `tight`, each a share of the sum of the prices.

    This is the weight of all links together. The result is within about `tight`, on that scale, of the local optimum.
    """

    loose: float
    tight: float
    steps: int = 300  # at most
    steps_per_weight: int = 300  # after so many, the weight falls even if the path is still moving

    @property
    def price_tolerance(self) -> float:
        """The tolerance of `solve_prices` that matches the result's."""
        return _PRICE_ERROR * self.tight


@kernel
def improve_path(
    mission: Mission, goal: Goal, path: np.ndarray, prices: np.ndarray, barrier: Barrier
) -> tuple[float, np.ndarray, np.ndarray]:
    """Climb to a local optimum from a path strictly within the speed limit. Return its value, path and prices."""
    loose, tight, most_steps, steps_per_weight = barrier
    slots = len(path) - 1
    gains = gains_at(mission, path[1:])
    value, prices, terms, price_hessian = solve_prices(gains, goal, prices, _PRICE_ERROR * tight)
    slacks, log_slacks = _slacks(path, mission.reach)
    if slots < 2 or log_slacks == -math.inf:  # nothing can move
        return value, path, prices

    unit = total(terms[SLOPE]) / slots  # one link's part of the sum of the prices
    level, steps_at_level = loose, 0
    tensions, factors = np.empty(slots), np.zeros((slots - 1, FACTOR_COLUMNS))
    for n in range(slots):
        tensions[n] = level * unit / slacks[n]

    for _ in range(most_steps):
        weight = level * unit  # of each link's ln(slack)
        slot_gradients, slot_hessians, mixed = slot_derivatives(mission, path, gains, prices, terms)
        gradient, link_hessians = _with_barrier(path, slot_gradients, slacks, tensions, weight)
        if not factor(slot_hessians, link_hessians, factors):
            break
        step, price_change = newton_step(factors, mixed, price_hessian, gradient)
        rise = 0.0  # that the gradient predicts for the whole step
        for n in range(slots):
            rise += gradient[n, 0] * step[n, 0] + gradient[n, 1] * step[n, 1]

        # Backtrack until the value and the barrier together rise enough. The prices are solved at each trial.
        length, slack_losses = _longest_step(path, step, slacks)
        accepted = False
        while length * rise > _NEGLIGIBLE * level * unit * slots and not accepted:
            trial = _moved(path, step, length)
            trial_slacks, trial_log_slacks = _slacks(trial, mission.reach)
            trial_gains = gains_at(mission, trial[1:])
            trial_value, trial_prices, trial_terms, trial_hessian = solve_prices(
                trial_gains, goal, scaled(prices, price_change, length), _PRICE_ERROR * level
            )
            gained = trial_value - value + weight * (trial_log_slacks - log_slacks)
            if gained >= _SUFFICIENT_RISE * length * rise:
                accepted = True
                _update_tensions(tensions, slacks, slack_losses, trial_slacks, weight)
                path, gains, slacks, log_slacks = trial, trial_gains, trial_slacks, trial_log_slacks
                value, prices, terms, price_hessian = trial_value, trial_prices, trial_terms, trial_hessian
            length *= _BACKTRACKING

        steps_at_level += 1
        if not accepted or rise < _CENTRED * weight * slots or steps_at_level >= steps_per_weight:
            if level <= tight:
                break
            level, steps_at_level = max(_NEXT_WEIGHT * level, tight), 0
    return value, path, prices


@inner
def _moved(path: np.ndarray, step: np.ndarray, length: float) -> np.ndarray:
    """Return the path after a step of this length."""
    moved = np.empty((len(path), 2))
    for n in range(len(path)):
        moved[n, 0], moved[n, 1] = path[n, 0] + length * step[n, 0], path[n, 1] + length * step[n, 1]
    return moved


@inner
def _slacks(path: np.ndarray, reach: float) -> tuple[np.ndarray, float]:
    """Return each link's slack, and the sum of ln(slack / reach²), which is −∞ if a link has none."""
    slacks, logs = np.empty(len(path) - 1), 0.0
    for n in range(len(slacks)):
        slacks[n] = reach * reach - (path[n + 1, 0] - path[n, 0]) ** 2 - (path[n + 1, 1] - path[n, 1]) ** 2
        logs += log(slacks[n] / (reach * reach)) if slacks[n] > _NO_ROOM * reach * reach else -math.inf
    return slacks, logs


@inner
def _with_barrier(
    path: np.ndarray, slot_gradients: np.ndarray, slacks: np.ndarray, tensions: np.ndarray, weight: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the gradient of the value plus the barrier (N + 1, 2), and each link's block of Newton's matrix (N, 3).

    A link acts as a spring. It pulls its two ends together, and is stiffest along its own direction.
    """
    gradient, hessians = np.zeros((len(path), 2)), np.empty((len(slacks), 3))
    for n in range(len(slacks)):
        dx, dy = path[n + 1, 0] - path[n, 0], path[n + 1, 1] - path[n, 1]
        pull, stiffness = 2.0 * weight / slacks[n], 4.0 * tensions[n] / slacks[n]
        gradient[n, 0] += pull * dx
        gradient[n, 1] += pull * dy
        gradient[n + 1, 0], gradient[n + 1, 1] = slot_gradients[0, n] - pull * dx, slot_gradients[1, n] - pull * dy
        hessians[n, XX], hessians[n, YY] = (
            2.0 * tensions[n] + stiffness * dx * dx,
            2.0 * tensions[n] + stiffness * dy * dy,
        )
        hessians[n, XY] = stiffness * dx * dy
    return gradient, hessians


@inner
def _longest_step(path: np.ndarray, step: np.ndarray, slacks: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the longest step, up to 1, that leaves every link some slack; and the rate at which each loses slack.

    A link's slack is quadratic in the length of the step, so each link's limit is the root of a quadratic.
    """
    length, losses = 1.0, np.empty(len(slacks))
    for n in range(len(slacks)):
        sx, sy = step[n + 1, 0] - step[n, 0], step[n + 1, 1] - step[n, 1]
        along = (path[n + 1, 0] - path[n, 0]) * sx + (path[n + 1, 1] - path[n, 1]) * sy
        room = _TO_BOUNDARY * slacks[n]
        losses[n] = 2.0 * along
        length = min(length, room / max(along + math.sqrt(along * along + room * (sx * sx + sy * sy)), 1e-300))
    return length, losses


@inner
def _update_tensions(
    tensions: np.ndarray, slacks: np.ndarray, slack_losses: np.ndarray, new_slacks: np.ndarray, weight: float
) -> None:
    """Take Newton's step on tension × slack = weight, in place, and keep each tension near weight / its new slack."""
    for n in range(len(tensions)):
        tension = (weight + tensions[n] * slack_losses[n]) / slacks[n]
        central = weight / new_slacks[n]
        tensions[n] = min(max(tension, _LEAST_TENSION * central), _MOST_TENSION * central)
