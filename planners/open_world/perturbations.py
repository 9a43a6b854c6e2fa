"""Out of a local optimum: change the path by more than polishing would, let it settle, and keep it if it is better."""

import math

import numpy as np

from uavenv.physics.flight import chase
from uavenv.physics.prices import Goal
from uavenv.physics.world import World

from .polish import Polished, Stage, assessed, polished
from .world_view import with_slack

_SETTLING = ((0.15, 7), (0.03, 14), (0.01, 21))  # how far behind a path may be, to be given so many more steps
_SLACK = 0.01
_VISITED = 0.15  # altitudes


def kicked(
    world: World, goal: Goal, found: Polished, spots: np.ndarray, kicks: int, barrier: float, rng: np.random.Generator
) -> Polished:
    """Every third kick is a visit to one of the `spots` that the path misses. The others push a stretch aside."""
    slack = with_slack(world, _SLACK)
    for kick in range(kicks):
        misses = np.linalg.norm(found.path[:, None, :2] - spots[:, :2], axis=2).min(axis=0)
        missed = spots[misses > _VISITED * world.craft.level]
        wanted = (
            _visiting(world, found, rng.choice(missed), rng)
            if len(missed) and kick % 3 == 0
            else _pushed(world, found, rng)
        )
        wanted[0] = world.start
        trial = assessed(world, goal, chase(slack.airspace, slack.craft, wanted), found.prices)
        for margin, steps in _SETTLING:
            if trial.value < found.value - margin * found.prices.sum():
                break
            trial = polished(world, goal, trial, (Stage(barrier, steps),), rng, whole=True)
        found = max(found, trial, key=lambda entry: entry.value)
    return found


def _pushed(world: World, found: Polished, rng: np.random.Generator) -> np.ndarray:
    craft, moving = world.craft, np.flatnonzero(found.lengths > 0.3 * found.lengths.max())
    centre = rng.choice(moving) if len(moving) and rng.random() < 0.8 else rng.integers(world.slots)
    width = world.slots * rng.uniform(0.04, 0.15)
    size = min(width * craft.reach, 2 * craft.level) * rng.uniform(0.1, 0.4)
    push = rng.normal(0, size, 3) * (1, 1, 0.3 * (craft.climb > 0))
    return found.path + (1 - np.abs(np.arange(world.slots + 1) - centre) / width).clip(0)[:, None] * push


def _visiting(world: World, found: Polished, spot: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Leave the path about where it is nearest, stay a little, and rejoin it. The time comes from the slowest slots."""
    path, reach = found.path, max(world.craft.reach, 1e-9)
    steps = np.linalg.norm(path[:, :2] - spot[:2], axis=1) / reach
    cut = int(min(steps.min(), world.slots) * rng.uniform(0.3, 1.5)) + 1
    first, last = max(int(steps.argmin()) - cut, 0), min(int(steps.argmin()) + cut, world.slots)
    out, back = (min(math.ceil(steps[end]), world.slots) for end in (first, last))
    detour = np.repeat([spot, path[last]], [out + int(rng.integers(1, 2 + world.slots // 16)), back], axis=0)
    wanted = np.vstack([path[: first + 1], detour, path[last + 1 :]])
    lengths = np.concatenate([[np.inf], found.lengths[:first], np.full(len(detour), reach), found.lengths[last:]])
    order = np.argsort(lengths + 0.05 * reach * rng.random(len(lengths)))
    wanted = np.delete(wanted, order[: max(len(wanted) - len(path), 0)], axis=0)
    return np.vstack([wanted, path[[-1] * (len(path) - len(wanted))]])
