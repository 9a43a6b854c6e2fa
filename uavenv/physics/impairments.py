"""The random draws of an imperfect world. None depends on an action, so one seed gives every method the same world.

Each size of error is a number, or an array that broadcasts to `shape`.
"""

import math

import numpy as np

Size = float | np.ndarray

PHASE_MARGIN = 1.8
"""How far above the threshold to aim against phase error: this many of its variances, in ln SNR.

More serves fewer slots, and less misses more of them. It is about the best for a few nodes that share a slot.
"""


def draw_offsets(rng: np.random.Generator, radius: Size, shape: tuple[int, ...]) -> np.ndarray:
    """Draw points uniformly in a disc, as (*shape, 2)."""
    distance = radius * np.sqrt(rng.random(shape))
    angle = rng.uniform(0, 2 * math.pi, shape)
    return np.stack([distance * np.cos(angle), distance * np.sin(angle)], axis=-1)


def draw_fading(rng: np.random.Generator, scattered: Size, shape: tuple[int, ...]) -> np.ndarray:
    """Draw Rician power gains with a mean of 1, of which the share `scattered` is not in the direct ray."""
    real, imaginary = rng.standard_normal((2, *shape)) * (0.5 * scattered) ** 0.5
    return (real + (1 - scattered) ** 0.5) ** 2 + imaginary**2


def scattered_share(rician_k_db: float | None) -> float:
    """Return the share of the power that is not in the direct ray, 1 / (1 + K); or 0 where there is no fading."""
    return 0.0 if rician_k_db is None else 1 / (1 + 10 ** (rician_k_db / 10))


def draw_phases(rng: np.random.Generator, deviation: Size, shape: tuple[int, ...]) -> np.ndarray:
    """Draw Gaussian phase errors. They and their deviation are in radians."""
    return rng.standard_normal(shape) * deviation
