"""Which stops to visit, in which order and for how long. A *judge* turns a tour into a path and values it."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .tours import shortest_order

Order = tuple[int, ...]
_MOST_NEIGHBOURS = 24
_HEAT = 0.006  # nats, or a share of a lower value: the usual loss that annealing accepts at first


class Tour(NamedTuple):
    value: float
    path: np.ndarray
    stops: np.ndarray  # (V, 2 or 3)
    shares: np.ndarray  # (V,) of the time that is left over for hovering


Judge = Callable[[np.ndarray, np.ndarray], tuple[float, np.ndarray]]


def ranked_tours(judge: Judge, points: np.ndarray, shares: np.ndarray, ends: np.ndarray, most: int) -> list[Tour]:
    """About `most` tours over subsets of the points, the best first. `ends` are the start and the end, (2, 2)."""
    tried: dict[Order, Tour] = {}
    places, end = points[:, :2] - ends[0], ends[1] - ends[0]

    def attempt(order: Order) -> None:
        if order not in tried:
            stops = points[list(order)], shares[list(order)]
            tried[order] = Tour(*judge(*stops), *stops)

    for order in _thinned(places, shares, end):
        attempt(order)
    for stop in np.argsort(-shares)[:12]:
        attempt((int(stop),))
    explored: set[Order] = set()
    while len(tried) < most:
        leaders = sorted(tried, key=lambda order: -tried[order].value)[:2]
        if not (fresh := [order for order in leaders if order not in explored]):
            break
        explored.add(fresh[0])
        for order in _neighbours(fresh[0], places, shares, end):
            attempt(order)
    return sorted(tried.values(), key=lambda tour: -tour.value)


def _detours(stops: np.ndarray, end: np.ndarray) -> np.ndarray:
    """What each stop adds to the tour's length."""
    route = np.vstack([[0.0, 0.0], stops, end])
    legs, skips = (np.linalg.norm(route[gap:] - route[:-gap], axis=1) for gap in (1, 2))
    return legs[:-1] + legs[1:] - skips


def _insertions(route: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(P, legs): what each point would add to each leg of the route."""
    distances = np.linalg.norm(points[:, None] - route, axis=2)
    return distances[:, :-1] + distances[:, 1:] - np.linalg.norm(np.diff(route, axis=0), axis=1)


def _thinned(places: np.ndarray, shares: np.ndarray, end: np.ndarray) -> Iterator[Order]:
    """The shortest tour, then again and again without the stops that cost the most detour for their share."""
    order = shortest_order(places, end)
    while len(order):
        yield tuple(order.tolist())
        for _ in range(1 + len(order) // 12):
            order = np.delete(order, (_detours(places[order], end) / shares[order]).argmax())
        if len(order) > 2:
            order = order[shortest_order(places[order], end)]
    yield ()


def _neighbours(order: Order, places: np.ndarray, shares: np.ndarray, end: np.ndarray) -> Iterator[Order]:
    """The tour backwards; less one of its dearest stops; and with one of the cheapest others, where it adds least."""
    yield order[::-1]
    stops = places[list(order)]
    for place in np.argsort(-_detours(stops, end) / shares[list(order)])[: _MOST_NEIGHBOURS // 2]:
        yield (*order[:place], *order[place + 1 :])
    added = _insertions(np.vstack([[0.0, 0.0], stops, end]), places)
    others = [stop for stop in np.argsort(added.min(axis=1) / shares).tolist() if stop not in order]
    for stop in others[: _MOST_NEIGHBOURS // 2]:
        place = added[stop].argmin()
        yield (*order[:place], stop, *order[place:])


def evolved(
    judge: Judge,
    tour: Tour,
    pool: np.ndarray,
    ends: np.ndarray,
    scale: np.ndarray,
    trials: int,
    rng: np.random.Generator,
    fits: Callable[[np.ndarray], bool] = lambda _: True,
) -> Tour:
    """Simulated annealing. New stops come from `pool`, and old ones move by about `scale` at most.

    A tour for which `fits` is false most often loses stops until it is true, and is otherwise left to the judge.
    """
    best = tour
    for heat in np.linspace(_HEAT * min(abs(tour.value), 1.0), 0.0, trials):
        stops, shares, count, kind = tour.stops.copy(), tour.shares.copy(), len(tour.stops), rng.random()
        first, second = sorted(rng.integers(max(count, 1), size=2).tolist())
        one = first if rng.random() < 0.5 else second
        if kind < 0.12 and count > 1:
            stops[first : second + 1], shares[first : second + 1] = (
                stops[first : second + 1][::-1],
                shares[first : second + 1][::-1],
            )
        elif kind < 0.25 and count:
            shares[one] *= math.exp(rng.normal(0, 0.7))
        elif kind < 0.5 and count:
            stops[one] += scale * rng.normal(size=len(scale)) * 10 ** -rng.random()
        else:
            new, share = pool[rng.integers(len(pool), size=3)], (shares.mean() if count else 1.0) * 30 ** -rng.random()
            if kind < 0.8 and count:  # give a stop up: for good, for another, or for a better place in the order
                new, share = stops[one, None] if kind < 0.57 else new, shares[one]
                stops, shares = np.delete(stops, one, axis=0), np.delete(shares, one)
            if not 0.57 <= kind < 0.65:
                added = _insertions(np.vstack([ends[0], stops[:, :2], ends[1]]), new[:, :2])
                which, place = np.unravel_index((added * rng.uniform(1, 2, added.shape)).argmin(), added.shape)
                stops = np.concatenate([stops[:place], new[which, None], stops[place:]])
                shares = np.concatenate([shares[:place], [share], shares[place:]])
        dropping = rng.random() < 0.8
        while dropping and len(stops) > 1 and not fits(stops):
            costs = _detours(stops[:, :2] - ends[0], ends[1] - ends[0]) + 0.1 * scale[0]
            kept = np.arange(len(stops)) != (costs * rng.exponential(size=len(costs))).argmax()
            stops, shares = stops[kept], shares[kept]
        if (found := Tour(*judge(stops, shares), stops, shares)).value > tour.value - heat * rng.exponential():
            tour, best = found, found if found.value > best.value else best
    return best


def distinct(tours: list[Tour], apart: float, most: int) -> list[Tour]:
    """The best few whose paths are somewhere this far apart."""
    leaders: list[Tour] = []
    for tour in sorted(tours, key=lambda tour: -tour.value):
        if len(leaders) < most and all(np.abs(tour.path - other.path).max() > apart for other in leaders):
            leaders.append(tour)
    return leaders
