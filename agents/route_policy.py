"""The `route` network as a Stable-Baselines3 policy, for any number of nodes in either environment."""

from typing import Any

import numpy as np
import torch
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn
from torch.distributions import Normal

from uavenv.simulation import observation as o
from uavenv.simulation.observation_3d import nodes_in

from .decisions import FIRST_NODE, IN_3D, LIMIT, PRICE_SCALE
from .gaussian_policy import GaussianPolicy
from .route_features import MISSION_FEATURES, PRESENT, Places, describe
from .route_network import NUMPY, TORCH, Ops, Thought, shapes, think

_NOISE = (2.0, 2.0, 2.0, 3.0, 2.0, 3.0, 1.5)  # for the point in altitudes, level, margin, nodes, altitude and slowness


class RoutePolicy(GaussianPolicy):
    """All nodes' entries have one deviation."""

    def __init__(
        self, *args: Any, outage: bool, three_d: bool, width: int = 48, rounds: int = 3, **kwargs: Any
    ) -> None:
        self._outage, self._three_d, self._width, self._rounds = outage, three_d, width, rounds
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        self._flight_only = self.action_space.shape == (2 + IN_3D * self._three_d,)
        self.weights = nn.ParameterDict()
        for name, (rows, columns) in shapes(self._width, self._rounds).items():
            quiet = rows == 1 or name.startswith(("heads", "overall", "guess"))
            self.weights[name] = torch.randn(rows, columns) * (0.01 if quiet else 0.6 * rows**-0.5)
        self.critic = nn.Sequential(
            nn.Linear(2 * self._width + MISSION_FEATURES, 128),
            nn.ReLU(),
            nn.Linear(128, 64),
            nn.ReLU(),
            nn.Linear(64, 1),
        )
        self.log_std = nn.Parameter(torch.tensor(_NOISE).log() + self.log_std_init)
        self.optimizer = torch.optim.Adam(self.parameters(), lr=lr_schedule(1), eps=1e-6, fused=True)
        self._arrays = {name: weight.detach().numpy() for name, weight in self.weights.items()}  # views, not copies

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._arrays = {name: weight.detach().numpy() for name, weight in self.weights.items()}

    def _nodes(self, observations: Any) -> int:
        size = observations.shape[1]
        return nodes_in(size) if self._three_d else (size - o.HEADER) // o.BLOCK

    def _decisions(self, ops: Ops, thought: Thought, places: Places, padding: Any) -> Any:
        point, overall = (
            (thought.point[..., 0, :] - places.frame[..., :2]) / places.frame[..., 2:],
            thought.overall[..., 0, :],
        )
        middle = () if self._flight_only else (overall[..., :2], thought.cheapness[..., 0, 2:] / PRICE_SCALE, padding)
        return ops.join(point, *middle, overall[..., 2 : 2 + IN_3D * self._three_d])

    def best(self, observations: np.ndarray) -> np.ndarray:
        """The mean decisions, by NumPy."""
        places = describe(observations, self._three_d, self._outage)
        if len(observations) == 1:  # plain matrices multiply sooner than stacks of them
            places = Places(*[part[0] for part in places])
        padding = np.zeros(
            (*places.frame.shape[:-1], self._nodes(observations) + 2 - places.gains.shape[-1]), np.float32
        )
        decisions = self._decisions(NUMPY, think(NUMPY, self._arrays, self._rounds, places), places, padding)
        return decisions.reshape(len(observations), -1)

    def decide(self, observations: Tensor) -> tuple[Tensor, Thought, Places]:
        """The mean decisions, and what led to them."""
        places = Places(*map(torch.from_numpy, describe(observations.numpy(), self._three_d, self._outage)))
        thought = think(TORCH, dict(self.weights.items()), self._rounds, places)
        padding = torch.zeros(len(observations), self._nodes(observations) + 2 - places.gains.shape[1])
        return self._decisions(TORCH, thought, places, padding), thought, places

    def _judge(self, observations: Any) -> tuple[Normal, Tensor, Tensor]:
        mean, thought, places = self.decide(observations)
        # The critic's errors must not disturb what was taught.
        values = self.critic(torch.cat([thought.summary.detach(), places.mission], dim=-1)[:, 0])
        nodes, counts = 0 if self._flight_only else self._nodes(observations), torch.ones_like(mean)
        kinds = [0, 1, *([2, 3] + [4] * nodes) * bool(nodes), *[5, 6] * self._three_d]
        deviations = self.log_std[kinds].exp() * torch.cat([1 / places.frame[:, [2, 2]], counts[:, 2:]], dim=1)
        if nodes:
            present = places.geometry[:, 2:, PRESENT]
            counts[:, FIRST_NODE : FIRST_NODE + nodes] = nn.functional.pad(present, (0, nodes - present.shape[1]))
        return Normal(mean.clamp(-LIMIT, LIMIT), deviations, validate_args=False), counts, values

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self.forward(observation, deterministic)[0]
