"""Positive definite systems. Most are so small that a LAPACK call would cost more than the solve."""

import math

import numpy as np

from uavenv.support.compiling import kernel

_LAPACK_FROM = 80


@kernel
def _cholesky(matrix: np.ndarray) -> np.ndarray:
    """From the lower triangle. A pivot lost to rounding is raised to a small positive one."""
    size = len(matrix)
    if size >= _LAPACK_FROM:
        try:
            return np.ascontiguousarray(np.linalg.cholesky(matrix))
        except Exception:  # numba can catch no narrower kind
            pass
    lower = np.empty((size, size))
    for i in range(size):
        row = lower[i]
        for j in range(i + 1):
            other, total = lower[j], 0.0
            for k in range(j):
                total += row[k] * other[k]
            rest = matrix[i, j] - total
            row[j] = rest / other[j] if j < i else math.sqrt(max(rest, 1e-14 * abs(matrix[i, i]), 1e-300))
    return lower


@kernel
def solve_positive(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Solve a system of which only the lower triangle is given."""
    lower, solution = _cholesky(matrix), vector.copy()
    for i in range(len(vector)):
        total = 0.0
        for k in range(i):
            total += lower[i, k] * solution[k]
        solution[i] = (solution[i] - total) / lower[i, i]
    for i in range(len(vector) - 1, -1, -1):
        solution[i] /= lower[i, i]
        for k in range(i):
            solution[k] -= lower[i, k] * solution[i]
    return solution
