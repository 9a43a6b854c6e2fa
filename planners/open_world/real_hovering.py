"""The relaxed problem for a real radio: where to hover and in which beam, with no limit on the speed.

With ideal transmitters the best plan holds one SNR all the time, and all objectives are one problem. That is no longer
so. Here the dual, Σλ + the highest value of a slot anywhere, is minimised directly, over a pool of points that grows by
sampling. `core.soft_dual` does that, and gives the shares of the time. Values are merits.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.physics.goals import MeanReward
from uavenv.physics.objective.shared import SharedObjective
from uavenv.physics.world import World, gains_in

from ..core.beam_choice import in_best_beams
from ..core.clusters import representatives
from ..core.hovering import Hovering
from ..core.soft_dual import Pricing, Windows, best_prices
from .sampled_hovering import PUSH_OUT_RADII, push_out_of_obstacles, sample_points

# From round to round the clouds of new points get smaller, and the maximum less soft.
_RADII = np.geomspace(0.3, 0.002, 12)  # altitudes of deviation
_SOFTNESSES = np.geomspace(0.03, 2e-4, 12)  # in `scale`s; the last leaves about so much error in the value
_CLOUD = 30  # points about each point in use
_NEW_POINTS = 64  # that join the pool in one round: more find more peaks at once, and slow each solve
_LEAST_SHARE = 1e-4  # a point with less leaves the pool
_SAME_STOP = 0.05  # altitudes: the points that straddle one peak lie about this near, and make one stay
_SAME_BEAM = 0.2  # unless their gains differ by more than this share, as in two beams


class RealRelaxation(NamedTuple):
    """Near-best prices of the relaxed problem, and the V stays that go with them."""

    pricing: Pricing
    points: np.ndarray  # (V, 3)
    gains: np.ndarray  # (K, V), in each stay's beam
    shares: np.ndarray  # (V,) of the time
    best_slot: float  # the highest value of a slot at any point that was sampled
    scale: float  # about what a unit of ln gain is worth

    @property
    def merit(self) -> float:
        """The dual function over the sampled points, which is about the relaxed value."""
        return float(self.pricing.prices.sum() + self.best_slot)


def first_pricing(world: World, ideal: Hovering, goal: MeanReward) -> tuple[Pricing, float]:
    """Return prices to start from, given the solution for the paper's radio; and about what ln gain is worth."""
    scale = goal.reward.log_gain_worth(ideal.snr * math.prod(world.antennas or (1, 1)))
    return Pricing(goal, scale * ideal.prices), scale


def real_relaxation(world: World, ideal: Hovering, goal: MeanReward) -> RealRelaxation:
    """Solve the relaxed problem, from its solution for the paper's radio."""
    rng, craft = np.random.default_rng(0), world.craft
    pricing, scale = first_pricing(world, ideal, goal)
    sampled = sample_points(world, rng, in_reach=False)
    at_one_antenna = gains_in(world.radio, sampled)
    points, shares = ideal.points, ideal.shares
    gains = _heard(world, points, gains_in(world.radio, points), pricing)
    for radius, softness in zip(_RADII * craft.level, _SOFTNESSES * scale, strict=True):
        cloud = np.repeat(points, _CLOUD, axis=0) + rng.normal(0, radius, (len(points) * _CLOUD, 3))
        cloud[:, 2] = cloud[:, 2].clip(craft.low, craft.high)
        cloud = cloud[push_out_of_obstacles(world.airspace.walls, cloud, PUSH_OUT_RADII * radius)]
        offered = np.vstack([sampled, cloud])
        offered_gains = _heard(world, offered, np.hstack([at_one_antenna, gains_in(world.radio, cloud)]), pricing)
        joining = _peaks(offered, pricing.responses(offered_gains)[0], radius)
        points, gains = np.vstack([points, offered[joining]]), np.hstack([gains, offered_gains[:, joining]])
        pricing, shares = best_prices(gains, Windows.one_slot(len(points)), 1, pricing, softness, scale)
        best_slot = max(pricing.responses(gains)[0].max(), 0.0)
        # The best points stay whatever their shares, since the next prices may want them back.
        kept = np.argsort(-shares)[: max((shares > _LEAST_SHARE).sum(), _NEW_POINTS)]
        points, gains, shares = points[kept], gains.take(kept, axis=1), shares[kept]
    return RealRelaxation(pricing, points, gains, shares, best_slot, scale)


def real_stays(
    world: World, found: RealRelaxation, objective: SharedObjective
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the points (V, 3), shares (V,) and powers (K, V) of the stays, within the budgets.

    Points that straddle one peak in one beam make one stay.
    """
    rewards, powers = found.pricing.goal.responses(found.gains, found.pricing.prices)
    used = np.flatnonzero((found.shares > _LEAST_SHARE) & (rewards > 0))
    points, gains, powers = found.points[used], found.gains[:, used], powers[:, used]
    near = np.linalg.norm(points[:, None] - points, axis=2) <= _SAME_STOP * world.craft.level
    alike = np.abs(gains[:, :, None] - gains[:, None]).sum(axis=0) <= _SAME_BEAM * gains.sum(axis=0)
    shares = np.zeros(len(used))
    for j, share in enumerate(found.shares[used]):  # the longest stays come first, and take in the others
        hosts = np.flatnonzero(near[j] & alike[j] & (shares > 0))
        shares[hosts[0] if len(hosts) else j] += share
    return points[shares > 0], *objective.stays_within_budgets(shares[shares > 0], powers[:, shares > 0])


def _heard(world: World, points: np.ndarray, gains: np.ndarray, pricing: Pricing) -> np.ndarray:
    """Turn the gains (K, P) at one antenna into those of each point's best beam, if there is an array."""
    return gains if world.antennas is None else in_best_beams(world, points, gains, pricing.goal, pricing.prices)


def _peaks(points: np.ndarray, values: np.ndarray, radius: float) -> np.ndarray:
    """Return the indices of the best points, of which no two are within `radius`."""
    order = np.argsort(-values)[: _CLOUD * _NEW_POINTS]
    leaders, _ = representatives(np.ascontiguousarray(points[order, :2]), radius)
    return order[leaders[:_NEW_POINTS]]
