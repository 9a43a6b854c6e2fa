"""The powers that the nodes choose under the controls other than `full`, given a table of candidate receivers.

The paper's ideal transmitters pick a candidate and then follow `physics.power`, as they do for one antenna. Those with
a peak or a noisy copy are solved for by `physics.transmitters`. Every array here is for one mission, without padding.
"""

import math
from typing import NamedTuple

import numpy as np

from ...physics.objective.rate import RATE
from ...physics.power import FLIGHT_RULE_STRETCH, beamform, flight_rule
from ...physics.rewards import Rule
from ...physics.transmitters import (
    SLOT_ROWS,
    Transmitters,
    load_slot,
    slot_powers,
)
from ...support.compiling import inline, kernel, lean
from .receivers import add_gains, best_heard, highest, load_gains

_TOLERANCE = 1e-7  # of a slot's solution: well inside the margin of `power.AIM`, and each digit costs time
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
    rule: Rule,
    powers: np.ndarray,
) -> None:
    """Fill `powers` with the best ones at the workspace's weights, toward the candidate for which they earn most."""
    if transmitters is None:
        load_gains(work.table, _weigh_candidates(work, None), work.gains)
        beamform(work.gains, work.weights, energy, slots_left, rule, powers)
        return
    for k in range(len(powers)):
        if slots_left == 1:
            work.weights[k] = _NEARLY_FREE * energy[k]
        _set_terms(work, k, work.weights[k], min(transmitters.peaks[k], energy[k]))
    if slots_left > 1:
        _best_response(transmitters, work, rule, powers)
    else:  # whatever the rule, the highest SINR is then the best
        _best_response(transmitters, work, RATE, powers)


@lean
def follow_flight_rule(
    transmitters: Transmitters | None,
    work: Workspace,
    energy: np.ndarray,
    slots_left: int,
    rule: Rule,
    powers: np.ndarray,
) -> None:
    """Fill `powers` by the rule of `control="flight"`, toward the candidate that would hear even spending best.

    Real transmitters apply the rule to the part of each gain that carries the message. If not every SINR suffices,
    they then respond in about those proportions, each within its peak and `FLIGHT_RULE_STRETCH` times its usual power.
    """
    for k in range(len(powers)):
        powers[k] = energy[k] / slots_left
        if transmitters is not None:
            powers[k] = min(powers[k], transmitters.peaks[k])
    load_gains(work.table, best_heard(work.table, powers, transmitters, work.sums, work.other_sums), work.gains)
    if transmitters is None:
        flight_rule(work.gains, energy, slots_left, rule, powers)
        return

    for k in range(len(powers)):
        work.weights[k] = work.gains[k] * transmitters.signal[k] ** 2
    flight_rule(work.weights, energy, slots_left, RATE, powers)
    if rule.suffices(0.0):
        return
    for k in range(len(powers)):
        weight = math.sqrt(powers[k] / max(work.weights[k], _TRACE))  # at which the usual powers are the cheapest
        _set_terms(work, k, weight, min(transmitters.peaks[k], energy[k], FLIGHT_RULE_STRETCH * powers[k]))
        powers[k] = 0.0
    load_slot(work.slot, work.gains, work.prices, work.caps)
    if rule.respond(work.slot, transmitters, 0.0, 0.0, _TOLERANCE).reward > 0.0:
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
def _best_response(transmitters: Transmitters, work: Workspace, rule: Rule, powers: np.ndarray) -> None:
    """Fill `powers` with those of the candidate whose slot has the highest reward less its cost; or with silence.

    The candidate with the highest G is solved first, and then the one with the highest ceiling, until no ceiling is
    above the best value. Each better solution lowers the ceilings, so few candidates are ever solved.
    """
    for k in range(len(powers)):
        powers[k] = 0.0
    candidate, ceilings = _weigh_candidates(work, transmitters), work.ceilings
    if work.sums[candidate] <= rule.break_even():  # even ideal transmitters would be silent
        return
    for c in range(len(ceilings)):
        ceilings[c] = math.inf
    best_value = best_level = best_mu = 0.0
    for turn in range(len(ceilings)):
        load_gains(work.table, candidate, work.gains)
        load_slot(work.slot, work.gains, work.prices, work.caps)
        earned, cost, level, mu = rule.respond(work.slot, transmitters, best_level, best_mu, _TOLERANCE)
        ceilings[candidate] = 0.0
        is_better = earned - cost > best_value
        if is_better:
            best_value, best_level, best_mu = earned - cost, level, mu
            slot_powers(work.slot, work.gains, work.caps, powers)
        if is_better and ceilings[highest(ceilings)] > best_value:
            _lower_ceilings(transmitters, work, rule, level, mu)
        elif turn == 0 and len(ceilings) > 1:  # use the t and μ of a slot that is only just worth sending
            _lower_ceilings(transmitters, work, rule, 1.0 / math.sqrt(rule.break_even()), 1.0)
        candidate = highest(ceilings)
        if ceilings[candidate] <= best_value:
            break


@lean
def _lower_ceilings(transmitters: Transmitters, work: Workspace, rule: Rule, level: float, mu: float) -> None:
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
        work.ceilings[c] = min(work.ceilings[c], rule.surplus_under(snrs[c], slopes[c], mu) + refunds[c])
