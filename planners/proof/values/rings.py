"""Ceilings on a channel's gain by the horizontal distance from a node, tabulated over thin rings.

The tables are (H, L, B): for H groups of nodes that stand equally high, L layers of altitude, and B rings. A table
holds gains relative to a node's strength. Lengths are in metres. docs/proofs.md has the proofs.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.physics.laws import Law
from uavenv.physics.laws.tabulated import Table
from uavenv.physics.world import HEIGHT, LOG_STRENGTH, Radio, X, Y
from uavenv.support.compiling import kernel
from uavenv.support.vector_math import exp, log

from .table_rings import lower_to_rings

# A ring loses the fall of the gain across it, and a slice of a layer the change with the height. Thinner ones take
# longer to tabulate, so they are made thicker where there would be too many.
_RING = 1e-3  # of the distance from the node to the UAV
_SLICE = 5e-3  # of the height above the node
_MOST_ENTRIES = 1.5e6  # in one table
_MOST_SAMPLES = 1e7  # groups × slices × rings
_MOST_GROUPS = 64  # with more different heights than this, neighbouring ones share a table
_LEAST_LOG_GAIN = -300.0  # so that a gain's reciprocal can be squared
_ROUNDING_UP = 1 + 1e-6  # more than float32 can take from a ceiling
_LEAST_CEILING = 1e-35  # float32 would flush a much smaller gain to 0
_SURELY_UNDER = 1 + 1e-5  # a shadow must reach this many times a layer's height to count as covering it


class Rings(NamedTuple):
    """The most that a node's gain can be in each ring round it, in each layer, where nothing shadows it."""

    radii: np.ndarray  # (B + 1,) between which the rings lie; the last ring also stands for all that is farther
    scale: float  # radius i is scale × sinh(i / per_slant)
    per_slant: float
    levels: np.ndarray  # (L + 1,) the altitudes between which the layers lie
    group_of_node: np.ndarray  # (K,)
    ceilings: np.ndarray  # (H, L, B)


def rings_of(radio: Radio, levels: np.ndarray, farthest: float, margin: float) -> Rings:
    """Tabulate the ceilings out to the `farthest` distance. Beyond `margin`, each also covers all farther rings."""
    heights, height_of_node = np.unique(radio.nodes[:, HEIGHT], return_inverse=True)
    groups = np.array_split(heights, min(len(heights), _MOST_GROUPS))
    group_of_height = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    layers = len(levels) - 1

    least_height = levels[0] - heights[-1]
    last_slant = math.asinh(max(farthest / least_height, 1.0))
    count = math.ceil(min(last_slant / _RING, _MOST_ENTRIES / (len(groups) * layers)))
    radii = least_height * np.sinh(np.linspace(0, last_slant, count + 1))
    most_slices = max(int(_MOST_SAMPLES / (len(groups) * layers * count)), 1)

    logs = np.empty((len(groups), layers, count))
    for group, own_heights in enumerate(groups):
        for layer in range(layers):
            lowest, highest = levels[layer] - own_heights[-1], levels[layer + 1] - own_heights[0]
            slices = min(max(math.ceil(math.log(highest / lowest) / _SLICE), 1), most_slices)
            bounds = lowest * (highest / lowest) ** (np.arange(slices + 1) / slices)
            logs[group, layer] = _log_ceilings(radio.law, radii, bounds)
            if isinstance(radio.law, Table):
                within_margin = np.searchsorted(radii[1:-1], margin)
                lower_to_rings(logs[group, layer, :within_margin], radio.law, radii, bounds)
    return Rings(
        radii,
        float(least_height),
        count / last_slant,
        levels,
        group_of_height[height_of_node],
        np.exp(logs.clip(_LEAST_LOG_GAIN)),
    )


@kernel
def _log_ceilings(law: Law, radii: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Return ln of the most gain in each ring or beyond it, in any slice between neighbouring heights."""
    logs = np.full(len(radii) - 1, -np.inf)
    for i in range(len(heights) - 1):
        for ring in range(len(logs)):
            logs[ring] = max(logs[ring], law.log_ceiling(radii[ring] ** 2, heights[i], heights[i + 1]))
    return logs


@kernel
def highest_nearby(radii: np.ndarray, ceilings: np.ndarray, stray: float) -> np.ndarray:
    """Return a table of the highest of the ceilings within `stray` of each ring."""
    groups, layers, count = ceilings.shape
    highest = np.empty(ceilings.shape)
    queue = np.empty(count, np.int64)  # the rings in the window that no later one beats, so the first is its highest
    for group in range(groups):
        for layer in range(layers):
            own = ceilings[group, layer]
            head = tail = entering = 0
            for ring in range(count):
                while entering < count and radii[entering] <= radii[ring + 1] + stray:
                    while tail > head and own[queue[tail - 1]] <= own[entering]:
                        tail -= 1
                    queue[tail] = entering
                    tail, entering = tail + 1, entering + 1
                while radii[queue[head] + 1] < radii[ring] - stray:
                    head += 1
                highest[group, layer, ring] = own[queue[head]]
    return highest


@kernel
def gains_from_table(
    radio: Radio, rings: Rings, table: np.ndarray, centres: np.ndarray, hidden_below: np.ndarray
) -> np.ndarray:
    """Return each node's gain at the points (P, 2) by the table, in each layer, as (L, K, P) and rounded up.

    A layer takes the blockage loss if it lies wholly under `hidden_below` (K, P), a height above the node.
    """
    radii, levels = rings.radii, rings.levels
    gains = np.empty((len(levels) - 1, len(radio.nodes), len(centres)), np.float32)
    last_ring = len(radii) - 2
    ring_of_point = np.empty(len(centres), np.uint32)
    for k in range(len(radio.nodes)):
        for p in range(len(centres)):
            distance = math.sqrt((centres[p, 0] - radio.nodes[k, X]) ** 2 + (centres[p, 1] - radio.nodes[k, Y]) ** 2)
            # The rings are evenly spaced in arsinh(distance / scale). Rounding may put this guess in the next one.
            ratio = distance / rings.scale
            ring = min(max(int(log(ratio + math.sqrt(ratio * ratio + 1.0)) * rings.per_slant), 0), last_ring)
            while ring > 0 and distance < radii[ring]:
                ring -= 1
            while ring < last_ring and distance > radii[ring + 1]:
                ring += 1
            ring_of_point[p] = ring
        in_sight = exp(radio.nodes[k, LOG_STRENGTH]) * _ROUNDING_UP
        blocked = in_sight * exp(-radio.log_loss)
        for layer in range(len(gains)):
            row, own = gains[layer, k], table[rings.group_of_node[k], layer]
            top = (levels[layer + 1] - radio.nodes[k, HEIGHT]) * _SURELY_UNDER
            for p in range(len(row)):
                strength = blocked if hidden_below[k, p] > top else in_sight
                row[p] = max(strength * own[ring_of_point[p]], _LEAST_CEILING)
    return gains
