"""From a scenario in metres and decibels to the units of `physics.radio`, and back. The law is chosen here."""

import math

import numpy as np

from .physics.laws.power_law import PowerLaw
from .physics.radio import Mission
from .scenario import Scenario


def normalise(scenario: Scenario) -> Mission:
    start, height = np.array(scenario.start_m), scenario.altitude_m
    x, y = ((np.array(scenario.nodes_m) - start) / height).T.copy()
    end = (np.array(scenario.end_m) - start) / height
    gain_per_watt = 10 ** ((scenario.reference_gain_db - scenario.noise_dbm + 30) / 10)
    strength = gain_per_watt * height**-scenario.path_loss_exponent * scenario.budgets_w
    # Coordinates in the millions round coarsely. Leave room, so that a step is still legal once back in metres.
    rounding_m = 4 * math.ulp(max(map(abs, scenario.start_m + scenario.end_m)))
    reach = max((scenario.reach_m - rounding_m) / height, math.hypot(*end) / scenario.slots)
    threshold = 10 ** (scenario.snr_threshold_db / 10)
    return Mission(x, y, strength, PowerLaw(scenario.path_loss_exponent), end, reach, scenario.slots, threshold)


def to_metres(scenario: Scenario, points: np.ndarray) -> np.ndarray:
    return np.asarray(scenario.start_m) + scenario.altitude_m * points


def from_metres(scenario: Scenario, points_m: np.ndarray) -> np.ndarray:
    return (points_m - np.asarray(scenario.start_m)) / scenario.altitude_m
