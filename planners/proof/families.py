"""A family of paths, and how to split one. Any split is sound; a good one parts the tours of the family's lottery."""

from dataclasses import dataclass, field, replace

import numpy as np

from uavenv.physics.prices import Goal, dual, price_derivatives

from .lattice import DIRECTIONS, Frame, Limits

_MOST_VISITS = 2  # each doubles the states
_CUT_DIRECTIONS = np.arange(0, 32, 4)
_CUT_SLOTS = 12
_CUT_HANDICAP = 0.2  # a cut in one slot misses the same tour flown earlier or later


@dataclass
class Family:
    limits: Limits
    upper: float  # proven
    spacing: float
    prices: np.ndarray  # to try next
    centre: np.ndarray  # the best so far at this spacing
    paths: np.ndarray  # (J, M, 2) found so far, which make up the model that proposes prices
    gains: np.ndarray  # (J, K, M)
    handicaps: np.ndarray  # (J,) by how much each overstates its value on this lattice
    weights: np.ndarray = field(default_factory=lambda: np.zeros(0))  # (J,) in the model's lottery
    lowest: float = np.inf  # at `centre`
    boldness: float = 1.0  # how far from `centre` toward the model's prices to go
    settled: bool = False  # whether better prices have little left to give at this spacing
    rounds: int = 0
    before: float = np.inf  # the bound at its last split on this lattice
    size: float = 0.0  # of the lattice, in bytes
    work: float = 0.0  # of one round


def halves(family: Family, frame: Frame, goal: Goal, slots: np.ndarray, blur: float, room: bool) -> list[Family]:
    """The split after which the two lotteries spend most differently; or none, if the lattice cannot part them.

    The paths' points are for `slots`. The lattice lets them stray by `blur`. `room` allows more states.
    """
    paths, weights, known = family.paths, family.weights / family.weights.sum(), dict(family.limits.least)
    times = np.unique(np.linspace(0, len(slots) - 1, _CUT_SLOTS + 2).astype(int)[1:-1])
    excursions = np.maximum((paths @ DIRECTIONS.T).max(axis=1), 0.0)
    features = np.column_stack([excursions, (paths[:, times] @ DIRECTIONS[_CUT_DIRECTIONS].T).reshape(len(paths), -1)])
    means = weights @ features
    beyond, prices = features > means, family.prices
    spending = np.array(
        [prices - price_derivatives(g, goal, prices, dual(g, goal, prices)[1])[0] for g in family.gains]
    ).clip(0)
    promise, whole, centres = np.zeros(len(means)), weights @ spending, []
    for side in (weights[:, None] * beyond, weights[:, None] * ~beyond):
        mass = side.sum(axis=0).clip(1e-300)
        promise += mass * ((np.sqrt(side.T @ spending / mass[:, None]) - np.sqrt(whole)) ** 2).sum(axis=1)
        centres.append(np.where(mass > 1e-6, (side * features).sum(axis=0) / mass, means))
    means = 0.5 * (centres[0] + centres[1])
    beyond = features > means
    promise *= (1 - blur / np.maximum(centres[0] - means, 1e-300)).clip(0) ** 0.5
    promise[len(DIRECTIONS) :] *= _CUT_HANDICAP
    free = np.isin(np.arange(len(DIRECTIONS)), list(known)) | (room and len(known) < _MOST_VISITS)
    promise[: len(DIRECTIONS)] *= free & (means[: len(DIRECTIONS)] > (DIRECTIONS @ frame.end).clip(0) + blur)
    if not promise[best := int(promise.argmax())] > 0:
        return []
    limits, at = family.limits, float(means[best])
    if best < len(DIRECTIONS):
        most = limits.most.copy()
        most[best] = min(most[best], at)
        near, far = (
            limits._replace(most=most),
            limits._replace(least=tuple((known | {best: max(at, known.get(best, at))}).items())),
        )
    else:
        time, turn = divmod(best - len(DIRECTIONS), len(_CUT_DIRECTIONS))
        slot, direction = int(slots[times[time]]), int(_CUT_DIRECTIONS[turn])
        near, far = (
            limits._replace(cuts=(*limits.cuts, cut))
            for cut in ((slot, direction, at), (slot, direction + len(DIRECTIONS) // 2, -at))
        )

    def half(limits: Limits, kept: np.ndarray) -> Family:
        parts = {name: getattr(family, name)[kept] for name in ("paths", "gains", "handicaps")}
        return replace(family, limits=limits, settled=False, rounds=0, before=family.upper, boldness=0.7, **parts)

    return [half(near, ~beyond[:, best]), half(far, beyond[:, best])]
