"""Paths for `joint` to start from: tours over subsets of the relaxed problem's hovering points."""

from collections.abc import Iterator

import numpy as np

from uavenv.physics.radio import Mission, gains_at

from ..core.hovering import FOR_STARTS, best_hovering
from ..core.prices import FOR_RANKING, Goal, value_and_prices
from ..core.tours import shortest_order, straight_path, tour_length, tour_path

Order = tuple[int, ...]
_MAX_TOURS = 120


def ranked_starts(mission: Mission, goal: Goal) -> list[np.ndarray]:
    """Flyable paths, the best at `goal` first."""
    points, shares, _, _ = best_hovering(mission, FOR_STARTS)
    tried: dict[Order, tuple[float, np.ndarray]] = {}

    def attempt(order: Order) -> None:
        if order not in tried:
            stops = list(order)
            path = tour_path(mission, points[stops], shares[stops]) if order else straight_path(mission)
            tried[order] = value_and_prices(gains_at(mission, path[1:]), goal, FOR_RANKING)[0], path

    for order in _thinned_tours(points, shares, mission.end):
        attempt(order)
    for stop in np.argsort(-shares)[:12]:
        attempt((int(stop),))

    explored: set[Order] = set()
    while len(tried) < _MAX_TOURS:
        leaders = sorted(tried, key=lambda order: -tried[order][0])[:2]
        if not (fresh := [order for order in leaders if order not in explored]):
            break
        explored.add(fresh[0])
        for order in _neighbours(fresh[0], points, mission.end):
            attempt(order)
    return [path for _, path in sorted(tried.values(), key=lambda entry: -entry[0])]


def _thinned_tours(points: np.ndarray, shares: np.ndarray, end: np.ndarray) -> Iterator[Order]:
    """The shortest tour, then again and again without the stops that cost the most detour for their share."""
    order = shortest_order(points, end)
    while len(order):
        yield tuple(order.tolist())
        for _ in range(1 + len(order) // 16):
            stops = np.vstack([[0.0, 0.0], points[order], end])
            legs, skips = (np.linalg.norm(stops[gap:] - stops[:-gap], axis=1) for gap in (1, 2))
            order = np.delete(order, ((legs[:-1] + legs[1:] - skips) / shares[order]).argmax())
        if len(order) > 2:
            order = order[shortest_order(points[order], end)]
    yield ()


def _neighbours(order: Order, points: np.ndarray, end: np.ndarray) -> Iterator[Order]:
    """The tour backwards, without each of its stops, and with each other stop where that adds the least."""
    yield order[::-1]
    for stop in range(len(points)):
        if stop in order:
            yield tuple(other for other in order if other != stop)
        else:
            longer = [(*order[:place], stop, *order[place:]) for place in range(len(order) + 1)]
            yield min(longer, key=lambda tour: tour_length(points[list(tour)], end))
