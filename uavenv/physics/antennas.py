"""A level antenna array at half-wavelength spacing, fixed to the map's axes, and its beams.

An axis of n antennas has 2n beams, aimed at the direction cosines i / n for −n ≤ i < n. A beam of the array is one beam
of each axis, and multiplies a node's amplitude by the product of their two *factors*. Beam number b is beam
b // (beams along y) of the x axis, with beam b % (beams along y) of the y axis.
"""

import math

import numpy as np

from ..support.compiling import inline, kernel, lean

Antennas = tuple[int, int]
"""The number of antennas along x and along y."""

# The Taylor series of sin x / x and of cos x in x², from the highest power down. Up to π/2 they are exact to 1e-15, and
# unlike the library's functions they let a loop vectorise.
_SINE_SERIES = tuple((-1) ** i / math.factorial(2 * i + 1) for i in reversed(range(10)))
_COSINE_SERIES = tuple((-1) ** i / math.factorial(2 * i) for i in reversed(range(11)))
_MOST_ANTENNAS = 8  # along an axis, for the table below
# [antennas, beam]: the sine and the cosine of π/2 times the direction cosine at which the beam is aimed.
_AIMS = np.array([np.pi / 2 * (np.arange(2 * _MOST_ANTENNAS) - n) / max(n, 1) for n in range(_MOST_ANTENNAS + 1)])
_AIM_SINES, _AIM_COSINES = np.sin(_AIMS), np.cos(_AIMS)


@lean
def beams_along(antennas: int) -> int:
    """Return the number of different beams of an axis. Those of a single antenna are all the same."""
    return 2 * antennas if antennas > 1 else 1


def aim_of(antennas: Antennas, beams: np.ndarray) -> np.ndarray:
    """Return the direction cosines (..., 2) at which these beams are aimed; 0 along an axis with one antenna."""
    along = np.divmod(beams, beams_along(antennas[1]))
    return np.stack([(beam / count - 1) * (count > 1) for beam, count in zip(along, antennas, strict=True)], axis=-1)


@inline
def _sine_and_cosine(angle: float) -> tuple[float, float]:
    """Return the sine and the cosine of an angle from −π/2 to π/2."""
    squared = angle * angle
    sine = cosine = 0.0
    for term in _SINE_SERIES:
        sine = sine * squared + term
    for term in _COSINE_SERIES:
        cosine = cosine * squared + term
    return angle * sine, cosine


@kernel
def axis_factors(antennas: int, cosines: np.ndarray) -> np.ndarray:
    """Return the factor (beams, M) on the amplitude from each of M directions, in each beam of one axis.

    With θ = π/2 (cosine − aim), the n antennas add up to sin nθ / sin θ. That is Chebyshev's polynomial U of degree
    n − 1 in cos θ, whose recurrence has no 0 / 0 on the beam's axis. The noise grows n-fold, hence the √n.
    """
    size = len(cosines)
    factors = np.empty((beams_along(antennas), size))
    sines, half_cosines, twice, before = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for m in range(size):
        sines[m], half_cosines[m] = _sine_and_cosine(0.5 * math.pi * cosines[m])
    first = 1.0 / math.sqrt(antennas)
    for beam in range(len(factors)):
        aim_sine, aim_cosine, row = _AIM_SINES[antennas, beam], _AIM_COSINES[antennas, beam], factors[beam]
        for m in range(size):
            twice[m] = 2.0 * (half_cosines[m] * aim_cosine + sines[m] * aim_sine)
            before[m], row[m] = 0.0, first
        for _ in range(antennas - 1):
            for m in range(size):
                before[m], row[m] = row[m], twice[m] * row[m] - before[m]
        for m in range(size):
            row[m] = abs(row[m])
    return factors


@kernel
def beam_factors(antennas: Antennas, nodes: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the `axis_factors` along x and along y, each (beams, K, P), of nodes (K, ≥ 3) from the points (P, 3)."""
    count, size = len(nodes), len(points)
    along_x, along_y = np.empty(count * size), np.empty(count * size)
    for k in range(count):
        for p in range(size):
            x, y, z = nodes[k, 0] - points[p, 0], nodes[k, 1] - points[p, 1], nodes[k, 2] - points[p, 2]
            per_distance = 1.0 / math.sqrt(x * x + y * y + z * z)
            along_x[k * size + p], along_y[k * size + p] = x * per_distance, y * per_distance
    factors_x, factors_y = axis_factors(antennas[0], along_x), axis_factors(antennas[1], along_y)
    return factors_x.reshape(len(factors_x), count, size), factors_y.reshape(len(factors_y), count, size)


@kernel
def highest_gains(antennas: int, cosines: np.ndarray) -> np.ndarray:
    """Return the factor (M,) on the power from each of M directions, in whichever beam of one axis suits it best."""
    factors, highest = axis_factors(antennas, cosines), np.zeros(len(cosines))
    for beam in range(len(factors)):
        for m in range(len(highest)):
            highest[m] = max(highest[m], factors[beam, m] * factors[beam, m])
    return highest


def in_own_beams(antennas: Antennas, nodes: np.ndarray, points: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Turn the gains (K, P) at one antenna into those in each node's best beam, as when the nodes take turns."""
    in_beams = np.empty(gains.shape)
    for k, node in enumerate(nodes):
        offsets = node[:3] - points
        along_x, along_y, _ = (offsets / np.linalg.norm(offsets, axis=1, keepdims=True)).T.copy()
        in_beams[k] = gains[k] * highest_gains(antennas[0], along_x) * highest_gains(antennas[1], along_y)
    return in_beams
