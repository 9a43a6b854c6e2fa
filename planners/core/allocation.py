"""From a path to a plan."""

from collections.abc import Sequence

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.units import normalise, to_metres
from uavenv.physics.objective import Objective
from uavenv.physics.power import AIM
from uavenv.physics.prices import rate_powers
from uavenv.physics.radio import gains_at

from .serving import best_service, service_powers


def as_plan(
    scenario: Scenario, objective: Objective, path: np.ndarray, powers: np.ndarray, history: Sequence[float] = ()
) -> Plan:
    """A plan from a path (N + 1, 2) and powers (K, N) in the units of `uavenv.physics.radio`."""
    positions = to_metres(scenario, path)
    positions[-1] = scenario.end_m
    return Plan(scenario, objective.name, positions, powers.T * scenario.budgets_w, history=tuple(history))


def with_best_powers(scenario: Scenario, objective: Objective, path: np.ndarray) -> Plan:
    mission = normalise(scenario)
    return as_plan(scenario, objective, path, best_powers(gains_at(mission, path[1:]), objective, mission.threshold))


def best_powers(gains: np.ndarray, objective: Objective, threshold: float) -> np.ndarray:
    target = threshold * AIM
    return service_powers(gains, target, best_service(gains, target)) if objective.is_outage else rate_powers(gains)
