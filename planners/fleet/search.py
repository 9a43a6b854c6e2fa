"""The method `joint` for a fleet: plan for the first UAV, then for the first two, and so on.

The best plan of fewer UAVs, each UAV's best plan alone and the fixed paths are all among the plans that it chooses
from. So with no separation it is never behind any of them. The separation is left out until the last UAV has joined.
"""

import math
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.kinds import kind_of
from uavenv.model.units import to_world
from uavenv.physics.objective import Objective

from ..open_world.following import fitted
from ..open_world.polish import Stage
from ..open_world.priced_paths import log_gain_worth
from ..open_world.world_view import goal_in
from .annealing import Annealer, Judged
from .baselines import FixedPaths
from .drafting import drafts
from .formations import (
    NOBODY,
    Fleet,
    Formation,
    Solution,
    as_plan,
    best_formation,
    best_solution,
    formation_of,
    paths_of,
    straight_path,
)
from .polishing import finished, polished
from .posts import posts_for
from .separation import Separation
from .shifts import receivers_of

_COARSE_SLOTS = 160  # a longer mission is searched in so many slots, which bounds the time, and is then refined
_SCHEDULE_SLACK = 0.01  # the share of speed and battery that schedules leave unused, since a taut path cannot bend
_SCHEDULE_SOFTNESS = 0.08  # of `soft_outage`: wide, so that slots well below the threshold still count for something

# The search that each UAV sets off as it joins, at an effort of 1. Its candidates and its steps each grow with the
# effort's root. From round to round the schedules get fewer, as (candidates, trials).
_DRAFTS = 6
_ANNEALING_ROUNDS = ((3, 150), (2, 300))
_RANKING_STAGES = (Stage(0.02, 14), Stage(0.006, 14))  # for each of the survivors, and for the plan of fewer UAVs
_FINAL_STAGES = (Stage(0.004, 28), Stage(0.001, 28), Stage(0.0003, 28))  # for the best of those
_FINE_SLOT_STAGES = (Stage(0.002, 14), Stage(0.0005, 14))  # for the best coarse paths, in the mission's own slots
_WARM_START_STAGES = (Stage(0.008, 28), Stage(0.002, 28))  # for an earlier plan, whose scenario may differ a little
_USUAL_NODES = 20  # with more, the effort is cut, as each trial takes longer
_USUAL_UAVS = 4  # each later one gets less effort, since it adds less and each trial takes longer

# Gains are in units of ln gain, so that 0.001 is worth as much as 0.1% more power.
_NO_GAIN = 5e-4  # once a UAV adds less, there is no search for later ones that are like it

# Shares of a plan's merit, which save making other plans keep the separation.
_NO_COST = 1e-4  # if the best plan loses no more by giving way, no other is tried
_SAME_MERIT = 2e-3  # a plan of fewer UAVs is tried only if it may gain more


def joint(scenario: Scenario, objective: Objective, warm_start: Plan | None = None, effort: float = 1.0) -> Plan:
    """Plan the paths, the receivers and the powers together, by a search or else from the last part of `warm_start`.

    A plan that loses no slot to the separation is preferred to any that does.
    """
    search = _Search(scenario, objective, effort)
    solutions = list(search.growing_fleet()) if warm_start is None else [search.refined(warm_start)]
    return as_plan(scenario, objective, search.separated(solutions))


class _Search:
    """One run of `joint`. What it does for the first so many UAVs does not depend on the later ones."""

    def __init__(self, scenario: Scenario, objective: Objective, effort: float) -> None:
        self._scenario, self._objective, self._effort = scenario, objective, effort
        self._root_effort = math.sqrt(effort * min(1.0, _USUAL_NODES / scenario.num_nodes))
        self._fixed = FixedPaths(scenario, objective)
        self._fleet, self._goal, self._giving_way = self._fixed.fleet, self._fixed.goal, self._fixed.giving_way
        self._rng = np.random.default_rng(0)
        self._schedules: list[np.ndarray] = []  # the best of the last search, for the next to go on from

    def growing_fleet(self) -> Iterator[Solution]:
        """Yield the best solution with no separation for the first UAV, for the first two, and so on."""
        best = self._alone(0)
        yield best
        leader = formation_of(self._fleet.first(1), self._goal, best.paths)
        enough: set[int] = set()  # the models of which one more UAV would add nothing
        for uav in range(1, self._fleet.size):
            fleet, model = self._fleet.first(uav + 1), self._fleet.models[uav]
            fixed = self._fixed.all(fleet.size)
            own_path = straight_path(fleet.worlds[uav])
            candidates = [best._replace(paths=np.vstack([best.paths, own_path[None]]))]
            if model == uav:
                candidates.append(self._alone(uav))
                own_path = candidates[-1].paths[uav]
            joined = formation_of(
                fleet, self._goal, np.vstack([leader.paths, own_path[None]]), leader.receivers, leader.prices
            )
            joined = best_formation(joined, *fixed)
            if model not in enough:
                joined = self._searched(fleet, joined)
                candidates.append(finished(fleet, self._objective, joined, self._rng))
                if joined.value - leader.value < _NO_GAIN * log_gain_worth(self._goal, joined.gains, joined.prices):
                    enough.add(model)
            leader, best = joined, best_solution(*candidates, *map(self._fixed.solution, fixed))
            yield best

    def refined(self, earlier: Plan) -> Solution:
        """Fit the last part of an earlier plan to this mission, and polish it."""
        scenario, fleet = self._scenario, self._fleet
        if earlier.scenario.num_uavs != scenario.num_uavs:
            raise ValueError(
                f"warm_start is a plan with uavs = {earlier.scenario.num_uavs}, and the scenario has "
                f"{scenario.num_uavs}: give a plan for as many, or none"
            )
        slots = max(round(scenario.duration_s / earlier.scenario.slot_s), 1)
        paths = paths_of(scenario, earlier.positions_m, earlier.altitudes_m)[:, -slots - 1 :]
        start = self._fitted(fleet, paths, earlier.receivers[-slots:])
        formation = self._polished(fleet, start, _WARM_START_STAGES, self._root_effort)
        return finished(fleet, self._objective, formation, self._rng)

    def separated(self, solutions: list[Solution]) -> Solution:
        """Return the best solution that keeps the separation, given the best ones of ever more UAVs that ignore it.

        The more UAVs are at work, the more they are in each other's way. So unless giving way costs next to nothing,
        the fixed paths are tried too, and the solutions of fewer UAVs for as long as they might do better.
        """
        *fewer, whole = solutions
        first = self._given_way(whole)
        if NOBODY not in first.receivers and first.merit >= whole.merit - _NO_COST * abs(whole.merit):
            return first
        apart = [self._giving_way.separated(self._goal, each) for each in self._fixed.all(self._fleet.size)]
        found, tried = [*map(self._fixed.solution, apart), first], whole.merit
        for free in reversed(fewer):
            best = _best_that_loses_no_slot(found)
            margin = _SAME_MERIT * abs(free.merit)
            is_hopeless = free.merit < best.merit + margin and NOBODY not in best.receivers
            if free.merit < tried - margin and not is_hopeless:
                found.append(self._given_way(free))
                tried = free.merit

        best = _best_that_loses_no_slot(found)
        for formation in apart:  # a fixed path that wins has not yet been polished
            if formation.paths is best.paths:
                found.append(self._finished_apart(formation))
        return _best_that_loses_no_slot(found)

    def _alone(self, uav: int) -> Solution:
        """Return the best plan of one UAV alone, as a solution in which those before it fly straight."""
        own = self._scenario.each_uav[uav]
        plan = kind_of(own).planner(own, self._objective, None, self._effort)
        paths = [*map(straight_path, self._fleet.worlds[:uav]), to_world(own, plan.positions_m, plan.altitudes_m)]
        powers = (plan.powers_w / own.budgets_w).T
        return Solution(self._objective.sign * plan.value, np.array(paths), np.full(own.slots, uav), powers)

    def _searched(self, fleet: Fleet, known: Formation) -> Formation:
        """Return the best polished formation that comes of annealed schedules, or of the one that is `known`."""
        root_effort = self._root_effort * min(1.0, _USUAL_UAVS / fleet.size)
        polish = partial(self._polished, root_effort=root_effort)
        coarse = fleet.with_slots(min(fleet.slots, _COARSE_SLOTS))
        starts = [*self._annealed(coarse, root_effort), self._fitted(coarse, known.paths, known.receivers)]
        best = best_formation(*(polish(coarse, start, _RANKING_STAGES) for start in starts))
        best = polish(coarse, best, _FINAL_STAGES)
        if coarse.slots < fleet.slots:
            best = polish(fleet, self._fitted(fleet, best.paths, best.receivers), _FINE_SLOT_STAGES)
        return best_formation(best, known)

    def _annealed(self, fleet: Fleet, root_effort: float) -> list[Formation]:
        """Anneal new drafts and the last search's schedules, and return the formations of those that survive."""
        slack = fleet.with_slack(_SCHEDULE_SLACK)
        goal = goal_in(fleet.worlds[0], self._objective, _SCHEDULE_SOFTNESS)
        posts = posts_for(slack, self._rng)
        annealer = Annealer(slack, goal, posts, self._rng)
        drafted = drafts(slack, posts, math.ceil(root_effort * _DRAFTS), root_effort, self._rng)
        ranked = _best_first(map(annealer.judged, [*self._schedules[:1], *drafted]))
        for candidates, trials in _ANNEALING_ROUNDS:
            admitted = ranked[: math.ceil(root_effort * candidates)]
            ranked = _best_first(annealer.annealed(each, round(root_effort * trials)) for each in admitted)
        self._schedules = [each.schedule for each in ranked]
        return [
            formation_of(fleet, self._goal, annealer.dispatcher.paths(each.schedule), receivers_of(each.schedule))
            for each in ranked
        ]

    def _fitted(self, fleet: Fleet, paths: np.ndarray, receivers: np.ndarray) -> Formation:
        """Return the formation that follows these paths and receivers, which may be in other slots."""
        same_time = ((np.arange(fleet.slots) + 0.5) * len(receivers) / fleet.slots).astype(int)
        return formation_of(fleet, self._goal, np.array(list(map(fitted, fleet.worlds, paths))), receivers[same_time])

    def _polished(
        self,
        fleet: Fleet,
        start: Formation,
        stages: tuple[Stage, ...],
        root_effort: float,
        separation: Separation | None = None,
    ) -> Formation:
        """Polish a formation, with as many steps as the effort allows."""
        scaled = [Stage(barrier, round(root_effort * steps)) for barrier, steps in stages]
        return polished(fleet, self._goal, start, scaled, self._rng, separation)

    def _with_idle_uavs_straight(self, solution: Solution) -> Solution:
        """Return the solution for the whole fleet, in which each UAV that receives no slot flies straight."""
        paths = [
            solution.paths[uav] if uav in solution.receivers else straight_path(world)
            for uav, world in enumerate(self._fleet.worlds)
        ]
        return solution._replace(paths=np.array(paths))

    def _given_way(self, free: Solution) -> Solution:
        """Return the solution for the whole fleet, after its UAVs have given way to each other if they must."""
        free = self._with_idle_uavs_straight(free)
        if not self._giving_way.separation.is_broken(free.paths):
            return free
        formation = formation_of(self._fleet, self._goal, free.paths, free.receivers)
        return self._finished_apart(self._giving_way.separated(self._goal, formation))

    def _finished_apart(self, formation: Formation) -> Solution:
        """Polish a formation without losing more slots to the separation, and give it its powers."""
        separation = self._giving_way.separation
        formation = self._polished(self._fleet, formation, _FINAL_STAGES, self._root_effort, separation)
        return finished(self._fleet, self._objective, formation, self._rng, separation)


def _best_first(schedules: Iterable[Judged]) -> list[Judged]:
    return sorted(schedules, key=lambda judged: -judged.value)


def _best_that_loses_no_slot(solutions: list[Solution]) -> Solution:
    """Return the best of the solutions that lose no slot to the separation, or the best of all if each loses some."""
    return best_solution(*([each for each in solutions if NOBODY not in each.receivers] or solutions))
