"""Polish a formation: let the UAVs take turns at polishing their own paths, and choose the receivers anew in between.

While one UAV moves, the receivers are held. Hovering UAVs tie at the best prices, so if every slot were free to change
its receiver, all would change at once.
"""

import math
from collections.abc import Sequence

import numpy as np

from uavenv.physics.objective.shared import Bending, SharedObjective
from uavenv.physics.prices import Goal

from ..open_world.polish import Company, Stage, run_stage
from ..open_world.priced_paths import PricedPath, lengths_and_energy
from .formations import NOBODY, Fleet, Formation, Solution, best_formation, formation_of, solution_of
from .separation import Separation

# A stage's steps are for each of so many UAVs. More UAVs at work share that total, so that a stage takes no longer.
# Each of them then has fewer shifts, and more time to reach its posts.
_USUAL_WORKERS = 3
_FEWEST_STEPS = 7  # for one UAV's turn: a whole cycle of the level moves

FINAL_STAGES = (Stage(0.004, 28), Stage(0.001, 28), Stage(0.0003, 28))
"""For the best formation of a search, at an effort of 1."""
_BENDING_STAGES = (Stage(0.002, 25), Stage(0.0006, 25))  # for bending the paths toward one more served slot
_BENDING_ATTEMPTS = 3  # each takes those stages, and may win several slots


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
    if not fleet.has_choice:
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
    objective: SharedObjective,
    formation: Formation,
    rng: np.random.Generator,
    separation: Separation | None = None,
) -> Solution:
    """Let the objective finish a polished formation, and give it its powers."""
    world, lost = fleet.worlds[0], formation.receivers == NOBODY

    def bend(own: Formation, goal: Goal, guess: np.ndarray) -> Formation:
        start = formation_of(fleet, goal, own.paths, own.receivers, guess, lost)
        return polished(fleet, goal, start, _BENDING_STAGES, rng, separation)

    bending = Bending(bend, gains_of=lambda own: own.gains, attempts=_BENDING_ATTEMPTS)
    return solution_of(fleet, objective, *objective.finish([formation], bending, world.threshold, world.transmitters))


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
