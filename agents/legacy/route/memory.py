"""What the `route` policy keeps from one slot to the next among buildings: the shadows that it met, and its tour."""

from typing import Any

import numpy as np
from gymnasium import spaces

from uavenv.catalogue.source import Source
from uavenv.simulation.observation import TIME_LEFT
from uavenv.simulation.observation_3d import nodes_in

from ...policies.task import Task
from ..memory import Memory
from . import shadow_memory
from .inputs import PLAIN_2D, PLAIN_3D, STORED_TOUR_SIZE, WITH_MEMORY
from .remaining_mission import remember_shadows


def input_kind(task: Task) -> int:
    """Return the kind of the policy's inputs. They hold a memory only if it is trained among buildings."""
    source = Source(task.scenario)
    if not source.is_level and any(scenario.buildings for scenario in source.examples()):
        return WITH_MEMORY
    return PLAIN_3D if task.format.vertical_entries else PLAIN_2D


def memory_for(task: Task) -> Memory:
    """Return a new memory for the policy in this task."""
    return RouteMemory() if input_kind(task) == WITH_MEMORY else Memory()


class RouteMemory(Memory):
    """Serves a batch of missions. It forgets each at the first slot of the next, and all if the batch changes shape."""

    kept = STORED_TOUR_SIZE

    def __init__(self) -> None:
        self._shape = (0, 0)
        self._held = np.zeros(self._shape, np.float32)

    def input_space(self, observation_space: spaces.Space) -> spaces.Space:
        size = spaces.flatdim(observation_space)
        return spaces.Box(-np.inf, np.inf, (size + _held_values(size),))

    def perceive(self, observations: np.ndarray) -> np.ndarray:
        batch, size = observations.shape
        if (batch, size) != self._shape:
            self._shape = (batch, size)
            self._held = np.zeros((batch, _held_values(size)), np.float32)
        self._held[observations[:, TIME_LEFT] >= 1] = 0.0
        inputs = np.hstack([observations, self._held])
        remember_shadows(inputs, nodes_in(size))
        self._held = inputs[:, size:].copy()
        return inputs

    def keep(self, outputs: np.ndarray, rows: Any = slice(None)) -> np.ndarray:
        self._held[rows, -self.kept :] = outputs[:, -self.kept :]
        return outputs[:, : -self.kept]


def _held_values(size: int) -> int:
    """Return how many values follow an observation of this size: the city's density, the shadows and the tour."""
    return shadow_memory.HEADER + shadow_memory.PER_NODE * nodes_in(size) + STORED_TOUR_SIZE
