"""The method `joint` for a fleet: plan for the first UAV, then for the first two, and so on.

The best plan of fewer UAVs, each UAV's best plan alone and the fixed paths are all among the plans that it chooses
from. So with no separation it is never behind any of them. The separation is left out until the last UAV has joined.
"""

import math
from collections.abc import Iterator

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.kinds import kind_of
from uavenv.model.units import to_world
from uavenv.physics.objective.shared import SharedObjective
from uavenv.support.progress import counted

from ..open_world.polish import Stage, scaled_stages
from .baselines import FixedPaths
from .formations import (
    Solution,
    as_plan,
    best_formation,
    best_solution,
    fitted_formation,
    formation_of,
    last_part,
    straight_path,
)
from .joining import Joining
from .keeping_apart import kept_apart
from .polishing import finished, polished

_WARM_START_STAGES = (Stage(0.008, 28), Stage(0.002, 28))  # for an earlier plan, whose scenario may differ a little
_USUAL_NODES = 20  # with more, the effort is cut, as each trial takes longer
_NO_GAIN = 5e-4  # of ln gain, so 0.05% more power: once a UAV adds less, there is no search for later ones like it


def joint(scenario: Scenario, objective: SharedObjective, warm_start: Plan | None = None, effort: float = 1.0) -> Plan:
    """Plan the paths, the receivers and the powers together, by a search or else from the last part of `warm_start`.

    A plan that loses no slot to the separation is preferred to any that does.
    """
    fixed, rng = FixedPaths(scenario, objective), np.random.default_rng(0)
    root_effort = math.sqrt(effort * min(1.0, _USUAL_NODES / scenario.num_nodes))
    if warm_start is None:
        solutions = list(_growing_fleet(scenario, fixed, effort, root_effort, rng))
    else:
        solutions = [_refined(scenario, fixed, warm_start, root_effort, rng)]
    return as_plan(scenario, objective, kept_apart(fixed, solutions, root_effort, rng))


def _growing_fleet(
    scenario: Scenario, fixed: FixedPaths, effort: float, root_effort: float, rng: np.random.Generator
) -> Iterator[Solution]:
    """Yield the best solution with no separation for the first UAV, for the first two, and so on.

    What it does for the first so many UAVs does not depend on the later ones. The *leader* is the best formation for
    the smooth goal, from which the next search goes on. It need not be that of the best solution.
    """
    goal, joining = fixed.goal, Joining(fixed.objective, fixed.goal, root_effort, rng)
    best = _alone(scenario, fixed, 0, effort)
    yield best
    leader = formation_of(fixed.fleet.first(1), goal, best.paths)
    enough: set[int] = set()  # the models of which one more UAV would add nothing
    for uav in counted(range(1, fixed.fleet.size), "UAV", first=2):
        fleet, model = fixed.fleet.first(uav + 1), fixed.fleet.models[uav]
        fixed_formations, own_path = fixed.all(fleet.size), straight_path(fleet.worlds[uav])
        solutions = [best._replace(paths=np.vstack([best.paths, [own_path]]))]
        is_first_of_its_model = model == uav
        if is_first_of_its_model:
            solutions.append(_alone(scenario, fixed, uav, effort))
            own_path = solutions[-1].paths[uav]

        with_newcomer = formation_of(
            fleet, goal, np.vstack([leader.paths, [own_path]]), leader.receivers, leader.prices
        )
        joined = best_formation(with_newcomer, *fixed_formations)
        if model not in enough:
            joined = joining.searched(fleet, joined)
            solutions.append(finished(fleet, fixed.objective, joined, rng))
            if joined.value - leader.value < _NO_GAIN * goal.log_gain_worth(joined.gains, joined.prices):
                enough.add(model)
        leader, best = joined, best_solution(*solutions, *map(fixed.solution, fixed_formations))
        yield best


def _alone(scenario: Scenario, fixed: FixedPaths, uav: int, effort: float) -> Solution:
    """Return the best plan of one UAV alone, as a solution in which those before it fly straight."""
    own = scenario.each_uav[uav]
    plan = kind_of(own).planner(own, fixed.objective, None, effort)
    paths = [*map(straight_path, fixed.fleet.worlds[:uav]), to_world(own, plan.positions_m, plan.altitudes_m)]
    powers = (plan.powers_w / own.budgets_w).T
    return Solution(fixed.objective.sign * plan.value, np.array(paths), np.full(own.slots, uav), powers)


def _refined(
    scenario: Scenario, fixed: FixedPaths, earlier: Plan, root_effort: float, rng: np.random.Generator
) -> Solution:
    """Fit the last part of an earlier plan to this mission, and polish it."""
    paths = last_part(scenario, earlier)
    start = fitted_formation(fixed.fleet, fixed.goal, paths, earlier.receivers[1 - paths.shape[1] :])
    formation = polished(fixed.fleet, fixed.goal, start, scaled_stages(_WARM_START_STAGES, root_effort), rng)
    return finished(fixed.fleet, fixed.objective, formation, rng)
