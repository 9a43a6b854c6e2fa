"""Where one UAV of a fleet can be in each slot, and ceilings on what a slot is worth there.

Slots are numbered from 0, so slot n is heard at position n + 1. A place is in reach in one run of slots, its *window*.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv import Scenario
from uavenv.model.units import open_world
from uavenv.physics.world import World, ceilings_in
from uavenv.worlds.geometry import united
from uavenv.worlds.settings import map_of

from ..open_world.sampled_hovering import layout_box
from ..open_world.world_view import altitude_bands, has_real_radio
from .open_valuation import CELL_RADIUS, Cells, OpenValuation
from .real_radio import real_cell_values
from .valuation import WIDER, slot_values

# The bound must cover every plan that `Plan` accepts, and `Plan` allows for rounding.
_SAME_PLACE_M = 4e-6  # what a position and a pad together may be off by
_ALTITUDE_SLACK = 2e-6  # what an altitude may be off by, both in metres and relatively
_ANYWHERE = 1e3  # times the size of the layout and its height: how far a UAV with no speed limit may go, at least


class Windows(NamedTuple):
    """For each of P places, the slots from `first` up to but not including `last`. A window may be empty."""

    first: np.ndarray
    last: np.ndarray

    def at(self, places: np.ndarray) -> "Windows":
        """Return the windows of some of the places."""
        return Windows(self.first[places], self.last[places])


class Reach(NamedTuple):
    """Limits on where one UAV can be, which every feasible path keeps. Every way is taken to be straight."""

    world: World
    origin: np.ndarray  # (3,) of the world, on the map
    obstacles: object  # one shapely geometry, or None
    farthest: np.ndarray  # (N + 1,) that it can fly in so many slots
    longest: float  # that its whole flight can be
    lowest: np.ndarray  # (N,) altitude in each slot
    highest: np.ndarray

    @property
    def slots(self) -> int:
        """The number of slots."""
        return len(self.lowest)

    def windows(self, centres: np.ndarray, radius: float, low: float, high: float) -> Windows:
        """Return the slots in which the UAV can be in upright cylinders with these centres (P, 2) and altitudes."""
        from_start = (np.linalg.norm(centres - self.world.start[:2], axis=1) - radius - _SAME_PLACE_M).clip(0)
        to_end = (np.linalg.norm(centres, axis=1) - radius - _SAME_PLACE_M).clip(0)
        at_height = np.flatnonzero((self.lowest <= high) & (low <= self.highest))
        if not len(at_height):
            return Windows(np.zeros(len(centres), int), np.zeros(len(centres), int))
        first = np.maximum(np.searchsorted(self.farthest, from_start) - 1, at_height[0])
        last = np.minimum(self.slots - np.searchsorted(self.farthest, to_end), at_height[-1] + 1)
        return Windows(first, np.where(from_start + to_end <= self.longest, last, 0))

    def ceilings(
        self, centres: np.ndarray, side: float, low: float, high: float, prices: np.ndarray, threshold: float
    ) -> np.ndarray:
        """Return at least what a slot is worth anywhere in each box with this side, (P,). `threshold` is 0 for rate."""
        radius, levels = side / math.sqrt(2) + _SAME_PLACE_M, np.array([low, high])
        gains = ceilings_in(self.world.radio, centres, radius, np.zeros(len(centres), bool), levels)
        if has_real_radio(self.world):
            return real_cell_values(self.world, Cells(centres, radius, levels, gains), prices, threshold)[0]
        return slot_values((WIDER / prices) @ gains[0], threshold)

    def cores(self, side: float) -> object:
        """Return the region in which a square with this side, centred there, lies wholly in an obstacle; or None."""
        import shapely

        return self.obstacles and shapely.buffer(self.obstacles, -CELL_RADIUS * side - _SAME_PLACE_M)

    def without_limits(self) -> "Reach":
        """Return the reach of the relaxed problem: one slot, at any of the UAV's altitudes and as good as anywhere."""
        craft = self.world.craft
        low, high = layout_box(self.world, craft.high)
        far, slack = max(_ANYWHERE * math.dist(low, high), self.longest), _altitude_slack(self.world)
        lowest, highest = np.array([craft.low - slack]), np.array([craft.high + slack])
        return self._replace(farthest=np.array([far, far]), longest=2 * far, lowest=lowest, highest=highest)


def reach_of(own: Scenario) -> Reach:
    """Return the reach of one UAV, from the scenario in which it flies alone."""
    world = open_world(own)
    outlines, origin_m, radius_m = map_of(own)
    obstacles = united(outlines, origin_m, radius_m) if outlines else None
    farthest = np.maximum.accumulate(OpenValuation(world, None).frame.farthest * world.craft.level)
    (lowest, highest), slack = altitude_bands(world), _altitude_slack(world)
    origin = np.array([*own.end_m, 0.0])
    return Reach(world, origin, obstacles, farthest, farthest[-1], lowest[1:] - slack, highest[1:] + slack)


def _altitude_slack(world: World) -> float:
    return _ALTITUDE_SLACK * (1 + world.craft.high)
