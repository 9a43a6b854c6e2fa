"""The relaxed problems (P1.1) and (P2.1), which are one problem.

Hovering a share π_j of the time at points q_j gives node k the mean gain ḡ_k = Σ_j π_j g_k(q_j). The highest SNR that
the budgets can hold all the time is γ* = max (Σ_k √ḡ_k)², concave in π, and the prices are λ_k ∝ √ḡ_k. We solve it by
column generation: keep a pool of points, solve for π, add the peaks of G at those prices, and repeat until no peak
stands above the pool. The *gap* is how far the highest peak does, relatively. Lengths are in altitudes.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.physics.radio import Mission, gains_at
from uavenv.physics.worth import worth_of
from uavenv.support.compiling import kernel
from uavenv.support.linear import total
from uavenv.support.vector_math import exp

from .clusters import merged, representatives, thinned
from .time_sharing import best_shares

FOR_STARTS = 2e-3
"""A tolerance of `best_hovering` that finds which peaks matter, if not their exact shares."""
ROUGH = 1e-4
"""One whose prices give a ceiling far closer than any lattice gets."""
FINE = 1e-8
"""One that puts each point within a ten-thousandth of an altitude of its peak."""
EXACT = 1e-10
"""The closest that the shares can be solved for."""

_MOST_ROUNDS = 100  # only a guard against a gap that never closes
_MOST_NODES = 300  # beyond this, `rough_hovering` seeks its points on a stand-in, which is quicker and looser

# Each round works only as precisely as the gap calls for. G is quadratic at a peak, so an error ε in its value goes
# with an error of about √ε in position.
_FIRST_PRECISION = 1e-3  # of the shares among the nodes themselves, which are only a start
_PRECISION_PER_GAP = 0.01  # so that a round's own error is a small part of the gap
_TIGHTENING = 0.5  # multiplies the precision in each round at least, so that a gap that stalls cannot hold it back
_SHARES_MARGIN = 0.01  # of the precision: the shares are solved this much more exactly, as the prices come from them
_CLIMB_MARGIN = 0.1  # of its root: a climb ends at a step this short
_UNUSED = 0.1  # of its root, times an even share: the interior-point method leaves an unused point less than this
_MOST_CLIMBING_STEPS = 500  # mean shift slows down on a flat top, where more steps gain little

# Climbing from every node finds new peaks, but costs O(K²), and new peaks are rare after the first rounds.
_FIRST_THOROUGH_ROUNDS = 3
_THOROUGH_EVERY = 8

# Points within these radii count as one. A wider radius keeps the pool smaller, but may join two distinct peaks.
_FIRST_POOL_RADIUS = 0.3  # among the nodes, which are the first pool
_SAME_PEAK = 0.01  # among the starts and the ends of climbs
_KEPT_RADIUS = 0.05  # among the points in use, and less as the gap closes
_COARSE_RADIUS = 0.15  # among them again, which offers the pool one point for each wider group
_FINAL_RADII = (0.3, 0.03, 0.003)  # among the points of the result; the widest that loses nothing is used


class Hovering(NamedTuple):
    """A solution of the relaxed problem: V points, and the share of the time at each."""

    points: np.ndarray  # (V, 2), or (V, 3) in an open world
    shares: np.ndarray  # (V,), summing to 1
    prices: np.ndarray  # (K,), summing to 1
    snr: float  # that the budgets can hold all the time


def best_hovering(mission: Mission, tolerance: float) -> Hovering:
    """Return points and shares whose SNR is within `tolerance`, relatively, of the highest peak found."""
    nodes = mission.nodes
    gap, precision = 1.0, _FIRST_PRECISION
    found = _best_mix(mission, _spaced_out(nodes, _FIRST_POOL_RADIUS), precision)
    for round_number in range(_MOST_ROUNDS):
        precision = max(min(_PRECISION_PER_GAP * gap, _TIGHTENING * precision), tolerance)
        thorough = round_number < _FIRST_THOROUGH_ROUNDS or round_number % _THOROUGH_EVERY == 0 or gap <= tolerance
        starts = merged(found.points, found.shares, _SAME_PEAK)
        if thorough:
            starts = np.concatenate([starts, nodes])
        peaks = _climb(mission, found.prices, starts, _CLIMB_MARGIN * math.sqrt(precision))
        worth = worth_of(gains_at(mission, peaks), found.prices)
        gap = float(worth.max() / found.snr - 1)
        if gap <= tolerance:
            if thorough:
                break
            continue  # the next round is thorough, and checks that no peak was missed
        found = _best_mix(mission, _next_pool(found, peaks[worth > found.snr], gap), precision)
    return _without_duplicates(mission, found, tolerance)


def rough_hovering(mission: Mission) -> Hovering:
    """Solve to the tolerance `ROUGH`; or with very many nodes, share the time among the points of a stand-in."""
    if len(mission.x) <= _MOST_NODES:
        return best_hovering(mission, ROUGH)
    points = best_hovering(thinned(mission, _MOST_NODES), FOR_STARTS).points
    return _best_mix(mission, points, ROUGH)


def _next_pool(found: Hovering, higher_peaks: np.ndarray, gap: float) -> np.ndarray:
    """Return the points in use, merged both finely and coarsely, and the peaks that stand above them."""
    fine = merged(found.points, found.shares, min(math.sqrt(gap), _KEPT_RADIUS))
    coarse = merged(found.points, found.shares, _COARSE_RADIUS)
    pool = np.concatenate([fine, coarse, _spaced_out(higher_peaks, _SAME_PEAK)])
    from_west_to_east = np.lexsort(pool.T[::-1])
    return _spaced_out(pool[from_west_to_east], 0.0)  # without repeats


def _without_duplicates(mission: Mission, found: Hovering, tolerance: float) -> Hovering:
    """Join the near-duplicates with which the pool straddles each peak, as far as that costs nothing."""
    for radius in _FINAL_RADII:
        joined = _best_mix(mission, merged(found.points, found.shares, radius), tolerance)
        if joined.snr >= found.snr * (1 - tolerance):
            return joined
    return found


def _spaced_out(points: np.ndarray, radius: float) -> np.ndarray:
    """Return one point of each group of nearby ones."""
    leaders, _ = representatives(points, radius)
    return points[leaders]


def _best_mix(mission: Mission, points: np.ndarray, precision: float) -> Hovering:
    """Share the time best among `points`, and drop those that get none."""
    gains = gains_at(mission, points)
    shares = best_shares(gains, _SHARES_MARGIN * precision)
    return Hovering(*_in_use(points, gains, shares, _UNUSED * math.sqrt(precision) / len(points)))


@kernel
def _in_use(
    points: np.ndarray, gains: np.ndarray, shares: np.ndarray, least: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Return the parts of a `Hovering` that has only the points whose shares exceed `least`. Gains are (K, V)."""
    kept_points, kept_shares, prices = np.empty(points.shape), np.empty(len(points)), np.zeros(len(gains))
    count = 0
    for j in range(len(points)):
        if shares[j] > least:
            kept_points[count, 0], kept_points[count, 1], kept_shares[count] = points[j, 0], points[j, 1], shares[j]
            count += 1
            for k in range(len(gains)):
                prices[k] += shares[j] * gains[k, j]
    kept_time = total(kept_shares[:count])
    for j in range(count):
        kept_shares[j] /= kept_time
    for k in range(len(prices)):
        prices[k] = math.sqrt(prices[k] / kept_time)  # the node's amplitude, to which its price is proportional
    amplitude = total(prices)
    for k in range(len(prices)):
        prices[k] /= amplitude
    return kept_points[:count], kept_shares[:count], prices, amplitude * amplitude


@kernel
def _climb(mission: Mission, prices: np.ndarray, points: np.ndarray, shortest_step: float) -> np.ndarray:
    """Return the peak of G that each point climbs to by mean shift, which never goes downhill.

    Each step moves to a weighted mean of the nodes. A node's weight, its *pull*, is how fast its part of G falls with
    the squared distance.
    """
    points = points.copy()
    law, count = mission.law, len(prices)
    weights = np.empty(count)
    for k in range(count):
        weights[k] = mission.strength[k] / prices[k]
    for j in range(len(points)):
        for _ in range(_MOST_CLIMBING_STEPS):
            x, y = points[j, 0], points[j, 1]
            total_pull = pull_x = pull_y = 0.0
            for k in range(count):
                dx, dy = mission.x[k] - x, mission.y[k] - y
                slope, _curve = law.slopes(dx * dx + dy * dy, 1.0)
                pull = -slope * exp(law.log_gain(dx * dx + dy * dy, 1.0)) * weights[k]
                total_pull += pull
                pull_x += pull * dx
                pull_y += pull * dy
            points[j, 0], points[j, 1] = x + pull_x / total_pull, y + pull_y / total_pull
            if math.sqrt(pull_x * pull_x + pull_y * pull_y) <= shortest_step * total_pull:
                break
    return points
