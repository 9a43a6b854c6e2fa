"""The paper's three fixed paths in an open world, each with the best powers along it."""

import numpy as np

from uavenv import Plan, Scenario
from uavenv.physics.objective import Objective
from uavenv.physics.radio import coherent_snr
from uavenv.physics.world import World, gains_in
from uavenv.scenario import DoesNotFit

from ..core.hovering import Hovering
from ..core.tours import shortest_order
from .sampled_hovering import best_hovering, grouped, pushed_out, sampled_points
from .world_view import as_plan, planning_world, tour_path

_TRIED = 300  # of the loudest points, for one that the UAV can get to
_THERE = 1e-3  # altitudes


def straight(scenario: Scenario, objective: Objective) -> Plan:
    """The shortest way, at constant speed."""
    return as_plan(scenario, objective, tour_path(planning_world(scenario), np.zeros((0, 3)), np.zeros(0)))


def fly_hover_fly(scenario: Scenario, objective: Objective) -> Plan:
    """Hover at the point in reach where uniform power gives the highest SNR."""
    world, rng = planning_world(scenario), np.random.default_rng(0)
    points, best = sampled_points(world, rng, in_reach=True), np.array([world.start])
    for radius in world.craft.level * 0.2 * 0.5 ** np.arange(8):
        points = np.vstack([best, points])
        loudness = coherent_snr(gains_in(world.radio, points))
        louder = [p for p in np.argsort(-loudness)[:_TRIED] if loudness[p] > loudness[0]]
        best = next((points[[p]] for p in louder if _visits(world, points[[p]], np.ones(1))), best)
        points = best + rng.normal(0, radius, (_TRIED, 3))
        points[:, 2] = points[:, 2].clip(world.craft.low, world.craft.high)
        points = points[pushed_out(world.airspace.walls, points, 4 * radius)]
    return as_plan(scenario, objective, tour_path(world, best, np.ones(1)))


def hover_and_fly(scenario: Scenario, objective: Objective) -> Plan:
    """The shortest tour of the relaxed problem's points. It gets as near their altitudes as the climb limit allows."""
    world = planning_world(scenario)
    points, shares = grouped(relaxed_hovering(world), 0.05 * world.craft.level)
    start = np.array(world.start[:2])
    order = shortest_order(points[:, :2] - start, -start)
    path = tour_path(world, points[order], shares[order])
    misses = np.linalg.norm(path[:, None, :2] - points[:, :2], axis=2).min(axis=0)
    if misses.max() > world.craft.reach / 2 + _THERE * world.craft.level:
        raise DoesNotFit(
            "duration_s or battery_j is too small for hover-and-fly's tour, or one of its points is cut off: give "
            "more, or choose another method"
        )
    return as_plan(scenario, objective, path)


def relaxed_hovering(world: World) -> Hovering:
    rng = np.random.default_rng(0)
    return best_hovering(world, sampled_points(world, rng, in_reach=False, effort=4), rng, rounds=12)


def _visits(world: World, stops: np.ndarray, shares: np.ndarray) -> bool:
    return bool(np.abs(tour_path(world, stops, shares) - stops).max(axis=1).min() < _THERE * world.craft.level)
