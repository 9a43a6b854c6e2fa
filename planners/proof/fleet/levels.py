"""A fleet's bound that knows that a UAV cannot be everywhere in turn. docs/proofs.md has the proof.

For any *level* θ in a slot, the best of the UAVs' values f_u is at most θ + Σ_u max(f_u − θ, 0). So each UAV can be
bounded by itself, on its own lattice and at its own speed, by what its best path earns above the levels. Rounds of
proving that alternate with rounds of proposing better prices and levels from the paths found so far. No proof rests on
those proposals. Values are merits, as in `bounding`.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from uavenv import Scenario
from uavenv.model.kinds import kind_of
from uavenv.physics.objective.shared import SharedObjective

from ...core.soft_dual import Pricing
from ..lattice.grid import Limits
from ..lattice.spacings import finer, first_resolution
from ..search.prover import Prover
from ..values.valuation import UNDERFLOW, WIDER

_PERIODS = 32  # of the mission, each with one level. More are tighter, and slower to settle
_KEPT_PATHS = 16  # the latest of each kind of UAV, from which the next prices are proposed
# In units of ln gain: how far the corner at a level, and the maximum over the paths, are rounded for the proposals.
_CORNER, _AMONG_PATHS = 0.02, 0.004
_FIRST_TRUST, _LONGER, _SHORTER = 1.0, 1.5, 0.6  # how far a proposal may go; its factors after a gain and a loss
_MOST_LOG_CHANGE = 1.0  # of one price in one proposal
_ITERATIONS = 15  # of the quasi-Newton method, for one proposal
_WORK_PER_GAIN, _WORK_PER_REAL_GAIN, _WORK_PER_ITERATION = 50, 1500, 2e6  # in one of those
_SETTLED, _PATIENCE = 0.02, 5  # the lattices are refined once so many rounds have taken less than this off the gap
_ROUNDS_ON_A_LATTICE, _COST_OF_REFINING = 6, 3.5  # a finer one is begun if the work covers so many; and its cost
_BYTES_PER_VALUE = 20  # for each step and point of a lattice, as the levels give each step a grid of its own
_WORK_PER_VALUE = 25


class Duals(NamedTuple):
    """All that the bound is free to choose."""

    prices: np.ndarray  # (K,)
    levels: np.ndarray  # one for each period
    battery_prices: np.ndarray  # one for each kind of UAV


class _Alike:
    """So many UAVs that are alike: their lattice, and their best paths so far."""

    def __init__(self, own: Scenario, count: int, objective: SharedObjective, memory_bytes: float) -> None:
        valuation = kind_of(own).bound_start(own, objective).valuation
        self.count, self._prover = count, Prover(valuation, 0.0, memory_bytes)
        self._limits = Limits(valuation.frame.hull, altitudes=valuation.altitudes)
        self._problem = self._prover.problem(self._limits, first_resolution(valuation.frame))
        self.gains: list[np.ndarray] = []  # (K, periods) along each path
        self.unspent: list[float] = []  # the share of the battery's spare energy that each leaves

    def cost(self) -> tuple[float, float]:
        """Return the bytes and the work of one proof."""
        lattice, (size, work) = self._problem.lattice, self._prover.cost(self._problem)
        values = lattice.steps * lattice.rows * lattice.columns
        return size + _BYTES_PER_VALUE * values, work + _WORK_PER_VALUE * values

    def refine(self) -> None:
        """Go on to a finer lattice, whose gains are lower than those of the paths so far."""
        valuation = self._prover.valuation
        resolution = finer(valuation.frame, self._problem.lattice.resolution)
        resolution = resolution._replace(on_average=valuation.can_average(resolution.spacing))
        self._problem, self.gains, self.unspent = self._prover.problem(self._limits, resolution), [], []

    def excess(self, prices: np.ndarray, battery_price: float, levels: np.ndarray, samples: np.ndarray) -> float:
        """Return at least the mean that one of them earns above the slots' levels. Keep its path, at the `samples`."""
        lattice, valuation = self._problem.lattice, self._prover.valuation
        value, points = self._prover.prove(self._problem, np.append(prices, battery_price), levels)
        steps = np.minimum(samples // lattice.resolution.stride, len(points) - 1)
        self.gains = [*self.gains[1 - _KEPT_PATHS :], valuation.gains(points[steps], samples + 1, lattice, prices)]
        self.unspent = [*self.unspent[1 - _KEPT_PATHS :], self._problem.unspent(points)]
        return value - prices.sum()


def levelled_merit(
    scenario: Scenario,
    objective: SharedObjective,
    pricing: Pricing,
    flown_values: np.ndarray,
    scale: float,
    gap: tuple[float, float],
    work: float,
    memory_bytes: float,
) -> float:
    """Return a merit that no plan of the fleet exceeds, or ∞ if the work or the memory is too little.

    It starts from a plan's prices and its slots' `flown_values` (N,). `scale` is about what a unit of ln gain is worth.
    `gap` holds the plan's merit, and one at which to stop.
    """
    kinds = [_Alike(own, count, objective, memory_bytes) for own, count in Counter(scenario.each_uav).items()]
    periods = min(_PERIODS, scenario.slots)
    period_of_slot = np.arange(scenario.slots) * periods // scenario.slots
    lengths = np.bincount(period_of_slot)
    samples, shares = lengths.cumsum() - (lengths + 1) // 2, lengths / scenario.slots
    per_gain = _WORK_PER_GAIN if pricing.goal.transmitters is None else _WORK_PER_REAL_GAIN
    proposal_work = _ITERATIONS * (
        _WORK_PER_ITERATION + per_gain * len(kinds) * _KEPT_PATHS * periods * scenario.num_nodes
    )

    best = trial = Duals(pricing.prices, flown_values[samples].clip(0), np.zeros(len(kinds)))
    (planned, enough), merit, trust = gap, math.inf, _FIRST_TRUST
    on_this_lattice: list[float] = []  # the lowest bound after each round
    while merit > enough:
        sizes, works = zip(*(kind.cost() for kind in kinds), strict=True)
        work -= sum(works) + proposal_work
        if work < 0 or sum(sizes) > memory_bytes:
            break
        levels = trial.levels[period_of_slot]
        excesses = (
            kind.count * kind.excess(trial.prices, price, levels, samples)
            for kind, price in zip(kinds, trial.battery_prices, strict=True)
        )
        found = float((trial.prices.sum() + levels.mean() + sum(excesses)) * WIDER + UNDERFLOW)
        has_gained = not on_this_lattice or found < on_this_lattice[-1]
        best, trust = (trial, trust * _LONGER) if has_gained else (best, trust * _SHORTER)
        merit = min(merit, found)
        on_this_lattice.append(found if has_gained else on_this_lattice[-1])

        lately = on_this_lattice[-_PATIENCE - 1] - on_this_lattice[-1] if len(on_this_lattice) > _PATIENCE else math.inf
        can_refine = work > _ROUNDS_ON_A_LATTICE * _COST_OF_REFINING * sum(works)
        if lately < _SETTLED * (merit - planned):
            if not can_refine or _COST_OF_REFINING * sum(sizes) > memory_bytes:
                break
            for kind in kinds:
                kind.refine()
            trial, on_this_lattice, trust = best, [], max(trust, _SHORTER * _FIRST_TRUST)
        else:
            trial = _proposed(kinds, pricing, best, shares, scale, trust)
    return merit


def _proposed(
    kinds: list[_Alike], pricing: Pricing, centre: Duals, shares: np.ndarray, scale: float, trust: float
) -> Duals:
    """Return the duals near the `centre` with the lowest softened bound, were there no paths but those found so far."""
    from scipy.optimize import minimize
    from scipy.special import expit, logsumexp, softmax

    nodes, periods = len(centre.prices), len(shares)
    gains = [np.hstack(kind.gains) for kind in kinds]
    # The variables are moves from the centre, in units in which the penalty for each is half its square.
    price_units = np.sqrt(trust / (centre.prices / centre.prices.sum() + 1 / nodes))
    units = np.concatenate(
        [price_units, scale * np.sqrt(trust / shares), np.full(len(kinds), scale * math.sqrt(trust))]
    )

    def duals_at(moves: np.ndarray) -> Duals:
        log_prices, levels, battery_prices = np.split(units * moves, [nodes, nodes + periods])
        levels, battery_prices = (centre.levels + levels).clip(0), (centre.battery_prices + battery_prices).clip(0)
        return Duals(centre.prices * np.exp(log_prices), levels, battery_prices)

    def softened(moves: np.ndarray) -> tuple[float, np.ndarray]:
        prices, levels, battery_prices = duals_at(moves)
        value, by_prices, by_levels, by_batteries = prices.sum() + shares @ levels, np.ones(nodes), shares.copy(), []
        for kind, along_paths, battery_price in zip(kinds, gains, battery_prices, strict=True):
            values, powers = pricing._replace(prices=prices).responses(along_paths)
            above = (values.reshape(-1, periods) - levels) / (_CORNER * scale)
            excesses = _CORNER * scale * np.logaddexp(0, above) @ shares + battery_price * np.array(kind.unspent)
            chances = kind.count * softmax(excesses / (_AMONG_PATHS * scale))
            value += kind.count * _AMONG_PATHS * scale * logsumexp(excesses / (_AMONG_PATHS * scale))
            heard = chances[:, None] * expit(above) * shares
            by_prices, by_levels = by_prices - powers @ heard.ravel(), by_levels - heard.sum(axis=0)
            by_batteries.append(chances @ kind.unspent)
        gradient = units * np.concatenate([prices * by_prices, by_levels, by_batteries])
        return value / scale + 0.5 * moves @ moves, gradient / scale + moves

    lowest = -np.concatenate([np.full(nodes, _MOST_LOG_CHANGE), centre.levels, centre.battery_prices]) / units
    highest = np.concatenate([np.full(nodes, _MOST_LOG_CHANGE), np.full(len(units) - nodes, np.inf)]) / units
    bounds, options = np.column_stack([lowest, highest]), {"maxfun": _ITERATIONS, "maxiter": _ITERATIONS}
    return duals_at(minimize(softened, 0 * units, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x)
