"""The powers that the nodes choose under the controls other than `full`, given a table of candidate receivers.

The paper's ideal transmitters pick a candidate and then follow `physics.power`, as they do for one antenna. Those with
a peak or a noisy copy are solved for by `physics.transmitters`. Every array here is for one mission, without padding.
"""

import math
from typing import NamedTuple

import numpy as np

from ..physics.power import FLIGHT_RULE_STRETCH, beamform, flight_rule
from ..physics.transmitters import (
    SLOT_ROWS,
    Transmitters,
    highest_sinr,
    load_slot,
    outcome,
    proven_value,
    slot_powers,
    solve_for_rate,
    solve_for_target,
)
from ..support.compiling import inline, inner, lean
from .receivers import add_gains, best_heard, highest, load_gains

_TOLERANCE = 1e-7  # of a slot's solution: well inside the margin of `power.AIM`, and each digit costs time
_WITHIN_REACH = 1 - 1e-6  # of a slot's highest SINR: the search for a target above this would hardly settle
_TRACE = 1e-60  # in place of the weight and the cap of a node that has run out, so that the solvers stay finite
_NEARLY_FREE = 1e9  # the weight of a node's energy in the last slot, after which it is worth nothing


class Workspace(NamedTuple):
    """Scratch for the slot of one mission, with K nodes and C candidates."""

    table: np.ndarray  # (K, C) as `receivers` defines it
    sums: np.ndarray  # (C,) one sum over the nodes for each candidate
    noise: np.ndarray  # (C,) another
    gains: np.ndarray  # (K,) at one candidate
    weights: np.ndarray  # (K,) 1 / price
    prices: np.ndarray  # (K,)
    caps: np.ndarray  # (K,) the most that each node may send
    slot: np.ndarray  # as `physics.transmitters` defines it


@inner
def new_workspace(nodes: int, candidates: int) -> Workspace:
    """Return a workspace whose values mean nothing yet."""
    by_candidate, by_node = np.empty((nodes + 2, candidates)), np.empty((4 + SLOT_ROWS, nodes))
    return Workspace(
        table=by_candidate[:nodes],
        sums=by_candidate[nodes],
        noise=by_candidate[nodes + 1],
        gains=by_node[0],
        weights=by_node[1],
        prices=by_node[2],
        caps=by_node[3],
        slot=by_node[4:],
    )


@lean
def respond_to_prices(
    transmitters: Transmitters | None,
    work: Workspace,
    energy: np.ndarray,
    slots_left: int,
    target: float,
    powers: np.ndarray,
) -> None:
    """Fill `powers` with the best ones at the workspace's weights, toward the candidate for which they earn most.

    `target` is the SINR to meet, or 0 for rate.
    """
    if transmitters is None:
        load_gains(work.table, _weigh_candidates(work, None), work.gains)
        beamform(work.gains, work.weights, energy, slots_left, target, powers)
        return
    for k in range(len(powers)):
        if slots_left == 1:
            work.weights[k] = _NEARLY_FREE * energy[k]
        _set_terms(work, k, work.weights[k], min(transmitters.peaks[k], energy[k]))
    _best_response(transmitters, work, target if slots_left > 1 else 0.0, powers)


@lean
def follow_flight_rule(
    transmitters: Transmitters | None,
    work: Workspace,
    energy: np.ndarray,
    slots_left: int,
    target: float,
    powers: np.ndarray,
) -> None:
    """Fill `powers` by the rule of `control="flight"`, toward the candidate that would hear even spending best.

    Real transmitters apply the rule to the part of each gain that carries the message. For outage they then meet the
    target with powers in about those proportions, none above its peak or `FLIGHT_RULE_STRETCH` times its usual one.
    """
    for k in range(len(powers)):
        powers[k] = energy[k] / slots_left
        if transmitters is not None:
            powers[k] = min(powers[k], transmitters.peaks[k])
    load_gains(work.table, best_heard(work.table, powers, transmitters, work.sums, work.noise), work.gains)
    if transmitters is None:
        flight_rule(work.gains, energy, slots_left, target, powers)
        return

    for k in range(len(powers)):
        work.weights[k] = work.gains[k] * transmitters.signal[k] ** 2
    flight_rule(work.weights, energy, slots_left, 0.0, powers)
    if target == 0.0:
        return
    for k in range(len(powers)):
        weight = math.sqrt(powers[k] / max(work.weights[k], _TRACE))  # at which the usual powers are the cheapest
        _set_terms(work, k, weight, min(transmitters.peaks[k], energy[k], FLIGHT_RULE_STRETCH * powers[k]))
        powers[k] = 0.0
    load_slot(work.slot, work.gains, work.prices, work.caps)
    if target < _WITHIN_REACH * highest_sinr(work.slot, transmitters):
        solve_for_target(work.slot, transmitters, target, 0.0, _TOLERANCE)
        slot_powers(work.slot, work.gains, work.caps, powers)


@inline
def _set_terms(work: Workspace, k: int, weight: float, cap: float) -> None:
    """Give node k its price and its cap."""
    work.prices[k] = 1.0 / max(weight, _TRACE)
    work.caps[k] = max(cap, _TRACE)


@lean
def _weigh_candidates(work: Workspace, transmitters: Transmitters | None) -> int:
    """Fill `work.sums` with each candidate's G = Σ ρ_k g_k w_k, and return the candidate with the highest."""
    for c in range(len(work.sums)):
        work.sums[c] = 0.0
    for k in range(len(work.table)):
        weight = work.weights[k]
        if transmitters is not None:
            weight *= transmitters.signal[k] ** 2
        add_gains(work.table, k, weight, work.sums)
    return highest(work.sums)


@lean
def _best_response(transmitters: Transmitters, work: Workspace, target: float, powers: np.ndarray) -> None:
    """Fill `powers` with those of the candidate whose slot has the highest reward less its cost; or with silence.

    The candidate with the highest G is solved first. Few of the others need be, as two ceilings rule them out: the
    value that ideal transmitters would get from their G, and then `proven_value` at the best solution so far.
    """
    for k in range(len(powers)):
        powers[k] = 0.0
    likeliest, slot = _weigh_candidates(work, transmitters), work.slot
    best_value = best_level = best_mu = 0.0
    least_worth = _worth_needed(0.0, target)
    for turn in range(-1, len(work.sums)):
        candidate = likeliest if turn < 0 else turn
        if turn == likeliest or work.sums[candidate] <= least_worth:
            continue
        load_gains(work.table, candidate, work.gains)
        load_slot(slot, work.gains, work.prices, work.caps)
        if best_mu > 0.0 and proven_value(slot, transmitters, target, best_level, best_mu) <= best_value:
            continue
        if target == 0.0:
            level, mu = solve_for_rate(slot, transmitters, best_mu, _TOLERANCE)
        elif target < _WITHIN_REACH * highest_sinr(slot, transmitters):
            level, mu = solve_for_target(slot, transmitters, target, best_level, _TOLERANCE)
        else:
            continue
        sinr, cost = outcome(slot, transmitters)
        value = (math.log1p(sinr) if target == 0.0 else 1.0) - cost
        if value > best_value:
            best_value, best_level, best_mu = value, level, mu
            least_worth = _worth_needed(value, target)
            slot_powers(slot, work.gains, work.caps, powers)


@inline
def _worth_needed(value: float, target: float) -> float:
    """Return a G at or below which no slot is worth more than `value`, even to ideal transmitters.

    For outage they get 1 − target / G. For rate they get ln G − 1 + 1 / G, which needs G > exp(value) to begin with.
    """
    if target > 0.0:
        return target / (1.0 - value)
    return math.exp(value + 1.0 - math.exp(-value))
