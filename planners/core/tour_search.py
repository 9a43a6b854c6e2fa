"""Choose which stops to visit, in which order and for how long.

`ranked_tours` and `grown_tour` search among subsets of given points. `evolved` goes on by simulated annealing, which
also moves the stops and changes their shares. None knows the world: the caller's *judge* turns a tour into a path,
and values it. `ends` (2, 2) are always the start and the end, and a tour may stop `end_radius` short of the end.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .tours import detours_of, insertion_costs, route_through, shortest_order

Order = tuple[int, ...]
"""The indices of the points that a tour visits, in turn."""
Judge = Callable[[np.ndarray, np.ndarray], tuple[float, np.ndarray]]
"""Gives the value and the path of the tour with these stops and shares."""

# The breadth of `ranked_tours`. Each tour more costs one call of the judge.
_SINGLE_STOPS = 12  # the points with the largest shares are each tried alone
_EXPLORED_LEADERS = 2  # the search ends once so many of the best tours have no untried neighbour
_MOST_REMOVALS = _MOST_INSERTIONS = 12  # among the neighbours of one tour
_STOPS_PER_EXTRA_DROP = 12  # a long tour loses several stops at a time, so that it takes fewer tours to reach none

_FIRST_TEMPERATURE = 0.006  # nats, or a share of a lower value: the usual loss that annealing accepts at first

# One uniform draw picks the perturbation: the first of these that it is below. Above them all, a stop is added.
_REVERSE = 0.12  # fly a stretch of the tour backwards
_RESHARE = 0.25  # lengthen or shorten one stay
_SHIFT = 0.5  # move one stop
_REORDER = 0.57  # take one stop out, and insert it again
_REMOVE = 0.65  # give one stop up
_REPLACE = 0.8  # give one stop up for a new one

# The sizes of perturbations. Large ones leave a local optimum, and small ones are more often accepted.
_RESHARE_SPREAD = 0.7  # of the logarithm of a share: about a factor of two
_SHIFT_RANGE = 10  # a shift is between the full scale and this many times less, evenly in its logarithm
_NEW_SHARE_RANGE = 30  # likewise a new stop's share, below the mean share
_NEW_CANDIDATES = 3  # points drawn for one new stop: with more, it is more surely one near the tour
_INSERTION_NOISE = 2  # each detour is multiplied by up to this, so that the cheapest place does not always win
_TRIMMING_CHANCE = 0.8  # that a tour which does not fit loses stops; otherwise the judge shortens it in its own way
_LEAST_DETOUR = 0.1  # of the scale: added to every detour, so that a stop right on the way can be dropped too


class Tour(NamedTuple):
    """Stops in the order of their visits, with the value and the path that a judge gave them."""

    value: float
    path: np.ndarray
    stops: np.ndarray  # (V, 2 or 3)
    shares: np.ndarray  # (V,) of the time that is left over for hovering


def judged(judge: Judge, stops: np.ndarray, shares: np.ndarray) -> Tour:
    """Return the tour with these stops and shares, as the judge values it."""
    value, path = judge(stops, shares)
    return Tour(value, path, stops, shares)


def distinct(tours: list[Tour], apart: float, most: int) -> list[Tour]:
    """Return the best few tours, of which every two paths are at some time more than `apart` from each other."""
    leaders: list[Tour] = []
    for tour in sorted(tours, key=lambda tour: -tour.value):
        if len(leaders) < most and all(np.abs(tour.path - other.path).max() > apart for other in leaders):
            leaders.append(tour)
    return leaders


def ranked_tours(
    judge: Judge, points: np.ndarray, shares: np.ndarray, ends: np.ndarray, most: int, end_radius: float = 0.0
) -> list[Tour]:
    """Return up to about `most` tours over subsets of the points, the best first.

    It tries ever smaller subsets and single stops, and then the neighbours of the best tours so far.
    """
    tried: dict[Order, Tour] = {}
    places, end = points[:, :2] - ends[0], ends[1] - ends[0]

    def attempt(order: Order) -> None:
        if order not in tried:
            tried[order] = judged(judge, points[list(order)], shares[list(order)])

    for order in _shrinking_orders(places, shares, end, end_radius):
        attempt(order)
    for stop in np.argsort(-shares)[:_SINGLE_STOPS]:
        attempt((int(stop),))

    explored: set[Order] = set()
    while len(tried) < most:
        leaders = sorted(tried, key=lambda order: -tried[order].value)[:_EXPLORED_LEADERS]
        unexplored = [order for order in leaders if order not in explored]
        if not unexplored:
            break
        explored.add(unexplored[0])
        for order in _neighbours(unexplored[0], places, shares, end, end_radius):
            attempt(order)
    return sorted(tried.values(), key=lambda tour: -tour.value)


def grown_tour(
    judge: Judge, points: np.ndarray, shares: np.ndarray, ends: np.ndarray, most: int, end_radius: float = 0.0
) -> Tour:
    """Return the best tour that grows, by cheap stops while they pay, from one of the `most` longest stays.

    With time for only some of the points, tours through different parts of the layout are all local optima. Neither
    `ranked_tours` nor annealing gets from one to another, as the tours between them are worse than both.
    """
    places, end = points[:, :2] - ends[0], ends[1] - ends[0]
    tours = []
    for first in np.argsort(-shares)[:most]:
        order, best = [first], judged(judge, points[[first]], shares[[first]])
        while len(order) < len(points):
            added = insertion_costs(route_through(places[order], end), places, end_radius) / shares[:, None]
            added[order] = np.inf
            stop, position = np.unravel_index(added.argmin(), added.shape)
            order.insert(position, stop)
            longer = judged(judge, points[order], shares[order])
            if longer.value <= best.value:
                break
            best = longer
        tours.append(best)
    return max(tours, key=lambda tour: tour.value)


def _shrinking_orders(places: np.ndarray, shares: np.ndarray, end: np.ndarray, end_radius: float) -> Iterator[Order]:
    """Yield the shortest tour, then again and again without the stops that cost the most detour for their share."""
    order = shortest_order(places, end, end_radius)
    while len(order):
        yield tuple(order.tolist())
        for _ in range(1 + len(order) // _STOPS_PER_EXTRA_DROP):
            dearest = (detours_of(places[order], end, end_radius) / shares[order]).argmax()
            order = np.delete(order, dearest)
        if len(order) > 2:
            order = order[shortest_order(places[order], end, end_radius)]
    yield ()


def _neighbours(
    order: Order, places: np.ndarray, shares: np.ndarray, end: np.ndarray, end_radius: float
) -> Iterator[Order]:
    """Yield the tour backwards; less one of its dearest stops; and with a cheap other stop at its best place."""
    yield order[::-1]

    stops = places[list(order)]
    dearest_first = np.argsort(-detours_of(stops, end, end_radius) / shares[list(order)])
    for position in dearest_first[:_MOST_REMOVALS]:
        yield (*order[:position], *order[position + 1 :])

    added = insertion_costs(route_through(stops, end), places, end_radius)
    cheapest_first = np.argsort(added.min(axis=1) / shares).tolist()
    others = [stop for stop in cheapest_first if stop not in order]
    for stop in others[:_MOST_INSERTIONS]:
        position = added[stop].argmin()
        yield (*order[:position], stop, *order[position:])


def evolved(
    judge: Judge,
    tour: Tour,
    pool: np.ndarray,
    ends: np.ndarray,
    scale: np.ndarray,
    trials: int,
    rng: np.random.Generator,
    fits: Callable[[np.ndarray], bool] = lambda _: True,
    end_radius: float = 0.0,
) -> Tour:
    """Return the best tour that simulated annealing meets in so many trials, starting from `tour`.

    New stops come from `pool`, and old ones move by about `scale` at most, along each axis. `fits` says whether there
    is time for a list of stops.
    """
    best = tour
    for temperature in np.linspace(_FIRST_TEMPERATURE * min(abs(tour.value), 1.0), 0.0, trials):
        stops, shares = _perturbed(tour, pool, ends, end_radius, scale, rng)
        if rng.random() < _TRIMMING_CHANCE:
            while len(stops) > 1 and not fits(stops):
                stops, shares = _without_a_detour(stops, shares, ends, end_radius, scale, rng)
        trial = judged(judge, stops, shares)
        if trial.value > tour.value - temperature * rng.exponential():  # the Metropolis rule
            tour = trial
            if trial.value > best.value:
                best = trial
    return best


def _perturbed(
    tour: Tour, pool: np.ndarray, ends: np.ndarray, end_radius: float, scale: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the tour's stops and shares after one random change.

    If the tour has too few stops for the change that is drawn, the next one that applies is made.
    """
    stops, shares = tour.stops.copy(), tour.shares.copy()
    count = len(stops)
    draw = rng.random()
    first, last = sorted(rng.integers(max(count, 1), size=2).tolist())
    picked = first if rng.random() < 0.5 else last

    if draw < _REVERSE and count > 1:
        stretch = slice(first, last + 1)
        stops[stretch], shares[stretch] = stops[stretch][::-1], shares[stretch][::-1]
        return stops, shares
    if draw < _RESHARE and count:
        shares[picked] *= math.exp(rng.normal(0, _RESHARE_SPREAD))
        return stops, shares
    if draw < _SHIFT and count:
        stops[picked] += scale * rng.normal(size=len(scale)) * _SHIFT_RANGE ** -rng.random()
        return stops, shares

    # The other changes take a stop out, put one in, or both.
    candidates = pool[rng.integers(len(pool), size=_NEW_CANDIDATES)]
    share = (shares.mean() if count else 1.0) * _NEW_SHARE_RANGE ** -rng.random()
    if draw < _REPLACE and count:
        if draw < _REORDER:
            candidates = stops[picked, None]
        share = shares[picked]
        stops, shares = np.delete(stops, picked, axis=0), np.delete(shares, picked)
    if _REORDER <= draw < _REMOVE:
        return stops, shares
    return _with_one_of(candidates, share, stops, shares, ends, end_radius, rng)


def _with_one_of(
    candidates: np.ndarray,
    share: float,
    stops: np.ndarray,
    shares: np.ndarray,
    ends: np.ndarray,
    end_radius: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Insert one of the candidates with this share, choosing it and its place for about the least detour."""
    added = insertion_costs(np.vstack([ends[0], stops[:, :2], ends[1]]), candidates[:, :2], end_radius)
    noisy = added * rng.uniform(1, _INSERTION_NOISE, added.shape)
    which, position = np.unravel_index(noisy.argmin(), added.shape)
    return (
        np.concatenate([stops[:position], candidates[which, None], stops[position:]]),
        np.concatenate([shares[:position], [share], shares[position:]]),
    )


def _without_a_detour(
    stops: np.ndarray,
    shares: np.ndarray,
    ends: np.ndarray,
    end_radius: float,
    scale: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Drop one stop at random, most likely one that takes a long detour."""
    costs = detours_of(stops[:, :2] - ends[0], ends[1] - ends[0], end_radius) + _LEAST_DETOUR * scale[0]
    dropped = (costs * rng.exponential(size=len(costs))).argmax()
    kept = np.arange(len(stops)) != dropped
    return stops[kept], shares[kept]
