"""Fitting a network to a teacher's demonstrations."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.policies import BasePolicy

from uavenv.simulation import observation as o

from .examples import Examples

_MOST_GRADIENT = 1.0  # the norm to which each group of parameters' gradient is clipped
_NODE_COUNT_BLUR = 6  # how far the node counts in a batch may differ: less wastes less on padding, and mixes less


@dataclass(frozen=True, kw_only=True)
class Imitation:
    """How a policy learns from a teacher's demonstrations."""

    loss: Callable[[Any, Examples], torch.Tensor]
    unused_labels: tuple[str, ...] = ()
    """The members of `Examples` that the loss does not read, and that a run does not store."""
    batch_size: int
    updates_per_demonstration: int
    parameter_groups: Callable[[Any], list[list[torch.nn.Parameter]]]
    """Gives the groups of a network's parameters whose gradients are clipped together."""
    learning_rate_after: float
    """The default for the reinforcement learning that follows."""
    trusts_latest_round: bool = False
    """Whether each round of demonstrations displaces the ones before it, whatever validation says."""


def fit(network: BasePolicy, imitation: Imitation, examples: Examples, updates: int, rng: np.random.Generator) -> None:
    """Take `updates` gradient steps on random batches of the examples."""
    groups = imitation.parameter_groups(network)
    for rows in _draw_batches(examples, updates, imitation.batch_size, rng):
        batch = Examples(*(column[rows] for column in examples if column is not None))
        loss = imitation.loss(network, batch)
        network.optimizer.zero_grad()
        loss.backward()
        for group in groups:
            torch.nn.utils.clip_grad_norm_(group, _MOST_GRADIENT, foreach=True)
        network.optimizer.step()


def _draw_batches(examples: Examples, count: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """Return (count, size) random rows. Those of a batch have similar numbers of nodes, and so little padding."""
    capacity = examples.entries.shape[1]
    present = examples.observations[:, o.HEADER + o.PRESENT :: o.BLOCK][:, :capacity]
    node_counts = present.sum(dim=1).numpy()
    drawn = rng.integers(len(node_counts), size=count * size)
    by_node_count = np.argsort(node_counts[drawn] + rng.uniform(0, _NODE_COUNT_BLUR, len(drawn)))
    return rng.permutation(drawn[by_node_count].reshape(count, size))
