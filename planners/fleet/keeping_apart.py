"""The last stage of `joint` for a fleet: from solutions that ignore the separation to the best one that keeps it."""

import numpy as np

from ..open_world.polish import scaled_stages
from .baselines import FixedPaths
from .formations import NOBODY, Formation, Solution, best_solution, formation_of, straight_path
from .polishing import FINAL_STAGES, finished, polished

# Shares of a plan's merit, which save making other plans keep the separation.
_NO_COST = 1e-4  # if the best plan loses no more by giving way, no other is tried
_SAME_MERIT = 2e-3  # a plan of fewer UAVs is tried only if it may gain more


def kept_apart(fixed: FixedPaths, solutions: list[Solution], root_effort: float, rng: np.random.Generator) -> Solution:
    """Return the best solution that keeps the separation, given the best ones of ever more UAVs that ignore it.

    The more UAVs are at work, the more they are in each other's way. So unless giving way costs next to nothing, the
    fixed paths are tried too, and the solutions of fewer UAVs for as long as they might do better.
    """
    *fewer, whole = solutions
    first = _given_way(fixed, whole, root_effort, rng)
    if NOBODY not in first.receivers and first.merit >= whole.merit - _NO_COST * abs(whole.merit):
        return first

    fixed_apart = [fixed.giving_way.separated(fixed.goal, each) for each in fixed.all(fixed.fleet.size)]
    found, last_tried = [*map(fixed.solution, fixed_apart), first], whole
    for free in reversed(fewer):
        best, margin = _best_that_loses_no_slot(found), _SAME_MERIT * abs(free.merit)
        is_hopeless = free.merit < best.merit + margin and NOBODY not in best.receivers
        if free.merit < last_tried.merit - margin and not is_hopeless:
            found.append(_given_way(fixed, free, root_effort, rng))
            last_tried = free

    best = _best_that_loses_no_slot(found)
    unpolished_winners = [formation for formation in fixed_apart if formation.paths is best.paths]
    found += [_finished_apart(fixed, formation, root_effort, rng) for formation in unpolished_winners]
    return _best_that_loses_no_slot(found)


def _given_way(fixed: FixedPaths, free: Solution, root_effort: float, rng: np.random.Generator) -> Solution:
    """Return the solution for the whole fleet, in which idle UAVs fly straight, and all give way if they must."""
    worlds = enumerate(fixed.fleet.worlds)
    paths = np.array([free.paths[uav] if uav in free.receivers else straight_path(world) for uav, world in worlds])
    if not fixed.giving_way.separation.is_broken(paths):
        return free._replace(paths=paths)
    formation = formation_of(fixed.fleet, fixed.goal, paths, free.receivers)
    return _finished_apart(fixed, fixed.giving_way.separated(fixed.goal, formation), root_effort, rng)


def _finished_apart(fixed: FixedPaths, formation: Formation, root_effort: float, rng: np.random.Generator) -> Solution:
    """Polish a formation without losing more slots to the separation, and give it its powers."""
    separation = fixed.giving_way.separation
    formation = polished(fixed.fleet, fixed.goal, formation, scaled_stages(FINAL_STAGES, root_effort), rng, separation)
    return finished(fixed.fleet, fixed.objective, formation, rng, separation)


def _best_that_loses_no_slot(solutions: list[Solution]) -> Solution:
    """Return the best of the solutions that lose no slot to the separation, or the best of all if each loses some."""
    return best_solution(*([each for each in solutions if NOBODY not in each.receivers] or solutions))
