"""What an agent is asked to do: the part of a training run's config on which its network and its decoder depend."""

from dataclasses import dataclass

from uavenv import Scenario
from uavenv.physics.objective import get_objective

from .formats import Format

OBJECTIVES = ("rate", "outage", "min-rate", "collected")
"""Those for which the networks have their inputs and their formulas."""


def checked_objective(name: str) -> str:
    """Return the name of an objective, if the networks know it."""
    if get_objective(name).name not in OBJECTIVES:
        raise ValueError(
            f"objective is {name!r}, and our networks know only {', '.join(OBJECTIVES)}: use a stock policy, with "
            "agents.SetFeatures"
        )
    return name


@dataclass(frozen=True, kw_only=True)
class Task:
    """`format` is that of the environment which the agent flies. The others are as in a checked `TrainConfig`."""

    format: Format
    scenario: str | Scenario | tuple[Scenario, ...]
    objective: str
    control: str
    algorithm: str

    @property
    def outage(self) -> bool:
        return self.objective == "outage"
