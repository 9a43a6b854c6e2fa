"""Outage on a fixed path, the paper's (P2.5): which slots to serve, and with what powers."""

import math
from typing import NamedTuple

import numpy as np

from uavenv.physics.prices import (
    CHOSEN_SLOTS,
    FOR_NEED,
    FOR_ROUNDING,
    Goal,
    cheapest_powers,
    first_prices,
    served_share,
    soft_outage,
    solve_prices,
    worth_of,
)
from uavenv.support.compiling import kernel

FITS = 1.0 - 1e-6
"""A need up to this fits the budgets, with room for the error left in the prices."""
_LOWER = 1.0 - 1e-9  # a need that is lower by more than its own error
_SOFTNESSES = (0.1, 0.02, 0.004)  # each a good start for the next; the last leaves few slots half served


class Service(NamedTuple):
    chosen: np.ndarray  # (N,) 1.0 where the slot is served
    prices: np.ndarray
    need: float  # the multiple of the budgets that it takes

    @property
    def served(self) -> int:
        return int(self.chosen.sum())


def serving(threshold: float, chosen: np.ndarray) -> Goal:
    return Goal(CHOSEN_SLOTS, threshold, 0.0, chosen)


def cost_of(gains: np.ndarray, threshold: float, chosen: np.ndarray, prices: np.ndarray) -> Service:
    """The least budget that serves the chosen slots, from a guess at the ratios of the prices."""
    if not chosen.any():
        return Service(chosen, prices, 0.0)
    return Service(chosen, *_least_budget(gains, serving(threshold, chosen), prices))


@kernel
def _least_budget(gains: np.ndarray, goal: Goal, prices: np.ndarray) -> tuple[np.ndarray, float]:
    level = goal.threshold * (goal.chosen / worth_of(gains, prices)).mean() / prices.sum() ** 2
    value, prices, _, _ = solve_prices(gains, goal, prices * level, FOR_NEED)
    return prices, math.sqrt(max(-2.0 * value, 0.0))


def with_one_more(gains: np.ndarray, threshold: float, service: Service) -> Service:
    """Serve the cheapest slot left as well, whether or not the budgets allow it."""
    chosen = service.chosen.copy()
    chosen[np.where(chosen == 0, worth_of(gains, service.prices), -1.0).argmax()] = 1.0
    return after_swaps(gains, threshold, cost_of(gains, threshold, chosen, service.prices))


def after_swaps(gains: np.ndarray, threshold: float, service: Service) -> Service:
    """Trade the dearest served slot for the cheapest unserved one while that lowers the need."""
    while True:
        worth = worth_of(gains, service.prices)
        dearest = np.where(service.chosen > 0, worth, np.inf).argmin()
        cheapest = np.where(service.chosen > 0, -1.0, worth).argmax()
        if worth[cheapest] <= worth[dearest] or service.chosen[cheapest] or not service.chosen[dearest]:
            return service
        chosen = service.chosen.copy()
        chosen[dearest], chosen[cheapest] = 0.0, 1.0
        swapped = cost_of(gains, threshold, chosen, service.prices)
        if swapped.need >= service.need * _LOWER:
            return service
        service = swapped


def filled(gains: np.ndarray, threshold: float, service: Service) -> Service:
    """Drop slots until the rest fit the budgets, then add slots while they fit."""
    while service.need > FITS:
        worth, chosen = worth_of(gains, service.prices), service.chosen.copy()
        chosen[np.where(chosen > 0, worth, np.inf).argmin()] = 0.0
        service = cost_of(gains, threshold, chosen, service.prices)
    while not service.chosen.all() and (more := with_one_more(gains, threshold, service)).need <= FITS:
        service = more
    return service


def best_service(gains: np.ndarray, threshold: float) -> Service:
    """As many slots as the budgets can serve: solve for fractions of slots, round, then repair."""
    prices = first_prices(gains, soft_outage(threshold, _SOFTNESSES[0]))
    for softness in _SOFTNESSES:
        _, prices, terms, _ = solve_prices(gains, soft_outage(threshold, softness), prices, FOR_ROUNDING)
    # Hovering slots tie. Rounding the running total, not each slot, gives every hovering point its share of them.
    chosen = np.diff(np.floor(_shares(threshold / terms[0], softness).cumsum() + 0.5), prepend=0.0).clip(max=1.0)
    return filled(gains, threshold, after_swaps(gains, threshold, cost_of(gains, threshold, chosen, prices)))


@kernel
def _shares(costs: np.ndarray, softness: float) -> np.ndarray:
    shares = np.empty(len(costs))
    for n in range(len(costs)):
        shares[n] = served_share(costs[n], softness)
    return shares


def service_powers(gains: np.ndarray, threshold: float, service: Service) -> np.ndarray:
    """Powers that put the served slots on the threshold and leave the others silent."""
    powers = cheapest_powers(gains, service.prices, threshold * service.chosen)
    return powers / np.maximum(powers.mean(axis=1, keepdims=True), 1.0)
