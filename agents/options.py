"""An algorithm's own options: checked against its signature, and kept as JSON, never as code."""

import inspect
import json
from collections.abc import Mapping
from typing import Any

from stable_baselines3 import DQN, PPO, SAC
from torch import nn

from uavenv.support import checks

ALGORITHMS: dict[str, Any] = {"ppo": PPO, "sac": SAC, "dqn": DQN}
_ACTIVATIONS = {"relu": nn.ReLU, "tanh": nn.Tanh, "elu": nn.ELU, "gelu": nn.GELU, "silu": nn.SiLU}
_SET_POLICY = {"width": 48, "rounds": 3, "log_std_init": 0.0}
_MOST_UNITS, _MOST_LAYERS = 4096, 16
# Set by the run itself, fit only for code, or beyond what a checkpoint holds.
_RESERVED = {
    *("self", "policy", "env", "seed", "device", "verbose", "tensorboard_log", "_init_setup_model"),
    *("observation_space", "action_space", "lr_schedule", "use_sde", "action_noise", "optimize_memory_usage"),
}


def checked_options(options: Any, algorithm: str, policy: str) -> dict[str, Any]:
    """A copy of `options` in the types of JSON."""
    if not isinstance(options, Mapping):
        raise ValueError(f"options is {checks.one_line(options)}: give a dictionary, such as {{'gamma': 0.99}}")
    try:
        plain = json.loads(json.dumps(dict(options), default=_plain, allow_nan=False))
    except (TypeError, ValueError) as error:
        raise ValueError(f"options are stored as JSON, so give numbers, text and lists: {error}") from error
    kind = ALGORITHMS[algorithm]
    _check(f"option of {kind.__name__}", plain, _defaults(kind) | {"policy_kwargs": {}})
    network = plain.get("policy_kwargs", {})
    known = _SET_POLICY if policy != "mlp" else _defaults(kind.policy_aliases["MlpPolicy"])
    _check(f"entry of policy_kwargs for the {policy} policy", network, known)
    if "activation_fn" in network:
        checks.choice("activation_fn", network["activation_fn"], _ACTIVATIONS)
    checks.whole_number("width", network.get("width", 4), 4 if policy == "route" else 2, _MOST_UNITS)
    checks.whole_number("rounds", network.get("rounds", 1), 1, _MOST_LAYERS)
    layers = network.get("net_arch", [])
    for sizes in layers.values() if isinstance(layers, dict) else [layers]:
        if not isinstance(sizes, list) or len(sizes) > _MOST_LAYERS:
            raise ValueError(f"net_arch is {checks.one_line(layers)}: give the layers' sizes, such as [256, 256]")
        for size in sizes:
            checks.whole_number("a size in net_arch", size, 1, _MOST_UNITS)
    return plain


def as_arguments(ours: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """The algorithm's arguments: ours, with the user's on top."""
    arguments = ours | json.loads(json.dumps(options))  # a copy, as SB3 writes into `policy_kwargs`
    arguments["policy_kwargs"] = network = ours["policy_kwargs"] | arguments["policy_kwargs"]
    if "activation_fn" in network:
        network["activation_fn"] = _ACTIVATIONS[network["activation_fn"]]
    if isinstance(arguments.get("train_freq"), list):
        arguments["train_freq"] = tuple(arguments["train_freq"])
    return arguments


def _plain(value: Any) -> Any:
    if names := [name for name, activation in _ACTIVATIONS.items() if value is activation]:
        return names[0]
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{checks.one_line(value)} is code")


def _defaults(kind: Any) -> dict[str, Any]:
    parameters = inspect.signature(kind.__init__).parameters.values()
    return {p.name: p.default for p in parameters if p.name not in _RESERVED and not p.name.endswith("_class")}


def _check(what: str, given: dict[str, Any], defaults: dict[str, Any]) -> None:
    for name, value in given.items():
        if name in _RESERVED or name.endswith("_class"):
            raise ValueError(f"{name} cannot be an {what}: for full control, give agents.make_vec_env to SB3 yourself")
        usual = defaults[checks.choice(what, name, defaults)]
        if isinstance(usual, dict | bool) and type(value) is not type(usual):
            raise ValueError(f"{name} is {checks.one_line(value)}: give a value like {usual}")
        if type(usual) in (int, float) and name != "train_freq":
            (checks.whole_number if isinstance(usual, int) else checks.number)(name, value, -(10**9), 10**9)
