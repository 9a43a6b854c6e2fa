"""The cutting-plane model behind `bound`. It only proposes prices, so nothing here bears on the proof."""

import numpy as np

from uavenv.physics.prices import Goal, dual, price_derivatives, scaled
from uavenv.support.compiling import kernel
from uavenv.support.linear import Curvature, dot, largest, solve_curved

_NEGLIGIBLE = 1e-3  # a path with less weight does not turn the step
_STEPS = 8


@kernel
def path_duals(gains: np.ndarray, goal: Goal, prices: np.ndarray) -> np.ndarray:
    """The dual function of each of J paths, from gains (J, K, N)."""
    values = np.empty(len(gains))
    for j in range(len(gains)):
        values[j] = dual(gains[j], goal, prices)[0]
    return values


def _soft_maximum(values: np.ndarray, softness: float) -> tuple[float, np.ndarray]:
    weights = np.exp((values - values.max()) / softness)
    return values.max() + softness * np.log(weights.sum()), weights / weights.sum()


@kernel
def _derivatives(
    gains: np.ndarray, weights: np.ndarray, goal: Goal, prices: np.ndarray, softness: float
) -> tuple[np.ndarray, Curvature]:
    """Of the soft maximum: the mean of the paths' own, plus the spread of their gradients."""
    paths, count, slots = gains.shape
    gradient, diagonal = np.zeros(count), np.zeros(count)
    columns, bends = np.empty((count, paths * (slots + 1))), np.empty(paths * (slots + 1))
    for j in range(paths):
        slope, own = price_derivatives(gains[j], goal, prices, dual(gains[j], goal, prices)[1])
        first = j * (slots + 1)
        for n in range(slots + 1):
            bends[first + n] = weights[j] * (own.weights[n] if n < slots else 1.0 / softness)
        for k in range(count):
            gradient[k] += weights[j] * slope[k]
            diagonal[k] += weights[j] * own.diagonal[k]
            for n in range(slots + 1):
                columns[k, first + n] = own.columns[k, n] if n < slots else slope[k]
    for j in range(paths):
        for k in range(count):
            columns[k, j * (slots + 1) + slots] -= gradient[k]
    return gradient, Curvature(diagonal, columns, bends)


def best_prices(
    gains: np.ndarray, handicaps: np.ndarray, goal: Goal, prices: np.ndarray, softness: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """The prices that minimise a soft maximum of the paths' duals less their handicaps; their weights; and the work."""
    value, weights = _soft_maximum(path_duals(gains, goal, prices) - handicaps, softness)
    work = 0.0
    for _ in range(_STEPS):
        used = weights > _NEGLIGIBLE * weights.max()
        gradient, hessian = _derivatives(gains[used], weights[used] / weights[used].sum(), goal, prices, softness)
        change, work = solve_curved(hessian, gradient), work + hessian.columns.size * (20 + min(len(prices), 100))
        decrease, length = dot(gradient, change), min(1.0, 1.0 / max(largest(change), 1e-300))
        while length * decrease > 0.03 * softness:
            trial, work = scaled(prices, change, -length), work + 2 * gains.size + 40 * gains[:, 0].size + 1e5
            trial_value, trial_weights = _soft_maximum(path_duals(gains, goal, trial) - handicaps, softness)
            if trial_value < value - 0.1 * length * decrease:
                value, weights, prices = trial_value, trial_weights, trial
                break
            length *= 0.3
        else:
            break
    return prices, weights, work
