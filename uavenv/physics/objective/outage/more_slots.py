"""The last stage of every search for outage: fix one more slot, and bend the flight until the budgets cover it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...transmitters import Transmitters
from ..shared import Bending
from .chosen_slots import ChosenSlots
from .serving import FITS, Service, after_swaps, best_service, cost_of, filled, slot_worths, with_one_more

_HOPELESS_NEED = 1.5  # times the budgets: rough bending is not tried for a slot that needs more
_WORTH_BENDING = 1 - 1e-4  # after swaps that save less, a flight at its optimum would hardly move
# Any other flight is bent again if so many times what the last bend saved would close the shortfall. More wins the slot
# more often, and takes longer where it cannot be won.
_PATIENCE = 4
_RECOVERABLE = 0.6  # of one slot's cost: rearranging wins back about half at most, so a larger shortfall is given up
_LOWER_NEED = 1e-5  # a rearrangement that saves less has only met the error of the bending


class ServedFlight(NamedTuple):
    """A planner's flight, and the slots that are served along it."""

    flight: Any
    service: Service

    def merit(self) -> tuple[int, float]:
        """Return a key by which more slots are better, and then a lower need."""
        return self.service.served, -self.service.need


def serve_most(flight: Any, bending: Bending, target: float, transmitters: Transmitters | None) -> ServedFlight:
    """Return a flight and the slots that it serves at an SNR of `target`: those that the given one can, or more.

    Each attempt adds the cheapest unserved slot, and may win several.
    """
    best = ServedFlight(flight, best_service(bending.gains_of(flight), target, transmitters))
    for _ in range(bending.attempts):
        if best.service.chosen.all():
            break
        more = with_one_more(bending.gains_of(best.flight), target, best.service)
        if more.need > _HOPELESS_NEED and not bending.converges:
            break
        flight, service = _cheapest(bending, target, ServedFlight(best.flight, more))
        if service.need > FITS:
            break
        best = ServedFlight(flight, filled(bending.gains_of(flight), target, service))
    return best


def _cheapest(bending: Bending, target: float, served: ServedFlight) -> ServedFlight:
    """Lower the need of a given number of slots, until it fits or no change helps."""
    best, trials_left = _bent(bending, target, served), bending.rearrangements
    while trials_left and FITS < best.service.need < 1 + _RECOVERABLE / best.service.served:
        for changed in _rearranged(bending.gains_of(best.flight), target, best.service):
            trial = _bent(bending, target, ServedFlight(best.flight, changed))
            trials_left -= 1
            if trial.service.need < best.service.need - _LOWER_NEED:
                best = trial
                break
            if not trials_left:
                break
        else:
            break
    return best


def _bent(bending: Bending, target: float, served: ServedFlight) -> ServedFlight:
    """Move the flight to make the chosen slots cheapest, and swap in any cheaper ones; again, while that promises."""
    flight, service = served
    for _ in range(bending.bends):
        before = service
        flight = bending.bend(flight, ChosenSlots(target, before.chosen, before.transmitters), before.prices)
        gains = bending.gains_of(flight)
        bent = cost_of(gains, target, before.chosen, flight.prices, before.transmitters)
        service = after_swaps(gains, target, bent)
        if bending.converges:
            promises = service.need <= bent.need * _WORTH_BENDING
        else:
            promises = service.need - FITS <= _PATIENCE * (before.need - service.need)
        if service.need <= FITS or not promises:
            break
    return ServedFlight(flight, service)


def _rearranged(gains: np.ndarray, target: float, service: Service) -> Iterator[Service]:
    """Yield changes that no small move of the flight can make, the likeliest to help first.

    One silent stretch grows by a slot and another shrinks, or one moves in time. Either way, an unserved slot at the
    edge of a silent stretch trades places with a served slot at an edge.
    """
    chosen = service.chosen
    cost = 1 / slot_worths(gains, target, service.prices, service.transmitters)
    switches = np.flatnonzero(np.diff(chosen))
    edges = np.unique(np.concatenate([switches, switches + 1]))
    trades = [(cost[new] - cost[old], new, old) for new in edges if not chosen[new] for old in edges if chosen[old]]
    for _, new, old in sorted(trades):
        traded = chosen.copy()
        traded[new], traded[old] = 1.0, 0.0
        yield service._replace(chosen=traded)
