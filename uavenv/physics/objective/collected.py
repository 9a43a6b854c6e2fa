"""The share of all the nodes' data that arrives."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...support.compiling import method
from ..schedules import Needs
from .separate import SeparateObjective

_BARRIER = 0.05  # the weight of all the ln μ together, times the sharpness: a node that is done still gains a little
_LEAST_PART = 1e-9  # of all the data, in place of none, so that an empty node still has a weight


class SoftShare(NamedTuple):
    """The `Utility` Σ min(r_k, demand_k) / Σ demand. Its conjugate is Σ part_k max(1 − μ_k Σ demand, 0), rounded."""

    parts: np.ndarray  # (K,) of all the data
    total: float  # of the demands

    def first_weights(self, rates: np.ndarray) -> np.ndarray:
        return np.full(len(rates), 0.5 / self.total)

    @method
    def conjugate(self, weights: np.ndarray, sharpness: float) -> float:
        value = 0.0
        for k in range(len(weights)):
            weight = weights[k] * self.total
            rounding = math.log1p(math.exp(-sharpness * abs(1.0 - weight))) / sharpness
            value += self.parts[k] * (max(1.0 - weight, 0.0) + rounding - _BARRIER / sharpness * math.log(weight))
        return value

    @method
    def add_derivatives(
        self, weights: np.ndarray, sharpness: float, gradient: np.ndarray, diagonal: np.ndarray, column: np.ndarray
    ) -> None:
        for k in range(len(weights)):
            weight = weights[k] * self.total
            done = 0.5 + 0.5 * math.tanh(0.5 * sharpness * (1.0 - weight))  # the share of its data that the node sends
            gradient[k] -= self.parts[k] * (done * weight + _BARRIER / sharpness)
            diagonal[k] += self.parts[k] * (sharpness * done * (1.0 - done) * weight * weight + _BARRIER / sharpness)


class Collected(SeparateObjective):
    """Σ min(D_k, B T r_k) / Σ D_k."""

    name = "collected"
    label = "Share of the data collected"
    unit = "of the data"
    perfect = 1.0
    has_buffers = True
    highest_weight = 1.0

    def check(self, scenario: Any) -> None:
        if scenario.data_bits is None:
            raise ValueError(
                "the objective 'collected' needs data_bits, and the scenario has none: give one number of bits, or one "
                "for each node, as in load_scenario(..., data_bits=2e7); or set a node file's data_column"
            )
        super().check(scenario)

    def demands(self, scenario: Any) -> np.ndarray:
        return np.ones(scenario.num_nodes) * scenario.data_bits / (scenario.bandwidth_hz * scenario.duration_s)

    def score(self, node_rates: np.ndarray, demands: np.ndarray) -> float:
        return float(np.minimum(node_rates, demands).sum() / demands.sum())

    def utility(self, demands: np.ndarray, head_starts: np.ndarray | float = 0.0) -> SoftShare:
        total = float(demands.sum())
        return SoftShare(((demands - head_starts) / total).clip(_LEAST_PART), total)

    def needs(self, demands: np.ndarray) -> Needs:
        from scipy import sparse  # slow to import

        return Needs(demands.sum() * sparse.eye_array(len(demands), format="csr"), demands / demands.sum())

    def asked(self, demands: np.ndarray, guess: float) -> np.ndarray:
        return demands

    def proven(self, asked: np.ndarray, surplus: float, least_total: float, most_total: float) -> float:
        """The lower of a node's demand and its rate is at most any weighted mean of the two."""
        return float(1 + surplus / asked.sum())

    def describe(self, value: float, slots: int, briefly: bool = False) -> str:
        return f"{value:.1%} collected" if briefly else f"{value:.1%} of the data collected"

    def advice(self, values: Sequence[float]) -> str | None:
        if sum(value >= 1 - self.resolution(1.0, 1) for value in values) >= min(2, len(values)):
            return "All the data can be collected, so this comparison says little: give more data_bits, or less time."
        return None

    def attainable(self, bound: float, slots: int) -> float:
        return min(bound, 1.0)
