"""The cutting-plane model behind `bound`. It only proposes prices, so nothing here bears on the proof.

A family's bound at given prices is the highest dual function of any of its paths. The model takes that maximum over the
J paths found so far, and softens it so that Newton's method applies. The weights of the soft maximum are the *lottery*.
Gains are (J, K, M). Prices are (K + 1,): the last is the battery's, which a path earns on what it leaves `unspent`.
"""

import math

import numpy as np

from uavenv.physics.prices import Goal, falls_enough, scaled
from uavenv.physics.worth import worth_of
from uavenv.support.compiling import kernel
from uavenv.support.linear import Curvature, dot, largest, solve_curved

from .families import Family

_MOST_PATHS = 48  # more make a truer model, and a slower one
_MOST_STAYS = 10  # the highest peaks of a tour, at each of which the model also tries its hovering
_LEAST_BATTERY_PRICE = 1e-5  # of the sum of the prices: from far below this, it would take long to rise again
_MOST_ROUNDS = 40  # after so many, prices count as settled, so that one family cannot take all the work

# Far from the prices that it has seen, the model is wrong. So a family's boldness grows after a round that lowered its
# bound, and shrinks after one that did not.
_BOLDER, _WARIER, _LEAST_BOLDNESS = 1.5, 0.6, 0.1

_SETTLED = 0.05  # of the gap that is left: the precision, since prices that promise less are good enough
_FINEST, _COARSEST = 1e-4, 0.1  # of the sum of the prices: the limits of that precision
_SOFTNESSES = (3, 0.5)  # in precisions: the first is a smooth start for the second, which is near the true maximum

# Newton's method on the soft maximum. The model is rough, so it takes a few short steps and stops early.
_STEPS = 8
_NEGLIGIBLE = 1e-3  # of the highest weight: a path with less does not turn the step
_LARGEST_CHANGE = 1.0  # of a price's logarithm in one step
_WORTH_TRYING = 0.03  # of the softness: a step that promises less is not tried
_BACKTRACKING = 0.3  # multiplies a refused step: nearer 1 finds a longer step, but each trial values every path


def add_path(family: Family, goal: Goal, path: np.ndarray, gains: np.ndarray, unspent: float, value: float) -> None:
    """Add to the family's model the best path at its present prices, at which that path proved the bound `value`."""
    if value < family.centre_value:
        family.centre, family.centre_value = family.prices, value
        family.boldness = min(_BOLDER * family.boldness, 1.0)
    else:
        family.boldness = max(_WARIER * family.boldness, _LEAST_BOLDNESS)
    own_dual = _path_duals(gains[None], np.array([unspent]), goal, family.prices).item()
    # A cut says where a path is at a given time, so in such a family its hovering cannot be moved.
    orders = np.arange(len(path))[None] if family.limits.cuts else _with_other_stays(path, gains, family.prices[:-1])
    family.paths = np.concatenate([family.paths, path[orders]])
    family.gains = np.concatenate([family.gains, gains[:, orders].transpose(1, 0, 2)])
    family.gains = np.ascontiguousarray(family.gains)
    family.unspent = np.append(family.unspent, np.full(len(orders), unspent))
    # The offsets make the model exact for the new path, and let no other beat it.
    family.offsets = np.append(family.offsets, np.full(len(orders), own_dual - value))
    duals = _path_duals(family.gains, family.unspent, goal, family.prices)
    family.offsets += np.maximum(duals - family.offsets - value, 0.0)


def _with_other_stays(path: np.ndarray, gains: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Return the path, and the same tour with its hovering moved to each of its peaks, as indices (V, M) of its points.

    A best path hovers only at its highest peak. Without these, it would take one round to learn of each of the others.
    """
    moving = np.flatnonzero(np.append(True, np.diff(path, axis=0).any(axis=1)))
    worth = np.concatenate([[0.0], worth_of(gains, prices)[moving], [0.0]])
    peaks = np.flatnonzero((worth[1:-1] >= worth[:-2]) & (worth[1:-1] > worth[2:]))
    hovering = len(path) - len(moving)
    others = peaks[np.argsort(-worth[1:-1][peaks])][1:_MOST_STAYS] if hovering else peaks[:0]
    moved = np.empty((len(others), len(path)), int)
    moved[:, : len(moving)], moved[:, len(moving) :] = moving, moving[others, None]
    return np.vstack([np.arange(len(path)), np.sort(moved)])


def propose_prices(family: Family, goal: Goal, planned: float) -> float:
    """Set the family's next prices and its lottery, and whether it has settled. Return the work that this took."""
    sum_of_prices = family.centre[:-1].sum()
    gap = family.centre_value - planned
    precision = min(max(_SETTLED * gap, _FINEST * sum_of_prices), _COARSEST * sum_of_prices)
    proposed, total_work = family.centre, 0.0
    for softness in _SOFTNESSES:
        proposed, weights, work = _best_prices(
            family.gains, family.unspent, family.offsets, goal, proposed, softness * precision
        )
        total_work += work

    modelled = _path_duals(family.gains, family.unspent, goal, proposed) - family.offsets
    kept = np.argsort(-modelled)[:_MOST_PATHS]
    family.keep_paths(kept)
    family.weights = weights[kept]
    family.prices = family.centre * (proposed / family.centre) ** family.boldness
    family.prices[-1] = max(family.prices[-1], _LEAST_BATTERY_PRICE * sum_of_prices)
    family.rounds += 1
    family.settled = family.centre_value - modelled.max() < precision or family.rounds >= _MOST_ROUNDS
    return total_work


def _best_prices(
    gains: np.ndarray, unspent: np.ndarray, offsets: np.ndarray, goal: Goal, prices: np.ndarray, softness: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """Minimise the soft maximum of the paths' duals less their offsets. Return the prices, the lottery and the work."""
    value, weights = _soft_maximum(_path_duals(gains, unspent, goal, prices) - offsets, softness)
    work = 0.0
    for _ in range(_STEPS):
        (used,) = np.nonzero(weights > _NEGLIGIBLE * largest(weights))
        gradient, hessian = _derivatives(gains, unspent, weights, used, goal, prices, softness)
        change = solve_curved(hessian, gradient)
        work += _step_work(hessian)
        decrease = dot(gradient, change)
        length = min(1.0, _LARGEST_CHANGE / max(largest(change), 1e-300))
        while length * decrease > _WORTH_TRYING * softness:
            trial = scaled(prices, change, -length)
            trial_value, trial_weights = _soft_maximum(_path_duals(gains, unspent, goal, trial) - offsets, softness)
            work += _trial_work(gains)
            if falls_enough(value, trial_value, length, decrease):
                value, weights, prices = trial_value, trial_weights, trial
                break
            length *= _BACKTRACKING
        else:
            break
    return prices, weights, work


def _step_work(hessian: Curvature) -> float:
    """Estimate the work of a Newton step: to fill each entry of the columns, and then to use it in the solve."""
    per_entry, most_uses = 20, 100
    return hessian.columns.size * (per_entry + min(len(hessian.diagonal), most_uses))


def _trial_work(gains: np.ndarray) -> float:
    """Estimate the work of valuing every path once: G from the gains, φ in each slot, and the calls themselves."""
    per_gain, per_slot, overhead = 2, 40, 1e5
    paths, _, slots = gains.shape
    return per_gain * gains.size + per_slot * paths * slots + overhead


def _soft_maximum(values: np.ndarray, softness: float) -> tuple[float, np.ndarray]:
    """Return the log-sum-exp of the values, and each one's weight in it."""
    highest = values.max()
    weights = np.exp((values - highest) / softness)
    sum_of_weights = weights.sum()
    return highest + softness * math.log(sum_of_weights), weights / sum_of_weights


@kernel
def _path_duals(gains: np.ndarray, unspent: np.ndarray, goal: Goal, prices: np.ndarray) -> np.ndarray:
    """Return the dual function of each path."""
    values = np.empty(len(gains))
    for j in range(len(gains)):
        values[j], _ = goal.dual(gains[j], prices[:-1])
        values[j] += prices[-1] * unspent[j]
    return values


@kernel
def _derivatives(
    gains: np.ndarray,
    unspent: np.ndarray,
    weights: np.ndarray,
    used: np.ndarray,
    goal: Goal,
    prices: np.ndarray,
    softness: float,
) -> tuple[np.ndarray, Curvature]:
    """Return the gradient and the Hessian of the `used` paths' soft maximum, by the relative change of each price.

    Both are the weighted means of the paths' own. The Hessian also gets the covariance of their gradients, over the
    softness. So each path has the columns of its own Hessian, and a last one for its gradient less the mean.
    """
    paths, count = len(used), gains.shape[1]
    gradient, diagonal = np.zeros(count + 1), np.zeros(count + 1)
    own_gradients, own_hessians = np.empty((paths, count + 1)), []
    width = paths
    for i, j in enumerate(used):
        _, terms = goal.dual(gains[j], prices[:-1])
        own_gradient, own_hessian = goal.derivatives(gains[j], prices[:-1], terms)
        own_hessians.append(own_hessian)
        width += len(own_hessian.weights)
        for k in range(count):
            own_gradients[i, k] = own_gradient[k]
            gradient[k] += weights[j] * own_gradient[k]
            diagonal[k] += weights[j] * own_hessian.diagonal[k]
        own_gradients[i, count] = prices[-1] * unspent[j]
        gradient[count] += weights[j] * own_gradients[i, count]
    # Each dual is linear in the battery's price. This keeps a step from changing that price by more than itself.
    diagonal[count] = abs(gradient[count]) + 1e-300

    columns, column_weights = np.zeros((count + 1, width)), np.empty(width)
    first = 0
    for i, j in enumerate(used):
        own_columns, own_weights = own_hessians[i].columns, own_hessians[i].weights
        last = first + len(own_weights)
        for n in range(len(own_weights)):
            column_weights[first + n] = weights[j] * own_weights[n]
        column_weights[last] = weights[j] / softness
        for k in range(count):
            for n in range(len(own_weights)):
                columns[k, first + n] = own_columns[k, n]
        for k in range(count + 1):
            columns[k, last] = own_gradients[i, k] - gradient[k]
        first = last + 1
    return gradient, Curvature(diagonal, columns, column_weights)
