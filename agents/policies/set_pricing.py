"""The formulas between the two rounds of `SetNetwork`, for a shared message: they set the nodes' prices.

One node's price changes the reward too little for PPO to find it. So the network forecasts how the time that is left
will be shared among the places, and one closed formula turns that forecast into prices, which the network may then
correct. Nothing is iterated or searched.

In a fleet each UAV forecasts the time of the whole team, since the nodes send to whichever UAV hears them best.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import pad, softplus

from .set_features import SURPLUS
from .set_places import END, TINY, UAV, Places
from .set_teams import Team

ABSENT = -1e4  # added to the score of padding, which a softmax then leaves out
SCORE_GAIN = 4.0  # scores must come to differ by several units within a few thousand small updates
_WORTH_FEATURES, _TEAM_WORTH_FEATURES = 5, 1
_CLIPPED = 4.0  # of logarithms of ratios: a greater ratio changes no choice
_MOST_SURPLUS = 2.0  # of ln worth over the threshold: with more, every slot is served without any scaling

# Before anything is learned, the forecast favours places that are loud, near a node of their own, and within reach.
# Powers of 1 on the first two would share the time as a tour of all the nodes does, and few missions have time for one.
_BY_LOUDNESS, _BY_OWN_SHARE, _BY_DETOUR = 1.5, 0.75, 6.0
_NO_NODE_OF_ITS_OWN = -2.0  # stands for ln of the own share, at a place that is no node: that of one node among seven
_BY_RECEIVER = 2.0  # the loudest UAV receives, but a lower power lets one that is nearly as loud count too
_LEAST_HOVERING = 0.02  # of the time left, however much of it the flights take


class Outlook(NamedTuple):
    """What the formulas make of the network's first round, for B observations."""

    messages: Tensor  # (B, P, ...): what the second round is told of each place
    log_weights: Tensor  # (B, K): before the network corrects them
    for_critic: Tensor  # (B, 2)
    mean_reward: Callable[[Tensor, Tensor], Tensor]
    """Gives `Outputs.mean_reward` from the places' last state and the critic's correction (B,) to a formula."""


class Pricing(nn.ModuleDict):
    """The layers that set the prices, and their formulas. For `outage`, they heed the SNR threshold."""

    def __init__(self, width: int, wide: int, place_features: int, outage: bool) -> None:
        layers = {
            "forecast": nn.Linear(width, 3),  # a score, and where the time of the flights there and home counts
            "shortcut": nn.Linear(place_features, 1),  # straight from the features to that score
            "correction": nn.Linear(width, 1),
            "spending": nn.Linear(wide, 2),
        }
        super().__init__(layers)
        self._outage = outage

    @staticmethod
    def message_sizes(width: int, fleet: bool) -> tuple[int, int]:
        """Return the size of what each round is told of a place."""
        return width, _WORTH_FEATURES + (_TEAM_WORTH_FEATURES if fleet else 0)

    def outlook(
        self, places: Places, state: Tensor, absent: Tensor, log_threshold: Tensor, team: Team | None
    ) -> Outlook:
        """Return the prices, and what follows from them. `log_threshold` (B, 1) is ln of the SNR threshold."""
        # The beamformer divides a slot's cost among the nodes as they contribute to its amplitude. So the forecast
        # gives each node's share of the cost to come, and its energy lasts if its weight is even spending over that.
        times, nodes = self._forecast(places, state, absent, team), places.log_even.shape[1]
        shares = (times[:, None] @ places.contributions)[:, 0] + TINY
        log_relative_shares = (shares * places.present[:, -nodes:].sum(dim=1, keepdim=True)).log()
        log_worth, mean_log_worth = _worth(places, times, shares)
        messages = _worth_features(log_worth - mean_log_worth, times, log_relative_shares)
        if team is not None:
            messages = torch.cat([messages, _lead_over_team(log_worth, team)], dim=-1)

        log_weights = places.log_even - log_relative_shares
        if self._outage:
            # A slot is served where its worth meets the threshold, so scale the usual worth to that.
            log_surplus = mean_log_worth + places.peak[:, None] - log_threshold
            log_weights = log_weights - log_surplus.clamp(-_CLIPPED, _MOST_SURPLUS)
        for_critic = torch.cat([mean_log_worth, messages[:, UAV, :1]], dim=1)
        rough_reward = self._rough_reward(places, times, log_worth)
        return Outlook(messages, log_weights, for_critic, lambda _, correction: rough_reward + correction)

    def _rough_reward(self, places: Places, times: Tensor, log_worth: Tensor) -> Tensor:
        """Return a closed-form guess (B,) at a slot's mean reward."""
        if self._outage:
            return torch.sigmoid(places.mission[:, SURPLUS])
        return (times.detach() * softplus(log_worth + places.peak[:, None])).sum(dim=1) / math.log(2)

    def _forecast(self, places: Places, state: Tensor, absent: Tensor, team: Team | None) -> Tensor:
        """Return the share (B, P) of the time left that is expected to be spent at each place.

        Part of the flight to a place counts as time where the UAV is now, and part of the flight home as time at the
        end. Both parts begin at a half. A team's flights are those of the UAV that makes each soonest, and the time
        on the way out counts where its UAVs are now, mostly at the loudest.
        """
        nodes, others = places.log_even.shape[1], absent.shape[1] - places.log_even.shape[1]
        own_share = places.contributions[:, -nodes:].diagonal(dim1=1, dim2=2)
        log_own_share = pad((own_share + TINY**2).log(), (others, 0), value=_NO_NODE_OF_ITS_OWN)
        prior = _BY_LOUDNESS * places.loudness + _BY_OWN_SHARE * log_own_share - _BY_DETOUR * places.detours
        learned = self["forecast"](state)
        scores = learned[..., 0] + self["shortcut"](places.features)[..., 0]
        hovering = torch.softmax(prior + SCORE_GAIN * scores + absent, dim=1)
        flying = (hovering[:, None] @ (places.legs * torch.sigmoid(learned[..., 1:])))[:, 0]
        time_to_hover = (1 - flying.sum(dim=1, keepdim=True)).clamp(min=_LEAST_HOVERING)
        if team is not None:
            receiving = torch.softmax(_BY_RECEIVER * places.loudness + (1 - team.is_uav) * ABSENT, dim=1)
            way_out, way_home = flying.split(1, dim=1)
            return hovering * time_to_hover + way_out * receiving + pad(way_home, (END, absent.shape[1] - END - 1))
        # The two flights' times go to the first two places, which are the UAV and the end.
        return hovering * time_to_hover + pad(flying, (0, absent.shape[1] - END - 1))


@torch.no_grad()
def _lead_over_team(log_worth: Tensor, team: Team) -> Tensor:
    """Return (B, P, 1) by how much each place's worth passes the highest at any UAV, which is the receiver's."""
    receivers = (log_worth + (1 - team.is_uav) * ABSENT).amax(dim=1, keepdim=True)
    return (2 * (log_worth - receivers)).tanh()[..., None]


@torch.no_grad()
def _worth(places: Places, times: Tensor, shares: Tensor) -> tuple[Tensor, Tensor]:
    """Return ln of each place's worth G = Σ g_k w_k over the peak SNR (B, P), and its mean over the forecast (B, 1)."""
    log_worth = ((places.contributions.square() @ (1 / shares)[..., None])[..., 0] + TINY**2).log() + places.loudness
    return log_worth, (times * log_worth).sum(dim=1, keepdim=True)


@torch.no_grad()
def _worth_features(above_mean: Tensor, times: Tensor, log_relative_shares: Tensor) -> Tensor:
    """Return what the second round is told of each place: its worth in three ways, its time and its share."""
    clipped = above_mean.clamp(-_CLIPPED, _CLIPPED)
    share = pad(log_relative_shares.clamp(min=-_CLIPPED), (times.shape[1] - log_relative_shares.shape[1], 0))
    better_than_here = (2 * (above_mean - above_mean[:, UAV, None])).tanh()
    return torch.stack([clipped, (4 * clipped).tanh(), better_than_here, 3 * times.sqrt(), share / 2], dim=-1)
