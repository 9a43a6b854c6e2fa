"""What a model of Stable-Baselines3 tells of its training, so that it is scored on what it learned to see.

A model keeps its training environment, with any `VecEnv` wrappers round it. Those that change observations become
*layers* here: functions between the environment and the model, which only read the wrappers' statistics.

Stable-Baselines3 is an extra, so it is imported only once one of its models has turned up.
"""

import copy
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

Layer = Callable[[], Callable[[Any], Any]]
"""Called at the start of an episode, it returns a function from a batch of observations to another."""

_RELOAD = "load it with PPO.load(path, env=VecNormalize.load(statistics_path, env)), or the like for its algorithm"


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
        _check_for_lost_normaliser(model, has_wrap)
    episode_steps = int(model.ep_info_buffer[-1]["l"]) if model.ep_info_buffer else None
    env = model.get_env()
    if env is None:
        return Training(episode_steps=episode_steps)
    layers, observation_space = _layers_of(env, has_wrap)
    base = env.unwrapped
    if getattr(base, "closed", False):  # its processes have ended, and cannot be asked
        return Training(observation_space=observation_space, layers=layers, episode_steps=episode_steps)
    if not has_wrap:
        _check_for_missing_wrap(base)
    return Training(
        control=_attribute(base, "control"),
        hold=_attribute(base, "hold"),
        observation_space=observation_space,
        layers=layers,
        episode_steps=episode_steps,
    )


def _attribute(base: Any, name: str) -> Any:
    """Return an attribute of the first training environment, or `None` if it has none."""
    if hasattr(base, "envs"):  # look beneath the user's wrappers, one of which may hold actions by itself
        return getattr(base.envs[0].unwrapped, name, None)
    return base.get_attr(name, [0])[0] if base.has_attr(name) else None


def _layers_of(env: Any, has_wrap: bool) -> tuple[tuple[Layer, ...], gym.Space]:
    """Return the layers that repeat a `VecEnv`'s wrappers, and the space of the observations that they take."""
    from stable_baselines3.common import vec_env

    wrappers = []
    while isinstance(env, vec_env.VecEnvWrapper):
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
    return tuple(layers), space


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


def _check_for_missing_wrap(base: Any) -> None:
    """Warn if Gymnasium wrappers changed the observations or actions in training."""
    if base.env_is_wrapped(gym.ObservationWrapper, [0])[0] or base.env_is_wrapped(gym.ActionWrapper, [0])[0]:
        warnings.warn(
            "the model was trained under wrappers that change observations or actions, and is scored without them: "
            "pass them as wrap",
            RuntimeWarning,
            stacklevel=2,
        )


def _check_for_lost_normaliser(model: Any, has_wrap: bool) -> None:
    """Refuse a model that learned from normalised observations and was loaded without their statistics.

    A saved model keeps its last observations, and under `VecNormalize` also some raw ones. Raw observations always
    share some nonzero values, such as the flag that a node is present, and normalising moves every one of those.
    """
    from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm

    raw, seen = model._last_original_obs, model._last_obs
    if raw is None:
        return
    if seen is None:  # loading it with an environment dropped these
        normalised, certain = isinstance(model, OnPolicyAlgorithm), False  # the others keep raw ones in any case
    else:
        pairs = [(raw[key], seen[key]) for key in raw if key in seen] if isinstance(raw, dict) else [(raw, seen)]
        normalised = certain = any(_shares_nothing(*pair) for pair in pairs)
    if not normalised:
        return
    message = f"the model was trained under VecNormalize, and no longer carries its statistics: {_RELOAD}"
    if certain and not has_wrap:
        raise ValueError(message)
    warnings.warn(
        f"{message}. Ignore this if wrap applies them, or if only rewards were normalised", RuntimeWarning, stacklevel=2
    )


def _shares_nothing(raw: Any, seen: Any) -> bool:
    """Return whether two batches of vectors have no nonzero value in common. Maps need have none, and do not count."""
    return np.ndim(raw) == np.ndim(seen) == 2 and not np.isin(raw[raw != 0], seen).any()
