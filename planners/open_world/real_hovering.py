"""The relaxed problem for a real radio: where to hover and in which beam, with no limit on the speed.

With ideal transmitters the best plan holds one SNR all the time, and both objectives are one problem. That is no longer
so. Here the dual, Σλ + the highest value of a slot anywhere, is minimised directly, over a pool of points that grows by
sampling. Its maximum is softened, and the weights of the soft maximum are the shares of the time. Values are in nats,
or in shares of the slots.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.physics.world import World, gains_in

from ..core.beam_choice import in_best_beams
from ..core.clusters import representatives
from ..core.hovering import Hovering
from ..core.real_allocation import best_responses
from .sampled_hovering import PUSH_OUT_RADII, push_out_of_obstacles, sample_points

# From round to round the clouds of new points get smaller, and the maximum less soft.
_RADII = np.geomspace(0.3, 0.002, 12)  # altitudes of deviation
_SOFTNESSES = np.geomspace(0.03, 2e-4, 12)  # in `scale`s; the last leaves about so much error in the value
_CLOUD = 30  # points about each point in use
_NEW_POINTS = 64  # that join the pool in one round: more find more peaks at once, and slow each solve
_LEAST_SHARE = 1e-4  # a point with less leaves the pool
_MOST_ITERATIONS = 150  # of one solve, which the next round goes on with
_PRICE_RANGE = 25.0  # of ln price, either way from the scale: a price at the bottom is as good as none
_SAME_STOP = 0.05  # altitudes: the points that straddle one peak lie about this near, and make one stay
_SAME_BEAM = 0.2  # unless their gains differ by more than this share, as in two beams


class RealRelaxation(NamedTuple):
    """Near-best prices of the relaxed problem, and the V stays that go with them."""

    prices: np.ndarray  # (K,)
    points: np.ndarray  # (V, 3)
    gains: np.ndarray  # (K, V), in each stay's beam
    shares: np.ndarray  # (V,) of the time
    best_slot: float  # the highest value of a slot at any point that was sampled
    scale: float  # about what a unit of ln gain is worth

    @property
    def merit(self) -> float:
        """The dual function over the sampled points, which is about the relaxed value."""
        return float(self.prices.sum() + self.best_slot)


def real_relaxation(world: World, ideal: Hovering, threshold: float) -> RealRelaxation:
    """Solve the relaxed problem, from its solution for the paper's radio. `threshold` is 0 for rate."""
    rng, craft = np.random.default_rng(0), world.craft
    snr = ideal.snr * math.prod(world.antennas or (1, 1))
    scale = min(snr / threshold, 1.0) if threshold else snr / (1 + snr)
    prices = ideal.prices * scale
    sampled = sample_points(world, rng, in_reach=False)
    at_one_antenna = gains_in(world.radio, sampled)
    points, shares = ideal.points, ideal.shares
    gains = _heard(world, points, gains_in(world.radio, points), prices)
    for radius, softness in zip(_RADII * craft.level, _SOFTNESSES * scale, strict=True):
        cloud = np.repeat(points, _CLOUD, axis=0) + rng.normal(0, radius, (len(points) * _CLOUD, 3))
        cloud[:, 2] = cloud[:, 2].clip(craft.low, craft.high)
        cloud = cloud[push_out_of_obstacles(world.airspace.walls, cloud, PUSH_OUT_RADII * radius)]
        offered = np.vstack([sampled, cloud])
        offered_gains = _heard(world, offered, np.hstack([at_one_antenna, gains_in(world.radio, cloud)]), prices)
        joining = _peaks(offered, _values(world, offered_gains, prices, threshold), radius)
        points, gains = np.vstack([points, offered[joining]]), np.hstack([gains, offered_gains[:, joining]])
        prices, shares = _soft_optimum(world, gains, prices, threshold, softness, scale)
        best_slot = max(_values(world, gains, prices, threshold).max(), 0.0)
        # The best points stay whatever their shares, since the next prices may want them back.
        kept = np.argsort(-shares)[: max((shares > _LEAST_SHARE).sum(), _NEW_POINTS)]
        points, gains, shares = points[kept], gains[:, kept], shares[kept]
    return RealRelaxation(prices, points, gains, shares, best_slot, scale)


def real_stays(world: World, found: RealRelaxation, threshold: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the points (V, 3), shares (V,) and powers (K, V) of the stays, within the budgets.

    Points that straddle one peak in one beam make one stay.
    """
    rewards, powers = best_responses(found.gains, world.transmitters, found.prices, threshold)
    used = np.flatnonzero((found.shares > _LEAST_SHARE) & (rewards > 0))
    points, gains, powers = found.points[used], found.gains[:, used], powers[:, used]
    near = np.linalg.norm(points[:, None] - points, axis=2) <= _SAME_STOP * world.craft.level
    alike = np.abs(gains[:, :, None] - gains[:, None]).sum(axis=0) <= _SAME_BEAM * gains.sum(axis=0)
    shares = np.zeros(len(used))
    for j, share in enumerate(found.shares[used]):  # the longest stays come first, and take in the others
        shares[(near[j] & alike[j] & (shares > 0) | (np.arange(len(used)) == j)).argmax()] += share
    points, shares, powers = points[shares > 0], shares[shares > 0], powers[:, shares > 0]
    overspent = np.maximum(powers @ shares, 1.0)
    if threshold:  # less power would serve nothing, so the stays are shortened
        return points, shares / overspent.max(), powers
    return points, shares, powers / overspent[:, None]


def _heard(world: World, points: np.ndarray, gains: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Turn the gains (K, P) at one antenna into those of each point's best beam, if there is an array."""
    return gains if world.antennas is None else in_best_beams(world, points, gains, world.transmitters, prices)


def _values(world: World, gains: np.ndarray, prices: np.ndarray, threshold: float) -> np.ndarray:
    """Return the reward less the cost of sending with each column of the gains, or −∞ if nothing would be earned."""
    rewards, powers = best_responses(gains, world.transmitters, prices, threshold)
    return np.where(rewards > 0, rewards - prices @ powers, -np.inf)


def _peaks(points: np.ndarray, values: np.ndarray, radius: float) -> np.ndarray:
    """Return the indices of the best points, of which no two are within `radius`."""
    order = np.argsort(-values)[: _CLOUD * _NEW_POINTS]
    leaders, _ = representatives(np.ascontiguousarray(points[order, :2]), radius)
    return order[leaders[:_NEW_POINTS]]


def _soft_optimum(
    world: World, gains: np.ndarray, prices: np.ndarray, threshold: float, softness: float, scale: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the prices that minimise the softened dual over a pool with these gains, and its points' shares.

    Silence is one more choice, worth 0, so the shares may sum to less than 1.
    """
    from scipy.optimize import minimize  # slow to import

    def softened(log_prices: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        prices = np.exp(log_prices)
        rewards, powers = best_responses(gains, world.transmitters, prices, threshold)
        values = np.where(rewards > 0, rewards - prices @ powers, -np.inf)
        highest = max(values.max(), 0.0)
        weights = np.exp((values - highest) / softness)
        total = weights.sum() + math.exp(-highest / softness)
        dual = prices.sum() + highest + softness * math.log(total)
        return dual / scale, prices * (1 - powers @ weights / total) / scale, weights / total

    limits = [(math.log(scale) - _PRICE_RANGE, math.log(scale) + _PRICE_RANGE)] * len(prices)
    options = {"maxiter": _MOST_ITERATIONS, "ftol": 1e-13, "gtol": 1e-6}
    best = minimize(lambda x: softened(x)[:2], np.log(prices), jac=True, bounds=limits, options=options).x
    return np.exp(best), softened(best)[2]
