"""Outage on a fixed path, the paper's (P2.5): which slots to serve, and with what powers.

The *need* of a set of slots is the least multiple of the budgets that serves them all. At given prices a slot costs
γ/G, so the cheapest slots are those of the highest worth. With real transmitters, a slot's worth is defined as γ over
its cost, and is 0 if it cannot be served. Gains and powers are (K, N).
"""

import math
from typing import NamedTuple

import numpy as np

from ....support.compiling import kernel
from ....support.vector_math import TINY
from ...goals import MeanReward
from ...power import within_budgets
from ...prices import FOR_NEED, FOR_POWERS, FOR_ROUNDING, solve_prices
from ...real_prices import real_powers
from ...transmitters import Transmitters
from ...worth import cheapest_powers, worth_of
from .chosen_slots import ChosenSlots
from .reward import Served, served_share

FITS = 1.0 - 1e-6
"""A need up to this fits the budgets, with room for the error left in the prices."""
_LOWER = 1.0 - 1e-9  # a need that is lower by more than its own error
_SOFTNESSES = (0.1, 0.02, 0.004)  # each a good start for the next; the last leaves few slots half served


class Service(NamedTuple):
    """A set of slots to serve, with the prices at which that takes the least of the budgets."""

    chosen: np.ndarray  # (N,) 1.0 where the slot is served
    prices: np.ndarray
    need: float
    transmitters: Transmitters | None = None

    @property
    def served(self) -> int:
        """The number of chosen slots."""
        return int(self.chosen.sum())


def best_service(gains: np.ndarray, threshold: float, transmitters: Transmitters | None = None) -> Service:
    """Choose as many slots as the budgets can serve: solve for fractions of slots, round, then repair."""
    prices = MeanReward(Served(threshold, _SOFTNESSES[0])).first_prices(gains)
    for softness in _SOFTNESSES:
        goal = MeanReward(Served(threshold, softness), transmitters=transmitters)
        _, prices, _, _ = solve_prices(gains, goal, prices, FOR_ROUNDING)
    worth = slot_worths(gains, threshold, prices, transmitters)
    fractions = _served_shares(threshold / worth.clip(TINY), _SOFTNESSES[-1])
    # Hovering slots tie. Rounding the running total, not each slot, gives every hovering point its share of them.
    served_so_far = np.floor(fractions.cumsum() + 0.5)
    chosen = np.diff(served_so_far, prepend=0.0).clip(max=1.0)
    rounded = cost_of(gains, threshold, chosen * (worth > 0), prices, transmitters)
    return filled(gains, threshold, after_swaps(gains, threshold, rounded))


def service_powers(gains: np.ndarray, threshold: float, service: Service) -> np.ndarray:
    """Return powers that put the served slots on the threshold, and leave the others silent."""
    if service.transmitters is None:
        return within_budgets(cheapest_powers(gains, service.prices, threshold * service.chosen))
    return within_budgets(real_powers(gains, service.prices, Served(threshold), service.transmitters) * service.chosen)


def cost_of(
    gains: np.ndarray,
    threshold: float,
    chosen: np.ndarray,
    prices: np.ndarray,
    transmitters: Transmitters | None = None,
) -> Service:
    """Find the need and the prices of the chosen slots, from a guess at the ratios of the prices."""
    if not chosen.any():
        return Service(chosen, prices, 0.0, transmitters)
    if transmitters is None:
        return Service(chosen, *_least_need(gains, ChosenSlots(threshold, chosen), prices))
    return Service(chosen, *_least_real_need(gains, threshold, chosen, prices, transmitters), transmitters)


def with_one_more(gains: np.ndarray, threshold: float, service: Service) -> Service:
    """Serve the cheapest slot left as well, whether or not the budgets allow it."""
    chosen = service.chosen.copy()
    chosen[_cheapest_unserved(slot_worths(gains, threshold, service.prices, service.transmitters), chosen)] = 1.0
    return after_swaps(gains, threshold, cost_of(gains, threshold, chosen, service.prices, service.transmitters))


def after_swaps(gains: np.ndarray, threshold: float, service: Service) -> Service:
    """Trade the dearest served slot for the cheapest unserved one while that lowers the need."""
    while True:
        worth = slot_worths(gains, threshold, service.prices, service.transmitters)
        dearest, cheapest = _dearest_served(worth, service.chosen), _cheapest_unserved(worth, service.chosen)
        all_or_none_served = service.chosen[cheapest] or not service.chosen[dearest]
        if all_or_none_served or worth[cheapest] <= worth[dearest]:
            return service
        chosen = service.chosen.copy()
        chosen[dearest], chosen[cheapest] = 0.0, 1.0
        swapped = cost_of(gains, threshold, chosen, service.prices, service.transmitters)
        if swapped.need >= service.need * _LOWER:
            return service
        service = swapped


def filled(gains: np.ndarray, threshold: float, service: Service) -> Service:
    """Drop slots until the rest fit the budgets, then add slots while they fit."""
    while service.need > FITS:
        chosen = service.chosen.copy()
        chosen[_dearest_served(slot_worths(gains, threshold, service.prices, service.transmitters), chosen)] = 0.0
        service = cost_of(gains, threshold, chosen, service.prices, service.transmitters)
    while not service.chosen.all():
        more = with_one_more(gains, threshold, service)
        if not more.need <= FITS:
            break
        service = more
    return service


def slot_worths(
    gains: np.ndarray, threshold: float, prices: np.ndarray, transmitters: Transmitters | None
) -> np.ndarray:
    """Return each slot's worth, (N,)."""
    if transmitters is None:
        return worth_of(gains, prices)
    costs = prices @ real_powers(gains, prices, Served(threshold), transmitters)
    return threshold / np.where(costs > 0, costs, np.inf)


def _least_real_need(
    gains: np.ndarray, threshold: float, chosen: np.ndarray, prices: np.ndarray, transmitters: Transmitters
) -> tuple[np.ndarray, float]:
    """Do as `_least_need` does, for real transmitters. No budget raises a peak, so the need may be infinite."""
    costs = prices @ real_powers(gains, prices, Served(threshold), transmitters)
    if not costs[chosen > 0].all():
        return prices, math.inf
    level = (chosen * costs).mean() / prices.sum() ** 2
    _, prices, _, _ = solve_prices(gains, ChosenSlots(threshold, chosen, transmitters), prices * level, FOR_POWERS)
    return prices, float((real_powers(gains, prices, Served(threshold), transmitters) @ chosen).max() / len(chosen))


def _dearest_served(worth: np.ndarray, chosen: np.ndarray) -> np.intp:
    return np.where(chosen > 0, worth, np.inf).argmin()


def _cheapest_unserved(worth: np.ndarray, chosen: np.ndarray) -> np.intp:
    return np.where(chosen > 0, -1.0, worth).argmax()


def _least_need(gains: np.ndarray, goal: ChosenSlots, prices: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the best prices and the need. It starts from the given ratios, at the level that suits them best."""
    value, prices, _, _ = solve_prices(gains, goal, goal.at_best_level(gains, prices), FOR_NEED)
    return prices, math.sqrt(max(-2.0 * value, 0.0))  # the dual's minimum is −need²/2


@kernel
def _served_shares(costs: np.ndarray, softness: float) -> np.ndarray:
    """Return how far each slot counts as served."""
    shares = np.empty(len(costs))
    for n in range(len(costs)):
        shares[n] = served_share(costs[n], softness)
    return shares
