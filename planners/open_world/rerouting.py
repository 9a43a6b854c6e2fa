"""Brighter ways between a tour's stops. Polishing cannot move a leg across a shadow into the next street; this can.

A slot in transit costs what it earns less than a slot of hovering. So the best leg is a shortest path on a grid.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from uavenv.physics.prices import FOR_RANKING, Goal, value_and_prices
from uavenv.physics.world import World, gains_in

from ..core.tour_search import Tour
from .sampled_hovering import layout_box, pushed_out
from .trellis import candidate_values

_CELLS = 2000
_STEPS = ((1, 0), (0, 1), (1, 1), (1, -1), (2, 1), (1, 2), (2, -1), (1, -2))
_LEVELS = (1.0, 1.3, 1.7)  # times the lowest altitude
_REAL_STOP = 0.02  # of the hovering; a stop with less only bends a leg
_MOST_STOPS = 12
_EVERY = 3  # cells from one waypoint to the next, which smooths the grid's zigzag


class Streets:
    def __init__(self, world: World) -> None:
        self._world, craft, (low, high) = world, world.craft, layout_box(world, 0.3 * world.craft.level)
        side = math.sqrt((high - low).prod() / _CELLS)
        x, y = (np.linspace(a, b, min(int((b - a) / side) + 2, _CELLS // 4)) for a, b in zip(low, high, strict=True))
        self._places = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
        self._altitudes = np.unique(np.minimum(craft.low * np.array(_LEVELS), craft.high))
        points = np.column_stack(
            [self._places.repeat(len(self._altitudes), 0), np.tile(self._altitudes, len(self._places))]
        )
        self._gains = gains_in(world.radio, points)
        self._walled = ~pushed_out(world.airspace.walls, points[:: len(self._altitudes)].copy(), 0.0)
        index, pairs = np.arange(len(self._places)).reshape(len(x), len(y)), []
        for across, up in _STEPS:
            here = index[: len(x) - across, max(-up, 0) : len(y) - max(up, 0)].ravel()
            pairs.append(np.column_stack([here, here + across * len(y) + up]))
        self._from, self._to = np.concatenate(pairs).T
        self._lengths = np.linalg.norm(self._places[self._from] - self._places[self._to], axis=1)

    def reroute(self, tour: Tour, goal: Goal, climbing: bool, haste: float) -> tuple[np.ndarray, np.ndarray]:
        """The tour's stops and shares, with waypoints between. `haste` adds to the cost of every slot in transit."""
        world = self._world
        kept = np.sort(
            np.argsort(-tour.shares)[: min((tour.shares > _REAL_STOP * tour.shares.sum()).sum(), _MOST_STOPS)]
        )
        gains = gains_in(world.radio, tour.path[1:])
        prices = value_and_prices(gains, goal, FOR_RANKING)[1]
        values = candidate_values(self._gains, goal, prices, 0, len(self._altitudes))[:, : None if climbing else 1]
        hovering = np.quantile(candidate_values(gains, goal, prices, 0, 1), 0.9)
        costs = (hovering - values.max(axis=1)).clip(0) / prices.sum() + haste + 100 * self._walled
        graph = csr_array(
            (self._lengths * (costs[self._from] + costs[self._to]), (self._from, self._to)), (len(costs),) * 2
        )
        anchors = np.vstack([world.start[:2], tour.stops[kept, :2], [0.0, 0.0]])
        cells = np.linalg.norm(anchors[:, None] - self._places, axis=2).argmin(axis=1)
        onward = dijkstra(graph, directed=False, indices=cells[1:], return_predecessors=True)[1]
        stops, shares = [], []
        for leg, (cell, last) in enumerate(pairwise(cells)):
            way = [cell]
            while way[-1] != last:
                way.append(onward[leg, way[-1]])
            for via in way[_EVERY : -_EVERY + 1 : _EVERY]:
                stops.append([*self._places[via], self._altitudes[values[via].argmax()]])
                shares.append(1e-9)
            stops += tour.stops[kept[leg : leg + 1]].tolist()
            shares += tour.shares[kept[leg : leg + 1]].tolist()
        return np.reshape(stops, (-1, 3)), np.array(shares)
