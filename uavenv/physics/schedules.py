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
_SOLVER: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",  # which takes longer than it saves
    "primal_feasibility_tolerance": 1e-9,  # well below that gap
    "dual_feasibility_tolerance": 1e-9,
}
_PRIMAL_SIMPLEX = 4  # in HiGHS's numbering. After new offers the last solution is still feasible, which suits it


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
    time_prices: np.ndarray  # (U, K or 1, N): of a link's slot, at its UAV and at its node together


def best_schedule(gains: np.ndarray, goal: TakingTurns, needs: Needs) -> Schedule:
    """Return the shares and powers that are best for the needs. The goal is their smooth form, at `SHARPNESS`.

    The result is exact, unless one node is best heard by two UAVs in one slot. The linear program may then give it two
    powers, of which it gets the mean.
    """
    uavs, _, slots = gains.shape
    side_by_side, goal = np.ascontiguousarray(np.hstack(list(gains))), goal._replace(uavs=uavs)
    _, prices, _, _ = solve_prices(side_by_side, goal, goal.first_prices(side_by_side), FOR_ROUNDING)
    program = _Program(gains, needs, goal.peaks)
    peaks = np.minimum(goal.peaks, _HIGHEST_ENTRY)
    best = program.solved_with(_first_offers(gains, prices, peaks))
    for _ in range(_MOST_ROUNDS):
        values, powers = _links(gains, best.prices, peaks)
        promised = values - best.time_prices
        if promised.max(axis=1).clip(0).sum() / slots <= _GAP * best.value:
            break
        joining = (promised > _GAP * best.value / uavs) & (promised == promised.max(axis=1, keepdims=True))
        before, best = best, program.solved_with(_Offers._make([*np.nonzero(joining), powers[joining]]))
        if goal.peaks.max() > 1 and best.value <= before.value * (1 + _GAP) and before.value > 0:
            break  # with a choice of powers, the prices go on promising long after the value has settled
    return _schedule_of(gains, program.offers, best.shares)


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


class _Program:
    """The linear program in the needs' amounts and the offers' shares. Each solve goes on from the one before.

    Its rows limit, in turn: each node's need, each node's energy, each UAV's slots, and in a fleet each node's slots.
    """

    def __init__(self, gains: np.ndarray, needs: Needs, peaks: np.ndarray) -> None:
        import highspy  # slow to import

        uavs, count, slots = gains.shape
        self._gains, self._solver = gains, highspy.Highs()
        self.offers = _Offers._make([*np.zeros((3, 0), int), np.zeros(0)])
        for name, value in _SOLVER.items():
            self._solver.setOptionValue(name, value)
        self._first_rows = np.cumsum([0, count, count, uavs * slots])
        limits = np.repeat([0.0, slots, 1.0], [count, count, (uavs + count * (uavs > 1)) * slots])
        no_entries = np.zeros(len(limits), np.int32), np.zeros(0, np.int32), np.zeros(0)
        self._solver.addRows(len(limits), np.full(len(limits), -np.inf), limits, 0, *no_entries)

        # The solver's tolerances are absolute. So each node's need is scaled by what it would get in its best slots,
        # each amount to at most 1, and the objective so that a slot is worth about 1.
        self._scales = np.log1p(gains.max(axis=(0, 2)) * np.minimum(peaks, count)).clip(TINY) / LN2
        rates = needs.rates.multiply(1 / self._scales[:, None]).tocsc()
        units = np.minimum(1 / rates.max(axis=0).toarray().ravel(), needs.limits)
        self._unit, self._amounts = units.sum() / slots, len(units)
        entries = slots * rates.data * units.repeat(np.diff(rates.indptr))
        self._add(-units / self._unit, needs.limits / units.clip(TINY), rates.indptr[:-1], rates.indices, entries)

    def solved_with(self, more: _Offers) -> _Solution:
        """Add offers, and return the best shares of all so far."""
        (uavs, count, slots), size = self._gains.shape, len(more.nodes)
        self.offers = _Offers(*map(np.append, self.offers, more))
        rates = np.log1p(self._gains[more[:3]] * more.powers) / LN2
        at_uav, at_node = more.uavs * slots + more.slots, more.nodes * slots + more.slots
        rows = np.column_stack([more.nodes, more.nodes, at_uav, at_node])
        entries = np.column_stack([-rates / self._scales[more.nodes], more.powers, np.ones((size, 2))])
        height = 4 if uavs > 1 else 3
        rows, entries = (rows + self._first_rows)[:, :height].ravel(), entries[:, :height].ravel()
        self._add(np.zeros(size), np.full(size, np.inf), height * np.arange(size), rows, entries)

        self._solver.run()
        if not self._solver.getSolution().dual_valid:  # where new entries dwarf the old, the last solution is no start
            self._solver.clearSolver()
            self._solver.run()
        solution = self._solver.getSolution()
        if not (solution.value_valid and solution.dual_valid):
            raise RuntimeError(f"the linear program for the best shares failed: {self._solver.getModelStatus()}")
        self._solver.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        duals = (-np.array(solution.row_dual) * self._unit * slots).clip(0)
        weights, node_prices, at_uavs, at_nodes = np.split(duals, self._first_rows[1:])
        return _Solution(
            value=-self._solver.getObjectiveValue() * self._unit,
            shares=np.array(solution.col_value)[self._amounts :],
            prices=np.append(weights / self._scales, node_prices),
            time_prices=at_uavs.reshape(uavs, 1, slots) + (at_nodes.reshape(count, slots) if uavs > 1 else 0.0),
        )

    def _add(
        self, costs: np.ndarray, highest: np.ndarray, starts: np.ndarray, rows: np.ndarray, entries: np.ndarray
    ) -> None:
        """Add variables from 0 to their `highest`. Each one's `rows` and `entries` begin at its place in `starts`."""
        size, where = len(costs), (starts.astype(np.int32), rows.astype(np.int32))
        self._solver.addCols(size, costs, np.zeros(size), highest, len(entries), *where, entries)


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
