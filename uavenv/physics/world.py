"""An open world, fit to pass to a kernel. Lengths are in metres from the end point; powers and gains as in `radio`.

The end point and the altitudes stay the same all through a mission, so its rest can use the same map.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.compiling import kernel
from ..support.vector_math import exp
from .airspace import Airspace
from .antennas import Antennas
from .flight import Craft
from .laws import Law
from .shadows import Shadows, is_hidden, surely_hidden_below
from .transmitters import Transmitters

# The columns of `Radio.nodes`. The strength is the node's gain where the law's `log_gain` is 0.
X, Y, HEIGHT, LOG_STRENGTH = range(4)
NODE_COLUMNS = 4

# Ceilings are stored as float32, and must still be ceilings after every rounding.
_ROUNDING_UP = 1e-6  # of ln gain: more than float32 can take away
_LEAST_LOG_CEILING = -80.0  # float32 would flush a much smaller gain to 0
_SURELY_UNDER = 1.0 + 1e-5  # a shadow must reach this many times a layer's height to count as covering it


class Radio(NamedTuple):
    """All that decides the K nodes' gains."""

    nodes: np.ndarray  # (K, 4)
    law: Law
    shadows: Shadows
    log_loss: float  # what a shadow takes from ln of the gain
    caution: float = 0.0  # a planner widens the shadows by this share, so that rounding cannot put it in one


class World(NamedTuple):
    """A scenario in an open world: its radio, its obstacles, its UAV and its task."""

    radio: Radio
    airspace: Airspace
    craft: Craft
    start: tuple[float, float, float]
    slots: int
    threshold: float  # the SNR that serves a slot, as a ratio
    # A real radio. Numba drops a branch on an argument that is `None`, so the paper's radio compiles none of its code.
    transmitters: Transmitters | None = None
    antennas: Antennas | None = None


@kernel
def hidden_at(shadows: Shadows, nodes: np.ndarray, points: np.ndarray, caution: float) -> np.ndarray:
    """Tell whether each node's link to each of the points (P, 3) is blocked, as (K, P)."""
    hidden = np.zeros((len(nodes), len(points)), np.bool_)
    for k in range(len(nodes)):
        if shadows.sectors > 1:  # there are buildings
            x, y, z = nodes[k, X], nodes[k, Y], nodes[k, HEIGHT]
            for n in range(len(points)):
                hidden[k, n] = is_hidden(shadows, k, points[n, 0] - x, points[n, 1] - y, points[n, 2] - z, caution)
    return hidden


@kernel
def gains_in(radio: Radio, points: np.ndarray) -> np.ndarray:
    """Return each node's gain at each of the points (P, 3), as (K, P)."""
    x, y, z = points[:, 0].copy(), points[:, 1].copy(), points[:, 2].copy()  # contiguous, so that the loop vectorises
    law, loss = radio.law, radio.log_loss
    hidden = hidden_at(radio.shadows, radio.nodes, points, radio.caution)
    gains = np.empty(hidden.shape)
    for k in range(len(gains)):
        node_x, node_y, height = radio.nodes[k, X], radio.nodes[k, Y], radio.nodes[k, HEIGHT]
        log_strength = radio.nodes[k, LOG_STRENGTH]
        row, blocked = gains[k], hidden[k]
        for n in range(len(row)):
            unshadowed = log_strength + law.log_gain((x[n] - node_x) ** 2 + (y[n] - node_y) ** 2, z[n] - height)
            row[n] = exp(unshadowed - loss * blocked[n])  # a product, so that the loop has no branch
    return gains


@kernel
def ceilings_in(
    radio: Radio, centres: np.ndarray, radius: float, exposed: np.ndarray, levels: np.ndarray
) -> np.ndarray:
    """Return at least each node's gain anywhere over each disc, in each layer of altitude, as (L, K, P).

    The discs have their `centres` (P, 2), and the layers lie between neighbouring `levels` (L + 1,). Discs marked
    `exposed` are taken to lie in no shadow.
    """
    law, loss = radio.law, radio.log_loss
    discs = len(centres)
    ceilings = np.empty((len(levels) - 1, len(radio.nodes), discs), np.float32)
    least_squared, hidden_below = np.empty(discs), np.empty(discs)
    for k in range(len(radio.nodes)):
        height = radio.nodes[k, HEIGHT]
        log_strength = radio.nodes[k, LOG_STRENGTH] + _ROUNDING_UP
        for n in range(discs):
            x, y = centres[n, 0] - radio.nodes[k, X], centres[n, 1] - radio.nodes[k, Y]
            least_squared[n] = max(math.sqrt(x * x + y * y) - radius, 0.0) ** 2
            unshadowed = exposed[n] and not radio.shadows.indoors[k]
            hidden_below[n] = 0.0 if unshadowed else surely_hidden_below(radio.shadows, k, x, y, radius)
        for layer in range(len(ceilings)):
            low, high = levels[layer] - height, levels[layer + 1] - height
            row = ceilings[layer, k]
            for n in range(discs):
                in_sight = log_strength + law.log_ceiling(least_squared[n], low, high)
                blocked = hidden_below[n] > high * _SURELY_UNDER
                row[n] = exp(max(in_sight - loss * blocked, _LEAST_LOG_CEILING))
    return ceilings
