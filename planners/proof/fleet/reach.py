"""Where one UAV of a fleet can be in each slot, and ceilings on what a slot is worth there.

Slots are numbered from 0, so slot n is heard at position n + 1. A place is in reach in one run of slots, its *window*.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv import Scenario
from uavenv.model.units import open_world
from uavenv.physics.flight import Craft
from uavenv.physics.goals import MeanReward
from uavenv.physics.laws.tabulated import Table
from uavenv.physics.world import HEIGHT, World, X, Y, ceilings_in
from uavenv.support.compiling import inline, kernel
from uavenv.worlds.geometry import united
from uavenv.worlds.settings import map_of

from ...core.soft_dual import Windows
from ...open_world.sampled_hovering import layout_box
from ...open_world.world_view import altitude_bands, has_real_radio
from ..values.open_valuation import CELL_RADIUS, Cells
from ..values.real_radio import real_cell_values
from ..values.table_rings import lower_to_rings
from ..values.valuation import LONGER, WIDER

# The bound must cover every plan that `Plan` accepts, and `Plan` allows for rounding.
_SAME_PLACE_M = 4e-6  # what a step may be off by, or a position and a pad together
_ALTITUDE_SLACK = 2e-6  # what an altitude may be off by, both in metres and relatively
_BATTERY_SLACK = 2e-6  # relative
_ROUNDING_UP, _LEAST_CEILING = 1 + 1e-6, 1e-35  # keep a ceiling true in float32
_ANYWHERE = 1e3  # times the size of the layout and its height: how far a UAV with no speed limit may go, at least


class Reach(NamedTuple):
    """Limits on where one UAV can be, which every feasible path keeps. Every way is taken to be straight."""

    world: World
    origin: np.ndarray  # (3,) of the world, on the map
    obstacles: object  # one shapely geometry, or None
    step: float  # at least the farthest that it can fly in one slot
    battery: float  # at least the joules that it may use
    lowest: np.ndarray  # (N,) altitude in each slot
    highest: np.ndarray
    spare_steps: int = 0  # that it may take after the last slot, to get to its end

    @property
    def slots(self) -> int:
        """The number of slots."""
        return len(self.lowest)

    @property
    def longest(self) -> float:
        """At least the length of a whole flight, and of a straight line from its last position to the end point."""
        flown = self.step * (self.slots + self.spare_steps)
        return flown + min(self.world.craft.end_radius, flown + math.hypot(*self.world.start[:2]))

    def windows(self, centres: np.ndarray, radius: float, low: float, high: float) -> Windows:
        """Return the slots in which the UAV can be in upright cylinders with these centres (P, 2) and altitudes."""
        craft, (start_x, start_y, start_z) = self.world.craft, self.world.start
        from_start = (np.linalg.norm(centres - (start_x, start_y), axis=1) - radius - _SAME_PLACE_M).clip(0)
        to_end = (np.linalg.norm(centres, axis=1) - radius - craft.end_radius - _SAME_PLACE_M).clip(0)
        at_height = np.flatnonzero((self.lowest <= high) & (low <= self.highest))
        if not len(at_height):
            return Windows(np.zeros(len(centres), int), np.zeros(len(centres), int))
        first = np.ceil(from_start / self.step).clip(at_height[0] + 1, self.slots + 1) - 1
        last = (self.slots + self.spare_steps - np.ceil(to_end / self.step)).clip(0, at_height[-1] + 1)
        windows = Windows(first.astype(int), last.astype(int))
        if self.battery < math.inf:
            cheapest = min(max(start_z, low), high)  # the altitude by way of which the flight climbs least
            climbed = max(cheapest - start_z, 0.0) + max(craft.level - cheapest, 0.0) - 2 * _altitude_slack(self.world)
            for_flying = self.battery - craft.rotor.weight_n * max(climbed, 0.0)
            _narrow_to_battery(craft, self.slots, from_start, to_end, for_flying, windows)
        return windows

    def ceilings(
        self, centres: np.ndarray, side: float, low: float, high: float, goal: MeanReward, prices: np.ndarray
    ) -> np.ndarray:
        """Return at least what a slot is worth anywhere in each box with this side, (P,)."""
        radius, levels = side / math.sqrt(2) + _SAME_PLACE_M, np.array([low, high])
        gains = ceilings_in(self.world.radio, centres, radius, np.zeros(len(centres), bool), levels)
        if isinstance(law := self.world.radio.law, Table):
            _lower_to_distances(gains[0], law, self.world.radio.nodes, centres, radius, levels)
        if has_real_radio(self.world):
            return real_cell_values(self.world, Cells(centres, radius, levels, gains), goal, prices)[0]
        return goal.ceilings(gains[0], prices / WIDER)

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
        return self._replace(step=far, battery=math.inf, lowest=lowest, highest=highest, spare_steps=1)


def reach_of(own: Scenario) -> Reach:
    """Return the reach of one UAV, from the scenario in which it flies alone."""
    world = open_world(own)
    outlines, origin_m, radius_m = map_of(own)
    obstacles = united(outlines, origin_m, radius_m) if outlines else None
    step, battery = world.craft.reach * LONGER + _SAME_PLACE_M, world.craft.battery * (1 + _BATTERY_SLACK)
    (lowest, highest), slack = altitude_bands(world), _altitude_slack(world)
    origin = np.array([*own.end_m, 0.0])
    return Reach(world, origin, obstacles, step, battery, lowest[1:] - slack, highest[1:] + slack)


def _altitude_slack(world: World) -> float:
    return _ALTITUDE_SLACK * (1 + world.craft.high)


@kernel
def _lower_to_distances(
    ceilings: np.ndarray, table: Table, nodes: np.ndarray, centres: np.ndarray, radius: float, levels: np.ndarray
) -> None:
    """Lower a tabulated channel's ceilings (K, P) over discs, in place, to the most at each disc's own distances.

    The law's ceiling holds at the least distance or farther, which is far too high near an antenna's null.
    """
    radii = np.empty(2 * len(centres))  # each disc's least and greatest distance, so that every other ring is a disc's
    for k in range(len(ceilings)):
        for p in range(len(centres)):
            distance = math.hypot(centres[p, 0] - nodes[k, X], centres[p, 1] - nodes[k, Y])
            radii[2 * p], radii[2 * p + 1] = max(distance - radius, 0.0), distance + radius
        heights, logs = levels - nodes[k, HEIGHT], np.full(max(len(radii) - 1, 0), np.inf)
        lower_to_rings(logs, table, radii, heights)
        for p in range(len(centres)):
            excess = table.log_ceiling(radii[2 * p] ** 2, heights[0], heights[1]) - logs[2 * p]
            if excess > 0:
                ceilings[k, p] = max(ceilings[k, p] * math.exp(-excess) * _ROUNDING_UP, _LEAST_CEILING)


@kernel
def _narrow_to_battery(
    craft: Craft, slots: int, from_start: np.ndarray, to_end: np.ndarray, joules: float, windows: Windows
) -> None:
    """Shrink each window from both ends, in place, past the slots at which these joules cannot bring the UAV there.

    The power is convex in the speed and never falls with it, so each of the two legs is cheapest when flown evenly.
    """
    for p in range(len(from_start)):
        first, last = windows.first[p], windows.last[p]
        while first < last and _level_energy(craft, from_start[p], to_end[p], first + 1, slots) > joules:
            first += 1
        while first < last and _level_energy(craft, from_start[p], to_end[p], last, slots) > joules:
            last -= 1
        windows.first[p], windows.last[p] = first, last


@inline
def _level_energy(craft: Craft, out: float, back: float, slots_out: int, slots: int) -> float:
    """Return the joules of flying one distance in the first so many slots, and another in the rest."""
    seconds_out, seconds_back = slots_out * craft.slot_s, (slots - slots_out) * craft.slot_s
    return craft.rotor.flight_energy(out, 0.0, seconds_out) + craft.rotor.flight_energy(back, 0.0, seconds_back)
