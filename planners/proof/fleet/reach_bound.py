"""`bound` and `relaxed` for a fleet. docs/proofs.md has the proof.

At any prices, no plan is worth more than the sum of the prices plus the mean over the slots of the best value at any
point that some UAV can be at in that slot. That is the *reach bound*. Rounds of proving it (`ceilings.py`) and
of proposing better prices (`pools.py`) alternate, at ever finer tolerances. Values are merits, as in `bounding`.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.kinds import kind_of
from uavenv.physics.objective.rate import MeanRate
from uavenv.physics.objective.shared import SharedObjective
from uavenv.physics.world import gains_in
from uavenv.worlds.radios import ONE_ANTENNA
from uavenv.worlds.settings import altitudes_of

from ...core.soft_dual import Pricing, Windows, best_in_slots, best_prices
from ...fleet.formations import fleet_of, formation_of, paths_of
from ...open_world.baselines import ideal_hovering
from ...open_world.real_hovering import RealRelaxation, first_pricing, real_stays
from ...open_world.sampled_hovering import best_hovering
from ...open_world.world_view import goal_in, has_real_radio
from ...paper.relaxation import relaxed_merit, shares_and_powers
from ..bounding import WORK
from ..relaxed import Relaxed, proof_goal
from ..values.valuation import UNDERFLOW, WIDER
from .ceilings import SlotSearch, pool_at
from .levels import levelled_merit
from .pools import Pool, joined, worth_keeping
from .reach import Reach, reach_of

# Tolerances are in units of ln gain. Each one is kept until better prices have less than that to give.
_FIRST_TOLERANCE, _TIGHTENING = 0.03, 0.25
_LAST_TOLERANCE = 4e-4  # at an effort of 1, and in inverse proportion to it
_SOFTNESS = 0.3  # of the tolerance: more is smoother to solve, and leaves the prices farther from the best
_BLUNT = 8  # tolerances: once the boxes that were given up add this much to the bound, a finer one would not help
_MOST_ROUNDS = 30  # only a guard against prices that never settle
_FIRST_SOFTNESS = 0.05  # the goal's softness, for the prices to start from

# The limits on the boxes of one size, by their gains (nodes × boxes).
_GAINS_AT_ONCE = 1e6  # at an effort of 1, shared among the different UAVs
_GAINS_PER_BOX = 30  # a box's other costs, counted as so many gains
_BYTES_PER_GAIN = 64
_FEWEST_BOXES = 256  # whatever those allow
_RELAXED_UP_TO = 300  # nodes: with more, the relaxed value takes far longer than the reach bound


class Proof(NamedTuple):
    """A proven merit, and the last state of the model that proposed its prices."""

    merit: float
    pricing: Pricing
    pool: Pool
    shares: np.ndarray  # (P,) of the time at each of the pool's points


def fleet_merit(scenario: Scenario, objective: SharedObjective, plan: Plan, work: float, memory_bytes: float) -> float:
    """Return a merit that no plan of a fleet exceeds. The search starts from the prices and the points of `plan`."""
    fleet, paths = fleet_of(scenario), paths_of(scenario, plan.positions_m, plan.altitudes_m)
    world = fleet.worlds[0]
    goal = goal_in(world, objective, _FIRST_SOFTNESS)
    flown = formation_of(fleet, goal, paths, plan.receivers)
    pricing = Pricing(proof_goal(scenario, objective), flown.prices)
    reaches = [reach_of(scenario.each_uav[model]) for model in sorted(set(fleet.models))]
    slots = np.arange(fleet.slots)
    heard_at = paths[flown.receivers, slots + 1] + fleet.origins[flown.receivers]
    pool = Pool(heard_at, flown.gains, Windows(slots, slots + 1))

    planned = objective.merit(plan.value)
    enough = planned + objective.resolution(planned, scenario.slots)
    scale = goal.log_gain_worth(flown.gains, flown.prices)
    merit = _reach_bound(reaches, objective, pool, pricing, scale, enough, work / WORK, memory_bytes).merit
    if merit > enough and scenario.num_nodes <= _RELAXED_UP_TO:
        merit = min(merit, objective.merit(fleet_optimum(scenario, objective).value))
    close = planned + objective.close_gap(planned, scenario.slots)
    if merit > close and scenario.slots > 1:
        values, _ = pricing.responses(flown.gains)
        gap = planned, enough
        merit = min(merit, levelled_merit(scenario, objective, pricing, values, scale, gap, work, memory_bytes))
    return merit


def fleet_optimum(scenario: Scenario, objective: SharedObjective) -> Relaxed:
    """Solve the relaxed problem for a fleet. The stays are in any order.

    With no speed limit one UAV does the work of any number, so the others add only altitudes that it cannot fly.
    """
    needed: list[Scenario] = []
    for own in sorted(scenario.each_uav, key=lambda own: (altitudes_of(own).low, -altitudes_of(own).high)):
        if not any(_hears_all_that(other, own) for other in needed):
            needed.append(own)
    if len(needed) == 1:
        return kind_of(needed[0]).relaxation(needed[0], objective)

    reaches = [reach_of(own).without_limits() for own in needed]
    world, origin = reaches[0].world, reaches[0].origin  # the lowest UAV's, whose shadows hold at every altitude
    is_real = has_real_radio(world)
    solved = objective if is_real else MeanRate()  # with the paper's radio, all objectives are one problem
    hoverings = [ideal_hovering(reach.world) for reach in reaches]
    pricing, scale = first_pricing(world, hoverings[0], proof_goal(scenario, solved))
    pools = [
        pool_at(reach, each.points, Windows.one_slot(len(each.points)), pricing)
        for reach, each in zip(reaches, hoverings, strict=True)
    ]
    merit, pricing, pool, shares = _reach_bound(reaches, solved, joined(pools), pricing, scale, 0.0, 1.0, math.inf)

    if is_real:
        longest_first = np.argsort(-shares)
        stays = pool.at(longest_first)
        found = RealRelaxation(pricing, stays.points - origin, stays.gains, shares[longest_first], 0.0, scale)
        points, shares, powers = real_stays(world, found, objective)
    else:
        mix = best_hovering(world, pool.points - origin, np.random.default_rng(0), rounds=0)
        merit, points = relaxed_merit(world.threshold, objective, math.expm1(merit)), mix.points
        shares, powers = shares_and_powers(mix, gains_in(world.radio, points), world.threshold, objective)
    value = objective.value_of_merit(merit)
    return Relaxed(value, (points + origin)[:, :2], shares, powers.T * scenario.budgets_w, points[:, 2])


def _hears_all_that(lower: Scenario, other: Scenario) -> bool:
    """Tell whether one UAV, whose lowest altitude is no higher, can always hover where it hears as well as another."""
    own, others = altitudes_of(lower), altitudes_of(other)
    if lower.buildings:  # a higher UAV sees over some, and flies over some that are obstacles to this one
        return own.low == others.low and own.high >= others.high
    return own.high >= others.high or (lower.channel is None and lower.antennas == ONE_ANTENNA)


def _reach_bound(
    reaches: list[Reach],
    objective: SharedObjective,
    pool: Pool,
    pricing: Pricing,
    scale: float,
    enough: float,
    effort: float,
    memory_bytes: float,
) -> Proof:
    """Lower the reach bound until it is down to `enough`, or its prices have settled at the last tolerance.

    `scale` is about what a unit of ln gain is worth at the first prices.
    """
    slots, nodes = reaches[0].slots, len(pricing.prices)
    most_gains = min(effort * _GAINS_AT_ONCE / len(reaches), memory_bytes / _BYTES_PER_GAIN)
    most_boxes = max(int(most_gains / (nodes + _GAINS_PER_BOX)), _FEWEST_BOXES)
    last_tolerance = min(_LAST_TOLERANCE / effort, _FIRST_TOLERANCE)
    merit, tolerance = math.inf, _FIRST_TOLERANCE
    for _ in range(_MOST_ROUNDS):
        worth = max(scale, pricing.prices.sum())
        slot_tolerance = tolerance * objective.slot_scale(worth)
        search = SlotSearch(pool, pricing, slots, slot_tolerance, most_boxes)
        for reach in reaches:
            search.search(reach)
        merit = min(merit, float(objective.proven_merit(pricing.prices.sum(), search.ceilings) * WIDER + UNDERFLOW))

        before, pool = pricing.prices.sum() + search.floors.mean(), search.pool
        pricing, shares = best_prices(pool.gains, pool.windows, slots, pricing, _SOFTNESS * slot_tolerance, worth)
        kept = worth_keeping(pool, pricing, shares, slots)
        pool, shares = pool.at(kept), shares[kept]
        floors, _ = best_in_slots(pricing.responses(pool.gains)[0], pool.windows, slots)
        is_settled = before - (pricing.prices.sum() + floors.mean()) < slot_tolerance
        is_blunt = (search.ceilings - search.floors).mean() > _BLUNT * slot_tolerance
        if merit <= enough or (is_settled and (is_blunt or tolerance == last_tolerance)):
            break
        if is_settled:
            tolerance = max(_TIGHTENING * tolerance, last_tolerance)
    return Proof(merit, pricing, pool, shares)
