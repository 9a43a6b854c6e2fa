"""The cheapest walk on a graph that pays each of T *tolls* once, at points of its choice, by Held and Karp's method.

A *subset* of the tolls is an integer, with one bit for each. `totals[point, places[subset]]` is the least cost of a
walk from the start to that point which has paid those tolls. Subsets of one size lie side by side, so that one loop
takes a step for all of them. Costs are whole numbers, and so their sums are exact.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from uavenv.support.compiling import inline, kernel, lean

NEVER = 2**29
"""The cost of what is forbidden. No total exceeds it, and the sum of three fits an int32."""
_LANES = 8  # subsets of one size are padded to a multiple of this, so that no loop has a remainder


class Graph(NamedTuple):
    """P points, each with E edges. The first half of those lead to earlier points, and the rest to later ones."""

    neighbours: np.ndarray  # (P, E)
    costs: np.ndarray  # (P, E), the same both ways, and at least 1
    tolls: np.ndarray  # (P, T)
    start: int
    last_costs: np.ndarray  # (P,) of finishing at each point


class _Layout(NamedTuple):
    """Where each subset lies in a point's totals."""

    places: np.ndarray  # (2^T,)
    firsts: np.ndarray  # (T + 2,) the place at which the subsets of each size begin
    smaller: np.ndarray  # (T, width): the place of the subset without each toll; if it lacks that one, its own


class Walks:
    """The cheapest walks on one graph, for every subset of its tolls."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._layout = graph, _layout_of(graph.tolls.shape[1])
        self._totals = np.full((len(graph.costs), width_for(graph.tolls.shape[1])), NEVER, np.int32)
        finished = np.full(self._totals.shape[1], NEVER, np.int32)
        _fill(graph, self._layout, self._totals, finished)
        self.costs = finished[self._layout.places].astype(np.int64)
        """(2^T,)"""

    def walk(self, subset: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the points of a subset's cheapest walk, from the last to the first, and the edges between them."""
        graph, places = self._graph, self._layout.places
        last = int((self._totals[:, places[subset]] + graph.last_costs).argmin())
        points, edges = _traced(graph, places, self._totals, last, subset)
        return np.array(points), np.array(edges[1:], int)


def width_for(tolls: int) -> int:
    """Return the number of totals that each point has."""
    return int(_layout_of(tolls).firsts[-1])


@cache
def _layout_of(tolls: int) -> _Layout:
    subsets = np.arange(2**tolls)
    sizes = np.bitwise_count(subsets)
    firsts = np.append(0, np.cumsum(-(-np.bincount(sizes) // _LANES) * _LANES))
    places = np.empty(len(subsets), np.int64)
    for size in range(tolls + 1):
        places[sizes == size] = firsts[size] + np.arange(np.count_nonzero(sizes == size))
    smaller = np.tile(np.arange(firsts[-1], dtype=np.uint32), (tolls, 1))
    for toll in range(tolls):
        smaller[toll, places] = places[subsets & ~(1 << toll)]
    return _Layout(places, firsts, smaller)


@kernel
def _fill(graph: Graph, layout: _Layout, totals: np.ndarray, finished: np.ndarray) -> None:
    """Fill in the totals, one size of subset after another, and the least that each subset can finish at."""
    changed_in, room = np.empty(len(totals), np.int64), np.empty(totals.shape[1], np.int32)
    totals[graph.start, 0] = 0
    for size in range(len(layout.firsts) - 1):
        first, last = layout.firsts[size], layout.firsts[size + 1]
        for p in range(len(totals)):
            changed_in[p], own = 0, totals[p]
            for toll in range(len(layout.smaller)):
                cost, smaller = graph.tolls[p, toll], layout.smaller[toll]
                if p == graph.start or cost < graph.tolls[graph.start, toll]:  # or else it is better paid at the start
                    for i in range(np.uint64(first), np.uint64(last)):
                        own[i] = min(own[i], np.int32(own[smaller[i]] + cost))
        sweep = 0
        while _sweep(graph, totals, np.uint64(first), room[: last - first], changed_in, sweep) or sweep == 0:
            sweep += 1
    for p in range(len(totals)):
        if graph.last_costs[p] < NEVER:
            for i in range(len(finished)):
                finished[i] = min(finished[i], totals[p, i] + graph.last_costs[p])


@lean
def _sweep(
    graph: Graph, totals: np.ndarray, first: np.uint64, best: np.ndarray, changed_in: np.ndarray, sweep: int
) -> bool:
    """Lower each point's totals by a step from the points before it, and say whether any fell. Odd sweeps go backward.

    The totals are those from the place `first` on, and as many as `best` has room for.
    """
    points, edges = graph.costs.shape
    width, has_changed = np.uint64(len(best)), False
    for n in range(points):
        p = points - 1 - n if sweep % 2 else n
        is_fresh = False
        for e in range(sweep % 2 * (edges // 2), (1 + sweep % 2) * (edges // 2)):
            q, cost = np.uint64(graph.neighbours[p, e]), graph.costs[p, e]
            if changed_in[q] >= sweep - 1 and cost < NEVER:  # any earlier change has been passed on
                if is_fresh:
                    for i in range(width):
                        best[i] = min(best[i], np.int32(totals[q, first + i] + cost))
                else:
                    for i in range(width):
                        best[i] = totals[q, first + i] + cost
                is_fresh = True
        if is_fresh and _lowered(totals, np.uint64(p), first, best):
            changed_in[p], has_changed = sweep, True
    return has_changed


@inline
def _lowered(totals: np.ndarray, point: np.uint64, first: np.uint64, best: np.ndarray) -> bool:
    """Lower a point's totals to `best`, and say whether any fell."""
    fallen = np.int32(0)
    for i in range(np.uint64(len(best))):
        lower = min(totals[point, first + i], best[i])
        fallen = np.int32(fallen | (lower ^ totals[point, first + i]))
        totals[point, first + i] = lower
    return fallen != 0


@kernel
def _traced(graph: Graph, places: np.ndarray, totals: np.ndarray, point: int, subset: int) -> tuple[list, list]:
    """Follow a walk back from its last point. Return its points, and the edge that led back to each."""
    points, edges = [point], [0]
    while subset or point != graph.start:
        total, before = totals[point, places[subset]], subset
        for toll in range(graph.tolls.shape[1]):
            without = before & ~(1 << toll)
            if without != before and totals[point, places[without]] + graph.tolls[point, toll] == total:
                subset = without
        if subset == before:
            edge = 0
            while totals[graph.neighbours[point, edge], places[subset]] + graph.costs[point, edge] != total:
                edge += 1
            point = graph.neighbours[point, edge]
            points.append(point)
            edges.append(edge)
    return points, edges


@kernel
def shared_out(earlier: np.ndarray, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each subset's least cost if one more walk may pay any part of it, and the part that it then pays."""
    costs, parts = earlier + own[0], np.zeros(len(own), np.int64)
    for subset in range(len(own)):
        part = subset
        while part:
            if earlier[subset ^ part] + own[part] < costs[subset]:
                costs[subset], parts[subset] = earlier[subset ^ part] + own[part], part
            part = (part - 1) & subset
    return costs, parts
