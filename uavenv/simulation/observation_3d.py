"""The layout of an observation of `UAVDataCollect3D-v0`. docs/environments.md defines every entry.

It begins with the observation of `-v0`. Then come two values for each node, and a tail about the UAV and the world.
"""

import math
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from ..worlds.settings import SENSING
from . import observation as o

# The entries of a node's block, and those of the tail. OPEN_GAIN is the node's gain with no shadow.
BLOCK = 2
NODE_HEIGHT, OPEN_GAIN = range(BLOCK)
RAYS = 8
# The directions of the range readings, rounded so that those along the axes are exact.
RAY_DIRECTIONS = np.array([(math.cos(a), math.sin(a)) for a in np.arange(RAYS) * 2 * math.pi / RAYS]).round(15)
HEIGHT, LOW, HIGH, CLIMB, BATTERY, SPARE_BATTERY, LOITER_COST, DASH_COST, WAY, WAY_X, WAY_Y = range(11)
BLOCKAGE, PHASE_ERROR, SCATTERED, LOCATION_ERROR, FIRST_RAY = range(11, 16)
TAIL = FIRST_RAY + RAYS
HEIGHT_UNIT = 4.0  # altitudes


def observation_space(nodes: int) -> spaces.Box:
    """Return the space of observations with room for so many nodes."""
    level = o.observation_space(nodes)
    size = BLOCK * nodes + TAIL
    low, high = np.zeros(size, np.float32), np.full(size, o.LIMIT, np.float32)
    low[:-TAIL] = -o.LIMIT
    low[-TAIL:][[WAY_X, WAY_Y]] = -1.0
    high[-TAIL:][[BATTERY, SPARE_BATTERY, WAY_X, WAY_Y, PHASE_ERROR, SCATTERED, *range(FIRST_RAY, TAIL)]] = 1.0
    return spaces.Box(np.concatenate([level.low, low]), np.concatenate([level.high, high]), dtype=np.float32)


def nodes_in(size: int) -> int:
    """Return how many nodes an observation of this size holds."""
    return (size - o.HEADER - TAIL) // (o.BLOCK + BLOCK)


class Observation3D(NamedTuple):
    """An observation in physical terms. Lengths are in units of `altitude_m`; leading axes are those of the input."""

    level: o.Observation
    """The part that `-v0` has too."""
    altitude: np.ndarray
    altitude_range: np.ndarray
    """(2,) the lowest and the highest."""
    climb: np.ndarray
    """The most in one slot."""
    battery: np.ndarray
    """The share that is left; 1 if there is no limit."""
    spare_battery: np.ndarray
    """The share that would be left after the cheapest flight to the end."""
    way: np.ndarray
    """The length of the shortest way to the end."""
    heading: np.ndarray
    """(2,) the unit vector along which it begins."""
    ranges: np.ndarray
    """(8,) to the nearest obstacle, anticlockwise from the x axis, and at most 2."""
    node_heights: np.ndarray
    """(K,) above the ground."""
    open_gains: np.ndarray
    """(K,) like `level.gains`, but from the stated positions, with no shadow and no fading."""
    blockage_loss_db: np.ndarray
    """0 if there are no buildings."""
    phase_error_deg: np.ndarray
    scattered: np.ndarray
    """The share of the power that fades: 1 / (1 + the Rician factor)."""
    location_error: np.ndarray


def read_observation_3d(observation: np.ndarray) -> Observation3D:
    """Unpack one observation of `UAVDataCollect3D-v0`, or a batch."""
    values = np.asarray(observation, dtype=np.float64)
    nodes = nodes_in(values.shape[-1]) if values.ndim else 0
    if nodes < 1 or nodes_in(values.shape[-1] - 1) == nodes:
        raise ValueError(
            f"observation has shape {values.shape}: it needs {o.HEADER + TAIL} values, "
            f"and {o.BLOCK + BLOCK} for each node"
        )
    level_size = o.HEADER + o.BLOCK * nodes
    level = o.read_observation(values[..., :level_size])
    tail = values[..., -TAIL:]
    blocks = values[..., level_size:-TAIL].reshape(*values.shape[:-1], nodes, BLOCK)
    return Observation3D(
        level=level,
        altitude=tail[..., HEIGHT] * HEIGHT_UNIT,
        altitude_range=tail[..., LOW : HIGH + 1] * HEIGHT_UNIT,
        climb=tail[..., CLIMB],
        battery=tail[..., BATTERY],
        spare_battery=tail[..., SPARE_BATTERY],
        way=tail[..., WAY] * level.span,
        heading=tail[..., WAY_X : WAY_Y + 1],
        ranges=tail[..., FIRST_RAY:] * SENSING,
        node_heights=blocks[..., NODE_HEIGHT] * HEIGHT_UNIT,
        open_gains=np.exp(blocks[..., OPEN_GAIN] / o.PER_NEPER) * level.present,
        blockage_loss_db=tail[..., BLOCKAGE] / o.PER_NEPER * 10 / math.log(10),
        phase_error_deg=tail[..., PHASE_ERROR] * 180,
        scattered=tail[..., SCATTERED],
        location_error=tail[..., LOCATION_ERROR] * level.span,
    )
