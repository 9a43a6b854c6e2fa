"""What a lattice point can be worth in an open world with a real radio."""

import math

import numpy as np

from uavenv.physics.antennas import beams_along

from ...core.beam_choice import in_best_beams
from ..lattice.grid import Lattice
from .open_valuation import Cells, OpenValuation
from .real_radio import real_cell_gains, real_cell_values

_END_RADIUS_M = 4e-6  # holds every point that `Plan` accepts as the end

# Estimates for `cost`, for each node in each cell and layer.
_WORK_PER_NODE, _WORK_PER_AXIS_BEAM, _WORK_PER_BEAM = 150, 50, 6
_WORK_PER_RESPONSE, _RESPONSE_WORK_PER_BEAM = 500, 40


class RealValuation(OpenValuation):
    """The `Valuation` of an open world with an array, a peak power or noisy copies.

    A path that is moved into the rectangle sees the nodes in other directions. So that this loses nothing, the cells on
    the edge get the array's whole gain for every node.
    """

    def cost(self, lattice: Lattice) -> tuple[float, float]:
        size, work = super().cost(lattice)
        beams_x, beams_y = map(beams_along, self._world.antennas or (1, 1))
        per_node = _WORK_PER_NODE + _WORK_PER_AXIS_BEAM * (beams_x + beams_y) + _WORK_PER_BEAM * beams_x * beams_y
        if self._world.transmitters is not None:
            per_node += _WORK_PER_RESPONSE + _RESPONSE_WORK_PER_BEAM * beams_x * beams_y
        return size, work + per_node * lattice.rows * lattice.columns * (len(self._levels) - 1) * len(self.end_gains)

    def cell_values(self, cells: Cells, prices: np.ndarray) -> np.ndarray:
        return real_cell_values(self._world, cells, self.goal, prices, self._edge_of(cells))

    def end_values(self, prices: np.ndarray) -> np.ndarray:
        world = self._world
        end = np.array([[0.0, 0.0, world.craft.level]])
        lowest, highest = self.end_gains[:, :1].copy(), self.end_gains[None, :, 1:].astype(np.float32)
        if world.antennas is not None:
            lowest = in_best_beams(world, end, lowest, self.goal, prices)
        (reward,), powers = self.goal.responses(lowest, prices)
        levels = world.craft.level + _END_RADIUS_M * np.array([-1, 1])
        round_the_end = Cells(end[:, :2], _END_RADIUS_M, levels, np.nextafter(highest, np.float32(np.inf)))
        ceiling = real_cell_values(world, round_the_end, self.goal, prices).item()
        return np.array([max(reward - prices @ powers[:, 0], 0.0), ceiling])

    def gains(self, path: np.ndarray, slots: np.ndarray, lattice: Lattice, prices: np.ndarray) -> np.ndarray:
        cells = self.cells_at(path, lattice.resolution)
        values, gains = real_cell_gains(self._world, cells, self.goal, prices, self._edge_of(cells))
        best = self._best_layers(values, slots, lattice)
        return np.ascontiguousarray(gains[best, :, np.arange(len(path))].T)

    def _edge_of(self, cells: Cells) -> np.ndarray:
        """Say which cells lie on the rectangle's edge. A cell's radius is a little over half its diagonal."""
        return self._on_edge(self._to_frame(cells.centres_m), math.sqrt(2) * cells.radius_m / self._unit_m)
