"""Which links pass through a building. Lengths are in metres, measured from the node.

A link rises from its node, so it is blocked exactly if it enters some building below the roof. For each node, the
walls that face it are listed by sector of azimuth, without those whose shadow lies within another's. That leaves a
few tests for each link. A wall is held as its normal m, scaled so that m · p = 1 on it.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.compiling import inline, kernel, lean

FROM, TO, NORMAL_X, NORMAL_Y, RISE, BEGINS = range(6)  # RISE is the roof over the node; BEGINS, a squared distance
_TURN = 4.0


class Shadows(NamedTuple):
    firsts: np.ndarray  # (K × sectors + 1,): where each sector's part of `walls` begins
    walls: np.ndarray  # (E, 6), in each sector by where the shadow begins at the lowest altitude
    indoors: np.ndarray  # (K,) a node under a roof is blocked from everywhere
    sectors: int


@inline
def bearing(x: float, y: float) -> float:
    """A stand-in for the azimuth that needs no arctangent. It rises from 0 to 4 in one turn."""
    share = x / max(abs(x) + abs(y), 1e-300)
    return 1.0 - share if y >= 0.0 else min(3.0 + share, _TURN * (1.0 - 2e-16))


@inline
def _direction(at: float) -> tuple[float, float]:
    x = abs(at - 2.0) - 1.0
    y = (1.0 - abs(x)) if at <= 2.0 else (abs(x) - 1.0)
    scale = 1.0 / math.sqrt(x * x + y * y)
    return x * scale, y * scale


@inline
def is_hidden(shadows: Shadows, k: int, x: float, y: float, up: float, caution: float) -> bool:
    """Whether node k's link to a point is blocked. `caution` widens every shadow by that share."""
    at, squared, walls = bearing(x, y), (x * x + y * y) * (1.0 + 4.0 * caution), shadows.walls
    sector = k * shadows.sectors + int(at * (shadows.sectors / _TURN))
    for i in range(shadows.firsts[sector], shadows.firsts[sector + 1]):
        if walls[i, BEGINS] > squared:
            break
        beyond = (walls[i, NORMAL_X] * x + walls[i, NORMAL_Y] * y) * (1.0 + caution)
        if (
            (walls[i, FROM] - caution <= at)
            & (at <= walls[i, TO] + caution)
            & (beyond > 1.0)
            & (beyond * walls[i, RISE] > up)
        ):
            return True
    return shadows.indoors[k]


@lean
def surely_hidden_below(shadows: Shadows, k: int, x: float, y: float, radius: float) -> float:
    """A height over node k below which every link to a disc about (x, y) is blocked; 0 if none is known.

    The disc's bearings are cut at the ends of the walls. In each part, one wall must hide it all.
    """
    distance, walls, width = math.sqrt(x * x + y * y), shadows.walls, _TURN / shadows.sectors
    if shadows.indoors[k]:
        return math.inf
    if len(walls) == 0 or distance <= 1.5 * radius:
        return 0.0
    sine = radius / distance
    cosine, near, lowest = math.sqrt(1.0 - sine * sine), distance - radius, math.inf
    at, last = (
        bearing(cosine * x + sine * y, cosine * y - sine * x),
        bearing(cosine * x - sine * y, cosine * y + sine * x),
    )
    while lowest > 0.0:
        sector = int(at / width)
        first, after = shadows.firsts[k * shadows.sectors + sector], shadows.firsts[k * shadows.sectors + sector + 1]
        until, highest = min((sector + 1) * width, last if last >= at else _TURN), 0.0
        for i in range(first, after):
            for end in (walls[i, FROM], walls[i, TO]):
                until = end if at < end < until else until
        (ax, ay), (bx, by) = _direction(at), _direction(until)
        for i in range(first, after):
            mx, my = walls[i, NORMAL_X], walls[i, NORMAL_Y]
            beyond = near * min(mx * ax + my * ay, mx * bx + my * by)
            if walls[i, FROM] <= at and until <= walls[i, TO] and beyond > 1.0:
                highest = max(highest, beyond * walls[i, RISE])
        lowest = min(lowest, highest)
        if until == last:
            break
        at = until if until < _TURN else 0.0
    return lowest


@kernel
def _facing(walls: np.ndarray, x: float, y: float, height: float) -> tuple[np.ndarray, bool]:
    """The walls that face a node and rise above it, cut at bearing 0; and whether it is indoors."""
    found, count, winding = np.empty((2 * len(walls), 5)), 0, 0
    for w in range(len(walls)):
        ax, ay, bx, by, rise = walls[w, 0] - x, walls[w, 1] - y, walls[w, 2] - x, walls[w, 3] - y, walls[w, 4] - height
        if rise <= 0.0:
            continue
        area = ax * by - ay * bx
        winding += int(ay <= 0.0 < by and area > 0.0) - int(by <= 0.0 < ay and area < 0.0)
        if area < 0.0:
            low, high = bearing(bx, by), bearing(ax, ay)
            wraps = low > high + 1.0
            for part in range(1 + wraps):
                found[count, FROM], found[count, TO] = 0.0 if part else low, _TURN if wraps and not part else high
                found[count, NORMAL_X], found[count, NORMAL_Y], found[count, RISE] = (
                    (by - ay) / area,
                    (ax - bx) / area,
                    rise,
                )
                count += 1
    return found[:count], winding > 0


@kernel
def _by_sector(facing: np.ndarray, sectors: int, lowest: float) -> tuple[np.ndarray, np.ndarray]:
    """One node's entries and their sectors. At a height h, a shadow begins at max(1, h / rise) times its wall."""
    width, edges = _TURN / sectors, np.empty((sectors + 1, 2))
    for s in range(sectors + 1):
        edges[s, 0], edges[s, 1] = _direction(s * width)
    inward = 1.0 - width * width  # no point of a wall is nearer than this share of its distance on the sector's edges
    # For each sector, two walls that span it: whose shadow begins first at the lowest height, and high up.
    rivals = np.full((sectors, 2, 2), math.inf)
    entries, places, count = np.empty((0, 6)), np.empty(0, np.int64), 0
    for stage in range(3):  # choose the rivals; count what they leave; fill it in
        entries, places, count = np.empty((count, 6)), np.empty(count, np.int64), 0
        for w in range(len(facing)):
            mx, my, rise = facing[w, NORMAL_X], facing[w, NORMAL_Y], facing[w, RISE]
            stretch = max(1.0, lowest / rise)
            for s in range(int(facing[w, FROM] / width), min(int(facing[w, TO] / width) + 1, sectors)):
                a, b = mx * edges[s, 0] + my * edges[s, 1], mx * edges[s + 1, 0] + my * edges[s + 1, 1]
                if stage == 0:
                    if facing[w, FROM] <= s * width and (s + 1) * width <= facing[w, TO] and min(a, b) > 0.0:
                        starts = (stretch / min(a, b), 1.0 / (rise * min(a, b)))
                        for r in range(2):
                            if starts[r] < rivals[s, r, r]:
                                rivals[s, r, 0], rivals[s, r, 1] = starts
                    continue
                near = inward / max(a, b, 1e-300)
                low, high = near * stretch, near / rise
                if (rivals[s, 0, 0] < low and rivals[s, 0, 1] < high) or (
                    rivals[s, 1, 0] < low and rivals[s, 1, 1] < high
                ):
                    continue
                if stage == 2:
                    for column in range(5):
                        entries[count, column] = facing[w, column]
                    entries[count, BEGINS], places[count] = low * low, s
                count += 1
    return entries, places


def cast_shadows(walls: np.ndarray, nodes: np.ndarray, low: float) -> Shadows:
    """From inset walls (x, y, x, y, roof) and nodes (x, y, height), for altitudes from `low` up."""
    if not len(walls):
        return Shadows(np.zeros(len(nodes) + 1, np.int32), np.zeros((0, 6)), np.zeros(len(nodes), bool), 1)
    sectors, found, places, indoors = 128 if len(walls) < 2000 else 512, [], [], np.zeros(len(nodes), bool)
    for k, (x, y, height) in enumerate(nodes.tolist()):
        facing, indoors[k] = _facing(walls, x, y, height)
        entries, own = _by_sector(facing[: 0 if indoors[k] else None], sectors, (low - height) * (1 - 1e-6))
        found.append(entries)
        places.append(own + k * sectors)
    entries, own = np.concatenate(found), np.concatenate(places)
    firsts = np.concatenate([[0], np.bincount(own, minlength=len(nodes) * sectors).cumsum()])
    return Shadows(firsts.astype(np.int32), entries[np.lexsort((entries[:, BEGINS], own))], indoors, sectors)
