"""What a model of Stable-Baselines3 tells of its training, so that it is scored on what it learned to see.

A model keeps its training environment, with any `VecEnv` wrappers round it. Those that change observations become
*layers* here: functions between the environment and the model, which only read the wrappers' statistics.

Stable-Baselines3 is an extra, so it is imported only once one of its models has turned up.
"""

import copy
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from ..wrappers import DiscreteHeadings
from .lost_statistics import check_for_lost_normaliser

Layer = Callable[[], Callable[[Any], Any]]
"""Called at the start of an episode, it returns a function from a batch of observations to another."""


@dataclass(frozen=True, kw_only=True)
class Training:
    """What a model shows of how it was trained. `None` is "not known"."""

    control: str | None = None
    hold: int | None = None
    observation_space: gym.Space | None = None
    """Beneath the layers."""
    layers: tuple[Layer, ...] = ()
    """From the environment to the model."""
    episode_steps: int | None = None
    """The length of its last episode, which hints at a hold when the environment is gone."""

    def begin_episode(self, batched: bool) -> Callable[[Any], Any]:
        """Return the function that passes one episode's observations, or batches of them, through the layers."""
        functions = [layer() for layer in self.layers]

        def through_layers(batch: Any) -> Any:
            for function in functions:
                batch = function(batch)
            return batch

        if batched or not functions:
            return through_layers

        def one_through_layers(observation: Any) -> Any:
            if _has_rows(observation, self.observation_space):  # a fleet's are a batch to a policy that its UAVs share
                return through_layers(observation)
            return _indexed(through_layers(_indexed(observation, np.newaxis)), 0)

        return one_through_layers


def _has_rows(observation: Any, space: Any) -> bool:
    """Tell whether an observation has one more axis than those of this space."""
    if isinstance(observation, dict):
        return any(_has_rows(part, space[key]) for key, part in observation.items())
    return np.ndim(observation) > len(space.shape)


def _indexed(observation: Any, index: int | None) -> Any:
    """Index an array, or each array of a dictionary, along its first axis."""
    if isinstance(observation, dict):
        return {key: _indexed(part, index) for key, part in observation.items()}
    return np.asarray(observation)[index]


def training_of(model: Any, has_wrap: bool) -> Training:
    """Return what a policy shows of its training: nothing, unless it is a model of Stable-Baselines3.

    Whatever shaped its observations and cannot be repeated is refused, or gets a warning where it may be harmless.
    `has_wrap` says that the user gave wrappers, which may stand in for it.
    """
    if "stable_baselines3" not in sys.modules:
        return Training()
    from stable_baselines3.common.base_class import BaseAlgorithm

    if not isinstance(model, BaseAlgorithm):
        return Training()
    if model.get_vec_normalize_env() is None:
        check_for_lost_normaliser(model, has_wrap)
    episode_steps = int(model.ep_info_buffer[-1]["l"]) if model.ep_info_buffer else None
    env = model.get_env()
    if env is None:
        return Training(episode_steps=episode_steps)
    base, layers, observation_space = _layers_of(env, has_wrap)
    known = Training(observation_space=observation_space, layers=layers, episode_steps=episode_steps)
    if getattr(base, "closed", False):  # its processes have ended, and cannot be asked
        return known
    if first := _first_environment(base, has_wrap):
        changes = any(_changes_the_spaces(type(wrapper)) for wrapper in wrappers_of(first))
        # Look beneath the user's wrappers, one of which may hold actions by itself.
        control, hold = (getattr(first.unwrapped, name, None) for name in ("control", "hold"))
    elif _is_supersuits(base):
        return known
    else:
        has_headings = hasattr(model.action_space, "headings")  # which explains a wrapper of actions
        kinds = [gym.ObservationWrapper] if has_headings else [gym.ObservationWrapper, gym.ActionWrapper]
        changes = any(base.env_is_wrapped(kind, [0])[0] for kind in kinds)
        control, hold = (base.get_attr(name, [0])[0] if base.has_attr(name) else None for name in ("control", "hold"))
    if changes and not has_wrap:
        warnings.warn(
            "the model was trained under wrappers that change observations or actions, and is scored without them: "
            "pass them as wrap",
            RuntimeWarning,
            stacklevel=2,
        )
    return replace(known, control=control, hold=hold)


def _is_supersuits(env: Any) -> bool:
    return type(env).__module__.startswith("supersuit.")


def _first_environment(base: Any, has_wrap: bool) -> gym.Env | None:
    """Return the first training environment with its Gymnasium wrappers, if it is an object of this process."""
    if not _is_supersuits(base):
        return base.envs[0] if hasattr(base, "envs") else None
    (first, *_) = getattr(base.venv, "vec_envs", [base.venv])
    parallel = getattr(first, "par_env", None)
    if parallel is None or (parallel is not parallel.unwrapped and not has_wrap):
        warnings.warn(
            "the model was trained through SuperSuit, in other processes or under its wrappers, which scoring cannot "
            "repeat: give its hold in uavenv.Policy, and do in wrap whatever else changed observations or actions",
            RuntimeWarning,
            stacklevel=2,
        )
    return None if parallel is None else vars(parallel.unwrapped).get("_env")


def wrappers_of(env: gym.Env) -> Iterator[gym.Wrapper]:
    """Yield an environment's Gymnasium wrappers, from the outside in."""
    while isinstance(env, gym.Wrapper):
        yield env
        env = env.env


def _changes_the_spaces(wrapper: type) -> bool:
    """Tell whether a wrapper changes observations or actions, in a way that scoring does not repeat by itself."""
    return issubclass(wrapper, gym.ObservationWrapper | gym.ActionWrapper) and wrapper is not DiscreteHeadings


def _layers_of(env: Any, has_wrap: bool) -> tuple[Any, tuple[Layer, ...], gym.Space]:
    """Return what lies beneath a `VecEnv`'s wrappers, the layers that repeat them, and the space that those take."""
    from stable_baselines3.common import vec_env

    wrappers = []
    while isinstance(env, vec_env.VecEnvWrapper) and not _is_supersuits(env):
        wrappers.append(env)
        env = env.venv
    layers: list[Layer] = []
    space = env.observation_space
    for wrapper in reversed(wrappers):
        if layer := _layer_for(wrapper):
            layers.append(layer)
        elif isinstance(wrapper, vec_env.VecMonitor | vec_env.VecCheckNan | vec_env.VecVideoRecorder):
            continue
        elif has_wrap and not layers:  # `wrap` acts beneath every layer, so only there can it stand in
            space = wrapper.observation_space
        else:
            _complain_of_unknown(wrapper)
    return env, tuple(layers), space


def _layer_for(wrapper: Any) -> Layer | None:
    """Return the layer that changes observations as one of Stable-Baselines3's own wrappers does."""
    from stable_baselines3.common import vec_env

    if isinstance(wrapper, vec_env.VecNormalize):
        return lambda: wrapper.normalize_obs  # unlike its `step`, this never updates the statistics
    if isinstance(wrapper, vec_env.VecFrameStack):
        return partial(_FrameStack, wrapper.stacked_obs)
    if isinstance(wrapper, vec_env.VecTransposeImage):
        return lambda: wrapper.transpose_observations
    if isinstance(wrapper, vec_env.VecExtractDictObs):
        return lambda: lambda batch: batch[wrapper.key]
    return None


def _complain_of_unknown(wrapper: Any) -> None:
    """Refuse a wrapper that changes the space of observations. Warn of any other, which may change only rewards."""
    cause = f"the model was trained under {type(wrapper).__name__}, which scoring cannot repeat"
    remedy = "do the same in a Gymnasium wrapper and pass it as wrap, or in a function that calls the model"
    if wrapper.observation_space != wrapper.venv.observation_space:
        raise ValueError(f"{cause}: {remedy}")
    warnings.warn(
        f"{cause}. If it changes observations or actions, the score is wrong: {remedy}", RuntimeWarning, stacklevel=2
    )


class _FrameStack:
    """One episode of a `VecFrameStack`: its latest observations side by side, with zeros before the first."""

    def __init__(self, stack: Any) -> None:
        self._stack = copy.deepcopy(stack)  # the original is in the middle of an episode of training
        self._begun = False

    def __call__(self, batch: Any) -> Any:
        size = len(next(iter(batch.values())) if isinstance(batch, dict) else batch)
        if self._begun:
            stacked, _ = self._stack.update(batch, np.zeros(size, bool), [{}] * size)
            return stacked
        self._begun = True
        parts = self._stack.sub_stacked_observations.values() if isinstance(batch, dict) else [self._stack]
        for part in parts:
            part.stacked_obs = np.zeros((size, *part.stacked_obs.shape[1:]), part.stacked_obs.dtype)
        return self._stack.reset(batch)
