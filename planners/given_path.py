"""The best powers for a path that the user has found, in any world."""

from dataclasses import replace
from typing import Any

import numpy as np

from uavenv import Plan, Scenario, load_scenario
from uavenv.catalogue.loading import ScenarioLike
from uavenv.model.kinds import kind_of
from uavenv.model.limits import broken_limit
from uavenv.model.reception import Flight, flights_of
from uavenv.model.repair import change_beyond_rounding
from uavenv.model.units import from_world, open_world, to_world
from uavenv.physics.objective import get_objective
from uavenv.physics.objective.separate import SeparateObjective
from uavenv.physics.objective.shared import SharedObjective
from uavenv.physics.walls import is_inside, nearest_outline
from uavenv.plan import checked_arrays
from uavenv.worlds.settings import map_of

from .fleet.formations import plan_along
from .open_world.following import follow
from .open_world.world_view import as_plan
from .separate import harvest


def best_powers(scenario: ScenarioLike, objective: str, positions_m: Any, altitudes_m: Any = None) -> Plan:
    """Return the plan that flies this path with the best powers for the objective, and any array's best beams.

    `positions_m` is (N + 1, 2), from the start to the end, and `altitudes_m` (N + 1,), by default `altitude_m`. For a
    fleet both have the UAV as a first axis, and each slot also gets its receiver. A slot that breaks the separation
    is lost, and gets no power. With separate data, the plan has the best shares too.

    A path that keeps every limit is flown exactly as it is. One that breaks a limit by rounding, as a solver's may, is
    repaired. One that breaks it by more raises `ValueError`.
    """
    scenario, scoring = load_scenario(scenario), get_objective(objective)
    positions, altitudes = _within_limits(scenario, positions_m, altitudes_m)
    if isinstance(scoring, SeparateObjective):
        return harvest.plan_along(scenario, scoring, positions, altitudes)
    assert isinstance(scoring, SharedObjective)
    if scenario.num_uavs > 1:
        return plan_along(scenario, scoring, positions, altitudes)
    plan = as_plan(scenario, scoring, to_world(scenario, positions, altitudes))
    return replace(plan, positions_m=positions)  # which the change of origin has rounded


def _within_limits(scenario: Scenario, positions_m: Any, altitudes_m: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions and altitudes as arrays that keep every limit of flight, if only rounding broke any."""
    silence = np.zeros((scenario.slots, scenario.num_nodes))
    positions, altitudes, _ = checked_arrays(scenario, positions_m, altitudes_m, silence)
    flights = flights_of(scenario, positions, altitudes)
    names = [f"positions_m[{number}]" for number in range(len(flights))] if len(flights) > 1 else ["positions_m"]
    repaired_positions, repaired_altitudes = zip(*map(_repaired, flights, names), strict=True)
    return np.reshape(repaired_positions, positions.shape), np.reshape(repaired_altitudes, altitudes.shape)


def _repaired(flight: Flight, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Return one UAV's positions and altitudes within its limits, or refuse a flight that is far from them."""
    scenario = flight.scenario
    silence = np.zeros((scenario.slots, scenario.num_nodes))
    fault = broken_limit(*flight, silence)
    if fault is None:
        return flight.positions_m, flight.altitudes_m
    has_obstacles = map_of(scenario).obstacles
    positions, altitudes = _round_obstacles(flight) if has_obstacles else kind_of(scenario).feasible_flight(*flight)
    if change := change_beyond_rounding(flight, positions, altitudes, name):
        raise ValueError(
            f"the path breaks a limit by more than rounding: {fault}. A repair {change}, so mend the path yourself, "
            "or take that of Plan.nearest"
        )
    return positions, altitudes


def _round_obstacles(flight: Flight) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions and altitudes of a UAV that follows the flight, and goes round corners to do so.

    A UAV that heads straight for each position would stop at a wall, if rounding puts the way round just out of reach.
    """
    world = open_world(flight.scenario)
    wanted = to_world(*flight)
    wanted[0] = world.start
    for point in wanted:
        if is_inside(world.airspace.walls, point[0], point[1]):
            _, point[0], point[1] = nearest_outline(world.airspace.walls, point[0], point[1], world.craft.reach)
    return from_world(flight.scenario, follow(world.airspace, world.craft, wanted))
