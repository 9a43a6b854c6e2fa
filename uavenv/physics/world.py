"""An open world, fit to pass to a kernel. Lengths are in metres from the end point; powers and gains as in `radio`.

The end point and the altitudes stay the same all through a mission, so its rest can use the same map.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.compiling import kernel
from ..support.vector_math import exp
from .airspace import Airspace
from .flight import Craft
from .laws import Law
from .shadows import Shadows, is_hidden, surely_hidden_below


class Radio(NamedTuple):
    nodes: np.ndarray  # (K, 4): x, y, height, and ln of the gain where the law's `log_gain` is 0
    law: Law
    shadows: Shadows
    log_loss: float  # in a shadow
    caution: float = 0.0  # a planner widens the shadows by this share, so that rounding cannot put it in one


class World(NamedTuple):
    radio: Radio
    airspace: Airspace
    craft: Craft
    start: tuple[float, float, float]
    slots: int
    threshold: float


@kernel
def hidden_at(shadows: Shadows, nodes: np.ndarray, points: np.ndarray, caution: float) -> np.ndarray:
    """Whether each node's link to each of the points (P, 3) is blocked, as (K, P)."""
    hidden = np.zeros((len(nodes), len(points)), np.bool_)
    for k in range(len(nodes)):
        if shadows.sectors > 1:
            x, y, z = nodes[k, 0], nodes[k, 1], nodes[k, 2]
            for n in range(len(points)):
                hidden[k, n] = is_hidden(shadows, k, points[n, 0] - x, points[n, 1] - y, points[n, 2] - z, caution)
    return hidden


@kernel
def gains_in(radio: Radio, points: np.ndarray) -> np.ndarray:
    """Each node's gain at each of the points (P, 3), as (K, P)."""
    x, y, z, law, loss = points[:, 0].copy(), points[:, 1].copy(), points[:, 2].copy(), radio.law, radio.log_loss
    hidden = hidden_at(radio.shadows, radio.nodes, points, radio.caution)
    gains = np.empty(hidden.shape)
    for k in range(len(gains)):
        node_x, node_y, height, strength = radio.nodes[k, 0], radio.nodes[k, 1], radio.nodes[k, 2], radio.nodes[k, 3]
        row, blocked = gains[k], hidden[k]
        for n in range(len(row)):
            open_sky = strength + law.log_gain((x[n] - node_x) ** 2 + (y[n] - node_y) ** 2, z[n] - height)
            row[n] = exp(open_sky - loss * blocked[n])
    return gains


@kernel
def ceilings_in(
    radio: Radio, centres: np.ndarray, radius: float, exposed: np.ndarray, levels: np.ndarray
) -> np.ndarray:
    """At least each node's gain anywhere over each disc (P, 2), between each two neighbouring levels: (L, K, P).

    Discs marked `exposed` are taken to lie in no shadow.
    """
    law, loss, size = radio.law, radio.log_loss, len(centres)
    ceilings = np.empty((len(levels) - 1, len(radio.nodes), size), np.float32)
    squared, below = np.empty(size), np.empty(size)
    for k in range(len(radio.nodes)):
        height, strength = radio.nodes[k, 2], radio.nodes[k, 3] + 1e-6  # so that float32 rounds upward
        for n in range(size):
            x, y = centres[n, 0] - radio.nodes[k, 0], centres[n, 1] - radio.nodes[k, 1]
            squared[n] = max(math.sqrt(x * x + y * y) - radius, 0.0) ** 2
            open_sky = exposed[n] and not radio.shadows.indoors[k]
            below[n] = 0.0 if open_sky else surely_hidden_below(radio.shadows, k, x, y, radius)
        for layer in range(len(ceilings)):
            low, high, row = levels[layer] - height, levels[layer + 1] - height, ceilings[layer, k]
            for n in range(size):
                row[n] = exp(
                    max(
                        strength + law.log_ceiling(squared[n], low, high) - loss * (below[n] > high * (1.0 + 1e-5)),
                        -80.0,
                    )
                )
    return ceilings
