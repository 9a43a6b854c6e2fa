"""The paper's three fixed paths for a fleet, each with the best receivers and powers along it.

Where the paths would break the separation, the UAVs give way to each other.
"""

from functools import partial

import numpy as np

from uavenv import Plan, Scenario
from uavenv.physics.objective.shared import SharedObjective
from uavenv.scenario import DoesNotFit

from ..core.hovering import Hovering
from ..open_world.baselines import fixed_paths, relaxed_hovering
from ..open_world.reach import pull_into_reach
from ..open_world.sampled_hovering import group_points
from ..open_world.tour_paths import tour_path
from ..open_world.world_view import goal_in
from .deals import deals
from .formations import (
    COARSE_SLOTS,
    SOFTNESS,
    Fleet,
    Formation,
    Solution,
    as_plan,
    best_formation,
    fitted_formation,
    fleet_of,
    formation_of,
    solution_of,
    straight_path,
)
from .giving_way import GivingWay
from .separation import Separation
from .shifts import Dispatcher, receivers_of

_SAME_POST = 0.05  # altitudes: the sampled points that straddle one peak lie about this near, and make one post
_POSTS_TRIED = 12  # by each UAV of `fly_hover_fly`: those with the longest stays. Each takes a choice of receivers
_ARRIVED_WITHIN = 1e-3  # altitudes: a path that comes this near a point has reached it


def straight(scenario: Scenario, objective: SharedObjective) -> Plan:
    """Plan for every UAV to fly the shortest way to its end, at constant speed."""
    fixed = FixedPaths(scenario, objective)
    return _plan(scenario, fixed, fixed.straight(scenario.num_uavs))


def fly_hover_fly(scenario: Scenario, objective: SharedObjective) -> Plan:
    """Plan for every UAV to hover at one post: the first where it would alone, and each other where it adds most."""
    fixed = FixedPaths(scenario, objective)
    return _plan(scenario, fixed, fixed.fly_hover_fly(scenario.num_uavs))


def hover_and_fly(scenario: Scenario, objective: SharedObjective) -> Plan:
    """Plan to visit all the relaxed problem's points, in turns or by territory, whichever is best.

    Raises `DoesNotFit` if the UAVs cannot visit them all.
    """
    fixed = FixedPaths(scenario, objective)
    formation = fixed.hover_and_fly(scenario.num_uavs)
    if formation is None:
        raise DoesNotFit(
            "duration_s or battery_j is too small for the UAVs to visit all of hover-and-fly's points, or one is cut "
            "off: give more, or choose another method"
        )
    return _plan(scenario, fixed, formation)


class FixedPaths:
    """The fixed paths of the first so many UAVs of a fleet, with no regard to the separation."""

    def __init__(self, scenario: Scenario, objective: SharedObjective) -> None:
        self.fleet, self.objective = fleet_of(scenario), objective
        self.goal = goal_in(self.fleet.worlds[0], objective, SOFTNESS)
        self.giving_way = GivingWay(Separation(scenario, self.fleet))
        self._hovering_by_uav: dict[int, Hovering] = {}
        self._single_posts: list[Formation] = []  # `fly_hover_fly` of one UAV, of two, and so on

    def straight(self, count: int) -> Formation:
        """Return the formation of the method `straight`."""
        fleet = self.fleet.first(count)
        return formation_of(fleet, self.goal, np.array([straight_path(world) for world in fleet.worlds]))

    def fly_hover_fly(self, count: int) -> Formation:
        """Return the formation of the method `fly_hover_fly`, which extends that of one UAV fewer."""
        if not self._single_posts:
            _, to_loudest_point, _ = fixed_paths(self.fleet.worlds[0], self._hovering(0))
            self._single_posts.append(formation_of(self.fleet.first(1), self.goal, to_loudest_point[None]))
        for uav in range(len(self._single_posts), count):
            fleet, world, fewer = self.fleet.first(uav + 1), self.fleet.worlds[uav], self._single_posts[-1]
            posts, _ = self._posts(fleet)
            own_posts = posts[:_POSTS_TRIED] - fleet.origins[uav]
            pull_into_reach(world, own_posts)
            choices = [np.vstack([fewer.paths, tour_path(world, post[None], np.ones(1))[None]]) for post in own_posts]
            if fleet.slots > COARSE_SLOTS:
                coarse = partial(fitted_formation, fleet.with_slots(COARSE_SLOTS), self.goal)
                choices = [choices[np.argmax([coarse(paths, fewer.receivers).value for paths in choices])]]
            tried = (formation_of(fleet, self.goal, paths, fewer.receivers, fewer.prices) for paths in choices)
            self._single_posts.append(best_formation(*tried))
        return self._single_posts[count - 1]

    def hover_and_fly(self, count: int) -> Formation | None:
        """Return the formation of the method `hover_and_fly`, or `None` if no deal visits all its posts."""
        fleet = self.fleet.first(count)
        dispatcher = Dispatcher(fleet)
        posts, shares = self._posts(fleet)
        schedules = deals(fleet, posts, shares)
        dealt = [(dispatcher.paths(schedule), receivers_of(schedule)) for schedule in schedules]
        fitting = [formation_of(fleet, self.goal, *each) for each in dealt if _visits_all(fleet, each[0], posts)]
        return best_formation(*fitting) if fitting else None

    def all(self, count: int) -> list[Formation]:
        """Return the formations of those of the three methods that fit."""
        toured = self.hover_and_fly(count)
        return [self.straight(count), self.fly_hover_fly(count), *([toured] if toured else [])]

    def solution(self, formation: Formation) -> Solution:
        """Give a formation its best powers."""
        return solution_of(self.fleet, self.objective, formation)

    def _hovering(self, uav: int) -> Hovering:
        """Return the solution of one UAV's relaxed problem."""
        if uav not in self._hovering_by_uav:
            self._hovering_by_uav[uav] = relaxed_hovering(self.fleet.worlds[uav])
        return self._hovering_by_uav[uav]

    def _posts(self, fleet: Fleet) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest UAV's relaxed points (V, 3), on the map, and their shares. The longest stays come first."""
        points, shares = group_points(self._hovering(fleet.lowest), _SAME_POST * fleet.worlds[fleet.lowest].craft.level)
        return points + fleet.origins[fleet.lowest], shares


def _visits_all(fleet: Fleet, paths: np.ndarray, posts: np.ndarray) -> bool:
    """Tell whether some UAV passes over each post. A very short stay may fall between two positions."""
    visited = np.zeros(len(posts), bool)
    for world, origin, path in zip(fleet.worlds, fleet.origins, paths, strict=True):
        distances = np.linalg.norm(path[:, None, :2] - (posts - origin)[:, :2], axis=2).min(axis=0)
        visited |= distances <= world.craft.reach / 2 + _ARRIVED_WITHIN * world.craft.level
    return bool(visited.all())


def _plan(scenario: Scenario, fixed: FixedPaths, formation: Formation) -> Plan:
    """Return the plan of a fixed formation, once its UAVs have given way to each other."""
    return as_plan(scenario, fixed.objective, fixed.solution(fixed.giving_way.separated(fixed.goal, formation)))
