"""How much each node has yet to send under separate data, and how much of that the time left might bring in.

Rates are means over the whole mission, in bit/s/Hz, and times are shares of it. A node's *top rate* is that of a clear
link from straight above it, and its *backlog* is the rate that it has yet to deliver. Under `collected` the observation
holds that. Under `min-rate` it is what the node lacks of the *level*: the rate that the time left could give to all.

The time that flying will lose is guessed from each node's two nearest neighbours, and from the width of the layout. No
tour is made.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.simulation import observation as o
from uavenv.simulation import observation_3d as o3
from uavenv.simulation.stepping.separate_data import LASTS
from uavenv.support.compiling import inline, kernel, lean
from uavenv.support.vector_math import LN2, exp, log

from .set_features import flight_left, node_counts, tails_of
from .set_places import TINY, Nodes, new_nodes, norm, read_nodes, time_left

_FIRST_GUESS = 0.5  # of the time left is not lost: so little that a node which has been served does not seem to wait
_LOST_BETWEEN_CLUSTERS = 0.7  # of a flight's time, where the nearest neighbours do not account for its length
_BEARINGS = 4  # along which the layout's width is taken. π times their mean is about its perimeter


class Queues(NamedTuple):
    """The nodes of B observations."""

    backlog: np.ndarray  # (B, K). Under `min-rate` it is below 0 for a node that has passed the level
    waiting: np.ndarray  # (B, K): 1 for a node with half the largest backlog or more, and 0 for one that is done
    log_snrs: np.ndarray  # (B, K): of a clear link of length 1, while the node sends
    top_rates: np.ndarray  # (B, K)
    own_losses: np.ndarray  # (B, K): the time that the flights to and from each node lose, beside hovering over it
    loss: np.ndarray  # (B,): the time that all the flights lose, as a share of the listening that is left
    perimeter: np.ndarray  # (B,): of the UAV, the waiting nodes and the end, as a share of what there is time to fly
    power: np.ndarray  # (B,): at which the nodes have sent so far, in their budgets
    to_come: np.ndarray  # (B,): a guess at what the time left adds: to the least rate, or to the sum of the rates


def queues_of(seen: np.ndarray, data: np.ndarray, capacity: int, uavs: int, has_buffers: bool) -> Queues:
    """Return the queues of a batch of observations, whose entries for separate data are `data` (B, `capacity`)."""
    shape = len(seen), int(node_counts(seen, capacity).max())
    queues = Queues(*(np.zeros(shape[:axes], np.float32) for axes in (2, 2, 2, 2, 2, 1, 1, 1, 1)))
    _fill(seen, tails_of(seen, capacity), data * np.float32(o.RATE_UNIT), uavs, has_buffers, queues)
    return queues


def as_energy(seen: np.ndarray, queues: Queues) -> np.ndarray:
    """Return the observations with each node's backlog in place of its energy.

    The features of a shared message then weigh the nodes by what they have to send, and overlook those that are done.
    """
    backlog, changed = queues.backlog.clip(min=0), seen.copy()
    energies = changed[:, o.HEADER + o.ENERGY_LEFT :: o.BLOCK][:, : backlog.shape[1]]
    energies[:] = backlog / (backlog.max(axis=1, keepdims=True) + TINY) * seen[:, o.TIME_LEFT, None]
    return changed


@kernel
def _fill(
    observations: np.ndarray, tails: np.ndarray, data: np.ndarray, uavs: int, has_buffers: bool, out: Queues
) -> None:
    """Fill `out`, one observation at a time."""
    nodes, log_even = new_nodes(out.backlog.shape[1]), np.empty(out.backlog.shape[1], np.float32)
    for b in range(len(observations)):
        seen = observations[b]
        count, strongest = read_nodes(seen, tails[b], data.shape[1], nodes, log_even)
        own_data, top_rates, listening = data[b, :count], out.top_rates[b], min(uavs, count) * time_left(seen)
        # An observation does not hold the peak power, so the energy that has been spent stands in for it.
        spent = 0.0
        for k in range(count):
            spent += 1.0 - seen[o.HEADER + o.BLOCK * k + o.ENERGY_LEFT]
        out.power[b] = max(spent / (uavs * max(1.0 - seen[o.TIME_LEFT], seen[o.SLOT])), 1.0)
        for k in range(count):
            sending, energy = out.power[b], seen[o.HEADER + o.BLOCK * k + o.ENERGY_LEFT]
            if not has_buffers:  # the power falls with the energy
                sending = min(sending, max(2.0 / LASTS * count / uavs * math.sqrt(energy), exp(log_even[k])))
            out.log_snrs[b, k] = nodes.strength[k] + strongest - log_even[k] + log(sending)
            top_rates[k] = max(link_rate(seen, out.log_snrs[b, k], nodes.height[k] ** 2), TINY)

        _set_backlog(own_data, has_buffers, _FIRST_GUESS * listening, out, b)
        loss = _lost_time(seen, tails[b], nodes, count, out, b) / listening
        out.loss[b] = loss
        # Where the flights would lose over half of the time, the UAV would sooner hear the nodes from afar.
        useful = 1.0 - loss if loss < 0.5 else 0.5 * exp(max(1.0 - 2.0 * loss, -4.0))
        largest = _set_backlog(own_data, has_buffers, useful * listening, out, b)
        total = hovering = 0.0
        for k in range(count):
            total, hovering = total + own_data[k], hovering + own_data[k] / top_rates[k] / listening
        out.to_come[b] = total / max(hovering + min(loss, 2.0), 1.0) if has_buffers else largest


@lean
def _set_backlog(data: np.ndarray, has_buffers: bool, listening: float, out: Queues, b: int) -> float:
    """Fill in the backlog and who is waiting, if there is so much `listening` to come. Return the largest backlog."""
    level, largest = 0.0 if has_buffers else _level(data, out.top_rates[b], listening), 0.0
    for k in range(len(data)):
        out.backlog[b, k] = data[k] if has_buffers else level - data[k]
        largest = max(largest, out.backlog[b, k])
    for k in range(len(data)):
        out.waiting[b, k] = min(2.0 * max(out.backlog[b, k], 0.0) / (largest + TINY), 1.0)
    return largest


@lean
def _level(delivered: np.ndarray, top_rates: np.ndarray, listening: float) -> float:
    """Return the rate to which so much `listening` at the top rates would lift the last nodes: that of water-filling.

    It is the least of the levels that the time would give to the last node alone, to the last two, and so on.
    """
    level = math.inf
    for highest in delivered:
        time, time_per_rate = listening, 0.0
        for k in range(len(delivered)):
            if delivered[k] <= highest:
                time, time_per_rate = time + delivered[k] / top_rates[k], time_per_rate + 1.0 / top_rates[k]
        level = min(level, time / time_per_rate)
    return level


@inline
def link_rate(seen: np.ndarray, log_snr: float, squared_distance: float) -> float:
    """Return the rate of a link under the power law, from ln of its SNR at a distance of 1."""
    return log(1.0 + exp(log_snr - 0.5 * seen[o.EXPONENT] * o.EXPONENT_UNIT * log(squared_distance))) / LN2


@inline
def way_home(seen: np.ndarray, tail: np.ndarray, x: float, y: float) -> float:
    """Return the length of the way from a point to the end, or to its landing zone: 0 if the end seems free.

    The zone's radius shows only in the time that is spare.
    """
    end_x, end_y = seen[o.END_X] / seen[o.ALTITUDE], seen[o.END_Y] / seen[o.ALTITUDE]
    to_fly = (1.0 - seen[o.SPARE_TIME] / time_left(seen)) * flight_left(seen)
    radius = max(max(norm(end_x, end_y), tail[o3.WAY] / seen[o.ALTITUDE]) - to_fly, 0.0)
    return 0.0 if end_is_free(seen) else max(norm(x - end_x, y - end_y) - radius, 0.0)


@inline
def end_is_free(seen: np.ndarray) -> bool:
    """Return whether the UAV is away from the end point, and yet needs no time to get home."""
    return seen[o.SPARE_TIME] >= seen[o.TIME_LEFT] and norm(seen[o.END_X], seen[o.END_Y]) > TINY


@lean
def _lost_time(seen: np.ndarray, tail: np.ndarray, nodes: Nodes, count: int, out: Queues, b: int) -> float:
    """Return a guess at the time that flying to all the waiting nodes would lose, and fill in what it rests on.

    Each node is heard on half of the way to each of its two nearest neighbours, and all the way from the UAV or to the
    end if it is nearest to that.
    """
    waiting, per_length = out.waiting[b], time_left(seen) / flight_left(seen)
    length = lost = 0.0
    first, last, from_uav, to_home = 0, 0, math.inf, math.inf
    for k in range(count):
        if not waiting[k]:
            continue
        away, home = norm(nodes.x[k], nodes.y[k]), way_home(seen, tail, nodes.x[k], nodes.y[k])
        nearest, second = (away, math.inf) if end_is_free(seen) else (min(away, home), max(away, home))
        for other in range(count):
            if other != k and waiting[other]:
                between = norm(nodes.x[other] - nodes.x[k], nodes.y[other] - nodes.y[k]) / waiting[other]
                nearest, second = min(nearest, between), min(second, max(nearest, between))
        second = second if second < math.inf else 0.0
        own = _lost_on(seen, nodes, out, b, k, 0.0, 0.5 * nearest) + _lost_on(seen, nodes, out, b, k, 0.0, 0.5 * second)
        out.own_losses[b, k] = per_length * own
        length, lost = length + 0.5 * waiting[k] * (nearest + second), lost + waiting[k] * own
        if (away + 1.0) / waiting[k] < from_uav:
            first, from_uav = k, (away + 1.0) / waiting[k]
        if (home + 1.0) / waiting[k] < to_home:
            last, to_home = k, (home + 1.0) / waiting[k]
    way_out, way_back = norm(nodes.x[first], nodes.y[first]), way_home(seen, tail, nodes.x[last], nodes.y[last])
    for k, leg in ((first, way_out), (last, way_back)):
        length, lost = length + 0.5 * leg, lost + _lost_on(seen, nodes, out, b, k, 0.5 * leg, leg)
    round_all = _way_round_all(seen, nodes, waiting[:count])
    out.perimeter[b] = round_all / flight_left(seen)
    return per_length * (lost + _LOST_BETWEEN_CLUSTERS * max(round_all - length, 0.0))


@inline
def _lost_on(seen: np.ndarray, nodes: Nodes, queues: Queues, b: int, k: int, near: float, far: float) -> float:
    """Return how much of a flight between two distances from node k is lost, beside hovering over it."""
    heard = 0.0
    for part in (0.25, 0.75):
        heard += 0.5 * link_rate(seen, queues.log_snrs[b, k], (near + part * (far - near)) ** 2 + nodes.height[k] ** 2)
    return (far - near) * (1.0 - heard / queues.top_rates[b, k])


@lean
def _way_round_all(seen: np.ndarray, nodes: Nodes, waiting: np.ndarray) -> float:
    """Return about the perimeter of the UAV, the waiting nodes and the end, less the side that need not be flown."""
    scale = 0.0 if end_is_free(seen) else 1.0 / seen[o.ALTITUDE]
    end_x, end_y, widths = scale * seen[o.END_X], scale * seen[o.END_Y], 0.0
    for bearing in range(_BEARINGS):
        cosine, sine = math.cos(math.pi * bearing / _BEARINGS), math.sin(math.pi * bearing / _BEARINGS)
        low, high = min(cosine * end_x + sine * end_y, 0.0), max(cosine * end_x + sine * end_y, 0.0)
        for k in range(len(waiting)):
            along = waiting[k] * (cosine * nodes.x[k] + sine * nodes.y[k])
            low, high = min(low, along), max(high, along)
        widths += high - low
    perimeter = math.pi * widths / _BEARINGS
    return perimeter - norm(end_x, end_y) if scale else 0.65 * perimeter  # a free end spares about a third
