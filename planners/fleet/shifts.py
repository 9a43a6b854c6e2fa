"""A *schedule* divides the mission into *shifts*: in each, one UAV hovers at one *post* and receives.

A UAV that is off duty flies to its next post, so the UAVs leapfrog and few slots are heard in transit. A schedule of V
shifts is an array (V, 6), with a row for each in the order of time. Posts are on the map.
"""

from functools import lru_cache

import numpy as np

from .formations import Fleet, straight_path
from .timetables import path_through

# The columns of a schedule: who is on duty, for how many slots, the number of the post in a list, and where it lies.
UAV, SLOTS, POST, X, Y, Z = range(6)
COLUMNS = 6

_REMEMBERED_PATHS = 256  # several for each UAV, so that those of the present schedule outlast the trials between


class Dispatcher:
    """Turns a fleet's schedules into paths. It remembers recent paths, as a change to a schedule leaves most alone."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._path = lru_cache(_REMEMBERED_PATHS)(self._new_path)

    def paths(self, schedule: np.ndarray) -> np.ndarray:
        """Return the paths that follow a schedule as nearly as the limits allow. A UAV with no shift flies straight."""
        appointments: list[list[tuple[float, ...]]] = [[] for _ in self._fleet.worlds]
        elapsed = 0
        for uav, slots, _, x, y, z in schedule.tolist():
            appointments[int(uav)].append((x, y, z, elapsed + 1, elapsed + slots))
            elapsed += slots
        return np.array([self._path(uav, tuple(own)) for uav, own in enumerate(appointments)])

    def _new_path(self, uav: int, appointments: tuple[tuple[float, ...], ...]) -> np.ndarray:
        world = self._fleet.worlds[uav]
        if not appointments:
            return straight_path(world)
        own = np.array(appointments)
        own[:, :3] -= self._fleet.origins[uav]
        return path_through(world, own)


def schedule_of(uavs: np.ndarray, slots: np.ndarray, posts: np.ndarray) -> np.ndarray:
    """Return the schedule in which these UAVs (V,) take so many slots (V,) at the posts (V, 3) in turn."""
    return np.column_stack([uavs, slots, np.arange(len(posts)), posts])


def receivers_of(schedule: np.ndarray) -> np.ndarray:
    """Return the UAV that is on duty in each slot, (N,)."""
    return np.repeat(schedule[:, UAV].astype(int), schedule[:, SLOTS].astype(int))


def whole_slots(shares: np.ndarray, slots: int) -> np.ndarray:
    """Divide the slots by the shares. Rounding the running total makes the parts add up; some may be 0."""
    return np.diff(np.rint(slots * np.cumsum(shares) / shares.sum()), prepend=0)
