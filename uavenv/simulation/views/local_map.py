"""The picture of the UAV's surroundings that `MapObservation` adds. docs/environments.md defines its channels.

It is drawn from the observation and the stated outlines alone, so it cannot show a true position or a draw. A map is
(channels, rows, columns); rows run along y and columns along x. Lengths are in spans, from the UAV, unless named.
"""

import math
from collections.abc import Sequence
from itertools import groupby, product
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from ...scenario import Scenario
from ...support import checks
from ...support.compiling import inline, kernel
from ...worlds.rings import Rings, rings_of_shapes
from ...worlds.settings import altitudes_of
from .. import observation as o
from .. import observation_3d as o3
from .. import observation_fleet as of
from ..rows import row_of

CHANNELS = 5
ENERGY, GAINS, END, OBSTACLES, ROOFS, DATA = range(CHANNELS + 1)  # only separate data has the last
_CELLS = (2, 512)  # along a side: a larger map is refused before a buffer of them can fill the memory
_RADII = (0.01, o.LIMIT)


class _Outlines(NamedTuple):
    """A scenario's S buildings and zones, in metres from its end point."""

    rings: Rings
    heights_m: np.ndarray  # (S,) 0 for a zone
    is_obstacle: np.ndarray  # (S,)
    altitude_m: float


def _outlines_of(scenario: Scenario) -> _Outlines | None:
    """Return a scenario's outlines, or `None` if it has none."""
    buildings, zones = scenario.buildings, scenario.no_fly_zones
    if not buildings and not zones:
        return None
    heights = np.array([building.height_m for building in buildings] + [0.0] * len(zones))
    is_obstacle = heights >= altitudes_of(scenario).low
    is_obstacle[len(buildings) :] = True
    return _Outlines(rings_of_shapes(buildings + zones, scenario.end_m), heights, is_obstacle, scenario.altitude_m)


class _Run(NamedTuple):
    """Neighbouring rows with one scenario."""

    scenario: Scenario
    outlines: list[_Outlines | None]  # for each UAV, as each has its own end point
    rows: slice


class MapDrawer:
    """Draws the maps of a batch of missions. It must be told of their scenarios after each reset."""

    def __init__(self, vector_space: spaces.Space, cells: int, radius: float) -> None:
        self._cells = checks.whole_number("cells", cells, *_CELLS)
        self._radius = checks.number("radius", radius, *_RADII)
        self._nodes, self.draws_outlines, self._has_data = _layout_of(vector_space)
        *uav_axis, self._row_size = vector_space.shape or ()
        self._map_shape = (*uav_axis, CHANNELS + self._has_data, self._cells, self._cells)
        self._uavs = math.prod(uav_axis)
        self._size_alone = (
            self._row_size - (of.fleet_part(self._uavs) if uav_axis else 0) - self._has_data * self._nodes
        )
        map_space = spaces.Box(0.0, 1.0, self._map_shape, np.float32)
        self.space = spaces.Dict({"vector": vector_space, "map": map_space})
        self._runs: list[_Run] = []

    def begin(self, scenarios: Sequence[Scenario]) -> None:
        """Note each row's scenario. The outlines of one that was there before are kept."""
        known = {id(run.scenario): run.outlines for run in self._runs}
        runs, first = [], 0
        for key, same in groupby(scenarios, id):
            rows = slice(first, first + len(list(same)))
            if key not in known:
                known[key] = [_outlines_of(own) for own in scenarios[first].each_uav]
            runs.append(_Run(scenarios[first], known[key], rows))
            first = rows.stop
        self._runs = runs

    def draw(self, observations: np.ndarray, mask: np.ndarray | None = None) -> np.ndarray:
        """Return the maps for a batch of observations. With a `mask`, only its rows are sure to be drawn."""
        by_uav = np.reshape(observations, (-1, self._uavs, self._row_size)).swapaxes(0, 1)
        data = np.ascontiguousarray(by_uav[0, :, self._row_size - self._has_data * self._nodes :], np.float32)
        by_uav = np.ascontiguousarray(by_uav[..., : self._size_alone], np.float32)
        maps = np.zeros((*by_uav.shape[:2], *self._map_shape[-3:]), np.float32)
        for uav, (seen, drawn) in enumerate(zip(by_uav, maps, strict=True)):
            _draw_points(seen, data, self._nodes, self._radius, drawn)
            for _, outlines, rows in self._runs:
                if (own := outlines[uav]) is not None and (mask is None or mask[rows].any()):
                    _draw_outlines(own, seen[rows], self._radius, drawn[rows])
        return np.ascontiguousarray(maps.swapaxes(0, 1)).reshape(-1, *self._map_shape)


def _layout_of(space: spaces.Space) -> tuple[int, bool, bool]:
    """Return how many nodes an environment's observations hold, whether of an open world, and whether with data."""
    uavs = space.shape[0] if space.shape and len(space.shape) == 2 else 0
    row, size = row_of(space) if uavs else space, space.shape[-1] if space.shape else 0
    for is_open, has_data in product((True,) if uavs else (False, True), (False, True)):
        fixed = o.HEADER + is_open * o3.TAIL + (of.fleet_part(uavs) if uavs else 0)
        nodes = (size - fixed) // (o.BLOCK + is_open * o3.BLOCK + has_data)
        if nodes > 0:
            alone = (o3 if is_open else o).observation_space(nodes)
            plain = of.observation_space(nodes, uavs) if uavs else alone
            if row == (o.with_data(plain, nodes) if has_data else plain):
                return nodes, is_open, has_data
    raise ValueError(
        "MapObservation needs the observations of one of this package's environments, unchanged: put it beneath any "
        "wrapper that changes them"
    )


@inline
def _cell_of(x: float, y: float, radius: float, cells: int) -> tuple[int, int]:
    """Return a point's row and column. One that is off the map goes to the edge, in its own direction."""
    scale = 0.5 / max(radius, abs(x), abs(y))
    return min(int((0.5 + scale * y) * cells), cells - 1), min(int((0.5 + scale * x) * cells), cells - 1)


@kernel
def _draw_points(observations: np.ndarray, data: np.ndarray, nodes: int, radius: float, maps: np.ndarray) -> None:
    """Draw the nodes' energy and gains, any `data` (B, K), and the end point, on maps that are all zeros."""
    cells = maps.shape[-1]
    amplitudes = np.empty(nodes)
    for b in range(len(maps)):
        seen, drawn = observations[b], maps[b]
        row, column = _cell_of(seen[o.END_X], seen[o.END_Y], radius, cells)
        drawn[END, row, column] = 1.0
        total = 0.0
        for k in range(nodes):
            at = o.HEADER + o.BLOCK * k
            amplitudes[k] = seen[at + o.PRESENT] * math.exp(0.5 * seen[at + o.GAIN] / o.PER_NEPER)
            total += amplitudes[k]
        for k in range(nodes):  # padding has neither energy nor amplitude, and so adds nothing
            at = o.HEADER + o.BLOCK * k
            row, column = _cell_of(seen[at + o.NODE_X], seen[at + o.NODE_Y], radius, cells)
            # 1 − exp(−Σ energy), one node at a time
            drawn[ENERGY, row, column] += (1.0 - drawn[ENERGY, row, column]) * -math.expm1(-seen[at + o.ENERGY_LEFT])
            drawn[GAINS, row, column] = min(drawn[GAINS, row, column] + amplitudes[k] / total, 1.0)
            if data.shape[1]:  # 1 − exp(−Σ bit/s/Hz), likewise
                drawn[DATA, row, column] += (1.0 - drawn[DATA, row, column]) * -math.expm1(-o.RATE_UNIT * data[b, k])


@kernel
def _draw_outlines(outlines: _Outlines, observations: np.ndarray, radius: float, maps: np.ndarray) -> None:
    """Draw the obstacles and the roofs, for missions that share these outlines."""
    rings, cells = outlines.rings, maps.shape[-1]
    for b in range(len(maps)):
        seen = observations[b]
        if max(abs(seen[o.END_X]), abs(seen[o.END_Y])) >= o.LIMIT:
            continue  # so far away that the observation no longer says where the UAV is
        span_m = outlines.altitude_m / seen[o.ALTITUDE]
        altitude_m = seen[len(seen) - o3.TAIL + o3.HEIGHT] * o3.HEIGHT_UNIT * outlines.altitude_m
        cell_m = 2.0 * radius * span_m / cells
        # The centre of the first cell, from the end point.
        left_m = 0.5 * cell_m - (seen[o.END_X] + radius) * span_m
        bottom_m = 0.5 * cell_m - (seen[o.END_Y] + radius) * span_m
        last = 0
        for shape in range(len(outlines.heights_m)):
            first = last
            while last < len(rings.owners) and rings.owners[last] == shape:
                last += 1
            roof = min(outlines.heights_m[shape] / altitude_m, 1.0)
            for row in _cells_under(rings, first, 1, bottom_m, cell_m, cells):
                for column in _cells_under(rings, first, 0, left_m, cell_m, cells):
                    if _encloses(rings, first, last, left_m + column * cell_m, bottom_m + row * cell_m):
                        maps[b, ROOFS, row, column] = max(maps[b, ROOFS, row, column], roof)
                        if outlines.is_obstacle[shape]:
                            maps[b, OBSTACLES, row, column] = 1.0


@inline
def _cells_under(rings: Rings, ring: int, axis: int, origin_m: float, cell_m: float, cells: int) -> Any:
    """Return the range of the cells, along one axis, whose centres lie within a ring's extent."""
    low, high = math.inf, -math.inf
    for point in range(rings.firsts[ring], rings.firsts[ring + 1]):
        low, high = min(low, rings.points[point, axis]), max(high, rings.points[point, axis])
    return range(max(math.ceil((low - origin_m) / cell_m), 0), min(math.floor((high - origin_m) / cell_m) + 1, cells))


@inline
def _encloses(rings: Rings, first: int, last: int, x: float, y: float) -> bool:
    """Tell whether a point lies in the polygon of these rings: a ray from it then crosses an odd number of walls."""
    inside = False
    for ring in range(first, last):
        before = rings.firsts[ring + 1] - 1
        for point in range(rings.firsts[ring], rings.firsts[ring + 1]):
            ax, ay = rings.points[before, 0] - x, rings.points[before, 1] - y
            bx, by = rings.points[point, 0] - x, rings.points[point, 1] - y
            if (ay > 0.0) != (by > 0.0) and (ax * by > ay * bx) == (by > 0.0):
                inside = not inside
            before = point
    return inside
