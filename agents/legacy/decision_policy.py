"""A Stable-Baselines3 policy that makes decisions for any number of nodes, in any order."""

from typing import Any, NamedTuple

import torch
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn
from torch.distributions import Normal

from uavenv.simulation import observation as o

from ..policies.formats import Format
from .decision_network import Trunk, implied_weights
from .decisions import FIRST_NODE, POINT, PRICE_SCALE
from .gaussian import GaussianPolicy
from .places import END, MISSION_FEATURES, NODES, UAV, Places, describe

_HEADS = 4  # for each place: how much to steer toward it, the time spent there, its entry, and the margin
_FIRST_HEAD_WEIGHTS = 0.01  # small, so that a new network favours no place
_STEERING_SHARPNESS = 2  # multiplies the logits that choose among the places
_VERTICAL_SCALE = 0.1  # keeps a new network near the middle altitude, at top speed


class Decided(NamedTuple):
    """The network's pass over B observations."""

    mean: Tensor
    """(B, entries) the decisions, without noise."""
    counts: Tensor
    """(B, entries) 1 for each entry that counts, and 0 for padding."""
    places: Places
    state: Tensor
    """(B, P, width) what the trunk has made of each place."""


class DecisionPolicy(GaussianPolicy):
    """Reads its point and its prices off a network over the places, which has this `width` and number of `rounds`.

    All nodes' entries have one deviation. The layers' names are those of the tensors in stored agents.
    """

    def __init__(
        self, *args: Any, outage: bool, format: Format, width: int = 48, rounds: int = 3, **kwargs: Any
    ) -> None:
        self._outage, self._format = outage, format
        self._width, self._rounds = width, rounds
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        width, vertical = self._width, self._format.vertical_entries
        self.flight_only = self.action_space.shape == (POINT + vertical,)
        self.trunk = Trunk(width, self._rounds)
        self.heads = nn.Linear(width, _HEADS)
        nn.init.normal_(self.heads.weight, std=_FIRST_HEAD_WEIGHTS)
        nn.init.zeros_(self.heads.bias)
        self.attention = nn.Linear(width, 1)
        self.critic = nn.Sequential(
            nn.Linear(3 * width + MISSION_FEATURES, 128), nn.ReLU(), nn.Linear(128, 64), nn.ReLU(), nn.Linear(64, 1)
        )
        self.aloft = nn.Linear(width + self._format.tail_values, vertical) if vertical else None
        self.log_std = nn.Parameter(torch.full((FIRST_NODE + 1,), float(self.log_std_init)))
        self.optimizer = torch.optim.Adam(self.parameters(), lr=lr_schedule(1), eps=1e-5, fused=True)

    def decide(self, observations: Tensor) -> Decided:
        """Return the decisions without noise. The trunk sees level flight, and one more layer adds what is vertical."""
        level = self._decide_level(observations[:, : self._format.level_size(observations.shape[1])])
        if self.aloft is None:
            return level
        tail = observations[:, -self._format.tail_values :]
        vertical = _VERTICAL_SCALE * self.aloft(torch.cat([level.state[:, UAV], tail], dim=1))
        return level._replace(
            mean=torch.cat([level.mean, vertical], dim=1),
            counts=nn.functional.pad(level.counts, (0, vertical.shape[1]), value=1.0),
        )

    def _decide_level(self, observations: Tensor) -> Decided:
        """Steer toward a weighted mean of the places, at the prices that suit a guess of where the time is spent."""
        places = describe(observations, self._outage)
        state = self.trunk(places)
        steer, stay, entries, margin = self.heads(state).unbind(dim=-1)
        attraction = torch.softmax(_STEERING_SHARPNESS * steer + places.absent, dim=1)
        point = (attraction[:, None] @ places.offsets)[:, 0]
        point = (point - places.centre) / places.span
        if self.flight_only:
            return Decided(point, torch.ones_like(point), places, state)

        time_shares = torch.softmax(stay + places.absent, dim=1)
        node_entries = implied_weights(places, time_shares) / PRICE_SCALE + entries[:, NODES]
        # The UAV's own place gives the level and the margin.
        mean = torch.cat([point, entries[:, UAV, None], margin[:, UAV, None], node_entries * places.present], dim=1)
        counts = nn.functional.pad(places.present, (FIRST_NODE, 0), value=1.0)
        # The places leave out the padding that the whole batch shares, and a decision must have it.
        capacity = (observations.shape[1] - o.HEADER) // o.BLOCK
        padding = (0, FIRST_NODE + capacity - mean.shape[1])
        return Decided(nn.functional.pad(mean, padding), nn.functional.pad(counts, padding), places, state)

    def _judge(self, observations: Any) -> tuple[Normal, Tensor, Tensor]:
        mean, counts, places, state = self.decide(observations)
        state = state.detach()  # the critic's errors must not disturb what was taught
        attention = torch.softmax(self.attention(state)[..., 0] + places.absent, dim=1)
        pooled = (attention[:, None] @ state)[:, 0]
        values = self.critic(torch.cat([pooled, state[:, UAV], state[:, END], places.mission], dim=1))
        deviations = self.log_std[torch.arange(mean.shape[1]).clamp(max=FIRST_NODE)].exp()
        return Normal(mean, deviations, validate_args=False), counts, values

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        if deterministic:
            return self.decide(observation).mean
        decisions, _, _ = self.forward(observation)
        return decisions
