"""The paper's methods rest on its model: level flight, and a gain that is a power of the distance."""

from uavenv import Scenario
from uavenv.model.kinds import kind_of
from uavenv.physics.objective.shared import SharedObjective
from uavenv.scenario import DoesNotFit

PAPER_OBJECTIVES = ("rate", "outage")


def require_the_papers_world(scenario: Scenario, method: str, instead: str = "joint") -> None:
    """Raise `DoesNotFit` if the scenario is beyond the paper's model, and name the method to use `instead`."""
    if not kind_of(scenario).follows_the_paper:
        setting = scenario.open_fields[0]
        raise DoesNotFit(f"{method} is tied to the paper's model, and the scenario sets {setting}: use {instead}")


def require_the_papers_objective(objective: SharedObjective, method: str, instead: str = "joint") -> None:
    """Raise `DoesNotFit` if the objective is not one of the paper's two, and name the method to use `instead`."""
    if objective.name not in PAPER_OBJECTIVES:
        raise DoesNotFit(
            f"{method} is tied to the paper's objectives, and cannot solve {objective.name}: use {instead}"
        )
