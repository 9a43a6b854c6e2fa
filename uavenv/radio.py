"""The radio model, in the units that the simulator and the planners share.

Lengths are in altitudes, measured from the start. A node's power is in multiples of its own average budget. Its gain
is the SNR that it would give alone at that budget, so SNR = (Σ_k √(p_k g_k))² and every budget reads mean p_k ≤ 1.
"""

import math
from typing import NamedTuple

import numpy as np

from .compiled import inline, kernel
from .scenario import Scenario
from .vector_math import exp, log


class Mission(NamedTuple):
    """A scenario in those units, fit to pass to a kernel."""

    x: np.ndarray  # (K,) the nodes
    y: np.ndarray
    overhead: np.ndarray  # (K,) each node's gain from straight above
    exponent: float
    end: np.ndarray  # (2,)
    reach: float  # in one slot
    slots: int
    threshold: float

    @property
    def nodes(self) -> np.ndarray:
        return np.column_stack([self.x, self.y])

    @property
    def places(self) -> np.ndarray:
        """(K + 2, 2): the nodes, then the start, then the end."""
        return np.vstack([self.nodes, [0.0, 0.0], self.end])


def normalise(scenario: Scenario) -> Mission:
    start, height = np.array(scenario.start_m), scenario.altitude_m
    x, y = ((np.array(scenario.nodes_m) - start) / height).T.copy()
    end = (np.array(scenario.end_m) - start) / height
    gain_per_watt = 10 ** ((scenario.reference_gain_db - scenario.noise_dbm + 30) / 10)
    overhead = gain_per_watt * height**-scenario.path_loss_exponent * scenario.budgets_w
    # Coordinates in the millions round coarsely. Leave room, so that a step is still legal once back in metres.
    rounding_m = 4 * math.ulp(max(map(abs, scenario.start_m + scenario.end_m)))
    reach = max((scenario.reach_m - rounding_m) / height, math.hypot(*end) / scenario.slots)
    threshold = 10 ** (scenario.snr_threshold_db / 10)
    return Mission(x, y, overhead, scenario.path_loss_exponent, end, reach, scenario.slots, threshold)


def to_metres(scenario: Scenario, points: np.ndarray) -> np.ndarray:
    return np.asarray(scenario.start_m) + scenario.altitude_m * points


def from_metres(scenario: Scenario, points_m: np.ndarray) -> np.ndarray:
    return (points_m - np.asarray(scenario.start_m)) / scenario.altitude_m


@inline
def log_falloff(dx: float, dy: float, exponent: float) -> float:
    """ln of a node's gain at a horizontal offset, relative to its gain from straight above."""
    return -0.5 * exponent * log(1.0 + dx * dx + dy * dy)


@kernel
def gains_at(mission: Mission, points: np.ndarray) -> np.ndarray:
    """Each node's gain at each of the points (P, 2), as (K, P)."""
    x, y, exponent = points[:, 0].copy(), points[:, 1].copy(), mission.exponent
    gains = np.empty((len(mission.x), len(points)))
    for k in range(len(gains)):
        node_x, node_y, overhead, row = mission.x[k], mission.y[k], mission.overhead[k], gains[k]
        for n in range(len(row)):
            row[n] = overhead * exp(log_falloff(x[n] - node_x, y[n] - node_y, exponent))
    return gains


def coherent_snr(gains: np.ndarray, powers: np.ndarray | float = 1.0) -> np.ndarray:
    """The SNR of nodes in phase, the paper's equation (4), from arrays of shape (K, P)."""
    return np.sqrt(gains * powers).sum(axis=0) ** 2
