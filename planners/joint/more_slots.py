"""The last, exact stage of `joint` for outage: fix one more slot, and bend the path until the budgets cover it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uavenv.physics.prices import worth_of
from uavenv.physics.radio import Mission, gains_at

from ..core.serving import FITS, Service, after_swaps, cost_of, filled, serving, with_one_more
from ..core.tours import inside_reach
from .path_newton import Barrier, improve_path

_BENDING = Barrier(1e-3, 1e-5, 40)  # from a path that is nearly optimal, to a thousandth of a slot's cost
_WORTH_BENDING = 1 - 1e-4  # after swaps that save less, the path would hardly move
_MAX_TRIALS, _TRIAL_WORK = 24, 60_000  # trials × nodes × slots


class ServedPath(NamedTuple):
    path: np.ndarray
    service: Service

    def merit(self) -> tuple[int, float]:
        return self.service.served, -self.service.need


def serve_more(mission: Mission, threshold: float, served: ServedPath) -> ServedPath:
    """A path within the budgets that serves at least as many slots as the one given."""
    while not served.service.chosen.all():
        more = with_one_more(gains_at(mission, served.path[1:]), threshold, served.service)
        path, service = _cheapest(mission, threshold, ServedPath(served.path, more))
        if service.need > FITS:
            break
        served = ServedPath(path, filled(gains_at(mission, path[1:]), threshold, service))
    return served


def _cheapest(mission: Mission, threshold: float, served: ServedPath) -> ServedPath:
    """Lower the need of a given number of slots, until it fits or no change helps."""
    best, trials = _bent(mission, threshold, served), min(_MAX_TRIALS, _TRIAL_WORK // (len(mission.x) * mission.slots))
    # Rearranging wins back about half of one slot's cost at most, so a larger shortfall is not worth the search.
    while FITS < best.service.need < 1 + 0.6 / best.service.served:
        for changed in _rearranged(mission, threshold, best):
            if (trials := trials - 1) < 0:
                return best
            if (trial := _bent(mission, threshold, changed)).service.need < best.service.need - _BENDING.tight:
                best = trial
                break
        else:
            break
    return best


def _bent(mission: Mission, threshold: float, served: ServedPath) -> ServedPath:
    """The path that makes the chosen slots cheapest; and if other slots are cheaper there, again with those."""
    path, service = served
    while True:
        start = inside_reach(mission, path, _BENDING.loose)
        _, path, prices = improve_path(mission, serving(threshold, service.chosen), start, service.prices, _BENDING)
        gains = gains_at(mission, path[1:])
        bent = cost_of(gains, threshold, service.chosen, prices)
        service = after_swaps(gains, threshold, bent)
        if service.need <= FITS or service.need > bent.need * _WORTH_BENDING:
            return ServedPath(path, service)


def _rearranged(mission: Mission, threshold: float, served: ServedPath) -> Iterator[ServedPath]:
    """Changes that no small move of the path can make, the likeliest first.

    One silent stretch grows by a slot and another shrinks, or one moves in time. Either way, an unserved slot at the
    edge of a silent stretch trades places with a served slot at an edge.
    """
    path, service = served
    gains = gains_at(mission, path[1:])
    cost, chosen = 1 / worth_of(gains, service.prices), service.chosen
    steps = np.flatnonzero(np.diff(chosen))
    edges = np.unique(np.concatenate([steps, steps + 1]))
    trades = [(cost[new] - cost[old], new, old) for new in edges if not chosen[new] for old in edges if chosen[old]]
    for _, new, old in sorted(trades):
        traded = chosen.copy()
        traded[new], traded[old] = 1.0, 0.0
        yield ServedPath(path, service._replace(chosen=traded))
