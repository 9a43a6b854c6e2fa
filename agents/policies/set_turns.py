"""The formulas between the two rounds of `SetNetwork`, for separate data: they tell how long each node still needs.

Under `collected` that follows from its data, and all weights begin equal. Under `min-rate` the network first forecasts
the rate that all nodes will reach, and a node's weight falls once it has passed that. Nothing is iterated or searched.
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import logsigmoid, pad

from .set_backlog import NEAR, RELATIONS, Backlog
from .set_places import Places
from .set_pricing import SCORE_GAIN, Outlook

USUAL_DEMAND = 8.0
"""The mean rate, in bit/s/Hz, that the critic takes all the data to need. An observation holds only what is left."""
_NEED_FEATURES = 6
_LEVEL_UNIT = 0.5  # of ln of what the formula expects the least rate to gain: what a forecast of 1 adds
_SELDOM = 2.0  # taken off the log-odds that a node is left behind, so that the critic begins with the formula
_STEEPNESS = 2.0  # by which ln weight falls for each slot of hovering that a node is past the level
_WAITING_WEIGHT = 2.0  # ln of the weight well short of the level: near the action's bound, so that it can fall far


class Turns(nn.ModuleDict):
    """The layers that set the nodes' weights, and their formulas."""

    def __init__(self, width: int, wide: int, has_buffers: bool) -> None:
        super().__init__({"correction": nn.Linear(width, 1)})
        self._has_buffers = has_buffers
        if not has_buffers:
            self.update({"level": nn.Linear(wide, 1), "left_behind": nn.Linear(width, 1)})

    @staticmethod
    def message_sizes(width: int) -> tuple[int, int]:
        """Return the size of what each round is told of a place."""
        related = RELATIONS * ((width + 1) // 2)
        return related, related + _NEED_FEATURES

    @staticmethod
    def related(backlog: Backlog, state: Tensor) -> Tensor:
        """Return what each place hears from the waiting nodes near it, before it and after it: half of their state."""
        _, count, _, nodes = backlog.relations.shape
        heard = backlog.relations.flatten(1, 2) @ state[:, -nodes:, state.shape[2] // 2 :].contiguous()
        return heard.unflatten(1, (count, RELATIONS)).flatten(2)

    def outlook(self, places: Places, state: Tensor, summary: Tensor, time_left: Tensor, backlog: Backlog) -> Outlook:
        """Return the weights, and what the nodes need. `time_left` (B, 1) is a share of the mission."""
        nodes = backlog.rates.shape[1]
        present, rates = places.present[:, -nodes:], backlog.rates
        if self._has_buffers:
            to_come = backlog.to_come / USUAL_DEMAND
        else:
            to_come = backlog.to_come * (_LEVEL_UNIT * self["level"](summary)).tanh().exp()
            rates = present * (rates + to_come - backlog.to_come)

        needs = rates * backlog.slots_per_rate  # in slots of hovering
        served = (backlog.is_served * needs).sum(dim=1, keepdim=True)
        own, after_parting = pad(needs, (state.shape[1] - nodes, 0)), served - backlog.parting
        features = [own, own / 5, after_parting / 2, after_parting / 8, served.expand_as(own) / 2]
        features.append((backlog.relations[:, :, NEAR] @ needs[..., None])[..., 0] / 5)
        messages = torch.cat([self.related(backlog, state), torch.stack(features, dim=-1).tanh()], dim=-1)

        log_weights = torch.zeros_like(needs) if self._has_buffers else _WAITING_WEIGHT + logsigmoid(_STEEPNESS * needs)
        for_critic = torch.cat([(served / 4).tanh(), (needs.amax(dim=1, keepdim=True) / 8).tanh()], dim=1)

        def mean_reward(last_state: Tensor, correction: Tensor) -> Tensor:
            """Under `min-rate`, the critic also tells what part of its backlog each node will never send."""
            expected = to_come + to_come.detach() * correction[:, None]
            if not self._has_buffers:
                lacking = (present * (rates + expected - to_come)).clamp(min=0)
                left_behind = torch.sigmoid(SCORE_GAIN * self["left_behind"](last_state[:, -nodes:])[..., 0] - _SELDOM)
                expected = expected - (left_behind * lacking).amax(dim=1, keepdim=True)
            return (expected / time_left)[:, 0]

        return Outlook(messages, log_weights, for_critic, mean_reward)
