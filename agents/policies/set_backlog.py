"""What `SetPolicy` is told about each place under separate data. Every feature is a closed formula of one observation.

`set_queues` defines a node's backlog and its top rate. As in `set_features`, the offsets and scales only bring each
feature near the range of −1 to 1, and stored weights depend on all of them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from uavenv.simulation import observation as o
from uavenv.simulation import observation_3d as o3
from uavenv.support.compiling import kernel, lean
from uavenv.support.vector_math import log

from .set_features import flight_left, tails_of
from .set_places import TINY, UAV, Places, extended, new_nodes, norm, read_nodes, time_left
from .set_queues import Queues, end_is_free, link_rate, way_home

PLACE_FEATURES, MISSION_FEATURES, DIRECTIONS = 15, 11, 1  # that separate data adds
RATE, RATE_BEYOND_OWN, YIELD, SLOTS_AWAY, SLACK, IS_NEXT, TO_NEIGHBOUR, FROM_THE_REST, ALL_TO_ONE_SIDE = range(9)
FARTHER_FROM_HOME, IS_WAITING, HOVERING, SHARE_OF_BACKLOG, RATE_HERE, OWN_LOSS = range(9, PLACE_FEATURES)
END_IS_FREE, TOP_RATE, LOAD, WAITING, SPREAD, POWER, BEST_RATE_HERE = range(7)
LOSS, WIDE_LOSS, PERIMETER, USEFUL_TIME = range(7, MISSION_FEATURES)
RELATIONS = 3
NEAR, BEFORE, AFTER = range(RELATIONS)

_SAMPLES = 4  # along the first half of a flight, to reckon what the node left behind still delivers


class Backlog(NamedTuple):
    """What the network's formulas for separate data need. The arrays are NumPy's or PyTorch's."""

    relations: Any  # (B, P, RELATIONS, K): each waiting node's weight as near a place, before it or after it
    rates: Any  # (B, K): as `Queues.backlog`
    slots_per_rate: Any  # (B, K): of hovering over each node
    to_come: Any  # (B, 1): as `Queues.to_come`
    is_served: Any  # (B, K): 1 for the waiting node that the UAV hears best
    parting: Any  # (B, P): the slots of hovering that this node would still get on the way to each place


def describe_backlog(seen: np.ndarray, capacity: int, queues: Queues, places: Places) -> tuple[Places, Backlog]:
    """Return the places with the features of separate data after their own, and the backlog."""
    size, count, nodes = places.contributions.shape
    out = Backlog(
        relations=np.zeros((size, count, RELATIONS, nodes), np.float32),
        rates=queues.backlog,
        slots_per_rate=places.present[:, -nodes:] / (seen[:, o.SLOT, None] * queues.top_rates + TINY),
        to_come=queues.to_come[:, None],
        is_served=np.zeros((size, nodes), np.float32),
        parting=np.zeros((size, count), np.float32),
    )
    features = np.zeros((size, count, PLACE_FEATURES), np.float32)
    mission = np.zeros((size, MISSION_FEATURES), np.float32)
    directions = np.zeros((size, count, DIRECTIONS, 2), np.float32)
    _fill(seen, tails_of(seen, capacity), capacity, queues, places, out, features, mission, directions)
    return extended(places, features, mission, directions), out


class _Waiting(NamedTuple):
    """One observation's nodes, as each place is set against them."""

    x: np.ndarray  # (K,)
    y: np.ndarray
    weights: np.ndarray  # as `Queues.waiting`
    home: np.ndarray  # (P,) the length of the way from each place to the end, or to its landing zone


@kernel
def _fill(
    observations: np.ndarray,
    tails: np.ndarray,
    capacity: int,
    queues: Queues,
    places: Places,
    out: Backlog,
    features: np.ndarray,
    mission: np.ndarray,
    directions: np.ndarray,
) -> None:
    """Fill `out` and the three arrays that follow it, one observation at a time."""
    _, place_count, most = places.contributions.shape
    nodes, log_even, rates = new_nodes(most), np.empty(most, np.float32), np.zeros((place_count, most))
    home = np.empty(place_count)
    for b in range(len(observations)):
        seen, tail = observations[b], tails[b]
        count, _ = read_nodes(seen, tail, capacity, nodes, log_even)
        waiting = _Waiting(nodes.x[:count], nodes.y[:count], queues.waiting[b, :count], home)
        mission[b, END_IS_FREE] = 2.0 * end_is_free(seen) - 1.0
        for p in range(place_count):
            home[p] = way_home(seen, tail, places.positions[b, p, 0], places.positions[b, p, 1])
        for p in range(place_count):
            if places.present[b, p]:
                _hear(seen, tail, queues.log_snrs[b], nodes.height, waiting, places, b, p, rates[p])
                _relate(seen, waiting, places, b, p, out.relations[b, p], features[b, p], directions[b, p, 0])
        _describe_rates(seen, queues, b, waiting, rates, places, features[b], mission[b])
        _describe_parting(seen, queues, nodes.height, waiting, rates[UAV], places, b, out)


@lean
def _hear(
    seen: np.ndarray,
    tail: np.ndarray,
    log_snrs: np.ndarray,
    heights: np.ndarray,
    waiting: _Waiting,
    places: Places,
    b: int,
    p: int,
    rates: np.ndarray,
) -> None:
    """Fill in the mean rate of each waiting node at one place."""
    log_loss = tail[o3.BLOCKAGE] / o.PER_NEPER
    for k in range(len(waiting.x)):
        rates[k] = 0.0
        if waiting.weights[k]:
            x, y = waiting.x[k] - places.positions[b, p, 0], waiting.y[k] - places.positions[b, p, 1]
            squared = x * x + y * y + heights[k] ** 2
            rates[k] = link_rate(seen, log_snrs[k], squared)
            if log_loss:
                rates[k] += (1.0 - places.sight[b, p, k]) * (
                    link_rate(seen, log_snrs[k] - log_loss, squared) - rates[k]
                )


@lean
def _relate(
    seen: np.ndarray,
    waiting: _Waiting,
    places: Places,
    b: int,
    p: int,
    relations: np.ndarray,
    features: np.ndarray,
    toward_neighbours: np.ndarray,
) -> None:
    """Fill in how one place lies among the other waiting nodes."""
    first_node, flight = len(waiting.home) - places.sight.shape[2], flight_left(seen)
    x, y = places.positions[b, p, 0], places.positions[b, p, 1]
    distance, per_length = norm(x, y), 1.0 / (0.08 * flight + 1.0)
    total = nearness = TINY
    nearest = nearest_to_uav = flight + distance
    apart = side = homeward = 0.0
    for k in range(len(waiting.x)):
        weight = waiting.weights[k]
        if not weight or p == first_node + k:
            continue
        dx, dy, from_uav = waiting.x[k] - x, waiting.y[k] - y, norm(waiting.x[k], waiting.y[k])
        between, home = norm(dx, dy), waiting.home[first_node + k]
        near = weight / (0.1 + (per_length * between) ** 2) ** 2
        relations[NEAR, k] = near
        relations[BEFORE, k] = 0.5 * weight / (1.0 + (2.0 * per_length * (from_uav + between - distance)) ** 2)
        relations[AFTER, k] = 0.5 * weight / (1.0 + (per_length * (between + home - waiting.home[p])) ** 2)
        toward_neighbours[0] += near * dx / (between + 1.0)
        toward_neighbours[1] += near * dy / (between + 1.0)
        total, nearness = total + weight, nearness + near
        nearest = min(nearest, between / weight)
        nearest_to_uav = min(nearest_to_uav, (from_uav + 1.0) / weight)
        apart += weight * (between - from_uav)
        homeward += weight * (waiting.home[p] - home)
        across = (x * waiting.y[k] - y * waiting.x[k]) / (distance + TINY)
        side += weight * across / (abs(across) + 1.0)
    for k in range(len(waiting.x)):
        relations[NEAR, k] /= nearness
    toward_neighbours[0] /= nearness
    toward_neighbours[1] /= nearness
    features[IS_NEXT] = math.tanh(log(nearest_to_uav / (distance + 1.0)))
    features[TO_NEIGHBOUR] = 2.0 * math.tanh(0.5 * per_length * nearest) - 1.0
    features[FROM_THE_REST] = 1.5 * math.tanh(0.5 * per_length * apart / total)
    features[ALL_TO_ONE_SIDE] = 3.0 * abs(side) / total - 1.0
    features[FARTHER_FROM_HOME] = 1.5 * math.tanh(0.5 * per_length * homeward / total)
    features[SLOTS_AWAY] = 2.0 * math.tanh(distance / (8.0 * seen[o.REACH] / seen[o.ALTITUDE] + TINY)) - 1.0
    features[SLACK] = 1.5 * math.tanh(per_length * (flight - distance - waiting.home[p]))


@lean
def _describe_rates(
    seen: np.ndarray,
    queues: Queues,
    b: int,
    waiting: _Waiting,
    rates: np.ndarray,
    places: Places,
    features: np.ndarray,
    mission: np.ndarray,
) -> None:
    """Fill in what each place would yield, and how much work the nodes hold."""
    count, first_node = len(waiting.x), len(features) - rates.shape[1]
    top_rates, flight, left = queues.top_rates[b], flight_left(seen), time_left(seen)
    top, load, many, spread = TINY, TINY, TINY, 0.0
    for k in range(count):
        top, load = max(top, top_rates[k]), load + max(queues.backlog[b, k], 0.0) / top_rates[k] / left
        many, spread = many + waiting.weights[k], spread + waiting.weights[k] * norm(waiting.x[k], waiting.y[k])
    for p in range(len(features)):
        if not places.present[b, p]:
            continue
        best = best_other = 0.0
        for k in range(count):
            best = max(best, rates[p, k])
            best_other = max(best_other, rates[p, k] * waiting.weights[k] * (p != first_node + k))
        features[p, RATE], features[p, RATE_BEYOND_OWN] = 3.0 * best / top - 2.0, 3.0 * best_other / top - 1.0
    for k in range(count):
        own, hovering = features[first_node + k], max(queues.backlog[b, k], 0.0) / top_rates[k] / left
        there = norm(waiting.x[k], waiting.y[k]) / flight
        stay = max(min(hovering, 1.0 - there - waiting.home[first_node + k] / flight), 0.0)
        own[YIELD] = 3.0 * top_rates[k] / top * stay / (stay + there + TINY) - 1.0
        own[IS_WAITING] = 2.0 * (waiting.weights[k] > 0.0) - 1.0
        own[HOVERING] = 3.0 * math.sqrt(min(hovering, 1.0)) - 1.0
        own[SHARE_OF_BACKLOG] = min(many * hovering / load, 3.0) - 1.0
        own[RATE_HERE] = 3.0 * rates[UAV, k] / top - 1.0
        own[OWN_LOSS] = 3.0 * queues.own_losses[b, k] / (queues.own_losses[b, k] + hovering * left + TINY) - 1.0
    mission[LOSS], mission[WIDE_LOSS] = 5.0 * min(queues.loss[b], 1.0) - 2.0, log(0.3 + min(queues.loss[b], 10.0))
    mission[PERIMETER] = 3.0 * math.tanh(queues.perimeter[b]) - 2.0
    mission[USEFUL_TIME] = 4.0 * min(queues.to_come[b] / (top * left), 1.0) - 2.0
    mission[TOP_RATE] = min(top / 2.0, 6.0) - 3.5
    mission[LOAD] = min(max(log(load), -3.0), 3.0)
    mission[WAITING] = log(1.0 + many) - 1.5
    mission[SPREAD] = 2.0 * math.tanh(spread / math.sqrt(many) / flight) - 1.0
    mission[POWER] = min(log(queues.power[b]), 3.0)
    mission[BEST_RATE_HERE] = features[UAV, RATE]


@lean
def _describe_parting(
    seen: np.ndarray,
    queues: Queues,
    heights: np.ndarray,
    waiting: _Waiting,
    rates_here: np.ndarray,
    places: Places,
    b: int,
    out: Backlog,
) -> None:
    """Fill in which waiting node is heard best, and what it would deliver in the first half of each flight."""
    k = 0
    for other in range(len(waiting.x)):
        k = other if rates_here[other] > rates_here[k] else k
    out.is_served[b, k] = 1.0
    reach, slots_left = seen[o.REACH] / seen[o.ALTITUDE] + TINY, time_left(seen) / seen[o.SLOT]
    for p in range(out.parting.shape[1]):
        x, y, total = places.positions[b, p, 0], places.positions[b, p, 1], 0.0
        for sample in range(_SAMPLES if places.present[b, p] else 0):
            part = 0.5 * (sample + 0.5) / _SAMPLES
            squared = (part * x - waiting.x[k]) ** 2 + (part * y - waiting.y[k]) ** 2 + heights[k] ** 2
            total += link_rate(seen, queues.log_snrs[b, k], squared) / _SAMPLES
        out.parting[b, p] = min(0.5 * norm(x, y) / reach, slots_left) * total / queues.top_rates[b, k]
