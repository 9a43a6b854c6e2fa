"""Which links pass through a building. Lengths are in metres, measured from the node.

A link rises from its node, so it is blocked exactly if it enters some building below the roof. For each node, the
walls that face it are listed by sector of azimuth, without those whose shadow lies within another's. That leaves a
few tests for each link. `casting.py` makes the lists, and this file reads them.

A wall is held as its normal m, scaled so that m · p = 1 on it. So m · p, the *depth* of a point p, says how many times
as far away it is as the wall in its direction. A link to p at the height h meets the wall at the height h / depth.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.compiling import inline, lean
from ..support.vector_math import TINY

# The columns of `Shadows.walls`: the bearings that a wall spans, its normal, the height of its roof over the node, and
# a squared distance within which it hides nothing in this sector.
FROM, TO, NORMAL_X, NORMAL_Y, RISE, BEGINS = range(6)
SHADOW_COLUMNS = 6
FULL_TURN = 4.0  # in bearings

_LAST_BEARING = FULL_TURN * (1.0 - 2e-16)  # so that rounding cannot lead past the last sector
_NEAREST_DISC = 1.5  # radii from the node: a nearer disc spans too wide an angle to be worth the search


class Shadows(NamedTuple):
    """The walls that can hide each of K nodes, by sector of azimuth."""

    firsts: np.ndarray  # (K × sectors + 1,): where each sector's part of `walls` begins
    walls: np.ndarray  # (E, 6), in each sector in the order of BEGINS
    indoors: np.ndarray  # (K,) a node under a roof is blocked from everywhere
    sectors: int  # 1 if there is no building


@inline
def bearing(x: float, y: float) -> float:
    """Return a stand-in for the azimuth that needs no arctangent. It rises from 0 to 4 in one turn."""
    share = x / max(abs(x) + abs(y), TINY)
    return 1.0 - share if y >= 0.0 else min(3.0 + share, _LAST_BEARING)


@inline
def direction_of(at: float) -> tuple[float, float]:
    """Return the unit vector at this bearing."""
    x = abs(at - 2.0) - 1.0
    y = (1.0 - abs(x)) if at <= 2.0 else (abs(x) - 1.0)
    scale = 1.0 / math.sqrt(x * x + y * y)
    return x * scale, y * scale


@inline
def is_hidden(shadows: Shadows, k: int, x: float, y: float, up: float, caution: float) -> bool:
    """Tell whether node k's link to a point is blocked. `caution` widens every shadow by that share."""
    walls = shadows.walls
    at = bearing(x, y)
    squared = (x * x + y * y) * (1.0 + 4.0 * caution)  # at least the square of the cautious distance
    sector = k * shadows.sectors + int(at * (shadows.sectors / FULL_TURN))
    for i in range(shadows.firsts[sector], shadows.firsts[sector + 1]):
        if walls[i, BEGINS] > squared:
            break
        depth = (walls[i, NORMAL_X] * x + walls[i, NORMAL_Y] * y) * (1.0 + caution)
        in_span = (walls[i, FROM] - caution <= at) & (at <= walls[i, TO] + caution)  # & takes no branch, unlike `and`
        if in_span & (depth > 1.0) & (depth * walls[i, RISE] > up):
            return True
    return shadows.indoors[k]


@lean
def surely_hidden_below(shadows: Shadows, k: int, x: float, y: float, radius: float) -> float:
    """Return a height over node k below which every link to a disc about (x, y) is blocked; 0 if none is known.

    The disc's bearings are cut into parts at the ends of the walls and the sectors. In each part one wall must hide it
    all, so the answer is the lowest, over the parts, of the highest shadow in that part.
    """
    walls = shadows.walls
    distance = math.sqrt(x * x + y * y)
    width = FULL_TURN / shadows.sectors
    if shadows.indoors[k]:
        return math.inf
    if len(walls) == 0 or distance <= _NEAREST_DISC * radius:
        return 0.0
    sine = radius / distance  # of the angle between the disc's centre and its edge, as the node sees them
    cosine = math.sqrt(1.0 - sine * sine)
    nearest = distance - radius
    at = bearing(cosine * x + sine * y, cosine * y - sine * x)
    last = bearing(cosine * x - sine * y, cosine * y + sine * x)

    lowest = math.inf
    while lowest > 0.0:  # each turn takes the part from `at` to `until`
        sector = int(at / width)
        first, after = shadows.firsts[k * shadows.sectors + sector], shadows.firsts[k * shadows.sectors + sector + 1]
        until = min((sector + 1) * width, last if last >= at else FULL_TURN)
        for i in range(first, after):
            for end in (walls[i, FROM], walls[i, TO]):
                until = end if at < end < until else until
        at_x, at_y = direction_of(at)
        until_x, until_y = direction_of(until)
        highest = 0.0
        for i in range(first, after):
            normal_x, normal_y = walls[i, NORMAL_X], walls[i, NORMAL_Y]
            least_depth = nearest * min(normal_x * at_x + normal_y * at_y, normal_x * until_x + normal_y * until_y)
            if walls[i, FROM] <= at and until <= walls[i, TO] and least_depth > 1.0:
                highest = max(highest, least_depth * walls[i, RISE])
        lowest = min(lowest, highest)
        if until == last:
            break
        at = until if until < FULL_TURN else 0.0
    return lowest
