"""Learning from lessons.

The errors are absolute rather than squared: where the teacher could go either way, the mean of the two is no use.
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import smooth_l1_loss

from uavenv.simulation import observation as o

from .decisions import FIRST_NODE, IN_3D, LEVEL
from .lessons import HORIZON, Examples
from .route_policy import RoutePolicy
from .set_policy import SetPolicy

_BATCH = 128


def study(policy: SetPolicy | RoutePolicy, examples: Examples, updates: int, rng: np.random.Generator) -> float:
    """Take `updates` gradient steps on random batches, and return the mean loss."""
    # Batches of similar node counts waste little work on padding.
    nodes = examples.entries.shape[1]
    counts = examples.observations[:, o.HEADER + o.PRESENT :: o.BLOCK][:, :nodes].sum(dim=1).numpy()
    drawn = rng.integers(len(counts), size=updates * _BATCH)
    batches = drawn[np.argsort(counts[drawn] + rng.uniform(0, 6, len(drawn)))].reshape(updates, _BATCH)
    total = 0.0
    for rows in rng.permutation(batches):
        batch = Examples(*(column[rows] for column in examples if column is not None))
        loss = _route_loss(policy, batch) if isinstance(policy, RoutePolicy) else _set_loss(policy, batch)
        policy.optimizer.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(policy.parameters(), 1.0, foreach=True)
        policy.optimizer.step()
        total += loss.item()
    return total / updates


def _set_loss(policy: SetPolicy, batch: Examples) -> Tensor:
    decisions, _, places, _ = policy.decide(batch.observations)
    point = places.centre + decisions[:, :2] * places.span
    loss = _heading_error(point, batch) + 0.3 * _distances(point, batch.stop).mean()
    return loss if decisions.shape[1] == 2 else loss + _price_error(decisions, batch)


def _route_loss(policy: RoutePolicy, batch: Examples) -> Tensor:
    decisions, thought, _ = policy.decide(batch.observations)
    point = thought.point[:, 0]
    loss = _heading_error(point, batch) + 0.6 * _distances(point, batch.stop).log1p().mean()
    for stay in thought.stays:
        nodes = stay[:, 0, 2:] + 1e-9
        loss = (
            loss
            - 0.15
            * (batch.stays[:, : nodes.shape[1]] * (nodes / nodes.sum(dim=1, keepdim=True)).log()).sum(dim=1).mean()
        )
    if batch.observations.shape[1] > o.HEADER + o.BLOCK * batch.entries.shape[1]:  # in 3-D
        errors = smooth_l1_loss(decisions[:, -IN_3D:], batch.aloft[:, :2], reduction="none", beta=0.3)
        loss = loss + (errors[:, 0] + errors[:, 1] * batch.aloft[:, 2]).mean()
    return loss if decisions.shape[1] <= 2 + IN_3D else loss + 1.5 * _price_error(decisions, batch)


def _heading_error(point: Tensor, batch: Examples) -> Tensor:
    far = (HORIZON * batch.observations[:, o.REACH, None] / batch.observations[:, o.ALTITUDE, None]).clamp(min=1e-6)
    soon = point / torch.maximum((point.square().sum(dim=1, keepdim=True) + 1e-12).sqrt(), far)
    return _distances(soon, batch.soon / far).mean()


def _price_error(decisions: Tensor, batch: Examples) -> Tensor:
    entries = decisions[:, LEVEL, None] + decisions[:, FIRST_NODE : FIRST_NODE + batch.entries.shape[1]]
    return (batch.stakes * smooth_l1_loss(entries, batch.entries, reduction="none", beta=0.3)).sum(dim=1).mean()


def _distances(a: Tensor, b: Tensor) -> Tensor:
    return ((a - b).square().sum(dim=1) + 0.02).sqrt()
