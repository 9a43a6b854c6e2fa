"""The layout of the policy's input: an observation of either environment, and perhaps a memory after it.

There are three *kinds* of input, each of which begins with the whole of the one before:

- PLAIN_2D is an observation of `UAVDataCollect-v0`.
- PLAIN_3D is an observation of `UAVDataCollect3D-v0`.
- WITH_MEMORY adds the shadows seen so far (see `shadow_memory`), and then the last slot's tour (see `warm_start`).

The memory travels in the input so that the network has no state, and can be trained on inputs in any order.

An input's *capacity* is the number of nodes that it has room for. A mission with fewer leaves the last blocks empty.
"""

import numpy as np

from uavenv.simulation import observation as o
from uavenv.simulation import observation_3d as o3
from uavenv.support.compiling import inline, inner

from . import shadow_memory
from .tour import STOPS

PLAIN_2D, PLAIN_3D, WITH_MEMORY = range(3)
STORED_STOP_SIZE = 4  # two coordinates and two times
STORED_TOUR_SIZE = STORED_STOP_SIZE * STOPS


def capacity_of(size: int, kind: int) -> int:
    """Return how many nodes an input of this size and kind has room for."""
    fixed, per_node = o.HEADER, o.BLOCK
    if kind != PLAIN_2D:
        fixed += o3.TAIL
        per_node += o3.BLOCK
    if kind == WITH_MEMORY:
        fixed += shadow_memory.HEADER + STORED_TOUR_SIZE
        per_node += shadow_memory.PER_NODE
    return (size - fixed) // per_node


@inline
def memory_start(capacity: int) -> int:
    """Return the index at which a 3-D observation ends, and any memory begins."""
    return o.HEADER + (o.BLOCK + o3.BLOCK) * capacity + o3.TAIL


@inner
def count_nodes(observation: np.ndarray, capacity: int) -> int:
    """Return how many nodes the mission has."""
    count = 0
    while count < capacity and observation[o.HEADER + o.BLOCK * count + o.PRESENT] > 0.0:
        count += 1
    return count
