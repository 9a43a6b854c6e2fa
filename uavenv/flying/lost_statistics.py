"""Telling whether a saved model of Stable-Baselines3 learned under a `VecNormalize` that it no longer has."""

import contextlib
import warnings
from typing import Any

import numpy as np

_RELOAD = "load it with PPO.load(path, env=VecNormalize.load(statistics_path, env)), or the like for its algorithm"
# An input that is always 1 has a mean square of 1. `VecNormalize` makes that less than 1e-4 / (the steps so far).
_NEVER_SEEN = 1e-5


def check_for_lost_normaliser(model: Any, has_wrap: bool) -> None:
    """Refuse a model that learned from normalised observations and was loaded without their statistics.

    A saved model keeps its last observations, and under `VecNormalize` also some raw ones. Raw observations always
    share some nonzero values, such as the flag that a node is present, and normalising moves every one of those.
    """
    from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm

    raw, seen = model._last_original_obs, model._last_obs
    if raw is None:
        return
    if seen is None:  # loading it with an environment dropped these. An off-policy model keeps raw ones in any case
        normalised, certain = isinstance(model, OnPolicyAlgorithm) or _learned_without_its_ones(model, raw), False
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


def _learned_without_its_ones(model: Any, raw: Any) -> bool:
    """Return whether an off-policy model's network never met some input that is 1 in all these raw observations.

    A weight's gradient is that of its bias times its input, and Adam keeps the mean square of both with the model.
    """
    import torch

    network = getattr(model.policy, "actor", model.policy)
    moments = getattr(getattr(network, "optimizer", None), "state", {})
    never_seen = []

    def look(layer: Any, inputs: tuple[Any, ...]) -> None:
        of_weights, of_bias = (moments.get(part, {}).get("exp_avg_sq") for part in (layer.weight, layer.bias))
        if of_weights is not None and of_bias is not None:
            ones = (inputs[0].reshape(-1, layer.in_features) == 1).all(dim=0)
            never_seen.append(bool((of_weights.sum(dim=0)[ones] < _NEVER_SEEN * of_bias.sum()).any()))

    with contextlib.ExitStack() as hooks:
        for layer in network.modules():
            if isinstance(layer, torch.nn.Linear):
                hooks.enter_context(layer.register_forward_pre_hook(look))
        model.predict(raw, deterministic=True)
    return any(never_seen)
