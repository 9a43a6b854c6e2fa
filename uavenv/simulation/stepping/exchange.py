"""Sending a shared message where the radio is real, or the receivers are several.

It ends by giving each node the gain with which an ideal transmitter would be heard alike by one antenna, so that
every radio is scored alike.
"""

import numpy as np

from ...physics.antennas import Antennas
from ...physics.rewards import Rule
from ...physics.transmitters import Transmitters
from ...support.compiling import inline, inner, lean
from .controls import FLIGHT, FULL, TOO_MUCH, asked_powers, slot_target, slot_weights
from .receivers import Links, best_heard, factors_along, fill_table, load_gains
from .responses import Workspace, follow_flight_rule, new_workspace, respond_to_prices
from .state import State, row_in, spend

_AT_THE_PEAK = 1.0 - 1e-9  # a power that the nodes chose, and that is this share of the peak, was held there


@inner
def exchange(
    transmitters: Transmitters | None,
    antennas: Antennas | None,
    links: Links,
    state: State,
    actions: np.ndarray,
    control: int,
    rule: Rule,
    gains: np.ndarray,
    powers: np.ndarray,
    reports: np.ndarray,
    by_node: np.ndarray,
) -> None:
    """Choose the powers and take them from the budgets, and fill in the receivers and the `gains` to score with.

    The missions share a world. The first UAV's draws get the phase errors of the receiver.
    """
    along_x, along_y = factors_along(0, antennas, links), factors_along(1, antennas, links)
    work = new_workspace(state.missions[0].count, len(links.gains) * len(along_x) * len(along_y))
    if control == FULL:
        asked_powers(state, actions, powers, reports)
    _exchange_each(transmitters, links, along_x, along_y, work, state, actions, control, rule, gains, powers, reports)
    spend(state, powers, by_node)


@lean
def _exchange_each(
    transmitters: Transmitters | None,
    links: Links,
    along_x: np.ndarray,
    along_y: np.ndarray,
    work: Workspace,
    state: State,
    actions: np.ndarray,
    control: int,
    rule: Rule,
    gains: np.ndarray,
    powers: np.ndarray,
    reports: np.ndarray,
) -> None:
    """Settle each mission's powers, and then its receiver: the candidate that hears those powers best."""
    width, count = state.energy.shape[1], len(work.table)
    for b in range(len(state.uavs)):
        first = b * width
        sent, heard, energy = powers[first : first + count], gains[first : first + count], state.energy[b, :count]
        fill_table(links, along_x, along_y, first, work.table)
        if control != FULL:
            for j in range(first, first + width):
                powers[j] = 0.0
        if control != FULL and not links.lost[b]:
            mission, slots_left = state.missions[row_in(state.missions, b)], state.uavs[b].slots_left
            aimed = rule.aimed_at(slot_target(control, actions, b, width, mission))
            if control == FLIGHT:
                follow_flight_rule(transmitters, work, energy, slots_left, aimed, sent)
            else:
                slot_weights(control, actions, b, width, mission, rule, energy, slots_left, work.weights)
                respond_to_prices(transmitters, work, energy, slots_left, aimed, sent)
        if transmitters is not None:
            reports[b].peak_limited = _hold_to_limits(transmitters, control, energy, sent)

        candidate = best_heard(work.table, sent, transmitters, work.sums, work.other_sums)
        links.receivers[b] = candidate // (len(along_x) * len(along_y))
        load_gains(work.table, candidate, heard)
        for k in range(count if len(state.draws) else 0):
            state.draws[b, k].phase = links.phases[links.receivers[b], first + k]
        if transmitters is not None:
            _discount_noise(transmitters, sent, heard)
        if links.lost[b]:
            for k in range(count):
                heard[k] = 0.0


@inline
def _hold_to_limits(transmitters: Transmitters, control: int, energy: np.ndarray, powers: np.ndarray) -> bool:
    """Keep each power within its node's peak and energy, and tell whether a peak held one back."""
    limit, held = TOO_MUCH if control == FULL else _AT_THE_PEAK, False
    for k in range(len(powers)):
        held |= powers[k] > limit * transmitters.peaks[k]
        powers[k] = min(powers[k], transmitters.peaks[k], energy[k])
    return held


@inline
def _discount_noise(transmitters: Transmitters, powers: np.ndarray, gains: np.ndarray) -> None:
    """Scale the gains so that these powers' SNR is their SINR. The copies' noise adds in power, whatever the phases."""
    noise = 1.0
    for k in range(len(powers)):
        noise += transmitters.noise[k] * powers[k] * gains[k]
    for k in range(len(powers)):
        gains[k] *= transmitters.signal[k] ** 2 / noise
