"""Separate data with no speed limit, where each node is heard at its own best point."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from uavenv import Scenario
from uavenv.model.units import open_world, peaks_w
from uavenv.physics.objective.separate import SeparateObjective
from uavenv.physics.world import World, ceilings_in, gains_in
from uavenv.support.vector_math import LN2
from uavenv.worlds.geometry import united
from uavenv.worlds.settings import map_of

from ...open_world.sampled_hovering import push_out_of_obstacles
from ..values.open_valuation import CELL_RADIUS, layers_of
from ..values.peaks import first_cell, quartered
from ..values.valuation import WIDER
from .cutting_planes import Family, take_in
from .pricing import WHOLE_LEVELS, Flights, Proof, Task, rates_at

_CLOSE = 1e-5  # relative: a node's best gain is known well enough once its ceiling is so near
_MOST_CEILINGS = 2_000_000  # cells × nodes × layers: a level ridge of gain keeps ever more cells
_SMALLEST_SIDE_M = 1e-3  # at the edge of a shadow, no cell is small enough
_LEAST_GAIN = 1e-35  # in place of none, so that a node which is never heard still has finite prices
_OUTLINE_SLACK_M = 1e-6  # for rounding in an obstacle's outline
_MOST_ROUNDS = 100  # only a guard against prices that never settle
_SETTLED = 1e-7  # of the value: prices that promise less are good enough for `relaxed`
_FIRST_WEIGHT = 0.5  # leaves room to rise, under an objective's highest weight of 1


class Flyer(NamedTuple):
    """One type of UAV."""

    own: Scenario  # in which it flies alone
    world: World  # with one antenna
    obstacles: object  # one shapely geometry, or None
    array_gain: int  # which no beam exceeds
    best_points: np.ndarray  # (K, 3) at which it hears each node


def task_of(scenario: Scenario, objective: SeparateObjective) -> tuple[Task, list[Flyer]]:
    """Return a scenario's task, whose best gains hold at any free point, and its types of UAV."""
    objective.check(scenario)
    counts, flyers, best_gains = Counter(scenario.each_uav), [], []
    for own in counts:
        world, (outlines, origin_m, radius_m) = open_world(own)._replace(antennas=None), map_of(own)
        obstacles = united(outlines, origin_m, radius_m) if outlines else None
        points, ceilings = _best_points(world, obstacles)
        flyers.append(Flyer(own, world, obstacles, math.prod(own.antennas), points))
        best_gains.append(ceilings * flyers[-1].array_gain)
    peaks, uavs = peaks_w(scenario) / scenario.budgets_w, np.array(list(counts.values()))
    return Task(objective, objective.demands(scenario), peaks, scenario.slots, uavs, np.array(best_gains)), flyers


def _best_points(world: World, obstacles: object) -> tuple[np.ndarray, np.ndarray]:
    """Return where each node is heard best (K, 3), and at least its gain at any free point.

    The map is covered with cells. Those in which no node can beat its best point are dropped, and the rest are split.
    """
    import shapely

    radio, craft, nodes = world.radio, world.craft, np.arange(len(world.radio.nodes))
    levels, points = layers_of(world, craft.low, craft.high), np.tile(world.start, (len(nodes), 1))

    def best_with(centres: np.ndarray, altitudes: np.ndarray, within: float) -> tuple[np.ndarray, np.ndarray]:
        """Return each node's best point and gain, among those so far and the free ones near these centres."""
        tried = np.column_stack([centres.repeat(len(altitudes), axis=0), np.tile(altitudes, len(centres))])
        tried = np.vstack([points, tried[push_out_of_obstacles(world.airspace.walls, tried, within)]])
        gains = gains_in(radio, tried)
        return tried[gains.argmax(axis=1)], gains.max(axis=1).clip(_LEAST_GAIN)

    points, known = best_with(radio.nodes[:, :2], np.array([craft.low]), math.inf)
    square = first_cell(world, known, lambda worth: worth <= 1)
    centres, side = square.centre[None], square.side
    while True:
        ceilings = ceilings_in(radio, centres, side / math.sqrt(2), np.zeros(len(centres), bool), levels).max(axis=0)
        if obstacles is not None:
            cores = shapely.buffer(obstacles, -CELL_RADIUS * side - _OUTLINE_SLACK_M)
            ceilings[:, shapely.contains_xy(cores, centres)] = 0.0
        centres = centres[(ceilings > known[:, None] * (1 + _CLOSE)).any(axis=0)]
        points, known = best_with(centres, np.unique(levels.clip(craft.low, craft.high)), side)
        centres, side = quartered(centres, side), side / 2
        if not 0 < len(centres) * len(nodes) * len(levels) <= _MOST_CEILINGS or side < _SMALLEST_SIDE_M:
            return points, np.maximum(ceilings.max(axis=1), known * max(1 + _CLOSE, square.worth_outside))


def first_family(task: Task) -> Family:
    """Return the family of all flights, with constant prices at which the nodes tie at their best gains."""
    count, gains = len(task.peaks), task.best_gains.max(axis=0)
    powers = np.minimum(task.peaks, max(count / task.uavs.sum(), 1))
    rates = rates_at(gains * powers)
    weights = _FIRST_WEIGHT * np.minimum(np.median(rates) / rates, task.objective.highest_weight)
    of_power = weights / LN2 / (powers + 1 / gains) * task.has_budget
    is_first = WHOLE_LEVELS == 0
    prices = task.unflown()._replace(rises=np.outer(weights, is_first), drops=np.outer(of_power, is_first))
    prices = prices._replace(turns=np.zeros(count), time=np.zeros(len(task.uavs)))
    none = Flights(np.zeros((0, len(prices.flat))), np.zeros((0, count)))
    return Family(np.zeros(count, int), np.zeros(count, int), prices, prices, none, box=1.0, estimate=0.0)


def hovering_bound(task: Task, settled: float = _SETTLED) -> float:
    """Return the bound if every slot can have any node's best gain. The price of time is then that of the best link."""
    family, gains = first_family(task), task.best_gains.T
    hovering = Flights(task.unflown().flat[None], np.zeros((1, len(gains))))
    for _ in range(_MOST_ROUNDS):
        asked = task.objective.asked(task.demands, family.estimate)
        values, _ = task.links(family.prices, np.zeros(gains.shape), gains)
        prices = family.prices._replace(time=values.max(axis=0).clip(0))
        terms = hovering.surpluses(asked)[0] * prices.flat
        take_in(family, task, asked, Proof(prices, np.maximum(terms * WIDER, terms / WIDER).sum(), hovering))
        if max(family.promise, family.upper - family.estimate) <= settled * family.upper:
            break
    return task.objective.attainable(family.upper, task.slots)
