"""Share the time among given hovering points, so that the budgets hold the highest SNR.

With shares π, node k has the mean gain ḡ_k = Σ_j π_j g_kj, and that SNR is (Σ_k √ḡ_k)². The maximiser of
2 Σ_k √ḡ_k − Σ_j π_j over π ≥ 0 is proportional to the best shares, and needs no constraint on their sum. A primal-dual
interior-point method finds it. The *slacks* are the multipliers of π ≥ 0, and `columns` (V, K) are the scaled gains.
"""

import math

import numpy as np

from uavenv.support.compiling import kernel
from uavenv.support.linear import DIRECT_UP_TO, Curvature, dot, solve_curved

_MOST_STEPS = 100  # only a guard against a solve that never settles
_CENTRING = 0.1  # each step aims at this share of the duality gap: less is faster, but strays nearer the boundary
_LEAST_GAP = 0.1  # of the tolerance: aiming lower gains nothing, and worsens the conditioning
_TO_BOUNDARY = 0.99  # a step goes at most this part of the way to zero, so that shares and slacks stay positive


def best_shares(gains: np.ndarray, tolerance: float) -> np.ndarray:
    """Return the best share of the time (V,) for each of the points with these gains (K, V)."""
    count = gains.shape[1]
    shares, slacks = np.full(count, 1 / count), np.ones(count)
    even_snr = np.sqrt(gains @ shares).sum() ** 2
    columns = np.ascontiguousarray(gains.T / even_snr)  # so that the solution is of the order of 1
    solve = _solve_small if count <= DIRECT_UP_TO else _solve_large
    solve(columns, shares, slacks, tolerance)
    return shares / shares.sum()


@kernel
def _solve_small(columns: np.ndarray, shares: np.ndarray, slacks: np.ndarray, tolerance: float) -> None:
    """Take Newton's steps in place, until the shares are solved."""
    for _ in range(_MOST_STEPS):
        system, right, barrier = _newton_system(columns, shares, slacks, tolerance)
        if not barrier:
            break
        _move(shares, slacks, solve_curved(system, right), barrier)


def _solve_large(columns: np.ndarray, shares: np.ndarray, slacks: np.ndarray, tolerance: float) -> None:
    """Do as `_solve_small` does, by LAPACK: these systems are too badly conditioned for conjugate gradients."""
    for _ in range(_MOST_STEPS):
        system, right, barrier = _newton_system(columns, shares, slacks, tolerance)
        if not barrier:
            break
        weighted = columns * np.sqrt(system.weights)
        _move(shares, slacks, np.linalg.solve(weighted @ weighted.T + np.diag(system.diagonal), right), barrier)


@kernel
def _newton_system(
    columns: np.ndarray, shares: np.ndarray, slacks: np.ndarray, tolerance: float
) -> tuple[Curvature, np.ndarray, float]:
    """Return Newton's matrix and right side, and the barrier's weight, which is 0 once the shares are solved."""
    count, nodes = columns.shape
    mean_gains = np.zeros(nodes)
    for j in range(count):
        for k in range(nodes):
            mean_gains[k] += shares[j] * columns[j, k]
    slopes, curves = np.empty(nodes), np.empty(nodes)  # of 2 √ḡ, the second with its sign changed
    for k in range(nodes):
        slopes[k] = 1.0 / math.sqrt(mean_gains[k])
        curves[k] = 0.5 * slopes[k] ** 3

    gap = dot(shares, slacks)
    barrier = _CENTRING * max(gap, _LEAST_GAP * tolerance) / count
    error = gap  # the worst of the conditions for an optimum
    diagonal, right = np.empty(count), np.empty(count)
    for j in range(count):
        gradient = dot(columns[j], slopes) - 1.0
        error = max(error, abs(gradient + slacks[j]))
        diagonal[j] = slacks[j] / shares[j]
        right[j] = gradient + barrier / shares[j]
    return Curvature(diagonal, columns, curves), right, barrier if error >= tolerance else 0.0


@kernel
def _move(shares: np.ndarray, slacks: np.ndarray, step: np.ndarray, barrier: float) -> None:
    """Move the shares along `step` and the slacks along their matching step, each only so far as stays positive."""
    slack_step = np.empty(len(step))
    share_damping = slack_damping = 1.0
    for j in range(len(step)):
        slack_step[j] = (barrier - slacks[j] * step[j]) / shares[j] - slacks[j]
        share_damping = max(share_damping, -step[j] / shares[j] / _TO_BOUNDARY)
        slack_damping = max(slack_damping, -slack_step[j] / slacks[j] / _TO_BOUNDARY)
    for j in range(len(step)):
        shares[j] += step[j] / share_damping
        slacks[j] += slack_step[j] / slack_damping
