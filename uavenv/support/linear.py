"""Positive definite systems. Most are so small that a LAPACK call would cost more than the solve."""

import math
from typing import NamedTuple

import numpy as np

from .compiling import inner, kernel, lean

DIRECT_UP_TO = 64  # unknowns
_RESIDUAL = 1e-7  # of the squared error that conjugate gradients began with
_MOST_STEPS = 100


class Curvature(NamedTuple):
    """The matrix diag(`diagonal`) + `columns` diag(`weights`) `columns`ᵀ, which is never formed if it is large."""

    diagonal: np.ndarray  # (K,)
    columns: np.ndarray  # (K, M)
    weights: np.ndarray  # (M,)


@inner
def _cholesky(matrix: np.ndarray) -> np.ndarray:
    """From the lower triangle. A pivot lost to rounding is raised to a small positive one."""
    size = len(matrix)
    lower = np.empty((size, size))
    for i in range(size):
        row = lower[i]
        for j in range(i + 1):
            other, part = lower[j], 0.0
            for k in range(j):
                part += row[k] * other[k]
            rest = matrix[i, j] - part
            row[j] = rest / other[j] if j < i else math.sqrt(max(rest, 1e-14 * abs(matrix[i, i]), 1e-300))
    return lower


@inner
def solve_positive(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Solve a system of which only the lower triangle is given."""
    lower, solution = _cholesky(matrix), vector.copy()
    for i in range(len(vector)):
        part = 0.0
        for k in range(i):
            part += lower[i, k] * solution[k]
        solution[i] = (solution[i] - part) / lower[i, i]
    for i in range(len(vector) - 1, -1, -1):
        solution[i] /= lower[i, i]
        for k in range(i):
            solution[k] -= lower[i, k] * solution[i]
    return solution


@lean
def dot(a: np.ndarray, b: np.ndarray) -> float:
    part = 0.0
    for i in range(len(a)):
        part += a[i] * b[i]
    return part


@inner
def add_curvature(matrix: np.ndarray, curvature: Curvature, share: float) -> None:
    """To the lower triangle."""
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
    """Directly if it is small; and if not by conjugate gradients, at a cost in proportion to K M."""
    size, (diagonal, columns, weights) = len(vector), curvature
    if size <= DIRECT_UP_TO:
        matrix = np.zeros((size, size))
        add_curvature(matrix, curvature, 1.0)
        return solve_positive(matrix, vector)
    solution, residual, direction, product = np.zeros(size), vector.copy(), np.zeros(size), np.zeros(size)
    first = before = 0.0
    for step in range(_MOST_STEPS):
        error, inner = 0.0, np.zeros(len(weights))
        for k in range(size):
            error += residual[k] * residual[k] / diagonal[k]
        first = first if step else error
        if error <= _RESIDUAL * first:
            break
        for k in range(size):
            direction[k] = along = residual[k] / diagonal[k] + (error / before * direction[k] if step else 0.0)
            for m in range(len(weights)):
                inner[m] += along * columns[k, m]
        for m in range(len(weights)):
            inner[m] *= weights[m]
        for k in range(size):
            product[k] = diagonal[k] * direction[k] + dot(columns[k], inner)
        bend = dot(direction, product)
        if not bend > 0.0:
            break
        for k in range(size):
            solution[k] += error / bend * direction[k]
            residual[k] -= error / bend * product[k]
        before = error
    return solution


@lean
def largest(values: np.ndarray) -> float:
    """In size."""
    most = 0.0
    for i in range(len(values)):
        most = max(most, abs(values[i]))
    return most


@lean
def total(values: np.ndarray) -> float:
    """NumPy's reductions and array arithmetic take numba far longer to compile than loops do."""
    found = 0.0
    for i in range(len(values)):
        found += values[i]
    return found
