"""Small positive definite systems, solved without the overhead of a LAPACK call."""

import math

import numpy as np

from uavenv.compiled import kernel


@kernel
def solve_positive(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Solve by Cholesky, reading the lower triangle. A pivot lost to rounding is raised to a small positive one."""
    size = len(vector)
    lower, solution = np.empty((size, size)), vector.copy()
    for i in range(size):
        row = lower[i]
        for j in range(i + 1):
            other, total = lower[j], 0.0
            for k in range(j):
                total += row[k] * other[k]
            rest = matrix[i, j] - total
            row[j] = rest / other[j] if j < i else math.sqrt(max(rest, 1e-14 * abs(matrix[i, i]), 1e-300))
        for k in range(i):
            solution[i] -= row[k] * solution[k]
        solution[i] /= row[i]
    for i in range(size - 1, -1, -1):
        solution[i] /= lower[i, i]
        for k in range(i):
            solution[k] -= lower[i, k] * solution[i]
    return solution
