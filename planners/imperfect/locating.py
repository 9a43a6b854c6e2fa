"""Where each node really is, estimated from the gains observed in flight."""

import math

import numpy as np
from scipy.special import i0e

from uavenv import Scenario
from uavenv.model.units import normalise
from uavenv.physics.radio import gains_at

_CANDIDATES = 150
_LEAST_MISMATCH = 1e-3  # well above the rounding of an observed gain


class Locator:
    """A Bayesian posterior for each node, over candidates spread evenly on its disc. Lengths are in altitudes."""

    def __init__(self, scenario: Scenario) -> None:
        self._mission = normalise(scenario)
        radius = scenario.location_error_m / scenario.altitude_m
        turns = np.arange(_CANDIDATES if radius else 1)
        spiral = radius * np.sqrt((turns + 0.5) / len(turns)) * np.exp(1j * turns * math.pi * (3 - math.sqrt(5)))
        self._offsets = np.column_stack([spiral.real, spiral.imag])
        self._factor = None if scenario.rician_k_db is None else 10 ** (scenario.rician_k_db / 10)
        # No candidate is the true position, so even an exact gain is off by about this much, in its logarithm.
        self._mismatch = max(scenario.path_loss_exponent * radius / math.sqrt(_CANDIDATES), _LEAST_MISMATCH)
        self._log_posterior = np.zeros((scenario.num_nodes, len(turns)))

    def gains_at(self, position: np.ndarray) -> np.ndarray:
        """(K, candidates). Moving a node one way is moving the UAV the other."""
        return gains_at(self._mission, position - self._offsets)

    def observe(self, position: np.ndarray, gains: np.ndarray) -> None:
        expected = self.gains_at(position)
        ratios = gains[:, None] / expected
        if self._factor is None or self._factor > 2 / self._mismatch**2:
            self._log_posterior -= 0.5 * (np.log(ratios) / self._mismatch) ** 2
        else:  # the Rician density of the power
            inner = 2 * np.sqrt(self._factor * (self._factor + 1) * ratios)
            self._log_posterior += np.log(i0e(inner) / expected) + inner - (self._factor + 1) * ratios

    @property
    def posterior(self) -> np.ndarray:
        weights = np.exp(self._log_posterior - self._log_posterior.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)

    @property
    def nodes(self) -> np.ndarray:
        """(K, 2) the posterior means."""
        return self._mission.nodes + self.posterior @ self._offsets
