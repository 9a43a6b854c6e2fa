"""Improve a path without derivatives.

Each step offers every slot of a stretch the same few moves, takes the best path through them at fixed prices, and
keeps it if it is better at its own prices too. A barrier on the speed limit and the battery leaves the path slack to
bend in, and is lowered from stage to stage.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uavenv.physics.flight import energy_used, link_lengths
from uavenv.physics.prices import FOR_ONE_SLOT, Goal, first_prices, solve_prices
from uavenv.physics.world import World
from uavenv.support.compiling import kernel

from .trellis import TAUT, best_choices, candidate_values, near_walls
from .world_view import altitude_bands, heard

_MOVES = np.array([0, -1, 1, -2, 2, -3, 3, -4, 4, -5, 5, -6, 6, -7, 7, 8], float)
ALONG, ACROSS, SLIDE, UP, CLOUD = range(5)
_LEVEL_KINDS = (ALONG, ACROSS, ALONG, SLIDE, ACROSS, ALONG, CLOUD)
_KINDS = (ALONG, ACROSS, UP, ALONG, SLIDE, UP, ACROSS, ALONG, CLOUD)
_BATTERY_WEIGHT = 0.25  # of the barrier on the battery, as a share of all the links' together
_LONGEST = 160  # slots in a stretch


class Stage(NamedTuple):
    barrier: float  # relative to the value of e times the power, which is about what it costs
    steps: int


class Polished(NamedTuple):
    value: float
    path: np.ndarray
    prices: np.ndarray
    gains: np.ndarray  # (K, N)
    lengths: np.ndarray  # (N,)
    used: float  # of the battery


def assessed(world: World, goal: Goal, path: np.ndarray, prices: np.ndarray | None = None) -> Polished:
    gains, lengths = (
        heard(world, path[1:]),
        link_lengths(world.airspace, path, 1.01 * world.craft.reach + 1e-3),
    )
    value, prices, _, _ = solve_prices(
        gains, goal, first_prices(gains, goal) if prices is None else prices, FOR_ONE_SLOT
    )
    return Polished(value, path, prices, gains, lengths, energy_used(world.craft, path, lengths).sum())


def polished(
    world: World,
    goal: Goal,
    found: Polished,
    stages: Sequence[Stage],
    rng: np.random.Generator,
    whole: bool = False,
) -> Polished:
    """A path at least as good as `found`, and as feasible. With `whole`, every step may move all the slots."""
    if world.slots < 2:
        return found
    best, bands, craft = found, altitude_bands(world), world.craft
    kinds = _KINDS if craft.climb > 0 else _LEVEL_KINDS
    for stage in stages:
        climber = _Climber(_about(world, found.path), goal, found, stage.barrier)
        for step in range(stage.steps * math.ceil(world.slots / _LONGEST)):
            first, last = (0, world.slots) if whole else _stretch(world.slots, rng)
            kind = kinds[step % len(kinds)]
            offsets = _offsets(kind, craft.reach, craft.low, craft.climb, stage.barrier, rng)
            climber.step(first, _candidates(climber.now.path, first, last, kind, offsets, *bands))
        found = climber.now
        best = found if found.value > best.value else best
    return best


def _about(world: World, path: np.ndarray) -> World:
    """With only the corners near the path. A link round another would be taken for too long, which is safe."""
    if len(corners := world.airspace.corners) < 64:
        return world
    every = max(len(path) // 64, 1)
    near = np.min([np.abs(corners[:, :2] - point[:2]).max(axis=1) for point in path[::every]], axis=0)
    kept = corners[near < (5 + every) * world.craft.reach]
    return world._replace(airspace=world.airspace._replace(corners=kept))


def _stretch(slots: int, rng: np.random.Generator) -> tuple[int, int]:
    """The positions at its ends. Short ones move only part of a stay, where moving all of it would overshoot."""
    length = max(int(min(slots, _LONGEST) * 4 ** rng.uniform(-1.2, 0.3)), 2)
    first = int(rng.integers(-length // 2, max(slots - length // 2, 1)))
    first = min(max(first, 0), max(slots - length, 0))
    return first, min(first + length, slots)


def _offsets(kind: int, reach: float, low: float, climb: float, barrier: float, rng: np.random.Generator) -> np.ndarray:
    """(M, 3). For ALONG the columns are a shift of x and y in slots, nothing, and a shift of the altitude."""

    def between(least: float, most: float) -> float:
        return least * (most / least) ** rng.random()

    if kind == ALONG:
        return _MOVES[:, None] * (between(0.3 * barrier, 0.3) * np.array([1.0, 0.0, rng.random() < 0.5]))
    if kind == UP:
        return _MOVES[:, None] * np.array([0.0, 0.0, between(min(climb, 0.05 * low) * barrier**0.5, min(climb, low))])
    size = between(0.1 * barrier**0.5 * min(reach, 0.2 * low) + 1e-9, 0.4 * reach + 1e-9)
    if kind == CLOUD:
        offsets = rng.normal(0, 2 * size, (len(_MOVES), 3)) * (1.0, 1.0, min(0.5 * climb / size, 1.0) * rng.random())
        offsets[0] = 0.0
        return offsets
    angle = rng.uniform(0, 2 * math.pi) if kind == SLIDE else 0.0
    return _MOVES[:, None] * np.array([size * math.cos(angle), size * math.sin(angle), 0.0])


@kernel
def _candidates(
    path: np.ndarray, first: int, last: int, kind: int, offsets: np.ndarray, lows: np.ndarray, highs: np.ndarray
) -> np.ndarray:
    points, slots = np.empty((last - first + 1, len(offsets), 3)), len(path) - 1
    for n in range(first, last + 1):
        row, before, after = points[n - first], max(n - 2, 0), min(n + 2, slots)
        dx, dy = path[after, 0] - path[before, 0], path[after, 1] - path[before, 1]
        scale = 1.0 / max(math.sqrt(dx * dx + dy * dy), 1e-300)
        for j in range(len(offsets)):
            for axis in range(3):
                if kind == ALONG:
                    time = min(max(n + offsets[j, axis & 2], 0.0), slots)
                    m = min(int(time), slots - 1) if j else n
                    row[j, axis] = path[m, axis] + (time - m) * (path[min(m + 1, slots), axis] - path[m, axis])
                elif kind == ACROSS:
                    row[j, axis] = path[n, axis] + offsets[j, 0] * scale * (-dy, dx, 0.0)[axis]
                else:
                    row[j, axis] = path[n, axis] + offsets[j, axis]
            row[j, 2] = min(max(row[j, 2], lows[n]), highs[n]) if j else row[j, 2]
    return points


class _Climber:
    """One stage."""

    def __init__(self, world: World, goal: Goal, found: Polished, barrier: float) -> None:
        self._world, self._goal, self.now = world, goal, found
        self._barrier = barrier * found.prices.sum() ** (1 + bool(len(goal.chosen)))
        self._battery_barrier = _BATTERY_WEIGHT * world.slots * self._barrier * (world.craft.battery < math.inf)
        self._battery = max(world.craft.battery, found.used)

    def step(self, first: int, points: np.ndarray) -> None:
        world, now, count = self._world, self.now, points.shape[1]
        near = near_walls(world.airspace.walls, points, world.craft.reach)
        gains, prices, rows = heard(world, points.reshape(-1, 3)), now.prices, np.arange(len(points))
        links = slice(first, first + len(points) - 1)
        for _ in range(2):
            values = candidate_values(gains, self._goal, prices, first, count)
            if not (chosen := self._choose(points, values, near, first)):
                return
            choices, lengths, used, rise = chosen
            trial = now.gains.copy()
            trial[:, links] = gains[:, (count * rows + choices)[1:]]
            value, own, _, _ = solve_prices(trial, self._goal, now.prices, FOR_ONE_SLOT)
            if world.slots * (value - now.value) + rise > 0:
                path, all_lengths = now.path.copy(), now.lengths.copy()
                path[first : first + len(points)], all_lengths[links] = points[rows, choices], lengths
                self.now = Polished(value, path, own, trial, all_lengths, used)
                return
            prices = np.sqrt(prices * own)  # it overshot: try again at prices between the two paths'

    def _choose(
        self, points: np.ndarray, values: np.ndarray, near: np.ndarray, first: int
    ) -> tuple[np.ndarray, np.ndarray, float, float] | None:
        """The choices, their lengths, the energy used and the barriers' rise; with a search for the battery's price."""
        airspace, craft, now, rows = self._world.airspace, self._world.craft, self.now, np.arange(len(points))
        present, limited = now.lengths[first : first + len(points) - 1], self._battery_barrier > 0
        others = now.used - energy_used(craft, np.ascontiguousarray(points[:, 0]), present).sum() if limited else 0.0
        spare = self._battery * (1 + TAUT) - now.used
        price, factor, best, most = self._battery_barrier / spare, 1.5, None, -math.inf
        for _ in range(4):
            choices, lengths = best_choices(airspace, craft, points, values, near, present, self._barrier, price)
            if not choices.any():
                break
            rise = self._barrier * _barrier_rise(lengths, present, craft.reach)
            if not limited:
                return choices, lengths, now.used, rise
            used, left = others + energy_used(craft, points[rows, choices], lengths).sum(), 0.0
            if used <= self._battery:
                left = self._battery * (1 + TAUT) - used
                rise += self._battery_barrier * math.log(left / spare)
                if (total := values[rows, choices].sum() + rise) > most:
                    best, most = (choices, lengths, used, rise), total
            if abs(price * left / self._battery_barrier - 1) < 0.25:
                break
            price, factor = price * factor if price * left < self._battery_barrier else price / factor, factor**0.6
        return best


@kernel
def _barrier_rise(lengths: np.ndarray, present: np.ndarray, reach: float) -> float:
    rise, scale = 0.0, 1.0 / max(reach * reach, 1e-300)
    for n in range(len(lengths)):
        rise += math.log(
            (max(1.0 - lengths[n] ** 2 * scale, 0.0) + TAUT) / (max(1.0 - present[n] ** 2 * scale, 0.0) + TAUT)
        )
    return rise
