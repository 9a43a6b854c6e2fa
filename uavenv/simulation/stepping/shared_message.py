"""The paper's traffic: all the nodes beamform one message, and a slot earns by its SNR."""

import math
from typing import NamedTuple

import numpy as np

from ...physics.antennas import Antennas
from ...physics.rewards import Reward, Rule
from ...physics.transmitters import Transmitters
from ...support.compiling import array_method, inner, method
from .controls import FULL, asked_powers, mean_actions, ruled_powers
from .exchange import exchange
from .receivers import Links
from .state import State, flat, row_in, spend


class SharedMessage(NamedTuple):
    """A `Traffic`, with the parts of the objective that a step needs."""

    reward: Reward
    rule: Rule
    merit_per_return: float

    @array_method
    def of_rows(self, first: int, last: int) -> "SharedMessage":
        return self

    @array_method
    def heeded(self, actions: np.ndarray, uavs: int, control: int) -> np.ndarray:
        return mean_actions(actions, uavs, control)

    @method
    def observed_size(self) -> int:
        return 0

    @method
    def observe(self, out: np.ndarray) -> None:
        """Add nothing."""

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
        if control == FULL:
            asked_powers(state, actions, powers, reports)
        else:
            ruled_powers(state, actions, control, self.rule, gains, powers)
        spend(state, powers, by_node)
        _score(self, state, gains, powers, reports, slot)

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
        gains, powers = np.zeros(state.energy.size), np.empty(state.energy.size)
        exchange(transmitters, antennas, links, state, actions, control, self.rule, gains, powers, reports, by_node)
        _score(self, state, gains, powers, reports, slot)


@inner
def _score(
    traffic: SharedMessage, state: State, gains: np.ndarray, powers: np.ndarray, reports: np.ndarray, slot: int
) -> None:
    """Report the slot's SNR, add its reward to those of the hold's earlier slots, and end it."""
    draws, width = state.draws, state.energy.shape[1]
    amplitudes = gains
    for j in range(state.energy.size):
        amplitudes[j] = math.sqrt(powers[j] * gains[j])
    for b in range(len(state.uavs)):
        real = imaginary = 0.0
        if len(draws):
            for k in range(width):
                draw = draws[b, k]
                real += amplitudes[flat(b, k, width)] * math.cos(draw.phase)
                imaginary += amplitudes[flat(b, k, width)] * math.sin(draw.phase)
                draw.log_fading = draw.next_log_fading
        else:
            for k in range(width):
                real += amplitudes[flat(b, k, width)]
        mission = state.missions[row_in(state.missions, b)]
        snr = real * real + imaginary * imaginary  # the paper's equation (4), where there is no phase error
        reward = traffic.reward.aimed_at(mission.threshold).earned(snr) / traffic.merit_per_return / mission.slots
        reports[b].reward = reports[b].reward + reward if slot else reward
        reports[b].snr = snr
        state.uavs[b].slots_left -= 1
