"""The methods for an imperfect world plan for one UAV, and refuse a fleet."""

from uavenv import Scenario
from uavenv.physics.objective.shared import SharedObjective
from uavenv.scenario import DoesNotFit


def require_one_uav(scenario: Scenario, method: str) -> None:
    """Raise `DoesNotFit` if the scenario is a fleet."""
    if scenario.num_uavs > 1:
        raise DoesNotFit(f"{method} plans for one UAV, and the scenario sets uavs to {scenario.num_uavs}: use joint")


def no_replanner(scenario: Scenario, objective: SharedObjective, mapless: bool) -> None:
    """Refuse to replan for a fleet. This is the fleet's `replanner` in the table of kinds."""
    require_one_uav(scenario, "replan")
