"""The `route` network as a Stable-Baselines3 policy, for any number of nodes in either environment."""

from typing import Any

import numpy as np
import torch
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn
from torch.distributions import Normal

from ..policies.decisions import FIRST_NODE, IN_3D, LIMIT
from ..policies.gaussian import GaussianPolicy
from .board import Board, first_slot, kept_sketches, lay_out
from .network import ALTITUDE, ENTRY, NUMPY, TORCH, Ops, Thought, corrections, shapes, think
from .outlook import ALOFT, AMONG_BUILDINGS, KEPT, width_of
from .place_features import PLACE_FEATURES

_NOISE = (2.0, 3.0, 2.0, 1.5, 1.0)  # for the level, the margin, the nodes, the altitude and the slowness
_NO_NOISE = 1e-9  # for the point, which only the sketch decides


class RoutePolicy(GaussianPolicy):
    """`kind` is that of the percepts, as in `outlook`. All nodes' entries have one deviation."""

    def __init__(self, *args: Any, outage: bool, kind: int, width: int = 48, rounds: int = 2, **kwargs: Any) -> None:
        self._outage, self._kind, self._width, self._rounds = outage, kind, width, rounds
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        self._aloft = IN_3D * (self._kind >= ALOFT)
        self._kept = KEPT * (self._kind == AMONG_BUILDINGS)
        self._flight_only = self.action_space.shape == (2 + self._aloft + self._kept,)
        self.weights = nn.ParameterDict()
        for name, (rows, columns) in shapes(self._width, self._rounds).items():
            size = 0.0 if name == "correction_head" else 0.003 if name.endswith("head") else 0.6 * rows**-0.5
            self.weights[name] = size * torch.randn(rows, columns)
        inputs = 2 * (self._width + PLACE_FEATURES) + 1
        self.critic = nn.Sequential(nn.Linear(inputs, 128), nn.ReLU(), nn.Linear(128, 64), nn.ReLU(), nn.Linear(64, 1))
        self.log_std = nn.Parameter(torch.tensor(_NOISE).log() + self.log_std_init)
        self.optimizer = torch.optim.Adam(self.parameters(), lr=lr_schedule(1), betas=(0.9, 0.99), fused=True)
        self._view_weights()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._view_weights()

    def _view_weights(self) -> None:
        self._arrays = {name: weight.detach().numpy() for name, weight in self.weights.items()}  # not copies

    def _board(self, percepts: np.ndarray) -> Board:
        percepts = np.ascontiguousarray(percepts, np.float32)
        return lay_out(percepts, width_of(percepts.shape[1], self._kind), self._kind, self._outage)

    def _decisions(self, ops: Ops, weights: Any, thought: Thought, board: Board) -> Any:
        decisions = ops.read(first_slot(board))
        if ops is TORCH or weights["correction_head"].any():
            changes = corrections(ops, weights, thought, board)
            decisions[:, 2:FIRST_NODE] += changes[:, 0, :ALTITUDE]
            decisions[:, FIRST_NODE : FIRST_NODE + board.prices.shape[1]] += changes[:, 2:, ENTRY]
            decisions[:, FIRST_NODE + board.width :] += changes[:, 0, ALTITUDE : ALTITUDE + self._aloft]
        if self._aloft:
            decisions[:, -IN_3D] += ops.read(ops.plain(thought.choices[-1][:, 0, -1]))
        if self._flight_only:
            decisions = ops.join(decisions[:, :2], decisions[:, FIRST_NODE + board.width :])
        return ops.join(decisions, ops.read(kept_sketches(board))) if self._kept else decisions

    def best(self, percepts: np.ndarray) -> np.ndarray:
        """The mean decisions, by NumPy."""
        board = self._board(percepts)
        return self._decisions(NUMPY, self._arrays, think(NUMPY, self._arrays, self._rounds, board), board)

    def consider(self, percepts: Tensor) -> tuple[Thought, Board]:
        """The network's pass, by torch."""
        board = self._board(percepts.numpy())
        return think(TORCH, dict(self.weights.items()), self._rounds, board), board

    def _judge(self, observations: Any) -> tuple[Normal, Tensor, Tensor]:
        with torch.no_grad():
            thought, board = self.consider(observations)
        mean, present = self._decisions(TORCH, self.weights, thought, board), torch.from_numpy(board.prices > 0)
        places = torch.cat([thought.places, torch.from_numpy(board.places)], dim=2)
        nodes = (places[:, 2:] * present[..., None]).sum(dim=1) / present.sum(dim=1, keepdim=True)
        left = torch.from_numpy(board.values[:, None] * board.seen[:, :1]).float()
        values = self.critic(torch.cat([places[:, 0], nodes, left], dim=1))
        kinds = [*([0, 1] + [2] * board.width) * (not self._flight_only), *[3, 4][: self._aloft]]
        counts = torch.ones_like(mean)
        counts[:, :2] = counts[:, 2 + len(kinds) :] = 0
        if not self._flight_only:
            counts[:, FIRST_NODE : FIRST_NODE + board.width] = nn.functional.pad(
                present, (0, board.width - present.shape[1])
            )
        deviations = nn.functional.pad(self.log_std[kinds].exp(), (2, self._kept), value=_NO_NOISE)
        return Normal(mean.clamp(-LIMIT, LIMIT), deviations, validate_args=False), counts, values

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self.forward(observation, deterministic)[0]
