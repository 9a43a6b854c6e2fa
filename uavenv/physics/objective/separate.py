"""What the objectives of separate data have in common. Each node has data of its own, and they take turns.

In a slot, node k has a share a of the time and the mean power P, and so the rate a log₂(1 + g P / a). A mission is
judged by the nodes' mean rates r (K,), in bit/s/Hz. A node's *demand* is the mean rate that would deliver all its data.
"""

import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from ..schedules import SHARPNESS, Needs, Schedule, best_schedule
from ..turns import TakingTurns, Utility
from .base import Objective


class SeparateObjective(Objective):
    """An objective that is a concave function of the nodes' mean rates."""

    has_buffers: bool
    """Whether a node runs out of data."""
    highest_weight: float
    """That `proven` allows on a node's rate. If it is infinite, only the ratios of the weights matter."""

    def check(self, scenario: Any) -> None:
        if scenario.phase_error_deg or scenario.sharing_snr_db is not None:
            _warn_of_unused(bool(scenario.phase_error_deg), scenario.sharing_snr_db is not None)

    def demands(self, scenario: Any) -> np.ndarray:
        """Return each node's demand, (K,), which is infinite for a node that never runs out."""
        return np.full(scenario.num_nodes, np.inf)

    def score(self, node_rates: np.ndarray, demands: np.ndarray) -> float:
        """Return the value of a mission in which the nodes have these mean rates."""
        raise NotImplementedError

    def utility(self, demands: np.ndarray, head_starts: np.ndarray | float = 0.0) -> Utility:
        """Return a smooth function of the rates that rises with the value, for the planners to climb.

        On the way, the nodes have `head_starts` (K,): what they have delivered so far counts on top of those rates.
        """
        raise NotImplementedError

    def needs(self, demands: np.ndarray) -> Needs:
        """Return the value as a linear program in the rates."""
        raise NotImplementedError

    def asked(self, demands: np.ndarray, guess: float) -> np.ndarray:
        """Return the rates (K,) against which the bound measures a mission, if it comes to about this value."""
        raise NotImplementedError

    def proven(self, asked: np.ndarray, surplus: float, least_total: float, most_total: float) -> float:
        """Return a bound on the value, if Σ μ_k (r_k − asked_k) ≤ `surplus` for weights whose sum is in this range."""
        raise NotImplementedError

    def goal(self, demands: np.ndarray, peaks: np.ndarray, sharpness: float) -> TakingTurns:
        """Return what a path is optimised for. The `peaks` (K,) are in multiples of the budgets."""
        return TakingTurns(self.utility(demands), peaks, float(sharpness))

    def allocate(self, gains: np.ndarray, demands: np.ndarray, peaks: np.ndarray) -> Schedule:
        """Return the best shares and powers with these gains (U, K, N)."""
        return best_schedule(gains, self.goal(demands, peaks, SHARPNESS), self.needs(demands))


@lru_cache
def _warn_of_unused(phase_error: bool, noisy_copies: bool) -> None:
    """Say that settings of the shared message are ignored. The cache makes that once."""
    names = " and ".join(["phase_error_deg"] * phase_error + ["sharing_snr_db"] * noisy_copies)
    warnings.warn(f"ignoring {names}: with separate data the nodes neither beamform nor share a message", stacklevel=2)
