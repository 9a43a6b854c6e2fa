"""Hops: the move for a UAV whose step in one slot is longer than the peaks of its gains are wide.

A slot is then worth much on a peak and little anywhere else, so the small moves of polishing seldom carry it from one
peak to another. A hop offers it the peaks themselves.
"""

import math

import numpy as np

from uavenv.physics.prices import Goal
from uavenv.physics.world import World

from .barriers import barriers_for
from .moves import clip_altitudes
from .polish import take_step
from .priced_paths import PricedPath, better_of
from .trellis import Stretch
from .world_view import altitude_bands

_NEIGHBOURS = np.array([0, -1, 1, -2, 2])  # a position is offered those so many slots away, which retimes the stays
_PEAKS = 11  # and so many of the nearest peaks, for sixteen candidates in all
_NEARNESS_NOISE = 1.0  # reaches, so that where many peaks are within a step, each is offered in time
_BARRIER = 1e-4  # next to none: a hop often needs all of a slot's reach
_STRETCH_LINKS = (2, 12)  # short, since at fixed prices all the slots of a long stretch would crowd onto one peak
_SWEEPS = 3  # about so many steps work on each position


def hopped(world: World, goal: Goal, start: PricedPath, peaks: np.ndarray, rng: np.random.Generator) -> PricedPath:
    """Return the path after steps that offer its positions the `peaks` (V, 3). It is never worse than `start`."""
    if world.slots < 2:
        return start
    barriers, current = barriers_for(world, goal, start, _BARRIER), start
    lowest, highest = altitude_bands(world)
    for _ in range(math.ceil(_SWEEPS * world.slots / np.mean(_STRETCH_LINKS))):
        links = min(int(rng.integers(*_STRETCH_LINKS)), world.slots)
        first = min(max(int(rng.integers(2 - links, world.slots - 1)), 0), world.slots - links)
        stretch = Stretch(first, first + links)
        candidates = _candidates(world, current.path, stretch, peaks, rng)
        clip_altitudes(candidates, first, lowest, highest)
        current = take_step(world, goal, barriers, current, stretch, candidates)
    return better_of(start, current)


def _candidates(
    world: World, path: np.ndarray, stretch: Stretch, peaks: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return each position of the stretch, its neighbours in time and the peaks near it, (positions, M, 3)."""
    numbers = np.arange(stretch.first, stretch.last + 1)
    distances = np.linalg.norm(path[numbers, None, :2] - peaks[:, :2], axis=2)
    distances += _NEARNESS_NOISE * world.craft.reach * rng.random(len(peaks))
    nearest = distances.argsort(axis=1)[:, :_PEAKS]
    return np.concatenate([path[(numbers[:, None] + _NEIGHBOURS).clip(0, world.slots)], peaks[nearest]], axis=1)
