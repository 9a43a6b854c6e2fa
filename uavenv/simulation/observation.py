"""The layout of an observation: a header, then one block for each node. docs/environments.md defines every entry."""

import math
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

HEADER, BLOCK = 9, 5
TIME_LEFT, END_X, END_Y, SPARE_TIME, SLOT, REACH, ALTITUDE, EXPONENT, THRESHOLD = range(HEADER)
NODE_X, NODE_Y, GAIN, ENERGY_LEFT, PRESENT = range(BLOCK)

LIMIT = 8.0  # on offsets, gains and the threshold
PER_NEPER = 10 / math.log(10) / 50  # gains and the threshold are in units of 50 dB
EXPONENT_UNIT = 8.0  # the largest path-loss exponent that a scenario may have
RATE_UNIT = 4.0  # bit/s/Hz, of what a node has left or has delivered: `LIMIT` is then beyond any real link's rate
OBSERVED_AIM = 1 + 1e-4
"""How far above the threshold a policy must aim, as it reads the gains from float32 logarithms."""


def observation_space(nodes: int) -> spaces.Box:
    """Return the space of observations with room for so many nodes. Entries lie in [0, 1], or within ±`LIMIT`."""
    low, high = np.zeros(HEADER + BLOCK * nodes, np.float32), np.ones(HEADER + BLOCK * nodes, np.float32)
    for bounds, limit in ((low, -LIMIT), (high, LIMIT)):
        bounds[[END_X, END_Y, THRESHOLD]] = limit
        bounds[HEADER:].reshape(nodes, BLOCK)[:, [NODE_X, NODE_Y, GAIN]] = limit
    return spaces.Box(low, high, dtype=np.float32)


def with_data(space: spaces.Box, nodes: int) -> spaces.Box:
    """Return any space of one UAV's observations, with the entry for each node that separate data adds."""
    low, high = np.zeros(nodes, np.float32), np.full(nodes, LIMIT, np.float32)
    return spaces.Box(np.concatenate([space.low, low]), np.concatenate([space.high, high]), dtype=np.float32)


class Observation(NamedTuple):
    """An observation in physical terms. Lengths are in altitudes; leading axes are those of the input."""

    slots_left: np.ndarray
    reach: np.ndarray
    """The farthest move in one slot."""
    span: np.ndarray
    """The observation's own unit of length, about the layout's radius."""
    end: np.ndarray
    """(2,) from the UAV to the end point."""
    nodes: np.ndarray
    """(K, 2) from the UAV to each node's stated position."""
    gains: np.ndarray
    """(K,) the SNR that each node would give alone at its average power, here, with the coming slot's fading."""
    energy: np.ndarray
    """(K,) what each node has left, in slots at its average power."""
    present: np.ndarray
    """(K,) false for padding."""
    exponent: np.ndarray
    threshold: np.ndarray
    """As a ratio, not in dB."""


def read_observation(observation: np.ndarray) -> Observation:
    """Unpack one observation, or a batch. Lengths come in altitudes: multiply by `scenario.altitude_m` for metres."""
    values = np.asarray(observation, dtype=np.float64)
    if values.ndim == 0 or values.shape[-1] < HEADER + BLOCK or (values.shape[-1] - HEADER) % BLOCK:
        raise ValueError(f"observation has shape {values.shape}: it needs {HEADER} values and {BLOCK} for each node")
    blocks = values[..., HEADER:].reshape(*values.shape[:-1], -1, BLOCK)
    altitude = values[..., ALTITUDE]  # in spans, as are the other lengths
    slots = np.rint(1 / values[..., SLOT])
    return Observation(
        slots_left=np.rint(values[..., TIME_LEFT] * slots).astype(np.int64),
        reach=values[..., REACH] / altitude,
        span=1 / altitude,
        end=values[..., END_X : END_Y + 1] / altitude[..., None],
        nodes=blocks[..., NODE_X : NODE_Y + 1] / altitude[..., None, None],
        gains=np.exp(blocks[..., GAIN] / PER_NEPER) * blocks[..., PRESENT],
        energy=blocks[..., ENERGY_LEFT] * slots[..., None],
        present=blocks[..., PRESENT] > 0,
        exponent=values[..., EXPONENT] * EXPONENT_UNIT,
        threshold=np.exp(values[..., THRESHOLD] / PER_NEPER),
    )
