"""The relaxed problems (P1.1) and (P2.1), which are one problem.

Hovering a share π_j of the time at points q_j gives node k the mean gain ḡ_k = Σ_j π_j g_k(q_j). The highest SNR that
the budgets can hold all the time is γ* = max (Σ_k √ḡ_k)², concave in π, and the prices are λ_k ∝ √ḡ_k. We keep a pool
of points, solve for π, add the peaks of G at those prices, and repeat until no peak stands above the pool.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from uavenv.physics.laws.power_law import PowerLaw
from uavenv.physics.prices import worth_of
from uavenv.physics.radio import Mission, gains_at
from uavenv.support.compiling import kernel
from uavenv.support.linear import DIRECT_UP_TO, Curvature, dot, solve_curved
from uavenv.support.vector_math import exp

FOR_STARTS = 2e-3
"""A tolerance of `best_hovering` that finds which peaks matter, if not their exact shares."""
ROUGH = 1e-4
"""One whose prices give a ceiling far closer than any lattice gets."""
FINE = 1e-8
"""One that puts each point within a ten-thousandth of an altitude of its peak."""
EXACT = 1e-10
"""The closest that the shares can be solved for."""
_FIRST_PRECISION = 1e-3  # of the shares among the nodes themselves, which are only a start
_ARITHMETIC = 1e-12  # more than the relative error of a computed G
_MOST_NODES = 300
_MAX_CELL_NODES = 4_000_000


class Hovering(NamedTuple):
    points: np.ndarray  # (V, 2)
    shares: np.ndarray  # (V,), summing to 1
    prices: np.ndarray  # (K,), summing to 1
    snr: float


def best_hovering(mission: Mission, tolerance: float) -> Hovering:
    """Points and shares whose SNR is within `tolerance`, relatively, of the highest peak found."""
    nodes, gap, precision = mission.nodes, 1.0, _FIRST_PRECISION
    found = _mix(mission, nodes[representatives(nodes, 0.3)[0]], precision)
    for attempt in range(100):
        # Work only as precisely as the gap calls for. New peaks are rare, so seek them from the nodes only at times.
        precision = max(min(0.01 * gap, 0.5 * precision), tolerance)
        thorough = attempt < 3 or attempt % 8 == 0 or gap <= tolerance
        seeds = np.vstack([merged(found.points, found.shares, 0.01), *[nodes] * thorough])
        peaks = _climb(mission, found.prices, seeds, 0.1 * math.sqrt(precision))
        worth = worth_of(gains_at(mission, peaks), found.prices)
        gap = float(worth.max() / found.snr - 1)
        if gap <= tolerance:
            if thorough:
                break
            continue
        higher = peaks[worth > found.snr]
        pool = [merged(found.points, found.shares, radius) for radius in (min(math.sqrt(gap), 0.05), 0.15)]
        pool.append(higher[representatives(higher, 0.01)[0]])
        found = _mix(mission, np.unique(np.vstack(pool), axis=0), precision)
    # The pool straddles each peak with near-duplicates. Join them, as far as that costs nothing.
    for radius in (0.3, 0.03, 0.003):
        joined = _mix(mission, merged(found.points, found.shares, radius), tolerance)
        if joined.snr >= found.snr * (1 - tolerance):
            return joined
    return found


def thinned(mission: Mission, most: int) -> Mission:
    """A stand-in with at most so many nodes. The strongest of each neighbourhood sends for the others too."""
    order, radius = np.argsort(-mission.strength, kind="stable"), 0.1
    if len(order) <= most:
        return mission
    while len((found := representatives(mission.nodes[order], radius))[0]) > most:
        radius *= 1.15
    leaders, group = order[found[0]], found[1]
    squared = ((mission.nodes[order] - mission.nodes[leaders[group]]) ** 2).sum(axis=1)
    heard = np.sqrt(mission.strength[order] * np.exp([mission.law.log_gain(each, 1.0) for each in squared]))
    return mission._replace(x=mission.x[leaders], y=mission.y[leaders], strength=np.bincount(group, heard) ** 2)


def rough_hovering(mission: Mission) -> Hovering:
    """`ROUGH`; or on a large field, the best shares among the points of a stand-in."""
    if len(mission.x) <= _MOST_NODES:
        return best_hovering(mission, ROUGH)
    return _mix(mission, best_hovering(thinned(mission, _MOST_NODES), FOR_STARTS).points, ROUGH)


def proven_peak(mission: Mission, prices: np.ndarray) -> float:
    """A number that G exceeds nowhere, and that is within about `EXACT` of its maximum.

    At the highest peak the gradient vanishes and the curvature is at least −αG, so G has fallen by at most a share
    αr²/2 at a distance r. A square cell whose centre is lower than that allows cannot hold the peak, and the rest are
    split in four. The peak lies within √(2/α) of a node, since every gain has a positive Laplacian farther out.
    """
    side, law = 0.5, cast(PowerLaw, mission.law)
    span = np.arange(-(steps := math.ceil(math.sqrt(2 / law.exponent) / side + 0.5)), steps + 1)
    around = np.stack(np.meshgrid(span, span), axis=-1).reshape(-1, 2)
    centres = side * np.unique((np.rint(mission.nodes / side)[:, None] + around).reshape(-1, 2), axis=0)
    quarters = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / 4
    while True:
        parts = np.array_split(centres, 1 + len(centres) * len(prices) // _MAX_CELL_NODES)
        worth = np.concatenate([worth_of(gains_at(mission, part), prices) for part in parts])
        fall = law.fall_from_peak(side / math.sqrt(2)) + _ARITHMETIC
        centres = centres[worth >= worth.max() * (1 - fall)]
        if fall < EXACT or (len(centres) > 100_000 and fall < 0.1):  # a level ridge keeps ever more cells
            return float(worth.max() / (1 - fall))
        centres, side = (centres[:, None] + side * quarters).reshape(-1, 2), side / 2


def _mix(mission: Mission, points: np.ndarray, tolerance: float) -> Hovering:
    """The best shares of time among `points`, with the unused ones dropped."""
    gains = gains_at(mission, points)
    shares = best_shares(gains, 0.01 * tolerance)
    used = shares > 0.1 * math.sqrt(tolerance) / len(points)
    shares = shares[used] / shares[used].sum()
    amplitudes = np.sqrt(gains[:, used] @ shares)
    return Hovering(points[used], shares, amplitudes / amplitudes.sum(), amplitudes.sum() ** 2)


def merged(points: np.ndarray, shares: np.ndarray, radius: float) -> np.ndarray:
    """The centre of mass of each group of nearby points."""
    group = representatives(points, radius)[1]
    totals = [np.bincount(group, shares * column) for column in points.T]
    return np.column_stack(totals) / np.bincount(group, shares)[:, None]


@kernel
def representatives(points: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """The indices of points that cover all within `radius`, and which of these covers each point."""
    leaders, group, count = np.empty(len(points), np.int64), np.empty(len(points), np.int64), 0
    for i in range(len(points)):
        for j in range(count):
            if (points[i, 0] - points[leaders[j], 0]) ** 2 + (points[i, 1] - points[leaders[j], 1]) ** 2 <= radius**2:
                group[i] = j
                break
        else:
            leaders[count], group[i] = i, count
            count += 1
    return leaders[:count], group


def best_shares(gains: np.ndarray, tolerance: float) -> np.ndarray:
    """Maximise 2 Σ_k √ḡ_k − Σ_j π_j over π ≥ 0 by a primal-dual interior-point method. Its solution is ∝ the shares."""
    count = gains.shape[1]
    shares, slacks = np.full(count, 1 / count), np.ones(count)
    columns = np.ascontiguousarray(gains.T / np.sqrt(gains @ shares).sum() ** 2)
    solve = _share_step if count <= DIRECT_UP_TO else _large_share_step
    for _ in range(100):
        if not solve(columns, shares, slacks, tolerance):
            break
    return shares / shares.sum()


@kernel
def _share_system(
    columns: np.ndarray, shares: np.ndarray, slacks: np.ndarray, tolerance: float
) -> tuple[Curvature, np.ndarray, float]:
    """Newton's matrix and right side, and the barrier's weight: 0 once the shares are solved."""
    count, nodes = columns.shape
    roots, weights, diagonal, right = np.zeros(nodes), np.empty(nodes), np.empty(count), np.empty(count)
    for j in range(count):
        for k in range(nodes):
            roots[k] += shares[j] * columns[j, k]
    for k in range(nodes):
        roots[k] = 1.0 / math.sqrt(roots[k])
        weights[k] = 0.5 * roots[k] ** 3
    error = gap = dot(shares, slacks)
    barrier = 0.1 * max(gap, 0.1 * tolerance) / count
    for j in range(count):
        excess = dot(columns[j], roots) - 1.0
        error, diagonal[j], right[j] = (
            max(error, abs(excess + slacks[j])),
            slacks[j] / shares[j],
            excess + barrier / shares[j],
        )
    return Curvature(diagonal, columns, weights), right, barrier if error >= tolerance else 0.0


@kernel
def _move_shares(shares: np.ndarray, slacks: np.ndarray, step: np.ndarray, barrier: float) -> None:
    changes, primal, other = np.empty(len(step)), 1.0, 1.0
    for j in range(len(step)):
        changes[j] = (barrier - slacks[j] * step[j]) / shares[j] - slacks[j]
        primal, other = max(primal, -step[j] / shares[j] / 0.99), max(other, -changes[j] / slacks[j] / 0.99)
    for j in range(len(step)):
        shares[j] += step[j] / primal
        slacks[j] += changes[j] / other


@kernel
def _share_step(columns: np.ndarray, shares: np.ndarray, slacks: np.ndarray, tolerance: float) -> bool:
    system, right, barrier = _share_system(columns, shares, slacks, tolerance)
    if barrier:
        _move_shares(shares, slacks, solve_curved(system, right), barrier)
    return barrier > 0.0


def _large_share_step(columns: np.ndarray, shares: np.ndarray, slacks: np.ndarray, tolerance: float) -> bool:
    """By LAPACK, as an interior-point system is too badly conditioned for conjugate gradients."""
    system, right, barrier = _share_system(columns, shares, slacks, tolerance)
    if barrier:
        weighted = columns * np.sqrt(system.weights)
        _move_shares(shares, slacks, np.linalg.solve(weighted @ weighted.T + np.diag(system.diagonal), right), barrier)
    return barrier > 0.0


@kernel
def _climb(mission: Mission, prices: np.ndarray, points: np.ndarray, precision: float) -> np.ndarray:
    """Move each point up to a peak of G by mean shift, which never goes downhill."""
    points, law, count, pulls = points.copy(), mission.law, len(prices), np.empty(len(prices))
    for k in range(count):
        pulls[k] = mission.strength[k] / prices[k]
    for j in range(len(points)):
        for _ in range(500):
            here_x, here_y, total, x, y = points[j, 0], points[j, 1], 0.0, 0.0, 0.0
            for k in range(count):
                dx, dy = mission.x[k] - here_x, mission.y[k] - here_y
                pull = -law.slopes(dx * dx + dy * dy, 1.0)[0] * exp(law.log_gain(dx * dx + dy * dy, 1.0)) * pulls[k]
                total, x, y = total + pull, x + pull * dx, y + pull * dy
            points[j, 0], points[j, 1] = here_x + x / total, here_y + y / total
            if math.sqrt(x * x + y * y) <= precision * total:
                break
    return points
