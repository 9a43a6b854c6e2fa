"""Paths for polishing to start from: tours of the relaxed problem's points, changed at random, and rerouted."""

import math

import numpy as np

from uavenv.physics.prices import FOR_RANKING, Goal, value_and_prices, worth_of
from uavenv.physics.world import World

from ..core.tour_search import Tour, distinct, evolved, ranked_tours
from .sampled_hovering import best_hovering, grouped, sampled_points
from .world_view import heard, tour_path

_LINEAGES, _TRIALS, _TOURS = 4, 60, 60
_OTHER_TOUR, _OTHER_WAY = 1.0, 0.2  # altitudes by which two paths differ
_STYLES = ((False, 0.05), (True, 0.05), (True, 0.3))  # of `Streets.reroute`


def best_tours(world: World, goal: Goal, rng: np.random.Generator, effort: float) -> tuple[list[Tour], np.ndarray]:
    """Several that differ, the best first; and the relaxed problem's points."""

    def judge(stops: np.ndarray, shares: np.ndarray) -> tuple[float, np.ndarray]:
        path = tour_path(world, stops, shares)
        return value_and_prices(heard(world, path[1:]), goal, FOR_RANKING)[0], path

    pool, craft, root = sampled_points(world, rng, in_reach=True), world.craft, math.sqrt(effort)
    hovering, ends = best_hovering(world, pool, rng, rounds=2), np.array([world.start[:2], [0.0, 0.0]])
    spots, shares = grouped(hovering, 0.3 * craft.low)
    tours = ranked_tours(judge, spots, shares, ends, _TOURS)
    bright = pool[np.argsort(-worth_of(heard(world, pool), hovering.prices))[: len(pool) // 5 + 1]]
    scale = 0.4 * craft.level * np.array([1.0, 1.0, craft.climb > 0])
    leaders = distinct(tours, _OTHER_TOUR * craft.level, math.ceil(root * _LINEAGES))
    tours = [evolved(judge, tour, bright, ends, scale, round(root * _TRIALS), rng) for tour in leaders]
    if world.radio.shadows.sectors > 1:
        from .rerouting import Streets  # scipy.sparse is slow to import

        streets = Streets(world)
        ways = [streets.reroute(tour, goal, *style) for tour in tours for style in _STYLES[: math.ceil(3 * root)]]
        tours += [Tour(*judge(*way), *way) for way in ways]
    return distinct(tours, _OTHER_WAY * craft.level, len(tours)), spots
