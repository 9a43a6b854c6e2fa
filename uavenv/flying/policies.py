"""A user's policy, whatever its form, and the environment that it was made for."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import partial
from itertools import product
from typing import Any

import gymnasium as gym

from ..catalogue.source import Source, kind_to_fly
from ..model.kinds import BY_ENV_ID, KINDS, Kind
from ..physics.objective import get_objective
from ..scenario import MAX_NODES, DoesNotFit
from ..simulation.controls import CONTROLS
from ..support import checks

Policy = Any
"""A function from an observation to an action, or a model with Stable-Baselines3's `predict`."""
STATED = ("control", "observation_space", "action_space", "env_id")
"""The attributes by which a policy may say what it was made for."""
Wrap = Callable[[gym.Env], gym.Env]


def is_policy(policy: Any) -> bool:
    """Return whether this has one of the forms of a policy."""
    return hasattr(policy, "predict") or callable(policy)


def begin_episode(policy: Policy) -> Callable[[Any], Any]:
    """Return the policy as a function, with no memory of an earlier episode."""
    if callable(reset := getattr(policy, "reset", None)):
        reset()
    if not hasattr(policy, "predict"):
        return policy
    memory: dict[str, Any] = {}

    def act(observation: Any) -> Any:
        action, state = policy.predict(observation, deterministic=True, **memory)
        if state is not None:
            memory["state"] = state
        return action

    return act


class Recorder(gym.Wrapper):
    """A wrapper that keeps each slot's info, beneath whatever the user's wrappers make of it."""

    def __init__(self, env: gym.Env) -> None:
        super().__init__(env)
        self.flown: list[dict[str, Any]] = []

    def reset(self, **arguments: Any) -> Any:
        self.flown = []
        return self.env.reset(**arguments)

    def step(self, action: Any) -> Any:
        observation, reward, terminated, truncated, info = self.env.step(action)
        self.flown.append({key: copy(value) for key, value in info.items()})
        return observation, reward, terminated, truncated, info


def environment_for(
    policy: Policy, scenario: Any, objective: str, control: str | None, wrap: Wrap | None, max_nodes: int | None = None
) -> tuple[gym.Env, Recorder]:
    """Return the wrapped environment that a policy was made for, and the recorder beneath its wrappers.

    If the policy states its spaces, each kind of world, control and padding is tried until one gives those.
    """

    def make(kind: Kind, control: str, nodes: int | None) -> tuple[gym.Env, Recorder]:
        recorder = Recorder(kind.environment(scenario, objective, control=control, max_nodes=nodes))
        env = wrap(recorder) if wrap else recorder
        if not isinstance(env, gym.Env):
            raise ValueError(f"wrap returned {checks.one_line(env)}: return the wrapped environment")
        return env, recorder

    control = control or getattr(policy, "control", None)
    observations = getattr(policy, "observation_space", None)
    actions = getattr(policy, "action_space", None)
    kinds = _kinds_to_try(scenario, getattr(policy, "env_id", None))
    if observations is None and actions is None:
        return make(kinds[0], control or "full", max_nodes)
    nodes = Source(scenario).capacity
    checks.choice("control", control or "full", CONTROLS)
    get_objective(objective)
    refusal = ""
    for kind, candidate in product(kinds, [control] if control else CONTROLS):
        try:
            for env, recorder in _paddings(partial(make, kind, candidate), nodes, observations):
                if _fits(observations, env.observation_space) and _fits(actions, env.action_space):
                    return env, recorder
        except ValueError as error:  # a wrapper may take only one control
            refusal = f" ({error})"
    where = f"on {kinds[0].env_id} " if len(kinds) == 1 else ""
    raise DoesNotFit(
        f"the policy's spaces (observations {_shape(observations)}, actions {_shape(actions)}) fit no environment for "
        f"this scenario of {nodes} nodes{refusal}: train {where}with max_nodes={nodes} or more, and pass the same "
        "wrappers as wrap"
    )


def _kinds_to_try(scenario: Any, env_id: str | None) -> Sequence[Kind]:
    """Return the kind of world that `env_id` names; or else all that can fly the scenario, the simplest first."""
    if env_id:
        return [BY_ENV_ID[checks.choice("env_id", env_id, BY_ENV_ID)]]
    return KINDS[KINDS.index(kind_to_fly(scenario)) :]


def _paddings(
    make: Callable[[int], tuple[gym.Env, Recorder]], nodes: int, wanted: gym.Space | None
) -> Iterator[tuple[gym.Env, Recorder]]:
    """Yield the environment without padding; then with as much as gives the wanted size of observation.

    Whatever the wrappers do, each node is taken to add as many values as the first one does.
    """
    unpadded, recorder = make(nodes)
    yield unpadded, recorder
    size = gym.spaces.flatdim(unpadded.observation_space)
    missing = 0 if wanted is None else gym.spaces.flatdim(wanted) - size
    if missing > 0 and nodes < MAX_NODES:
        one_more, _ = make(nodes + 1)
        per_node = gym.spaces.flatdim(one_more.observation_space) - size
        if per_node and missing % per_node == 0:
            yield make(nodes + missing // per_node)


def _fits(stated: gym.Space | None, space: gym.Space) -> bool:
    """Return whether a space has the size that a policy states, if it states one. The limits may differ."""
    return stated is None or (stated.shape, gym.spaces.flatdim(stated)) == (space.shape, gym.spaces.flatdim(space))


def _shape(space: gym.Space | None) -> str:
    return "not stated" if space is None else str(space.shape or gym.spaces.flatdim(space))
