"""Paths for `joint` to start from: tours over subsets of the relaxed problem's hovering points.

A mission is *rugged* if it has many local optima: with many hovering points, a weak signal or long steps. Simulated
annealing then changes the best tours too. Lengths are in altitudes.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from uavenv.physics.objective.outage.serving import best_service, with_one_more
from uavenv.physics.power import AIM
from uavenv.physics.prices import FOR_RANKING, Goal, value_and_prices
from uavenv.physics.radio import Mission, gains_at

from ..core.hovering import FOR_STARTS, best_hovering
from ..core.tour_search import Judge, Tour, distinct, evolved, judged, ranked_tours
from ..core.tours import tour_length, tour_path
from ..paper.fixed_paths import loudest_point

LONG_STEP = 0.3
"""A slot that misses a stop by half of this loses 3% of its gain."""
SAME_OPTIMUM = 0.3
"""Paths that stay closer than this climb to the same optimum."""
_FEW_POINTS = 5  # the subsets of so few points are searched well enough without annealing
_WEAK = 0.8  # the sum of the prices, in nats: below it, many slots are silent and Newton's method feels none
_FEW_SLOTS = 48  # with more, one slot matters less, and judging tours by whole slots is not worth its cost
_NEXT_SLOT_CREDIT = 0.5  # slots, for a tour that only just fails to serve one more: it breaks ties, and no more

# The breadth of the search at an effort of 1. Each tour and each trial solves the prices once.
_MOST_TOURS = 120
_CHAINS = 3  # of annealing, each from a tour of its own
_OTHER_TOUR = 1.0  # by which those tours differ, so that the chains do not search the same ground
_TRIALS_PER_POINT, _MOST_TRIALS = 30, 900  # of one chain
_MOST_STARTS = 16


class Starts(NamedTuple):
    """The paths to start from, and what the search for them learned of the mission."""

    paths: list[np.ndarray]  # the best at the goal first
    rugged: bool
    whole_slot_paths: list[np.ndarray]  # for outage with few, long slots, where fractions of slots mislead


def ranked_starts(mission: Mission, goal: Goal, real_slots: bool, effort: float, counts_slots: bool = False) -> Starts:
    """Search for tours, and return their paths. `real_slots` says that no longer slots stand in for the mission's."""
    hovering, ends = best_hovering(mission, FOR_STARTS), mission.places[-2:]
    points, shares = hovering.points, hovering.shares
    long_steps = real_slots and mission.reach > LONG_STEP
    in_any_time, in_whole_slots = _by_goal(mission, goal, whole_slots=False), _by_goal(mission, goal, whole_slots=True)

    tours = ranked_tours(in_any_time, points, shares, ends, _MOST_TOURS)
    rugged = len(points) > _FEW_POINTS or long_steps or (not counts_slots and _is_weak(mission, goal, tours[0].path))
    if not rugged:
        return Starts(_one_way_round(mission, tours), rugged, [])

    loudest = loudest_point(mission)[None]
    tours.append(judged(in_any_time, loudest, np.ones(1)))
    if long_steps:
        tours += ranked_tours(in_whole_slots, points, shares, ends, _MOST_TOURS)
        tours.append(judged(in_whole_slots, loudest, np.ones(1)))

    def fits(stops: np.ndarray) -> bool:
        # The length is a whole number of steps, so half a step more only guards against rounding.
        return not long_steps or tour_length(stops, mission.end, mission.reach) <= mission.reach * (mission.slots + 0.5)

    anneal = partial(
        evolved,
        pool=np.vstack([points, points, mission.nodes]),  # a hovering point is drawn twice as often as a node
        ends=ends,
        scale=np.full(2, max(mission.reach, 1.0)),
        trials=round(effort * min(_TRIALS_PER_POINT * (len(points) + 1), _MOST_TRIALS)),
        rng=np.random.default_rng(0),
        fits=fits,
    )
    leaders = distinct(tours, _OTHER_TOUR, math.ceil(_CHAINS * effort**0.5))
    tours += [anneal(in_whole_slots if long_steps else in_any_time, tour) for tour in leaders]
    tours = distinct(tours, SAME_OPTIMUM, _MOST_STARTS)

    whole_slot_paths = []
    if counts_slots and long_steps and mission.slots <= _FEW_SLOTS and effort >= 1:
        judge = _by_slots_served(mission, mission.threshold * AIM)
        rejudged = [judged(judge, tour.stops, tour.shares) for tour in tours]
        whole_slot_paths.append(anneal(judge, max(rejudged, key=lambda tour: tour.value)).path)
    return Starts(_one_way_round(mission, tours), rugged, whole_slot_paths)


def _one_way_round(mission: Mission, tours: list[Tour]) -> list[np.ndarray]:
    """Return the tours' paths; on a round trip, less those that are an earlier one, flown either way round.

    A round trip has the same value backwards, so half the starts and finalists would only repeat the others. Each path
    is turned the way that is more like the best one, so that two which climb to one optimum are seen to do so.
    """
    if mission.end.any():
        return [tour.path for tour in tours]
    paths = [tours[0].path]
    for tour in tours[1:]:
        both_ways = (tour.path, tour.path[::-1].copy())
        if all(np.abs(path - other).max() > SAME_OPTIMUM for path in both_ways for other in paths):
            paths.append(min(both_ways, key=lambda path: np.abs(path - paths[0]).sum()))
    return paths


def _is_weak(mission: Mission, goal: Goal, path: np.ndarray) -> bool:
    """Say whether the signal along this path is so weak that water-filling leaves many slots silent."""
    _, prices = value_and_prices(gains_at(mission, path[1:]), goal, FOR_RANKING)
    return bool(prices.sum() < _WEAK)


def _by_goal(mission: Mission, goal: Goal, whole_slots: bool) -> Judge:
    """Return a judge that values a tour by the goal, with the best powers along it."""

    def judge(stops: np.ndarray, shares: np.ndarray) -> tuple[float, np.ndarray]:
        path = tour_path(mission, stops, shares, whole_slots)
        value, _ = value_and_prices(gains_at(mission, path[1:]), goal, FOR_RANKING)
        return value, path

    return judge


def _by_slots_served(mission: Mission, threshold: float) -> Judge:
    """Return a judge that counts the whole slots that a tour serves, with some credit for nearly serving one more."""

    def judge(stops: np.ndarray, shares: np.ndarray) -> tuple[float, np.ndarray]:
        path = tour_path(mission, stops, shares, whole_slots=True)
        gains = gains_at(mission, path[1:])
        service = best_service(gains, threshold)
        credit = 0.0 if service.chosen.all() else _NEXT_SLOT_CREDIT / with_one_more(gains, threshold, service).need
        return (service.served + credit) / mission.slots, path

    return judge
