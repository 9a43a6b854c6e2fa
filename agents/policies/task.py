"""What an agent is asked to do: the part of a training run's config on which its network and its decoder depend."""

from dataclasses import dataclass

from uavenv import Scenario

from .formats import Format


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
