"""The traffic of separate data: the nodes take turns. docs/environments.md defines its controls.

Under `full`, an action's move is followed by a share and then a power for each node. Under `prices` and `waypoint`, its
point is followed by a weight for each node. In a fleet each UAV's row has its own shares or weights.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...physics.antennas import Antennas, highest_gains
from ...physics.transmitters import Transmitters
from ...support.compiling import array_method, inline, inner, lean, method
from ...support.records import record
from ...support.vector_math import LN2, TINY, exp, log
from .. import observation as o
from .controls import FLIGHT, FULL, TOO_MUCH, WAYPOINT, WAYPOINT_LIMIT, asked_powers, mean_actions
from .receivers import Links
from .state import State, clip, flat, row_in, spend

BUFFER = record(  # of one node. Padding is all zeros
    peak=float,  # in multiples of its budget
    demand=float,  # the mean rate that would deliver all its data, or infinity
    rate=float,  # its part of that mean so far, in bit/s/Hz
    bits_per_rate=float,  # the bandwidth times the mission's duration
)
POWERS, RATES, DELIVERED, SHARES = range(4)
"""The blocks of K columns in `Output.by_node`. A fleet has one block of shares for each UAV."""

WEIGHT_RANGE = 3.0  # of ln weight, at the bounds of an action: two nodes' weights can then differ 400-fold
# Under the fair rule, a lead of so many times a node's due of the time left costs it a factor of e in weight. Less
# evens the rates sooner, and more waits longer for each node's best moment.
PATIENCE = 0.5
# A node that never runs out of data lowers its power evenly, so that its energy lasts this many equal shares of the
# mission. With fewer, a far node runs dry before it has caught up. With more, the others end with energy unspent.
LASTS = 1.5
_EMPTY = 1e-12  # of a node's demand, or of a slot: what is left of it is rounding


class SeparateData(NamedTuple):
    """A `Traffic`, with what each node has delivered."""

    has_buffers: bool  # whether the value is the share of the data that is collected, and not the least rate
    buffers: np.ndarray  # (B, K) of BUFFER

    @array_method
    def of_rows(self, first: int, last: int) -> "SeparateData":
        return SeparateData(self.has_buffers, self.buffers[first:last])

    @array_method
    def heeded(self, actions: np.ndarray, uavs: int, control: int) -> np.ndarray:
        return actions

    @array_method
    def serve(
        self,
        state: State,
        actions: np.ndarray,
        control: int,
        gains: np.ndarray,
        powers: np.ndarray,
        reports: np.ndarray,
        by_node: np.ndarray,
        slot: int,
    ) -> None:
        _take_turns(self, state, actions, control, gains.reshape(1, -1), None, powers, reports, by_node, slot)

    @array_method
    def serve_links(
        self,
        transmitters: Transmitters | None,
        antennas: Antennas | None,
        links: Links,
        state: State,
        actions: np.ndarray,
        control: int,
        reports: np.ndarray,
        by_node: np.ndarray,
        slot: int,
    ) -> None:
        gains, powers = _in_own_beams(antennas, links), np.empty(state.energy.size)
        _take_turns(self, state, actions, control, gains, links, powers, reports, by_node, slot)

    @method
    def observed_size(self) -> int:
        return self.buffers.shape[1]

    @method
    def observe(self, out: np.ndarray) -> None:
        first = out.shape[1] - self.observed_size()
        for b in range(len(out)):
            for k in range(self.observed_size()):
                node = self.buffers[b, k]
                shown = _left(node) if self.has_buffers else node.rate
                out[b, np.uint64(first + k)] = min(shown * (1.0 / o.RATE_UNIT), o.LIMIT)


def share_entries(shares: np.ndarray) -> np.ndarray:
    """Return the entries of an action under `control="full"` that ask for these shares."""
    return 2 * shares - 1


@inline
def _left(node: Any) -> float:
    """Return what a node has yet to deliver, as a mean rate."""
    return node.demand - node.rate if node.rate < (1.0 - _EMPTY) * node.demand else 0.0


@inner
def _in_own_beams(antennas: Antennas | None, links: Links) -> np.ndarray:
    """Return the links' gains (U, n × K), each in its node's best beam."""
    if antennas is None:
        return links.gains
    gains = highest_gains(antennas[0], links.cosines[0].reshape(-1))
    along_y, at_one_antenna = highest_gains(antennas[1], links.cosines[1].reshape(-1)), links.gains.reshape(-1)
    for link in range(len(gains)):
        gains[link] *= along_y[link] * at_one_antenna[link]
    return gains.reshape(links.gains.shape)


@inner
def _take_turns(
    traffic: SeparateData,
    state: State,
    actions: np.ndarray,
    control: int,
    gains: np.ndarray,
    links: Links | None,
    powers: np.ndarray,
    reports: np.ndarray,
    by_node: np.ndarray,
    slot: int,
) -> None:
    """Share out one slot, and score it. `gains` are (U, n × K), and `actions` has U rows for each mission in turn."""
    uavs, size = len(gains), state.energy.size
    sending, rates, lost = np.empty(size), np.empty((uavs, size)), np.zeros(len(state.uavs), np.bool_)
    if links is not None:
        lost = links.lost
    if control == FULL:
        asked_powers(state, mean_actions(actions, uavs, control), powers, reports)
        _asked_shares(traffic.buffers, actions, uavs, powers, sending, reports, by_node)
    else:
        _paced_powers(traffic, state, uavs, sending)
        for b in range(len(reports)):
            reports[b].peak_limited = False  # no node is asked for more
    for uav in range(uavs):
        own_gains, own_rates = gains[uav], rates[uav]
        for j in range(size):
            own_rates[j] = log(1.0 + own_gains[j] * sending[j]) * (1.0 / LN2)
    if control != FULL:
        scores = _weighted_rates(traffic, state, actions, control, rates)
        _give_turns(traffic.buffers, state, rates, scores, lost, sending, powers, by_node, np.empty(uavs))
    spend(state, powers, by_node)
    _deliver(traffic, state, gains, sending, rates, lost, links, reports, by_node, slot)


@lean
def _asked_shares(
    buffers: np.ndarray,
    actions: np.ndarray,
    uavs: int,
    powers: np.ndarray,
    sending: np.ndarray,
    reports: np.ndarray,
    by_node: np.ndarray,
) -> None:
    """Fill in the shares that the actions ask for, and each node's power while `sending`; and hold `powers` to those.

    A UAV's shares are scaled down if they overfill the slot, and then a node's.
    """
    width = buffers.shape[1]
    first = actions.shape[1] - 2 * width
    for b in range(len(buffers)):
        shares = by_node[b, SHARES * width :]
        for uav in range(uavs):
            asked, own, total = actions[b * uavs + uav, first:], shares[uav * width :], 0.0
            for k in range(width):
                own[k] = 0.5 + 0.5 * clip(np.float64(asked[k]), 1.0) if buffers[b, k].peak > 0.0 else 0.0
                total += own[k]
            scale = 1.0 / max(total, 1.0)
            for k in range(width):
                own[k] *= scale
        held = False
        for k in range(width):
            busy, j, peak = shares[k], flat(b, k, width), buffers[b, k].peak
            for uav in range(1, uavs):
                busy += shares[uav * width + k]
            if busy > 1.0:
                for uav in range(uavs):
                    shares[uav * width + k] /= busy
                busy = 1.0
            wanted = powers[j] / busy if busy > 0.0 else 0.0
            held |= wanted > TOO_MUCH * peak
            sending[j] = min(wanted, peak)
            powers[j] = min(powers[j], sending[j] * busy)
        reports[b].peak_limited = held


@lean
def _paced_powers(traffic: SeparateData, state: State, uavs: int, sending: np.ndarray) -> None:
    """Fill in the power at which each node would send: what lasts the time that it expects to send for, or its peak.

    A node with data expects the same share of all the listening as it still holds of all the data. One that never runs
    out expects about an equal share. None expects more than the time that is left.
    """
    buffers, width = traffic.buffers, traffic.buffers.shape[1]
    for b in range(len(buffers)):
        mission, all_data = state.missions[row_in(state.missions, b)], 0.0
        for k in range(width):
            all_data += buffers[b, k].demand
        for k in range(width):
            node, energy = buffers[b, k], state.energy[b, k]
            if traffic.has_buffers:
                share = _left(node) / all_data
            else:
                share = 0.5 * LASTS * math.sqrt(max(energy, 0.0) / mission.slots) / mission.count
            slots = min(max(share * uavs * mission.slots, 1.0), state.uavs[b].slots_left)
            sending[flat(b, k, width)] = min(energy / slots, node.peak) if _left(node) > 0.0 else 0.0


@inner
def _weighted_rates(
    traffic: SeparateData, state: State, actions: np.ndarray, control: int, rates: np.ndarray
) -> np.ndarray:
    """Return each link's rate times its weight, (U, n × K): the action's, the fair rule's, or else 1."""
    if control == FLIGHT and traffic.has_buffers:
        return rates.copy()
    (uavs, size), width = rates.shape, state.energy.shape[1]
    scores = np.empty((uavs, size))
    limit, first = WAYPOINT_LIMIT if control == WAYPOINT else 1.0, actions.shape[1] - width
    for b in range(len(state.uavs)):
        if control == FLIGHT:
            _fair_log_weights(traffic.buffers[b], state, b, rates, scores)
            continue
        for uav in range(uavs):
            for k in range(width):
                entry = clip(np.float64(actions[b * uavs + uav, first + k]), limit)
                scores[uav, flat(b, k, width)] = WEIGHT_RANGE / limit * entry
    for uav in range(uavs):
        own_scores, own_rates = scores[uav], rates[uav]
        for j in range(size):
            own_scores[j] = own_rates[j] * exp(own_scores[j])
    return scores


@inline
def _fair_log_weights(nodes: np.ndarray, state: State, b: int, rates: np.ndarray, log_weights: np.ndarray) -> None:
    """Fill in ln of mission `b`'s weights under the fair rule, which fall with a node's lead over the last one.

    A lead is measured against a node's *due*: what an equal share of the time left would give at the best rate now. So
    the rule first serves whoever is near, and evens the rates as time runs out.
    """
    mission, width, uavs = state.missions[row_in(state.missions, b)], len(nodes), len(rates)
    least, best_rate = math.inf, TINY
    for k in range(mission.count):
        least = min(least, nodes[k].rate)
        for uav in range(uavs):
            best_rate = max(best_rate, rates[uav, flat(b, k, width)])
    due = best_rate * min(uavs / mission.count, 1.0) * state.uavs[b].slots_left / mission.slots
    for uav in range(uavs):
        for k in range(width):
            log_weights[uav, flat(b, k, width)] = min(least - nodes[k].rate, 0.0) / (PATIENCE * due)


@lean
def _give_turns(
    buffers: np.ndarray,
    state: State,
    rates: np.ndarray,
    scores: np.ndarray,
    lost: np.ndarray,
    sending: np.ndarray,
    powers: np.ndarray,
    by_node: np.ndarray,
    free: np.ndarray,
) -> None:
    """Fill in the shares and the powers: the link with the highest score sends, until its data or its time runs out.

    The next link then takes what is left of the slot. The scores are overwritten, and `free` (U,) is room to work in.
    """
    uavs, width = len(rates), buffers.shape[1]
    for b in range(len(buffers)):
        # Until the end, `busy` holds each node's share so far, and `sent` what it has delivered in the slot.
        busy, sent = powers[b * width : (b + 1) * width], by_node[b, RATES * width :]
        shares, slots = by_node[b, SHARES * width :], state.missions[row_in(state.missions, b)].slots
        for k in range(width):
            busy[k] = sent[k] = 0.0
        for uav in range(uavs):
            free[uav] = 0.0 if lost[b] else 1.0
            for k in range(width):
                shares[uav * width + k] = 0.0
        while True:
            uav, k = _best_link(scores, free, b, width)
            if uav < 0:
                break
            rate, to_send = rates[uav, flat(b, k, width)], _left(buffers[b, k]) * slots - sent[k]
            share = max(min(free[uav], 1.0 - busy[k], to_send / rate), 0.0)
            if share > _EMPTY or share * rate > _EMPTY * buffers[b, k].demand * slots:
                shares[uav * width + k] = share
                free[uav], busy[k], sent[k] = free[uav] - share, busy[k] + share, sent[k] + share * rate
            scores[uav, flat(b, k, width)] = 0.0
        for k in range(width):
            busy[k] = min(busy[k], 1.0) * sending[flat(b, k, width)]


@inline
def _best_link(scores: np.ndarray, free: np.ndarray, b: int, width: int) -> tuple[int, int]:
    """Return the UAV and the node of mission `b`'s highest score above 0, among the UAVs with free time; or −1."""
    best_uav, best_node, highest = -1, -1, 0.0
    for uav in range(len(free)):
        for k in range(width if free[uav] > _EMPTY else 0):
            if scores[uav, flat(b, k, width)] > highest:
                best_uav, best_node, highest = uav, k, scores[uav, flat(b, k, width)]
    return best_uav, best_node


@lean
def _deliver(
    traffic: SeparateData,
    state: State,
    gains: np.ndarray,
    sending: np.ndarray,
    rates: np.ndarray,
    lost: np.ndarray,
    links: Links | None,
    reports: np.ndarray,
    by_node: np.ndarray,
    slot: int,
) -> None:
    """Add the slot's rates to the nodes' means, report them with the change of the value, and end the slot."""
    uavs, width = len(rates), state.energy.shape[1]
    for b in range(len(state.uavs)):
        mission, row = state.missions[row_in(state.missions, b)], by_node[b]
        per_slot, heard = 1.0 / mission.slots, 0.0 if lost[b] else 1.0
        least_before = least = math.inf
        collected = all_data = largest = snr = 0.0
        for k in range(width):
            node, j, rate = traffic.buffers[b, k], flat(b, k, width), 0.0
            for uav in range(uavs):
                share = row[np.uint64((SHARES + uav) * width + k)]
                rate += heard * share * rates[uav, j]
                if share > largest and sending[j] > 0.0:
                    largest, snr = share, heard * gains[uav, j] * sending[j]
                    if links is not None:
                        links.receivers[b] = uav
            before, after = node.rate, node.rate + rate * per_slot
            delivered, node.rate = min(after, node.demand), after
            row[np.uint64(RATES * width + k)] = rate
            row[np.uint64(DELIVERED * width + k)] = delivered * node.bits_per_rate
            if k < mission.count:
                least_before, least = min(least_before, before), min(least, after)
                collected, all_data = collected + delivered - min(before, node.demand), all_data + node.demand
        reward = collected / all_data if traffic.has_buffers else least - least_before
        reports[b].reward = reports[b].reward + reward if slot else reward
        reports[b].snr = snr
        state.uavs[b].slots_left -= 1
    for b in range(len(state.draws)):
        for draw in state.draws[b]:
            draw.log_fading = draw.next_log_fading
