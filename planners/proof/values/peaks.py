"""Prove a ceiling on G over the whole map, which turns a solution of the relaxed problem into a bound.

Both worlds cover the map with square cells, drop those that cannot hold the highest peak, and split the rest in four.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from uavenv.physics.laws.power_law import PowerLaw
from uavenv.physics.radio import Mission, gains_at
from uavenv.physics.world import World, ceilings_in
from uavenv.physics.worth import worth_of

from ...core.hovering import EXACT
from ...open_world.sampled_hovering import layout_box
from .open_valuation import CELL_RADIUS, Cells, layers_of

_QUARTERS = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / 4  # their centres, in sides from the cell's

# In the paper's world.
_FIRST_SIDE = 0.5  # altitudes: larger cells are fewer, but none of them could be discarded
_ARITHMETIC = 1e-12  # more than the relative error of a computed G
_GAINS_AT_ONCE = 4_000_000  # limits the memory
# A level ridge keeps ever more cells. With more than so many, a ceiling within this share of the peak has to do.
_MOST_CELLS, _LOOSEST_FALL = 100_000, 0.1

# In an open world. Each of these ends the search, and a stricter one gives a lower ceiling after more work.
_CLOSE = 1e-3  # relative, of the SNR
_MOST_CEILINGS = 6_000_000  # cells × nodes × layers
_SMALLEST_SIDE_M = 1e-3
_MOST_DOUBLINGS = 20  # of the first cell
_OUTLINE_SLACK_M = 1e-6  # for rounding in an obstacle's outline


class Square(NamedTuple):
    """A part of an open world's map that holds every node."""

    centre: np.ndarray  # (2,)
    side: float
    worth_outside: float  # at least G at one antenna, anywhere outside it


def level_peak(mission: Mission, prices: np.ndarray) -> float:
    """Return a number that G exceeds nowhere in the paper's world, and that is within about `EXACT` of its maximum.

    At the highest peak the gradient vanishes and the curvature is at least −αG, so G has fallen by at most a share
    αr²/2 at a distance r. A cell whose centre is lower than that allows cannot hold the peak.
    """
    law = cast(PowerLaw, mission.law)
    side = _FIRST_SIDE
    # The peak lies within √(2/α) of a node, since every gain has a positive Laplacian farther out.
    centres = _cells_near(mission.nodes, math.sqrt(2 / law.exponent), side)
    while True:
        parts = np.array_split(centres, 1 + len(centres) * len(prices) // _GAINS_AT_ONCE)
        worth = np.concatenate([worth_of(gains_at(mission, part), prices) for part in parts])
        fall = law.fall_from_peak(side / math.sqrt(2)) + _ARITHMETIC
        centres = centres[worth >= worth.max() * (1 - fall)]
        if fall < EXACT or (len(centres) > _MOST_CELLS and fall < _LOOSEST_FALL):
            return float(worth.max() / (1 - fall))
        centres, side = quartered(centres, side), side / 2


def open_peak(world: World, obstacles: object, prices: np.ndarray, known: float) -> float:
    """Return a number that G exceeds at no free point of an open world, given a value that it is `known` to reach."""

    def worths(cells: Cells) -> np.ndarray:
        return (1 / prices) @ cells.ceilings

    square = first_cell(world, prices, lambda worth: worth <= known)
    return highest_in(world, obstacles, square, worths, max(known * (1 + _CLOSE), square.worth_outside))


def highest_in(
    world: World, obstacles: object, square: Square, ceilings_of: Callable[[Cells], np.ndarray], enough: float
) -> float:
    """Return `enough` or more, such that no free point over the square has a higher value.

    `ceilings_of` gives at least the value in each layer of each cell, (L, P). Gains jump at the edges of shadows, so a
    cell is judged by its ceilings, and not by its centre.
    """
    import shapely

    levels = layers_of(world, world.craft.low, world.craft.high)
    centres, side = square.centre[None], square.side
    while True:
        radius = side / math.sqrt(2)
        ceilings = ceilings_in(world.radio, centres, radius, np.zeros(len(centres), bool), levels)
        worth = ceilings_of(Cells(centres, radius, levels, ceilings)).max(axis=0)
        if obstacles is not None:
            cores = shapely.buffer(obstacles, -CELL_RADIUS * side - _OUTLINE_SLACK_M)
            worth[shapely.contains_xy(cores, centres)] = 0.0
        centres = centres[worth > enough]
        next_ceilings = len(_QUARTERS) * len(centres) * len(world.radio.nodes) * len(levels)
        if not len(centres) or next_ceilings > _MOST_CEILINGS or side < _SMALLEST_SIDE_M:
            return max(enough, float(worth.max()))
        centres, side = quartered(centres, side), side / 2


def _cells_near(nodes: np.ndarray, distance: float, side: float) -> np.ndarray:
    """Return the centres of grid cells that cover every point within `distance` of a node."""
    steps = math.ceil(distance / side + 0.5)
    span = np.arange(-steps, steps + 1)
    offsets = np.stack(np.meshgrid(span, span), axis=-1).reshape(-1, 2)
    cells = np.rint(nodes / side)[:, None] + offsets
    return side * np.unique(cells.reshape(-1, 2), axis=0)


def first_cell(world: World, prices: np.ndarray, is_low: Callable[[float], bool]) -> Square:
    """Grow one cell round the nodes until the highest G outside it `is_low`."""
    levels = layers_of(world, world.craft.low, world.craft.high)
    law, heights, log_strengths = world.radio.law, world.radio.nodes[:, 2], world.radio.nodes[:, 3]
    low, high = layout_box(world, 0.0)
    radius = float(np.linalg.norm(high - low)) / 2  # every node is within this of the centre
    for side in (4 * radius + 4 * world.craft.high) * 2.0 ** np.arange(_MOST_DOUBLINGS):
        squared = (side / 2 - radius) ** 2
        log_gain = max(law.log_ceiling(squared, levels[0] - height, levels[-1] - height) for height in set(heights))
        outside = float(np.exp(log_strengths + log_gain) @ (1 / prices))
        if is_low(outside):
            break
    return Square(0.5 * (low + high), side, outside)


def quartered(centres: np.ndarray, side: float) -> np.ndarray:
    """Return the centres of the four quarters of each cell."""
    return (centres[:, None] + side * _QUARTERS).reshape(-1, 2)
