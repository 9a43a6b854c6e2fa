"""The *places* that `SetPolicy` thinks about, and what is heard at each.

They are the UAV itself, the end point, a point along each range reading, any other UAVs or recalled places, and each
node, in that order. Lengths are in altitudes, from the UAV. SNRs are those of *even spending*, at which each node
spreads the energy that it has left over the slots that are left. The kernels take one observation as `seen`, and the
last part of a 3-D one as `tail`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from uavenv.simulation import observation as o
from uavenv.simulation import observation_3d as o3
from uavenv.support.compiling import inline, inner, lean
from uavenv.support.vector_math import exp, log
from uavenv.worlds.settings import SENSING

UAV, END, FIRST_RAY = range(3)
DIRECTIONS = 3
TINY = 1e-6  # in place of nothing, by which one cannot divide

_RAY_LENGTH = 0.7  # altitudes: far enough to get round a building's corner or out of its shadow
_SHORT_OF_THE_WALL = 0.9  # of a range reading
_QUIETEST = -40.0  # of ln gain below the loudest node's: float32 can still square such an amplitude


class Places(NamedTuple):
    """B observations, each as P places, of which the last K are nodes. The arrays are NumPy's or PyTorch's."""

    present: Any  # (B, P): 1, or 0 for padding
    positions: Any  # (B, P, 2)
    directions: Any  # (B, P, DIRECTIONS, 2): up the slope of the SNR, toward the end, and toward the UAV
    sight: Any  # (B, P, K): the chance that each link is clear of the buildings
    contributions: Any  # (B, P, K): each node's share of the amplitude that is received at each place
    loudness: Any  # (B, P): ln of the SNR at each place, over the highest at any
    peak: Any  # (B,): ln of that highest SNR
    log_even: Any  # (B, K): ln of each node's even spending, in its average budget
    legs: Any  # (B, P, 2): the shares of the time left that it takes to fly there, and from there to the end
    detours: Any  # (B, P): 0 on the way to the end, 1/2 at the longest detour that there is time for, and below 1
    features: Any  # (B, P, PLACE_FEATURES), as `set_features` fills them
    mission: Any  # (B, MISSION_FEATURES), likewise


class Nodes(NamedTuple):
    """One observation's nodes, each (K,)."""

    x: np.ndarray
    y: np.ndarray
    height: np.ndarray  # of the UAV above the node
    strength: np.ndarray  # ln of its SNR at a distance of 1, unshadowed, over that of the strongest node
    surprise: np.ndarray  # ln of the gain observed, over the gain that its stated position would give unshadowed


def extended(places: Places, features: np.ndarray, mission: np.ndarray, directions: Any = None) -> Places:
    """Return the places with more features, and any more directions, after their own."""
    return places._replace(
        features=np.concatenate([places.features, features], axis=2),
        mission=np.concatenate([places.mission, mission], axis=1),
        directions=places.directions if directions is None else np.concatenate([places.directions, directions], axis=2),
    )


@inner
def new_nodes(most: int) -> Nodes:
    """Return room for so many nodes."""
    return Nodes(np.empty(most), np.empty(most), np.empty(most), np.empty(most), np.empty(most))


@inline
def time_left(seen: np.ndarray) -> float:
    """Return the share of the mission that is left, and at least one slot's, as the last observation has none."""
    return max(seen[o.TIME_LEFT], seen[o.SLOT])


@inline
def norm(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)


@inline
def detour_of(there: float, on_to_end: float, direct: float, flight: float) -> float:
    """Return `Places.detours` from the lengths of two legs, the direct way, and what there is time to fly."""
    detour = max(there + on_to_end - direct, 0.0)
    # With no time to spare, rounding alone must not make a place on the way look out of reach.
    return detour / (detour + max(flight - direct, 0.0) + 0.01)


@inline
def is_blocked(nodes: Nodes, k: int, tail: np.ndarray) -> bool:
    """Return whether node k's gain lies nearer to that of a shadow than to that of a clear link."""
    return nodes.surprise[k] < -0.5 * tail[o3.BLOCKAGE] / o.PER_NEPER


@lean
def read_nodes(
    seen: np.ndarray, tail: np.ndarray, capacity: int, nodes: Nodes, log_even: np.ndarray
) -> tuple[int, float]:
    """Fill `nodes` and `log_even`. Return the number of nodes, and the strength of the strongest."""
    span, exponent = 1.0 / seen[o.ALTITUDE], seen[o.EXPONENT] * o.EXPONENT_UNIT
    first_3d = o.HEADER + o.BLOCK * capacity
    count, loudest = 0, -math.inf
    while count < len(nodes.x) and seen[o.HEADER + o.BLOCK * count + o.PRESENT] > 0.0:
        block, block_3d = o.HEADER + o.BLOCK * count, first_3d + o3.BLOCK * count
        x, y = seen[block + o.NODE_X] * span, seen[block + o.NODE_Y] * span
        gain = unshadowed = seen[block + o.GAIN] / o.PER_NEPER
        height = tail[o3.HEIGHT] * o3.HEIGHT_UNIT
        if len(seen) > first_3d:
            unshadowed = seen[block_3d + o3.OPEN_GAIN] / o.PER_NEPER
            height = max(height - seen[block_3d + o3.NODE_HEIGHT] * o3.HEIGHT_UNIT, TINY)
        log_even[count] = log(max(seen[block + o.ENERGY_LEFT] / time_left(seen), TINY))
        nodes.x[count], nodes.y[count], nodes.height[count] = x, y, height
        nodes.strength[count] = unshadowed + 0.5 * exponent * log(x * x + y * y + height * height) + log_even[count]
        nodes.surprise[count] = gain - unshadowed
        loudest = max(loudest, nodes.strength[count])
        count += 1
    for k in range(count):
        nodes.strength[k] -= loudest
    return count, loudest


@lean
def lay_out(seen: np.ndarray, tail: np.ndarray, with_rays: bool, nodes: Nodes, count: int, out: Places, b: int) -> None:
    """Fill in which places there are, where, and what is in sight from each.

    Among buildings the UAV knows only its own links. Elsewhere a link is taken to be clear with a chance of the squared
    sine of its elevation.
    """
    first_node = out.present.shape[1] - out.contributions.shape[2]
    out.present[b, UAV] = out.present[b, END] = 1.0
    out.positions[b, END, 0] = seen[o.END_X] / seen[o.ALTITUDE]
    out.positions[b, END, 1] = seen[o.END_Y] / seen[o.ALTITUDE]
    for ray in range(o3.RAYS if with_rays else 0):
        length = min(_SHORT_OF_THE_WALL * SENSING * tail[o3.FIRST_RAY + ray], _RAY_LENGTH)
        out.present[b, FIRST_RAY + ray] = 1.0
        out.positions[b, FIRST_RAY + ray, 0] = length * o3.RAY_DIRECTIONS[ray, 0]
        out.positions[b, FIRST_RAY + ray, 1] = length * o3.RAY_DIRECTIONS[ray, 1]
    for k in range(count):
        out.present[b, first_node + k] = 1.0
        out.positions[b, first_node + k, 0], out.positions[b, first_node + k, 1] = nodes.x[k], nodes.y[k]
    for p in range(out.present.shape[1]):
        for k in range(count):
            dx, dy = nodes.x[k] - out.positions[b, p, 0], nodes.y[k] - out.positions[b, p, 1]
            squared_sine = nodes.height[k] ** 2 / (dx * dx + dy * dy + nodes.height[k] ** 2)
            out.sight[b, p, k] = squared_sine if p != UAV else 0.0 if is_blocked(nodes, k, tail) else 1.0


@lean
def listen(seen: np.ndarray, tail: np.ndarray, nodes: Nodes, count: int, out: Places, b: int, p: int) -> None:
    """Fill in the SNR at one place, each node's contribution to it, and the direction in which it rises."""
    x, y, exponent = out.positions[b, p, 0], out.positions[b, p, 1], seen[o.EXPONENT] * o.EXPONENT_UNIT
    shadowed, shares = exp(-tail[o3.BLOCKAGE] / o.PER_NEPER), out.contributions[b, p]
    total = pull = pull_x = pull_y = 0.0
    for k in range(count):
        dx, dy = nodes.x[k] - x, nodes.y[k] - y
        squared = dx * dx + dy * dy + nodes.height[k] ** 2
        gain = exp(max(nodes.strength[k] - 0.5 * exponent * log(squared), _QUIETEST))
        amplitude = math.sqrt(gain * (shadowed + out.sight[b, p, k] * (1.0 - shadowed)))
        shares[k] = amplitude
        total += amplitude
        pull += amplitude / squared
        pull_x += amplitude / squared * dx
        pull_y += amplitude / squared * dy
    for k in range(count):
        shares[k] /= total
    out.loudness[b, p] = 2.0 * log(total)
    _set_direction(out, b, p, 0, pull_x / pull, pull_y / pull)
    _set_direction(out, b, p, 1, out.positions[b, END, 0] - x, out.positions[b, END, 1] - y)
    _set_direction(out, b, p, 2, -x, -y)


@inline
def _set_direction(out: Places, b: int, p: int, which: int, x: float, y: float) -> None:
    """Store a vector, shortened to less than one altitude, which is about the width of a peak of the SNR."""
    scale = 1.0 / math.sqrt(1.0 + x * x + y * y)
    out.directions[b, p, which, 0], out.directions[b, p, which, 1] = scale * x, scale * y
