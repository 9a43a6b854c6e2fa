"""The powers that the nodes choose under the controls other than `full`, given a table of candidate receivers.

The paper's ideal transmitters pick a candidate and then follow `physics.power`, as they do for one antenna. Those with
a peak or a noisy copy are solved for by `physics.transmitters`. Every array here is for one mission, without padding.
"""

import math
from typing import NamedTuple

import numpy as np

from ...physics.power import FLIGHT_RULE_STRETCH, beamform, flight_rule
from ...physics.transmitters import (
    SLOT_ROWS,
    Transmitters,
    highest_sinr,
    load_slot,
    outcome,
    slot_powers,
    solve_for_rate,
    solve_for_target,
)
from ...support.compiling import inline, kernel, lean
from ...support.vector_math import TINY, log
from .receivers import add_gains, best_heard, highest, load_gains

_TOLERANCE = 1e-7  # of a slot's solution: well inside the margin of `power.AIM`, and each digit costs time
_WITHIN_REACH = 1 - 1e-6  # of a slot's highest SINR: the search for a target above this would hardly settle
_TRACE = 1e-60  # in place of the weight and the cap of a node that has run out, so that the solvers stay finite
_NEARLY_FREE = 1e9  # the weight of a node's energy in the last slot, after which it is worth nothing


class Workspace(NamedTuple):
    """Scratch for the slot of one mission, with K nodes and C candidates."""

    table: np.ndarray  # (K, C) as `receivers` defines it
    sums: np.ndarray  # (C,) one sum over the nodes for each candidate
    other_sums: np.ndarray  # (C,)
    refunds: np.ndarray  # (C,)
    ceilings: np.ndarray  # (C,) on what the slot can be worth there
    gains: np.ndarray  # (K,) at one candidate
    weights: np.ndarray  # (K,) 1 / price
    prices: np.ndarray  # (K,)
    caps: np.ndarray  # (K,) the most that each node may send
    slot: np.ndarray  # as `physics.transmitters` defines it


@kernel
def new_workspace(nodes: int, candidates: int) -> Workspace:
    """Return a workspace whose values mean nothing yet."""
    by_candidate, by_node = np.empty((nodes + 4, candidates)), np.empty((4 + SLOT_ROWS, nodes))
    return Workspace(
        table=by_candidate[:nodes],
        sums=by_candidate[nodes],
        other_sums=by_candidate[nodes + 1],
        refunds=by_candidate[nodes + 2],
        ceilings=by_candidate[nodes + 3],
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
    load_gains(work.table, best_heard(work.table, powers, transmitters, work.sums, work.other_sums), work.gains)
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

    The candidate with the highest G is solved first, and then the one with the highest ceiling, until no ceiling is
    above the best value. Each better solution lowers the ceilings, so few candidates are ever solved.
    """
    for k in range(len(powers)):
        powers[k] = 0.0
    candidate, ceilings = _weigh_candidates(work, transmitters), work.ceilings
    if work.sums[candidate] <= (target if target > 0.0 else 1.0):  # even ideal transmitters would be silent
        return
    for c in range(len(ceilings)):
        ceilings[c] = math.inf
    best_value = best_level = best_mu = 0.0
    for turn in range(len(ceilings)):
        value, level, mu = _solve(transmitters, work, candidate, target, best_level, best_mu)
        ceilings[candidate] = 0.0
        is_better = value > best_value
        if is_better:
            best_value, best_level, best_mu = value, level, mu
            slot_powers(work.slot, work.gains, work.caps, powers)
        if is_better and ceilings[highest(ceilings)] > best_value:
            _lower_ceilings(transmitters, work, target, level, mu)
        elif turn == 0 and target > 0.0 and len(ceilings) > 1:
            _lower_ceilings(transmitters, work, target, 1.0 / math.sqrt(target), 1.0)  # of a slot just worth serving
        candidate = highest(ceilings)
        if ceilings[candidate] <= best_value:
            break


@inline
def _solve(
    transmitters: Transmitters, work: Workspace, candidate: int, target: float, level: float, mu: float
) -> tuple[float, float, float]:
    """Solve the slot at one candidate from a guess of t and μ, and return its reward less its cost, t and μ."""
    slot = work.slot
    load_gains(work.table, candidate, work.gains)
    load_slot(slot, work.gains, work.prices, work.caps)
    if target == 0.0:
        level, mu = solve_for_rate(slot, transmitters, mu, _TOLERANCE)
    elif target < _WITHIN_REACH * highest_sinr(slot, transmitters):
        level, mu = solve_for_target(slot, transmitters, target, level, _TOLERANCE)
    else:
        return 0.0, 0.0, 0.0
    sinr, cost = outcome(slot, transmitters)
    return (math.log1p(sinr) if target == 0.0 else 1.0) - cost, level, mu


@lean
def _lower_ceilings(transmitters: Transmitters, work: Workspace, target: float, level: float, mu: float) -> None:
    """Lower every candidate's ceiling by the argument of `transmitters.proven_value`, which holds for any t and μ.

    That bounds the SINR which a total cost B can buy by a line, `snr + slope × (B − μ)`, and gives a refund for the
    caps. Here all the candidates are taken at once, which is several times as fast as one by one.
    """
    snrs, slopes, refunds = work.sums, work.other_sums, work.refunds
    for c in range(len(snrs)):
        snrs[c] = slopes[c] = refunds[c] = 0.0
    for k in range(len(work.table)):
        price, cap, noise_cost = work.prices[k], work.caps[k], mu * transmitters.noise[k]
        signal, pull = transmitters.signal[k] ** 2, level * transmitters.signal[k] / math.sqrt(cap)
        for c in range(len(snrs)):
            amplitude = work.table[k, c]
            gain = amplitude * amplitude
            surcharged = max(pull * amplitude - noise_cost * gain, price)  # at which the node keeps to its cap
            per_price = 1.0 / (surcharged + noise_cost * gain)
            snr_per_cost = signal * gain * per_price
            snrs[c] += mu * snr_per_cost
            slopes[c] += snr_per_cost * surcharged * per_price
            refunds[c] += (surcharged - price) * cap
    for c in range(len(snrs)):
        if target > 0.0:
            best = 1.0 - mu - (target - snrs[c]) / max(slopes[c], TINY)
        else:  # the most of ln(intercept + slope × B) − B, for B ≥ 0
            intercept = 1.0 + snrs[c] - slopes[c] * mu
            slope = max(slopes[c], intercept)
            best = log(slope) - 1.0 + intercept / slope
        work.ceilings[c] = min(work.ceilings[c], best + refunds[c])
