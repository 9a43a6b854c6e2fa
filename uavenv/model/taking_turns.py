"""A plan for separate data: what its nodes deliver, and the limits on their shares of each slot.

Here shares are (U, N, K) for any number of UAVs, and powers are (N, K), in watts, as means over the whole slot.
"""

import math
from typing import NamedTuple

import numpy as np

from ..physics.antennas import in_own_beams
from ..scenario import Scenario
from ..support.vector_math import TINY
from ..worlds.radios import ONE_ANTENNA
from .reception import flights_of, too_close
from .units import gains_along, node_places, peaks_w, to_world

_SLACK = 1e-9  # relative, for rounding


class Delivery(NamedTuple):
    """What each slot delivers."""

    rates: np.ndarray  # (N, K) in bit/s/Hz
    snr: np.ndarray  # (N,) of the link that has the largest share, and 0 if none sends


def link_gains(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> np.ndarray:
    """Return each link's SNR at its node's budget, (U, K, N): in that node's best beam, and 0 in a lost slot."""
    each_uav = []
    for own, positions, altitudes in flights_of(scenario, positions_m, altitudes_m):
        gains = gains_along(own, positions[1:], altitudes[1:])
        if own.antennas != ONE_ANTENNA:
            gains = in_own_beams(own.antennas, node_places(own), to_world(own, positions, altitudes)[1:], gains)
        each_uav.append(gains)
    return np.array(each_uav) * ~too_close(scenario, positions_m, altitudes_m)


def delivery(scenario: Scenario, gains: np.ndarray, shares: np.ndarray, powers_w: np.ndarray) -> Delivery:
    """Return what the slots deliver with these `link_gains`. A node sends at one power in all its shares of a slot."""
    busy = shares.sum(axis=0)
    sending = np.where(busy > 0, powers_w / scenario.budgets_w, 0.0) / busy.clip(TINY)
    with np.errstate(over="ignore"):  # a share as small as TINY adds nothing, whatever its SNR
        snr = (gains.transpose(0, 2, 1) * sending).clip(max=1 / TINY)
    by_slot = np.where(sending > 0, shares, 0.0).transpose(1, 0, 2).reshape(scenario.slots, -1)
    uavs, nodes = np.divmod(by_slot.argmax(axis=1), scenario.num_nodes)
    return Delivery((shares * np.log1p(snr)).sum(axis=0) / math.log(2), snr[uavs, np.arange(scenario.slots), nodes])


def broken_share(scenario: Scenario, shares: np.ndarray, powers_w: np.ndarray) -> str | None:
    """Describe how the shares overfill a slot, or a node sends without a share or above its peak, if that is so."""
    if shares.min() < 0:
        return "shares holds a negative share"
    listening, busy = shares.sum(axis=2), shares.sum(axis=0)
    if listening.max() > 1 + _SLACK:
        uav, slot = np.unravel_index(listening.argmax(), listening.shape)
        whose = f"shares[{uav}]" if len(shares) > 1 else "shares"
        return f"row {slot} of {whose} sums to {listening.max():.10g}, which overfills the slot"
    if busy.max() > 1 + _SLACK:
        slot, node = np.unravel_index(busy.argmax(), busy.shape)
        return f"in row {slot}, the UAVs' shares for node {node} sum to {busy.max():.10g}, which overfills its slot"
    for slot, node in np.argwhere((powers_w > 0) & (busy == 0))[:1]:
        return f"row {slot} of powers_w gives node {node} power, and it has no share of that slot"
    use = powers_w / peaks_w(scenario) / busy.clip(TINY)
    if use.max() > 1 + _SLACK:
        slot, node = np.unravel_index(use.argmax(), use.shape)
        return (
            f"row {slot} of powers_w asks node {node} for {use.max():.10g} times its peak_power_dbm during its share "
            "(powers_w is the mean over the whole slot)"
        )
    return None


def feasible_shares(shares: np.ndarray) -> np.ndarray:
    """Return shares near the given ones, with none negative, and no UAV or node busy for more than a slot."""
    shares = shares.clip(0)
    shares /= np.maximum(shares.sum(axis=2, keepdims=True), 1.0)
    return shares / np.maximum(shares.sum(axis=0), 1.0)


def highest_powers_w(scenario: Scenario, shares: np.ndarray) -> np.ndarray:
    """Return the most that each node may send in each slot with these shares, (N, K)."""
    busy = shares.sum(axis=0)
    return np.where(busy > 0, peaks_w(scenario), 0.0) * busy
