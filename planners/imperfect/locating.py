"""Where each node really is, estimated from the gains observed in flight.

A node lies somewhere in a disc about its stated position. The disc is covered with candidate positions, and Bayes' rule
weights each by how well it explains the gains seen so far. Lengths are in altitudes from the start.
"""

import math

import numpy as np
from scipy.special import i0e

from uavenv import Scenario
from uavenv.model.units import normalise
from uavenv.physics.radio import gains_at

_CANDIDATES = 150  # for each node. More place it more finely, and every slot computes the gain of each
_LEAST_MISMATCH = 1e-3  # of a gain's logarithm: well above the rounding of an observed gain


class Locator:
    """A posterior for each node, over C candidate positions. All nodes' candidates have the same offsets."""

    def __init__(self, scenario: Scenario) -> None:
        self._mission = normalise(scenario)
        radius = scenario.location_error_m / scenario.altitude_m
        self._offsets = _spread_over_disc(radius, _CANDIDATES if radius else 1)
        # The Rician factor: the power of the direct ray over that of the scattered ones.
        self._factor = None if scenario.rician_k_db is None else 10 ** (scenario.rician_k_db / 10)
        # No candidate is the true position, so even an exact gain is off by about this much, in its logarithm.
        self._mismatch = max(scenario.path_loss_exponent * radius / math.sqrt(_CANDIDATES), _LEAST_MISMATCH)
        self._log_posterior = np.zeros((scenario.num_nodes, len(self._offsets)))

    def gains_at(self, position: np.ndarray) -> np.ndarray:
        """Return the gain (K, C) that each candidate of each node would have at the UAV's position, with no fading."""
        return gains_at(self._mission, position - self._offsets)  # moving a node one way is moving the UAV the other

    def observe(self, position: np.ndarray, gains: np.ndarray) -> None:
        """Update the posterior with the gains (K,) observed at a position.

        An observed gain differs from the best candidate's by fading and by the mismatch. The likelihood is that of
        whichever is larger. Mild fading has a variance of about 2 / (the Rician factor), in the logarithm.
        """
        expected = self.gains_at(position)
        ratios, factor = gains[:, None] / expected, self._factor
        if factor is None or factor > 2 / self._mismatch**2:
            self._log_posterior -= 0.5 * (np.log(ratios) / self._mismatch) ** 2
        else:
            # The Rician density of a power, less its constant factors. As i0e(x) = I₀(x) exp(−x), nothing overflows.
            argument = 2 * np.sqrt(factor * (factor + 1) * ratios)
            self._log_posterior += np.log(i0e(argument) / expected) + argument - (factor + 1) * ratios

    @property
    def posterior(self) -> np.ndarray:
        """The probability of each candidate of each node, (K, C)."""
        weights = np.exp(self._log_posterior - self._log_posterior.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)

    @property
    def nodes(self) -> np.ndarray:
        """Each node's mean position under the posterior, (K, 2)."""
        return self._mission.nodes + self.posterior @ self._offsets


def _spread_over_disc(radius: float, count: int) -> np.ndarray:
    """Return points (`count`, 2) that each stand for an equal area of a disc: a spiral in steps of the golden angle."""
    steps = np.arange(count)
    spiral = radius * np.sqrt((steps + 0.5) / count) * np.exp(1j * steps * math.pi * (3 - math.sqrt(5)))
    return np.column_stack([spiral.real, spiral.imag])
