"""What a lattice point can be worth in an open world: each node's ceiling over its cell, in each layer of altitude."""

import math

import numpy as np

from uavenv.physics.world import World, ceilings_in, gains_in
from uavenv.support.compiling import kernel

from ..open_world.world_view import altitude_bands, longest_flight
from .ground import LONGER, WIDER, slot_value, turning
from .lattice import Frame, Lattice, blocks

_LAYER_RATIO = 1.04  # of a layer's top to its bottom, above the highest node
_MOST_LAYERS = 40
_MARGIN = 1.5  # altitudes beyond the nodes, where being out of every shadow no longer pays
_SAME_PLACE_M = 2e-6  # what `Plan` lets a position or a step be off by


def layers_of(world: World, low: float, high: float) -> np.ndarray:
    """The altitudes that divide them."""
    floor = world.radio.nodes[:, 2].max()
    count = min(max(math.ceil(math.log((high - floor) / (low - floor)) / math.log(_LAYER_RATIO)), 1), _MOST_LAYERS)
    return floor + np.geomspace(low - floor - _SAME_PLACE_M, high - floor + _SAME_PLACE_M, count + 1)


class OpenGround:
    """Paths are moved into a rectangle round the field. So that this loses nothing, its edge is free and in sight."""

    def __init__(self, world: World, obstacles: object) -> None:
        self._world, self._obstacles, craft = world, obstacles, world.craft
        self._start, self._unit = np.array(world.start[:2]), craft.level
        self.turn = turning(-self._start)
        places = self.to_frame(np.vstack([world.radio.nodes[:, :2], self._start, [0.0, 0.0]]))
        margin = _MARGIN if world.radio.shadows.sectors > 1 or obstacles is not None else 0.0
        self._box = low, high = places.min(axis=0) - margin, places.max(axis=0) + margin
        corners = np.array([low, high, [low[0], high[1]], [high[0], low[1]]])
        farthest = (self._farthest() * LONGER + _SAME_PLACE_M * np.arange(world.slots + 1)) / self._unit
        self.frame = Frame(corners, np.array([math.hypot(*places[-1]), 0.0]), farthest[1], world.slots, farthest)
        lows, highs = altitude_bands(world)
        self._levels = layers_of(world, lows.min(), highs.max())
        slack = 1e-6 * (1 + craft.high)
        self._bands = np.searchsorted(self._levels[1:-1], np.column_stack([lows - slack, highs + slack]))
        end = np.array([[0.0, 0.0, craft.level]])
        highest = ceilings_in(
            world.radio,
            end[:, :2].copy(),
            _SAME_PLACE_M,
            np.zeros(1, bool),
            craft.level + _SAME_PLACE_M * np.array([-1, 1]),
        )
        self.at_end = np.column_stack([gains_in(world.radio._replace(caution=1e-4), end) * (1 - 1e-4), highest[0]])
        self._ceilings: dict[float, np.ndarray] = {}

    def _farthest(self) -> np.ndarray:
        """In so many slots, if the battery has only to keep the UAV up for the rest."""
        world, craft = self._world, self._world.craft
        counts = np.arange(world.slots + 1)
        if craft.battery == math.inf:
            return craft.reach * counts
        loitering = craft.rotor.flight_energy(0.0, 0.0, craft.slot_s)
        known = np.unique(np.linspace(1, world.slots, 64).astype(int))
        parts = (
            world._replace(
                slots=n, craft=craft._replace(battery=craft.battery * (1 + 2e-6) - (world.slots - n) * loitering)
            )
            for n in known.tolist()
        )
        return np.minimum(
            np.array(list(map(longest_flight, parts)))[np.searchsorted(known, counts)], craft.reach * counts
        )

    def to_frame(self, points: np.ndarray) -> np.ndarray:
        return (points - self._start) @ self.turn / self._unit

    def cost(self, lattice: Lattice) -> tuple[float, float]:
        points, layers, nodes = len(lattice.extent) * lattice.columns, len(self._levels) - 1, len(self.at_end)
        new = 0 if lattice.spacing in self._ceilings else points * nodes * (400 + 40 * layers)
        return points * layers * (7.0 * nodes + 48), points * layers * (2.0 * nodes + 50) + new

    def _ceilings_at(self, points: np.ndarray, spacing: float) -> np.ndarray:
        """(L, K, P)"""
        centres, radius = (
            self._start + self._unit * points @ self.turn.T,
            self._unit * spacing / math.sqrt(2) + _SAME_PLACE_M,
        )
        exposed = ((points <= self._box[0] + spacing) | (points >= self._box[1] - spacing)).any(axis=1)
        return ceilings_in(self._world.radio, centres, radius, exposed, self._levels)

    def values(
        self, lattice: Lattice, stride: int, prices: np.ndarray, threshold: float
    ) -> tuple[np.ndarray, np.ndarray]:
        shape, spacing = (len(lattice.extent), lattice.columns), lattice.spacing
        if spacing not in self._ceilings:
            points = lattice.origin + spacing * np.indices(shape).reshape(2, -1).T[:, ::-1]
            self._ceilings[spacing] = self._ceilings_at(points, spacing)
            self._ceilings[spacing][..., self._walled(points, spacing)] = 1e-35
        first, last = blocks(self.frame.slots, stride)
        each = [
            (self._bands[a : b + 1, 0].min(), self._bands[a : b + 1, 1].max()) for a, b in zip(first, last, strict=True)
        ]
        bands, sheets = np.unique(each, axis=0, return_inverse=True)
        return _best_in_bands(self._ceilings[spacing], bands, prices, threshold).reshape(-1, *shape), sheets.ravel()

    def _walled(self, points: np.ndarray, spacing: float) -> np.ndarray:
        """Which cells lie wholly in an obstacle. No slot is spent there."""
        if self._obstacles is None:
            return np.zeros(len(points), bool)
        import shapely

        cores = shapely.buffer(self._obstacles, -0.75 * self._unit * spacing - _SAME_PLACE_M)
        shapely.prepare(cores)
        inner = ((points > self._box[0] + spacing) & (points < self._box[1] - spacing)).all(axis=1)
        return inner & shapely.contains_xy(cores, self._start + self._unit * points @ self.turn.T)

    def gains(self, path: np.ndarray, slots: np.ndarray, spacing: float, prices: np.ndarray) -> np.ndarray:
        ceilings, layers = self._ceilings_at(path, spacing).astype(float), np.arange(len(self._levels) - 1)[:, None]
        allowed = (self._bands[slots, 0] <= layers) & (layers <= self._bands[slots, 1])
        best = ((1 / prices) @ ceilings * allowed).argmax(axis=0)
        return np.ascontiguousarray(ceilings[best, :, np.arange(len(path))].T)


@kernel
def _best_in_bands(ceilings: np.ndarray, bands: np.ndarray, prices: np.ndarray, threshold: float) -> np.ndarray:
    """(S, P): φ in the best layer of each band. The bands come sorted, so one often extends the one before."""
    layers, _, size = ceilings.shape
    worth, values = np.zeros((layers, size)), np.zeros((len(bands), size))
    for layer in range(layers):
        row = worth[layer]
        for k in range(len(prices)):
            weight, gains = WIDER / prices[k], ceilings[layer, k]
            for p in range(size):
                row[p] += weight * gains[p]
        for p in range(size):
            row[p] = slot_value(row[p], threshold)
    for s in range(len(bands)):
        extends, sheet = s > 0 and bands[s, 0] == bands[s - 1, 0], values[s]
        for layer in range(bands[s - 1, 1] if extends else bands[s, 0], bands[s, 1] + 1):
            row = values[s - 1] if extends and layer == bands[s - 1, 1] else worth[layer]
            for p in range(size):
                sheet[p] = max(sheet[p], row[p])
    return values
