"""A planner's own samples of location error, phase error and fading, on which it can try a plan before the flight."""

import math
from collections.abc import Callable

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.kinds import kind_of
from uavenv.model.reception import reception
from uavenv.model.units import from_metres, gains_along, normalise, radio_of, to_world, transmitters_of
from uavenv.physics.impairments import draw_fading, draw_offsets, draw_phases, scattered_share
from uavenv.physics.radio import gains_at
from uavenv.physics.world import gains_in
from uavenv.worlds.radios import ONE_ANTENNA

# More draws tell two plans apart more surely. Time and memory go by draws × nodes × slots, so that product is limited.
_SAMPLED_GAINS = 500_000
_FEWEST_DRAWS, _MOST_DRAWS = 4, 400
_MOST_DRAWS_AMONG_BUILDINGS = 60  # there each draw of the nodes' positions must cast its own shadows


def private_rng() -> np.random.Generator:
    """Return a fixed stream that no ordinary seed gives, so a planner's samples are never an episode's own draws."""
    return np.random.default_rng(np.random.SeedSequence(0, spawn_key=(2,)))


class SampledDraws:
    """D draws of all the errors of a whole mission. Plans tried on the same draws differ by merit, and not by luck."""

    def __init__(self, scenario: Scenario) -> None:
        rng, nodes, slots = private_rng(), scenario.num_nodes, scenario.slots
        most = _MOST_DRAWS_AMONG_BUILDINGS if scenario.buildings else _MOST_DRAWS
        draws = min(max(_SAMPLED_GAINS // (nodes * slots), _FEWEST_DRAWS), most)
        offsets = draw_offsets(rng, scenario.location_error_m / scenario.altitude_m, (draws, nodes))
        self._gains_of = kind_of(scenario).displaced_gains(scenario, offsets)
        # The complex factor by which phase error and fading multiply each amplitude.
        shape = (draws, nodes, slots)
        self._distortions = np.exp(1j * draw_phases(rng, math.radians(scenario.phase_error_deg), shape))
        if scenario.rician_k_db is not None:
            self._distortions *= np.sqrt(draw_fading(rng, scattered_share(scenario.rician_k_db), shape))

    def snr(self, plan: Plan) -> np.ndarray:
        """Return the SINR that the plan gets in each draw and slot, (D, N). An array keeps to its nominal beams."""
        scenario = plan.scenario
        powers = (plan.powers_w / scenario.budgets_w).T
        if scenario.antennas != ONE_ANTENNA:
            in_beams = reception(scenario, plan.positions_m, plan.altitudes_m, plan.powers_w).gains
            powers = powers * in_beams / gains_along(scenario, plan.positions_m[1:], plan.altitudes_m[1:])
        amplitudes = np.sqrt(self._gains_of(plan) * powers) * self._distortions
        if (transmitters := transmitters_of(scenario)) is None:
            return np.abs(amplitudes.sum(axis=1)) ** 2
        return np.abs(transmitters.signal @ amplitudes) ** 2 / (1 + transmitters.noise @ np.abs(amplitudes) ** 2)


def displaced_level_gains(scenario: Scenario, offsets: np.ndarray) -> Callable[[Plan], np.ndarray]:
    """Return a function from a plan to its gains (D, K, N) in D draws, whose nodes lie `offsets` (D, K, 2) away.

    The offsets are in altitudes.
    """
    mission = normalise(scenario)
    displaced = [mission._replace(x=mission.x + dx, y=mission.y + dy) for dx, dy in offsets.transpose(0, 2, 1)]

    def gains_of(plan: Plan) -> np.ndarray:
        points = from_metres(scenario, plan.positions_m[1:])
        return np.array([gains_at(each, points) for each in displaced])

    return gains_of


def displaced_open_gains(scenario: Scenario, offsets: np.ndarray) -> Callable[[Plan], np.ndarray]:
    """Return the same as `displaced_level_gains` for an open world, where each displaced node has its own shadows."""
    # Given no offsets, `radio_of` reuses the shadows of the stated positions.
    radios = [radio_of(scenario, scenario.altitude_m * each if each.any() else None) for each in offsets]

    def gains_of(plan: Plan) -> np.ndarray:
        points = to_world(scenario, plan.positions_m, plan.altitudes_m)[1:]
        return np.array([gains_in(radio, points) for radio in radios])

    return gains_of
