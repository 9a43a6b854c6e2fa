"""Turn a path into a `Plan`, with the best powers along it.

Paths are (N + 1, 2), and gains and powers (K, N), in the units of `uavenv.physics.radio`.
"""

from collections.abc import Sequence

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.units import normalise, to_metres
from uavenv.physics.objective import Objective
from uavenv.physics.power import AIM
from uavenv.physics.prices import rate_powers
from uavenv.physics.radio import gains_at
from uavenv.physics.transmitters import Transmitters

from .real_allocation import real_rate_powers
from .serving import best_service, service_powers


def as_plan(
    scenario: Scenario, objective: Objective, path: np.ndarray, powers: np.ndarray, history: Sequence[float] = ()
) -> Plan:
    """Return the plan with this path and these powers, in the user's units."""
    positions = to_metres(scenario, path)
    positions[-1] = scenario.end_m  # exactly, whatever the change of units rounded
    return Plan(scenario, objective.name, positions, powers.T * scenario.budgets_w, history=tuple(history))


def with_best_powers(scenario: Scenario, objective: Objective, path: np.ndarray) -> Plan:
    """Return the plan that flies this path with the best powers for the objective."""
    mission = normalise(scenario)
    powers = best_powers(gains_at(mission, path[1:]), objective, mission.threshold)
    return as_plan(scenario, objective, path, powers)


def best_powers(
    gains: np.ndarray, objective: Objective, threshold: float, transmitters: Transmitters | None = None
) -> np.ndarray:
    """Return the powers that give the highest mean rate, or serve the most slots, with these gains."""
    if not objective.is_outage:
        return rate_powers(gains) if transmitters is None else real_rate_powers(gains, transmitters)
    target = threshold * AIM
    return service_powers(gains, target, best_service(gains, target, transmitters))
