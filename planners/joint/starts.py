"""Paths for `joint` to start from: tours over subsets of the relaxed problem's hovering points."""

import math
from typing import NamedTuple

import numpy as np

from uavenv.physics.prices import FOR_RANKING, Goal, value_and_prices
from uavenv.physics.radio import Mission, gains_at

from ..core.hovering import FOR_STARTS, best_hovering
from ..core.serving import best_service, with_one_more
from ..core.tour_search import Judge, Tour, distinct, evolved, ranked_tours
from ..core.tours import tour_length, tour_path
from ..paper.fixed_paths import loudest_point

_MAX_TOURS = 120
LONG_STEP = 0.3  # altitudes: a slot that misses a stop by half of this loses 3% of its gain
_FEW_POINTS, _FEW_SLOTS = 5, 48
_WEAK = 0.8  # the value of e times the power, in nats: below it, many slots are silent and Newton's method feels none
_LINEAGES, _TRIALS_PER_POINT, _MOST_TRIALS = 3, 30, 900


class Starts(NamedTuple):
    paths: list[np.ndarray]  # the best at the goal first
    rugged: bool  # whether the field has many local optima
    hops: list[np.ndarray]  # for outage with few, long slots, where fractions of slots mislead


def ranked_starts(mission: Mission, goal: Goal, real: bool, effort: float) -> Starts:
    """`real` says that the slots are the mission's own, and not longer ones that stand in for them."""

    def served(stops: np.ndarray, shares: np.ndarray) -> tuple[float, np.ndarray]:
        gains = gains_at(mission, (path := tour_path(mission, stops, shares, True))[1:])
        service = best_service(gains, goal.threshold)
        more = 0.0 if service.chosen.all() else 0.5 / with_one_more(gains, goal.threshold, service).need
        return (service.served + more) / mission.slots, path

    def judge(whole_slots: bool) -> Judge:
        def value(stops: np.ndarray, shares: np.ndarray) -> tuple[float, np.ndarray]:
            path = tour_path(mission, stops, shares, whole_slots)
            return value_and_prices(gains_at(mission, path[1:]), goal, FOR_RANKING)[0], path

        return value

    def fits(stops: np.ndarray) -> bool:
        return not long_steps or tour_length(stops, mission.end, mission.reach) <= mission.reach * (mission.slots + 0.5)

    (points, shares, _, _), ends = best_hovering(mission, FOR_STARTS), mission.places[-2:]
    tours = ranked_tours(judge(False), points, shares, ends, _MAX_TOURS)
    weak = (
        value_and_prices(gains_at(mission, tours[0].path[1:]), goal, FOR_RANKING)[1].sum() < _WEAK
        and not goal.threshold
    )
    long_steps = real and mission.reach > LONG_STEP
    if not (rugged := weak or len(points) > _FEW_POINTS or long_steps):
        return Starts([tour.path for tour in tours], rugged, [])
    loudest = loudest_point(mission)[None], np.ones(1)
    tours.append(Tour(*judge(False)(*loudest), *loudest))
    if long_steps:
        tours += [*ranked_tours(judge(True), points, shares, ends, _MAX_TOURS), Tour(*judge(True)(*loudest), *loudest)]
    pool, rng = np.vstack([points, points, mission.nodes]), np.random.default_rng(0)
    trials = round(effort * min(_TRIALS_PER_POINT * (len(points) + 1), _MOST_TRIALS))
    scale, leaders = np.full(2, max(mission.reach, 1.0)), distinct(tours, 1.0, math.ceil(_LINEAGES * effort**0.5))
    tours += [evolved(judge(long_steps), tour, pool, ends, scale, trials, rng, fits) for tour in leaders]
    tours, hops = distinct(tours, 0.3, 16), []
    if goal.threshold and long_steps and mission.slots <= _FEW_SLOTS and effort >= 1:
        tour = max((Tour(*served(*tour[2:]), *tour[2:]) for tour in tours), key=lambda tour: tour.value)
        hops.append(evolved(served, tour, pool, ends, scale, trials, rng, fits).path)
    return Starts([tour.path for tour in tours], rugged, hops)
