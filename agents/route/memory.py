"""What an agent in 3-D keeps from one slot to the next."""

from typing import Any

import numpy as np

from uavenv.catalogue.source import Source
from uavenv.simulation import observation as o
from uavenv.simulation.observation_3d import nodes_in

from ..config import TrainConfig
from ..policies.wall_reflex import Walls
from .outlook import ALOFT, AMONG_BUILDINGS, FLAT, KEPT, remember
from .shadow_memory import PER_NODE


def percept_kind(config: TrainConfig) -> int:
    """Only the route policy remembers shadows and its sketch, and only if it is trained among buildings."""
    if not config.three_d:
        return FLAT
    built = config.policy == "route" and any(scenario.buildings for scenario in Source(config.scenario).examples())
    return AMONG_BUILDINGS if built else ALOFT


class Memory:
    """For a batch of missions. Each is forgotten at the first slot of the next, and all if the batch changes shape."""

    def __init__(self, kind: int) -> None:
        self._kind, self._shape = kind, (0, 0)
        self.walls = Walls.empty(0)
        self.kept = KEPT * (kind == AMONG_BUILDINGS)

    def extra(self, size: int) -> int:
        """How much a percept adds to an observation of this size."""
        return 1 + PER_NODE * nodes_in(size) + KEPT if self._kind == AMONG_BUILDINGS else 0

    def perceive(self, observations: np.ndarray) -> np.ndarray:
        """The percepts: the observations, and after them any memory of shadows and of a sketch."""
        if self._kind == FLAT:
            return observations
        batch, size = observations.shape
        if (batch, size) != self._shape:
            self._shape, self.walls = (batch, size), Walls.empty(batch)
            self._held = np.zeros((batch, self.extra(size)), np.float32)
        anew = observations[:, o.TIME_LEFT] >= 1
        self._held[anew] = 0.0
        self.walls.forget(anew)
        percepts = np.hstack([observations, self._held])
        if self._kind == AMONG_BUILDINGS:
            remember(percepts, nodes_in(size))
            self._held = percepts[:, size:].copy()
        return percepts

    def keep(self, outputs: np.ndarray, rows: Any = slice(None)) -> np.ndarray:
        """The decisions in a policy's outputs. What follows them is kept for the next percepts of these `rows`."""
        if not self.kept:
            return outputs
        self._held[rows, -self.kept :] = outputs[:, -self.kept :]
        return outputs[:, : -self.kept]
