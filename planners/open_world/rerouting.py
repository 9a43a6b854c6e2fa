"""Reroute the legs of a tour out of the shadows. Polishing cannot move a leg across a shadow; this can.

A slot in transit costs what it earns less than a slot of hovering. At fixed prices that cost depends only on where the
UAV is, so the best leg between two stops is a shortest path on a grid.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from uavenv.physics.prices import FOR_RANKING, Goal, value_and_prices
from uavenv.physics.world import World, gains_in

from ..core.tour_search import Tour
from .sampled_hovering import layout_box, push_out_of_obstacles

_CELLS = 2000  # about. A finer grid sees narrower gaps between shadows, and takes longer to search
_MOST_CELLS_ALONG = _CELLS // 4  # on one axis, for a layout that is nearly a line
_MARGIN = 0.3  # altitudes of grid beyond the layout, so that a leg can pass outside it
# The edges from a cell, each usable both ways. Knight's moves make 16 headings, so a slanting leg is not overcharged.
_EDGES = ((1, 0), (0, 1), (1, 1), (1, -1), (2, 1), (1, 2), (2, -1), (1, -2))
_ALTITUDES = (1.0, 1.3, 1.7)  # times the lowest. A higher one sees over more roofs, but from farther off

_HOVERING_QUANTILE = 0.9  # of the values of a tour's slots: what a slot of hovering is taken to earn
_OBSTACLE_COST = 100  # of a cell in an obstacle, in sums of the prices. It is finite so that every cell has a way to it
_LEAST_SHARE = 0.02  # of the hovering. A stop with less only bends a leg, which is now the grid's job
_MOST_STOPS = 12  # that are kept, as each takes a search of the whole grid
_WAYPOINT_EVERY = 3  # cells. Fewer waypoints smooth the grid's zigzag, and cut more corners
_WAYPOINT_SHARE = 1e-9  # of the hovering: in effect none


class TransitGrid:
    """A grid of cells over the layout, with the gains above each at a few altitudes. It serves any number of tours."""

    def __init__(self, world: World) -> None:
        self._world = world
        x, y = _grid_axes(world)
        self._places = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
        self._altitudes = np.unique(np.minimum(world.craft.low * np.array(_ALTITUDES), world.craft.high))
        layers = len(self._altitudes)
        points = np.column_stack([self._places.repeat(layers, 0), np.tile(self._altitudes, len(self._places))])
        self._gains = gains_in(world.radio, points)  # (K, cells × layers)
        self._in_obstacle = ~push_out_of_obstacles(world.airspace.walls, points[::layers].copy(), 0.0)
        self._tails, self._heads = _grid_edges(len(x), len(y))
        self._edge_lengths = np.linalg.norm(self._places[self._tails] - self._places[self._heads], axis=1)

    def reroute(self, tour: Tour, goal: Goal, may_climb: bool, time_cost: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the stops and shares of a tour through the main stops of this one, with waypoints on the best legs.

        Unless `may_climb`, the legs keep to the lowest altitude. `time_cost`, in sums of the prices, is added to the
        cost of every slot in transit: the higher it is, the straighter the legs.
        """
        main = _main_stops(tour.shares)
        costs, altitudes = self._transit_costs(tour, goal, may_climb, time_cost)
        landing = tour.path[-1, :2] if self._world.craft.end_radius else np.zeros(2)
        visited = np.vstack([self._world.start[:2], tour.stops[main, :2], landing])
        stops, shares = [], []
        for leg, way in enumerate(self._cheapest_ways(costs, visited)):
            for cell in way[_WAYPOINT_EVERY : 1 - _WAYPOINT_EVERY : _WAYPOINT_EVERY]:
                stops.append([*self._places[cell], altitudes[cell]])
                shares.append(_WAYPOINT_SHARE)
            if leg < len(main):  # the last leg leads to the end, which is no stop
                stops.append(tour.stops[main[leg]].tolist())
                shares.append(tour.shares[main[leg]])
        return np.reshape(stops, (-1, 3)), np.array(shares)

    def _transit_costs(
        self, tour: Tour, goal: Goal, may_climb: bool, time_cost: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the cost of a slot in transit over each cell, at the tour's prices, and the altitude that gives it."""
        tour_gains = gains_in(self._world.radio, tour.path[1:])
        _, prices = value_and_prices(tour_gains, goal, FOR_RANKING)
        hovering_value = np.quantile(goal.slot_values(tour_gains, prices), _HOVERING_QUANTILE)
        values = goal.slot_values(self._gains, prices).reshape(-1, len(self._altitudes))
        if not may_climb:
            values = values[:, :1]
        costs = (hovering_value - values.max(axis=1)).clip(0) / goal.log_gain_worth(tour_gains, prices) + time_cost
        costs[self._in_obstacle] += _OBSTACLE_COST
        return costs, self._altitudes[values.argmax(axis=1)]

    def _cheapest_ways(self, costs: np.ndarray, visited: np.ndarray) -> list[list[int]]:
        """Return the cells along the cheapest way from each of the places `visited` (P, 2) to the next."""
        weights = self._edge_lengths * (costs[self._tails] + costs[self._heads])
        graph = csr_array((weights, (self._tails, self._heads)), shape=(len(costs), len(costs)))
        cells = np.linalg.norm(visited[:, None] - self._places, axis=2).argmin(axis=1)
        # Each search runs from the far end of its leg, so a cell's predecessor is the next cell on the way there.
        _, onward = dijkstra(graph, directed=False, indices=cells[1:], return_predecessors=True)
        ways = []
        for leg, (first, last) in enumerate(pairwise(cells)):
            way = [first]
            while way[-1] != last:
                way.append(onward[leg, way[-1]])
            ways.append(way)
        return ways


def _grid_axes(world: World) -> list[np.ndarray]:
    """Return the x and the y coordinates of about `_CELLS` square cells that cover the layout."""
    lows, highs = layout_box(world, _MARGIN * world.craft.level)
    side = math.sqrt((highs - lows).prod() / _CELLS)
    return [
        np.linspace(low, high, min(int((high - low) / side) + 2, _MOST_CELLS_ALONG))
        for low, high in zip(lows, highs, strict=True)
    ]


def _grid_edges(along_x: int, along_y: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the cells at the two ends of every edge of a grid, in which cell (i, j) is number i × `along_y` + j."""
    cells = np.arange(along_x * along_y).reshape(along_x, along_y)
    tails, heads = [], []
    for dx, dy in _EDGES:
        with_neighbour = cells[: along_x - dx, max(-dy, 0) : along_y - max(dy, 0)].ravel()
        tails.append(with_neighbour)
        heads.append(with_neighbour + dx * along_y + dy)
    return np.concatenate(tails), np.concatenate(heads)


def _main_stops(shares: np.ndarray) -> np.ndarray:
    """Return the indices, in the tour's order, of the stops that get enough of the hovering to be kept."""
    count = min((shares > _LEAST_SHARE * shares.sum()).sum(), _MOST_STOPS)
    return np.sort(np.argsort(-shares)[:count])
