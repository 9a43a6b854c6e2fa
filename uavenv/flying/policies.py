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
    return hasattr(policy, "predict") or callable(policy)


def begin_episode(policy: Policy) -> Callable[[Any], Any]:
    """The policy as a function, with no memory of an earlier episode."""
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
    """Keeps each slot's info, beneath whatever the user's wrappers make of it."""

    def __init__(self, env: gym.Env) -> None:
        super().__init__(env)
        self.flown: list[dict[str, Any]] = []

    def reset(self, **arguments: Any) -> Any:
        self.flown = []
        return self.env.reset(**arguments)

    def step(self, action: Any) -> Any:
        result = self.env.step(action)
        info = result[4]
        self.flown.append({key: copy(info[key]) for key in info})
        return result


def environment_for(
    policy: Policy, scenario: Any, objective: str, control: str | None, wrap: Wrap | None, max_nodes: int | None = None
) -> tuple[gym.Env, Recorder]:
    """The wrapped environment whose spaces are the policy's, if it states any: padded, and with its control."""

    def make(kind: Kind, control: str, nodes: int | None) -> tuple[gym.Env, Recorder]:
        recorder = Recorder(kind.environment(scenario, objective, control=control, max_nodes=nodes))
        if not isinstance(env := wrap(recorder) if wrap else recorder, gym.Env):
            raise ValueError(f"wrap returned {checks.one_line(env)}: return the wrapped environment")
        return env, recorder

    own_control, seen, done, env_id = (getattr(policy, name, None) for name in STATED)
    control = control or own_control
    if env_id:
        kinds: Sequence[Kind] = [BY_ENV_ID[checks.choice("env_id", env_id, BY_ENV_ID)]]
    else:
        kinds = KINDS[KINDS.index(kind_to_fly(scenario)) :]
    if seen is None and done is None:
        return make(kinds[0], control or "full", max_nodes)
    least, refusal = Source(scenario).capacity, ""
    checks.choice("control", control or "full", CONTROLS)
    get_objective(objective)
    for kind, candidate in product(kinds, [control] if control else CONTROLS):
        try:
            for env, recorder in _paddings(partial(make, kind, candidate), least, seen):
                if _same(seen, env.observation_space) and _same(done, env.action_space):
                    return env, recorder
        except ValueError as error:  # a wrapper may take only one control
            refusal = f" ({error})"
    raise DoesNotFit(
        f"the policy's spaces (observations {_shape(seen)}, actions {_shape(done)}) fit no environment for this "
        f"scenario of {least} nodes{refusal}: train {f'on {kinds[0].env_id} ' * (len(kinds) == 1)}with "
        f"max_nodes={least} or more, and pass the same wrappers as wrap"
    )


def _paddings(
    make: Callable[[int], tuple[gym.Env, Recorder]], least: int, wanted: gym.Space | None
) -> Iterator[tuple[gym.Env, Recorder]]:
    """Without padding; then with as much as gives the wanted size, since each node adds as many values."""
    yield (first := make(least))
    size = gym.spaces.flatdim(first[0].observation_space)
    if wanted is not None and (missing := gym.spaces.flatdim(wanted) - size) > 0 and least < MAX_NODES:
        each = gym.spaces.flatdim(make(least + 1)[0].observation_space) - size
        if each and missing % each == 0:
            yield make(least + missing // each)


def _same(stated: gym.Space | None, space: gym.Space) -> bool:
    return stated is None or (stated.shape, gym.spaces.flatdim(stated)) == (space.shape, gym.spaces.flatdim(space))


def _shape(space: gym.Space | None) -> str:
    return "not stated" if space is None else str(space.shape or gym.spaces.flatdim(space))
