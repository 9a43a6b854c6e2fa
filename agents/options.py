"""An algorithm's own options: checked against its signature, and kept as JSON, never as code."""

import copy
import inspect
import json
from collections.abc import Mapping
from typing import Any

from stable_baselines3 import DQN, PPO, SAC
from torch import nn

from uavenv.support import checks

from .policy_table import row_of

ALGORITHMS: dict[str, Any] = {"ppo": PPO, "sac": SAC, "dqn": DQN}
_ACTIVATIONS = {"relu": nn.ReLU, "tanh": nn.Tanh, "elu": nn.ELU, "gelu": nn.GELU, "silu": nn.SiLU}
# A config may come from someone else's file, so the sizes that it can ask for have limits.
_MOST_UNITS, _MOST_LAYERS, _LARGEST_NUMBER = 4096, 16, 10**9
# Set by the run itself, fit only for code, or beyond what a checkpoint holds.
_RESERVED = {
    *("self", "policy", "env", "seed", "device", "verbose", "tensorboard_log", "_init_setup_model"),
    *("observation_space", "action_space", "lr_schedule", "use_sde", "action_noise", "optimize_memory_usage"),
}


def mlp_class(algorithm: str) -> Any:
    """Return the class of the algorithm's own MLP."""
    return ALGORITHMS[algorithm].policy_aliases["MlpPolicy"]


def checked_options(options: Any, algorithm: str, policy: str, control: str) -> dict[str, Any]:
    """Return a copy of `options` in the types of JSON, if the algorithm and the policy take every one of them."""
    if not isinstance(options, Mapping):
        raise ValueError(f"options is {checks.one_line(options)}: give a dictionary, such as {{'gamma': 0.99}}")
    try:
        plain = json.loads(json.dumps(dict(options), default=_as_json, allow_nan=False))
    except (TypeError, ValueError) as error:
        raise ValueError(f"options are stored as JSON, so give numbers, text and lists: {error}") from error
    learner = ALGORITHMS[algorithm]
    _check_like_defaults(f"option of {learner.__name__}", plain, _defaults(learner) | {"policy_kwargs": {}})
    _check_network(plain.get("policy_kwargs", {}), algorithm, policy, control)
    return plain


def algorithm_with_options(ours: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """Return our arguments for the algorithm with the user's on top, all but `policy_kwargs`."""
    arguments = ours | copy.deepcopy(options)
    arguments.pop("policy_kwargs", None)
    if isinstance(arguments.get("train_freq"), list):  # JSON has no tuples
        arguments["train_freq"] = tuple(arguments["train_freq"])
    return arguments


def network_with_options(ours: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """Return our `policy_kwargs` with the user's on top. They are a copy, as Stable-Baselines3 writes into them."""
    arguments = ours | copy.deepcopy(options.get("policy_kwargs", {}))
    if "activation_fn" in arguments:
        arguments["activation_fn"] = _ACTIVATIONS[arguments["activation_fn"]]
    return arguments


def _check_network(given: dict[str, Any], algorithm: str, policy: str, control: str) -> None:
    """Refuse `policy_kwargs` that the policy does not take, or that ask for a network of an absurd size."""
    row = row_of(policy, control)
    defaults = row.options or _defaults(mlp_class(algorithm))
    _check_like_defaults(f"entry of policy_kwargs for the {policy} policy", given, defaults)
    if "activation_fn" in given:
        checks.choice("activation_fn", given["activation_fn"], _ACTIVATIONS)
    if "width" in given:
        checks.whole_number("width", given["width"], row.least_width, _MOST_UNITS)
    if "rounds" in given:
        checks.whole_number("rounds", given["rounds"], 1, _MOST_LAYERS)
    layers = given.get("net_arch", [])  # one list, or one for the actor and one for the critic
    for sizes in layers.values() if isinstance(layers, dict) else [layers]:
        if not isinstance(sizes, list) or len(sizes) > _MOST_LAYERS:
            raise ValueError(f"net_arch is {checks.one_line(layers)}: give the layers' sizes, such as [256, 256]")
        for size in sizes:
            checks.whole_number("a size in net_arch", size, 1, _MOST_UNITS)


def _as_json(value: Any) -> Any:
    """Return the name of an activation, or an array as lists. JSON calls this for what it cannot write itself."""
    for name, activation in _ACTIVATIONS.items():
        if value is activation:
            return name
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{checks.one_line(value)} is code")


def _is_reserved(name: str) -> bool:
    return name in _RESERVED or name.endswith("_class")


def _defaults(cls: Any) -> dict[str, Any]:
    """Return the arguments of this class that a user may set, with their defaults."""
    parameters = inspect.signature(cls.__init__).parameters
    return {name: parameter.default for name, parameter in parameters.items() if not _is_reserved(name)}


def _check_like_defaults(what: str, given: dict[str, Any], defaults: Mapping[str, Any]) -> None:
    """Refuse a name that has no default, and a value of another type than its default. `what` names such a name."""
    for name, value in given.items():
        if _is_reserved(name):
            raise ValueError(f"{name} cannot be an {what}: for full control, give agents.make_vec_env to SB3 yourself")
        default = defaults[checks.choice(what, name, defaults)]
        if isinstance(default, dict | bool) and type(value) is not type(default):
            raise ValueError(f"{name} is {checks.one_line(value)}: give a value like {default}")
        if type(default) in (int, float) and name != "train_freq":  # which may also be a pair
            check = checks.whole_number if isinstance(default, int) else checks.number
            check(name, value, -_LARGEST_NUMBER, _LARGEST_NUMBER)
