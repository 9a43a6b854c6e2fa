"""Paths for polishing to start from: tours of the relaxed problem's points, annealed, then rerouted round shadows."""

import math

import numpy as np

from uavenv.physics.goals import MeanReward
from uavenv.physics.prices import FOR_RANKING
from uavenv.physics.world import World
from uavenv.physics.worth import worth_of

from ..core.tour_search import Tour, distinct, evolved, grown_tour, judged, ranked_tours
from .beams import priced_gains
from .reach import has_long_steps, path_scale, pull_into_reach
from .sampled_hovering import best_hovering, group_points, sample_points
from .single_stays import best_stays, with_time_to_spare
from .tour_paths import tour_path
from .world_view import has_shadows, planning_gains

# The size of the search. More finds better tours, and each tour that is judged costs a solve for its prices.
_RANKED_TOURS = 60  # over subsets of the relaxed problem's points
_SINGLE_STAYS = 4  # tours of one stop, which allow for the flight there. Only those that beat all others go on
_ANNEALED_TOURS, _ANNEALING_TRIALS = 4, 110  # at an effort of 1; each grows with its root
_GROWN_TOURS = 12  # likewise. The best goes on only if it beats the annealed ones
_UNSHADOWED_TOURS = 8  # go on to polishing where there are no shadows to reroute for: the annealed ones, then the next
_HOVERING_ROUNDS = 2  # of refining the relaxed problem's points: few, as annealing and polishing move them anyway

_SAME_STOP = 0.3  # of the lowest altitude, or of `path_scale` if less: points this near each other make one stop
_NEW_STOP_PARTS = 5  # annealing draws new stops from the best one in so many of the sampled points
_STOP_MOVE = 0.4  # of `path_scale`: about the farthest that annealing moves a stop in one trial
# Two paths count as different if they are somewhere so many times `path_scale` apart. Annealing moves a tour far, so
# its starts must differ more than those of polishing, or they would be the same search twice.
_APART_FOR_ANNEALING, _APART_FOR_POLISHING = 1.0, 0.2

# The ways to reroute each tour, as `may_climb` and `time_cost`: low, at any altitude, and at any altitude but more
# directly. The grid ignores the climb limit, so only judging the results tells which is best.
_REROUTINGS = ((False, 0.05), (True, 0.05), (True, 0.3))


def best_tours(
    world: World, goal: MeanReward, rng: np.random.Generator, effort: float
) -> tuple[list[Tour], np.ndarray]:
    """Return several good tours that differ, the best first; and the relaxed problem's hovering points (V, 3)."""

    long_steps = has_long_steps(world)

    def judge(stops: np.ndarray, shares: np.ndarray, whole_slots: bool = long_steps) -> tuple[float, np.ndarray]:
        """Return the value of a tour's path, with its best powers, and that path."""
        path = tour_path(world, stops, shares, whole_slots)
        value, _, _ = priced_gains(world, path[1:], goal, FOR_RANKING)
        return value, path

    craft, root_effort = world.craft, math.sqrt(effort)
    scale = path_scale(world)
    ends = np.array([world.start[:2], [0.0, 0.0]])
    sampled = sample_points(world, rng, in_reach=True)
    hovering = best_hovering(world, sampled, rng, _HOVERING_ROUNDS)
    hovering_points, hovering_shares = group_points(hovering, _SAME_STOP * min(craft.low, scale))
    pull_into_reach(world, hovering_points)
    ranked = ranked_tours(judge, hovering_points, hovering_shares, ends, _RANKED_TOURS, craft.end_radius)

    sampled, spare = with_time_to_spare(world, sampled, hovering_points)
    gains = planning_gains(world, sampled)
    stays = best_stays(world, goal, sampled, gains, spare, _APART_FOR_ANNEALING * scale)
    single = [judged(judge, stop[None], np.ones(1)) for stop in stays[:_SINGLE_STAYS]]
    ranked += [tour for tour in single if tour.value > ranked[0].value]

    best_first = np.argsort(-worth_of(gains, hovering.prices))
    new_stops = sampled[best_first[: len(sampled) // _NEW_STOP_PARTS + 1]]
    stop_move = _STOP_MOVE * scale * np.array([1.0, 1.0, 1.0 if craft.climb > 0 else 0.0])
    trials = round(root_effort * _ANNEALING_TRIALS)
    leaders = distinct(ranked, _APART_FOR_ANNEALING * scale, math.ceil(root_effort * _ANNEALED_TOURS))
    tours = [
        evolved(judge, tour, new_stops, ends, stop_move, trials, rng, end_radius=craft.end_radius) for tour in leaders
    ]
    seeds = math.ceil(root_effort * _GROWN_TOURS)
    grown = grown_tour(judge, hovering_points, hovering_shares, ends, seeds, craft.end_radius)
    if grown.value > max(tour.value for tour in tours):
        tours.append(grown)

    if has_shadows(world):
        from .rerouting import TransitGrid  # scipy.sparse is slow to import

        grid = TransitGrid(world)
        reroutings = _REROUTINGS[: math.ceil(len(_REROUTINGS) * root_effort)]
        for tour in tuple(tours):
            for may_climb, time_cost in reroutings:
                stops, shares = grid.reroute(tour, goal, may_climb, time_cost)
                tours.append(Tour(*judge(stops, shares, whole_slots=False), stops, shares))
    else:
        next_best = distinct(ranked, _APART_FOR_ANNEALING * scale, math.ceil(root_effort * _UNSHADOWED_TOURS))
        tours += next_best[len(leaders) :]
    return distinct(tours, _APART_FOR_POLISHING * scale, len(tours)), hovering_points
