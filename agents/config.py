"""Everything that defines a training run."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uavenv import Scenario, UAVDataCollectVectorEnv
from uavenv.catalogue.source import Source, distributions_in, is_random, kind_to_fly
from uavenv.env_3d import UAVDataCollect3DVectorEnv
from uavenv.model.kinds import PAPER_WORLD
from uavenv.physics.objective import OBJECTIVES
from uavenv.scenario import PAPER
from uavenv.simulation.controls import CONTROLS
from uavenv.support import checks

from .options import ALGORITHMS, checked_options

POLICIES = ("mlp", "set", "route")
_LATER_FIELDS: dict[str, Any] = {"options": {}, "three_d": False}  # as format version 1 has them


@dataclass(frozen=True, kw_only=True)
class TrainConfig:
    """A training run. A field left at `None` is filled in from the others."""

    scenario: Any = "paper"
    """Anything that `load_scenario` takes, a list of such with the same number of slots, or distributions' names."""
    objective: str = "rate"
    algorithm: str = "ppo"
    steps: int = 4_000_000
    """Slots of reinforcement learning, counted in the environment."""
    seed: int = 0
    control: str | None = None
    """`"flight"` for DQN, and otherwise `"full"`."""
    policy: str | None = None
    """`"set"` or, with lessons, `"route"`: for any number of nodes. `"mlp"` for one field with no teacher."""
    lessons: int = 0
    """How many of a teacher's plans to imitate before reinforcement learning. 0 learns from scratch."""
    learning_rate: float | None = None
    """The highest: it falls over the last two thirds of a run."""
    options: dict[str, Any] = field(default_factory=dict, hash=False)
    """Arguments for the algorithm, in place of ours, such as `{"policy_kwargs": {"net_arch": [256, 256]}}`."""
    three_d: bool | None = None
    """Whether the agent flies `UAVDataCollect3D-v0`: if the scenario needs it, or is `"random-imperfect"`."""

    def __post_init__(self) -> None:
        scenario = _scenarios(self.scenario)
        random = not isinstance(scenario, Scenario)
        lessons = checks.whole_number("lessons", self.lessons, 0, 1_000_000)
        checks.choice("objective", self.objective, OBJECTIVES)
        algorithm = checks.choice("algorithm", self.algorithm, ALGORITHMS)
        if not isinstance(self.three_d, bool | None):
            raise ValueError(f"three_d is {checks.one_line(self.three_d)}: give True or False")
        three_d = bool(
            self.three_d
            or kind_to_fly(scenario) is not PAPER_WORLD
            or (self.three_d is None and "random-imperfect" in distributions_in(scenario))
        )
        control = checks.choice("control", self.control or ("flight" if algorithm == "dqn" else "full"), CONTROLS)
        many = "route" if lessons and (three_d or distributions_in(scenario) not in ((), ("random",))) else "set"
        usual = many if algorithm == "ppo" and (random or lessons) else "mlp"
        policy = checks.choice("policy", self.policy or usual, POLICIES)
        options = checked_options(self.options, algorithm, policy)
        rate = options.pop("learning_rate", self.learning_rate)
        rate = rate if rate is not None else 1e-4 if lessons and policy != "route" else 1e-3
        if algorithm == "dqn" and control != "flight":
            raise ValueError("control must be 'flight' for DQN, whose actions are discrete")
        if algorithm != "ppo" and (policy != "mlp" or lessons or random):
            raise ValueError(
                "algorithm must be 'ppo' for the set and route policies, for lessons and for more than one field"
            )
        if policy == "mlp" and (random or lessons):
            raise ValueError("policy must be 'set' or 'route' for lessons and for more than one field")
        if policy == "route" and not lessons:
            raise ValueError("policy 'route' learns where to go from a teacher: give lessons, or use policy 'set'")
        vars(self).update(
            scenario=scenario,
            options=options,
            three_d=three_d,
            steps=checks.whole_number("steps", self.steps, 0 if lessons else 1),
            seed=checks.whole_number("seed", self.seed, 0, 2**32 - 1),
            control=control,
            policy=policy,
            lessons=lessons,
            learning_rate=checks.number("learning_rate", rate, 1e-12, 1.0),
        )

    @property
    def fixed(self) -> Scenario | None:
        """The scenario, if there is only one."""
        return self.scenario if isinstance(self.scenario, Scenario) else None

    def to_dict(self) -> dict[str, Any]:
        scenario = self.fixed.to_dict() if self.fixed else self.scenario
        return vars(self) | {"scenario": [s.to_dict() for s in scenario] if isinstance(scenario, tuple) else scenario}

    @classmethod
    def from_dict(cls, data: Any) -> "TrainConfig":
        names = [field.name for field in dataclasses.fields(cls)]
        if not isinstance(data, dict) or {*data, *_LATER_FIELDS} != set(names):
            raise ValueError(f"config must have the keys {', '.join(names)}")
        tables = data["scenario"] if isinstance(data["scenario"], list) else [data["scenario"]]
        if not is_random(data["scenario"]) and not all(isinstance(table, dict) for table in tables):
            raise ValueError("scenario must be 'random', a table of fields or a list of such")
        return cls(**_LATER_FIELDS | data)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(_LATER_FIELDS | state)  # a program may have pickled one that had none


def _scenarios(scenario: Any) -> str | Scenario | tuple[Scenario, ...]:
    if is_random(scenario):
        return scenario
    if callable(scenario):
        raise ValueError("scenario is a function, which a run cannot store: give a list of the fields that it draws")
    listed = Source(scenario).listed
    if len({entry.slots for entry in listed}) > 1:
        raise ValueError("scenario lists missions with different slots: give all the same, as decisions span several")
    return listed if len(listed) > 1 else listed[0]


def slots_of(config: TrainConfig) -> int:
    return (*Source(config.scenario).listed, PAPER)[0].slots


def make_env(config: TrainConfig, size: int, rng: np.random.Generator) -> UAVDataCollectVectorEnv:
    kind = UAVDataCollect3DVectorEnv if config.three_d else UAVDataCollectVectorEnv
    env = kind(size, config.scenario, config.objective, control=str(config.control))
    env.np_random = rng
    return env
