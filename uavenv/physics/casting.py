"""Casting the buildings' shadows: making the lists of walls that `shadows.py` describes and reads.

At a height h over the node, a wall's shadow begins at max(1, h / rise) times the wall's distance. Two numbers say where
that is at every altitude flown: the distance at the lowest, and the distance for each metre of height, high up. A wall
is left out of a sector if some wall that spans the sector is nearer by both.
"""

import math

import numpy as np

from ..support.compiling import inline, inner, kernel
from ..support.interrupts import interruptibly
from ..support.vector_math import TINY
from .shadows import (
    BEGINS,
    FROM,
    FULL_TURN,
    NORMAL_X,
    NORMAL_Y,
    RISE,
    SHADOW_COLUMNS,
    TO,
    Shadows,
    bearing,
    direction_of,
)
from .walls import AX, AY, BX, BY

ROOF = 4  # the column of a building's wall, after its ends, with the height of its roof

# Narrower sectors leave fewer walls to test for each link, and take longer to list.
_SECTORS, _SECTORS_OF_A_LARGE_MAP = 128, 512
_LARGE_MAP = 2000  # walls
_BELOW_LOWEST = 1 - 1e-6  # of the lowest height: the lists hold for an altitude that rounding has put just under it
_AT_LOWEST, _HIGH_UP = range(2)  # the two measures of where a shadow begins


def cast_shadows(walls: np.ndarray, nodes: np.ndarray, low: float) -> Shadows:
    """List the inset walls (W, 5) that can hide each of the nodes (x, y, height) from altitudes of `low` and above."""
    if not len(walls):
        return Shadows(np.zeros(len(nodes) + 1, np.int32), np.zeros((0, SHADOW_COLUMNS)), np.zeros(len(nodes), bool), 1)
    nodes = np.array(nodes, float, order="C")
    if len(walls) < _LARGE_MAP:
        return _cast(walls, nodes, float(low), _SECTORS)
    return interruptibly(_cast, walls, nodes, float(low), _SECTORS_OF_A_LARGE_MAP)


@kernel
def _cast(walls: np.ndarray, nodes: np.ndarray, low: float, sectors: int) -> Shadows:
    """List each node's walls, and then put all the lists in order."""
    indoors = np.zeros(len(nodes), np.bool_)
    listed = []
    firsts = np.zeros(len(nodes) * sectors + 1, np.int32)
    for k in range(len(nodes)):
        x, y, height = nodes[k, 0], nodes[k, 1], nodes[k, 2]
        facing, indoors[k] = _facing(walls, x, y, height)
        if indoors[k]:  # no wall can hide it further
            facing = facing[:0]
        entries, sector_of = _by_sector(facing, sectors, (low - height) * _BELOW_LOWEST)
        listed.append((entries, sector_of))
        for sector in sector_of:
            firsts[k * sectors + sector + 1] += 1
    for sector in range(len(firsts) - 1):
        firsts[sector + 1] += firsts[sector]
    ordered = np.empty((firsts[-1], SHADOW_COLUMNS))
    for k, (entries, sector_of) in enumerate(listed):
        _insert_in_order(entries, sector_of, firsts[k * sectors : (k + 1) * sectors], ordered)
    return Shadows(firsts, ordered, indoors, sectors)


@inner
def _insert_in_order(entries: np.ndarray, sector_of: np.ndarray, firsts: np.ndarray, ordered: np.ndarray) -> None:
    """Put each of one node's entries into its sector's part of `ordered`, in the order of BEGINS.

    Screening leaves few entries in a sector, so sorting by insertion is the quickest.
    """
    filled = np.zeros(len(firsts), np.int64)
    for entry, sector in enumerate(sector_of):
        place = firsts[sector] + filled[sector]
        filled[sector] += 1
        while place > firsts[sector] and ordered[place - 1, BEGINS] > entries[entry, BEGINS]:
            for column in range(SHADOW_COLUMNS):
                ordered[place, column] = ordered[place - 1, column]
            place -= 1
        for column in range(SHADOW_COLUMNS):
            ordered[place, column] = entries[entry, column]


@inner
def _facing(walls: np.ndarray, x: float, y: float, height: float) -> tuple[np.ndarray, bool]:
    """Return the walls that face a node and rise above it, in the columns before BEGINS; and whether it is indoors.

    A wall that spans the bearing 0 is cut in two there. The node is indoors if the walls above it wind round it.
    """
    found = np.empty((2 * len(walls), BEGINS))
    count = winding = 0
    for wall in range(len(walls)):
        ax, ay = walls[wall, AX] - x, walls[wall, AY] - y
        bx, by = walls[wall, BX] - x, walls[wall, BY] - y
        rise = walls[wall, ROOF] - height
        if rise <= 0.0:
            continue
        cross = ax * by - ay * bx  # negative if the node is on the wall's outer side
        if ay <= 0.0 < by and cross > 0.0:
            winding += 1
        elif by <= 0.0 < ay and cross < 0.0:
            winding -= 1
        if cross < 0.0:
            first, last = bearing(bx, by), bearing(ax, ay)
            parts = 2 if first > last + 1.0 else 1  # by a wide margin, as rounding can swap the ends of a narrow span
            for part in range(parts):
                found[count, FROM] = first if part == 0 else 0.0
                found[count, TO] = last if part == parts - 1 else FULL_TURN
                found[count, NORMAL_X] = (by - ay) / cross
                found[count, NORMAL_Y] = (ax - bx) / cross
                found[count, RISE] = rise
                count += 1
    return found[:count], winding > 0


@inline
def _sectors_met(facing: np.ndarray, wall: int, width: float, sectors: int) -> range:
    """Return the sectors in which some part of a wall lies."""
    return range(int(facing[wall, FROM] / width), min(int(facing[wall, TO] / width) + 1, sectors))


@inline
def _closeness(normal_x: float, normal_y: float, edges: np.ndarray, sector: int) -> tuple[float, float]:
    """Return 1 / the distance to a wall's line, along each of a sector's two edges."""
    return (
        normal_x * edges[sector, 0] + normal_y * edges[sector, 1],
        normal_x * edges[sector + 1, 0] + normal_y * edges[sector + 1, 1],
    )


@inner
def _screens(facing: np.ndarray, edges: np.ndarray, lowest: float) -> np.ndarray:
    """Choose two of the walls that span each sector: the one whose shadow begins first by each measure.

    Return where their shadows have surely begun, as (sectors, 2 walls, 2 measures).
    """
    sectors = len(edges) - 1
    width = FULL_TURN / sectors
    screens = np.full((sectors, 2, 2), math.inf)
    for wall in range(len(facing)):
        normal_x, normal_y, rise = facing[wall, NORMAL_X], facing[wall, NORMAL_Y], facing[wall, RISE]
        stretch = max(1.0, lowest / rise)
        for sector in _sectors_met(facing, wall, width, sectors):
            closeness = min(_closeness(normal_x, normal_y, edges, sector))
            if facing[wall, FROM] <= sector * width and (sector + 1) * width <= facing[wall, TO] and closeness > 0.0:
                begins = (stretch / closeness, 1.0 / (rise * closeness))
                for measure in (_AT_LOWEST, _HIGH_UP):
                    if begins[measure] < screens[sector, measure, measure]:
                        screens[sector, measure, _AT_LOWEST], screens[sector, measure, _HIGH_UP] = begins
    return screens


@inline
def _is_screened(screens: np.ndarray, sector: int, at_lowest: float, high_up: float) -> bool:
    """Tell whether a shadow that begins no sooner than this lies within that of one of the sector's two screens."""
    for screen in range(2):
        if screens[sector, screen, _AT_LOWEST] < at_lowest and screens[sector, screen, _HIGH_UP] < high_up:
            return True
    return False


@inner
def _by_sector(facing: np.ndarray, sectors: int, lowest: float) -> tuple[np.ndarray, np.ndarray]:
    """Return one node's rows of `Shadows.walls`, and the sector of each, for heights over it from `lowest` up."""
    width = FULL_TURN / sectors
    edges = np.empty((sectors + 1, 2))
    for sector in range(sectors + 1):
        edges[sector, 0], edges[sector, 1] = direction_of(sector * width)
    screens = _screens(facing, edges, lowest)
    inward = 1.0 - width * width  # no point of a wall is nearer than this share of its distance on the sector's edges

    most = 0
    for wall in range(len(facing)):
        most += len(_sectors_met(facing, wall, width, sectors))
    entries, sector_of = np.empty((most, SHADOW_COLUMNS)), np.empty(most, np.int64)
    count = 0
    for wall in range(len(facing)):
        normal_x, normal_y, rise = facing[wall, NORMAL_X], facing[wall, NORMAL_Y], facing[wall, RISE]
        stretch = max(1.0, lowest / rise)
        for sector in _sectors_met(facing, wall, width, sectors):
            nearest = inward / max(max(_closeness(normal_x, normal_y, edges, sector)), TINY)
            at_lowest, high_up = nearest * stretch, nearest / rise
            if _is_screened(screens, sector, at_lowest, high_up):
                continue
            for column in range(BEGINS):
                entries[count, column] = facing[wall, column]
            entries[count, BEGINS] = at_lowest * at_lowest
            sector_of[count] = sector
            count += 1
    return entries[:count].copy(), sector_of[:count].copy()  # as a large map's screens leave very few
