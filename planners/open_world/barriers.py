"""The barriers that keep a path off its limits during polishing, and the best change of a stretch under them.

With weights w and w_b, polishing maximises

    Σ_n φ(G[n])  +  w Σ_n ln(1 − (length[n] / reach)²)  +  w_b ln(energy left in the battery).

The first two sums go link by link, as dynamic programming needs. The last term does not, since all the links drain one
battery. So the trellis is given a *price of energy* in its place, and that price is adjusted until it is about the
term's own slope, w_b / (energy left), on the path that the trellis returns.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.physics.flight import energy_used
from uavenv.physics.prices import Goal
from uavenv.physics.world import World
from uavenv.support.compiling import kernel

from .priced_paths import PricedPath
from .trellis import LEAST_SLACK, Trellis, best_choices
from .world_view import TINY

# The weight of the battery's barrier, as a share of all the links' together. More keeps more energy in hand for later
# moves, and leaves more of it unspent at the end of a stage.
_BATTERY_WEIGHT = 0.25

# The search for the price of energy. Each trial is a whole pass of the trellis, so it is short and rough.
_PRICE_TRIALS = 4
_PRICE_TOLERANCE = 0.25  # a price within this share of the barrier's slope will do
_FIRST_PRICE_FACTOR = 1.5  # by which the first correction raises or lowers the price
_PRICE_FACTOR_DECAY = 0.6  # each factor is the last to this power: slower than bisection, as there is no bracket


class Barriers(NamedTuple):
    """The barriers of one stage. Their weights are in units of one slot's φ."""

    speed_weight: float  # for each link
    battery_weight: float  # 0 if the battery has no limit
    battery_j: float  # the most energy that a path may use


class Proposal(NamedTuple):
    """A feasible path through a trellis, to stand in place of its stretch."""

    picks: np.ndarray  # (positions,) each position's candidate, counted through the whole trellis
    lengths: np.ndarray  # (positions − 1,) of its links
    energy_j: float  # that the whole path would then use
    barrier_gain: float  # by how much the barrier terms would rise; negative if it uses up slack


def barriers_for(world: World, goal: Goal, start: PricedPath, share: float) -> Barriers:
    """Return the barriers of a stage that begins at `start`, weighted at `share` of what a unit of ln gain is worth.

    In that unit one share suits strong and weak signals, and every goal.
    """
    speed_weight = share * goal.log_gain_worth(start.gains, start.prices)
    battery_weight = _BATTERY_WEIGHT * world.slots * speed_weight if world.craft.battery < math.inf else 0.0
    # A start that is over the battery by rounding must still lie inside the barrier.
    return Barriers(speed_weight, battery_weight, max(world.craft.battery, start.energy_j))


def best_proposal(
    world: World, barriers: Barriers, current: PricedPath, trellis: Trellis, values: np.ndarray
) -> Proposal | None:
    """Return the feasible path through the trellis with the highest sum of `values` and barriers.

    `values` is (positions, M): each candidate's φ. The result is None if no change to `current` was found.
    """
    if barriers.battery_weight > 0:
        return _best_within_battery(world, barriers, current, trellis, values)
    return _best_at_energy_price(world, barriers, current, trellis, values, 0.0)


def _best_at_energy_price(
    world: World, barriers: Barriers, current: PricedPath, trellis: Trellis, values: np.ndarray, energy_price: float
) -> Proposal | None:
    """Search the trellis once, charging `energy_price` for each joule; return None if the present path is the best.

    The proposal accounts for the speed barrier alone: its `energy_j` is still that of `current`.
    """
    present_lengths = current.lengths[trellis.stretch.slots]
    choices, lengths = best_choices(
        world.airspace,
        world.craft,
        trellis.candidates,
        values,
        trellis.near_obstacle,
        present_lengths,
        barriers.speed_weight,
        energy_price,
        trellis.free_end,
    )
    if not choices.any():
        return None
    picks = np.arange(0, values.size, values.shape[1]) + choices
    barrier_gain = barriers.speed_weight * _log_slack_gain(lengths, present_lengths, world.craft.reach)
    return Proposal(picks, lengths, current.energy_j, barrier_gain)


def _best_within_battery(
    world: World, barriers: Barriers, current: PricedPath, trellis: Trellis, values: np.ndarray
) -> Proposal | None:
    """Search the trellis at a few prices of energy, and return the best proposal that the battery can fly, if any.

    The first price is the barrier's slope on the present path. It is raised if the path that it gives leaves too
    little energy for that slope, or overdraws the battery, and lowered if the path leaves too much.
    """
    craft, stretch, weight = world.craft, trellis.stretch, barriers.battery_weight
    stretch_j = energy_used(craft, current.path[stretch.positions], current.lengths[stretch.slots]).sum()
    elsewhere_j = current.energy_j - stretch_j
    barrier_pole_j = barriers.battery_j * (1 + LEAST_SLACK)
    left_before_j = barrier_pole_j - current.energy_j

    best, best_score = None, -math.inf
    price, factor = weight / left_before_j, _FIRST_PRICE_FACTOR
    for _ in range(_PRICE_TRIALS):
        proposal = _best_at_energy_price(world, barriers, current, trellis, values, price)
        if proposal is None:
            break
        positions = trellis.candidates.reshape(-1, 3)[proposal.picks]
        energy_j = elsewhere_j + energy_used(craft, positions, proposal.lengths).sum()
        left_j = 0.0
        if energy_j <= barriers.battery_j:
            left_j = barrier_pole_j - energy_j
            barrier_gain = proposal.barrier_gain + weight * math.log(left_j / left_before_j)
            score = values.ravel()[proposal.picks].sum() + barrier_gain
            if score > best_score:
                best, best_score = Proposal(proposal.picks, proposal.lengths, energy_j, barrier_gain), score
        price_over_slope = price * left_j / weight
        if abs(price_over_slope - 1) < _PRICE_TOLERANCE:
            break
        price = price * factor if price_over_slope < 1 else price / factor
        factor **= _PRICE_FACTOR_DECAY
    return best


@kernel
def _log_slack_gain(lengths: np.ndarray, present_lengths: np.ndarray, reach: float) -> float:
    """Return by how much Σ ln(slack) rises if links of `lengths` replace the present ones, as in `link_score`."""
    gain = 0.0
    per_reach_squared = 1.0 / max(reach * reach, TINY)
    for n in range(len(lengths)):
        slack = max(1.0 - lengths[n] ** 2 * per_reach_squared, 0.0) + LEAST_SLACK
        present_slack = max(1.0 - present_lengths[n] ** 2 * per_reach_squared, 0.0) + LEAST_SLACK
        gain += math.log(slack / present_slack)
    return gain
