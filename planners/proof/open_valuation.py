"""What a lattice point can be worth in an open world: each node's ceiling over its cell, in each layer of altitude.

A slot's *band* is the lowest and the highest layer that it can be in. A `World` is in metres from the end; the frame is
in altitudes from the start.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.physics.prices import worth_of
from uavenv.physics.world import World, ceilings_in, gains_in
from uavenv.support.compiling import kernel

from ..open_world.world_view import altitude_bands, longest_flight
from .lattice import Frame, Lattice, blocks
from .lattice_paths import raise_to
from .valuation import LONGER, WIDER, rotation_onto_x_axis, slot_value, slot_values

CELL_RADIUS = 0.75
"""In sides, a little over half a diagonal: a cell whose centre lies so deep in an obstacle is wholly inside it."""
_LAYER_RATIO = 1.04  # of a layer's top to its bottom, above the highest node: thinner layers are tighter, and more
_MOST_LAYERS = 40
_MARGIN = 1.5  # altitudes beyond the nodes, where being out of every shadow no longer pays
_BATTERY_SAMPLES = 64  # numbers of slots whose range is worked out; any other takes the next larger one's
_NO_GAIN = 1e-35  # in a cell inside an obstacle: worth nothing, yet above zero in float32

# The bound must cover every plan that `Plan` accepts, and `Plan` allows for rounding.
_SAME_PLACE_M = 2e-6  # what a position or a step may be off by
_ALTITUDE_SLACK = 1e-6  # what an altitude may be off by, both in metres and relatively
_BATTERY_SLACK = 2e-6  # relative
_END_SLACK = 1e-4  # relative: for the lowest gains at the end, shadows are widened and gains lowered by this

# Estimates for `cost`, on which the search plans its memory and counts its work.
_BYTES_PER_CEILING, _BYTES_PER_VALUE = 7.0, 48
_WORK_PER_CEILING, _WORK_PER_VALUE = 2.0, 50  # in every round
_WORK_PER_SHADOW, _WORK_PER_NEW_CEILING = 400, 40  # in the first round at a spacing


class Cells(NamedTuple):
    """P upright cylinders, each cut into the same L layers, with each node's highest gain in each part."""

    centres_m: np.ndarray  # (P, 2), in the `World`
    radius_m: float
    levels_m: np.ndarray  # (L + 1,) the altitudes between which the layers lie
    ceilings: np.ndarray  # (L, K, P)


def layers_of(world: World, low: float, high: float) -> np.ndarray:
    """Divide the altitudes from `low` to `high` into L layers, and return their L + 1 boundaries."""
    highest_node = world.radio.nodes[:, 2].max()
    bottom, top = low - highest_node, high - highest_node
    count = min(max(math.ceil(math.log(top / bottom) / math.log(_LAYER_RATIO)), 1), _MOST_LAYERS)
    return highest_node + np.geomspace(bottom - _SAME_PLACE_M, top + _SAME_PLACE_M, count + 1)


class OpenValuation:
    """The `Valuation` of an open world.

    Paths are moved into a rectangle round the nodes and both ends. So that this loses nothing, the cells on its edge
    count as free of obstacles and shadows.
    """

    def __init__(self, world: World, obstacles: object) -> None:
        """`obstacles` is one shapely geometry, or None."""
        self._world, self._obstacles = world, obstacles
        self._start_m, self._unit_m = np.array(world.start[:2]), world.craft.level
        self.rotation = rotation_onto_x_axis(-self._start_m)

        places = self._to_frame(np.vstack([world.radio.nodes[:, :2], self._start_m, [0.0, 0.0]]))
        has_shadows = world.radio.shadows.sectors > 1
        margin = _MARGIN if has_shadows or obstacles is not None or world.antennas is not None else 0.0
        low, high = places.min(axis=0) - margin, places.max(axis=0) + margin
        self._low, self._high = low, high
        farthest = (_farthest_m(world) * LONGER + _SAME_PLACE_M * np.arange(world.slots + 1)) / self._unit_m
        self.frame = Frame(
            corners=np.array([low, high, [low[0], high[1]], [high[0], low[1]]]),
            end=np.array([math.hypot(*places[-1]), 0.0]),
            reach=farthest[1],
            slots=world.slots,
            farthest=farthest,
        )

        lows, highs = altitude_bands(world)
        self._levels = layers_of(world, lows.min(), highs.max())
        slack = _ALTITUDE_SLACK * (1 + world.craft.high)
        self._bands = np.searchsorted(self._levels[1:-1], np.column_stack([lows - slack, highs + slack]))  # (N + 1, 2)
        self.end_gains = _end_gains(world)
        self._cells: dict[float, Cells] = {}  # by spacing; they do not depend on the prices or the family

    def cost(self, lattice: Lattice) -> tuple[float, float]:
        points, layers, nodes = lattice.rows * lattice.columns, len(self._levels) - 1, len(self.end_gains)
        size = points * layers * (_BYTES_PER_CEILING * nodes + _BYTES_PER_VALUE)
        work = points * layers * (_WORK_PER_CEILING * nodes + _WORK_PER_VALUE)
        if lattice.spacing not in self._cells:
            work += points * nodes * (_WORK_PER_SHADOW + _WORK_PER_NEW_CEILING * layers)
        return size, work

    def values(
        self, lattice: Lattice, stride: int, prices: np.ndarray, threshold: float
    ) -> tuple[np.ndarray, np.ndarray]:
        shape, spacing = (lattice.rows, lattice.columns), lattice.spacing
        if spacing not in self._cells:
            columns_and_rows = np.indices(shape).reshape(2, -1).T[:, ::-1]
            points = lattice.origin + spacing * columns_and_rows
            self._cells[spacing] = self._cells_at(points, spacing)
            self._cells[spacing].ceilings[..., self._in_obstacles(points, spacing)] = _NO_GAIN

        # A step may be in any layer that one of its slots may. Steps with the same band share a grid.
        lowest, highest = self._bands.T
        step_bands = [
            (lowest[first : last + 1].min(), highest[first : last + 1].max())
            for first, last in zip(*blocks(self.frame.slots, stride), strict=True)
        ]
        bands, grid_of_step = np.unique(step_bands, axis=0, return_inverse=True)
        grids = _best_in_bands(self.cell_values(self._cells[spacing], prices, threshold), bands)
        return grids.reshape(-1, *shape), grid_of_step.ravel()

    def gains(self, path: np.ndarray, slots: np.ndarray, spacing: float, prices: np.ndarray) -> np.ndarray:
        ceilings = self._cells_at(path, spacing).ceilings.astype(float)
        layers = np.arange(len(ceilings))[:, None]
        lowest, highest = self._bands[slots].T
        worth = np.where((lowest <= layers) & (layers <= highest), (1 / prices) @ ceilings, 0.0)
        return np.ascontiguousarray(ceilings[worth.argmax(axis=0), :, np.arange(len(path))].T)

    def cell_values(self, cells: Cells, prices: np.ndarray, threshold: float) -> np.ndarray:
        """Return at least what a slot is worth anywhere in each layer of each cell, and never below 0, as (L, P).

        Only here and in `end_values` do gains and prices become values, so another radio overrides these two.
        """
        return _values_of_ceilings(cells.ceilings, prices, threshold)

    def end_values(self, prices: np.ndarray, threshold: float) -> np.ndarray:
        return slot_values(worth_of(self.end_gains, prices), threshold)

    def _to_frame(self, points_m: np.ndarray) -> np.ndarray:
        return (points_m - self._start_m) @ self.rotation / self._unit_m

    def _to_world(self, points: np.ndarray) -> np.ndarray:
        return self._start_m + self._unit_m * points @ self.rotation.T

    def _on_edge(self, points: np.ndarray, spacing: float) -> np.ndarray:
        """Say which points are within a cell of the rectangle's edge, or beyond it."""
        return ((points <= self._low + spacing) | (points >= self._high - spacing)).any(axis=1)

    def _cells_at(self, points: np.ndarray, spacing: float) -> Cells:
        """Return the cells round these points of a lattice, with their ceilings."""
        radius_m = self._unit_m * spacing / math.sqrt(2) + _SAME_PLACE_M
        unshadowed = self._on_edge(points, spacing)
        centres_m = self._to_world(points)
        ceilings = ceilings_in(self._world.radio, centres_m, radius_m, unshadowed, self._levels)
        return Cells(centres_m, radius_m, self._levels, ceilings)

    def _in_obstacles(self, points: np.ndarray, spacing: float) -> np.ndarray:
        """Say which points' cells lie wholly in an obstacle, so that no slot is spent there."""
        if self._obstacles is None:
            return np.zeros(len(points), bool)
        import shapely

        cores = shapely.buffer(self._obstacles, -CELL_RADIUS * self._unit_m * spacing - _SAME_PLACE_M)
        shapely.prepare(cores)
        return ~self._on_edge(points, spacing) & shapely.contains_xy(cores, self._to_world(points))


def _farthest_m(world: World) -> np.ndarray:
    """Return at least how far the UAV can fly in 0 to N slots, if the battery has only to keep it up for the rest."""
    craft, counts = world.craft, np.arange(world.slots + 1)
    if craft.battery == math.inf:
        return craft.reach * counts
    loitering = craft.rotor.flight_energy(0.0, 0.0, craft.slot_s)

    def range_in(slots: int) -> float:
        battery = craft.battery * (1 + _BATTERY_SLACK) - (world.slots - slots) * loitering
        return longest_flight(world._replace(slots=slots, craft=craft._replace(battery=battery)))

    sampled = np.unique(np.linspace(1, world.slots, _BATTERY_SAMPLES).astype(int))
    ranges = np.array([range_in(slots) for slots in sampled.tolist()])
    return np.minimum(ranges[np.searchsorted(sampled, counts)], craft.reach * counts)


def _end_gains(world: World) -> np.ndarray:
    """Return the lowest and the highest gains (K, 2) at any point that counts as the end, in a shadow or not."""
    end = np.array([[0.0, 0.0, world.craft.level]])
    lowest = gains_in(world.radio._replace(caution=_END_SLACK), end) * (1 - _END_SLACK)
    levels = world.craft.level + _SAME_PLACE_M * np.array([-1, 1])
    (highest,) = ceilings_in(world.radio, end[:, :2].copy(), _SAME_PLACE_M, np.zeros(1, bool), levels)
    return np.column_stack([lowest, highest])


@kernel
def _values_of_ceilings(ceilings: np.ndarray, prices: np.ndarray, threshold: float) -> np.ndarray:
    """Return φ of the ceilings (L, K, P), as (L, P)."""
    layers, _, size = ceilings.shape
    by_layer = np.zeros((layers, size))
    for layer in range(layers):
        row = by_layer[layer]  # holds G, and then φ
        for k in range(len(prices)):
            weight, gains = WIDER / prices[k], ceilings[layer, k]
            for p in range(size):
                row[p] += weight * gains[p]
        for p in range(size):
            row[p] = slot_value(row[p], threshold)
    return by_layer


@kernel
def _best_in_bands(by_layer: np.ndarray, bands: np.ndarray) -> np.ndarray:
    """Return the highest of the values (L, P) at each point in each of the bands (S, 2), as (S, P)."""
    by_band = np.zeros((len(bands), by_layer.shape[1]))
    for s in range(len(bands)):
        lowest, highest = bands[s, 0], bands[s, 1]
        # The bands come sorted, so one often extends the one before, and need look only at the layers that it adds.
        if s > 0 and lowest == bands[s - 1, 0]:
            raise_to(by_band[s], by_band[s - 1])
            lowest = bands[s - 1, 1] + 1
        for layer in range(lowest, highest + 1):
            raise_to(by_band[s], by_layer[layer])
    return by_band
