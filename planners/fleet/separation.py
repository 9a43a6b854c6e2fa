"""The separation as the planners see it: how far one UAV intrudes on the others, with margins for replaying a plan."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from uavenv import Scenario
from uavenv.model.reception import too_close
from uavenv.support.compiling import kernel

from .formations import Fleet, flights_on_map

# A plan is replayed through float32 actions, and so strays a little. These margins cover that, at next to no cost.
_MARGIN_OF_SEPARATION, _MARGIN_OF_REACH = 2e-5, 1e-5
_LEAST_PAD = 0.5  # of the separation: the margin leaves at least this much of a pad, so that its centre stays exempt


class Traffic(NamedTuple):
    """Where O other UAVs are, in the world of the one that has to keep clear of them."""

    points: np.ndarray  # (N + 1, O, 3), with x infinite while a UAV is exempt
    vertical_margins: np.ndarray  # (O,) 0 if neither UAV can climb, as their altitudes are then exact
    start: tuple[float, float]  # of this UAV, whose end is the origin
    distance: float  # the separation
    margin: float
    pad_radius: float

    def intrusions(self, first: int, candidates: np.ndarray) -> np.ndarray:
        """Return how deep each candidate (positions, M, 3), from position `first` on, lies in the others' room.

        The depth is in separations, and is 0 for a candidate that is clear. It falls toward the nearest way out, which
        may be to the UAV's own pad.
        """
        return _intrusions(self, first, candidates)

    def too_close(self, first: int, candidates: np.ndarray) -> np.ndarray:
        """Tell which of the candidates are not clear."""
        return _intrusions(self, first, candidates) > 0

    def along(self, path: np.ndarray) -> np.ndarray:
        """Return the `intrusions` of each position of a path, (N + 1,)."""
        return _intrusions(self, 0, path.reshape(-1, 1, 3)).ravel()


class Separation:
    """The rule that a scenario's UAVs keep `min_separation_m` apart."""

    def __init__(self, scenario: Scenario, fleet: Fleet) -> None:
        self.fleet, self.distance = fleet, scenario.min_separation_m
        self._scenario = scenario
        longest_move = max(max(world.craft.reach, world.craft.climb) for world in fleet.worlds)
        self.margin = _MARGIN_OF_SEPARATION * self.distance + _MARGIN_OF_REACH * longest_move
        self._pad_radius = max(self.distance - self.margin, _LEAST_PAD * self.distance)
        self._starts = np.array([world.start[:2] for world in fleet.worlds])
        self._climbs = np.array([world.craft.climb > 0 for world in fleet.worlds])

    def lost(self, paths: np.ndarray) -> np.ndarray:
        """Tell which slots are lost, (N,), by the model's own rule and so with no margin."""
        return too_close(self._scenario, *flights_on_map(self._scenario, paths))

    def is_broken(self, paths: np.ndarray) -> bool:
        """Tell whether two UAVs are ever too close, margins included."""
        if self.distance == 0:
            return False
        return any(self.traffic(paths, uav, range(uav)).along(paths[uav]).any() for uav in range(1, len(paths)))

    def traffic(self, paths: np.ndarray, uav: int, among: Iterable[int] | None = None) -> Traffic:
        """Return the other UAVs as this one sees them: all of them, or those `among` the given ones."""
        others = [other for other in (range(len(paths)) if among is None else among) if other != uav]
        places = paths[others, :, :2]
        to_starts = np.linalg.norm(places - self._starts[others, None], axis=2)
        exempt = np.minimum(to_starts, np.linalg.norm(places, axis=2)) <= self._pad_radius
        points = paths[others] + (self.fleet.origins[others] - self.fleet.origins[uav])[:, None]
        points[exempt, 0] = math.inf
        return Traffic(
            points=np.ascontiguousarray(points.swapaxes(0, 1)),
            vertical_margins=np.where(self._climbs[others] | self._climbs[uav], self.margin, 0.0),
            start=self.fleet.worlds[uav].start[:2],
            distance=self.distance,
            margin=self.margin,
            pad_radius=self._pad_radius,
        )


@kernel
def _intrusions(traffic: Traffic, first: int, candidates: np.ndarray) -> np.ndarray:
    """Do the work of `Traffic.intrusions`."""
    depths = np.zeros(candidates.shape[:2])
    start_x, start_y = traffic.start
    for row in range(len(candidates)):
        others = traffic.points[first + row]
        for j in range(candidates.shape[1]):
            x, y, z = candidates[row, j, 0], candidates[row, j, 1], candidates[row, j, 2]
            depth = 0.0
            for other in range(len(others)):
                across = math.sqrt((x - others[other, 0]) ** 2 + (y - others[other, 1]) ** 2) - traffic.margin
                up = abs(z - others[other, 2]) - traffic.vertical_margins[other]
                depth += max(traffic.distance - math.sqrt(max(across, 0.0) ** 2 + max(up, 0.0) ** 2), 0.0)
            to_pad = math.sqrt(min(x * x + y * y, (x - start_x) ** 2 + (y - start_y) ** 2)) - traffic.pad_radius
            depths[row, j] = min(depth, max(to_pad, 0.0)) / traffic.distance
    return depths
