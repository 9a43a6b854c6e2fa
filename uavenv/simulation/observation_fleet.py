"""The layout of one UAV's row of an observation of `UAVDataCollectFleet-v0`. docs/environments.md defines every entry.

It begins with the observation of `UAVDataCollect3D-v0` that the UAV would have alone. Then comes a block for each of
the other UAVs, from the next number on and round again, and last a tail about its own place in the fleet.
"""

from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from ..worlds.fleets import MAX_UAVS
from . import observation as o
from . import observation_3d as o3

BLOCK = 11
X, Y, HEIGHT, END_X, END_Y, REACH, SPARE_TIME, SPARE_BATTERY, STRENGTH, RECEIVED, EXEMPT = range(BLOCK)
TAIL = 6
OWN_STRENGTH, OWN_RECEIVED, OWN_EXEMPT, SEPARATION, FLEET_SIZE, NUMBER = range(TAIL)


def fleet_part(uavs: int) -> int:
    """Return how many values follow the 3-D observation in a row."""
    return BLOCK * (uavs - 1) + TAIL


def observation_space(nodes: int, uavs: int) -> spaces.Box:
    """Return the space of one UAV's row, with room for so many nodes."""
    alone = o3.observation_space(nodes)
    low, high = np.zeros(fleet_part(uavs), np.float32), np.ones(fleet_part(uavs), np.float32)
    for bounds, limit in ((low, -o.LIMIT), (high, o.LIMIT)):
        bounds[:-TAIL].reshape(-1, BLOCK)[:, [X, Y, HEIGHT, END_X, END_Y, STRENGTH]] = limit
        bounds[-TAIL:][OWN_STRENGTH] = limit
    high[:-TAIL].reshape(-1, BLOCK)[:, REACH] = high[-TAIL:][SEPARATION] = o.LIMIT
    return spaces.Box(np.concatenate([alone.low, low]), np.concatenate([alone.high, high]), dtype=np.float32)


class FleetObservation(NamedTuple):
    """What a UAV of a fleet sees, in physical terms. Leading axes are those of the input.

    Lengths are in units of this UAV's own `altitude_m`. The other UAVs are in the order of `other_numbers`.
    """

    own: o3.Observation3D
    """What it would see alone."""
    number: np.ndarray
    """From 0, as in `Scenario.each_uav`."""
    strength: np.ndarray
    """The sum of the SNRs that the nodes would each give here, spending evenly what they have left."""
    received: np.ndarray
    """Whether it received the last slot."""
    exempt: np.ndarray
    """Whether it is so near its start or its end that the separation does not apply."""
    separation: np.ndarray
    """`min_separation_m`."""
    other_numbers: np.ndarray
    """(U − 1,)"""
    others: np.ndarray
    """(U − 1, 3) from this UAV to each of them: x, y and altitude."""
    other_ends: np.ndarray
    """(U − 1, 2) from this UAV to their end points."""
    other_reaches: np.ndarray
    """(U − 1,) their farthest moves in one slot."""
    other_spare_slots: np.ndarray
    """(U − 1,) the slots that they have beyond those of their ways to their ends."""
    other_spare_batteries: np.ndarray
    """(U − 1,) as `own.spare_battery`."""
    other_strengths: np.ndarray
    other_received: np.ndarray
    other_exempt: np.ndarray


def read_fleet_observation(observation: np.ndarray) -> FleetObservation:
    """Unpack one UAV's row of an observation of `UAVDataCollectFleet-v0`, all of a fleet's rows, or a batch."""
    values = np.asarray(observation, dtype=np.float64)
    uavs = fleet_size(values)
    alone, part = np.split(values, [values.shape[-1] - fleet_part(uavs)], axis=-1)
    own = o3.read_observation_3d(alone)
    tail, blocks = part[..., -TAIL:], part[..., :-TAIL].reshape(*values.shape[:-1], uavs - 1, BLOCK)
    span = own.level.span[..., None]
    number = np.rint(tail[..., NUMBER] * uavs).astype(np.int64)
    return FleetObservation(
        own=own,
        number=number,
        strength=np.exp(tail[..., OWN_STRENGTH] / o.PER_NEPER),
        received=tail[..., OWN_RECEIVED] > 0,
        exempt=tail[..., OWN_EXEMPT] > 0,
        separation=tail[..., SEPARATION] * own.level.span,
        other_numbers=(number[..., None] + np.arange(1, uavs)) % uavs,
        others=np.stack([blocks[..., X] * span, blocks[..., Y] * span, blocks[..., HEIGHT] * o3.HEIGHT_UNIT], axis=-1),
        other_ends=blocks[..., END_X : END_Y + 1] * span[..., None],
        other_reaches=blocks[..., REACH] * span,
        other_spare_slots=blocks[..., SPARE_TIME] / values[..., o.SLOT, None],
        other_spare_batteries=blocks[..., SPARE_BATTERY],
        other_strengths=np.exp(blocks[..., STRENGTH] / o.PER_NEPER),
        other_received=blocks[..., RECEIVED] > 0,
        other_exempt=blocks[..., EXEMPT] > 0,
    )


def fleet_size(values: np.ndarray) -> int:
    """Return the number of UAVs that these rows state, if their size is that of such a fleet's."""
    if values.ndim and values.size and values.shape[-1] > TAIL:
        stated = values[..., FLEET_SIZE - TAIL].flat[0] * MAX_UAVS
        if stated in range(1, MAX_UAVS + 1):
            alone = values.shape[-1] - fleet_part(int(stated))
            if 0 < o3.nodes_in(alone) != o3.nodes_in(alone - 1):
                return int(stated)
    raise ValueError(
        f"observation has shape {values.shape}, and holds no rows of UAVDataCollectFleet-v0: give them unchanged, or "
        "use read_observation or read_observation_3d for one UAV"
    )
