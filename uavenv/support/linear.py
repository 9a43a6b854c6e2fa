"""Solve positive definite systems inside kernels. Most are so small that a LAPACK call would cost more than the solve.

The reductions here are plain loops, because numba takes far longer to compile NumPy's own.
"""

import math
from typing import NamedTuple

import numpy as np

from .compiling import inner, kernel, lean

DIRECT_UP_TO = 64
"""The most unknowns for which a system is factored. That is exact, but its cost grows with their cube."""
_RESIDUAL = 1e-7  # conjugate gradients stop at this share of their first squared error: Newton's method mends the rest
_MOST_STEPS = 100  # of conjugate gradients; a solve that is cut short still gives a direction of descent
_LEAST_PIVOT = 1e-14  # of its diagonal entry: a smaller pivot is mostly rounding


class Curvature(NamedTuple):
    """The matrix diag(`diagonal`) + `columns` diag(`weights`) `columns`ᵀ, which is never formed if it is large."""

    diagonal: np.ndarray  # (K,)
    columns: np.ndarray  # (K, M)
    weights: np.ndarray  # (M,)


@inner
def _cholesky(matrix: np.ndarray) -> np.ndarray:
    """Return the lower Cholesky factor. A pivot that is lost to rounding is raised to a small positive one."""
    size = len(matrix)
    lower = np.empty((size, size))
    for i in range(size):
        row = lower[i]
        for j in range(i + 1):
            other, part = lower[j], 0.0
            for k in range(j):
                part += row[k] * other[k]
            rest = matrix[i, j] - part
            row[j] = rest / other[j] if j < i else math.sqrt(max(rest, _LEAST_PIVOT * abs(matrix[i, i]), 1e-300))
    return lower


@inner
def solve_positive(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Solve a positive definite system, of which only the lower triangle is read."""
    lower, solution = _cholesky(matrix), vector.copy()
    for i in range(len(vector)):  # forward substitution
        part = 0.0
        for k in range(i):
            part += lower[i, k] * solution[k]
        solution[i] = (solution[i] - part) / lower[i, i]
    for i in range(len(vector) - 1, -1, -1):  # back substitution
        solution[i] /= lower[i, i]
        for k in range(i):
            solution[k] -= lower[i, k] * solution[i]
    return solution


@inner
def add_curvature(matrix: np.ndarray, curvature: Curvature, share: float) -> None:
    """Add `share` times the curvature to the lower triangle of `matrix`, in place."""
    diagonal, columns, weights = curvature
    weighted = np.empty(len(weights))
    for k in range(len(matrix)):
        for m in range(len(weights)):
            weighted[m] = share * weights[m] * columns[k, m]
        for j in range(k + 1):
            part = 0.0
            for m in range(len(weights)):
                part += weighted[m] * columns[j, m]
            matrix[k, j] += part
        matrix[k, k] += share * diagonal[k]


@kernel
def solve_curved(curvature: Curvature, vector: np.ndarray) -> np.ndarray:
    """Solve `curvature` x = `vector`: exactly if the system is small, and else by conjugate gradients.

    These are preconditioned by the diagonal, and each step costs O(K M).
    """
    size = len(vector)
    diagonal, columns, weights = curvature
    if size <= DIRECT_UP_TO:
        matrix = np.zeros((size, size))
        add_curvature(matrix, curvature, 1.0)
        return solve_positive(matrix, vector)

    solution, residual = np.zeros(size), vector.copy()
    direction, product = np.zeros(size), np.zeros(size)
    first_error = last_error = 0.0
    for step in range(_MOST_STEPS):
        error = 0.0
        for k in range(size):
            error += residual[k] * residual[k] / diagonal[k]
        if step == 0:
            first_error = error
        if error <= _RESIDUAL * first_error:
            break

        # Take the next direction, and multiply it by the matrix, one factor at a time.
        projected = np.zeros(len(weights))
        for k in range(size):
            along = residual[k] / diagonal[k] + (error / last_error * direction[k] if step else 0.0)
            direction[k] = along
            for m in range(len(weights)):
                projected[m] += along * columns[k, m]
        for m in range(len(weights)):
            projected[m] *= weights[m]
        for k in range(size):
            product[k] = diagonal[k] * direction[k] + dot(columns[k], projected)

        bend = dot(direction, product)
        if not bend > 0.0:  # only rounding or a NaN can do this to a positive definite matrix
            break
        for k in range(size):
            solution[k] += error / bend * direction[k]
            residual[k] -= error / bend * product[k]
        last_error = error
    return solution


@lean
def dot(a: np.ndarray, b: np.ndarray) -> float:
    """Return the inner product of `a` with as many of the first entries of `b`."""
    part = 0.0
    for i in range(len(a)):
        part += a[i] * b[i]
    return part


@lean
def largest(values: np.ndarray) -> float:
    """Return the largest absolute value."""
    most = 0.0
    for i in range(len(values)):
        most = max(most, abs(values[i]))
    return most


@lean
def total(values: np.ndarray) -> float:
    """Return the sum."""
    found = 0.0
    for i in range(len(values)):
        found += values[i]
    return found
