"""The best powers for a path that the user has found, in any world."""

from dataclasses import replace
from typing import Any

import numpy as np

from uavenv import Plan, Scenario, load_scenario
from uavenv.catalogue.loading import ScenarioLike
from uavenv.model.limits import broken_limit
from uavenv.model.repair import feasible_flight
from uavenv.model.units import to_world
from uavenv.physics.objective import get_objective
from uavenv.plan import checked_arrays
from uavenv.scenario import DoesNotFit

from .open_world.world_view import as_plan


def best_powers(scenario: ScenarioLike, objective: str, positions_m: Any, altitudes_m: Any = None) -> Plan:
    """Return the plan that flies this path with the best powers for the objective, and any array's best beams.

    `positions_m` is (N + 1, 2), from the start to the end, and `altitudes_m` (N + 1,), by default `altitude_m`. For a
    fleet both have the UAV as a first axis, and each slot also gets its receiver.

    A path that keeps every limit is flown exactly as it is. One that breaks a limit by rounding, as a solver's may, is
    repaired. One that breaks it by more raises `ValueError`.
    """
    scenario, scoring = load_scenario(scenario), get_objective(objective)
    positions, altitudes = _within_limits(scenario, positions_m, altitudes_m)
    if scenario.num_uavs > 1:
        raise DoesNotFit(f"uavs is {scenario.num_uavs}, and best_powers takes the path of one")
    plan = as_plan(scenario, scoring, to_world(scenario, positions, altitudes))
    return replace(plan, positions_m=positions)  # which the change of origin has rounded


def _within_limits(scenario: Scenario, positions_m: Any, altitudes_m: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions and altitudes as arrays that keep every limit of flight, if only rounding broke any."""
    silence = np.zeros((scenario.slots, scenario.num_nodes))
    positions, altitudes, _ = checked_arrays(scenario, positions_m, altitudes_m, silence)
    fault = broken_limit(scenario, positions, altitudes, silence)
    if fault is None:
        return positions, altitudes

    def refuse(repair: str) -> None:
        raise ValueError(
            f"{fault}. A repair {repair}, which is more than rounding: mend the path, or take that of Plan.nearest"
        )

    return feasible_flight(scenario, positions, altitudes, beyond_rounding=refuse)
