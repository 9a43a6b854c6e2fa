"""From the order in which each UAV visits nodes to its path, and to the value of that with the best hovering.

A node's *spot* is the best place to hear it from. A tour that is too long is drawn in like an elastic band: it passes
within one distance of each spot, the least at which it fits. Its spare slots could be spent anywhere on its way, so the
judge gives them each node's best gain on that way. Their shares then say how long to hover for which node.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.physics.flight import link_lengths
from uavenv.physics.prices import FOR_ONE_SLOT, solve_prices
from uavenv.physics.world import World
from uavenv.support.compiling import kernel, lean
from uavenv.worlds.tasks import end_radius_of

from ..open_world.sampled_hovering import push_out_of_obstacles, sample_points
from ..open_world.tour_paths import tour_path
from ..open_world.world_view import TINY, longest_flight, planning_gains
from .harvest import Harvest

Order = tuple[int, ...]
"""The nodes that one UAV visits, in turn."""
Routes = tuple[Order, ...]
"""An order for each UAV."""

_SHARPNESS = 16.0  # of the judge's goal: higher ranks more truly, and takes more steps to solve
_BISECTIONS = 12  # for the distance by which a tour is drawn in, which polishing then refines
_SWEEPS = 6  # along a tour for each such distance. More straighten a long run of stops better
_STILL = 1e-6  # of a slot's reach: a slot that moves less is hovering


class Way(NamedTuple):
    """One UAV's tour, before its spare slots are placed."""

    path: np.ndarray  # (N + 1, 3), hovering about equally at each stop
    is_spare: np.ndarray  # (N,) whether the slot hovers
    best_slots: np.ndarray  # (K,) at which each node is heard best
    gains: np.ndarray  # (K, N), with each node's best in every spare slot


class Judged(NamedTuple):
    """Routes with their value under the judge's goal, and its prices."""

    value: float
    routes: Routes
    prices: np.ndarray


class Judge:
    """Values the routes of one mission, and remembers each UAV's ways."""

    def __init__(self, harvest: Harvest) -> None:
        self.harvest, self.goal = harvest, harvest.goal(_SHARPNESS)
        worlds, models = harvest.fleet.worlds, harvest.fleet.models
        spots = {model: _best_spots(worlds[model]) for model in set(models)}
        self.spots = [spots[model] for model in models]
        """For each UAV, the nodes' spots (K, 3) in its world."""
        self.longest = [longest_flight(world) for world in worlds]
        self.end_radii = [end_radius_of(own) for own in harvest.scenario.each_uav]
        self._ways: dict[tuple[int, Order], Way] = {}

    def judged(self, routes: Routes, guess: np.ndarray | None = None, least: float = -math.inf) -> Judged:
        """Value the routes, from a `guess` at their prices. A value that is surely below `least` is not solved for."""
        gains = self._gains(routes)
        if guess is None:
            guess = self.goal.first_prices(gains)
        elif (ceiling := self.goal.dual(gains, guess)[0]) <= least:
            return Judged(ceiling, routes, guess)
        value, prices, _, _ = solve_prices(gains, self.goal, guess, FOR_ONE_SLOT)
        return Judged(value, routes, prices)

    def log_gain_worth(self, judged: Judged) -> float:
        """Return what a unit of ln gain is worth to the routes."""
        return self.goal.log_gain_worth(self._gains(judged.routes), judged.prices)

    def paths(self, judged: Judged) -> np.ndarray:
        """Return the routes' paths, in which each UAV spends its spare slots where the nodes' shares of them say."""
        parts = np.split(self.goal.parts(self._gains(judged.routes), judged.prices), len(judged.routes), axis=1)
        ways = [self._way(uav, order) for uav, order in enumerate(judged.routes)]
        return np.array(
            [_with_stays(way, own[:, way.is_spare].sum(axis=1)) for way, own in zip(ways, parts, strict=True)]
        )

    def _gains(self, routes: Routes) -> np.ndarray:
        return np.hstack([self._way(uav, order).gains for uav, order in enumerate(routes)])

    def _way(self, uav: int, order: Order) -> Way:
        key = self.harvest.fleet.models[uav], order
        if key not in self._ways:
            world = self.harvest.fleet.worlds[uav]
            stops = _fitted(world, self.spots[uav][list(order)], self.longest[uav], self.end_radii[uav])
            path = tour_path(world, stops, np.ones(len(stops)))
            gains = planning_gains(world, path[1:])
            is_spare = np.abs(np.diff(path, axis=0)).max(axis=1) <= _STILL * world.craft.reach
            best_slots = gains.argmax(axis=1)
            gains[:, is_spare] = gains.max(axis=1, keepdims=True)
            self._ways[key] = Way(path, is_spare, best_slots, gains)
        return self._ways[key]


def _best_spots(world: World) -> np.ndarray:
    """Return for each node the point in reach, of a sample, at which it is heard best, (K, 3)."""
    points = sample_points(world, np.random.default_rng(0), in_reach=True)
    return points[planning_gains(world, points).argmax(axis=1)]


def _with_stays(way: Way, stays: np.ndarray) -> np.ndarray:
    """Return the way's path with its spare slots at the nodes' best places, in proportion to their `stays` (K,)."""
    if not stays.any():
        return way.path
    wanted = np.bincount(way.best_slots, stays / stays.sum() * way.is_spare.sum(), len(way.is_spare))
    spare = np.diff(np.rint(wanted.cumsum()), prepend=0.0).astype(int)  # rounding the running total loses no slot
    return np.vstack([way.path[0], way.path[1:].repeat(~way.is_spare + spare, axis=0)])


def _fitted(world: World, spots: np.ndarray, longest: float, end_radius: float) -> np.ndarray:
    """Return free stops (V, 3), as near the spots as a flight of this length can pass."""
    route = np.vstack([world.start, spots, np.zeros(3)])
    drawn_in = _drawn_in(route, longest, end_radius)
    if len(world.airspace.corners):  # try once more, with the time that the obstacles took from that tour
        push_out_of_obstacles(world.airspace.walls, drawn_in, longest)
        direct = np.linalg.norm(np.diff(drawn_in[:, :2], axis=0), axis=1)
        ways = link_lengths(world.airspace, drawn_in, longest)
        drawn_in = _drawn_in(route, longest - (ways - direct)[np.isfinite(ways)].sum(), end_radius)
        push_out_of_obstacles(world.airspace.walls, drawn_in, longest)
    return drawn_in[1:-1]


@kernel
def _drawn_in(route: np.ndarray, longest: float, end_radius: float) -> np.ndarray:
    """Return the route (V + 2, 3) with each stop moved by up to the least distance at which it is short enough."""
    found, trial = route.copy(), route.copy()
    if _tightened(route, 0.0, end_radius, found) <= longest:
        return found
    low = high = 0.0
    for i in range(len(route)):
        high = max(high, math.hypot(route[i, 0] - route[0, 0], route[i, 1] - route[0, 1]))
    _tightened(route, high, end_radius, found)
    for _ in range(_BISECTIONS):
        middle = 0.5 * (low + high)
        if _tightened(route, middle, end_radius, trial) <= longest:
            high, found = middle, trial.copy()
        else:
            low = middle
    return found


@lean
def _tightened(route: np.ndarray, radius: float, end_radius: float, band: np.ndarray) -> float:
    """Pull the `band` tight through discs round the route's stops and its end, in place, and return its length.

    Each point in turn moves as near as its disc allows to the straight way between its neighbours.
    """
    last = len(route) - 1
    for _ in range(_SWEEPS):
        for i in range(1, last + 1):
            x, y = band[i - 1, 0], band[i - 1, 1]
            if i < last:
                dx, dy = band[i + 1, 0] - x, band[i + 1, 1] - y
                along = ((route[i, 0] - x) * dx + (route[i, 1] - y) * dy) / max(dx * dx + dy * dy, TINY)
                x, y = x + min(max(along, 0.0), 1.0) * dx, y + min(max(along, 0.0), 1.0) * dy
            dx, dy = x - route[i, 0], y - route[i, 1]
            share = min((radius if i < last else end_radius) / max(math.sqrt(dx * dx + dy * dy), TINY), 1.0)
            band[i, 0], band[i, 1] = route[i, 0] + share * dx, route[i, 1] + share * dy
    length = 0.0
    for i in range(last):
        length += math.sqrt((band[i + 1, 0] - band[i, 0]) ** 2 + (band[i + 1, 1] - band[i, 1]) ** 2)
    return length
