"""A fixed path follows a rule of thumb, which more freedom can lead astray. Planning it both ways prevents that."""

from collections.abc import Callable
from dataclasses import replace

from uavenv import Plan, Scenario
from uavenv.physics.objective import get_objective
from uavenv.scenario import DoesNotFit
from uavenv.worlds.fleets import tables_of


def no_worse_than_with_fixed_ends(planner: Callable[[Scenario], Plan], scenario: Scenario) -> Plan:
    """Return the planner's plan; or its plan in which every UAV finishes at `end_m` itself, if that is better."""
    found, stricter = planner(scenario), _with_fixed_ends(scenario)
    if stricter is None:
        return found
    try:
        other = replace(planner(stricter), scenario=scenario)
    except DoesNotFit:
        return found
    return max(found, other, key=lambda plan: get_objective(plan.objective).sign * plan.value)


def _with_fixed_ends(scenario: Scenario) -> Scenario | None:
    """Return the scenario with no landing zones, or `None` if it has none or some UAV cannot reach its `end_m`."""
    if all(own.end_radius_m == 0 for own in scenario.each_uav):
        return None
    tables = [{key: table[key] for key in table if key != "end_radius_m"} for table in tables_of(scenario.uavs)]
    try:
        return scenario.replace(end_radius_m=0.0, uavs=tables)
    except ValueError:
        return None
