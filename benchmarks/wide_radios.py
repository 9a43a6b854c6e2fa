"""Random real radios for the wide open worlds, from settings that hardly matter to ones that decide everything."""

import warnings
from typing import Any

import numpy as np

import uavenv


def with_wide_radio(scenario: uavenv.Scenario, seed: int) -> uavenv.Scenario:
    """Give the scenario at least one of a peak, an array and noisy copies. The threshold moves with the array."""
    rng = np.random.default_rng([seed, 22])
    has_peak, has_array, has_noise = np.unpackbits(np.uint8(rng.integers(1, 8)))[-3:]

    def per_node(low: float, high: float) -> np.ndarray:
        """Draw one number for all the nodes, or as often one for each."""
        return rng.uniform(low, high, scenario.num_nodes if rng.random() < 0.5 else 1) * np.ones(scenario.num_nodes)

    settings: dict[str, Any] = {}
    if has_peak:
        settings["peak_power_dbm"] = np.add(scenario.power_dbm, per_node(-3, 15))
    if has_array:
        settings["antennas"] = antennas = rng.choice([1, 2, 3, 4, 8], 2, p=[0.25, 0.3, 0.15, 0.2, 0.1])
        settings["snr_threshold_db"] = scenario.snr_threshold_db + 8 * np.log10(antennas.prod())
    if has_noise:
        settings["sharing_snr_db"] = scenario.snr_threshold_db + per_node(-12, 20)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "peak_power_dbm is below")
        return scenario.replace(**settings)
