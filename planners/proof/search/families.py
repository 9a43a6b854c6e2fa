"""A family of paths, and how to split one. Any split is sound; a good one parts the tours of the family's lottery.

A split puts a limit on one *feature* of a path: its excursion in a direction or toward a landmark, or how far along a
direction it is in one slot. The latter kind of limit is a *cut*.

The model has J paths, of M slots each, and there are F features.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from uavenv.physics.prices import Goal

from ..lattice.altitudes import Altitudes
from ..lattice.grid import DIRECTIONS, Frame, Limits, Resolution, excursions_of

_HALF_TURN = len(DIRECTIONS) // 2  # added to a direction's index, it gives the opposite direction
_MOST_VISITS = 10  # each adds a stage to the lattice, and a part to the next split by an excursion
_CUT_DIRECTIONS = np.arange(0, _HALF_TURN, 4)  # the other half of the turn would give the same cuts
_CUT_SLOTS = 12  # spread over the mission; a cut also holds, more loosely, in the slots near its own
_CUT_DISCOUNT = 0.1  # multiplies a cut's promise, as it misses the same tour flown earlier or later
# Where a limit lies, from the mean of the tours that go beyond it to the mean of the others. A node's gain falls so
# fast with the distance that only a limit close to the node tells the tours that serve it from those that do not.
_MIDWAY, _NEAR_A_LANDMARK = 0.5, 0.25
_EMPTY = 1e-6  # a side of a limit with less of the lottery's weight has no mean of its own
_BOLDNESS_AFTER_SPLIT = 0.7  # a part keeps only some of the model's paths, so its model is trusted less


@dataclass
class Family:
    """The paths within some limits, their proven bound, and how far the search for their best prices has come."""

    limits: Limits
    upper: float  # proven
    resolution: Resolution  # of its lattice
    prices: np.ndarray  # (K + 1,) to try next: of each node's power, and last of the battery's spare energy
    centre: np.ndarray  # the best prices so far at this spacing

    # The best lattice paths so far make up the model that proposes prices. The best come first.
    paths: np.ndarray  # (J, M, 2)
    gains: np.ndarray  # (J, K, M)
    unspent: np.ndarray  # (J,) the share of the spare energy that each leaves; 0 where that has no price
    offsets: np.ndarray  # (J,) by how much the model overstates each path's value on this lattice
    weights: np.ndarray = field(default_factory=lambda: np.zeros(0))  # (J,) in the model's lottery

    is_stale: bool = True  # whether `gains` are still those of another lattice
    centre_value: float = np.inf  # the bound at `centre`
    boldness: float = 1.0  # how far from `centre` toward the model's prices to go
    settled: bool = False  # whether better prices have little left to give at this spacing
    rounds: int = 0  # since the last split or change of spacing
    upper_before: float = np.inf  # its bound before its last split or refinement
    came_from: Resolution | None = None  # the resolution that it left, if that was a refinement
    split_gain: float = np.inf  # by about how much the last splits on this lattice lowered the bound
    round_bytes: float = 0.0  # the memory that its last round took
    round_work: float = 0.0

    def __lt__(self, other: "Family") -> bool:
        """Put the higher bound first in a heap."""
        return self.upper > other.upper

    def keep_paths(self, kept: np.ndarray) -> None:
        """Keep only these paths of the model, given by a mask or by their indices."""
        self.paths, self.gains = self.paths[kept], self.gains[kept]
        self.unspent, self.offsets = self.unspent[kept], self.offsets[kept]


def split(
    family: Family, frame: Frame, goal: Goal, slots: np.ndarray, blur: float, may_add_visit: bool, for_landmarks: float
) -> list[Family]:
    """Split the family so that its parts' lotteries spend most differently. Return no parts if the lattice blurs them.

    The model's points are those of `slots` (M,). The lattice lets a path stray by `blur`. The promise of a split toward
    a landmark is multiplied by `for_landmarks`.
    """
    times = np.unique(np.linspace(0, len(slots) - 1, _CUT_SLOTS + 2).astype(int)[1:-1])
    origins = np.zeros((len(family.paths), 1, 2))
    progress = excursions_of(frame, np.concatenate([origins, family.paths], axis=1))  # (J, M + 1, E)
    excursions = progress.shape[2]
    positions = family.paths[:, times] @ DIRECTIONS[_CUT_DIRECTIONS].T
    features = np.column_stack([progress.max(axis=1), positions.reshape(len(positions), -1)])
    places = np.full(features.shape[1], _MIDWAY)
    places[len(DIRECTIONS) : excursions] = _NEAR_A_LANDMARK
    weights = family.weights / family.weights.sum()
    levels, promise = _rate_splits(features, places, weights, _spending(family, goal), blur)
    promise[len(DIRECTIONS) : excursions] *= for_landmarks
    promise[excursions:] *= _CUT_DISCOUNT
    usable = _usable_excursions(family.limits, frame, levels[:excursions], blur, may_add_visit)
    promise[:excursions] = np.where(usable, promise[:excursions], 0.0)

    best = int(promise.argmax())
    if not promise[best] > 0:
        return []
    level = float(levels[best])
    beyond = features[:, best] > level
    if best < excursions:
        return _split_by_excursion(family, best, level, beyond, progress)
    time, turn = divmod(best - excursions, len(_CUT_DIRECTIONS))
    near, far = _split_by_cut(family.limits, int(slots[times[time]]), int(_CUT_DIRECTIONS[turn]), level)
    return [_part(family, near, ~beyond), _part(family, far, beyond)]


def with_altitudes(family: Family, frame: Frame, altitudes: Altitudes, kept_paths: int) -> Family:
    """Return the part of the family that has these altitudes. The lattice paths stay, but they are worth less."""
    part = _part(family, family.limits._replace(altitudes=altitudes), np.arange(len(family.paths))[:kept_paths])
    part.is_stale = True
    if frame.battery is not None:
        part.unspent = part.unspent - (altitudes.spent(frame.climb) - family.limits.altitudes.spent(frame.climb))
    return part


def _spending(family: Family, goal: Goal) -> np.ndarray:
    """Return each node's price times its mean power along each path of the model, as (J, K)."""
    prices, spending = family.prices[:-1], []
    for gains in family.gains:
        _, terms = goal.dual(gains, prices)
        gradient, _ = goal.derivatives(gains, prices, terms)
        spending.append(prices - gradient)
    return np.array(spending).clip(0)


def _rate_splits(
    features: np.ndarray, places: np.ndarray, weights: np.ndarray, spending: np.ndarray, blur: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return for each feature the level at which to split the lottery, and what that promises, both (F,).

    The paths are parted at the feature's mean, and `places` (F,) put the level between the two sides' own means. A
    split promises more the more each side's spending differs from the whole's, and the farther apart the sides lie.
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
    levels = far_means + places * (near_means - far_means)
    apart = far_means - near_means
    clearness = (1 - 2 * blur / np.maximum(apart, 1e-300)).clip(0)
    return levels, promise * apart * clearness**0.5


def _usable_excursions(
    limits: Limits, frame: Frame, levels: np.ndarray, blur: float, may_add_visit: bool
) -> np.ndarray:
    """Say for each excursion whether it can be split at its level.

    There must be room for another visit, and the level must lie clearly beyond what every path is known to reach.
    """
    reached = np.maximum(excursions_of(frame, np.zeros(2)), excursions_of(frame, frame.end) - frame.end_radius)
    for excursion, least in limits.least:
        reached[excursion] = max(reached[excursion], least)
    has_room = may_add_visit and len(limits.least) < _MOST_VISITS
    return has_room & (levels > reached + blur)


def _split_by_excursion(
    family: Family, excursion: int, level: float, beyond: np.ndarray, progress: np.ndarray
) -> list[Family]:
    """Return the part in which this excursion is at most the level, and those in which it is at least that.

    A new visit may come at any place in the order of the others, and each place makes a part. The model's paths are
    dealt out by whether they go `beyond` (J,) the level, and by when their `progress` (J, M + 1, E) first gets there.
    """
    limits, most = family.limits, family.limits.most.copy()
    most[excursion] = min(most[excursion], level)
    parts = [_part(family, limits._replace(most=most), ~beyond)]

    def first_time(visit: tuple[int, float]) -> np.ndarray:
        """Return when each path first reaches a level; or when it comes nearest, as a lattice path may fall short."""
        return progress[..., visit[0]].clip(max=visit[1]).argmax(axis=1)

    place_of_path = sum(first_time(visit) <= first_time((excursion, level)) for visit in limits.least)
    # A lower level of the same excursion is reached no later, and a higher one no sooner.
    same = [(place, least) for place, (visited, least) in enumerate(limits.least) if visited == excursion]
    first_place = max((place + 1 for place, least in same if least <= level), default=0)
    last_place = min((place for place, least in same if least > level), default=len(limits.least))
    for place in range(first_place, last_place + 1):
        visits = (*limits.least[:place], (excursion, level), *limits.least[place:])
        parts.append(_part(family, limits._replace(least=visits), beyond & (place_of_path == place)))
    return parts


def _split_by_cut(limits: Limits, slot: int, direction: int, level: float) -> tuple[Limits, Limits]:
    """Return the limits of the paths that are before a line in this slot, and of those that are beyond it."""
    before, beyond = (slot, direction, level), (slot, direction + _HALF_TURN, -level)
    return limits._replace(cuts=(*limits.cuts, before)), limits._replace(cuts=(*limits.cuts, beyond))


def _part(family: Family, limits: Limits, kept: np.ndarray) -> Family:
    """Return the part of the family within these limits. It inherits the bound, the prices and the `kept` paths."""
    part = replace(
        family,
        limits=limits,
        boldness=_BOLDNESS_AFTER_SPLIT,
        settled=False,
        rounds=0,
        upper_before=family.upper,
        came_from=None,
    )
    part.keep_paths(kept)
    return part
