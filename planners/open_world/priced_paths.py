"""A path together with its prices and its value: what the searches in an open world pass around and compare."""

from typing import NamedTuple

import numpy as np

from uavenv.physics.flight import energy_used, link_lengths
from uavenv.physics.prices import FOR_ONE_SLOT, Goal
from uavenv.physics.world import World

from .beams import priced_gains

# A way round an obstacle is sought only up to a given length. This much over the reach, as a factor and then in metres,
# still finds that of a link which rounding has put just over the speed limit.
_OVER_REACH, _OVER_REACH_M = 1.01, 1e-3


class PricedPath(NamedTuple):
    """A feasible path, with all that is needed to judge a change to a part of it without recomputing the rest."""

    value: float  # of the goal, with the best powers along the path; higher is better
    path: np.ndarray  # (N + 1, 3)
    prices: np.ndarray  # (K,) of the nodes' power, at which those best powers just spend the budgets
    gains: np.ndarray  # (K, N), in each slot's beam if the UAV has an array
    lengths: np.ndarray  # (N,) of each link, round any obstacle
    energy_j: float  # for propulsion; polishing keeps this up to date only where the battery is limited


def price_path(world: World, goal: Goal, path: np.ndarray, guess: np.ndarray | None = None) -> PricedPath:
    """Solve for a path's prices and value, and measure its links. A `guess` from a similar path's prices saves time."""
    value, prices, gains = priced_gains(world, path[1:], goal, FOR_ONE_SLOT, guess)
    return PricedPath(value, path, prices, gains, *lengths_and_energy(world, path))


def lengths_and_energy(world: World, path: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the length of each link of a feasible path, (N,), and the joules that the whole path takes."""
    lengths = link_lengths(world.airspace, path, _OVER_REACH * world.craft.reach + _OVER_REACH_M)
    return lengths, energy_used(world.craft, path, lengths).sum()


def better_of(incumbent: PricedPath, challenger: PricedPath) -> PricedPath:
    """Return the path with the higher value; in a tie, the incumbent."""
    return challenger if challenger.value > incumbent.value else incumbent
