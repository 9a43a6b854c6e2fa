"""Learning from lessons.

The errors are absolute rather than squared: where the teacher could go either way, the mean of the two is no use.
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, smooth_l1_loss

from uavenv.simulation import observation as o

from ..policies.decision_policy import SetPolicy
from ..policies.decisions import FIRST_NODE, IN_3D, LEVEL
from ..route.board import STAY, VISIT
from ..route.outlook import FLAT
from ..route.policy import RoutePolicy
from .lessons import HORIZON, Examples

_BATCH = {SetPolicy: 128, RoutePolicy: 64}
_PAST_THE_LIMITS = 1.5  # The best altitude is mostly at a limit, and a fit would fall a little short of it.


def study(policy: SetPolicy | RoutePolicy, examples: Examples, updates: int, rng: np.random.Generator) -> float:
    """Take `updates` gradient steps on random batches, and return the mean loss."""
    # Batches of similar node counts waste little work on padding.
    nodes = examples.entries.shape[1]
    counts = examples.observations[:, o.HEADER + o.PRESENT :: o.BLOCK][:, :nodes].sum(dim=1).numpy()
    drawn = rng.integers(len(counts), size=updates * _BATCH[type(policy)])
    batches = drawn[np.argsort(counts[drawn] + rng.uniform(0, 6, len(drawn)))].reshape(updates, -1)
    total, named = 0.0, list(policy.named_parameters())
    # The stops have a loss of their own, on another scale.
    parts = [part for own in (False, True) if (part := [p for name, p in named if (".stops" in name) == own])]
    for rows in rng.permutation(batches):
        batch = Examples(*(column[rows] for column in examples if column is not None))
        loss = _route_loss(policy, batch) if isinstance(policy, RoutePolicy) else _set_loss(policy, batch)
        policy.optimizer.zero_grad()
        loss.backward()
        for part in parts:
            torch.nn.utils.clip_grad_norm_(part, 1.0, foreach=True)
        policy.optimizer.step()
        total += loss.item()
    return total / updates


def _set_loss(policy: SetPolicy, batch: Examples) -> Tensor:
    decisions, _, places, _ = policy.decide(batch.observations)
    point = places.centre + decisions[:, :2] * places.span
    loss = _heading_error(point, batch) + 0.3 * _distances(point, batch.stop).mean()
    return loss if decisions.shape[1] <= 2 + IN_3D else loss + _price_error(decisions, batch)


def _route_loss(policy: RoutePolicy, batch: Examples) -> Tensor:
    """The teacher says which nodes to visit. The stops learn from the value of their own sketch."""
    thought, board = policy.consider(batch.observations)
    present, loss = torch.from_numpy(board.prices > 0), torch.zeros(())
    visits, stays = batch.visits[:, : present.shape[1]], batch.stays[:, : present.shape[1]]
    for chosen in thought.choices:
        errors = binary_cross_entropy_with_logits(chosen[:, 2:, VISIT], visits, reduction="none")
        loss = loss + 2 * ((errors * present).sum(dim=1) / present.sum(dim=1)).mean()
        loss = loss - 0.5 * (stays * torch.log_softmax(chosen[:, 2:, STAY] - 1e4 * ~present, dim=1)).sum(dim=1).mean()
    if board.kind != FLAT:
        loss = loss + 0.3 * smooth_l1_loss(thought.choices[-1][:, 0, -1], _PAST_THE_LIMITS * batch.altitudes, beta=0.3)
    for amounts, gradients in zip(thought.amounts, thought.gradients, strict=True):
        # A few sketches are far off. They must not drown the many that need only a touch.
        evened = 100 * gradients / (100 * gradients.norm(dim=(1, 2), keepdim=True) + 0.1).sqrt()
        loss = loss + (amounts * (1e-3 * amounts - evened)).sum(dim=(1, 2)).mean()
    return loss


def _heading_error(point: Tensor, batch: Examples) -> Tensor:
    far = (HORIZON * batch.observations[:, o.REACH, None] / batch.observations[:, o.ALTITUDE, None]).clamp(min=1e-6)
    soon = point / torch.maximum((point.square().sum(dim=1, keepdim=True) + 1e-12).sqrt(), far)
    return _distances(soon, batch.soon / far).mean()


def _price_error(decisions: Tensor, batch: Examples) -> Tensor:
    entries = decisions[:, LEVEL, None] + decisions[:, FIRST_NODE : FIRST_NODE + batch.entries.shape[1]]
    return (batch.stakes * smooth_l1_loss(entries, batch.entries, reduction="none", beta=0.3)).sum(dim=1).mean()


def _distances(a: Tensor, b: Tensor) -> Tensor:
    return ((a - b).square().sum(dim=1) + 0.02).sqrt()
