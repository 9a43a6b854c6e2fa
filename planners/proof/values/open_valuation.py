"""What a lattice point can be worth in an open world: each node's ceiling over its cell, in each layer of altitude.

A slot's *band* is the lowest and the highest layer that it can be in. A `World` is in metres from the end; the frame is
in altitudes from the start.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.physics.goals import MeanReward
from uavenv.physics.laws.tabulated import Table
from uavenv.physics.shadows import surely_hidden_below
from uavenv.physics.world import HEIGHT, Radio, World, X, Y, ceilings_in, gains_in
from uavenv.support.compiling import kernel

from ...open_world.world_view import altitude_bands
from ..lattice.altitudes import Climb, layers_in, narrowed
from ..lattice.battery import battery_of, farthest_m, share_per_metre
from ..lattice.detours import Detours, corners_in_the_way
from ..lattice.dilation import raise_to
from ..lattice.grid import Frame, Lattice, Resolution, blocks
from .curvature import raised_for_curvature
from .rings import gains_from_table, highest_nearby, rings_of
from .table_rings import best_distance
from .valuation import LONGER, WIDER, landmarks, rotation_onto_x_axis

CELL_RADIUS = 0.75
"""In sides, a little over half a diagonal: a cell whose centre lies so deep in an obstacle is wholly inside it."""
_LAYER_RATIO = 1.04  # of a layer's top to its bottom, above the highest node: thinner layers are tighter, and more
_THICK_LAYER_RATIO = 1.1  # where no shadow and no band ends among the layers
_QUICK_CLIMB = 0.35  # of the mission: if crossing all layers takes less, few bands end among them
_MOST_LAYERS = 40
_MARGIN = 1.5  # altitudes beyond the nodes, where being out of every shadow no longer pays
_PAST_THE_BEST = 1.5  # times the distance at which a tabulated gain is highest: the margin is at least that

# The bound must cover every plan that `Plan` accepts, and `Plan` allows for rounding.
_SAME_PLACE_M = 2e-6  # what a position or a step may be off by
_ALTITUDE_SLACK = 1e-6  # what an altitude may be off by, both in metres and relatively
_END_SLACK = 1e-4  # relative: for the lowest gains at the end, shadows are widened and gains lowered by this

# Estimates for `cost`, on which the search plans its memory and counts its work.
_BYTES_PER_CEILING, _BYTES_PER_VALUE = 7.0, 48
_WORK_PER_CEILING, _WORK_PER_VALUE = 2.5, 60  # in every round
# In the first round at a spacing.
_WORK_PER_NEW_NODE, _WORK_PER_SHADOW, _WORK_PER_NEW_CEILING, _WORK_PER_TABLE_ENTRY = 250, 600, 25, 300
_WORK_PER_WAY, _WORK_PER_CORNER = 3000, 60


class Cells(NamedTuple):
    """P upright cylinders, each cut into the same L layers, with each node's highest gain in each part."""

    centres_m: np.ndarray  # (P, 2), in the `World`
    radius_m: float
    levels_m: np.ndarray  # (L + 1,) the altitudes between which the layers lie
    ceilings: np.ndarray  # (L, K, P)


class _Grid(NamedTuple):
    """All the points of a lattice, row after row."""

    on_average: bool
    cells: Cells
    ways: np.ndarray | None  # (2, P) at least, from the start and to the end, in altitudes; ∞ in an obstacle


def layers_of(world: World, low: float, high: float, ratio: float = _LAYER_RATIO) -> np.ndarray:
    """Divide the altitudes from `low` to `high` into L layers, and return their L + 1 boundaries."""
    highest_node = world.radio.nodes[:, 2].max()
    bottom, top = low - highest_node, high - highest_node
    count = min(max(math.ceil(math.log(top / bottom) / math.log(ratio)), 1), _MOST_LAYERS)
    return highest_node + np.geomspace(bottom - _SAME_PLACE_M, top + _SAME_PLACE_M, count + 1)


class OpenMap:
    """Where paths may go in an open world, and ceilings on the gains there, whatever the objective.

    Paths are moved into a rectangle round the nodes and both ends. So that this loses nothing, the cells on its edge
    count as free of obstacles and shadows.
    """

    def __init__(self, world: World, obstacles: object) -> None:
        """`obstacles` is one shapely geometry, or None."""
        self._world, self._obstacles = world, obstacles
        self._start_m, self._unit_m = np.array(world.start[:2]), world.craft.level
        self.rotation = rotation_onto_x_axis(-self._start_m)
        self._has_shadows = world.radio.shadows.sectors > 1

        self._climb = _climb_of(world)
        self._levels = self._climb.levels
        self.altitudes = narrowed(self._climb, np.column_stack(altitude_bands(world)), 0.0, 0.0)

        places = self._to_frame(np.vstack([world.radio.nodes[:, :2], self._start_m, [0.0, 0.0]]))
        margin = self._margin()
        low, high = places.min(axis=0) - margin, places.max(axis=0) + margin
        if obstacles is not None:  # the rectangle's edge would be a short cut through an obstacle that it crosses
            corners_m = corners_in_the_way(obstacles, np.array([self._start_m, [0.0, 0.0]]), world.radio.nodes[:, :2])
            held = np.vstack([low, high, self._to_frame(corners_m)])
            low, high = held.min(axis=0), held.max(axis=0)
        self._low, self._high = low, high
        farthest = (farthest_m(world) * LONGER + _SAME_PLACE_M * np.arange(world.slots + 1)) / self._unit_m
        self.frame = Frame(
            corners=np.array([low, [low[0], high[1]], high, [high[0], low[1]]]),
            end=np.array([math.hypot(*places[-1]), 0.0]),
            reach=farthest[1],
            slots=world.slots,
            farthest=farthest,
            landmarks=landmarks(places[:-2]),
            battery=battery_of(world, farthest[1] * self._unit_m, self._unit_m),
            climb=self._climb,
            end_radius=world.craft.end_radius and (world.craft.end_radius * LONGER + _SAME_PLACE_M) / self._unit_m,
        )
        rectangle_m = self._to_world(self.frame.corners)
        self._detours = None if obstacles is None else Detours(obstacles, rectangle_m, self._start_m)

        diagonal_m = self._unit_m * math.dist(low, high)
        self._rings = rings_of(
            world.radio, self._levels, diagonal_m + self._unit_m, margin * self._unit_m - _SAME_PLACE_M
        )
        self._tables: dict[float, tuple[bool, np.ndarray]] = {}  # by spacing: whether on average, and the table

    def cells_at(self, points: np.ndarray, resolution: Resolution) -> Cells:
        """Return the cells round these points of a lattice, with their ceilings."""
        radio, rings, stray_m = self._world.radio, self._rings, self._stray_m(resolution)
        spacing, on_average = resolution.spacing, resolution.on_average
        if spacing not in self._tables or self._tables[spacing][0] != on_average:
            if on_average:
                table = raised_for_curvature(rings.radii, rings.ceilings, self._unit_m * spacing, stray_m)
            else:
                table = highest_nearby(rings.radii, rings.ceilings, stray_m)
            self._tables[spacing] = on_average, table
        centres_m = self._to_world(points)
        hidden_below = _hidden_below(radio, centres_m, stray_m, self._on_edge(points, spacing))
        ceilings = gains_from_table(radio, rings, self._tables[spacing][1], centres_m, hidden_below)
        return Cells(centres_m, stray_m, self._levels, ceilings)

    def ways_to(self, points: np.ndarray, resolution: Resolution) -> np.ndarray | None:
        """Return at most the ways (2, P) to these points' cells from the start and from the end; ∞ in an obstacle.

        There are none if the world has no obstacles.
        """
        if self._detours is None:
            return None
        ways = self._detours.least_ways(self._to_world(points), self._stray_m(resolution)) / self._unit_m
        ways[:, self._in_obstacles(points, resolution)] = np.inf
        return ways

    def _margin(self) -> float:
        """Return how far beyond the nodes and both ends the rectangle reaches. Any margin is sound."""
        may_gain_outside = self._has_shadows or self._obstacles is not None or self._world.antennas is not None
        margin = _MARGIN if may_gain_outside else 0.0
        law, heights = self._world.radio.law, self._world.radio.nodes[:, HEIGHT]
        if isinstance(law, Table):
            best_m = best_distance(law, self._levels[0] - heights.max(), self._levels[-1] - heights.min())
            margin = max(margin, _PAST_THE_BEST * best_m / self._unit_m)
        return margin

    def _stray_m(self, resolution: Resolution) -> float:
        """Return the farthest that rounding moves a point: a cell's diagonal, or half of it to the nearest corner."""
        diagonal_m = self._unit_m * resolution.spacing * math.sqrt(2)
        return (diagonal_m if resolution.on_average else diagonal_m / 2) + _SAME_PLACE_M

    def _to_frame(self, points_m: np.ndarray) -> np.ndarray:
        return (points_m - self._start_m) @ self.rotation / self._unit_m

    def _to_world(self, points: np.ndarray) -> np.ndarray:
        return self._start_m + self._unit_m * points @ self.rotation.T

    def _on_edge(self, points: np.ndarray, spacing: float) -> np.ndarray:
        """Say which points are within a cell of the rectangle's edge, or beyond it."""
        return ((points <= self._low + spacing) | (points >= self._high - spacing)).any(axis=1)

    def _in_obstacles(self, points: np.ndarray, resolution: Resolution) -> np.ndarray:
        """Say which points' cells lie wholly in an obstacle, so that no slot is spent there."""
        if self._obstacles is None:
            return np.zeros(len(points), bool)
        import shapely

        cores = shapely.buffer(self._obstacles, -CELL_RADIUS * math.sqrt(2) * self._stray_m(resolution))
        shapely.prepare(cores)
        return ~self._on_edge(points, resolution.spacing) & shapely.contains_xy(cores, self._to_world(points))


class OpenValuation(OpenMap):
    """The `Valuation` of an open world."""

    def __init__(self, world: World, obstacles: object, goal: MeanReward, convex: bool = False) -> None:
        """`convex` promises that `cell_values` is convex in the reciprocals of the gains, and depends on nothing else.

        Fine lattices can then allow for rounding on average, which costs far less than ceilings over whole cells.
        """
        super().__init__(world, obstacles)
        self.goal, self._convex = goal, convex
        self.end_gains = _end_gains(world)
        self._grids: dict[float, _Grid] = {}  # by spacing; they do not depend on the prices or the family
        self._open_steps: dict[Resolution, np.ndarray] = {}

    def cost(self, lattice: Lattice) -> tuple[float, float]:
        points, layers, nodes = lattice.rows * lattice.columns, len(self._levels) - 1, len(self.end_gains)
        size = points * layers * (_BYTES_PER_CEILING * nodes + _BYTES_PER_VALUE)
        work = points * layers * (_WORK_PER_CEILING * nodes + _WORK_PER_VALUE)
        if not self._has_grid(lattice.resolution):
            per_node = _WORK_PER_NEW_NODE + _WORK_PER_NEW_CEILING * layers
            if self._has_shadows:
                per_node += _WORK_PER_SHADOW
            per_point = 0 if self._detours is None else _WORK_PER_WAY + _WORK_PER_CORNER * self._detours.corners
            work += points * (nodes * per_node + per_point) + _WORK_PER_TABLE_ENTRY * self._rings.ceilings.size
        return size, work

    def can_average(self, spacing: float) -> bool:
        least_height_m = self._levels[0] - self._world.radio.nodes[:, HEIGHT].max()
        return self._convex and spacing * self._unit_m < least_height_m

    def values(self, lattice: Lattice, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # A step may be in any layer that one of its slots may. Steps with the same band share a grid.
        lowest, highest = layers_in(self._climb, lattice.bands).T
        first_slots, last_slots = blocks(self.frame, lattice.resolution.stride)
        used = last_slots[-1] + 1
        # A step's last slot is added, as `reduceat` leaves it out where a free end follows as a step of its own.
        lowest = np.minimum(np.minimum.reduceat(lowest[:used], first_slots), lowest[last_slots])
        highest = np.maximum(np.maximum.reduceat(highest[:used], first_slots), highest[last_slots])
        codes, grid_of_step = np.unique(lowest * len(self._levels) + highest, return_inverse=True)
        bands = np.column_stack(np.divmod(codes, len(self._levels)))
        grids = _best_in_bands(self.cell_values(self._grid_of(lattice).cells, prices), bands)
        return grids.reshape(-1, lattice.rows, lattice.columns), grid_of_step

    def open_steps(self, lattice: Lattice) -> np.ndarray | None:
        ways = self._grid_of(lattice).ways
        if ways is None:
            return None
        resolution = lattice.resolution
        if resolution not in self._open_steps:
            first_slots, last_slots = blocks(self.frame, resolution.stride)
            from_start = self.frame.farthest[last_slots]
            to_end = self.frame.farthest[self.frame.slots - first_slots] + self.frame.end_radius
            firsts, lasts = np.searchsorted(from_start, ways[0]), lattice.steps - np.searchsorted(to_end[::-1], ways[1])
            self._open_steps[resolution] = np.array([firsts, lasts], np.int32).reshape(2, lattice.rows, lattice.columns)
        return self._open_steps[resolution]

    def gains(self, path: np.ndarray, slots: np.ndarray, lattice: Lattice, prices: np.ndarray) -> np.ndarray:
        ceilings = self.cells_at(path, lattice.resolution).ceilings.astype(float)
        best = self._best_layers((1 / prices) @ ceilings, slots, lattice)
        return np.ascontiguousarray(ceilings[best, :, np.arange(len(path))].T)

    def layer_values(self, path: np.ndarray, resolution: Resolution, prices: np.ndarray) -> np.ndarray:
        return self.cell_values(self.cells_at(path, resolution), prices)

    def cell_values(self, cells: Cells, prices: np.ndarray) -> np.ndarray:
        """Return at least what a slot is worth anywhere in each layer of each cell, and never below 0, as (L, P).

        Only here and in `end_values` do gains and prices become values, so another radio overrides these two.
        """
        return np.array([self.goal.ceilings(layer, prices / WIDER) for layer in cells.ceilings])

    def end_values(self, prices: np.ndarray) -> np.ndarray:
        return self.goal.ceilings(self.end_gains, prices)

    def _best_layers(self, values: np.ndarray, slots: np.ndarray, lattice: Lattice) -> np.ndarray:
        """Return for each of the slots (P,) the layer within its band that has the highest of the values (L, P)."""
        layers = np.arange(len(values))[:, None]
        lowest, highest = layers_in(self._climb, lattice.bands[slots]).T
        return np.where((lowest <= layers) & (layers <= highest), values, -1.0).argmax(axis=0)

    def _has_grid(self, resolution: Resolution) -> bool:
        grid = self._grids.get(resolution.spacing)
        return grid is not None and grid.on_average == resolution.on_average

    def _grid_of(self, lattice: Lattice) -> _Grid:
        """Return the cells of all the lattice's points, and work them out if its resolution is new."""
        resolution, spacing = lattice.resolution, lattice.spacing
        if not self._has_grid(resolution):
            self._grids.pop(spacing, None)  # let go of its memory first
            columns_and_rows = np.indices((lattice.rows, lattice.columns)).reshape(2, -1).T[:, ::-1]
            points = lattice.origin + spacing * columns_and_rows
            cells, ways = self.cells_at(points, resolution), self.ways_to(points, resolution)
            self._grids[spacing] = _Grid(resolution.on_average, cells, ways)
        return self._grids[spacing]


def _climb_of(world: World) -> Climb:
    """Return the limits on climbing, with layers over the altitudes that the climb's speed and the battery allow."""
    craft, (_, _, start_altitude) = world.craft, world.start
    climb = Climb(
        levels=np.zeros(0),
        per_slot=craft.climb * LONGER + _ALTITUDE_SLACK,
        slack=_ALTITUDE_SLACK * (2 + craft.high),
        ends=(min(start_altitude, craft.level), max(start_altitude, craft.level)),
        share_per_m=share_per_metre(world),
    )
    bands = narrowed(climb, np.column_stack(altitude_bands(world)), 0.0, 0.0).bands
    low, high = bands.min(), bands.max()
    # Layers have to be thin only where their boundaries matter: at the tops of shadows and at the edges of bands.
    climbs_freely = (high - low) < _QUICK_CLIMB * world.slots * craft.climb and (low, high) == (craft.low, craft.high)
    ratio = _THICK_LAYER_RATIO if climbs_freely and world.radio.shadows.sectors == 1 else _LAYER_RATIO
    return climb._replace(levels=layers_of(world, low, high, ratio))


def _end_gains(world: World) -> np.ndarray:
    """Return the lowest and the highest gains (K, 2) at any point that counts as the end, in a shadow or not."""
    end = np.array([[0.0, 0.0, world.craft.level]])
    lowest = gains_in(world.radio._replace(caution=_END_SLACK), end) * (1 - _END_SLACK)
    levels = world.craft.level + _SAME_PLACE_M * np.array([-1, 1])
    (highest,) = ceilings_in(world.radio, end[:, :2].copy(), _SAME_PLACE_M, np.zeros(1, bool), levels)
    return np.column_stack([lowest, highest])


@kernel
def _hidden_below(radio: Radio, centres: np.ndarray, radius: float, exposed: np.ndarray) -> np.ndarray:
    """Return heights (K, P) above each node, below which all of each disc is in its shadow. `exposed` ones are not."""
    heights = np.zeros((len(radio.nodes), len(centres)))
    for k in range(len(radio.nodes)):
        for p in range(len(centres)):
            if radio.shadows.indoors[k] or (radio.shadows.sectors > 1 and not exposed[p]):
                x, y = centres[p, 0] - radio.nodes[k, X], centres[p, 1] - radio.nodes[k, Y]
                heights[k, p] = surely_hidden_below(radio.shadows, k, x, y, radius)
    return heights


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
