"""The environment that a policy was made for. From the inside out: the simulator, a recorder, and the wrappers."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import partial
from itertools import product
from typing import Any

import gymnasium as gym

from ..catalogue.source import Source, kind_to_fly
from ..model.kinds import BY_ENV_ID, KINDS, Kind
from ..physics.objective import OBJECTIVES, is_separate
from ..scenario import MAX_NODES, DoesNotFit
from ..simulation.rows import row_of
from ..simulation.stepping.controls import CONTROLS
from ..support import checks
from ..wrappers import DiscreteHeadings
from .policies import Setup
from .sb3_models import wrappers_of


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
        if "trace" in info:
            traced = {key: rows.copy() for key, rows in info["trace"].items()}
            self.flown += [dict(zip(traced, slot, strict=True)) for slot in zip(*traced.values(), strict=True)]
        else:
            self.flown.append({key: copy(value) for key, value in info.items()})
        return observation, reward, terminated, truncated, info


class _Holding(gym.Wrapper):
    """A wrapper that acts as the environment's own `hold` does, for a recorder beneath it that needs no trace."""

    def __init__(self, env: gym.Env, hold: int) -> None:
        super().__init__(env)
        self.hold = hold

    def step(self, action: Any) -> Any:
        total = 0.0
        for _ in range(self.hold):
            observation, reward, terminated, truncated, info = self.env.step(action)
            total += float(reward)
            if terminated:
                break
        return observation, total, terminated, truncated, info


def environment_for(
    setup: Setup, scenario: Any, objective: str, padding: int | None = None
) -> tuple[gym.Env, Recorder]:
    """Return the wrapped environment that a policy was made for, and the recorder beneath its wrappers.

    If the policy states its spaces, each kind of world, control and padding is tried until one gives those: for
    a fleet, either whole or as each UAV's row. `padding` is the number of nodes for a policy that states neither its
    spaces nor `max_nodes`.
    """
    make = partial(_make, setup, scenario, objective)
    observations, actions = setup.observation_space, setup.action_space
    kinds, takes_turns = _kinds_to_try(scenario, objective, setup.env_id), is_separate(objective)
    if setup.trained_for in list(OBJECTIVES):
        _check_objective(setup.trained_for, objective)
    if setup.max_nodes:
        _check_room(scenario, setup.max_nodes)
    if observations is None and actions is None:
        return make(kinds[0], setup.control or "full", setup.max_nodes or padding)
    nodes = setup.max_nodes or Source(scenario).capacity
    checks.choice("control", setup.control or "full", CONTROLS)
    to_pad_for = None if setup.max_nodes else observations
    refusal = ""
    for kind, control in product(kinds, [setup.control] if setup.control else CONTROLS):
        try:
            for view in (_whole, row_of) if kind.has_uav_axis else (_whole,):
                for env, recorder in _paddings(partial(make, kind, control), nodes, to_pad_for, view):
                    if _fits(observations, view(env.observation_space)) and _fits(actions, view(env.action_space)):
                        if takes_turns and not setup.control and control in ("prices", "waypoint"):
                            _warn_of_a_guess(control)
                        return env, recorder
        except ValueError as error:  # a wrapper may take only one control
            refusal = f" ({error})"
    where = f"on {kinds[0].env_id} " if len(kinds) == 1 else ""
    refusal = f" under control={setup.control!r}{refusal}" if setup.control else refusal
    if isinstance(actions, gym.spaces.Discrete | gym.spaces.MultiDiscrete) and not (setup.headings or setup.wrap):
        raise DoesNotFit(
            "the policy's actions are discrete, and it does not say what they mean: pass the wrapper that it was "
            "trained under, as in wrap=uavenv.DiscreteHeadings"
        )
    fleet = "as many UAVs and " if kinds[0].has_uav_axis else ""
    raise DoesNotFit(
        f"the policy's spaces (observations {_shape(observations)}, actions {_shape(actions)}) fit no environment for "
        f"this scenario of {nodes} nodes{refusal}: train {where}with {fleet}max_nodes={nodes} or more, and pass the "
        "same wrappers as wrap"
    )


def _check_objective(trained_for: str, objective: str) -> None:
    """Refuse a policy of the other traffic. Warn of one for the other objective of separate data."""
    if is_separate(trained_for) != is_separate(objective):
        known = "separate data" if is_separate(trained_for) else "the shared message"
        raise DoesNotFit(f"the policy was trained for {trained_for}, and knows only {known}: train it for {objective}")
    if is_separate(objective) and trained_for != objective:
        warnings.warn(
            f"the policy was trained for {trained_for}, and under {objective} the last entry for each node of its "
            "observations means something else",
            RuntimeWarning,
            stacklevel=3,
        )


def _warn_of_a_guess(control: str) -> None:
    warnings.warn(
        f"with separate data, prices and waypoint have actions of one shape, and {control} is assumed: give the policy "
        "its control",
        RuntimeWarning,
        stacklevel=3,
    )


def is_shared(setup: Setup, env: gym.Env) -> bool:
    """Tell whether the policy states the spaces of one UAV's row, and not those of the fleet's environment it fits."""
    return not (_fits(setup.observation_space, env.observation_space) and _fits(setup.action_space, env.action_space))


def _whole(space: gym.Space) -> gym.Space:
    return space


def _check_room(scenario: Any, max_nodes: int) -> None:
    """Raise `DoesNotFit` if the scenario has more nodes than the policy has room for."""
    most = max(example.num_nodes for example in Source(scenario, MAX_NODES).examples())
    if most > max_nodes:
        raise DoesNotFit(f"the policy has max_nodes={max_nodes}, and the scenario has {most} nodes: train with more")


def _make(
    setup: Setup, scenario: Any, objective: str, kind: Kind, control: str, nodes: int | None
) -> tuple[gym.Env, Recorder]:
    make, hold = partial(kind.environment, scenario, objective, control=control, max_nodes=nodes), setup.hold or 1
    if setup.wrap:  # which may read the trace. Nothing tells whether it does
        recorder = Recorder(make(hold=hold, trace=True))
        env = setup.wrap(recorder)
    else:
        recorder = Recorder(make())
        env = _Holding(recorder, hold) if hold > 1 else recorder
    if not isinstance(env, gym.Env):
        raise ValueError(f"wrap returned {checks.one_line(env)}: return the wrapped environment")
    if setup.headings and isinstance(env.action_space, gym.spaces.Box):
        env = DiscreteHeadings(env, setup.headings)
    return env, recorder


def warn_of_running_statistics(env: gym.Env) -> None:
    """Warn of a wrapper that scales observations by statistics which it is still gathering.

    Each flight has new wrappers, so their statistics would begin again, and never be those of training.
    """
    for layer in wrappers_of(env):
        if getattr(layer, "update_running_mean", True) and any(map(_is_of_observations, vars(layer).items())):
            warnings.warn(
                f"{type(layer).__name__} gathers its statistics anew in each flight, so the policy does not see what "
                "it saw in training: in wrap, give it the obs_rms from training and set update_running_mean = False",
                RuntimeWarning,
                stacklevel=2,
            )


def _is_of_observations(attribute: tuple[str, Any]) -> bool:
    """Return whether a wrapper's attribute is a running mean and variance, and not of rewards, which no policy sees."""
    name, value = attribute
    is_running = all(hasattr(value, part) for part in ("mean", "var", "count"))
    return is_running and not name.lstrip("_").startswith(("ret", "rew"))


def _kinds_to_try(scenario: Any, objective: str, env_id: str | None) -> Sequence[Kind]:
    """Return the kind of world that `env_id` names; or else all that can fly the scenario, the simplest first.

    A single UAV is not tried as a fleet of one.
    """
    if env_id:
        return [BY_ENV_ID[checks.choice("env_id", env_id, BY_ENV_ID)]]
    simplest = kind_to_fly(scenario, objective)
    return [kind for kind in KINDS[KINDS.index(simplest) :] if kind.has_uav_axis == simplest.has_uav_axis]


def _paddings(
    make: Callable[[int], tuple[gym.Env, Recorder]],
    nodes: int,
    wanted: gym.Space | None,
    view: Callable[[gym.Space], gym.Space],
) -> Iterator[tuple[gym.Env, Recorder]]:
    """Yield the environment without padding; then with as much as gives the wanted size of observation.

    Whatever the wrappers do, each node is taken to add as many values as the first one does. `view` gives the
    part of the space that the policy sees.
    """
    unpadded, recorder = make(nodes)
    yield unpadded, recorder
    size = gym.spaces.flatdim(view(unpadded.observation_space))
    missing = 0 if wanted is None else gym.spaces.flatdim(wanted) - size
    if missing > 0 and nodes < MAX_NODES:
        one_more, _ = make(nodes + 1)
        per_node = gym.spaces.flatdim(view(one_more.observation_space)) - size
        if per_node and missing % per_node == 0:
            yield make(nodes + missing // per_node)


def _fits(stated: gym.Space | None, space: gym.Space) -> bool:
    """Return whether a space has the size that a policy states, if it states one. The limits may differ."""
    return stated is None or (stated.shape, gym.spaces.flatdim(stated)) == (space.shape, gym.spaces.flatdim(space))


def _shape(space: gym.Space | None) -> str:
    return "not stated" if space is None else str(space.shape or gym.spaces.flatdim(space))
