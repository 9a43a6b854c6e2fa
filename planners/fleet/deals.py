"""Deal given posts to the UAVs by plain rules, so that all are visited: the schedules of `hover-and-fly`.

Posts are (V, 3), on the map, and each has a share of the time. Distances here ignore obstacles.
"""

import math
from itertools import pairwise

import numpy as np

from ..core.tours import shortest_order
from ..open_world.world_view import TINY
from .formations import Fleet
from .shifts import schedule_of, whole_slots

_FIRST_POSTS_TRIED = 8  # spread along the tour; each takes two deals
_FLYING_WEIGHT = (
    0.01  # a slot of flight counts as this much of a slot too late, so that of UAVs in time the nearest wins
)


def deals(fleet: Fleet, posts: np.ndarray, shares: np.ndarray) -> list[np.ndarray]:
    """Return the schedules of the shortest tour in turns, of a territory for each UAV, and of the first UAV alone."""
    start, end = fleet.starts[0, :2], fleet.origins[0, :2]
    order = shortest_order(posts[:, :2] - start, end - start, fleet.end_radii[0])
    posts, shares = posts[order], shares[order]
    alone = schedule_of(np.zeros(len(posts)), whole_slots(shares, fleet.slots), posts)
    return [*_in_turns_both_ways(fleet, posts, shares), _by_territory(fleet, posts, shares), alone]


def _in_turns_both_ways(fleet: Fleet, posts: np.ndarray, shares: np.ndarray) -> list[np.ndarray]:
    """Deal a tour in turns, forwards and backwards. Each begins at the post that leaves the UAVs least late."""
    count, schedules = len(posts), []
    firsts = range(0, count, math.ceil(count / _FIRST_POSTS_TRIED))
    for direction in (1, -1):
        orders = [np.roll(np.arange(count)[::direction], -first) for first in firsts]
        _, schedule = min((_in_turns(fleet, posts[order], shares[order]) for order in orders), key=lambda each: each[0])
        schedules.append(schedule)
    return schedules


def _in_turns(fleet: Fleet, posts: np.ndarray, shares: np.ndarray) -> tuple[float, np.ndarray]:
    """Give each post in turn to the UAV that would be least late, there and at its end. Return the lateness too."""
    slots, speeds = whole_slots(shares, fleet.slots), fleet.speeds
    places, free_from = fleet.starts[:, :2].copy(), np.zeros(fleet.size)
    to_ends = (np.linalg.norm(posts[:, None, :2] - fleet.origins[:, :2], axis=2) - fleet.end_radii).clip(0) / speeds
    uavs, elapsed, lateness = [], 0.0, 0.0
    for post, stay, to_end in zip(posts, slots, to_ends, strict=True):
        flying = np.linalg.norm(post[:2] - places, axis=1) / speeds
        late_there = (free_from + flying - (elapsed + 1)).clip(0)
        elapsed += stay
        costs = late_there + (elapsed + to_end - fleet.slots).clip(0) + _FLYING_WEIGHT * flying
        uav = int(costs.argmin())
        places[uav], free_from[uav] = post[:2], elapsed
        uavs.append(uav)
        lateness += costs[uav]
    return lateness, schedule_of(np.array(uavs), slots, posts)


def _by_territory(fleet: Fleet, posts: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Give each UAV a tour of its own, and order all the shifts by how far along their tours they lie.

    The farthest posts are dealt first, each to the UAV whose tour then takes the least time.
    """
    tours: list[list[int]] = [[] for _ in fleet.worlds]
    routes = list(np.stack([fleet.starts[:, :2], fleet.origins[:, :2]], axis=1))
    speeds = fleet.speeds
    remoteness = np.linalg.norm(posts[:, None, :2] - np.vstack(routes), axis=2).min(axis=1)
    for post in np.argsort(-remoteness).tolist():
        lengths = [_lengths_with(route, posts[post, :2]) for route in routes]
        uav = int(np.argmin([each.min() for each in lengths] / speeds))
        routes[uav] = np.insert(routes[uav], lengths[uav].argmin() + 1, posts[post, :2], axis=0)
        tours[uav].append(post)

    uavs, progress = np.zeros(len(posts)), np.zeros(len(posts))
    for uav, tour in enumerate(tours):
        start, end = routes[uav][[0, -1]]
        order = np.array(tour, int)[shortest_order(posts[tour, :2] - start, end - start, fleet.end_radii[uav])]
        flown = np.cumsum([math.dist(here, there) for here, there in pairwise([start, *posts[order, :2], end])])
        uavs[order], progress[order] = uav, flown[:-1] / max(flown[-1], TINY)
    order = np.argsort(progress, kind="stable")
    return schedule_of(uavs[order], whole_slots(shares[order], fleet.slots), posts[order])


def _lengths_with(route: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Return the length of a route (P, 2) with one more place put into each of its legs in turn, (P − 1,)."""
    legs, distances = np.linalg.norm(np.diff(route, axis=0), axis=1), np.linalg.norm(route - place, axis=1)
    return legs.sum() - legs + distances[:-1] + distances[1:]
