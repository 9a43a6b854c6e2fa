"""The paper's three fixed paths in an open world, each with the best powers along it."""

import math

import numpy as np

from uavenv import Plan, Scenario
from uavenv.physics.objective.rate import MeanRate
from uavenv.physics.objective.shared import SharedObjective
from uavenv.physics.world import World
from uavenv.scenario import DoesNotFit

from ..core.hovering import Hovering
from ..core.tours import shortest_order
from .beams import uniform_snr
from .reach import within_reach
from .real_hovering import real_relaxation, real_stays
from .sampled_hovering import PUSH_OUT_RADII, best_hovering, group_points, push_out_of_obstacles, sample_points
from .tour_paths import tour_path
from .world_view import as_plan, goal_in, has_real_radio, planning_world, with_tightest_end

_ARRIVED_WITHIN = 1e-3  # altitudes: a path that comes this near a point has reached it

# The search for `fly_hover_fly`'s point: a sample of the whole layout, then clouds about the best point so far.
_CLOUD_RADII = 0.5 ** np.arange(7)  # times the first, so that the last cloud is 64 times as fine
_FIRST_RADIUS = 0.2  # altitudes of deviation
_POINTS_PER_ROUND = 300  # in a cloud, and the most that are tested for reach, each of which takes a whole path

# The relaxed problem, where it is the answer and not just a start, gets a larger sample and finer clouds.
_RELAXED_EFFORT, _RELAXED_ROUNDS = 4, 12
_SAME_STOP = 0.05  # altitudes: the sampled points that straddle one peak lie about this near, and make one stop


def straight(scenario: Scenario, objective: SharedObjective) -> Plan:
    """Plan to fly the shortest way to `end_m` at constant speed, as far as the limits allow if it may end sooner."""
    return as_plan(scenario, objective, _straight_path(planning_world(scenario)))


def fly_hover_fly(scenario: Scenario, objective: SharedObjective) -> Plan:
    """Plan to hover at the one point in reach where uniform power gives the highest SNR."""
    world = planning_world(scenario)
    return as_plan(scenario, objective, _path_by_way_of(world, _loudest_point(world)))


def hover_and_fly(scenario: Scenario, objective: SharedObjective) -> Plan:
    """Plan the shortest tour of the relaxed problem's points, as near their altitudes as the climb limit allows.

    Raises `DoesNotFit` if the path cannot visit them all.
    """
    world = planning_world(scenario)
    path, points = _shortest_tour(world, relaxed_hovering(world))
    distances = np.linalg.norm(path[:, None, :2] - points[:, :2], axis=2).min(axis=0)
    # A stay shorter than a slot may fall between two positions, half a link from each.
    if distances.max() > world.craft.reach / 2 + _ARRIVED_WITHIN * world.craft.level:
        raise DoesNotFit(
            "duration_s or battery_j is too small for hover-and-fly's tour, or one of its points is cut off: give "
            "more, or choose another method"
        )
    return as_plan(scenario, objective, path)


def fixed_paths(world: World, relaxed: Hovering) -> list[np.ndarray]:
    """Return the paths of the three methods above. That of `hover_and_fly` is cut short where it does not fit.

    `relaxed` is the world's `relaxed_hovering`, which is the same in any number of slots.
    """
    tour, _ = _shortest_tour(world, relaxed)
    return [_straight_path(world), _path_by_way_of(world, _loudest_point(world)), tour]


def relaxed_hovering(world: World) -> Hovering:
    """Return the best hovering points and shares that sampling finds, for a UAV with no limit of speed or battery.

    With a real radio they are those for rate, and the SNR is the one that would give their mean rate.
    """
    ideal = ideal_hovering(world)
    if not has_real_radio(world):
        return ideal
    rate = MeanRate()
    found = real_relaxation(world, ideal, goal_in(world, rate, 0.0))
    points, shares, _ = real_stays(world, found, rate)
    if not len(points):  # the signal is so weak that no stay stands out from silence
        return ideal
    prices = found.pricing.prices
    return Hovering(points, shares / shares.sum(), prices / prices.sum(), math.expm1(found.merit))


def ideal_hovering(world: World) -> Hovering:
    """Return `relaxed_hovering` as if the radio were the paper's."""
    rng = np.random.default_rng(0)
    points = sample_points(world, rng, in_reach=False, effort=_RELAXED_EFFORT)
    return best_hovering(world, points, rng, _RELAXED_ROUNDS)


def _straight_path(world: World) -> np.ndarray:
    """Return the path of the method `straight`, which is the same whatever the size of the landing zone."""
    no_stops, no_shares = np.zeros((0, 3)), np.zeros(0)
    return tour_path(with_tightest_end(world), no_stops, no_shares)


def _shortest_tour(world: World, relaxed: Hovering) -> tuple[np.ndarray, np.ndarray]:
    """Return the path that tours the relaxed problem's points in the shortest order, and those points (V, 3)."""
    points, shares = group_points(relaxed, _SAME_STOP * world.craft.level)
    start = np.array(world.start[:2])
    order = shortest_order(points[:, :2] - start, -start, world.craft.end_radius)  # its tours begin at the origin
    return tour_path(world, points[order], shares[order]), points


def _loudest_point(world: World) -> np.ndarray:
    """Return the point in reach, (3,), where uniform power gives the highest SNR that sampling finds."""
    rng = np.random.default_rng(0)
    best = _best_in_reach(world, np.array(world.start), sample_points(world, rng, in_reach=True))
    for radius in world.craft.level * _FIRST_RADIUS * _CLOUD_RADII:
        cloud = best + rng.normal(0, radius, (_POINTS_PER_ROUND, 3))
        cloud[:, 2] = cloud[:, 2].clip(world.craft.low, world.craft.high)
        free = push_out_of_obstacles(world.airspace.walls, cloud, PUSH_OUT_RADII * radius)
        best = _best_in_reach(world, best, cloud[free])
    return best


def _best_in_reach(world: World, incumbent: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the point with the highest SNR at uniform power that the UAV can get to, or the incumbent if none wins."""
    points = np.vstack([incumbent, points[within_reach(world, points)]])
    snr = uniform_snr(world, points)
    for p in np.argsort(-snr)[:_POINTS_PER_ROUND]:
        if snr[p] <= snr[0]:
            break
        nearest_approach = np.abs(_path_by_way_of(world, points[p]) - points[p]).max(axis=1).min()
        if nearest_approach < _ARRIVED_WITHIN * world.craft.level:
            return points[p]
    return incumbent


def _path_by_way_of(world: World, point: np.ndarray) -> np.ndarray:
    """Return the path that spends all its spare time at one point, or gets as near to it as it can."""
    return tour_path(world, np.array([point]), np.ones(1))
