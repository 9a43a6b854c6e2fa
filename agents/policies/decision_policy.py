"""A Stable-Baselines3 policy for any number of nodes, in any order."""

from typing import Any

import torch
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn
from torch.distributions import Normal

from uavenv.simulation.observation import BLOCK, HEADER
from uavenv.simulation.observation_3d import TAIL, nodes_in

from .decision_network import MISSION_FEATURES, Places, Trunk, describe, implied_weights
from .decisions import FIRST_NODE, IN_3D, PRICE_SCALE
from .gaussian import GaussianPolicy


class SetPolicy(GaussianPolicy):
    """All nodes' entries have one deviation."""

    def __init__(
        self, *args: Any, outage: bool, three_d: bool = False, width: int = 48, rounds: int = 3, **kwargs: Any
    ) -> None:
        self._outage, self._three_d, self._size = outage, three_d, (width, rounds)
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        self._flight_only = self.action_space.shape == (2 + IN_3D * self._three_d,)
        width, rounds = self._size
        self.trunk = Trunk(width, rounds)
        self.heads = nn.Linear(width, 4)  # for each place: where to steer, where time goes, its entry, the margin
        nn.init.normal_(self.heads.weight, std=0.01)
        nn.init.zeros_(self.heads.bias)
        self.attention = nn.Linear(width, 1)
        self.critic = nn.Sequential(
            nn.Linear(3 * width + MISSION_FEATURES, 128), nn.ReLU(), nn.Linear(128, 64), nn.ReLU(), nn.Linear(64, 1)
        )
        if self._three_d:
            self.aloft = nn.Linear(width + TAIL, IN_3D)
        self.log_std = nn.Parameter(torch.full((FIRST_NODE + 1,), float(self.log_std_init)))
        self.optimizer = torch.optim.Adam(self.parameters(), lr=lr_schedule(1), eps=1e-5, fused=True)

    def decide(self, observations: Tensor) -> tuple[Tensor, Tensor, Places, Tensor]:
        """The mean decisions, which of their entries count, and the places with their learnt state."""
        if not self._three_d:
            return self._decide_level(observations)
        mean, counts, places, state = self._decide_level(
            observations[:, : HEADER + BLOCK * nodes_in(observations.shape[1])]
        )
        aloft = 0.1 * self.aloft(torch.cat([state[:, 0], observations[:, -TAIL:]], dim=1))
        return torch.cat([mean, aloft], dim=1), nn.functional.pad(counts, (0, IN_3D), value=1.0), places, state

    def _decide_level(self, observations: Tensor) -> tuple[Tensor, Tensor, Places, Tensor]:
        places = describe(observations, self._outage)
        state = self.trunk(places)
        steer, stay, entries, margin = self.heads(state).unbind(dim=-1)
        point = (torch.softmax(2 * steer + places.absent, dim=1)[:, None] @ places.offsets)[:, 0]
        point = (point - places.centre) / places.span
        if self._flight_only:
            return point, torch.ones_like(point), places, state
        weights = implied_weights(places, torch.softmax(stay + places.absent, dim=1)) / PRICE_SCALE + entries[:, 2:]
        mean = torch.cat([point, entries[:, :1], margin[:, :1], weights * places.present], dim=1)
        padding = (0, self._width(observations) - mean.shape[1])
        counts = nn.functional.pad(places.present, (FIRST_NODE, 0), value=1.0)
        return nn.functional.pad(mean, padding), nn.functional.pad(counts, padding), places, state

    @staticmethod
    def _width(observations: Tensor) -> int:
        return FIRST_NODE + (observations.shape[1] - HEADER) // BLOCK

    def _judge(self, observations: Any) -> tuple[Normal, Tensor, Tensor]:
        mean, counts, places, state = self.decide(observations)
        state = state.detach()  # the critic's errors must not disturb what was taught
        pooled = (torch.softmax(self.attention(state)[..., 0] + places.absent, dim=1)[:, None] @ state)[:, 0]
        values = self.critic(torch.cat([pooled, state[:, 0], state[:, 1], places.mission], dim=1))
        deviations = self.log_std[torch.arange(mean.shape[1]).clamp(max=FIRST_NODE)].exp()
        return Normal(mean, deviations, validate_args=False), counts, values

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self.decide(observation)[0] if deterministic else self.forward(observation)[0]
