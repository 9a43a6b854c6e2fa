"""A *schedule* divides the mission into *shifts*: in each, one UAV hovers at one *post* and receives.

A UAV that is off duty flies to its next post, so the UAVs leapfrog and few slots are heard in transit. A *deal* makes a
first schedule from hovering points and their shares of the time. Posts are on the map.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core.tours import shortest_order
from ..open_world.world_view import TINY, longest_flight
from .formations import Fleet, straight_path
from .timetables import path_through

Point = tuple[float, float, float]

_REMEMBERED_PATHS = 256  # several for each UAV, so that those of the present schedule outlast the trials between
_DETOUR_WEIGHT = (
    0.05  # a slot of flight while off duty counts as this much of a slot too late: it uses up time to spare
)


class Shift(NamedTuple):
    """One UAV's turn to receive."""

    uav: int
    post: Point
    slots: int


Schedule = list[Shift]
"""Shifts that follow each other from the first slot to the last."""


class Dispatcher:
    """Turns a fleet's schedules into paths. It remembers recent paths, as a change to a schedule leaves most alone."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self._starts = [tuple(np.add(world.start, end).tolist()) for world, end in zip(*fleet[:2], strict=True)]
        self._ends = [tuple(end) for end in fleet.origins.tolist()]
        self._speeds = [max(longest_flight(world) / fleet.slots, TINY) for world in fleet.worlds]
        self._path = lru_cache(_REMEMBERED_PATHS)(self._new_path)

    def paths(self, schedule: Schedule) -> np.ndarray:
        """Return the paths that follow a schedule as nearly as the limits allow. A UAV with no shift flies straight."""
        appointments: list[list[tuple[float, ...]]] = [[] for _ in self.fleet.worlds]
        elapsed = 0
        for uav, post, slots in schedule:
            appointments[uav].append((*post, elapsed + 1, elapsed + slots))
            elapsed += slots
        return np.array([self._path(uav, tuple(own)) for uav, own in enumerate(appointments)])

    def inconvenience(self, before: Schedule, shift: Shift, after: Schedule, slots_after: int) -> list[float]:
        """Estimate, for each UAV, how many slots it would be late by if it took this shift between the others.

        `slots_after` is the time from the end of the shift to the end of the mission, which `after` need not fill.
        """
        # For each UAV: where it comes from and how long it has, then where it goes next and how long it has for that.
        elapsed, until_next = 0, 0
        origins = [(start, 0) for start in self._starts]
        for other in before:
            elapsed += other.slots
            origins[other.uav] = (other.post, elapsed)
        targets: dict[int, tuple[tuple[float, ...], int]] = {}
        for other in after:
            targets.setdefault(other.uav, (other.post, until_next + 1))
            until_next += other.slots

        costs = []
        for uav, (origin, free_from) in enumerate(origins):
            target, time_out = targets.get(uav, (self._ends[uav], slots_after))
            time_in = elapsed + 1 - free_from
            flying_in, flying_out = self._flying(uav, origin, shift.post), self._flying(uav, shift.post, target)
            direct = self._flying(uav, origin, target)
            late = max(flying_in - time_in, 0.0) + max(flying_out - time_out, 0.0)
            late_anyway = max(direct - (time_in + shift.slots - 1 + time_out), 0.0)
            costs.append(late - late_anyway + _DETOUR_WEIGHT * (flying_in + flying_out - direct))
        return costs

    def in_turns(self, posts: np.ndarray, shares: np.ndarray) -> Schedule:
        """Deal the posts (V, 3) in the order given, each to the UAV that it suits best."""
        schedule: Schedule = []
        slots_after = self.fleet.slots
        for post, slots in zip(posts.tolist(), whole_slots(shares, self.fleet.slots), strict=True):
            slots_after -= slots
            shift = Shift(0, tuple(post), slots)
            costs = self.inconvenience(schedule, shift, [], slots_after)
            schedule.append(shift._replace(uav=costs.index(min(costs))))
        return schedule

    def by_territory(self, posts: np.ndarray, shares: np.ndarray) -> Schedule:
        """Give each UAV a tour of its own among the posts (V, 3), and order the shifts by how far along those they lie.

        The farthest posts are dealt first, each to the UAV whose tour then takes the least time.
        """
        tours: list[list[int]] = [[] for _ in self.fleet.worlds]
        routes = [np.array([start[:2], end[:2]]) for start, end in zip(self._starts, self._ends, strict=True)]
        remoteness = np.linalg.norm(posts[:, None, :2] - np.vstack(routes), axis=2).min(axis=1)
        for post in np.argsort(-remoteness).tolist():
            lengths = [_lengths_with(route, posts[post, :2]) for route in routes]
            uav = int(np.argmin([each.min() / speed for each, speed in zip(lengths, self._speeds, strict=True)]))
            routes[uav] = np.insert(routes[uav], lengths[uav].argmin() + 1, posts[post, :2], axis=0)
            tours[uav].append(post)

        uavs, progress = np.zeros(len(posts), int), np.zeros(len(posts))
        for uav, tour in enumerate(tours):
            start, end = routes[uav][[0, -1]]
            order = np.array(tour, int)[shortest_order(posts[tour, :2] - start, end - start)]
            visited = [start, *posts[order, :2], end]
            flown = np.cumsum([math.dist(here, there) for here, there in pairwise(visited)])
            uavs[order], progress[order] = uav, flown[:-1] / max(flown[-1], TINY)
        order = np.argsort(progress, kind="stable")
        shifts = zip(
            uavs[order].tolist(), posts[order].tolist(), whole_slots(shares[order], self.fleet.slots), strict=True
        )
        return [Shift(uav, tuple(post), slots) for uav, post, slots in shifts]

    def _flying(self, uav: int, here: tuple[float, ...], there: tuple[float, ...]) -> float:
        """Return the slots that a UAV takes between two points, were there no obstacles."""
        return math.hypot(there[0] - here[0], there[1] - here[1]) / self._speeds[uav]

    def _new_path(self, uav: int, appointments: tuple[tuple[float, ...], ...]) -> np.ndarray:
        world = self.fleet.worlds[uav]
        if not appointments:
            return straight_path(world)
        own = np.array(appointments)
        own[:, :3] -= self.fleet.origins[uav]
        return path_through(world, own)


def receivers_of(schedule: Schedule) -> np.ndarray:
    """Return the UAV that is on duty in each slot, (N,)."""
    return np.repeat([shift.uav for shift in schedule], [shift.slots for shift in schedule])


def whole_slots(shares: np.ndarray, slots: int) -> list[int]:
    """Divide the slots by the shares. Rounding the running total makes the parts add up; some may be 0."""
    ends = np.rint(slots * np.cumsum(shares) / shares.sum()).astype(int)
    return np.diff(ends, prepend=0).tolist()


def _lengths_with(route: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Return the length of a route (P, 2) with one more place put into each of its legs in turn, (P − 1,)."""
    legs, distances = np.linalg.norm(np.diff(route, axis=0), axis=1), np.linalg.norm(route - place, axis=1)
    return legs.sum() - legs + distances[:-1] + distances[1:]
