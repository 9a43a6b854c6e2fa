"""The cutting-plane model behind `bound`. It only proposes prices, so nothing here bears on the proof."""

import numpy as np

from uavenv.support.compiling import kernel

from ..core.linear import solve_positive
from ..core.prices import Goal, dual, price_derivatives, scaled

_NEGLIGIBLE = 1e-6  # a path with less weight does not turn the step


@kernel
def path_duals(gains: np.ndarray, goal: Goal, prices: np.ndarray) -> np.ndarray:
    """The dual function of each of J paths, from gains (J, K, N)."""
    values = np.empty(len(gains))
    for j in range(len(gains)):
        values[j] = dual(gains[j], goal, prices)[0]
    return values


@kernel
def _soft_maximum(values: np.ndarray, softness: float) -> tuple[float, np.ndarray]:
    weights = np.exp((values - values.max()) / softness)
    return values.max() + softness * np.log(weights.sum()), weights / weights.sum()


@kernel
def best_prices(
    gains: np.ndarray, handicaps: np.ndarray, goal: Goal, prices: np.ndarray, softness: float
) -> tuple[np.ndarray, np.ndarray]:
    """The prices that minimise a soft maximum of the paths' duals less their handicaps, and each path's weight."""
    count = len(prices)
    value, weights = _soft_maximum(path_duals(gains, goal, prices) - handicaps, softness)
    for _ in range(15):
        gradient, hessian = np.zeros(count), np.zeros((count, count))
        for j in range(len(gains)):
            if weights[j] > _NEGLIGIBLE:
                slope, bend = price_derivatives(gains[j], goal, prices, dual(gains[j], goal, prices)[1])
                for k in range(count):
                    gradient[k] += weights[j] * slope[k]
                    for i in range(k + 1):
                        hessian[k, i] += weights[j] * (bend[k, i] + slope[k] * slope[i] / softness)
        for k in range(count):
            for i in range(k + 1):
                hessian[k, i] -= gradient[k] * gradient[i] / softness
        change = solve_positive(hessian, gradient)
        decrease = (gradient * change).sum()
        length = min(1.0, 1.0 / np.abs(change).max())
        while length * decrease > 0.01 * softness:
            trial = scaled(prices, change, -length)
            trial_value, trial_weights = _soft_maximum(path_duals(gains, goal, trial) - handicaps, softness)
            if trial_value < value - 0.1 * length * decrease:
                value, weights, prices = trial_value, trial_weights, trial
                break
            length *= 0.3
        else:
            break
    return prices, weights
