"""The exact best shares and powers of separate data along a fixed flight, by linear programs.

An *offer* is one link in one slot at one power. With the offers given, the best shares are a linear program, whose
solution splits few slots. Its prices show which other offers would gain, and those are added until none would. At a
fixed power that ends after a round or two. Gains are (U, K, N), and prices are as in `turns`.
"""

from typing import Any, NamedTuple

import numpy as np

from ..support.vector_math import LN2, TINY
from .prices import FOR_ROUNDING, solve_prices
from .turns import TakingTurns, link_values

SHARPNESS = 1000.0
"""Of the goal whose prices choose the first offers. They are then right to about one part in so many."""
_NEARLY_BEST = 0.99  # of a slot's best link: one that is worth less at those prices is not among the first offers
_POWER_STEPS = (1.0, 0.97, 1.03)  # each first offer is also made at these multiples of its power, to mix between
_MOST_ROUNDS = 40  # only a guard against prices that never settle
_GAP = 1e-7  # of the value: the search ends once a round gains less, or no offer promises more
_HIGHEST_ENTRY = 1e9  # of the linear program: the solver refuses far larger ones
_SOLVER = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}  # well below that gap


class Needs(NamedTuple):
    """An objective as a linear program: the highest sum of E amounts y, each within its limit, with r ≥ `rates` y."""

    rates: Any  # (K, E), a sparse array
    limits: np.ndarray  # (E,)


class Schedule(NamedTuple):
    """Who sends when, and at what power."""

    shares: np.ndarray  # (U, K, N)
    powers: np.ndarray  # (K, N) in multiples of the budgets, as means over the whole slot
    node_rates: np.ndarray  # (K,)


class _Offers(NamedTuple):
    """M offers."""

    uavs: np.ndarray
    nodes: np.ndarray
    slots: np.ndarray
    powers: np.ndarray


class _Solution(NamedTuple):
    """The best shares of the offers, and the prices of what limits them."""

    value: float
    shares: np.ndarray  # (M,)
    prices: np.ndarray  # (2K,)
    time_prices: np.ndarray  # (U, K, N): of a link's slot, at its UAV and at its node together


def best_schedule(gains: np.ndarray, goal: TakingTurns, needs: Needs) -> Schedule:
    """Return the shares and powers that are best for the needs. The goal is their smooth form, at `SHARPNESS`.

    The result is exact, unless one node is best heard by two UAVs in one slot. The linear program may then give it two
    powers, of which it gets the mean.
    """
    uavs, count, slots = gains.shape
    side_by_side, goal = np.ascontiguousarray(np.hstack(list(gains))), goal._replace(uavs=uavs)
    _, prices, _, _ = solve_prices(side_by_side, goal, goal.first_prices(side_by_side), FOR_ROUNDING)
    offers = _first_offers(gains, prices, goal.peaks)
    # Each node's row is scaled by what it would get in its best slots, as the solver's tolerances are absolute.
    scales = np.log1p(gains.max(axis=(0, 2)) * np.minimum(goal.peaks, count)).clip(TINY) / LN2
    best = _solved(gains, offers, needs, scales)
    for _ in range(_MOST_ROUNDS):
        values, powers = _links(gains, best.prices, np.minimum(goal.peaks, _HIGHEST_ENTRY))
        promised = values - best.time_prices
        if promised.max(axis=1).clip(0).sum() / slots <= _GAP * best.value:
            break
        joining = (promised > _GAP * best.value / uavs) & (promised == promised.max(axis=1, keepdims=True))
        offers = _Offers(*map(np.append, offers, (*np.nonzero(joining), powers[joining])))
        before, best = best, _solved(gains, offers, needs, scales)
        if goal.peaks.max() > 1 and best.value <= before.value * (1 + _GAP) and before.value > 0:
            break  # with a choice of powers, the prices go on promising long after the value has settled
    return _schedule_of(gains, offers, best.shares)


def _links(gains: np.ndarray, prices: np.ndarray, peaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return `link_values` for every UAV, each (U, K, N)."""
    values, powers = zip(*(link_values(np.ascontiguousarray(own), prices, peaks) for own in gains), strict=True)
    return np.array(values), np.array(powers)


def _first_offers(gains: np.ndarray, prices: np.ndarray, peaks: np.ndarray) -> _Offers:
    """Return the links that are nearly their slots' best at these prices, and each node's best link at any price.

    A UAV may find its best nodes taken by the others, so it is offered as many as there are UAVs.
    """
    (uavs, count, slots), (values, powers) = gains.shape, _links(gains, prices, peaks)
    runner_up = np.sort(values, axis=1)[:, [-min(uavs, count)]]
    links = np.nonzero((values >= _NEARLY_BEST * runner_up) & (values > 0))
    levels = [
        np.minimum(step * powers[links], peaks[links[1]]) for step in _POWER_STEPS[: None if peaks.max() > 1 else 1]
    ]
    best_uavs, best_slots = np.divmod(gains.transpose(1, 0, 2).reshape(count, -1).argmax(axis=1), slots)
    sure = best_uavs, np.arange(count), best_slots, np.minimum(peaks, slots)
    return _Offers(*map(np.concatenate, zip(*[(*links, level) for level in levels], sure, strict=True)))


def _solved(gains: np.ndarray, offers: _Offers, needs: Needs, scales: np.ndarray) -> _Solution:
    """Solve the linear program in the offers' shares and the needs' amounts."""
    from scipy import sparse  # slow to import
    from scipy.optimize import linprog

    (uavs, count, slots), size = gains.shape, len(offers.nodes)

    def rows(entries: Any, row_of_offer: np.ndarray, height: int) -> Any:
        return sparse.csr_array((entries * np.ones(size), (row_of_offer, np.arange(size))), shape=(height, size))

    rates = np.log1p(gains[offers[:3]] * offers.powers) / LN2
    scaled_needs = sparse.diags_array(1 / scales) @ needs.rates
    units = np.minimum(
        1 / scaled_needs.max(axis=0).toarray().ravel(), needs.limits
    )  # of each amount, which are then ≤ 1
    heard, row_of_offer = np.unique(offers.nodes * slots + offers.slots, return_inverse=True)
    blocks = [
        [rows(-rates / scales[offers.nodes], offers.nodes, count), slots * scaled_needs @ sparse.diags_array(units)],
        [rows(offers.powers, offers.nodes, count), None],
        [rows(1.0, offers.uavs * slots + offers.slots, uavs * slots), None],
        [rows(1.0, row_of_offer, len(heard))[: None if uavs > 1 else 0], None],
    ]
    matrix = sparse.block_array(blocks, format="csc")
    limits = np.concatenate([np.zeros(count), np.full(count, slots), np.ones(matrix.shape[0] - 2 * count)])
    highest = np.append(np.full(size, np.inf), needs.limits / units.clip(TINY))
    unit = units.sum() / slots  # of the objective, so that a slot is worth about 1
    costs, bounds = np.append(np.zeros(size), -units / unit), np.column_stack([np.zeros(len(highest)), highest])
    result = linprog(costs, matrix, limits, bounds=bounds, method="highs-ds", options=_SOLVER)
    if result.x is None:
        raise RuntimeError(f"the linear program for the best shares failed: {result.message}")

    duals = (-result.ineqlin.marginals * unit * slots).clip(0)
    weights, node_prices, at_uavs, at_nodes = np.split(duals, np.cumsum([count, count, uavs * slots]))
    by_node = np.zeros(count * slots)
    by_node[heard[: len(at_nodes)]] = at_nodes
    time_prices = at_uavs.reshape(uavs, 1, slots) + by_node.reshape(count, slots)
    return _Solution(-result.fun * unit, result.x[:size], np.append(weights / scales, node_prices), time_prices)


def _schedule_of(gains: np.ndarray, offers: _Offers, taken: np.ndarray) -> Schedule:
    """Gather the shares that the offers have `taken`, and scale away whatever the solver's tolerance has left over."""
    shares, powers = np.zeros(gains.shape), np.zeros(gains.shape[1:])
    taken = taken.clip(0)
    np.add.at(shares, offers[:3], taken)
    np.add.at(powers, offers[1:3], taken * offers.powers)
    overfilled = np.maximum(np.maximum(shares.sum(axis=1).max(axis=0), shares.sum(axis=0).max(axis=0)), 1.0)
    shares, powers = shares / overfilled, powers / overfilled
    powers /= np.maximum(powers.mean(axis=1, keepdims=True), 1.0)
    sending = powers / shares.sum(axis=0).clip(TINY)
    return Schedule(shares, powers, (shares * np.log1p(gains * sending)).sum(axis=0).mean(axis=1) / LN2)
