"""What `DecisionPolicy` minimises when it imitates a teacher.

The errors are absolute rather than squared: where the teacher could go either way, the mean of the two is no use.
"""

import torch
from torch import Tensor
from torch.nn.functional import smooth_l1_loss

from uavenv.simulation import observation as o

from .decision_policy import DecisionPolicy
from .decisions import FIRST_NODE, LEVEL, POINT
from .examples import HORIZON, Examples

_STOP_WEIGHT = 0.3  # of the point's distance from the teacher's next stop, beside the error of the heading
# Small errors count as squared ones, so that the gradient fades as a fit becomes exact. These say what is small.
_SMALL_PRICE_ERROR = 0.3
_SMALL_SQUARED_DISTANCE = 0.02


def imitation_loss(policy: DecisionPolicy, batch: Examples) -> Tensor:
    """Return the mean error of the policy's points and, unless it only steers, of its prices."""
    decisions, _, places, _ = policy.decide(batch.observations)
    point = places.centre + decisions[:, :POINT] * places.span
    loss = _heading_error(point, batch) + _STOP_WEIGHT * _distances(point, batch.stop).mean()
    return loss if policy.flight_only else loss + _price_error(decisions, batch)


def _heading_error(point: Tensor, batch: Examples) -> Tensor:
    """Return how far from the teacher a flight toward `point` ends after `HORIZON` slots, over the longest flight."""
    seen = batch.observations
    longest = (HORIZON * seen[:, o.REACH, None] / seen[:, o.ALTITUDE, None]).clamp(min=1e-6)
    distance = (point.square().sum(dim=1, keepdim=True) + 1e-12).sqrt()
    reached = point / torch.maximum(distance, longest)
    return _distances(reached, batch.soon / longest).mean()


def _price_error(decisions: Tensor, batch: Examples) -> Tensor:
    """Return the error of the nodes' entries. Each node counts by its share of the value of the energy left."""
    nodes = batch.entries.shape[1]
    entries = decisions[:, LEVEL, None] + decisions[:, FIRST_NODE : FIRST_NODE + nodes]
    errors = smooth_l1_loss(entries, batch.entries, reduction="none", beta=_SMALL_PRICE_ERROR)
    return (batch.stakes * errors).sum(dim=1).mean()


def _distances(points: Tensor, targets: Tensor) -> Tensor:
    return ((points - targets).square().sum(dim=1) + _SMALL_SQUARED_DISTANCE).sqrt()
