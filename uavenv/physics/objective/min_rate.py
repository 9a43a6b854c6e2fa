"""The least of the nodes' mean rates: the max-min fairness of Wu, Zeng and Zhang."""

import numpy as np

from .separate import SeparateObjective


class MinRate(SeparateObjective):
    """min r_k, in bit/s/Hz."""

    name = "min-rate"
    label = "Least rate (bit/s/Hz)"
    unit = "bit/s/Hz"
    has_buffers = False

    def score(self, node_rates: np.ndarray, demands: np.ndarray) -> float:
        return float(node_rates.min())
