"""Where a fleet might hover: the relaxed problem's points, among those that some UAV can reach."""

from typing import NamedTuple

import numpy as np

from uavenv.physics.worth import worth_of

from ..open_world.sampled_hovering import best_hovering, group_points, sample_points
from ..open_world.world_view import planning_gains
from .formations import Fleet

_HOVERING_ROUNDS = 4  # of refining the relaxed problem's points: few, as annealing and polishing move them anyway
_SAME_POST = 0.3  # lowest altitudes: points this near each other make one post
_SAMPLED_PARTS = 5  # the other good points are the best one in so many of the sample


class Posts(NamedTuple):
    """Points on the map at which a shift might be spent."""

    relaxed: np.ndarray  # (V, 3): the best, if flying took no time
    shares: np.ndarray  # (V,) of the time at each
    prices: np.ndarray  # (K,) of that solution
    sampled: np.ndarray  # (P, 3): other good points


def posts_for(fleet: Fleet, rng: np.random.Generator) -> Posts:
    """Sample points in reach of each different UAV, and solve the relaxed problem among them all."""
    world, origin = fleet.worlds[fleet.lowest], fleet.origins[fleet.lowest]
    models = sorted(set(fleet.models))
    samples = [sample_points(fleet.worlds[uav], rng, True, 1 / len(models)) + fleet.origins[uav] for uav in models]
    sampled = np.vstack(samples) - origin
    hovering = best_hovering(world, sampled, rng, _HOVERING_ROUNDS)
    points, shares = group_points(hovering, _SAME_POST * world.craft.low)
    best_first = np.argsort(-worth_of(planning_gains(world, sampled), hovering.prices))
    good = sampled[best_first[: len(sampled) // _SAMPLED_PARTS + 1]]
    return Posts(points + origin, shares, hovering.prices, good + origin)
