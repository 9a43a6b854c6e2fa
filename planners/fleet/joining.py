"""The search that each UAV sets off as it joins a fleet: draft schedules, anneal them, and polish the survivors."""

import math
from collections.abc import Iterable

import numpy as np

from uavenv.physics.objective.shared import SharedObjective
from uavenv.physics.prices import Goal

from ..open_world.polish import Stage, scaled_stages
from ..open_world.world_view import goal_in
from .annealing import Annealer, Judged
from .drafting import drafts
from .formations import COARSE_SLOTS, Fleet, Formation, best_formation, fitted_formation, formation_of
from .polishing import FINAL_STAGES, polished
from .posts import posts_for
from .shifts import receivers_of

_SCHEDULE_SLACK = 0.01  # the share of speed and battery that schedules leave unused, since a taut path cannot bend
_SCHEDULE_SOFTNESS = 0.08  # of the goal: wide, so that slots well below a threshold still count for something
_USUAL_UAVS = 4  # each later one gets less effort, since it adds less and each trial takes longer

# The search at an effort of 1. Its candidates and its steps each grow with the effort's root. From round to round the
# schedules get fewer, as (candidates, trials).
_DRAFTS = 6
_ANNEALING_ROUNDS = ((3, 150), (2, 300))
_RANKING_STAGES = (Stage(0.02, 14), Stage(0.006, 14))  # for each of the survivors, and for the plan of fewer UAVs
_FINE_SLOT_STAGES = (Stage(0.002, 14), Stage(0.0005, 14))  # for the best coarse paths, in the mission's own slots


class Joining:
    """The searches of one growing fleet. Each goes on from the best schedule of the one before."""

    def __init__(self, objective: SharedObjective, goal: Goal, root_effort: float, rng: np.random.Generator) -> None:
        self._objective, self._goal, self._root_effort, self._rng = objective, goal, root_effort, rng
        self._last_best: list[np.ndarray] = []

    def searched(self, fleet: Fleet, known: Formation) -> Formation:
        """Return the best polished formation that comes of annealed schedules, or of the one that is `known`."""
        goal, root_effort = self._goal, self._root_effort * min(1.0, _USUAL_UAVS / fleet.size)

        def polish(own: Fleet, start: Formation, stages: tuple[Stage, ...]) -> Formation:
            return polished(own, goal, start, scaled_stages(stages, root_effort), self._rng)

        coarse = fleet.with_slots(min(fleet.slots, COARSE_SLOTS))
        starts = [*self._annealed(coarse, root_effort), fitted_formation(coarse, goal, known.paths, known.receivers)]
        best = best_formation(*(polish(coarse, start, _RANKING_STAGES) for start in starts))
        best = polish(coarse, best, FINAL_STAGES)
        if coarse.slots < fleet.slots:
            best = polish(fleet, fitted_formation(fleet, goal, best.paths, best.receivers), _FINE_SLOT_STAGES)
        return best_formation(best, known)

    def _annealed(self, fleet: Fleet, root_effort: float) -> list[Formation]:
        """Anneal new drafts and the last search's schedule, and return the formations of those that survive."""
        slack = fleet.with_slack(_SCHEDULE_SLACK)
        posts = posts_for(slack, self._rng)
        annealer = Annealer(slack, goal_in(fleet.worlds[0], self._objective, _SCHEDULE_SOFTNESS), posts, self._rng)
        drafted = drafts(slack, posts, math.ceil(root_effort * _DRAFTS), root_effort, self._rng)
        ranked = _best_first(map(annealer.judged, [*self._last_best, *drafted]))
        for candidates, trials in _ANNEALING_ROUNDS:
            admitted = ranked[: math.ceil(root_effort * candidates)]
            ranked = _best_first(annealer.annealed(each, round(root_effort * trials)) for each in admitted)
        schedules = [each.schedule for each in ranked]
        self._last_best = schedules[:1]
        return [formation_of(fleet, self._goal, annealer.dispatcher.paths(own), receivers_of(own)) for own in schedules]


def _best_first(schedules: Iterable[Judged]) -> list[Judged]:
    return sorted(schedules, key=lambda judged: -judged.value)
