"""Polish a formation: let the UAVs take turns at polishing their own paths, and choose the receivers anew in between.

While one UAV moves, the receivers are held. Hovering UAVs tie at the best prices, so if every slot were free to change
its receiver, all would change at once.
"""

import math
from collections.abc import Sequence

import numpy as np

from uavenv.physics.goals import Goal
from uavenv.physics.objective import Objective
from uavenv.physics.power import AIM

from ..core.serving import FITS, after_swaps, best_service, cost_of, filled, service_powers, serving, with_one_more
from ..open_world.polish import Company, Stage, run_stage
from ..open_world.priced_paths import PricedPath, lengths_and_energy
from .formations import NOBODY, Fleet, Formation, Solution, best_formation, formation_of, solution_of
from .separation import Separation

# A stage's steps are for each of so many UAVs. More UAVs at work share that total, so that a stage takes no longer.
# Each of them then has fewer shifts, and more time to reach its posts.
_USUAL_WORKERS = 3
_FEWEST_STEPS = 7  # for one UAV's turn: a whole cycle of the level moves

_ONE_MORE_SLOT_STAGES = (Stage(0.002, 25), Stage(0.0006, 25))  # for bending the paths toward one more served slot
_MORE_SLOT_ATTEMPTS = 3  # each takes those stages, and may win several slots
_HOPELESS_NEED = 1.5  # times the budgets: bending the paths is not tried for a slot that needs more


def polished(
    fleet: Fleet,
    goal: Goal,
    start: Formation,
    stages: Sequence[Stage],
    rng: np.random.Generator,
    separation: Separation | None = None,
) -> Formation:
    """Run the stages in turn, and return the best of `start` and their final formations.

    With a `separation`, no UAV moves too close to another, so no more slots are lost than in `start`.
    """
    if fleet.slots < 2:  # there is no position between the start and the end
        return start
    best = current = start
    for stage in stages:
        workers = np.setdiff1d(current.receivers, NOBODY).tolist()
        steps = math.ceil(stage.steps * _USUAL_WORKERS / max(len(workers), _USUAL_WORKERS))
        for uav in workers:
            turn = Stage(stage.barrier, max(steps, _FEWEST_STEPS))
            current = _after_turn(fleet, goal, current, uav, turn, rng, separation)
        lost = None if separation is None else separation.lost(current.paths)
        chosen_anew = formation_of(fleet, goal, current.paths, current.receivers, current.prices, lost)
        current = best_formation(chosen_anew, current)
        best = best_formation(best, current)
    return best


def finished(
    fleet: Fleet,
    objective: Objective,
    formation: Formation,
    rng: np.random.Generator,
    separation: Separation | None = None,
) -> Solution:
    """Give a polished formation its powers. For outage, first bend its paths to serve more whole slots.

    As for one UAV, that adds the cheapest unserved slot, and polishes to lower the budget that the chosen slots need.
    """
    if not objective.is_outage:
        return solution_of(fleet, objective, formation)
    target, transmitters = fleet.worlds[0].threshold * AIM, fleet.worlds[0].transmitters
    service = best_service(formation.gains, target, transmitters)
    lost = formation.receivers == NOBODY
    for _ in range(_MORE_SLOT_ATTEMPTS):
        if service.chosen.all():
            break
        more = with_one_more(formation.gains, target, service)
        if more.need > _HOPELESS_NEED:
            break
        goal = serving(target, more.chosen, transmitters)
        bent = formation_of(fleet, goal, formation.paths, formation.receivers, more.prices, lost)
        bent = polished(fleet, goal, bent, _ONE_MORE_SLOT_STAGES, rng, separation)
        more = after_swaps(bent.gains, target, cost_of(bent.gains, target, more.chosen, bent.prices, transmitters))
        if more.need > FITS:
            break
        formation, service = bent, filled(bent.gains, target, more)
    return solution_of(fleet, objective, formation, service_powers(formation.gains, target, service))


def _after_turn(
    fleet: Fleet,
    goal: Goal,
    formation: Formation,
    uav: int,
    stage: Stage,
    rng: np.random.Generator,
    separation: Separation | None,
) -> Formation:
    """Return the formation after one stage of polishing one UAV's path."""
    world, path = fleet.worlds[uav], formation.paths[uav]
    too_close = None if separation is None else separation.traffic(formation.paths, uav).too_close
    company = Company(formation.receivers == uav, too_close)
    own = PricedPath(formation.value, path, formation.prices, formation.gains, *lengths_and_energy(world, path))
    own = run_stage(world, goal, own, stage, rng, company=company)
    paths = formation.paths.copy()
    paths[uav] = own.path
    return Formation(own.value, paths, formation.receivers, own.prices, own.gains)
