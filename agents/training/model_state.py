"""A Stable-Baselines3 model's state as plain tensors with names, so that a checkpoint needs no unpickling."""

from typing import Any

import torch
from stable_baselines3 import SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm

from ..store import Tensors

_BUFFER_ARRAYS = ("observations", "next_observations", "actions", "rewards", "dones")


def under(prefix: str, tensors: Tensors) -> Tensors:
    """Return the tensors whose names begin with `prefix/`, without it."""
    return {name.removeprefix(f"{prefix}/"): value for name, value in tensors.items() if name.startswith(f"{prefix}/")}


def prefixed(prefix: str, tensors: Tensors) -> Tensors:
    """Return copies of the tensors, with `prefix/` before each name."""
    return {f"{prefix}/{name}": value.detach().clone() for name, value in tensors.items()}


def model_state(model: BaseAlgorithm) -> Tensors:
    """Return all that training needs to go on: weights, optimisers, and any replay buffer."""
    state = {"timesteps": torch.tensor(model.num_timesteps)}
    for part, values in model.get_parameters().items():
        if part == "policy":
            state |= prefixed(part, values)
        else:  # an optimiser
            for index, moments in values["state"].items():
                state |= prefixed(f"{part}/{index}", moments)
    if isinstance(model, SAC) and model.log_ent_coef is not None:
        state["log_ent_coef"] = model.log_ent_coef.detach().clone()
    if isinstance(model, OffPolicyAlgorithm) and model.replay_buffer:
        buffer = model.replay_buffer
        state |= {f"buffer/{name}": torch.from_numpy(getattr(buffer, name)) for name in _BUFFER_ARRAYS}
        state["buffer/cursor"] = torch.tensor([buffer.pos, buffer.full])
    return state


def restore(model: BaseAlgorithm, state: Tensors) -> None:
    """Fill a new model with what `model_state` returned. It keeps its own learning rate."""
    parameters: dict[str, Any] = model.get_parameters()
    for part, values in parameters.items():
        if part == "policy":
            parameters[part] = under(part, state)
        else:  # an optimiser
            for name, moment in under(part, state).items():
                index, key = name.split("/")
                values["state"].setdefault(int(index), {})[key] = moment.clone()
    model.set_parameters(parameters, device="cpu")
    model.num_timesteps = int(state["timesteps"])
    if isinstance(model, SAC) and model.log_ent_coef is not None:
        model.log_ent_coef.data.copy_(state["log_ent_coef"])
    if isinstance(model, OffPolicyAlgorithm) and model.replay_buffer:
        buffer = model.replay_buffer
        for name in _BUFFER_ARRAYS:
            getattr(buffer, name)[:] = state[f"buffer/{name}"].numpy()
        position, full = state["buffer/cursor"]
        buffer.pos, buffer.full = int(position), bool(full)
