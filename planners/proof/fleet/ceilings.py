"""Prove a ceiling on each slot's value at given prices, over every point that some UAV can be at in that slot.

Each UAV's reach is covered with boxes. A slot's *floor* is the best value of a true point that is known for it. A box
is dropped once its ceiling is within a tolerance of the floor in every slot of its window, and is split otherwise. The
centres of the boxes raise the floors on the way, and join the pool that proposes the next prices. If too many boxes are
left, those nearest to being dropped are *given up*: their ceilings become those of their slots.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.physics.world import HEIGHT, gains_in

from ...core.beam_choice import in_best_beams
from ...core.soft_dual import Pricing, Windows, best_in_slots
from ...open_world.sampled_hovering import push_out_of_obstacles
from .pools import Pool, joined, lowest_in_windows
from .reach import Reach

_QUARTERS = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / 4  # their centres, in sides from the square's
_MOST_PARTS = 8  # into which one box is split
# Boxes are split no further than these shares of their height above the highest node. Every layer of altitude takes
# calls of its own, so layers stay thicker.
_SMALLEST_SIDE, _THINNEST_LAYER = 2e-5, 2e-3


class Layer(NamedTuple):
    """Boxes between the same two altitudes."""

    low: float
    high: float
    centres: np.ndarray  # (P, 2)


class _Open(NamedTuple):
    """Boxes whose ceilings are still too far above the floors."""

    layer: Layer
    ceilings: np.ndarray  # (P,)
    excesses: np.ndarray  # (P,) over the lowest of the slots' ceilings in each one's window
    windows: Windows


def pool_at(reach: Reach, points: np.ndarray, windows: Windows, pricing: Pricing) -> Pool:
    """Return the pool of these points (P, 3) of a UAV's world, each in the beam that is best at the prices."""
    world = reach.world
    gains = gains_in(world.radio, points)
    if world.antennas is not None:
        gains = in_best_beams(world, points, gains, pricing.goal, pricing.prices)
    return Pool(points + reach.origin, gains, windows)


class SlotSearch:
    """One search of the UAVs' reaches, at one set of prices."""

    def __init__(self, pool: Pool, pricing: Pricing, slots: int, tolerance: float, most_boxes: int) -> None:
        """The floors begin as the `pool`'s values. No more than `most_boxes` of one size are valued."""
        self._pricing, self._slots, self._tolerance, self._most_boxes = pricing, slots, tolerance, most_boxes
        values, _ = pricing.responses(pool.gains)
        self._first_floors, _ = best_in_slots(values, pool.windows, slots)
        self.floors = self._first_floors.copy()
        self._given_up = np.zeros(slots)  # the highest ceiling in each slot of a box that was left open
        self._pools = [pool]

    @property
    def ceilings(self) -> np.ndarray:
        """At least each slot's value, (N,), anywhere in the reaches that have been searched."""
        return np.maximum(self.floors + self._tolerance, self._given_up)

    @property
    def pool(self) -> Pool:
        """The given pool, and the better points that were found."""
        return joined(self._pools)

    def search(self, reach: Reach) -> None:
        """Cover one UAV's reach with a box, and split that until every part is dropped or given up."""
        highest_node = reach.world.radio.nodes[:, HEIGHT].max()
        middle = 0.5 * np.array([reach.world.start[:2]])  # no path goes farther from here than half its length
        layers, side = [Layer(reach.lowest.min(), reach.highest.max(), middle)], reach.longest
        smallest_side = _SMALLEST_SIDE * (layers[0].low - highest_node)
        side += smallest_side
        while layers:
            cores = reach.cores(side)
            still_open = [self._still_open(reach, layer, side, cores) for layer in layers]
            affordable = self._most_boxes // _MOST_PARTS if side > smallest_side else 0
            kept = self._most_excessive(still_open, affordable)
            layers = [part for layer in kept for part in _split(layer, side, highest_node)]
            side /= 2

    def _still_open(self, reach: Reach, layer: Layer, side: float, cores: object) -> _Open:
        """Value a layer's boxes, raise the floors by their centres, and return those that cannot be dropped."""
        import shapely

        low, high, centres = layer
        windows = reach.windows(centres, side / math.sqrt(2), low, high)
        possible = windows.first < windows.last
        if cores:
            possible &= ~shapely.contains_xy(cores, centres)
        centres, windows = centres[possible], windows.at(possible)
        ceilings = reach.ceilings(centres, side, low, high, *self._pricing)
        promising = ceilings > lowest_in_windows(self.ceilings, windows)
        if promising.any():
            self._try_centres(reach, layer._replace(centres=centres[promising]), side)
        excesses = ceilings - lowest_in_windows(self.ceilings, windows)
        kept = excesses > 0
        return _Open(layer._replace(centres=centres[kept]), ceilings[kept], excesses[kept], windows.at(kept))

    def _try_centres(self, reach: Reach, layer: Layer, side: float) -> None:
        """Raise the floors by a true point of each box, and keep the best of those for the pool.

        They are each slot's best; and, so that lower peaks are found too, the best of those that owe most to each node.
        """
        craft = reach.world.craft
        altitude = min(max(layer.low, craft.low), craft.high)
        points = np.column_stack([layer.centres, np.full(len(layer.centres), altitude)])
        points = points[push_out_of_obstacles(reach.world.airspace.walls, points, side)]
        windows = reach.windows(points[:, :2], 0.0, altitude, altitude)
        in_reach = windows.first < windows.last
        if not in_reach.any():
            return
        found = pool_at(reach, points[in_reach], windows.at(in_reach), self._pricing)
        values, _ = self._pricing.responses(found.gains)
        gained = values - lowest_in_windows(self._first_floors, found.windows)
        better = np.argsort(-gained)[: (gained > 0).sum()]
        found, values = found.at(better), values[better]

        highest, best = best_in_slots(values, found.windows, self._slots)
        main_nodes = (found.gains / self._pricing.prices[:, None]).argmax(axis=0)
        _, best_for_nodes = np.unique(main_nodes, return_index=True)
        self._pools.append(found.at(np.union1d(best[highest > self.floors], best_for_nodes)))
        self.floors = np.maximum(self.floors, highest)

    def _most_excessive(self, still_open: list[_Open], count: int) -> list[Layer]:
        """Return up to so many boxes to split, and give up the others: their ceilings stand as they are."""
        excesses = np.concatenate([each.excesses for each in still_open])
        least = np.sort(excesses)[-count - 1] if len(excesses) > count else -np.inf
        layers = []
        for layer, ceilings, own_excesses, windows in still_open:
            kept = own_excesses > least
            if not kept.all():
                highest, _ = best_in_slots(ceilings[~kept], windows.at(~kept), self._slots)
                self._given_up = np.maximum(self._given_up, highest)
            if kept.any():
                layers.append(layer._replace(centres=layer.centres[kept]))
        return layers


def _split(layer: Layer, side: float, highest_node: float) -> list[Layer]:
    """Quarter each box, and halve the layer too if it is thicker than the quarters are wide."""
    low, high, centres = layer
    quarters = (centres[:, None] + side * _QUARTERS).reshape(-1, 2)
    if high - low <= max(side / 2, _THINNEST_LAYER * (low - highest_node)):
        return [Layer(low, high, quarters)]
    middle = 0.5 * (low + high)
    return [Layer(low, middle, quarters), Layer(middle, high, quarters)]
