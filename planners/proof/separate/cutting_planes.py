"""A family of flights, and the linear program that proposes its next prices. No proof rests on that program.

The surplus of every flight found so far is linear in the prices. The program lowers the highest of them, within a box
round the best prices so far. Its multipliers are the family's *lottery*.
"""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from uavenv.support.vector_math import TINY

from ..values.valuation import WIDER
from .pricing import FALLS, LEVELS, WHOLE_LEVELS, Flights, Prices, Proof, Task, rates_at, risen, undropped

# Far from the prices that it has seen, the program is wrong. So the box grows after a round that gained this share of
# what it promised, and shrinks after one that lost more than it promised.
_KEPT_PROMISE, _WIDER_BOX, _NARROWER_BOX, _WIDEST_BOX = 0.4, 1.5, 0.75, 1.0
_STUCK = 0.99  # of the last promise: if a round leaves more, its flights did not show what the program had wrong
_MOST_FLIGHTS = 120  # more make a truer program, and a slower one
_HOVERING_LEVELS = np.linspace(
    0, LEVELS - 1, 3 * LEVELS - 2
)  # at which the program keeps a slot under the time's price
_POWER_STEPS = np.array([-1.0, 0.0, 1.0])  # in boxes: how far the water levels of those slots are moved
_LEAST_POWER_UNIT = 0.01  # of a node's part of the scale: from far below this, a price would take long to rise
_DEEPEST_FALL = 0.25  # multiplies the least price of power in one round at most, since at 0 the best power is infinite


@dataclass
class Family:
    """The flights whose closest approach to each node lies between two whole levels, and the search for their prices.

    A node's prices change only between those levels. If both are 0, they are constant, and the node limits no flight.
    """

    lowest: np.ndarray  # (K,) no flight comes under this level
    highest: np.ndarray  # (K,) every flight comes under this one, unless it is `LEVELS` or 0
    centre: Prices  # the best so far
    prices: Prices  # to try next
    flights: Flights
    box: float  # how far the next prices may be from `centre`, in their units
    estimate: float  # about the bound at `centre`
    missing: float = 0.0  # what the proof's surplus there had beyond the program's
    upper: float = math.inf  # proven
    promise: float = math.inf  # by how much the program expects the next prices to lower the bound
    lottery: np.ndarray = field(default_factory=lambda: np.zeros(0))  # (J,)

    @property
    def may_change(self) -> np.ndarray:
        """Which of the rises and the drops (K, L) may be above 0."""
        between = (self.lowest[:, None] < WHOLE_LEVELS) & (self.highest[:, None] >= WHOLE_LEVELS)
        return between | (WHOLE_LEVELS == 0)

    def restarted(self, **changes: Any) -> "Family":
        """Return the family with these fields changed, to start again from its centre, as far as its levels allow."""
        family = replace(self, promise=math.inf, **changes)
        rises, drops = self.centre.rises * family.may_change, self.centre.drops * family.may_change
        rises[:, :1] = self.centre.weights(family.lowest[:, None])
        drops[:, :1] = self.centre.of_power(family.highest[:, None])
        family.centre = family.prices = self.centre._replace(rises=rises, drops=drops)
        return family


def take_in(family: Family, task: Task, asked: np.ndarray, proof: Proof) -> None:
    """Lower the family's bound by a proof at its prices, add the proof's flights, and propose the next prices."""
    if proof.surplus == -math.inf:  # the family has no flight
        family.upper = -math.inf
        return
    rises, proven = proof.prices.rises, task.objective.proven
    upper = proven(asked, proof.surplus, rises[:, 0].sum() + TINY, rises.sum() + TINY)
    family.upper = min(family.upper, upper + abs(upper) * (WIDER - 1))
    family.flights = Flights(*map(np.concatenate, zip(proof.flights, family.flights, strict=True)))

    surpluses, at_closest = family.flights.surpluses(asked), risen(family.flights.closest)

    def estimate_at(prices: Prices, missing: float) -> float:
        """Return the value of the best known flight, if the program lacks so much of each one's surplus."""
        totals = (at_closest * prices.rises).sum(axis=(1, 2)) + TINY
        return max(map(partial(proven, asked), surpluses @ prices.flat + missing, totals, totals))

    missing, promise = proof.surplus - (surpluses @ proof.prices.flat).max(), family.promise
    estimate, family.estimate = estimate_at(proof.prices, missing), estimate_at(family.centre, family.missing)
    gain = family.estimate - estimate
    if gain > 0 or promise == math.inf:
        family.centre, family.estimate, family.missing = proof.prices, estimate, missing
    if gain > _KEPT_PROMISE * promise:
        family.box = min(_WIDER_BOX * family.box, _WIDEST_BOX)
    elif -gain > promise:
        family.box *= _NARROWER_BOX
    _propose_prices(family, task)
    if gain <= 0 and family.promise > _STUCK * promise:
        family.box *= _NARROWER_BOX


def _propose_prices(family: Family, task: Task) -> None:
    """Set the family's next prices, their promise and its lottery.

    The program's unknowns are the prices' changes, in their units, and last that of the highest surplus.
    """
    from scipy import sparse  # slow to import
    from scipy.optimize import linprog

    centre, objective = family.centre, task.objective
    asked, point = objective.asked(task.demands, family.estimate), centre.flat
    scale = task.uavs @ centre.time + centre.turns.sum() + centre.drops.sum() + TINY
    surpluses = family.flights.surpluses(asked) / scale
    before, units = surpluses @ point, _units(family, task, scale)
    usual = risen(family.flights.closest[before.argmax()])
    limited, room = _limits(family, task, scale, usual)
    floor = centre.like(0 * point)._replace(drops=_DEEPEST_FALL * centre.drops * (WHOLE_LEVELS == 0)).flat
    (free,) = np.nonzero(units)

    rows = sparse.vstack([sparse.csr_array(surpluses), limited], format="csc")[:, free] * units[free]
    is_flight = np.arange(rows.shape[0]) < len(before)
    least = np.maximum((floor - point)[free] / units[free], -family.box)
    result = linprog(
        np.append(np.zeros(len(free)), 1.0),
        sparse.hstack([rows, -1.0 * is_flight[:, None]]),
        np.append(before.max() - before, room.clip(0)),
        bounds=np.column_stack([np.append(least, -np.inf), np.append(np.full(len(free), family.box), np.inf)]),
        method="highs-ds",
        options={"presolve": False},  # it takes longer than it saves
    )
    if result.x is None:  # the family counts as settled, and its bound stands
        family.promise, family.lottery = 0.0, np.zeros(len(before))
        return

    point[free] += units[free] * result.x[:-1]
    prices = centre.like(np.maximum(point, floor))
    excess = np.maximum(WIDER * prices.rises.sum(axis=1, keepdims=True) / objective.highest_weight, 1.0)
    family.prices = prices._replace(rises=prices.rises / excess)
    total = (usual * centre.rises).sum() + TINY
    now, hoped = (objective.proven(asked, scale * change, total, total) for change in (0.0, result.fun))
    lottery = -result.ineqlin.marginals[is_flight]
    kept = np.lexsort((result.slack[is_flight], -lottery))[:_MOST_FLIGHTS]
    family.promise, family.flights, family.lottery = now - hoped, family.flights.at(kept), lottery[kept]


def _units(family: Family, task: Task, scale: float) -> np.ndarray:
    """Return about how large each price may have to be, as a flat vector; 0 for one that must stay 0."""
    centre, count, for_each_uav = family.centre, len(task.peaks), scale / task.uavs.sum()
    worth_a_slot = for_each_uav / rates_at(task.best_gains.max(axis=0) * np.minimum(task.peaks, count))
    weights = np.maximum(centre.rises.sum(axis=1), np.minimum(worth_a_slot, task.objective.highest_weight))
    of_power = np.maximum(centre.drops.sum(axis=1), _LEAST_POWER_UNIT * scale / count) * task.has_budget
    return Prices(
        rises=weights[:, None] * family.may_change,
        drops=of_power[:, None] * family.may_change,
        turns=np.full(count, for_each_uav * (round(task.uavs.sum()) > 1)),
        time=np.full(len(task.uavs), LEVELS * for_each_uav),  # it must keep up with all of a node's rises
    ).flat


def _limits(family: Family, task: Task, scale: float, usual: np.ndarray) -> tuple[Any, np.ndarray]:
    """Return a sparse array, and the most by which its product with the prices may rise.

    No slot may earn more than the price of time. The weights have the objective's limit. If only their ratios
    matter, they must not shrink together, in these `usual` parts (K, L) of their rises.
    """
    from scipy import sparse  # slow to import

    centre, count = family.centre, len(task.peaks)
    hovering = _hovering_rows(family, task) / scale
    if task.objective.highest_weight < math.inf:
        totals = sparse.kron(sparse.eye_array(count), np.ones((1, LEVELS)), format="csr")
        room = task.objective.highest_weight - centre.rises.sum(axis=1)
    else:
        totals, room = sparse.csr_array(-usual.reshape(1, -1) / ((usual * centre.rises).sum() + TINY)), np.zeros(1)
    totals.resize((len(room), hovering.shape[1]))
    return sparse.vstack([hovering, totals], format="csr"), np.append(-hovering @ centre.flat, room)


def _hovering_rows(family: Family, task: Task) -> Any:
    """Return a sparse array, whose product with the prices is how far a link's value is above the price of time.

    It has a row for each type of UAV, each node, some of its levels, and a few powers round the best.
    """
    from scipy import sparse  # slow to import

    centre, entries, columns = family.centre, [], []
    column_of = centre.like(np.arange(len(centre.flat)))
    wanted = _HOVERING_LEVELS.clip(family.lowest[:, None], family.highest[:, None])
    at_levels = task.best_gains.max(axis=0)[:, None] * np.exp(-np.interp(wanted, WHOLE_LEVELS, FALLS))
    for kind, best in enumerate(task.best_gains):
        gains = np.minimum(at_levels, best[:, None])
        levels, differs = task.levels(gains), np.diff(gains, prepend=np.inf) < 0
        nodes, _ = np.nonzero(differs)
        for step in _POWER_STEPS if task.has_budget.any() else [0.0]:
            _, powers = task.links(centre._replace(rises=centre.rises * (1 + family.box) ** step), levels, gains)
            earned = rates_at(gains * powers)[differs, None] * risen(levels[differs])
            spent = powers[differs, None] * undropped(levels[differs])
            entries.append(np.column_stack([earned, -spent, -np.ones((len(nodes), 2))]))
            own_columns = [part[nodes] for part in column_of[:-1]]
            columns.append(np.column_stack([*own_columns, np.full(len(nodes), column_of.time[kind])]))
    rows = np.vstack(entries)
    firsts = rows.shape[1] * np.arange(len(rows) + 1)
    return sparse.csr_array((rows.ravel(), np.vstack(columns).ravel(), firsts), shape=(len(rows), len(centre.flat)))
