"""How observations and decisions are arranged in each environment. Other code reads this, and asks no more."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from gymnasium import spaces

from uavenv.model.kinds import Kind
from uavenv.simulation import observation as o
from uavenv.simulation import observation_3d as o3
from uavenv.wrappers import heading_velocities

IN_3D = 2
"""The number of entries that 3-D adds to a decision: the altitude and the slowness."""
_LEVEL_HEADINGS = heading_velocities(8)
_UP_AND_DOWN = [[0, 0, 1], [0, 0, -1]]


@dataclass(frozen=True, kw_only=True, eq=False)
class Format:
    """The sizes of one environment's observations, and of the decisions that fly it."""

    axes: int
    """The number of axes along which the UAV moves."""
    shared_values: int
    """The values of an observation that belong to no node."""
    values_per_node: int
    tail_values: int
    """How many of the shared values come last. They describe the altitude, the battery and the obstacles."""
    vertical_entries: int
    """The entries at the end of a decision that give the altitude and the slowness."""
    headings: np.ndarray
    """(H, axes) the velocities among which DQN chooses."""
    observation_space: Callable[[int], spaces.Box]
    """Gives the environment's space for a number of nodes."""

    def nodes_in(self, size: int) -> int:
        """Return the number of nodes for which an observation of this size has room."""
        return (size - self.shared_values) // self.values_per_node

    def level_size(self, size: int) -> int:
        """Return the size of the part with which an observation begins, and which is one of `UAVDataCollect-v0`."""
        return o.HEADER + o.BLOCK * self.nodes_in(size)

    def level_part(self, observations: np.ndarray) -> np.ndarray:
        """Return the observations as `UAVDataCollect-v0` would give them."""
        return observations[..., : self.level_size(observations.shape[-1])]


_BY_AXES = {
    2: Format(
        axes=2,
        shared_values=o.HEADER,
        values_per_node=o.BLOCK,
        tail_values=0,
        vertical_entries=0,
        headings=_LEVEL_HEADINGS,
        observation_space=o.observation_space,
    ),
    3: Format(
        axes=3,
        shared_values=o.HEADER + o3.TAIL,
        values_per_node=o.BLOCK + o3.BLOCK,
        tail_values=o3.TAIL,
        vertical_entries=IN_3D,
        headings=np.vstack([np.pad(_LEVEL_HEADINGS, ((0, 0), (0, 1))), _UP_AND_DOWN], dtype=np.float32),
        observation_space=o3.observation_space,
    ),
}
FORMATS = tuple(_BY_AXES.values())


def format_of(world: Kind) -> Format:
    """Return the format of this kind of world's environment."""
    return _BY_AXES[world.axes]
