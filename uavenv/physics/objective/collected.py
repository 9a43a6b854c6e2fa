"""The share of all the nodes' data that arrives."""

from typing import Any

import numpy as np

from .separate import SeparateObjective


class Collected(SeparateObjective):
    """Σ min(D_k, B T r_k) / Σ D_k."""

    name = "collected"
    label = "Share of the data collected"
    unit = "of the data"
    perfect = 1.0
    has_buffers = True

    def check(self, scenario: Any) -> None:
        if scenario.data_bits is None:
            raise ValueError(
                "the objective 'collected' needs data_bits, and the scenario has none: give one number of bits, or one "
                "for each node, as in load_scenario(..., data_bits=2e7)"
            )
        super().check(scenario)

    def demands(self, scenario: Any) -> np.ndarray:
        return np.ones(scenario.num_nodes) * scenario.data_bits / (scenario.bandwidth_hz * scenario.duration_s)

    def score(self, node_rates: np.ndarray, demands: np.ndarray) -> float:
        return float(np.minimum(node_rates, demands).sum() / demands.sum())

    def describe(self, value: float, slots: int, briefly: bool = False) -> str:
        return f"{value:.1%} collected" if briefly else f"{value:.1%} of the data collected"

    def advice(self, values: Any) -> str | None:
        if sum(value >= 1 - self.resolution(1.0, 1) for value in values) >= min(2, len(values)):
            return "All the data can be collected, so this comparison says little: give more data_bits, or less time."
        return None

    def attainable(self, bound: float, slots: int) -> float:
        return min(bound, 1.0)
