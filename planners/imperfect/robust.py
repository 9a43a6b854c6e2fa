"""`robust`: a plan made in advance that knows the statistics of an imperfect world, but none of its draws."""

import math
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.kinds import kind_of
from uavenv.model.units import from_metres, normalise, radio_of, to_world
from uavenv.physics.impairments import draw_fading, draw_offsets, draw_phases, scattered_share
from uavenv.physics.objective import Objective
from uavenv.physics.prices import RATE_GOAL, soft_outage
from uavenv.physics.radio import gains_at
from uavenv.physics.world import Radio, gains_in

from ..core.allocation import best_powers
from ..joint.search import joint
from ..open_world.multistart import refined
from ..open_world.polish import Stage
from ..open_world.world_view import as_plan, believing, planning_world

Candidate = tuple[np.ndarray, np.ndarray, np.ndarray]
"""A plan's positions, altitudes and powers."""

_SAMPLE_VALUES = 500_000  # draws × nodes × slots
_BLURS = 8
_COVERED = (0.2, 0.4, 0.55, 0.7, 0.8, 0.87, 0.92, 0.95, 0.975, 0.99, 0.998)


def private_rng() -> np.random.Generator:
    """A fixed stream that no ordinary seed gives, so a planner's samples are never an episode's own draws."""
    return np.random.default_rng(np.random.SeedSequence(0, spawn_key=(2,)))


def robust(scenario: Scenario, objective: Objective) -> Plan:
    """Run `joint` on a few cautious versions of the scenario, and keep the plan that does best on sampled worlds."""
    kind = kind_of(scenario)
    nominal = kind.planner(scenario, objective)
    if scenario.is_deterministic:
        return nominal
    worlds, margins_db = _Worlds(scenario), [0.0]
    if objective.is_outage and (sending := nominal.snr > 0).any():
        losses_db = 10 * np.log10(nominal.snr[sending] / worlds.snr(nominal)[:, sending])
        margins_db = np.quantile(losses_db, _COVERED).tolist()
    thresholds_db = np.clip(scenario.snr_threshold_db + np.array(margins_db), -200, 200).tolist()
    plans = [nominal]
    for positions_m, altitudes_m, powers_w in kind.cautious_plans(nominal, objective, thresholds_db):
        use = powers_w.mean(axis=0) / scenario.budgets_w  # whatever is left over buys more margin
        powers_w = powers_w / np.where(use > 0, use, 1)
        plans.append(Plan(scenario, objective.name, positions_m, powers_w, altitudes_m=altitudes_m))
    threshold = normalise(scenario).threshold
    return max(plans, key=lambda plan: objective.sign * objective.score(worlds.snr(plan).ravel(), threshold))


def cautious_level_plans(nominal: Plan, objective: Objective, thresholds_db: list[float]) -> Iterator[Candidate]:
    """Not knowing where a node lies blurs its gain much as flying higher does."""
    scenario = nominal.scenario
    heights = {scenario.altitude_m, math.hypot(scenario.altitude_m, scenario.location_error_m / math.sqrt(2))}
    for height, threshold_db in product(sorted(heights), thresholds_db):
        plan = joint(scenario.replace(altitude_m=min(height, 1e6), snr_threshold_db=threshold_db), objective)
        yield plan.positions_m, nominal.altitudes_m, plan.powers_w


def cautious_open_plans(nominal: Plan, objective: Objective, thresholds_db: list[float]) -> Iterator[Candidate]:
    """The nominal path sits on the edges of shadows, which move with the nodes. Refine it on their mean gains."""
    scenario, rng = nominal.scenario, private_rng()
    world, path = planning_world(scenario), to_world(scenario, nominal.positions_m, nominal.altitudes_m)
    if scenario.location_error_m:
        offsets = draw_offsets(rng, scenario.location_error_m, (_BLURS, scenario.num_nodes))
        world = believing(world, _Blurred([radio_of(scenario, each) for each in offsets]))
    for threshold in 10 ** (np.array(thresholds_db) / 10):
        goal = soft_outage(threshold, 0.05) if objective.is_outage else RATE_GOAL
        path = (found := refined(world, goal, path, (Stage(0.005, 30 + 150 // len(thresholds_db)),), rng)).path
        plan = as_plan(scenario, objective, path, best_powers(found.gains, objective, threshold))
        yield plan.positions_m, plan.altitudes_m, plan.powers_w


class _Blurred:
    def __init__(self, radios: list[Radio]) -> None:
        self._radios = radios

    def gains(self, points: np.ndarray) -> np.ndarray:
        """From the mean amplitude, which is what fixed powers add up."""
        return np.mean([np.sqrt(gains_in(radio, points)) for radio in self._radios], axis=0) ** 2


def displaced_level_gains(scenario: Scenario, offsets: np.ndarray) -> Callable[[Plan], np.ndarray]:
    """Return a function from a plan to its gains (W, K, N) in W worlds, whose nodes lie `offsets` (W, K, 2) away.

    The offsets are in altitudes.
    """
    mission = normalise(scenario)
    moved = [mission._replace(x=mission.x + dx, y=mission.y + dy) for dx, dy in offsets.transpose(0, 2, 1)]

    def gains(plan: Plan) -> np.ndarray:
        points = from_metres(scenario, plan.positions_m[1:])
        return np.array([gains_at(each, points) for each in moved])

    return gains


def displaced_open_gains(scenario: Scenario, offsets: np.ndarray) -> Callable[[Plan], np.ndarray]:
    """Return the same for an open world, where each displaced node casts its own shadows."""
    radios = [radio_of(scenario, scenario.altitude_m * each if each.any() else None) for each in offsets]

    def gains(plan: Plan) -> np.ndarray:
        path = to_world(scenario, plan.positions_m, plan.altitudes_m)[1:]
        return np.array([gains_in(radio, path) for radio in radios])

    return gains


class _Worlds:
    """One set of sampled worlds, on which all candidates are compared."""

    def __init__(self, scenario: Scenario) -> None:
        rng = private_rng()
        shape = (max(_SAMPLE_VALUES // (scenario.num_nodes * scenario.slots), 4), scenario.num_nodes, scenario.slots)
        shape = (min(shape[0], 60 if scenario.buildings else 400), *shape[1:])
        offsets = draw_offsets(rng, scenario.location_error_m / scenario.altitude_m, shape[:2])
        self._gains = kind_of(scenario).displaced_gains(scenario, offsets)
        self._channels = np.exp(1j * draw_phases(rng, math.radians(scenario.phase_error_deg), shape))
        if scenario.rician_k_db is not None:
            self._channels *= np.sqrt(draw_fading(rng, scattered_share(scenario.rician_k_db), shape))

    def snr(self, plan: Plan) -> np.ndarray:
        """(worlds, N)"""
        gains = self._gains(plan)
        return np.abs((np.sqrt(gains * (plan.powers_w / plan.scenario.budgets_w).T) * self._channels).sum(axis=1)) ** 2
