"""The least of the nodes' mean rates: the max-min fairness of Wu, Zeng and Zhang."""

import math
from typing import NamedTuple

import numpy as np

from ...support.compiling import method
from ..schedules import Needs
from .separate import SeparateObjective

_BARRIER = 0.2  # the weight of all the ln μ together, times the sharpness: it rounds the corner of the minimum


class LogLeast(NamedTuple):
    """The `Utility` ln min r_k. Its logarithm spares the weights a constraint, and gives its value no scale."""

    leads: np.ndarray  # (K,) added to the rates: how far each node is already ahead of the last

    def first_weights(self, rates: np.ndarray) -> np.ndarray:
        return 1 / (len(rates) * (rates + self.leads))

    @method
    def conjugate(self, weights: np.ndarray, sharpness: float) -> float:
        total = logs = ahead = 0.0
        for k in range(len(weights)):
            total, logs, ahead = total + weights[k], logs + math.log(weights[k]), ahead + weights[k] * self.leads[k]
        barrier, mean_log = _BARRIER / sharpness, logs / len(weights) + math.log(len(weights))
        return ahead - (1.0 - barrier) * math.log(total) - barrier * mean_log - 1.0

    @method
    def add_derivatives(
        self, weights: np.ndarray, sharpness: float, gradient: np.ndarray, diagonal: np.ndarray, column: np.ndarray
    ) -> None:
        total, barrier = weights.sum(), _BARRIER / sharpness
        for k in range(len(weights)):
            column[k] = math.sqrt(1.0 - barrier) * weights[k] / total
            gradient[k] += weights[k] * (self.leads[k] - (1.0 - barrier) / total) - barrier / len(weights)
            diagonal[k] += barrier / len(weights)


class MinRate(SeparateObjective):
    """min r_k, in bit/s/Hz."""

    name = "min-rate"
    label = "Minimum rate (bit/s/Hz)"
    unit = "bit/s/Hz"
    has_buffers = False
    highest_weight = math.inf

    def score(self, node_rates: np.ndarray, demands: np.ndarray) -> float:
        return float(node_rates.min())

    def utility(self, demands: np.ndarray, head_starts: np.ndarray | float = 0.0) -> LogLeast:
        return LogLeast(np.zeros(len(demands)) + head_starts - np.min(head_starts))

    def needs(self, demands: np.ndarray) -> Needs:
        from scipy import sparse  # slow to import

        return Needs(sparse.csr_array(np.ones((len(demands), 1))), np.full(1, np.inf))

    def asked(self, demands: np.ndarray, guess: float) -> np.ndarray:
        return np.full(len(demands), guess)

    def proven(self, asked: np.ndarray, surplus: float, least_total: float, most_total: float) -> float:
        """The least rate is at most any weighted mean of the rates."""
        return float(asked[0] + surplus / (least_total if surplus > 0 else most_total))
