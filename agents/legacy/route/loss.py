"""What the `route` policy minimises when it imitates a teacher.

The teacher says which nodes to visit, for how long, and at what altitude. The layers that move the stops take nothing
from it: they learn from the gradient of their own tour's value.
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits, smooth_l1_loss

from ..examples import Examples
from .inputs import PLAIN_2D
from .place_features import NODE_PLACES, UAV_PLACE
from .policy import RoutePolicy
from .workspace import STAY, TARGET_ALTITUDE, VISIT

_VISIT_WEIGHT, _STAY_WEIGHT, _ALTITUDE_WEIGHT = 2, 0.5, 0.3  # what each of the teacher's labels counts for
_ABSENT = 1e4  # taken from the logit of a padding node, so that it gets no share of the waiting
_PAST_THE_LIMITS = 1.5  # The best altitude is mostly at a limit, and a fit would fall a little short of it.
_SMALL_ALTITUDE_ERROR = 0.3  # a smaller one counts as squared, so that the gradient fades as a fit becomes exact
_GRADIENT_SCALE = 100  # multiplies the gradients of a tour's value
_SMALL_GRADIENT = 0.1  # the norm, after that scaling, below which gradients are not evened out
_MOVE_PENALTY = 1e-3  # on a move's squared amount, which draws a move that gains nothing to 0


def imitation_loss(policy: RoutePolicy, batch: Examples) -> Tensor:
    """Return the mean error of the policy's visits, waits and altitude, less what its moves of the stops gain."""
    outputs, workspace = policy.plan_with_gradients(batch.observations)
    present = torch.from_numpy(workspace.prices > 0)
    visits, stays = batch.visits[:, : present.shape[1]], batch.stays[:, : present.shape[1]]
    loss = torch.zeros(())
    for chosen in outputs.choices:
        errors = binary_cross_entropy_with_logits(chosen[:, NODE_PLACES:, VISIT], visits, reduction="none")
        loss = loss + _VISIT_WEIGHT * ((errors * present).sum(dim=1) / present.sum(dim=1)).mean()
        log_shares = torch.log_softmax(chosen[:, NODE_PLACES:, STAY] - _ABSENT * ~present, dim=1)
        loss = loss - _STAY_WEIGHT * (stays * log_shares).sum(dim=1).mean()
    if workspace.kind != PLAIN_2D:
        altitudes = outputs.choices[-1][:, UAV_PLACE, TARGET_ALTITUDE]
        error = smooth_l1_loss(altitudes, _PAST_THE_LIMITS * batch.altitudes, beta=_SMALL_ALTITUDE_ERROR)
        loss = loss + _ALTITUDE_WEIGHT * error
    for amounts, gradients in zip(outputs.amounts, outputs.gradients, strict=True):
        loss = loss + (amounts * (_MOVE_PENALTY * amounts - _evened(gradients))).sum(dim=(1, 2)).mean()
    return loss


def _evened(gradients: Tensor) -> Tensor:
    """Divide each tour's gradients by the root of their norm.

    A few tours are far off. They must not drown the many that need only a touch.
    """
    norms = _GRADIENT_SCALE * gradients.norm(dim=(1, 2), keepdim=True)
    return _GRADIENT_SCALE * gradients / (norms + _SMALL_GRADIENT).sqrt()


def parameter_groups(policy: RoutePolicy) -> list[list[nn.Parameter]]:
    """Return the stops' parameters apart from the others, as their loss is on a scale of its own."""
    named = list(policy.named_parameters())
    others = [parameter for name, parameter in named if ".stops" not in name]
    of_stops = [parameter for name, parameter in named if ".stops" in name]
    return [others, of_stops]
