"""The radio model, in the units that the simulator and the planners share.

Lengths are in altitudes, measured from the start. A node's power is in multiples of its own average budget. Its gain
is the SNR that it would give alone at that budget, so SNR = (Σ_k √(p_k g_k))² and every budget reads mean p_k ≤ 1.
"""

from typing import NamedTuple

import numpy as np

from ..support.compiling import kernel
from ..support.vector_math import exp
from .laws import SmoothLaw


class Mission(NamedTuple):
    """A scenario of the paper's world in those units, fit to pass to a kernel."""

    x: np.ndarray  # (K,) the nodes
    y: np.ndarray
    strength: np.ndarray  # (K,) each node's gain where the law's `log_gain` is 0
    law: SmoothLaw
    end: np.ndarray  # (2,)
    reach: float  # the longest move in one slot
    slots: int
    threshold: float  # the SNR that serves a slot, as a ratio

    @property
    def nodes(self) -> np.ndarray:
        """The nodes' positions, (K, 2)."""
        return np.column_stack([self.x, self.y])

    @property
    def places(self) -> np.ndarray:
        """The nodes, then the start, then the end, (K + 2, 2)."""
        return np.vstack([self.nodes, [0.0, 0.0], self.end])


@kernel
def gains_at(mission: Mission, points: np.ndarray) -> np.ndarray:
    """Return each node's gain at each of the points (P, 2), as (K, P)."""
    x, y = points[:, 0].copy(), points[:, 1].copy()  # contiguous, so that the loop vectorises
    law = mission.law
    gains = np.empty((len(mission.x), len(points)))
    for k in range(len(gains)):
        node_x, node_y, strength = mission.x[k], mission.y[k], mission.strength[k]
        row = gains[k]
        for n in range(len(row)):
            row[n] = strength * exp(law.log_gain((x[n] - node_x) ** 2 + (y[n] - node_y) ** 2, 1.0))
    return gains


def coherent_snr(gains: np.ndarray, powers: np.ndarray | float = 1.0) -> np.ndarray:
    """Return the SNR of nodes in phase, the paper's equation (4), from arrays of shape (K, P)."""
    return np.sqrt(gains * powers).sum(axis=0) ** 2
