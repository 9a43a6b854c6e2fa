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

from uavenv.physics.prices import SLOPE
from uavenv.physics.radio import Mission
from uavenv.physics.worth import CURVE, WORTH
from uavenv.support.compiling import inline, inner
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

    `terms` are those of the goal's `dual`. A slot's value is φ(G), so this first differentiates G, and then applies the
    chain rule. A node's `share` is its part of the slot's G.
    """
    count, slots = gains.shape
    law = mission.law
    x, y, per_worth = np.empty(slots), np.empty(slots), np.empty(slots)  # contiguous, so that the loops vectorise
    for n in range(slots):
        x[n], y[n], per_worth[n] = path[n + 1, 0], path[n + 1, 1], 1.0 / terms[WORTH, n]
    gradients, hessians, mixed = np.zeros((2, slots)), np.zeros((3, slots)), np.empty((count, 2, slots))

    # The derivatives of G, over G. For now, `mixed` holds minus each node's part of the gradient. A loop that writes
    # to many arrays does not vectorise, so there are several.
    pulls, bends = np.empty(slots), np.empty(slots)
    for k in range(count):
        node_x, node_y, weight, row = mission.x[k], mission.y[k], 1.0 / prices[k], gains[k]
        for n in range(slots):
            first, second = law.slopes((x[n] - node_x) ** 2 + (y[n] - node_y) ** 2, 1.0)
            share = weight * row[n] * per_worth[n]
            pulls[n], bends[n] = -2.0 * first * share, 4.0 * second * share
        _add_along_axis(x, node_x, pulls, bends, mixed[k, 0], gradients[0], hessians[XX])
        _add_along_axis(y, node_y, pulls, bends, mixed[k, 1], gradients[1], hessians[YY])
        across = hessians[XY]
        for n in range(slots):
            across[n] += bends[n] * (x[n] - node_x) * (y[n] - node_y)

    # A higher price takes away from the node's own part of the gradient, and lowers G, which changes the slope of φ.
    slope, curve = terms[SLOPE], terms[CURVE]
    per_gain = np.empty(slots)
    for axis in range(2):
        for n in range(slots):
            per_gain[n] = (curve[n] - slope[n]) * per_worth[n] * gradients[axis, n]
        for k in range(count):
            weight, row, own = 1.0 / prices[k], gains[k], mixed[k, axis]
            for n in range(slots):
                own[n] = slope[n] * own[n] - weight * row[n] * per_gain[n]

    # From the derivatives of G to those of φ(G).
    for n in range(slots):
        gx, gy = gradients[0, n], gradients[1, n]
        bend = curve[n] - slope[n]  # G² φ″ / N
        gradients[0, n], gradients[1, n] = slope[n] * gx, slope[n] * gy
        hessians[XX, n] = slope[n] * hessians[XX, n] + bend * gx * gx
        hessians[XY, n] = slope[n] * hessians[XY, n] + bend * gx * gy
        hessians[YY, n] = slope[n] * hessians[YY, n] + bend * gy * gy
    return gradients, hessians, mixed


@inline
def _add_along_axis(
    places: np.ndarray,
    node: float,
    pulls: np.ndarray,
    bends: np.ndarray,
    own: np.ndarray,
    gradient: np.ndarray,
    hessian: np.ndarray,
) -> None:
    """Add one node's part to the slots' first and second derivatives along an axis. `own` gets minus the first."""
    for n in range(len(places)):
        own[n] = pulls[n] * (places[n] - node)
    for n in range(len(places)):
        gradient[n] -= own[n]
    for n in range(len(places)):
        hessian[n] += bends[n] * (places[n] - node) ** 2 - pulls[n]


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

        i00, i11 = 1.0 / math.sqrt(xx), math.sqrt(xx / (xx * yy - xy * xy))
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

    _forward_for_nodes(factors, mixed, columns)
    _forward(factors, gradient, right)

    # Solve for c.
    for m in range(len(weights)):
        weights[m] = 1.0 if m < path_columns else price_hessian.weights[m - path_columns]
    price_right = np.empty(count)
    for k in range(count):
        price_right[k] = -dot(right, columns[k])
        for m in range(price_columns):
            columns[k, path_columns + m] = price_hessian.columns[k, m]
    change = solve_curved(Curvature(price_hessian.diagonal, columns, weights), price_right)

    for k in range(count):
        for m in range(path_columns):
            right[m] += change[k] * columns[k, m]
    return _backward(factors, right), change


@inline
def _substituted(factors: np.ndarray, n: int, x: float, y: float, last_x: float, last_y: float) -> tuple[float, float]:
    """Return position n's part of a forward substitution, from its right side and the part before."""
    x -= factors[n - 1, _B00] * last_x + factors[n - 1, _B01] * last_y
    y -= factors[n - 1, _B10] * last_x + factors[n - 1, _B11] * last_y
    return factors[n, _I00] * x, factors[n, _I10] * x + factors[n, _I11] * y


@inner
def _forward(factors: np.ndarray, vector: np.ndarray, out: np.ndarray) -> None:
    """Put L⁻¹ times a vector (N + 1, 2), without its ends, into `out` (2 N − 2,)."""
    x = y = 0.0
    for n in range(len(factors)):
        x, y = _substituted(factors, n, vector[n + 1, 0], vector[n + 1, 1], x, y)
        out[2 * n], out[2 * n + 1] = x, y


@inner
def _forward_for_nodes(factors: np.ndarray, mixed: np.ndarray, columns: np.ndarray) -> None:
    """Put C = M L⁻ᵀ into the first of the `columns`.

    Each position must wait for the one before it. So two nodes go side by side, which keeps the processor busy.
    """
    for one in range(0, len(mixed), 2):
        other = min(one + 1, len(mixed) - 1)
        x = y = other_x = other_y = 0.0
        for n in range(len(factors)):
            x, y = _substituted(factors, n, mixed[one, 0, n], mixed[one, 1, n], x, y)
            other_x, other_y = _substituted(factors, n, mixed[other, 0, n], mixed[other, 1, n], other_x, other_y)
            columns[one, 2 * n], columns[one, 2 * n + 1] = x, y
            columns[other, 2 * n], columns[other, 2 * n + 1] = other_x, other_y


@inner
def _backward(factors: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Return L⁻ᵀ times a vector (2 N − 2,), as (N + 1, 2) with 0 at both ends."""
    solution = np.zeros((len(factors) + 2, 2))
    next_x = next_y = 0.0
    for n in range(len(factors) - 1, -1, -1):
        x = vector[2 * n] - factors[n, _B00] * next_x - factors[n, _B10] * next_y
        y = vector[2 * n + 1] - factors[n, _B01] * next_x - factors[n, _B11] * next_y
        next_x, next_y = factors[n, _I00] * x + factors[n, _I10] * y, factors[n, _I11] * y
        solution[n + 1, 0], solution[n + 1, 1] = next_x, next_y
    return solution
