"""The random draws of an imperfect world. None depends on an action, so one seed gives every method the same world."""

import math

import numpy as np


def draw_offsets(rng: np.random.Generator, radius: float, shape: tuple[int, ...]) -> np.ndarray:
    """Points uniform in a disc, as (*shape, 2)."""
    distance, angle = radius * np.sqrt(rng.random(shape)), rng.uniform(0, 2 * math.pi, shape)
    return np.stack([distance * np.cos(angle), distance * np.sin(angle)], axis=-1)


def draw_fading(rng: np.random.Generator, rician_k_db: float, shape: tuple[int, ...]) -> np.ndarray:
    """Rician power gains with a mean of 1."""
    factor = 10 ** (rician_k_db / 10)
    real, imaginary = rng.normal(0, math.sqrt(0.5 / (factor + 1)), (2, *shape))
    return (real + math.sqrt(factor / (factor + 1))) ** 2 + imaginary**2


def draw_phases(rng: np.random.Generator, phase_error_deg: float, shape: tuple[int, ...]) -> np.ndarray:
    """Gaussian phase errors, in radians."""
    return rng.normal(0, math.radians(phase_error_deg), shape)
