"""Everything that defines a training run."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from uavenv import Scenario, load_scenario
from uavenv.physics.objective import OBJECTIVES
from uavenv.simulation.controls import CONTROLS
from uavenv.support import checks

ALGORITHMS = ("ppo", "sac", "dqn")
POLICIES = ("mlp", "set")


@dataclass(frozen=True, kw_only=True)
class TrainConfig:
    """A training run. A field left at `None` is filled in from the others."""

    scenario: Any = "paper"
    """A `Scenario`, anything that `load_scenario` takes, or `"random"`."""
    objective: str = "rate"
    algorithm: str = "ppo"
    steps: int = 4_000_000
    """Slots of reinforcement learning, counted in the environment."""
    seed: int = 0
    control: str | None = None
    """`"flight"` for DQN, and otherwise `"full"`."""
    policy: str | None = None
    """`"set"`, for any number of nodes, on random fields or with a teacher; otherwise `"mlp"`."""
    lessons: int = 0
    """How many of a teacher's plans to imitate before reinforcement learning. 0 learns from scratch."""
    learning_rate: float | None = None

    def __post_init__(self) -> None:
        random = isinstance(self.scenario, str) and self.scenario == "random"
        lessons = checks.whole_number("lessons", self.lessons, 0, 1_000_000)
        checks.choice("objective", self.objective, OBJECTIVES)
        algorithm = checks.choice("algorithm", self.algorithm, ALGORITHMS)
        control = checks.choice("control", self.control or ("flight" if algorithm == "dqn" else "full"), CONTROLS)
        usual = "set" if algorithm == "ppo" and (random or lessons) else "mlp"
        policy = checks.choice("policy", self.policy or usual, POLICIES)
        rate = self.learning_rate if self.learning_rate is not None else 1e-4 if lessons else 1e-3
        if algorithm == "dqn" and control != "flight":
            raise ValueError("control must be 'flight' for DQN, whose actions are discrete")
        if algorithm != "ppo" and (policy == "set" or lessons or random):
            raise ValueError("algorithm must be 'ppo' for the set policy, for lessons and for random fields")
        if policy == "mlp" and (random or lessons):
            raise ValueError("policy must be 'set' for lessons and for random fields")
        vars(self).update(
            scenario="random" if random else load_scenario(self.scenario),
            steps=checks.whole_number("steps", self.steps, 0 if lessons else 1),
            seed=checks.whole_number("seed", self.seed, 0, 2**32 - 1),
            control=control,
            policy=policy,
            lessons=lessons,
            learning_rate=checks.number("learning_rate", rate, 1e-12, 1.0),
        )

    @property
    def fixed(self) -> Scenario | None:
        """The scenario, unless it is random."""
        return self.scenario if isinstance(self.scenario, Scenario) else None

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"scenario": self.fixed.to_dict() if self.fixed else "random"}

    @classmethod
    def from_dict(cls, data: Any) -> "TrainConfig":
        names = [field.name for field in dataclasses.fields(cls)]
        if not isinstance(data, dict) or set(data) != set(names):
            raise ValueError(f"config must have the keys {', '.join(names)}")
        if data["scenario"] != "random" and not isinstance(data["scenario"], dict):
            raise ValueError("scenario must be 'random' or a table of fields")
        scenario = "random" if data["scenario"] == "random" else Scenario(**data["scenario"])
        return cls(scenario=scenario, **{name: data[name] for name in names if name != "scenario"})
