"""`robust`: a plan made in advance that knows the statistics of an imperfect world, but none of its draws."""

import math

import numpy as np

from uavenv import Plan, Scenario
from uavenv.physics.impairments import draw_fading, draw_offsets, draw_phases, scattered_share
from uavenv.physics.objective import Objective
from uavenv.physics.radio import gains_at
from uavenv.units import from_metres, normalise

from ..joint.search import joint

_SAMPLE_VALUES = 500_000  # draws × nodes × slots
_COVERED = (0.2, 0.4, 0.55, 0.7, 0.8, 0.87, 0.92, 0.95, 0.975, 0.99, 0.998)


def private_rng() -> np.random.Generator:
    """A fixed stream that no ordinary seed gives, so a planner's samples are never an episode's own draws."""
    return np.random.default_rng(np.random.SeedSequence(0, spawn_key=(2,)))


def robust(scenario: Scenario, objective: Objective) -> Plan:
    """Run `joint` on a few cautious versions of the scenario, and keep the plan that does best on sampled worlds."""
    nominal = joint(scenario, objective)
    if scenario.is_deterministic:
        return nominal
    worlds = _Worlds(scenario)
    # Not knowing where a node lies blurs its gain much as flying higher does.
    heights = {scenario.altitude_m, math.hypot(scenario.altitude_m, scenario.location_error_m / math.sqrt(2))}
    margins_db = [0.0]
    if objective.is_outage and (sending := nominal.snr > 0).any():
        losses_db = 10 * np.log10(nominal.snr[sending] / worlds.snr(nominal)[:, sending])
        margins_db = np.quantile(losses_db, _COVERED).tolist()
    plans = [nominal]
    for height in sorted(heights):
        for margin_db in margins_db:
            threshold_db = float(np.clip(scenario.snr_threshold_db + margin_db, -200, 200))
            found = joint(scenario.replace(altitude_m=min(height, 1e6), snr_threshold_db=threshold_db), objective)
            use = found.powers_w.mean(axis=0) / scenario.budgets_w  # whatever is left over buys more margin
            plans.append(Plan(scenario, objective.name, found.positions_m, found.powers_w / np.where(use > 0, use, 1)))
    threshold = normalise(scenario).threshold
    return max(plans, key=lambda plan: objective.sign * objective.score(worlds.snr(plan).ravel(), threshold))


class _Worlds:
    """One set of sampled worlds, on which all candidates are compared."""

    def __init__(self, scenario: Scenario) -> None:
        rng, self._mission = private_rng(), normalise(scenario)
        shape = (max(_SAMPLE_VALUES // (scenario.num_nodes * scenario.slots), 4), scenario.num_nodes, scenario.slots)
        shape = (min(shape[0], 400), *shape[1:])
        self._offsets = draw_offsets(rng, scenario.location_error_m / scenario.altitude_m, shape[:2])
        self._channels = np.exp(1j * draw_phases(rng, math.radians(scenario.phase_error_deg), shape))
        if scenario.rician_k_db is not None:
            self._channels *= np.sqrt(draw_fading(rng, scattered_share(scenario.rician_k_db), shape))

    def snr(self, plan: Plan) -> np.ndarray:
        """(worlds, N)"""
        mission, points = self._mission, from_metres(plan.scenario, plan.positions_m[1:])
        moved = (mission._replace(x=mission.x + dx, y=mission.y + dy) for dx, dy in self._offsets.transpose(0, 2, 1))
        gains = np.array([gains_at(world, points) for world in moved])
        return np.abs((np.sqrt(gains * (plan.powers_w / plan.scenario.budgets_w).T) * self._channels).sum(axis=1)) ** 2
