"""The values of `TrainConfig.policy`, and all that differs between them. Only this module imports `legacy/route/`.

`"set"` names two networks, which share no weights, and `row_of` tells them apart by the control. Under `"waypoint"` it
is `SetPolicy`. Under any other it is the older `DecisionPolicy`. Stored configs have that name for both, so it stays.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.policies import BasePolicy

from .legacy import decision_loss
from .legacy.decision_policy import DecisionPolicy
from .legacy.imitation import Imitation
from .legacy.memory import Memory, no_memory
from .legacy.route import loss as route_loss
from .legacy.route import memory as route_memory
from .legacy.route.policy import RoutePolicy
from .policies.extractor import SetFeatures
from .policies.set_policy import SetPolicy
from .policies.task import Task


@dataclass(frozen=True, kw_only=True)
class PPOSettings:
    """How PPO trains a policy. Each update learns from one whole episode of every environment."""

    environments: int
    batch_size: Callable[[int], int]
    """Gives the steps in one gradient step, for those in an update."""
    epochs: int
    gae_lambda: Callable[[int], float]
    """Gives λ for the number of decisions in an episode."""


@dataclass(frozen=True, kw_only=True)
class PolicyRow:
    """One kind of policy."""

    network: type[BasePolicy] | None
    """Its class, or `None` for the algorithm's own MLP."""
    arguments: Callable[[Task], dict[str, Any]]
    """Gives our `policy_kwargs`."""
    options: Mapping[str, Any] | None = None
    """The `policy_kwargs` that a user may set, with a value of the type of each. `None` allows the MLP's."""
    least_width: int = 2
    first_noise: float = -1.0
    """The logarithm of the deviation of PPO's first noise, from scratch."""
    takes_any_nodes: bool
    """Whether one network serves any number and order of nodes, and so can learn from many scenarios."""
    needs_teacher: bool = False
    memory: Callable[[Task], Memory] = no_memory
    best_outputs: Callable[[Any, np.ndarray], np.ndarray]
    """Gives a network's outputs for a batch of inputs, without noise and before any limit."""
    ppo: PPOSettings
    imitation: Imitation | None = None


def _outputs_by_torch(network: BasePolicy, inputs: np.ndarray) -> np.ndarray:
    with torch.no_grad():  # `predict` would refuse any number of nodes but that of training
        return network._predict(torch.tensor(inputs), deterministic=True).numpy()


def _even_batch_size(steps: int) -> int:
    """Return the largest size up to `_WAYPOINT_BATCH` that divides the steps, so that no batch is ragged."""
    return next(size for size in range(min(_WAYPOINT_BATCH, steps), 0, -1) if steps % size == 0)


_WAYPOINT_BATCH = 512  # steps: fewer would spend the time on PyTorch's calls
_SIZE_OPTIONS = {"width": 48, "rounds": 3, "log_std_init": 0.0}
_PPO_FOR_ANY_NODES = PPOSettings(
    environments=128, batch_size=lambda steps: steps // 8, epochs=2, gae_lambda=lambda decisions: 0.85
)

ON_WAYPOINTS = PolicyRow(
    network=SetPolicy,
    arguments=lambda task: {"objective": task.objective, "optimizer_kwargs": {"eps": 1e-5, "fused": True}},
    options={"width": 32, "log_std_init": 0.0},
    takes_any_nodes=True,
    first_noise=0.0,  # its own is small already
    best_outputs=_outputs_by_torch,
    # Flying is cheaper than learning, so every update gets new flights.
    ppo=PPOSettings(
        environments=512, batch_size=_even_batch_size, epochs=1, gae_lambda=lambda decisions: 0.75 ** (16 / decisions)
    ),
)
"""The row of `SetPolicy`, which puts out the environment's own actions."""

_MLP = PolicyRow(
    network=None,
    arguments=lambda task: {"net_arch": [64, 64], "optimizer_kwargs": {"eps": 1e-5, "fused": True}},
    takes_any_nodes=False,
    best_outputs=_outputs_by_torch,
    ppo=PPOSettings(
        environments=64,
        batch_size=lambda steps: steps // 4,
        epochs=4,
        # This λ reaches over the same share of an episode, however many decisions that has.
        gae_lambda=lambda decisions: 0.9 ** (16 / decisions),
    ),
)

POLICIES = {
    "mlp": _MLP,
    "features": replace(
        _MLP,
        arguments=lambda task: _MLP.arguments(task) | {"features_extractor_class": SetFeatures},
        takes_any_nodes=True,
    ),
    "set": PolicyRow(
        network=DecisionPolicy,
        arguments=lambda task: {"outage": task.outage, "format": task.format},
        options=_SIZE_OPTIONS,
        takes_any_nodes=True,
        best_outputs=_outputs_by_torch,
        ppo=_PPO_FOR_ANY_NODES,
        imitation=Imitation(
            loss=decision_loss.imitation_loss,
            unused_labels=("stays", "visits", "altitudes"),
            batch_size=128,
            updates_per_demonstration=2,
            parameter_groups=lambda network: [list(network.parameters())],
            learning_rate_after=1e-4,  # low, as PPO changes the very weights that were taught
        ),
    ),
    "route": PolicyRow(
        network=RoutePolicy,
        arguments=lambda task: {"outage": task.outage, "kind": route_memory.input_kind(task)},
        options=_SIZE_OPTIONS,
        least_width=4,  # its messages are a quarter as wide
        takes_any_nodes=True,
        needs_teacher=True,
        memory=route_memory.memory_for,
        best_outputs=RoutePolicy.best,
        ppo=_PPO_FOR_ANY_NODES,
        imitation=Imitation(
            loss=route_loss.imitation_loss,
            batch_size=64,
            updates_per_demonstration=4,
            parameter_groups=route_loss.parameter_groups,
            learning_rate_after=1e-3,  # PPO trains only the corrections, which begin at 0
            trusts_latest_round=True,  # more demonstrations help it by less than validation's noise
        ),
    ),
}


def row_of(policy: str, control: str) -> PolicyRow:
    """Return the row that serves a config's `policy` under its `control`."""
    return ON_WAYPOINTS if control == "waypoint" else POLICIES[policy]
