"""Raise a table of gains just enough that rounding a point at random to a corner of its cell loses nothing on average.

The *loss* is the reciprocal of a gain. The rings are gathered into strips about half a cell wide, and each strip gets a
parabola in the distance. Over the corners of a cell in the strip, the parabola's mean is at most the true loss. A
lattice point takes the lowest parabola of all strips near it. docs/proofs.md has the proof, which holds for any law.
"""

import numpy as np

from uavenv.support.compiling import inline, kernel, lean

_STRIP = 0.5  # cells: a narrower strip is fitted more closely, and more of them reach each point
_FIT_RINGS = 3  # a parabola is fitted to rings at least so many to each side, as the table is a staircase
_DEEPEST = 0.25  # of the least loss nearby: a parabola that dips lower is given up for a constant
_ARITHMETIC = 1e-12  # relative to a parabola's terms: far more than their rounding


@kernel
def raised_for_curvature(radii: np.ndarray, ceilings: np.ndarray, spacing: float, stray: float) -> np.ndarray:
    """Return the table for a lattice of this spacing, on which a corner is within `stray` of any point of its cell."""
    groups, layers, count = ceilings.shape
    raised, losses, lowest = np.empty(ceilings.shape), np.empty(count), np.empty(count)
    for group in range(groups):
        for layer in range(layers):
            for ring in range(count):
                losses[ring], lowest[ring] = 1.0 / ceilings[group, layer, ring], np.inf
            first = near = far = 0
            while first < count:  # the strip has the rings [first, last), and reaches the rings [near, far)
                last = first + 1
                while last < count and radii[last + 1] <= radii[first] + _STRIP * spacing:
                    last += 1
                while radii[near + 1] < radii[first] - stray:
                    near += 1
                while far < count and radii[far] <= radii[last] + stray:
                    far += 1
                _lower_to_strip(lowest, radii, losses, (first, last), (near, far), spacing)
                first = last
            for ring in range(count):
                raised[group, layer, ring] = 1.0 / lowest[ring]
    return raised


@lean
def _lower_to_strip(
    lowest: np.ndarray,
    radii: np.ndarray,
    losses: np.ndarray,
    strip: tuple[int, int],
    reached: tuple[int, int],
    spacing: float,
) -> None:
    """Lower the losses of the rings that a strip reaches, in place, to the least of its parabola in each."""
    first, last = strip
    near, far = reached
    square, linear = _fit(radii, losses, (first + last) // 2, near, far)
    constant, least_in_strip = np.inf, np.inf
    for ring in range(first, last):
        inner, outer = radii[ring], radii[ring + 1]
        most = max(inner * (square * inner - linear), outer * (square * outer - linear))
        constant, least_in_strip = min(constant, losses[ring] - most), min(least_in_strip, losses[ring])
    # Rounding adds up to spacing² / 2 to the mean of the squared distance, and never lowers the mean distance.
    constant -= square * spacing**2 / 2
    constant -= _ARITHMETIC * (abs(constant) + radii[far] * (square * radii[far] + linear))

    least_nearby = np.inf
    for ring in range(near, far):
        least_nearby = min(least_nearby, losses[ring])
    dips = not constant + _least(square, linear, radii[near], radii[far]) > _DEEPEST * least_nearby
    if dips or far == len(losses):  # the last ring has no outer edge
        square, linear, constant = 0.0, 0.0, least_in_strip
    for ring in range(near, far):
        lowest[ring] = min(lowest[ring], constant + _least(square, linear, radii[ring], radii[ring + 1]))


@inline
def _fit(radii: np.ndarray, losses: np.ndarray, middle: int, near: int, far: int) -> tuple[float, float]:
    """Return a ≥ 0 and b ≥ 0 such that a r² − b r follows the losses round the middle ring. Any others are sound."""
    inner, outer = max(min(near, middle - _FIT_RINGS), 0), min(max(far, middle + _FIT_RINGS), len(losses) - 1)
    middle = min(max(middle, inner + 1), outer - 1)
    inner_slope = (losses[middle] - losses[inner]) / (radii[middle] - radii[inner])
    outer_slope = (losses[outer] - losses[middle]) / (radii[outer] - radii[middle])
    square = (outer_slope - inner_slope) / (radii[outer] - radii[inner])
    slope = inner_slope + square * (radii[middle] - radii[inner])
    square = max(square, slope / (2.0 * radii[middle]), 0.0)
    return square, max(2.0 * square * radii[middle] - slope, 0.0)


@inline
def _least(square: float, linear: float, inner: float, outer: float) -> float:
    """Return the least of a r² − b r between two radii."""
    radius = min(max(linear / (2.0 * max(square, 1e-300)), inner), outer)
    return radius * (square * radius - linear)
