"""A user's policy, whatever its form, and what is known of how it must be flown."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any

import gymnasium as gym

from ..scenario import MAX_NODES
from ..simulation.stepping.controls import CONTROLS
from ..support import checks
from .sb3_models import Training, training_of

PolicyLike = Any
"""A function from an observation to an action, a model with Stable-Baselines3's `predict`, or a `Policy`."""
Wrap = Callable[[gym.Env], gym.Env]


@dataclass(frozen=True, eq=False)
class Policy:
    """A policy, with how it flies in `rollout` and `compare`. Whatever is left out is worked out from the model.

    - `model`: a function from an observation to an action, or a model with Stable-Baselines3's `predict`.
    - `control`, `hold`, `max_nodes`: as in the environment that it was trained in.
    - `wrap`: maps an environment to a wrapped one, as in training. It takes the place of any shared `wrap`.
    """

    model: Any
    _: KW_ONLY
    control: str | None = None
    hold: int | None = None
    max_nodes: int | None = None
    wrap: Wrap | None = None

    def __post_init__(self) -> None:
        if isinstance(self.model, Policy) or not is_policy(self.model):
            raise ValueError(
                f"model is {checks.one_line(self.model)}: give one function from observation to action, or one model "
                "with predict. For several runs, make a Policy of each"
            )
        if self.control is not None:
            checks.choice("control", self.control, CONTROLS)
        if self.hold is not None:
            vars(self)["hold"] = checks.whole_number("hold", self.hold, 1)
        if self.max_nodes is not None:
            vars(self)["max_nodes"] = checks.whole_number("max_nodes", self.max_nodes, 1, MAX_NODES)
        if self.wrap is not None and not callable(self.wrap):
            raise ValueError(
                f"wrap is {checks.one_line(self.wrap)}: give a function from an environment to a wrapped one"
            )


def is_policy(policy: Any) -> bool:
    """Return whether this has one of the forms of a policy."""
    return isinstance(policy, Policy) or hasattr(policy, "predict") or callable(policy)


@dataclass(frozen=True, kw_only=True)
class Setup:
    """All that is known of how a policy flies, from whichever source. `None` is "not stated"."""

    model: Any
    control: str | None
    hold: int | None
    max_nodes: int | None
    wrap: Wrap | None
    env_id: str | None
    observation_space: gym.Space | None
    """What the wrapped environment must give, before any of `training.layers`."""
    action_space: gym.Space | None
    training: Training

    @property
    def trained_for(self) -> Any:
        """The objective that an agent's config names, or that a simulator noted on the model's space of actions."""
        return getattr(getattr(self.model, "config", self.action_space), "objective", None)

    @property
    def headings(self) -> int | None:
        """The number that `DiscreteHeadings` noted on the model's space of actions."""
        return getattr(self.action_space, "headings", None)


def setup_of(policy: PolicyLike, control: str | None = None, wrap: Wrap | None = None) -> Setup:
    """Gather how a policy flies.

    A `Policy`'s own word counts first, then the arguments, then the model's attributes, and last the training
    environment that a model of Stable-Baselines3 carries.
    """
    stated = policy if isinstance(policy, Policy) else Policy(policy)
    model = stated.model
    wrap = stated.wrap or wrap
    training = training_of(model, has_wrap=wrap is not None)
    observation_space = training.observation_space
    if observation_space is None:
        observation_space = getattr(model, "observation_space", None)
    action_space = getattr(model, "action_space", None)
    in_training = training.control or getattr(action_space, "control", None)
    return Setup(
        model=model,
        control=stated.control or control or getattr(model, "control", None) or in_training,
        hold=stated.hold or _hold_attribute(model) or training.hold,
        max_nodes=stated.max_nodes,
        wrap=wrap,
        env_id=getattr(model, "env_id", None),
        observation_space=observation_space,
        action_space=action_space,
        training=training,
    )


def _hold_attribute(model: Any) -> int | None:
    """Return the model's `hold`, if that is a number of slots and not, say, a method or a flag of the same name."""
    hold = getattr(model, "hold", None)
    if isinstance(hold, bool) or not isinstance(hold, Integral):
        return None
    return checks.whole_number("the policy's hold", hold, 1)


def begin_episode(setup: Setup, batched: bool = False) -> Callable[[Any], Any]:
    """Return the policy as a function of an observation, or of a batch of them, with no memory of earlier episodes."""
    model = setup.model
    if callable(reset := getattr(model, "reset", None)):
        reset()
    if not hasattr(model, "predict"):
        return model
    as_in_training = setup.training.begin_episode(batched)
    memory: dict[str, Any] = {}

    def act(observation: Any) -> Any:
        action, state = model.predict(as_in_training(observation), deterministic=True, **memory)
        if state is not None:
            memory["state"] = state
        return action

    return act
