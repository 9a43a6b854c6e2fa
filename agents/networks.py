"""The network that a config describes. A run and a loaded agent both take its class and arguments from here."""

import contextlib
import random
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.policies import BasePolicy

from .config import TrainConfig, policy_of, task_of
from .options import ALGORITHMS, mlp_class, network_with_options

_FIRST_NOISE_IF_TAUGHT = -2.3  # ln of the deviation: a taught network is good already, and much noise would hide that


def network_class(config: TrainConfig) -> type[BasePolicy]:
    """Return the class of the config's network, which Stable-Baselines3 calls a policy."""
    return policy_of(config).network or mlp_class(config.algorithm)


def network_arguments(config: TrainConfig) -> dict[str, Any]:
    """Return the network's `policy_kwargs`: ours, with the user's on top."""
    ours = policy_of(config).arguments(task_of(config))
    if config.algorithm == "ppo":
        ours["log_std_init"] = _FIRST_NOISE_IF_TAUGHT if config.lessons else policy_of(config).first_noise
    return network_with_options(ours, config.options)


def build_network(config: TrainConfig, inputs: spaces.Space, outputs: spaces.Space) -> BasePolicy:
    """Return a network with random weights, for stored ones to replace. It needs no environment and no algorithm."""
    make: Any = network_class(config)
    with own_random_state(), blaming_options(config):
        return make(inputs, outputs, lambda progress: 0.0, **network_arguments(config))


@contextlib.contextmanager
def blaming_options(config: TrainConfig) -> Iterator[None]:
    """Turn whatever Stable-Baselines3 raises over its arguments into one line that names the user's options."""
    try:
        yield
    except (AssertionError, TypeError, KeyError, ValueError) as error:
        name = ALGORITHMS[config.algorithm].__name__
        raise ValueError(f"{name} refuses the options {config.options}: {error}") from error


@contextlib.contextmanager
def own_random_state() -> Iterator[None]:
    """Put the global generators back as the caller had them, since Stable-Baselines3 seeds them and draws from them."""
    python, numpy = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        with torch.random.fork_rng(devices=[]):
            yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)  # noqa: NPY002
