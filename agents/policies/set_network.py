"""The layers of `SetPolicy`: two rounds of messages between the places, with the nodes' prices set between them.

Where to fly is learned outright, as a score for each place. Prices are not: one node's price changes the reward too
little for PPO to find it. So the network forecasts how the time that is left will be shared among the places, and one
closed formula turns that forecast into prices, which the network may then correct. Nothing is iterated or searched.

In a fleet each UAV forecasts the time of the whole team, since the nodes send to whichever UAV hears them best.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import pad, softplus

from . import set_teams
from .set_features import MISSION_FEATURES, PLACE_FEATURES, SURPLUS
from .set_places import DIRECTIONS, END, TINY, UAV, Places
from .set_teams import Team

# The columns of the steering layer: a place's score, the critic's attention to it, and a nudge along each direction.
_SCORE, _ATTENTION, _NUDGES = range(3)
_ABSENT = -1e4  # added to the score of padding, which a softmax then leaves out
_POOLS = 2  # weighted means of the places in a round's summary
_WORTH_FEATURES, _TEAM_WORTH_FEATURES = 5, 1
_WIDER = 4  # the layers for the whole mission run once and not for each place, and so can be this much wider
_SCORE_GAIN = 4.0  # scores must come to differ by several units within a few thousand small updates
_FIRST_WEIGHTS = 0.01  # of the last layers: an untrained network favours no place
_CLIPPED = 4.0  # of logarithms of ratios: a greater ratio changes no choice
_MOST_SURPLUS = 2.0  # of ln worth over the threshold: with more, every slot is served without any scaling

# Before anything is learned, the forecast favours places that are loud, near a node of their own, and within reach.
# Powers of 1 on the first two would share the time as a tour of all the nodes does, and few missions have time for one.
_BY_LOUDNESS, _BY_OWN_SHARE, _BY_DETOUR = 1.5, 0.75, 6.0
_NO_NODE_OF_ITS_OWN = -2.0  # stands for ln of the own share, at a place that is no node: that of one node among seven
_BY_RECEIVER = 2.0  # the loudest UAV receives, but a lower power lets one that is nearly as loud count too
_LEAST_HOVERING = 0.02  # of the time left, however much of it the flights take


class Outputs(NamedTuple):
    """What the network makes of B observations."""

    log_chances: Tensor  # (B, P): ln of the chance of flying toward each place
    waypoints: Tensor  # (B, P, 2): the point that stands for each place, in altitudes from the UAV
    flight: Tensor  # (B, 2): the altitude, from −1 at the lowest to 1 at the highest, and a change of speed
    spending: Tensor  # (B, 2): the level of all the weights, and a change of the margin for phase error
    log_weights: Tensor  # (B, K): ln of each node's weight (1 / price), over K times its average budget
    mean_reward: Tensor  # (B,): what the critic expects of a slot from now on, times the mission's slots


class SetNetwork(nn.Module):
    """Maps places to a choice among them, the nodes' prices and the critic's value.

    `width` is the size of each place's state. For `outage`, the prices and the critic heed the SNR threshold. With
    `fleet`, it also reads the features of a `Team`.
    """

    def __init__(self, width: int, outage: bool, fleet: bool = False) -> None:
        super().__init__()
        self._outage, wide = outage, _WIDER * width
        place_features = PLACE_FEATURES + (set_teams.PLACE_FEATURES if fleet else 0)
        mission_features = MISSION_FEATURES + (set_teams.MISSION_FEATURES if fleet else 0)
        worth_features = _WORTH_FEATURES + (_TEAM_WORTH_FEATURES if fleet else 0)
        directions = DIRECTIONS + (set_teams.DIRECTIONS if fleet else 0)
        self.place = nn.Linear(place_features, width, bias=False)
        self.mission = nn.Linear(mission_features, width)
        self.first_round = _Round(width, message=width, mission=mission_features)
        self.second_round = _Round(width, message=worth_features, mission=mission_features)
        self.steering = nn.Linear(width, _NUDGES + directions)
        self.flight = nn.Linear(wide, 2)
        # It reads the summary, the pooled places, the UAV's place, and two numbers for the worth: the mean, and here.
        self.critic = nn.Sequential(nn.Linear(wide + 2 * width + 2, wide), nn.ReLU(), nn.Linear(wide, 1))
        for last in (self.steering, self.flight, self.critic[-1]):
            nn.init.normal_(last.get_parameter("weight"), std=_FIRST_WEIGHTS)
            nn.init.zeros_(last.get_parameter("bias"))
        # These begin at zero, so that while they are frozen the prices are those of the closed formula alone.
        self.pricing = nn.ModuleDict(
            {
                "forecast": nn.Linear(width, 3),  # a score, and where the time of the flights there and home counts
                "shortcut": nn.Linear(place_features, 1),  # straight from the features to that score
                "correction": nn.Linear(width, 1),
                "spending": nn.Linear(wide, 2),
            }
        )
        for parameter in self.pricing.parameters():
            nn.init.zeros_(parameter)

    def forward(self, places: Places, log_threshold: Tensor, team: Team | None = None) -> Outputs:
        """Return the outputs for a batch. `log_threshold` (B, 1) is ln of the SNR threshold."""
        if team is not None:
            places = _with_team(places, team)
        absent, nodes = (1 - places.present) * _ABSENT, places.log_even.shape[1]
        state = (self.place(places.features) + self.mission(places.mission)[:, None]).relu_()
        # Each place hears from the nodes, in proportion to their parts of the signal there.
        state, _ = self.first_round(state, places.contributions @ state[:, -nodes:], absent, places.mission)

        # The beamformer divides a slot's cost among the nodes as they contribute to its amplitude. So the forecast
        # gives each node's share of the cost to come, and its energy lasts if its weight is even spending over that.
        times = self._forecast(places, state, absent, team)
        shares = (times[:, None] @ places.contributions)[:, 0] + TINY
        log_relative_shares = (shares * places.present[:, -nodes:].sum(dim=1, keepdim=True)).log()
        log_worth, mean_log_worth = _worth(places, times, shares)
        worth_features = _worth_features(log_worth - mean_log_worth, times, log_relative_shares)
        if team is not None:
            worth_features = torch.cat([worth_features, _lead_over_team(log_worth, team)], dim=-1)
        state, summary = self.second_round(state, worth_features, absent, places.mission)

        log_weights = places.log_even - log_relative_shares + self.pricing["correction"](state[:, -nodes:])[..., 0]
        if self._outage:
            # A slot is served where its worth meets the threshold, so scale the usual worth to that.
            log_surplus = mean_log_worth + places.peak[:, None] - log_threshold
            log_weights = log_weights - log_surplus.clamp(-_CLIPPED, _MOST_SURPLUS)

        steering = self.steering(state)
        pooled = (torch.softmax(steering[..., _ATTENTION] + absent, dim=1)[:, None] @ state)[:, 0]
        for_critic = torch.cat([summary, pooled, state[:, UAV], mean_log_worth, worth_features[:, UAV, :1]], dim=1)
        return Outputs(
            log_chances=torch.log_softmax(_SCORE_GAIN * steering[..., _SCORE] + absent, dim=1),
            waypoints=places.positions + (steering[..., _NUDGES:, None] * places.directions).sum(dim=2),
            flight=self.flight(summary),
            spending=self.pricing["spending"](summary),
            log_weights=log_weights,
            mean_reward=self._rough_reward(places, times, log_worth) + self.critic(for_critic)[:, 0],
        )

    def _rough_reward(self, places: Places, times: Tensor, log_worth: Tensor) -> Tensor:
        """Return a closed-form guess (B,) at a slot's mean reward, so that the critic need learn only its error."""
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
        learned = self.pricing["forecast"](state)
        scores = learned[..., 0] + self.pricing["shortcut"](places.features)[..., 0]
        hovering = torch.softmax(prior + _SCORE_GAIN * scores + absent, dim=1)
        flying = (hovering[:, None] @ (places.legs * torch.sigmoid(learned[..., 1:])))[:, 0]
        time_to_hover = (1 - flying.sum(dim=1, keepdim=True)).clamp(min=_LEAST_HOVERING)
        if team is not None:
            receiving = torch.softmax(_BY_RECEIVER * places.loudness + (1 - team.is_uav) * _ABSENT, dim=1)
            way_out, way_home = flying.split(1, dim=1)
            return hovering * time_to_hover + way_out * receiving + pad(way_home, (END, absent.shape[1] - END - 1))
        # The two flights' times go to the first two places, which are the UAV and the end.
        return hovering * time_to_hover + pad(flying, (0, absent.shape[1] - END - 1))


def _with_team(places: Places, team: Team) -> Places:
    """Return the places with the team's features and directions after their own, and with the team's flights."""
    return places._replace(
        legs=team.legs,
        detours=team.detours,
        directions=torch.cat([places.directions, team.directions], dim=2),
        features=torch.cat([places.features, team.features], dim=2),
        mission=torch.cat([places.mission, team.mission], dim=1),
    )


@torch.no_grad()
def _lead_over_team(log_worth: Tensor, team: Team) -> Tensor:
    """Return (B, P, 1) by how much each place's worth passes the highest at any UAV, which is the receiver's."""
    receivers = (log_worth + (1 - team.is_uav) * _ABSENT).amax(dim=1, keepdim=True)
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


class _Round(nn.Module):
    """Updates each place from its own state, a message of its own, and a summary of the whole mission."""

    def __init__(self, width: int, message: int, mission: int) -> None:
        super().__init__()
        self.attention = nn.Linear(width, _POOLS, bias=False)
        self.summary = nn.Sequential(nn.Linear((_POOLS + 2) * width + mission, _WIDER * width), nn.ReLU())
        self.broadcast = nn.Linear(_WIDER * width, width)
        self.own = nn.Linear(width, width, bias=False)
        self.message = nn.Linear(message, width, bias=False)

    def forward(self, state: Tensor, messages: Tensor, absent: Tensor, mission: Tensor) -> tuple[Tensor, Tensor]:
        """Return the places' new state (B, P, width), and the summary."""
        pooled = torch.softmax(self.attention(state).transpose(1, 2) + absent[:, None], dim=2) @ state
        summary = self.summary(torch.cat([pooled.flatten(1), state[:, : END + 1].flatten(1), mission], dim=1))
        change = self.own(state).add_(self.message(messages)).add_(self.broadcast(summary)[:, None]).relu_()
        return state + change, summary
