"""A family of paths, and how to split one. Any split is sound; a good one parts the tours of the family's lottery.

A split puts a limit on one *feature* of a path: its excursion in a direction, or how far along a direction it is in
one slot. The latter kind of limit is a *cut*. The model has J paths, of M slots each, and there are F features.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from uavenv.physics.goals import Goal
from uavenv.physics.prices import dual, price_derivatives

from .lattice import DIRECTIONS, Frame, Limits

_EXCURSIONS = len(DIRECTIONS)  # the features begin with these
_HALF_TURN = len(DIRECTIONS) // 2  # added to a direction's index, it gives the opposite direction
_MOST_VISITS = 2  # limits of "at least" on an excursion: each doubles the states
_CUT_DIRECTIONS = np.arange(0, _HALF_TURN, 4)  # the other half of the turn would give the same cuts
_CUT_SLOTS = 12  # spread over the mission; a cut also holds, more loosely, in the slots near its own
_CUT_DISCOUNT = 0.2  # multiplies a cut's promise, as it misses the same tour flown earlier or later
_EMPTY = 1e-6  # a side of a limit with less of the lottery's weight has no mean of its own
_BOLDNESS_AFTER_SPLIT = 0.7  # a half keeps only some of the model's paths, so its model is trusted less


@dataclass
class Family:
    """The paths within some limits, their proven bound, and how far the search for their best prices has come."""

    limits: Limits
    upper: float  # proven
    spacing: float  # of its lattice
    prices: np.ndarray  # to try next
    centre: np.ndarray  # the best prices so far at this spacing

    # The best lattice paths so far make up the model that proposes prices.
    paths: np.ndarray  # (J, M, 2)
    gains: np.ndarray  # (J, K, M)
    offsets: np.ndarray  # (J,) by how much the model overstates each path's value on this lattice
    weights: np.ndarray = field(default_factory=lambda: np.zeros(0))  # (J,) in the model's lottery

    centre_value: float = np.inf  # the bound at `centre`
    boldness: float = 1.0  # how far from `centre` toward the model's prices to go
    settled: bool = False  # whether better prices have little left to give at this spacing
    rounds: int = 0  # since the last split or change of spacing
    upper_at_split: float = np.inf  # the bound at its last split on this lattice
    round_bytes: float = 0.0  # the memory that its last round took
    round_work: float = 0.0


def halves(
    family: Family, frame: Frame, goal: Goal, slots: np.ndarray, blur: float, may_add_visit: bool
) -> list[Family]:
    """Split the family so that the two lotteries spend most differently. Return none if the lattice cannot part them.

    The model's points are those of `slots` (M,). The lattice lets a path stray by `blur`.
    """
    times = np.unique(np.linspace(0, len(slots) - 1, _CUT_SLOTS + 2).astype(int)[1:-1])
    features = _features(family.paths, times)
    levels, promise = _rate_splits(features, family.weights / family.weights.sum(), _spending(family, goal), blur)
    promise[_EXCURSIONS:] *= _CUT_DISCOUNT
    usable = _usable_excursions(family.limits, frame, levels[:_EXCURSIONS], blur, may_add_visit)
    promise[:_EXCURSIONS] = np.where(usable, promise[:_EXCURSIONS], 0.0)

    best = int(promise.argmax())
    if not promise[best] > 0:
        return []
    level = float(levels[best])
    if best < _EXCURSIONS:
        near, far = _split_by_excursion(family.limits, best, level)
    else:
        time, turn = divmod(best - _EXCURSIONS, len(_CUT_DIRECTIONS))
        near, far = _split_by_cut(family.limits, int(slots[times[time]]), int(_CUT_DIRECTIONS[turn]), level)
    beyond = features[:, best] > level
    return [_half(family, near, ~beyond), _half(family, far, beyond)]


def _features(paths: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return each path's features (J, F): its excursions, and then its position along each cut at each of the times."""
    excursions = np.maximum((paths @ DIRECTIONS.T).max(axis=1), 0.0)  # every path begins at the origin
    positions = paths[:, times] @ DIRECTIONS[_CUT_DIRECTIONS].T
    return np.column_stack([excursions, positions.reshape(len(paths), -1)])


def _spending(family: Family, goal: Goal) -> np.ndarray:
    """Return each node's price times its mean power along each path of the model, as (J, K)."""
    prices, spending = family.prices, []
    for gains in family.gains:
        _, terms = dual(gains, goal, prices)
        gradient, _ = price_derivatives(gains, goal, prices, terms)
        spending.append(prices - gradient)
    return np.array(spending).clip(0)


def _rate_splits(
    features: np.ndarray, weights: np.ndarray, spending: np.ndarray, blur: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return for each feature the level at which to split the lottery, and what that promises, both (F,).

    The paths are parted at the feature's mean, and the level lies midway between the two sides' own means. A split
    promises more the more each side's spending differs from the whole's, and less if the sides are within the blur.
    """
    means, mean_spending = weights @ features, weights @ spending
    beyond = features > means
    promise, side_means = np.zeros(len(means)), []
    for side in (weights[:, None] * beyond, weights[:, None] * ~beyond):
        mass = side.sum(axis=0).clip(1e-300)
        side_spending = side.T @ spending / mass[:, None]
        promise += mass * ((np.sqrt(side_spending) - np.sqrt(mean_spending)) ** 2).sum(axis=1)
        side_means.append(np.where(mass > _EMPTY, (side * features).sum(axis=0) / mass, means))
    far_means, near_means = side_means
    levels = 0.5 * (far_means + near_means)
    clearness = (1 - blur / np.maximum(far_means - levels, 1e-300)).clip(0)
    return levels, promise * clearness**0.5


def _usable_excursions(
    limits: Limits, frame: Frame, levels: np.ndarray, blur: float, may_add_visit: bool
) -> np.ndarray:
    """Say for each direction whether its excursion can be split at its level.

    A direction that has no visit yet needs room for one. And every path goes as far as the start and the end, so the
    level must lie clearly beyond both.
    """
    visited = [direction for direction, _ in limits.least]
    affordable = np.isin(np.arange(_EXCURSIONS), visited) | (may_add_visit and len(visited) < _MOST_VISITS)
    return affordable & (levels > (DIRECTIONS @ frame.end).clip(0) + blur)


def _split_by_excursion(limits: Limits, direction: int, level: float) -> tuple[Limits, Limits]:
    """Return the limits of the paths that go at most so far in this direction, and of those that go at least so far."""
    most, least = limits.most.copy(), dict(limits.least)
    most[direction] = min(most[direction], level)
    least[direction] = max(level, least.get(direction, level))
    return limits._replace(most=most), limits._replace(least=tuple(least.items()))


def _split_by_cut(limits: Limits, slot: int, direction: int, level: float) -> tuple[Limits, Limits]:
    """Return the limits of the paths that are before a line in this slot, and of those that are beyond it."""
    before, beyond = (slot, direction, level), (slot, direction + _HALF_TURN, -level)
    return limits._replace(cuts=(*limits.cuts, before)), limits._replace(cuts=(*limits.cuts, beyond))


def _half(family: Family, limits: Limits, kept: np.ndarray) -> Family:
    """Return the part of the family within these limits. It inherits the bound, the prices and the `kept` paths."""
    return replace(
        family,
        limits=limits,
        paths=family.paths[kept],
        gains=family.gains[kept],
        offsets=family.offsets[kept],
        boldness=_BOLDNESS_AFTER_SPLIT,
        settled=False,
        rounds=0,
        upper_at_split=family.upper,
    )
