"""Turn a path into a `Plan`, with the best powers along it.

Paths are (N + 1, 2), and gains and powers (K, N), in the units of `uavenv.physics.radio`.
"""

from collections.abc import Sequence

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.units import normalise, to_metres
from uavenv.physics.objective.shared import SharedObjective
from uavenv.physics.radio import gains_at


def as_plan(
    scenario: Scenario, objective: SharedObjective, path: np.ndarray, powers: np.ndarray, history: Sequence[float] = ()
) -> Plan:
    """Return the plan with this path and these powers, in the user's units."""
    positions = to_metres(scenario, path)
    positions[-1] = scenario.end_m  # exactly, whatever the change of units rounded
    return Plan(scenario, objective.name, positions, powers.T * scenario.budgets_w, history=tuple(history))


def with_best_powers(scenario: Scenario, objective: SharedObjective, path: np.ndarray) -> Plan:
    """Return the plan that flies this path with the best powers for the objective."""
    mission = normalise(scenario)
    powers = objective.allocate(gains_at(mission, path[1:]), mission.threshold)
    return as_plan(scenario, objective, path, powers)
