"""Prove a family's surplus at given prices, by the cheapest tours of its UAVs. docs/proofs.md has the proof.

A slot *costs* the price of time less what it earns. A node's *toll* is what the surplus loses if the closest approach
is above level 0. Both are summed over the slots, not averaged, and are rounded down to whole units.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.support.compiling import kernel

from ..values.valuation import WIDER
from .cutting_planes import Family
from .grounds import Ground
from .pricing import LEVELS, Flights, Prices, Proof, Task, rates_at, risen, undropped
from .subset_tours import NEVER, Graph, Walks, shared_out

_HEADROOM = 4  # times the most that a real flight can cost makes `NEVER`
_LEAST_COST = 1e-200  # in place of none, so that the unit is not 0


class Field(NamedTuple):
    """A type of UAV's ground, with each node's levels on it."""

    ground: Ground
    levels: np.ndarray  # (K, P)
    toll_levels: np.ndarray  # (K, P): the lowest to which a real path can come where a thinned one passes each point


def field_of(ground: Ground, task: Task) -> Field:
    """Return the field of a ground."""
    levels = toll_levels = task.levels(ground.gains)
    for cells in ground.strays:
        around = ground.around(cells)
        toll_levels = np.array([np.minimum(own, own[around].min(axis=1)) for own in toll_levels])
    return Field(ground, levels, toll_levels)


class _Turn(NamedTuple):
    """One UAV's part in the fleet's tours."""

    kind: int
    walks: Walks
    parts: np.ndarray  # (2^T,) of each subset of the tolls: those that it pays, if the earlier UAVs pay the rest


def prove(task: Task, fields: list[Field], family: Family, asked: np.ndarray) -> Proof:
    """Return the proof at the family's next prices, with the price of time raised as far as it must be.

    Beside the best flight it has, for each node that the family need not come near, the best that ignores that node.
    """
    prices, slots, (tolled,) = family.prices, task.slots, np.nonzero(family.highest)
    values = [_slot_values(task, field, family) for field in fields]
    if any(own[field.ground.start] == -math.inf for own, field in zip(values, fields, strict=True)):
        return Proof(prices, -math.inf, family.flights)
    time = np.maximum(prices.time, [own.max() for own in values])
    strides = np.array([field.ground.stride for field in fields])
    most = (slots + strides) @ (task.uavs * time) + slots * (asked @ prices.rises.sum(axis=1) + prices.drops.sum())
    unit = _HEADROOM * max(most, _LEAST_COST) / NEVER
    least_paces = np.array([field.ground.steps.paces.min() for field in fields])
    prices = prices._replace(time=time + 2 * unit / (strides * least_paces))  # so that every step costs something

    turns, costs, at_ends = [], np.where(np.arange(2 ** len(tolled)), NEVER, 0), 0.0
    for kind, field in enumerate(fields):
        tolls = slots * _tolls(field, family, asked)[tolled] / unit
        graph, own_at_ends = _graph_of(field.ground, slots, (prices.time[kind] - values[kind]) / unit, tolls)
        walks = Walks(graph)
        for _ in range(task.uavs[kind]):
            costs, parts = shared_out(costs, walks.costs)
            turns.append(_Turn(kind, walks, parts))
            at_ends += own_at_ends
    if costs[-1] >= NEVER:
        return Proof(prices, -math.inf, family.flights)

    if_free = task.uavs @ prices.time + prices.turns.sum() + prices.drops.sum() - asked @ prices.rises[:, 0]
    surplus = if_free - unit * (costs[-1] + at_ends) / slots + (WIDER - 1) * (most / slots + prices.turns.sum())
    ignored = np.append(0, 1 << np.flatnonzero(family.highest[tolled] == LEVELS))
    flights = [_flight(task, fields, prices, turns, subset) for subset in (len(costs) - 1) ^ ignored]
    return Proof(prices, surplus, Flights(*map(np.array, zip(*flights, strict=True))))


def _slot_values(task: Task, field: Field, family: Family) -> np.ndarray:
    """Return what a slot earns at each point (P,), and −∞ where the family may not go."""
    values, _ = task.links(family.prices, field.levels, field.ground.gains)
    return np.where((field.levels < family.lowest[:, None]).any(axis=0), -math.inf, values.max(axis=0).clip(0))


def _tolls(field: Field, family: Family, asked: np.ndarray) -> np.ndarray:
    """Return what it costs to make each point the closest approach to each node, (K, P); ∞ if it is too far."""
    prices, levels = family.prices, field.toll_levels
    for_rates = asked[:, None] * (prices.weights(levels) - prices.rises[:, :1])
    for_budgets = prices.drops.sum(axis=1, keepdims=True) - prices.of_power(levels)
    return np.where(levels < family.highest[:, None], for_rates + for_budgets, math.inf)


def _graph_of(ground: Ground, slots: int, costs: np.ndarray, tolls: np.ndarray) -> tuple[Graph, float]:
    """Return the graph with these costs (P,) of a slot and tolls (T, P), and what to add to the cost of its walks.

    A step is charged the mean of its two ends. That counts half of the start and of the end for each thinned path,
    where the real flight has the end once.
    """
    is_end = (ground.windows[1] == slots) & (costs < np.inf)
    at_ends = (1 - ground.thinned_paths / 2) * np.where(is_end, costs, 0.0)
    least_at_ends = at_ends.min()
    lowest_near = np.minimum(costs, costs[ground.around(0.0)].min(axis=1))
    graph = Graph(
        neighbours=ground.neighbours,
        costs=_step_costs(ground.neighbours, ground.steps.paces, ground.stride * costs, ground.stride * lowest_near),
        tolls=np.ascontiguousarray(tolls.T.clip(0, NEVER), np.int32),
        start=ground.start,
        last_costs=np.where(is_end, at_ends - least_at_ends, NEVER).astype(np.int32),
    )
    return graph, least_at_ends - ground.thinned_paths / 2 * costs[ground.start]


@kernel
def _step_costs(neighbours: np.ndarray, paces: np.ndarray, costs: np.ndarray, lowest_near: np.ndarray) -> np.ndarray:
    """Return the cost (P, E) of each step, in proportion to its pace. Past a pace of 1, the lowest nearby counts."""
    found = np.full(neighbours.shape, NEVER, np.int32)
    for p in range(len(neighbours)):
        for e in range(len(paces)):
            q = neighbours[p, e]
            both = costs[p] + costs[q]
            if q != p and both < math.inf:
                beyond = max(paces[e] - 1.0, 0.0) * (lowest_near[p] + lowest_near[q])
                found[p, e] = min(0.5 * (min(paces[e], 1.0) * both + beyond), NEVER)
    return found


def _flight(
    task: Task, fields: list[Field], prices: Prices, turns: list[_Turn], subset: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return about what the cheapest tours for a subset of the tolls earn, and how close they come, as `Flights` do."""
    earnings, closest = task.unflown(), np.full(len(task.peaks), math.inf)
    for kind, walks, parts in reversed(turns):
        field, (points, edges) = fields[kind], walks.walk(parts[subset])
        subset ^= parts[subset]
        closest = np.minimum(closest, field.toll_levels[:, points].min(axis=1))
        halves = 0.5 * field.ground.stride * field.ground.steps.paces[edges] / task.slots
        durations = np.append(halves, 0.0) + np.append(0.0, halves)
        gains, levels = field.ground.gains[:, points], field.levels[:, points]
        values, powers = task.links(prices, levels, gains)
        shares = durations * ((np.arange(len(values))[:, None] == values.argmax(axis=0)) & (values > 0))
        earnings.rises[:] += np.einsum("kp,kpl->kl", shares * rates_at(gains * powers), risen(levels))
        earnings.drops[:] -= np.einsum("kp,kpl->kl", shares * powers, undropped(levels))
        earnings.turns[:] -= shares.sum(axis=1)
        earnings.time[kind] -= durations.sum()
    return earnings.flat, closest
