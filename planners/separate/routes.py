"""Which UAV visits which nodes, and in what order: the usual rules of thumb, and annealing from those.

The order of the nodes decides the least rate, and the choice of nodes decides what is collected, as in orienteering.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..core.tours import detours_of, insertion_costs, lengths_of, route_through, shortest_order
from ..open_world.world_view import planning_gains
from .tours import Judge, Judged, Order, Routes

_DROPS = 12  # a long tour loses one in so many of its stops at a time, so that it takes few tours to reach none
_SPLITS = 8  # the most places at which a fleet's common tour is begun, before it is cut into one part for each UAV
# The shares of its data that the greedy rule expects a node to have left when the UAV arrives, as it sends on the way.
_LEFT_ON_ARRIVAL = (1.0, 0.6, 0.3)

_FIRST_TEMPERATURE = 0.03  # of ln gain: the usual loss that annealing accepts at first
_INSERTION_NOISE = 2.0  # each detour is multiplied by up to this, so that the cheapest place does not always win
# One uniform draw picks the change: the first of these that it is below. Above them all, one node is put anywhere.
_REVERSE = 0.25  # fly a stretch of one tour backwards
_REMOVE = 0.4  # give one node up
_REPLACE = 0.6  # give one node up, and put another anywhere
_SWAP_TAILS = 0.7  # let two UAVs swap the rest of their tours


def shortest_tours(judge: Judge) -> Iterator[Routes]:
    """Yield the shortest tour of all the nodes, and then of ever fewer: those go first that cost the longest detour.

    A fleet cuts each tour into parts of about equal time, and each UAV flies its part in its own shortest order.
    """
    places, end = _from_start(judge, 0)
    times, end_radius = _hovering_times(judge, 0), judge.end_radii[0]
    order = shortest_order(places, end, end_radius)
    while len(order):
        yield from _divided(judge, order, times)
        for _ in range(1 + len(order) // _DROPS):
            detours = detours_of(places[order], end, end_radius)
            order = np.delete(order, (detours / times[order].clip(times.max() * 1e-9)).argmax())
        order = order[shortest_order(places[order], end, end_radius)] if len(order) > 2 else order
    yield ((),) * judge.harvest.fleet.size


def greedy_tours(judge: Judge) -> Iterator[Routes]:
    """Yield tours in which the UAV that is free first goes next to the node that pays most for the time that it takes.

    One kind ends when no node is in reach any more. The other goes on through all of them, to be drawn in.
    """
    for share in _LEFT_ON_ARRIVAL:
        times = [share * _hovering_times(judge, uav) for uav in range(judge.harvest.fleet.size)]
        yield from (_greedy_tour(judge, _amounts(judge), times, visits_all) for visits_all in (False, True))


def _greedy_tour(judge: Judge, pay: np.ndarray, times: list[np.ndarray], visits_all: bool) -> Routes:
    """Return the greedy routes, if each node gives its `pay` (K,) for hovering over it for a UAV's `times` (K,)."""
    routes: list[list[int]] = [[] for _ in times]
    clocks, waiting = np.zeros(len(times)), pay > 0  # the clocks are in shares of the mission
    while waiting.any() and clocks.min() < np.inf:
        uav = int(clocks.argmin())
        (places, end), per_metre = _from_start(judge, uav), 1 / max(judge.longest[uav], 1e-9)
        flying = per_metre * lengths_of(places - (places[routes[uav][-1]] if routes[uav] else 0.0))
        home = per_metre * (lengths_of(places - end) - judge.end_radii[uav]).clip(0)
        staying = times[uav] if visits_all else np.minimum(times[uav], 1 - clocks[uav] - flying - home)
        paying = np.flatnonzero(waiting & (staying > 0))
        if not len(paying):
            clocks[uav] = np.inf
            continue
        earned = pay[paying] * staying[paying] / times[uav][paying]
        node = paying[(earned / (flying + staying)[paying]).argmax()]
        routes[uav].append(int(node))
        clocks[uav], waiting[node] = clocks[uav] + flying[node] + staying[node], False
    return tuple(map(tuple, routes))


def annealed(judge: Judge, start: Judged, trials: int, rng: np.random.Generator) -> list[Judged]:
    """Return all the routes that simulated annealing accepts in so many trials, as its temperature falls to 0."""
    accepted, current = [start], start
    hottest = _FIRST_TEMPERATURE * judge.log_gain_worth(start)
    for temperature in np.linspace(hottest, 0.0, trials).tolist():
        routes = _changed(judge, current.routes, rng)
        if routes != current.routes:
            least = current.value - temperature * rng.exponential()  # the Metropolis rule
            trial = judge.judged(routes, current.prices, least)
            if trial.value > least:
                accepted.append(current := trial)
    return accepted


def _from_start(judge: Judge, uav: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes' spots (K, 2) and the end, measured from one UAV's start."""
    start = np.array(judge.harvest.fleet.worlds[uav].start[:2])
    return judge.spots[uav][:, :2] - start, -start


def _best_rates(judge: Judge, uav: int) -> np.ndarray:
    """Return each node's rate at its spot, at the power that lasts an equal share of the time."""
    harvest, count = judge.harvest, len(judge.spots[uav])
    gains = planning_gains(harvest.fleet.worlds[uav], judge.spots[uav]).diagonal()
    return np.log2(1 + gains * np.minimum(harvest.peaks, max(count / harvest.fleet.size, 1))).clip(1e-30)


def _amounts(judge: Judge) -> np.ndarray:
    """Return the mean rate to get from each node: its demand, or else what all could have if flying took no time."""
    demands = (judge.harvest.demands - judge.harvest.head_starts).clip(0)
    return np.where(np.isfinite(demands), demands, judge.harvest.fleet.size / (1 / _best_rates(judge, 0)).sum())


def _hovering_times(judge: Judge, uav: int) -> np.ndarray:
    """Return the share of the mission that each node needs at its spot."""
    return _amounts(judge) / _best_rates(judge, uav)


def _divided(judge: Judge, order: np.ndarray, times: np.ndarray) -> Iterator[Routes]:
    """Yield ways to cut a tour into one part for each UAV. A single UAV flies all of it, either way round."""
    size = judge.harvest.fleet.size
    if size == 1:
        yield from ((tuple(way.tolist()),) for way in (order, order[::-1]))
        return
    places, _ = _from_start(judge, 0)
    for first in np.unique(np.arange(_SPLITS) * len(order) // _SPLITS):
        turned = np.roll(order, -first)
        legs = lengths_of(np.diff(places[turned], axis=0, prepend=places[turned[:1]]))
        work = legs / max(judge.longest[0], 1e-9) + times[turned].clip(max=1.0)
        cuts = np.searchsorted(work.cumsum() - work / 2, np.linspace(0, work.sum(), size + 1)[1:-1]).tolist()
        parts = [turned[begin:end] for begin, end in pairwise([0, *cuts, len(turned)])]
        yield tuple(_in_shortest_order(judge, uav, part) for uav, part in enumerate(_dealt(judge, parts)))


def _dealt(judge: Judge, parts: list[np.ndarray]) -> list[np.ndarray]:
    """Return the parts of a tour in the order of the UAVs for which they are the least way off, in all."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    costs = []
    for uav in range(len(parts)):
        places, end = _from_start(judge, uav)
        home = (lengths_of(places - end) - judge.end_radii[uav]).clip(0)
        ways = (lengths_of(places) + home) / max(judge.longest[uav], 1e-9)
        costs.append([ways[part].max(initial=0.0) for part in parts])
    return [parts[part] for part in linear_sum_assignment(costs)[1]]


def _in_shortest_order(judge: Judge, uav: int, nodes: np.ndarray) -> Order:
    places, end = _from_start(judge, uav)
    return tuple(nodes[shortest_order(places[nodes], end, judge.end_radii[uav])].tolist()) if len(nodes) else ()


def _changed(judge: Judge, routes: Routes, rng: np.random.Generator) -> Routes:
    """Return the routes after one random change. If the one that is drawn does not apply, a later one is made."""
    orders = [list(order) for order in routes]
    draw, (one, other) = rng.random(), rng.integers(len(orders), size=2).tolist()
    first, last = sorted(rng.integers(len(orders[one]) + 1, size=2).tolist())
    if draw < _REVERSE and last - first > 1:
        orders[one][first:last] = orders[one][first:last][::-1]
    elif _REPLACE <= draw < _SWAP_TAILS and one != other:
        cut = int(rng.integers(len(orders[other]) + 1))
        orders[one][first:], orders[other][cut:] = orders[other][cut:], orders[one][first:]
    else:
        gives_up = _REVERSE <= draw < _REPLACE and bool(orders[one])
        if gives_up:
            del orders[one][int(rng.integers(len(orders[one])))]
        if draw >= _REMOVE or not gives_up:
            node = int(rng.integers(len(judge.harvest.demands)))
            orders = [[each for each in order if each != node] for order in orders]
            places, end = _from_start(judge, other)
            (detours,) = insertion_costs(
                route_through(places[orders[other]], end), places[[node]], judge.end_radii[other]
            )
            orders[other].insert(int((detours * rng.uniform(1, _INSERTION_NOISE, len(detours))).argmin()), node)
    return tuple(map(tuple, orders))
