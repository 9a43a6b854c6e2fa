"""Stable-Baselines3 models, built from a config and filled from plain tensors, so that nothing needs unpickling."""

import contextlib
import random
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import flatdim
from stable_baselines3 import SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.policies import BasePolicy

from ..config import TrainConfig
from ..options import ALGORITHMS, as_arguments
from ..policies.decision_policy import SetPolicy
from ..policies.decisions import LIMIT
from ..route.memory import percept_kind
from ..route.policy import RoutePolicy
from .schedule import Segment
from .shaping import LearningEnv

Tensors = dict[str, torch.Tensor]
_POLICIES = {"mlp": "MlpPolicy", "set": SetPolicy, "route": RoutePolicy}
_BUFFER_VALUES = 5_000_000  # of observations, which sets how many transitions SAC and DQN remember
_BUFFER_ARRAYS = ("observations", "next_observations", "actions", "rewards", "dones")


def make_model(config: TrainConfig, segment: Segment, env: LearningEnv) -> BaseAlgorithm:
    """The deadline is part of the task and the return is the objective, so nothing is discounted."""
    ours: dict[str, Any] = {"gamma": 1.0, "learning_rate": segment.learning_rate}
    layers, mlp = {"net_arch": [64, 64], "optimizer_kwargs": {"eps": 1e-5, "fused": True}}, config.policy == "mlp"
    if config.algorithm == "ppo":
        network: dict[str, Any] = layers if mlp else {"outage": config.objective == "outage"}
        network |= {"kind": percept_kind(config)} if config.policy == "route" else {}
        network |= {"three_d": True} if config.policy == "set" and config.three_d else {}
        ours |= {
            "n_steps": env.episode_length,
            "batch_size": env.episode_length * env.num_envs // (4 if mlp else 8),
            "n_epochs": 4 if mlp else 2,
            "gae_lambda": 0.9 ** (16 / segment.decisions) if mlp else 0.85,
            "policy_kwargs": network | {"log_std_init": -2.3 if config.lessons else -1.0},
        }
    else:
        capacity = max(_BUFFER_VALUES // flatdim(env.observation_space), 2048)
        ours |= {"buffer_size": capacity, "batch_size": 256, "learning_starts": 2048, "train_freq": 1}
        ours |= {"policy_kwargs": layers}
        if config.algorithm == "sac":
            ours |= {"ent_coef": "auto_0.02", "tau": 0.02}
        else:
            ours |= {"exploration_initial_eps": segment.exploration, "exploration_final_eps": segment.exploration}
            ours |= {"target_update_interval": 2048, "gradient_steps": 2}
    kind, arguments = ALGORITHMS[config.algorithm], as_arguments(ours, config.options)
    try:
        model = kind(_POLICIES[str(config.policy)], env, device="cpu", **arguments)
    except (AssertionError, TypeError, KeyError, ValueError) as error:
        raise ValueError(f"{kind.__name__} refuses the options {config.options}: {error}") from error
    model.set_logger(Logger(None, []))
    return model


def decide(policy: BasePolicy, observations: np.ndarray) -> np.ndarray:
    """The policy's best decisions for a batch. Unlike `policy.predict`, this takes any number of nodes."""
    if isinstance(policy, RoutePolicy):
        return np.minimum(np.maximum(policy.best(observations), -LIMIT), LIMIT)
    with torch.no_grad():
        decisions = policy._predict(torch.tensor(observations), deterministic=True).numpy()
    if policy.squash_output:
        return policy.unscale_action(decisions)
    return decisions.clip(-LIMIT, LIMIT) if decisions.dtype.kind == "f" else decisions


def under(prefix: str, tensors: Tensors) -> Tensors:
    """The tensors whose names begin with `prefix/`, without it."""
    return {name.removeprefix(f"{prefix}/"): value for name, value in tensors.items() if name.startswith(f"{prefix}/")}


def prefixed(prefix: str, tensors: Tensors) -> Tensors:
    return {f"{prefix}/{name}": value.detach().clone() for name, value in tensors.items()}


def model_state(model: BaseAlgorithm) -> Tensors:
    """All that training needs to go on: weights, optimisers, and any replay buffer."""
    state = {"timesteps": torch.tensor(model.num_timesteps)}
    for part, values in model.get_parameters().items():
        if part == "policy":
            state |= prefixed(part, values)
        else:
            for index, moments in values["state"].items():
                state |= prefixed(f"{part}/{index}", moments)
    if isinstance(model, SAC) and model.log_ent_coef is not None:
        state["log_ent_coef"] = model.log_ent_coef.detach().clone()
    if isinstance(model, OffPolicyAlgorithm) and (buffer := model.replay_buffer):
        state |= {f"buffer/{name}": torch.from_numpy(getattr(buffer, name)) for name in _BUFFER_ARRAYS}
        state["buffer/cursor"] = torch.tensor([buffer.pos, buffer.full])
    return state


def restore(model: BaseAlgorithm, state: Tensors) -> None:
    parameters: dict[str, Any] = model.get_parameters()
    for part, values in parameters.items():
        if part == "policy":
            parameters[part] = under(part, state)
        else:
            for name, moment in under(part, state).items():
                index, key = name.split("/")
                values["state"].setdefault(int(index), {})[key] = moment.clone()
    model.set_parameters(parameters, device="cpu")
    model.num_timesteps = int(state["timesteps"])
    if isinstance(model, SAC) and model.log_ent_coef is not None:
        model.log_ent_coef.data.copy_(state["log_ent_coef"])
    if isinstance(model, OffPolicyAlgorithm) and (buffer := model.replay_buffer):
        for name in _BUFFER_ARRAYS:
            getattr(buffer, name)[:] = state[f"buffer/{name}"].numpy()
        buffer.pos, buffer.full = int(state["buffer/cursor"][0]), bool(state["buffer/cursor"][1])


@contextlib.contextmanager
def own_random_state() -> Iterator[None]:
    """SB3 seeds and draws from the global generators. Put them back as the caller had them."""
    python, numpy = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        with torch.random.fork_rng(devices=[]):
            yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)  # noqa: NPY002
