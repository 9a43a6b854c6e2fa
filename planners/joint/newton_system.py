"""The linear algebra of one Newton step on a path whose powers are eliminated.

The value of a path q is the minimum over the prices of the dual function D. So its Hessian is D_qq − Mᵀ H⁻¹ M, where H
is the Hessian of D in the prices, and M (K, 2N) holds its mixed derivatives. With the barrier on the speed limit, the
step s of the path and the relative change c of the prices solve

    A s − Mᵀ c = gradient,    M s + H c = 0,    where A is the Hessian of the barrier less D_qq.

Each slot's value depends on its own position alone, and each link joins two neighbours, so A is block tridiagonal. It
is factored as L Lᵀ in O(N), which leaves a system in K unknowns.
"""

import math

import numpy as np

from uavenv.physics.goals import CURVE, SLOPE, WORTH
from uavenv.physics.radio import Mission
from uavenv.support.compiling import inner
from uavenv.support.linear import Curvature, dot, solve_curved

XX, XY, YY = range(3)  # the entries of a symmetric 2 × 2 block
# The columns of `factors`. Row n has the inverse of L's diagonal block n, which is lower triangular, and the block of L
# below that one.
_I00, _I10, _I11, _B00, _B01, _B10, _B11 = range(7)
FACTOR_COLUMNS = 7

# Away from a peak a slot's value curves upward, and A may be indefinite. These shares of that curvature are tried in
# turn. All of it gives Newton's own step, less gives a more cautious one, and the last reverses it.
_KEPT_CURVATURES = (1.0, 0.8, 0.0, -1.0)


@inner
def slot_derivatives(
    mission: Mission, path: np.ndarray, gains: np.ndarray, prices: np.ndarray, terms: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the derivatives of the dual by each slot's position: gradients (2, N), Hessians (3, N), and M (K, 2, N).

    `terms` are those of `prices.dual`. A slot's value is φ(G), so this first differentiates G, and then applies the
    chain rule. A node's `share` is its part of the slot's G.
    """
    count, slots = gains.shape
    law = mission.law
    x, y, per_worth = np.empty(slots), np.empty(slots), np.empty(slots)  # contiguous, so that the loops vectorise
    for n in range(slots):
        x[n], y[n], per_worth[n] = path[n + 1, 0], path[n + 1, 1], 1.0 / terms[WORTH, n]
    gradients, hessians, mixed = np.zeros((2, slots)), np.zeros((3, slots)), np.empty((count, 2, slots))

    # The derivatives of G, over G. For now, `mixed` holds minus each node's part of the gradient.
    for k in range(count):
        node_x, node_y, weight = mission.x[k], mission.y[k], 1.0 / prices[k]
        for n in range(slots):
            dx, dy = x[n] - node_x, y[n] - node_y
            first, second = law.slopes(dx * dx + dy * dy, 1.0)
            share = weight * gains[k, n] * per_worth[n]
            pull, bend = -2.0 * first * share, 4.0 * second * share
            mixed[k, 0, n], mixed[k, 1, n] = pull * dx, pull * dy
            gradients[0, n] -= pull * dx
            gradients[1, n] -= pull * dy
            hessians[XX, n] += bend * dx * dx - pull
            hessians[XY, n] += bend * dx * dy
            hessians[YY, n] += bend * dy * dy - pull

    # A higher price takes away from the node's own part of the gradient, and lowers G, which changes the slope of φ.
    slope, curve = terms[SLOPE], terms[CURVE]
    for k in range(count):
        weight = 1.0 / prices[k]
        for axis in range(2):
            for n in range(slots):
                share = weight * gains[k, n] * per_worth[n]
                mixed[k, axis, n] = slope[n] * mixed[k, axis, n] - (curve[n] - slope[n]) * share * gradients[axis, n]

    # From the derivatives of G to those of φ(G).
    for n in range(slots):
        gx, gy = gradients[0, n], gradients[1, n]
        bend = curve[n] - slope[n]  # G² φ″ / N
        gradients[0, n], gradients[1, n] = slope[n] * gx, slope[n] * gy
        hessians[XX, n] = slope[n] * hessians[XX, n] + bend * gx * gx
        hessians[XY, n] = slope[n] * hessians[XY, n] + bend * gx * gy
        hessians[YY, n] = slope[n] * hessians[YY, n] + bend * gy * gy
    return gradients, hessians, mixed


@inner
def factor(slot_hessians: np.ndarray, link_hessians: np.ndarray, factors: np.ndarray) -> bool:
    """Factor A into `factors` (N − 1, 7), changed as little as makes it positive definite. Say whether that worked."""
    for kept in _KEPT_CURVATURES:  # noqa: SIM110, as numba cannot compile a generator in `any`
        if _block_cholesky(slot_hessians, link_hessians, kept, factors):
            return True
    return False


@inner
def _block_cholesky(slot_hessians: np.ndarray, links: np.ndarray, kept: float, factors: np.ndarray) -> bool:
    """Factor A, keeping only the share `kept` of any upward curvature. Return False if it is not positive definite."""
    b00 = b01 = b10 = b11 = 0.0
    for n in range(len(factors)):
        xx, xy, yy = -slot_hessians[XX, n], -slot_hessians[XY, n], -slot_hessians[YY, n]
        mean, radius = 0.5 * (xx + yy), math.sqrt(0.25 * (xx - yy) ** 2 + xy * xy)
        low, high = mean - radius, mean + radius  # the block's eigenvalues
        if low < 0.0 and kept < 1.0:  # scale the negative ones, and keep the eigenvectors
            low, high = kept * low, max(high, kept * high)
            squeeze, middle = 0.5 * (high - low) / max(radius, 1e-300), 0.5 * (low + high)
            xx, xy, yy = middle + squeeze * (xx - mean), squeeze * xy, middle + squeeze * (yy - mean)

        # Add the links on both sides, and take away what the rows above account for.
        xx += links[n, XX] + links[n + 1, XX] - b00 * b00 - b01 * b01
        xy += links[n, XY] + links[n + 1, XY] - b00 * b10 - b01 * b11
        yy += links[n, YY] + links[n + 1, YY] - b10 * b10 - b11 * b11
        if not (xx > 0.0 and xx * yy > xy * xy):
            return False

        i00, i11 = 1.0 / math.sqrt(xx), 1.0 / math.sqrt(yy - xy * xy / xx)
        i10 = -xy / xx * i11
        next_xx, next_xy, next_yy = -links[n + 1, XX], -links[n + 1, XY], -links[n + 1, YY]  # A's block below this one
        b00, b01 = next_xx * i00, next_xx * i10 + next_xy * i11
        b10, b11 = next_xy * i00, next_xy * i10 + next_yy * i11
        factors[n, _I00], factors[n, _I10], factors[n, _I11] = i00, i10, i11
        factors[n, _B00], factors[n, _B01], factors[n, _B10], factors[n, _B11] = b00, b01, b10, b11
    return True


@inner
def newton_step(
    factors: np.ndarray, mixed: np.ndarray, price_hessian: Curvature, gradient: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the step s of the path (N + 1, 2), which is 0 at both ends, and the prices' relative change c along it.

    By the Woodbury identity, with C = M L⁻ᵀ and r = L⁻¹ gradient: (H + C Cᵀ) c = −C r, and s = L⁻ᵀ (r + Cᵀ c).
    """
    count, free = len(mixed), len(factors)  # the nodes, and the positions that can move
    path_columns, price_columns = 2 * free, len(price_hessian.weights)
    columns = np.empty((count, path_columns + price_columns))  # C, and then the columns of H
    weights = np.empty(path_columns + price_columns)
    right = np.empty(path_columns)  # r

    # Forward substitution gives C and r together: the gradient is treated as one more row of M.
    last_x, last_y = np.zeros(count + 1), np.zeros(count + 1)  # each row's solution at the position before
    for n in range(free):
        i00, i10, i11 = factors[n, _I00], factors[n, _I10], factors[n, _I11]
        b00, b01, b10, b11 = factors[n - 1, _B00], factors[n - 1, _B01], factors[n - 1, _B10], factors[n - 1, _B11]
        for k in range(count + 1):
            x, y = (mixed[k, 0, n], mixed[k, 1, n]) if k < count else (gradient[n + 1, 0], gradient[n + 1, 1])
            x, y = x - b00 * last_x[k] - b01 * last_y[k], y - b10 * last_x[k] - b11 * last_y[k]
            last_x[k], last_y[k] = i00 * x, i10 * x + i11 * y
            if k < count:
                columns[k, 2 * n], columns[k, 2 * n + 1] = last_x[k], last_y[k]
        right[2 * n], right[2 * n + 1] = last_x[count], last_y[count]

    # Solve for c.
    for m in range(len(weights)):
        weights[m] = 1.0 if m < path_columns else price_hessian.weights[m - path_columns]
    price_right = np.empty(count)
    for k in range(count):
        price_right[k] = -dot(right, columns[k])
        for m in range(price_columns):
            columns[k, path_columns + m] = price_hessian.columns[k, m]
    change = solve_curved(Curvature(price_hessian.diagonal, columns, weights), price_right)

    # Back substitution gives s.
    step = np.zeros((free + 2, 2))
    for k in range(count):
        for m in range(path_columns):
            right[m] += change[k] * columns[k, m]
    for n in range(free - 1, -1, -1):
        x = right[2 * n] - factors[n, _B00] * step[n + 2, 0] - factors[n, _B10] * step[n + 2, 1]
        y = right[2 * n + 1] - factors[n, _B01] * step[n + 2, 0] - factors[n, _B11] * step[n + 2, 1]
        step[n + 1, 0], step[n + 1, 1] = factors[n, _I00] * x + factors[n, _I10] * y, factors[n, _I11] * y
    return step, change
