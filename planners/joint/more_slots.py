"""The last, exact stage of `joint` for outage: fix one more slot, and bend the path until the budgets cover it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uavenv.physics.prices import worth_of
from uavenv.physics.radio import Mission, gains_at

from ..core.serving import FITS, Service, after_swaps, cost_of, filled, serving, with_one_more
from .climbing import improved
from .path_newton import Barrier

_BENDING = Barrier(1e-3, 1e-5, 40)  # from a path that is nearly optimal, to a thousandth of a slot's cost
_WORTH_BENDING = 1 - 1e-4  # after swaps that save less, the path would hardly move
_RECOVERABLE = 0.6  # of one slot's cost: rearranging wins back about half at most, so a larger shortfall is given up
_MOST_TRIALS = 24  # of rearrangements, each of which bends the path again
_TRIAL_WORK = 60_000  # trials × nodes × slots, so that a large mission gets fewer trials


class ServedPath(NamedTuple):
    """A path, and the slots that are served along it."""

    path: np.ndarray
    service: Service

    def merit(self) -> tuple[int, float]:
        """Return a key by which more slots are better, and then a lower need."""
        return self.service.served, -self.service.need


def serve_more(mission: Mission, threshold: float, served: ServedPath) -> ServedPath:
    """Return a path within the budgets that serves at least as many slots as the one given."""
    while not served.service.chosen.all():
        more = with_one_more(gains_at(mission, served.path[1:]), threshold, served.service)
        path, service = _cheapest(mission, threshold, ServedPath(served.path, more))
        if service.need > FITS:
            break
        served = ServedPath(path, filled(gains_at(mission, path[1:]), threshold, service))
    return served


def _cheapest(mission: Mission, threshold: float, served: ServedPath) -> ServedPath:
    """Lower the need of a given number of slots, until it fits or no change helps."""
    best = _bent(mission, threshold, served)
    trials_left = min(_MOST_TRIALS, _TRIAL_WORK // (len(mission.x) * mission.slots))
    while FITS < best.service.need < 1 + _RECOVERABLE / best.service.served:
        for changed in _rearranged(mission, threshold, best):
            if trials_left == 0:
                return best
            trials_left -= 1
            trial = _bent(mission, threshold, changed)
            if trial.service.need < best.service.need - _BENDING.tight:
                best = trial
                break
        else:
            break
    return best


def _bent(mission: Mission, threshold: float, served: ServedPath) -> ServedPath:
    """Move the path to make the chosen slots cheapest. If other slots are then cheaper, swap them in and repeat."""
    path, service = served
    while True:
        _, path, prices = improved(mission, serving(threshold, service.chosen), path, service.prices, _BENDING)
        gains = gains_at(mission, path[1:])
        bent = cost_of(gains, threshold, service.chosen, prices)
        service = after_swaps(gains, threshold, bent)
        if service.need <= FITS or service.need > bent.need * _WORTH_BENDING:
            return ServedPath(path, service)


def _rearranged(mission: Mission, threshold: float, served: ServedPath) -> Iterator[ServedPath]:
    """Yield changes that no small move of the path can make, the likeliest to help first.

    One silent stretch grows by a slot and another shrinks, or one moves in time. Either way, an unserved slot at the
    edge of a silent stretch trades places with a served slot at an edge.
    """
    path, service = served
    chosen = service.chosen
    cost = 1 / worth_of(gains_at(mission, path[1:]), service.prices)
    switches = np.flatnonzero(np.diff(chosen))
    edges = np.unique(np.concatenate([switches, switches + 1]))
    trades = [(cost[new] - cost[old], new, old) for new in edges if not chosen[new] for old in edges if chosen[old]]
    for _, new, old in sorted(trades):
        traded = chosen.copy()
        traded[new], traded[old] = 1.0, 0.0
        yield ServedPath(path, service._replace(chosen=traded))
