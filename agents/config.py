"""Everything that defines a training run."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uavenv import Scenario, UAVDataCollectVectorEnv
from uavenv.catalogue.distributions import DISTRIBUTIONS
from uavenv.catalogue.source import Source, distributions_in, is_random, kind_to_fly
from uavenv.model.kinds import FLEET, OPEN_WORLD, PAPER_WORLD, Kind
from uavenv.physics.objective import is_separate
from uavenv.scenario import MAX_SLOTS
from uavenv.support import checks

from .legacy.decisions import DECISION_CONTROLS
from .options import ALGORITHMS, checked_options
from .policies.formats import format_of
from .policies.set_inputs import Layout
from .policies.task import Task, checked_objective
from .policy_table import POLICIES, PolicyRow, row_of

CONTROLS = (*DECISION_CONTROLS, "waypoint")
"""Those that a run can train under. Each has a pilot in `pilots` and a recipe in `training.recipes`."""
_LEARNING_RATE = 1e-3  # the default from scratch
_MOST_DEMONSTRATIONS = 1_000_000
_LATER_KEYS: dict[str, Any] = {
    "options": {},
    "three_d": False,
    "hold": None,
    "memory": False,
}  # as format version 1 has them
_USUAL_HOLD = 8  # slots: noise that is held this long can carry the UAV to another cluster of nodes
_SHORT_HOLD = 2  # where the UAV must react: to another that chooses alike, or to a node that is done
_HOLD_WITH_MEMORY = 4  # about the time that it takes to pass a building
_RATE_ON_ONE_SCENARIO = 4e-4  # under waypoint control: a faster one drops a tour before its prices have been learned
_FOR_SEPARATE_DATA = (("waypoint", "set"), ("flight", "features"))  # the other networks decide on beamforming


@dataclass(frozen=True, kw_only=True)
class TrainConfig:
    """A training run. A member left at `None` is filled in from the others."""

    scenario: Any = "paper"
    """Anything that `load_scenario` takes, a list of such with the same number of slots, or distributions' names."""
    objective: str = "rate"
    algorithm: str = "ppo"
    steps: int = 4_000_000
    """Slots of reinforcement learning, counted in the environment."""
    seed: int = 0
    control: str | None = None
    """`"waypoint"`, which trains `SetPolicy` on the plain environment, for a fleet, `memory` or PPO on separate data;
    `"flight"` for DQN and for the policy `"features"`; or `"full"`."""
    policy: str | None = None
    """`"set"` or, with `lessons`, `"route"`: for any number of nodes. `"mlp"` for one scenario with no teacher.
    `"features"`, an MLP on `SetFeatures`, for SAC and DQN on many, or on separate data."""
    lessons: int = 0
    """How many of a teacher's plans to imitate before reinforcement learning. 0 learns from scratch."""
    learning_rate: float | None = None
    """The highest: it falls over the last two thirds of a run."""
    options: dict[str, Any] = field(default_factory=dict, hash=False)
    """Arguments for the algorithm, in place of ours, such as `{"policy_kwargs": {"net_arch": [256, 256]}}`."""
    three_d: bool | None = None
    """Whether each UAV flies as in `UAVDataCollect3D-v0`: if the scenario needs it, or is `"random-imperfect"`."""
    hold: int | None = None
    """Under waypoint control, the slots for which each action stands: by default 1 for `"min-rate"`, 2 for
    `"collected"` or a fleet, 4 with `memory`, and otherwise 8."""
    memory: bool = False
    """Under waypoint control, whether one UAV remembers the shadows and the walls that it has met."""

    def __post_init__(self) -> None:
        scenario = _checked_scenarios(self.scenario)
        lessons = checks.whole_number("lessons", self.lessons, 0, _MOST_DEMONSTRATIONS)
        checked_objective(self.objective)
        if not isinstance(self.memory, bool):
            raise ValueError(f"memory is {checks.one_line(self.memory)}: give True or False")
        algorithm = checks.choice("algorithm", self.algorithm, ALGORITHMS)
        three_d = _flies_in_3d(self.three_d, scenario, self.objective)
        control = checks.choice("control", self.control or _usual_control(self, scenario), CONTROLS)
        vars(self).update(scenario=scenario, lessons=lessons, three_d=three_d, control=control)
        vars(self).update(hold=_checked_hold(self))

        policy = checks.choice("policy", self.policy or _usual_policy(self), POLICIES)
        vars(self).update(policy=policy, options=checked_options(self.options, algorithm, policy, control))
        _check_combination(self)

        rate = self.options.pop("learning_rate", self.learning_rate)
        vars(self).update(
            steps=checks.whole_number("steps", self.steps, 0 if lessons else 1),
            seed=checks.whole_number("seed", self.seed, 0, 2**32 - 1),
            learning_rate=checks.number("learning_rate", _usual_rate(self) if rate is None else rate, 1e-12, 1.0),
        )

    @property
    def fixed(self) -> Scenario | None:
        """The scenario, if there is only one."""
        return self.scenario if isinstance(self.scenario, Scenario) else None

    def to_dict(self) -> dict[str, Any]:
        """Return the config in the types of JSON, with every scenario written out."""
        scenario = self.fixed.to_dict() if self.fixed else self.scenario
        if isinstance(scenario, tuple):
            scenario = [entry.to_dict() for entry in scenario]
        data = vars(self) | {"scenario": scenario}
        if self.hold is None:  # so that the other controls are written as version 2 has them
            del data["hold"]
        if not self.memory:  # likewise, for version 4
            del data["memory"]
        return data

    @classmethod
    def from_dict(cls, data: Any) -> "TrainConfig":
        """Return the config that `to_dict` wrote. A scenario's name or path is refused, as its meaning could change."""
        names = [field.name for field in dataclasses.fields(cls)]
        if not isinstance(data, dict) or {*data, *_LATER_KEYS} != set(names):
            raise ValueError(f"config must have the keys {', '.join(names)}")
        tables = data["scenario"] if isinstance(data["scenario"], list) else [data["scenario"]]
        if not is_random(data["scenario"]) and not all(isinstance(table, dict) for table in tables):
            raise ValueError("scenario must be 'random', a table of settings or a list of such")
        return cls(**_LATER_KEYS | data)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(_LATER_KEYS | state)  # a program may have pickled one that had none


def world_of(config: TrainConfig) -> Kind:
    """Return the kind of world whose environment the agent flies."""
    if uavs_of(config) > 1:
        return FLEET
    return OPEN_WORLD if config.three_d else PAPER_WORLD


def uavs_of(config: TrainConfig) -> int:
    """Return the number of UAVs in each of the run's missions."""
    return _uavs_in(config.scenario)


def policy_of(config: TrainConfig) -> PolicyRow:
    """Return the config's row in the table of policies."""
    return row_of(str(config.policy), str(config.control))


def task_of(config: TrainConfig) -> Task:
    """Return what the config's network and decoder need to know of it."""
    return Task(
        format=format_of(world_of(config)),
        scenario=config.scenario,
        objective=config.objective,
        control=str(config.control),
        algorithm=config.algorithm,
    )


def layout_of(config: TrainConfig) -> Layout:
    """Return what the observations of the config's environment consist of."""
    fleet, takes_turns = uavs_of(config) > 1, is_separate(config.objective)
    return Layout(format=format_of(world_of(config)), fleet=fleet, takes_turns=takes_turns)


def slots_of(config: TrainConfig) -> int:
    """Return the number of slots in each of the run's missions."""
    source = Source(config.scenario)
    return source.listed[0].slots if source.listed else DISTRIBUTIONS[source.names[0]].slots


def make_env(config: TrainConfig, size: int, rng: np.random.Generator) -> UAVDataCollectVectorEnv:
    """Return `size` copies of the run's environment, which draw from `rng` itself."""
    make = world_of(config).vector_environment
    env = make(size, config.scenario, config.objective, control=str(config.control), hold=config.hold or 1)
    env.np_random = rng
    return env


def _checked_scenarios(scenario: Any) -> str | Scenario | tuple[Scenario, ...]:
    """Return the scenarios in a form that a run can store: distributions' names, one scenario, or several."""
    if callable(scenario):
        raise ValueError("scenario is a function, which a run cannot store: give a list of the scenarios that it draws")
    source = Source(scenario)
    listed = source.listed
    if len({DISTRIBUTIONS[name].slots for name in source.names} | {entry.slots for entry in listed}) > 1:
        raise ValueError("scenario lists missions with different slots: give all the same, as decisions span several")
    if source.names:
        return scenario
    return listed if len(listed) > 1 else listed[0]


def _uavs_in(scenario: Any) -> int:
    """Return the number of UAVs that all these scenarios have."""
    source = Source(scenario)
    counts = sorted({DISTRIBUTIONS[name].uavs for name in source.names} | {entry.num_uavs for entry in source.listed})
    if len(counts) > 1:
        raise ValueError(
            f"scenario mixes missions of {counts[0]} and of {counts[-1]} UAVs: give all the same number, as the "
            "environment has a row for each"
        )
    return counts[0]


def _usual_control(config: TrainConfig, scenario: Any) -> str:
    """Return the control of a config that names none."""
    algorithm, policy = config.algorithm, config.policy
    if _uavs_in(scenario) > 1 or config.memory:
        return "waypoint"
    if is_separate(config.objective):
        return "waypoint" if algorithm == "ppo" and policy != "features" else "flight"
    has_features = policy == "features" or (algorithm == "sac" and not isinstance(scenario, Scenario))
    return "flight" if algorithm == "dqn" or has_features else "full"


def _flies_in_3d(asked: Any, scenario: Any, objective: str) -> bool:
    """Return whether the agent flies the 3-D environment: if it is `asked` to, or if the scenario needs it."""
    if not isinstance(asked, bool | None):
        raise ValueError(f"three_d is {checks.one_line(asked)}: give True or False")
    if asked is None:  # the errors' sizes vary in this distribution, and only an observation in 3-D tells them
        asked = "random-imperfect" in distributions_in(scenario)
    return asked or kind_to_fly(scenario, objective) is not PAPER_WORLD


def _checked_hold(config: TrainConfig) -> int | None:
    """Return the slots for which an action stands. Under the other controls, the schedule sets them."""
    if config.control == "waypoint":
        return checks.whole_number("hold", _usual_hold(config) if config.hold is None else config.hold, 1, MAX_SLOTS)
    if config.hold is not None:
        raise ValueError("hold applies only to control 'waypoint': choose that, or leave hold out")
    return None


def _usual_hold(config: TrainConfig) -> int:
    """Return the hold of a config that gives none."""
    if config.objective == "min-rate":
        return 1  # a slot goes to one node, and may be a tenth of all that it gets
    if uavs_of(config) > 1 or is_separate(config.objective):
        return _SHORT_HOLD
    return _HOLD_WITH_MEMORY if config.memory else _USUAL_HOLD


def _needs_any_nodes(config: TrainConfig) -> bool:
    """Return whether the run needs a policy for any number of nodes: only those imitate, or learn many scenarios."""
    return bool(config.lessons) or config.fixed is None


def _usual_policy(config: TrainConfig) -> str:
    """Return the policy of a config that names none."""
    if config.control == "waypoint":
        return "set"
    if is_separate(config.objective):
        return "features"
    if not _needs_any_nodes(config):
        return "mlp"
    if config.algorithm != "ppo":
        return "features"
    ordinary = not config.three_d and distributions_in(config.scenario) in ((), ("random",))
    return "route" if config.lessons and not ordinary else "set"


def _usual_rate(config: TrainConfig) -> float:
    """Return the learning rate of a config that gives none."""
    if config.control == "waypoint" and config.fixed:
        return _RATE_ON_ONE_SCENARIO
    imitation = policy_of(config).imitation
    return imitation.learning_rate_after if config.lessons and imitation else _LEARNING_RATE


def _check_combination(config: TrainConfig) -> None:
    """Refuse an algorithm, a control, a policy and scenarios that do not go together."""
    policy = policy_of(config)
    is_ppo_on_sets = (config.algorithm, config.policy, config.lessons) == ("ppo", "set", 0)
    if uavs_of(config) > 1 and not (config.control == "waypoint" and is_ppo_on_sets):
        raise ValueError(
            "a fleet trains only by PPO with the set policy under control 'waypoint': leave out control, algorithm, "
            "policy and lessons, or give agents.make_vec_env to an algorithm yourself"
        )
    if is_separate(config.objective) and (config.control, config.policy) not in _FOR_SEPARATE_DATA:
        raise ValueError(
            f"objective {config.objective!r} trains the policy 'set' under control 'waypoint', or 'features' under "
            "'flight': leave out control and policy"
        )
    if config.memory and (config.control != "waypoint" or uavs_of(config) > 1 or not config.three_d):
        raise ValueError("memory is for one UAV among buildings or zones, under control 'waypoint': leave it out")
    if config.control == "waypoint" and not is_ppo_on_sets:
        raise ValueError("control 'waypoint' is for PPO with the set policy: leave out algorithm, policy and lessons")
    if config.algorithm == "dqn" and config.control != "flight":
        raise ValueError("control must be 'flight' for DQN, whose actions are discrete")
    if config.algorithm != "ppo" and (policy.network or config.lessons):
        raise ValueError("algorithm must be 'ppo' for the set and route policies, and for lessons")
    if config.lessons and not policy.imitation:
        raise ValueError("policy must be 'set' or 'route' for lessons")
    if _needs_any_nodes(config) and not policy.takes_any_nodes:
        raise ValueError("policy must be 'set', 'route' or 'features' for more than one scenario")
    if config.policy == "features" and config.control != "flight":
        raise ValueError("control must be 'flight' for the policy 'features', which has no output for each node")
    if policy.needs_teacher and not config.lessons:
        raise ValueError(
            f"policy {config.policy!r} learns where to go from a teacher: give lessons, or use policy 'set'"
        )
